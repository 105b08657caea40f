"""What the answer says of backup: the guarantee, what it costs, whether it held as operated, and what it leaves out."""

import math

import numpy as np

from essdesign.report.data_sheets import backup_need
from essdesign.report.run.life_words import listed, modelled, what_and_when, what_is_built
from essdesign.report.run.proof import gap_money
from essdesign.report.run.subject import FORESIGHT, Row, Subject, capital
from essdesign.report.totals import rounded_down, to_spare
from essdesign.report.views.table import count, figure
from essdesign.result.assets import new_assets, new_totals
from essdesign.result.operated import short_in_shortest

WRAPS = "A blackout that passes the end of a period goes on at its start, so the same days repeat."
_MOST_NAMED = 2  # nodes; a table has them all


def percent_down(share: float) -> float:
    return math.floor(1000 * share + 1e-9) / 10


def hours_text(hours: float) -> str:
    return figure(hours, "exact", "hour" if hours == 1 else "hours")


def guaranteed(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["hours"]]


def hours_asked(run: Subject) -> str:
    hours = run.case.backup.hours[run.case.backup.hours > 0]
    return f"{figure(hours.min(), 'exact')} to " * bool(np.ptp(hours)) + hours_text(hours.max())


def headline(run: Subject, money: str) -> str:
    """What to buy goes first. Then come the guarantee, what the plan saves, and the guarantee's own cost."""
    if not (told := promise(run)):
        return money
    return " ".join(filter(None, [_to_buy(run), told, *not_held(run), money, price_in_headline(run)]))


def promise(run: Subject) -> str:
    """Empty with no guarantee."""
    if not (rows := guaranteed(run.record["backup"])):
        return ""
    if len(rows) <= _MOST_NAMED:
        what = listed([f"{_load(run, row)} through a blackout of {hours_text(row['hours'])}" for row in rows])
    else:
        what = f"each of {count(len(rows), 'node')} through a blackout of {hours_asked(run)}"
    subject = "it" if run.builds else "what stands already"
    years = f", in every year{f' {modelled(run)}' * run.years_left_out}" * bool(run.case.life)
    futures = f"{' and' if years else ','} in every future" * (len(run.case.timeline.futures) > 1)
    told = f"{FORESIGHT}, " * bool(_missed(run)) + f"{subject} carries {what}, whenever it starts{years}{futures}."
    return capital(told)


def _to_buy(run: Subject) -> str:
    if not run.builds:
        return ""
    what = what_and_when(run, run.purchases) if run.case.life else f"builds {what_is_built(run, run.purchases)}"
    return f"{'This' if _is_given(run) else 'The'} plan {what}."


def _is_given(run: Subject) -> bool:
    return run.outcome.method == "evaluate"


def _load(run: Subject, row: Row) -> str:
    backup, place = run.case.backup, run.record["backup"].index(row)
    is_whole = backup.critical_share[place] == 1 and np.isnan(backup.critical_mw[place])
    return str(row["node"]) + f" ({backup_need(run.case, place)})" * (not is_whole)


def price_in_headline(run: Subject) -> str:
    """Not where the saving is that very figure, nor where figures in pairs have made the headline long."""
    cost, saving = run.record["backup_cost"], run.record["saving"]
    is_left_out = cost is None or run.operated or (run.compares and abs(cost + saving) <= run.negligible)
    return "" if is_left_out else _price(run)


def _price(run: Subject) -> str:
    cost = run.record["backup_cost"]
    if cost is None:
        return "What the guarantee itself costs is not known."
    if _is_given(run):
        earnings = f"earnings of {run.money(cost)} a year{', level' * bool(run.case.life)}" if cost else "no earnings"
        return f"To be ready for a blackout, it gives up {earnings}."
    if not cost:
        return "No cheaper plan was found without the guarantee."
    costs = f"{'about ' * _is_rough(run)}{run.money(cost)} a year{', level,' * bool(run.case.life)}"
    if (other := _other_plan(run)) is None:
        return f"The guarantee costs {costs} against the same plan without it, whose stores need not be kept ready."
    return f"The guarantee costs {costs} against the best plan without it, which {other}."


def _other_plan(run: Subject) -> str | None:
    """None where it builds just what the plan does."""
    other = run.outcome.alternatives.without_backup
    assert other is not None
    if not new_assets(run.case, other.plan):
        return "builds nothing new" if run.builds else None
    if np.allclose(other.plan.sizes, run.best.plan.sizes, equal_nan=True) and not run.case.life:
        return None
    totals, lines = new_totals(run.case, other.plan), other.plan.added_mw[~run.plants.is_line].sum()
    parts = [f"{run.mw(totals['added_mw'])} of generation"] * bool(totals["added_mw"])
    parts += [f"{run.mw(lines)} more on lines"] * bool(lines)
    stored = run.mwh(totals["energy_mwh"]) + " of" if totals["energy_mwh"] else "no new"
    return f"builds {listed([*parts, f'{stored} storage'])}"


def _gaps(run: Subject) -> float:
    """How far the two runs may be from their best, together. The other was held to the gap asked for."""
    other, own = run.outcome.alternatives.without_backup, gap_money(run)
    assert other is not None and other.total_cost is not None
    scale = max(abs(other.total_cost), sum(asset.yearly_cost for asset in new_assets(run.case, other.plan)))
    return math.inf if own is None else own + scale * run.outcome.options.gap_percent / 100


def _is_rough(run: Subject) -> bool:
    cost = run.record["backup_cost"]
    return cost is not None and not _is_given(run) and _gaps(run) > max(cost, run.negligible)


