"""The answer in plain words: what to build, what it saves, and what a reader must know beside that."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from essdesign.formats.pypsa import CONSTANT
from essdesign.report.run import (
    backup_words,
    bill_words,
    carbon_words,
    life_words,
    operated_words,
    proof,
    shedding_words,
)
from essdesign.report.run.subject import FORESIGHT, Subject, capital
from essdesign.report.run.tables import flows
from essdesign.report.run.tables.assumptions import SALES_LIMITS
from essdesign.report.views.table import count, figure
from essdesign.result.rules.outages import lines_studied

_CLOSE_PERCENT = 0.1  # the widest gap at which "nothing is worth building" is said
_PART_YEAR = 0.01  # more than leap days add


@dataclass(frozen=True)
class Answer:
    headline: str
    details: list[str]
    settled: bool  # false where the reader must not take the headline as the last word
    urgent: int | None = None  # where figures come in pairs, their table follows this many of the details
    cautions: list[str] = field(default_factory=list)  # what of all this the page may not fold away

    @property
    def parted(self) -> tuple[list[str], list[str]]:
        """The details before that table, and after it."""
        before = self.details[: self.urgent]
        return before, self.details[len(before) :]


def answer_of(run: Subject) -> Answer:
    if run.outcome.best is None:
        return _no_plan(run)
    answer = _with_plan(run)
    verdict = ["The plan pays only with perfect foresight."] * _needs_foresight(run)
    doubts, breaches = list(_doubts(run)), [*backup_words.as_operated(run), *operated_words.breaches(run)]
    shed = [*shedding_words.by_the_plan(run, much=True), *shedding_words.behind_the_saving(run)]
    slight = [*shedding_words.by_the_plan(run, much=False), *_not_pypsas_answer(run)]
    money = " ".join([answer.headline, *shed])
    if backup_words.not_held(run):  # then what to buy is in doubt, and that is enough for a headline
        money, breaches = "", [*breaches, money]
    details = [*breaches, *answer.details, *slight]
    details += [*carbon_words.cap(run), *flows.words(run), *backup_words.details(run)]
    details += [*bill_words.floors(run), *given_sites(run), *_caveats(run), *_futures(run), *_constant(run)]
    headline = " ".join([*verdict, backup_words.headline(run, money), *doubts])
    grave = [*verdict, *backup_words.not_held(run), *shed, *doubts]
    urgent = len(breaches) if run.operated else None
    return Answer(headline, details, answer.settled and not grave, urgent, [*grave, *answer.cautions, *slight])


def first_headline(run: Subject) -> str:
    """What is known before the plan is operated."""
    return f"{capital(FORESIGHT)}: {answer_of(run).headline}"


def _needs_foresight(run: Subject) -> bool:
    """That is a verdict against a plan, and one that is built for a guarantee does not have to pay."""
    return bool(run.operated and run.operated["pays_only_with_foresight"] and not run.case.has_guarantee)


def _doubts(run: Subject) -> Iterator[str]:
    """What turns the answer round, and so belongs in the headline."""
    yield from operated_words.broken_rules(run)
    if not run.operated:
        yield from map(capital, _money_doubts(run))
    elif not _needs_foresight(run):
        yield from (f"As operated, {doubt}" for doubt in _money_doubts(run.as_operated))
    yield from operated_words.better_size(run)
    if run.case.outages and not len(lines_studied(run.case)):
        yield "No outage was tested."


def _money_doubts(run: Subject) -> Iterator[str]:
    money = run.record["finance"]
    if money and money["npv"] > 0 > money["npv_without_residual_value"]:
        without = f"without that, its net present value is {run.money(money['npv_without_residual_value'])}"
        yield f"it pays only with the value left after year {figure(money['years'])}: {without}."
    if (least := life_words.least_cover(run)) and life_words.is_short(least["debt_cover"]):
        cover = life_words.cover_text(least["debt_cover"])
        yield f"in year {least['year']} its earnings do not cover the loan's payment: the debt cover is {cover}."


def given_sites(run: Subject) -> list[str]:
    fed = run.case.inflows.site.tolist()  # such a site must have a given size
    names = [name for at, name in enumerate(run.case.site_ids) if run.case.sites.given[at] and at not in fed]
    if not names:
        return []
    mw, mwh = ("kw", "kwh") if run.case.typed_in_kw else ("mw", "mwh")
    one = f"{names[0]} has a given size, so it is in the baseline too, and this run does not say what it is worth."
    many = (
        f"{len(names):,} sites have a given size, so they are in the baseline too, and this run does not say what they "
        "are worth."
    )
    how = f"type its size as min_energy_{mwh} and max_energy_{mwh} in its row of sites, in place of energy_{mwh}"
    how += f", and give duration_hours in place of power_{mw}" * bool((run.case.sites.power_mw >= 0).any())
    return [f"{one} To ask that, {how}." if len(names) == 1 else f"{many} To ask that of one, {how}."]


def _with_plan(run: Subject) -> Answer:
    outcome = run.outcome
    if outcome.method == "evaluate":
        given = ["The plan was priced as given, with no search for a better one.", *proof.of_the_schedule(run)]
        details = [*_what_is_built(run), " ".join(given)]
        gain = run.without_storage["saving"] + run.negligible if run.without_storage else outcome.saving or 0
        return Answer(_saving(run), details, outcome.status == "optimal" and (gain >= 0 or run.case.has_guarantee))
    if not run.builds:
        answer = _nothing_built(run)
        return replace(answer, headline=f"{answer.headline} {operated_words.cost(run)}") if run.operated else answer
    if capped := _cap_on_sales(run):
        proven = proof.of_the_plan(run)
        details = [capped, f"Under that cap, {proven[0].lower()}{proven[1:]}", *_what_is_built(run)]
        return Answer(f"{_saving(run)} The cap on sales holds it back.", details, False, cautions=[capped])
    details = [proof.of_the_plan(run), *_what_is_built(run), *_no_storage(run)]
    return Answer(_saving(run), details, outcome.status == "optimal")


def _no_storage(run: Subject) -> list[str]:
    """One who asked about a battery must not take a roof's saving for its own."""
    sites = run.case.sites
    if run.new_sites or sites.given.all():
        return []
    more = "more " * bool(sites.given.any())
    return [f"The plan builds no {more}storage. To see each type's figures all the same, use essdesign compare."]


