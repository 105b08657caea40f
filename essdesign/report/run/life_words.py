"""What the answer says of a project's life: when things are built, the loan, deferral, and what was not checked."""

from collections.abc import Sequence
from itertools import groupby

from essdesign.case.life.money import CashFlows
from essdesign.report.run.plants import is_plant
from essdesign.report.run.subject import Row, Subject
from essdesign.report.views.table import count, figure
from essdesign.result.pro_forma import flows_of

_MOST_STAGES = 3  # that one sentence can hold
_MOST_NAMED = 2


def level(run: Subject) -> str:
    """What follows a yearly sum, so that it is not taken for that of any one year."""
    life = run.case.life
    return f", level over {count(life.length, 'year')} and before tax" if life else ""


def what_and_when(run: Subject, builds: list[Row]) -> str:
    """Such as "builds 12 MWh of storage in year 1 and 2 MW more on line Feeder in year 4"."""
    stages = {year: list(rows) for year, rows in groupby(builds, lambda row: row["year"])}
    if len(stages) <= _MOST_STAGES:
        parts = [f"{what_is_built(run, rows)} in year {year}" for year, rows in stages.items()]
        return f"builds {', then '.join(parts)}"
    kinds = [[row for row in builds if row["kind"] == kind] for kind in ("site", "generator", "line")]
    return "builds " + ", and ".join(f"{what_is_built(run, rows)} {when(rows)}" for rows in kinds if rows)


def when(rows: list[Row]) -> str:
    years = sorted({row["year"] for row in rows})
    if len(years) > _MOST_STAGES:
        return f"in {len(years)} stages from year {years[0]} to {years[-1]}"
    return f"in year{'s' * (len(years) > 1)} {listed(list(map(str, years)))}"


def what_is_built(run: Subject, builds: list[Row]) -> str:
    sites, plants, lines = ([row for row in builds if row["kind"] == kind] for kind in ("site", "generator", "line"))
    own, sites, parts = list(filter(is_plant, sites)), [row for row in sites if not is_plant(row)], []
    if sites:
        energy, power = (sum(row[key] for row in sites) for key in ("energy_mwh", "power_mw"))
        number = len({row["asset"] for row in sites})
        where = f" at {count(number, 'site')}" if number > 1 else ""
        parts.append(f"{run.size_mwh(energy)}{f' ({run.size_mw(power)})' if power else ''} of storage{where}")
    if own:
        energy, names = sum(row["energy_mwh"] for row in own), list(dict.fromkeys(row["asset"] for row in own))
        which = f"storage plant {names[0]}" if len(names) == 1 else count(len(names), "storage plant")
        ratings = f" ({', '.join(each)})" if (each := run.ratings(own)) else ""
        parts.append(f"{run.size_mwh(energy) if energy else 'more power'} at {which}{ratings}")
    for rows, noun, words in ((plants, run.generator_noun, "of generation ({})"), (lines, "line", "more on {}")):
        if names := list(dict.fromkeys(row["asset"] for row in rows)):
            which = listed([f"line {name}" if noun == "line" else name for name in names])
            which = which if len(names) <= _MOST_NAMED else count(len(names), noun)
            parts.append(f"{run.size_mw(sum(row['added_mw'] for row in rows))} {words.format(which)}")
    return listed(parts)


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def years_listed(years: Sequence[int]) -> str:
    """Such as "1 to 5, 10 and 20"."""
    runs = [[year for _, year in run] for _, run in groupby(enumerate(years), lambda pair: pair[1] - pair[0])]
    return listed([text for run in runs for text in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run))])


def in_years(years: Sequence[int]) -> str:
    return f"year{'s' * (len(years) > 1)} {years_listed(years)}"


def present_cost(run: Subject) -> str:
    """For a plan with no cash flow to give."""
    record, cost = run.record, run.record["present_cost"]
    per_year = ", counting one year of what has no lifetime" * run.has_price_per_year
    whole = f"Building and running it has a present {'cost' if cost >= 0 else 'value'} of {run.money(abs(cost))}"
    whole += f" {run.taxed}, at a discount rate of {100 * run.case.discount_rate:g} %."
    left = (1 - run.case.tax_rate) * CashFlows(*flows_of(run.case, run.best.plan)).residual_value.sum()
    return f"Its price is {run.money(record['price'])}{per_year}. {whole}" + f" {value_left(run, left)}" * bool(left)


def value_left(run: Subject, amount: float) -> str:
    """It follows a present value, and the cash flow's table has it before tax, so a life's says on what terms it is."""
    terms = f", {'after tax and ' * bool(run.case.tax_rate)}before discounting," if run.case.life else ""
    return (
        f"That counts {run.money(amount)}{terms} as the value left in the last year, for the years that the assets "
        "still have."
    )


