"""Reads one record, as the database's API, its bulk download or its CSV export gives it, into the API's own names."""

import json
import re
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any

from essdesign._errors import InputError, Place
from essdesign.formats.names import quoted
from essdesign.formats.text import SEPARATORS, read_text, split_rows
from essdesign.formats.words import MONTHS

Record = dict[str, Any]

BESIDE = "beside_it"  # the key of what a REopt input adds to the rate. No key of a record has a _

# The API's, and REopt's from the inside out.
_WRAPPERS = ("items", "electrictariff", "inputs", "scenario", "site", "urdbresponse")
_OTHER_NAMES = {
    "ratename": "name",
    "utilityname": "utility",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "demandratchetpercent": "demandratchetpercentage",
    "demandunit": "demandunits",
}
_OTHER_ENDINGS = {
    "strux": "structure",
    "sched": "schedule",
    "rateunits": "rateunit",
    "flatdemandunits": "flatdemandunit",
}
_MONTHS = [name[:3].lower() for name in MONTHS]
_TIER_COLUMN = re.compile(r"([a-z]+structure)period(\d{1,2})tier(\d{1,2})([a-z]+)")
_MONTH_COLUMN = re.compile(
    rf"(flatdemandmonth|lookbackmonth|demandratchetpercentage|fueladjustmentsmonthly)s?({'|'.join(_MONTHS)}|\d\d?)"
)
_PRICING = re.compile("structure|schedule|charge|lookback|demand.*unit|^rate$|^adj$")
_EMPTY: tuple[Any, ...] = (None, "", [])
_HOW_TO_GET = "Download the one rate as JSON from its page at apps.openei.org/USURDB, or from the API with detail=full."


def read_record(path: Path) -> Record:
    """Its keys are in lower case with no punctuation, and those with nothing in them are left out."""
    text, place = read_text(path).strip(), Place(str(path))
    if not text:
        raise InputError("the file is empty.", place)
    if text.startswith("<"):
        raise InputError(f"this is a web page or XML, not a rate's record. {_HOW_TO_GET}", place)
    found = _from_json(text, place) if text.startswith(("{", "[", '"{')) else _from_table(text, place)
    if isinstance(found, str):  # as PySAM saves a download
        found = _from_json(found, place)
    beside: list[str] = []
    while isinstance(found, list) or (
        isinstance(found, dict) and (wrappers := [key for key in _WRAPPERS if key in found])
    ):
        if isinstance(found, list):
            found = _only(found, place)
        elif wrappers[0] == "electrictariff" and isinstance(tariff := found["electrictariff"], _Fields):
            found = _from_reopt(tariff, place)
            beside = [tariff.typed[key] for key, value in tariff.items() if value and not key.startswith("urdb")]
        else:
            found = found[wrappers[0]]
    if not isinstance(found, dict):
        raise InputError(f"this is not a rate's record. {_HOW_TO_GET}", place)
    if "error" in found:
        said = found["error"].get("message", "") if isinstance(found["error"], dict) else found["error"]
        raise InputError(f"this is an error from the database, {quoted(said)}, and no rate. {_HOW_TO_GET}", place)
    if not any(key.endswith("structure") for key in found):
        raise InputError(f"this holds no energy or demand rates. {_HOW_TO_GET}", place)
    return {key: value for key, value in {**found, BESIDE: beside}.items() if value not in _EMPTY}


def _from_reopt(tariff: Record, place: Place) -> Any:
    if response := tariff.get("urdbresponse"):
        return _from_json(response, place) if isinstance(response, str) else response
    if named := tariff.get("urdblabel") or tariff.get("urdbratename"):
        raise InputError(
            f"this REopt input only names its rate, {quoted(named)}, and has no urdb_response with the prices. "
            f"Nothing is downloaded for you. {_HOW_TO_GET} Then name that file as urdb.",
            place,
        )
    raise InputError("this REopt input has no urdb_response. Type its prices into the tariff, in place of urdb.", place)


def _only(records: list[Any], place: Place) -> Any:
    if len(records) == 1:
        return records[0]
    names = [quoted(each["name"]) for each in records[:5] if isinstance(each, dict) and "name" in each]
    listed = f": {', '.join(names)}{', ...' * (len(records) > 5)}" if names else ""
    raise InputError(f"this holds {len(records):,} rates{listed}, and a tariff takes one. {_HOW_TO_GET}", place)


