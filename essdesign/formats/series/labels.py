"""Each row's time as the file labels it, and what the file says about those labels."""

import re
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.series.columns import TimeColumns, counts_in, date_above, parts_of, read_date, seconds_in
from essdesign.formats.series.dates import Days, days_of
from essdesign.formats.series.named_zone import zone_above, zone_in
from essdesign.formats.series.stamps import NONE, SECOND, Stamps, parse_stamps
from essdesign.formats.series.table import STAMP, TEXT, Table
from essdesign.formats.series.types import DAY, HOUR, Flags, Ints, Request
from essdesign.formats.series.words import WEEKDAYS, edge_of, fold, tokens
from essdesign.formats.series.zones import CHANGING, LOOSE_NAMES, OFFSETS, Zone, find_zone

_PERIODS_A_DAY = ((25, HOUR), (50, 1800), (100, 900), (150, 600), (300, 300))


@dataclass(frozen=True, eq=False)
class Labels:
    """By row. A row with no time has NONE for its ``midnight``."""

    midnight: Ints
    seconds: Ints  # after midnight, on the wall clock
    offset: Ints  # from UTC; NONE where the row does not say
    mark: Ints
    length: Ints  # of the row's interval; 0 where it does not say
    ending: bool = False  # the label is the interval's end
    count_step: int = 0  # where rows are numbered within their day: the length of what is counted
    has_year: bool = True
    has_date: bool = True
    named_zone: Zone | None = None
    source: str = ""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def take(self, rows: Ints | Flags) -> "Labels":
        return replace(
            self, **{name: getattr(self, name)[rows] for name in ("midnight", "seconds", "offset", "mark", "length")}
        )

    def noting(self, note: str) -> "Labels":
        return replace(self, notes=(*self.notes, note))

    def doubting(self, doubt: str) -> "Labels":
        return replace(self, doubts=(*self.doubts, doubt))


def read_labels(table: Table, columns: TimeColumns, request: Request) -> Labels:
    date, clock = _date_and_clock(table, columns)
    days = _days(table, columns, date, request)
    header = table.header(columns.all[-1] if columns.clock is None else columns.clock)
    zeros = np.zeros(len(table), np.int64)
    labels = Labels(
        days.midnight,
        np.where(clock.timed, clock.seconds, 0 if columns.clock is None else NONE),
        clock.offset if columns.clock is None or clock is not date else zeros + NONE,
        clock.mark,
        _lengths(table, columns, clock),
        has_year=days.has_year,
        has_date=bool(date.dated.any()),
        source=" and ".join(table.name(column) for column in columns.all),
        notes=days.notes,
        doubts=days.doubts,
    )
    edge = edge_of(header)
    if columns.clock is not None and clock is date:
        labels = _from_numbers(labels, table, columns, request.stamps or edge)
    elif clock.bare_hour and clock.seconds.max() > DAY:
        labels = replace(labels, seconds=labels.seconds - HOUR, count_step=HOUR)
    known = (labels.midnight != NONE) & (labels.seconds >= 0)
    labels = replace(labels, midnight=np.where(known, labels.midnight, NONE))
    if not columns.date and len(np.unique(labels.midnight[known])) == 1 and not _has_several_series(table, known):
        labels = _running_on(labels, known)
    if not labels.count_step and known.any():
        labels = _with_edge(labels, known, "start" if clock.end else edge, request.stamps, ranges=clock.end is not None)
    return _with_zone(labels, table, columns, clock.labels | (clock.end.labels if clock.end else set()))


def _days(table: Table, columns: TimeColumns, date: Stamps, request: Request) -> Days:
    def fault(row: int, problem: str) -> InputError:
        if not columns.date:
            return InputError(f"the date over this row {problem}", table.place_of(row))
        cell = " ".join(table.cells(column)[row] for column in columns.date)
        return InputError(f"{cell!r} {problem}", table.place_of(row, columns.date[0]))

    if not date.dated.any():
        return Days(np.full(len(table), NONE if columns.date else 0))
    within_day = columns.clock is not None or len(np.unique(date.seconds[date.timed][:5000])) > 1
    days = days_of(date, request.date_order, within_day, fault)
    return days if columns.date else replace(days, notes=(*days.notes, "each row has the date that stands above it"))