def deferral(run: Subject) -> tuple[str, list[str]]:
    """A sentence for the headline, and what explains it."""
    if run.record["without_storage"] is None or not run.new_sites:
        return "", []
    if (other := run.without_storage) is None:
        lasts = " and last the blackout" * run.case.has_guarantee
        return f"No plan without {'new ' * bool(run.case.sites.given.any())}storage can run the case{lasts}.", []
    builds = [row for row in other["builds"] if not row["given"]]
    does = f"{what_and_when(run, builds)}, for a price of {run.money(other['price'])}" if builds else "builds nothing"
    detail = f"The best plan found with no storage {does}. Its present cost is {run.money(other['present_cost'])}."
    loses = other["saving"] < -run.negligible
    amount = f"{run.money(abs(other['npv']))} {'more' if loses else 'less'} in present cost, {run.taxed}"
    against = f"Against the best plan found with no storage, this one is {amount}"
    return f"{against}{'' if loses else ': the value of deferral'}.", [" ".join([detail, *with_no_value_left(run)])]


def with_no_value_left(run: Subject) -> list[str]:
    """Where what is left at the end makes over a twentieth of the value of deferral."""
    if not (other := run.without_storage) or not run.new_sites:
        return []
    last = other["by_year"][-1]
    left = (1 - run.case.tax_rate) * last["residual_value"] / (1 + run.case.discount_rate) ** last["year"]
    by = f"{run.money(abs(other['npv'] - left))} {'less' if other['npv'] >= left else 'more'}"
    return [f"With no value left counted for either, this plan costs {by}."] * (abs(left) > 0.05 * abs(other["npv"]))


def least_cover(run: Subject) -> Row | None:
    """The year of the cash flow in which the debt cover is least."""
    money = run.record["finance"]
    rows = [row for row in money["by_year"] if row.get("debt_cover") is not None] if money else []
    return min(rows, key=lambda row: round(row["debt_cover"], 9), default=None)


def cover_text(cover: float) -> str:
    """A cover below 1 never reads as 1.00."""
    return f"{min(cover, 0.99) if is_short(cover) else cover:z,.2f}"


def is_short(cover: float) -> bool:
    return cover < 1 - 1e-9


def loan(run: Subject) -> list[str]:
    money, case, least = run.record["finance"], run.case, least_cover(run)
    if not case.loan_share or not run.builds:
        return []
    if not money:
        return ["The plan has no cash flow, so there are no figures for the loan."]
    if least is None:
        return ["Nothing is borrowed: the loan is for what is bought at the start, and nothing is bought then."]
    if run.operated:  # a table has these figures in pairs
        return []
    irr = "" if money["equity_irr"] is None else f" and its rate of return {figure(money['equity_irr'], 'rate')}"
    return [
        f"With a loan of {100 * case.loan_share:g} % at {100 * case.loan_rate:g} %, the equity's net present value is "
        f"{run.money(money['equity_npv'])}{irr}, {run.taxed}. The least debt cover is "
        f"{cover_text(least['debt_cover'])}, in year {least['year']}."
        + " That is on the average of the futures, so it may be lower in one of them."
        * (len(case.timeline.futures) > 1)
    ]


def only_in_build_years(run: Subject) -> list[str]:
    """What "nothing is worth building" did not look at."""
    life = run.case.life
    if life is None or len(life.build_years) == life.length:
        return []
    years = in_years(life.build_years)
    return [f"The case allows a build only in {years}. To ask about another year, add it to build_years."]


def modelled(run: Subject) -> str:
    """The case's ``years``, in a word that cannot be taken for those that a controller ran."""
    return "modelled" if run.operated else "operated"


def caveats(run: Subject) -> list[str]:
    life, sources = run.case.life, run.case.sources
    if life is None:
        return []
    sentences = ["A level sum is the equal one each year that has the same present value."]
    if sources.trends or any(series.year for series in sources.series):
        sentences.append("The years to come are taken as known: their prices and demand are those that the case gives.")
    elif life.length > 1:
        inflation = ", but for inflation" * bool(run.case.inflation)
        sentences.append(f"With no trends, every year has the first year's prices and demand{inflation}.")
    if run.years_left_out:
        one, done = len(life.operated) == 1, modelled(run)
        sentences.append(
            f"Only {in_years(life.operated)} of the {life.length} {'was' if one else 'were'} "
            f"{done}. Each other year repeats the last one {done}, with no more fade or growth, and was not checked."
        )
    return sentences
