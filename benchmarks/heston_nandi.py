"""Heston-Nandi prices for a chain of 20 strikes, beside hngoption."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from benchmarks.harness import Measured, SkipError, speed_up, timed
from engine.pricing import heston_nandi

PROCESS = heston_nandi.RiskNeutral(omega=1e-7, alpha=1e-5, beta=0.948, gamma=40.1)
SPOT, DAILY_RATE, VARIANCE = 5000.0, 0.02 / 252, 2e-4
STRIKES = np.linspace(4500, 5500, 20)


def run() -> Iterator[Measured]:
    # hngoption cuts its integral off at 100, which spoils its prices of much shorter options.
    for days in (40, 120):
        yield _chain(days)


def _chain(days: int) -> Measured:
    try:
        from hngoption import HNC
    except ImportError:
        raise SkipError("needs hngoption: pip install hngoption") from None

    omega, alpha, beta, gamma = PROCESS
    steps = np.full(len(STRIKES), days)
    discount = np.exp(-DAILY_RATE * steps)
    terms = SPOT / discount, STRIKES, steps, discount, np.ones(len(STRIKES), bool)
    # A process of its own for each try, since the latest ones' recursions are kept.
    processes = (PROCESS._replace(omega=omega * (1 + 1e-13 * i)) for i in count())
    ours, prices = timed(lambda: heston_nandi.price(next(processes), VARIANCE, *terms), repeats=200)
    peer, expected = timed(
        lambda: [
            HNC(alpha, beta, gamma, omega, -0.5, VARIANCE, SPOT, strike, DAILY_RATE, days, 1)
            for strike in STRIKES.tolist()
        ]
    )
    gap = float(np.abs(prices - expected).max() / SPOT)
    work = f"Heston-Nandi prices, 20 strikes of {days} days"
    agreement = f"prices differ by at most {gap:.1e} of the spot"
    return speed_up(work, ours, "hngoption", peer, 1000, agreement, gap < 1e-7)