def _date_and_clock(table: Table, columns: TimeColumns) -> tuple[Stamps, Stamps]:
    """They are one and the same where no column of its own holds a printed time of day."""
    printed = columns.clock is not None and table.kinds[columns.clock] == STAMP
    cells = table.cells(columns.all[0] if columns.clock is None else columns.clock)
    clock = parse_stamps(cells) if printed else None
    if not columns.date:
        # A day's date may stand alone on a row above its times.
        headings = clock.dated & ~clock.timed if clock else np.zeros(len(table), bool)
        dates = [cell if is_heading else "" for cell, is_heading in zip(cells, headings.tolist(), strict=True)]
        dates[0] = dates[0] or date_above(table) or ""
        date = _carried_down(parse_stamps(dates), ~headings)
    else:
        date = read_date(table, columns.date)
        if columns.clock is not None and len(columns.date) == 1:
            date = _carried_down(date, np.array([not cell for cell in table.cells(columns.date[0])]))
    return date, clock or date


def _carried_down(date: Stamps, blank: Flags) -> Stamps:
    """A date that is printed, or merged, once for all the rows of its day."""
    if not blank.any():
        return date
    rows = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    return replace(
        date, year=date.year[rows], month=date.month[rows], day=date.day[rows], open=date.open[rows], end=None
    )


def _has_several_series(table: Table, known: Flags) -> bool:
    """Where a label changes as the clock starts again, the rows are another place's rather than the next day's."""
    rows = np.flatnonzero(known).tolist()
    labels = (table.cells(column) for column, kind in enumerate(table.kinds) if kind == TEXT)
    return any(len({fold(label) for label in {cells[row] for row in rows}} - WEEKDAYS) > 1 for cells in labels)


def _running_on(labels: Labels, known: Flags) -> Labels:
    """With no dates, a new day begins wherever the clock starts again."""
    midnight = labels.midnight.copy()
    seconds = labels.seconds[known]
    midnight[known] += np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -DAY // 2) * DAY
    return replace(labels, midnight=midnight)


