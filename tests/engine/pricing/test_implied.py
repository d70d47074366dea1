import numpy as np
import pytest
from scipy.optimize import brentq

from engine.pricing import black
from engine.pricing.implied import REASONS, implied_volatility, why_missing


def plain_twin(price, *terms, is_call):
    return brentq(lambda v: black.price(*terms, v, is_call) - price, 1e-6, 20, xtol=1e-14)


def test_it_recovers_volatility_as_closely_as_vega_allows():
    random = np.random.default_rng(2)
    count = 200_000
    strike = 100 * np.exp(random.normal(0, 1, count) * 10 ** random.uniform(-4, 0.3, count))
    years, volatility = 10 ** random.uniform([[-3], [-2]], [[1], [0.6]], (2, count))
    is_call = random.random(count) < 0.5
    terms = 100.0, strike, years, np.exp(-0.03 * years)
    price = black.price(*terms, volatility, is_call)

    error = np.abs(implied_volatility(price, *terms, is_call) - volatility)

    is_telling = black.vega(*terms, volatility) > 1e-5 * np.maximum(strike, 100)
    assert is_telling.mean() > 0.7
    assert error[is_telling].max() < 1e-10


def test_it_agrees_with_a_plain_root_finder():
    for price, strike, is_call in [
        (3.2, 100, True),
        (0.01, 60, False),
        (41.5, 60, True),
        (90, 100, True),
    ]:
        terms = 100.0, strike, 0.5, 0.99
        expected = plain_twin(price, *terms, is_call=is_call)
        assert implied_volatility(price, *terms, is_call) == pytest.approx(expected, abs=1e-11)


def test_a_tiny_price_far_from_the_money_still_gives_its_volatility():
    price = black.price(100.0, 200.0, 0.01, 1.0, 0.25, True)
    assert 0 < price < 1e-160
    assert implied_volatility(price, 100.0, 200.0, 0.01, 1.0, True) == pytest.approx(
        0.25, abs=1e-10
    )


@pytest.mark.parametrize(
    ("price", "years", "reason"),
    [
        (9.0, 1.0, "below intrinsic"),
        (10.0, 1.0, "below intrinsic"),
        (-1.0, 1.0, "below intrinsic"),
        (100.0, 1.0, "above the upper bound"),
        (120.0, 1.0, "above the upper bound"),
        (12.0, 0.0, "expired"),
        (np.nan, 1.0, "no price or forward"),
    ],
)
def test_an_impossible_price_has_a_reason_and_no_volatility(price, years, reason):
    terms = price, 100.0, 90.0, years, 1.0, True
    assert np.isnan(implied_volatility(*terms))
    assert REASONS[why_missing(*terms)] == reason


def test_arguments_broadcast():
    found = implied_volatility([[4.0], [8.0]], 100, [99, 100, 101], 1, 1, True)
    assert found.shape == (2, 3)
    assert (np.diff(found, axis=0) > 0).all()
    assert implied_volatility([], 100, 100, 1, 1, True).shape == (0,)
