"""Runs every family of checks."""

from collections.abc import Iterable
from dataclasses import replace

from essdesign._errors import Fault
from essdesign.case.loaded import Loaded
from essdesign.case.slips import (
    assets,
    backup,
    bills,
    carbon,
    dams_and_plants,
    defaults,
    forecasts,
    life,
    links,
    magnitudes,
    network,
    tariffs,
    time,
    trends,
)

_MOST = 3  # of one kind
_FAMILIES = (
    *(time, magnitudes, network, links, tariffs, bills, assets, dams_and_plants),
    *(backup, defaults, carbon, life, trends, forecasts),
)


def find_slips(loaded: Loaded) -> list[Fault]:
    return [slip for family in _FAMILIES for check in family.CHECKS for slip in first_of(check(loaded))]


def first_of(slips: Iterable[Fault]) -> list[Fault]:
    """One slip is often made in every row, and must not bury the others."""
    found = list(dict.fromkeys(slips))
    if len(found) <= _MOST + 1:
        return found
    *shown, last = found[:_MOST]
    return [*shown, replace(last, message=f"{last.message} There are {len(found) - _MOST:,} more like this.")]
