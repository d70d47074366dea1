"""European prices from a model's transform, E[(S_T / F)^(½ + iu)], by Lewis's (2001) integral.

Black's transform at a matching variance is subtracted, which removes the integrand's poles. What
remains is smooth, and is integrated by Filon's method on panels that double in width and are halved
wherever its expansion has not settled. So one set of nodes serves every strike and horizon, however
short the option or far the strike.

A transform that dies slowly, as variance gamma's does, keeps turning at a nearly steady rate. That
spin is measured on each far panel and joins the strike's oscillation, so it needs no nodes either.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.arrays import Complexes as Complexes
from engine.pricing import black, filon
from engine.pricing.elementary import turn
from engine.runtime.compiled import kernel
from engine.runtime.progress import checkpoint

Transform: TypeAlias = Callable[[Floats], Complexes]
"""From rising u to E[(S_T / F)^(½ + iu)], with a row for each horizon and a column for each u."""

_LEAST_VARIANCE = 1e-14
_NODES_AT_ONCE = 1_000_000
_FAR = 7.0  # of u times Black's deviation: from here on, his transform is as good as zero


class _Accuracy(NamedTuple):
    tolerance: float
    """For the cautious estimate of the error, over √(FK)."""
    growth: float
    """From one panel to the next, in a new grid."""
    most_panels: int


_FOR_PRICES, _FOR_FITS = _Accuracy(1e-9, 1.6, 2048), _Accuracy(1e-6, 2.0, 192)


def price(
    transform: Transform,
    horizon: Ints,
    forward: Floats,
    strike: Floats,
    discount: Floats,
    is_call: Bools,
) -> Floats:
    """Good to about 1e-10 of √(FK). `horizon` is each option's row in the transform.

    NaN if the transform is not finite, or too rough to integrate.
    """
    prices = np.full(len(strike), np.nan)
    found = _resolve(transform, None, _FOR_PRICES) if len(strike) else None
    if found is None:
        return prices
    grid, values = found
    size = _NODES_AT_ONCE // len(grid.nodes)
    for first in range(0, len(strike), size):
        checkpoint()
        rows = slice(first, first + size)
        terms = horizon[rows], forward[rows], strike[rows], discount[rows], is_call[rows]
        prices[rows] = _Quadrature(grid, *terms)(values[:1])[0]
    least, greatest = black.bounds(forward, strike, discount, is_call)
    return np.minimum(np.maximum(prices, least), greatest)


class Repricer:
    """Prices the same options again and again, as a fit does, to about 1e-8 of √(FK).

    It keeps its nodes and weights for as long as they resolve the transforms that it is given,
    except that a large grid, which one wild trial point may have asked for, is soon built afresh.
    """

    _FEW_PANELS, _CALLS_KEPT = 24, 16

    def __init__(
        self, horizon: Ints, forward: Floats, strike: Floats, discount: Floats, is_call: Bools
    ) -> None:
        self._terms = horizon, forward, strike, discount, is_call
        self._grid: _Mesh | None = None
        self._calls = 0

    def __call__(self, transform: Transform) -> Floats | None:
        """`transform` may stack its derivatives behind itself; the prices' are stacked alike."""
        kept, self._calls = self._grid, self._calls + 1
        if kept and len(kept.edges) > self._FEW_PANELS and self._calls % self._CALLS_KEPT == 0:
            kept = None
        found = _resolve(transform, kept, _FOR_FITS)
        if found is None and kept:
            found = _resolve(transform, None, _FOR_FITS)
        if found is None:
            return None
        grid, values = found
        if grid is not self._grid:
            self._grid, self._quadrature = grid, _Quadrature(grid, *self._terms)
        return self._quadrature(values)

    def prices(self, transform: Transform) -> Floats:
        """Without derivatives, and within the bounds, as `price` gives them."""
        if (stack := self(transform)) is None:
            return price(transform, *self._terms)
        least, greatest = self._bounds
        return np.minimum(np.maximum(stack[0], least), greatest)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        return black.bounds(*self._terms[1:])


class _Mesh:
    def __init__(self, edges: Floats, variance: Floats, spin: Floats) -> None:
        self.edges = edges
        self.variance = variance
        """Black's total variance at each horizon."""
        self.spin = spin
        """The radians by which the transform turns for a unit of u, by horizon and panel."""
        self.nodes, self.control, self.factor = _lay_out(edges, variance, spin)

    @classmethod
    def scaled_to(cls, transform: Transform, growth: float) -> "_Mesh | None":
        at_zero = _stacked(transform, np.zeros(1))[0, :, 0].real.tolist()
        if not all(0 < value < 1 + 1e-9 for value in at_zero):
            return None
        variance = [max(-8 * math.log(value), _LEAST_VARIANCE) for value in at_zero]
        first, last = (growth - 1) / math.sqrt(max(variance)), 32 / math.sqrt(min(variance))
        panels = math.ceil(math.log(last / first, growth)) + 1
        edges = [0.0, *(first * growth**count for count in range(panels))]
        return cls(np.array(edges), np.array(variance), np.zeros((len(variance), panels)))

    @property
    def is_near(self) -> Bools:
        """For each panel, whether Black's transform reaches past it at some horizon."""
        return self.edges[1:] <= _FAR / math.sqrt(self.variance.min())

    def refined(self, transform: Transform, rough: Bools, further: int) -> "_Mesh":
        """With the rough panels halved, so many more at the end, and the spin measured anew."""
        middles = (self.edges[1:] + self.edges[:-1])[rough] / 2
        beyond = self.edges[-1] * 2.0 ** np.arange(1, further + 1)
        edges = np.sort(np.concatenate([self.edges, middles, beyond]))
        step = min(0.25, (edges[1:] - edges[:-1]).min() / 4)
        probes = (edges[1:] + edges[:-1])[:, None] / 2 + [0, step]
        values = _stacked(transform, probes.ravel())[0]
        with np.errstate(all="ignore"):  # a broken transform is found out at the nodes
            turned = values[:, 1::2] * values[:, ::2].conj()
        is_far = np.sqrt(self.variance)[:, None] * edges[:-1] > _FAR
        spin = np.where(is_far & (abs(turned) > 1e-20), np.angle(turned) / step, 0.0)
        return _Mesh(edges, self.variance, spin)

    def shortened(self, panels: int) -> "_Mesh":
        return _Mesh(self.edges[: panels + 1], self.variance, self.spin[:, :panels].copy())


