import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from tests.engine.data.samples import listed

HEADER = "Bid,Ask,Strike,Bid,Ask"
NEAR = ["6,6.2,95,1,1.2", "3,3.2,100,3,3.2", "1,1.2,105,6,6.2"]
FAR = ["8,8.2,95,3,3.2", "5,5.2,100,5,5.2", "3,3.2,105,8,8.2"]
AT_THE_MONEY = [("2025-06-20", 3), ("2025-07-18", 5)]


def sections(write, first, second, **answers):
    text = "\n".join([HEADER, first, *NEAR, second, *FAR, ""])
    return load_market(write(text), date="2025-06-02", **answers)


def at_the_money(market):
    quotes = listed(market, "strike", "type", "expiry", "bid")
    return [quote[2:] for quote in quotes if quote[:2] == (100, "C")]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Expiry,2025-06-20,Days,18,", "Expiry,2025-07-18,Days,46,"),
        ("20-Jun-25,18,,,", "18-Jul-25,46,,,"),
        ("Jun 20 '25 (18 days)", "Jul 18 '25 (46 days)"),
        ("20JUN25", "18JUL2025"),
        ('"Expiration: June 20th, 2025"', "Expires 18th July 2025"),
        ("2025年6月(18天)", "2025年7月(46天)"),
        ("Jun 20 (18 DTE)", "Jul 18 (46 DTE)"),
    ],
)
def test_headings_as_screens_write_them(write, first, second):
    assert at_the_money(sections(write, first, second)) == AT_THE_MONEY


def test_a_month_alone_does_not_inherit_the_expiry_above_it(write):
    with pytest.raises(InputError, match='--expiries "July monthly=YYYY-MM-DD"'):
        sections(write, "Expiry 2025-06-20", "July monthly")
    market = sections(
        write, "Expiry 2025-06-20", "July monthly", expiries="July monthly=2025-07-18"
    )
    assert at_the_money(market) == AT_THE_MONEY


def test_a_settlement_date_is_the_expiry_of_a_table_that_has_none(write):
    market = sections(write, "Settlement date: 2025-06-20", "Settlement date: 2025-07-18")
    assert at_the_money(market) == AT_THE_MONEY
    assert set(listed(market, "date")) == {("2025-06-02",)}
    rows = "".join(f"Settlement date 2025-06-0{d}\n2025-07-18,100,C,5,9\n" for d in (2, 3))
    market = load_market(write(f"expiry,strike,type,settle,volume\n{rows}"))
    assert listed(market, "date") == [("2025-06-02",), ("2025-06-03",)]


def test_a_note_does_not_end_a_section(write):
    market = sections(write, "Expiry 2025-06-20", "Prices may be delayed", accept_reading=True)
    assert len(market.quotes) == 12


def test_one_answer_does_not_merge_sections_of_different_months(write):
    with pytest.raises(InputError, match="Jun 2025=YYYY-MM-DD; Jul 2025="):
        sections(write, "Jun 2025", "Jul 2025", expiry="2025-06-20")


def test_merged_cells_of_a_workbook_serve_their_rows(tmp_path):
    levels = [["2025-06-02", "2025-06-03"], ["2025-07-18"], [95, 100], ["C", "P"]]
    index = pd.MultiIndex.from_product(levels, names=["date", "expiry", "strike", "type"])
    pd.DataFrame({"close": range(1, 9)}, index).to_excel(tmp_path / "q.xlsx")
    market = load_market(tmp_path / "q.xlsx")
    read = listed(market, "date", "expiry", "strike", "type", "close")
    assert read == [(*key, price) for price, key in enumerate(index, 1)]
    assert "given the value above them" in market.sources[0].warnings[0]


def test_dates_that_are_merely_missing_are_not_filled(write):
    dates = ["2025-06-02", "", "", "2025-06-02", "", ""]
    rows = "".join(f"{date},2025-07-18,{95 + i},C,3\n" for i, date in enumerate(dates))
    market = load_market(write(f"date,expiry,strike,type,close\n{rows}"), accept_reading=True)
    assert listed(market, "strike") == [(95,), (98,)]


