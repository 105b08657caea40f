"""Seeded synthetic cases with tiers, minimums, netting and modules, whose limits lie near what each meter takes."""

import calendar
from datetime import datetime
from itertools import count
from random import Random
from statistics import fmean

from tests.random_cases import GROUPS, Maker
from tests.random_life import LifeMaker, directions

MOST_DIRECTIONS = 70  # with tiers and surpluses to choose too, the reference solves these in about a second
MONTH_HOURS = 730
PRICE = 70  # about what a MWh costs in these cases
_HOW_OFTEN = {"stores": 0.5, "projects": 0.3, "tariffs": 0.7, "outages": 0.1, "limits": 0.2}


def random_bills(seed, groups=GROUPS):
    """As ``random_case``, in ordinary units, over two months or more."""
    cases = (_any_size(f"{seed} {attempt}", groups) for attempt in count())
    return next(case for case in cases if directions(case) <= MOST_DIRECTIONS)


def _any_size(seed, groups):
    maker = _MonthsMaker(seed)
    case = maker.mixed([group for group in groups if maker.chance(_HOW_OFTEN[group])])
    maker.stretch_stores(case)
    return with_whole_bills(maker, case)


def random_billed_life(seed, groups=GROUPS):
    maker = LifeMaker(f"bills {seed}")
    cases = (_any_size(f"life {seed} {attempt}", groups) for attempt in count())
    case = maker.life(next(case for case in cases if directions(case) * maker.years <= 1.5 * MOST_DIRECTIONS))
    for tariff in case["tariffs"]:
        if "minimum_per_month" in tariff:
            maker.trend(0.3, f"tariffs.{tariff['id']}.minimum_per_month", -0.3, 0.3)
    return case | ({"trends": maker.trends} if maker.trends else {})


