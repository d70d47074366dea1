"""A million implied volatilities beside lbriv, each on one thread."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Measured, speed_up, timed
from engine.pricing import black
from engine.pricing.implied import implied_volatility

COUNT, FORWARD, RATE = 1_000_000, 100.0, 0.03


def run() -> Iterator[Measured]:
    from lbriv import vectorized_implied_vol_strikes

    random = np.random.default_rng(0)
    ranges = (60, 150), (0.01, 2), (0.08, 0.8)
    strike, years, volatility = (random.uniform(low, high, COUNT) for low, high in ranges)
    forward, rate = np.full(COUNT, FORWARD), np.full(COUNT, RATE)
    is_call = random.random(COUNT) < 0.5
    discount = np.exp(-rate * years)
    price = black.price(forward, strike, years, discount, volatility, is_call)

    ours, found = timed(
        lambda: implied_volatility(price, forward, strike, years, discount, is_call), 7
    )
    # The peer takes calls and puts apart, undiscounted, and gives σ√T. None of that is timed.
    sides = [(rows, (price / discount)[rows], strike[rows]) for rows in (is_call, ~is_call)]
    peer, deviations = timed(
        lambda: [
            vectorized_implied_vol_strikes(prices, FORWARD, strikes, q=sign)
            for (_, prices, strikes), sign in zip(sides, (1, -1), strict=True)
        ],
        7,
    )
    theirs = np.empty(COUNT)
    for (rows, *_), deviation in zip(sides, deviations, strict=True):
        theirs[rows] = deviation / np.sqrt(years[rows])
    # Below this vega, the rounding of the price alone moves the volatility by about 1e-10.
    is_telling = black.vega(forward, strike, years, discount, volatility) > 1e-5 * FORWARD
    error = max(np.abs(found - other)[is_telling].max() for other in (volatility, theirs))
    agreement = (
        f"within {error:.0e} of it and of the truth on the {is_telling.mean():.1%} with vega"
    )
    yield speed_up(
        "A million implied volatilities", ours, "lbriv", peer, 5, agreement, error < 1e-10
    )
