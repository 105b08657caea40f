"""The workbook's pro forma. Each figure is the record's; its formula lets the sheet follow a reader's changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from essdesign.report.run.subject import Row, Subject
from essdesign.report.run.tables.earnings import source_title
from essdesign.report.run.tables.finance import in_whole_years
from essdesign.report.views.statement import Line, Statement
from essdesign.report.views.table import Cell, Column, Kind, Table
from essdesign.result.finance import years_left

_IN_THE_PROJECT = {"tax_credit": "Tax credit", "grant": "Grant", "investment": "Purchases"}
_PROJECT, _EQUITY = "project_cash_flows", "equity_cash_flows"
_INTEREST = "-loan_rate*{loan_balance:before}"


def pro_forma(run: Subject, title: str) -> list[str | Table | Statement]:
    """Empty unless the case has a life or a loan, and the plan a cash flow."""
    money, other = run.record["finance"], run.without_storage
    if money and (run.case.life or run.case.loan_share):
        return _ProForma(run, money, against_baseline=True).parts(title)
    return _ProForma(run, other, against_baseline=False).parts(title) if other and run.new_sites else []


@dataclass(frozen=True)
class _ProForma:
    run: Subject
    money: Row  # the record's finance, or its without_storage
    against_baseline: bool

    def parts(self, title: str) -> list[str | Table | Statement]:
        run = self.run
        against = f"what would be spent with {run.baseline_name}" + " and no guarantee" * run.case.has_guarantee
        if not self.against_baseline:
            against = (
                "the best plan found with no storage, since the case cannot run with nothing new. So a purchase that "
                "the plan avoids or puts off counts as money coming in"
            )
        advice = (
            "Type over a blue figure, or over any year's earnings, and this sheet follows. The plan and the other "
            "sheets stay as they are: on other terms, another plan may be the best."
        )
        lines = [*self._operation(), *self._project(), *self._loan(), *self._payback()]
        statement = Statement("Year by year", run.case.currency, lines)
        left = [self._left] * bool(self._left.rows)
        intro = f"The plan is set against {against}.{run.backup_unpriced * self.against_baseline} {advice}"
        return [title, intro, self._terms(), self._results(), statement, *self._notes(), *left]

    @property
    def _rate(self) -> str:
        """A plain case has a Finance sheet too, with a discount rate of its own."""
        return "discount_rate" if self.run.case.life else "pro_forma_rate"

    @property
    def _last(self) -> int:
        return len(self.money["by_year"]) - 1

    def _of(self, key: str) -> list[Any]:
        return [row[key] for row in self.money["by_year"]]

    def _line(self, key: str, title: str, formula: str = "", year_0: str | None = None, **more: Any) -> Line:
        return Line(key, title, self._of(key), [formula if year_0 is None else year_0, *[formula] * self._last], **more)

    def _if_any(self, titles: dict[str, str]) -> list[Line]:
        return [self._line(key, title) for key, title in titles.items() if any(self._of(key))]

    def _terms(self) -> Table:
        case, loan = self.run.case, self.money.get("loan")
        rows = [("Discount rate", _typed(case.discount_rate, "rate", self._rate), "nominal" * bool(case.inflation))]
        if case.life:
            rows.append(("Tax rate", _typed(case.tax_rate, "rate", "tax_rate"), "a loss saves tax in the same year"))
        if loan:
            rows += [
                ("Loan share", _typed(loan["share"], "rate", "loan_share"), "of year 0's purchases, less any grant"),
                ("Loan rate", _typed(loan["rate"], "rate", "loan_rate"), ""),
                ("Loan term (years)", _typed(loan["years"], "integer", "loan_years"), "with level payments"),
            ]
        return _figures("Terms", rows)

    def _results(self) -> Table:
        money, currency = self.money, f" ({self.run.case.currency})" * bool(self.run.case.currency)
        npv = Cell(money["npv"], "money", self._npv(_PROJECT), "project_npv")
        taxed = "after tax, and " if self.run.case.life else "before tax, and "
        rows = [
            (
                f"Project NPV{currency}",
                npv,
                f"{taxed}with no loan" if self.against_baseline else "the value of deferral",
            )
        ]
        if self.against_baseline:
            rows.append(
                ("Project IRR", self._irr(money["irr"], _PROJECT, "project_npv" * bool(self.run.case.life)), "")
            )
        if self._pays_back:
            formula = f'IF(AND(COUNT(paybacks)>0,INDEX(totals_so_far,{self._last + 1})>-1E-6),MAX(paybacks),"-")'
            words = f"for good, from the start of year {self._start + 1}; not discounted"
            rows.append(("Payback (years)", Cell(money["payback_years"], "years", formula), words))
        if loan := money.get("loan"):
            paid = "INDEX(purchases,1)" + "+INDEX(grants,1)" * any(self._of("grant"))
            payment = Cell(loan["payment"], "money", "-PMT(loan_rate,loan_years,loan_amount)", "loan_payment")
            cover = Cell(money["min_dscr"], "cents", 'IF(COUNT(debt_covers)>0,MIN(debt_covers),"-")')
            rows += [
                (f"Loan{currency}", Cell(loan["amount"], "money", f"-loan_share*({paid})", "loan_amount"), ""),
                (f"Yearly payment{currency}", payment, "interest and repayment together"),
                (f"Equity NPV{currency}", Cell(money["equity_npv"], "money", self._npv(_EQUITY), "equity_npv"), ""),
                ("Equity IRR", self._irr(money["equity_irr"], _EQUITY, "equity_npv"), ""),
                ("Least debt cover, DSCR", cover, "operating income over the yearly payment"),
            ]
        return _figures("Results", rows)

    def _npv(self, flows: str) -> str:
        return f"NPV({self._rate},{flows})*(1+{self._rate})"

    def _irr(self, value: float | None, flows: str, npv: str) -> Cell:
        """Given the ``npv``, a rate that contradicts it is not shown, as in ``rate_of_return``."""
        irr = f"IRR({flows},{0.1 if value is None else value:.4f})"
        agreeing = f'IF(SIGN({npv})*({irr}-{self._rate})>-1E-7,{irr},"-")' if npv else irr
        return Cell(value, "rate", f'IFERROR({agreeing},"-")')

    def _operation(self) -> list[Line]:
        sources = self._sources()
        saved = self._line("running_saving", "Running costs saved", _sum(sources), look="sum" if sources else "item")
        costs = [self._line("upkeep", "Upkeep"), *self._if_any({"rent": "Prices paid by the year"})]
        income = self._line("operating_income", "Operating income, EBITDA", _sum([saved, *costs]), look="sum")
        return [Line("", "Operation"), *sources, saved, *costs, income]

    def _sources(self) -> list[Line]:
        if not self.run.case.life:
            return []
        earnings, services = self._of("earnings"), self._of("service_earnings")
        found = []
        for source in earnings[0]:
            if source == "service":
                found += [(f"{source_title(source)}: {name}", [row[name] for row in services]) for name in services[0]]
            else:
                found.append((source_title(source), [row[source] for row in earnings]))
        return [Line(f"source_{at}", title, values) for at, (title, values) in enumerate(found) if any(values)]

    def _project(self) -> list[Line]:
        names = {"grant": "grants", "investment": "purchases"}
        cash = [
            self._line(key, title, name=names.get(key, ""))
            for key, title in _IN_THE_PROJECT.items()
            if key == "investment" or any(self._of(key))
        ]
        if self._has_residual:
            formulas = [""] * self._last + ["SUM(residual_values)" * bool(self._left.rows)]
            cash.append(Line("residual_value", "Residual value", self._of("residual_value"), formulas))
        tax = []
        if self.run.case.life:
            parts = ["operating_income", "depreciation", *["residual_value"] * self._has_residual]
            taxable = [sum(row[key] for key in parts) for row in self.money["by_year"]]
            formulas = ["+".join(f"{{{key}}}" for key in parts)] * len(taxable)
            title = "Taxable income" + ", with the residual value" * self._has_residual
            tax = [self._line("depreciation", "Depreciation, no cash", look="aside")]
            tax.append(Line("taxable", title, taxable, formulas, "aside"))
            cash.insert(0, self._line("tax", "Tax", "-tax_rate*{taxable}"))
        whole = self._line(
            "cash_flow", "Project cash flow", f"{{operating_income}}+{_sum(cash)}", look="sum", name=_PROJECT
        )
        return [Line("", "Tax and investment" if tax else "Investment"), *tax, *cash, whole]

    def _loan(self) -> list[Line]:
        if not self.money.get("loan"):
            return []
        repaid = f"-IF({{year}}>=MIN(loan_years,{self._last}),{{loan_balance:before}},loan_payment+{{interest}})"
        flows = [
            self._line("loan", "Loan", year_0="loan_amount"),
            self._line("interest", "Interest", _INTEREST, ""),
            self._line("repayment", "Repayment", repaid, ""),
        ]
        if self.run.case.life:
            flows.append(self._line("interest_tax_saving", "Tax saved on interest", "-tax_rate*{interest}"))
        due = f"AND({{year}}<=MIN(loan_years,{int(self.money['years'])}),loan_payment>0)"
        cover = f'IF({due},{{operating_income}}/loan_payment,"-")'
        owed = "{loan_balance:before}+{repayment}"
        return [
            Line("", "Loan and equity"),
            *flows,
            self._line(
                "equity_cash_flow", "Equity cash flow", f"{{cash_flow}}+{_sum(flows)}", look="sum", name=_EQUITY
            ),
            self._line("loan_balance", "Owed at the year's end", owed, "{loan}", look="aside"),
            self._line("debt_cover", "Debt cover, DSCR", cover, "", look="sum", kind="cents", name="debt_covers"),
        ]

    @property
    def _pays_back(self) -> bool:
        return bool(self.against_baseline and self.run.case.life and self._start <= self._last)

    @cached_property
    def _bought(self) -> list[float]:
        return [row["investment"] + row["grant"] for row in self.money["by_year"]]

    @property
    def _start(self) -> int:
        """The year at whose end the first purchase is paid."""
        return next((year for year, paid in enumerate(self._bought) if paid < 0), self._last + 1)

    def _payback(self) -> list[Line]:
        """A purchase is paid at a year's end, and all else comes evenly through the year."""
        if not self._pays_back:
            return []
        start, kept, later = self._start, 1 - self.run.case.tax_rate, self._last - self._start
        flows = [row["cash_flow"] - kept * row["residual_value"] for row in self.money["by_year"][start + 1 :]]
        totals = list(accumulate([self._bought[start], *flows]))
        bought = "{investment}" + "+{grant}" * any(self._of("grant"))
        so_far = "{so_far:before}+{cash_flow}" + "-(1-tax_rate)*{residual_value}" * self._has_residual
        before = f"({{so_far}}-({bought}))"  # the total just before that year's purchases
        crossing = f"{{year}}-{start + 1}+{{so_far:before}}/({{so_far:before}}-{before})"
        crossed = f'IF(AND({{so_far:before}}<-1E-6,{before}>-1E-6),{crossing},"-")'
        times = [
            year + old / (old - new + paid) if old < -1e-6 < new - paid else None
            for year, (old, new, paid) in enumerate(zip(totals, totals[1:], self._bought[start + 1 :], strict=False))
        ]
        title, none = "Project cash so far" + ", without residual value" * self._has_residual, [None] * start
        return [
            Line("", "Payback"),
            Line("so_far", title, [*none, *totals], [*[""] * start, bought, *[so_far] * later], name="totals_so_far"),
            Line(
                "crossing",
                "Reaches 0 after (years)",
                [*none, None, *times],
                [""] * (start + 1) + [crossed] * later,
                "aside",
                "years",
                "paybacks",
            ),
        ]

    @property
    def _has_residual(self) -> bool:
        return any(self._of("residual_value"))

    @cached_property
    def _left(self) -> Table:
        share = f"PV({self._rate},{{years_left}},-1)/PV({self._rate},{{lifetime_years}},-1)"
        rows = [
            row | {"asset": self.run.part_name(row), "value": Cell(row["value"], formula=f"{{basis}}*{share}")}
            for row in years_left(self.run.outcome)
        ]
        currency = self.run.case.currency
        columns = [Column("asset", "Asset"), Column("basis", "Net price", "money", currency)]
        columns += [Column("lifetime_years", "Lifetime", "integer"), Column("years_left", "Years left", "integer")]
        columns.append(Column("value", "Value", "money", currency, name="residual_values"))
        note = "The net price is the last one paid, less any grant and credit. The value is that of the years left."
        return Table("Residual value", columns, rows, note)

    def _notes(self) -> list[str]:
        case, money, loan = self.run.case, self.money, self.money.get("loan")
        notes = ["Money is each year's own, and is paid at its end. A purchase is paid the year before it is used."]
        if self.run.years_left_out:
            notes.append("A year that was not operated repeats the last one that was, with its own inflation.")
        if self.against_baseline and not in_whole_years(money):
            notes.append("What falls due inside a year is booked at its end, with interest at the case's own rate.")
        if loan and loan["owed_at_end"]:
            notes.append("What is still owed when the project ends is repaid then. Debt cover leaves that sum out.")
        if case.loan_share and not loan:
            why = "nothing is bought in year 0" if self.against_baseline else "these are differences between two plans"
            notes.append(f"There is no loan here, since {why}.")
        return notes


def _sum(lines: Sequence[Line]) -> str:
    return "+".join(f"{{{line.key}}}" for line in lines)


def _typed(value: float, kind: Kind, name: str) -> Cell:
    return Cell(value, kind, name=name, is_input=True)


def _figures(title: str, rows: Sequence[tuple[str, Cell, str]]) -> Table:
    columns = [Column("item", title), Column("value", "Figure", "money"), Column("is", "")]
    return Table("", columns, [dict(zip(("item", "value", "is"), row, strict=True)) for row in rows])
