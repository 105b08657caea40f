"""The plan as a lender sees it. Each figure is the record's; its formula lets a workbook follow a reader's changes."""

from dataclasses import replace
from functools import partial
from itertools import accumulate

from essdesign.report.run.subject import Row, Subject
from essdesign.report.views.table import Cell, Column, Table

_NET = "(running_costs_saved-yearly_upkeep)"
# Paid back during the first year whose savings would lift the running total to 0. The others count as a million years.
_CROSSING = f"SUMPRODUCT(MIN(years-running_totals/{_NET}+1E6*((running_totals+{_NET}<0)+(years>=project_years))))"
_PAYBACK = (
    f'IF({_NET}<=0,"-",IF(total_price<={_NET}*MIN(asset_lifetimes),total_price/{_NET},'
    f'IF({_CROSSING}<1E5,{_CROSSING},"-")))'
)
_NPV_WITHOUT_VALUE_LEFT = "net_present_value-SUM(values_left)/(1+discount_rate)^MAX(years)"
_LINES = {
    "investment": "Investment",
    "running_saving": "Running costs saved",
    "upkeep": "Upkeep",
    "residual_value": "Value left",
}
FIGURE_COLUMNS = (Column("item", "Item"), Column("value", "Figure", "money"), Column("is", "It is"))


def add_figure(rows: list[Row], item: str, unit: str, cell: Cell, words: str) -> None:
    rows.append({"item": f"{item} ({unit})" if unit else item, "value": cell, "is": words})


def figures(run: Subject) -> Table:
    money, currency = run.record["finance"], run.case.currency
    if not money:
        return Table("", [], [])
    live, irr, payback = in_whole_years(money), money["irr"], money["payback_years"]
    in_the_table = payback is None or payback <= max(money["years"], min(_of_assets(money, "lifetime_years")))
    rows: list[Row] = []
    add = partial(add_figure, rows)
    add("Discount rate", "", Cell(money["discount_rate"], "rate", "", "discount_rate", True), "from the case")
    life = "from the case" if run.case.project_years else "the longest lifetime in the plan"
    add("Project life", "years", Cell(money["years"], "exact", "", "project_years"), life)
    add("Price", currency, Cell(money["price"], "money", "SUM(asset_prices)", "total_price"), "of all that is new")
    saved = Cell(money["running_saving"], "money", "", "running_costs_saved", live)
    add("Running costs saved", run.a_year, saved, "the fall in all costs, before paying for what is built")
    upkeep = Cell(money["upkeep"], "money", "SUMPRODUCT(asset_prices,upkeep_rates)", "yearly_upkeep")
    add("Upkeep", run.a_year, upkeep, "each price times its upkeep rate")
    npv = Cell(money["npv"], "money", "NPV(discount_rate,cash_flows)*(1+discount_rate)", "net_present_value")
    add("Net present value, NPV", currency, npv, "the sum of the present values of the cash flow")
    if money["residual_value"]:
        without = Cell(money["npv_without_residual_value"], "money", _NPV_WITHOUT_VALUE_LEFT)
        add("NPV without value left", currency, without, "with nothing credited for the years after the last")
    rate = Cell(irr, "rate", f'IFERROR(IRR(cash_flows,{0.1 if irr is None else irr:.4f}),"-")')
    add("Internal rate of return, IRR", "", rate, "the rate at which the cash flow is worth 0")
    years = Cell(payback, "years", _PAYBACK if live and in_the_table else "")
    add("Payback", "years", years, "when the costs saved, less upkeep, have covered the investment; not discounted")
    saving = Cell(run.record["saving"], "money", "-PMT(discount_rate,project_years,net_present_value)")
    add("Saving", run.a_year, saving, "the NPV as an equal sum each year, which is the figure in the headline")
    return Table(
        "Key figures", FIGURE_COLUMNS, rows, f"All is before tax and borrowing, in today's money.{run.backup_unpriced}"
    )


