"""The cash flow of a project's life, and the loan. The workbook has these as its pro forma, with formulas."""

from functools import partial
from itertools import accumulate

from essdesign.report.run.subject import Row, Subject
from essdesign.report.run.tables.finance import FIGURE_COLUMNS, add_figure
from essdesign.report.views.table import Cell, Column, Table, count

_YEAR = Column("year", "Year", "integer")
_LINES = {
    "investment": "Investment",
    "grant": "Grant",
    "running_saving": "Running costs saved",
    "upkeep": "Upkeep",
    "rent": "Prices per year",
    "residual_value": "Value left",
    "tax": "Tax",
    "tax_credit": "Tax credit",
}
_LOAN_LINES = {"loan": "Loan", "interest": "Interest", "repayment": "Repaid", "interest_tax_saving": "Tax saved"}


def figures(run: Subject) -> Table:
    money, currency, case = run.record["finance"], run.case.currency, run.case
    if not money:
        return Table("", [], [])
    rows: list[Row] = []
    add = partial(add_figure, rows)
    add("Price", currency, Cell(money["price"], "money"), "the first purchase of each build, before any grant")
    npv = f"the sum of the present values of the cash flow, at {100 * case.discount_rate:g} %"
    add("Net present value, NPV", currency, Cell(money["npv"], "money"), npv)
    if money["residual_value"]:
        without = Cell(money["npv_without_residual_value"], "money")
        add("NPV without value left", currency, without, "with nothing credited for the years after the last")
    add("Internal rate of return, IRR", "", Cell(money["irr"], "rate"), "the rate at which the cash flow is worth 0")
    lasting = "from the first purchase until the running total stays above 0, without value left; not discounted"
    add("Payback", "years", Cell(money["payback_years"], "years"), lasting)
    if money["first_payback_years"] != money["payback_years"]:
        first = "when the running total first reaches 0; it falls below that again"
        add("First payback", "years", Cell(money["first_payback_years"], "years"), first)
    less_tax = ", once taxed," * bool(case.tax_rate)
    level = f"the equal sum each year, before tax, that{less_tax} is worth the NPV: the figure in the headline"
    add("Saving", run.a_year, Cell(run.record["saving"], "money"), level)
    note = f"The NPV, IRR and payback are {run.taxed} and with no loan.{run.backup_unpriced}"
    return Table("Key figures", FIGURE_COLUMNS, rows, note)


def cash_flow(run: Subject) -> Table:
    """Against doing nothing or, where that is infeasible, against the best plan with no storage."""
    money = run.record["finance"] or (run.without_storage if run.new_sites else None)
    if not money:
        return Table("", [], [])
    lines, rate = money["by_year"], run.case.discount_rate
    rows = [
        line | {"running_total": so_far, "present_value": line["cash_flow"] / (1 + rate) ** line["year"]}
        for line, so_far in zip(lines, accumulate(line["cash_flow"] for line in lines), strict=True)
    ]
    shown = {key: title for key, title in _LINES.items() if any(row[key] for row in rows)}
    titles = shown | {"cash_flow": "Cash flow", "running_total": "Running total", "present_value": "Present value"}
    total = {key: sum(row[key] for row in rows) for key in titles if key != "running_total"}
    notes = ["Money is each year's own. What is built for a year is paid for at the end of the year before."]
    if "tax" in shown:
        notes.append(
            "Tax is on earnings and value left, less upkeep and depreciation. Above 0, it is tax saved elsewhere."
        )
    if "residual_value" in shown:
        notes.append("Value left credits the years that each asset still has, at the present value of their annuities.")
    title = f"Cash flow {run.taxed}" + ", against the plan with no storage" * (not run.record["finance"])
    columns = [_YEAR, *(run.amount(key, name) for key, name in titles.items())]
    return Table(title, columns, rows, " ".join(notes), {"year": "Total"} | total)


def loan(run: Subject) -> Table:
    """A plain case may have one too."""
    money = run.record["finance"]
    if not money or not (terms := money.get("loan")):
        return Table("", [], [])
    rows = money["by_year"]
    shown = {key: title for key, title in _LOAN_LINES.items() if any(row[key] for row in rows)}
    flows = {"cash_flow": "Cash flow", **shown, "equity_cash_flow": "The equity's cash flow"}
    columns = [_YEAR, *(run.amount(key, title) for key, title in flows.items())]
    columns += [run.amount("loan_balance", "Still owed"), Column("debt_cover", "Debt cover", "number")]
    note = (
        f"A loan of {run.money(terms['amount'])} is repaid at {run.money(terms['payment'])} a year over "
        f"{count(terms['years'], 'year')}. Debt cover is the running costs saved, less upkeep and before tax, over "
        "that payment. The loan is only for what is bought at the start."
    )
    if terms["owed_at_end"]:
        note += f" The {run.money(terms['owed_at_end'])} still owed when the project ends is repaid then."
    total = {"year": "Total"} | {key: sum(row[key] for row in rows) for key in flows}
    return Table(f"The loan and the equity, {run.taxed}", columns, rows, note, total)
