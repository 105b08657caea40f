"""Warns of a forecast that would mislead the controller, or flatter it."""

from collections.abc import Iterator

import numpy as np

from essdesign._errors import Fault
from essdesign.case.known import forecast_ids, rows_with
from essdesign.case.loaded import Loaded
from essdesign.case.origins import ALWAYS
from essdesign.case.types import Floats
from essdesign.formats.names import quoted

_FAR_OFF = 1.8  # times too large or too small on average. The kWh of half an hour, read as kW, are off by 2


def _poor_forecasts(loaded: Loaded) -> Iterator[Fault]:
    for name, row in rows_with(loaded.document, "forecast").items():
        if doubt := _doubt(loaded, name, row.values["forecast"]):
            yield row.fault("forecast", f"the forecast {quoted(row.values['forecast'])} {doubt}")


def _doubt(loaded: Loaded, name: str, forecast: str) -> str:
    if loaded.case.origins.reach[name] == ALWAYS:
        return f"has no effect, since {name} has known: always. Remove one of the two."
    changes = sorted({source.year or 1 for source, _ in loaded.time.placed if source.row.values["id"] == name})
    renewed = {source.year or 1 for source, _ in loaded.time.placed if source.row.values["id"] == forecast}
    if stale := [year for year in changes if year not in renewed]:
        return (
            f"has no row for year {stale[0]}, in which {name} changes, so it goes on with the values of an earlier "
            "year. Give it a row for that year too."
        )
    actual, expected = loaded.time.values[name], loaded.time.values[forecast]
    if np.allclose(actual, expected, rtol=1e-9, atol=0):
        return (
            f"is the same as {name} in every step, so the controller sees 48 hours ahead with no error, which no real "
            "one does. Give the forecast as it was made at the time, or leave it out."
        )
    return _other_scale(name, actual, expected)


def _other_scale(name: str, actual: Floats, expected: Floats) -> str:
    size, expected_size = np.abs(actual).mean(), np.abs(expected).mean()
    if size and not 1 / _FAR_OFF < expected_size / size < _FAR_OFF:
        how = f"is on average {expected_size / size:,.4g} times {name}"
    elif size and np.abs(actual + expected).mean() < np.abs(actual - expected).mean() / 2:
        how = f"has the opposite sign to {name}"
    else:
        return ""
    return f"{how}. It does not take the unit, scale or normalize of {name}, so give it its own."


def _known_forecasts(loaded: Loaded) -> Iterator[Fault]:
    forecasts, rows = set(forecast_ids(loaded.document).values()), rows_with(loaded.document, "known")
    for name in (name for name in rows if name in forecasts and rows[name].values["known"] != "always"):
        yield rows[name].fault("known", f"known has no effect: {name} is a forecast, so it is known 48 hours ahead.")


CHECKS = (_poor_forecasts, _known_forecasts)
