"""Each row's time as the file labels it, and what the file says about those labels."""

import re
from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.names import listed
from essdesign.formats.series.columns import TimeColumns, date_above
from essdesign.formats.series.dates import Days, days_of
from essdesign.formats.series.hour_counts import count_of_hours_ending, from_numbers
from essdesign.formats.series.named_zone import offsets_beside, zone_above, zone_beside, zone_in
from essdesign.formats.series.stamps import NONE, SECOND, Stamps, parse_stamps
from essdesign.formats.series.table import STAMP, TEXT, Table
from essdesign.formats.series.time_cells import read_date
from essdesign.formats.series.types import DAY, HOUR, Flags, Ints, Labels, Request
from essdesign.formats.series.zones import CHANGING, LOOSE_NAMES, OFFSETS, find_zone
from essdesign.formats.words import WEEKDAYS, edge_of, fold, tokens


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
        source=listed([table.name(column) for column in columns.all]),
        notes=days.notes,
        doubts=days.doubts,
    )
    labels = _by_the_new_clock(labels)
    edge = edge_of(header) or table.known.edge
    if columns.clock is not None and clock is date:
        labels = from_numbers(labels, table, columns.clock, columns.finer, request.stamps or edge)
    elif clock.bare_hour and clock.seconds.max() > DAY:
        labels = replace(labels, seconds=labels.seconds - HOUR, count_step=HOUR)
    known = (labels.midnight != NONE) & (labels.seconds >= 0)
    labels = replace(labels, midnight=np.where(known, labels.midnight, NONE))
    if not columns.date and len(np.unique(labels.midnight[known])) == 1 and not _has_several_series(table, known):
        labels = _running_on(labels, known)
    if not labels.count_step and known.any():
        if not (edge or clock.end or request.stamps) and (counter := count_of_hours_ending(table)):
            edge = "end"
            labels = labels.noting(
                f"{counter} 1 is stamped 01:00, so stamps end their intervals; set stamps if that is wrong"
            )
        ranges = clock.end is not None or bool(table.known.units)
        labels = _with_edge(labels, known, "start" if ranges else edge, request.stamps, ranges)
        if not (edge or clock.end or request.stamps or labels.ending) and (words := _ends_said_above(table)):
            labels = labels.doubting(
                f"stamps are taken to start their intervals, yet a line above the table says {words!r}. "
                "If they end their intervals, set stamps: end"
            )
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
    return days if columns.date else days.noting("each row has the date that stands above it")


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
    labels = (table.cells(column) for column in table.columns_of(TEXT))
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
    for beside in (own + 1, own - 1) if edge_of(table.header(own)) == "start" else (own + 1,):
        if end is None and 0 <= beside < len(table.names) and table.kinds[beside] == STAMP:
            start_words, end_words = (set(tokens(table.header(column))) for column in (own, beside))
            if edge_of(table.header(beside)) == "end" and ("utc" in start_words) == ("utc" in end_words):
                end = parse_stamps(table.cells(beside))
    if end is None:
        return np.zeros(len(table), np.int64)
    return np.where(clock.timed & end.timed, (end.seconds - clock.seconds + 60) % DAY // 300 * 300, 0)


def _by_the_new_clock(labels: Labels) -> Labels:
    """The first interval after a change may start by the old clock and end by the new: 02:00 to 01:15, or to 03:15."""
    step = int(np.median(labels.length)) if len(labels.length) else 0
    if not 0 < step < HOUR:
        return labels
    at_a_change = np.isin(labels.seconds, np.arange(1, 5) * HOUR)
    back, forward = (at_a_change & (labels.length == (step + shift) % DAY) for shift in (-HOUR, HOUR))
    return replace(
        labels,
        seconds=labels.seconds + HOUR * forward - HOUR * back,
        length=np.where(back | forward, step, labels.length),
        mark=np.where(back, SECOND, labels.mark),
    )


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
        labels = labels.doubting(f"the file says that stamps {said} the interval, but stamps: {given} is set")
    if edge := given or said:
        return replace(labels, ending=edge == "end")
    ends_at_59 = len(seconds) > 1 and (seconds % 300 >= 240).all() and (seconds % HOUR >= 3540).any()
    if closes_days or (seconds == DAY).any() or ends_at_59:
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


def _ends_said_above(table: Table) -> str | None:
    said = r"(?:hour|interval|period)s?[- ]ending\b(?!:? ?\d)|end of (?:the |each )?(?:hour|interval|period|step)"
    match = re.search(said, " ".join(cell for row in table.above for cell in row[:20]), re.I)
    return match[0] if match else None


def _with_zone(labels: Labels, table: Table, columns: TimeColumns, names: set[str]) -> Labels:
    """Adds the zone that the stamps, a column beside them, their header or the lines above it name."""
    for column in table.columns_of(TEXT):
        header, seen = fold(table.names[column]), set(table.sample.cells(column)[:20]) - {""}
        if re.search(r"repeat|dst ?_?flag", header):
            flagged = np.array([cell.upper() in ("Y", "YES", "TRUE") for cell in table.cells(column)])
            if not (flagged & (labels.seconds > 4 * HOUR)).any():  # otherwise it flags all of summer
                labels = replace(labels, mark=np.where(flagged, SECOND, labels.mark))
        elif seen and seen <= OFFSETS.keys() and (labels.offset == NONE).all() and re.search(r"time|tz|zeit", header):
            cells = table.cells(column)
            names = set(cells) & OFFSETS.keys()
            offsets = [OFFSETS[cell] * HOUR if cell in names else NONE for cell in cells]
            labels = replace(labels, offset=np.array(offsets))
    if table.known.zone is not None:
        return replace(labels, named_zone=table.known.zone)
    zone = next((find_zone(name) for name in sorted(names) if name in CHANGING or len(names) == 1), None)
    if len(names) == 1 and names <= set(LOOSE_NAMES):
        labels = replace(labels, offset=np.full(len(table), NONE))
    headers = [table.header(column) for column in reversed(columns.all)]
    zone = zone or next(filter(None, map(zone_in, headers)), None) or zone_above(table, table.names[columns.all[0]])
    if zone is None and (labels.offset == NONE).all():
        zone, labels = zone_beside(table), replace(labels, offset=offsets_beside(table))
    return replace(labels, named_zone=zone)
