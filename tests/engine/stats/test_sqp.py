"""The kernels' plain twin is scipy's optimiser."""

from threading import Event

import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen, rosen_der

from engine.core.errors import CancelledError, FitError
from engine.runtime.progress import cancellable
from engine.stats.sqp import covariance, maximise


def objective(value, slope):
    def fill(points, wanted, values, slopes):
        for row in np.flatnonzero(wanted):
            values[row], slopes[row] = value(points[row]), slope(points[row])

    return fill


def run(function, starts, lower, upper):
    starts, lower, upper = (np.array(each, float) for each in (starts, lower, upper))
    return maximise(function, starts, lower, upper, np.ones(len(lower)))


BANANA = objective(lambda x: -rosen(x), lambda x: -rosen_der(x))


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_scipy_on_least_squares_in_a_box(seed):
    random = np.random.default_rng(seed)
    design, target = random.normal(size=(8, 6)), random.normal(size=8) * 3
    squares = objective(
        lambda x: -np.sum((design @ x - target) ** 2) / 2,
        lambda x: design.T @ (target - design @ x),
    )
    peak = run(squares, np.zeros((1, 6)), [-1] * 6, [1] * 6)
    expected = lsq_linear(design, target, (-1, 1), method="bvls")
    assert peak.converged
    assert peak.value == pytest.approx(-expected.cost, abs=1e-8)
    np.testing.assert_array_equal(abs(peak.point) == 1, expected.active_mask != 0)


def test_follows_a_curved_ridge():
    assert run(BANANA, [[-1.2, 1]], [-5, -5], [5, 5]).point == pytest.approx([1, 1], abs=1e-4)


def test_holds_a_coordinate_whose_bounds_are_equal():
    assert run(BANANA, [[0, 0]], [2, -9], [2, 9]).point == pytest.approx([2, 4])


def test_keeps_the_highest_peak_and_survives_a_bad_start():
    hills = objective(
        lambda x: np.nan if x[0] > 9 else x[0] - 5 * (x[0] ** 2 - 1) ** 2,
        lambda x: 1 - 20 * x * (x**2 - 1),
    )
    assert run(hills, [[-1], [10], [1]], [-20], [20]).point[0] > 1
    with pytest.raises(FitError):
        run(hills, [[10]], [-20], [20])


def test_says_when_it_runs_out_of_steps(monkeypatch):
    monkeypatch.setattr("engine.stats.sqp._ROUNDS", 5)
    assert not run(BANANA, [[-1.2, 1]], [-5, -5], [5, 5]).converged


def test_can_be_cancelled():
    stop = Event()
    stop.set()
    with cancellable(stop), pytest.raises(CancelledError):
        run(BANANA, [[0, 0]], [-5, -5], [5, 5])


def test_covariance_inverts_the_information_of_the_free_coordinates():
    top = np.ones(2)
    both = covariance(BANANA, top, np.array([True, True]))
    np.testing.assert_allclose(both, np.linalg.inv([[802, -400], [-400, 200]]), rtol=1e-6)
    one = covariance(BANANA, top, np.array([False, True]))
    np.testing.assert_allclose(one, [[0, 0], [0, 1 / 200]], rtol=1e-6)
    assert np.isnan(covariance(BANANA, np.array([0.0, 1.0]), np.array([True, True]))).all()
