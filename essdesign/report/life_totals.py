"""What a batch and a study add to a plan's totals for a project's life, or a loan."""

from typing import Any

from essdesign.report.views.table import Column

LIFE_TOTALS = {
    column.key: column
    for column in (
        Column("first_build_year", "First build year", "integer"),
        Column("min_dscr", "Least debt cover", "number"),
        Column("equity_npv", "Equity NPV", "money"),
        Column("equity_irr", "Equity IRR", "rate"),
        Column("present_cost", "Present cost", "money"),
        Column("life_years", "Years levelled", "integer"),
        Column("detail_year", "Year of the CO2", "integer"),
    )
}
LEVEL_NOTE = (
    "Yearly costs and savings are level figures over the project's years, before tax. Sizes add up the builds of all "
    "years. NPV, IRR and present cost are after any tax, and CO2 is that of the first year with something new."
)


def life_totals(record: dict[str, Any]) -> dict[str, Any]:
    """By the keys of ``LIFE_TOTALS``. The last three are None where all years are alike."""
    if record.get("total_cost") is None:
        return dict.fromkeys(LIFE_TOTALS)
    finance, detail_year = record.get("finance") or {}, record.get("detail_year")
    new = [build["year"] for build in record.get("builds", ()) if not build["given"]]
    return {
        "first_build_year": min(new, default=None),
        **{key: finance.get(key) for key in ("min_dscr", "equity_npv", "equity_irr")},
        "present_cost": record.get("present_cost"),
        "life_years": detail_year and record["years"][-1]["last_year"],
        "detail_year": detail_year,
    }
