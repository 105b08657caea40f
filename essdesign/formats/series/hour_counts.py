"""What a column that numbers each day's hours says beyond its numbers."""

import numpy as np

from essdesign.formats.series.columns import counts_in, parts_of
from essdesign.formats.series.stamps import SECOND, parse_stamps
from essdesign.formats.series.table import STAMP, Table
from essdesign.formats.series.types import HOUR, Ints
from essdesign.formats.series.words import edge_of, tokens


def with_extra_hour_in_place(counts: Ints, marks: Ints) -> tuple[Ints, Ints]:
    """Some markets call autumn's repeated hour 25 and list it where it falls: 1, 2, 25, 3."""
    if counts.max() != 25:
        return counts, marks
    counts, marks = counts.copy(), marks.copy()
    edges = np.flatnonzero(np.diff(counts == 25, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2).tolist():
        if first and stop < len(counts):
            earlier, later = sorted((counts[first - 1], counts[stop]))
            if 1 <= earlier <= 4 and later == earlier + 1:
                counts[first:stop], marks[first:stop] = earlier, SECOND
    return counts, marks


def count_of_hours_ending(table: Table) -> str | None:
    """The column, if there is one, in which hour 1 is stamped 01:00 and hour 24 midnight: the stamps are then ends."""
    sample = table.sample
    counted = [at for at, part in enumerate(parts_of(table)) if part == "hour" and table.kinds[at] != STAMP]
    local = [
        at
        for at, kind in enumerate(table.kinds)
        if kind == STAMP and not edge_of(table.header(at)) and {"utc", "gmt"}.isdisjoint(tokens(table.header(at)))
    ]
    for column in counted[:2]:
        counts = counts_in(sample.cells(column))[0]
        if counts.max() not in (24, 25) or (counts == 0).any() or edge_of(table.header(column)) == "start":
            continue
        for stamps in (parse_stamps(sample.cells(at)) for at in local[:6]):
            # A day on which the clocks change is counted an hour out.
            if stamps.offset.max() != 0 and (stamps.seconds == counts % 24 * HOUR).mean() > 0.6:
                return table.name(column)
    return None
