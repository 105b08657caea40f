"""Workbooks as people edit them."""

import datetime as dt
import shutil
import subprocess
import zipfile
from functools import reduce

import openpyxl
import pytest
import xlsxwriter

from essdesign._errors import InputError
from essdesign.case.examples import new_case
from essdesign.case.load import load_case
from essdesign.formats.case_files.headers import read_header
from essdesign.formats.plan_file import read_plan
from essdesign.formats.schema import tables
from tests.case.helpers import faults_in

NODES = [["id", "demand_mw"], ["A", 1]]


def workbook(path, content):
    """A cell given as a pair is a value and its number format."""
    book = openpyxl.Workbook()
    for name, rows in content.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, value in enumerate(cells, 1):
                cell = sheet.cell(row, column)
                cell.value, cell.number_format = value if isinstance(value, tuple) else (value, "General")
    book.save(path)
    return path


def hand_edited(path, demand):
    return workbook(
        path,
        {
            "Notes": [["anything", "#REF!"]],
            "Settings": [
                ["Study of 2030"],
                ["Discount rate", (0.07, "0%"), "from finance"],
                ["start", (dt.datetime(2030, 1, 1, 6), "yyyy-mm-dd hh:mm")],
                ["Name", "By hand"],
            ],
            "solve": [["gap_percent", "method"], [(0.02, "0.0%"), "MILP"]],
            "series": [["id", "values"], ["s", "0,5; 1"]],
            "NODES": [
                [None, "The north"],
                [],
                [None, "Note", "Demand (MW)", " Id ", "demand profile", "Owner"],
                [None, "big", demand, 101.0, "s", "us"],
                [],
                [None, "text", " 2,5 ", "102 "],
            ],
            "lines": [["id", "From", "To", "capacity_mw [MW]"], [1, "101", 102, "1e3"]],
            "Storage types": [
                ["id", "max_energy_mwh", "Round trip efficiency (%)", "initial_fill", "everywhere"],
                ["a", 5, 81, "25%", True],
                ["b", 5, (0.64, "0%"), (0.25, "0.00%"), "yes"],
            ],
        },
    )


def assert_is_the_hand_edited_case(case):
    assert (case.name, case.discount_rate, case.options.gap_percent) == ("By hand", 0.07, 2)
    assert case.timeline.labels() == ["2030-01-01 06:00", "2030-01-01 07:00"]
    assert (case.nodes.ids, case.nodes.demand_mw.tolist()) == (("101", "102"), [[20, 2.5], [40, 2.5]])
    assert (case.lines.ids, case.lines.capacity_mw.tolist()) == (("1",), [1000])
    assert case.sites.charge_efficiency[:2] == pytest.approx([0.9, 0.8])
    assert case.sites.initial_fill.tolist() == [0.25] * 4
    assert [warning.place.cell for warning in case.warnings if "not read" in warning.message] == ["F3"]


def test_a_hand_edited_workbook(tmp_path):
    assert_is_the_hand_edited_case(load_case(hand_edited(tmp_path / "case.xlsx", 40)))


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_workbooks_that_libreoffice_has_saved(tmp_path):
    new_case(tmp_path / "example.xlsx", "two-towns")
    hand_edited(tmp_path / "formula.xlsx", "=5*8")
    workbook(tmp_path / "error.xlsx", {"nodes": [["id", "demand_mw"], ["A", "=1/0"], ["B", '=IF(1>2,1,"")']]})
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--convert-to"]
    saved = tmp_path / "saved"
    subprocess.run([*command, "xlsx", "--outdir", saved, *tmp_path.glob("*.xlsx")], check=True, capture_output=True)
    assert load_case(saved / "example.xlsx").inputs_sha256 == load_case(tmp_path / "example.xlsx").inputs_sha256
    assert_is_the_hand_edited_case(load_case(saved / "formula.xlsx"))
    (fault,) = faults_in(saved / "error.xlsx")
    assert (fault.place.cell, "#DIV/0!" in fault.message) == ("B2", True)


