"""What a result rests on: the case's settings, its tariffs and connections, and its files."""

from dataclasses import replace

from essdesign.case.origins import ALWAYS, DAY_AHEAD, NOW, TWO_DAYS
from essdesign.case.steady import distinct_steps
from essdesign.case.types import TrendSource
from essdesign.report import data_sheets
from essdesign.report.data_sheets import limit
from essdesign.report.run.life_words import listed, modelled, years_listed
from essdesign.report.run.subject import Subject, capital
from essdesign.report.views.table import Column, Table, count, facts, figure
from essdesign.result.rules.outages import lines_studied

SALES_LIMITS = {
    "generation": "at most what the generators could give in the same step",
    "output": "at most what the generators really give in the same step",
    "none": "limited only by the connections",
}
_KNOWN = {
    NOW: "up to that step",
    DAY_AHEAD: "to the end of the day, and from 13:00 to the end of the next",
    TWO_DAYS: "for 48 hours ahead",
    ALWAYS: "in whole",
}
_MEANINGS = {
    "Storage plants": "a node of stores with its two one-way lines is shown as one plant, and not as a node and lines",
    "One-way lines": "the limit and the running cost are of what is sent, and the losses come off that",
    "Lines with a profile": "the limit in a step is the profile times the capacity, with any upgrade",
    "Sites with inflow": "it enters the store with no loss, and any part of it may be spilt",
}
_MOST_NAMED = 4


def general(run: Subject) -> Table:
    case, timeline = run.case, run.case.timeline
    periods = [period for period in timeline.periods if period.future == 0]
    steps = periods[-1].stop
    first, last = timeline.labels(timeline.local_time[:steps].argsort(kind="stable")[[0, -1]])
    sizes = {"node": int((~run.plants.is_node).sum()), "line": int((~run.plants.is_line).sum())}
    sizes |= {"generator": len(case.generators.ids), "grid connection": len(run.connections)}
    network = [count(number, noun) for noun, number in sizes.items() if number]
    time = f"{count(steps, 'step')} of {timeline.step_hours * 60:g} minutes"
    time += f" in {len(periods):,} periods" if len(periods) > 1 else ""
    hours, year = steps * timeline.step_hours, timeline.hours_a_year.sum()
    unserved, sells = case.unserved_cost_per_mwh, case.grid.export_mw.any()
    lossy = (case.lines.efficiency < 1)[~run.plants.is_line].any()
    flow = f"DC power flow with {'losses only on one-way lines' if lossy else 'no line losses'}. " * run.has_lines
    outages = "the loss of any one line, with no redispatch" if len(lines_studied(case)) else "none is tested"
    years = "Every year is like this one: nothing ages, no price rises, and there is no tax."
    if case.life:
        years = "Every year is run on the first year's calendar. What wears out is bought again, at that year's price."
    chosen = "priced" if run.outcome.method == "evaluate" else "chosen and priced"
    told = {
        "Network": ", ".join(network) if run.is_network else None,
        "Sites allowed": f"{len(case.sites):,}" if run.is_network else None,
        **_links(run),
        "Time": f"{time}, from {first} to {last}",
        "Scaled to a year": f"{hours:,g} hours stand for {year:,.0f}" if abs(hours - year) > 0.5 else None,
        "Holidays": ", ".join(case.sources.holidays) or None,
        "Futures": ", ".join(f"{one.id} ({100 * one.probability:.3g} %)" for one in timeline.futures) or None,
        "Discount rate": f"{100 * case.discount_rate:g} %" + ", with inflation in it" * bool(case.inflation),
        **_life(run),
        "Budget": None if case.budget is None else run.money(case.budget),
        **data_sheets.settings(case, "report"),
        "Unserved demand": "not allowed"
        if unserved is None
        else figure(unserved / run.units.per_mw, "exact", run.per(run.units.energy)),
        "Sales": f"{SALES_LIMITS[case.sales_limit]} (sales_limit: {case.sales_limit})" if sells else None,
        "Carbon price": figure(case.co2_price, "exact", run.per("tonne")) if case.co2_price else None,
        "Carbon cap": _cap(run),
        "Outages": outages if case.outages else None,
        "Model": f"{flow}The plan is {chosen} with perfect foresight of prices, demand and output. {years}",
        "Without foresight": _controller(run),
        "Rounding": "Each figure is rounded by itself, so a total may differ from its parts in the last digit.",
    }
    table = facts("Assumptions", told)
    return replace(table, rows=[*table.rows, *map(_trend, case.sources.trends)])


def _links(run: Subject) -> dict[str, str | None]:
    lines, own = run.case.lines, run.plants.is_line
    profile = distinct_steps(lines.capacity_profile)
    numbers = {
        "Storage plants": len(run.plants.all),
        "One-way lines": int((lines.one_way & ~own).sum()),
        "Lines with a profile": int((profile != 1).any(axis=0).sum()),
        "Sites with inflow": len(run.case.inflows),
    }
    return {item: f"{number:,}: {_MEANINGS[item]}" if number else None for item, number in numbers.items()}


def _cap(run: Subject) -> str | None:
    if (most := run.case.max_co2_tonnes) is None:
        return None
    each = ", in each future" * (len(run.case.timeline.futures) > 1)
    return f"{figure(most, 'exact', 'tonnes')} a year from generators and imports{each}, with the plan and without it"


