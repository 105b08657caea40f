"""Tables as a workbook: real numbers with units and formats, and native charts. A str is never a formula."""

import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, Literal

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range_abs, xl_rowcol_to_cell

from essdesign.report.views.colours import INK, MUTED, PALETTE, RULE, TEAL
from essdesign.report.views.statement import Line, Statement
from essdesign.report.views.table import MISSING, Cell, Column, Kind, Table, cell_text, is_number, printable, stored

_WIDEST_COLUMN = 70
_TEXT_WIDTH = 100  # characters in a line of a paragraph
_LINE_POINTS = 15
_TALLEST_ROW = 400
_ROWS_MEASURED = 2000  # for a column's width
_INPUT = {"font_color": "#0000ff", "bg_color": "#fff9e0"}  # as financial models mark what may be typed over
_REFERENCE = re.compile(r"\{(\w+)(?::(above|all|before))?\}")
_FIXED = Cell(None)
_CHART_ROWS = 18
_PAGE_WIDTH = 230  # characters that can still be read across a printed page


@dataclass(frozen=True)
class SheetChart:
    """A native chart of the first ``most`` rows of a table on the same sheet."""

    title: str
    table: Table
    labels: Sequence[str]  # keys of neighbouring columns that name each row
    values: Sequence[str]  # keys of the columns drawn
    kind: Literal["column", "line"] = "column"
    most: int = 25
    colours: Sequence[str] = PALETTE


@dataclass(frozen=True)
class Sheet:
    """Paragraphs, tables and charts, from the top down. ``name`` is ours: never a user's text."""

    name: str
    parts: Sequence[str | Table | Statement | SheetChart]
    title: str = ""


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for sheet in sheets:
            _SheetWriter(book, sheet).write()
    return content.getvalue()


