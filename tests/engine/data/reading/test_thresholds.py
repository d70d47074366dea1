"""Each threshold of a guess, just below it and just above it."""

import numpy as np
import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from engine.data.options import Question
from tests.engine.data.priced import quotes

QUOTE = "date,expiry,strike,type,close"
TOLD = {"date": "2024-03-04", "spot": "100"}
ALL_TOLD = {**TOLD, "expiry": "2024-04-19"}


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


def futures(prices):
    return table("date,expiry,settle", *(f"2024-03-04,2024-04-19,{100 + i}" for i in range(prices)))


def coded_history(strikes):
    rows = quotes(dates=("2024-03-04", "2024-03-05"), strikes=strikes, types="C")
    codes = "XY_041924C" + rows["strike"].astype(int).astype(str)
    return rows[["date", "close"]].assign(symbol=codes).to_csv(index=False)


def sizes(series):
    rows = quotes(strikes=4, types="C")
    strikes = rows["strike"].astype(int).astype(str)
    return pd.concat(rows.assign(name=f"X_{size}_" + strikes) for size in "KLMNO"[:series]).to_csv(
        index=False
    )


def headed(blanks):
    return table("strike,price", "Calls", "100,5", "Puts", *[","] * blanks, "strike,price", "100,3")


def late(days):
    return table("date,years,strike,type,close", f"2024-03-04 23:30,{days / 365},100,C,5")


def in_terms(*terms):
    return table("date,T,strike,type,close", *(f"2024-03-04,{term},100,C,5" for term in terms))


def timed(*times):
    return table(
        f"{QUOTE},symbol", *(f"2024-01-05 {time},2024-04-19,100,C,5,SPX" for time in times)
    )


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
OF_APRIL = "date,expiry,days,strike,type,close\n2024-03-04,202404,{},100,C,5\n".format
BESIDE = "date,x,strike,type,close\n2024-03-04,{},100,C,5\n".format
LATEST = lambda market: market.quotes["time"].max().seconds // 3600  # noqa: E731
BY_LEVEL = "days,moneyness,iv\n30,{},{}\n".format

