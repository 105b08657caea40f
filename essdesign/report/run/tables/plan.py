"""What is built, and what was nearly built in its place."""

from dataclasses import replace

import numpy as np

from essdesign.report.run.folded import STANDING, sites_and_lines
from essdesign.report.run.plants import is_plant
from essdesign.report.run.subject import LINE_COLUMNS, MODULES, Row, Subject, total_of, used
from essdesign.report.run.tables.network import ways, with_ways
from essdesign.report.views.table import Column, Table, count

_LIMIT_NAMES = {
    "max_energy_mwh": "largest size",
    "min_energy_mwh": "smallest size",
    "max_charge_mw": "charge rate",
    "max_discharge_mw": "discharge rate",
    "min_duration_hours": "shortest duration",
    "max_cycles_per_day": "cycles a day",
    "max_new_mw": "largest size",
    "import_mw": "import limit",
    "export_mw": "export limit",
    "max_sites": "number of sites",
}
_SIZE_NAMES = {"smaller": "Next size down", "plan": "The plan", "larger": "Next size up"}
_TYPE = Column("type", "Type")
_DUST = 1e-6  # of the largest output


def sites(run: Subject, *, given: bool = False) -> Table:
    """The new sites, or those that the case itself builds."""
    case = run.case
    built = np.flatnonzero(run.best.plan.built & (case.sites.given == given) & ~run.plants.is_site)
    records = [site for site in run.record["sites"] if site["given"] == given and not is_plant(site)]
    usable = (case.sites.max_fill - case.sites.min_fill)[built]
    rows = [
        site | {"usable_mwh": share * site["energy_mwh"], "limits": _limits(site)}
        for site, share in zip(records, usable.tolist(), strict=True)
    ]
    rows.sort(key=lambda site: -float(f"{site['energy_mwh']:.6g}"))
    columns = [*run.node_column, _TYPE, *used([MODULES], rows), run.size("energy_mwh", "Size")]
    columns += [run.size("usable_mwh", "Usable when new" if case.life else "Usable")] if (usable < 1).any() else []
    columns.append(run.size("power_mw", "Power"))
    payment = case.sites.capacity_payment_per_mw_year[built]
    columns += [run.power("firm_mw", "Firm power")] if payment.any() else []
    unpaid = payment * [site["paid_firm_mw"] < 0.999 * site["firm_mw"] for site in records]
    columns += [run.power("paid_firm_mw", "Paid for")] if unpaid.any() else []
    many = any(site["cycles_a_year"] >= 10 for site in rows)
    columns += [Column("hours", "Hours", "number")]
    columns += [run.amount("price", "Price")] if not given or any(site["price"] for site in rows) else []
    columns.append(Column("cycles_a_year", "Cycles", "integer" if many else "number", "a year"))
    notes, summed = _prices(rows)
    if any(site["unpriced_power_mw"] for site in records):
        notes.append("Where a rating costs nothing, Power is what the site needs in this case.")
    if unpaid.any():
        notes.append("Firm power is paid for only as far as the node's connection, demand and lines can take it.")
    total = total_of(rows, columns[0].key, "energy_mwh", "usable_mwh", "power_mw", "firm_mw", "paid_firm_mw", *summed)
    if case.life:
        firm = ", and firm power is the least" * bool(payment.any())
        notes.append(f"Cycles are the mean over the years in which a site stands{firm}.")
    title = "Sites that the case gives" if given else _added_up(run, "Storage sites")
    return Table(title, [*columns, Column("limits", "Limit reached")], rows, " ".join(notes), total)


def plants(run: Subject, *, given: bool = False) -> Table:
    """What the plan adds to each storage plant, or what the case gives of it."""
    records = [row for row in run.record["sites"] if row["given"] == given and is_plant(row)]
    rows = sorted(
        (row | {"limits": _limits(row)} for row in records), key=lambda row: -float(f"{row['energy_mwh']:.6g}")
    )
    columns = [*run.node_column, _TYPE, *used([MODULES], rows), run.size("energy_mwh", "Store"), *run.plant_columns]
    columns += [run.amount("price", "Price")] if not given or any(row["price"] for row in rows) else []
    columns += [Column("cycles_a_year", "Cycles", "number", "a year"), Column("limits", "Limit reached")]
    notes = ["A charger is rated by what it takes from the node, and a discharger by what it gives there."]
    if not given and any(row["asset"] + STANDING in {one.get("asset") for one in run.record["sites"]} for row in rows):
        notes.append("Sizes are those added to what stands already.")
    prices, summed = _prices(rows)
    if any(row["mixes_prices"] for row in rows):
        prices, summed = ["Where a part has no lifetime, the price counts one year of it."], []
    total = total_of(rows, columns[0].key, "energy_mwh", "charger_mw", "discharger_mw", *summed)
    title = "Storage plants that the case gives" if given else _added_up(run, "Storage plants")
    return Table(title, columns, rows, " ".join(notes + prices), total)


