import numpy as np
import pytest
import QuantLib

from engine.pricing import black


def test_sriplungs_example():
    growth = np.exp(0.01 * 5)
    price = black.price(39 * growth, 30, 5, 1 / growth, np.sqrt(0.0065), True)
    assert price == pytest.approx(10.56, abs=0.005)


def test_prices_and_greeks_match_quantlib():
    random = np.random.default_rng(1)
    for _ in range(200):
        forward, strike = random.uniform(60, 140, 2)
        years, volatility, discount = random.uniform([0.003, 0.03, 0.8], [5, 1.2, 1.02])
        is_call = random.random() < 0.5
        payoff = QuantLib.PlainVanillaPayoff(1 if is_call else -1, strike)
        peer = QuantLib.BlackCalculator(payoff, forward, volatility * np.sqrt(years), discount)
        terms = forward, strike, years, discount, volatility
        ours = (
            black.price(*terms, is_call),
            black.delta(*terms, is_call),
            black.gamma(*terms),
            black.vega(*terms),
            black.theta(*terms, is_call),
        )
        theirs = (
            peer.value(),
            peer.deltaForward(),
            peer.gammaForward(),
            peer.vega(years),
            peer.theta(forward, years),
        )
        assert ours == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize("is_call", [True, False])
def test_the_bounds_are_the_limits_of_no_and_endless_volatility(is_call):
    strikes = np.array([80.0, 100.0, 120.0])
    least, most = black.bounds(100.0, strikes, 0.9, is_call)
    assert black.price(100.0, strikes, 1.0, 0.9, 0.0, is_call) == pytest.approx(least)
    assert black.price(100.0, strikes, 1.0, 0.9, 50.0, is_call) == pytest.approx(most)


def test_a_negative_volatility_has_no_price():
    assert np.isnan(black.price(100.0, 100.0, 1.0, 1.0, -0.2, True))
