"""Each threshold of a guess, just below it and just above it."""

import numpy as np
import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from engine.data.options import Question
from engine.data.reading.samples import Sample
from tests.engine.data.priced import quotes

QUOTE = "date,expiry,strike,type,close"
TOLD = {"date": "2024-03-04", "spot": "100"}


def table(header, *rows):
    return "\n".join([header, *(",".join(map(str, np.atleast_1d(row))) for row in rows)]) + "\n"


def dated(header, values, step="B"):
    days = pd.date_range("2024-03-04", periods=len(values), freq=step).astype(str)
    return table(f"date,{header}", *map("{},{}".format, days, values))


def swinging(level, move, days=10):
    return dated("close", [round(level * np.exp(move * (i % 2 - 0.5)), 4) for i in range(days)])


def in_coin(spot, price, strike=0.8):
    return table(f"{QUOTE},spot", f"2024-03-04,2024-04-19,{strike * spot},C,{price},{spot}")


def in_cents(slope, symbols=1):
    rows = [
        f"2024-03-04,2024-04-19,{6000 + 100 * i},{side},{9 + sign * i * slope / 2},S{s}"
        for s in range(symbols)
        for i in range(3)
        for side, sign in (("C", -1), ("P", 1))
    ]
    return table(f"{QUOTE},symbol", *rows)


def optionmetrics(*strikes):
    rows = (f"20240304,20240419,C,{strike},0.01" for strike in strikes)
    return table("date,exdate,cp_flag,strike_price,best_bid", *rows)


def counted_back(days):
    dates = pd.bdate_range("2024-03-04", periods=days)
    left = (pd.Timestamp("2024-04-19") - dates).days
    return table("expiry,days,strike,type,close", *(f"2024-04-19,{n},100,C,5" for n in left))


def type_codes(count):
    rows = quotes().assign(type=lambda t: t["type"].map({"C": 1, "P": 2}))
    others = rows[: count - 2].assign(type=range(3, count + 1))
    return pd.concat([rows, rows, others]).to_csv(index=False)


def down_the_side(step):
    days = pd.date_range("2024-03-04", periods=3, freq=f"{step}D").astype(str)
    return table(",90,100,110", *(f"{day},11,4,1" for day in days))


def along_the_top(days):
    top = pd.date_range("2024-03-04", periods=days).astype(str)
    rows = (
        [strike, *(price - i / 10 for i in range(days))]
        for strike, price in ((90, 11), (100, 4), (110, 1))
    )
    return table(f"Strike,{','.join(top)}", *rows)


def first(name, column):
    return lambda market: getattr(market, name)[column].iloc[0]


def role(market):
    return market.sources[0].role


def count(market):
    return market.sources[0].rows


STRIKE, CLOSE, RATE = first("quotes", "strike"), first("quotes", "close"), first("rates", "rate")
EXPIRY = lambda market: str(market.quotes["expiry"].iloc[0].date())  # noqa: E731
VOLATILITY = first("quotes", "quoted_volatility")
BY_TERM = "date,T,strike,type,close\n2024-03-04,{},100,C,5\n".format
BY_LEVEL = "days,moneyness,iv\n30,{},{}\n".format