def _lengths(table: Table, columns: TimeColumns, clock: Stamps) -> Ints:
    """By the clock alone: they only confirm the time from one row to the next, so a wrong date does no harm."""
    own, end = columns.all[-1], clock.end
    if end is None and own + 1 < len(table.names) and table.kinds[own + 1] == STAMP:
        start_words, end_words = (set(tokens(table.header(column))) for column in (own, own + 1))
        if edge_of(table.header(own + 1)) == "end" and ("utc" in start_words) == ("utc" in end_words):
            end = parse_stamps(table.cells(own + 1))
    if end is None:
        return np.zeros(len(table), np.int64)
    return np.where(clock.timed & end.timed, (end.seconds - clock.seconds + 60) % DAY // 300 * 300, 0)


def _from_numbers(labels: Labels, table: Table, columns: TimeColumns, edge: str | None) -> Labels:
    assert columns.clock is not None
    cells, parts = table.cells(columns.clock), parts_of(table)
    if (seconds := seconds_in(cells)) is not None:
        return replace(labels, seconds=seconds)
    counts, marks = counts_in(cells)
    counts = np.where(labels.midnight == NONE, NONE, counts)
    if not (known := counts != NONE).any():
        return replace(labels, seconds=counts)
    low, high, name = int(counts[known].min()), int(counts[known].max()), table.name(columns.clock)
    step = next((step for most, step in _PERIODS_A_DAY if high <= most), 0)
    whole_days = 23 <= high <= 25 and (counts == high).sum() > 1
    if parts[columns.clock] == "period" and high < 46 and "settlement" in tokens(name) and not whole_days:
        step = 1800
    if not step or (step != HOUR and parts[columns.clock] == "hour" and high * step < DAY - HOUR):
        row = int(np.argmax(counts))
        raise InputError(f"{name} is {high}, which is no hour or period of a day.", table.place_of(row, columns.clock))
    if parts[columns.clock] != "hour" and (high + 1) * step < DAY - HOUR and "settlement" not in tokens(name):
        labels = labels.doubting(f"no day is whole, so each {name} is only guessed to last {step // 60} minutes")

    if low == 0:
        first = int(edge == "end")
    elif step != HOUR or parts[columns.clock] == "period" or high >= 24 or edge == "end":
        first = int(edge != "start" or step != HOUR or high >= 24)
    else:
        first = int(low == 1 and edge is None and parts[columns.finer or columns.clock] != "minute")
        if edge is None:
            meant = "ends" if first else "starts"
            labels = labels.doubting(
                f"{name} has neither 0 nor 24, so {low} is taken as the hour that {meant} at {low}:00; "
                "set stamps if that is wrong"
            )
    if first:
        labels = labels.noting(f"{name} 1 is the first {step // 60} minutes of the day")
    seconds = (counts - first) * step
    length = np.full(len(table), step)
    if columns.finer is not None:
        finer = counts_in(table.cells(columns.finer))[0]
        known &= finer != NONE
        top = int(finer.max())
        if parts[columns.finer] == "minute":
            seconds, length = seconds + (finer % 60 if first else finer) * 60, length * 0
        elif top > 12:
            raise InputError(f"{table.name(columns.finer)} reaches {top}, which is no part of an hour.", table.place)
        else:
            length //= next(parts for parts in (1, 2, 4, 6, 12) if top <= parts)
            seconds = seconds + (finer - int(finer[known].min(initial=1))) * length
    # Hour 0 that ends at midnight belongs to the day before.
    early = known & (seconds < 0)
    midnight, seconds = labels.midnight - early * DAY, np.where(known, seconds + early * DAY, NONE)
    return replace(labels, midnight=midnight, seconds=seconds, mark=marks, length=length, count_step=step)


def _with_edge(labels: Labels, known: Flags, said: str | None, given: str | None, ranges: bool) -> Labels:
    """Settles whether the stamps start or end their intervals."""
    seconds, midnight = labels.seconds[known], labels.midnight[known]
    # Some meters close each day with 00:00 under that same day's date.
    closing = (seconds == 0) & (np.roll(midnight, 1) == midnight) & (np.roll(seconds, 1) >= DAY - HOUR)
    closing[0] = False
    if closes_days := bool(closing.any() and np.array_equal(closing, seconds == 0) and not ranges):
        moved = labels.seconds.copy()
        moved[np.flatnonzero(known)[closing]] = DAY
        labels = replace(labels, seconds=moved)
    if given and said and given != said:
        if ranges:
            return labels.noting("each row gives both its start and its end, so stamps is not needed")
        labels = labels.doubting(f"the header says that stamps {said} the interval, but stamps: {given} is set")
    if edge := given or said:
        return replace(labels, ending=edge == "end")
    if (
        closes_days
        or (seconds == DAY).any()
        or (len(seconds) > 1 and (seconds % 300 >= 240).all() and (seconds % HOUR >= 3540).any())
    ):
        return replace(labels, ending=True).noting(
            "its days close at 24:00, so stamps end their intervals; set stamps if that is wrong"
        )
    wall = np.unique(midnight + seconds)
    if len(wall) > 2 and wall[-1] % DAY == 0 and wall[0] % DAY == wall[1] - wall[0]:
        return labels.doubting(
            "stamps are taken to start their intervals, yet they run from just after midnight up to midnight. "
            "If they end their intervals, set stamps: end"
        )
    return labels


def _with_zone(labels: Labels, table: Table, columns: TimeColumns, names: set[str]) -> Labels:
    """Adds the zone that the stamps, a column beside them, their header or the lines above it name."""
    for column in (at for at, kind in enumerate(table.kinds) if kind == TEXT):
        header, seen = fold(table.names[column]), set(table.sample.cells(column)[:20]) - {""}
        if re.search(r"repeat|dst ?_?flag", header):
            flagged = np.array([cell.upper() in ("Y", "YES", "TRUE") for cell in table.cells(column)])
            if not (flagged & (labels.seconds > 4 * HOUR)).any():  # otherwise it flags all of summer
                labels = replace(labels, mark=np.where(flagged, SECOND, labels.mark))
        elif seen and seen <= OFFSETS.keys() and (labels.offset == NONE).all() and re.search(r"time|tz|zeit", header):
            cells = table.cells(column)
            names = set(cells) & OFFSETS.keys()
            labels = replace(
                labels, offset=np.array([OFFSETS[cell] * HOUR if cell in names else NONE for cell in cells])
            )
    zone = next((find_zone(name) for name in sorted(names) if name in CHANGING or len(names) == 1), None)
    if len(names) == 1 and names <= set(LOOSE_NAMES):
        labels = replace(labels, offset=np.full(len(table), NONE))
    headers = [table.header(column) for column in reversed(columns.all)]
    zone = zone or next(filter(None, map(zone_in, headers)), None) or zone_above(table, table.names[columns.all[0]])
    return replace(labels, named_zone=zone)
