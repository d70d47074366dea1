from threading import Event

import numpy as np
import pytest
from scipy.optimize import least_squares, lsq_linear

from engine.core.errors import CancelledError, FitError, InputError, NotEnoughDataError
from engine.models import calibrator
from engine.models.base import Fit, Parameter
from engine.models.bates import Bates
from engine.models.calibrator import Calibrator
from engine.models.cev import Cev
from engine.models.heston import Heston
from engine.models.loss import error_weights
from engine.models.registry import MODELS
from engine.runtime.progress import cancellable
from tests.builders import chain, known, quoted

PLANE = (Parameter("x", -4.0, 4.0, -1.2), Parameter("y", -4.0, 4.0, 1.0))
TRUTH = {"v0": 0.03, "kappa": 2.5, "theta": 0.06, "sigma": 0.7, "rho": -0.65}


def rosenbrock(values):
    x, y = values
    return np.array([[100 * (y - x * x), x], [-200 * x, 1.0], [100.0, 0.0]])


def in_the_plane(evaluate, parameters=PLANE, fixed=None):
    return Calibrator(parameters, fixed or {}, evaluate, np.array([0.0, 1.0]), np.ones(2))


def two_wells(values):
    """The loss is 0 at x = 1, and has a shallower well near x = −1."""
    x, _ = values
    return np.array([[3 * (x * x - 1), x], [6 * x, 1.0], [0.0, 0.0]])


def heston_quotes(noise=0.0):
    contracts = chain(np.linspace(85, 115, 9), [30, 90, 270])
    prices = Heston().price(Fit.of(TRUTH), contracts, None)
    return quoted(contracts, prices * np.random.default_rng(1).lognormal(0, noise, len(prices)))


def test_follows_a_narrow_curved_valley_to_its_end():
    fit = in_the_plane(rosenbrock).fit([{}])
    assert (fit["x"], fit["y"]) == pytest.approx((1, 1), abs=1e-8)
    assert (fit.converged, fit.at_bound, fit.note) == (True, (), "")


@pytest.mark.parametrize("seed", range(20))
def test_bounded_linear_problems_match_scipy(seed):
    random = np.random.default_rng(seed)
    design, weights = random.normal(size=(12, 5)) + 1, random.uniform(0.5, 2, 12)
    prices, lower = 3 * random.normal(size=12), np.array([0, 0, -0.5, -0.5, -0.5])
    parameters = [Parameter(f"p{i}", low, 0.8, 0.3) for i, low in enumerate(lower)]
    evaluate = lambda values: np.vstack([design @ values, design.T])  # noqa: E731
    fit = Calibrator(parameters, {}, evaluate, prices, weights).fit([{}])
    best = lsq_linear(design * weights[:, None], prices * weights, (lower, 0.8), "bvls")
    assert fit.loss == pytest.approx(2 * best.cost / 12, rel=1e-7)
    assert fit.at_bound == tuple(f"p{i}" for i in np.flatnonzero(best.active_mask))


def test_a_fixed_parameter_stays_and_is_not_marked_as_at_a_bound():
    fit = in_the_plane(rosenbrock, fixed={"x": 0.3}).fit([{"x": 2.0}])
    assert fit["x"] == 0.3
    assert fit["y"] == pytest.approx(0.09, abs=1e-6)
    assert fit.at_bound == ()


def test_the_best_start_wins_and_a_guard_is_followed_only_if_it_beats_them():
    wells = in_the_plane(two_wells)
    assert wells.fit([{"x": -1.5}])["x"] < 0
    assert wells.fit([{"x": -1.5}, {"x": 3.0}])["x"] == pytest.approx(1)
    assert wells.fit([{"x": -1.5}], guards=[{"x": 3.0}])["x"] < 0
    assert wells.fit([{"x": -1.5}], guards=[{"x": 1.1}])["x"] == pytest.approx(1)


