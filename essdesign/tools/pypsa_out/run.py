"""Prices the plan, writes the network, and hands it over only if PyPSA's optimum is that price."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from essdesign._errors import EssdesignError, Fault, InputError, Place
from essdesign._stopping import stop
from essdesign._writing import ALREADY_THERE, write_files
from essdesign.case.life.years import outside, project_year
from essdesign.case.loaded import Loaded
from essdesign.case.plan import Plan
from essdesign.case.subset import without_guarantee, year_cases
from essdesign.case.types import Case
from essdesign.formats.names import listed
from essdesign.formats.pypsa import CONSTANT
from essdesign.formats.pypsa.description import NEEDLESS
from essdesign.formats.pypsa.opening import quiet_pypsa
from essdesign.methods.progress import Watcher
from essdesign.result.costs import pypsa_constant
from essdesign.result.outcome import EXIT_CODES, INVESTMENT_PARTS, Audited
from essdesign.result.years import detail_year, outcome_in
from essdesign.runs.solve import evaluate_plan
from essdesign.tools.pypsa_out.draft import NetworkDraft, Typed
from essdesign.tools.pypsa_out.network import Written, fill, share_of_a_year, written
from essdesign.tools.pypsa_out.unstated import Unstated, asked_for, built_in

_SAME = 5e-6  # of the running cost
_GAP_PERCENT = 1e-5
_MARGINS = (1e-8, 1e-7, 1e-6)  # shares, for sizes that meet a need only within a solver's tolerance
_SETTLED = (*INVESTMENT_PARTS, "fixed_charges")


class Exported(NamedTuple):
    notes: list[str]  # what the user should know
    objective: float | None  # PyPSA's own, from the file


class CannotRun(EssdesignError):
    """The plan has no schedule."""

    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


@dataclass(frozen=True, eq=False)
class Priced:
    """The year that is written, as essdesign runs it."""

    case: Case
    run: Audited
    typed: Typed
    year: int | None  # of a project's life

    @property
    def share(self) -> float:
        return share_of_a_year(self.case.timeline, self.typed)

    @property
    def fixed_cost(self) -> float:
        return self.run.costs["fixed_charges"] - pypsa_constant(self.case) + self.run.costs["capacity_payments"]

    @property
    def expected(self) -> float:
        return (self.run.running_cost - pypsa_constant(self.case)) * self.share

    def agrees(self, objective: float | None) -> bool:
        turnover = sum(abs(cost) for part, cost in self.run.costs.items() if part not in _SETTLED)
        rounding = (self.run.rounding + 1e-8 * turnover) * self.share
        return objective is not None and abs(objective - self.expected) <= _SAME * abs(self.expected) + rounding


def write_network(
    loaded: Loaded,
    plan: Plan | None,
    target: Path,
    watch: Watcher | None = None,
    *,
    year: int | None = None,
    force: bool = False,
    approximate: bool = False,
) -> Exported:
    """With no ``plan``, nothing new is built."""
    case, place = loaded.case, Place(loaded.document.top.place.file)
    if os.path.lexists(target) and not force:
        raise InputError(ALREADY_THERE, Place(str(target)))
    year = None if year is None else _project_year(case, year)
    notes = ["No --plan was given, so nothing new is built."] * (plan is None)
    if plan is None:
        case, plan = without_guarantee(case), Plan.nothing_new(case)
    with quiet_pypsa(Place(str(target)), "writing") as (pypsa, _):
        unstated = _asked_for(case, plan, year)
        if unstated and not approximate:
            raise _refusal(place, unstated, list(built_in(case, plan)))
        priced = _priced(case, plan, Typed(loaded.document), year, watch, hint=bool(notes))
        network = _closest(pypsa, priced, case.options.time_limit_s)
    doubts, agrees = list(built_in(priced.case, priced.run.plan)), priced.agrees(network.objective)
    if not (agrees or approximate):
        raise _refusal(place, doubts, [], _verdict(priced, network))
    write_files(target.parent, {target.name: network.content})
    notes += _notes(priced, network, unstated + doubts * (not agrees))
    notes += [f"Not stated, with no effect on this plan's cost: {part.what}." for part in doubts if agrees]
    return Exported(notes, network.objective)


def _project_year(case: Case, typed: int) -> int:
    first = case.sources.first_year or 1
    if case.life is None:
        raise InputError("there is no year to choose: this case's years are all alike.", Place("--year"))
    if reason := outside(typed, first, case.life.length):
        raise InputError(f"{typed} is {reason}", Place("--year"))
    return project_year(typed, first)


def _asked_for(case: Case, plan: Plan, year: int | None) -> list[Unstated]:
    found = [each for own in year_cases(case) for each in asked_for(own, plan)]
    if case.life and year is None:
        what = f"a project's life of {case.life.length} years that differ (choose one with --year)"
        found.insert(0, Unstated(what, "One year is written"))
    return list(dict.fromkeys(found))


def _priced(case: Case, plan: Plan, typed: Typed, year: int | None, watch: Watcher | None, *, hint: bool) -> Priced:
    # Where the figure need not agree anyway, the usual gap spares a long search.
    options = case.options if any(asked_for(case, plan)) else replace(case.options, gap_percent=_GAP_PERCENT)
    outcome = evaluate_plan(case, plan, options, watch)
    if stop.signal:
        raise KeyboardInterrupt
    stop.deferred = False  # from here on there is no work to keep
    if outcome.best is None:
        what = "The case cannot run with nothing new built" if hint else "The plan cannot run"
        message = f"{what}, so nothing was written.{' Give a plan with --plan.' * hint} {outcome.message}"
        raise CannotRun(message, EXIT_CODES[outcome.status])
    year = year or detail_year(outcome)
    outcome = outcome_in(outcome, year)
    return Priced(outcome.case, outcome.audited, typed, year)


def _closest(pypsa: Any, priced: Priced, seconds: float | None) -> Written:
    """The components as they were and the sizes as planned, unless only another form gives the running cost."""

    def attempt(margin: float, *, literal: bool) -> Written:
        case, plan = priced.case, priced.run.plan
        plan = Plan.of_sizes(case, plan.sizes * (1 + margin))
        if case.max_co2_tonnes is not None:
            case = replace(case, max_co2_tonnes=case.max_co2_tonnes * (1 + margin))
        draft = fill(NetworkDraft(case, plan, priced.typed, literal), priced.fixed_cost)
        if margin:
            what = (
                f"The plan only just meets a need, so sizes and any carbon cap are larger by {margin:g} of themselves"
            )
            draft.changed[what] = []
        return written(pypsa, draft, seconds)

    network, margin = attempt(0.0, literal=False), 0.0
    for wider in _MARGINS:
        if "infeasible" in network.condition:
            network, margin = attempt(wider, literal=False), wider
    if network.draft.took_liberties and network.objective is not None and not priced.agrees(network.objective):
        literal = attempt(margin, literal=True)
        return literal if priced.agrees(literal.objective) else network
    return network


def _verdict(priced: Priced, network: Written) -> str:
    found = f"ends with '{network.condition}'" if network.objective is None else f"gives {_money(network.objective)}"
    return f"PyPSA's optimize() {found}, where the running cost of these snapshots is {_money(priced.expected)}."


def _refusal(place: Place, unstated: Sequence[Unstated], doubts: Sequence[Unstated], verdict: str = "") -> InputError:
    lines = [verdict] * bool(verdict)
    for heading, parts in (("PyPSA cannot state:", unstated), ("These may matter too:", doubts)):
        lines += [heading] * bool(parts) + [f"- {part.what}" for part in parts]
    if not unstated:
        lines.append("Its solver may have run out of time, or lost its accuracy on very small or very large numbers.")
    lines.append("To write the rest all the same, add --approximate.")
    first = Fault(place, "PyPSA would not give this plan's running cost, so nothing was written.")
    return InputError([first, *(Fault(None, line) for line in lines)])


def _notes(priced: Priced, network: Written, unstated: Sequence[Unstated]) -> Iterator[str]:
    timeline, yearly = priced.case.timeline, _money(priced.expected / priced.share)
    hours = f"{timeline.hours_a_year.sum() * priced.share:,.6g}"
    if priced.agrees(network.objective):
        span = "one hour" if hours == "1" else f"{hours} hours"
        yield f"Its optimize() gives {_money(priced.expected)}, the running cost of its snapshots' {span}."
    else:
        yield f"Not the same answer: {_verdict(priced, network)}"
    source = "total_cost less storage, line_upgrades and new_generators"
    if priced.year:
        source = "that year's running_cost"
        yield f"This is year {priced.year} of the project, in its own money and with the sizes that are usable then."
    if constant := pypsa_constant(priced.case):
        source += f", and less the {_money(constant)} of fixed_charges that is {CONSTANT}"
    times = "" if priced.share == 1 else f"{1 / priced.share:,.6g} times {_money(priced.expected)}, or "
    yield f"A year's running cost is {times}{yearly}: {source}."
    if timeline.futures:
        yield "The futures are scenarios, and these costs are weighted by their probabilities."
    if timeline.utc_offset_minutes is not None:
        yield "The snapshots are in UTC."
    if names := priced.typed.document.settings.values.get("pypsa_left_out"):
        yield f"{NEEDLESS}: {names}."
    if standing := _stand_ins(priced):
        yield f"The size of these stands in for no limit: {listed(standing, 3)}."
    yield from (f"Not stated: {part.what}. {part.instead}." for part in unstated)
    for what, names in network.draft.changed.items():
        names = list(dict.fromkeys(names))
        yield f"{what}: {listed(names, 3)}." if names else f"{what}."


def _stand_ins(priced: Priced) -> list[str]:
    marked = sorted(priced.case.sources.stand_ins)
    return [priced.typed.name(table, key)[1] for table, key, field in marked if field in ("capacity_mw", "energy_mwh")]


def _money(amount: float) -> str:
    return f"{amount + 0.0:,.2f}" if abs(amount) >= 1e4 or not amount else f"{amount:,.7g}"
