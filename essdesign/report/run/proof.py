"""How much of the answer is proven, in sentences and as a table."""

from essdesign.report.run.life_words import level
from essdesign.report.run.subject import FORESIGHT, Subject, capital
from essdesign.report.views.table import NO_USEFUL_BOUND, Table, facts, figure, gap_text, is_useful

_STOPPED = {
    "time_limit": "The time limit ended the search",
    "interrupt": "The search was interrupted",
    "stall": "The search stopped making progress",
}
_SOLVERS = {"highs": "HiGHS", "gurobi": "Gurobi"}
_STATUS = {
    "optimal": "within the gap asked for",
    "feasible": "a valid plan, not proven to be within the gap asked for",
    "infeasible": "no plan can serve the case",
    "no_plan": "no plan was found",
}
_GIVEN = {
    "optimal": "the given plan is run within the gap asked for",
    "feasible": "the given plan has a valid schedule, not proven to be within the gap asked for",
    "infeasible": "the given plan cannot serve the case",
    "no_plan": "no schedule was found for the given plan",
}


def gap_money(run: Subject) -> float | None:
    """What a better plan could still save a year; 0 where that is only rounding, and None with no useful bound."""
    outcome = run.outcome
    if outcome.best is None or outcome.lower_bound is None or not is_useful(outcome.lower_bound, outcome.gap_percent):
        return None
    gap = outcome.best.total_cost - outcome.lower_bound
    return 0.0 if gap <= run.negligible else gap


def how_it_ran(run: Subject) -> str:
    outcome = run.outcome
    ran = f"Method {outcome.method}, solver {_SOLVERS.get(outcome.solver, outcome.solver)}, {outcome.seconds:,.1f} s"
    return ran + (f", of which the operation took {run.operated['seconds']:,.1f} s." if run.operated else ".")


def of_the_plan(run: Subject) -> str:
    outcome, gap = run.outcome, gap_money(run)
    subject, best = (f"{capital(FORESIGHT)}, the plan", "the best") if run.operated else ("It", "the best plan")
    if run.case.has_guarantee:
        subject, best = subject if run.operated else "The plan", f"{best}{allowed(run)}"
    if gap == 0:
        return f"{subject} is proven to be {best}."
    if gap is None:
        doubt = f"there is {NO_USEFUL_BOUND}, and a better plan may exist"
        return " ".join([f"Nothing is proven about how near the best it is: {doubt}.", *why_short(run)])
    only = "" if outcome.status == "optimal" else "only "
    sentences = [f"{subject} is proven {only}to be within {_within(run, gap)} of {best}.", *why_short(run)]
    if run.case.has_guarantee and (outcome.saving or 0) + gap <= 0:
        return " ".join(sentences)  # the best plan saves nothing either
    if outcome.saving is not None and gap > 0.05 * outcome.saving:
        sentences.append(f"The best plan could save up to {run.at_most(outcome.saving + gap)} a year{_only_so(run)}.")
    return " ".join(sentences)


def of_building_nothing(run: Subject) -> str:
    gap = gap_money(run)
    if gap == 0:
        return f"That is proven: no plan{allowed(run)} costs less."
    if gap is None:
        doubt = f"Nothing is proven: there is {NO_USEFUL_BOUND}, and a plan that pays may still exist."
    else:
        doubt = f"A plan that saves up to {_within(run, gap)} is not ruled out."
    return " ".join([doubt, *why_short(run)])


def of_the_schedule(run: Subject) -> list[str]:
    """How well a plan that was not chosen is run."""
    outcome, sentences, gap = run.outcome, [], gap_money(run)
    if gap is None:
        sentences.append("The schedule is valid, but a cheaper one may exist.")
    elif gap > 0:
        sentences.append(f"A better schedule could save at most {run.at_most(gap)} a year{_only_so(run)}.")
    if outcome.status != "optimal" and outcome.stopped_by:
        sentences.append(f"{_STOPPED[outcome.stopped_by].replace('search', 'run')}.")
    return sentences


def allowed(run: Subject) -> str:
    """A plan with no backup may well cost less."""
    return " that keeps the guarantee" * run.case.has_guarantee


def _only_so(run: Subject) -> str:
    """Nothing is proven of the figures as operated."""
    return f" {FORESIGHT}" if run.operated else ""


def _within(run: Subject, gap: float) -> str:
    percent, amount = run.outcome.gap_percent, f"{run.at_most(gap)} a year"
    return amount if percent is None else f"{gap_text(percent)} % ({amount})"


def why_short(run: Subject) -> list[str]:
    outcome, asked = run.outcome, f"the {run.outcome.options.gap_percent:g} % asked for"
    if outcome.status == "optimal":
        return []
    if outcome.stopped_by:
        return [f"{_STOPPED[outcome.stopped_by]} before it reached {asked}."]
    return [] if gap_money(run) is None else [f"That is short of {asked}."]


def proof_table(run: Subject) -> Table:
    outcome, record = run.outcome, run.record
    searched, gap = outcome.method != "evaluate", gap_money(run)
    told: dict[str, str | None] = {"Status": f"{outcome.status}: {(_STATUS if searched else _GIVEN)[outcome.status]}"}
    if outcome.best is not None:
        told["Cost of the plan"] = f"{run.money(record['total_cost'])} a year{level(run)}"
        steps = "every step" + " of each year operated" * bool(run.case.life)
        told["Audit"] = f"Passed: {steps} was checked against the case, and the cost recomputed from the schedule."
        if run.case.has_guarantee:
            told["Guarantee"] = f"Passed: a blackout was simulated from the start of {steps}."
    if outcome.best is not None and not searched:
        told["Gap to the best plan"] = "not known: the plan was given"
    elif outcome.best is not None and gap is None:
        told["Gap to the best plan"] = f"not known: {NO_USEFUL_BOUND}"
    elif gap is not None:
        percent = "" if record["gap_percent"] is None else f", or {gap_text(record['gap_percent'])} %"
        told[f"No plan{allowed(run)} costs less than"] = f"{run.money(record['lower_bound'])} a year"
        told["Gap to the best plan"] = f"at most {run.at_most(gap)} a year{percent}" if gap else "none"
    if run.operated:
        told["As operated"] = (
            "The controller's schedule went through the same audit, and was priced by the same bill. "
            f"The bound and the gap are of the figures {FORESIGHT} only."
        )
    options = outcome.options
    limit = "" if options.time_limit_s is None else f", time limit {figure(options.time_limit_s, unit='s')}"
    told["Asked for"] = f"gap {options.gap_percent:g} %{limit}, seed {options.seed}"
    told["Run"] = f"essdesign {record['version']}. {how_it_ran(run)}"
    told["SHA-256 of the inputs"] = record["inputs_sha256"]
    return facts("Proof", told)
