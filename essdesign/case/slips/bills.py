"""Tiers, minimums and net metering that do less, or more, than they seem to."""

from collections.abc import Iterator

import numpy as np

from essdesign._errors import Fault
from essdesign.case.loaded import Loaded
from essdesign.case.tariffs.grid import days_a_year
from essdesign.case.tariffs.rate_tiers import tier_doubts
from essdesign.case.tariffs.tariff import Tariff
from essdesign.case.tariffs.tiers import TierRow
from essdesign.case.tariffs.times import month_days
from essdesign.case.tariffs.usual_import import UsualImport
from essdesign.case.types import Floats
from essdesign.formats.document import Row
from essdesign.formats.names import quoted

_LARGEST_USUAL_STEP = {"extra_per_mwh": 0.75, "extra_per_mw": 1.0}  # of the first tier's price
_MOST_MWH_FOR_A_DAY = 0.06  # of a home's allowance


def _connections(loaded: Loaded) -> Iterator[tuple[Tariff, UsualImport]]:
    case = loaded.case
    for at, _, tariff in loaded.connected:
        yield tariff, UsualImport(case.timeline, case.nodes, case.generators, case.grid, at)


def _typed_tiers(loaded: Loaded, tariff: Tariff, at: int) -> Iterator[tuple[TierRow, list[TierRow], Floats]]:
    """Each that has an effect, with those on the same thing, and the prices in its months before any of them."""
    month = loaded.calendar.month
    buying = loaded.case.grid.buy_price[:, at] - tariff.row.values.get("buy_fee_per_mwh", 0)
    groups = [(window.tiers, window.by_month("price_per_mw")[month]) for window in tariff.windows if window.tiers]
    for tiers, price in [(tariff.tiers, buying), *groups]:
        for tier in tiers:
            if tier.extra[month].any() and tier.typed:
                yield tier, list(tiers), price[tier.months[month]]


def _idle_rows(loaded: Loaded) -> Iterator[Fault]:
    for tariff in loaded.tariffs_used:
        typed = [*tariff.tiers, *(each for window in tariff.windows for each in window.tiers if each.typed)]
        for at, tier in enumerate(typed):
            if not tier.months[loaded.calendar.month].any():
                why = (
                    "its window bills none of its months"
                    if not tier.months.any()
                    else "the case has none of its months"
                )
                yield tier.row.fault("months", f"this tier has no effect: {why}.")
            elif tier.extra.any() and (
                twin := next((each for each in typed[:at] if each.row.values == tier.row.values), None)
            ):
                yield Fault(tier.row.place, f"this tier repeats the one at {twin.row.place}, and both are charged.")


def _extras(loaded: Loaded) -> Iterator[Fault]:
    for at, _, tariff in loaded.connected:
        for tier, others, prices in _typed_tiers(loaded, tariff, at):
            if prices.mean() > 0 and (doubt := _odd_extra(tier, others, float(prices.mean()), bool(np.ptp(prices)))):
                yield tier.row.fault(tier.extra_name, f"{tier.row.told(tier.extra_name, ',.10g')}, {doubt}")


def _odd_extra(tier: TierRow, others: list[TierRow], first: float, varies: bool) -> str:
    row, name, month = tier.row, tier.extra_name, tier.months.argmax()
    extra, scale, in_kilo = row.values[name], 10 ** row.places_moved(name), name in row.spelt
    lower = (each for each in others if _limit_key(each.row) < _limit_key(row))
    before = first + sum(each.extra[month] for each in lower)
    beside, unit = f"beside a price of {first / scale:,.6g}", "W" if tier.on_peak else "Wh"
    if not in_kilo and abs(extra) < first / 500:
        return f"which is next to nothing {beside}. If it is per k{unit}, name the field {_in_kilo(name)}."
    if in_kilo and abs(extra) > 10 * first:
        return f"which is very much {beside}. Is it in cents, or per M{unit}? Then divide it by 100, or write {name}."
    if extra > _LARGEST_USUAL_STEP[name] * first:
        about, digits, step = ("about ", 2, "") if varies else ("", 6, f": {(extra - before) / scale:,.6g}")
        return (
            f"so this tier costs {about}{(before + extra) / scale:,.{digits}g} in all. If {extra / scale:,.6g} is its "
            f"whole price, write the step from the tier before{step}."
        )
    if not tier.on_peak and before + extra < -1e-9 <= before:
        return f"which takes the price to {(before + extra) / scale:,.6g}, so using more pays. The extras add up."
    return ""


def _limit_key(row: Row) -> tuple[float, float]:
    values = row.values
    energy = values.get("above_mwh", 0) * (30 if values.get("per") == "day" else 1)
    return values.get("above_hours", 0), energy + values.get("above_mw", 0)


