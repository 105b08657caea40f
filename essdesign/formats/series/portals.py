"""What the tables of some publishers leave unsaid. Each is known by its header."""

import json
import re
from dataclasses import replace
from typing import Any

from essdesign._errors import Place
from essdesign.formats.numbers import shape_of
from essdesign.formats.series.cutting import Rows, listed_rows
from essdesign.formats.series.named_zone import settings_in
from essdesign.formats.series.stamps import parse_stamps
from essdesign.formats.series.table import Cells, Table
from essdesign.formats.series.types import Known
from essdesign.formats.series.zones import fixed_zone
from essdesign.formats.words import fold

# Opower's, as PG&E and many others serve it, and Smart Meter Texas'.
_IN_LOCAL_TIME = ({"type", "date", "start time", "end time"}, {"usage_date", "usage_start_time", "usage_end_time"})
_PVGIS_COLUMNS = frozenset(["p", "g(i)", "gb(i)", "g(h)", "h_sun"])
_SAM_SITE = frozenset(["latitude", "lat"])


def as_served(table: Table) -> Table:
    """The same table if it is from elsewhere."""
    table = _as_pvgis(table)
    names = [fold(name) for name in table.names]
    if {"date (mm/dd/yyyy)", "time (hh:mm)"} <= set(names):  # TMY3
        return table.knowing(gap_code=-9900, weather="TMY3")
    if {"month", "day", "hour"} <= set(names) and any(_SAM_SITE & set(map(fold, row)) for row in table.above):
        return table.knowing(weather="NSRDB")
    if any(marks <= set(names) for marks in _IN_LOCAL_TIME):
        return table.knowing(local_time=True)
    return _as_enedis(table, names) if {"horodate", "valeur"} <= set(names) else table


def _as_enedis(table: Table, names: list[str]) -> Table:
    """Its load curves are stamped at the end of each interval. Its daily values are not."""
    settings = settings_in(table.above)
    stamps = parse_stamps(table.cells(names.index("horodate")))
    seconds = stamps.seconds[stamps.timed]
    if what := settings.get("grandeurmetier"):
        table = replace(table, below=(*table.below, tuple(what * (name == "valeur") for name in names)))
    # Without its lines above, a table that runs from 00:00 to just before midnight shows that it is stamped otherwise.
    if len(set(seconds.tolist())) <= 3 or ("identifiantprm" not in settings and seconds[0] == 0 and seconds[-1] != 0):
        return table
    return table.knowing(edge="end").noting("Enedis stamps the end of each interval")


def pvgis_json_rows(text: str, place: Place) -> Rows | None:
    """A PVGIS download in its other format. None for any other text."""
    if text.lstrip()[:1] != "{":
        return None
    try:
        whole = json.loads(text)
        hours = whole["outputs"].get("hourly") or whole["outputs"]["tmy_hourly"]
        rows: list[Cells] = [[_pvgis_heading(whole.get("inputs", {}))], [], list(hours[0])]
        rows += (
            ["" if hour.get(name) is None else " ".join(str(hour[name]).split()) for name in rows[2]] for hour in hours
        )
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return listed_rows(place, "JSON", rows)


def _pvgis_heading(inputs: dict[str, Any]) -> str:
    """In the words of its CSV format."""
    site, plane = inputs.get("location", {}), inputs.get("mounting_system", {}).get("fixed", {})
    facts = {
        "Latitude (decimal degrees)": site.get("latitude"),
        "Longitude (decimal degrees)": site.get("longitude"),
        "Irradiance Time Offset (h)": site.get("irradiance_time_offset"),
        "Slope": plane.get("slope", {}).get("value"),
        "Azimuth": plane.get("azimuth", {}).get("value"),
        "Nominal power of the PV system (kWp)": inputs.get("pv_module", {}).get("peak_power"),
    }
    return " ".join(f"{name}: {value}" for name, value in facts.items())


def _as_pvgis(table: Table) -> Table:
    """Its times are in UTC, and its power is in W."""
    above, names = " ".join(cell for row in table.above for cell in row), [name.casefold() for name in table.names]
    has_its_marks = "Latitude (decimal degrees)" in above or "00000000:0000" in map(shape_of, table.row(0))
    if not has_its_marks or {"time", "time(utc)"}.isdisjoint(names) or _PVGIS_COLUMNS.isdisjoint(names):
        return table
    known = Known(fixed_zone(0), weather="PVGIS")
    if "p" in names:
        rating = re.search(r"\(kWp\):\s*([0-9]+(?:[.,][0-9]+)?)", above)
        rating_mw = float(rating[1].replace(",", ".")) / 1000 if rating else 0.0
        known = replace(known, main_column=names.index("p"), rating_mw=rating_mw)
        table = replace(table, below=(tuple("W" * (name == "p") for name in names),))
    return replace(table, known=known, layout=f"PVGIS file, {table.layout}")
