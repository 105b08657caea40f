"""``essdesign series``"""

import json
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Annotated

from essdesign._errors import Fault, InputError, Place
from essdesign.cli.flags import Json, argument, option

_FILES = "A CSV, workbook, weather, Green Button or NEM12 file, zipped or not. Several, or a * pattern, are one series."


def series(
    files: Annotated[list[Path], argument("FILE...", _FILES)],
    column: Annotated[str | None, option("--column", "NAME", "The column of values, where there are several.")] = None,
    sheet: Annotated[str | None, option("--sheet", "NAME", "The sheet, where several hold a table.")] = None,
    time_column: Annotated[
        str | None, option("--time-column", "NAME", "The time column, or several: 'Date, Hour'.")
    ] = None,
    where: Annotated[
        list[str] | None, option("--where", "NAME=VALUE", "Keep the rows with this value. Repeatable.")
    ] = None,
    unit: Annotated[str | None, option("--unit", "UNIT", "W, kW, MW, GW, or kWh, MWh a step: converted to MW.")] = None,
    scale: Annotated[float, option("--scale", "NUMBER", "Multiply by this.")] = 1.0,
    normalize: Annotated[str | None, option("--normalize", "peak", "Divide by the largest value.")] = None,
    stamps: Annotated[str | None, option("--stamps", "start|end", "Which end of its interval a stamp marks.")] = None,
    date_order: Annotated[
        str | None, option("--date-order", "dmy|mdy", "Whether the day or the month is first.")
    ] = None,
    decimal: Annotated[str | None, option("--decimal", "point|comma", "The decimal mark.")] = None,
    timezone: Annotated[
        str | None, option("--timezone", "ZONE", "The stamps' zone: Europe/Berlin, UTC, UTC+3.")
    ] = None,
    fill: Annotated[str | None, option("--fill", "HOW", "Fill gaps: interpolate, previous or zero.")] = None,
    align: Annotated[str | None, option("--align", "HOW", "Matters only in a case; accepted here.")] = None,
    flow: Annotated[str | None, option("--flow", "FLOW", "Of a meter's file: import, export or net.")] = None,
    tilt_deg: Annotated[
        float | None, option("--tilt-deg", "DEGREES", "The file is weather: show the output of panels at this tilt.")
    ] = None,
    azimuth_deg: Annotated[
        float | None, option("--azimuth-deg", "DEGREES", "The way that they face: 180 is south, 0 north.")
    ] = None,
    dc_ac_ratio: Annotated[
        float | None, option("--dc-ac-ratio", "NUMBER", "Their rating over the inverter's. Default 1.2.")
    ] = None,
    losses: Annotated[
        float | None, option("--losses", "SHARE", "The share of their DC output that is lost. Default 0.14.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a file of prices, load, output or weather is read.

    The flags are the fields of a case's series table.
    """
    from essdesign.formats.series.adjust import FILLS, adjust
    from essdesign.formats.series.read import SeriesReader
    from essdesign.formats.series.registers import FLOWS
    from essdesign.formats.series.summary import summarise
    from essdesign.formats.series.types import Request
    from essdesign.formats.series.values import DECIMALS
    from essdesign.formats.series.zones import find_zone
    from essdesign.formats.typed_units import ELECTRIC_UNITS
    from essdesign.formats.weather.solar import panels_of, read_solar
    from essdesign.report.series import series_record, series_view
    from essdesign.report.views.terminal import open_console

    faults: list[Fault] = []

    def chosen(flag: str, value: str | None, choices: Collection[str]) -> str | None:
        found = next((choice for choice in choices if value and choice.lower() == value.lower()), None)
        if value is not None and found is None:
            faults.append(Fault(Place(f"--{flag}"), f"{value!r} is not one of {', '.join(choices)}."))
        return found

    zone = None
    try:
        zone = None if timezone is None else find_zone(timezone)
    except ValueError as error:
        faults.append(Fault(Place("--timezone"), str(error)))
    if not abs(scale) < 1e100:
        faults.append(Fault(Place("--scale"), f"{scale} is not a number to multiply by."))
    request = Request(
        files[0],
        column=column,
        sheet=sheet,
        time_column=time_column,
        where=tuple(where or ()),
        stamps=chosen("stamps", stamps, ("start", "end")),
        date_order=chosen("date-order", date_order, ("dmy", "mdy")),
        decimal=chosen("decimal", decimal, DECIMALS),
        timezone=zone,
        more_paths=tuple(files[1:]),
        flow=chosen("flow", flow, FLOWS),
    )
    how = chosen("unit", unit, ELECTRIC_UNITS), chosen("fill", fill, FILLS), chosen("normalize", normalize, ("peak",))
    chosen("align", align, ("time", "position", "weekday", "date"))
    numbers = {"tilt_deg": tilt_deg, "azimuth_deg": azimuth_deg, "dc_ac_ratio": dc_ac_ratio, "losses": losses}
    panels = {name: value for name, value in numbers.items() if value is not None}
    others = {**vars(request), "unit": unit, "normalize": normalize}
    faults += _panel_faults(panels, [name for name, value in others.items() if value])
    if faults:
        raise InputError(faults)

    try:
        reading = read_solar(SeriesReader(), request, panels_of(panels)) if panels else SeriesReader().read(request)
        summary = summarise(adjust(reading, *how, scale))
    except InputError as error:
        raise InputError(_with_flag(fault) for fault in error.faults) from None
    if as_json:
        print(json.dumps(series_record(summary), indent=2))
    else:
        console = open_console()
        in_mw = bool(unit or reading.units) and not normalize
        console.print(series_view(summary, console.options.ascii_only, in_mw))


def _panel_faults(panels: dict[str, float], others: list[str]) -> Iterator[Fault]:
    from essdesign.case.values import BadValue, checked
    from essdesign.formats.schema import tables
    from essdesign.formats.weather.solar import unsound_panels

    for name, value in panels.items():
        try:
            checked(tables()["series"].fields[name], value)
        except BadValue as error:
            yield Fault(Place(_flag(name)), f"it {error}".replace(f"write {value:g}% or", "write"))
    if panels and panels.keys().isdisjoint(("tilt_deg", "azimuth_deg")):
        yield Fault(Place(_flag(next(iter(panels)))), "it has no effect without --tilt-deg and --azimuth-deg.")
    for name, why in unsound_panels([*panels, *others]):
        yield Fault(Place(_flag(name)), re.sub(r"\b[a-z]+_[a-z]+\b", lambda field: _flag(field[0]), why))


def _flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def _with_flag(fault: Fault) -> Fault:
    """Messages name a case's fields. Some are spelt otherwise as flags."""
    spelt = [_flag(name) for name in ("date_order", "time_column", "tilt_deg", "azimuth_deg") if name in fault.message]
    flags = f" The flag{'s are' if len(spelt) > 1 else ' is'} {' and '.join(spelt)}."
    return Fault(fault.place, fault.message + flags * bool(spelt))
