"""How long each node would last a blackout: in all, by the hours, and by when it starts."""

from dataclasses import dataclass

import numpy as np

from essdesign.case.tariffs.times import MONTHS
from essdesign.case.types import Floats
from essdesign.report.data_sheets import backup_need
from essdesign.report.run.backup_words import hours_text, percent_down, worst_start
from essdesign.report.run.subject import AS_OPERATED, FORESIGHT, Row, Subject, capital
from essdesign.report.totals import rounded_down, to_spare
from essdesign.report.views.table import Column, Table
from essdesign.result.backup import Survived, hours_survived

_NODE = Column("node", "Node")


def nodes(run: Subject) -> Table:
    rows = [_node(run, place) for place in weakest_first(run)]
    columns = [_NODE, Column("need", "Need"), Column("hours", "Asked", "exact", "hours")]
    basis = " with foresight" * bool(run.operated)
    columns += [Column("mean", f"Mean{basis}", "exact", "hours"), Column("least", f"Shortest{basis}", "exact", "hours")]
    columns.append(Column("worst_start", f"Its start{basis}"))
    if run.operated:
        columns.append(Column("operated", f"Shortest {AS_OPERATED}", "exact", "hours"))
        columns.append(Column("operated_start", f"Its start {AS_OPERATED}"))
        columns += [Column("held", f"Held {AS_OPERATED}", "percent")] * run.case.has_guarantee
    notes = ["0 hours asks for no guarantee."] * any(not row["hours"] for row in rows)
    return Table("Blackouts survived", columns, rows, " ".join([*notes, *counting(run.record["backup"])]))


def _node(run: Subject, place: int) -> Row:
    row = run.record["backup"][place]
    shown = row | {key: rounded_down(row[f"{key}_hours"], row["hours"]) for key in ("least", "mean")}
    shown["need"] = backup_need(run.case, place)
    shown["worst_start"] = _start(row)
    if run.operated:
        real = run.operated["backup"][place]
        shown["operated"] = rounded_down(real["least_hours"], row["hours"])
        shown["operated_start"] = _start(real)
        shown["held"] = percent_down(real["share_held"]) if row["hours"] else None
    return shown


def _start(row: Row) -> str | None:
    return worst_start(row) if row["least_hours"] < row["counted_hours"] else None


def weakest_first(run: Subject) -> list[int]:
    """The places of the rows of ``backup``."""
    rows = (run.operated or run.record)["backup"]
    return sorted(range(len(rows)), key=lambda place: to_spare(rows[place]))


def counting(rows: list[Row]) -> list[str]:
    """Where some hours are lower than the truth."""
    stops = [row["counted_hours"] for row in rows if row["survival"][-1]]
    when = hours_text(stops[0]) if len(set(stops)) == 1 else "14 days, or twice the hours asked"
    notes = [f"Counting stops at {when}, so a start that reaches that may last longer."] * bool(stops)
    loose = "With several stores, some starts may last longer than is shown."
    return notes + [loose] * any(not row["exact"] for row in rows)


def survival(run: Subject, place: int) -> Table:
    """At each whole hour until no start is left, and at the hours asked."""
    sides = {"share": run.record["backup"][place]} | (
        {"operated": run.operated["backup"][place]} if run.operated else {}
    )
    node, asked = sides["share"]["node"], sides["share"]["hours"]
    last = 1 + max(int(np.count_nonzero(side["survival"])) for side in sides.values())
    shares = {key: dict(enumerate(side["survival"][:last], 1)) for key, side in sides.items()}
    if asked:
        shares = {key: shares[key] | {asked: side["share_held"]} for key, side in sides.items()}
    rows = [
        {"hours": hours} | {key: percent_down(share[hours]) for key, share in shares.items()}
        for hours in sorted(shares["share"])
    ]
    titles = {"share": capital(FORESIGHT), "operated": capital(AS_OPERATED)} if run.operated else {"share": "Survived"}
    columns = [Column("hours", "Blackout", "exact", "hours")]
    columns += [Column(key, title, "percent") for key, title in titles.items()]
    note = "Each start counts by the hours of the year that it stands for. Shares are rounded down."
    return Table(f"Share of starts survived at {node}", columns, rows, note)


@dataclass(frozen=True)
class ByStart:
    """Hours survived by (month, time of day), over all futures and years; nan where no blackout starts."""

    months: list[str]
    times: list[str]
    least: Floats
    mean: Floats


def by_start(run: Subject, survived: Survived) -> ByStart:
    """Starts within one hour of the clock are taken together."""
    time = run.case.timeline.local_time
    months, month = np.unique(time.astype("datetime64[M]").astype(np.int64) % 12, return_inverse=True)
    hours, hour = np.unique(time.astype("datetime64[h]").astype(np.int64) % 24, return_inverse=True)
    least, total, weight = np.full((3, len(months), len(hours)), [[[np.nan]], [[0.0]], [[0.0]]])
    np.fmin.at(least, (month, hour), survived.hours.min(axis=0))
    np.add.at(total, (month, hour), (survived.weights * survived.hours).sum(axis=0))
    np.add.at(weight, (month, hour), survived.weights.sum(axis=0))
    mean = np.fmax(np.divide(total, weight, out=least.copy(), where=weight > 0), least)
    down = np.vectorize(lambda value: value if np.isnan(value) else rounded_down(value, survived.asked_hours))
    names = [MONTHS[place][:3].title() for place in months]
    return ByStart(names, [f"{each:02}:00" for each in hours], down(least), down(mean))


def by_month(run: Subject, place: int) -> list[Table]:
    """The shortest, and the mean."""
    survived = hours_survived(run.case, run.best)[place]
    found = by_start(run, survived)
    columns = [Column("time", "Starts at"), *(Column(month, month, "exact", "hours") for month in found.months)]
    return [
        run.marked(
            Table(
                f"{name} hours survived at {survived.node}, by month and time of day",
                columns,
                [
                    {"time": time} | dict(zip(found.months, row, strict=True))
                    for time, row in zip(found.times, with_gaps(hours.T), strict=True)
                ],
            )
        )
        for name, hours in (("Fewest", found.least), ("Mean", found.mean))
    ]


def with_gaps(hours: Floats) -> list[list[float | None]]:
    return [[None if np.isnan(value) else value for value in row] for row in hours.tolist()]
