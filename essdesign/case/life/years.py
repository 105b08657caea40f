"""The project's years, which count from 1, from the years as they were typed."""

from essdesign.formats.document import Row
from essdesign.formats.typed_years import EVERY_YEAR, read_years

LAST_COUNTED = 1900  # a year above this is a calendar year


def project_year(typed: int, first: int) -> int:
    """``first`` is the calendar year in which the case starts."""
    return typed - first + 1 if typed > LAST_COUNTED else typed


def outside(typed: int, first: int, length: int | None = None) -> str | None:
    """Why this is no year of the project, in words that follow "which is". None where it is one."""
    year = project_year(typed, first)
    if year < 1:
        return f"before the project's start: its year 1 is {first}. To move that, set settings.start."
    if length is not None and year > length:
        last = f"{length}, which is {first + length - 1}" if typed > LAST_COUNTED else str(length)
        return f"past the project's end: its last year is {last}. For a longer project, set settings.project_years."
    return None


def year_of(row: Row, first: int, length: int | None = None) -> int:
    """The row's ``year``, or 1. Raises InputError."""
    typed = row.values.get("year", 1)
    if reason := outside(typed, first, length):
        raise row.error("year", f"year is {typed}, which is {reason}")
    return project_year(typed, first)


def years_of(settings: Row, name: str, left_out: str, first: int, length: int) -> set[int]:
    """Those of ``years`` or ``build_years``, and year 1. Raises InputError."""
    text = settings.values.get(name, left_out)
    years = {1}
    for ends in [(1, length)] if text == EVERY_YEAR else read_years(text):
        for typed in ends:
            if reason := outside(typed, first, length):
                raise settings.error(name, f"{name} has {typed}, which is {reason}")
        start, end = (project_year(typed, first) for typed in ends)
        if end < start:
            raise settings.error(name, f"{name} has {ends[0]}-{ends[1]}, which runs from year {start} back to {end}.")
        years.update(range(start, end + 1))
    return years
