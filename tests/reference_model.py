"""The model written out a step at a time, as docs/model.md words it: the independent source of expected values.

It shares nothing with essdesign, not even the loader. It reads the plain data of a case with inline series on a fixed
clock, and has an angle at every node and a binary for every direction.
"""

import calendar
import math
from collections import defaultdict
from datetime import datetime, timedelta

import highspy

INF = math.inf
FAR_MW = 4000  # beyond any flow of a bounded test case


def best_cost(data, *, build=True):
    """The least yearly cost: inf where the case is infeasible, -inf where unbounded. ``build=False``: the baseline."""
    model = _Model(data, build, FAR_MW)
    cost = model.solve()
    if math.isfinite(cost) and any(model.highs.val(flow) > FAR_MW / 4 for flow in model.exchanges):
        return -INF if _Model(data, build, 2 * FAR_MW).solve() < cost - 1e-6 * abs(cost) else cost
    return cost


class _Model:
    def __init__(self, data, build, far_mw):
        self.data, self.far_mw = defaultdict(list, data), far_mw
        self.settings = data["settings"]
        self.hours = self.settings["step_minutes"] / 60
        self.start = datetime.fromisoformat(self.settings["start"])
        self.highs = highspy.Highs()
        self.highs.silent()
        self.costs, self.prices, self.exchanges = [], [], []
        self.sites = [self.site(row, build) for row in self.site_rows()]
        self.added = {line["id"]: self.upgrade(line, build) for line in self.data["lines"]}
        if "budget" in self.settings:
            self.require(self.total(self.prices) * 1e-4 <= self.settings["budget"] * 1e-4)
        if "max_sites" in self.settings:
            self.require(self.total(site["z"] for site in self.sites) <= self.settings["max_sites"])
        for future in self.data["futures"] or [{"id": None, "probability": 1}]:
            for steps, times_a_year in self.periods():
                self.period(future["id"], steps, times_a_year * future["probability"])

    def solve(self):
        options = {"mip_rel_gap": 1e-8, "mip_feasibility_tolerance": 1e-8, "threads": 1}
        for name, value in options.items():
            self.highs.setOptionValue(name, value)
        self.highs.resetThreadScheduler(True)
        self.highs.minimize(self.total(self.costs) * 1e-3)
        self.highs.resetThreadScheduler(True)
        status = self.highs.getModelStatus().name
        assert status in ("kOptimal", "kInfeasible"), status
        return self.highs.getObjectiveValue() * 1e3 if status == "kOptimal" else INF

    def between(self, low, high):
        return self.highs.addVariable(low, high)

    def require(self, rule):
        self.highs.addConstr(rule)

    def total(self, terms):
        return sum(terms, self.between(0, 0) * 1.0)

    def one_way(self, inward, outward):
        way = self.highs.addBinary()
        self.require(inward <= self.far_mw * way)
        self.require(outward <= self.far_mw * (1 - way))

    def pay(self, price, lifetime, upkeep=0):
        rate = self.settings.get("discount_rate", 0)
        annuity = 1 if lifetime is None else rate / (1 - (1 + rate) ** -lifetime) if rate else 1 / lifetime
        self.prices.append(price)
        self.costs.append((annuity + upkeep) * price)

    def site_rows(self):
        own = {(row["node"], row["type"]): row for row in self.data["sites"]}
        for node in self.data["nodes"]:
            for kind in self.data["storage_types"]:
                row = own.get((node["id"], kind["id"]))
                if kind.get("everywhere", True) if row is None else row.get("allowed", True):
                    yield kind | (row or {}) | {"node": node["id"]}

    def site(self, row, build):
        z, size, rating = self.highs.addBinary(), self.between(0, INF), self.between(0, INF)
        self.require(size >= row.get("min_energy_mwh", 0) * z)
        self.require(size <= row["max_energy_mwh"] * z)
        if "energy_mwh" in row or not build:
            self.require(size == row.get("energy_mwh", 0))
        price = row.get("fixed_cost", 0) * z + row.get("energy_cost_per_mwh", 0) * size
        self.pay(price + row.get("power_cost_per_mw", 0) * rating, row.get("lifetime_years"), row.get("upkeep_rate", 0))
        return row | {"z": z, "size": size, "rating": rating}

    def upgrade(self, line, build):
        if not build or "max_upgrade_mw" not in line:
            return 0
        z, added = self.highs.addBinary(), self.between(0, INF)
        self.require(added <= line["max_upgrade_mw"] * z)
        price = line.get("upgrade_fixed_cost", 0) * z + line.get("upgrade_cost_per_mw", 0) * added
        self.pay(price, line.get("upgrade_lifetime_years"))
        return added

    def periods(self):
        whole = {"start": self.settings["start"], "hours": self.settings["steps"] * self.hours}
        rows = self.data["periods"] or [whole]
        covered = sum(row.get("weight", 1) * row["hours"] for row in rows)
        for row in rows:
            first = round((datetime.fromisoformat(row["start"]) - self.start) / timedelta(hours=self.hours))
            scale = 1 if covered in (8760, 8784) else 8760 / covered
            yield range(first, first + round(row["hours"] / self.hours)), row.get("weight", 1) * scale

    def period(self, future, steps, weight):
        series = {row["id"]: row["values"] for row in self.data["series"] if "future" not in row}
        series |= {row["id"]: row["values"] for row in self.data["series"] if row.get("future") == future}
        levels = ends = [site.get("initial_fill", 0.5) * site["size"] for site in self.sites]
        peaks = {}
        for step in steps:
            now = _Step(self, {name: values[step] for name, values in series.items()}, step, weight)
            levels = [now.store(site, level) for site, level in zip(self.sites, levels, strict=True)]
            now.network(peaks)
        for level, end in zip(levels, ends, strict=True):
            self.require(level == end)


