"""European prices from a model's transform, E[(S_T / F)^(½ + iu)], by Lewis's (2001) integral.

Black's transform at a matching variance is subtracted, which removes the integrand's poles. What
remains is smooth, and is integrated by Filon's method on the panels of a `Mesh`. So one set of
nodes serves every strike and horizon, however short the option or far the strike.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial

import numpy as np

from engine.core.arrays import Array, Bools, Floats, Ints
from engine.core.arrays import Complexes as Complexes
from engine.pricing import filon
from engine.pricing.elementary import normal_cdf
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
    return _integrated(_Quadrature.prices, transform, horizon, forward, strike, discount, is_call)


def delta(transform: Transform, *terms: Array) -> Floats:
    """The slope of `price` in the forward, with the transform held. It takes the same terms."""
    return _integrated(_Quadrature.deltas, transform, *terms)


def _integrated(
    read: Callable[["_Quadrature", Complexes], Floats], transform: Transform, *terms: Array
) -> Floats:
    kept, count = _SHARED.get() or _Kept(), len(terms[0])
    if not count or (found := kept.resolve(transform, _FOR_PRICES)) is None:
        return np.full(count, np.nan)
    (grid, values), table = found, np.array(terms, float)
    size, parts = _NODES_AT_ONCE // len(grid.nodes), []
    for first in range(0, count, size):
        checkpoint()
        parts.append(read(kept.quadrature(grid, table[:, first : first + size]), values))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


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
        """The same, where `stacked` adds the derivatives to a transform that came without."""
        if (stack := self._values(transform)) is None or self._grid is None:
            return None
        if len(stack) == 1:
            stack = stacked(self._grid.nodes, stack[0])
        return self._quadrature(np.ascontiguousarray(stack, np.complex128))

    def prices(self, transform: Transform) -> Floats:
        """Without derivatives, and within the bounds, as `price` gives them."""
        if (values := self._values(transform)) is None:
            return price(transform, *self._terms)
        return self._quadrature.prices(values)

    def _values(self, transform: Transform) -> Complexes | None:
        """On a grid that resolves the transform, for which the quadrature is then ready."""
        self._calls += 1
        is_due = self._calls % self._CALLS_KEPT == 0
        if is_due and self._grid and len(self._grid.edges) > self._FEW_PANELS:
            self._kept.grid = None
        if (found := self._kept.resolve(transform, _FOR_FITS)) is None:
            return None
        grid, values = found
        if grid is not self._grid:
            self._quadrature = self._kept.quadrature(grid, np.array(self._terms, float))
            self._grid = grid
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

    def quadrature(self, grid: Mesh, terms: Floats) -> "_Quadrature":
        key = grid, terms.tobytes()
        found = self._quadratures.pop(key, None) or _Quadrature(grid, np.ascontiguousarray(terms))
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
        stack = self._quadrature(transforms)
        stack[1:] += self._quadrature.offset
        return stack


class _Quadrature:
    """The linear map from a transform's values on a grid to prices."""

    def __init__(self, grid: Mesh, terms: Floats) -> None:
        """`terms` has the horizons, forwards, strikes, discounts and types, in rows."""
        self._grid, self._forward, self._horizon = grid, terms[1], terms[0].astype(np.int64)
        black = _black_terms(terms, grid.variance[self._horizon])
        distance, scale, control, self._black_delta, self._least, self._greatest = black
        self._weights = filon.weights(
            distance, scale, self._horizon, grid.edges, grid.spin, grid.factor
        )
        less_control = -grid.control[None].view(np.float64)
        self.offset = filon.integrals(self._weights, self._horizon, less_control, control)[0]

    def __call__(self, values: Complexes) -> Floats:
        """A row of prices, and then one for each further layer of the values."""
        return filon.integrals(self._weights, self._horizon, values.view(np.float64), self.offset)

    def prices(self, values: Complexes) -> Floats:
        return np.minimum(np.maximum(self(values[:1])[0], self._least), self._greatest)

    def deltas(self, values: Complexes) -> Floats:
        """Differentiating a price by ln F multiplies its transform by ½ + iu.

        Only the gap from Black's transform is integrated so, since that has no poles.
        """
        gap = (0.5 + 1j * self._grid.nodes) * (values[:1] - self._grid.control)
        return self._black_delta + (self(gap)[0] - self.offset) / self._forward


@kernel
def _black_terms(terms: Floats, variance: Floats) -> Floats:
    """Rows of ln(F/K), the factor before Lewis's integral, Black's price and delta, and bounds."""
    found = np.empty((6, terms.shape[1]))
    for i in range(terms.shape[1]):
        forward, strike, discount = terms[1, i], terms[2, i], terms[3, i]
        sign, deviation = 2 * terms[4, i] - 1, math.sqrt(variance[i])
        found[0, i] = math.log(forward / strike)
        found[1, i] = discount * math.sqrt(forward * strike) / -math.pi
        d = found[0, i] / deviation + deviation / 2
        in_shares, in_cash = normal_cdf(sign * d), normal_cdf(sign * (d - deviation))
        found[2, i] = sign * discount * (forward * in_shares - strike * in_cash)
        found[3, i] = sign * discount * in_shares
        found[4, i] = discount * max(sign * (forward - strike), 0.0)
        found[5, i] = discount * (forward if sign > 0 else strike)
    return found
