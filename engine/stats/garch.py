"""Maximum likelihood for GARCH(1,1) with a constant mean and normal shocks.

    h' = ω + (α + γ·[ε < 0])·ε² + βh + δx

γ is the asymmetry of Glosten, Jagannathan and Runkle (1993), and x is an optional outside
variance. The search runs on returns of unit variance, in coordinates that make the constraints a
box: μ, ω, the mean response α + γ/2, its tilt toward falls, β as a share of the persistence that
the response leaves, and δ.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.errors import NotEnoughDataError
from engine.runtime.compiled import kernel
from engine.stats.sqp import maximise

_LOWER = np.array([-10, 1e-9, 0, -1, 0, 0])
_UPPER = np.array([10.0, 10, 1, 1, 1, 10])
_CURVATURE = np.array([1.0, 20.0, 3.0, 0.05, 20.0, 20.0])  # for each return
_BACKCAST = 0.94 ** np.arange(75)


def _starts(*shapes: tuple[float, float, float, float]) -> Floats:
    """From the response, its tilt, the persistence and δ, with a long-run variance near 1."""
    response, tilt, persistence, delta = np.array(shapes).T
    share = (persistence - response) / (1 - response)
    return np.column_stack([0 * tilt, 1 - persistence - delta, response, tilt, share, delta])


# A year's returns can peak at a long memory, at a short one, or at a variance that only drifts.
_STARTS = _starts((0.06, 0, 0.999, 0), (0.02, 0, 0.99, 0), (0, 0, 0.9, 0), (0.15, 0, 0.3, 0))
_ASYMMETRIC_STARTS = _starts(
    (0.04, 0.9, 0.999, 0), (0.04, 0.9, 0.9, 0), (0.005, 0.9, 0.3, 0), (0.04, -0.9, 0.97, 0)
)
_OUTSIDE_STARTS = _starts((0.03, 0, 0.1, 0.8), (0.03, 0, 0.8, 0.15), (0, 0, 0.95, 0.05))


class Process(NamedTuple):
    mu: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    delta: float

    @property
    def persistence(self) -> float:
        return self.alpha + self.gamma / 2 + self.beta

    def following(self, variance: float, returns: Floats, outside: Floats | float) -> Floats:
        """The variance that follows each return, given that of the first."""
        shocks = returns - self.mu
        news = (self.alpha + self.gamma * (shocks < 0)) * shocks**2
        found = self.omega + news + self.delta * outside
        _accumulate(found, float(self.beta), float(variance))
        return found

    def expected(self, variance: float, count: int, outside: float) -> Floats:
        """The expected variances of the `count` returns that follow the one with `variance`."""
        found = np.full(count, self.omega + self.delta * outside)
        _accumulate(found, float(self.persistence), float(variance))
        return found

    def mean_forecast(self, variance: Floats, steps: Ints, outside: float) -> Floats:
        """The mean of the next `steps` (1 or more) expected variances, the first being given."""
        weights = np.cumsum(self.persistence ** np.arange(steps.max(initial=1)))
        drift = (self.omega + self.delta * outside) * (np.cumsum(weights) - weights)
        return (weights[steps - 1] * variance + drift[steps - 1]) / steps


@dataclass(frozen=True)
class Estimate:
    process: Process
    first_variance: float
    log_likelihood: float
    converged: bool
    at_bound: tuple[str, ...]
    """Among omega, alpha, gamma, beta, delta and persistence."""


def estimate(
    returns: Floats, *, asymmetric: bool = False, outside: Floats | None = None
) -> Estimate:
    """The best of several peaks. `outside[t]` enters the variance of `returns[t]`.

    The recursion starts, as the arch package's does, from a weighted mean of the first squares.
    """
    mean = float(returns.mean())
    squares = (returns - mean) ** 2
    variance = float(squares.mean())
    if not variance > 1e-14:
        raise NotEnoughDataError("The returns do not vary")
    weights, deviation = _BACKCAST[: len(returns)], variance**0.5
    backcast = float(squares[: len(weights)] @ weights / weights.sum())
    given = np.zeros(len(returns)) if outside is None else outside
    objective = partial(
        _likelihoods, (returns - mean) / deviation, given / variance, backcast / variance
    )
    starts, lower, upper = _search(asymmetric, outside is not None)
    peak = maximise(objective, starts, lower, upper, _CURVATURE * len(returns))

    mu, omega, response, tilt, share, delta = peak.point.tolist()
    alpha, beta = response * (1 - tilt), share * (1 - response)
    gamma = 2 * (response - alpha)
    process = Process(mean + mu * deviation, omega * variance, alpha, gamma, beta, delta)
    reached = {
        "omega": omega in (_LOWER[1], _UPPER[1]),
        "alpha": alpha == 0,
        "gamma": asymmetric and (response == 0 or tilt == -1),
        "beta": beta == 0,
        "delta": outside is not None and delta in (0, _UPPER[-1]),
        "persistence": 1 in (response, share),
    }
    return Estimate(
        process,
        process.omega + process.persistence * backcast + delta * float(given[0]),
        peak.value - len(returns) * float(np.log(2 * np.pi * variance)) / 2,
        peak.converged,
        tuple(name for name, bound in reached.items() if bound),
    )


def _search(asymmetric: bool, with_outside: bool) -> tuple[Floats, Floats, Floats]:
    """The starts and the box. A term that the model lacks is held at zero."""
    starts = (
        [_STARTS]
        + ([_ASYMMETRIC_STARTS] if asymmetric else [])
        + ([_OUTSIDE_STARTS] if with_outside else [])
    )
    present = np.array([True, True, True, asymmetric, True, with_outside])
    return np.concatenate(starts), np.where(present, _LOWER, 0), np.where(present, _UPPER, 0)


@kernel
def _accumulate(news: Floats, beta: float, variance: float) -> None:
    for day in range(len(news)):
        news[day] = variance = news[day] + beta * variance


@kernel
def _likelihoods(
    returns: Floats,
    outside: Floats,
    backcast: float,
    points: Floats,
    wanted: Bools,
    values: Floats,
    slopes: Floats,
) -> None:
    """−½ Σ(ln h + ε²/h) and its gradient. `by_x` is the derivative of h by x, carried with h."""
    for row in range(len(points)):
        if not wanted[row]:
            continue
        mu, omega, response = points[row, 0], points[row, 1], points[row, 2]
        tilt, share, delta = points[row, 3], points[row, 4], points[row, 5]
        beta = share * (1 - response)
        h, square, signed, shock_by_mu, product, total = backcast, backcast, 0.0, 0.0, 1.0, 0.0
        by_mu = by_omega = by_square = by_signed = by_beta = by_delta = 0.0
        on_mu = on_omega = on_square = on_signed = on_beta = on_delta = 0.0
        for day in range(len(returns)):
            by_mu = beta * by_mu + shock_by_mu
            by_omega = beta * by_omega + 1
            by_square = beta * by_square + square
            by_signed = beta * by_signed + signed
            by_beta = beta * by_beta + h
            by_delta = beta * by_delta + outside[day]
            h = omega + response * (square + tilt * signed) + delta * outside[day] + beta * h
            inverse, shock = 1 / h, returns[day] - mu
            square, signed = shock * shock, -shock * abs(shock)
            shock_by_mu = 2 * response * (tilt * abs(shock) - shock)
            total += square * inverse
            product *= h  # one logarithm for many days
            if not 1e-100 < product < 1e100:
                total, product = total + np.log(product), 1.0
            on_h = 0.5 * (square * inverse - 1) * inverse
            on_mu += on_h * by_mu + shock * inverse
            on_omega += on_h * by_omega
            on_square += on_h * by_square
            on_signed += on_h * by_signed
            on_beta += on_h * by_beta
            on_delta += on_h * by_delta
        values[row] = -0.5 * (total + np.log(product))
        slopes[row, 0], slopes[row, 1] = on_mu, on_omega
        slopes[row, 2] = on_square + tilt * on_signed - share * on_beta
        slopes[row, 3], slopes[row, 4] = response * on_signed, (1 - response) * on_beta
        slopes[row, 5] = on_delta
