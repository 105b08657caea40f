"""What the answer says of the operation with no foresight: what is kept, what broke, and which size does best."""

from collections.abc import Iterator

from essdesign.report.run.carbon_words import tonnes
from essdesign.report.run.life_words import in_years
from essdesign.report.run.subject import Row, Subject
from essdesign.report.views.table import count, figure

ONE_CONTROLLER = (
    '"As operated" is one controller\'s result with no foresight, simulated on the same series. '
    "A real one may do better or worse."
)
_PLAINLY = {  # by a breach's kind, or by the audit's words for its rule
    "shed": "demand is shed",
    "backup": "the backup falls short",
    "end_level": "a period's end level is missed",
    "the import is too high": "the import limit is passed",
    "the export is too high": "the export limit is passed",
    "the flow is too high": "the line's capacity is passed",
    "the flow is too low": "the line's capacity is passed, in reverse",
    "the supply, against the demand, is too high": "power has nowhere to go",
}
_TRIFLE = 0.02  # of the saving with foresight
_MOST_TOLD = 2  # breaches in sentences; a table has them all


def is_broken(breach: Row) -> bool:
    """A missed end level is too slight to count, and demand shed at the case's own price breaks no rule."""
    return breach["kind"] != "end_level" and not breach["allowed"]


def earns(run: Subject) -> str:
    """The headline's figure as operated. It follows the one with foresight."""
    assert run.operated is not None
    saving, share = run.operated["saving"], run.operated["share_kept"]
    if saving is None or not run.builds:
        return cost(run)
    if saving < -run.negligible:
        return f"As operated, it {run.saves(saving)}."
    # A share is rounded down, so that a loss never reads as 100 %.
    digits = 10 if 0.99 < (share or 0) < 1 else 1
    kept = f", or {int(100 * digits * share + 1e-6) / digits:g} % of that" if (share or 0) >= 0.01 else ""
    return f"As operated, it saves {run.money(saving)} a year{kept}."


def cost(run: Subject) -> str:
    return f"As operated, the case {run.costs_or_earns(run.as_operated.record['total_cost'])} a year."


def broken_rules(run: Subject) -> Iterator[str]:
    if not (operated := run.operated):
        return
    kinds = {breach["kind"] for breach in operated["breaches"] if is_broken(breach)} - {"backup"}  # told apart
    if kinds:
        does = " and ".join(
            words for kind, words in (("limit", "breaks a limit"), ("shed", "sheds load")) if kind in kinds
        )
        yield f"The controller {does}, so the figures as operated rest on a broken rule."
    elif _sheds_more(run):
        yield "The controller sheds load that foresight would serve."


def _sheds_more(run: Subject) -> bool:
    assert run.operated is not None
    sheds = any(breach["kind"] == "shed" for breach in run.operated["breaches"])
    return sheds and run.operated["costs"]["unserved"] > run.record["costs"]["unserved"] + run.negligible


def better_size(run: Subject) -> list[str]:
    """Nothing where the plan is the best as operated, or is beaten only by a trifle."""
    if not run.operated:
        return []
    sizes = run.operated["sizes"]
    plan, best = (next(row for row in sizes if row[key]) for key in ("is_plan", "is_best"))
    if best is plan:
        return []
    breaks = not plan["keeps_limits"]
    trifle = max(_TRIFLE * abs(run.record["saving"] or run.yearly_cost_of_new), run.negligible)
    if not breaks and plan["total_cost"] - best["total_cost"] <= trifle:
        return []
    kept = "the limits" + " and the guarantee" * run.case.has_guarantee
    does = "does better" if not breaks else f"keeps {kept}" if best["keeps_limits"] else f"breaks {kept} least"
    if not best["energy_mwh"]:
        nothing = "no new storage" if run.case.sites.given.any() else "no storage"
        return [f"Building {nothing} {does} as operated{_gain(run, best, 'the rest') * bool(best['price'])}."]
    power = f" ({run.size_mw(best['power_mw'])})" * (not run.new_plants)
    size = f"{run.size_mwh(best['energy_mwh'])}{power}" + " in all" * has_several_stores(run)
    size = f"Of the sizes tried, {size}" if run.case.has_guarantee else f"A size of {size}"
    return [f"{size} {does} as operated{_gain(run, best, 'it')}."]


