"""The series fields ``known`` and ``forecast``. Typed in one row of a series, they hold for all its rows."""

from collections.abc import Iterator

from essdesign._errors import Fault
from essdesign.case.origins import ALWAYS, DAY_AHEAD, NOW, TWO_DAYS
from essdesign.formats.document import Document, Row
from essdesign.formats.names import quoted
from essdesign.formats.schema import tables

_REACH = {"now": NOW, "day_ahead": DAY_AHEAD, "always": ALWAYS}


def rows_with(document: Document, name: str) -> dict[str, Row]:
    """By series id: the first of its rows that has this field."""
    rows = (row for row in reversed(document.rows("series")) if name in row.values and "id" in row.values)
    return dict(reversed({row.values["id"]: row for row in rows}.items()))


def forecast_ids(document: Document) -> dict[str, str]:
    """By the id of the series that is forecast."""
    return {name: row.values["forecast"] for name, row in rows_with(document, "forecast").items()}


def reach_by_series(document: Document) -> dict[str, int]:
    only_prices: dict[str, bool] = {}
    for table, section in tables().items():
        for field in (field for field in section.fields.values() if field.by_step and table != "series"):
            for row in document.rows(table):
                if isinstance(name := row.values.get(field.name), str):
                    only_prices[name] = only_prices.get(name, True) and field.price is not None
    reach = {row.values["id"]: NOW for row in document.rows("series")}
    reach |= {name: DAY_AHEAD for name in reach if only_prices.get(name)}
    reach |= {name: _REACH[row.values["known"]] for name, row in rows_with(document, "known").items()}
    return reach | {name: max(reach[name], TWO_DAYS) for name in forecast_ids(document).values()}


def unsound_knowledge(document: Document) -> Iterator[Fault]:
    first = {field: rows_with(document, field) for field in ("known", "forecast")}
    for row in document.rows("series"):
        name = row.values.get("id", "")
        for field, rows in first.items():
            if field in row.values and (other := rows.get(name, row)).values[field] != row.values[field]:
                yield row.fault(
                    field,
                    f"series {name} has {field}: {row.values[field]} here, but {other.values[field]} at {other.place}. "
                    "One holds for all its futures and years, so give it in one row."
                    + " The forecast can have rows of its own for them."
                    * (field == "forecast"),
                )
    for name, row in first["forecast"].items():
        forecast = row.values["forecast"]
        if forecast == name:
            message = f"series {name} cannot be its own forecast."
            yield row.fault("forecast", f"{message} If its values are known ahead, write known: day_ahead or always.")
        elif (next_ := first["forecast"].get(forecast)) and next_.values["forecast"] != forecast:
            yield row.fault(
                "forecast",
                f"the forecast of {name} is {quoted(forecast)}, which has a forecast of its own at {next_.place}. "
                "A forecast is known 48 hours ahead, and needs none. Remove one of the two.",
            )
