"""The cap on carbon: in each future, a year's tonnes from generators and imports are at most ``max_co2_tonnes``."""

import numpy as np

from essdesign.case.types import Case, Floats, Ints
from essdesign.model.builder import Builder
from essdesign.model.program import Program
from essdesign.model.scope import Scope
from essdesign.model.units import Units

CAP = "carbon_cap"


def dirtiest(case: Case) -> float:
    """The most tonnes for a MWh, or 1 where nothing emits."""
    return case.most_co2_per_mwh or 1.0


def cap_carbon(builder: Builder, scope: Scope, sizes: Ints) -> None:
    case, timeline = scope.case, scope.case.timeline
    if case.max_co2_tonnes is None:
        return
    hours, futures = timeline.hours_in_its_future[:, None], np.arange(len(timeline.probabilities))
    # Counted in what the dirtiest plant emits in some steps, its terms are of the size of any other row's.
    unit = scope.units.power * dirtiest(case) * float(hours.mean()) * len(timeline) ** 0.5
    row = builder.rows(CAP, "", None, futures, upper=case.max_co2_tonnes, unit=unit)[timeline.future_of_step, None]
    old, new, imports = map(builder.columns_named, ("generation_mw", "new_generation_mw", "import_mw"))
    builder.add(row, old.index, hours * case.generators.co2_per_mwh[:, old.members])
    builder.add(row, new.index, hours * case.generators.co2_per_mwh[:, scope.candidates.member[new.members]])
    builder.add(row, imports.index, hours * case.grid.co2_per_mwh[:, imports.members])


def cap_prices(case: Case, program: Program, values: Floats, duals: Floats, units: Units) -> Floats:
    """By future: what one more tonne would save if it comes.

    Where a cap of 0 keeps every emitter off, any high price is a dual and none tells that. It is then nan.
    """
    if not (block := program.rows.get(CAP)):
        return np.zeros(0)
    price, chance = np.maximum(-block.of(duals), 0), case.timeline.probabilities
    price = np.divide(price, chance, out=np.zeros(len(chance)), where=chance > 0)
    if not case.max_co2_tonnes:
        emitted = program.matrix.tocsr()[block.index].maximum(0) @ values.clip(0)
        price[emitted <= 8760 * units.trickle * dirtiest(case)] = np.nan
    return price
