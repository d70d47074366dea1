"""European prices from a model's transform, E[(S_T / F)^(½ + iu)], by Lewis's (2001) integral.

Black's transform at a matching variance is subtracted, which removes the integrand's poles. What
remains is smooth, and is expanded in Legendre polynomials on panels that double in width and are
halved wherever the expansion has not settled. Each polynomial is integrated against the strike's
oscillation exactly (Filon's idea, after Bakhvalov and Vasil'eva). So one set of nodes serves every
strike and horizon, however short the option or far the strike.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints
from engine.compiled import kernel
from engine.pricing import black
from engine.progress import checkpoint

Complexes: TypeAlias = NDArray[np.complex128]
Transform: TypeAlias = Callable[[Floats], Complexes]
"""From rising u to E[(S_T / F)^(½ + iu)], with a row for each horizon and a column for each u."""

_ORDER = 12
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_EXPANSION = (legendre.legvander(_NODES, _ORDER - 1) * np.outer(_WEIGHTS, np.arange(0.5, _ORDER))).T
"""From a panel's values at its nodes to its Legendre coefficients."""
_LEAST_VARIANCE = 1e-14
_NODES_AT_ONCE = 1_000_000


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
    found = _resolve(transform, None, tolerance=1e-9, most_panels=2048) if len(strike) else None
    if found is None:
        return prices
    grid, values = found
    size = _NODES_AT_ONCE // len(grid.nodes)
    for first in range(0, len(strike), size):
        checkpoint()
        rows = slice(first, first + size)
        terms = horizon[rows], forward[rows], strike[rows], discount[rows], is_call[rows]
        prices[rows] = _Quadrature(grid, *terms)(values)[0]
    return np.clip(prices, *black.bounds(forward, strike, discount, is_call))


class Repricer:
    """Prices the same options again and again, as a fit does, to about 1e-8 of √(FK).

    It keeps its nodes and weights for as long as they resolve the transforms that it is given,
    except that a large grid, which one wild trial point may have asked for, is soon built afresh.
    """

    _MOST_PANELS = 192
    _FEW_PANELS, _CALLS_KEPT = 24, 16

    def __init__(
        self, horizon: Ints, forward: Floats, strike: Floats, discount: Floats, is_call: Bools
    ) -> None:
        self._terms = horizon, forward, strike, discount, is_call
        self._grid: _Grid | None = None
        self._calls = 0

    def __call__(self, transform: Transform) -> Floats | None:
        """`transform` may stack its derivatives behind itself; the prices' are stacked alike."""
        kept, self._calls = self._grid, self._calls + 1
        if kept and len(kept.edges) > self._FEW_PANELS and self._calls % self._CALLS_KEPT == 0:
            kept = None
        found = _resolve(transform, kept, 1e-6, self._MOST_PANELS)
        if found is None and kept:
            found = _resolve(transform, None, 1e-6, self._MOST_PANELS)
        if found is None:
            return None
        grid, values = found
        if grid is not self._grid:
            self._grid, self._quadrature = grid, _Quadrature(grid, *self._terms)
        return self._quadrature(values)


@dataclass(frozen=True, eq=False)
class _Grid:
    edges: Floats
    variance: Floats
    """Black's total variance at each horizon."""

    @classmethod
    def scaled_to(cls, transform: Transform) -> "_Grid | None":
        at_zero = _stacked(transform, np.zeros(1))[0, :, 0].real
        if not ((at_zero > 0) & (at_zero < 1 + 1e-9)).all():
            return None
        variance = np.maximum(-8 * np.log(at_zero), _LEAST_VARIANCE)
        first, last = 1 / math.sqrt(variance.max()), 32 / math.sqrt(variance.min())
        doublings = np.arange(math.ceil(math.log2(last / first)) + 1)
        return cls(np.concatenate([[0.0], first * 2.0**doublings]), variance)

    @cached_property
    def nodes(self) -> Floats:
        half = (self.edges[1:, None] - self.edges[:-1, None]) / 2
        return (self.edges[:-1, None] + half * (1 + _NODES)).ravel()

    @cached_property
    def control(self) -> Floats:
        return np.exp(self.variance[:, None] * (self.nodes**2 + 0.25) / -2)

    def refined(self, rough: Bools) -> "_Grid":
        """Halve each rough panel. The last flag is for the tail, which gets two more panels."""
        middles = (self.edges[1:] + self.edges[:-1])[rough[:-1]] / 2
        further = self.edges[-1] * np.array([2.0, 4.0] if rough[-1] else [])
        return _Grid(np.sort(np.concatenate([self.edges, middles, further])), self.variance)


def _stacked(transform: Transform, nodes: Floats) -> Complexes:
    values = np.ascontiguousarray(transform(nodes), np.complex128)
    return values if values.ndim == 3 else values[None]


