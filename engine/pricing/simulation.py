"""European prices from simulated paths, for a model that can only say what one day does.

The shocks are scrambled Sobol points laid out by a Brownian bridge, and are the same at every call,
so prices are smooth in the parameters. The terminal prices are scaled to average the forward, which
is Duan and Simonato's (1998) martingale correction, so put-call parity holds exactly.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from engine.core.arrays import Array, Bools, Floats, Ints, read_only, runs
from engine.runtime.compiled import kernel
from engine.runtime.progress import checkpoint

Step: TypeAlias = Callable[[Sequence[Floats], Floats], tuple[Floats, Sequence[Floats]]]
"""From each part of the state and a row of shocks for each factor, to a day's log return and the
next state. The last axis runs over the paths."""

REPLICATIONS = 5
"""The sets of other draws from which a price's standard error is measured."""

_SPAN = 256  # days that one Sobol sequence covers
_PILLARS = (0, 32, 64, 128, _SPAN)
_NODES = 5
_SMOOTHING = 0.1  # of the terminal deviation


class Draws(NamedTuple):
    paths: int
    factors: int = 1
    seed: int = 0

    def by_day(self, days: int) -> Iterator[Floats]:
        """Standard normal shocks, with a row for each factor and a column for each path."""
        for first in range(0, days, _SPAN):
            checkpoint()
            for shocks in _span(self, first // _SPAN)[: days - first]:
                yield shocks.astype(float)


class Pricer:
    """Options of one or more dates, each date with its own state.

    Where many dates differ only in a positive variance, each path is simulated from a few values of
    it and interpolated between them, so that a panel costs little more than a day.
    """

    def __init__(
        self,
        day: Ints,
        steps: Ints,
        forward: Floats,
        strike: Floats,
        discount: Floats,
        is_call: Bools,
    ) -> None:
        """`day` is each option's row among the states, and it has 1 or more `steps` to run."""
        self._moneyness, self._scale, self._is_call = strike / forward, discount * forward, is_call
        order = np.argsort(steps, kind="stable")
        self._by_steps = {
            int(steps[rows[0]]): (rows, *np.unique(day[rows], return_inverse=True))
            for rows in (order[run] for run in runs(steps[order]))
        }

    def __call__(self, step: Step, states: Floats, draws: Draws) -> Floats:
        """`states` has a row for each date, and a column for each part of the state."""
        starts, weights = _interpolation(states)
        totals, puts = np.zeros((len(starts), draws.paths)), np.empty(len(self._scale))
        state: Sequence[Floats] = [part[:, None] + totals for part in starts.T]
        for count, shocks in enumerate(draws.by_day(max(self._by_steps, default=0)), 1):
            log_return, state = step(state, shocks)
            totals += log_return
            if count in self._by_steps:
                rows, days, chain = self._by_steps[count]
                ends = np.exp(totals[days] if weights is None else weights[days] @ totals)
                puts[rows] = _puts(ends, chain, self._moneyness[rows])
        return self._scale * np.maximum(puts + self._is_call * (1 - self._moneyness), 0)


def standard_errors(price: Callable[[int], Floats], seed: int) -> Floats:
    """The errors of the prices at this seed, from their spread over other seeds."""
    return np.asarray(np.std([price(seed + 1 + i) for i in range(REPLICATIONS)], axis=0, ddof=1))


def _interpolation(states: Floats) -> tuple[Floats, Floats | None]:
    """The states to simulate from, and each date's weights on them, unless they are its own.

    A path has terms in the variance and in its root, and both are polynomials in the fourth root.
    """
    if len(states) <= _NODES or states.shape[1] != 1 or not 0 < states.min() < states.max():
        return states, None
    roots = states[:, 0] ** 0.25
    middle, half = (roots.max() + roots.min()) / 2, np.ptp(roots) / 2
    nodes = np.polynomial.chebyshev.chebpts1(_NODES)
    weights = np.vander((roots - middle) / half, _NODES) @ np.linalg.inv(np.vander(nodes))
    return (middle + half * nodes[:, None]) ** 4, weights


@lru_cache(maxsize=8)
def _span(draws: Draws, number: int) -> Array:
    """In single precision, which halves what is kept."""
    from scipy.stats import qmc  # slow to import

    paths, factors, seed = draws
    random = np.random.default_rng([seed, number])
    points = qmc.Sobol(_SPAN * factors, seed=random).random_base2(math.ceil(math.log2(paths)))
    if number:  # or a path would be alike in every span
        random.shuffle(points)
    inside = points[:paths].T + 2.0**-31  # Sobol's points are multiples of 2⁻³⁰, zero among them
    return read_only(_bridged(ndtri(inside).reshape(_SPAN, factors, paths)).astype(np.float32))


def _bridged(normals: Floats) -> Floats:
    """Daily shocks whose sums over long stretches come from the first, and most even, normals."""
    levels, unused = np.zeros((_SPAN + 1, *normals.shape[1:])), iter(normals)
    gaps = deque(pairwise(_PILLARS))
    for first, last in gaps:
        levels[last] = levels[first] + math.sqrt(last - first) * next(unused)
    while gaps:
        first, last = gaps.popleft()
        middle, deviation = (first + last) // 2, math.sqrt(last - first) / 2
        levels[middle] = (levels[first] + levels[last]) / 2 + deviation * next(unused)
        if last - first > 2:
            gaps += (first, middle), (middle, last)
    return np.diff(levels, axis=0)


@kernel(fastmath={"reassoc", "contract", "nsz"})
def _puts(ends: Floats, chain: Ints, moneyness: Floats) -> Floats:
    """For a forward of 1, from a row of terminal prices for each chain. It overwrites them.

    Each price is spread evenly over a narrow band, which rounds the payoff's kink, and so gives a
    gamma. The prices are drawn in by as much, so that their mean and variance stay.
    """
    chains, paths = ends.shape
    widths, curvatures = np.empty(chains), np.empty((chains, paths))
    for row in range(chains):
        mean = square = 0.0
        for path in range(paths):
            mean += ends[row, path]
            square += ends[row, path] * ends[row, path]
        share = 1 - mean * mean / (square * paths)
        widths[row] = width = _SMOOTHING * math.sqrt(1e-16 if share < 1e-16 else share)
        kept = math.sqrt(1 - _SMOOTHING**2 / (3 + width * width))
        scale = kept * paths / mean
        for path in range(paths):
            ends[row, path] = 1 - kept + scale * ends[row, path]
            curvatures[row, path] = 1 / (4 * width * ends[row, path])
    puts = np.empty(len(chain))
    for i in range(len(chain)):
        row, strike, total = chain[i], moneyness[i], 0.0
        width = widths[row]
        for path in range(paths):
            gain = strike - ends[row, path]
            size = abs(gain)
            within = width * ends[row, path] - size
            within = within if within > 0 else 0.0
            total += 0.5 * (gain + size) + within * within * curvatures[row, path]
        puts[i] = total / paths
    return puts
