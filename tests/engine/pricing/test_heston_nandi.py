import numpy as np
import pytest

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


def test_total_variance_is_twice_the_fall_in_the_expected_log_price():
    steps = np.array([1, 2, 40, 500])
    a, b = coefficients(TAIWAN, np.array([1e-7j]), steps)
    expected = -2 * (a + b * 2e-4).imag.ravel() / 1e-7
    assert TAIWAN.total_variance(2e-4, steps) == pytest.approx(expected, rel=1e-8)
