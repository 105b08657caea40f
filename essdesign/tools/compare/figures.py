"""The figures of a comparison, as compare.json holds them: in MW and MWh, with the best quote first."""

import math
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from essdesign._version import __version__
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.report.views.table import count
from essdesign.result.assets import Asset, new_assets, new_storage, new_totals, sized_site
from essdesign.result.backup import backup_rows
from essdesign.result.bills import bills
from essdesign.result.operated import as_operated, years_run
from essdesign.result.outcome import Audited, Outcome
from essdesign.result.years import outcome_in
from essdesign.tools.compare.money import common_term, gain, present_worth
from essdesign.tools.compare.plans import Quote, storage_cost, types_to_compare

Row = dict[str, Any]


def does_anything(outcome: Outcome) -> bool:
    """Whether it differs from the baseline: it builds, or keeps the stores that stand ready for a blackout."""
    case, best = outcome.case, outcome.best
    return bool(best and (new_assets(case, best.plan) or (case.has_guarantee and best.plan.built.any())))


def ranked(quotes: list[Quote]) -> list[Quote]:
    """All are set against one plan over one term, so the least cost is the highest NPV."""
    return sorted(quotes, key=lambda quote: quote.outcome.best.total_cost if quote.outcome.best else math.inf)


def figures_of(no_storage: Outcome, quotes: list[Quote]) -> Row:
    of = _Figures(no_storage, quotes)
    case = of.case
    against = None if no_storage.best is None else "no_storage" if does_anything(no_storage) else "nothing"
    return {
        "format": 1,
        "version": __version__,
        "case": case.name,
        "inputs_sha256": case.inputs_sha256,
        "currency": case.currency,
        "years": of.years,
        "discount_rate": case.discount_rate,
        "present_worth": present_worth(case, of.years),
        "bill_year": of.year,
        "against": against,
        "needs_storage_for_backup": case.has_guarantee and not no_storage.case.has_guarantee,
        "nothing": of.nothing(),
        "no_storage": of.row(no_storage, no_storage),
        "quotes": [
            {"type": quote.type, **of.row(quote.outcome, no_storage), "nearest_to_paying": quote.is_token}
            | {"message": _message(quote) or None}
            | {"larger": quote.larger and {"type": quote.type, **of.row(quote.larger, no_storage)}}
            for quote in ranked(quotes)
        ],
    }


def _message(quote: Quote) -> str:
    """Its run speaks as if this quote were all that the case offers."""
    outcome, name = quote.outcome, quote.type
    message = outcome.message
    if outcome.opening:
        message = f"With {name} as the only new storage{message.removeprefix(outcome.opening)}"
    lacks, case = outcome.lost_blackout and outcome.lost_blackout.stores_lack, outcome.case
    own = types_to_compare(case)[name]
    if lacks and case.sites.module_mwh[own].all():
        most, field = count(int(case.sites.max_modules[own].max()), "module"), "max_modules"
    elif lacks == "energy":
        most = case.units.energy_text(case.sites.max_energy_mwh[own].max())
        field = "max_energy_kwh" if case.typed_in_kw else "max_energy_mwh"
    else:
        return message
    return f"{message} {name} is limited to {most} at a site: raise its {field}."


class _Figures:
    def __init__(self, no_storage: Outcome, quotes: list[Quote]) -> None:
        self.case, self.no_storage = quotes[0].outcome.case, no_storage
        self.found = [each for each in (*(quote.outcome for quote in quotes), no_storage) if each.best]
        self.years = common_term(self.case, [each.audited for each in self.found])
        self.year = self.case.life.build_years[0] if self.case.life else None

    def nothing(self) -> Row | None:
        if (baseline := self.no_storage.baseline) is None:
            return None
        row = self._running(self.no_storage, baseline) | {"operated": None}
        for outcome in self.found:
            if outcome.operated and (operation := outcome.operated.baseline):
                return row | {"operated": self._running(outcome, operation.priced, operated=True)}
        return row

    def row(self, outcome: Outcome, other: Outcome) -> Row:
        row: Row = {"status": outcome.status, "message": outcome.message or None}
        if outcome.best is None:
            return row | {"longest_blackout_hours": outcome.lost_blackout and outcome.lost_blackout.longest_hours}
        row |= _built(self.case, outcome.best.plan)
        row |= {"backup": backup_rows(outcome.case, outcome.best)}
        row |= {"doubt": None if outcome.lower_bound is None else outcome.doubt}
        row |= self._running(outcome, outcome.best) | self._money(outcome, other.best, row["price"])
        if outcome.operated is None:
            return row | {"operated": None}
        real, operation = as_operated(outcome), outcome.operated.plan
        theirs = (other.operated.plan.priced if other.operated else None) if does_anything(other) else real.baseline
        operated = self._running(outcome, real.audited, operated=True) | self._money(real, theirs, row["price"])
        breaches = [asdict(breach) for breach in operation.breaches if breach.is_grave]
        operated["backup"] = backup_rows(outcome.case, operation.priced, years_run(outcome))
        return row | {"operated": operated | {"keeps_limits": operation.keeps_limits, "breaches": breaches}}

    def _money(self, outcome: Outcome, other: Audited | None, price: float) -> Row:
        best = outcome.audited
        own, cost = gain(outcome, best, other, self.years), storage_cost(self.case, best.plan)
        # Upkeep, renewals, grants and tax are all shares of the price.
        even = price * (1 + own["saving"] / cost) if other and cost > 0 else None
        return own | {"break_even_price": even, "whole_plan": gain(outcome, best, outcome.baseline, self.years)}

    def _running(self, outcome: Outcome, run: Audited, *, operated: bool = False) -> Row:
        year = outcome_in(Outcome(self.case, outcome.options, "", "", 0.0, "optimal", run), self.year)
        months: Counter[str] = Counter()
        if not (operated and self.year and self.year not in years_run(outcome)):  # else the schedule is not its own
            for bill in bills(year.case, year.audited.schedule):
                months[bill["month"]] += bill["total"]
        return {
            "total_cost": run.total_cost,
            "running_cost": year.audited.running_cost,
            "bill": sum(months.values()) if months else None,
            "bills": dict(months),
        }


def _built(case: Case, plan: Plan) -> Row:
    sites, assets, totals = case.sites, new_assets(case, plan), new_totals(case, plan)
    stores = new_storage(case, plan)
    at, own = [asset.place for asset in stores if asset.kind == "site"], {asset.index for asset in stores}

    def added(asset: Asset) -> Row:
        sized = {"id": asset.id, "kind": asset.kind, "added_mw": plan.sizes[asset.index, 0]}
        return sized | {"price": asset.price, "first_year": asset.first_year}

    lives, module = {asset.lifetime_years for asset in stores}, sites.module_mwh[at]
    has_room = (sites.min_energy_mwh < sites.max_energy_mwh)[at]
    return {
        "modules": round((plan.energy_mwh[at] / module).sum()) if at and module.all() else None,
        "energy_mwh": totals["energy_mwh"],
        "power_mw": totals["power_mw"],
        "lifetime_years": lives.pop() if len(lives) == 1 else None,
        "price": sum((asset.price for asset in stores), 0.0),
        "is_rented": any(asset.price and math.isnan(asset.lifetime_years) for asset in stores),
        "at_largest_size": bool((np.isclose(plan.energy_mwh, sites.max_energy_mwh, 1e-4, 0)[at] & has_room).any()),
        "sites": [sized_site(case, plan, site) for site in at],
        "plant_lines": [added(asset) for asset in stores if asset.kind == "line"],
        "also_built": [added(asset) for asset in assets if asset.index not in own],
    }