def test_running_out_of_trials_is_reported(monkeypatch):
    monkeypatch.setattr(calibrator, "_MOST_TRIALS", 2)
    fit = in_the_plane(rosenbrock).fit([{}])
    assert (fit.converged, fit.note) == (False, "Still improving after 2 trials")


def test_stopping_against_points_with_no_prices_is_not_convergence():
    fit = in_the_plane(lambda values: rosenbrock(values) if values[0] < 0.5 else None).fit([{}])
    assert fit["x"] == pytest.approx(0.5, abs=0.01)
    assert (fit.converged, fit.note) == (False, "Stopped where the model has no prices")


def test_no_prices_anywhere_is_a_failure():
    with pytest.raises(FitError, match="No starting point"):
        in_the_plane(lambda values: rosenbrock(values) * np.nan).fit([{}], [{}])


def test_cancel_takes_hold_before_the_next_trial():
    token, trials = Event(), []

    def evaluate(values):
        trials.append(values)
        token.set()
        return rosenbrock(values)

    with cancellable(token), pytest.raises(CancelledError):
        in_the_plane(evaluate).fit([{}])
    assert len(trials) == 1


@pytest.mark.parametrize("loss", ["price", "relative", "vega"])
def test_each_loss_reaches_the_minimum_that_scipy_finds(loss):
    model, quotes = Heston(loss=loss), heston_quotes(noise=0.03)
    weights = error_weights(quotes, loss)
    best = least_squares(
        lambda values: weights * (model.formula(values, quotes) - quotes.price),
        list(TRUTH.values()),
        x_scale="jac",
        gtol=None,
    )
    fit = model.fit(known(quotes))
    assert fit.loss == pytest.approx(2 * best.cost / len(quotes), rel=1e-6)
    assert model.values(fit) == pytest.approx(best.x, rel=1e-2)


def test_a_model_fits_around_the_parameters_held_fixed():
    right = Heston(fixed={"kappa": 2.5}).fit(known(heston_quotes()))
    assert right.groups[""] == pytest.approx(TRUTH, rel=1e-5)
    wrong = Heston(fixed={"rho": 0.0}).fit(known(heston_quotes(), previous=right))
    assert wrong["rho"] == 0
    assert wrong.loss > 1e-3


def test_with_every_parameter_fixed_one_quote_is_enough():
    fit = Heston(fixed=TRUTH).fit(known(heston_quotes()[:1]))
    assert (fit.groups[""], fit.converged) == (TRUTH, True)


def test_bates_without_jumps_is_heston():
    quotes = heston_quotes(noise=0.03)
    fit = Bates(fixed={"intensity": 0.0}).fit(known(quotes))
    assert fit.loss == pytest.approx(Heston().fit(known(quotes)).loss, rel=1e-6)


def test_fewer_quotes_than_free_parameters_skips_the_day():
    with pytest.raises(NotEnoughDataError, match="Needs 5 or more quotes"):
        Heston().fit(known(heston_quotes()[:4]))


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"lambda": 1}, "Heston has no parameter 'lambda' to hold fixed, only v0, kappa, theta"),
        ({"rho": -1.5}, "'rho' cannot be held at -1.5: it runs from -0.999 to 0.999"),
        ({"rho": float("nan")}, "'rho' cannot be held at nan"),
        ({"rho": "low"}, "Expected `float`"),
    ],
)
def test_a_bad_fixed_parameter_is_refused_with_its_reason(fixed, message):
    with pytest.raises(InputError, match=message):
        MODELS.create("heston", {"fixed": fixed})


def test_cev_keeps_its_local_volatility_function_when_the_spot_moves():
    contracts, model = chain([90.0, 100.0, 110.0], [60]), Cev()
    fit = model.fit(known(quoted(contracts, model.formula(np.array([0.25, -2.0]), contracts))))
    assert fit.groups[""] == pytest.approx({"sigma": 0.25, "beta": -2, "level": 100})
    fallen = contracts.moved(0.9)
    expected = model.formula(np.array([0.25 * 0.9**-3, -2.0]), fallen)
    assert model.price(fit, fallen, None) == pytest.approx(expected)