def test_a_chain_for_each_expiry_side_by_side(write):
    text = (
        ",2025-06-20,,2025-07-18,\nStrike,Call,Put,Call,Put\n95,6,1,8,3\n100,3,4,5,6\n105,1,6,3,8\n"
    )
    quotes = listed(load_market(write(text), date="2025-06-02"), "expiry", "type", "close")
    assert quotes[4:8] == [
        ("2025-06-20", "C", 3),
        ("2025-06-20", "P", 4),
        ("2025-07-18", "C", 5),
        ("2025-07-18", "P", 6),
    ]


def test_a_third_set_of_prices_is_named(write):
    text = "\n".join([f"{HEADER},Bid", *(f"{row},9" for row in NEAR), ""])
    market = load_market(write(text), date="2025-06-02", expiry="2025-06-20", type="C")
    assert any("repeats a header with other prices" in w for w in market.sources[0].warnings)


def test_the_underlyings_last_trade_is_no_heading(write):
    market = sections(
        write, "Expiry 2025-06-20", "Last trade 100.10 on Jun 2 2025", accept_reading=True
    )
    assert set(listed(market, "expiry")) == {("2025-06-20",)}


@pytest.mark.parametrize(
    "heading",
    ["As of 2025-06-0{}\nExpiry {}", "Date 2025-06-0{} Exp. date {}", "Date 2025-06-0{}\n{}"],
)
def test_headings_may_give_both_the_date_and_the_expiry(write, heading):
    first, second = heading.format(2, "2025-06-20"), heading.format(3, "2025-07-18")
    market = load_market(write("\n".join([HEADER, first, *NEAR, second, *FAR, ""])))
    assert at_the_money(market) == AT_THE_MONEY
    assert listed(market, "date") == [("2025-06-02",)] * 6 + [("2025-06-03",)] * 6


def test_surfaces_below_one_another_take_the_dates_above_them(write):
    block = "2025-06-0{}\nTenor,90%,100%,110%\n1M,25,{},18\n3M,24,20,19\n"
    market = load_market(write(block.format(2, 21) + "\n" + block.format(3, 22)), spot="100")
    read = listed(market, "date", "strike", "quoted_volatility")
    assert [read[1], read[7]] == [("2025-06-02", 100, 0.21), ("2025-06-03", 100, 0.22)]


def test_a_second_matrix_is_not_read_under_the_strikes_of_the_first(write):
    text = "Date,90,95,100\n2025-06-02,11,6,2\nDate,95,100,105\n2025-06-03,6,2,1\n"
    with pytest.raises(InputError, match=r"Line 3 .* starts another table"):
        load_market(write(text), expiry="2025-06-20", type="C")


def test_one_answer_does_not_merge_sheets_of_different_months(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "q.xlsx") as book:
        for sheet, rows in (("Jun", NEAR), ("Jul", FAR)):
            cells = pd.DataFrame([row.split(",") for row in (HEADER, *rows)])
            cells.to_excel(book, sheet_name=sheet, header=False, index=False)
    with pytest.raises(InputError, match="name each by its expiry"):
        load_market(path, date="2025-06-02", expiry="2025-06-20")
    assert at_the_money(load_market(path, date="2025-06-02", expiry="2025-07-18", sheet="Jul")) == [
        ("2025-07-18", 5)
    ]


@pytest.mark.parametrize("header", ["series", "expiry"])
def test_a_column_of_bare_months_is_asked_their_days(write, header):
    text = f"date,{header},strike,type,close\n2025-06-02,JUN25,95,C,6\n2025-06-02,JUL25,95,C,8\n"
    with pytest.raises(InputError, match='--expiries "JUN25=YYYY-MM-DD; JUL25='):
        load_market(write(text))
    market = load_market(write(text), expiries="jun25=2025-06-20,JUL25=2025-07-18")
    assert listed(market, "expiry") == [("2025-06-20",), ("2025-07-18",)]
