"""Tables with a row for each day and a column for each hour, turned into a row for each step."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from essdesign.formats.numbers import is_gap, shape_of
from essdesign.formats.series.stamps import layout_of, parse_stamps
from essdesign.formats.series.table import NUMBER, STAMP, Cells, Table, kind_of
from essdesign.formats.series.types import MAX_STEPS, too_many_steps
from essdesign.formats.series.units import other_unit_in
from essdesign.formats.words import edge_of, is_status, is_total, part_of_time

_NUMBERED = re.compile(r"([^\d]{0,20}?)[ _]?([0-9]{1,3}) ?([ABXabx*]?)h?(?: ?[(\[]?[kMG]Wh?[)\]]?)?")
_CLOCK = re.compile(r"(\D{0,30}?)([0-2]?[0-9])[:._h]?([0-5][05])(?::00)?(?: ?([AP]M))?(\D{0,30})", re.I)
_BEFORE_A_COUNT = ("", "q", "p", "v", "value", "reading", "kw", "kwh")
_STEPS_A_DAY = (23, 24, 25, 48, 50, 96, 100, 144, 288)
_QUARTER = re.compile(r"(?:Hour|H) ?([0-9]{1,2})([AB]?) ?Q([1-4])")


def one_row_a_step(table: Table) -> Table:
    """The same table if it is not laid out a day a row."""
    if len(table.names) < 23 or any(_has_times(table, at) for at in table.columns_of(STAMP)):
        return table
    steps, title = _time_columns(table)
    if not steps:
        return table
    others = [at for at in range(len(table.names)) if at not in steps]
    parts = {part_of_time(table.names[at]) for at in others}
    dated = any(table.kinds[at] == STAMP for at in others) or parts & {"day", "stamp", "doy"}
    # Without dates, columns 1 to 24 are more likely nodes than hours.
    if parts & {"hour", "period", "time"} or not (dated or re.search(r"[^\d]", table.names[next(iter(steps))])):
        return table
    if len(table) * len(steps) > 2 * MAX_STEPS:
        raise too_many_steps(len(table) * len(steps), table.place)

    usual = max(count for count in (24, 48, 96, 144, 288) if count <= len(steps) + 1)
    beyond = usual + min((int(label) for label in steps.values() if label.isdecimal()), default=0)
    spare = {at for at, label in steps.items() if label[-1] in "BXbx*" or (label.isdecimal() and int(label) >= beyond)}
    spare |= {at for at, label in steps.items() if re.fullmatch(r"24:(?!00)\d\d|25:00", label)}
    columns = {at: table.cells(at) for at in steps}
    # The columns for autumn's extra hour are empty on every other day.
    real = [row for row in range(len(table)) if not _is_a_total(table.row(row))]
    kept = [(row, at) for row in real for at in steps if at not in spare or not is_gap(columns[at][row])]
    days = table.take(np.array([row for row, _ in kept], dtype=np.int64))
    added = ([steps[at] for _, at in kept], [columns[at][row] for row, at in kept])

    def cells(column: int) -> Cells:
        if column < len(others):
            return days.cells(others[column])
        return added[column - len(others)] if column < len(others) + 2 else [""] * len(kept)

    def row(at: int) -> Cells:
        own = days.row(at)
        return [*(own[column] if column < len(own) else "" for column in others), added[0][at], added[1][at]]

    span = f"{table.names[min(steps)]} to {table.names[max(steps)]}"
    names = (*(table.names[at] for at in others), title, span)
    layout = f"{table.layout}, a row a day"
    return replace(days, names=names, cells=cells, row=row, below=(), layout=layout, by_day=True)


def _is_a_total(row: Cells) -> bool:
    return bool(row) and is_total(row[0]) and STAMP not in map(kind_of, row[:20]) and not any(row[1:2])


def _has_times(table: Table, column: int) -> bool:
    stamps = parse_stamps(table.sample.cells(column))
    return len(set(stamps.seconds[stamps.timed].tolist())) > 2


def doubts_of_one_column(table: Table, column: int) -> Iterator[str]:
    """Of a series by the day, whose column may be only one of that day's steps."""
    shapes = [re.sub(r"\d+", "0", name) for name in table.names]
    if "0" in shapes[column] and (count := shapes.count(shapes[column])) in (24, 25, 48, 50, 96, 100):
        yield (
            f"{table.name(column)} is one of {count} like columns in a row a day, so it may hold only one step of each "
            "day. To read them all, head them with their times, such as 00:30, and leave out column"
        )


def _clocks_among_words(table: Table) -> tuple[dict[int, str], str]:
    """Such as [00:30], kWh 00:30 or HR0030. Flags or reactive energy may have a like set of columns."""
    sets: dict[str, dict[int, str]] = {}
    for at, name in enumerate(table.names):
        if match := _CLOCK.fullmatch(name):
            label = f"{int(match[2])}:{match[3]} {match[4] or ''}".strip()
            sets.setdefault(f"{match[1]} {match[5]}", {})[at] = label
    found = [
        (own, f"time {edge_of(words) or ''}".strip())
        for words, own in sets.items()
        if len(own) in _STEPS_A_DAY
        and len({label.partition(":")[0] for label in own.values()}) >= 12
        and NUMBER in {table.kinds[at] for at in own}
        and not (is_status(words) or other_unit_in(words))
    ]
    return found[0] if len(found) == 1 else ({}, "")


def _time_columns(table: Table) -> tuple[dict[int, str], str]:
    """The columns that are times of day, each with its label, and a header for those labels."""
    names = table.names
    layouts = {at: layout_of(shape_of(name)) for at, name in enumerate(names)}
    clocks = {at: names[at] for at, layout in layouts.items() if layout and not layout.has_date}
    if len(clocks) >= 23:
        return clocks, "time"
    if (worded := _clocks_among_words(table))[0]:
        return worded
    quarters = {at: match for at, name in enumerate(names) if (match := _QUARTER.fullmatch(name))}
    if len(quarters) >= 92 and all(1 <= int(match[1]) <= 24 for match in quarters.values()):
        labels = {at: f"{int(one[1]) - 1}:{int(one[3]) * 15 - 15:02}{one[2]}" for at, one in quarters.items()}
        return labels, "time"
    by_prefix: dict[str, dict[int, re.Match[str]]] = {}
    for at, name in enumerate(names):
        if match := _NUMBERED.fullmatch(name):
            by_prefix.setdefault(match[1].strip().lower(), {})[at] = match
    for prefix, matches in by_prefix.items():
        numbers = sorted({int(match[2]) for match in matches.values()})
        counted = numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[-1] + 1))
        about_time = prefix in _BEFORE_A_COUNT or part_of_time(prefix) in ("hour", "period", "time")
        if counted and about_time and len(numbers) in _STEPS_A_DAY:
            title = "period" if len(numbers) > 25 else "hour ending" if edge_of(prefix) == "end" else "hour"
            return {at: match[2] + match[3] for at, match in matches.items()}, title
    return {}, ""
