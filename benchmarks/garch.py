"""GARCH(1,1) and GJR on rolling windows of 252 TAIEX returns, beside arch."""

from collections.abc import Iterator

import numpy as np
from arch.univariate import arch_model
from arch.univariate.base import ARCHModelResult
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.harness import Measured, speed_up, timed, txo_market
from engine.core.arrays import Floats
from engine.stats.garch import estimate

WINDOW = 252
TO_DECIMALS = WINDOW * np.log(100)  # arch wants returns in percent, which shifts its likelihood


def run() -> Iterator[Measured]:
    returns = np.diff(np.log(txo_market().closes["2001":"2006"].to_numpy()))
    windows = sliding_window_view(returns, WINDOW)[::5]
    yield _rolling("GARCH(1,1)", windows, asymmetric=False)
    yield _rolling("GJR", windows, asymmetric=True)


def _rolling(name: str, windows: Floats, asymmetric: bool) -> Measured:
    ours, fits = timed(lambda: [estimate(window, asymmetric=asymmetric) for window in windows])
    peer, theirs = timed(
        lambda: [
            arch_model(100 * window, o=int(asymmetric)).fit(disp="off", show_warning=False)
            for window in windows
        ]
    )
    gains = np.array([fit.log_likelihood for fit in fits]) - [_feasible(fit) for fit in theirs]
    agreement = (
        f"our log-likelihood less arch's is {gains.min():.1e} at worst, and over 0.01 in "
        f"{np.count_nonzero(gains > 0.01)} windows"
    )
    work = f"Rolling {name}, {len(windows)} windows of {WINDOW} days"
    return speed_up(work, ours, "arch", peer, 10, agreement, bool(gains.min() > -1e-6))


def _feasible(fit: ARCHModelResult) -> float:
    """arch's log-likelihood, once its optimiser's slight oversteps of its bounds are undone."""
    values = fit.params.copy()
    if "gamma[1]" in values:
        values["gamma[1]"] = max(values["gamma[1]"], -values["alpha[1]"])
    persistence = values["alpha[1]"] + values.get("gamma[1]", 0) / 2 + values["beta[1]"]
    values.iloc[2:] /= max(persistence, 1)
    return fit.model.fix(values).loglikelihood + TO_DECIMALS
