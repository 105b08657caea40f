"""The paper's studies, of its sections 4.2 to 4.9."""

from collections.abc import Callable
from functools import partial

import numpy as np

from essdesign._errors import InputError
from essdesign.case.storage_plants import storage_plants
from essdesign.case.subset import without_guarantee
from essdesign.case.types import Case
from essdesign.report.study.findings import Row
from essdesign.report.totals import OPERATED_TOTALS
from essdesign.result.plant_parts import plant_lines
from essdesign.tools.study import variants
from essdesign.tools.study.points import Axis, Design, Point, Subject


def _sweep(
    subject: Subject, name: str, title: str, about: str, factors: dict[int, float], make: Callable[[float], Case]
) -> Design:
    """Points that lead away from the base case, on each side of it."""
    middle = next(h for h, factor in factors.items() if factor == 1)
    points = {middle: subject.base}
    for h in sorted(factors.keys() - {middle}, key=lambda h: abs(h - middle)):
        points[h] = Point(f"{name}, h = {h}", partial(make, factors[h]), points[h - 1 if h > middle else h + 1])
    rows = [({"h": h, "factor": factor}, points[h]) for h, factor in factors.items()]
    values = tuple(factors.values())
    return Design(name, title, about, rows, axis=Axis(make, values, "factor", min(values), max(values)))


def base_case(subject: Subject) -> Design:
    return Design("S0", "The base case", "The case as it is.", [({"label": "base case"}, subject.base)])


def no_storage(subject: Subject) -> Design:
    nothing = Point("S1", partial(variants.with_nothing_new, without_guarantee(subject.case)), subject.base)

    def compare(rows: list[Row]) -> list[Row]:
        base, cost = subject.base.figures, rows[0].get("total_cost")
        saving = None if cost is None or base.get("total_cost") is None else cost - base["total_cost"]
        share = 100 * saving / cost if saving is not None and cost and cost > 0 else None
        more = {"base_cost": base.get("total_cost"), "base_saving": saving, "base_saving_percent": share}
        if subject.options.operate:
            more |= {f"base_{key}": base.get(key) for key in OPERATED_TOTALS}
        return [rows[0] | more | {"base_gap_percent": base.get("gap_percent")}]

    about = "The case with nothing new built, beside the best plan."
    if subject.case.has_guarantee:
        about += " Only the best plan must hold the backup, so the saving is after paying for that."
    return Design("S1", "No storage", about, [({"label": "nothing new"}, nothing)], compare)


def storage_cost(subject: Subject) -> Design:
    make = partial(variants.with_energy_cost, subject.case, subject.kind)
    about = f"The energy cost of {subject.kind or 'storage'} is multiplied by 1 − h/15 (the paper's Figure 1)."
    return _sweep(subject, "S2", "Cheaper storage", about, {h: 1 - h / 15 for h in range(11)}, make)


def line_capacity(subject: Subject) -> Design:
    make = partial(variants.with_line_capacity, subject.case)
    about = "Every line's capacity is multiplied by 1 + h/15 (the paper's Figure 2)."
    lines, outages = subject.case.lines, subject.case.outages
    if outages:
        about += " So is its emergency capacity."
    if (own := plant_lines(subject.case)).any():
        about += " A storage plant's charger and discharger are not counted as lines."
    if not np.isfinite(lines.capacity_mw[~own]).any() and not (
        outages and np.isfinite(lines.emergency_capacity_mw[~own]).any()
    ):
        about += " No line of this case has a limit, so nothing changes."
    return _sweep(subject, "S3", "Stronger lines", about, {h: 1 + h / 15 for h in range(11)}, make)


def demand_swing(subject: Subject) -> Design:
    make = partial(variants.with_demand_swing, subject.case)
    about = (
        "Each node's swing about its mean demand is multiplied by (h + 2)/4 (the paper's Figure 3). "
        "The base case is h = 2. Demand is flat at h = −2, and below that its peaks and troughs change places."
    )
    factors = {h: (h + 2) / 4 for h in range(-4, 5)}
    return _sweep(subject, "S4", "Demand that swings more or less", about, factors, make)


