"""A record's numbers, schedules and rate structures, each checked for its shape."""

import math
import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from essdesign.formats.names import quoted
from essdesign.formats.typed_dates import read_time
from essdesign.formats.urdb.record import Record

KW_IN_A_HORSEPOWER = 0.7457
_LARGEST_PRICE = 1e9


class BadRecord(ValueError):
    """Its text names the record's field, and says what is wrong with it."""


@dataclass(frozen=True)
class Tier:
    price: float  # rate + adj
    sell: float | None
    up_to: float | None  # inf where it is too large to be meant
    unit: str  # of up_to
    has_rate: bool


def number(value: Any, name: str, largest: float = _LARGEST_PRICE) -> float:
    """0 where it is left out. A table holds numbers as text, and a spreadsheet may have given them a decimal comma."""
    if isinstance(value, str):
        text = value.strip().casefold()
        # 1,500 may be either, but 0,125 and 12,5 cannot be thousands.
        sure = re.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))", text)
        value = {"": 0, "true": 1, "false": 0}.get(text, text.replace(",", ".") if sure else text.removesuffix("l"))
    try:
        found = float(0 if value is None else value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not abs(found) <= largest:
        raise BadRecord(f"{name} holds {quoted(value)}, which is not a number that a rate could have.")
    return found


def day(value: Any) -> date | None:
    """The API counts seconds from 1970, the bulk download milliseconds, and the export prints a date."""
    while isinstance(value, dict) and len(value) == 1:  # as {"$date": ...}
        (value,) = value.values()
    if re.fullmatch(r"[3-7]\d{4}([.,]\d*)?", str(value)):  # a spreadsheet's count of days
        return date(1899, 12, 30) + timedelta(int(str(value)[:5]))
    try:
        if not re.fullmatch(r"\d{9,}(\.\d*)?", str(value)):
            return read_time(str(value)).date()
        return date(1970, 1, 1) + timedelta(seconds=float(value) / (1000 if float(value) > 1e11 else 1))
    except (ValueError, OverflowError):
        return None


def numbers(record: Record, name: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    value = record[name]
    items = np.array(re.findall(r"[-+.\w]+", value) if isinstance(value, str) else value, dtype=object)
    if items.shape not in (shape, (math.prod(shape),)):
        wanted = "12 months of 24 hours" if len(shape) > 1 else "a value for each of 12 months"
        raise BadRecord(f"{name} must have {wanted}.")
    return np.array([number(item, name) for item in items.flat]).reshape(shape)


def structure(record: Record, name: str) -> list[list[Tier]]:
    """The tiers of each period. Empty where the record has no such rates."""
    periods = record.get(name, [])
    if not isinstance(periods, list):
        raise BadRecord(f"{name} must be a list of periods, each a list of tiers.")
    return [[_tier(tier, name) for tier in _tiers_of(period) or [{}]] for period in periods]


def _tiers_of(period: Any) -> list[Any]:
    if isinstance(period, dict):  # the bulk download wraps them, as {"energyRateTiers": [...]}
        period = next((tiers for key, tiers in period.items() if key.endswith("tiers")), [period])
    return period if isinstance(period, list) else [] if period is None else [period]


def _tier(tier: Any, name: str) -> Tier:
    if not isinstance(tier, dict):
        raise BadRecord(f'{name} has {quoted(tier)} where a tier such as {{"rate": 0.12}} must be.')
    if unknown := [key for key in tier.keys() - {"rate", "adj", "sell", "max", "unit"} if holds_figure(tier[key])]:
        raise BadRecord(f"a tier of {name} has {quoted(min(unknown))}. A tier has rate, adj, sell, max and unit.")
    price = number(tier.get("rate"), name) + number(tier.get("adj"), name)
    sell = None if tier.get("sell") in (None, "") else number(tier["sell"], name)
    up_to = number(tier.get("max"), name, math.inf)
    limit = None if up_to <= 0 else up_to if up_to < _LARGEST_PRICE else math.inf
    return Tier(price, sell, limit, str(tier.get("unit") or ""), has_rate=tier.get("rate") not in (None, ""))


def schedule(record: Record, name: str, shape: tuple[int, ...], of: str, periods: int) -> NDArray[np.int64]:
    """The period of ``of`` that holds at each time. A rate with one period needs none."""
    if name not in record and periods > 1:
        raise BadRecord(f"{of} has {periods} periods, but there is no {name} to say when each holds.")
    found = numbers(record, name, shape) if name in record else np.zeros(shape)
    if (wrong := ~np.isin(found, np.arange(periods))).any():
        raise BadRecord(f"{name} names the period {found[wrong][0]:g}, but {of} has only 0 to {periods - 1}.")
    return found.astype(np.int64)


def holds_figure(value: Any) -> bool:
    """Whether there is a number other than 0 anywhere in it."""
    waiting = [value]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            waiting += [part for key, part in item.items() if key != "max"]
        elif isinstance(item, list):
            waiting += item
        elif isinstance(item, str):
            if re.fullmatch(r"[-+\d.,\[\] ]*", item) and re.search("[1-9]", item):
                return True
        elif item and not isinstance(item, bool):
            return True
    return False
