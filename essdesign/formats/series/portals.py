"""What the tables of some publishers leave unsaid. Each is known by its header."""

from dataclasses import replace

from essdesign.formats.series.named_zone import settings_in
from essdesign.formats.series.stamps import parse_stamps
from essdesign.formats.series.table import Table
from essdesign.formats.words import fold

# Opower's, as PG&E and many others serve it, and Smart Meter Texas'.
_IN_LOCAL_TIME = ({"type", "date", "start time", "end time"}, {"usage_date", "usage_start_time", "usage_end_time"})


def as_served(table: Table) -> Table:
    """The same table if it is from elsewhere."""
    names = [fold(name) for name in table.names]
    if {"date (mm/dd/yyyy)", "time (hh:mm)"} <= set(names):  # TMY3
        return replace(table, known=replace(table.known, gap_code=-9900))
    if any(marks <= set(names) for marks in _IN_LOCAL_TIME):
        return replace(table, known=replace(table.known, local_time=True))
    return _as_enedis(table, names) if {"horodate", "valeur"} <= set(names) else table


def _as_enedis(table: Table, names: list[str]) -> Table:
    """Its load curves are stamped at the end of each interval. Its daily values are not."""
    settings = settings_in(table.above)
    stamps = parse_stamps(table.cells(names.index("horodate")))
    seconds = stamps.seconds[stamps.timed]
    if what := settings.get("grandeurmetier"):
        table = replace(table, below=(*table.below, tuple(what * (name == "valeur") for name in names)))
    # Without its lines above, a table that runs from 00:00 to just before midnight shows that it is stamped otherwise.
    if len(set(seconds.tolist())) <= 3 or ("identifiantprm" not in settings and seconds[0] == 0 and seconds[-1] != 0):
        return table
    note = "Enedis stamps the end of each interval"
    return replace(table, known=replace(table.known, edge="end", notes=(note,)))
