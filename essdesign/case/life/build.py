"""Decides whether a case's years differ, and if so builds its Life."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.life.sharing import Pool
from essdesign.case.life.targets import in_words
from essdesign.case.life.terms import Offer, broken_lifetimes, build_terms, lacking_lifetimes, offers_of
from essdesign.case.life.trends import Trend, out_of_range, read_trends, scalings_of
from essdesign.case.life.yearly import yearly_cases
from essdesign.case.life.years import project_year, year_of, years_of
from essdesign.case.loaded import Loaded
from essdesign.case.types import Case, Floats, Life, TrendSource
from essdesign.formats.document import Document, Row, collecting
from essdesign.formats.schema import sections
from essdesign.formats.typed_years import EVERY_YEAR, read_years

_LOAN = ("loan_share", "loan_rate", "loan_years")
_ASSET_FIELDS = ("fade_per_year", "grant", "tax_credit")
_MOST_YEARS = sections()["settings"].fields["project_years"].rules["maximum"]


def incomplete_loan(document: Document) -> Iterator[Fault]:
    settings = document.settings
    given, lacking = ([name for name in _LOAN if settings.has(name) == has] for has in (True, False))
    if given and lacking and settings.values.get("loan_share") != 0:
        message = f"a loan needs loan_share, loan_rate and loan_years, and this one has no {' or '.join(lacking)}."
        yield settings.fault(given[0], f"{message} Give all three, or none.")


def with_life(loaded: Loaded, faults: list[Fault]) -> Case:
    """The case with its ``life``, if it has one, and with its trends among its sources."""
    case, document, first = loaded.case, loaded.document, loaded.time.horizon.first_year
    if not _names_a_life(document):
        return case
    settings, known = document.settings, len(faults)
    offers, trends = offers_of(document, case), read_trends(document, faults)
    faults += lacking_lifetimes(offers)
    length = case.project_years or _longest_lifetime(offers)
    if length and case.loan_share and (case.loan_years or 0) > length:
        message = f"{settings.told('loan_years')}, but the project ends after {length:g} years."
        faults.append(settings.fault("loan_years", f"{message} Shorten the loan, or set a longer project_years."))
    cause = next(_causes(loaded, offers, trends, length), None)
    if cause is None or len(faults) > known:
        return case
    faults += broken_lifetimes(offers)
    if not 0 < length <= _MOST_YEARS:
        why = f"the longest lifetime is more than {_MOST_YEARS} years" if length else "nothing to build has a lifetime"
        message = f"with {cause[1]}, the project is followed year by year, so it needs an end, and {why}."
        faults.append(cause[0].fault(cause[1], f"{message} Set settings.project_years."))
    if len(faults) > known:
        return case

    length, build_years, operated = int(length), {1}, {1}
    factors: dict[Trend, Floats] = {}
    with collecting(faults):
        build_years = years_of(settings, "build_years", "1", first, length)
    with collecting(faults):
        operated = years_of(settings, "years", EVERY_YEAR, first, length)
    for row in document.rows("series"):
        with collecting(faults):
            year_of(row, first, length)
    for trend in trends:
        with collecting(faults):
            factors[trend] = trend.factors(first, length)
    years, scalings = tuple(sorted(operated | build_years)), scalings_of(document, factors)
    faults += out_of_range(document, scalings, years)
    if len(faults) > known:
        return case

    described = tuple(_described(document, trend, by_year, first) for trend, by_year in factors.items())
    pool = Pool()
    case = pool.shared(replace(case, sources=replace(case.sources, trends=described)))
    terms = build_terms(offers, scalings, length)
    try:
        cases = yearly_cases(replace(loaded, case=case), scalings, terms, years, pool)
    except InputError as error:
        faults += error.faults
        return case
    return replace(case, life=Life(length, tuple(sorted(build_years)), years, cases, terms))


def _names_a_life(document: Document) -> bool:
    """Most cases do not, and are spared the rest."""
    assets = (row for table in ("storage_types", "sites", "generators") for row in document.rows(table))
    return (
        any(map(document.settings.has, ("build_years", "inflation", "tax_rate", "residual_value", "loan_years")))
        or bool(document.rows("trends"))
        or any(row.has("year") for row in document.rows("series"))
        or any(name in row.values for row in assets for name in _ASSET_FIELDS)
    )


def _longest_lifetime(offers: list[Offer]) -> float:
    """0 where there is none."""
    return float(np.nanmax([0.0, *(offer.lifetime for offer in dict.fromkeys(offers))]))


def _causes(loaded: Loaded, offers: list[Offer], trends: list[Trend], length: float) -> Iterator[tuple[Row, str]]:
    """Each row and field that makes the years differ."""
    settings, first = loaded.document.settings, loaded.time.horizon.first_year
    yield from ((settings, name) for name in ("inflation", "tax_rate") if settings.values.get(name))
    builds = settings.values.get("build_years", "1")
    if builds == EVERY_YEAR or any(project_year(year, first) != 1 for ends in read_years(builds) for year in ends):
        yield settings, "build_years"
    for trend in trends:
        if not trend.is_level:
            yield trend.rows[0], "factor" if trend.per_year is None else "per_year"
    yield from ((row, "year") for row in loaded.document.rows("series") if year_of(row, first) > 1)
    for offer in dict.fromkeys(offers):
        if offer.fades:
            yield offer.row, "fade_per_year"
        yield from ((offer.row, name) for name in ("grant", "tax_credit") if offer.term(name))
        if loaded.case.residual_value == "none" and length % offer.lifetime > 0:
            yield settings, "residual_value"


def _described(document: Document, trend: Trend, factors: Floats, first: int) -> TrendSource:
    points = tuple(trend.points(first).items())
    return TrendSource(trend.of, in_words(document, trend.target), trend.per_year, points, tuple(factors.tolist()))
