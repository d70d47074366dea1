from dataclasses import replace

import numpy as np
import pytest

from engine.data.market import Market
from engine.models.american import BlackAmerican, RollGeskeWhaley, last_dividend
from engine.models.base import Fit
from engine.pricing import american
from engine.sample.history import Dividends
from tests.builders import TODAY, chain, history_of, known, quoted

DIVIDENDS = Dividends(TODAY + np.array([0, 20, 50, 50, 200]), np.array([9.0, 2.0, 3.0, 1.0, 9.0]))
HISTORY = replace(history_of(), dividends=DIVIDENDS)


def test_the_last_dividend_is_after_today_and_no_later_than_expiry():
    cash, years = last_dividend(chain([100], [10, 20, 49, 60], is_call=True), DIVIDENDS)
    assert cash.tolist() == [0, 2, 2, 4]
    assert years * 365 == pytest.approx([0, 20, 20, 50])


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        (BlackAmerican(), american.black_approximation),
        (RollGeskeWhaley(), american.roll_geske_whaley),
    ],
)
def test_it_recovers_the_volatility_of_american_prices(model, formula):
    calls = chain(range(80, 121, 5), [60], is_call=True)
    prices = formula(100, calls.strike, 60 / 365, 0.02, 0.25, 4, 50 / 365)
    assert (prices > calls.black_price(0.25)).any()
    fit = model.fit(known(quoted(calls, prices), HISTORY))
    assert fit["sigma"] == pytest.approx(0.25)
    assert model.price(fit, calls, HISTORY) == pytest.approx(prices, abs=1e-6)


def test_puts_are_european():
    puts = chain([90, 110], [60], is_call=False)
    prices = RollGeskeWhaley().price(Fit.of({"sigma": 0.3}), puts, HISTORY)
    assert prices == pytest.approx(puts.black_price(0.3))


def test_without_cash_dividends_it_steps_aside():
    assert "cash dividends" in RollGeskeWhaley().missing_input(Market())
