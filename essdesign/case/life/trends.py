"""Reads the table ``trends``, and works out what each number is multiplied by in each year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from essdesign._errors import Fault
from essdesign.case.changes import RowKeys
from essdesign.case.life.targets import WHOLE, Cell, Target, rows_of, target_of_trend, value_at
from essdesign.case.life.years import year_of
from essdesign.case.types import Floats
from essdesign.case.values import BadValue, checked
from essdesign.formats.document import Document, Row, collecting
from essdesign.formats.numbers import shifted
from essdesign.formats.schema import sections

_LARGEST_FACTOR = 1e9


@dataclass(frozen=True, eq=False)
class Trend:
    """A row with ``per_year``, or all the points of one target."""

    rows: tuple[Row, ...]
    target: Target

    @property
    def of(self) -> str:
        return self.rows[0].values["of"]

    @property
    def per_year(self) -> float | None:
        return self.rows[0].values.get("per_year")

    @property
    def is_level(self) -> bool:
        return not self.per_year and all(row.values.get("factor", 1) == 1 for row in self.rows)

    def fault(self, message: str) -> Fault:
        return self.rows[0].fault("of", message)

    def points(self, first: int, length: int | None = None) -> dict[int, float]:
        """By year, in order, as typed. Raises InputError."""
        rows: dict[int, Row] = {}
        for row in self.rows if self.per_year is None else ():
            year = year_of(row, first, length)
            if (other := rows.setdefault(year, row)) is not row:
                message = f"{self.of} has two points for year {year}: this one, and that at {other.place}. Keep one."
                raise row.error("year", f"{message} For a step, put the two factors in years that follow each other.")
        return {year: rows[year].values["factor"] for year in sorted(rows)}

    def factors(self, first: int, length: int) -> Floats:
        """By year from 1. Raises InputError."""
        if self.per_year is not None:
            return (1 + self.per_year) ** np.arange(length, dtype=float)
        points = {1: 1.0} | self.points(first, length)
        return np.interp(np.arange(1, length + 1), list(points), list(points.values()))


@dataclass(frozen=True, eq=False)
class Scaling:
    """What all the trends of one number come to."""

    value: float | str  # as typed: a number, or a series id
    factors: Floats  # by year from 1
    trends: tuple[Trend, ...]


def incomplete_trends(document: Document) -> Iterator[Fault]:
    for row in document.rows("trends"):
        point = [name for name in ("year", "factor") if row.has(name)]
        if row.has("per_year") and point:
            yield row.fault(
                point[0],
                f"a trend has per_year, or year with factor, but this has per_year and {point[0]}. per_year holds "
                "from year 1 to the end. For a change that starts or stops later, give a row for each point.",
            )
        elif not row.has("per_year") and len(point) < 2:
            lacks = "per_year, or year with factor" if not point else "factor" if point == ["year"] else "year"
            yield Fault(row.place, f"this trend needs {lacks}, as in per_year: 2%, or year: 10 with factor: 0.6.")


def read_trends(document: Document, faults: list[Fault]) -> list[Trend]:
    """Those whose ``of`` is sound."""
    targets: dict[str, Target] = {}
    keys: dict[str, RowKeys] = {}
    groups: dict[tuple[Target, int | None], list[Row]] = {}
    for at, row in enumerate(document.rows("trends")):
        with collecting(faults):
            if of := row.values.get("of"):
                if of not in targets:
                    targets[of] = target_of_trend(document, of, row.place_of("of"), keys)
                groups.setdefault((targets[of], at if row.has("per_year") else None), []).append(row)
    return [Trend(tuple(rows), target) for (target, _), rows in groups.items()]


def scalings_of(document: Document, factors: dict[Trend, Floats]) -> dict[Cell, Scaling]:
    """For each number that changes."""
    trends: dict[Cell, list[Trend]] = {}
    for trend in factors:
        for cell in () if trend.is_level else trend.target.cells:
            trends.setdefault(cell, []).append(trend)
    kinds = {row.values["id"]: at for at, row in enumerate(document.rows("storage_types"))}
    for cell, own in trends.items():
        if cell.table == "sites" and not (site := document.rows("sites")[cell.row]).has(cell.field):
            own += trends.get(Cell("storage_types", kinds[site.values["type"]], cell.field), [])
    products = {key: np.prod([factors[trend] for trend in key], axis=0) for key in set(map(tuple, trends.values()))}
    return {cell: Scaling(value_at(document, cell), products[tuple(own)], tuple(own)) for cell, own in trends.items()}


def out_of_range(document: Document, scalings: dict[Cell, Scaling], operated: Sequence[int]) -> Iterator[Fault]:
    """The first number that each trend takes out of its field's range."""
    told: set[Trend] = set()
    for cell, scaling in scalings.items():
        years = np.arange(1, len(scaling.factors) + 1) if cell.in_terms else np.array(operated)
        factors = scaling.factors[years - 1]
        ends = (factors.min(), factors.max())
        if told.isdisjoint(scaling.trends) and any(_complaint(document, cell, scaling, end) for end in ends):
            told.update(scaling.trends)
            complaints = (_complaint(document, cell, scaling, factor) for factor in factors)
            year, complaint = next(pair for pair in zip(years, complaints, strict=True) if pair[1])
            trend = scaling.trends[0]
            together = ", with the other trends of that value," * (len(scaling.trends) > 1)
            yield trend.fault(f"in year {year} the trend of {trend.of}{together} {complaint}")


def scaled(value: float, factor: float) -> float:
    """Fifteen digits make 0.8 × 1.25 the 1 that a limit allows."""
    return float(f"{value * factor:.15g}")


def _complaint(document: Document, cell: Cell, scaling: Scaling, factor: float) -> str | None:
    if not factor <= _LARGEST_FACTOR:
        return f"multiplies by {factor:.3g}, which is too much to calculate with."
    if cell.field == WHOLE or isinstance(scaling.value, str):
        return None
    field, value = sections()[cell.table].fields[cell.field], scaled(scaling.value, factor)
    try:
        checked(field, value)
    except BadValue:
        row = rows_of(document, cell.table)[cell.row]
        shown = shifted(value, -row.places_moved(cell.field))
        return (
            f"takes the {row.spelling(cell.field)} at {row.place} to {shown:,.6g}, but that must be "
            f"{field.allowed or 'smaller'}. With year and factor, a trend can level off."
        )
    return None
