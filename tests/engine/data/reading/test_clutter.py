"""Tables that were pasted together are refused or accounted for, and never misread."""

import datetime

import openpyxl
import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from tests.engine.data.samples import lost

HEADER, ROW = "date,expiry,strike,type,price", "2021-03-01,2021-04-16,100,C,5"


def test_rows_above_a_fuller_header_are_accounted_for(write):
    market = load_market(write(f"{HEADER}\n{ROW}\n{ROW}\n{HEADER},volume\n{ROW},7\n"))
    assert lost(market.sources[0]) == {"above the header": ((2, 3),)}


def test_a_title_with_figures_is_no_data(write):
    assert not lost(load_market(write(f"Spot,100\n{HEADER}\n{ROW}\n")).sources[0])


def test_a_wider_header_far_down_starts_another_table(write):
    rows = f"{ROW}\n" * 200
    with pytest.raises(InputError, match=r"Line 202 .* another table"):
        load_market(write(f"{HEADER}\n{rows}{HEADER},volume\n{ROW},7\n"))


def test_one_answer_does_not_serve_two_blocks(write):
    path = write("Calls\nstrike,price\n100,5\nstrike,price\n100,3\n")
    with pytest.raises(InputError, match="another table"):
        load_market(path, date="2021-03-01", expiry="2021-04-16", type="C")


@pytest.mark.parametrize(("converted", "is_doubted"), [((11, 3), True), ((3, 14), False)])
def test_dates_that_excel_half_converted(tmp_path, converted, is_doubted):
    book = openpyxl.Workbook()
    for row in (("date", "close"), (datetime.date(2021, *converted), 5), ("15/03/2021", 6)):
        book.active.append(row)
    book.save(tmp_path / "index.xlsx")
    (source,) = load_market(tmp_path / "index.xlsx").sources
    assert any("takes days for months" in text for text in source.warnings) == is_doubted
