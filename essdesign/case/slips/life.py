"""Fields of a project's life that have no effect, or another than they seem to."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from essdesign._errors import Fault
from essdesign.case.life.years import project_year
from essdesign.case.loaded import Loaded
from essdesign.case.time.horizon import Source
from essdesign.case.types import Floats
from essdesign.formats.document import Row
from essdesign.formats.names import quoted
from essdesign.formats.series.types import DAY
from essdesign.formats.typed_years import EVERY_YEAR, read_years

# Above these, a share is more likely to be a percentage that was typed without its sign.
_HIGHEST = {"inflation": 0.45, "loan_rate": 0.6, "fade_per_year": 0.19, "grant": 0.999, "tax_credit": 0.999}


def _assets(loaded: Loaded) -> list[Row]:
    """The rows of all that may be built, or stands."""
    return [*(row for _, row in loaded.stores), *loaded.document.rows("generators")]


def _idle_settings(loaded: Loaded) -> Iterator[Fault]:
    case, settings = loaded.case, loaded.document.settings
    if case.life is None and settings.values.get("years", EVERY_YEAR) != EVERY_YEAR:
        message = "years has no effect: it picks the years to operate, and here all are alike."
        yield settings.fault("years", f"{message} For the project's length, set project_years.")
    elif case.life and case.life.length > 2 and settings.values.get("years", "").isdigit():
        typed = settings.values["years"]
        if typed != "1" and (not case.project_years or int(typed) == case.project_years):
            yield settings.fault(
                "years",
                f"years is {typed}, so only that year is operated, beside year 1 and the build_years. For the "
                f"project's length, set project_years: {typed} and leave years out. If it is meant, write years: "
                f"[1, {typed}].",
            )
    if case.life is None and case.residual_value == "none":
        message = "residual_value has no effect: nothing that may be built outlives the project."
        yield settings.fault("residual_value", message)


def _idle_terms(loaded: Loaded) -> Iterator[Fault]:
    # A tax_rate of 0 that was typed is a choice, as in a study of it.
    untaxed = not loaded.document.settings.has("tax_rate")
    for row in _assets(loaded):
        if row.has("depreciation") and (untaxed or not row.has("lifetime_years")):
            why = "settings.tax_rate" if untaxed else "lifetime_years, since a price for each year is no purchase"
            yield row.fault("depreciation", f"depreciation has no effect without {why}.")
    for row in loaded.document.rows("generators"):
        if row.values.get("fade_per_year") and not any(map(row.has, ("capacity_mw", "profile", "max_new_mw"))):
            message = f"fade_per_year has no effect: {quoted(row.values['id'])} has no limit on its output."
            yield row.fault("fade_per_year", message)


def _percentages(loaded: Loaded) -> Iterator[Fault]:
    for row in [loaded.document.settings, *_assets(loaded)]:
        if (fade := row.values.get("fade_per_year", 0)) > 0.8:
            lost = f"fade_per_year is the share that is lost each year. To keep {100 * fade:g}%"
            yield row.fault("fade_per_year", f"{lost}, write {100 * (1 - fade):.6g}%.")
            continue
        for name, highest in _HIGHEST.items() if loaded.is_study else ():
            if (value := row.values.get(name, 0)) > highest:
                message = f"{name} is {value:g}, which is {100 * value:g}%. For {value:g}%, write {value:g}%."
                yield row.fault(name, message)


def _real_discount_rate(loaded: Loaded) -> Iterator[Fault]:
    case = loaded.case
    if case.discount_rate < case.inflation and loaded.is_study:
        nominal = (1 + case.discount_rate) * (1 + case.inflation) - 1
        yield loaded.document.settings.fault(
            "inflation",
            f"inflation is {100 * case.inflation:g}%, and the discount_rate only {100 * case.discount_rate:g}%, so "
            "later years count for more than the first. The discount_rate must have inflation in it: if yours is a "
            f"real rate, write discount_rate: {100 * nominal:.3g}%.",
        )


def _calendar_years(loaded: Loaded) -> Iterator[Fault]:
    document, settings = loaded.document, loaded.document.settings
    if settings.has("start") or any(
        source.reading.start and source.reading.has_year for source, _ in loaded.time.placed
    ):
        return
    typed = [(row, "year", row.values.get("year", 1)) for table in ("series", "trends") for row in document.rows(table)]
    for name in ("years", "build_years"):
        if (text := settings.values.get(name, EVERY_YEAR)) != EVERY_YEAR:
            typed.append((settings, name, max(last for _, last in read_years(text))))
    first = loaded.time.horizon.first_year
    for row, name, year in typed:
        if project_year(year, first) != year:
            yield row.fault(
                name,
                f"{year} is taken as year {project_year(year, first)} of the project, since neither the case nor its "
                f"series give a date, and it starts in {first}. Under settings, add start: {first}-01-01, or its real "
                "start.",
            )
            return


def _rows_by_year(loaded: Loaded) -> dict[tuple[str, str | None], list[tuple[Source, Floats]]]:
    """By id and future, in the order of their years."""
    found: dict[tuple[str, str | None], list[tuple[Source, Floats]]] = {}
    for source, values in sorted(loaded.time.placed, key=lambda pair: pair[0].year or 0):
        found.setdefault((source.row.values["id"], source.row.values.get("future")), []).append((source, values))
    return found


def _hidden_rows(loaded: Loaded) -> Iterator[Fault]:
    groups, life = _rows_by_year(loaded), loaded.case.life
    for (name, future), rows in groups.items():
        own_years = {source.year or 1 for source, _ in rows}
        for source, _ in groups.get((name, None), ()) if future is not None else ():
            if source.year and source.year > min(own_years) and source.year not in own_years:
                yield source.row.fault(
                    "year",
                    f"{source.name} is not used in the future {quoted(future)}, which has a row of its own. To change "
                    f"that one too, add a row with future: {future} and year: {source.row.values['year']}.",
                )
        for (source, _), end in zip(rows, [*(later.year for later, _ in rows[1:]), None], strict=True) if life else ():
            assert life is not None
            if (year := source.year or 1) not in life.operated:
                used = next((each for each in life.operated if year < each < (end or np.inf)), None)
                effect = f"takes effect only in year {used}" if used else "has no effect"
                message = f"{source.name} {effect}, since year {year} is not operated. Add it to settings.years."
                yield source.row.fault("year", message)


def _repeated_rows(loaded: Loaded) -> Iterator[Fault]:
    clock, life = loaded.time.horizon.clock, loaded.case.life
    for rows in _rows_by_year(loaded).values():
        for (earlier, old), (source, values) in pairwise(rows):
            if source.reading.lines is not None and np.array_equal(old, values):
                message = f"{source.name} has the very values of the row that it replaces, so it has no effect."
                yield source.row.fault("year", f"{message} Its file must hold that year's values.")
            elif (
                source.row.has("normalize")
                and not source.row.has("scale")
                and source.reading.place != earlier.reading.place
            ):
                message = f"{source.name} is divided by its own peak, so any growth of the peak is lost."
                yield source.row.fault("normalize", f"{message} Give it a scale too, or leave normalize out.")
        last = rows[-1][0]
        year, start = last.year or 1, last.read_from or loaded.time.horizon.start
        is_a_year = loaded.time.horizon.times.max() - loaded.time.horizon.start < 366 * DAY
        if life and year < life.length and last.by_time and is_a_year and last.span(clock)[1] - start >= 730 * DAY:
            yield Fault(
                last.row.place,
                f"the file of {last.name} goes on to {clock.text(last.span(clock)[1])}, but its year {year} is used "
                f"for all the years after it. To read the next, add the same row with year: {year + 1}, and so on.",
            )


CHECKS = (
    _idle_settings,
    _idle_terms,
    _percentages,
    _real_discount_rate,
    _calendar_years,
    _hidden_rows,
    _repeated_rows,
)
