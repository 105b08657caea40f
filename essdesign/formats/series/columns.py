"""Chooses the columns that give the time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.numbers import numbers_in
from essdesign.formats.series.stamps import NONE, parse_stamps
from essdesign.formats.series.table import EMPTY, NUMBER, STAMP, TEXT, Table, Unreadable, kind_of
from essdesign.formats.series.time_cells import COUNT, counts_in, numeric_stamps, read_date
from essdesign.formats.words import edge_of, is_about_the_report, mentions_time, part_of_time, tokens


@dataclass(frozen=True)
class TimeColumns:
    """``date`` is one column, or year, month and day. With none, times of day run on from row to row."""

    date: tuple[int, ...] = ()
    clock: int | None = None  # a time of day, or a count of hours or periods
    finer: int | None = None  # minutes, or the count of an interval within the hour

    @property
    def all(self) -> tuple[int, ...]:
        return (*self.date, *(column for column in (self.clock, self.finer) if column is not None))


def parts_of(table: Table) -> list[str | None]:
    """For each column, which part of the time its header names."""
    parts = [part_of_time(name) if kind != EMPTY else None for name, kind in zip(table.names, table.kinds, strict=True)]
    if not any(table.names) and table.kinds.startswith(NUMBER * 4):
        limits = {"year": (1950, 2100), "month": (1, 12), "day": (1, 31), "period": (0, 100)}
        counts = [counts_in(table.sample.cells(column)[:24])[0] for column in range(4)]
        if all(
            low <= found.min() and found.max() <= high
            for found, (low, high) in zip(counts, limits.values(), strict=True)
        ):
            parts[:4] = limits
    return parts


def spare_time_columns(table: Table) -> set[int]:
    """Columns of numbers that are parts of a time. One called T or Min that holds fractions is a measurement."""
    return {
        column
        for column, part in enumerate(parts_of(table))
        if part
        and (
            _holds_dates(table, column, False, part)
            or (part != "stamp" and not re.search(r"[.,]0*[1-9]", " ".join(table.sample.cells(column))))
        )
    }


def choose_time_columns(
    table: Table, named: Sequence[int], value: int | None, side: range | None = None
) -> TimeColumns | None:
    """Of all the ways that the columns could give a time, the one that tells the most rows apart. Among equals, UTC
    goes before local time and a start before an end. It includes the ``named`` columns, and never ``value``,
    and it lies within ``side``."""
    allowed = set(range(len(table.names)) if side is None else side) - {value}
    choices = [choice for choice in _choices(table, named, value) if set(named) <= set(choice.all) <= allowed]
    if len(choices) < 2:
        return choices[0] if choices else None
    variety = {choice: _variety(table.sample, choice) for choice in choices[:60]}

    def preference(choice: TimeColumns) -> tuple[object, ...]:
        header = " ".join(table.header(column) for column in choice.all)
        words = set(tokens(header))
        offsets = len(choice.all) == 1 and choice.date and (read_date(table.sample, choice.date).offset != NONE).any()
        return (
            variety[choice] < 0.75 * max(variety.values()),
            not choice.date,
            is_about_the_report(header),
            # The date of an interval's end is not that of its start.
            {edge_of(table.header(column)) for column in choice.all} >= {"start", "end"},
            not (offsets or words & {"utc", "gmt"}),
            # A column headed UTC+2 often keeps summer time all the same.
            bool(re.search(r"(?:UTC|GMT) ?[+−-] ?0?[1-9]", header)),
            {"start": 0, None: 1, "end": 2}[edge_of(header)],
            "local" in words,
            len(choice.all),
            choice.clock is not None and table.kinds[choice.clock] != STAMP,
        )

    return min(variety, key=preference)


def _choices(table: Table, named: Sequence[int], value: int | None) -> Iterator[TimeColumns]:
    parts, sample = parts_of(table), table.sample
    dates: list[tuple[int, ...]] = []
    clocks: list[int] = []
    for column, kind in enumerate(table.kinds):
        part = parts[column]
        if kind == STAMP:
            stamps = parse_stamps(sample.cells(column))
            if 2 * stamps.dated.sum() <= stamps.timed.sum():
                clocks.append(column)
            else:
                dates.append((column,))
        elif kind == NUMBER and _holds_dates(table, column, column in named, part):
            dates.append((column,))
        elif kind != EMPTY and (part in ("hour", "period", "time") or (part is None and column in named)):
            clocks.append(column)
    first = {part: column for column, part in reversed(list(enumerate(parts))) if (column,) not in dates}
    if "month" in first and "day" in first:
        dates.append(tuple(first[part] for part in ("year", "month", "day") if part in first))
    elif "year" in first and "doy" in first:
        dates.append((first["year"], first["doy"]))
    if dates and not clocks:
        clocks = [at for at, part in enumerate(parts[:12]) if at != value and part is None and _counts_up(sample, at)]

    finer = [
        column
        for column, part in enumerate(parts)
        if part in ("minute", "period") and (table.kinds[column] == NUMBER or COUNT.fullmatch(sample.cells(column)[0]))
    ]
    for date in dates[:8]:
        yield TimeColumns(date)
        stamps = read_date(sample, date)
        if stamps.seconds[stamps.timed].any():
            continue
        for clock in clocks[:6]:
            yield TimeColumns(date, clock)
            if parts[clock] == "hour":
                yield from (TimeColumns(date, clock, column) for column in finer[:2])
    for clock in clocks:
        # With no dates, a plain count may only number the rows.
        of_a_day = table.by_day or (parts[clock] == "hour" and date_above(table) and _counts_up(sample, clock))
        if table.kinds[clock] == STAMP or of_a_day:
            yield TimeColumns((), clock)


def date_above(table: Table) -> str | None:
    """A report of one day may give its date once, in its title."""
    rows = (row for row in table.above if not is_about_the_report(" ".join(row)))
    cells = list({cell for row in rows for cell in row if kind_of(cell) == STAMP})
    stamps = parse_stamps(cells)
    found = [cell for cell, is_date in zip(cells, (stamps.year != NONE) & ~stamps.timed, strict=True) if is_date]
    return found[0] if len(found) == 1 else None


def _variety(sample: Table, choice: TimeColumns) -> int:
    """How many times it tells apart. A date may be printed only once for all the rows of its day."""
    columns: list[Iterator[str]] = [
        accumulate(sample.cells(at), lambda above, cell: cell or above) for at in choice.all
    ]
    return len(set(zip(*columns, strict=True)))


def _holds_dates(table: Table, column: int, named: bool, part: str | None) -> bool:
    """Numbers are dates if they run on as times do, and their header says so or the file has no other dates."""
    by_header = part in ("stamp", "time", "day", "hour", "period") or mentions_time(table.names[column])
    unlabelled = column < 4 and table.kinds.count(NUMBER) > 1 and STAMP not in table.kinds
    if len(table.names) < 2 or not (named or by_header or unlabelled):
        return False
    cells = [cell for cell in table.sample.cells(column)[:400] if cell]
    stamps = numeric_stamps(cells)
    if 2 * stamps.dated.sum() <= len(cells):
        return False
    numbers = numbers_in(cells)[stamps.dated]
    steps = np.diff(np.unique(numbers))
    if named or not len(steps):
        return named or by_header
    step = float(np.median(steps))
    even = bool(np.isclose(steps, step, 0.02).mean() > 0.6)
    if np.median(numbers) < 1e5:  # a spreadsheet's count of days is much like a country's load in MW
        return even and (step <= 1 if by_header else step < 0.5 and column == 0 and len(steps) > 1)
    in_order = max((np.diff(numbers) >= 0).mean(), (np.diff(numbers) <= 0).mean()) > 0.9
    run_together = stamps.offset.max() == NONE
    return by_header or bool(in_order and len(numbers) > 2 and (run_together or (even and step >= 60)))


def _counts_up(sample: Table, column: int) -> bool:
    """Whether a column whose header is in another language counts the hours or periods of each day."""
    counts = counts_in(sample.cells(column)[:400])[0]
    counts = counts[counts != NONE]
    if len(counts) < 23 or counts.min() > 1 or counts.max() not in (23, 24, 25, 46, 47, 48, 50, 92, 95, 96, 100):
        return False
    return bool((np.abs(np.diff(counts)) == 1).mean() > 0.9)


def refuse_unread_times(table: Table, value: int) -> None:
    """Rows are taken in order only if the file has no times, and never because its times could not be read."""
    for column, kind in enumerate(table.kinds):
        cells = [cell for cell in table.sample.cells(column)[:50] if cell]
        broken = [cell for cell in cells if isinstance(cell, Unreadable)]
        if broken and column != value and kind == EMPTY and (column == 0 or mentions_time(table.names[column])):
            raise InputError(f"{table.name(column)!r} holds {broken[0]}.", table.place_of(0, column))
        if kind != TEXT or column == value or len(set(cells)) < 2:
            continue
        numbers = min(len(re.findall(r"[0-9]+", cell)) for cell in cells[: len(cells) // 2 + 1])
        if numbers >= 3 or (numbers == 2 and part_of_time(table.names[column])):
            raise InputError(
                f"{table.name(column)!r} looks like a time column, but {cells[0][:60]!r} is not a time that can be "
                "read. Write times as 2025-01-31 18:00, or delete the column to take the rows in order.",
                table.place_of(0, column),
            )
