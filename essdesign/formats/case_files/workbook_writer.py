"""Writes a checked Document as a workbook to edit. The template is the same workbook with no rows."""

import datetime as dt
import io
from textwrap import wrap
from typing import Any

import xlsxwriter

from essdesign.formats.case_files.workbook_case import NO_ROWS, TOP_SHEET, VALUES_SHEET
from essdesign.formats.case_files.yaml_writer import yaml_value
from essdesign.formats.document import Document, Row
from essdesign.formats.schema import NUMERIC_KINDS, Field, Section, case_schema, sections, tables

_LIST_ROWS = 2000  # how far below a table's last row its drop-downs go on
_GUIDE = (
    "Fill in the sheets that you need. Only nodes is required, and an empty sheet is passed over.",
    "One row is one thing. A dark header with * is required. Point at a header for its meaning and unit.",
    "Power is in MW, energy in MWh, and prices are per MW or MWh. Rates are fractions: 0.07 or 7%.",
    "For kW and kWh, change the header: demand_mw to demand_kw, or buy_price to buy_price_per_kwh.",
    "A limit that is left empty is no limit, and a cost that is left empty is 0.",
    "Formulas are welcome. So are columns and sheets of your own: start their names with #.",
    "Then run:  essdesign check FILE.xlsx   and   essdesign run FILE.xlsx --out results",
)
_SHEETS = {
    TOP_SHEET: "The case's name, and any other case that it starts from.",
    **{name: sections()[name].description for name in ("settings", *tables())},
    VALUES_SHEET: "A column of numbers for each series, under the header that its values cell gives. "
    "A download with its times can go on a new sheet instead: name that in the series' sheet cell.",
    "solve": sections()["solve"].description,
    "set": case_schema()["properties"]["set"]["description"],
}


