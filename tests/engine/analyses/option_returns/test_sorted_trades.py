from dataclasses import replace

import numpy as np
import pytest

from engine import load_study, run_study
from engine.analyses.mispricing.signals import sorted_into
from tests.daily_markets import daily_market

TITLE = "Trading the models' errors"


def traded(persistence, spread=0.0):
    """Each strike's price is off by a share that fades at this rate from day to day."""
    market, random = daily_market(70), np.random.default_rng(2)
    quotes = market.quotes
    day, strike = (quotes[name].factorize()[0] for name in ("date", "strike"))
    noise = random.normal(0, 0.05, (day.max() + 1, strike.max() + 1))
    for row in range(1, len(noise)):
        noise[row] = persistence * noise[row - 1] + np.sqrt(1 - persistence**2) * noise[row]
    is_out = quotes["is_call"] == (quotes["strike"] > quotes["underlying"])
    price = quotes["close"] * (1 + is_out * noise[day, strike])
    quotes = quotes.assign(close=price, bid=price * (1 - spread), ask=price * (1 + spread))
    study = load_study("option-returns").with_models(["bs"])
    study = study.replace(pricing=study.pricing.replace(forward="carry"))
    return run_study(replace(market, quotes=quotes), study, workers=1)


def test_noise_that_lasts_a_day_pays_only_at_the_signals_own_price():
    results = traded(persistence=0)
    at_once, later = results.table(TITLE)["t (cheap less dear)"]
    assert at_once > 4 > 2.5 > abs(later)
    assert "above zero for no model" in results.verdict[-1]
    assert "delta-hedged" in results.verdict[0]
    assert (results.first_table.title, results.ranking.title) == ("Delta-hedged gains", "Ranking")


def test_lasting_errors_pay_a_day_later_unless_the_spread_takes_it():
    free, costly = traded(persistence=0.7), traded(persistence=0.7, spread=0.06)
    table = free.table(TITLE)
    spread = table["Gain, group cheap"] - table["Gain, group dear"]
    assert table["Cheap less dear"] == pytest.approx(spread)
    assert "above zero for bs" in free.verdict[-1]
    assert costly.table(TITLE)["Cheap less dear"] == pytest.approx(spread, rel=0.05)
    assert costly.table(TITLE)["After costs"][1] < 0


def test_each_date_is_sorted_apart():
    dates = np.array(["2021-01-04"] * 7 + ["2021-01-05"] * 2, "M8[D]")
    groups = sorted_into(3, np.array([5, 1, np.nan, 2, 6, 3, 4, 9, 8]), dates)
    np.testing.assert_array_equal(groups, [2, 0, np.nan, 0, 2, 1, 1, np.nan, np.nan])
