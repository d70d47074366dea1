import numpy as np
import pytest

from engine.pricing.american import roll_geske_whaley
from tests.simulated_calls import EXPIRIES, analysed, as_market, as_quotes, month_of_calls

EX_DATE = np.datetime64("2021-05-10")
CALLS, _, TAU = month_of_calls(EXPIRIES[:3], days=3)
EX_YEARS = (EX_DATE - CALLS.date).astype(float) / 365
CASH = 4.0 * (TAU > 0)
NET = CALLS.spot - CASH * np.exp(-0.05 * EX_YEARS)
QUOTES = as_quotes(
    CALLS, roll_geske_whaley(NET, CALLS.strike, CALLS.years, 0.05, 0.3, CASH, EX_YEARS)
)


def test_the_exact_treatment_explains_american_prices_and_the_european_one_does_not():
    market = as_market(QUOTES, dividends={"date": [EX_DATE], "cash": [4.0]})
    results = analysed(market, "american-calls", ["bs", "black-american", "rgw"])
    table = results.table("American calls")
    assert table["Quotes"].tolist() == [np.sum(TAU > 0)] * 3
    assert table["Volatility"][2] == pytest.approx(0.3)
    assert table["RMSE"][2] < 1e-6 < 0.1 < table["RMSE"][1] < table["RMSE"][0]
    assert table["Early-exercise premium"][0] == 0 < table["Early-exercise premium"][2]
    assert results.ranking["Model"].tolist() == ["rgw", "black-american", "bs"]


def test_without_dividends_it_says_what_to_load():
    table = analysed(as_market(QUOTES), "american-calls").table("American calls")
    assert "load the dividends" in table.unavailable