def _resolve(
    transform: Transform, grid: _Grid | None, tolerance: float, most_panels: int
) -> tuple[_Grid, Complexes] | None:
    """A grid that resolves the transform, from `grid` if there is one, and the values on it."""
    grid = grid or _Grid.scaled_to(transform)
    while grid is not None and len(grid.edges) <= most_panels:
        values = _stacked(transform, grid.nodes)
        errors = _errors(values[0], grid.control, grid.nodes, grid.edges)
        worst = errors.max()
        if worst <= tolerance:
            return grid, values
        if not math.isfinite(worst):
            break
        checkpoint()
        grid = grid.refined(errors > tolerance / 4)
    return None


class _Quadrature:
    """The linear map from a transform's values on a grid to prices."""

    def __init__(
        self,
        grid: _Grid,
        horizon: Ints,
        forward: Floats,
        strike: Floats,
        discount: Floats,
        is_call: Bools,
    ) -> None:
        scale = discount * np.sqrt(forward * strike) / -np.pi
        self._horizon = np.array(horizon, np.int64)
        self._weights = _weights(np.log(forward / strike), scale, grid.edges, grid.nodes)
        self._offset = black.price(
            forward, strike, grid.variance[horizon], discount, 1.0, is_call
        ) - self._integrate(grid.control[None].astype(np.complex128))

    def __call__(self, values: Complexes) -> Floats:
        stack = self._integrate(values)
        stack[:1] += self._offset
        return stack

    def _integrate(self, values: Complexes) -> Floats:
        return _products(self._weights, self._horizon, values.view(np.float64))


@kernel
def _errors(values: Complexes, control: Floats, nodes: Floats, edges: Floats) -> Floats:
    """Cautious estimates of the error, over √(FK), on each panel and then beyond the last."""
    errors = np.zeros(len(edges))
    for row in range(len(values)):
        size = 0.0
        for panel in range(len(edges) - 1):
            last = next_to_last = 0j
            size = 0.0
            for j in range(_ORDER):
                node = panel * _ORDER + j
                term = (values[row, node] - control[row, node]) * (1 / (nodes[node] ** 2 + 0.25))
                last += term * _EXPANSION[-1, j]
                next_to_last += term * _EXPANSION[-2, j]
                if 2 * j >= _ORDER:
                    size += (abs(term.real) + abs(term.imag)) / _ORDER
            error = (
                abs(last.real) + abs(last.imag) + abs(next_to_last.real) + abs(next_to_last.imag)
            )
            errors[panel] += error * (edges[panel + 1] - edges[panel]) / (2 * math.pi)
        errors[-1] += size * edges[-1]
    return errors


@kernel(fastmath={"reassoc", "contract"})
def _weights(distance: Floats, scale: Floats, edges: Floats, nodes: Floats) -> Floats:
    """For each option, what multiplies the real and the imaginary part at each node in turn."""
    weights = np.empty((len(distance), 2 * len(nodes)))
    bessel = np.empty(_ORDER)
    for i in range(len(distance)):
        for panel in range(len(edges) - 1):
            half = (edges[panel + 1] - edges[panel]) / 2
            _spherical_bessel(distance[i] * half, bessel)
            phase, size = distance[i] * (edges[panel] + half), 2 * half * scale[i]
            cos, sin = size * math.cos(phase), size * math.sin(phase)
            for j in range(_ORDER):
                real = imag = 0.0
                for k in range(0, _ORDER, 4):  # ∫ P_k(t) e^{iωt} dt = 2 i^k j_k(ω)
                    real += bessel[k] * _EXPANSION[k, j] - bessel[k + 2] * _EXPANSION[k + 2, j]
                    imag += bessel[k + 1] * _EXPANSION[k + 1, j]
                    imag -= bessel[k + 3] * _EXPANSION[k + 3, j]
                node = panel * _ORDER + j
                damping = 1 / (nodes[node] ** 2 + 0.25)
                weights[i, 2 * node] = (cos * real - sin * imag) * damping
                weights[i, 2 * node + 1] = -(sin * real + cos * imag) * damping
    return weights


@kernel
def _spherical_bessel(x: float, out: Floats) -> None:
    """j_0(x), j_1(x), ... into `out`, by whichever direction of the recurrence is stable."""
    cos, sin = math.cos(x), math.sin(x)
    if abs(x) > _ORDER:
        out[0] = sin / x
        out[1] = (out[0] - cos) / x
        for k in range(2, _ORDER):
            out[k] = (2 * k - 1) / x * out[k - 1] - out[k - 2]
        return
    above, here = 0.0, 1.0  # Miller's method on j_k / x^k, which is regular at zero
    for k in range(_ORDER + 16, 0, -1):
        above, here = here, (2 * k + 1) * here - x * x * above
        if k <= _ORDER:
            out[k - 1] = here
    factor = 1 / (sin * x * here + cos * (here - x * x * above))
    for k in range(_ORDER):
        out[k] *= factor
        factor *= x


@kernel(fastmath={"reassoc", "contract"})
def _products(weights: Floats, horizon: Ints, values: Floats) -> Floats:
    stack = np.empty((len(values), len(weights)))
    for i in range(len(weights)):
        for layer in range(len(values)):
            total, row = 0.0, values[layer, horizon[i]]
            for j in range(len(row)):
                total += weights[i, j] * row[j]
            stack[layer, i] = total
    return stack
