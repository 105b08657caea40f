"""report.html: four short answers and, folded, the plan, its money, how it runs, and what it rests on."""

from functools import partial
from pathlib import Path

from markupsafe import Markup

from essdesign.report import data_sheets
from essdesign.report.run import backup_charts, charts, life_charts, seasons
from essdesign.report.run.answer import answer_of
from essdesign.report.run.dispatch import busiest_step, dispatch_data
from essdesign.report.run.first_screen import questions
from essdesign.report.run.network_map import network_map
from essdesign.report.run.operated_charts import worst_month
from essdesign.report.run.operated_words import years_run
from essdesign.report.run.proof import proof_table
from essdesign.report.run.subject import AS_OPERATED, FORESIGHT, Subject, capital
from essdesign.report.run.tables import (
    assumptions,
    backup,
    bills,
    costs,
    earnings,
    energy_charge,
    finance,
    flows,
    life,
    life_finance,
    network,
    operated,
    plan,
    steps,
)
from essdesign.report.views.page import Chart, Section, render, render_page
from essdesign.report.views.table import Table
from essdesign.result.outcome import Outcome
from essdesign.result.record import Record
from essdesign.result.whole_bill import netted_bills

_ASSETS = Path(__file__).parent / "assets"
_MOST_ROWS = 100
_MOST_ASSETS = 20  # in a table that is only background
_MOST_TYPES = 5
_MOST_DRAWN = 3  # nodes with backup
_WHOLE = "report.xlsx"

_Part = str | Markup | Table | Chart | None


def run_page(outcome: Outcome, record: Record) -> bytes:
    run = Subject(outcome, record)
    sections = _answer(run)
    script, data = "", None
    if outcome.best is not None:
        sections |= _findings(run)
        if (year := run.with_storage).best.plan.built.any() or not run.is_network:
            script, data = (_ASSETS / "dispatch.js").read_text(encoding="utf-8"), dispatch_data(year)
            sections[f"How it runs{year.in_year}" + f", {FORESIGHT}" * bool(run.operated)] = [
                seasons.chart(year),
                _dispatch(year, data["sites"], data["left_out"]),
            ]
    sections["What this rests on"] = _basis(run)
    shown = [section for title, parts in sections.items() if (section := _section(title, parts)).parts]
    return render_page(run.case.name, shown, folded=True, script=script, data=data)


def _section(title: str, parts: list[_Part]) -> Section:
    shown = [part for part in parts if (part.rows if isinstance(part, Table) else part)]
    return Section(title, [one.abridged(_MOST_ROWS, _WHOLE) if isinstance(one, Table) else one for one in shown if one])


def _findings(run: Subject) -> dict[str, list[_Part]]:
    """What matters first comes first: on a network that is where it binds, and at a meter the bill."""
    drawing = network_map(run) if run.has_lines else None
    built = [plan.sites(run), plan.plants(run), plan.generators(run), plan.upgrades(run)]
    outages = network.outages(run).abridged(_MOST_ASSETS, _WHOLE)
    yearly, futures, money = costs.costs(run), costs.futures(run), _lenders_tables(run)
    by_part = charts.with_and_without(yearly, "name", "before", "after")
    year, in_year = run.detail, run.detail.in_year
    congestion: list[_Part] = [
        network.congestion(run),
        flows.one_way_lines(run).abridged(_MOST_ASSETS, _WHOLE),
        *network.outage_words(run),
    ]
    stages = [life_charts.timeline(run), life.timeline(run), life.deferral(run), life.builds_without_storage(run)]
    money_first = bool(run.case.life or run.operated)
    by_year: dict[str, list[_Part]] = {
        "Year by year": [*life_charts.usable(run), life_charts.earnings(run), life.earnings(run), life.years(run)]
    }
    rest: dict[str, list[_Part]] = {
        "What stands already": [
            table(run, given=True).abridged(_MOST_ASSETS, _WHOLE) for table in (plan.sites, plan.plants)
        ],
        "What it costs" + " and saves" * run.builds: [
            by_part,
            yearly,
            plan.parts_alone(run) if run.case.life else None,
        ],
        f"The network{in_year}": [None if run.builds else drawing, *congestion, outages],
        f"The bill{in_year}": _bills(year),
        **({} if money_first else money),
        f"What each asset earns{in_year}": [*_earnings(year), None if run.case.life else plan.parts_alone(run)],
        f"Energy{in_year}": [
            costs.energy(run),
            *(table(run).abridged(_MOST_ASSETS, _WHOLE) for table in (flows.plants, flows.reservoirs)),
            costs.own_use(run),
            costs.carbon(run),
        ],
        "The cap on CO2": [*costs.cap(run)],
        "Futures": [charts.with_and_without(futures, "future", "", "saving"), futures, costs.regret(run)],
        "What is not built": [plan.not_built(run)],
    }
    first: dict[str, list[_Part]] = {"The plan": [*stages, drawing, *built] if run.builds else []}
    first["Backup"] = _backup(run)
    if not run.operated:
        first["The plan"] += [plan.other_sizes(run)] * run.builds
        return first | by_year | (money if money_first else {}) | rest
    first[capital(AS_OPERATED)] = _operation(run)
    rest = {"Other sizes": [plan.other_sizes(run)] * run.builds, **by_year, **rest}
    return first | money | {title: [*map(partial(_marked, run), parts)] for title, parts in rest.items()}