def generation(subject: Subject) -> Design:
    make = partial(variants.with_generation, subject.case)
    about = "Every generator's available output is multiplied by 1 + h/4 (the paper's Figure 4)."
    if subject.case.generators.max_new_mw.any():
        about += " So is the output of each MW that may be built, at the same price."
    if not subject.case.generators.ids:
        about += " This case has no generators, so nothing changes."
    return _sweep(subject, "S5", "More generation", about, {h: 1 + h / 4 for h in range(9)}, make)


def availability(subject: Subject) -> Design:
    case, seed = subject.case, subject.options.seed
    anywhere = subject.kind if len(set(case.sites.type)) > 1 else None
    points, point = [], subject.base
    for h, percent in enumerate((100, 50, 20), 1):
        if percent < 100:
            make = partial(variants.with_share_of_sites, case, anywhere, percent / 100, seed)
            point = Point(f"availability, {percent} %", make, point)
        points.append(({"h": h, "label": f"{percent} %", "available_percent": percent}, point))
    which = f"Each type but {anywhere}" if anywhere else "Storage"
    about = f"{which} is allowed at only a share of its sites, drawn with seed {seed} (the paper's Table 2)."
    return Design("availability", "Fewer places to build", about, points)


def siting(subject: Subject) -> Design:
    case = subject.case
    hours, demand = case.timeline.hours_a_year, case.nodes.demand_mw
    groups = ("with generation", "without generation", "with storage", "without storage")

    def count(rows: list[Row]) -> list[Row]:
        if subject.base.built is None:
            return rows
        stores = np.isin(case.nodes.ids, [node for node, _ in subject.base.built.sites])
        counted = np.ones(len(stores), bool)
        for plant in storage_plants(case):  # it is at its home, and its own node is no place
            stores[plant.home], counted[plant.node] = stores[plant.home] | stores[plant.node], False
        plants, new_mw = case.generators, subject.base.built.plan(case).new_mw
        unbuilt = (plants.max_new_mw > 0) & ~plants.available_mw.any(axis=0) & (new_mw == 0)
        generates = np.isin(np.arange(len(stores)), plants.node[~unbuilt])
        mean = np.average(demand, axis=0, weights=hours)
        deviation = np.sqrt(np.average((demand - mean) ** 2, axis=0, weights=hours))
        for row, among in zip(rows, counted & [generates, ~generates, stores, ~stores], strict=True):
            row |= {"nodes": int(among.sum()), "nodes_with_storage": int(stores[among].sum())}
            for key, values in (("share_percent", 100 * stores), ("demand_mw", mean), ("deviation_mw", deviation)):
                row[key] = float(values[among].mean()) if among.any() else None
        return rows

    about = "Which nodes the base case's plan puts storage at (the paper's section 4.3)."
    if case.life:
        about += " It counts what is built in any year. Demand is as typed, with no trend."
    points = [({"h": h, "label": group}, subject.base) for h, group in enumerate(groups)]
    return Design("siting", "Where storage goes", about, points, count)


def methods(subject: Subject) -> Design:
    if subject.case.life:
        raise InputError(
            "The study methods compares the paper's heuristics, which plan for one year that repeats, and this case's "
            "years differ. To compare the other two, run it with --method milp and with --method decompose."
        )
    settings: dict[str, Row] = {name: {"method": name} for name in ("anneal", "decompose", "milp")}
    for days in sorted({5, 8, subject.options.three_stage_days}):
        settings[f"three-stage {days}"] = {"method": "three-stage", "three_stage_days": days}

    def compare(rows: list[Row]) -> list[Row]:
        bound = max((row["lower_bound"] for row in rows if row.get("lower_bound") is not None), default=None)
        annealed = rows[0].get("total_cost")
        for row in rows:
            if (cost := row.get("total_cost")) is not None:
                scale = max(abs(cost), row["investment_cost"])
                row["above_best_bound_percent"] = None if bound is None else _percent(max(cost - bound, 0), scale)
                row["against_anneal_percent"] = None if annealed is None else _percent(cost - annealed, abs(annealed))
        return rows

    points = [
        (
            {"h": h, "label": label},
            Point(f"methods, {label}", subject.base.make, None, options | {"operate": None}, timed=True),
        )
        for h, (label, options) in enumerate(settings.items())
    ]
    about = (
        "Each method solves the base case alone, from nothing (the paper's Table 1). "
        "The number after three-stage is its threshold, in days out of 28."
    )
    return Design("methods", "The methods compared", about, points, compare)


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole > 1e-6 else None