def plant_parts(run: Subject) -> Table:
    """In the columns of a plan, so that it can be read back as one."""
    rows = [
        {"node": "", "type": "", "line": ""} | row | {"part": name}
        for row in sites_and_lines(run.saved)
        if not row["given"] and (name := run.plants.part_name(row["kind"], row["asset"]))
    ]
    rows.sort(key=lambda row: row["part"])
    columns = [Column("part", "Part"), Column("node", "Node"), _TYPE, Column("line", "Line")]
    columns += [run.size("energy_mwh", "Size"), run.size("power_mw", "Power"), run.size("added_mw", "Added")]
    columns += [run.amount("price", "Price"), Column("lifetime_years", "Lifetime", "exact", "years")]
    note = "These are as the case states them, so a discharger is rated by what it takes from the store. They are what "
    return Table(_added_up(run, "Parts of the storage plants"), columns, rows, note + "--plan reads of a plant.")


def _added_up(run: Subject, title: str) -> str:
    return title + ", all builds added up" * bool(run.case.life)


def _prices(rows: list[Row]) -> tuple[list[str], list[str]]:
    """A note on prices that are per year, and the key of the prices if they can be added up."""
    yearly = {row["lifetime_years"] is None for row in rows if row["price"]}
    return ["What has no lifetime has its price per year."] * (True in yearly), ["price"] * (len(yearly) < 2)


def _limits(row: Row) -> str:
    names = [_LIMIT_NAMES.get(limit, limit) for limit in row["limits"]]
    return ", ".join(names).replace("charge rate, discharge rate", "both rates") or "none"


def generators(run: Subject) -> Table:
    rows = [row | {"limits": _limits(row)} for row in run.record["new_generators"]]
    rows.sort(key=lambda row: -row["added_mw"])
    priced = dict(zip(run.case.generators.ids, map(np.any, run.case.generators.cost_per_mwh.T), strict=True))
    rows = [row | {"curtailed_mwh": None} if priced[row["generator"]] else row for row in rows]
    counted = [not priced[row["generator"]] for row in rows]
    columns = [Column("generator", "Generator"), *run.node_column, run.size("added_mw", "Added")]
    columns += [run.amount("price", "Price"), run.energy("generation_mwh", "Generated", per="a year")]
    dust = _DUST * max((row["generation_mwh"] for row in rows), default=0.0)
    columns += [replace(run.energy("curtailed_mwh", "Curtailed", per="a year"), dust=dust)] * any(counted)
    columns.append(Column("limits", "Limit reached"))
    notes, summed = _prices(rows)
    if run.case.generators.available_mw[:, run.best.plan.new_mw > 0].any():
        whose = "Generated and curtailed are those" if any(counted) else "Generated is that"
        notes.append(f"{whose} of the whole plant, with what stands already.")
    notes += ["Only generators that cost nothing to run count as curtailed."] * (any(counted) and not all(counted))
    total = total_of(rows, "generator", "added_mw", "generation_mwh", "curtailed_mwh", *summed)
    notes += ["Its energy is the mean over the years in which it stands."] * bool(run.case.life)
    return Table(_added_up(run, "New generation"), columns, rows, " ".join(notes), total)


def upgrades(run: Subject) -> Table:
    rows = with_ways(run, run.record["line_upgrades"])
    columns = [*LINE_COLUMNS, *ways(rows), run.size("added_mw", "Added")]
    columns += [run.power("capacity_mw", "New capacity"), run.amount("price", "Price")]
    notes, summed = _prices(rows)
    return Table(
        _added_up(run, "Line upgrades"), columns, rows, " ".join(notes), total_of(rows, "line", "added_mw", *summed)
    )