def why_none(run: Subject) -> str:
    """Why a plan that builds something has no cash flow."""
    if run.record["finance"] or not any(asset["price"] for asset in run.new_assets):
        return ""
    if run.has_price_per_year:
        why = "a price with no lifetime_years is taken to be per year already"
    elif run.record["saving"] is None:
        why = f"there is no cost {run.without.lower()} to compare with"
    else:
        why = "the longest lifetime is too long to list, and the case gives no project_years"
    return f"There is no cash flow, NPV, IRR or payback: {why}."


def cash_flow(run: Subject) -> Table:
    money = run.record["finance"]
    if not money:
        return Table("", [], [])
    flows, rate = money["cash_flow"], money["discount_rate"]
    shown = [key for key in _LINES if key != "residual_value" or money["by_year"][-1][key]]
    rows: list[Row] = [
        {"year": line["year"]}
        | {key: Cell(line[key], formula=_formula(money, key, line["year"])) for key in shown}
        | {
            "cash_flow": Cell(flow, formula="+".join(f"{{{key}}}" for key in shown)),
            "running_total": Cell(so_far, formula="{cash_flow}" + "+{running_total:above}" * (line["year"] > 0)),
            "present_value": Cell(flow / (1 + rate) ** line["year"], formula="{cash_flow}/(1+discount_rate)^{year}"),
        }
        for line, flow, so_far in zip(money["by_year"], flows, accumulate(flows), strict=True)
    ]
    total: Row = {
        key: Cell(sum(row[key].value for row in rows), formula=f"SUM({{{key}:all}})")
        for key in (*shown, "cash_flow", "present_value")
    }
    currency = run.case.currency
    columns = [Column("year", "Year", "integer", name="years"), *(run.amount(key, _LINES[key]) for key in shown)]
    if "residual_value" in shown:
        columns[-1] = replace(columns[-1], name="values_left")
    columns.append(Column("cash_flow", "Cash flow", "money", currency, name="cash_flows"))
    columns.append(Column("running_total", "Running total", "money", currency, name="running_totals"))
    columns.append(run.amount("present_value", "Present value"))
    notes = ["What wears out is bought again at the same price."] * any(row["investment"].value for row in rows[1:])
    if "residual_value" in shown:
        notes.append("Value left credits the years that each asset still has, at the present value of their annuities.")
    if not in_whole_years(money):
        notes.append("What falls due inside a year is booked at its end, with interest at the case's own rate.")
    return Table("Cash flow", columns, rows, " ".join(notes), {"year": "Total"} | total)


def _formula(money: Row, key: str, year: int) -> str:
    if not in_whole_years(money):
        return ""
    if key == "investment":
        return "-SUMPRODUCT(asset_prices*(MOD({year},asset_lifetimes)=0))" * (year < money["years"])
    if key == "residual_value":
        left = "PV(discount_rate,MOD(-project_years,asset_lifetimes),-1)/PV(discount_rate,asset_lifetimes,-1)"
        return f"SUMPRODUCT(asset_prices*{left})" * (year == money["years"])
    return {"running_saving": "running_costs_saved", "upkeep": "-yearly_upkeep"}[key] * (year > 0)


def assets(run: Subject) -> Table:
    money = run.record["finance"]
    rows = [
        {
            "asset": run.part_name(asset),
            "price": Cell(asset["price"], is_input=in_whole_years(money)),
            "lifetime_years": asset["lifetime_years"],
            "upkeep_rate": Cell(asset["upkeep_rate"], is_input=in_whole_years(money)),
        }
        for asset in (money["assets"] if money else [])
    ]
    columns = [Column("asset", "Asset"), Column("price", "Price", "money", run.case.currency, name="asset_prices")]
    columns.append(Column("lifetime_years", "Lifetime", "exact", "years", name="asset_lifetimes"))
    columns.append(Column("upkeep_rate", "Upkeep a year", "rate", name="upkeep_rates"))
    return Table("What is bought", columns, rows)


def in_whole_years(money: Row) -> bool:
    """Only then is each line of the cash flow simple enough to be a formula that a reader can follow."""
    return all(float(years).is_integer() for years in (money["years"], *_of_assets(money, "lifetime_years")))


def _of_assets(money: Row, key: str) -> list[float]:
    return [asset[key] for asset in money["assets"]]
