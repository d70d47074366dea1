"""Maximum likelihood for Heston and Nandi's (2000) GARCH process of daily excess returns.

    x = λh + √h·z,   h' = ω + βh + α(z − γ√h)²,   ℓ = −½ Σ(ln h + z²)

The search runs on returns of unit variance, in coordinates that make the constraints a box:
ω, √α, the leverage √α·γ, β as a share of the persistence that the leverage leaves, and λ.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.errors import NotEnoughDataError
from engine.runtime.compiled import helper, kernel
from engine.stats.sqp import Objective, Peak, covariance, maximise

_MOST_LEVERAGE = 1 - 5e-7  # its square is the most persistence
_UPPER = np.array([10, 3, _MOST_LEVERAGE, 1, 1])
_LOWER = np.array([0, 1e-4, -_MOST_LEVERAGE, 0, -1])
_CURVATURE = np.array([20.0, 10.0, 1.0, 20.0, 1.0])  # for each return
_LEVERAGE, _SHARE = 2, 3

# √α, leverage and persistence. A year's returns often have one peak where β carries the
# persistence and another where the leverage does, so the starts spread over both.
_SYMMETRIC = np.array([(0.1, 0, 0.9), (0.02, 0, 0.999), (0.02, 0, 0.1), (0.25, 0, 0.6)])
_ASYMMETRIC = np.array(
    [
        (0.16, 0.2, 0.985),
        (0.16, 0.6, 0.5),
        (0.3, 0.6, 0.985),
        (0.5, 0.7, 0.75),
        (0.08, 0.85, 0.92),
        (0.03, 0.95, 0.985),
        (0.3, 0.99, 0.985),
        (0.3, 0.99, 0.999),
        (0.3, -0.6, 0.92),
        (0.16, -0.95, 0.92),
        (0.02, 0.999, 0.9995),
    ]
)


class Process(NamedTuple):
    omega: float
    alpha: float
    beta: float
    gamma: float
    premium: float
    """λ"""

    @property
    def persistence(self) -> float:
        return self.beta + self.alpha * self.gamma**2

    @property
    def long_run_variance(self) -> float:
        return (self.omega + self.alpha) / (1 - self.persistence)

    def variances(self, excess: Floats, first: float) -> Floats:
        """The variance of each return, and then of the one to come."""
        omega, alpha, beta, gamma, premium = map(float, self)
        found = np.full(len(excess) + 1, first, np.float64)
        _filter(omega, alpha, beta, gamma + premium, np.array(excess), found)
        return found


@dataclass(frozen=True, eq=False)
class Estimate:
    process: Process
    first_variance: float
    log_likelihood: float
    converged: bool
    at_bound: tuple[str, ...]
    """Among omega, alpha, beta, lambda and persistence."""
    _objective: Objective
    _point: Floats
    _free: Bools

    def standard_errors(self) -> Floats:
        """The five standard errors, from the Hessian. A parameter at a bound is held, with NaN."""
        bumps = 1e-7 * np.eye(len(self._point))
        above, below = (
            np.array([_process(self._point + bump, self.first_variance) for bump in side])
            for side in (bumps, -bumps)
        )
        jacobian = (above - below).T / 2e-7
        inverse = covariance(self._objective, self._point, self._free)
        errors = np.sqrt(np.diag(jacobian @ inverse @ jacobian.T))
        names = ("omega", "alpha", "beta", "gamma", "lambda")
        return np.where(np.isin(names, self.at_bound) | (errors == 0), np.nan, errors)


def estimate(excess: Floats, *, symmetric: bool = False) -> Estimate:
    """The best of several peaks, with h starting at the sample variance. Symmetric holds γ at 0."""
    variance = float(np.var(excess))
    if not variance > 1e-14:
        raise NotEnoughDataError("The returns do not vary")
    scaled = excess / np.sqrt(variance)
    objective = partial(_likelihoods, scaled)

    def search(starts: Floats, zero: int | None = None) -> Peak:
        held = np.arange(len(_LOWER)) == zero
        lower, upper = np.where(held, 0, [_LOWER, _UPPER])
        return maximise(objective, starts, lower, upper, _CURVATURE * len(scaled))

    peak = search(_starts(_SYMMETRIC, scaled.mean()), zero=_LEVERAGE)
    if not symmetric:
        # Starting also from the symmetric peak keeps the likelihood ratio from falling below zero.
        peak = search(np.vstack([peak.point, _starts(_ASYMMETRIC, scaled.mean())]))
    if abs(peak.point[_LEVERAGE]) > 0.99:
        # There β and the leverage are all but one parameter, on a ridge that often ends at β = 0.
        peak = max(search(peak.point[None], zero=_SHARE), peak, key=lambda found: found.value)
    return Estimate(
        _process(peak.point, variance),
        variance,
        peak.value - len(scaled) * float(np.log(variance)) / 2,
        peak.converged,
        _at_bound(peak.point),
        objective,
        peak.point,
        _free(peak.point, symmetric),
    )


def _free(point: Floats, symmetric: bool) -> Bools:
    free = (point != _LOWER) & (point != _UPPER)
    free[_LEVERAGE] &= not symmetric
    free[_SHARE] &= abs(point[_LEVERAGE]) < _MOST_LEVERAGE  # else it is a share of nothing
    return free


def _starts(shapes: Floats, mean: float) -> Floats:
    """From rows of √α, leverage and persistence, each with a long-run variance near 1."""
    root, leverage, persistence = shapes.T
    omega = np.maximum(1 - persistence - root**2, 0)
    share = (persistence - leverage**2) / (1 - leverage**2)
    return np.column_stack([omega, root, leverage, share, np.full(len(root), mean)])


def _process(point: Floats, variance: float) -> Process:
    omega, root, leverage, share, premium = point.tolist()
    deviation = variance**0.5
    return Process(
        omega * variance,
        root**2 * variance,
        share * (_MOST_LEVERAGE**2 - leverage**2),
        leverage / (root * deviation),
        premium / deviation,
    )


def _at_bound(point: Floats) -> tuple[str, ...]:
    omega, root, leverage, _, premium = (point == _LOWER) | (point == _UPPER)
    reached = {
        "omega": omega,
        "alpha": root,
        "beta": leverage or point[_SHARE] == 0,
        "lambda": premium,
        "persistence": leverage or point[_SHARE] == 1,
    }
    return tuple(name for name, bound in reached.items() if bound)


@kernel
def _filter(
    omega: float, alpha: float, beta: float, tilt: float, excess: Floats, variances: Floats
) -> None:
    for day in range(len(excess)):
        h = variances[day]
        shock = excess[day] - tilt * h
        variances[day + 1] = omega + beta * h + alpha * shock * shock / h


# One day waits for the day before, so several points go through the days side by side. They lie in
# one flat array, with lanes for each quantity, so that the compiler can use vector instructions.
_LANES = 8
_OMEGA, _ROOT, _BETA, _TILT, _PREMIUM, _H, _PRODUCT, _TOTAL, _BY = range(0, 9 * _LANES, _LANES)
_ON = _BY + 5 * _LANES
"""`_BY` has the derivatives of h, and `_ON` those of ℓ: by ω, √α, the leverage, β and λ."""


@kernel
def _likelihoods(
    excess: Floats, points: Floats, wanted: Bools, values: Floats, slopes: Floats
) -> None:
    """ℓ and its gradient."""
    lanes, rows = np.empty(_ON + 5 * _LANES), np.empty(len(points), np.int64)
    count = 0
    for row in range(len(points)):
        rows[count] = row
        count += wanted[row]
    for first in range(0, count, _LANES):
        for j in range(len(lanes)):
            lanes[j] = 0.0
        for j in range(_LANES):
            point = points[rows[min(first + j, count - 1)]]
            lanes[_OMEGA + j], lanes[_ROOT + j], lanes[_PREMIUM + j] = point[0], point[1], point[4]
            lanes[_BETA + j] = point[3] * (_MOST_LEVERAGE**2 - point[2] * point[2])
            lanes[_TILT + j] = point[1] * point[4] + point[2]
            lanes[_H + j] = lanes[_PRODUCT + j] = 1.0
        for x in excess:
            _observe(x, lanes)
            _keep_in_range(lanes)
        for j in range(min(_LANES, count - first)):
            row = rows[first + j]
            leverage, share, on_beta = points[row, 2], points[row, 3], lanes[_ON + 3 * _LANES + j]
            values[row] = -0.5 * (lanes[_TOTAL + j] + np.log(lanes[_PRODUCT + j]))
            for k in range(5):
                slopes[row, k] = lanes[_ON + k * _LANES + j]
            slopes[row, 2] -= 2 * leverage * share * on_beta
            slopes[row, 3] *= _MOST_LEVERAGE**2 - leverage * leverage


@helper(forceinline=True)
def _observe(x: float, lanes: Floats) -> None:
    """Add one return to ℓ, and carry h and its derivatives on to the next day."""
    for j in range(_LANES):
        h, premium, tilt = lanes[_H + j], lanes[_PREMIUM + j], lanes[_TILT + j]
        root, beta = lanes[_ROOT + j], lanes[_BETA + j]
        inverse, residual = 1 / h, x - premium * h
        lanes[_TOTAL + j] += residual * residual * inverse
        lanes[_PRODUCT + j] *= h  # one logarithm for many days
        on_h = 0.5 * ((x * x * inverse - 1) * inverse - premium * premium)
        shock = root * x - tilt * h
        ratio = shock * inverse
        carried = beta - ratio * (2 * tilt + ratio)
        _carry(lanes, j, on_h, 0.0, carried, 1.0)
        _carry(lanes, _LANES + j, on_h, 0.0, carried, 2 * ratio * residual)
        _carry(lanes, 2 * _LANES + j, on_h, 0.0, carried, -2 * shock)
        _carry(lanes, 3 * _LANES + j, on_h, 0.0, carried, h)
        _carry(lanes, 4 * _LANES + j, on_h, residual, carried, -2 * shock * root)
        lanes[_H + j] = lanes[_OMEGA + j] + beta * h + shock * ratio


@helper(forceinline=True)
def _keep_in_range(lanes: Floats) -> None:
    are_inside = True
    for j in range(_LANES):
        are_inside &= (lanes[_PRODUCT + j] > 1e-100) & (lanes[_PRODUCT + j] < 1e100)
    for j in range(0 if are_inside else _LANES):
        if not 1e-100 < lanes[_PRODUCT + j] < 1e100:
            lanes[_TOTAL + j] += np.log(lanes[_PRODUCT + j])
            lanes[_PRODUCT + j] = 1.0


@helper(forceinline=True)
def _carry(
    lanes: Floats, place: int, on_h: float, direct: float, carried: float, added: float
) -> None:
    lanes[_ON + place] += on_h * lanes[_BY + place] + direct
    lanes[_BY + place] = carried * lanes[_BY + place] + added
