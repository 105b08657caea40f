"""The operation with no foresight, as the record gives it: what it keeps of the saving, and the size that does best."""

from dataclasses import asdict
from typing import Any

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.result.alternatives import future_rows
from essdesign.result.assets import new_assets, new_price, new_totals, sized_site
from essdesign.result.backup import backup_rows, hours_survived
from essdesign.result.bills import bills, peak_rows
from essdesign.result.blackouts.island import Island
from essdesign.result.blackouts.shortfalls import lacking_mwh
from essdesign.result.builds import build_rows
from essdesign.result.earnings import costs_by_month
from essdesign.result.finance import finance
from essdesign.result.operation import yearly_energy
from essdesign.result.outcome import Audited, Operated, Operation, Outcome
from essdesign.result.years import detail_year, outcome_in, runs_by_year

Row = dict[str, Any]
_SAME_MWH = 1 + 1e-6


def as_operated(outcome: Outcome, size: Operation | None = None) -> Outcome:
    """With the operated runs as its best and its baseline: those of the plan, or of another ``size``.

    Only the schedules of the ``years_run`` are the controller's, and their prices explain no saving.
    """
    operated = _operated(outcome)
    baseline = operated.baseline.priced if operated.baseline else None
    return outcome.of_other_runs((size or operated.plan).priced, baseline)


def years_run(outcome: Outcome) -> tuple[int, ...]:
    """The years of a life whose operated schedule is real. Empty for a plain case."""
    life, operated = outcome.case.life, _operated(outcome)
    return () if life is None else life.operated if operated.all_known else operated.years


def sizes_operated(outcome: Outcome) -> list[Operation]:
    """Each plan once, the smallest first. The plan is among them, and so is a baseline that the case allows."""
    case, operated = outcome.case, _operated(outcome)
    found: dict[bytes, Operation] = {}
    for size in filter(None, (operated.plan, None if case.has_guarantee else operated.baseline, *operated.sizes)):
        plan = size.priced.plan
        new = np.delete([build.sizes for build in plan.builds or [plan]], np.flatnonzero(case.sites.given), axis=1)
        found.setdefault(new.tobytes(), size)
    return sorted(
        found.values(),
        key=lambda size: (*new_totals(case, size.priced.plan).values(), new_price(case, size.priced.plan)),
    )


def best_size(sizes: list[Operation], operated: Operated) -> Operation:
    """The cheapest of those that keep the limits, or else that which breaks them by the fewest MWh."""
    plan = operated.plan

    def cost(size: Operation) -> float:
        return size.priced.total_cost + size.owed - plan.priced.rounding * (size is plan)

    if kept := [size for size in sizes if size.keeps_limits]:
        return min(kept, key=cost)
    fewest = [size for size in sizes if _mwh_in_breach(size) <= min(map(_mwh_in_breach, sizes)) * _SAME_MWH]
    return plan if plan in fewest else min(fewest, key=cost)


def short_in_shortest(outcome: Outcome, row: int) -> float:
    """The MWh lacking over the whole of the blackout that is survived least long, for a row of ``backup``."""
    case, real = outcome.case, _operated(outcome).plan.priced
    survived = hours_survived(case, real, years_run(outcome))[row]
    at, start = divmod(int(survived.hours.argmin()), len(case.timeline))
    own, run = next((own, run) for year, own, run in runs_by_year(case, real) if year == survived.years[at])
    island = Island.of(own, row, run.plan, run.schedule, run.start_mwh)
    return float(lacking_mwh(island, np.array([start]), survived.asked_hours)[0])


def operated_record(outcome: Outcome) -> Row | None:
    if outcome.operated is None:
        return None
    case, operated, real, rounding = outcome.case, outcome.operated, as_operated(outcome), outcome.audited.rounding
    sizes, money, saving = sizes_operated(outcome), finance(real), real.saving
    best = best_size(sizes, operated)
    rows = [_size_row(outcome, size, bool(money)) | {"is_best": size is best} for size in sizes]
    best_row, promised = rows[sizes.index(best)], outcome.saving or 0.0
    pays = promised > rounding
    return {
        "total_cost": real.audited.total_cost,
        "no_storage_cost": real.baseline and real.baseline.total_cost,
        "saving": saving,
        "share_kept": saving / promised if pays and saving is not None else None,
        "npv": money and money["npv"],
        "irr": money and money["irr"],
        "pays_only_with_foresight": pays and saving is not None and saving <= rounding,
        "costs": real.audited.costs,
        "finance": money,
        "keeps_rules": operated.plan.keeps_rules,
        "breaches": [asdict(breach) for breach in operated.plan.breaches],
        "backup": backup_rows(case, operated.plan.priced, years_run(outcome)),
        **_detail(outcome, real),
        "futures": [{key: row[key] for key in ("future", "total_cost", "saving")} for row in future_rows(real)],
        "years_run": years_run(outcome),
        "all_known": operated.all_known,
        "seconds": round(operated.seconds, 3),
        "sizes": rows,
        "best_sites": best_row["sites"],
        "best_builds": build_rows(case, best.priced.plan),
        "best_saving": best_row["saving"],
        "best_npv": best_row["npv"],
    }


def _operated(outcome: Outcome) -> Operated:
    assert outcome.operated is not None
    return outcome.operated


def _mwh_in_breach(size: Operation) -> float:
    """A rule that is not in MW counts as its worst in each of its steps."""
    return sum(one.most * one.steps if one.mwh is None else one.mwh for one in size.breaches if one.is_grave)


def _size_row(outcome: Outcome, size: Operation, financed: bool) -> Row:
    case, plan, real = outcome.case, size.priced.plan, as_operated(outcome, size)
    totals, money = new_totals(case, plan), finance(real)
    # Under a guarantee, even what stands already gives up earnings.
    is_baseline = not new_assets(case, plan) and not case.has_guarantee
    return {
        "sites": [sized_site(case, plan, site) for site in np.flatnonzero(plan.built).tolist()],
        "energy_mwh": totals["energy_mwh"],
        "power_mw": totals["power_mw"],
        "new_mw": totals["added_mw"],
        "price": new_price(case, plan),
        "total_cost": size.priced.total_cost,
        "saving": real.saving,
        "npv": money["npv"] if money else 0.0 if financed and is_baseline else None,
        "irr": money and money["irr"],
        "keeps_rules": size.keeps_rules,
        "keeps_limits": size.keeps_limits,
        "is_plan": size is _operated(outcome).plan,
    }


def _detail(outcome: Outcome, real: Outcome) -> Row:
    """Of the detail year, in its own money."""
    year = detail_year(outcome)
    assert year is None or year in years_run(outcome)
    optimised, real = outcome_in(outcome, year).audited, outcome_in(real, year)
    case, run = real.case, real.audited
    months = zip(case.timeline.months.month_labels, _by_month(case, run), _by_month(case, optimised), strict=True)
    return {
        "unserved_mwh": yearly_energy(case, run)["unserved_mwh"],
        "bills": bills(case, run.schedule),
        "peaks": list(peak_rows(case, run.schedule)),
        "months": [
            {"month": month, "running_cost": cost, "optimised_running_cost": least, "lost": cost - least}
            for month, cost, least in months
        ],
    }


def _by_month(case: Case, run: Audited) -> Floats:
    """The running costs. What belongs to no month is spread over them."""
    costs = costs_by_month(case, run)
    return costs + case.timeline.months.share * (run.running_cost - costs.sum())
