"""The four questions that the page opens with. Each answer stays a few lines long, whatever the size of the plan."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from essdesign.report.run import answer, backup_words, carbon_words, life_words, operated_words, proof
from essdesign.report.run.subject import AS_OPERATED, FORESIGHT, Row, Subject, capital
from essdesign.report.views.table import count, figure, gap_text

_MOST_NAMED = 3  # sites, types or stages


class Question(NamedTuple):
    asked: str
    answer: str
    more: str


def questions(run: Subject) -> list[Question]:
    """Of a run that has a plan. Each of the four yields its answer in a few words, and then sentences."""
    answers = {"What to build": _what, "When": _when, "What it earns": _earns, "How sure": _sure}
    told = {asked: list(tell(run)) for asked, tell in answers.items()}
    return [Question(asked, capital(first), " ".join(filter(None, more))) for asked, (first, *more) in told.items()]


def _grouped(rows: Iterable[Row], key: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def _what(run: Subject) -> Iterator[str]:
    if run.builds:
        yield life_words.what_is_built(run, run.purchases)
        yield _stores(run)
        yield "It builds no new storage." * (not run.new_sites and not run.case.sites.given.all())
        yield _price(run)
    else:
        yield "nothing" + " more" * bool(run.case.sites.given.any())
        yield answer.why_nothing(run)
    yield backup_words.promise(run)


def _stores(run: Subject) -> str:
    """Each site where they are few, and else each type. The largest comes first."""
    sites = sorted(run.new_stores, key=lambda site: -site["energy_mwh"])
    groups = [[site] for site in sites] if len(sites) <= _MOST_NAMED else list(_grouped(sites, "type").values())
    sized = sorted(((sum(site["energy_mwh"] for site in own), own) for own in groups), key=lambda pair: -pair[0])
    parts = []
    for mwh, own in sized[:_MOST_NAMED]:
        where = f" at {count(len(own), 'site') if len(own) > 1 else own[0]['node']}" * run.is_network
        sizes = [count(sum(site["modules"] for site in own), "module")] if all(site["modules"] for site in own) else []
        sizes += [run.size_mwh(mwh)] * (len(groups) > 1)
        parts.append(f"{own[0]['type']}{where}" + f" ({', '.join(sizes)})" * bool(sizes))
    parts += [count(len(groups) - _MOST_NAMED, "more type")] * (len(groups) > _MOST_NAMED)
    return f"The storage is {life_words.listed(parts)}." if parts else ""


def _price(run: Subject) -> str:
    """A price with no lifetime is one year's, and cannot be added to the others."""
    if run.has_price_per_year:
        return f"What is built costs {run.money(run.yearly_cost_of_new)} a year{', level' * bool(run.case.life)}."
    return f"The whole plan has a price of {run.money(sum(build['price'] for build in run.purchases))}."


def _when(run: Subject) -> Iterator[str]:
    life, stages = run.case.life, _grouped(run.purchases, "year")
    if not run.builds:
        yield "no build is planned"
    elif life is None:
        yield "now, all at once"
        yield "Every year of this case is alike, so a later build was not looked at."
    else:
        yield life_words.when(run.new_builds) + f" of {life.length}" * (len(stages) == 1)
        each = [f"Year {year}: {life_words.what_is_built(run, rows)}." for year, rows in stages.items()]
        yield from [] if len(each) == 1 else each if len(each) <= _MOST_NAMED else each[:1]
        if again := [year for build in run.new_builds for year in build["renewed_in"]]:
            yield f"What wears out is first bought again in year {min(again)}."
    if life and len(life.build_years) < life.length and run.outcome.method != "evaluate":
        yield f"The case allows a build only in {life_words.in_years(life.build_years)}."


