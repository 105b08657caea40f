"""When to try part-built plans, when whole ones, and when to stop. Every loop here ends."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from essdesign.methods.decompose.master import money_moved
from essdesign.methods.decompose.proof import prove_whole
from essdesign.methods.decompose.rounds import Rounds
from essdesign.model.choices import Sizes

PATIENCE = 10  # rounds in which the gap must shrink by a tenth, or the phase has stalled
WHOLE_PATIENCE = 5  # the same among whole plans, where the bound no longer rises
QUIET_ROUNDS = 3  # rounds that together must add under a hundredth to the saving before a run may stop
ROUGH_SHARE = 0.03
PART_BUILT_SHARE = 0.6  # of the gap allowed; the rest is left for making the plan whole
PROOF_NODES = 500


class _History:
    """The cost and gap after each round of a phase."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds = rounds
        self.costs: list[float] = []
        self.gaps: list[float] = []
        self._since = self._doubts = 0

    def note(self) -> None:
        rounds = self.rounds
        self.costs.append(rounds.centre.cost)
        self.gaps.append(rounds.gap)
        tolerable = 0.5 * float(np.clip(rounds.gap, rounds.allowed_gap, 10 * rounds.allowed_gap))
        doubtful = not rounds.dispatcher.exact and rounds.dispatch_doubt() > tolerable
        self._doubts = self._doubts + 1 if doubtful else 0
        if self._doubts >= 2:
            # The levels at the joins get one more pass to settle. If they do not, the windows are too short.
            if self._doubts >= 3:
                rounds.dispatcher.lengthen()
                self._doubts, self._since = 0, len(self.gaps)
            rounds.centre = rounds.attempt(rounds.centre.sizes)
            rounds.radius = max(rounds.radius, 0.05 * rounds.centre.sizes.price(rounds.search.case, yearly=True))

    def _stuck(self, rounds: int) -> bool:
        gaps = self.gaps[self._since :]
        return len(gaps) > rounds and not gaps[-1] < 0.9 * gaps[-1 - rounds]

    def stalled(self, patience: int = PATIENCE) -> bool:
        return self._stuck(patience) and self.quiet and not self._doubts

    @property
    def quiet(self) -> bool:
        """Whether the last rounds added next to nothing. It takes more of them while much saving is in doubt."""
        rounds, baseline = self.rounds, self.rounds.search.baseline_cost
        span = QUIET_ROUNDS if baseline is None or rounds.gap < 5 * rounds.negligible else PATIENCE - 2
        return len(self.costs) > span and self.costs[-1 - span] - self.costs[-1] <= rounds.negligible


def rough_phase(rounds: Rounds) -> None:
    """Near enough for a first guess: to within a few hundredths of the money spent."""
    history = _History(rounds)
    while True:
        rounds.raise_bound()
        history.note()
        spent = rounds.centre.sizes.price(rounds.search.case, yearly=True)
        if rounds.gap <= ROUGH_SHARE * spent or history.stalled() or not _advance(rounds, whole=False):
            return


def part_built_phase(rounds: Rounds, enough: Callable[[], bool] = lambda: False) -> None:
    """With sites allowed to be part built the problem is convex, and the bound rises quickly."""
    search, history = rounds.search, _History(rounds)
    half_time = search.limit.share(0.5)
    while True:
        rounds.raise_bound()
        if enough():
            return
        history.note()
        close = rounds.gap <= PART_BUILT_SHARE * rounds.allowed_gap
        if (close and (rounds.gap <= rounds.negligible or history.quiet)) or history.stalled():
            return
        if half_time.reached:
            # Time may run out in this phase, so what it has learnt is put into a whole plan now.
            half_time = search.limit.share(0.5)
            if rounded := rounds.rounded():
                rounds.attempt(rounded.sizes)
        if not _advance(rounds, whole=False):
            return


