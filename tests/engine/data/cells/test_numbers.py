import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.data.cells.column import Cells
from engine.data.cells.numbers import read_number, read_numbers, weigh_marks

STYLES = [("point", ".", g) for g in ("", ",", " ", "'")] + [
    ("comma", ",", g) for g in ("", ".", "\xa0", "\u202f")
]
VALUES = st.integers(-(10**10), 10**10).map(lambda n: n / 10 ** (n % 7))


def spell(value, decimals, point, group):
    return f"{value:,.{decimals}f}".translate({ord(","): group, ord("."): point})


@given(st.lists(VALUES, min_size=1, max_size=6), st.integers(0, 5), st.sampled_from(STYLES))
def test_every_style_reads_back(values, decimals, style):
    mark, point, group = style
    texts = [spell(value, decimals, point, group) for value in values]
    expected = [float(f"{value:.{decimals}f}") for value in values]
    assert [read_number(text, mark) for text in texts] == expected
    assert read_numbers(Cells.of(texts), mark).tolist() == expected


@given(st.lists(st.tuples(VALUES, st.integers(0, 5)), max_size=6), st.sampled_from(STYLES))
def test_the_evidence_never_points_to_the_wrong_mark(numbers, style):
    mark, point, group = style
    texts = [spell(value, decimals, point, group) for value, decimals in numbers]
    proven, doubtful = weigh_marks([Cells.of(texts)])
    assert set(proven) <= {mark}
    differs = any(read_number(text, "point") != read_number(text, "comma") for text in texts)
    assert bool(doubtful) == differs


@given(st.lists(st.text("0123456789.,-+e %$", max_size=7), max_size=5), st.sampled_from(STYLES))
def test_the_column_reader_agrees_with_the_plain_one(texts, style):
    cells = Cells.of(texts)
    expected = [read_number(text, style[0]) for text in cells.tolist()]
    np.testing.assert_array_equal(read_numbers(cells, style[0]), expected)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (".62", 0.62),
        ("$1,234.50", 1234.5),
        ("NT$ 12", 12),
        ("4.5%", 4.5),
        ("(3.5)", -3.5),
        ("−0,25", -0.25),
        ("1,23,456.5", 123456.5),
        ("１２．５", 12.5),
        ("1E+03", 1000),
    ],
)
def test_decorated_numbers(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize("text", ["", "-", "about 5", "1.2.3", "1,2,3", "1e999", "2002-01-02"])
def test_what_is_not_a_number(text):
    assert math.isnan(read_number(text))
