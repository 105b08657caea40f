"""How large a case's MILP is, without building it."""

from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.subset import with_periods
from essdesign.case.types import Case, Period
from essdesign.model.choices import Choices
from essdesign.model.compile import compile_program
from essdesign.model.market import billing, selling_pays_more
from essdesign.model.scope import IN, Scope

BYTES_A_NONZERO = 1500  # about twice HiGHS's peak on the 24-node weeks, to leave room for a search tree


@dataclass(frozen=True)
class ModelSize:
    """Without the binaries against charging while discharging, which are added only where they prove needed."""

    columns: int
    rows: int
    binaries: int
    nonzeros: int

    @property
    def memory_bytes(self) -> int:
        return self.nonzeros * BYTES_A_NONZERO


def model_size(case: Case, choices: Choices | None = None) -> ModelSize:
    """Compiles the first step once and twice over, and scales up what the difference shows."""
    choices = choices or Choices.of(case)
    one = with_periods(case, [Period(0, 1, 1.0)])
    two_periods = with_periods(one, [Period(0, 1, 1.0)] * 2)
    two_steps = with_periods(two_periods, [Period(0, 2, 1.0)])
    first = _count(one, choices)
    a_step = _count(two_steps, choices) - first
    a_period = _count(two_periods, choices) - first - a_step
    timeline = case.timeline
    total = first + (len(timeline) - 1) * a_step + (len(timeline.periods) - 1) * a_period
    total[0] += (len(billing(timeline).starts) - len(timeline.periods)) * (case.grid.peak_charge_per_mw_month > 0).sum()
    total += selling_pays_more(case).sum() * np.array([1, 2, 1, 4])
    return ModelSize(*map(int, total))


def _count(case: Case, choices: Choices) -> np.ndarray:
    one_way = np.full(case.grid.buy_price.shape, IN, np.int8)
    program = compile_program(replace(Scope.whole(case, choices), grid_directions=one_way))
    return np.array([len(program.cost), len(program.row_lower), program.integer.sum(), program.matrix.nnz])
