"""European prices from a model's transform, E[(S_T / F)^(½ + iu)], by Lewis's (2001) integral.

Black's transform at a matching variance is subtracted, which removes the integrand's poles. What
remains is smooth, and is integrated by Filon's method on the panels of a `Mesh`. So one set of
nodes serves every strike and horizon, however short the option or far the strike.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cached_property, partial

import numpy as np

from engine.core.arrays import Array, Bools, Floats, Ints
from engine.core.arrays import Complexes as Complexes
from engine.pricing import black, filon
from engine.pricing.mesh import Accuracy, Mesh, resolve
from engine.pricing.mesh import Transform as Transform
from engine.runtime.compiled import kernel
from engine.runtime.progress import checkpoint

_NODES_AT_ONCE = 1_000_000
_FOR_PRICES, _FOR_FITS = Accuracy(1e-9, 1.6, 2048), Accuracy(1e-6, 2.0, 192)
_SHARED: ContextVar["_Kept | None"] = ContextVar("shared nodes", default=None)


@contextmanager
def sharing_nodes(kept: "_Kept | None" = None) -> Iterator[None]:
    """Within this, each pricing starts from the nodes and weights of the one before.

    That suits one fit's prices, hedges and forecasts. They are as accurate as ever, but their last
    digits depend on what was priced before, so the calls must come in a fixed order.
    """
    token = _SHARED.set(kept or _Kept())
    try:
        yield
    finally:
        _SHARED.reset(token)


def lasting_nodes() -> Callable[[], AbstractContextManager[None]]:
    """`sharing_nodes`, with nodes that last from one use to the next, as a slider's frames need."""
    return partial(sharing_nodes, _Kept(quadratures=6))  # a large day is priced in several parts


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
    kept, prices = _SHARED.get() or _Kept(), np.full(len(strike), np.nan)
    found = kept.resolve(transform, _FOR_PRICES) if len(strike) else None
    if found is None:
        return prices
    grid, values = found
    size = _NODES_AT_ONCE // len(grid.nodes)
    for first in range(0, len(strike), size):
        checkpoint()
        rows = slice(first, first + size)
        terms = horizon[rows], forward[rows], strike[rows], discount[rows], is_call[rows]
        prices[rows] = kept.quadrature(grid, *terms).prices(values)
    return prices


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
        self._kept = _SHARED.get() or _Kept()
        self._grid: Mesh | None = None
        self._calls = 0

    def __call__(self, transform: Transform) -> Floats | None:
        """`transform` may stack its derivatives behind itself; the prices' are stacked alike."""
        values = self._values(transform)
        return None if values is None else self._quadrature(values)

    def with_slopes(
        self, transform: Transform, stacked: Callable[[Floats, Complexes], Complexes]
    ) -> Floats | None:
        """The same, where `stacked` adds the derivatives to a transform at the nodes it needs."""
        if (values := self._values(transform)) is None or self._grid is None:
            return None
        stack = stacked(self._grid.nodes, values[0])
        return self._quadrature(np.ascontiguousarray(stack, np.complex128))

    def prices(self, transform: Transform) -> Floats:
        """Without derivatives, and within the bounds, as `price` gives them."""
        if (values := self._values(transform)) is None:
            return price(transform, *self._terms)
        return self._quadrature.prices(values)

    def _values(self, transform: Transform) -> Complexes | None:
        """On a grid that resolves the transform, for which the quadrature is then ready."""
        self._calls += 1
        is_large = self._grid and len(self._grid.edges) > self._FEW_PANELS
        if is_large and self._calls % self._CALLS_KEPT == 0:
            self._kept.grid = None
        if (found := self._kept.resolve(transform, _FOR_FITS)) is None:
            return None
        grid, values = found
        if grid is not self._grid:
            self._grid, self._quadrature = grid, self._kept.quadrature(grid, *self._terms)
        return values


class _Kept:
    """The latest grid, and the latest quadratures."""

    def __init__(self, quadratures: int = 2) -> None:
        """Two serve a day's options, and the same with the forward moved."""
        self._most = quadratures
        self.grid: Mesh | None = None
        self._quadratures: dict[tuple[Mesh, bytes], _Quadrature] = {}

    def resolve(self, transform: Transform, accuracy: Accuracy) -> tuple[Mesh, Complexes] | None:
        found = resolve(transform, self.grid, accuracy)
        if found is None and self.grid:
            found = resolve(transform, None, accuracy)
        if found:
            self.grid = found[0]
        return found

    def quadrature(self, grid: Mesh, *terms: Array) -> "_Quadrature":
        table = np.array(terms, float)
        key = grid, table.tobytes()
        found = self._quadratures.pop(key, None) or _Quadrature(grid, table)
        self._quadratures = dict([*self._quadratures.items(), (key, found)][-self._most :])
        return found


class FixedQuadrature:
    """Nodes that never move, for a transform that is cut off and so cannot be resolved.

    They suit any transform whose total variance at each horizon is roughly the one given.
    """

    def __init__(self, variance: Floats, *terms: Array) -> None:
        """`terms` are those of `price`, from the horizons on."""
        grid = Mesh.spanning(variance.tolist(), _FOR_PRICES.growth)
        self.nodes, self._quadrature = grid.nodes, _Quadrature(grid, np.array(terms, float))

    def __call__(self, transforms: Complexes) -> Floats:
        """A row of prices for each transform's values. None may reach further than the first."""
        return self._quadrature.integrate(transforms) + self._quadrature.offset


class _Quadrature:
    """The linear map from a transform's values on a grid to prices."""

    def __init__(self, grid: Mesh, terms: Floats) -> None:
        """`terms` has the horizons, forwards, strikes, discounts and types, in rows."""
        self._terms, self._horizon = terms, terms[0].astype(np.int64)
        distance, scale, control = _black_terms(terms, grid.variance[self._horizon])
        self._weights = filon.weights(
            distance, scale, self._horizon, grid.edges, grid.spin, grid.factor
        )
        self.offset = control - self.integrate(grid.control[None])[0]

    def __call__(self, values: Complexes) -> Floats:
        stack = self.integrate(values)
        stack[0] += self.offset
        return stack

    def prices(self, values: Complexes) -> Floats:
        least, greatest = self._bounds
        return np.minimum(np.maximum(self(values[:1])[0], least), greatest)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        return black.bounds(*self._terms[1:])

    def integrate(self, values: Complexes) -> Floats:
        return filon.integrals(self._weights, self._horizon, values.view(np.float64))


@kernel
def _black_terms(terms: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """ln(F/K), the factor before Lewis's integral, and Black's price."""
    count = terms.shape[1]
    distance, scale, prices = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        forward, strike, discount = terms[1, i], terms[2, i], terms[3, i]
        sign, deviation = 2 * terms[4, i] - 1, math.sqrt(variance[i])
        distance[i] = math.log(forward / strike)
        scale[i] = discount * math.sqrt(forward * strike) / -math.pi
        d = distance[i] / deviation + deviation / 2
        in_shares = math.erfc(-sign * d / math.sqrt(2))
        in_cash = math.erfc(sign * (deviation - d) / math.sqrt(2))
        prices[i] = sign * discount * (forward * in_shares - strike * in_cash) / 2
    return distance, scale, prices