def _controller(run: Subject) -> str | None:
    if not run.record.get("operated"):
        asked = "no figure was found" if run.outcome.options.operate else "not run: --operate runs it"
        return asked if run.outcome.best else None
    reach, forecasts = run.case.origins.reach, run.case.sources.forecasts
    told = ["the calendar, the tariffs' terms and the plan"]
    for how_far, words in _KNOWN.items():
        if names := [name for name in reach if reach[name] == how_far]:
            told.append(f"{listed(names) if len(names) <= _MOST_NAMED else f'{len(names):,} series'} {words}")
    forecast = " The rest it forecast from the past" + ", and from the case's forecasts" * bool(forecasts) + "."
    return f"At each step the controller knew {'; '.join(told)}." + forecast * (not run.record["operated"]["all_known"])


def _trend(trend: TrendSource) -> dict[str, str]:
    if trend.per_year is None:
        how = ", ".join(f"× {factor:g} in year {year}" for year, factor in trend.points)
        how += "; straight lines up to each, and flat after the last"
    else:
        how = f"{100 * trend.per_year:+g} % a year, to × {trend.factors[-1]:.3g} in year {len(trend.factors)}"
    return {"item": f"Trend of {trend.of}", "value": f"{capital(trend.hit)}: {how}"}


def _life(run: Subject) -> dict[str, str | None]:
    case, life = run.case, run.case.life
    term = count(case.loan_years or 0, "year")
    terms = f"{100 * case.loan_share:g} % of what is bought at the start, at {100 * case.loan_rate:g} % over {term}"
    loan = {"Loan": terms if case.loan_share else None}
    if life is None:
        return loan
    repeats = ". Each other year repeats the last of these before it" * run.years_left_out
    left = "is not counted" if case.residual_value == "none" else "is credited for the years that each asset still has"
    return {
        "Project life": count(life.length, "year") + ("" if case.project_years else ", the longest lifetime"),
        f"Years {modelled(run)}": years_listed(life.operated) + repeats,
        "Years to build in": years_listed(life.build_years),
        "Inflation": f"{100 * case.inflation:g} % a year, on every price and on top of any trend"
        if case.inflation
        else "none",
        "Tax": f"{100 * case.tax_rate:g} %, with any loss set against other income" if case.tax_rate else "none",
        "Prices and data below": "as typed, before trends and inflation"
        if case.sources.trends or case.inflation
        else None,
        "Value left": f"after year {life.length} {left}",
        **loan,
    }


def tariffs(run: Subject) -> Table:
    sources = run.case.sources.tariffs
    rows = []
    for tariff in dict.fromkeys(sources[place] for place in run.connections if sources):
        rate = ", ".join(filter(None, (tariff.rate, tariff.utility, tariff.file)))
        terms = [*([f"From the US Utility Rate Database: {rate}"] if rate else []), *tariff.terms]
        rows += [{"tariff": "" if place else tariff.id, "term": term} for place, term in enumerate(terms)]
    note = f"Money is in {run.case.currency}." if run.case.currency else ""
    return Table("Tariffs", [Column("tariff", "Tariff"), Column("term", "Terms")], rows, note)


def connections(run: Subject) -> Table:
    """Connections that are alike share a row."""
    case, grid, tariffs = run.case, run.case.grid, run.case.sources.tariffs
    alike: dict[tuple[str | None, float, float], list[str]] = {}
    for place in run.connections:
        key = (tariffs[place].id if tariffs else None, float(grid.import_mw[place]), float(grid.export_mw[place]))
        alike.setdefault(key, []).append(case.nodes.ids[grid.node[place]])
    rows = [
        {"nodes": ", ".join(nodes) if len(nodes) <= 5 else f"each of {len(nodes):,} nodes", "tariff": tariff}
        | {"import_mw": limit(import_mw), "export_mw": limit(export_mw)}
        for (tariff, import_mw, export_mw), nodes in alike.items()
    ]
    columns = [Column("nodes", "At"), Column("tariff", "Tariff"), run.power("import_mw", "Import limit", "exact")]
    return Table("Grid connections", [*columns, run.power("export_mw", "Export limit", "exact")], rows)


def services(run: Subject) -> Table:
    price = run.unit_price("price", "Mean price", f"{run.units.power} and hour", "number")
    return data_sheets.services(run.case, "report", "Reserve services", price)


def series(run: Subject) -> Table:
    rows = [
        {
            "series": one.id if one.future is None else f"{one.id}, future {one.future}",
            "year": one.year,
            "file": one.file or "typed in the case",
            "column": one.column or None,
            "dates": one.dates,
            "step": one.step_minutes,
            "adjusted": one.adjusted,
        }
        for one in run.case.sources.series
    ]
    columns = [Column("series", "Series"), Column("year", "From year", "integer")]
    columns += [Column("file", "File"), Column("column", "Column")]
    columns += [Column("dates", "Dates used"), Column("step", "Its step", "exact", "minutes")]
    columns.append(Column("adjusted", "Read with"))
    return Table("Series", [column for column in columns if any(row[column.key] for row in rows)], rows)