def _limits(loaded: Loaded) -> Iterator[Fault]:
    """A bill's upper tiers may well be out of reach, but hardly all of them, or any by far."""
    units = loaded.case.units
    for tariff, usual in _connections(loaded):
        tiers = [tier for tier, _, _ in _typed_tiers(loaded, tariff, usual.connection)]
        shares = {tier: _share_of_limit(tier, usual) for tier in tiers}
        for tier, share in shares.items():
            row, name = tier.row, "above_mw" if tier.on_peak else "above_mwh"
            if row.values.get("above_hours", 0) >= 24 * 31:
                yield row.fault("above_hours", f"{row.told('above_hours')}, but no month is longer than 744 hours.")
            elif not row.values.get(name) or share == 0:
                continue
            elif share < 0.1 or max(each for other, each in shares.items() if other.on_peak == tier.on_peak) < 1:
                most = (usual.peak_mw if tier.on_peak else usual.month_mwh)[tier.months].max()
                amount = units.power_text(most) if tier.on_peak else units.energy_text(most)
                cure = f" If it is in k{'W' if tier.on_peak else 'Wh'}, name the field {_in_kilo(name)}."
                yield row.fault(
                    name,
                    f"{row.told(name, ',.10g')}, but with nothing built a month takes at most {amount}, so this tier "
                    f"is not reached.{cure * (share < 0.1 and name not in row.spelt)}",
                )
            elif name == "above_mwh" and share > 10 and row.values[name] <= _MOST_MWH_FOR_A_DAY and not row.has("per"):
                message = f"{row.told(name)}, which a month passes in its first days."
                yield row.fault(name, f"{message} If that is a day's allowance, add per: day. If not, per: month.")


def _in_kilo(name: str) -> str:
    return name.replace("_mw", "_kw")


def _share_of_limit(tier: TierRow, usual: UsualImport) -> float:
    """The most that any month takes of it."""
    values = tier.row.values
    if tier.on_peak:
        used, limit = usual.peak_mw, np.full(12, values["above_mw"])
    else:
        days: Floats = month_days() if values.get("per") == "day" else np.ones(12)
        used, limit = usual.month_mwh, values.get("above_mwh", 0) * days + values.get("above_hours", 0) * usual.peak_mw
    return float(np.divide(used, limit, out=np.full(12, np.inf), where=limit > 0)[tier.months].max())


def _idle_minimums(loaded: Loaded) -> Iterator[Fault]:
    for tariff in loaded.tariffs_used:
        fixed = tariff.fixed_charge_per_month(days_a_year(loaded.case.timeline))
        if 0 < tariff.row.values.get("minimum_per_month", 0) < fixed:
            yield tariff.row.fault(
                "minimum_per_month",
                f"{tariff.row.told('minimum_per_month')}, but the fixed charge of {fixed:,.2f} counts towards it and "
                "is more. If the minimum is on top of the fixed charge, give their sum.",
            )


def _idle_netting(loaded: Loaded) -> Iterator[Fault]:
    case = loaded.case
    for _, row, tariff in (each for each in loaded.connected if each[2].netting):
        start = f"{quoted(tariff.row.values['id'])} has netting, but"
        if row.values.get("export_mw") == 0:
            name = row.spelling("export_mw")
            yield row.fault("export_mw", f"{start} {name} is 0, so there is no export to net. Give the real limit.")
        elif case.sales_limit != "none" and not len(case.generators.ids) and case.nodes.demand_mw.min() >= 0:
            yield tariff.row.fault(
                "netting",
                f"{start} with no generators nothing can be exported. If a store's exports are netted too, set "
                "settings.sales_limit to none.",
            )


def _part_years(loaded: Loaded) -> Iterator[Fault]:
    """Credit moves from summer to winter, so readings that end in mid-year misprice it. Sample weeks are not meant."""
    timeline = loaded.case.timeline
    year = timeline.year_of_month[timeline.months.of_step[timeline.future_of_step == 0]]
    days = np.bincount(year) * timeline.step_hours / 24
    if len(timeline.periods) > len(timeline.probabilities) or days.sum() < 28 or days[-1] > 330:
        return
    for tariff in (each for each in loaded.tariffs_used if each.netting == "year"):
        yield tariff.row.fault(
            "netting",
            f"netting is by the year, but the case's {'last' if len(days) > 1 else 'only'} year has {days[-1]:.0f} "
            "days, which are settled with no credit from the other seasons. Give it whole years of readings, or cut "
            "them with settings.start and settings.steps.",
        )


def _utility_rates(loaded: Loaded) -> Iterator[Fault]:
    days = days_a_year(loaded.case.timeline)
    for tariff, usual in _connections(loaded):
        if (rate := tariff.rate) is None:
            continue
        row, title = tariff.row, f"the rate {quoted(rate.name)}"
        doubts = list(tier_doubts(rate, loaded.calendar, usual)) if tariff.tiered_rate else []
        assured = 12 * max(tariff.minimum_per_month(days), tariff.fixed_charge_per_month(days))
        if rate.minimum_a_year > assured + 0.005 and not row.has("minimum_per_month"):
            doubts.append(
                f"has a minimum yearly bill of {rate.minimum_a_year:,.2f}, which is modelled only under netting: year. "
                f"If the months are much alike, minimum_per_month: {rate.minimum_a_year / 12:.2f} comes close."
            )
        if rate.nets and not tariff.netting and loaded.case.grid.export_mw[usual.connection]:
            doubts.append(
                "names net metering, under which exports cancel imports. That applies only if the tariff has "
                "netting: month, or netting: year where credit is carried to a yearly true-up. Without it, generation "
                "saves less than under net metering, and storage more."
            )
        yield from (row.fault("urdb", f"{title} {doubt}") for doubt in doubts)
        recorded = (len({each.price for each in tiers}) > 1 for tiers in rate.energy.used().values())
        if tariff.tiers and tariff.tiered_rate and any(recorded):
            yield Fault(tariff.tiers[0].row.place, f"{title} has tiers already, and this is added to them.")


CHECKS = (_idle_rows, _extras, _limits, _idle_minimums, _idle_netting, _part_years, _utility_rates)
