import numpy as np
import pandas as pd
import pytest

from engine import load_market, run_study
from engine.core.arrays import DAY
from engine.pricing import black
from engine.sample.conventions import Pricing
from engine.sample.valuation import value_quotes
from tests.builders import TODAY, market_of, study_of

CURVE = Pricing(implied_rate="curve")
RATES = {30: 0.055, 90: 0.053, 365: 0.048, 730: 0.04}
STRIKES = np.arange(3400.0, 4601, 50)


def chain(rates=RATES, strikes=STRIKES, noise=0.0, seed=0):
    """On a spot of 4000 that yields 1.5%."""
    days, strike, is_call = (g.ravel() for g in np.meshgrid(list(rates), strikes, [True, False]))
    rate, years = pd.Series(days).map(rates).to_numpy(), days / 365
    forward = 4000 * np.exp((rate - 0.015) * years)
    price = black.price(forward, strike, years, np.exp(-rate * years), 0.3, is_call)
    price += np.random.default_rng(seed).normal(0, noise, len(price))
    columns = {"expiry": TODAY + days * DAY, "strike": strike, "is_call": is_call, "close": price}
    return pd.DataFrame(columns).assign(underlying=4000.0)


def expiries(quotes, pricing=CURVE, **tables):
    return value_quotes(market_of(quotes, **tables), pricing).expiries.set_index("days")


def test_each_expiry_gets_its_own_rate():
    assert expiries(chain())["rate"].to_dict() == pytest.approx(RATES, abs=1e-5)
    assert expiries(chain(), Pricing())["rate"].nunique() == 1


def test_a_loaded_rate_comes_first_and_parity_is_still_shown():
    found = expiries(chain(), rates={"date": ["2021-01-01"], "rate": [0.05]})
    assert set(found["rate"]) == {0.05}
    assert found["parity_rate"].to_dict() == pytest.approx(RATES, abs=1e-5)


def test_smoothing_helps_the_noisy_short_end():
    rates = {7: 0.055, **RATES}
    first = pd.DataFrame(expiries(chain(rates, noise=0.3, seed=s)).loc[7] for s in range(8))
    own, smooth = ((first[name] - 0.055).abs().mean() for name in ("parity_rate", "rate"))
    assert smooth < 0.003 < own / 2


def test_a_stale_pair_does_not_move_the_rate():
    quotes = chain(noise=0.02)
    quotes.loc[(quotes["strike"] == 3400) & quotes["is_call"], "close"] += 40
    assert expiries(quotes)["rate"].to_dict() == pytest.approx(RATES, abs=5e-4)


def test_a_tilted_expiry_does_not_drag_the_curve():
    quotes = pd.concat([chain({30: 0.2}, noise=1.0), chain({180: 0.05, 365: 0.05})])
    assert expiries(quotes)["rate"][30] == pytest.approx(0.05, abs=0.006)


def test_rounded_prices_on_a_perfect_line_do_not_pin_the_rate_down():
    quotes = chain({20: 0.02}, np.arange(3980.0, 4021, 5))
    puts = quotes["close"].where(~quotes["is_call"]).bfill().round(1)
    quotes["close"] = puts + quotes["is_call"] * (4001.1 - quotes["strike"])
    found = expiries(quotes).loc[20]
    assert abs(found["parity_rate"] - 0.02) < 2 * found["parity_error"]
    assert np.isnan(found["smooth_rate"])


def forwards(market):
    return run_study(market, study_of([], ["forwards"], pricing={"implied_rate": "curve"}))


def test_the_table_shows_the_yield_and_the_borrow_cost_that_dividends_leave():
    results = forwards(market_of(chain(), dividends={"date": ["2021-01-01"], "yield": [0.01]}))
    table = results.table("Forwards and rates")
    assert table["Rate"] == pytest.approx(list(RATES.values()), abs=1e-5)
    assert table["Implied dividend yield"] == pytest.approx([0.015] * 4, abs=1e-5)
    assert table["Borrow cost"] == pytest.approx([0.005] * 4, abs=1e-5)


def test_futures_imply_no_dividend_yield():
    quotes = chain().drop(columns="underlying")
    futures = {"date": TODAY, "expiry": quotes["expiry"].unique(), "price": 4020.0}
    table = forwards(market_of(quotes, futures=futures)).table("Forwards and rates")
    assert "Implied dividend yield" not in table.to_frame()


def test_the_curve_of_a_real_chain(data):
    found = value_quotes(load_market(data("world/cboe-2024.csv")), CURVE).expiries
    rates = found.groupby("days")["rate"].first()[[42, 70, 350, 1078]]
    assert rates.tolist() == pytest.approx([0.0565, 0.0553, 0.05, 0.0412], abs=5e-4)