class _MonthsMaker(Maker):
    """Hours round the turn of a month, short periods that lie months apart, or an unbroken run of very long steps."""

    def __init__(self, seed):
        super().__init__(f"bills {seed}")
        self.random = Random(f"months of bills {seed}")
        self.nodes = [f"N{number}" for number in range(self.random.choice([1, 1, 1, 2, 2, 3]))]
        shape = self.random.choice(["hours", "periods", "periods", "long steps"])
        self.over_months = shape == "periods"
        if self.over_months:
            self.step_minutes, self.steps = self.random.choice([(360, 300), (720, 240), (720, 800), (1440, 500)])
        elif shape == "long steps":
            days, self.steps = self.random.choice([(5, 14), (7, 16), (10, 12), (12, 18), (20, 22)])
            self.step_minutes = 1440 * days
        self.start = datetime(2024, self.random.choice([2, 3, 7]), 1) - self.after(self.random.randint(1, 3))
        if shape != "hours" and self.chance(0.5):
            self.start = datetime(2024, self.random.randint(1, 12), self.random.choice([1, 12, 20]))
        self.worth = 40_000 * 60 / self.step_minutes

    def samples(self):
        """Some share a month, and some lie on each side of the first one's anniversary."""
        firsts = set(self.random.sample(range(0, self.steps - 4, 4), self.random.randint(2, 4)))
        year = 364 * 1440 // self.step_minutes // 4 * 4
        firsts |= {min(firsts) + later for later in (4, year - 4, year + 8) if self.chance(0.5)}
        firsts = sorted(first for first in firsts if first < self.steps - 4)
        return [self.period(first, first + self.random.randint(2, 4)) for first in firsts]

    def stretch_stores(self, case):
        """So that a store still matters where a step lasts days."""
        factor = max(self.step_minutes // 480, 1)
        for row in (case["settings"], *case["storage_types"], *case.get("sites", [])):
            grown = ("max_energy_mwh", "min_energy_mwh", "energy_mwh", "fixed_cost", "power_cost_per_mw", "budget")
            row |= {name: row[name] * factor for name in grown if name in row}
            row |= {name: row[name] / factor**2 for name in ("self_discharge_per_hour",) if name in row}


def with_whole_bills(maker, case):
    """Puts the case's nodes behind meters, with engines and solar that can take a month to either side of a limit."""
    if "grid" not in case:
        case["grid"] = [{"node": "N0", "tariff": "A"}]
    demands = {node["id"]: _mean_demand(case, node) for node in case["nodes"]}
    for row in case.setdefault("generators", []):
        if "capacity_mw" in row and maker.chance(0.8):
            row["capacity_mw"] = maker.between(0.3, 1.5) * demands[row["node"]]
            row |= {"min_mw": min(row["min_mw"], row["capacity_mw"] / 2)} if "min_mw" in row else {}
    tariffs = {
        node: row["tariff"] for row in case["grid"] for node in (demands if row["node"] == "all" else [row["node"]])
    }
    for node in tariffs:
        case["generators"] += _own_supply(maker, node, demands[node])
    for tariff in case["tariffs"]:
        if metered := [demands[node] for node, name in tariffs.items() if name == tariff["id"]]:
            _Terms(maker, case, tariff, fmean(metered)).add()
    for row in (*case["storage_types"], *case.get("sites", [])):
        largest = next(kind for kind in case["storage_types"] if kind["id"] == row.get("type", row.get("id")))
        row |= maker.maybe(
            0.45 if row is largest else 0.2, module_mwh=maker.between(0.05, 0.45) * largest["max_energy_mwh"]
        )
    return case | {"series": maker.series}


def _mean_demand(case, node):
    rows = [row for row in case.get("series", []) if row["id"] == node.get("demand_profile")]
    return float(f"{node['demand_mw'] * max(fmean(rows[0]['values']) if rows else 1, 0.2):.3g}")


def _own_supply(maker, node, mw):
    if maker.chance(0.55):
        size, cost = maker.between(0.4, 1.6) * mw, maker.between(0.5, 1.4) * PRICE
        yield {"id": f"Engine{node}", "node": node, "capacity_mw": size, "cost_per_mwh": cost}
    if maker.chance(0.6):
        solar = {"id": f"Solar{node}", "node": node, "profile": maker.new_series("shape", 0, 1)}
        new = {"max_new_mw": maker.between(1, 4) * mw, "capacity_cost_per_mw": maker.between(0.3, 1.2) * 4380 * PRICE}
        yield solar | (new if maker.chance(0.7) else {"capacity_mw": maker.between(0.8, 2.5) * mw})


class _Terms:
    """One tariff's, for meters with a mean demand of ``mw``."""

    def __init__(self, maker, case, tariff, mw):
        self.maker, self.case, self.tariff, self.mw = maker, case, tariff, mw

    def add(self):
        maker, tariff = self.maker, self.tariff
        if maker.chance(0.55):
            self.net()
        tariff |= maker.maybe(0.3, buy_fee_per_mwh=maker.between(-8, 40))
        if maker.chance(0.5):
            tariff["minimum_per_month"] = maker.between(0.02, 0.9) * self.mw * MONTH_HOURS * PRICE
        rows = [self.block() for _ in range(maker.random.choice([0, 1, 1, 2, 3]))] + [*self.peak_tiers()]
        if rows:
            self.case.setdefault("tariff_tiers", []).extend({"tariff": tariff["id"], **row} for row in rows)

    def rows(self, table):
        return [row for row in self.case.get(table, []) if row["tariff"] == self.tariff["id"]]

    def net(self):
        maker, tariff = self.maker, self.tariff
        if "price" in tariff:
            tariff["buy_price"] = tariff.pop("price")
            del tariff["buy_markup"], tariff["sell_markdown"]
        for band in self.rows("tariff_bands"):
            band.pop("sell_price", None)
        tariff["netting"] = maker.random.choice(["month", "year"])
        paid = maker.between(10, 60)
        tariff["sell_price"] = maker.random.choice([0, paid, paid, paid, maker.between(60, 110), -maker.between(1, 30)])

    def months(self):
        first, count = self.maker.random.randrange(12), self.maker.random.randint(4, 9)
        names = (calendar.month_abbr[month % 12 + 1] for month in (first, first + count))
        return self.maker.maybe(0.25, months="-".join(names))

    def block(self):
        maker, mwh = self.maker, self.maker.between(0.05, 1) * self.mw * MONTH_HOURS
        kind = maker.random.choice(["rising", "falling", "hours of use"])
        limit = {"above_mwh": mwh / 30, "per": "day"} if maker.chance(0.3) else {"above_mwh": mwh}
        if kind == "hours of use":
            limit = (limit | {"above_mwh": limit["above_mwh"] / 3}) if maker.chance(0.3) else {}
            limit["above_hours"] = maker.between(0.15, 0.8) * MONTH_HOURS
        extra = maker.between(0.1, 0.8) * PRICE
        return {**limit, "extra_per_mwh": extra if kind == "rising" else -extra, **self.months()}

    def peak_tiers(self):
        maker, windows = self.maker, {}
        for place, row in enumerate(self.rows("peak_charges")):
            windows.setdefault(row.setdefault("window", f"Own{place}"), []).append(row)
        for name, rows in windows.items():
            price = min(row["price_per_mw"] for row in rows)
            for _ in range(maker.random.choice([0, 1, 1, 2])):
                extra = price * (maker.between(0.3, 2) if maker.chance(0.4) else -maker.between(0.2, 0.5))
                months = {} if rows[0].get("per") == "year" else self.months()
                yield {"window": name, "above_mw": maker.between(0.1, 1.3) * self.mw, "extra_per_mw": extra, **months}
