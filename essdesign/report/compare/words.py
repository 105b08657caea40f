"""A comparison's answer in words, and what a reader must know before relying on it."""

from collections.abc import Iterator
from itertools import pairwise

from essdesign.formats.names import listed
from essdesign.report.compare.tables import NO_STORAGE, Comparison, Row, also_built
from essdesign.report.views.table import count, figure


def headline(of: Comparison) -> str:
    return " ".join(_headline(of))


def _headline(of: Comparison) -> Iterator[str]:
    figures, quotes = of.figures, of.quotes
    if figures["no_storage"]["status"] == "infeasible" and quotes:
        yield "The case cannot run without new storage, so there is no NPV, and the quotes are ranked by total cost."
    elif of.must_build and figures["against"]:
        other = f"the best plan with no storage, {also_built(of, figures['no_storage'])}" if _is_a_plan(of) else None
        yield "No plan without new storage holds the backup."
        if quotes:
            yield f"So each quote is set against {other or 'doing nothing'}, which has no guarantee."
    elif _is_a_plan(of):
        start = "Without storage, the best" if figures["nothing"] else "Doing nothing cannot serve the case. The best"
        plan = figures["no_storage"]
        worth = f", with {_gain(of, plan['whole_plan'], short=True)}" if figures["nothing"] else ""
        built = also_built(of, plan) or "to keep the stores that stand ready"
        yield f"{start} plan{' without storage' * (not figures['nothing'])} is {built}{worth}."
    if of.case.has_guarantee and figures["against"] and not of.must_build:
        yield "That plan holds the backup." if _is_a_plan(of) else "The backup holds with nothing new built."
    if not quotes:
        is_known = all(quote["status"] == "infeasible" for quote in figures["quotes"])
        yield f"No quote can {_serve(of)}." if is_known else "No plan was found for any quote."
        return
    best = quotes[0]
    among = " of those solved" * any(quote["status"] == "no_plan" for quote in figures["quotes"])
    if figures["against"] is None:
        yield f"{_named(of, best)} costs least{among}: {_money(of, best['total_cost'])} a year in all."
    elif of.must_build:
        least = f" at the least cost{among}" * (len(figures["quotes"]) > 1)
        yield f"With perfect foresight, {_named(of, best)} holds the backup{least}: {_gain(of, best)}."
        if best["saving"] < 0:
            yield f"That is a cost of {_money(of, -best['saving'])} a year, after all that the storage earns."
    elif best["saving"] > 0:
        verb = f"does best{among}" if len(figures["quotes"]) > 1 else "pays"
        yield f"With perfect foresight, {_named(of, best)} {verb}: {_gain(of, best)}."
    else:
        yield f"No quote{among} pays, even with perfect foresight. {_named(of, best)} loses least: {_gain(of, best)}."
    yield from _as_operated(of)


def _is_a_plan(of: Comparison) -> bool:
    """Whether the quotes are set against more than doing nothing."""
    return bool(of.figures["against"] == "no_storage")


def _serve(of: Comparison, case: str = "this case") -> str:
    """Where the case runs with no storage, only the backup can be what a quote fails at."""
    return "hold the backup" if of.must_build and of.figures["against"] else f"serve {case}"


def _as_operated(of: Comparison) -> Iterator[str]:
    best, run = of.quotes[0], [row for row in of.operated_choices if "type" in row and row["operated"]]
    if best["operated"] is None:
        return
    sound = [quote for quote in run if quote["operated"]["keeps_limits"]]
    winner = min(sound, key=lambda quote: quote["operated"]["total_cost"], default=None)
    if not best["operated"]["keeps_limits"]:
        yield f"As operated, with no foresight, it {_fault(best['operated'])}."
    elif (saving := best["operated"]["saving"]) is not None:
        turn = "it does not pay:" if saving <= 0 < best["saving"] and not of.must_build else "it has"
        yield f"As operated, with no foresight, {turn} {_gain(of, best['operated'], short=True)}."
    if winner and winner["operated"] is not best["operated"]:
        own = winner["operated"]
        by_cost = own["saving"] is None or of.must_build
        result = "costs least" if by_cost else "does best" if own["saving"] > 0 else "loses least"
        gain = "" if own["saving"] is None else f": {_gain(of, own, short=True)}"
        yield f"Then {_named(of, winner)} {result}{' of those that keep the limits' * (sound != run)}{gain}."


def _fault(operated: Row) -> str:
    is_backup = all(breach["kind"] == "backup" for breach in operated["breaches"])
    return "would not outlast every blackout" if is_backup else "breaks a limit"


def _named(of: Comparison, quote: Row) -> str:
    return f"{quote['type']} ({of.size(quote)})"


def _money(of: Comparison, amount: float) -> str:
    return figure(amount, "money", of.case.currency)


def _gain(of: Comparison, row: Row, *, short: bool = False) -> str:
    against = "" if short else " against that plan" if _is_a_plan(of) else " against doing nothing"
    if of.measure == "saving":
        return f"a {'saving' if row['saving'] > 0 else 'loss'} of {_money(of, abs(row['saving']))} a year{against}"
    return f"an NPV of {_money(of, row['npv'])}{'' if short else f' over {_term(of)}'}{against}"


