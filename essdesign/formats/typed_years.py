"""A project's years as a person typed them: 1, 6, 11, or 1-5, or 2030 to 2035, or all."""

import re

EVERY_YEAR = "all"
_RANGE = re.compile(r"([1-9][0-9]{0,3})(?:-([1-9][0-9]{0,3}))?")


def read_years(text: str) -> list[tuple[int, int]]:
    """The first and last year of each range, in the order typed. Raises ValueError."""
    body = re.sub(r"\s*(?:[-–—−]|\.\.+|\bto\b)\s*", "-", text.casefold().strip().removeprefix("[").removesuffix("]"))
    ranges = []
    for item in filter(None, re.split(r"[,;\s]|\band\b|\byears?\b", body)):
        found = _RANGE.fullmatch(item)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise ValueError(item)
        ranges.append((int(found[1]), int(found[2] or found[1])))
    if not ranges:
        raise ValueError(text)
    return ranges


def ranges_text(ranges: list[tuple[int, int]]) -> str:
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in ranges)


def years_text(years: tuple[int, ...] | list[int]) -> str:
    """Years in order, as they could be typed. Three or more in a row are a range."""
    runs: list[list[int]] = []
    for year in years:
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
