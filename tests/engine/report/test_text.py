import numpy as np
import pytest

from engine.core.values import Column
from engine.report.text import exact, excel_format, inert, shown


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r\n=1"])
def test_text_that_looks_like_a_formula_gets_an_apostrophe(text):
    assert inert(text) == "'" + text


@pytest.mark.parametrize("text", ["", "TXO", "a=b", "買權", "< 0.95"])
def test_other_text_is_left_alone(text):
    assert inert(text) == text


@pytest.mark.parametrize(
    ("kind", "decimals", "value", "text", "number_format"),
    [
        ("number", 2, 1234.5, "1,234.50", "#,##0.00"),
        ("number", 2, 0.125, "0.13", "#,##0.00"),
        ("number", 2, -1.005, "-1.01", "#,##0.00"),
        ("number", 2, -0.001, "0.00", "#,##0.00"),
        ("number", 1, -np.inf, "−∞", "#,##0.0"),
        ("integer", 3, 12000, "12,000", "#,##0"),
        ("percent", 1, 0.2505, "25.1%", "#,##0.0%"),
        ("significant", 3, 0.012345, "0.0123", "#,##0.0000"),
        ("significant", 3, 12345.6, "12,346", "#,##0"),
        ("significant", 3, -1.235e-7, "-1.24E-07", "0.00E+00"),
        ("significant", 3, 0.0, "0", "#,##0"),
        ("date", 3, "2021-06-16", "2021-06-16", "yyyy-mm-dd"),
        ("time", 3, 48_305, "13:25:05", "hh:mm:ss"),
        ("text", 3, "=1", "=1", "General"),
    ],
)
def test_cells_read_as_excel_shows_them(kind, decimals, value, text, number_format):
    column = Column.of("x", [value], kind, decimals=decimals)
    assert shown(column, 0) == text
    assert excel_format(column, column.values[0]) == number_format


@pytest.mark.parametrize("kind", ["text", "integer", "significant", "percent", "date", "time"])
def test_missing_values_are_empty(kind):
    column = Column.of("x", [None], kind)
    assert shown(column, 0) == exact(column, 0) == ""


def test_exact_text_keeps_every_digit_and_makes_only_text_inert():
    numbers = Column.of("x", [-1 / 3, 5.0], "percent")
    assert [exact(numbers, row) for row in (0, 1)] == ["-0.3333333333333333", "5"]
    assert exact(Column.of("x", ["=1"], "text"), 0) == "'=1"
