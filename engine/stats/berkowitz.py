"""Berkowitz's (2001) test of density forecasts.

An outcome's score is N⁻¹ of the chance that its forecast gave to anything lower. If the forecasts
are right and do not overlap, the scores are independent standard normals.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from engine.core.arrays import Floats

FEWEST_SCORES = 12
"""On fewer, the likelihood ratio is far from its χ² distribution."""

_CORRELATIONS = np.linspace(-0.999, 0.999, 1999)


@dataclass(frozen=True)
class Berkowitz:
    """The AR(1) that fits the scores best, and its likelihood ratios."""

    mean: float = np.nan
    deviation: float = np.nan
    """Of the scores themselves, not of their innovations."""
    correlation: float = np.nan
    ratio: float = np.nan
    """Against a mean of 0, a deviation of 1 and no correlation."""
    p: float = np.nan
    independence_p: float = np.nan
    """Of no correlation alone."""


def berkowitz_test(scores: Floats) -> Berkowitz:
    """By exact maximum likelihood. All NaN for too few scores, or ones that never vary."""
    count = len(scores)
    if count < FEWEST_SCORES or not np.ptp(scores) > 0:
        return Berkowitz()
    # Given the correlation, Prais and Winsten's transform leaves a regression on one column.
    rho = _CORRELATIONS[:, None]
    first = np.sqrt(1 - rho**2)
    whitened = np.hstack([first * scores[0], scores[1:] - rho * scores[:-1]])
    ones = np.hstack([first, np.broadcast_to(1 - rho, (len(rho), count - 1))])
    mean = (whitened * ones).sum(axis=1) / (ones**2).sum(axis=1)
    variance = ((whitened - mean[:, None] * ones) ** 2).mean(axis=1)
    deviance = count * (np.log(variance) + 1) - 2 * np.log(first[:, 0])
    best = int(deviance.argmin())
    ratio = float(scores @ scores - deviance[best])
    independence = max(count * (np.log(scores.var()) + 1) - deviance[best], 0)
    return Berkowitz(
        float(mean[best]),
        float(np.sqrt(variance[best]) / first[best, 0]),
        float(_CORRELATIONS[best]),
        ratio,
        float(chdtrc(3, ratio)),
        float(chdtrc(1, independence)),
    )
