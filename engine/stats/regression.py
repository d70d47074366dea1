"""Least-squares regressions, through statsmodels, that say what they had to leave out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from scipy.special import fdtrc, stdtr

from engine.core.arrays import Array, Bools, Floats
from engine.core.errors import NotEnoughDataError
from engine.stats.errors import mean

Errors: TypeAlias = Literal["plain", "newey-west", "clustered"]

INTERCEPT = "Intercept"
LEVEL = 0.05
"""Below this p-value, a finding calls a result significant."""
FEWEST_FOR_NEWEY_WEST = 20
"""On fewer observations its errors are far too small, and no finding should rest on them."""

_NEGLIGIBLE = 1e-9  # of a column's length: what rounding alone could leave of it


@dataclass(frozen=True)
class Coefficient:
    value: float = np.nan
    standard_error: float = np.nan
    t: float = np.nan
    p: float = np.nan

    @classmethod
    def of(cls, value: float, standard_error: float, df: int) -> Self:
        t = value / standard_error if standard_error else np.nan
        return cls(value, standard_error, t, float(2 * stdtr(df, -abs(t))))


@dataclass(frozen=True, eq=False)
class Regression:
    coefficients: Mapping[str, Coefficient]
    """The intercept, and then the regressors that could be used."""
    left_out: Mapping[str, str]
    """The other regressors, each with its reason."""
    used: Bools
    """The observations that had every value."""
    r_squared: float
    adjusted_r_squared: float
    f: float
    """The test that every slope is zero, with the same kind of errors as the t-statistics."""
    durbin_watson: float
    lags: int
    covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Of the coefficients, in their order."""

    @property
    def observations(self) -> int:
        return int(self.used.sum())

    def __getitem__(self, name: str) -> Coefficient:
        """All NaN for a regressor that the regression lacks."""
        return self.coefficients.get(name, Coefficient())

    def wald_p(self, values: Sequence[float]) -> float:
        """The p-value of the F-test that the coefficients, in their order, have these values."""
        gap = np.array([each.value for each in self.coefficients.values()]) - values
        f = gap @ np.linalg.pinv(self.covariance, hermitian=True) @ gap / len(gap)
        return float(fdtrc(len(gap), self.observations - len(gap), f))

    @property
    def omissions(self) -> str:
        """What was left out and why, as sentences; empty if nothing was."""
        sentences = [f"{name} is left out: {reason}." for name, reason in self.left_out.items()]
        if lacking := len(self.used) - self.observations:
            sentences.append(f"Left out for a missing value: {lacking:,} of {len(self.used):,}.")
        return " ".join(sentences)


def newey_west_lags(observations: int) -> int:
    """Newey and West's (1994) rule, ⌊4(n/100)^(2/9)⌋."""
    return int(4 * (observations / 100) ** (2 / 9))


