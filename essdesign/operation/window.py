"""The linear program over the next days, whose first steps are fixed one by one as they pass."""

import numpy as np

from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.model.links import sales_cap_mw
from essdesign.operation.rolling import Rolling
from essdesign.solvers.warm import TOLERANCE, WarmProgram

_HUGE = 1e9  # units: such a limit was typed for "no limit"


class Window:
    def __init__(self, rolling: Rolling, case: Case, done: Floats, start: int, stop: int, unit: float) -> None:
        """``done`` has the values of the rolling program's columns before ``start``, and 0 from there on."""
        self.rolling, self.case, self.start, self.stop, self.unit = rolling, case, start, stop, unit
        first, first_row = rolling.first_column, rolling.first_row
        self._timeless, self._columns = first[0], slice(first[start], first[stop])
        columns = np.r_[: first[0], self._columns]
        rows = np.r_[: first_row[0], first_row[start] : first_row[stop]]
        self._shift, self._row_shift = first[0] - first[start], len(columns) + first_row[0] - first_row[start]
        matrix = rolling.matrix[rows]
        sides = rolling.sides[:, rows] - matrix @ done
        inside = (matrix.indices < first[0]) | (matrix.indices >= first[start])
        places = matrix.indices[inside]
        places[places >= first[0]] += self._shift
        starts = np.append(0, np.cumsum(inside))[matrix.indptr].astype(np.int32)
        matrix = type(matrix)((matrix.data[inside], places.astype(np.int32), starts), (len(rows), len(columns)))
        lower, upper = np.append(rolling.lower[columns], sides[0]), np.append(rolling.upper[columns], sides[1])
        self._huge = _HUGE * unit
        lower[lower < -self._huge], upper[upper > self._huge] = -np.inf, np.inf
        self.solver = WarmProgram(matrix, lower, upper, unit)
        self.lower, self.upper, self.cost = lower, upper, rolling.cost[columns]
        self.timeless, self.peaks = slice(0, first[0]), rolling.columns.get("peak_mw", np.zeros(0, np.int64))
        self._ends, self._margin = first[[start, stop]], self.columns("margin_mw")
        self._first = (first[start : stop + 1] + self._shift).tolist()
        self._first_row = (first_row[start : stop + 1] + self._row_shift).tolist()
        self.balance, self._sales = self.rows("balance"), self.rows("sales")
        self._generation, self._unserved = self.columns("generation_mw"), self.columns("unserved_mw")
        self._ways = np.array([self.columns("charge_mw"), self.columns("discharge_mw")])
        self._open, self._shut = self.upper[self._ways], False
        self._round_trip = (case.sites.charge_efficiency * case.sites.discharge_efficiency)[rolling.built]

    def columns(self, name: str) -> Ints:
        """By (step, member), for a block that has every step."""
        if (places := self.rolling.columns.get(name)) is None:
            return np.zeros((self.stop - self.start, 0), np.int64)
        return places[self.start : self.stop] + self._shift

    def slack(self, kind: str) -> Ints:
        """The columns of these blocks, which have only some of the steps."""
        found = [np.zeros(0, np.int64)]
        for name, places in self.rolling.columns.items():
            if name.startswith(f"{kind}:"):
                found.append(places.ravel()[slice(*np.searchsorted(places.ravel(), self._ends))])
        return np.concatenate(found) + self._shift

    def rows(self, name: str) -> Ints:
        if (places := self.rolling.rows.get(name)) is None:
            return np.zeros((self.stop - self.start, 0), np.int64)
        return places[self.start : self.stop] + self._row_shift

    def aim_at(self, least_mwh: Floats, most_mwh: Floats) -> None:
        """For the end of the last step."""
        if len(least_mwh):
            aims = self.rolling.rows["aim"]
            rows = aims[np.searchsorted(aims[:, 0], self.rolling.first_row[self.stop]) - 1] + self._row_shift
            self.lower[rows], self.upper[rows] = least_mwh, most_mwh

    def set_power(
        self, step: int, demand_mw: Floats, old_mw: Floats, profile: Floats, new_mw: Floats, margin_mw: Floats | None
    ) -> None:
        """From this step on. The margin is further demand, which the plan may leave out at a price."""
        steps, lower, upper = slice(step - self.start, None), self.lower, self.upper
        upper[self._unserved[steps]] = np.maximum(demand_mw, 0)
        available_mw = old_mw
        if old_mw.size:
            available_mw = old_mw + np.maximum(profile, 0) * new_mw
            lower[self._generation[steps]] = np.minimum(self.case.generators.min_mw, old_mw)
            upper[self._generation[steps]] = np.where(available_mw > self._huge, np.inf, available_mw)
        if self._sales.size:
            cap = sales_cap_mw(self.case.sales_limit, demand_mw, available_mw)
            upper[self._sales[steps, 0]] = np.where(cap > self._huge, np.inf, cap)
        if margin_mw is not None:
            upper[self._margin[steps]], demand_mw = margin_mw, demand_mw + margin_mw
        lower[self.balance[steps]] = upper[self.balance[steps]] = demand_mw

    def set_costs(self, cost: Floats, price: float) -> None:
        self.solver.set_costs(cost, price / 100)

    def short_with_no_store(self) -> Flags:
        """By step: whether the demand and its margin cannot be met without the stores. It spoils the window."""
        cost, margin = np.zeros(len(self.cost)), self._margin
        cost[margin] = cost[self._unserved] = 1
        cost[self.columns("short_mw")], self.upper[self._ways[1]] = 2, 0
        self.set_costs(cost, 1.0)
        values = self.solver.solve()
        return (values[margin] + values[self._unserved] > 10 * TOLERANCE * self.unit).any(axis=1)

    def solve(self, step: int) -> Floats:
        """With no store running both ways: where one would, it keeps the way that its level moved."""
        at = step - self.start
        ways = self._ways[:, at:]
        if not at:
            self.solver.tolerance[:] = max(self.loose, TOLERANCE * self.unit)
        if self._shut:
            self.upper[ways[:, 0]] = self._open[:, at]
        tolerance = self.solver.tolerance
        tolerance[: self._first[at + 1]] = tolerance[len(self.cost) : self._first_row[at + 1]] = TOLERANCE * self.unit
        while True:
            values = self.solver.solve()
            charge, discharge = np.minimum(values[ways], self.upper[ways])
            both = np.minimum(charge, discharge) > 2 * TOLERANCE * self.unit
            if not both.any():
                return values
            self.upper[np.where(charge * self._round_trip >= discharge, ways[1], ways[0])[both]] = 0
            self._shut = True

    def fix(self, step: int) -> Floats:
        """The step has happened as it was last solved. Gives its prices, by node."""
        at, values = step - self.start, self.solver.values
        own = slice(self._first[at], self._first[at + 1])
        self.lower[own] = self.upper[own] = values[own]
        return self.solver.duals[self.balance[at]]

    def keep(self, done: Floats, stop: int) -> None:
        """Writes the steps before ``stop`` among the rolling program's values."""
        last = self._first[stop - self.start]
        done[self._columns.start : last - self._shift] = self.lower[self._timeless : last]
