"""Gives each tier on a peak to the window that it names."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from essdesign._errors import Fault
from essdesign.case.tariffs.peak_windows import PeakWindow
from essdesign.case.tariffs.tiers import ROUNDING, TierRow, peak_tiers
from essdesign.case.tariffs.times import MONTHS
from essdesign.formats.document import Row, collecting
from essdesign.formats.names import listed, quoted
from essdesign.formats.typed_money import Money


def with_tiers(windows: list[PeakWindow], tiers: list[TierRow], faults: list[Fault]) -> list[PeakWindow]:
    own: dict[PeakWindow, list[TierRow]] = {window: [] for window in windows}
    for tier in tiers:
        with collecting(faults):
            window = _named(tier.row, windows)
            _check_period(tier, window)
            own[window].append(replace(tier, months=tier.months & window.months))
    found = [replace(window, tiers=(*window.tiers, *typed)) for window, typed in own.items()]
    faults += (fault for window in found for fault in _below_zero(window))
    return found


def _named(row: Row, windows: list[PeakWindow]) -> PeakWindow:
    """One that was given no name goes by its times, as ``check`` shows it. An only one need not be named."""
    name, tariff = row.values.get("window"), quoted(row.values["tariff"])
    charged = [window for window in windows if window.by_month("price_per_mw").any() or window.tiers]
    found = [window for window in windows if window.name == name] if name else charged or windows
    if len(found) == 1:
        return found[0]
    names = listed([quoted(each) for each in dict.fromkeys(window.name for window in windows)], last="or")
    if not windows:
        message = f"{tariff} has no peak charge for this tier. Add a row of peak_charges, at a price of 0 if need be."
    elif not name:
        message = f"{tariff} has several peak charges, so this tier needs a window: {names}."
    elif found:
        message = f"{tariff} has {len(found)} windows called {quoted(name)}. Give one a window in peak_charges."
    else:
        message = f"window is {quoted(name)}, which is not a window of {tariff}. It may be {names}."
    raise row.error("window", message)


def _check_period(tier: TierRow, window: PeakWindow) -> None:
    row, period = tier.row, "year" if window.per_year else "month"
    start = f"the window {quoted(window.name)} has one peak a {period}"
    if window.per_year and not tier.months.all():
        raise row.error("months", f"{start}, so its tier cannot have months.")
    if isinstance(extra := row.values["extra_per_mw"], Money) and extra.period not in ("", period):
        raise row.error("extra_per_mw", f"{start}, but {row.spelling('extra_per_mw')} is a price per {extra.period}.")


def _below_zero(window: PeakWindow) -> Iterator[Fault]:
    price = window.by_month("price_per_mw")
    for tier in peak_tiers(window.tiers):
        price = price + tier.extra_per_mw
        if (below := price < -1000 * ROUNDING).any():
            month = int(below.argmax())
            falling = (each.row for each in reversed(window.tiers) if each.extra[month] < 0)
            row = next(row for row in falling if row.values["above_mw"] <= tier.above_mw)
            when = "" if np.array_equal(below, window.months) else f" in {MONTHS[month]}"
            yield row.fault(
                "extra_per_mw",
                f"this tier takes the price of the window {quoted(window.name)} to "
                f"{price[month] / 10 ** row.places_moved('extra_per_mw'):,.6g}{when}, and it may not go below 0. "
                "The extras add up: each is the step from the tier before.",
            )
            return