def regress(
    response: Floats,
    regressors: Mapping[str, Floats] | None = None,
    errors: Errors = "plain",
    *,
    lags: int | None = None,
    clusters: Array | None = None,
) -> Regression:
    """Regress on an intercept and the regressors. With none, this tests the response's mean.

    Newey-West errors take the observations in order, with `newey_west_lags` unless `lags` is given.
    Clustered errors need a label for each observation. The p-values are Student's, two-sided.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.stattools import durbin_watson

    used, kept, left_out = _usable(response, regressors or {})
    observed = response[used]
    design = np.column_stack([np.ones(len(observed)), *kept.values()])
    scales = np.abs(design).max(axis=0)  # open interest beside a rate would cost many digits

    options: dict[str, Any] = {}
    if errors == "newey-west":
        lags = min(newey_west_lags(len(observed)) if lags is None else lags, len(observed) - 1)
        options = {"cov_type": "HAC", "cov_kwds": {"maxlags": lags}}
    elif errors == "clustered":
        assert clusters is not None
        labels, groups = np.unique(clusters[used], return_inverse=True)
        if len(labels) <= len(scales):
            raise NotEnoughDataError(f"Needs {len(scales) + 1} or more clusters, not {len(labels)}")
        options = {"cov_type": "cluster", "cov_kwds": {"groups": groups}}

    fit = OLS(observed, design / scales, hasconst=True).fit(use_t=True, **options)
    with np.errstate(divide="ignore", invalid="ignore"):  # an exact fit has no errors to divide by
        figures = np.column_stack([fit.params / scales, fit.bse / scales, fit.tvalues, fit.pvalues])
        return Regression(
            coefficients={
                name: Coefficient(*row)
                for name, row in zip((INTERCEPT, *kept), figures.tolist(), strict=True)
            },
            left_out=left_out,
            used=used,
            r_squared=float(fit.rsquared),
            adjusted_r_squared=float(fit.rsquared_adj),
            f=float(fit.fvalue) if kept else np.nan,
            durbin_watson=float(durbin_watson(fit.resid)),
            lags=lags or 0,
            covariance=fit.cov_params() / np.outer(scales, scales),
        )


def mean_test(values: Floats, lags: int | None = None) -> Coefficient:
    """The mean of a series, with Newey-West errors unless it is too short or never varies."""
    known = values[np.isfinite(values)]
    if (count := len(known)) < 2 or is_constant(known):
        return Coefficient(mean(values))
    # A league makes a hundred of these, and would wait longer for statsmodels than for them all.
    lags = min(newey_west_lags(count) if lags is None else lags, count - 1)
    gaps = known - known.mean()
    products = np.array([gaps[lag:] @ gaps[: count - lag] for lag in range(lags + 1)])
    variance = 2 * products @ (1 - np.arange(lags + 1) / (lags + 1)) - products[0]
    return Coefficient.of(float(known.mean()), float(np.sqrt(variance)) / count, count - 1)


def least_squares_influence(
    response: Floats, regressors: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """The intercept and slopes, and for each a row of what every observation adds to its error."""
    design = np.column_stack([np.ones(len(response)), *regressors])
    scales = np.abs(design).max(axis=0)
    weights = np.linalg.pinv(design / scales) / scales[:, None]
    estimates = weights @ response
    return estimates, weights * (response - design @ estimates)


def best_subset(response: Floats, regressors: Mapping[str, Floats]) -> tuple[str, ...]:
    """The non-empty subset of the usable regressors with the highest adjusted R².

    All are judged on the observations that the full regression uses.
    """
    used, kept, _ = _usable(response, regressors)
    if not kept:
        return ()
    correlation = np.asarray(np.corrcoef([*kept.values(), response[used]]))
    names, best, least = list(kept), [], np.inf
    for size in range(1, len(names) + 1):
        subsets = np.array(list(combinations(range(len(names)), size)))
        with_response = correlation[subsets, -1]
        among = correlation[subsets[:, :, None], subsets[:, None, :]]
        slopes = np.linalg.solve(among, with_response[..., None])[..., 0]
        unexplained = (1 - (slopes * with_response).sum(axis=1)) / (used.sum() - size - 1)
        if unexplained.min() < least:
            best, least = subsets[unexplained.argmin()].tolist(), unexplained.min()
    return tuple(names[i] for i in best)


def f_test(
    restricted_sse: float, restricted_df: int, full_sse: float, full_df: int
) -> tuple[float, float]:
    """F and its p-value for a restricted fit against the full one. NaN if nothing is restricted."""
    restrictions = restricted_df - full_df
    if restrictions < 1 or full_df < 1 or not full_sse > 0:
        return np.nan, np.nan
    f = max(restricted_sse - full_sse, 0) / restrictions / (full_sse / full_df)
    return f, float(fdtrc(restrictions, full_df, f))


def independent_columns(matrix: Floats) -> Bools:
    """The columns that are not combinations of those to their left."""
    # The triangular factor has the same lengths and angles, in far fewer rows.
    columns = np.transpose(np.linalg.qr(matrix, mode="r"))
    basis = np.zeros_like(columns)
    for i, column in enumerate(columns):
        rest = column - (basis @ column) @ basis
        rest -= (basis @ rest) @ basis  # a second pass removes the first one's rounding
        if (length := np.linalg.norm(rest)) > _NEGLIGIBLE * np.linalg.norm(column):
            basis[i] = rest / length
    return np.asarray(basis.any(axis=1))


def _usable(
    response: Floats, regressors: Mapping[str, Floats]
) -> tuple[Bools, dict[str, Floats], dict[str, str]]:
    """The complete observations, the regressors to keep on them, and why the others must go."""
    used = np.isfinite(response)
    left_out = {
        name: "the data lacks it"
        for name, values in regressors.items()
        if not np.isfinite(values[used]).any()
    }
    present = [name for name in regressors if name not in left_out]
    for name in present:
        used &= np.isfinite(regressors[name])
    if (count := int(used.sum())) < len(present) + 2:
        raise NotEnoughDataError(
            f"Needs {len(present) + 2} or more complete observations, and has {count}"
        )
    if is_constant(response[used]):
        raise NotEnoughDataError("What is to be explained does not vary")

    kept = {name: np.asarray(regressors[name][used], float) for name in present}
    independent = independent_columns(np.column_stack([np.ones(count), *kept.values()]))[1:]
    for name in np.array(present, object)[~independent]:
        constant = is_constant(kept.pop(name))
        left_out[name] = "it does not vary" if constant else "the regressors before it determine it"
    return used, kept, left_out


def is_constant(values: Floats) -> bool:
    return bool(np.std(values) <= _NEGLIGIBLE * np.abs(values).max())
