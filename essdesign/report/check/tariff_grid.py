"""A tariff as grids of months and hours: one for the prices of energy, and one for the peak charges."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from string import ascii_lowercase, ascii_uppercase, digits

import numpy as np

from essdesign.case.sources import both_prices
from essdesign.case.tariffs.tariff import Tariff
from essdesign.case.tariffs.times import ALWAYS, DAYS, MINUTES, MONTHS, Times, range_text
from essdesign.case.types import Flags, Ints
from essdesign.case.units import Units

_RULER = "    0     6     12    18"
_SIDE_BY_SIDE = 2
_NONE, _MIXED = ".", "*"


@dataclass(frozen=True)
class TariffGrid:
    title: str
    lines: list[str]  # of fixed width, never to be wrapped
    legend: list[tuple[str, str]]


def tariff_grids(tariff: Tariff, units: Units) -> Iterator[TariffGrid]:
    """Only those that differ from time to time."""
    return filter(None, (_energy(tariff, units), _peaks(tariff, units)))


def _week(times: Times) -> Flags:
    return times.days[:, None, None] & times.months[:, None] & times.minutes


def _energy(tariff: Tariff, units: Units) -> TariffGrid | None:
    def meaning(bands: tuple[int, ...]) -> tuple[float, str]:
        row = tariff.row
        for band in bands:
            row = tariff.bands[band].row.over(row)
        buy = row.values.get("buy_price", row.values.get("price", 0))
        words = both_prices(row, units)
        if row.has("price") and not (row.has("buy_price") and row.has("sell_price")):
            words = f"{words}; else at the tariff's price" if words else "the tariff's price"
        return -np.inf if isinstance(buy, str) else buy, words or "free"

    title = "Energy, before the fee" if tariff.row.values.get("buy_fee_per_mwh") else "Energy"
    return _grid(title, [_week(band.times) for band in tariff.bands], meaning, ascii_uppercase + ascii_lowercase)


def _peaks(tariff: Tariff, units: Units) -> TariffGrid | None:
    parts = []
    for window in tariff.windows:
        for price in filter(None, dict.fromkeys(each.row.values["price_per_mw"] for each in window.rows)):
            weeks = [_week(each.times) for each in window.rows if each["price_per_mw"] == price]
            parts.append((window, price, np.logical_or.reduce(weeks)))

    def meaning(own: tuple[int, ...]) -> tuple[float, str]:
        charges = [parts[at][:2] for at in own]
        words = (
            f"{price / units.per_mw:,.10g} a {units.power}{' a year' * window.per_year} ({window.name})"
            for window, price in charges
        )
        return sum(price for _, price in charges), " + ".join(words)

    return _grid("Peak charges", [covered for _, _, covered in parts], meaning, digits[1:] + ascii_lowercase)


def _grid(
    title: str, layers: list[Flags], meaning: Callable[[tuple[int, ...]], tuple[float, str]], signs: str
) -> TariffGrid | None:
    """``meaning`` gives the rank and the words of a time that lies in just these layers."""
    kinds, members = _kinds(layers)
    meanings = {kind: meaning(own) for kind, own in members.items()}
    ranked = [each for each in sorted(set(meanings.values())) if each[1]]
    if len(set(meanings.values())) < 2:
        return None
    sign_of: dict[Hashable, str] = {each: signs[at] if at < len(signs) else "?" for at, each in enumerate(ranked)}
    cells = np.array([sign_of.get(meanings.get(kind), _NONE) for kind in range(kinds.max() + 1)])[kinds]
    by_hour = cells.reshape(7, 12, 24, 60)
    hours = np.where((by_hour == by_hour[..., :1]).all(axis=3), by_hour[..., 0], _MIXED)
    legend = [(sign_of[each], each[1]) for each in ranked]
    legend += [(_NONE, "none")] * bool((hours == _NONE).any())
    legend += [(_MIXED, "changes within the hour")] * bool((hours == _MIXED).any())
    return TariffGrid(f"{title}, by month and hour of the day", list(_laid_out(hours)), legend)


def _kinds(layers: list[Flags]) -> tuple[Ints, dict[int, tuple[int, ...]]]:
    """A number by day, month and minute that is the same for times in the same layers, and those layers."""
    kinds = np.zeros((7, 12, MINUTES), np.int64)
    members: list[tuple[int, ...]] = [()]
    for at, layer in enumerate(layers):
        before, inverse = np.unique(kinds[layer], return_inverse=True)
        kinds[layer] = len(members) + inverse
        members += [(*members[kind], at) for kind in before.tolist()]
    return kinds, {kind: members[kind] for kind in np.unique(kinds).tolist()}


def _laid_out(hours: np.ndarray) -> Iterator[str]:
    alike: dict[tuple[str, ...], Flags] = {}
    for day, months in enumerate(hours):
        rows = tuple(f"{name[:3]} {''.join(row)}" for name, row in zip(MONTHS, months, strict=True))
        alike.setdefault(rows, ~ALWAYS.days)[day] = True
    blocks = [[f"    {range_text(days, DAYS) or 'Every day'}", _RULER, *rows] for rows, days in alike.items()]
    for first in range(0, len(blocks), _SIDE_BY_SIDE):
        for parts in zip(*blocks[first : first + _SIDE_BY_SIDE], strict=True):
            yield "".join(f"{part:36}" for part in parts).rstrip()