def has_several_stores(run: Subject) -> bool:
    return max(len(run.new_sites), sum(build["kind"] == "site" for build in run.new_builds)) > 1


def _gain(run: Subject, size: Row, subject: str) -> str:
    saving = size["saving"]
    if saving is None:
        return f": the case then {run.costs_or_earns(size['total_cost'])} a year"
    return f": {subject} {run.saves(saving)}"


def breaches(run: Subject) -> list[str]:
    """When and by how much, the gravest first."""
    if not run.operated:
        return []
    rows = [row for row in ranked(run.operated["breaches"]) if row["kind"] not in ("end_level", "backup")]
    sentences = [f"As operated, {_breach(run, row)}" for row in rows[:_MOST_TOLD]]
    if more := len(rows[_MOST_TOLD:]):
        sentences.append(f"The table of breaches has {more:,} more.")
    return [" ".join(sentences)] if sentences else []


def ranked(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: (row["kind"] == "end_level", row["allowed"], -(row["mwh"] or 0)))


def _breach(run: Subject, row: Row) -> str:
    if row["unit"] == "t":  # the cap is of a whole year, so it is passed at no one place or step
        when = f" in year {row['year']}" * bool(row["year"]) + f" in future '{row['future']}'" * bool(row["future"])
        return f"the cap on CO2 is passed by {amount(run, row)}{when}."
    told = f"{what_broke(row)} at {row['id']}" + f" in year {row['year']}" * (row["year"] is not None)
    told += f", in future '{row['future']}'" * (row["future"] is not None)
    if row["steps"] == 1:
        told += f", by {amount(run, row)} at {row['time']}"
    else:
        told += f", in {count(row['steps'], 'step')} from {row['first_time']}"
        told += f" and by {run.mwh(row['mwh'])} in all" if row["mwh"] else ""
        told += f". The worst is {amount(run, row)}, at {row['time']}"
    return f"{told}." + " The figures include the case's price for that." * row["allowed"]


def what_broke(row: Row) -> str:
    return _PLAINLY.get(row["kind"]) or _PLAINLY.get(row["rule"]) or str(row["rule"])


def amount(run: Subject, row: Row) -> str:
    return {"MW": run.mw, "MWh": run.mwh, "t": tonnes}.get(row["unit"], figure)(row["most"])


def basis(run: Subject) -> list[str]:
    """Which figures are with foresight, and what stands behind those without it."""
    calls = ", and calls on reserves move no energy" * bool(run.case.services.ids)
    if run.operated:
        rest = "All other figures are with perfect foresight."
        rest += " In both, calls on reserves move no energy." * bool(calls)
        return [ONE_CONTROLLER, rest, *years_run(run), *_end_levels(run)]
    if not run.best.plan.built.any():
        return []
    if run.record.get("operated"):
        return [f"Every series of this case is known in advance, so the figures as operated are the same{calls}."]
    earnings = "earnings" if run.builds else "the earnings of storage"
    knows = f"This is with perfect foresight: the schedule knows all prices, demand and output in advance{calls}"
    # Where it was asked for, a note says why there is none.
    more = "There is no figure without it." if run.outcome.options.operate else "Add --operate for a figure without it."
    ready = " It also holds back just what each blackout needs, where a real controller must guess."
    return [f"{knows}, so {earnings} are an upper estimate.{ready * run.case.has_guarantee}", more]


def years_run(run: Subject) -> list[str]:
    assert run.operated is not None
    years, life = tuple(run.operated["years_run"]), run.case.life
    if not life or len(years) == life.length:
        return []
    ran = f"The controller ran {in_years(years)} of the {life.length}."
    return [f"{ran} The other years as operated are estimated, and were not checked for breaches."]


def _end_levels(run: Subject) -> list[str]:
    assert run.operated is not None
    missed = [row for row in run.operated["breaches"] if row["kind"] == "end_level"]
    if not missed:
        return []
    most = amount(run, max(missed, key=lambda row: row["most"]))
    return [f"The controller misses a store's level at the end of a period by at most {most}."]
