"""A million implied volatilities beside pyvolr, each on one thread."""

import os
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Measured, speed_up, timed
from engine.pricing import black
from engine.pricing.implied import implied_volatility

COUNT, FORWARD, RATE = 1_000_000, 100.0, 0.03


def run() -> Iterator[Measured]:
    os.environ["RAYON_NUM_THREADS"] = "1"
    from pyvolr import black76

    random = np.random.default_rng(0)
    ranges = (60, 150), (0.01, 2), (0.08, 0.8)
    strike, years, volatility = (random.uniform(low, high, COUNT) for low, high in ranges)
    forward, rate = np.full(COUNT, FORWARD), np.full(COUNT, RATE)
    is_call = random.random(COUNT) < 0.5
    flags = np.where(is_call, 1, -1).astype(np.int8)
    discount = np.exp(-rate * years)
    price = black.price(forward, strike, years, discount, volatility, is_call)

    ours, found = timed(
        lambda: implied_volatility(price, forward, strike, years, np.exp(-rate * years), is_call), 7
    )
    peer, theirs = timed(
        lambda: black76.implied_vol(price, flags, forward, strike, years, rate, on_error="ignore"),
        7,
    )
    # Below this vega, the rounding of the price alone moves the volatility by about 1e-10.
    is_telling = black.vega(forward, strike, years, discount, volatility) > 1e-5 * FORWARD
    error = max(np.abs(found - other)[is_telling].max() for other in (volatility, theirs))
    agreement = (
        f"within {error:.0e} of it and of the truth on the {is_telling.mean():.1%} with vega"
    )
    yield speed_up(
        "A million implied volatilities", ours, "pyvolr", peer, 1, agreement, error < 1e-10
    )