def _marked(run: Subject, part: _Part, basis: str = FORESIGHT) -> _Part:
    return run.marked(part, basis) if isinstance(part, Table) else part


def _backup(run: Subject) -> list[_Part]:
    if not (places := backup.weakest_first(run)):
        return []
    drawn = [
        draw(run, place) for place in places[:_MOST_DRAWN] for draw in (backup_charts.survival, backup_charts.by_month)
    ]
    more = f"These are the first {_MOST_DRAWN} nodes of the table: {_WHOLE} has more." * (len(places) > _MOST_DRAWN)
    return [backup.nodes(run).abridged(_MOST_ASSETS, _WHOLE), *drawn, more]


def _operation(run: Subject) -> list[_Part]:
    parts: list[_Part] = [operated.sizes(run), operated.breaches(run), operated.futures(run), operated.losses(run)]
    month: list[_Part] = [*worst_month(run)] or [f"Nothing was lost in any month{run.detail.in_year}."]
    return [*parts, *month, operated.months(run)]


def _lenders_tables(run: Subject) -> dict[str, list[_Part]]:
    if not run.operated or not run.operated["finance"]:
        return {"Finance": [_marked(run, part) for part in _finance(run)]}
    sides = {AS_OPERATED: run.as_operated, FORESIGHT: run}
    found = {
        f"Finance {basis}": [_marked(run, part, basis) for part in _finance(side)] for basis, side in sides.items()
    }
    found[f"Finance {AS_OPERATED}"].insert(0, " ".join(years_run(run)))
    return found


def _finance(run: Subject) -> list[_Part]:
    tables = life_finance if run.case.life else finance
    flow, bought = tables.cash_flow(run), finance.assets(run).abridged(_MOST_ASSETS, _WHOLE)
    parts: list[_Part] = ["" if flow.rows else finance.why_none(run), tables.figures(run)]
    parts += [charts.cash_flow(flow, f"{flow.title}, by year" * bool(run.case.life)), flow]
    parts += [bought] if len(bought.rows) > 1 and not run.case.life else []
    return [*parts, life_charts.debt_cover(run), life_finance.loan(run)]


def _bills(run: Subject) -> list[_Part]:
    if not any(bills.is_billed(run, side) for side in bills.sides(run)):
        return []
    parts: list[_Part] = [charts.monthly_bills(run), bills.comparison(run)]
    if run.case.grid.whole_bills:
        parts += [table for side in bills.sides(run) for table in energy_charge.as_on_paper(run, side)]
    elif len(run.connections) == 1 or len(bills.sides(run)) == 1 or run.case.grid.peak_charges:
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


def _dispatch(run: Subject, sites: int, left_out: int) -> Markup:
    notes = ["It opens at the highest import with nothing new built."] * (busiest_step(run) is not None)
    if run.one_meter:
        notes.append("Prices are the tariff's. Power from the grid is below 0 while it is sold.")
        if netted_bills(run.case):
            notes.append("Under net metering an export earns its step's buying price, less any fee, as credit.")
    else:
        whose = "that of the sites' nodes, weighted by size" if sites > 1 else "that of the node"
        notes.append(f"The price is {whose}{', without peak charges' * bool(run.case.grid.peak_charges)}.")
    if run.plants:
        notes.append("A storage plant's charge is what it takes from its node, and its discharge what it gives there.")
    if run.best.schedule.reserve_mw.any():
        notes.append("Reserve offers are drawn above 0 for up, and below for down.")
    more = f", and the {left_out:,} smaller sites that this page has no room for" if left_out else ""
    notes.append(f"The schedule's files have the exact figures{' of every year operated' * bool(run.whole)}{more}.")
    notes += ["Every year is run on the first year's dates."] * bool(run.whole)
    return render(_ASSETS / "dispatch.html", notes=notes, stores=sites > 0)


def _basis(run: Subject) -> list[_Part]:
    return [
        assumptions.general(run),
        assumptions.tariffs(run),
        assumptions.connections(run),
        assumptions.services(run),
        data_sheets.backup(run.case) if run.outcome.best is None else None,
        data_sheets.storage_types(run.case, _MOST_TYPES),
        data_sheets.generators(run.case).abridged(_MOST_ASSETS, _WHOLE),
        *(table.abridged(_MOST_ASSETS, _WHOLE) for table in data_sheets.network(run.case)),
        assumptions.series(run),
        proof_table(run),
        steps.files_words(run) if run.outcome.best else None,
    ]


def _answer(run: Subject) -> dict[str, list[_Part]]:
    """With no plan there are no four answers, and the reason is not folded away."""
    answer = answer_of(run)
    asked = questions(run) if run.outcome.best else []
    remarks = {"warnings": run.record["warnings"], "notes": run.record["notes"], "about": run.case.description}
    top = render(_ASSETS / "answer.html", answer=answer, questions=asked, **remarks)
    before, after = answer.parted
    return {
        "": [top, network.shortfalls(run)],
        "The answer in full": [answer.headline, *before, operated.pair(run), *after] if asked else [],
    }
