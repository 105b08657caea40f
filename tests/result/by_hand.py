"""Plans and schedules written by hand, so that the audit and the result are tested with no solver."""

import numpy as np
from scipy import sparse

from essdesign.case.options import Options
from essdesign.case.plan import OutageValues, Plan, Schedule
from essdesign.result.audit import audit
from essdesign.result.breaches import operation_of
from essdesign.result.outcome import Outcome

BILLED_PARTS = {
    "energy": ("purchases", "tiers", "net_metering"),
    "peak": ("peak_charges",),
    "fixed": ("fixed_charges",),
    "minimum": ("minimum_bills",),
    "sales": ("sales",),
}


def audited(case, outage_values=None, **figures):
    return audit(case, *written(case, outage_values, **figures))


def operation(case, start_mwh=0, **figures):
    plan, schedule = written(case, **figures)
    return operation_of(case, plan, schedule, np.zeros((len(case.timeline.periods), plan.built.sum())) + start_mwh)


def written(case, outage_values=None, **figures):
    """Figures by step are given as a list for each id. Whatever is left out is 0."""
    steps, nodes, lines = len(case.timeline), len(case.nodes.ids), len(case.lines.ids)
    generators, connections = len(case.generators.ids), len(case.grid.node)
    sizes = {"energy_mwh": len(case.sites), "power_mw": len(case.sites), "added_mw": lines, "new_mw": generators}
    plan = Plan(**{name: np.zeros(size) + figures.pop(name, 0) for name, size in sizes.items()})
    built = plan.built.sum()
    shapes = {
        **dict.fromkeys(("charge_mw", "discharge_mw", "stored_mwh"), (built,)),
        **dict.fromkeys(("import_mw", "export_mw", "peak_price"), (connections,)),
        **dict.fromkeys(("unserved_mw", "price"), (nodes,)),
        **dict.fromkeys(("flow_mw", "line_value"), (lines,)),
        "generation_mw": (generators,),
        "spill_mw": (len(case.inflows),),
        "reserve_mw": (built, len(case.services.ids)),
    }
    arrays = {
        name: np.moveaxis(np.zeros((*shape, steps)) + figures.pop(name, 0), -1, 0) for name, shape in shapes.items()
    }
    futures = 0 if case.max_co2_tonnes is None else len(case.timeline.probabilities)
    arrays["cap_price"] = np.zeros(futures) + figures.pop("cap_price", 0)
    arrays["line_value"] = sparse.csc_array(arrays["line_value"])
    assert not figures
    return plan, Schedule(**arrays, outage_values=outage_values or OutageValues())


def outcome_of(case, best, baseline=None):
    return Outcome(case, Options(), "milp", "highs", 0.0, "optimal", best, best.total_cost, baseline)
