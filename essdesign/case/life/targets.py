"""What a trend is ``of``: the numbers of a checked Document that it multiplies."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from essdesign._errors import InputError, Place
from essdesign.case.changes import RowKeys
from essdesign.case.fields import ids_of, key_of, lacking
from essdesign.case.sites import FIX_THE_POWER, site_row
from essdesign.case.values import composed
from essdesign.formats.document import Document, Row
from essdesign.formats.field_names import meant, unknown_field
from essdesign.formats.names import advice, listed, quoted
from essdesign.formats.schema import Field, Section, sections, tables

WHOLE = ""  # in place of a field: a series row's values, or all that a tariff charges and pays
_PRICES = (*sections()["storage_types"].purchase_prices, "module_cost")
# By table: what a trend that names no field is of, and that in words.
_UNNAMED = {
    "series": ((WHOLE,), "values"),
    "nodes": (("demand_mw",), "demand"),
    "tariffs": ((WHOLE,), "all prices and charges"),
    "services": (("price",), "price"),
    "storage_types": (_PRICES, "purchase prices"),
    "sites": (_PRICES, "purchase prices"),
}
_PROFILES = {("nodes", "demand_mw"): "demand_profile", ("generators", "capacity_mw"): "profile"}
_INSTEAD = {
    "max_sites": "It holds for all builds together.",
    "budget": "It holds for all builds together.",
    **dict.fromkeys(("max_energy_mwh", "max_new_mw", "max_upgrade_mw"), "It holds for all builds together."),
    "energy_mwh": "For a store that shrinks, use fade_per_year.",
}


class Cell(NamedTuple):
    """One number of a Document."""

    table: str
    row: int
    field: str

    @property
    def section(self) -> Section:
        """The one whose tags and defaults hold for its field. A site's are its type's."""
        return sections()["storage_types" if self.table == "sites" else self.table]

    @property
    def in_terms(self) -> bool:
        """Whether it says on what terms things are bought, and not how a year is operated."""
        field = self.section.fields.get(self.field)
        return field is not None and field.in_terms


@dataclass(frozen=True)
class Target:
    """Two spellings of one thing are equal."""

    table: str
    key: str
    fields: tuple[str, ...]
    cells: tuple[Cell, ...]  # a type's are followed by those of the sites rows that override them


def rows_of(document: Document, table: str) -> list[Row]:
    return document.rows(table) if table in tables() else [getattr(document, table)]


def value_at(document: Document, cell: Cell) -> Any:
    """What a trend would multiply: a number, a series id, or None where there is nothing."""
    row, name = rows_of(document, cell.table)[cell.row], cell.field
    if name == WHOLE:
        return 1.0
    if cell.table == "sites" and not row.has(name):
        kinds = (kind for kind in document.rows("storage_types") if kind.values["id"] == row.values["type"])
        row = site_row(next(kinds, Row()), row)
    if name == "round_trip_efficiency" and (row.has("charge_efficiency") or row.has("discharge_efficiency")):
        return None
    if cell.table == "lines" and lacking(row, tables()["lines"], name):
        return None
    if name in row.values:
        return row.values[name]
    if row.has(_PROFILES.get((cell.table, name), "")) and not row.has("max_new_mw"):
        return 1.0  # the profile is in MW
    if name == "min_duration_hours" and any(map(row.has, FIX_THE_POWER)):
        return None
    if name == "critical_share" and row.has("critical_mw"):
        return None
    # A default such as an efficiency of 1 is a value like any other. No limit, and a cost of 0, cannot be scaled.
    return cell.section.defaults.get(name) or None


def target_of_trend(document: Document, of: str, place: Place, keys: dict[str, RowKeys]) -> Target:
    """Raises InputError. ``keys`` keeps those of each table, since every node may have a trend of its own."""
    table, _, rest = (part.strip() for part in composed(of).partition("."))
    section = _section(document, table, rest, place)
    if table == "settings":
        key, rows, fields = "", [0], _named(section, rest, place)
    else:
        if table not in keys:
            keys[table] = RowKeys(document.rows(table), section)
        key, rows, fields = _in_table(document.rows(table), keys[table], section, rest, place)
    cells = [Cell(table, row, name) for row in rows for name in fields]
    if table == "storage_types":
        cells += _overrides(document, rows, fields)
    there = tuple(cell for cell in cells if value_at(document, cell) is not None)
    if not there:
        cure = f" For all that it charges and pays, write of: tariffs.{key}" * (table == "tariffs")
        raise InputError(
            f"{of} has no value for a trend to multiply: {listed(fields)} {'is' if len(fields) == 1 else 'are'} not "
            f"given there. Give the first year's value in {table}.{cure}",
            place,
        )
    return Target(table, key, fields, there)


def in_words(document: Document, target: Target) -> str:
    """Such as "demand of Town and Port"."""
    fields, words = _UNNAMED.get(target.table, ((), ""))
    if target.table == "settings":
        return document.settings.spelling(target.fields[0])
    rows, section = document.rows(target.table), tables()[target.table]
    hit = list(dict.fromkeys(cell.row for cell in target.cells if cell.table == target.table))
    names = [key_of(rows[at], section) or f"row {at + 1} of {target.table}" for at in hit] or [target.key]
    what = words if fields == target.fields else rows[hit[0] if hit else 0].spelling(target.fields[0])
    many = f"{len(names):,} {target.table.replace('_', ' ')}"
    return f"{what} of {listed(names) if len(names) <= 4 else many}"


def _section(document: Document, table: str, rest: str, place: Place) -> Section:
    names = [name for name, section in sections().items() if name != "top" and section.may_trend]
    if table in sections() and table not in names:
        raise InputError(f"nothing in {table} can have a trend: it holds for the whole project.", place)
    if table not in names:
        homes = [name for name in names if table in ids_of(document, name)]
        homes += ["settings"] * (table in sections()["settings"].spellings)
        found = ".".join(filter(None, (homes[0], table, rest))) if homes else meant(table, names)
        hint = advice(found, names, "parts that can")
        raise InputError(f"{quoted(table)} is not a part of a case that can have a trend. {hint}", place)
    if not rest:
        example = "settings.co2_price" if table == "settings" else f"{table}.ROW.FIELD, with * for every row"
        raise InputError(f"of must say what in {table} has the trend, as in {example}.", place)
    return sections()[table]


def _in_table(
    rows: list[Row], keys: RowKeys, section: Section, rest: str, place: Place
) -> tuple[str, list[int], tuple[str, ...]]:
    key, _, name = (part.strip() for part in rest.rpartition("."))
    # An id may hold a point too.
    if key and not keys.matching(rest) and (name in section.spellings or keys.matching(key)):
        return key, keys.required(key, place), _named(section, name, place)
    if rest in section.spellings and not keys.matching(rest):
        raise InputError(f"of must name the row too, as in {section.name}.*.{rest}, with * for every row.", place)
    chosen = keys.required(rest, place)
    if section.name not in _UNNAMED:
        given = [name for name, field in section.fields.items() if _is_number(field) and field.may_trend]
        given = [rows[chosen[0]].spelling(name) for name in given if rows[chosen[0]].has(name)] or given
        examples = listed([f"{section.name}.{rest}.{name}" for name in given[:4]], last="or")
        raise InputError(f"of must name the field that has the trend, as in {examples}.", place)
    return rest, chosen, _UNNAMED[section.name][0]


def _is_number(field: Field) -> bool:
    return field.kind in ("number", "integer", "fraction", "numbers") or field.by_step


def _named(section: Section, name: str, place: Place) -> tuple[str, ...]:
    if name not in section.spellings:
        raise InputError(unknown_field(name, section)[0], place)
    field = section.spellings[name].plain
    if not _is_number(field):
        raise InputError(f"{name} is not a number, so it cannot have a trend.", place)
    if not field.may_trend:
        why = _INSTEAD.get(field.name, "It holds for the whole project.")
        raise InputError(f"{name} cannot have a trend. {why}", place)
    return (WHOLE if section.name == "series" else field.name,)


def _overrides(document: Document, kinds: list[int], fields: tuple[str, ...]) -> Iterator[Cell]:
    ids = {document.rows("storage_types")[at].values["id"] for at in kinds}
    for at, site in enumerate(document.rows("sites")):
        if site.values["type"] in ids:
            yield from (Cell("sites", at, name) for name in fields if site.has(name))