class _Step:
    def __init__(self, model, series, step, weight):
        self.model, self.series, self.weight = model, series, weight
        self.time = model.start + timedelta(hours=step * model.hours)
        self.supply = {node["id"]: [] for node in model.data["nodes"]}
        self.central_angle = model.between(-INF, INF)
        most = math.radians(model.settings.get("max_angle_deg", INF))
        self.base = model.settings.get("base_mva", 100)
        self.angle = {node: model.between(-most * self.base, most * self.base) for node in self.supply}  # × base

    def value(self, given):
        return self.series[given] if isinstance(given, str) else given

    def spend(self, price, power):
        self.model.costs.append(self.weight * self.model.hours * self.value(price) * power)

    def store(self, site, before):
        model, each_way = self.model, math.sqrt(site.get("round_trip_efficiency", 1))
        stored_in, given_out = site.get("charge_efficiency", each_way), site.get("discharge_efficiency", each_way)
        charge = model.between(0, site.get("max_charge_mw", INF))
        discharge = model.between(0, site.get("max_discharge_mw", INF))
        level, kept = model.between(0, INF), (1 - site.get("self_discharge_per_hour", 0)) ** model.hours
        model.require(level == kept * before + (stored_in * charge - discharge * (1 / given_out)) * model.hours)
        model.require(level <= site["size"])
        model.require(charge <= site["rating"])
        model.require(discharge <= site["rating"])
        model.require((charge + discharge * (1 / given_out)) * site.get("min_duration_hours", 1) <= site["size"])
        model.one_way(charge, discharge)
        self.spend(site.get("wear_cost_per_mwh", 0), discharge)
        self.supply[site["node"]].append(discharge - charge)
        return level

    def network(self, peaks):
        model, data = self.model, self.model.data
        available = sum(self.generator(row) for row in data["generators"])
        for line in data["lines"]:
            self.line(line)
        nodes_of = {"all": list(self.supply)}
        sales = [
            self.grid(row, node, peaks) for row in data["grid"] for node in nodes_of.get(row["node"], [row["node"]])
        ]
        if model.settings.get("sales_limit") != "none" and available < INF:
            model.require(model.total(sales) <= available)
        for node in data["nodes"]:
            demand = node.get("demand_mw", 0) * self.value(node.get("demand_profile", 1))
            if "unserved_cost_per_mwh" in model.settings:
                unserved = model.between(0, max(demand, 0))
                self.spend(model.settings["unserved_cost_per_mwh"], unserved)
                self.supply[node["id"]].append(unserved)
            model.require(model.total(self.supply[node["id"]]) == demand)

    def generator(self, row):
        available = row.get("capacity_mw", INF) * self.value(row.get("profile", 1))
        output = self.model.between(row.get("min_mw", 0), available)
        self.spend(row.get("cost_per_mwh", 0), output)
        self.supply[row["node"]].append(output)
        return available

    def line(self, line):
        model, flow = self.model, self.model.between(-INF, INF)
        if "capacity_mw" in line:
            model.require(flow <= line["capacity_mw"] + model.added[line["id"]])
            model.require(-flow <= line["capacity_mw"] + model.added[line["id"]])
        if "reactance_pu" in line:
            shift = math.radians(line.get("phase_shift_deg", 0)) * self.base
            model.require(flow * line["reactance_pu"] == self.angle[line["from"]] - self.angle[line["to"]] - shift)
        self.supply[line["from"]].append(-flow)
        self.supply[line["to"]].append(flow)

    def grid(self, row, node, peaks):
        model = self.model
        tariff = next(tariff for tariff in model.data["tariffs"] if tariff["id"] == row["tariff"])
        bought, sold = model.between(0, row.get("import_mw", INF)), model.between(0, row.get("export_mw", INF))
        model.one_way(bought, sold)
        model.exchanges += [bought, sold]
        buy_price, sell_price = self.prices(tariff)
        self.spend(buy_price, bought)
        self.spend(-sell_price, sold)
        if "reactance_pu" in row:
            model.require((bought - sold) * row["reactance_pu"] == self.central_angle - self.angle[node])
        month = self.time.year, self.time.month
        if (node, month) not in peaks:
            peaks[node, month] = model.between(0, INF)
        model.require(bought <= peaks[node, month])
        share = model.hours / (24 * calendar.monthrange(*month)[1])
        model.costs.append(tariff.get("peak_charge_per_mw_month", 0) * share * self.weight * peaks[node, month])
        self.supply[node].append(bought - sold)
        return sold

    def prices(self, tariff):
        buy, sell = self.value(tariff.get("buy_price", 0)), self.value(tariff.get("sell_price", 0))
        if "price" in tariff:
            price = self.value(tariff["price"])
            buy = price + tariff.get("buy_markup", 0) * abs(price)
            sell = price - tariff.get("sell_markdown", 0) * abs(price)
        for band in self.model.data["tariff_bands"]:
            if band["tariff"] == tariff["id"] and self.inside(band):
                buy, sell = band.get("buy_price", buy), band.get("sell_price", sell)
        return buy, sell

    def inside(self, band):
        first, stop = map(int, band["hours"].split("-"))
        days = [list(calendar.day_abbr).index(name) for name in band.get("days", "Mon-Sun").split("-")]
        months = [list(calendar.month_abbr).index(name) for name in band.get("months", "Jan-Dec").split("-")]
        in_hours = (self.time.hour - first) % 24 < (stop - first) % 24
        return in_hours and days[0] <= self.time.weekday() <= days[1] and months[0] <= self.time.month <= months[1]