class _SheetWriter:
    def __init__(self, book: Any, sheet: Sheet) -> None:
        self.book, self.sheet = book, sheet
        self.page = book.add_worksheet(sheet.name)
        self.tables = [part for part in sheet.parts if isinstance(part, Table)]
        self.statement = next((part for part in sheet.parts if isinstance(part, Statement)), None)
        self.widths = _statement_widths(self.statement) if self.statement else _column_widths(self.tables)
        self.first_rows: dict[int, int] = {}  # of each table's figures, by the table's identity
        self.styles: dict[tuple[Kind, int, bool, bool], Any] = {}
        self.row = 0

    def write(self) -> None:
        self._set_up_page()
        if self.sheet.title:
            self._paragraph(self.sheet.title, bold=True, font_size=16)
        charts = []
        for place, part in enumerate(self.sheet.parts):
            if place and not (isinstance(part, str) and isinstance(self.sheet.parts[place - 1], str)):
                self.row += 1
            if isinstance(part, Table):
                self._table(part)
            elif isinstance(part, Statement):
                self._statement(part)
            elif isinstance(part, SheetChart):
                charts.append((self.row, part))
                self.row += _CHART_ROWS
            elif place == 0:
                self._paragraph(part, bold=True, font_size=13, font_color=TEAL)
            else:
                self._paragraph(part)
        for row, chart in charts:
            drawn = _draw_chart(self.book, chart, self.sheet.name, self.first_rows[id(chart.table)])
            self.page.insert_chart(row, 0, drawn, {"description": printable(chart.title)})

    def _set_up_page(self) -> None:
        self.page.hide_gridlines(2)
        if not any(isinstance(part, SheetChart) for part in self.sheet.parts):  # a wide page would cut a chart in two
            self.page.set_landscape()
        self.page.set_paper(9)  # A4
        self.page.fit_to_pages(1, 0)
        self.page.set_footer("&L&A&RPage &P of &N")
        self.page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # an id such as 101 is text
        for place, width in enumerate(self.widths):
            self.page.set_column(place, place, width)

    def _style(self, **properties: Any) -> Any:
        return self.book.add_format({"font_color": INK, "valign": "top", **properties})

    def _paragraph(self, text: str, font_size: int = 11, **properties: Any) -> None:
        style = self._style(text_wrap=True, font_size=font_size, **properties)
        last = next(place for place in range(1, len(self.widths)) if sum(self.widths[: place + 1]) >= _TEXT_WIDTH)
        self.page.merge_range(self.row, 0, self.row, last, "", style)
        self._text(0, text, style)
        scale = font_size / 11
        lines = 1 + int(len(text) * scale / sum(self.widths[: last + 1]))
        # Merged cells do not fit themselves.
        self.page.set_row(self.row, min(lines * _LINE_POINTS * scale + 4, _TALLEST_ROW))
        self.row += 1

    def _text(self, place: int, text: str, style: Any) -> None:
        text = printable(text)
        if text.startswith("<r>") and text.endswith("</r>"):  # the writer would take it for its own rich-text XML
            self.page.write_rich_string(self.row, place, text[0], text[1], text[2:], style)
        else:
            self.page.write_string(self.row, place, text, style)

    def _table(self, table: Table) -> None:
        if table.title:
            self._paragraph(table.title, bold=True, font_size=13)
        self._header(table.columns)
        self.first_rows[id(table)] = self.row
        if len(self.sheet.parts) == 1:
            self.page.freeze_panes(self.row, 0)
            self.page.repeat_rows(self.row - 1)
        first, last = self.row, self.row + len(table.rows) - 1
        for place, column in enumerate(table.columns):
            if column.name:
                self._name(column.name, xl_range_abs(first, place, last, place))
        formats = zip(*map(table.formats, table.columns), strict=True)
        for row, looks in zip(table.rows_and_total, formats, strict=True):
            self._cells(table, row, looks)
        if table.note:
            self._paragraph(table.note, font_color=MUTED, italic=True)

    def _header(self, columns: Sequence[Column]) -> None:
        for place, column in enumerate(columns):
            if not column.title:
                continue
            align = "left" if column.kind == "text" else "right"
            style = self._style(bold=True, font_color="white", bg_color=INK, text_wrap=True, align=align, indent=1)
            self._text(place, _heading(column), style)
        lines = max(_lines(_heading(column), width) for column, width in zip(columns, self.widths, strict=False))
        self.page.set_row(self.row, _LINE_POINTS * lines + 3)
        self.row += 1

    def _cells(self, table: Table, row: Mapping[str, Any], looks: Sequence[tuple[Kind, int]]) -> None:
        lines = 1
        for place, (column, (kind, decimals)) in enumerate(zip(table.columns, looks, strict=True)):
            value, cell = column.of(row), row.get(column.key)
            live = cell if isinstance(cell, Cell) else _FIXED
            style = self._cell_style(kind, decimals, row is table.total, live.is_input)
            if live.name:
                self._name(live.name, xl_rowcol_to_cell(self.row, place, row_abs=True, col_abs=True))
            if live.formula:
                formula = _REFERENCE.sub(lambda match: self._address(table, *match.groups()), live.formula)
                self.page.write_formula(self.row, place, f"={formula}", style, MISSING if value is None else value)
            elif is_number(value):
                self.page.write_number(self.row, place, stored(value, kind, decimals), style)
            elif value is None or isinstance(value, float):
                self.page.write_blank(self.row, place, None, style)
            elif column is table.columns[-1] and (self.statement or _spills(table, self.tables)):
                self._text(place, cell_text(value, "text", 0), self._style(font_color=MUTED, indent=1))
            else:
                self._text(place, cell_text(value, "text", 0), style)
                lines = max(lines, _lines(value, self.widths[place]))
        if lines > 1:
            self.page.set_row(self.row, min(_LINE_POINTS * lines, _TALLEST_ROW))
        self.row += 1

    def _statement(self, statement: Statement) -> None:
        self._paragraph(statement.title, bold=True, font_size=13)
        self.page.freeze_panes(0, 1)
        self.page.repeat_columns(0)
        self.page.fit_to_pages(math.ceil(sum(self.widths[1:]) / (_PAGE_WIDTH - self.widths[0])), 1)
        head = {"bold": True, "font_color": "white", "bg_color": INK}
        self._text(0, statement.unit, self._style(**head, align="left", indent=1))
        for year in statement.years:
            self.page.write_number(
                self.row, 1 + year, year, self._style(**head, align="right", num_format='"Year "0_)')
            )
        rows = {"year": self.row} | {line.key: self.row + at for at, line in enumerate(statement.lines, 1)}
        for line in statement.lines:
            self.row += 1
            if line.values:
                self._line(line, rows, statement.decimals)
            else:
                self._text(0, line.title, self._style(bold=True, font_color=TEAL, valign="bottom"))
                self.page.set_row(self.row, 1.5 * _LINE_POINTS)
        self.row += 1

    def _line(self, line: Line, rows: Mapping[str, int], decimals: int) -> None:
        looks: dict[str, dict[str, Any]] = {
            "sum": {"bold": True, "top": 1},
            "aside": {"italic": True, "font_color": MUTED},
        }
        look, decimals = looks.get(line.look, {}), {"cents": 2, "years": 1}.get(line.kind, decimals)
        digits = _look(line.kind, decimals)["num_format"]
        shown = f'{digits}_);({digits});"–"_);@_)' if line.kind == "money" else f"{digits}_);-{digits}_);{digits}_);@_)"
        style = self._style(**look, num_format=shown, align="right")
        self._text(0, line.title, self._style(**look, align="left", indent=1))
        if line.name:
            self._name(line.name, xl_range_abs(self.row, 1, self.row, len(line.values)))
        for place, (value, formula) in enumerate(zip_longest(line.values, line.formulas), 1):
            if formula:
                live = f"={_in_column(formula, rows, place)}"
                self.page.write_formula(self.row, place, live, style, MISSING if value is None else value)
            elif value is None:
                self.page.write_blank(self.row, place, None, style)
            else:
                self.page.write_number(self.row, place, value, style)

    def _cell_style(self, kind: Kind, decimals: int, is_total: bool, is_input: bool) -> Any:
        key = (kind, decimals, is_total, is_input)
        if key not in self.styles:
            rule = {"bold": True, "top": 1} if is_total else {"bottom": 1, "bottom_color": RULE}
            self.styles[key] = self._style(**rule, **_look(kind, decimals), **(_INPUT if is_input else {}))
        return self.styles[key]

    def _name(self, name: str, address: str) -> None:
        self.book.define_name(name, f"={quote_sheetname(self.sheet.name)}!{address}")

    def _address(self, table: Table, key: str, rows: str | None) -> str:
        place, first = [column.key for column in table.columns].index(key), self.first_rows[id(table)]
        if rows == "all":
            return str(xl_range_abs(first, place, first + len(table.rows) - 1, place))
        return str(xl_rowcol_to_cell(self.row - (rows == "above"), place))


