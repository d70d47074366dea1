"""Corrado and Su's (1996) Gram-Charlier prices, with the martingale correction.

The correction is Jurczenko, Maillet and Négréa's (2004), and makes the mean equal the forward.
"""

import math

import numpy as np

from engine.core.arrays import Bools, Floats, as_rows
from engine.pricing.elementary import normal_cdf, real_exp
from engine.runtime.compiled import kernel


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
    terms, shape = as_rows(forward, strike, deviation, skewness, kurtosis, discount, is_call)
    return _price(terms).reshape(shape)


@kernel(fastmath={"contract"})
def _price(terms: Floats) -> Floats:
    prices = np.empty(terms.shape[1])
    for i in range(len(prices)):
        forward, strike, deviation = terms[0, i], terms[1, i], terms[2, i]
        third, fourth, sign = terms[3, i] / 6, (terms[4, i] - 3) / 24, 2 * terms[6, i] - 1
        mean = 1 + deviation**3 * (third + fourth * deviation)
        d = math.log(forward / (strike * mean)) / deviation + deviation / 2
        normal = forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - deviation))
        shape = third * (2 * deviation - d) + fourth * (d * d - 3 * deviation * (d - deviation) - 1)
        density = real_exp(-d * d / 2) / math.sqrt(2 * math.pi)
        prices[i] = terms[5, i] * (sign * normal + forward * deviation * density * shape / mean)
    return prices
