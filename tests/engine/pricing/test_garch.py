"""The GARCH pricers against reference prices, which were computed apart, and against each other."""

from functools import partial

import numpy as np
import pytest

from engine.models.component import ComponentGarch
from engine.models.hn import HestonNandi
from engine.models.ngarch import NGarch
from engine.pricing import affine, black, component, heston_nandi, simulation
from engine.pricing.simulation import Draws

HN = {"omega": 1e-7, "alpha": 1.5e-6, "beta": 0.76, "gamma": 385.0, "lambda": 2.0}
COMPONENT = component.Process(1.2e-6, 0.99, 2.5e-6, 2.5e-6 * 100, 0.9, 2e-6, 2e-6 * 400, 2.0)
NGARCH = {"omega": 1.5e-6, "alpha": 0.06, "beta": 0.86, "theta": 1.1, "lambda": 0.03}
OF_COMPONENT = dict(zip((p.name for p in ComponentGarch.parameters), COMPONENT, strict=True))


def terms(steps=(21, 63, 126), strikes=(100, 90, 110), day=0):
    steps, strikes, day = np.broadcast_arrays(steps, np.array(strikes, float), day)
    ones = np.ones(len(steps))
    return day, steps, 100 * ones, strikes, ones, strikes >= 100


def prices(model, values, state, options=None):
    return model.pricer(options or terms())([(values, np.atleast_2d(state))])[0]


def heston_nandi_step(state, shocks, k=1.0):
    """The physical recursion, fed with returns from the risk-neutral distribution."""
    (h,), (z,) = state, shocks
    r = np.sqrt(k * h) * z - k * h / 2
    news = (r - (HN["lambda"] + HN["gamma"]) * h) ** 2 / h
    return r, [HN["omega"] + HN["beta"] * h + HN["alpha"] * news]


def component_step(state, shocks):
    """As the paper writes the physical process."""
    (h, q), (z,) = state, shocks
    root = np.sqrt(np.maximum(h, 0))
    own = z - 2.5 * root
    next_q = 1.2e-6 + 0.99 * q + 2.5e-6 * (own**2 - 1 - 200 * root * own)
    next_h = next_q + 0.9 * (h - q) + 2e-6 * (own**2 - 1 - 800 * root * own)
    return root * z - root**2 / 2, [next_h, next_q]


@pytest.mark.parametrize(
    ("k", "reference"), [(1.0, [2.17507, 0.81437, 1.05446]), (1.25, [2.45648, 1.17059, 1.66835])]
)
def test_heston_nandi_with_and_without_the_kernel(k, reference):
    assert prices(HestonNandi(), HN | {"k": k}, 1.5e-4) == pytest.approx(reference, abs=6e-6)
    step = partial(heston_nandi_step, k=k)
    simulated = simulation.Pricer(*terms())(step, np.array([[1.5e-4]]), Draws(16384))
    assert simulated == pytest.approx(reference, abs=0.01)


def test_the_component_model():
    reference = [2.67923, 1.25796, 2.03434]
    assert prices(ComponentGarch(), OF_COMPONENT, [5e-5, 2e-4]) == pytest.approx(
        reference, abs=6e-6
    )
    simulated = simulation.Pricer(*terms())(
        component_step, np.array([[2.5e-4, 2e-4]]), Draws(16384)
    )
    assert simulated == pytest.approx(reference, abs=0.01)


def test_one_component_alone_is_heston_nandi_on_every_date_of_a_panel():
    omega, alpha, beta, gamma, premium = HN.values()
    process = component.Process(
        omega + alpha, beta + alpha * gamma**2, alpha, alpha * gamma, 0, 0, 0, premium
    )
    neutral = heston_nandi.RiskNeutral(omega, alpha, beta, gamma + premium + 0.5)
    steps, strikes = (grid.ravel() for grid in np.meshgrid([1, 5, 60, 500], [70, 98, 100, 130]))
    options, variances = terms(np.tile(steps, 2), np.tile(strikes, 2), np.repeat([0, 1], 16)), 2e-5
    states = np.array([[0, variances], [0, 100 * variances]])
    (found,) = affine.Pricer(*options)([(partial(component.coefficients, process), states)])
    _, _, forward, strike, discount, is_call = terms(steps, strikes)
    due = [
        heston_nandi.price(neutral, h, forward, strike, steps, discount, is_call)
        for h in states[:, 1]
    ]
    assert found == pytest.approx(np.concatenate(due), abs=1e-6)


def test_ngarch_meets_its_reference_within_the_error_that_it_reports():
    found = prices(NGarch(), NGARCH, 1.5e-4)
    errors = simulation.standard_errors(lambda s: prices(NGarch(seed=s), NGARCH, 1.5e-4), 0)
    assert (abs(found - [2.218, 1.141, 1.503]) < 0.002 + 3 * errors).all()
    _, steps, forward, strike, discount, _ = terms()
    assert 0 < (errors / black.vega(forward, strike, steps / 252, discount, 0.2)).max() < 0.001


def test_the_reported_error_is_the_size_of_the_true_one():
    steps, strikes = (grid.ravel() for grid in np.meshgrid([5, 21, 63, 300], [92, 96, 100, 104]))
    options, start = terms(steps, strikes), np.array([[1.5e-4]])

    def price(seed):
        return simulation.Pricer(*options)(heston_nandi_step, start, Draws(1024, seed=seed))

    true = [price(seed) - prices(HestonNandi(), HN, start, options) for seed in (10, 11, 12)]
    reported = simulation.standard_errors(price, 0)
    assert np.sqrt(np.mean(reported**2) / np.mean(np.square(true))) == pytest.approx(1, abs=0.45)


def test_a_panel_is_priced_as_its_dates_are_one_by_one():
    variances, model = np.geomspace(3e-5, 3e-3, 9)[:, None], NGarch(paths=1024)
    panel = terms(np.tile([21, 63, 126], 9), np.tile([100, 90, 110], 9), np.arange(27) // 3)
    alone = np.concatenate([prices(model, NGARCH, h) for h in variances])
    assert prices(model, NGARCH, variances, panel) == pytest.approx(alone, abs=2e-3)


def test_shocks_are_independent_normals_across_days_spans_and_factors():
    shocks = np.array(list(Draws(1024, factors=2).by_day(260)))[[0, 1, 31, 32, 255, 256, 257]]
    assert np.cov(shocks.reshape(14, -1)) == pytest.approx(np.eye(14), abs=0.12)


def test_the_compiled_step_of_ngarch_is_the_plain_one():
    def step(state, shocks):
        (h,), (z,) = state, shocks
        return np.sqrt(h) * z - h / 2, [1.5e-6 + 0.86 * h + 0.06 * h * (z - 1.13) ** 2]

    plain = simulation.Pricer(*terms())(step, np.array([[1.5e-4]]), Draws(1024))
    assert prices(NGarch(paths=1024), NGARCH, 1.5e-4) == pytest.approx(plain, rel=1e-10)
