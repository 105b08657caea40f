"""The exact method that suits a model's size."""

from contextlib import suppress

from essdesign.methods.decompose.method import decompose
from essdesign.methods.milp import milp
from essdesign.methods.search import Infeasible, Search, Unbounded
from essdesign.methods.years import run_each_year
from essdesign.model.life import LifeCandidates


def suits_milp(search: Search) -> bool:
    return search.nonzeros <= search.parameters.milp_nonzeros


def solve_exactly(search: Search) -> None:
    if isinstance(table := search.candidates, LifeCandidates) and table.settled:
        run_each_year(search, table, solve_exactly)
    else:
        (milp if suits_milp(search) else decompose)(search)


def can_run(search: Search) -> bool:
    """Whether any plan is found that runs the case."""
    with suppress(Infeasible, Unbounded):
        solve_exactly(search.with_gap(50.0))
    return search.incumbent.best is not None
