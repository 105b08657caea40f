"""report.html: the answer, then the plan, its money, how it runs, and what it rests on."""

from pathlib import Path

from markupsafe import Markup

from essdesign.report import data_sheets
from essdesign.report.run import charts
from essdesign.report.run.answer import answer_of, years_text
from essdesign.report.run.dispatch import busiest_step, dispatch_data
from essdesign.report.run.network_map import network_map
from essdesign.report.run.proof import gap_money, proof_table
from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import assumptions, bills, costs, earnings, finance, network, plan, steps
from essdesign.report.views.page import Chart, Section, render, render_page
from essdesign.report.views.table import NO_USEFUL_BOUND, Table, count, figure, gap_text
from essdesign.result.outcome import Outcome
from essdesign.result.record import Record

_ASSETS = Path(__file__).parent / "assets"
_MOST_ROWS = 100
_MOST_ASSETS = 20  # in a table that is only background
_MOST_TYPES = 5
_WHOLE = "report.xlsx"

_Part = str | Markup | Table | Chart | None
_Card = tuple[str, str, str]  # a title, a figure, and what stands under it


def run_page(outcome: Outcome, record: Record) -> bytes:
    run = Subject(outcome, record)
    sections: dict[str, list[_Part]] = {"": [_answer(run), network.shortfalls(run)]}
    script, data = "", None
    if outcome.best is not None:
        sections |= _findings(run)
        if outcome.best.plan.built.any() or len(run.case.nodes.ids) == 1:
            script, data = (_ASSETS / "dispatch.js").read_text(encoding="utf-8"), dispatch_data(run)
            sections["How it runs"] = [_dispatch(run, data["left_out"])]
    sections["What this rests on"] = _basis(run)
    shown = [section for title, parts in sections.items() if (section := _section(title, parts)).parts]
    return render_page(run.case.name, shown, subtitle=run.case.description, script=script, data=data)


def _section(title: str, parts: list[_Part]) -> Section:
    shown = [part for part in parts if (part.rows if isinstance(part, Table) else part)]
    return Section(title, [one.abridged(_MOST_ROWS, _WHOLE) if isinstance(one, Table) else one for one in shown if one])


def _findings(run: Subject) -> dict[str, list[_Part]]:
    """What matters first comes first: on a network that is where it binds, and at a meter the bill."""
    drawing = network_map(run) if run.case.lines.ids else None
    built = [plan.sites(run), plan.generators(run), plan.upgrades(run)]
    outages = network.outages(run).abridged(_MOST_ASSETS, _WHOLE)
    yearly, futures, flow = costs.costs(run), costs.futures(run), finance.cash_flow(run)
    bought = finance.assets(run).abridged(_MOST_ASSETS, _WHOLE)
    several = [bought] if len(bought.rows) > 1 else []
    by_part = charts.with_and_without(yearly, "name", "before", "after")
    return {
        "The plan": [drawing, *built, plan.other_sizes(run)] if run.builds else [],
        "What stands already": [plan.sites(run, given=True).abridged(_MOST_ASSETS, _WHOLE)],
        "What it costs" + " and saves" * run.builds: [by_part, yearly],
        "The network": [None if run.builds else drawing, network.congestion(run), *network.outage_words(run), outages],
        "The bill": _bills(run),
        "Finance": [finance.why_none(run), finance.figures(run), charts.cash_flow(flow), flow, *several],
        "What each asset earns": [*_earnings(run), plan.parts_alone(run)],
        "Energy": [costs.energy(run), costs.own_use(run), costs.carbon(run)],
        "Futures": [charts.with_and_without(futures, "future", "", "saving"), futures, costs.regret(run)],
        "What is not built": [plan.not_built(run)],
    }


def _bills(run: Subject) -> list[_Part]:
    if not any(bills.is_billed(run, side) for side in bills.sides(run)):
        return []
    parts: list[_Part] = [charts.monthly_bills(run), bills.comparison(run)]
    if len(run.connections) == 1 or len(bills.sides(run)) == 1 or run.case.grid.peak_charges:
        parts += [bills.bill(run, side) for side in bills.sides(run)]
    if len(run.connections) == 1 and bills.has_intricate_peaks(run):
        parts += [bills.peaks(run, side) for side in bills.sides(run)]
    if len(run.connections) > 1:
        parts.append(f"{_WHOLE} has the bill of each connection.")
    return parts