def _key(typed: str) -> str:
    key = re.sub(r"[\W_]", "", typed.casefold())
    for ending, usual in _OTHER_ENDINGS.items():
        key = key.removesuffix(ending) + usual if key.endswith(ending) else key
    return _OTHER_NAMES.get(key, key)


class _Fields(dict[str, Any]):
    """By the API's names, in which a field may have been given twice."""

    def __init__(self, pairs: Iterable[tuple[str, Any]], place: Place) -> None:
        super().__init__()
        self.typed: dict[str, str] = {}
        for typed, raw in pairs:
            # JSON can spell half of a character, which no report could then write.
            key, value = _key(typed), raw.encode(errors="replace").decode() if isinstance(raw, str) else raw
            # A unit of kW is what the database fills in, so any other says more.
            if self.get(key) in _EMPTY or (self[key] == "kW" and value not in _EMPTY):
                self[key], self.typed[key] = value, typed
            elif value not in (self[key], "kW", *_EMPTY) and _PRICING.search(key):
                raise InputError(f"{quoted(typed)} is given twice, with different values. Keep one.", place)


def _from_json(text: str, place: Place) -> Any:
    try:
        return json.loads(text, object_pairs_hook=lambda pairs: _Fields(pairs, place), strict=False)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] == "{":
            raise InputError(f"this holds several rates, and a tariff takes one. {_HOW_TO_GET}", place) from None
        message = f"this is not whole JSON: {error.msg.lower()} (column {error.colno}). {_HOW_TO_GET}"
        raise InputError(message, Place(place.file, error.lineno)) from None
    except (RecursionError, ValueError):
        raise InputError(f"this is not a rate's record. {_HOW_TO_GET}", place) from None


def _from_table(text: str, place: Place) -> list[Record]:
    """The export has a row for each rate, and columns such as ``energyratestructure/period0/tier0rate``."""
    header = next((line for line in text.split("\n", 50)[:50] if "structure" in line.casefold()), "")
    rows = (cells for _, cells in split_rows(text, place, max(SEPARATORS, key=header.count)))
    for titles in rows:
        if any(_TIER_COLUMN.fullmatch(_key(title)) for title in titles):
            # The whole database has tens of thousands of rows, and only their names are needed to refuse it.
            first, name = next(rows, None), next((at for at, title in enumerate(titles) if _key(title) == "name"), 0)
            if not first:
                return []
            record = _nested(_Fields(zip_longest(titles, first[: len(titles)], fillvalue=""), place), place)
            return [record] + [{"name": "".join(cells[name : name + 1])} for cells in rows]
    raise InputError(f"this is neither JSON nor the database's CSV export. {_HOW_TO_GET}", place)


def _nested(cells: Record, place: Place) -> Record:
    record: Record = {}
    for key, cell in cells.items():
        if not cell:
            continue
        if tier := _TIER_COLUMN.fullmatch(key):
            periods = record[tier[1]] = record[tier[1]] if isinstance(record.get(tier[1]), list) else []
            periods += [[] for _ in range(len(periods), int(tier[2]) + 1)]
            tiers = periods[int(tier[2])]
            tiers += [{} for _ in range(len(tiers), int(tier[3]) + 1)]
            tiers[int(tier[3])][tier[4]] = cell
        elif month := _MONTH_COLUMN.fullmatch(key):
            name = re.sub("month$", "months", month[1])
            months = record[name] = record[name] if isinstance(record.get(name), list) else ["0"] * 12
            months[_month_of(month[1], month[2], cells, place)] = cell
        else:
            record.setdefault(key, cell)
    return record


def _month_of(stem: str, ending: str, columns: Iterable[str], place: Place) -> int:
    """From 0. The export counts flatdemandmonth from 1 and lookbackmonth from 0; a column 0 or 12 shows which it is."""
    if ending in _MONTHS:
        return _MONTHS.index(ending)
    numbers = {int(found[1]) for column in columns if (found := re.fullmatch(rf"{stem}s?(\d\d?)", column))}
    first = 0 if 0 in numbers else int(12 in numbers or stem == "flatdemandmonth")
    if max(numbers) > first + 11:
        raise InputError(
            f"the columns {stem}{min(numbers)} to {stem}{max(numbers)} are more than twelve months.", place
        )
    return int(ending) - first
