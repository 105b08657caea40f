import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from essdesign.formats.numbers import Exact, decimal_mark, parse_numbers, two_way_cell


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1.234,56", ",", 1234.56),
        ("1,234.56", ".", 1234.56),
        ("1\xa0234\u202f567,5", ",", 1234567.5),
        ("1'234.5", ".", 1234.5),
        ("−12,5", ",", -12.5),
        ("(12.50)", ".", -12.5),
        ("12,5-", ",", -12.5),
        ("-$3.25", ".", -3.25),
        ("$-3.25", ".", -3.25),
        ("3,25 €", ",", 3.25),
        ("+.5", ".", 0.5),
        ("1,5E+3", ",", 1500),
        ("45 %", ".", 0.45),
    ],
)
def test_numbers_as_printed(cell, mark, value):
    assert parse_numbers([cell], mark)[0].tolist() == [value]


def test_gaps_are_not_text():
    values, text = parse_numbers(["", "-", "N/A", "n/e", "NaN", "null", "#N/A", "ND"], ".")
    assert np.isnan(values).all()
    assert not text.any()


def test_what_python_would_take_for_a_number_is_text():
    cells = ["inf", "1e999", "1_000", "١٢", "12,34,567", "1.2.3", "--5", "12 kW", "1,5"]
    assert parse_numbers(cells, ".")[1].all()


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        (["1.234", "2.5"], "."),
        (["1.234", "2,5"], ","),
        (["1.234", "1.234.567"], ","),
        (["1,234", "0,567"], ","),
        (["1.234", "5678"], "."),
        (["1.230", "850"], ","),
        (["1.234", "5.678"], None),
        (["1.234", "850"], None),
    ],
)
def test_one_cell_settles_the_mark_of_a_column(cells, mark):
    assert decimal_mark(cells) == mark


@pytest.mark.parametrize(("cell", "mark"), [("0.422", ","), ("-0,422", ".")])
def test_thousands_never_start_with_0(cell, mark):
    assert parse_numbers([cell, "10" + cell[-4:], Exact("0.5")], mark)[1].tolist() == [True, False, False]


def test_a_workbooks_own_number_is_never_in_doubt():
    cells = [Exact("1.234"), "2,5"]
    assert two_way_cell(cells) is None
    assert parse_numbers(cells, decimal_mark(cells))[0].tolist() == [1.234, 2.5]


@given(st.lists(st.integers(-(10**12), 10**12), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_grouped_amount_reads_back(cents, style):
    cells = [f"{amount / 100:,.2f}".translate(str.maketrans(",.", style)) for amount in cents]
    assert parse_numbers(cells, decimal_mark(cells))[0].tolist() == [amount / 100 for amount in cents]