def _in_column(formula: str, rows: Mapping[str, int], place: int) -> str:
    return _REFERENCE.sub(lambda match: xl_rowcol_to_cell(rows[match[1]], place - (match[2] == "before")), formula)


def _statement_widths(statement: Statement) -> list[float]:
    """With room for a reader's changes, since a number that does not fit is shown as ####."""
    titles = min(max(len(line.title) for line in statement.lines) + 2, _WIDEST_COLUMN)
    figures = len(f"{sum(statement.amounts):,.{statement.decimals}f}") + 2
    return [max(titles, 30), *[max(figures, 12)] * max(len(statement.years), 9)]


def _lines(value: Any, width: float) -> int:
    """A generous guess at the lines that text takes in a cell."""
    room = int(width) - 3
    return len(textwrap.wrap(value, room)) if isinstance(value, str) and len(value) > room else 1


def _heading(column: Column) -> str:
    return f"{column.title} ({column.shown_unit})" if column.shown_unit else column.title


def _look(kind: Kind, decimals: int) -> dict[str, Any]:
    if kind == "text":
        return {"num_format": "@", "text_wrap": True, "align": "left", "indent": 1}
    own = {"gap": "0.0###", "rate": "0.00%"}
    digits = own.get(kind, "#,##0" + ("." + "0" * decimals if decimals else ""))
    return {"num_format": digits, "align": "right", "indent": 1}


def _spills(table: Table, tables: Sequence[Table]) -> bool:
    """Whether its last words run on into the empty cells beside them, and so leave another table's figures close."""
    last = len(table.columns) - 1
    return table.columns[last].kind == "text" and any(
        len(other.columns) > last + 2 and other.columns[last].kind != "text" for other in tables
    )


def _column_widths(tables: Sequence[Table]) -> list[float]:
    widths = [12.0] * max([10, *(len(table.columns) for table in tables)])
    for table in tables:
        for place, column in enumerate(table.columns[: -1 if _spills(table, tables) else None]):
            heading = _heading(column) if len(_heading(column)) <= 20 else column.title
            longest = max(map(len, [heading, f"({column.shown_unit})", *table.first(_ROWS_MEASURED).texts(column)]))
            widths[place] = max(widths[place], min(longest + 4, _WIDEST_COLUMN))
    return widths


def _draw_chart(book: Any, chart: SheetChart, sheet: str, first: int) -> Any:
    """``first`` is the sheet's row, from 0, of the table's first figures."""
    table = chart.table
    places = {column.key: place for place, column in enumerate(table.columns)}
    last = first + min(len(table.rows), chart.most) - 1
    labels = [sheet, first, places[chart.labels[0]], last, places[chart.labels[-1]]]
    drawn, gap = book.add_chart({"type": chart.kind}), 60 if last - first > 4 else 200
    for key, colour in zip(chart.values, chart.colours, strict=False):
        paint = {"line": {"color": colour, "width": 1.5}} if chart.kind == "line" else {"fill": {"color": colour}}
        name, cells = [sheet, first - 1, places[key]], [sheet, first, places[key], last, places[key]]
        drawn.add_series({"name": name, "categories": labels, "values": cells, "gap": gap, **paint})
    column = table.columns[places[chart.values[0]]]
    drawn.set_title({"name": _literal(chart.title), "name_font": {"size": 12, "color": INK}})
    drawn.set_legend({"position": "bottom"} if len(chart.values) > 1 else {"none": True})
    every = {"interval_unit": max((last - first + 1) // 4, 1)} if chart.kind == "line" else {}
    drawn.set_x_axis({"label_position": "low", "major_tick_mark": "none", "num_font": {"size": 9}, **every})
    values = [table.columns[places[key]].of(row) or 0 for key in chart.values for row in table.rows[: chart.most]]
    drawn.set_y_axis(
        {
            "name": _literal(column.shown_unit),
            "name_font": {"bold": False, "color": MUTED},
            "num_format": "#,##0" if max(map(abs, values), default=0) >= 10 else "General",
            "min": 0 if min(values, default=0) >= 0 else None,  # a cut axis would overstate a difference
            "line": {"none": True},
            "major_gridlines": {"visible": True, "line": {"color": RULE}},
        }
    )
    drawn.set_chartarea({"border": {"none": True}})
    drawn.set_size({"width": 760, "height": 20 * _CHART_ROWS})
    return drawn


def _literal(text: str) -> str:
    """A chart's title that looks like Sheet!A1 is taken for a formula, unless it has no ! in it."""
    return printable(text).replace("!", "ǃ")
