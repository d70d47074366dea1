"""The branch-free functions against numpy's, across every range and quadrant."""

import numba
import numpy as np
import pytest
from scipy.special import erfcx, ndtr

from engine.pricing import elementary


@numba.njit
def each(z):
    found = np.empty((5, len(z)), np.complex128)
    for i in range(len(z)):
        found[0, i], found[1, i] = elementary.exp(z[i]), elementary.log1p(z[i])
        found[2, i], found[3, i] = elementary.root(z[i]), elementary.inverse(z[i])
        found[4, i] = elementary.log(z[i])
    return found


def test_each_function_matches_numpy_to_the_last_digits():
    random = np.random.default_rng(0)
    z = 10 ** random.uniform(-12, 2.8, 20_000) * np.exp(2j * np.pi * random.random(20_000))
    z = z[abs(1 + z) > 0.3]
    modulus = np.log1p(z.real * (2 + z.real) + z.imag**2) / 2
    expected = [np.exp(z), modulus + 1j * np.angle(1 + z), np.sqrt(z), 1 / z]
    assert abs(each(z)[:4] / expected - 1).max() < 5e-15
    assert each(z)[4] == pytest.approx(np.log(z), rel=5e-15, abs=5e-16)


def test_erfcx_matches_scipy_to_the_last_digits():
    x = np.concatenate([np.linspace(0, 10, 2000), np.geomspace(10, 1e8, 200)])
    found = numba.njit(lambda x: np.array([elementary.erfcx(each) for each in x]))(x)
    assert abs(found / erfcx(x) - 1).max() < 2e-15


def test_the_normal_distribution_matches_scipy_far_into_its_tail():
    x = np.array([*np.linspace(-35, 9, 500), -np.inf, np.inf, np.nan])
    found = numba.njit(lambda x: np.array([elementary.normal_cdf(each) for each in x]))(x)
    assert found == pytest.approx(ndtr(x), rel=1e-12, abs=0, nan_ok=True)


def test_exp_vanishes_far_below_keeps_a_long_phase_and_passes_on_nan():
    far, long, missing = each(np.array([-1e5 + 3j, 1e5j, np.nan]))[0]
    assert far == 0
    assert long == pytest.approx(np.exp(1e5j), abs=1e-14)
    assert np.isnan(missing)