@pytest.mark.parametrize(
    ("content", "sheet", "cell", "words"),
    [
        ({"nodes": [*NODES, ["B", "=1+2"]]}, "nodes", "B3", "no saved value"),
        ({"nodes": [*NODES, ["B", "#REF!"]]}, "nodes", "B3", "#REF!"),
        ({"nodes": [*NODES, [None, 2]]}, "nodes", "A3", "needs id"),
        ({"nodes": [*NODES, ["B", (0.5, "0%")]]}, "nodes", "B3", "is 50%"),
        ({"nodes": [*NODES, ["B", True]]}, "nodes", "B3", "must be a number"),
        ({"nodes": [*NODES, [(dt.date(2025, 8, 5), "d-mmm"), 2]]}, "nodes", "A3", "as Text"),
        ({"nodes": [["id", "demnad_mw"], ["A", 1]]}, "nodes", "B1", "Did you mean 'demand_mw'"),
        ({"Node": NODES}, "Node", None, "Did you mean 'nodes'"),
        ({"nodes": NODES, "Lines 2030": [["x"]]}, "Lines 2030", None, "Did you mean 'lines'"),
        ({"nodes": NODES, "Plants": [["id", "node", "capacity_mw"]]}, "Plants", None, "Did you mean 'generators'"),
        ({"nodes": NODES, "settings": [["discont_rate", 0.1]]}, "settings", "A1", "'discount_rate'"),
        ({"nodes": NODES, "settings": [["steps", 1], ["Steps", 2]]}, "settings", "A2", "given twice"),
        ({"nodes": NODES, "settings": [["Discount rate (%)", 0.5]]}, "settings", "B1", "0.5% or 50%"),
        ({"nodes": NODES, "set": [["key", "value"], ["nodes.B.demand_mw", 2]]}, "set", "B2", "no row of nodes"),
        ({"nodes": NODES, "series": [["id", "values"], ["s", "s"]]}, "series", "B2", "nor a column"),
        (
            {"nodes": NODES, "series": [["id", "values"], ["s", "s"]], "series_values": [["s"], [1], [None], [3]]},
            "series_values",
            "A3",
            "empty",
        ),
    ],
)
def test_a_fault_names_its_sheet_and_cell(tmp_path, content, sheet, cell, words):
    (fault,) = faults_in(workbook(tmp_path / "case.xlsx", content))
    assert (fault.place.sheet, fault.place.cell, words in fault.message) == (sheet, cell, True), fault


@pytest.mark.parametrize(
    ("table", "header", "field", "wrong"),
    [
        ("storage_types", "Energy cost (€/MWh)", "energy_cost_per_mwh", False),
        ("storage_types", "Lifetime [yr]", "lifetime_years", False),
        ("storage_types", "Self-discharge (%/h)", "self_discharge_per_hour", False),
        ("storage_types", "upkeep_rate (% p.a.)", "upkeep_rate", False),
        ("tariffs", "Peak charge (EUR/MW/month)", "peak_charge_per_mw_month", False),
        ("lines", "Reactance (p.u.)", "reactance_pu", False),
        ("storage_types", "Energy cost (EUR/kWh)", "energy_cost_per_kwh", False),
        ("storage_types", "energy_cost_per_mwh (EUR/kWh)", "energy_cost_per_mwh", True),
        ("storage_types", "fixed_cost (k€)", "fixed_cost", False),
        ("storage_types", "fixed_cost (c)", "fixed_cost", True),
        ("storage_types", "lifetime", "lifetime_years", True),
        ("tariffs", "buy_price (ct/kWh)", "buy_price", False),
        ("lines", "reactance_pu (ohm)", "reactance_pu", True),
        ("generators", "capacity_mw (kWp)", "capacity_mw", True),
        ("peak_charges", "ratchet_months (years)", "ratchet_months", True),
        ("peak_charges", "Price ($/kW-month)", "price_per_kw", False),
        ("lines", "Capacty", "capacity_mw", True),
        ("generators", "Note", None, False),
        ("generators", "Cost source", None, False),
        ("generators", "# capacity_mw", None, False),
        ("lines", "Length (km)", None, False),
    ],
)
def test_a_header_is_a_field_a_near_miss_or_a_note(table, header, field, wrong):
    found = read_header(header, tables()[table], ())
    assert (found.field and found.field.name, bool(found.fault)) == (field, wrong)


def test_a_formula_saved_as_zero_by_a_program_that_cannot_calculate(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "case.xlsx") as book:
        sheet = book.add_worksheet("nodes")
        sheet.write_row(0, 0, NODES[0])
        sheet.write_row(1, 0, ["A", "=2*3"])
    assert "no saved value" in faults_in(tmp_path / "case.xlsx")[0].message


