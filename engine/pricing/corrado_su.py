"""Corrado and Su's (1996) Gram-Charlier prices, with the martingale correction.

The correction is Jurczenko, Maillet and Négréa's (2004), and makes the mean equal the forward.
"""

import numpy as np
from scipy.special import ndtr

from engine.core.arrays import Bools, Floats


def price(
    forward: Floats,
    strike: Floats,
    deviation: Floats,
    skewness: float,
    kurtosis: float,
    discount: Floats,
    is_call: Bools,
) -> Floats:
    """The moments are those of the log return over the option's life; a normal's kurtosis is 3."""
    third, fourth = skewness / 6, (kurtosis - 3) / 24
    mean = 1 + deviation**3 * (third + fourth * deviation)
    d = np.log(forward / (strike * mean)) / deviation + deviation / 2
    sign = np.where(is_call, 1.0, -1.0)
    normal = sign * (forward * ndtr(sign * d) - strike * ndtr(sign * (d - deviation)))
    shape = third * (2 * deviation - d) + fourth * (d * d - 3 * deviation * (d - deviation) - 1)
    density = np.exp(-d * d / 2) / np.sqrt(2 * np.pi)
    return discount * (normal + forward * deviation * density * shape / mean)
