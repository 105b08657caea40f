"""The units of power and energy, and those that a file states."""

import re

from essdesign.formats.series.types import HOUR, Floats, Ints
from essdesign.formats.typed_units import ELECTRIC_UNITS, WATTS_IN
from essdesign.formats.words import is_money

_ALONE = r"(?<![^\W_])(?<!/)(?<!/ )(?<!per.)({})(?![^\W_]|/)"
_OURS = re.compile(_ALONE.format(r"[kKMG]Wh?|[kmg]wh?|[KMG]WH|Kwh|Wh|(?<=[(\[])W"))
_OTHERS = re.compile(_ALONE.format(r"[kM]VA(?:r?h|r)?|VAr?h|therms?|ccf|m[3³]|cost"), re.I)


def to_mw(unit: str | None, seconds: int | Ints) -> float | Floats:
    if unit is None:
        return 1.0
    mw = WATTS_IN[unit.removesuffix("h")] / WATTS_IN["MW"]
    return mw * HOUR / seconds if unit.endswith("h") else mw


def unit_named(text: str) -> str | None:
    """The unit that this is, in any capitals."""
    return next((unit for unit in ELECTRIC_UNITS if unit.lower() == text.lower()), None)


def unit_in(header: str) -> str | None:
    """The unit of power or energy that a header names. One in a price or a density, such as EUR/MWh, is none."""
    if is_money(header):
        return None
    if spelt := re.search(r"\b(?:(k)ilo|(m)ega)watt(?:[- ]?(h)our)?", header, re.I):
        return unit_named(f"{spelt[1] or spelt[2]}W{spelt[3] or ''}")
    return unit_named(match[1]) if (match := _OURS.search(header)) else None


def other_unit_in(header: str) -> str | None:
    """What else a meter's file may count in, that is not real electric power."""
    return match[1] if (match := _OTHERS.search(header)) else None
