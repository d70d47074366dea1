"""The compiled transforms of Heston and of jumps, against plain forms of the same."""

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine.pricing import heston, jumps
from engine.pricing.jumps import with_jumps

U, YEARS = np.array([0.0, 0.3, 2.0, 9.0, 40.0]), np.array([1 / 365, 0.25, 5.0])
HESTON = [
    (0.04, 1.5, 0.06, 0.5, -0.7),
    (0.01, 0.05, 0.3, 2.5, 0.95),  # κ < ρσ/2, where a careless logarithm leaves its branch
    (0.2, 30.0, 0.01, 4.0, -0.999),
    (0.04, 0.001, 0.09, 0.001, 0.3),
]
JUMPS = (0.7, -0.12, 0.15)


def riccati(values):
    v0, kappa, theta, sigma, rho = values
    power = 0.5 + 1j * U

    def slopes(time, state):
        b = state[len(U) :]
        rise = power * (power - 1) / 2 + (rho * sigma * power - kappa) * b + (sigma * b) ** 2 / 2
        return np.concatenate([kappa * theta * b, rise])

    start = np.zeros(2 * len(U), complex)
    path = solve_ivp(slopes, (0, YEARS[-1]), start, "DOP853", YEARS, rtol=1e-12, atol=1e-13).y
    return np.exp(path[: len(U)] + v0 * path[len(U) :]).T


def bates(values):
    return with_jumps(heston.transform(values[:5], U, YEARS), values[5:], U, YEARS)


@pytest.mark.parametrize("values", HESTON)
def test_heston_solves_its_riccati_equations(values):
    found = heston.transform(np.array(values), U, YEARS)[0]
    assert found == pytest.approx(riccati(values), abs=1e-9)


@pytest.mark.parametrize("values", HESTON)
def test_jumps_inside_hestons_kernel_give_the_same_stack(values):
    values, exponent = np.array(values + JUMPS), jumps.exponent(np.array(JUMPS), U)
    assert heston.with_jumps(values, U, YEARS, exponent) == pytest.approx(bates(values), abs=1e-12)
    alone = heston.with_jumps(values, U, YEARS, exponent, with_slopes=False)
    assert alone == pytest.approx(bates(values)[:1], abs=1e-12)


def test_a_users_kernel_can_call_hestons_transform():
    values = np.array(HESTON[0])
    found = numba.njit(lambda *terms: heston.transform(*terms))(values, U, YEARS)
    assert found == pytest.approx(heston.transform(values, U, YEARS), abs=1e-12)


def test_jumps_multiply_by_a_compensated_compound_poisson_transform():
    intensity, mean, deviation = JUMPS
    power, log_mean = 0.5 + 1j * U, np.log1p(mean) - deviation**2 / 2
    exponent = np.exp(power * log_mean + (power * deviation) ** 2 / 2) - 1 - power * mean
    expected = riccati(HESTON[0]) * np.exp(intensity * np.outer(YEARS, exponent))
    assert bates(np.array(HESTON[0] + JUMPS))[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("values", HESTON)
def test_the_derivatives_match_central_differences(values):
    values = np.array(values + JUMPS)
    for slope, bump in zip(bates(values)[1:], 1e-6 * np.eye(8), strict=True):
        expected = (bates(values + bump)[0] - bates(values - bump)[0]) / 2e-6
        assert slope == pytest.approx(expected, rel=1e-5, abs=2e-6)
