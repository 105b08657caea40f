"""The record of a run: the content of result.json, and the figures that every report shows."""

import json
import math
from dataclasses import asdict, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from essdesign._errors import Fault
from essdesign._version import __version__
from essdesign.result import alternatives
from essdesign.result.bills import bills, peak_rows
from essdesign.result.congestion import binding_outages, congested_lines
from essdesign.result.earnings import earning_rows, earnings_of
from essdesign.result.finance import finance
from essdesign.result.investments import built_sites, line_upgrades, new_generators
from essdesign.result.operation import co2_tonnes, self_supply, yearly_energy
from essdesign.result.outcome import Outcome
from essdesign.result.rules.outages import lines_left_out

FORMAT = 1
Record = dict[str, Any]


def record_of(outcome: Outcome) -> Record:
    """Plain values in a fixed order, as schemas/result.schema.json describes them."""
    case, best, baseline = outcome.case, outcome.best, outcome.baseline
    # The bound of an evaluation is on running that one plan, and says nothing of the best plan.
    searched = outcome.method != "evaluate"
    earnings = earnings_of(case, best, baseline) if best else []
    own_use, no_storage_own_use = (self_supply(case, run) if run else (None, None) for run in (best, baseline))
    record = {
        "format": FORMAT,
        "version": __version__,
        "case": case.name,
        "inputs_sha256": case.inputs_sha256,
        "currency": case.currency,
        "method": outcome.method,
        "solver": outcome.solver,
        "seconds": round(outcome.seconds, 3),
        "status": outcome.status,
        "stopped_by": outcome.stopped_by,
        "total_cost": best.total_cost if best else None,
        "lower_bound": outcome.lower_bound if searched else None,
        "gap_percent": outcome.gap_percent if searched else None,
        "no_storage_cost": baseline.total_cost if baseline else None,
        "saving": outcome.saving,
        "costs": best.costs if best else {},
        "no_storage_costs": baseline.costs if baseline else {},
        "sites": built_sites(case, best, earnings, outcome.free_ratings) if best else [],
        "line_upgrades": line_upgrades(case, best, earnings) if best else [],
        "new_generators": new_generators(case, best, earnings) if best else [],
        "finance": finance(outcome),
        "earnings": earning_rows(case, earnings),
        "other_sizes": alternatives.other_sizes(outcome),
        "parts_alone": alternatives.parts_alone(outcome),
        "without_sales_cap": alternatives.without_sales_cap(outcome),
        "sites_not_built": alternatives.sites_not_built(outcome),
        "sites_to_try": alternatives.sites_to_try(outcome),
        "bills": bills(case, best.schedule) if best else [],
        "no_storage_bills": bills(case, baseline.schedule) if baseline else [],
        "peaks": list(peak_rows(case, best.schedule)) if best else [],
        "no_storage_peaks": list(peak_rows(case, baseline.schedule)) if baseline else [],
        "energy": yearly_energy(case, best) if best else {},
        "no_storage_energy": yearly_energy(case, baseline) if baseline else {},
        "self_consumption": own_use[0],
        "self_sufficiency": own_use[1],
        "no_storage_self_consumption": no_storage_own_use[0],
        "no_storage_self_sufficiency": no_storage_own_use[1],
        "co2_tonnes": co2_tonnes(case, best) if best else None,
        "no_storage_co2_tonnes": co2_tonnes(case, baseline) if baseline else None,
        "congested_lines": congested_lines(case, best, baseline) if best else [],
        "binding_outages": binding_outages(case, best) if best else [],
        "lines_left_out": [case.lines.ids[line] for line in lines_left_out(case)],
        "futures": alternatives.future_rows(outcome),
        "gain_over_average": alternatives.gain_over_average(outcome),
        "message": outcome.message,
        "shortfalls": [asdict(shortfall) for shortfall in outcome.shortfalls],
        "notes": outcome.notes,
        "warnings": [_without_folder(warning) for warning in (*case.warnings, *outcome.warnings)],
    }
    return _plain(record)


def record_json(record: Record) -> str:
    """ASCII, so that it reads the same in any terminal and with any default encoding."""
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def _without_folder(warning: Fault) -> str:
    """A result is handed on, and must not depend on where the case was kept."""
    place = warning.place and replace(warning.place, file=PurePath(warning.place.file).name)
    return str(Fault(place, warning.message))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value
