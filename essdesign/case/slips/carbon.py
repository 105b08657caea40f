"""A price or a cap on carbon that misses what emits, or that looks as if it were in another unit."""

from collections.abc import Iterator

import numpy as np

from essdesign._errors import Fault
from essdesign.case.loaded import Loaded
from essdesign.formats.names import quoted

_DIRTIEST = 3  # tonnes a MWh; lignite gives 1.2
# A cap, against the tonnes of a year's demand from the dirtiest source.
_FAR_ABOVE, _FAR_BELOW = 50, 1e-3


def _emissions(loaded: Loaded) -> Iterator[Fault]:
    name = "co2_per_mwh"
    for row in (row for table in ("generators", "tariffs") for row in loaded.document.rows(table) if row.has(name)):
        value = row.values[name]
        tonnes = loaded.peaks[value] * 10 ** row.places_moved(name) if isinstance(value, str) else abs(value)
        if tonnes > _DIRTIEST:
            yield row.fault(
                name,
                f"{row.spelling(name)} is in tonnes, so this comes to {tonnes:,.6g} tonnes a MWh, where coal gives "
                "about 1. For 400 g or 0.4 kg a kWh, write co2_per_mwh: 0.4.",
            )


def _clean_sources(loaded: Loaded) -> Iterator[Fault]:
    case, settings = loaded.case, loaded.document.settings
    rules = ["co2_price"] * bool(case.co2_price) + ["max_co2_tonnes"] * (case.max_co2_tonnes is not None)
    if not any(row.has("co2_per_mwh") for table in ("generators", "tariffs") for row in loaded.document.rows(table)):
        for name in rules:
            yield settings.fault(name, f"{name} has no effect: no generator and no tariff has co2_per_mwh.")
        return
    escape, or_else = "pay no co2_price", " if its prices hold that cost already"
    if "max_co2_tonnes" in rules:
        escape, or_else = "do not count toward max_co2_tonnes", " if they should not count"
    for _, row, tariff in loaded.connected if rules else ():
        if row.values.get("import_mw") != 0 and not tariff.row.has("co2_per_mwh"):
            yield Fault(
                tariff.row.place,
                f"{quoted(tariff.row.values['id'])} has no co2_per_mwh, so imports {escape}, while generators "
                f"do. Add co2_per_mwh: 0.4, or the grid's own figure, or 0{or_else}.",
            )


def _odd_cap(loaded: Loaded) -> Iterator[Fault]:
    case, name = loaded.case, "max_co2_tonnes"
    if not (cap := case.max_co2_tonnes):
        return
    tonnes = case.most_co2_per_mwh * float(case.timeline.hours_a_year @ np.maximum(case.nodes.demand_mw.sum(axis=1), 0))
    sells_dirty = case.grid.export_mw.any() and case.generators.co2_per_mwh.any()
    if cap < _FAR_BELOW * tonnes:
        cure = "It is in tonnes, not thousands or millions, and for a whole year, however short the case is."
    elif cap > _FAR_ABOVE * tonnes > 0 and not sells_dirty:
        cure = f"If it is in kg, write {name}: {cap:.10g} kg."
    else:
        return
    yield loaded.document.settings.fault(
        name,
        f"{name} is {cap:,.10g}, where a year's demand from the dirtiest source would emit "
        f"{float(f'{tonnes:.3g}'):,.10g} tonnes. {cure}",
    )


CHECKS = (_emissions, _clean_sources, _odd_cap)
