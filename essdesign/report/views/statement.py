"""A statement of accounts for a workbook: a line for each item, and a column for each year from 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from essdesign.report.views.table import Kind, decimals_for


@dataclass(frozen=True)
class Line:
    """With no values it is a heading.

    A formula is ours, never a user's text. In it, ``{key}`` is that line's cell in the same year, ``{key:before}``
    the one of the year before, and ``{year}`` the year. A year whose formula is empty holds a plain figure.
    """

    key: str
    title: str
    values: Sequence[float | None] = ()
    formulas: Sequence[str] = ()  # by year
    look: Literal["item", "sum", "aside"] = "item"  # an aside is no part of the next sum
    kind: Kind = "money"
    name: str = ""  # by which formulas know all its years


@dataclass(frozen=True)
class Statement:
    title: str
    unit: str
    lines: Sequence[Line]

    @property
    def years(self) -> range:
        return range(max(len(line.values) for line in self.lines))

    @property
    def amounts(self) -> list[float]:
        return [abs(value) for line in self.lines if line.kind == "money" for value in line.values if value]

    @property
    def decimals(self) -> int:
        return decimals_for("money", self.amounts)
