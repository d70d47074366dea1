"""The minimum-variance delta with its jump term."""

import numpy as np
import pytest
from scipy.special import k1e

from engine.models.base import Fit
from engine.models.bates import Bates
from engine.models.heston import Heston
from engine.models.kou import Kou
from engine.models.merton import Merton
from engine.models.nig import NormalInverseGaussian
from engine.models.rules import minimum_variance_delta
from engine.models.vg import VarianceGamma
from tests.builders import chain, history_of

HISTORY = history_of()
JUMPS = {"intensity": 0.85, "jump_mean": -0.19, "jump_volatility": 0.09}
HESTON = {"v0": 0.03, "kappa": 2.0, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
KOU = {"sigma": 0.15, "intensity": 3.0, "up_chance": 0.3, "eta_up": 25.0, "eta_down": 10.0}
CLOCK = {"sigma": 0.18, "theta": -0.2, "nu": 0.15}
OPTIONS = chain([85.0, 95.0, 102.0, 110.0], [14, 91], dividend=0.05)


def deltas(model, values, options=OPTIONS):
    fit = Fit.of(values)
    held = model.delta(fit, options, HISTORY)
    return held, model.delta_with_jumps(fit, options, held)


def prices(model, values, factors, options=OPTIONS):
    """A row for each factor by which the underlying moves."""
    many = options[np.tile(np.arange(len(options)), len(factors))]
    moved = many.moved(np.repeat(factors, len(options)))
    return model.price(Fit.of(values), moved, HISTORY).reshape(len(factors), -1)


def normal_jumps(y):
    mean = np.log(0.81) - 0.09**2 / 2
    return 0.85 * np.exp(-((y - mean) ** 2) / (2 * 0.09**2)) / (0.09 * np.sqrt(2 * np.pi))


def exponential_jumps(y):
    return 3 * np.where(y > 0, 0.3 * 25 * np.exp(-25 * abs(y)), 0.7 * 10 * np.exp(-10 * abs(y)))


def gamma_jumps(y, sigma=0.18, theta=-0.2, nu=0.15):
    decay = np.sqrt(theta**2 + 2 * sigma**2 / nu) / sigma**2
    return np.exp(theta * y / sigma**2 - decay * abs(y)) / (nu * abs(y))


def inverse_gaussian_jumps(y, sigma=0.18, theta=-0.2, nu=0.15):
    beta, delta = theta / sigma**2, sigma / np.sqrt(nu)
    alpha = np.sqrt(beta**2 + 1 / (sigma**2 * nu))
    return delta * alpha / np.pi * np.exp(beta * y - alpha * abs(y)) * k1e(alpha * abs(y)) / abs(y)


@pytest.mark.parametrize(
    ("model", "values", "variance", "density"),
    [
        (Merton(), {"sigma": 0.13, **JUMPS}, 0.13**2, normal_jumps),
        (Bates(), HESTON | JUMPS, 0.03, normal_jumps),
        (Kou(), KOU, 0.15**2, exponential_jumps),
        (VarianceGamma(), CLOCK, 0.0, gamma_jumps),
        (NormalInverseGaussian(), CLOCK, 0.0, inverse_gaussian_jumps),
    ],
    ids=lambda each: getattr(each, "id", ""),
)
def test_it_is_the_formula_integrated_over_the_density_of_jumps(model, values, variance, density):
    y = (np.arange(-700, 400) + 0.5) * 0.002
    weights, jumps = density(y) * 0.002, np.expm1(y)
    gains = prices(model, values, np.exp(y)) - prices(model, values, [1.0])
    held, found = deltas(model, values)
    diffusive = held.copy()
    if "v0" in values:
        up, down = (prices(model, values | {"v0": 0.03 + h}, [1.0])[0] for h in (1e-5, -1e-5))
        diffusive += -0.7 * 0.5 * (up - down) / 2e-5 / OPTIONS.spot
    covariance = variance * diffusive + (weights * jumps) @ gains / OPTIONS.spot
    assert found == pytest.approx(covariance / (variance + weights @ jumps**2), abs=1e-4)


def test_mertons_put_against_an_outside_value_and_a_simulation():
    values, put = {"sigma": 0.13, **JUMPS}, chain([95.0], [30], rate=0.0)
    held, found = deltas(Merton(), values, put)
    assert (held[0], found[0]) == pytest.approx((-0.089, -0.520), abs=1e-3)

    random, years, count = np.random.default_rng(1), 0.25 / 365, 2_000_000
    jumps = random.poisson(0.85 * years, count)
    spread = np.sqrt(0.13**2 * years + 0.09**2 * jumps)
    moves = np.exp(jumps * np.log(0.81) - spread**2 / 2 + spread * random.normal(size=count))
    grid = np.linspace(0.3, 1.3, 1001)
    later = np.interp(moves, grid, prices(Merton(), values, grid, put)[:, 0])
    assert np.polyfit(100 * moves, later, 1)[0] == pytest.approx(found[0], abs=0.015)


def test_without_jumps_it_is_the_delta_of_the_diffusion():
    held, found = deltas(Bates(), HESTON | JUMPS | {"intensity": 0.0})
    hestons = minimum_variance_delta(Heston(), Fit.of(HESTON), OPTIONS, HISTORY, held)
    assert found == pytest.approx(hestons, abs=1e-5)
    for model in VarianceGamma(), NormalInverseGaussian():
        held, found = deltas(model, model.black_limit(0.2))
        assert found == pytest.approx(held, abs=1e-5)


def test_where_rises_have_no_variance_it_is_their_limit():
    _, nearly = deltas(Kou(), KOU | {"eta_up": 2.002})
    _, beyond = deltas(Kou(), KOU | {"eta_up": 1.8})
    assert beyond == pytest.approx(nearly, abs=0.02)