def test_a_cell_merged_downwards_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "case.xlsx", {"nodes": [*NODES, ["B"]]}))
    book["nodes"].merge_cells("B2:B3")
    book.save(tmp_path / "case.xlsx")
    assert load_case(tmp_path / "case.xlsx").nodes.demand_mw[0].tolist() == [1, 1]


def edited(path, content, edit):
    book = openpyxl.load_workbook(workbook(path, content))
    edit(book)
    book.save(path)
    return path


GRID = {
    "nodes": NODES,
    "tariffs": [["id", "buy_price"], ["T", 50]],
    "grid": [["node", "tariff", "import_mw", "export_mw", "# note"], ["A", "T", 5]],
}


@pytest.mark.parametrize(
    ("content", "sheet", "span", "cell"),
    [
        (GRID, "grid", "C2:D2", "C2"),
        ({"nodes": [NODES[0], ["The north"], ["A", 1]]}, "nodes", "A2:B2", "A2"),
        ({"nodes": [["id", "# note", "demand_mw"], ["A", 7]]}, "nodes", "B2:C2", "B2"),
        ({"nodes": NODES, "settings": [["steps", "max_sites"], [2]]}, "settings", "A2:B2", "B2"),
    ],
)
def test_a_cell_merged_across_fields_is_refused(tmp_path, content, sheet, span, cell):
    (fault,) = faults_in(edited(tmp_path / "case.xlsx", content, lambda book: book[sheet].merge_cells(span)))
    assert (fault.place.sheet, fault.place.cell, span in fault.message) == (sheet, cell, True)


def test_cells_merged_only_for_their_looks_are_read(tmp_path):
    def merge(book):
        for span in ("A1:XFD1", "B2:C2", "A3:D3", "B4:C4"):
            book["nodes"].merged_cells.add(span)
        book["settings"].merge_cells("A1:B1")

    nodes = [["Loads"], ["id", "demand_mw", None, "latitude"], ["# The north"], ["A", 3]]
    case = load_case(edited(tmp_path / "case.xlsx", {"nodes": nodes, "settings": [["steps", None, 2]]}, merge))
    assert (case.nodes.demand_mw.tolist(), [w for w in case.warnings if "reaches" not in w.message]) == ([[3], [3]], [])


@pytest.mark.parametrize(
    ("hide", "sheet", "words"),
    [
        (lambda book: book["grid"].row_dimensions.group(2, hidden=True), "grid", "this row is hidden"),
        (lambda book: book["grid"].column_dimensions.group("B", "C", hidden=True), "grid", "column C is hidden"),
        (lambda book: setattr(book["grid"], "sheet_state", "veryHidden"), "grid", "this sheet is hidden"),
        (lambda book: book["settings"].row_dimensions.group(1, hidden=True), "settings", "this row is hidden"),
        (lambda book: book["series_values"].row_dimensions.group(2, 3, hidden=True), "series_values", "rows 2 and 3"),
        (lambda book: book["grid"].column_dimensions.group("D", "E", hidden=True), None, ""),
        (lambda book: book["grid"].row_dimensions.group(3, 9, hidden=True), None, ""),
    ],
)
def test_what_is_hidden_is_read_with_a_warning(tmp_path, hide, sheet, words):
    content = GRID | {
        "tariffs": [["id", "buy_price"], ["T", "s"]],
        "settings": [["steps", 2]],
        "series": [["id", "values"], ["s", "s"]],
        "series_values": [["s"], [50], [60]],
    }
    case = load_case(edited(tmp_path / "case.xlsx", content, hide))
    assert (case.grid.import_mw.tolist(), case.grid.buy_price.tolist()) == ([5], [[50], [60]])
    assert {warning.place.sheet for warning in case.warnings} == {sheet} - {None}
    assert words in " ".join(warning.message for warning in case.warnings)


@pytest.mark.parametrize(
    ("rows", "ids", "totals"),
    [
        ([["A", 1], ["B", 2], ["Total", 3]], "A B", [4]),
        ([["A", 1], ["B", 2], [], [None, 3]], "A B", [5]),
        ([["A", 1], ["B", 2], ["Summe", "=SUM(B2:B3)"]], "A B", [4]),
        ([["A", 1], ["B", 2], ["Total north", 3], ["C", 4], ["Subtotal", 4], ["Grand total", 7]], "A B C", [4, 6, 7]),
        ([["A", 1], ["B", 2], ["C", 3]], "A B C", []),
        ([["A", 1], ["Total refinery", 5], ["Max", 2]], "A Total refinery Max", []),
    ],
)
def test_a_row_of_totals_is_named_and_left_out(tmp_path, rows, ids, totals):
    case = load_case(workbook(tmp_path / "case.xlsx", {"nodes": [NODES[0], *rows]}))
    assert " ".join(case.nodes.ids) == ids
    assert [warning.place.line for warning in case.warnings if "row of totals" in warning.message] == totals