def other_sizes(run: Subject) -> Table:
    saving = run.record["saving"]
    rows = [
        row
        | {"size": _SIZE_NAMES[row["size"]]}
        | {"change": None if row["saving"] is None or saving is None else row["saving"] - saving}
        for row in run.record["other_sizes"]
    ]
    columns = [Column("size", "Choice")]
    if run.new_sites:
        columns += [run.size("energy_mwh", "Size"), *[run.size("power_mw", "Power")] * (not run.new_plants)]
    else:
        columns.append(run.size("added_mw", "Added"))
    columns.append(run.amount("price", "Price"))
    if saving is None:
        columns.append(run.yearly("total_cost", "Total cost"))
    else:
        columns += [run.yearly("saving", "Saving"), run.yearly("change", "Against the plan")]
    columns += [Column("payback_years", "Payback", "years", "years")] if run.record["finance"] else []
    notes = ["Each size is run anew through the whole case, with the rest of the plan as it is."]
    notes += run.plants_resized
    notes += [f"A size with no figures {run.cannot_serve}."] * any(row["total_cost"] is None for row in rows)
    if any((row["change"] or 0) > run.negligible for row in rows):
        given = run.outcome.method == "evaluate"
        better = "costs less" if run.case.has_guarantee else "saves more"
        notes.append(f"One of them {better} than the plan" + ("." if given else ", by no more than the gap allows."))
    return Table("The next size down and up", columns, rows, " ".join(notes) + _saving_note(run))


def _saving_note(run: Subject) -> str:
    return f" A saving is against {run.baseline_words}." * (run.case.has_guarantee and run.compares)


def parts_alone(run: Subject) -> Table:
    record = run.record
    rows = [row | {"part": f"The {row['part']} alone"} for row in record["parts_alone"]]
    columns = [Column("part", "Built"), run.yearly("total_cost", "Total cost")]
    columns += [run.yearly("saving", "Saving")] if run.compares else []
    columns.append(run.yearly("other_adds", "The other part adds"))
    both = {"part": "Both: the plan", "total_cost": record["total_cost"], "saving": record["saving"]}
    note = "Each part is run alone at the plan's size, and pays its own yearly cost."
    note += f" A part with no figures {run.cannot_serve} alone." * any(row["total_cost"] is None for row in rows)
    return Table("What each part adds to the other", columns, rows, note + _saving_note(run), both)


def not_built(run: Subject) -> Table:
    """None where the cap on sales is what stops them: their price is then not the matter."""
    if run.sales_cap_decides:
        return Table("", [], [])
    if not run.record["sites_not_built"]:
        return _to_try(run)
    rows, given = run.record["sites_not_built"], run.outcome.method == "evaluate"
    columns = [
        *run.node_column,
        _TYPE,
        run.size("energy_mwh", "Size"),
        *[run.size("power_mw", "Power")] * any("plant" not in row for row in rows),
    ]
    columns += [run.yearly("yearly_cost", "Cost"), run.yearly("yearly_value", "Would save")]
    columns.append(Column("price_fall_percent", "Price must fall", "percent"))
    rest = "added to the plan" if given else "built and the rest of the plan chosen anew" if run.builds else "built"
    note = f"The case was run again with each site {rest}, at the size that comes nearest to paying, tiny ones aside."
    note += " Each run keeps the guarantee, so what a site would save includes any backup that it replaces." * (
        run.case.has_guarantee
    )
    if any("plant" in row for row in rows):
        note += " A storage plant's cost and price include its charger and discharger, unless the plan has some of it."
    if any(row["price_fall_percent"] == 0 for row in rows):
        why = "the plan was given" if given else "it saves no more than the gap allows"
        why += ", or the budget does not stretch to it" * (not given and run.case.budget is not None)
        note += f" One whose price need not fall is left out because {why}."
    note += " The budget is left aside for it." * (run.case.budget is not None)
    if more := len(run.record["sites_to_try"]) - len(rows):
        note += f" No figure was found for {count(more, 'other site')}."
    return Table("Best sites not built", columns, rows, note)


def _to_try(run: Subject) -> Table:
    note = (
        "The best comes first, by this plan's prices, and equal ones are in the case's order. "
        "What they would save is not known. To price one, add it to the plan and use evaluate."
    )
    note += " The order leaves out what a site would add to the backup." * run.case.has_guarantee
    return Table("Sites to try next", [*run.node_column, _TYPE], run.record["sites_to_try"], note)
