import csv
import io
import queue

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from essdesign.methods.progress import Progress
from essdesign.report import progress
from essdesign.report.views.csv import array_csv, table_csv
from essdesign.report.views.page import Section, render_page
from essdesign.report.views.table import Cell, Column, Link, Table, cell_text, figure, gap_text
from essdesign.report.views.terminal import print_table
from essdesign.report.views.workbook import Sheet, workbook_bytes

COLUMNS = [Column("id", "Id"), Column("cost", "Cost", "money", "EUR"), Column("gap", "Gap", "gap")]
TEXTS = ["=1+2", "+A1", "-A1", "@SUM(1)", "{=1+2}", "http://example.com", "<r><t>x</t></r>", "007", 'a,"b"', "Gülşehir"]


def printed(table):
    text = io.StringIO()
    print_table(Console(file=text, width=80), table)
    return text.getvalue()


@pytest.mark.parametrize(
    ("percent", "text"), [(0, "0"), (1e-9, "0.0001"), (0.1, "0.1"), (0.1001, "0.11"), (0.0999, "0.1"), (33.6, "34")]
)
def test_a_gap_is_rounded_up(percent, text):
    assert gap_text(percent) == text


def test_a_table_shows_no_gap_of_thousands_of_per_cent():
    assert [cell_text(gap, "gap", 0) for gap in (100, 1712.0)] == ["100", "no useful bound yet"]


@given(st.floats(1e-12, 1e9))
def test_no_bound_is_shown_smaller_than_it_is(value):
    for text in (gap_text(value), figure(value, "money_at_most")):
        assert float(text.replace(",", "")) >= value * (1 - 1e-11)


def test_a_small_site_beside_a_large_one_is_not_shown_as_0():
    column = Column("mwh", "Size", "number")
    assert Table("", [column], [{"mwh": 1500.0}, {"mwh": 0.04}, {}]).texts(column) == ["1,500.00", "0.04", "-"]


def test_a_table_too_wide_for_80_columns_loses_no_figure_and_no_letter():
    columns = [Column("id", "Id"), *(Column(str(n), "Yearly cost", "money") for n in range(8))]
    text = printed(Table("", columns, [{"id": "東" * 60} | {str(n): 1e12 + n for n in range(8)}]))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert all(f"1,000,000,000,00{n}" in text for n in range(8))
    assert text.count("東") % 60 == 0 < text.count("東")


def test_markup_and_control_characters_stay_text_in_the_terminal():
    assert r"[/bold]:smile:\x1b[2J" in printed(Table("", COLUMNS, [{"id": "[/bold]:smile:\x1b[2J"}]))


def test_no_csv_cell_is_a_formula():
    table = Table("", COLUMNS, [{"id": text, "cost": -1.5} for text in [*TEXTS, "-1"]])
    rows = list(csv.DictReader(io.StringIO(table_csv(table).decode())))
    assert [row["id"] for row in rows] == ["'=1+2", "'+A1", "'-A1", "'@SUM(1)", *TEXTS[4:], "-1"]
    assert rows[0] == {"id": "'=1+2", "cost": "-1.5", "gap": ""}


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e15])
@pytest.mark.parametrize("width", [0, 1, 70])
def test_an_array_is_read_back_to_twelve_digits_at_any_size(size, width):
    values = size * np.random.default_rng(0).uniform(-9, 9, (1500, width))
    values[700:1450] = 0
    header, *rows = b"".join(array_csv(["time", *["x"] * width], [(["t"] * 1500, values)])).decode().splitlines()
    assert header == "time" + ",x" * width
    read = np.array([row.split(",")[1:] for row in rows], dtype=float)
    np.testing.assert_allclose(read, values, rtol=1e-11, atol=1e-9 * min(size, 1))


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (0.000123456, "money", "0.000123"),
        (2.5e13, "money", "25,000,000,000,000"),
        (5e-6, "number", "0.000005"),
        (0.08651, "exact", "0.08651"),
        (300000.0, "exact", "300,000"),
        (0.07, "rate", "7 %"),
        (0.47136, "rate", "47.1 %"),
    ],
)
def test_figures_read_well_at_any_size(value, kind, text):
    assert figure(value, kind) == text


def test_a_formula_finds_its_cells_and_keeps_its_value():
    columns = [Column("a", "A", "number", name="firsts"), Column("b", "B", "number")]
    rows = [{"a": Cell(2.0, name="two"), "b": Cell(4.0, formula="{a}*two")}, {"b": Cell(4.0, formula="{b:above}")}]
    content = workbook_bytes(
        [Sheet("My sheet", [Table("", columns, rows, total={"b": Cell(8.0, formula="SUM({b:all})")})])]
    )
    live, cached = (openpyxl.load_workbook(io.BytesIO(content), data_only=only) for only in (False, True))
    assert [cell.value for cell in live.active["B"]][1:] == ["=A2*two", "=B2", "=SUM($B$2:$B$3)"]
    assert [cell.value for cell in cached.active["B"]][1:] == [4, 4, 8]
    assert [live.defined_names[name].value for name in ("two", "firsts")] == ["'My sheet'!$A$2", "'My sheet'!$A$2:$A$3"]


def test_a_workbook_holds_text_as_text_and_figures_as_numbers():
    table = Table("", COLUMNS, [{"id": text, "cost": 1234.56, "gap": 0.1001} for text in TEXTS])
    header, *rows = openpyxl.load_workbook(io.BytesIO(workbook_bytes([Sheet("S", [table])])))["S"].iter_rows(max_col=3)
    assert [cell.value for cell in header] == ["Id", "Cost (EUR)", "Gap (%)"]
    assert [(row[0].value, row[0].data_type, row[0].hyperlink) for row in rows] == [(text, "s", None) for text in TEXTS]
    assert (rows[0][1].value, rows[0][1].number_format, rows[0][2].value) == (1234.56, "#,##0", 0.11)


def test_a_link_is_always_to_a_file_beside_the_page():
    table = Table("", COLUMNS, [{"id": Link("<b>", "javascript:a #1/report.html")}])
    page = render_page("T", [Section("", [table])]).decode()
    assert '<a href="./javascript%3Aa%20%231/report.html">&lt;b&gt;</a>' in page
    assert "<script" not in page


@pytest.mark.parametrize(("bound", "gap"), [(-4.29e10, 1712.0), (float("-inf"), None), (None, None)])
def test_progress_shows_no_gap_of_thousands_of_per_cent(bound, gap):
    text = progress.progress_text(Progress("Round 1", 0, 2.66e9, bound, gap, 0), 61)
    assert all(part in text for part in ("1:01", "2,660,000,000", "0 sites", "no useful bound", "Round 1"))
    assert "%" not in text


def test_piped_progress_is_plain_lines_that_go_on_between_reports(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(progress, "print", lambda line, **_: lines.put(str(line)), raising=False)
    with progress.watching(seconds_between_lines=0.001) as watch:
        watch(Progress("Round 3", 0, 1_000_000.0, 998_990.0, 0.101, 2))
        shown = (line for line in iter(lambda: lines.get(timeout=60), None) if "Starting" not in line)
        for line in (next(shown), next(shown)):
            assert all(part in line for part in ("1,000,000", "2 sites", "998,990", "0.11 %", "Round 3"))
            assert line.isprintable()
