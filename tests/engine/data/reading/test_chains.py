"""Chains with calls on one side of the strike and puts on the other, and tables in sections."""

import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from engine.data.options import Question
from tests.engine.data.files.test_as_saved import workbook
from tests.engine.data.samples import listed, lost

TOLD = {"date": "2025-06-02", "expiry": "2025-07-18"}
CHAIN = [(1400, 131.5, 12.25), (1500, 58.0, 38.5), (1600, 17.75, 98.0)]
BOTH_SIDES = [(k, s, price) for k, call, put in CHAIN for s, price in (("C", call), ("P", put))]

FORMS = {
    "no word of the sides": ("OI,LTP,STRIKE,LTP,OI", '7,{c},"{k:,.2f}",{p},9'),
    "puts on the left": ("OI,LTP,STRIKE,LTP,OI", "9,{p},{k},{c},7"),
    "a title in the other order": ("Puts and calls\nOI,Last,Strike,Last,OI", "7,{c},{k},{p},9"),
    "NSE's two rows": ("CALLS,,PUTS\n,OI,IV,LTP,STRIKE,LTP,IV,OI,", ",7,-,{c},{k},{p},-,9,"),
    "the strike named above": (
        "认购,,行权价,认沽,\n最新价,持仓量,,最新价,持仓量",
        "{c},7,{k},{p},9",
    ),
    "saved by pandas": (",OI,LTP,STRIKE,LTP.1,OI.1", "0,7,{c},{k},{p},9"),
    "merged by pandas": ("last_x,oi_x,strike,last_y,oi_y", "{c},7,{k},{p},9"),
    "a type and a last trade on each side": (
        "Type,Last,OI,Time,Strike,Type,Last,OI,Time",
        "Call,{c},7,05/28/25,{k},Put,{p},9,05/30/25",
    ),
    "semicolons": ("OI;Last;Strike;Last;OI", "7;{c};{k};{p};9"),
    "sides in the headers": ("CE_LTP,CE_OI,Strike,PE_LTP,PE_OI", "{c},7,{k},{p},9"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_chain(write, form):
    header, line = FORMS[form]
    body = "\n".join(line.format(k=k, c=call, p=put) for k, call, put in CHAIN)
    market = load_market(
        write(f"{header}\n{body.replace('.', ',') if ';' in line else body}"), **TOLD
    )
    assert listed(market, "strike", "type", "close") == BOTH_SIDES
    assert listed(market, "date", "open_interest") == [("2025-06-02", 7), ("2025-06-02", 9)] * 3
    assert not market.sources[0].warnings


def test_a_column_on_one_side_is_that_sides_alone(write):
    body = "\n".join(f"5,{call},{k},{put}" for k, call, put in CHAIN)
    market = load_market(write(f"Volume,Last,Strike,Last\n{body}"), **TOLD)
    assert listed(market, "type", "volume")[:2] == [("C", 5), ("P", None)]


def test_marks_on_prices_and_strikes(write):
    content = """Strike,Last,Open Int,Premium,Time
"1,400.00C",131.50s,7,"6,575.00",05/30/25
"1,400.00P",12.25,9,612.50,05/28/25
Downloaded as of 06-27-2025 04:20pm CDT
"""
    path = write(content, "options-exp-2025-07-18.csv")
    assert listed(load_market(path, **TOLD), "date", "strike", "type", "close", "settlement") == [
        ("2025-06-02", 1400, "C", 131.5, 131.5),
        ("2025-06-02", 1400, "P", 12.25, None),
    ]
    for told, suggestion in (({}, "2025-07-18"), ({"expiry": "2025-07-18"}, "2025-06-27")):
        with pytest.raises(Question) as asked:
            load_market(path, **told)
        assert asked.value.suggestion == suggestion


THINKORSWIM = """Stock quote and option quote for XYZ on 6/2/25 11:05:09

UNDERLYING
LAST,LX,Net Chng,BID,BX,ASK,AX,Size,Volume,Open,High,Low
"1,512.30",Q,+1.2,"1,512.10",Q,"1,512.50",Q,2 x 3,"48,211",1500,1520,1499

UNDERLYING EXTRA INFO
52High,52Low,PE,Yield,Div,Div.Freq,Ex Div.Date,Shares,EPS,Beta
1700,1100,31,0.4%,1.5,Q,5/9/25,"9,000,000",48,1.1

6 JUN 25  (4)  100 (Weeklys)
,,Delta,Impl Vol,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Delta,Impl Vol,,
,,.9,31.2%,113,C,114,C,6 JUN 25,1400,<empty>,,.45,C,-.1,--,,
,,.6,28.0%,24,C,25,C,6 JUN 25,1500,11,C,12,C,-.4,28.1%,,

18 JUL 25  (46)  100
,,Delta,Impl Vol,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Delta,Impl Vol,,
,,.2,25.0%,17,C,18,C,18 JUL 25,1600,97,C,99,C,-.8,25.2%,,
"""


def test_a_chain_in_sections_below_other_tables(write):
    market = load_market(write(THINKORSWIM))
    assert set(listed(market, "symbol", "date", "underlying")) == {("XYZ", "2025-06-02", 1512.3)}
    assert listed(market, "expiry", "strike", "type", "bid", "ask") == [
        ("2025-06-06", 1400, "C", 113, 114),
        ("2025-06-06", 1400, "P", None, 0.45),
        ("2025-06-06", 1500, "C", 24, 25),
        ("2025-06-06", 1500, "P", 11, 12),
        ("2025-07-18", 1600, "C", 17, 18),
        ("2025-07-18", 1600, "P", 97, 99),
    ]


def test_two_downloads_in_one_file_do_not_share_a_date(write):
    with pytest.raises(InputError, match=r"Line 19 .* another table"):
        load_market(write(THINKORSWIM + THINKORSWIM.replace("6/2/25", "6/3/25")))


@pytest.mark.parametrize(
    ("june", "july"),
    [
        (
            "2025年06月(到期日2025-06-25;剩余23个自然日)",
            "2025年07月(到期日2025-07-23;剩余51个自然日)",
        ),
        ("June 25 2025", "July 23 2025"),
        ("Expiry:,25/06/2025", "Expiry:,23/07/2025"),
    ],
)
@pytest.mark.parametrize("form", ["{h}\n{a}\n{r}\n{b}\n{r}", "{a}\n{h}\n{r}\n\n{b}\n{h}\n{r}"])
def test_a_heading_gives_the_expiry(write, form, june, july):
    header, row = "Calls,,,,Puts\nBid,Ask,Strike,Bid,Ask", "5,6,100,3,4"
    path = write(form.format(h=header, r=row, a=june, b=july))
    assert listed(load_market(path, date="2025-06-02"), "expiry", "type", "bid") == [
        (expiry, *side) for expiry in ("2025-06-25", "2025-07-23") for side in (("C", 5), ("P", 3))
    ]


@pytest.mark.parametrize("between", ["Puts\nstrike,price", "Puts,"])
def test_a_heading_gives_the_type(write, between):
    path = write(f"Calls\nstrike,price\n100,5\n{between}\n100,3\n")
    assert listed(load_market(path, **TOLD), "type", "close") == [("C", 5), ("P", 3)]


def test_a_heading_gives_the_date(write):
    rows = "2025-07-18,100,C,5"
    path = write(f"expiry,strike,type,price\nAs of 2025-06-02\n{rows}\nAs of 2025-06-03\n{rows}")
    assert listed(load_market(path), "date") == [("2025-06-02",), ("2025-06-03",)]


def test_a_sheet_for_each_expiry(write):
    table = [["Last", "Strike", "Last"], *([call, k, put] for k, call, put in CHAIN)]
    path = write(workbook(**{"20 Jun 2025": table, "2025-07-18": table}), "chains.xlsx")
    quotes = listed(load_market(path, date="2025-06-02"), "expiry", "strike", "type", "close")
    assert quotes == [(day, *quote) for day in ("2025-06-20", "2025-07-18") for quote in BOTH_SIDES]


@pytest.mark.parametrize(
    ("footer", "reason"),
    [
        ("Total,207.25,4500,148.75,27", "a total"),
        ("Downloaded from the site as of 06-02-2025 04:20pm", "blank, or a note"),
    ],
)
@pytest.mark.parametrize("first", ["Code", "OI"])
def test_a_footer_is_no_quote(write, first, footer, reason):
    body = "\n".join(f"7,{call},{k},{put},9" for k, call, put in CHAIN)
    market = load_market(write(f"{first},Last,Strike,Last,{first}\n{body}\n{footer}\n"), **TOLD)
    assert listed(market, "strike", "type", "close") == BOTH_SIDES
    assert lost(market.sources[0]) == {reason: ((5, 5),)}
    assert not market.sources[0].warnings


def test_a_date_after_the_expiry_is_not_suggested(write):
    path = write("strike,type,price\n100,C,5\n", "chain-06-09-2025.csv")
    with pytest.raises(Question, match="suggests 2025-06-09"):
        load_market(path, expiry="2025-07-18")


@pytest.mark.parametrize(
    ("written", "price"), [("21-3s", 21.375), ("45'2", 45.25), ("1'250", 1250)]
)
def test_grains_are_quoted_in_eighths(write, written, price):
    market = load_market(write(f"Strike,Last\n430-0C,{written}\n"), **TOLD)
    assert listed(market, "strike", "type", "close") == [(430, "C", price)]


def test_a_lone_bid_or_ask_is_no_trade_and_the_settlement_stays(write):
    rows = "70,C,4.1,4.2\n71,C,3.5,3.4\n72,C,2.7B,2.8\n99,C,CAB,.01"
    market = load_market(write(f"Strike,Type,Last,Settle\n{rows}"), **TOLD)
    assert listed(market, "close", "settlement")[1:] == [(3.5, 3.4), (None, 2.8), (None, 0.01)]


def test_a_heading_stands_in_for_an_expiry_without_a_year(write):
    sections = "December 19 2025\nDec 19,5,100,3\nJanuary\xa016\xa02026\nJan 16,6,100,4"
    market = load_market(write(f"Exp. Date,Call,Strike,Put\n{sections}"), date="2025-06-02")
    assert listed(market, "expiry", "close")[::2] == [("2025-12-19", 5), ("2026-01-16", 6)]


def test_rows_above_the_first_heading_are_warned_of(write):
    path = write("Call,Strike,Put\n5,100,3\nExpiry 2025-07-18\n6,100,4\n")
    market = load_market(path, date="2025-06-02")
    assert listed(market, "close") == [(6,), (4,)]
    assert "No heading above line 2 gives its expiry" in market.sources[0].warnings[0]
