import numpy as np
import pandas as pd
import pytest

from engine import load_study, run_study
from engine.pricing import black
from tests.builders import market_of

DATES = pd.bdate_range("2020-11-02", periods=80)


@pytest.fixture(scope="module")
def market():
    """Calls whose implied index follows yesterday's return, in percent, with a slope of 0.002."""
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 1, 80)
    closes = 100 * np.exp(returns.cumsum() / 100)
    gaps = 0.001 + 0.002 * np.roll(returns, 1) + rng.normal(0, 1e-5, 80)
    day, strike = np.repeat(range(80), 5), np.tile([100, 103, 106, 109, 112], 80)
    strike = (strike * closes[day] / 100).round()
    days = 30 + day % 7
    quotes = {
        "date": DATES[day],
        "expiry": DATES[day] + pd.to_timedelta(days, "D"),
        "strike": strike,
        "close": black.price((closes * (1 + gaps))[day], strike, days / 365, 1, 0.3, True),
        "volume": rng.integers(1, 99, 400),
    }
    return market_of(quotes, history={"date": DATES, "close": closes})


def test_the_regression_finds_what_drives_the_gap_and_names_what_the_data_lacks(market):
    results = run_study(market, load_study("implied-index"))
    for period in ("", ", 2020", ", 2021"):
        table = results.table(f"Implied index gap regression{period}")
        row = table["Term"].tolist().index("Return, lag 1")
        assert table["Calls"][row] == pytest.approx(0.002, rel=0.01)
        assert table["Calls, best subset"][row] == pytest.approx(0.002, rel=0.01)
        assert table["Calls, best subset"][-1] >= table["Calls"][-1] > 0.999
    remark = results.table("Implied index gap regression").notes[-1]
    assert remark.startswith("Calls: 77 days and 3 lags. Open interest is left out")
    assert "Number of quotes is left out: it does not vary" in remark
    assert "3 of 80" in remark


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"models": [{"id": "bs"}]}, "Needs the model 'unrestricted'"),
        ({"schedule": {"kind": "in-sample", "window": "month"}}, "Needs a fit for each day"),
    ],
)
def test_a_study_without_daily_gaps_says_why(market, change, reason):
    results = run_study(market, load_study("implied-index").replace(**change))
    assert reason in results.table("Implied index gap").unavailable
    assert results.table("Errors on moneyness and days").rows
