"""A project's life as it was understood: its years, its money and its trends."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from essdesign.case.types import Case, TrendSource
from essdesign.formats.names import listed
from essdesign.formats.typed_years import years_text
from essdesign.report.views.table import Column, Table, count


def life_facts(case: Case) -> Iterator[tuple[str, str]]:
    if life := case.life:
        why = "" if case.project_years else ", the longest lifetime"
        yield "Life", f"{count(life.length, 'year')}{why}; year 1 is {case.sources.first_year}"
        yield "Operated", _operated(life.operated, life.length, len(set(life.cases)))
        yield "Builds", f"at the start of {_years(life.build_years)}"
        if case.inflation:
            yield "Inflation", f"{_percent(case.inflation)} a year, on every price and on top of any trend"
        yield "Tax", f"{_percent(case.tax_rate)} of profit" if case.tax_rate else "none"
        left = "nothing" if case.residual_value == "none" else "the annuities that are left"
        yield "At the end", f"what outlives the project is worth {left}"
        for at, (name, years) in enumerate(_series_by_year(case).items()):
            yield "By year" * (at == 0), f"series {name} has a new row in {_years(years)}"
    if case.loan_share and case.loan_years:
        terms = f"at {_percent(case.loan_rate)} over {count(case.loan_years, 'year')}"
        yield "Loan", f"{_percent(case.loan_share)} of what is bought for year 1, {terms}"


def trends(case: Case) -> Table:
    length = case.life.length if case.life else 1
    years = list(dict.fromkeys((1, (length + 1) // 2, length)))
    rows = [
        {"of": trend.of, "hit": trend.hit, "how": _how(trend)} | {str(year): trend.factors[year - 1] for year in years}
        for trend in case.sources.trends
    ]
    columns = [Column("of", "Of"), Column("hit", "Multiplies"), Column("how", "Given as")]
    columns += [Column(str(year), f"Year {year}", "number") for year in years]
    return Table("Trends, and their factors before inflation", columns, rows)


def life_record(case: Case) -> dict[str, Any] | None:
    if (life := case.life) is None:
        return None
    return {
        "project_years": life.length,
        "first_year": case.sources.first_year,
        "years": list(life.operated),
        "distinct_years": len(set(life.cases)),
        "build_years": list(life.build_years),
        "inflation": case.inflation,
        "tax_rate": case.tax_rate,
        "residual_value": case.residual_value,
        "trends": [
            asdict(trend) | {"points": [{"year": year, "factor": factor} for year, factor in trend.points]}
            for trend in case.sources.trends
        ],
    }


def loan_record(case: Case) -> dict[str, Any] | None:
    return {"share": case.loan_share, "rate": case.loan_rate, "years": case.loan_years} if case.loan_share else None


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def _years(years: tuple[int, ...] | list[int]) -> str:
    return f"year{'s' * (len(years) > 1)} {years_text(years)}"


def _operated(years: tuple[int, ...], length: int, distinct: int) -> str:
    which = "every year" if len(years) == length else _years(years)
    rest = ", and each other year repeats the last before it" * (len(years) < length)
    alike = "all are alike" if distinct == 1 else f"{distinct} differ"
    return which + rest + f"; {alike} in demand, prices or what stands already" * (len(years) > 1)


def _series_by_year(case: Case) -> dict[str, list[int]]:
    found: dict[str, set[int]] = {}
    for each in case.sources.series:
        if each.year and each.year > 1:
            found.setdefault(each.id if each.future is None else f"{each.id} of {each.future}", set()).add(each.year)
    return {name: sorted(years) for name, years in found.items()}


def _how(trend: TrendSource) -> str:
    if trend.per_year is not None:
        return f"{100 * trend.per_year:+.6g}% a year"
    # One point is easily typed for a step, such as a contract's end.
    slope = "a slope to " * (len(trend.points) == 1 and trend.points[0][0] > 2)
    return slope + listed([f"{factor:.6g} in year {year}" for year, factor in trend.points], most=3)
