"""A period's tiers as the blocks of a bill, each with the limit at which it ends."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from essdesign.formats.names import quoted
from essdesign.formats.urdb.values import KW_IN_A_HORSEPOWER, BadRecord, Tier

_ENERGY_UNIT = re.compile(r"kwh(?:(?: ?/ ?| per )(kw|kva|hp))?(?:[ /_-]*(?:per )?(?:(daily|day)|month|monthly))?")


class Limit(NamedTuple):
    """In kWh, or in a demand charge's own unit."""

    size: float
    of_peak: bool = False  # the size is in hours, for each kW of the month's peak
    daily: bool = False

    def at(self, days: float, peak_kw: float) -> float:
        return self.size * (peak_kw if self.of_peak else 1) * (days if self.daily else 1)


_ENDLESS = Limit(math.inf)


@dataclass(frozen=True)
class Block:
    tier: Tier
    up_to: Limit
    unit: str = ""  # of its limit, as the record has it
    within: Limit = _ENDLESS  # the hours of use that it is a part of, and that end it if they come first


def demand_blocks(tiers: list[Tier]) -> list[Block]:
    """Raises BadRecord."""
    return _checked([Block(tier, Limit(tier.up_to or math.inf)) for tier in tiers])


def energy_blocks(tiers: list[Tier]) -> list[Block]:
    """As in SAM, a tier in kWh/kW that has tiers in kWh after it only heads them. Raises BadRecord."""
    if len({tier.price for tier in tiers}) == 1:
        return [Block(tiers[0], _ENDLESS)]
    units = list(_units(tiers))
    limits = [_limit(tier, unit) for tier, unit in zip(tiers, units, strict=True)]
    blocks, within = [], _ENDLESS
    for at, (tier, unit, limit) in enumerate(zip(tiers, units, limits, strict=True)):
        # The database fills in kWh on a last tier with no limit, where it says nothing.
        divided = at + 1 < len(tiers) and not limits[at + 1].of_peak and (at + 2 < len(tiers) or not tier.has_rate)
        if limit.of_peak and divided:
            within = limit
        else:
            within = _ENDLESS if limit.of_peak else within
            blocks.append(Block(tier, limit, unit, within))
    return _checked(blocks)


def _units(tiers: list[Tier]) -> Iterator[str]:
    """A tier with none has that of the priced tier before it."""
    before = "kWh"
    for tier in tiers:
        yield tier.unit or before
        before = (tier.unit or before) if tier.has_rate else "kWh"


def _limit(tier: Tier, typed: str) -> Limit:
    unit = _ENERGY_UNIT.fullmatch(typed.strip().casefold())
    if unit is None and tier.up_to is None:
        return _ENDLESS
    if unit is None:
        raise BadRecord(f"a limit in {quoted(typed)}, and not in kWh, kWh/kW, kWh/kVA or kWh/hp, each perhaps daily")
    size = (tier.up_to or math.inf) / (KW_IN_A_HORSEPOWER if unit[1] == "hp" else 1)
    return Limit(size, bool(unit[1]), bool(unit[2]))


def _checked(blocks: list[Block]) -> list[Block]:
    """Without those that come after one with no end."""
    for at, (block, after) in enumerate(pairwise(blocks)):
        same_price = all(each.tier.price == block.tier.price for each in blocks[at:] if each.tier.has_rate)
        if math.isinf(block.up_to.size) and (block.within == after.within or math.isinf(block.within.size)):
            if block.tier.up_to is None and not same_price:
                raise BadRecord("a tier with no max before one of another price")
            return blocks[: at + 1]
        alike = block.within == after.within and block.up_to[1:] == after.up_to[1:]
        if alike and after.up_to.size <= block.up_to.size and at + 2 < len(blocks) and not same_price:
            raise BadRecord(
                f"a max of {after.tier.up_to:,.10g} after one of {block.tier.up_to:,.10g}, where each must count from 0"
            )
    return blocks


def steps(blocks: list[Block], days: float = 1, peak_kw: float = 1) -> Iterator[tuple[Limit, float, float]]:
    """Each limit that a month with this peak can pass, with the prices below and above it. The last price goes on."""
    reached, before = Limit(0), None
    for block in blocks:
        end = min(block.up_to, block.within, key=lambda limit: limit.at(days, peak_kw))
        if block is blocks[-1] or end.at(days, peak_kw) > reached.at(days, peak_kw):
            if before and before.tier.price != block.tier.price and math.isfinite(reached.size):
                yield reached, before.tier.price, block.tier.price
            reached, before = end, block
