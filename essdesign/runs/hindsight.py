"""What knowing the future would be worth: each future's own best plan, and the plan for their average."""

from dataclasses import replace

from essdesign.case.subset import average_future, one_future
from essdesign.methods.search import LEAST_GAP
from essdesign.result.outcome import Audited, Hindsight, Outcome
from essdesign.runs.extra import ExtraRuns, Run
from essdesign.runs.shadow_price import with_cap_priced
from essdesign.runs.sound_bounds import sound_bound, with_sound_bound


def with_hindsight(outcome: Outcome, run: Run) -> Outcome:
    if outcome.best is None:
        return outcome
    case, futures = outcome.case, outcome.case.timeline.futures
    runs = ExtraRuns(outcome, run, len(futures) + 2)
    own: dict[int, Outcome] = {}
    average = in_use = None  # the plan for the average future, and that plan run over the real ones
    with runs.until_stopped():
        for number, future in enumerate(futures):
            own[number] = runs.next(one_future(case, number), None, f"Future {future.id} alone")
        average = runs.next(average_future(case), None, "The average future").best
        if average is not None:
            in_use = runs.next(case, average.plan, "The average's plan").best

    main = _with_plan_if_cheaper(outcome, in_use)
    assert main.best is not None
    own_bests = [_own_best(own.get(at), cost) for at, cost in enumerate(main.best.cost_by_future)]
    costs, bounds = zip(*own_bests, strict=True)
    average_cost = max(in_use.total_cost, main.best.total_cost) if in_use else None
    hindsight = Hindsight(costs, bounds, average.plan if average else None, average_cost)
    notes = main.notes
    if runs.cut_short:
        notes += (f"{runs.cut_short} cut the comparison of the futures short, so its figures are incomplete.",)
    return replace(main, hindsight=hindsight, notes=notes, seconds=runs.seconds)


def _own_best(own: Outcome | None, shared_cost: float) -> tuple[float | None, float | None]:
    """The plan for all futures is one of each future's own plans, so a gap must not make it look the better."""
    if own is None or own.best is None:
        return None, None
    cost = min(own.best.total_cost, shared_cost)
    return cost, sound_bound(own.lower_bound, cost, own.best)


def _with_plan_if_cheaper(main: Outcome, other: Audited | None) -> Outcome:
    """Within the gap, the average's plan may beat the one that was found. It is then the answer."""
    assert main.best is not None
    if other is None or other.total_cost >= main.best.total_cost - 1e-7 * abs(main.best.total_cost) - other.rounding:
        return main
    better = with_sound_bound(replace(main, best=with_cap_priced(main, other)))
    gap = better.gap_percent
    optimal = gap is not None and gap <= max(main.options.gap_percent, 100 * LEAST_GAP)
    return replace(better, status="optimal" if optimal else "feasible")
