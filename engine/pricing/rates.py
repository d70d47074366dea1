"""Published interest rates as continuous ones, on a year of 365 days."""

from typing import Literal, TypeAlias

import numpy as np

from engine.core.arrays import Floats, Numbers

Basis: TypeAlias = Literal["semi-annual", "discount", "money-market"]
"""A bond's yield, a bill's discount from its face value, or simple interest. The last two count
actual days over 360."""


def continuous(rate: Numbers, basis: Basis, days: Numbers = np.nan) -> Floats:
    """`days` is the instrument's term, which a semi-annual yield does not need."""
    if basis == "semi-annual":
        return 2 * np.log1p(np.divide(rate, 2))
    accrued = np.multiply(rate, days) / 360
    growth = -np.log1p(-accrued) if basis == "discount" else np.log1p(accrued)
    return growth * 365 / days
