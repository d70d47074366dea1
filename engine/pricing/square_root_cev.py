"""Cox and Ross's square-root diffusion, dS = μS dt + δ√S dz, in Schroder's (1989) form."""

import numpy as np
from scipy.special import chndtr, exprel, ndtr

from engine.core.arrays import Bools, Floats


def price(
    spot: Floats,
    forward: Floats,
    strike: Floats,
    years: Floats,
    discount: Floats,
    scale: float | Floats,
    is_call: Bools,
    *,
    approximate: bool = False,
) -> Floats:
    """`scale` is δ, and μ is whatever carries the spot to the forward.

    `approximate` puts Sankaran's (1963) normal approximation in place of the chi-square.
    """
    growth = np.log(forward / spot)
    variance = np.square(scale) * years * exprel(growth)
    y, z = 4 * forward / variance, 4 * strike / variance
    if approximate:
        in_shares, in_cash = ndtr(_sankaran(4, y, z)), ndtr(_sankaran(0, y, z))
    else:
        in_shares, in_cash = 1 - chndtr(z, 4, y), chndtr(y, 2, z)
    call = forward * in_shares - strike * in_cash
    # The floor only removes rounding, which would make a worthless option's price negative.
    return discount * np.maximum(np.where(is_call, call, call - forward + strike), 0)


def _sankaran(degrees: int, y: Floats, z: Floats) -> Floats:
    mean, half_variance = degrees + y, degrees + 2 * y
    p = half_variance / mean**2
    h = 1 - 2 * mean * (degrees + 3 * y) / (3 * half_variance**2)
    centre = 1 + h * (h - 1) * p * (1 - (2 - h) * (1 - 3 * h) * p / 2)
    return (centre - (z / mean) ** h) / np.sqrt(2 * h**2 * p * (1 - (1 - h) * (1 - 3 * h) * p))
