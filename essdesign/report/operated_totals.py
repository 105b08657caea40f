"""What a batch and a study add to a plan's totals with ``--operate``."""

from typing import Any

from essdesign.report.views.table import Column

OPERATED_TOTALS = {
    column.key: column
    for column in (
        Column("operated_cost", "Cost as operated", "money", "a year"),
        Column("operated_saving", "Saving as operated", "money", "a year"),
        Column("operated_npv", "NPV as operated", "money"),
        Column("operated_breaches", "Rules broken as operated", "integer"),
    )
}
OPERATED_NOTE = (
    "As operated is the same plan, run by a controller with no foresight. The other figures assume perfect foresight. "
    "Where the controller breaks a rule, such as an import limit, its figures put no price on that."
)


def operated_totals(record: dict[str, Any]) -> dict[str, Any]:
    """By the keys of ``OPERATED_TOTALS``. Each is None where the plan was not operated."""
    if not (operated := record.get("operated")):
        return dict.fromkeys(OPERATED_TOTALS)
    return {
        "operated_cost": operated["total_cost"],
        "operated_saving": operated["saving"],
        "operated_npv": operated["npv"],
        "operated_breaches": broken_rules(operated),
    }


def broken_rules(operated: dict[str, Any]) -> int:
    """One that a node, line or store breaks in several futures or years counts once."""
    return len({(each["id"], each["rule"]) for each in operated["breaches"] if not each["allowed"]})