def _earnings(run: Subject) -> list[_Part]:
    parts: list[_Part] = []
    for basis in earnings.bases(run):
        assets, months = earnings.by_asset(run, basis), earnings.by_month(run, basis)
        parts += [assets.abridged(_MOST_ASSETS, _WHOLE), charts.stacked(months, "month", earnings.sources(run, basis))]
        if len(months.rows) > 1:
            parts.append(earnings.by_month(run, basis, each_asset=True) if len(assets.rows) <= 3 else months)
    return parts


def _dispatch(run: Subject, left_out: int) -> Markup:
    sites = len(run.record["sites"])
    notes = ["It opens at the highest import with nothing new built."] * (busiest_step(run) is not None)
    if run.one_meter:
        notes.append("Prices are the tariff's. Power from the grid is below 0 while it is sold.")
    else:
        whose = "that of the sites' nodes, weighted by size" if sites > 1 else "that of the node"
        notes.append(f"The price is {whose}{', without peak charges' * bool(run.case.grid.peak_charges)}.")
    if run.best.schedule.reserve_mw.any():
        notes.append("Reserve offers are drawn above 0 for up, and below for down.")
    more = f", and the {left_out:,} smaller sites that this page has no room for" if left_out else ""
    notes.append(f"The schedule's files have the exact figures{more}.")
    return render(_ASSETS / "dispatch.html", notes=notes, stores=sites > 0)


def _basis(run: Subject) -> list[_Part]:
    return [
        assumptions.general(run),
        assumptions.tariffs(run),
        assumptions.connections(run),
        assumptions.services(run),
        data_sheets.storage_types(run.case, _MOST_TYPES),
        data_sheets.generators(run.case).abridged(_MOST_ASSETS, _WHOLE),
        assumptions.series(run),
        proof_table(run),
        steps.files_words(run) if run.outcome.best else None,
    ]


def _answer(run: Subject) -> Markup:
    cards = [*_money_cards(run), *_plan_cards(run)] if run.builds else []
    return render(_ASSETS / "answer.html", answer=answer_of(run), cards=cards, notes=run.remarks())


def _money_cards(run: Subject) -> list[_Card]:
    record, currency = run.record, run.case.currency
    if record["saving"] is None:
        return [("Cost with the plan", figure(record["total_cost"], "money"), run.a_year)]
    cards = [("Saving" if record["saving"] >= 0 else "Loss", figure(abs(record["saving"]), "money"), run.a_year)]
    if not (money := record["finance"]):
        return [*cards, ("Cost with the plan", figure(record["total_cost"], "money"), run.a_year)]
    years = money["payback_years"]
    without = ("NPV without value left", figure(money["npv_without_residual_value"], "money"), currency)
    return [
        *cards,
        ("Price", figure(money["price"], "money"), currency),
        ("Net present value", figure(money["npv"], "money"), f"{currency} over {figure(money['years'])} years"),
        *[without] * run.value_left_matters,
        *([("Rate of return", figure(money["irr"], "rate"), "IRR")] if money["irr"] is not None else []),
        ("Payback", "never" if years is None else f"{years_text(years)} years", "not discounted"),
    ]


def _plan_cards(run: Subject) -> list[_Card]:
    record, cards = run.record, []
    if sites := run.new_sites:
        energy, power = (sum(site[key] for site in sites) for key in ("energy_mwh", "power_mw"))
        where = f", at {count(len(sites), 'site')}" if len(sites) > 1 else ""
        cards.append(("New storage", run.mwh(energy), run.mw(power) + where))
    for title, key, noun in (("New generation", "new_generators", "plant"), ("Line upgrades", "line_upgrades", "line")):
        if rows := record[key]:
            cards.append((title, run.mw(sum(row["added_mw"] for row in rows)), count(len(rows), noun)))
    if record["gap_percent"] is not None and (gap := gap_money(run)) is not None:
        under = f"at most {run.at_most(gap)} a year" if gap else "proven"
        cards.append(("Gap to the best plan", f"{gap_text(record['gap_percent'] if gap else 0)} %", under))
    elif run.outcome.method != "evaluate" and gap_money(run) is None:
        cards.append(("Gap to the best plan", "not known", NO_USEFUL_BOUND))
    return cards
