"""Finds the table among titles, comments and legends: its separator, where its data starts, and its header."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, zip_longest

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.series.cutting import Rows
from essdesign.formats.series.table import EMPTY, NUMBER, STAMP, TEXT, Cells, Table, Unreadable, kind_of
from essdesign.formats.words import is_total, mentions_time, part_of_time

_UNIT = re.compile(
    r"[(\[].*[)\]]|[kMG]?(?:Wh?|VAr?h?)|%|°?[CK]|p\.?u\.?|m/s|W/m\^?[2²]|[€$£]|EUR|USD|GBP|TL|\S{1,5} ?/ ?[kM]Wh?r?|"
    r"string|number|units?|einheit",
    re.I,
)
_CELLS_KEPT = 4_000_000  # a larger table is read a column at a time


@dataclass(frozen=True)
class _Run:
    """Rows in succession whose columns hold the same kinds of cell."""

    first: int
    kinds: str
    score: float


def find_table(ways: Sequence[Rows]) -> Table:
    """``ways`` are the ways to cut one file. The one that gives the most times and numbers in columns wins."""
    found: list[tuple[Rows, list[Cells], _Run]] = []
    for rows in ways:
        if rows.separator == " " and any(run.score for _, _, run in found):
            continue  # spaces part cells only where nothing else does
        head = rows.head()
        run = _best_run(head)
        is_prose = rows.separator == " " and run.score < 20 and run.kinds.count(TEXT) > 4
        found.append((rows, head, replace(run, score=0) if is_prose else run))
    rows, head, run = max(found, key=lambda way: way[2].score)
    if not run.score:
        for line, cells in enumerate(head, 1):
            if broken := [cell for cell in cells if isinstance(cell, Unreadable)]:
                raise InputError(f"a cell holds {broken[0]}.", replace(rows.place, line=line))
        problem = "it holds no table of numbers." if any(map(any, head)) else "it is empty."
        raise InputError(problem, rows.place)
    for single in (way for way in found if way[0].separator == "\0" and way[2].kinds == NUMBER):
        title = [row for row in head[: min(run.first, single[2].first)] if any(row)]
        if rows.separator == "," and title and len(title[-1]) == 1:  # one name over 1,5 is a decimal comma
            rows, head, run = single
    return _table(rows, head, run)


def _kinds(row: Cells) -> str:
    return "" if row and row[0].startswith("#") and row[0][1:2] != "N" else "".join(map(kind_of, row)).rstrip()


def _best_run(head: Sequence[Cells]) -> _Run:
    best = run = _Run(0, "", 0)
    for at, kinds in enumerate(map(_kinds, head)):
        if not kinds:
            continue
        # A time beside a number is the surest sign of data; a setting such as "Latitude, 45" has none.
        worth = kinds.count(NUMBER) + (3 if NUMBER in kinds else 0.5) * min(kinds.count(STAMP), 2)
        pairs = list(zip_longest(run.kinds, kinds, fillvalue=EMPTY))
        if run.score and all(EMPTY in pair or pair[0] == pair[1] for pair in pairs):
            run = _Run(run.first, "".join(old if old != EMPTY else new for old, new in pairs), run.score + worth)
        else:
            run = _Run(at, kinds, worth)
        if run.score >= best.score:
            best = run
    return best


def _first_data_row(head: Sequence[Cells], run: _Run) -> int:
    stamps = [at for at, kind in enumerate(run.kinds) if kind == STAMP]
    numbers = [at for at, kind in enumerate(run.kinds) if kind == NUMBER]
    kinds = [_kinds(row).ljust(len(run.kinds)) for row in head]

    def is_data(at: int) -> bool:
        row = kinds[at]
        if stamps and any(isinstance(cell, Unreadable) for cell in head[at][stamps[0] : stamps[0] + 1]):
            return True
        if stamps:  # a mistyped time is still a row of data, to be reported as one
            typed = [head[at][column] for column in stamps if row[column] != EMPTY]
            return any(row[column] == STAMP for column in stamps) or (
                any(cell[0].isdigit() for cell in typed) and any(row[column] == NUMBER for column in numbers)
            )
        found = "".join(row[column] for column in numbers)
        labels_agree = all(row[column] in (kind, EMPTY) for column, kind in enumerate(run.kinds) if kind == TEXT)
        # A header may name its columns 101 and 102, but not its first.
        mostly_numbers = found[:1] != TEXT and found.count(NUMBER) > found.count(TEXT)
        return labels_agree and mostly_numbers and len(row.rstrip()) >= len(run.kinds)

    # A stray word, or the header repeated, must not make the rows before it pass for a preamble.
    first = next(at for at in range(run.first + 1) if kinds[at] == run.kinds or at == run.first)
    if stamps and all(kinds[first][column] == EMPTY for column in stamps):  # numbers as names, over no time
        first = next(at for at in range(first, len(head)) if is_data(at))
    for at in range(first - 1, -1, -1):
        row = head[at]
        if (is_data(at) and (len(row) > 1 or len(run.kinds) == 1)) or (not stamps and _is_gap_row(row, run, at)):
            first = at
        elif any(row):
            break
    return first


def _is_gap_row(row: Cells, run: _Run, at: int) -> bool:
    """A gap, or a mistyped number such as 1O.5. On the file's first line, that is more likely a name such as 2025a."""
    slip = r"#[A-Z/0]+[!?]|-?[0-9][\w.,]*" if at else r"#[A-Z/0]+[!?]"
    nothing_else = all(kind_of(cell) == EMPTY or re.fullmatch(slip, cell) for cell in row)
    return any(row) and nothing_else and len(row) == len(run.kinds)