def test_rows_that_add_up_by_chance_are_no_totals(tmp_path):
    plants = [["id", "node", "capacity_mw"], ["G", "A", 1], ["H", "A", 2], ["Total", "A", 3]]
    assert load_case(workbook(tmp_path / "a.xlsx", {"nodes": NODES, "generators": plants})).generators.ids[2] == "Total"
    plan = [["node", "type", "energy_mwh", "line", "added_mw"], *([None] * 3 + [f"L{mw}", mw] for mw in (1, 2, 3))]
    assert len(read_plan(workbook(tmp_path / "plan.xlsx", {"plan": plan})).rows) == 3


def test_totals_under_other_tables_and_under_series(tmp_path):
    content = {
        "nodes": NODES,
        "generators": [["id", "node", "profile", "cost_per_mwh"], ["G", "A", "s", 10], ["TOTAL:", None, None, 99]],
        "series": [["id", "values"], ["s", "s"]],
        "series_values": [["hour", "s"], [1, 5], [2, 6], ["Total", 11]],
    }
    case = load_case(workbook(tmp_path / "case.xlsx", content))
    assert case.generators.available_mw.tolist() == [[5], [6]]
    assert ["row of totals" in warning.message for warning in case.warnings] == [True, True]


def test_a_stray_cell_at_the_far_corner_is_refused_before_the_sheet_is_laid_out(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "case.xlsx", {"nodes": NODES}))
    book["nodes"]["XFD1048576"] = "x"
    book.save(tmp_path / "case.xlsx")
    assert "column XFD" in faults_in(tmp_path / "case.xlsx")[0].message


def test_a_file_above_the_limit_is_refused(tmp_path):
    with workbook(tmp_path / "case.xlsx", {"nodes": NODES}).open("ab") as file:
        file.truncate(200_000_001)
    with pytest.raises(InputError, match="200 MB a file"):
        load_case(tmp_path / "case.xlsx")


def test_a_workbook_that_would_unpack_above_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path / "case.xlsx", {"nodes": NODES}), "a") as archive:
        archive.writestr("large.xml", "")
        archive.getinfo("large.xml").file_size = 10**9
    with pytest.raises(InputError, match="1 GB"):
        load_case(tmp_path / "case.xlsx")


@pytest.mark.parametrize(
    "changes",
    [
        {
            b"schemas.openxmlformats.org/spreadsheetml/2006/main": b"purl.oclc.org/ooxml/spreadsheetml/main",
            b"schemas.openxmlformats.org/officeDocument/2006/rel": b"purl.oclc.org/ooxml/officeDocument/rel",
        },
        {b'patternType="gray125"': b'patternType="grey"'},
    ],
    ids=["strict", "an unknown style"],
)
def test_a_workbook_that_openpyxl_cannot_read_still_opens(tmp_path, changes):
    whole = edited(tmp_path / "whole.xlsx", GRID, lambda book: book["nodes"].row_dimensions.group(2, hidden=True))
    with zipfile.ZipFile(whole) as good, zipfile.ZipFile(tmp_path / "other.xlsx", "w") as other:
        for name in good.namelist():
            other.writestr(name, reduce(lambda part, old: part.replace(old, changes[old]), changes, good.read(name)))
    case = load_case(tmp_path / "other.xlsx")
    assert (case.grid.import_mw.tolist(), "hidden" in case.warnings[0].message) == ([5], True)


def test_a_damaged_workbook_is_refused(tmp_path):
    whole = workbook(tmp_path / "whole.xlsx", {"nodes": NODES})
    (tmp_path / "cut.xlsx").write_bytes(whole.read_bytes()[:900])
    (tmp_path / "text.xlsx").write_text("id\nA")
    with zipfile.ZipFile(whole) as good, zipfile.ZipFile(tmp_path / "part.xlsx", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name)[:-60] if "sheet2" in name else good.read(name))
    for name in ("cut", "text", "part"):
        assert "damaged" in faults_in(tmp_path / f"{name}.xlsx")[0].message
