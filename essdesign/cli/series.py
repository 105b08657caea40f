"""``essdesign series``"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from essdesign._errors import Fault, InputError, Place
from essdesign.cli.flags import Json, argument, option

_FILES = "A CSV, workbook, EPW, Green Button or NEM12 file, zipped or not. Several, or a * pattern, are one series."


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
    as_json: Json = False,
) -> None:
    """Show how a file of prices, load or output is read.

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
    if faults:
        raise InputError(faults)

    try:
        reading = SeriesReader().read(request)
        summary = summarise(adjust(reading, *how, scale))
    except InputError as error:
        raise InputError(_with_flag(fault) for fault in error.faults) from None
    if as_json:
        print(json.dumps(series_record(summary), indent=2))
    else:
        console = open_console()
        in_mw = bool(unit or reading.units) and not normalize
        console.print(series_view(summary, console.options.ascii_only, in_mw))


def _with_flag(fault: Fault) -> Fault:
    """Messages name a case's fields. Two of them are spelt otherwise as flags."""
    spelt = [f"--{name.replace('_', '-')}" for name in ("date_order", "time_column") if name in fault.message]
    return Fault(fault.place, fault.message + "".join(f" The flag is {flag}." for flag in spelt))