# By the constant's name: what is looked at, the answers given, and two files with their outcomes.
CASES = {
    "units.LARGEST_DECIMAL": (
        RATE,
        {},
        *(
            (table(f"{QUOTE},r", f"2024-03-04,2024-04-19,100,C,5,{r}"), read)
            for r, read in ((0.25, 0.25), (0.26, 0.0026))
        ),
    ),
    "layouts.percent_above": (
        RATE,
        {},
        (dated("rate", [1]), "unit"),
        (dated("rate", [1.01]), 0.0101),
    ),
    "units.NO_RATE_IS_ABOVE": (
        count,
        {},
        (dated("rate", [2, 100_000]), 2),
        (dated("rate", [2, 100_001]), 1),
    ),
    "guess.HIGHEST_UNNAMED_RATE": (
        role,
        {},
        (dated("S_1M,S_1Y", ["11.9,11.9"] * 2), "rates"),
        (dated("S_1M,S_1Y", ["12,12"] * 2), "role"),
    ),
    "samples.LONGEST_TERM_IN_YEARS": (
        EXPIRY,
        {"day_count": "calendar"},
        (BY_TERM(49.6), "2073-09-27"),
        (BY_TERM(50.4), "2024-04-23"),
    ),
    "terms.LONGEST_TERM_IN_DAYS": (count, {}, (BY_TERM(36_499), 1), (BY_TERM(36_500), "refused")),
    "volatilities.HIGHEST_TYPICAL_DECIMAL": (
        VOLATILITY,
        TOLD,
        (BY_LEVEL(1, 3), 3),
        (BY_LEVEL(1, 3.1), 0.031),
    ),
    "volatilities.HIGHEST_RATIO": (
        STRIKE,
        TOLD,
        (BY_LEVEL(5, 0.2), 500),
        (BY_LEVEL(5.1, 0.2), 5.1),
    ),
    "series.HIGHEST_DECIMAL_VOLATILITY": (
        first("volatility_index", "volatility"),
        {},
        (dated("VIX", [2]), 2),
        (dated("VIX", [2.5]), 0.025),
    ),
    "roles.HIGHEST_INDEX": (
        role,
        {},
        (f"VIX\n{dated('close', [249])}", "volatility"),
        (f"VIX\n{dated('close', [250])}", "underlying"),
    ),
    "roles.LOWEST_USUAL": (
        role,
        {},
        (swinging(7.9, 0.05), "underlying"),
        (swinging(8.1, 0.05), "role"),
    ),
    "roles.HIGHEST_USUAL": (
        role,
        {},
        (swinging(59, 0.05), "role"),
        (swinging(61, 0.05), "underlying"),
    ),
    "roles.LEAST_DAILY_MOVE": (
        role,
        {},
        (swinging(20, 0.019), "underlying"),
        (swinging(20, 0.021), "role"),
    ),
    "roles.FEWEST_DAYS": (
        role,
        {},
        (swinging(20, 0.05, 9), "underlying"),
        (swinging(20, 0.05), "role"),
    ),
    "evidence.SEVERAL": (
        count,
        {},
        (dated("close", [1, 2]) + "2024-03-04,3\n", 2),
        (dated("close", [1, 2, 3]) + "2024-03-04,4\n2024-03-05,5\n", "refused"),
    ),
    "units.CHEAPEST_COIN": (CLOSE, {}, (in_coin(20, 0.25), 0.25), (in_coin(21, 0.25), 5.25)),
    "units.LEAST_OF_INTRINSIC": (
        CLOSE,
        {},
        (in_coin(1000, 0.099), 0.099),
        (in_coin(1000, 0.101), 101),
    ),
    "units.DEAREST_IN_COIN": (CLOSE, {}, (in_coin(1000, 1.09), 1090), (in_coin(1000, 1.11), 1.11)),
    "units.IN_THE_MONEY": (
        CLOSE,
        {},
        (in_coin(1000, 0.05, 0.979), 50),
        (in_coin(1000, 0.05, 0.981), 0.05),
    ),
    "units.FLATTEST_PARITY": (
        STRIKE,
        {"accept_reading": True},
        (in_cents(0.59), 6000),
        (in_cents(0.61), 60),
    ),
    "units.STEEPEST_PARITY": (
        STRIKE,
        {"accept_reading": True},
        (in_cents(1.19), 60),
        (in_cents(1.21), 6000),
    ),
    "evidence.NEAR": (STRIKE, {}, (in_coin(10, 1, 149), 14.9), (in_coin(10, 1, 151), 1510)),
    "units.VENDORS_STEP": (
        STRIKE,
        {},
        (optionmetrics(500, 750, 1000, 1010, 1020), 0.5),
        (optionmetrics(500, 750, 1005, 1010, 1020), 500),
    ),
    "units.HIGHEST_PLAIN_STRIKE": (
        STRIKE,
        {},
        (optionmetrics(29_990), 29_990),
        (optionmetrics(30_010), 30.01),
    ),
    "dating.FEWEST_WEEKDAYS": (count, {}, (counted_back(9), "date"), (counted_back(10), 10)),
    "mends.MOST_TYPE_CODES": (count, {}, (type_codes(6), 14), (type_codes(7), "refused")),
    "matrix.WIDEST_STRIKES": (
        count,
        {"expiry": "2024-04-19"},
        (dated("100,200,510", ["90,9,1"]), 3),
        (dated("100,200,530", ["90,9,1"]), "refused"),
    ),
    "matrix.WIDEST_SMILE": (
        count,
        {"expiry": "2024-04-19"},
        (dated("90,100,110", ["5.9,4,2"]), "values"),
        (dated("90,100,110", ["6.1,4,2"]), 3),
    ),
    "matrix.LONGEST_DAILY_STEP": (
        count,
        {"date": "2024-03-01"},
        (down_the_side(4), "expiry"),
        (down_the_side(5), 9),
    ),
    "matrix.FEWEST_DAYS": (
        count,
        {"date": "2024-03-01"},
        (along_the_top(3), 9),
        (along_the_top(4), "expiry"),
    ),
    "units.MOST_OF_THE_SPOT": (
        CLOSE,
        {},
        (in_coin(100, 0.79, 0.95), 79),
        (in_coin(100, 0.8, 0.95), 0.8),
    ),
    "units.FARTHEST_STRIKES": (
        CLOSE,
        {},
        (in_coin(100, 0.7, 0.34), 70),
        (in_coin(100, 0.7, 0.33), 0.7),
    ),
    "units.MOST_SYMBOLS": (
        lambda market: market.sources[0].warnings[0][:3],
        {"symbol": "S0"},
        (in_cents(1, 20), "The"),
        (in_cents(1, 21), "Its"),
    ),
    "dating.DAYS_APART": (EXPIRY, {}, (OF_APRIL(45), "2024-04-17"), (OF_APRIL(46), "2024-04-19")),
    "search.SHORTEST_TERM": (
        count,
        {},
        (BESIDE("2024-03-08"), "expiry"),
        (BESIDE("2024-03-09"), 1),
    ),
    "series.SESSIONS": (count, {}, (futures(2), 1), (futures(3), "refused")),
    "sheets.ROWS_A_DAY": (role, {}, (coded_history(3), "series"), (coded_history(4), "quotes")),
    "mends.MOST_SERIES": (
        lambda market: market.quotes["root"].nunique(),
        {},
        (sizes(4), 4),
        (sizes(5), 1),
    ),
    "shapes.ROOM_BELOW_A_HEADING": (count, ALL_TOLD, (headed(2), 2), (headed(3), "refused")),
    "terms.PART_OF_A_DAY": (EXPIRY, {}, (late(10.049), "2024-03-14"), (late(10.051), "2024-03-15")),
    "terms.SHORTEST_IN_MONTHS": (
        lambda market: any("months or weeks" in each for each in market.sources[0].warnings),
        {},
        (in_terms(0.19, 1.37, 2.93), False),
        (in_terms(0.21, 1.37, 2.93), True),
    ),
    "zones.HOURS_BEFORE_THE_CLOSE": (
        LATEST,
        {},
        (timed("11:55", "21:00"), 21),
        (timed("12:05", "21:00"), 16),
    ),
    "zones.HOURS_AFTER_THE_CLOSE": (
        LATEST,
        {},
        (timed("15:00", "21:27"), 16),
        (timed("15:00", "21:33"), 21),
    ),
    "zones.LONGEST_DOWNLOAD": (
        LATEST,
        {},
        (timed("20:05", "21:00"), 21),
        (timed("20:00", "21:00"), 16),
    ),
    "zones.FEWEST_IN_UTC_HOURS": (
        LATEST,
        {},
        *(
            (timed("06:00", *(f"20:{10 + i}" for i in range(n))), h)
            for n, h in ((18, 20), (19, 15))
        ),
    ),
    "head.LOWEST_HEADER_ROW": (
        count,
        {},
        *(
            ("A title,,,,\n" * n + table(QUOTE, "2024-03-04,2024-04-19,100,C,5"), read)
            for n, read in ((99, 1), (100, "refused"))
        ),
    ),
    "head.LOWEST_MATRIX_HEADER": (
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


@pytest.mark.parametrize(("spot", "is_taken"), [(66, False), (67, True), (149, True), (151, False)])
def test_a_spot_lies_near_the_strikes(write, spot, is_taken):
    market = load_market(write(quotes().assign(spot_eod=spot).to_csv(index=False)))
    assert market.quotes["underlying"].notna().all() == is_taken
