"""Small cases to work out on paper, and the solvers to try them with."""

import pytest

from essdesign._errors import SolverError
from essdesign.case.options import Options
from essdesign.runs.solve import solve_case
from essdesign.solvers.choose import local_solver
from essdesign.solvers.gurobi import Gurobi
from tests.random_cases import loaded

TIMES = 4380  # two hours stand for the year


def _gurobi_works():
    try:
        Gurobi().check_licence(1, 1)
    except SolverError:
        return False
    return True


needs_gurobi = pytest.mark.skipif(not _gurobi_works(), reason="Gurobi has no usable licence here")
each_solver = pytest.mark.parametrize("solver", ["highs", pytest.param("gurobi", marks=needs_gurobi)])


def town(battery=None, settings=None, tariff=None, connection=None, prices=(10, 50), **tables):
    """10 MW of demand, at a price of 10 and then of 50. A lossless battery starts empty, and is 1,000 a MWh a year."""
    kind = {"id": "Battery", "max_energy_mwh": 100, "energy_cost_per_mwh": 1000, "initial_fill": 0}
    return {
        "format": 1,
        "settings": {"start": "2025-01-01 00:00", "step_minutes": 60, "steps": len(prices)} | (settings or {}),
        "series": [{"id": "price", "values": list(prices)}],
        "nodes": [{"id": "Town", "demand_mw": 10}],
        "tariffs": [{"id": "Market", "buy_price": "price"} | (tariff or {})],
        "grid": [{"node": "Town", "tariff": "Market"} | (connection or {})],
        "storage_types": [kind | (battery or {})],
    } | tables


def line(name, capacity_mw=None, reactance_pu=None, **more):
    """``name`` starts with its two ends."""
    given = {"capacity_mw": capacity_mw, "reactance_pu": reactance_pu} | more
    return {"id": name, "from": name[0], "to": name[1]} | {key: at for key, at in given.items() if at is not None}


def network(*lines, settings=None, **tables):
    """One hour. Power costs 10 at A, and 50 at C, where 40 MW are needed."""
    return {
        "format": 1,
        "settings": {"start": "2025-01-01 00:00", "step_minutes": 60, "steps": 1} | (settings or {}),
        "nodes": [{"id": "A"}, {"id": "B"}, {"id": "C", "demand_mw": 40}],
        "generators": [
            {"id": "Cheap", "node": "A", "cost_per_mwh": 10},
            {"id": "Dear", "node": "C", "cost_per_mwh": 50},
        ],
        "lines": list(lines),
    } | tables


def two_futures():
    """Prices are 10 then 50 one time in four, and else flat at 30. A MWh earns 175,200 in the first future only."""
    data = town({"energy_cost_per_mwh": 60_000}, prices=(30, 30))
    data["series"].append({"id": "price", "future": "spread", "values": [10, 50]})
    return data | {"futures": [{"id": "spread", "probability": 0.25}, {"id": "flat", "probability": 0.75}]}


def solved(data, folder, solver="highs", method="milp", **options):
    return solve_case(loaded(data, folder), Options(method, solver, **{"gap_percent": 1e-5, "threads": 1} | options))


def choose_solver(name, size):
    """It need not be closed: it holds a licence only during each solve."""
    with local_solver(name, size) as solver:
        return solver
