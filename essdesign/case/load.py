"""The path from a file to a Case: read, check each field, merge, change, check the whole, and build."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.case.build import build_case
from essdesign.case.changes import apply_changes, parse_change
from essdesign.case.fields import check_fields
from essdesign.case.life.build import with_life
from essdesign.case.life.trends import read_trends
from essdesign.case.loaded import Loaded
from essdesign.case.options import Options
from essdesign.case.rules import broken_rules
from essdesign.case.series import Resolved, resolve_time
from essdesign.case.series_rules import unfit_series
from essdesign.case.slips.find import find_slips
from essdesign.case.sources import sources_of
from essdesign.case.tariffs.tariff import read_tariffs
from essdesign.case.time.clock import refuse_too_many_steps
from essdesign.case.types import Case
from essdesign.case.values import BadValue, checked
from essdesign.formats.case_files.read import read_case_file
from essdesign.formats.document import Document, Row, collecting
from essdesign.formats.field_names import meant
from essdesign.formats.names import advice, quoted
from essdesign.formats.pypsa.description import with_described_settings
from essdesign.formats.schema import Field, sections, tables
from essdesign.formats.series.paths import files_named
from essdesign.formats.series.types import MAX_STEPS

MAX_EXTENDS = 20
MAX_FAULTS_LISTED = 500

_CLOCK_FIELDS = ("start", "timezone", "step_minutes", "steps")
_FLAG_NAMES = {"gap_percent": "--gap", "time_limit_s": "--time-limit"}
_MACHINE_FIELDS = {
    "threads": Field("threads", "integer", False, {"minimum": 1, "maximum": 1024}),
    "scheduler": Field("scheduler", "text", False, {}),
    "operate": Field("operate", "flag", False, {}),
}


def load_case(path: Path | str, changes: Sequence[str] = ()) -> Case:
    """The case in a YAML file or a workbook, after ``--set`` texts. An InputError lists every fault."""
    return load_with_sources(path, changes).case


def load_with_sources(path: Path | str, changes: Sequence[str] = ()) -> Loaded:
    faults: list[Fault] = []
    document = _checked_document(Path(path), changes, faults)
    tariffs = read_tariffs(document, faults)
    time = _resolve_time(document, faults)
    faults += unfit_series(document, time) if time else ()
    if faults or time is None:
        raise refusal(faults)
    case = build_case(document, time.timeline, time.values, tariffs)
    loaded = Loaded(case, document, time, tariffs)
    loaded = replace(loaded, case=replace(case, sources=sources_of(loaded)))
    loaded = replace(loaded, case=with_life(loaded, faults))
    if faults:
        raise refusal(faults)
    warnings = (*document.notes, *tariffs.notes, *time.warnings, *find_slips(loaded))
    return replace(loaded, case=replace(loaded.case, warnings=warnings))


def load_document(path: Path | str, changes: Sequence[str] = ()) -> Document:
    """The case's rows after ``extends``, ``set`` and the checks. No series file is opened."""
    faults: list[Fault] = []
    document = _checked_document(Path(path), changes, faults)
    if faults:
        raise refusal(faults)
    return document


def files_read(document: Document) -> list[Path]:
    """Every file that a loaded case depends on, once each: itself, its bases, its CSV tables, series and rates."""
    named = (row for row in document.rows("series") if "file" in row.values)
    series = [path for row in named for path in files_named(row.source.parent, row.values["file"])]
    rates = [row.source.parent / row.values["urdb"] for row in document.rows("tariffs") if "urdb" in row.values]
    return list(dict.fromkeys([*document.files, *series, *rates]))


def options_for(case: Case, **flags: Any) -> Options:
    """The case's ``solve`` section under these flags, which are named as its fields. None is a flag not given."""
    fields = sections()["solve"].fields | _MACHINE_FIELDS
    values, faults = {}, []
    for name, value in flags.items():
        if name not in fields:
            hint = advice(meant(name, fields), fields, "options")
            faults.append(Fault(None, f"{quoted(name)} is not an option. {hint}"))
        elif value is not None:
            try:
                values[name] = checked(fields[name], value.item() if hasattr(value, "item") else value)
            except BadValue as error:
                faults.append(Fault(Place(_FLAG_NAMES.get(name, f"--{name.replace('_', '-')}")), f"{name} {error}"))
    if faults:
        raise InputError(faults)
    return replace(case.options, **values)


def refusal(faults: list[Fault]) -> InputError:
    """The faults in the order of their files, sheets and lines."""
    parts: dict[tuple[str, str | None], int] = {}

    def order(fault: Fault) -> tuple[int, int]:
        place = fault.place or Place("")
        return parts.setdefault((place.file, place.sheet), len(parts)), place.line or 0

    listed = sorted(dict.fromkeys(faults), key=order)
    if (more := len(listed) - MAX_FAULTS_LISTED) > 0:
        listed[MAX_FAULTS_LISTED:] = [Fault(None, f"There are {more:,} more faults, which are not listed.")]
    return InputError(listed)