def _how_sure(run: Subject) -> list[str]:
    if not _is_rough(run):
        return []
    if not run.record["backup_cost"]:
        return ["The guarantee may still have a cost that is within the gaps of the two runs."]
    return ["The guarantee's cost is within the gaps of the two runs, so it is rough: a smaller --gap tells more."]


def _missed(run: Subject) -> list[Row]:
    """The nodes at which the controller lost a start, the worst first."""
    rows = [row for row in run.operated["backup"] if row["starts_held"] < row["starts"]] if run.operated else []
    return sorted(rows, key=lambda row: row["share_held"])


def not_held(run: Subject) -> list[str]:
    """For the headline."""
    if not (rows := _missed(run)):
        return []
    held = f"{rows[0]['starts_held']:,} of {count(rows[0]['starts'], 'blackout')}"
    where = f" at {rows[0]['node']}" * (len(run.case.backup) > 1)
    more = f" It falls short at {count(len(rows) - 1, 'more node')} too." * (len(rows) > 1)
    return [f"As operated, the backup would have held in {held}{where}, {_one_each(run)}.{more}"]


def _one_each(run: Subject) -> str:
    return f"one starting in each {'hour' if run.case.timeline.step_hours == 1 else 'time step'}"


def as_operated(run: Subject) -> list[str]:
    """What stands straight under the headline."""
    if not run.operated or not (rows := guaranteed(run.operated["backup"])):
        return []
    if missed := _missed(run):
        held = _how_short(run, missed[0])
    else:
        held = f"the backup would have held in all {count(rows[0]['starts'], 'blackout')}"
        held += f" at each of the {len(rows):,} nodes" * (len(rows) > 1) + f", {_one_each(run)}"
    price = _price(run)
    if run.record["backup_cost"] is not None:
        price = f"{capital(FORESIGHT)}, {price[0].lower()}{price[1:]}"
    return [f"As operated, {held}.", " ".join([price, *_how_sure(run)])]


def _how_short(run: Subject, row: Row) -> str:
    """A start that fails early may lack very little, and another far more."""
    assert run.operated is not None
    short = short_in_shortest(run.outcome, run.operated["backup"].index(row))
    told = f"the shortest that {row['node']} would last is {_shortest(row)}: "
    told += f"that blackout lacks {run.mwh(short)} in all"
    own = [
        one
        for one in run.operated["breaches"]
        if (one["kind"], one["id"], one["unit"]) == ("backup", row["node"], "MWh")
    ]
    most = max(own, key=lambda one: one["most"], default=None)
    if most and most["most"] > short and run.mwh(most["most"]) != run.mwh(short):
        start = worst_start({"worst_start": most["time"], "worst_year": most["year"], "worst_future": most["future"]})
        told += f". The most that any lacks is {run.mwh(most['most'])}, from {start}"
    return told


def _shortest(row: Row) -> str:
    return f"{hours_text(rounded_down(row['least_hours'], row['hours']))}, from {worst_start(row)}"


def worst_start(row: Row) -> str:
    year = f" in year {row['worst_year']}" * (row["worst_year"] is not None)
    return f"{row['worst_start']}{year}" + f", in future '{row['worst_future']}'" * (row["worst_future"] is not None)


def details(run: Subject) -> list[str]:
    if not (rows := run.record["backup"]):
        return []
    told = []
    if asked := guaranteed(rows):
        if not run.operated:
            told += [_price(run)] * (not price_in_headline(run)) + _how_sure(run)
        tightest = min(asked, key=to_spare)
        told += _lasts(run, [tightest], "lasts") if run.case.life or len(asked) == 1 else []
    if unasked := [row for row in rows if not row["hours"]]:
        told += _lasts(run, unasked, "would last")
        told.append(
            "That is no guarantee: nothing is built or held back for it. To ask for one, give backup its hours."
        )
    return [" ".join([*told, *left_out(run)])]


def _lasts(run: Subject, rows: list[Row], verb: str) -> list[str]:
    row = min(rows, key=lambda row: (row["least_hours"], row["mean_hours"]))
    load = row["node"] if row["hours"] and len(run.case.backup) == 1 else _load(run, row)
    among = f"Of {len(rows):,} nodes that ask for 0 hours, the weakest is {row['node']}. " * (len(rows) > 1)
    where = f"{capital(FORESIGHT)}, in" if run.operated else "In"
    subject, counted = f"{among}{where} a blackout, {load} {verb}", row["counted_hours"]
    if row["least_hours"] >= counted:
        return [f"{subject} at least {hours_text(counted)} from every start, which is as far as was counted."]
    least, mean = (rounded_down(row[key], row["hours"]) for key in ("least_hours", "mean_hours"))
    if least == mean and not run.case.life:
        return [f"{subject} {hours_text(least)}."]
    stop = f", counting none beyond {hours_text(counted)}" * bool(row["survival"][-1])
    return [f"{subject} at worst {_shortest(row)}. The mean of all starts is {hours_text(mean)}{stop}."]


def has_short_periods(run: Subject) -> bool:
    timeline = run.case.timeline
    return any((period.stop - period.start) * timeline.step_hours < 8760 for period in timeline.periods)


def left_out(run: Subject) -> list[str]:
    case = run.case
    stores = np.bincount(case.sites.node[run.best.plan.built], minlength=len(case.nodes.ids))[case.backup.node]
    told = [f"Only the case's own hours were tested. {WRAPS}"] * has_short_periods(run)
    told.append("Backup leaves out a generator's fuel, the changeover when the grid fails, and surges at start-up.")
    shared = "Stores that share a node are run at their best, as if the whole blackout were known."
    return told + [shared] * bool((stores > 1).any())
