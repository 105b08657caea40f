import io
import re
from dataclasses import fields

import openpyxl
import pytest
import yaml
from jsonschema import Draft202012Validator

from essdesign._files import bundled
from essdesign.case.options import Options
from essdesign.formats.generated import generated_files
from essdesign.formats.schema import NUMERIC_KINDS, case_schema, sections, tables


def test_every_field_has_a_description_and_a_unit():
    Draft202012Validator.check_schema(case_schema())
    for section in sections().values():
        for field in section.fields.values():
            assert field.description.endswith(".") and field.rules["x-unit"], field.name


def test_every_amount_of_money_says_what_kind_of_price_it_is():
    """One that did not would still be paid in the search for a shortfall. A site's fields go by its type's tags."""
    for section in (each for each in sections().values() if each.name != "sites"):
        for field in section.fields.values():
            is_price = field.unit.startswith("money") and field.name != "budget"
            assert field.price in (("purchase", "module", "running") if is_price else (None,)), field.name


def test_no_tag_is_misspelt():
    known = set(re.findall(r"x-[a-z-]+", case_schema()["$comment"]))
    for section in sections().values():
        for field in section.fields.values():
            assert {key for key in field.rules if key.startswith("x-")} <= known, field.name
            assert "x-label" not in field.rules or field.kind in (*NUMERIC_KINDS, "price"), field.name


def test_solve_holds_the_options_with_their_defaults():
    solve = sections()["solve"].fields
    only_flags = ("threads", "scheduler", "operate")
    options = {each.name: each.default for each in fields(Options) if each.name not in only_flags}
    assert {name: field.default for name, field in solve.items()} == options
    assert solve["method"].choices == ["auto", "milp", "decompose", "anneal", "three-stage"]
    assert solve["solver"].choices == ["auto", "highs", "gurobi"]


def test_a_site_may_override_each_figure_of_its_type_within_the_same_range():
    for name, field in tables()["storage_types"].fields.items():
        if name not in ("id", "everywhere"):
            own = tables()["sites"].fields[name]
            assert (own.kind, own.unit, own.allowed, own.default) == (field.kind, field.unit, field.allowed, None)


def test_an_editor_accepts_the_example_and_marks_a_slip():
    case = yaml.safe_load((bundled("cases") / "two-towns.yaml").read_bytes())
    validator = Draft202012Validator(case_schema())
    assert list(validator.iter_errors(case)) == []
    case["lines"][0]["capacity"] = 5
    assert not validator.is_valid(case)


def _layout(content):
    """What a user sees of a workbook, which unlike its bytes does not change with the library that wrote it."""
    return [
        (
            sheet.title,
            sheet.freeze_panes,
            [
                (cell.value, cell.number_format, cell.comment and cell.comment.text)
                for row in sheet.rows
                for cell in row
            ],
            [(name, column.number_format) for name, column in sheet.column_dimensions.items()],
            [(str(rule.sqref), rule.formula1) for rule in sheet.data_validations.dataValidation],
        )
        for sheet in openpyxl.load_workbook(io.BytesIO(content))
    ]


def test_the_templates_and_the_reference_page_are_current():
    for name, content in generated_files().items():
        kept = (bundled("schemas").parent / name).read_bytes()
        seen = _layout if name.endswith(".xlsx") else bytes.splitlines
        assert seen(kept) == seen(content), f"{name} is out of date: run python -m essdesign.formats.generated"


@pytest.mark.parametrize("name", list(tables()))
def test_the_template_guides_each_column(name, template):
    sheet = template[name]
    assert sheet.freeze_panes == "B2"
    lists = {next(iter(rule.sqref.ranges)).min_col: rule.formula1 for rule in sheet.data_validations.dataValidation}
    for cell, field in zip(sheet[1], tables()[name].fields.values(), strict=True):
        assert (cell.value, "*" in cell.number_format) == (field.name, field.required)
        assert f"Unit: {field.unit}" in cell.comment.text
        if field.refers_to:
            assert lists[cell.column].startswith(f"{field.refers_to}!")
        style = next(each for each in sheet.column_dimensions.values() if each.min <= cell.column <= each.max)
        if field.kind in ("id", "ranges"):
            assert style.number_format == "@"


@pytest.fixture(scope="module")
def template():
    return openpyxl.load_workbook(bundled("templates") / "case.xlsx")
