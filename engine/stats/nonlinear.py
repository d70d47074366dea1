"""Nonlinear least squares, through scipy, with errors that may follow an AR(1) process."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.runtime.progress import checkpoint
from engine.stats.regression import Coefficient, independent_columns

Curve: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From parameters to the fitted values, and their derivatives with a column for each parameter."""

_SINGULAR = 1e-9
_MOST_STEPS = 400
_OUT_OF_STEPS = 5  # MINPACK's status


@dataclass(frozen=True, eq=False)
class CurveFit:
    values: Floats
    """The curve's parameters, and then those of the autocorrelation."""
    sse: float
    df: int
    """Observations, less the parameters that the data determines."""
    r_squared: float
    durbin_watson: float
    converged: bool
    covariance: Floats
    undetermined: Floats
    """In its columns, the directions in which the parameters can move without changing the fit."""

    def combination(self, weights: Floats) -> Coefficient:
        """A weighted sum of the parameters, with asymptotic errors. NaN if it is undetermined."""
        if np.any(abs(weights @ self.undetermined) > 1e-6 * np.linalg.norm(weights)):
            return Coefficient()
        variance = max(float(weights @ self.covariance @ weights), 0)
        return Coefficient.of(float(weights @ self.values), float(np.sqrt(variance)), self.df)


def fit_curve(
    observed: Floats, curve: Curve, start: Floats, lag_design: Floats | None = None
) -> CurveFit:
    """Minimise Ση², where observed = curve + ε and ε[t] = ρ[t]·ε[t−1] + η[t].

    ρ is `lag_design` times the last parameters. A row of zeros, as the first must be, has no lag.
    Without it the errors are independent. Parameters that add nothing stay at their start.
    """
    lags = np.empty((len(observed), 0)) if lag_design is None else lag_design
    split = len(start) - lags.shape[1]

    def innovations(values: Floats) -> tuple[Floats, Floats]:
        fitted, slopes = curve(values[:split])
        errors = observed - fitted
        if not lags.size:
            return errors, -slopes
        rho, lagged = lags @ values[split:], np.roll(errors, 1)
        by_curve = rho[:, None] * np.roll(slopes, 1, axis=0) - slopes
        return errors - rho * lagged, np.hstack([by_curve, -lagged[:, None] * lags])

    values, converged = _minimise(innovations, start)
    residuals, jacobian = innovations(values)
    inverse, undetermined = _invert(jacobian)
    sse = residuals @ residuals
    df = len(observed) - len(values) + undetermined.shape[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return CurveFit(
            values,
            float(sse),
            df,
            r_squared=float(1 - sse / (len(observed) * observed.var())),
            durbin_watson=float(np.sum(np.diff(residuals) ** 2) / sse),
            converged=converged,
            covariance=inverse * sse / df,
            undetermined=undetermined,
        )


def _minimise(residuals: Curve, start: Floats) -> tuple[Floats, bool]:
    from scipy.optimize import leastsq  # slow to import

    jacobian = residuals(start)[1]
    free = independent_columns(jacobian)
    if not 0 < free.sum() < len(jacobian):
        raise NotEnoughDataError("Needs more observations than parameters")
    values = start.astype(float)
    latest: dict[bytes, Floats] = {}

    def at(point: Floats) -> Floats:
        # scipy asks for the residuals and their derivatives apart, at the same point.
        if point.tobytes() not in latest:
            checkpoint()
            values[free] = point
            latest.clear()
            errors, slopes = residuals(values)
            latest[point.tobytes()] = _condensed(np.column_stack([slopes[:, free], errors]))
        return latest[point.tobytes()]

    with np.errstate(all="ignore"):  # a trial point may overflow, and is then rejected
        values[free], *_, status = leastsq(
            lambda point: at(point)[:, -1].copy(),
            values[free],
            Dfun=lambda point: at(point)[:, :-1].copy(),
            full_output=True,
            maxfev=_MOST_STEPS,
        )
    return values, status != _OUT_OF_STEPS


def _condensed(columns: Floats) -> Floats:
    """A square matrix whose columns have the same inner products.

    Those are all that a Levenberg-Marquardt step uses, and MINPACK is slow on many rows.
    """
    products = columns.T @ columns
    if not np.isfinite(products).all():
        return np.full_like(products, 1e100)
    lengths = np.sqrt(products.diagonal())
    cosines = products / np.maximum(np.outer(lengths, lengths), 1e-300)
    np.fill_diagonal(cosines, 1 + 1e-12)  # keeps it positive definite
    return np.linalg.cholesky(cosines).T * lengths


def _invert(jacobian: Floats) -> tuple[Floats, Floats]:
    """A generalised inverse of JᵀJ, and an orthonormal basis of J's null space."""
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths <= _SINGULAR * lengths.max()] = lengths.max()
    _, sizes, directions = np.linalg.svd(np.linalg.qr(jacobian / lengths, mode="r"))
    rank = int(np.sum(sizes > _SINGULAR * sizes[0]))
    directions = directions.T / lengths[:, None]
    root = directions[:, :rank] / sizes[:rank]
    return root @ root.T, np.linalg.qr(directions[:, rank:]).Q