def _header_rows(head: Sequence[Cells], first: int, kinds: str) -> list[int]:
    """The rows above the data that put a label on most of its columns, from the top."""
    used = [at for at, kind in enumerate(kinds) if kind != EMPTY]
    values = [at for at in used if kinds[at] == NUMBER] or used
    found: list[int] = []
    for at in range(first - 1, max(first - 12, -1), -1):
        row = [*head[at], *[""] * len(kinds)]
        labelled = [column for column in used if row[column] and not re.fullmatch(r"[-=_ ]{3,}", row[column])]
        covers = len(labelled) > len(used) / 2 or (set(labelled) <= set(values) and 2 * len(labelled) >= len(values))
        if covers and (len(labelled) > 1 or len(used) == 1 or labelled != used[:1]):
            if not (is_total(row[used[0]]) and NUMBER in _kinds(row) and at and not found):
                found.insert(0, at)
        elif found:
            break
    return found


def _is_under_header(row: Cells, over: Cells, kinds: str) -> bool:
    """Whether this row holds units or types for the names in the row ``over`` it."""
    pairs = [(cell, name, kind) for cell, name, kind in zip(row, over, kinds, strict=False) if kind != EMPTY]
    if over[0].startswith("#") or NUMBER in {kind_of(name) for _, name, kind in pairs if kind != NUMBER}:
        return False
    if any(name and not cell for cell, name, kind in pairs if kind == STAMP):
        return True
    if len(pairs) > 1 and pairs[0][0] == pairs[0][1] and all(name for _, name, _ in pairs):
        return True
    units = [cell for cell, _, kind in pairs if kind == NUMBER and cell]
    same_width = len(_kinds(over)) <= max(len(_kinds(row)), len(kinds))
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in units)
    return same_width and 2 * known > len(units)


def _table(rows: Rows, head: list[Cells], run: _Run) -> Table:
    first = _first_data_row(head, run)
    block = _header_rows(head, first, run.kinds)
    main = len(block) - 1
    while main > 0 and _is_under_header(head[block[main]], head[block[main - 1]], run.kinds):
        main -= 1
    width = max([len(run.kinds), *(len(_filled(head[at])) for at in block[main:])])
    header, doubts = _lined_up([head[at] for at in block[main:]], head[first:], run.kinds, rows.separator)
    labels = [tuple(" ".join(cell.split()) for cell in [*row, *[""] * width][:width]) for row in header]
    names = labels[0] if labels else ("",) * width
    top = block[main] if block else first
    if block:
        names = _told_apart((names[0].lstrip("#").strip() or names[0], *names[1:]), head[:top], run.kinds)

    @cache
    def all_columns() -> list[list[str]]:
        return rows.columns(first, range(width + 1))

    @cache
    def cells(column: int) -> Cells:
        if (rows.count - first) * width <= _CELLS_KEPT:
            return all_columns()[column]
        return rows.columns(first, range(column, column + 1))[0]

    # Among several columns of text, a line that has not even separators is no row.
    blank_from, fewest = first, 2 if width > 1 and rows.separator else 0
    while blank_from and not any(head[blank_from - 1]) and len(head[blank_from - 1]) >= fewest:
        blank_from -= 1
    return Table(
        rows.place,
        names,
        np.arange(first, rows.count) + 1,
        cells,
        lambda at: rows.row(first + at),
        below=tuple(labels[1:]),
        above=tuple(tuple(row) for row in head[:top] if any(row)),
        blank_lines=tuple(range(blank_from + 1, first + 1)),
        layout=f"{rows.layout}, {f'header on {rows.place.line_word} {top + 1}' if block else 'no header'}",
        separator=rows.separator,
        doubts=doubts,
    )


def _lined_up(
    header: list[Cells], data: list[Cells], kinds: str, separator: str
) -> tuple[list[Cells], tuple[str, ...]]:
    """A header with fewer cells than the rows, with a blank name put where one is lacking; and any doubt of that."""
    if not header or not separator or len(header[0]) >= len(kinds) or kinds[-1] != NUMBER:
        return header, ()
    first = header[0][0]
    counts = [row[0] for row in data[:3] if row] in (["0", "1", "2"], ["1", "2", "3"])
    names_a_time = bool(part_of_time(first)) or mentions_time(first)
    if len(header[0]) == len(kinds) - 1:
        if separator == " " and (at := kinds.find(STAMP * 2)) >= 0:  # the space inside a stamp has cut it in two
            return [[*row[: at + 1], "", *row[at + 1 :]] for row in header], ()
        if counts and kinds[1] == STAMP and names_a_time:  # R gives the rows' own names no header
            return [["", *row] for row in header], ()
    if kinds[0] == STAMP and names_a_time and separator != " ":
        return header, ()
    doubt = (
        f"its header has {len(header[0])} names for {len(kinds)} columns, and they are matched from the left. "
        "If that is wrong, give each column a name"
    )
    return header, (doubt,)


def _filled(row: Cells) -> Cells:
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]


def _told_apart(names: tuple[str, ...], above: Sequence[Cells], kinds: str) -> tuple[str, ...]:
    """Names that repeat take the heading over them, which a merged cell gives only to the first of its columns."""
    for row in reversed(above[-6:]):
        counts = Counter(name for name, kind in zip(names, kinds, strict=False) if kind == NUMBER)
        if max(counts.values(), default=1) == 1 or sum(map(bool, row)) < 2:
            break
        headings: Iterator[str] = accumulate([*row, *[""] * len(names)], lambda before, cell: cell or before)
        names = tuple(
            f"{heading} {name}".strip() if counts[name] > 1 else name
            for name, heading in zip(names, headings, strict=False)
        )
    return names