class _Exact(float):
    """xlsxwriter keeps 16 digits, and some numbers need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def workbook_bytes(document: Document) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date, so that the same case always gives the same bytes.
        book.set_properties({"title": "essdesign case", "created": dt.datetime(2025, 1, 1)})
        _Writer(book, document).write()
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any, document: Document) -> None:
        self.book = book
        self.document = document
        self.in_kilo = document.in_kilo
        self.text = book.add_format({"num_format": "@"})
        self.general = book.add_format({"align": "left"})
        self.value_text = book.add_format({"num_format": "@", "align": "left", "valign": "top", "text_wrap": True})
        self.value_general = book.add_format({"align": "left", "valign": "top"})
        self.label = book.add_format({"bold": True, "valign": "top"})
        self.help = book.add_format({"font_color": "#595959", "text_wrap": True, "valign": "top"})
        self.optional = book.add_format({"bold": True, "bg_color": "#DDEBF7", "bottom": 1, "num_format": "@"})
        # The * is only shown, so that the header is still the field's name to any script.
        self.required = book.add_format(
            {"bold": True, "bg_color": "#1F4E78", "font_color": "white", "num_format": '@" *"'}
        )

    def write(self) -> None:
        self.guide()
        self.fields(TOP_SHEET, sections()["top"], self.document.top)
        self.fields("settings", sections()["settings"], self.document.settings)
        series, columns = _values_apart(self.document.rows("series"))
        for name, section in tables().items():
            self.table(section, series if name == "series" else self.document.rows(name))
        self.values(columns)
        self.fields("solve", sections()["solve"], self.document.solve)
        self.changes()

    def sheet(self, name: str, frozen_columns: int = 0) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.freeze_panes(1, frozen_columns)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet

    def put(self, sheet: Any, row: int, column: int, value: Any, text: Any = None, general: Any = None) -> None:
        """Text is always written as text, so that an id such as =1+2 is never a formula."""
        text, general = text or self.text, general or self.general
        if isinstance(value, list):
            value = "\n".join(value) if all(isinstance(item, str) for item in value) else yaml_value(value)
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, general)
        elif isinstance(value, int | float):
            sheet.write_number(row, column, _Exact(value), general)
        elif value is None:
            sheet.write_blank(row, column, None, general)
        elif value.startswith("<r>") and value.endswith("</r>"):  # xlsxwriter would copy this into the file as XML
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], text)
        else:
            sheet.write_string(row, column, value, text)

    def guide(self) -> None:
        sheet = self.book.add_worksheet("guide")
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, 16)
        sheet.set_column(1, 1, 110)
        sheet.write_string(0, 0, "An essdesign case", self.book.add_format({"bold": True, "font_size": 16}))
        for row, line in enumerate(_GUIDE, 2):
            sheet.write_string(row, 0, line)
        top = len(_GUIDE) + 3
        sheet.write_row(top, 0, ("Sheet", "Holds"), self.optional)
        link = self.book.add_format({"font_color": "#0563C1", "underline": 1, "valign": "top"})
        for row, (name, description) in enumerate(_SHEETS.items(), top + 1):
            sheet.write_url(row, 0, f"internal:'{name}'!A1", link, name)
            sheet.write_string(row, 1, description, self.help)
            sheet.set_row(row, _height(description, 110))

    def fields(self, name: str, section: Section, given: Row) -> None:
        sheet = self.sheet(name)
        for column, (title, width) in enumerate({"field": 24, "value": 36, "unit": 14, "meaning": 90}.items()):
            sheet.set_column(column, column, width)
            sheet.write_string(0, column, title, self.optional)
        values = given.as_typed()
        for row, field in enumerate(self.spellings(section, [given]), 1):
            sheet.write_string(row, 0, field.name, self.label)
            style = self.value_text if _is_text(field) else self.value_general
            self.put(sheet, row, 1, values.get(field.name), self.value_text, style)
            sheet.write_string(row, 2, field.unit, self.help)
            sheet.write_string(row, 3, _meaning(field), self.help)
            sheet.set_row(row, max(_height(_meaning(field), 90), _height(str(values.get(field.name, "")), 36)))
            self.drop_down(sheet, (row, 1, row, 1), field)

    def spellings(self, section: Section, rows: list[Row]) -> list[Field]:
        """Each field in every spelling that the rows use. One that they leave out is spelt as the rest of the case."""
        used = {row.spelling(name) for row in rows for name in row.values}
        fields = []
        for name, plain in section.fields.items():
            both = list(dict.fromkeys([plain, section.in_kilo.get(name, plain)]))
            fields += [field for field in both if field.name in used] or [both[-1 if self.in_kilo else 0]]
        return fields

    def table(self, section: Section, rows: list[Row]) -> None:
        sheet = self.sheet(section.name, frozen_columns=1)
        fields, typed = self.spellings(section, rows), [row.as_typed() for row in rows]
        for column, field in enumerate(fields):
            widest = max((len(value) for row in typed if isinstance(value := row.get(field.name), str)), default=0)
            width = max(len(field.name) + 4, min(widest + 2, 50), 17 if field.kind == "time" else 12)
            sheet.set_column(column, column, width, self.text if _is_text(field) else self.general)
            sheet.write_string(0, column, field.name, self.required if field.required else self.optional)
            note = f"{'Required. ' if field.required else ''}{_meaning(field)}\nUnit: {field.unit or 'none'}"
            sheet.write_comment(0, column, note, {"width": 320, "height": 130, "font_size": 10})
            self.drop_down(sheet, (1, column, len(rows) + _LIST_ROWS, column), field)
        for number, values in enumerate(typed, 1):
            for column, field in enumerate(fields):
                if field.name in values:
                    self.put(sheet, number, column, values[field.name])
        if not rows and section.name in self.document.tables:
            self.put(sheet, 1, 0, NO_ROWS)

    def drop_down(self, sheet: Any, cells: tuple[int, int, int, int], field: Field) -> None:
        if field.refers_to:
            last = len(self.document.rows(field.refers_to)) + _LIST_ROWS + 1
            # Other entries are right too: a number for a price, `all` for a node, or an id of the case extended.
            options = {"source": f"={field.refers_to}!$A$2:$A${last}", "show_error": False}
        elif field.choices or field.kind == "flag":
            options = {"source": field.choices or ["TRUE", "FALSE"], "error_type": "warning"}
        else:
            return
        sheet.data_validation(*cells, {"validate": "list", **options})

    def values(self, columns: dict[str, list[float]]) -> None:
        sheet = self.sheet(VALUES_SHEET)
        sheet.set_row(0, None, self.optional)
        for column, (title, numbers) in enumerate(columns.items()):
            sheet.set_column(column, column, max(12, min(len(title) + 3, 50)))
            self.put(sheet, 0, column, title, self.optional)
            for row, number in enumerate(numbers, 1):
                self.put(sheet, row, column, number)

    def changes(self) -> None:
        sheet = self.sheet("set")
        sheet.set_column(0, 0, 50, self.text)
        sheet.set_column(1, 1, 20, self.text)
        notes = {
            "key": "SECTION.FIELD or TABLE.ROW.FIELD, with * for every row.",
            "value": "The new value, or x1.2 to scale.",
        }
        for column, (title, note) in enumerate(notes.items()):
            sheet.write_string(0, column, title, self.optional)
            sheet.write_comment(0, column, f"{note}\nUnit: the field's", {"width": 320, "font_size": 10})
        for row, change in enumerate(self.document.changes, 1):
            self.put(sheet, row, 0, change.key)
            self.put(sheet, row, 1, change.value)


def _height(text: str, width: int) -> int:
    """In points. LibreOffice does not always fit a row to its wrapped text."""
    return min(15 * max(len(wrap(text, width)), 1) + 3, 400)


def _is_text(field: Field) -> bool:
    """Whether a spreadsheet must be kept from turning 01 into 1, or 5-8 into a date."""
    return field.kind not in NUMERIC_KINDS | {"price", "flag"}


def _meaning(field: Field) -> str:
    words = [field.description]
    if field.kind == "numbers":
        words = [f"The header of a column of numbers on the sheet {VALUES_SHEET}, or a few numbers such as 10; 20; 30."]
    if field.allowed:
        words.append(f"Allowed: {field.allowed}.")
    if field.default is not None:
        words.append(f"Left empty: {yaml_value(field.default)}.")
    return " ".join(words)


def _values_apart(rows: list[Row]) -> tuple[list[Row], dict[str, list[float]]]:
    """The series with each list of values replaced by a column's header, and those columns."""
    columns: dict[str, list[float]] = {}
    kept = []
    for row in rows:
        if "values" in row.values:
            title = "/".join(str(row.values[name]) for name in tables()["series"].key if name in row.values) or "values"
            while title in columns:
                title += "+"
            columns[title] = row.values["values"]
            row = row.with_value("values", title, row.place)
        kept.append(row)
    return kept, columns