# What is looked at, the answers given, and then two files, each with its outcome.
CASES = {
    "a rate beside quotes": (
        RATE,
        {},
        *(
            (table(f"{QUOTE},r", f"2024-03-04,2024-04-19,100,C,5,{r}"), read)
            for r, read in ((0.25, 0.25), (0.26, 0.0026))
        ),
    ),
    "a rate alone": (RATE, {}, (dated("rate", [1]), "unit"), (dated("rate", [1.01]), 0.0101)),
    "no possible rate": (
        count,
        {},
        (dated("rate", [2, 100_000]), 2),
        (dated("rate", [2, 100_001]), 1),
    ),
    "rates by their size": (
        role,
        {},
        (dated("S_1M,S_1Y", ["11.9,11.9"] * 2), "rates"),
        (dated("S_1M,S_1Y", ["12,12"] * 2), "role"),
    ),
    "years or days": (
        EXPIRY,
        {"day_count": "calendar"},
        (BY_TERM(49.6), "2073-09-27"),
        (BY_TERM(50.4), "2024-04-23"),
    ),
    "the longest term": (count, {}, (BY_TERM(36_499), 1), (BY_TERM(36_500), "refused")),
    "volatilities in percent": (VOLATILITY, TOLD, (BY_LEVEL(1, 3), 3), (BY_LEVEL(1, 3.1), 0.031)),
    "moneyness in percent": (STRIKE, TOLD, (BY_LEVEL(5, 0.2), 500), (BY_LEVEL(5.1, 0.2), 5.1)),
    "an index in points": (
        first("volatility_index", "volatility"),
        {},
        (dated("VIX", [2]), 2),
        (dated("VIX", [2.5]), 0.025),
    ),
    "too high for an index": (
        role,
        {},
        (f"VIX\n{dated('close', [249])}", "volatility"),
        (f"VIX\n{dated('close', [250])}", "underlying"),
    ),
    "an index's lowest level": (
        role,
        {},
        (swinging(7.9, 0.05), "underlying"),
        (swinging(8.1, 0.05), "role"),
    ),
    "an index's highest level": (
        role,
        {},
        (swinging(59, 0.05), "role"),
        (swinging(61, 0.05), "underlying"),
    ),
    "an index's moves": (
        role,
        {},
        (swinging(20, 0.019), "underlying"),
        (swinging(20, 0.021), "role"),
    ),
    "an index's days": (
        role,
        {},
        (swinging(20, 0.05, 9), "underlying"),
        (swinging(20, 0.05), "role"),
    ),
    "prices in a day": (
        count,
        {},
        (dated("close", [1, 2]) + "2024-03-04,3\n", 2),
        (dated("close", [1]) + "2024-03-04,3\n", "refused"),
    ),
    "the cheapest coin": (CLOSE, {}, (in_coin(20, 0.25), 0.25), (in_coin(21, 0.25), 5.25)),
    "too cheap for a coin": (CLOSE, {}, (in_coin(1000, 0.099), 0.099), (in_coin(1000, 0.101), 101)),
    "too dear for a coin": (CLOSE, {}, (in_coin(1000, 1.09), 1090), (in_coin(1000, 1.11), 1.11)),
    "barely in the money": (
        CLOSE,
        {},
        (in_coin(1000, 0.05, 0.979), 50),
        (in_coin(1000, 0.05, 0.981), 0.05),
    ),
    "parity too flat for cents": (
        STRIKE,
        {"accept_reading": True},
        (in_cents(0.59), 6000),
        (in_cents(0.61), 60),
    ),
    "parity too steep for cents": (
        STRIKE,
        {"accept_reading": True},
        (in_cents(1.19), 60),
        (in_cents(1.21), 6000),
    ),
    "cents by the spot": (STRIKE, {}, (in_coin(10, 1, 149), 14.9), (in_coin(10, 1, 151), 1510)),
    "a vendor's round strikes": (
        STRIKE,
        {},
        (optionmetrics(500, 750, 1000, 1010, 1020), 0.5),
        (optionmetrics(500, 750, 1005, 1010, 1020), 500),
    ),
    "a vendor's high strikes": (
        STRIKE,
        {},
        (optionmetrics(29_990), 29_990),
        (optionmetrics(30_010), 30.01),
    ),
    "dates counted back": (count, {}, (counted_back(9), "date"), (counted_back(10), 10)),
    "codes for the type": (count, {}, (type_codes(6), 14), (type_codes(7), "refused")),
    "strikes along the top": (
        count,
        {"expiry": "2024-04-19"},
        (dated("100,200,450", ["90,9,1"]), 3),
        (dated("100,200,900", ["90,9,1"]), "refused"),
    ),
    "a smile or prices": (
        count,
        {"expiry": "2024-04-19"},
        (dated("90,100,110", ["5.9,4,2"]), "values"),
        (dated("90,100,110", ["6.1,4,2"]), 3),
    ),
    "dates or expiries down the side": (
        count,
        {"date": "2024-03-01"},
        (down_the_side(4), "expiry"),
        (down_the_side(5), 9),
    ),
    "expiries or dates along the top": (
        count,
        {"date": "2024-03-01"},
        (along_the_top(3), 9),
        (along_the_top(4), "expiry"),
    ),
    "the lowest header": (
        count,
        {},
        *(
            ("A title,,,,\n" * n + table(QUOTE, "2024-03-04,2024-04-19,100,C,5"), read)
            for n, read in ((99, 1), (100, "refused"))
        ),
    ),
    "the lowest header of a matrix": (
        count,
        {"expiry": "2024-04-19"},
        *(
            ("a,b,c\n" * n + dated("90,100,110", ["11,4,1"]), read)
            for n, read in ((13, 3), (14, "role"))
        ),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_both_sides(write, case):
    look, answers, *sides = CASES[case]
    for text, outcome in sides:
        try:
            found = look(load_market(write(text), **answers))
        except InputError as error:
            found = error.topic if isinstance(error, Question) else "refused"
        assert found == (outcome if isinstance(outcome, str) else pytest.approx(outcome))


@pytest.mark.parametrize(("changes", "varies"), [(3, False), (4, True)])
def test_a_column_of_a_quotes_own_changes_often(changes, varies):
    assert Sample("", [str(1 + min(i, changes)) for i in range(11)]).varies == varies


@pytest.mark.parametrize(("spot", "is_taken"), [(66, False), (67, True), (149, True), (151, False)])
def test_a_spot_lies_near_the_strikes(write, spot, is_taken):
    market = load_market(write(quotes().assign(spot_eod=spot).to_csv(index=False)))
    assert market.quotes["underlying"].notna().all() == is_taken
