"""The loop: dispatch a plan, cut, let the master choose the next plan, and raise the bound."""

import math
from dataclasses import dataclass, replace

import numpy as np

from essdesign.methods.decompose.cuts import Cut, Cutter
from essdesign.methods.decompose.dispatch import Dispatch, Dispatcher, running_cost
from essdesign.methods.decompose.master import Master, Proposal, money_moved
from essdesign.methods.decompose.proof import prove
from essdesign.methods.decompose.shapes import Shapes
from essdesign.methods.search import SAVING_SHARE, Search
from essdesign.model.choices import Ratings, Sizes

MOST_IDLE = 12  # masters in a row without use, after which a cut is dropped
TOLL = 0.5  # on money moved, as a share of what moving gains on average
MASTER_NODES = 200
FEW_SITES = 30  # so many binaries cost the master little


@dataclass(frozen=True, eq=False)
class Trial:
    sizes: Sizes
    cost: float  # with any slack priced, and before the ban on running both ways
    dispatch: Dispatch


class Rounds:
    """Holds the cuts and the centre, which is the best plan tried in this phase. New plans stay near the centre."""

    def __init__(self, search: Search, start: Sizes, slack_cost: float, title: str = "Round") -> None:
        self.search, self.title = search, title
        case, choices = search.case, search.choices
        self.dispatcher = Dispatcher(case, choices, search.solver, search.request(), slack_cost)
        self.cutter, self.shapes = Cutter(case, choices), Shapes(case, choices)
        self.cuts: list[Cut] = []
        self.count, self.gained = 0, False
        self._tried = np.zeros(len(case.sites), bool)
        self.best_whole: Trial | None = None
        self.centre = self.attempt(start)
        self.strongest, self._strongest_bound = self.cuts[0], -math.inf  # the one cut that proves most
        self.radius = 0.05 * float(np.abs(self.centre.dispatch.prices.network_cost).sum()) + 1.0

    @property
    def gap(self) -> float:
        return self.centre.cost - self.search.bound

    @property
    def allowed_gap(self) -> float:
        scale = max(abs(self.centre.cost), self.centre.sizes.price(self.search.case, yearly=True))
        return max(scale * max(self.search.options.gap_percent / 100, 1e-7), 1e-6)

    @property
    def negligible(self) -> float:
        if self.search.baseline_cost is None:
            return self.allowed_gap
        return max(SAVING_SHARE * (self.search.baseline_cost - self.centre.cost), 1e-6 * abs(self.centre.cost), 1e-6)

    def attempt(self, sizes: Sizes) -> Trial:
        """Dispatches these sizes and takes a cut from their prices. A whole plan is offered as the answer."""
        search, case = self.search, self.search.case
        self.count += 1
        self._tried |= sizes.built > 0
        search.report(f"{self.title} {self.count}")
        dispatch = self.dispatcher.run(Ratings.of(case, sizes))
        self.dispatcher.uses_slack |= not dispatch.operation.balanced
        trial = Trial(sizes, self._cost(sizes, dispatch), dispatch)
        if sizes.whole and (self.best_whole is None or trial.cost < self.best_whole.cost):
            self.best_whole = trial
        if trial.cost < search.cost:
            self.offer(trial)
        self.cuts.append(self.cutter.cut(dispatch.prices, *self.shapes.around(sizes)))
        return trial

    def offer(self, trial: Trial, *, thorough: bool = False) -> None:
        if trial.sizes.whole and trial.dispatch.operation.balanced:
            operation = self.dispatcher.one_way(trial.dispatch, 0.1 * self.allowed_gap if thorough else None)
            if operation is not None and operation.balanced:
                plan = self.search.choices.plan(self.search.case, trial.sizes)
                self.search.offer(plan, operation.schedule(trial.dispatch.sites, plan))

    def _cost(self, sizes: Sizes, dispatch: Dispatch) -> float:
        case = self.search.case
        running = running_cost(case, dispatch.sites, dispatch.operation, self.dispatcher.slack_cost)
        return sizes.price(case, yearly=True) + running

    def raise_slack_cost(self, factor: float) -> None:
        """The cuts stay valid, since dearer slack makes no plan cheaper."""
        self.dispatcher.slack_cost *= factor
        self.best_whole = None
        self.centre = self.attempt(self.centre.sizes)

    def raise_bound(self) -> None:
        """Mixes the cuts' prices as the master's duals say, and proves what the mixed prices allow."""
        search, candidates = self.search, self.shapes.around(self.centre.sizes)
        free = self._master().solve(search.request(), None, math.inf)
        cut = self.cuts[-1]
        if free is not None and free.weights is not None and len(self.cuts) > 1:
            self._note_use(free)
            cut = self.cutter.mix(self.cuts, free.weights, *candidates)
            self.cuts.append(cut)
        tolerance = 0.02 * max(self.allowed_gap, min(self.gap, 1e3 * self.allowed_gap))
        proof = prove(self.cutter, cut, search.request(), tolerance)
        if proof.bound >= self._strongest_bound:
            self.strongest, self._strongest_bound = cut, proof.bound
        search.prove(proof.bound)
        if proof.sizes is not None:
            self.shapes.remember(proof.sizes)
        self.cuts = [cut for cut in self.cuts if cut.idle <= MOST_IDLE]

    def propose(self, *, whole: bool, radius: float | None = None) -> Proposal | None:
        search, master = self.search, self._master()
        radius = self.radius if radius is None else radius
        relaxed = master.solve(search.request(), self.centre.sizes, radius)
        if relaxed is None:
            return None
        self._note_use(relaxed)
        moved = money_moved(search.case, search.choices, relaxed.sizes, self.centre.sizes)
        rate = (0.1 if whole else TOLL) * max(self.centre.cost - relaxed.cost, 0.0) / moved if moved > 0 else 0.0
        relaxed = master.solve(search.request(), self.centre.sizes, radius, rate) or relaxed
        if not whole:
            return relaxed
        # Only the sites that the relaxed master or the centre has a use for are worth a binary.
        choices = search.choices
        useful = (relaxed.sizes.built > 0) | (self.centre.sizes.built > 0) | choices.must_build
        for more in (self._tried, choices.may_build):
            useful = useful | more if (useful | more).sum() <= FEW_SITES else useful
        request = search.request(gap=0.1 * min(self.allowed_gap, self.negligible), node_limit=MASTER_NODES)
        return master.solve(request, self.centre.sizes, radius, rate, replace(choices, may_build=useful))

    def rounded(self) -> Proposal | None:
        """The best whole plan near the centre, with room to finish or drop each site that is part built."""
        sizes = self.centre.sizes
        part, line = ((share > 0) & (share < 1) for share in (sizes.built, sizes.upgraded))
        energy, power = (each[:, 0] * part for each in self.shapes.around(sizes))
        finished = Sizes(part.astype(float), energy, power, line.astype(float), self.search.choices.max_added_mw * line)
        return self.propose(whole=True, radius=self.radius + finished.price(self.search.case, yearly=True))

    @property
    def swap_radius(self) -> float:
        """Enough to trade any one site or upgrade for another."""
        case, choices = self.search.case, self.search.choices
        sites, lines = case.sites, case.lines
        energy, power = (each[:, 0] for each in self.shapes.around(self.centre.sizes))
        storage = sites.fixed_cost + sites.energy_cost_per_mwh * energy + sites.power_cost_per_mw * power
        wires = lines.upgrade_fixed_cost + lines.upgrade_cost_per_mw * choices.max_added_mw
        return 2 * float(
            np.append(storage * sites.yearly_rate * choices.may_build, wires * lines.upgrade_yearly_rate).max(initial=0)
        )

    def step(self, proposal: Proposal) -> None:
        """Tries the proposal. The region grows where the cuts foresaw the result well, and shrinks where not."""
        search, centre = self.search, self.centre
        moved = money_moved(search.case, search.choices, proposal.sizes, centre.sizes)
        trial = self.attempt(proposal.sizes)
        foreseen, gained = centre.cost - proposal.cost, centre.cost - trial.cost
        self.gained = gained > 0
        if self.gained:
            self.centre = trial
        if gained > 0.7 * foreseen:
            self.radius = max(self.radius, 2 * moved)
        elif gained > 0:
            self.radius = min(self.radius, 1.5 * moved) if moved > 0 else self.radius
        elif gained < 0 and moved > 0:
            self.radius = max(min(self.radius, moved) * (0.5 if gained < -foreseen else 0.8), 0.1 * self.radius)
        self.radius = max(self.radius, 1e-3 * self.centre.sizes.price(search.case, yearly=True))

    def dispatch_doubt(self) -> float:
        """How much of the centre's cost no cut confirms. It is large where the windows are too short."""
        confirmed = np.max([cut.running_cost(self.centre.sizes) for cut in self.cuts], axis=0).sum()
        return self.centre.cost - self.centre.sizes.price(self.search.case, yearly=True) - float(confirmed)

    def _master(self) -> Master:
        candidates = self.shapes.with_multiples(*self.shapes.around(self.centre.sizes))
        return Master(self.search.case, self.search.choices, self.cuts, *candidates)

    def _note_use(self, proposal: Proposal) -> None:
        if proposal.weights is not None:
            for cut, weight in zip(self.cuts, proposal.weights, strict=True):
                cut.idle = 0 if weight.any() else cut.idle + 1