def _no_plan(run: Subject) -> Answer:
    outcome = run.outcome
    if outcome.status == "no_plan":
        advice = ["Give it more time with --time-limit."] if outcome.stopped_by == "time_limit" else []
        return Answer(outcome.message or "No plan was found.", advice, False)
    subject = "This plan" if outcome.method == "evaluate" else "The case"
    headline = "The case has no best plan." if outcome.is_unbounded else f"{subject} is infeasible."
    return Answer(headline, [*[outcome.message] * bool(outcome.message), *_not_pypsas_answer(run)], False)


def _saving(run: Subject) -> str:
    record = run.record
    subject = "This plan" if run.outcome.method == "evaluate" else "The plan"
    average = len(record["futures"]) > 1
    said, backed = _needs_foresight(run), run.case.has_guarantee and run.builds
    named = said or (backed and not backup_words.not_held(run))  # the headline has begun with the plan
    built = f"{'It' if named else subject} {life_words.what_and_when(run, run.new_builds)}." if run.new_builds else ""
    terms = " and ".join(["with foresight" if said else FORESIGHT] * bool(run.operated) + ["on average"] * average)
    subject = "it" if named or (built and not backed) else subject.lower()
    terms = terms or "in all" * backed
    yearly = _yearly(run, capital(f"{terms}, {subject}" if terms else subject))
    worth = life_words.deferral(run)[0] if built and not record["finance"] else ""
    if run.operated:
        worth = f"{worth} {operated_words.earns(run)}".lstrip()
    elif built and record["finance"]:
        worth = f"Its net present value is {run.money(record['finance']['npv'])} {run.taxed}"
        worth += ", with no value put on the backup." if run.case.has_guarantee else "."
    return " ".join(filter(None, [built * (not backed), yearly, worth]))


def _yearly(run: Subject, subject: str) -> str:
    total, saving, before = _costs(run), run.record["saving"], run.record["no_storage_cost"]
    level, baseline = life_words.level(run), run.baseline_words
    if not run.builds:
        return f"{subject} builds nothing new, and {total} a year{level}."
    if saving is None:
        return f"{subject} {total} a year{level}. {why_no_saving(run)}"
    before -= run.constant
    share = f" ({figure(100 * abs(saving) / before, 'percent', '%')})" if before > abs(saving) > before / 2e4 else ""
    if saving < -run.negligible:
        return f"{subject} costs {run.money(-saving)} a year{share} more than {baseline}{level}."
    return f"{subject} saves {run.money(saving)} a year{share} against {baseline}{level}."


def why_no_saving(run: Subject) -> str:
    if run.outcome.baseline_infeasible:
        return carbon_words.no_baseline(run)
    return f"Its saving is not known: the cost of {run.baseline_words} was not found in time."


def _costs(run: Subject) -> str:
    return run.costs_or_earns(run.record["total_cost"])


def _constant(run: Subject) -> list[str]:
    words = (
        f"The costs above leave out {CONSTANT} of {run.money(run.constant)} a year, which no plan changes. "
        f"With it the total is {run.money(run.record['total_cost'])}, as in the tables and in result.json."
    )
    return [words] * bool(run.constant)