def _checked_document(path: Path, texts: Sequence[str], faults: list[Fault]) -> Document:
    changes = []
    for text in texts:
        with collecting(faults):
            changes.append(parse_change(text))
    try:
        document = _merged(path, (), faults)
    except InputError as error:
        raise refusal([*faults, *error.faults]) from None
    document = apply_changes(document, tuple(changes), faults)
    faults += broken_rules(document)
    # A row at fault may be the very one that a trend is of.
    others = ((row, table) for table, rows in document.tables.items() if table != "trends" for row in rows)
    if document.rows("trends") and not (document.unread or document.settings.faulty) and all(starmap(_sound, others)):
        read_trends(document, faults)
    return document


def _sound(row: Row, table: str) -> bool:
    return not row.faulty and all(name in row.values for name in tables()[table].required)


def _merged(path: Path, extending: tuple[str, ...], faults: list[Fault]) -> Document:
    """One file on top of its bases, with its ``set`` applied."""
    document = with_described_settings(check_fields(read_case_file(path, faults), faults))
    if not document.top.has("format"):
        faults.append(Fault(document.top.place, "the case must say which format it has: add the line 'format: 1'."))
    if document.top.has("extends"):
        document = _on_base(document, _base_of(document.top, (*extending, os.path.realpath(path)), faults))
    return apply_changes(document, document.changes, faults)


def _base_of(top: Row, extending: tuple[str, ...], faults: list[Fault]) -> Document:
    path = top.source.parent / top.values.get("extends", "")
    if "extends" in top.faulty:
        pass
    elif os.path.realpath(path) in extending:
        faults.append(top.fault("extends", f"extends goes round in a circle: {path} is, or leads back to, this case."))
    elif len(extending) > MAX_EXTENDS:
        message = f"too many cases extend each other: the limit is {MAX_EXTENDS} levels of extends."
        faults.append(top.fault("extends", message))
    else:
        try:
            return _merged(path, extending, faults)
        except InputError as error:
            faults += [
                top.fault("extends", f"this case extends {path}, but {fault.message}")
                if fault.place == Place(str(path))
                else fault
                for fault in error.faults
            ]
    return Document(unread=frozenset({"settings", *tables()}))


def _on_base(document: Document, base: Document) -> Document:
    # A case that does not name itself goes by its file, so that two variants are never reported under one name.
    top = document.top.over(base.top, skipped=("name",))
    return Document(
        top.with_value("extends", None, top.place),
        document.settings.over(base.settings),
        document.solve.over(base.solve),
        base.tables | document.tables,
        document.changes,
        document.files + base.files,
        document.unread | base.unread.difference(document.tables),
        document.notes + base.notes,
    )


def _resolve_time(document: Document, faults: list[Fault]) -> Resolved | None:
    """Reads the series that are sound, so that their files' faults are listed with the rest."""
    futures = document.rows("futures")
    names = {row.values.get("id") for row in futures}
    if (
        document.unread & {"settings", "series", "periods", "futures"}
        or not document.settings.faulty.isdisjoint(_CLOCK_FIELDS)
        or not all(_sound(row, "futures") for row in futures)
        or len(names) < len(futures)
    ):
        return None
    rows = document.rows("series")
    unsound = {
        row.values.get("id")
        for row in rows
        if not _sound(row, "series") or row.values.get("future") not in {None, *names}
    }
    series = [row for row in rows if row.values.get("id") not in unsound]
    # The periods may need the very series that is at fault for their horizon.
    periods = [] if unsound else [row for row in document.rows("periods") if _sound(row, "periods")]
    try:
        _refuse_too_many_futures(document.settings, series, periods, len(futures))
    except InputError as error:
        faults += error.faults
        return None
    return resolve_time(document.settings, series, periods, futures, faults)


def _refuse_too_many_futures(settings: Row, series: list[Row], periods: list[Row], futures: int) -> None:
    """Reading the rows of hundreds of futures takes minutes, and one row of each series shows the horizon.

    The other rows could trim it, but to no less than 364 days.
    """
    if futures > 1 and futures * 364 * 24 * 60 > MAX_STEPS * settings.values.get("step_minutes", 60):
        sample = {(row.values["id"], row.has("future"), row.has("year")): row for row in reversed(series)}
        if time := resolve_time(settings, list(sample.values())[::-1], periods, [], []):
            refuse_too_many_steps(len(time.timeline), futures, settings)
