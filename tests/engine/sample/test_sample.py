from datetime import date, time

import numpy as np
import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.market import Market
from engine.sample.dates import Span
from engine.sample.rules import Filters, Pricing
from engine.sample.sample import draw_sample
from engine.sample.valuation import value_quotes
from tests.builders import market_of

WHOLE = Span()


def drawn(quotes, span=WHOLE, pricing=None, **filters):
    """Open interest numbers the rows, unless a test needs it for itself."""
    rows = pd.DataFrame(quotes)
    usual = {"close": 3.0, "underlying": 100.0, "open_interest": rows.index}
    market = market_of(rows.assign(**{k: v for k, v in usual.items() if k not in rows}))
    valuation = value_quotes(market, Pricing(**{"forward": "carry"} | (pricing or {})))
    return draw_sample(valuation, Filters(**filters), span)


EXPIRIES = ["2021-06-16", "2021-06-17", "2021-06-25", "2021-07-16", "2021-08-20"]
TIMES = pd.to_timedelta(["13:24:59", "13:25:00", "13:30:00", "13:30:01"])


@pytest.mark.parametrize(
    ("quotes", "filters", "kept"),
    [
        ({"expiry": EXPIRIES}, {}, [1, 2, 3, 4]),
        ({"expiry": EXPIRIES}, {"min_days": 9, "max_days": 30}, [2, 3]),
        ({"expiry": EXPIRIES}, {"min_days": 10, "nearest_expiries": 1}, [3]),
        ({"date": ["2021-06-02", "2021-06-08", "2021-06-10"]}, {"weekday": "wednesday"}, [0, 2]),
        ({"time": TIMES}, {"from_time": time(13, 25), "to_time": time(13, 30)}, [1, 2]),
        ({"strike": [100.0]}, {"from_time": time(13, 25)}, [0]),
        ({"is_call": [True, False]}, {"option_type": "puts"}, [1]),
        ({"close": [np.nan, 3.0]}, {}, [1]),
        ({"volume": [0, 2, 3, np.nan]}, {"min_volume": 3}, [2]),
        ({"time": TIMES[0], "volume": [0.5, 1, 1.5, 2]}, {"min_volume": 3}, [2, 3]),
        ({"time": TIMES[0], "volume": [1, 2, 3]}, {"min_volume": 3}, [2]),
        ({"open_interest": [0, 1, 2]}, {"min_open_interest": 2}, [2]),
        ({"strike": [89.0, 90, 110, 111]}, {"min_moneyness": 0.9, "max_moneyness": 1.1}, [1, 2]),
        ({"strike": [90.0, 110]}, {"moneyness": "S/K", "min_moneyness": 1}, [0]),
        ({"strike": [100.0, 120], "close": [3, 0.1]}, {"min_delta": 0.125}, [0]),
        ({"strike": [100.0, 120], "close": [3, 0.1]}, {"max_delta": 0.125}, [1]),
        (
            {"strike": [99.0, 99, 100, 100], "is_call": [True, False] * 2},
            {"out_of_the_money": True},
            [1, 2],
        ),
        ({"close": [0.4, 0.5]}, {"min_price": 0.5}, [1]),
        ({"close": [0.05, 0.2, 0.25, 3.1]}, {"min_ticks": 5}, [2, 3]),
        ({"bid": [3.0, 3.1], "ask": 3.0}, {}, [0]),
        ({"bid": [3.0, 3.1], "ask": 3.0}, {"drop_crossed": False}, [0, 1]),
        ({"bid": [2.0, 3.0], "ask": 5.0}, {"max_spread": 0.5}, [1]),
        ({"strike": 90.0, "close": [9.9, 10, 50, 101]}, {"within_bounds": True}, [1, 2]),
        ({"strike": 90.0, "close": [9.9, 10, 50, 101]}, {"with_volatility": True}, [2]),
        ({"date": ["2021-06-15"] + ["2021-06-16"] * 2}, {"min_quotes": 2}, [1, 2]),
        ({"is_call": [True, False, False]}, {"min_quotes": 2, "count_by_type": True}, [1, 2]),
    ],
)
def test_each_filter_keeps_what_it_says_and_the_funnel_accounts_for_the_rest(quotes, filters, kept):
    sample = drawn(quotes, **filters)
    assert list(sample.quotes["open_interest"]) == kept
    assert sample.funnel[-1].left == len(kept)
    assert sum(step.removed for step in sample.funnel) == sample.funnel[0].left - len(kept)


def test_a_later_finer_tick_does_not_reach_back():
    quotes = {"date": ["2021-06-15"] * 2 + ["2021-06-16"] * 2, "close": [1.0, 3.0, 1.0, 3.1]}
    assert list(drawn(quotes, min_ticks=2).quotes["open_interest"]) == [1, 2, 3]


def test_earlier_dates_stay_for_fitting_and_later_ones_go():
    day = date(2021, 6, 15)
    sample = drawn({"date": ["2021-06-14", "2021-06-15", "2021-06-16"]}, Span(day, day))
    assert (len(sample.quotes), sample.earlier, sample.funnel[-1].left) == (2, 1, 1)


def test_a_filter_on_a_column_that_the_data_lacks_is_skipped_aloud():
    sample = drawn({"strike": [100.0]}, min_volume=5)
    assert len(sample.quotes) == 1
    assert any("Volume of 5 or more" in warning for warning in sample.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_price": 50}, ["Price ≥ 50", "Widen"]),
        ({"span": Span(date(2030, 1, 1))}, ["2021-06-16", "choose dates"]),
        ({"pricing": {"forward": "futures"}}, ["Has a forward", "--futures"]),
        (
            {"pricing": {"delta_volatility": "realised"}, "min_delta": 0.1},
            ["realised volatility", "--underlying"],
        ),
    ],
)
def test_an_empty_sample_names_the_cause_and_the_remedy(options, words):
    with pytest.raises(InputError) as refusal:
        drawn({"strike": [100.0]}, **options).require_quotes()
    assert all(word in str(refusal.value) for word in words)


@pytest.mark.parametrize(("bid", "is_warned"), [(1.0, True), (4.0, False)])
def test_many_wide_spreads_bring_a_warning(bid, is_warned):
    warnings = drawn({"bid": [bid, 4.0], "ask": 5.0}).warnings
    assert any("50% of the quotes have a spread" in text for text in warnings) == is_warned


def test_a_market_without_quotes_says_so():
    every_filter = Filters(min_ticks=2, nearest_expiries=1, min_quotes=2, weekday="monday")
    sample = draw_sample(value_quotes(Market(), Pricing()), every_filter, WHOLE)
    assert sample.problem.startswith("No option quotes are loaded")
