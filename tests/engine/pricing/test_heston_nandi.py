import numpy as np
import pytest

from engine.pricing import black, heston_nandi
from engine.pricing.heston_nandi import RiskNeutral, coefficients

TAIWAN = RiskNeutral(1e-7, 1e-5, 0.948, 38.9 + 0.7 + 0.5)
FOPTIONS = RiskNeutral(2.3e-6, 2.9e-6, 0.85, 184.25)


def plain_coefficients(process, phi, steps):
    omega, alpha, beta, gamma = process
    a = b = np.zeros_like(phi)
    for _ in range(steps):
        a, b = (
            a + b * omega - np.log(1 - 2 * alpha * b) / 2,
            phi * (gamma - 0.5)
            - gamma**2 / 2
            + beta * b
            + (phi - gamma) ** 2 / (2 - 4 * alpha * b),
        )
    return a, b


@pytest.mark.parametrize("process", [TAIWAN, FOPTIONS, RiskNeutral(0, 3e-6, 0, -570)])
@pytest.mark.parametrize("real", [0, 0.5, 1])
def test_kernel_matches_the_published_recursion(process, real):
    powers, steps = real + 1j * np.geomspace(0.1, 1e4, 40), np.array([0, 1, 5, 5, 40, 1260])
    found = np.array(coefficients(process, powers, steps))
    for row, count in enumerate(steps):
        expected = np.array(plain_coefficients(process, powers, count))
        np.testing.assert_allclose(found[:, row], expected, rtol=1e-8, atol=1e-9)


def terms(spot, strikes, steps, rate, is_call=True):
    """Forward, strike, steps, discount and type, for a rate of 252 steps."""
    strikes = np.array(strikes, float)
    steps = np.full(len(strikes), steps)
    discount = np.exp(-rate * steps / 252)
    return spot / discount, strikes, steps, discount, np.full(len(strikes), is_call)


def test_matches_the_example_of_foptions():
    stationary = (FOPTIONS.omega + FOPTIONS.alpha) / (1 - FOPTIONS.persistence)
    options = terms(100, [100, 90], 252, 0.05)
    prices = heston_nandi.price(FOPTIONS, stationary, *options)
    assert prices == pytest.approx([8.99209977, 15.85447252], abs=1e-8)
    delta = heston_nandi.delta(FOPTIONS, stationary, *options) * options[0] / 100
    assert delta[0] == pytest.approx(0.6739534, abs=5e-8)


def test_matches_independent_prices_from_one_day_to_forty_in_one_call():
    options = terms(5000, [4800, 5000, 5200] * 3, np.repeat([40, 1, 5], 3), 0.02)
    expected = [
        [318.814234, 199.976972, 113.974812],
        [200.419489, 28.406974, 0.061135],
        [210.209450, 64.313673, 8.228585],
    ]
    prices = heston_nandi.price(TAIWAN, 2e-4, *options)
    assert prices == pytest.approx(np.ravel(expected), abs=1e-6)


@pytest.mark.parametrize("is_call", [True, False])
def test_one_step_is_black_scholes(is_call):
    options = forward, strike, _, discount, _ = terms(100, [95, 99, 100, 104], 1, 0.03, is_call)
    lognormal = forward, strike, 1.0, discount, np.sqrt(3e-4), is_call
    prices = heston_nandi.price(FOPTIONS, 3e-4, *options)
    assert prices == pytest.approx(black.price(*lognormal), abs=1e-10)
    deltas = heston_nandi.delta(FOPTIONS, 3e-4, *options)
    assert deltas == pytest.approx(black.delta(*lognormal), abs=1e-10)


def test_agrees_with_monte_carlo_of_the_same_process():
    process, first, steps = RiskNeutral(1e-6, 8e-6, 0.6, 210.0), 2e-4, 30
    random = np.random.default_rng(7)
    variance, growth = np.full(200_000, first), 0.0
    for _ in range(steps):
        shock = random.standard_normal(len(variance))
        growth += np.sqrt(variance) * shock - variance / 2
        news = process.alpha * (shock - process.gamma * np.sqrt(variance)) ** 2
        variance = process.omega + process.beta * variance + news
    options = forward, strike, _, discount, _ = terms(100, [85, 95, 100, 108], steps, 0.03, False)
    final = np.exp(growth)[:, None]
    for formula, samples in (
        (heston_nandi.price, discount * np.maximum(strike - forward * final, 0)),
        (heston_nandi.delta, -discount * final * (forward * final < strike)),
    ):
        error = samples.std(axis=0) / np.sqrt(len(samples))
        assert (abs(formula(process, first, *options) - samples.mean(axis=0)) < 3 * error).all()


@pytest.mark.parametrize("process", [TAIWAN, RiskNeutral(5.3e-6, 6.2e-7, 0, 1250.0)])
def test_delta_is_the_slope_of_the_price(process):
    forward, *rest = terms(100, [70, 95, 100, 105, 130] * 3, np.repeat([2, 20, 250], 5), 0.03)
    up, down = (heston_nandi.price(process, 2e-4, forward + bump, *rest) for bump in (1e-3, -1e-3))
    deltas = heston_nandi.delta(process, 2e-4, forward, *rest)
    assert deltas == pytest.approx((up - down) / 2e-3, abs=1e-6)