def _earns(run: Subject) -> Iterator[str]:
    """As operated comes first, since it is nearer to what an owner would get."""
    side, basis = (run.as_operated, f" {AS_OPERATED}") if run.operated else (run, "")
    yearly, level = _yearly(side) + " on average" * (len(run.record["futures"]) > 1) + basis, life_words.level(run)
    if run.compares:
        capped = ", under the cap on CO2" * carbon_words.is_capped(run)
        yield yearly
        yield f"That is against {run.baseline_words}{capped}, after paying for what is built{level}."
    else:
        whole = f"the whole case {yearly}" + ", without PyPSA's constant" * bool(run.constant)
        yield _with_no_saving(run)
        yield from life_words.with_no_value_left(run)
        yield f"{run.with_plan}, {whole}{level}."
    if run.operated:
        yield f"{capital(FORESIGHT)}, it {_yearly(run)}."
    if run.builds and not run.compares:
        yield answer.why_no_saving(run)
        yield "" if run.without_storage else life_words.deferral(run)[0]
        yield "To price its storage against other choices, use essdesign compare." * bool(
            run.new_sites and not run.record["without_storage"] and run.outcome.baseline_infeasible
        )
    yield _returns(side, f",{basis}" * bool(basis))
    yield "Backup is given no value." * (run.case.has_guarantee and run.compares)
    yield backup_words.price_in_headline(run)
    yield "This does not say what a site of a given size is worth." * bool(answer.given_sites(run))


def _with_no_saving(run: Subject) -> str:
    if not run.builds:
        return "nothing new, so no saving"
    if not (other := run.without_storage) or not run.new_sites:
        return "no saving can be given"
    by = f"{run.money(abs(other['npv']))} {'less' if other['npv'] >= 0 else 'more'} in present cost, {run.taxed},"
    return f"{by} than the best plan found with no storage" + f", {FORESIGHT}" * bool(run.operated)


def _yearly(run: Subject) -> str:
    saving = run.record["saving"]
    if not run.compares:
        return f"{run.costs_or_earns(run.record['total_cost'])} a year"
    if saving >= -run.negligible:
        return f"saves {run.money(saving)} a year"
    return f"costs {run.money(-saving)} a year more"


def _returns(run: Subject, basis: str) -> str:
    if not (money := run.record["finance"]):
        return ""
    years = money["payback_years"]
    terms = f"over {figure(money['years'])} years at {100 * money['discount_rate']:g} % {run.taxed}"
    parts = [f"NPV {run.money(money['npv'])} {terms}"]
    parts += [] if money["irr"] is None else [f"IRR {figure(money['irr'], 'rate')}"]
    lasting = " for good" * (money["first_payback_years"] not in (None, years))
    parts.append("not paid back" if years is None else f"paid back{lasting} in {answer.years_text(years)} years")
    return f"{', '.join(parts)}{basis}."


def _sure(run: Subject) -> Iterator[str]:
    yield from _proven(run)
    if run.operated:
        ran = f" in {len(run.operated['years_run'])} of the years" * bool(operated_words.years_run(run))
        yield f"The figures {AS_OPERATED} are one controller's result{ran}, with no proof."
    elif run.best.plan.built.any() and not run.record.get("operated"):
        yield "It assumes perfect foresight, so earnings are an upper estimate."
    yield from answer.part_of_a_year(run)
    if life := run.case.life:
        years = f"Only {len(life.operated)} of the {life.length} years were modelled." * run.years_left_out
        yield f"The years to come are taken as known. {years}".rstrip()
    yield from answer.worst_saving(run, "the worst future")


def _proven(run: Subject) -> Iterator[str]:
    outcome, gap = run.outcome, proof.gap_money(run)
    if outcome.method == "evaluate":
        yield "priced as given, with no search for a better plan"
        yield from proof.of_the_schedule(run)
        return
    basis = f", {FORESIGHT}" * bool(run.operated)
    if gap is None:
        yield "not proven: a better plan may exist"
    elif gap == 0:
        yield f"proven the best plan{basis}"
    else:
        within = f"{run.at_most(gap)} a year" if outcome.gap_percent is None else f"{gap_text(outcome.gap_percent)} %"
        yield f"proven {'only ' * (outcome.status != 'optimal')}within {within} of the best plan{basis}"
        yield f"No plan{proof.allowed(run)} is more than {run.at_most(gap)} a year cheaper."
    yield from proof.why_short(run)