def _term(of: Comparison) -> str:
    return f"{of.figures['years']:g} year{'s' * (of.figures['years'] != 1)}"


def failures(of: Comparison) -> Iterator[str]:
    """Why a choice has no figures."""
    rows = [(NO_STORAGE, of.figures["no_storage"]), *((quote["type"], quote) for quote in of.figures["quotes"])]
    for name, row in rows:
        if "total_cost" not in row:
            name = "A plan with no storage" if name is NO_STORAGE else name
            verdict = f" cannot {_serve(of, 'the case')}." if row["status"] == "infeasible" else ":"
            yield f"{name}{verdict} {row['message']}"


def remarks(of: Comparison) -> list[str]:
    return [*failures(of), *_breaches(of), *_sizes(of), *doubts(of), *of.notes]


def _breaches(of: Comparison) -> Iterator[str]:
    units, first_day = of.case.units, of.case.timeline.labels(slice(1))[0].partition(" ")[0]
    for choice in of.choices:
        if breaches := (choice["operated"] or {}).get("breaches"):
            worst = max(breaches, key=lambda breach: breach["mwh"] or 0.0)
            most = {"MW": units.power_text, "MWh": units.energy_text}.get(worst["unit"], figure)(worst["most"])
            larger, when = choice.get("larger"), worst["time"]
            when += ", on the first day, when the controller has no history" * when.startswith(first_day)
            cure = f" With {of.size(larger)}, for {_money(of, larger['price'])}, it keeps them all." if larger else ""
            yield (
                f"{choice['choice']} {_fault(choice['operated'])} as operated, which its figures do not pay for. At "
                f"{worst['id']}, {worst['rule']} in {count(worst['steps'], 'step')}, by up to {most} at {when}.{cure}"
            )


def _sizes(of: Comparison) -> Iterator[str]:
    for quote in of.quotes:
        if quote["nearest_to_paying"]:
            yield (
                f"{quote['type']} pays at no size, and has no least size. It is shown at about the size that comes "
                "nearest to paying, so its place in the ranking says little. A smaller one would lose less."
            )
    if full := [quote for quote in of.quotes if quote["at_largest_size"] and (quote["saving"] or 0) > 0]:
        limit = "max_modules" if all(quote["modules"] for quote in full) else "the largest size"
        names = f"{listed([quote['type'] for quote in full])} {'is' if len(full) == 1 else 'are'}"
        yield f"{names} as large as the case allows. To see whether more would pay, raise {limit}."
    if given := [name for name, is_given in zip(of.case.site_ids, of.case.sites.given, strict=True) if is_given]:
        names = listed(given) if len(given) <= 4 else count(len(given), "site")
        yield f"The case gives the size of {names}. That stands in every choice, and is no part of a quote."


def doubts(of: Comparison) -> Iterator[str]:
    """A plan that is not proven the best may be beaten by a better one of the same quote."""
    other = [of.figures["no_storage"] | {"type": "no storage"}] if of.figures["against"] else []
    rows = sorted([*of.quotes, *other], key=lambda row: row["total_cost"])
    worth, per = (of.figures["present_worth"], "of NPV") if of.measure == "npv" else (1.0, "a year")
    for at, (ahead, row) in enumerate(pairwise(of.quotes if of.must_build else rows)):
        lead = row["total_cost"] - ahead["total_cost"]
        if row["doubt"] is None:
            yield f"The plan with {row['type']} has no proven bound, so it may do better than is shown."
        elif row["doubt"] >= lead and row["doubt"] > 1e-6 * abs(row["total_cost"]):
            cure = "a smaller --gap" if row["status"] == "optimal" else "more time"
            yield (
                f"{'The first place' if not at else 'The order'} is not proven: {row['type']} is "
                f"{_money(of, worth * lead)} {per} behind {ahead['type']}, and may do up to "
                f"{figure(worth * row['doubt'], 'money_at_most', of.case.currency)} better. Try {cure}."
            )
    if unproven := [row["type"] for row in rows if row["status"] == "feasible"]:
        yield f"The search stopped short of its gap for {listed(unproven)}, so the size may not be the best."


def basis(of: Comparison) -> str:
    """How the figures were worked out."""
    case, against = of.case, of.figures["against"]
    if against is None or not of.quotes:
        return ""
    parts = []
    if of.measure == "npv":
        tax = ", after tax" * bool(case.tax_rate) + ", with no loan" * bool(case.loan_share)
        left = ", and what is left of a life at the end is credited" * (case.residual_value != "none")
        parts.append(
            f"Every NPV is over {_term(of)} at {100 * case.discount_rate:g} %{tax}. What wears out sooner is bought "
            f"again{left}. Payback is the first time that the money is back, not "
            "discounted; a renewal may undo it."
        )
    even = "NPV" if of.measure == "npv" else "saving"
    parts.append(
        f"At its break-even price, a quote of the size shown has {'an' if even == 'NPV' else 'a'} {even} of 0."
    )
    if len(case.backup):
        parts.append("Backup is given no value in money.")
    if of.is_operated:
        parts.append("Sizes are chosen with foresight.")
    return " ".join(parts)