def _not_pypsas_answer(run: Subject) -> list[str]:
    parts = run.case.sources.pypsa_not_modelled
    return [f"This is not PyPSA's answer. The case does not model {parts}."] * bool(parts)


def _what_is_built(run: Subject) -> list[str]:
    if run.case.life and run.builds:
        money = _finance(run) if run.record["finance"] else [life_words.present_cost(run)]
        return [*money, *life_words.deferral(run)[1], *life_words.loan(run)]
    sites, plants, upgrades = run.new_stores, run.record["new_generators"], run.record["line_upgrades"]
    parts = []
    if sites:
        energy, power = (sum(site[key] for site in sites) for key in ("energy_mwh", "power_mw"))
        size = ", ".join([*run.modules, run.size_mwh(energy), run.size_mw(power)])
        parts.append(f"builds {count(len(sites), 'storage site')} ({size})")
    if own := run.new_plants:
        energy = sum(row["energy_mwh"] for row in own)
        size = ", ".join([*[run.size_mwh(energy)] * bool(energy), *run.ratings(own)])
        verb = "builds " * (not sites) if energy else "enlarges "
        parts.append(f"{verb}{count(len(own), 'storage plant')} ({size})")
    if plants:
        where = (
            ", ".join(row["generator"] for row in plants)
            if len(plants) <= 3
            else count(len(plants), run.generator_noun)
        )
        parts.append(f"adds {run.size_mw(sum(row['added_mw'] for row in plants))} of generation ({where})")
    if upgrades:
        parts.append(
            f"upgrades {count(len(upgrades), 'line')} (by {run.size_mw(sum(row['added_mw'] for row in upgrades))})"
        )
    if not parts:
        return []
    saving = run.record["saving"]
    paid = " The saving is what is left after paying that." if (saving or 0) >= 0 else " The comparison includes that."
    does = f"It {life_words.listed(parts)}, for {run.money(run.yearly_cost_of_new)} a year."
    return [does + paid * (saving is not None), *_finance(run), *life_words.loan(run)]


def _finance(run: Subject) -> list[str]:
    """Where the plan was operated, a table has these figures in pairs."""
    if not (finance := run.record["finance"]) or run.operated:
        return []
    years, its = finance["payback_years"], "From running costs alone, its" if run.case.has_guarantee else "Its"
    price = f"{its} price of {run.money(finance['price'])}"
    when = "is never paid back" if years is None else f"is paid back in {years_text(years)} years, not discounted"
    terms = f"Over {figure(finance['years'])} years at {100 * finance['discount_rate']:g} %"
    if run.case.life:
        when = _payback_over_a_life(run)
        terms += f", after tax of {100 * run.case.tax_rate:g} %" if run.case.tax_rate else ", before tax"
        terms += " and with no loan" * bool(run.case.loan_share)
    worth = f"{terms}, its net present value is"
    irr = "" if finance["irr"] is None else f", and its internal rate of return {figure(finance['irr'], 'rate')}"
    left = (
        f" {life_words.value_left(run, finance['residual_value'])} Without it, the net present value is "
        f"{run.money(finance['npv_without_residual_value'])}."
    )
    after = left * run.value_left_matters + run.backup_unpriced
    return [f"{price} {when}. {worth} {run.money(finance['npv'])}{irr}.{after}"]


def _payback_over_a_life(run: Subject) -> str:
    first, lasting = (run.record["finance"][key] for key in ("first_payback_years", "payback_years"))
    if first is None:
        return "is not paid back within the project"
    paid = f"paid back in {years_text(first)} years, not discounted"
    paid += ", from the first purchase" * (run.record["detail_year"] > 1)
    if first == lasting:
        return f"is {paid}"
    again = (
        "the project ends below 0" if lasting is None else f"it is paid back for good in {years_text(lasting)} years"
    )
    return f"is first {paid}. The running total then falls below 0 again, and {again}"


def years_text(years: float) -> str:
    return "under 0.1" if years < 0.1 else f"{years:,.1f}"


def _offers_nothing(run: Subject) -> bool:
    return bool(run.case.sites.given.all()) and not (
        run.offers_more_than_storage or run.case.lines.max_upgrade_mw.any()
    )


def why_nothing(run: Subject) -> str:
    if run.outcome.method == "evaluate":
        return "The given plan adds nothing to the case."
    return "The case offers nothing to build." if _offers_nothing(run) else _nothing_built(run).headline


