"""Writes a known plan and schedule as values of a program's columns, for a solver to start from."""

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Floats
from essdesign.model.market import billing
from essdesign.model.program import Program
from essdesign.model.readback import STORAGE_COLUMNS
from essdesign.model.scope import Scope


def start_values(scope: Scope, program: Program, plan: Plan, schedule: Schedule) -> Floats:
    """Angles are left as nan: a schedule does not hold them, and the solver fills them in."""
    known: dict[str, np.ndarray] = {
        "built": plan.built,
        "energy_mwh": plan.energy_mwh,
        "power_mw": plan.power_mw * scope.choices.rated,
        "upgraded": plan.added_mw > 0,
        "added_mw": plan.added_mw,
        "generation_mw": schedule.generation_mw,
        "import_mw": schedule.import_mw,
        "export_mw": schedule.export_mw,
        "importing": schedule.export_mw <= 0,
        "flow_mw": schedule.flow_mw,
        "unserved_mw": schedule.unserved_mw,
        "peak_mw": np.maximum.reduceat(schedule.import_mw, billing(scope.case.timeline).starts),
    }
    for name in STORAGE_COLUMNS:
        known[name] = np.zeros((len(scope.steps), len(plan.built)))
        known[name][:, plan.built] = getattr(schedule, name)
    known["charging"] = known["discharge_mw"] <= 0
    values = np.full(len(program.cost), np.nan)
    for name, block in program.columns.items():
        if name in known:
            whole = known[name]
            block.of(values)[...] = whole[block.steps, block.members] if block.paired else whole[..., block.members]
    return values