def whole_phase(rounds: Rounds) -> None:
    search, history = rounds.search, _History(rounds)
    if not rounds.centre.sizes.whole:
        rounded = rounds.rounded()
        if rounded is None:
            return
        trial = rounds.attempt(rounded.sizes)
        rounds.centre = rounds.best_whole or trial
    while not (search.within_gap and search.gap <= search.negligible):
        rounds.raise_bound()
        history.note()
        if search.best is None or not rounds.centre.dispatch.operation.balanced:
            _enlarge_until_balanced(rounds)
        # What is left beyond the centre's own gap is the ban's doing, and no other plan will mend it.
        close = search.within_gap or rounds.gap <= 0.1 * rounds.allowed_gap
        if (close and history.quiet) or history.stalled(WHOLE_PATIENCE) or not _advance(rounds, whole=True):
            return


def proof_phase(rounds: Rounds) -> None:
    """With a few large sites the gap that is left is integrality, which only branching over the cuts can close."""
    search, history = rounds.search, _History(rounds)
    while not search.within_gap and rounds.gap > 0.2 * rounds.allowed_gap and not history.stalled():
        search.report("Branching on the cuts")
        others = sorted((cut for cut in rounds.cuts[::-1] if cut is not rounds.strongest), key=lambda cut: cut.idle)
        request = search.request(node_limit=PROOF_NODES)
        goal = search.cost - 0.9 * search.allowed_gap
        proof = prove_whole(rounds.cutter, [rounds.strongest, *others], request, 0.1 * rounds.allowed_gap, goal)
        search.prove(proof.bound)
        if proof.sizes is None or search.within_gap:
            return
        trial = rounds.attempt(Sizes.of(search.case, search.choices.plan(search.case, proof.sizes)))
        if trial.cost < rounds.centre.cost:
            rounds.centre = trial
        history.note()


def _advance(rounds: Rounds, *, whole: bool) -> bool:
    """One round. Where the cuts see too little gain nearby, they look further. False where they see none at all.

    Among whole plans, a round spent on the sizes of a poor choice of sites is wasted. So unless the last round gained,
    the plan to try must promise a good part of the gap.
    """
    search, centre = rounds.search, rounds.centre
    least = 0.02 * min(max(rounds.gap, rounds.allowed_gap), 10 * rounds.allowed_gap, 10 * rounds.negligible)
    wanted = max(least, (0.1 if rounds.gained else 0.3) * rounds.gap) if whole else least
    radius, best = rounds.radius if rounds.gained or not whole else max(rounds.radius, rounds.swap_radius), None
    furthest = 2 * centre.sizes.price(search.case, yearly=True) + rounds.swap_radius
    while proposal := rounds.propose(whole=whole, radius=radius):
        if centre.cost - proposal.cost > (least if best is None else 1.5 * (centre.cost - best.cost)):
            best, rounds.radius = proposal, radius
        moved = money_moved(search.case, search.choices, proposal.sizes, centre.sizes)
        if centre.cost - proposal.cost > wanted or radius > furthest or (moved < 0.5 * radius and not whole):
            break
        radius *= 3
    if best is not None:
        rounds.step(best)
    return best is not None


def _enlarge_until_balanced(rounds: Rounds) -> None:
    """Cuts close in on a need for storage from below. A slightly larger plan often meets it outright."""
    search, sizes = rounds.search, rounds.centre.sizes
    for factor in (1.001, 1.03, 1.5) if search.best is None else (1.001,):
        larger = replace(
            sizes,
            energy_mwh=sizes.energy_mwh * factor,
            power_mw=sizes.power_mw * factor,
            added_mw=sizes.added_mw * factor,
        )
        larger = Sizes.of(search.case, search.choices.plan(search.case, larger))
        if not larger.within_limits(search.case) or math.isclose(
            money_moved(search.case, search.choices, sizes, larger), 0
        ):
            return
        trial = rounds.attempt(larger)
        if trial.cost < rounds.centre.cost:
            rounds.centre = trial
        if trial.dispatch.operation.balanced:
            return
