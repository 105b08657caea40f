"""Multiplies the prices of a grid that are not among its own arrays."""

from dataclasses import replace

from essdesign.case.types import Grid, PeakCharge, WholeBill


def with_terms_times(grid: Grid, factor: float) -> Grid:
    """The minimums, the fees' part of buy_price, and the tiers on energy and on peaks. No other price changes."""
    return replace(
        grid,
        peak_charges=tuple(_with_tiers_times(charge, factor) for charge in grid.peak_charges),
        whole_bills=tuple(with_minimum_times(with_energy_times(bill, factor), factor) for bill in grid.whole_bills),
    )


def with_peak_times(charge: PeakCharge, factor: float) -> PeakCharge:
    """Its price and its tiers."""
    return replace(_with_tiers_times(charge, factor), price_per_mw=charge.price_per_mw * factor)


def with_energy_times(bill: WholeBill, factor: float) -> WholeBill:
    """What must follow its connection's buy_price."""
    tiers = tuple(replace(tier, extra_per_mwh=tier.extra_per_mwh * factor) for tier in bill.tiers)
    return replace(bill, buy_fee_per_mwh=bill.buy_fee_per_mwh * factor, tiers=tiers)


def with_minimum_times(bill: WholeBill, factor: float) -> WholeBill:
    return replace(bill, minimum_per_month=bill.minimum_per_month * factor)


def _with_tiers_times(charge: PeakCharge, factor: float) -> PeakCharge:
    return replace(charge, tiers=tuple(replace(tier, extra_per_mw=tier.extra_per_mw * factor) for tier in charge.tiers))
