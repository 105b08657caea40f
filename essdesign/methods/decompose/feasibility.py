"""Proves a large case infeasible, by running the rounds on it with no cost but that of a shortfall."""

from dataclasses import replace

from essdesign.case.types import Case
from essdesign.methods.decompose.phases import part_built_phase
from essdesign.methods.decompose.rounds import Rounds
from essdesign.methods.decompose.sample import sample_case
from essdesign.methods.search import Infeasible, Search
from essdesign.methods.shortfall import SLACK_COST, without_costs
from essdesign.model.choices import Sizes

# Any bound above 0 is the proof. A few rounds more only bring the shortfall that is shown nearer the least.
GAP_PERCENT, ENOUGH_ROUNDS = 2.0, 3


def check_early(search: Search) -> None:
    """With no plan yet there may be none. That is tested at once if building everything fails on typical days."""
    case, most = search.case, search.choices.most()
    if not most.within_limits(case):
        return
    while (sample := sample_case(case)) is not None:
        case = sample
    if _rounds(search, case, most).search.cost > _threshold(case):
        raise_if_infeasible(search, most)


def raise_if_infeasible(search: Search, start: Sizes) -> None:
    rounds = _rounds(search, search.case, start)

    def proven() -> bool:
        return rounds.search.bound > _threshold(search.case)

    part_built_phase(rounds, lambda: proven() and rounds.count >= ENOUGH_ROUNDS)
    if proven():
        raise Infeasible(rounds.centre.dispatch.operation)


def _rounds(search: Search, case: Case, start: Sizes) -> Rounds:
    inner = search.aside(without_costs(case))
    inner.options = replace(search.options, gap_percent=GAP_PERCENT)
    inner.prove(0.0)
    return Rounds(inner, start, SLACK_COST, "Looking for a shortfall, round")


def _threshold(case: Case) -> float:
    """The cost of a tenth of a kW missing in one step: well clear of a solver's rounding."""
    return 1e-4 * float(case.timeline.hours_a_year.max())
