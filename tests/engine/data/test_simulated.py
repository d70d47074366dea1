import numpy as np
import pandas as pd

from engine.data.simulated import sample_market
from engine.sample.rules import Pricing
from engine.sample.valuation import value_quotes


def test_it_is_seeded_and_says_that_it_is_simulated():
    market = sample_market()
    pd.testing.assert_frame_equal(market.quotes, sample_market.__wrapped__().quotes)
    assert all("simulated" in name for name in [market.name, *(s.name for s in market.sources)])


def test_it_has_spreads_ticks_and_volumes():
    quotes = sample_market().quotes
    assert not (quotes["bid"] >= quotes["ask"]).any()
    ticks = quotes[["bid", "ask", "close", "settlement"]].stack().dropna() / 0.1
    assert np.allclose(ticks, ticks.round())
    assert (quotes["close"].isna() == (quotes["volume"] == 0)).all()


def test_its_quotes_dividends_and_futures_tell_one_story():
    forwards = {
        kind: value_quotes(sample_market(), Pricing(forward=kind)).quotes["forward"]
        for kind in ("carry", "futures", "parity", "spot")
    }
    assert (forwards["futures"] - forwards["carry"]).abs().max() <= 0.0501
    assert (forwards["parity"] - forwards["carry"]).abs().max() < 2
    assert (forwards["spot"] > forwards["carry"]).any()  # a dividend outweighs the interest


def test_it_has_a_skew():
    quotes = value_quotes(sample_market(), Pricing()).quotes.query("20 <= days <= 90")
    low, high = (
        quotes[quotes["strike"].div(quotes["forward"]).between(a, b)]
        for a, b in [(0.88, 0.92), (1.03, 1.07)]
    )
    assert low["implied_volatility"].mean() > high["implied_volatility"].mean() + 0.02
