import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from statsmodels.tsa.statespace.sarimax import SARIMAX

from engine.stats.berkowitz import berkowitz_test
from tests.builders import market_of
from tests.daily_markets import RATE, daily_market, run_preset
from tests.implied_markets import expiry

STRIKES = np.arange(50.0, 140.5, 0.5)
CHANCES = ["fall_20", "fall_10", "rise_10", "rise_20"]
RETURNS = np.linspace(-1.5, 0.7, 2201)


def heston_masses(days, v0=0.02, kappa=3, theta=0.04, sigma=0.6, rho=-0.7):
    """The chance of each of `RETURNS`, by plain inversion of the characteristic function."""
    u, years = np.arange(0.5, 600), days / 365
    xi = kappa - 1j * rho * sigma * u
    d = np.sqrt(xi**2 + sigma**2 * (u**2 + 1j * u))
    g, decay = (xi - d) / (xi + d), np.exp(-d * years)
    drift = kappa * theta * ((xi - d) * years - 2 * np.log((1 - g * decay) / (1 - g)))
    transform = np.exp((drift + v0 * (xi - d) * (1 - decay) / (1 - g * decay)) / sigma**2)
    return (np.exp(-1j * np.outer(RETURNS, u)) @ transform).real / np.pi * 0.001


def heston_expiry(days):
    quotes = expiry(days, strikes=STRIKES)
    gap = 100 * np.exp(RETURNS) - quotes["strike"].to_numpy()[:, None]
    payoffs = np.maximum(np.where(quotes["is_call"].to_numpy()[:, None], gap, -gap), 0)
    return quotes.assign(close=(payoffs @ heston_masses(days)).round(6))


def moments(*expiries):
    market = market_of(pd.concat(expiries), rates={"date": ["2000-01-01"], "rate": [0.0]})
    return run_preset("surface", market, only="densities").table("Moments").to_frame().iloc[0]


@pytest.mark.parametrize(("expiries", "error"), [([30], 0.002), ([23, 37], 0.02), ([16, 44], 0.06)])
def test_hestons_moments_and_tails(expiries, error):
    row, below = moments(*map(heston_expiry, expiries)), np.cumsum(heston_masses(30))
    variance = 0.04 - 0.02 * (1 - np.exp(-3 * 30 / 365)) / (3 * 30 / 365)
    expected = [np.sqrt(variance), -1.091, 5.165]
    assert row[["volatility", "skewness", "kurtosis"]].tolist() == pytest.approx(
        expected, rel=error
    )
    chances = np.interp(np.log([0.8, 0.9, 1.1, 1.2]), RETURNS + 0.0005, below)
    assert row[CHANCES].tolist() == pytest.approx(np.abs(chances - [0, 0, 1, 1]), abs=0.001)


def test_what_the_strikes_do_not_reach_is_left_empty():
    row = moments(expiry(30, 0.3, np.arange(88.0, 112)))
    assert row[CHANCES].notna().tolist() == [False, True, True, False]
    row = moments(expiry(30, 0.3, np.arange(93.0, 108)))
    assert row["volatility"] == pytest.approx(0.3)
    assert row[["skewness", "kurtosis", *CHANCES]].isna().all()


def outcomes(implied):
    market = daily_market(70, implied, cycle=5)
    study = run_preset("surface", market, "analyses.surface.tenors=[7]", "filters.min_days=1")
    return market, study


def test_scores_are_those_of_the_lognormal_on_dates_that_do_not_overlap():
    market, results = outcomes(0.2)
    rows, years = results.table("Moments").to_frame(), 7 / 365
    drift, deviation = (RATE - 0.02) * years, 0.2 * np.sqrt(years)
    assert rows["fall_10"].to_numpy() == pytest.approx(
        ndtr((np.log(0.9) - drift) / deviation), abs=1e-5
    )
    scores, free = [], rows["date"].iloc[0]
    for date in rows["date"]:
        if date >= free and (end := date + pd.Timedelta(days=7)) in market.closes:
            scores.append((np.log(market.closes[end] / market.closes[date]) - drift) / deviation)
            free = end
    table = results.table("Densities against what followed")
    assert table["Outcomes"][0] == len(scores)
    assert table["LR"][0] == pytest.approx(berkowitz_test(np.array(scores)).ratio, abs=0.01)
    assert "does not reject" in results.verdict[-1]


def test_a_premium_fails_the_test_and_the_verdict_says_that_it_can():
    verdict = outcomes(0.5)[1].verdict[-1]
    assert "test rejects" in verdict
    assert "a risk premium alone can fail" in verdict


def test_berkowitzs_ratio_is_that_of_statsmodels():
    scores = 0.3 + np.convolve(np.random.default_rng(0).normal(size=41), [1, 0.5], "valid")
    fit = SARIMAX(scores, order=(1, 0, 0), trend="c").fit(disp=False)
    null = -(scores @ scores + 40 * np.log(2 * np.pi)) / 2
    assert berkowitz_test(scores).ratio == pytest.approx(2 * (fit.llf - null), abs=1e-3)
