"""What a file cannot tell is asked, and the answer settles it."""

import subprocess
import sys

import pytest

from engine.core.errors import InputError
from engine.data.library import Library
from engine.data.load import load_market
from engine.data.options import ImportOptions, NeedsMapping, Question
from tests.engine.data.samples import days, lost

QUOTES = "date,expiry,strike,type,price\n"
BANKS = "銀行,年月,活期,一年期\n甲,090/01,1.5,5.0\n甲,090/02,1.4,4.8\n臺乙,090/01,1.6,5.1\n"


def asked(path, **answers):
    with pytest.raises(Question) as raised:
        load_market(path, **answers)
    assert raised.value.flag in str(raised.value)
    return raised.value


def test_day_or_month_first(write):
    path = write(QUOTES + "01/02/2024,03/04/2024,100,C,5\n")
    question = asked(path)
    assert (question.flag, question.file) == ("--date-order", "quotes.csv")
    assert question.choices["dmy"] == "Day first: 1 February 2024"
    assert days(load_market(path, date_order="dmy").quotes["expiry"]) == ["2024-04-03"]
    assert days(load_market(path, date_order="mdy").quotes["expiry"]) == ["2024-03-04"]


def test_the_expiry_can_settle_the_order_of_the_date(write):
    path = write(QUOTES + "01/02/2024,15/03/2024,100,C,5\n")
    assert days(load_market(path).quotes["date"]) == ["2024-02-01"]


def test_dates_in_two_orders(write):
    path = write("date,close\n13/01/2024,5\n01/14/2024,6\n")
    assert "more than one order" in asked(path).prompt
    market = load_market(path, date_order="dmy")
    assert lost(market.sources[0]) == {"unreadable date": ((3, 3),)}


def test_a_two_digit_year_of_the_republic(write):
    path = write("date,close\n91/01/02,5600\n")
    assert list(asked(path).choices) == ["ymd", "roc"]
    assert days(load_market(path, date_order="roc").history["date"]) == ["2002-01-02"]


def test_the_decimal_mark(write):
    path = write("date;close\n2024-01-02;4.125\n")
    assert asked(path).topic == "decimal"
    assert load_market(path, decimal="point").history["close"][0] == 4.125
    assert load_market(path, decimal="comma").history["close"][0] == 4125


def test_percent_or_decimal(write):
    path = write("date,rate\n2024-01-02,0.05\n")
    assert asked(path).topic == "unit"
    assert load_market(path, unit="percent").rates["rate"][0] == 0.0005
    assert load_market(path, unit="decimal").rates["rate"][0] == 0.05


@pytest.mark.parametrize(
    ("header", "cell", "rate"),
    [
        ("rate", "0.5%", 0.005),
        ("Rate (%)", "-0.5", -0.005),
        ("rate_percent", '"0,5"', 0.005),
        ("rate", "4.5", 0.045),
        ("rate", "0", 0),
    ],
)
def test_a_rate_whose_unit_is_plain(write, header, cell, rate):
    assert load_market(write(f"date,{header}\n2024-01-02,{cell}\n")).rates["rate"][0] == rate


def test_the_symbol(write):
    rows = "".join(f"2024-01-02,2024-03-15,100,C,{i},{s}\n" for i, s in enumerate(["^A", "B"], 1))
    path = write(QUOTES.replace("\n", ",symbol\n") + rows)
    assert list(asked(path).choices) == ["A", "B"]
    assert "no quotes for Z" in asked(path, symbol="z").prompt
    market = load_market(path, symbol="b")
    assert (market.symbol, market.quotes["close"].tolist()) == ("B", [2])


def test_the_date_the_expiry_and_the_type(write):
    path = write("strike,price\n100,5\n", "chain 2024-01-02.csv")
    assert asked(path).topic == "expiry"
    question = asked(path, expiry="2024-03-15")
    assert (question.topic, question.suggestion) == ("date", "2024-01-02")
    assert asked(path, expiry="2024-03-15", date="2024-01-03").topic == "type"
    quotes = load_market(path, expiry="2024-03-15", date="2024-01-03", type="put", spot="99").quotes
    assert days(quotes.loc[0, ["date", "expiry"]]) == ["2024-01-03", "2024-03-15"]
    assert quotes.loc[0, ["is_call", "underlying"]].tolist() == [False, 99]


def test_a_date_is_answered_for_one_file_at_a_time(write):
    paths = [write("expiry,strike,type,price\n2024-03-15,100,C,5\n", n) for n in ("a.csv", "b.csv")]
    options = ImportOptions()
    for file, date in (("a.csv", "2024-01-02"), ("b.csv", "2024-01-03")):
        with pytest.raises(Question, match=file) as raised:
            Library().add(paths, options)
        options = options.answered(raised.value, date)
    assert days(Library().add(paths, options).market.quotes["date"]) == ["2024-01-02", "2024-01-03"]


def test_the_bank_and_the_column(write):
    path = write(BANKS)
    assert list(asked(path).choices) == ["活期", "一年期"]
    assert list(asked(path, column="一年期").choices) == ["甲", "臺乙"]
    assert load_market(path, column="一年期", series="甲").rates["rate"].tolist() == [0.05, 0.048]
    assert load_market(path, column="活期", series="台乙").rates["rate"].tolist() == [0.016]


def test_a_volatility_beside_prices_does_not_stand_in_for_their_type(write):
    assert (
        asked(write("date,expiry,strike,price,iv\n2024-01-02,2024-03-15,100,5,0.2\n")).topic
        == "type"
    )


def test_the_role(write):
    path = write("date,XYZ\n2024-01-02,4.5\n")
    assert asked(path).topic == "role"
    assert load_market(path, role="rates").rates["rate"][0] == 0.045
    assert load_market(underlying=path).history["close"][0] == 4.5


@pytest.mark.parametrize(
    "content",
    [
        QUOTES + "2024-01-02,2024-03-15,100,1,5\n2024-01-02,2024-03-15,100,2,6\n",
        "date,expiry,bid,ask,strike,bid,ask\n2024-01-02,2024-03-15,1,2,100,3,4\n",
        "date,level of exercise,close\n2024-01-02,90,11\n2024-01-02,100,5\n",
    ],
    ids=["types in code", "unnamed sides", "quotes that look like a history"],
)
def test_columns_that_could_be_misread_need_a_mapping(write, content):
    with pytest.raises(NeedsMapping):
        load_market(write(content), type="C")


@pytest.mark.parametrize("answer", [{"date": "01/02/2024"}, {"unit": "bp"}, {"spot": "-1"}])
def test_a_bad_answer_is_refused(write, answer):
    with pytest.raises(InputError, match=f"--{next(iter(answer))}"):
        load_market(write(QUOTES), **answer)


def test_questions_and_arguments_import_nothing_heavy():
    code = "import sys, engine.data.options, ui.cli.convert; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "pyarrow", "PySide6"} & set(modules)


def test_row_numbers_are_not_taken_for_excel_dates(write):
    rows = "".join(f"{45_000 + i},2024-03-15,{100 + i},C,5\n" for i in range(3))
    assert asked(write(",expiry,strike,type,price\n" + rows)).topic == "date"


def test_a_known_source_is_asked_its_date_order_too(write):
    assert asked(write("Date,3 Mo,1 Yr\n01/02/2024,5.46,4.8\n")).topic == "date_order"


def test_a_curve_with_optionmetrics_header_may_still_be_in_decimals(write):
    assert asked(write("date,days,rate\n20240102,30,0.05\n")).topic == "unit"
