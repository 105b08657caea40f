"""The schedule as one table of totals, and the CSV files, one a quantity, that hold the whole of it."""

from collections.abc import Iterator

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.report.run.life_words import in_years
from essdesign.report.run.subject import AS_OPERATED, FORESIGHT, Subject, of_one_year
from essdesign.report.run.tables.bills import tariff_prices
from essdesign.report.views.csv import array_csv, csv_cell
from essdesign.report.views.table import Column, Table
from essdesign.result.outcome import Audited, Outcome
from essdesign.result.schedule import QUANTITIES, each_year, future_of_step, ids_of, quantities, schedules_of

_MOST_CELLS = 120_000  # an hourly year; more takes seconds to write and to open
_WEEK_HOURS = 168
_MOST_IN_A_WEEK = 700


def first_week(run: Subject) -> int:
    """How many steps a chart can show."""
    timeline = run.case.timeline
    return min(timeline.periods[0].stop, int(np.ceil(_WEEK_HOURS / timeline.step_hours)), _MOST_IN_A_WEEK)


@of_one_year
def totals(run: Subject, most_cells: int = _MOST_CELLS) -> Table:
    """Every step if they fit a sheet, and else the first week."""
    timeline, series = run.case.timeline, [(column, values) for column, values in _series(run) if values.any()]
    whole = len(timeline) * (len(series) + 1) <= most_cells
    steps = slice(0, len(timeline) if whole else first_week(run))
    cells = {"time": timeline.labels(steps), "future": future_of_step(timeline)[steps]}
    columns = [Column("time", "Time"), *([Column("future", "Future")] if timeline.futures else [])]
    for column, values in series:
        dust = 1e-9 * np.abs(values).max()
        cells[column.key] = np.where(np.abs(values[steps]) > dust, values[steps], 0.0).tolist()
        columns.append(column)
    keys = [column.key for column in columns]
    rows = [dict(zip(keys, row, strict=True)) for row in zip(*(cells[key] for key in keys), strict=True)]
    title = "Every step" if whole else f"The first {len(rows):,} of {len(timeline):,} steps"
    return Table(title + ", all nodes together" * run.is_network, columns, rows)


def _series(run: Subject) -> list[tuple[Column, Floats]]:
    case, schedule, before = run.case, run.best.schedule, run.outcome.baseline
    series = []
    if run.one_meter:
        for key, (name, price) in zip(("buy", "sell"), tariff_prices(run).items(), strict=True):
            series.append((run.unit_price(key, name, run.units.energy, "number"), price))
    series.append((run.power("demand", "Demand"), case.nodes.demand_mw))
    if run.compares and before is not None:
        series.append((run.power("bought_before", f"Bought {run.without.lower()}"), before.schedule.import_mw))
        series.append((run.power("sold_before", f"Sold {run.without.lower()}"), before.schedule.export_mw))
    taken, given = run.plants.storage_mw(case, run.best)
    series += [
        (run.power("bought", "Bought"), schedule.import_mw),
        (run.power("sold", "Sold"), schedule.export_mw),
        (run.power("generated", "Generated"), schedule.generation_mw),
        (run.power("unserved", "Unserved"), schedule.unserved_mw),
        (run.power("net", "Discharge less charge"), (given - taken)[:, None]),
        (run.power("lost", "Lost in lines"), run.plants.lost_in_lines_mw(case, run.best)[:, None]),
        (run.power("inflow", "Inflow"), case.inflows.inflow_mw),
        (run.power("spilt", "Spilt"), schedule.spill_mw),
        (run.energy("stored", "Stored"), schedule.stored_mwh),
    ]
    for place, name in enumerate(case.services.ids):
        series.append((run.power(f"reserve {place}", f"Reserve: {name}"), schedule.reserve_mw[:, :, place]))
    return [(column, values.sum(axis=1)) for column, values in series]


def files_words(run: Subject) -> str:
    names = ", ".join(f"schedule/{name}.csv" for name in QUANTITIES if name != "spill_mw" or len(run.case.inflows))
    life, steps = run.case.life, f"{len(run.case.timeline):,} steps"
    steps += f" of each of the {len(life.operated)} years operated" if life and len(life.operated) > 1 else ""
    return (
        f"The whole schedule, in MW and MWh and for all {steps}, is in these files: {names}."
        + " Every year has the first year's dates, and prices in its own money." * bool(life)
        + " A node's price holds any peak charge that its step sets." * bool(run.case.grid.peak_charges)
        + " They have a storage plant's node, store and lines apart, as the case does." * bool(run.plants)
        + _operated_words(run)
    )


def _operated_words(run: Subject) -> str:
    if not (operated := run.record.get("operated")):
        return ""
    years = operated["years_run"]
    which = f", for {in_years(years)}" if years else ""
    return f" That is {FORESIGHT}. The folder operated/ has the same files {AS_OPERATED}{which}."


def schedule_files(outcome: Outcome) -> Iterator[tuple[str, Iterator[bytes]]]:
    for folder, (run, years) in schedules_of(outcome).items():
        for name, content in _files(outcome.case, run, years):
            yield f"{folder}/{name}.csv", content


def _files(case: Case, run: Audited, years: tuple[int, ...]) -> Iterator[tuple[str, Iterator[bytes]]]:
    timeline = case.timeline
    header = ["time", *["year"] * bool(case.life), *["future"] * bool(timeline.futures)]
    cells = [f",{csv_cell(future.id)}" for future in timeline.futures] or [""]
    steps = list(zip(timeline.labels(), (cells[future] for future in timeline.future_of_step.tolist()), strict=True))
    year_cells = [f",{year}" for year in years] or [""]
    for name, ids in ids_of(case, run).items():
        arrays = each_year(case, run, name, years) if case.life else [quantities(case, run)[name][1]]
        labels = ([f"{time}{year}{future}" for time, future in steps] for year in year_cells)  # a year at a time
        yield name, array_csv([*header, *ids], zip(labels, arrays, strict=True))
