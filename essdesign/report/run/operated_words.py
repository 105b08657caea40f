"""What the answer says of the operation with no foresight: what is kept, which rules broke, and which size does best."""

from collections.abc import Iterator

from essdesign.report.run.life_words import years_listed
from essdesign.report.run.subject import Row, Subject
from essdesign.report.views.table import count, figure

ONE_CONTROLLER = (
    '"As operated" is one controller\'s result with no foresight, simulated on the same series. '
    "A real one may do better or worse."
)
_TRIFLE = 0.02  # of the saving with foresight
_MOST_TOLD = 2  # breaches in sentences; a table has them all


def is_broken(breach: Row) -> bool:
    """A missed end level is too slight to count, and demand shed at the case's own price breaks no rule."""
    return breach["kind"] != "end_level" and not breach["allowed"]


def earns(run: Subject) -> str:
    """The headline's figure as operated. It follows the one with foresight."""
    assert run.operated is not None
    saving, cost, share = (run.operated[key] for key in ("saving", "total_cost", "share_kept"))
    if saving is None or not run.builds:
        return f"As operated, it {'earns' if cost < -run.negligible else 'costs'} {run.money(abs(cost))} a year."
    if saving < -run.negligible:
        return f"As operated, it loses {run.money(-saving)} a year."
    # A share is rounded down, so that a loss never reads as 100 %.
    kept = f", or {int(100 * share + 1e-6)} % of that" if share is not None and share >= 0.01 else ""
    return f"As operated, it saves {run.money(saving)} a year{kept}."


def doubts(run: Subject) -> Iterator[str]:
    """For the headline."""
    if not (operated := run.operated):
        return
    kinds = {breach["kind"] for breach in operated["breaches"] if is_broken(breach)}
    if kinds:
        does = " and ".join(
            words for kind, words in (("limit", "breaks a limit"), ("shed", "sheds load")) if kind in kinds
        )
        yield f"The controller {does}, so the figures as operated rest on a broken rule."
    elif _sheds_more(run):
        yield "The controller sheds load that foresight would serve."
    if better := better_size(run):
        yield better


def _sheds_more(run: Subject) -> bool:
    assert run.operated is not None
    sheds = any(breach["kind"] == "shed" for breach in run.operated["breaches"])
    return sheds and run.operated["costs"]["unserved"] > run.record["costs"]["unserved"] + run.negligible


def better_size(run: Subject) -> str:
    """Empty where the plan is the best as operated, or is beaten only by a trifle."""
    assert run.operated is not None
    sizes = run.operated["sizes"]
    plan, best = (next((row for row in sizes if row[key]), None) for key in ("is_plan", "is_best"))
    if plan is None or best is None or best is plan:
        return ""
    breaks = any(map(is_broken, run.operated["breaches"]))
    trifle = max(_TRIFLE * abs(run.record["saving"] or run.yearly_cost_of_new), run.negligible)
    if not breaks and plan["total_cost"] - best["total_cost"] <= trifle:
        return ""
    if breaks:
        does = "keeps the limits" if keeps_limits(run, best) else "breaks them least"
    else:
        does = "does better"
    if not (new := new_storage(run, best))[0]:
        nothing = "no new storage" if best["new_mw"] or run.case.sites.given.any() else "no storage"
        return f"As operated, building {nothing} {does}{_gain(run, best) * bool(best['price'])}."
    where = " in all" * (len(run.new_sites) > 1 or len({row["year"] for row in run.new_builds}) > 1)
    return f"As operated, {run.mwh(new[0])} ({run.mw(new[1])}) of storage{where} {does}{_gain(run, best)}."


def _gain(run: Subject, size: Row) -> str:
    if size["saving"] is None:
        return f": the case then costs {run.money(size['total_cost'])} a year"
    return f": it {'saves' if size['saving'] >= 0 else 'loses'} {run.money(abs(size['saving']))} a year"


def new_storage(run: Subject, size: Row) -> tuple[float, float]:
    """The MWh and MW of a size operated, without the sites that the case gives."""
    given = {(site["node"], site["type"]) for site in run.record["sites"] if site["given"]}
    sites = [site for site in size["sites"] if (site["node"], site["type"]) not in given]
    return sum(site["energy_mwh"] for site in sites), sum(site["power_mw"] for site in sites)


