"""Finds the rows of a table that only add up the others."""

import math
from collections.abc import Sequence
from typing import Any

from essdesign.formats.cells import Broken
from essdesign.formats.numbers import Cell, read_number
from essdesign.formats.words import SUMS, tokens

TOTALS_NOTE = "this is a row of totals, so it is not read."

_MEANS = frozenset(["average", "mean"])
_ONLY_A_LABEL = SUMS.union(["grand", "sub", "all", "of", "system", *_MEANS])
_MOST_ROWS_ADDED = 1_000_000  # so that a long table with no ids is still refused quickly


def totals_among(rows: Sequence[list[Any]], numeric: list[int], needed: list[int], naming: list[int]) -> list[int]:
    """The positions of the rows of totals. Each of the lists holds columns: those of numbers, those that every row
    must fill, and those of names.

    A node may well be called Total, and a row may lack its id by a slip. So it takes two of three signs: a
    label such as Total, the sums of the rows above, and being no whole row.
    """
    found: list[int] = []
    tries = 0
    for at, cells in enumerate(rows):
        nameless = all(cells[column] == "" for column in naming or needed[:1] or [0])
        lacking = nameless or any(cells[column] == "" for column in needed)
        first = next((cell for cell in cells if cell != ""), "")
        words = set(tokens(first)) if at and isinstance(first, str) and not first.isdecimal() else set()
        labelled = not SUMS.isdisjoint(words) and sum(cells[column] != "" for column in naming) < 2
        only_a_label = bool(words) and words <= _ONLY_A_LABEL and (labelled or words <= _MEANS)
        # A formula that was never calculated has no sum to compare.
        if only_a_label and (lacking or any(isinstance(cells[column], Broken) for column in numeric)):
            found.append(at)
        elif at and (labelled or nameless) and (tries := tries + at) < _MOST_ROWS_ADDED:
            since = found[-1] + 1 if found else 0
            groups = (rows[since:at], [row for index, row in enumerate(rows[:at]) if index not in found])
            fewest = 1 if only_a_label else 2
            if any(len(above) >= fewest and _adds_up(cells, above, numeric, labelled) for above in groups):
                found.append(at)
    return found


def _adds_up(cells: list[Any], above: Sequence[list[Any]], numeric: list[int], labelled: bool) -> bool:
    """One sum is enough, since under a price there may be a mean."""
    for column in numeric:
        if total := _number(cells[column]):
            parts = [number for row in above if (number := _number(row[column]))]
            # Printed totals are rounded, but a row with no label must not pass for one by chance.
            if len(parts) > (not labelled) and math.isclose(total, sum(parts), rel_tol=2e-3 if labelled else 1e-9):
                return True
    return False


def _number(cell: Any) -> float:
    try:
        if isinstance(cell, str):
            return read_number(cell if isinstance(cell, Cell) else cell.strip("€$£ "))[0]
        return float(cell)
    except (ValueError, TypeError):
        return 0.0