def _stacked(transform: Transform, nodes: Floats) -> Complexes:
    values = np.ascontiguousarray(transform(nodes), np.complex128)
    return values if values.ndim == 3 else values[None]


def _resolve(
    transform: Transform, kept: _Mesh | None, accuracy: _Accuracy
) -> tuple[_Mesh, Complexes] | None:
    """A grid that resolves the transform, from `kept` if there is one, and the values on it."""
    tolerance, growth, most_panels = accuracy
    grid, knows_spin = kept or _Mesh.scaled_to(transform, growth), False
    while grid is not None and len(grid.edges) <= most_panels:
        values = _stacked(transform, grid.nodes)
        worst, errors, tails = filon.errors(values[0], grid.control, grid.factor, grid.edges)
        if worst <= tolerance:
            if grid is kept:
                return grid, values
            # Derivatives reach as far as Black's transform, even where the gap from it is zero.
            needed = (tails > tolerance / 4) | grid.is_near
            panels = needed.nonzero()[0][-1] + 3  # one to end on, and one for a fit's next trial
            if panels >= len(tails):
                return grid, values
            return grid.shortened(panels), values[..., : panels * filon.ORDER].copy()
        if not math.isfinite(worst):
            break
        checkpoint()
        rough = errors > tolerance / 4
        if not knows_spin:  # which may be all that is wrong with a far panel
            rough &= grid.is_near
        # No transform exceeds 1, so a doubling should at least halve the tail.
        further = math.ceil(math.log2(max(4 * tails[-1] / tolerance, 1)))
        grid, knows_spin = grid.refined(transform, rough, min(further, 32)), True
    return None


class _Quadrature:
    """The linear map from a transform's values on a grid to prices."""

    def __init__(
        self,
        grid: _Mesh,
        horizon: Ints,
        forward: Floats,
        strike: Floats,
        discount: Floats,
        is_call: Bools,
    ) -> None:
        self._horizon = np.array(horizon, np.int64)
        terms = np.array([forward, strike, discount, is_call, grid.variance[horizon]], float)
        distance, scale, control = _black_terms(terms)
        self._weights = filon.weights(
            distance, scale, self._horizon, grid.edges, grid.spin, grid.factor
        )
        self._offset = control - self._integrate(grid.control[None])[0]

    def __call__(self, values: Complexes) -> Floats:
        stack = self._integrate(values)
        stack[0] += self._offset
        return stack

    def _integrate(self, values: Complexes) -> Floats:
        return filon.integrals(self._weights, self._horizon, values.view(np.float64))


@kernel(fastmath={"contract"})
def _lay_out(edges: Floats, variance: Floats, spin: Floats) -> tuple[Floats, Complexes, Complexes]:
    """The nodes, Black's transform, and what makes a transform Lewis's integrand without spin."""
    rows, panels = spin.shape
    nodes = np.empty(panels * filon.ORDER)
    control = np.zeros((rows, len(nodes)), np.complex128)
    factor = np.empty((rows, len(nodes)), np.complex128)
    for node in range(len(nodes)):
        panel = node // filon.ORDER
        half = (edges[panel + 1] - edges[panel]) / 2
        offset = half * filon.NODES[node % filon.ORDER]
        nodes[node] = edges[panel] + half + offset
        q = nodes[node] ** 2 + 0.25
        for row in range(rows):
            if variance[row] * q < 100:
                control[row, node] = math.exp(variance[row] * q / -2)
            angle = -spin[row, panel] * offset
            factor[row, node] = (turn(angle) if angle else 1 + 0j) * (1 / q)
    return nodes, control, factor


@kernel
def _black_terms(terms: Floats) -> tuple[Floats, Floats, Floats]:
    """ln(F/K), the factor before Lewis's integral, and Black's price."""
    count = terms.shape[1]
    distance, scale, prices = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        forward, strike, discount = terms[0, i], terms[1, i], terms[2, i]
        sign, deviation = 2 * terms[3, i] - 1, math.sqrt(terms[4, i])
        distance[i] = math.log(forward / strike)
        scale[i] = discount * math.sqrt(forward * strike) / -math.pi
        d = distance[i] / deviation + deviation / 2
        in_shares = math.erfc(-sign * d / math.sqrt(2))
        in_cash = math.erfc(sign * (deviation - d) / math.sqrt(2))
        prices[i] = sign * discount * (forward * in_shares - strike * in_cash) / 2
    return distance, scale, prices
