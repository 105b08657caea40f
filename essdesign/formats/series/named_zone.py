"""The time zone that a header, the lines above it, or a column beside the stamps name."""

import re
from contextlib import suppress

import numpy as np

from essdesign.formats.series.stamps import NONE
from essdesign.formats.series.table import Table
from essdesign.formats.series.types import HOUR, Ints
from essdesign.formats.series.zones import CHANGING, OFFSETS, Zone, find_zone, fixed_zone
from essdesign.formats.words import fold, is_about_the_report, tokens

_SPELT_OUT = re.compile(
    r"\b(?:Africa|America|Asia|Atlantic|Australia|Canada|Europe|Pacific|US)/[\w/]+|(?:UTC|GMT) ?[+−-] ?\d\d?(?::?\d\d)?"
)
# With the words that may stand before them, so that Australia's Eastern Time is not taken for America's.
_IN_WORDS = re.compile(
    r"\b(?:(?:Australian? )?(?:Eastern|Central|Western|Mountain|Pacific)(?: European)?"
    r"(?: Standard| Daylight| Prevailing)?|Greenwich Mean) Time\b",
    re.I,
)


def zone_in(text: str, prose: bool = False) -> Zone | None:
    """In ``prose`` a zone is in capitals: "est" and "cet" are French words."""
    if match := _SPELT_OUT.search(text):
        with suppress(ValueError):
            return find_zone(match[0])
    words = [word.upper() for word in tokens(text)]
    names = [
        word
        for word in words
        if (word in OFFSETS or word in CHANGING)
        and (len(word) > 2 or f"({word})" in text)
        and (word in text or not (prose or word in ("WEST", "WET")))
    ]
    if not names and (spelt := _IN_WORDS.search(text)):
        initials = "".join(word[0] for word in spelt[0].upper().split())
        names = [initials] if initials in OFFSETS or initials in CHANGING else []
    if not names:
        return fixed_zone(0) if "UNIVERSAL" in words else None
    choices = ("/".join(names[:2]), *names)
    return find_zone(next((name for name in choices if name in CHANGING), names[0]))


def zone_above(table: Table, time_name: str) -> Zone | None:
    """From a setting such as "Time Zone: -7", or a sentence such as "time in UTC"."""
    settings = settings_in(table.above)
    for key in ("utcoffsetseconds", "utcoffset", "datatimezone", "timezone", "zeitzone"):
        scale = 1 if key.endswith("seconds") else HOUR
        value = settings.get(key, "")
        if re.fullmatch(r"[+-]?[0-9]{1,5}(\.[0-9]+)?", value) and abs(float(value) * scale) <= 14 * HOUR:
            return fixed_zone(round(float(value) * scale / 60) * 60)
        if zone := zone_in(value):
            return zone
    lines = [",".join(row)[:500] for row in table.above]
    for line in lines:
        if time_name and (match := re.search(rf"(?<!\w){re.escape(time_name)} in ([\w/+:-]+)", line)):
            return zone_in(match[1])
    for line in lines:
        if re.search(r"\b(time|hour|date|zeit)", line, re.I) and not is_about_the_report(line):
            # A zone after a time of day is that of the moment at which the report was made.
            zone = zone_in(line, prose=True)
            if zone and not re.search(r"\d:\d\d ?(?:[AP]M )?[A-Z]", line):
                return zone
    return None


def zone_beside(table: Table) -> Zone | None:
    """From a column that has one zone in every row, such as Europe/Oslo. Under "zone" alone, WEST is a place."""
    for column, name in enumerate(table.names):
        if re.fullmatch(r"(?:time[ _]?|zeit)?zone|tz", fold(name)):
            seen = set(table.sample.cells(column)) - {""}
            if len(seen) == 1 and (_SPELT_OUT.fullmatch(cell := seen.pop()) or cell == "UTC"):
                return zone_in(cell)
    return None


def offsets_beside(table: Table) -> Ints:
    """By row, from a column of offsets such as -05:00. NONE where there is none."""
    for column in (at for at, name in enumerate(table.names) if "offset" in tokens(name)):
        cells = table.cells(column)
        known = {
            cell: find_zone(cell).offset(0) for cell in set(cells) if re.fullmatch(r"[+-][01][0-9]:[0-5][0-9]", cell)
        }
        if known:
            return np.array([known.get(cell, NONE) for cell in cells])
    return np.full(len(table), NONE)


def settings_in(rows: tuple[tuple[str, ...], ...]) -> dict[str, str]:
    """Each cell as a key, with the value after its colon, or under it in a small table, or beside it."""
    settings = {}
    for at, row in enumerate(rows):
        under = rows[at + 1] if at + 1 < len(rows) and sum(map(bool, row)) > 2 else ()
        for column, cell in enumerate(row[:100]):
            key, _, value = cell.partition(":")
            beside = under[column : column + 1] or row[column + 1 : column + 2] or ("",)
            settings[re.sub(r"[\W_]", "", fold(key[:50]))] = value.strip() or beside[0]
    return settings