def keeps_limits(run: Subject, size: Row) -> bool:
    return bool(size["keeps_rules"])


def breaches(run: Subject) -> list[str]:
    """When and by how much, the gravest first."""
    if not run.operated:
        return []
    rows = [row for row in ranked(run.operated["breaches"]) if row["kind"] != "end_level"]
    sentences = [_breach(run, row) for row in rows[:_MOST_TOLD]]
    if more := len(rows[_MOST_TOLD:]):
        sentences.append(f"The table of breaches has {more:,} more.")
    assert run.outcome.operated is not None
    baseline = run.outcome.operated.baseline
    if run.builds and baseline and any(is_broken(vars(breach)) for breach in baseline.breaches):
        sentences.append(f"{run.without}, the controller breaks a rule, and the saving as operated is against that.")
    return [" ".join(sentences)] if sentences else []


def ranked(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: (row["kind"] == "end_level", row["allowed"], -(row["mwh"] or 0)))


def _breach(run: Subject, row: Row) -> str:
    where = row["id"] + f", in year {row['year']}" * (row["year"] is not None)
    where += f", in future '{row['future']}'" * (row["future"] is not None)
    told = f"{where}: {what_broke(row)}, by {'up to ' * (row['steps'] > 1)}{amount(run, row)} at {row['time']}"
    if row["steps"] > 1:
        told += f"; in {count(row['steps'], 'step')} from {row['first_time']}"
    told += f", {run.mwh(row['mwh'])} in all" if row["mwh"] else ""
    return f"{told}." + " The figures include the case's price for that." * row["allowed"]


def what_broke(row: Row) -> str:
    return {"shed": "demand is shed", "end_level": "a period's end level is missed"}.get(row["kind"], row["rule"])


def amount(run: Subject, row: Row) -> str:
    return {"MW": run.mw, "MWh": run.mwh}.get(row["unit"], figure)(row["most"])


def basis(run: Subject) -> list[str]:
    """Which figures are with foresight, and what stands behind those without it."""
    calls = ", and calls on reserves move no energy" * bool(run.case.services.ids)
    if run.operated:
        rest = f"Figures that are not marked so are with perfect foresight{calls}."
        return [ONE_CONTROLLER, rest, *years_run(run), *_end_levels(run)]
    if not run.best.plan.built.any():
        return []
    if run.record.get("operated"):
        return [f"Every series of this case is known in advance, so the figures as operated are the same{calls}."]
    earnings = "earnings" if run.builds else "the earnings of storage"
    knows = f"This is with perfect foresight: the schedule knows all prices, demand and output in advance{calls}"
    # Where it was asked for, a note says why there is none.
    more = "There is no figure without it." if run.outcome.options.operate else "Add --operate for a figure without it."
    return [f"{knows}, so {earnings} are an upper estimate.", more]


def years_run(run: Subject) -> list[str]:
    assert run.operated is not None
    years, life = tuple(run.operated["years_run"] or ()), run.case.life
    if not life or not years or len(years) == life.length:
        return []
    ran = f"The controller ran year{'s' * (len(years) > 1)} {years_listed(years)} of the {life.length}."
    return [f"{ran} The other years as operated are estimated, and were not checked for breaches."]


def _end_levels(run: Subject) -> list[str]:
    assert run.operated is not None
    missed = [row for row in run.operated["breaches"] if row["kind"] == "end_level"]
    if not missed:
        return []
    most = amount(run, max(missed, key=lambda row: row["most"]))
    return [f"The controller misses a store's level at the end of a period by at most {most}."]


def futures(run: Subject) -> list[str]:
    rows = run.operated["futures"] if run.operated and run.compares else []
    if len(rows) < 2 or rows[0]["saving"] is None:
        return []
    least = min(rows, key=lambda row: row["saving"])
    verb, money = "saves" if least["saving"] >= 0 else "loses", run.money(abs(least["saving"]))
    return [f"As operated, the worst for the saving is '{least['future']}', where it {verb} {money} a year."]