def _nothing_built(run: Subject) -> Answer:
    case, outcome = run.case, run.outcome
    cost = f"{run.without}, the case {_costs(run)} a year{life_words.level(run)}."
    if _offers_nothing(run):
        details = [why_nothing(run), *proof.of_the_schedule(run)]
        return Answer(cost, [" ".join(details)], outcome.status == "optimal")
    more = "more " if case.sites.given.any() else ""
    if capped := _cap_on_sales(run):
        return Answer(f"The cap on sales is why nothing {more}is built.", [capped, cost], False, cautions=[capped])
    limits = [name for name, limit in (("budget", case.budget), ("max_sites", case.max_sites)) if limit is not None]
    scope = f" within the case's {' and '.join(limits)}" if limits else " at these prices"
    scope += f", over the project's {count(case.life.length, 'year')}" if case.life else ""
    nothing, details = f"Nothing {more}is worth building{scope}", [proof.of_building_nothing(run), cost]
    details += life_words.only_in_build_years(run)
    if proof.gap_money(run) == 0:
        return Answer(f"{nothing}.", details, True)
    close = outcome.status == "optimal" and outcome.gap_percent is not None and outcome.gap_percent <= _CLOSE_PERCENT
    headline = f"{nothing}, as far as is proven." if close else "No plan was found that beats building nothing."
    return Answer(headline, details, close)


def _cap_on_sales(run: Subject) -> str:
    """Why the cap decides the answer, and what to type; empty where it does not."""
    if not run.sales_cap_decides:
        return ""
    free = run.record["without_sales_cap"]
    sizes = [f"{run.mwh(free['energy_mwh'])} of storage"] if free["energy_mwh"] else []
    sizes += [f"{run.mw(free['added_mw'])} of generation"] if free["added_mw"] else []
    gain = "pays" if free["saving"] is None else f"saves {run.money(free['saving'])} a year"
    if run.case.has_guarantee and (free["saving"] or 0) <= 0:
        gain = f"costs {run.money(run.record['total_cost'] - free['total_cost'])} a year less than this plan"
    limit, plan = run.case.sales_limit, " with ".join(sizes) or "a plan"
    words = f"Sales are {SALES_LIMITS[limit]} (sales_limit: {limit}). Without that cap, {plan} {gain}."
    is_advised = any("sales_limit: none" in warning for warning in run.record["warnings"])
    return words if is_advised else f"{words} If a store may sell at any time, type sales_limit: none under settings."


def _caveats(run: Subject) -> list[str]:
    """A reader must not take foresight for a forecast, or a few days for a year of data."""
    paragraphs = [*operated_words.basis(run), *part_of_a_year(run)], life_words.caveats(run)
    return [" ".join(paragraph) for paragraph in paragraphs if paragraph]


def part_of_a_year(run: Subject) -> Iterator[str]:
    timeline = run.case.timeline
    hours = int((timeline.future_of_step == 0).sum()) * timeline.step_hours
    if hours <= timeline.hours_a_year.sum() - 0.5:
        yield f"Yearly figures are scaled up from the {hours:,g} hour{'s' * (hours != 1)} in the case."
    elif len(timeline.periods) == max(len(timeline.futures), 1) and _PART_YEAR < hours / 8760 % 1 < 1 - _PART_YEAR:
        yield (
            f"The case's {hours:,g} hours are no whole number of years, so some dates count more than others, and "
            f"every bill is scaled down. For one year, type steps: {round(8760 / timeline.step_hours)} under settings."
        )


def _futures(run: Subject) -> list[str]:
    """The worst that can happen, and what planning for every future gained."""
    rows = run.record["futures"]
    if len(rows) < 2:
        return []
    dearest = max(rows, key=lambda row: row["total_cost"])
    cost = run.money(dearest["total_cost"] - run.constant)
    sentences = [f"The worst future for cost is '{dearest['future']}', at {cost} a year."]
    sentences += worst_saving(run, "the worst for the saving")
    sentences += ["These are level sums, with the same future in every year."] * bool(run.case.life)
    return [" ".join(sentences), *_against_average(run)]


def worst_saving(run: Subject, subject: str) -> Iterator[str]:
    if run.compares and len(rows := (run.operated or run.record)["futures"]) > 1:
        least = min(rows, key=lambda row: row["saving"])
        told = f"{subject} is '{least['future']}', where the plan {run.saves(least['saving'])}."
        yield f"As operated, {told}" if run.operated else capital(told)


def _against_average(run: Subject) -> list[str]:
    hindsight, gain = run.outcome.hindsight, run.record["gain_over_average"]
    if hindsight is None:
        return []
    if hindsight.average_plan is None:
        return ["No plan was found for the average of the futures, so there is none to compare with."]
    if gain is None:
        return ["No way was found to run the plan made for the average of the futures in every one of them."]
    if abs(gain) <= run.negligible:
        return ["Planning for every future gains nothing here over planning for their average."]
    if gain < 0:
        return [f"The plan made for the average of the futures costs {run.money(-gain)} a year less than this one."]
    return [f"Planning for every future gains {run.money(gain)} a year over planning for their average."]
