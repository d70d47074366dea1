"""American options under a continuous yield, by Andersen, Lake and Offengenden's (2016) method.

A call is the put with spot and strike, and rate and yield, swapped, so the kernels know only puts
struck at 1. A put's exercise boundary B(τ) is held as its depth ln(B(0)/B(τ)) at Chebyshev nodes in
√τ. It does not depend on the strike, so one boundary serves a whole expiry at one volatility.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import ndtr

from engine.core.arrays import Bools, Floats
from engine.runtime.compiled import kernel

LEAST_VOLATILITY, MOST_VOLATILITY = 0.005, 10.0

_RUNG = 0.2  # the step in ln σ between the boundaries that an inversion interpolates
_FIRST_RUNG = math.log(LEAST_VOLATILITY) - 1.5 * _RUNG
_RUNGS = int((math.log(MOST_VOLATILITY) - _FIRST_RUNG) / _RUNG) + 3
_TAIL, _PIECES_A_UNIT = 8.5, 32


class Scheme(NamedTuple):
    """Nodes and weights, with every time as a share of the span that it lies in."""

    nodes: Floats
    """√(τ/T) of the boundary's nodes, without that at expiry, where the depth is 0."""
    inner: Floats
    """Rows of √((τ − u)/τ) and of the weights, for the integrals of the fixed point."""
    to_inner: Floats
    """From the squared depths at the nodes, to those at each node's points u."""
    outer: Floats
    to_outer: Floats
    """The same two for the integral of the premium."""
    tolerance: float

    @classmethod
    def of(cls, nodes: int, inner: int, outer: int, tolerance: float) -> "Scheme":
        roots = (1 - np.cos(np.pi * np.arange(nodes + 1) / nodes)) / 2
        to_series = np.linalg.inv(chebyshev.chebvander(2 * roots - 1, nodes))[:, 1:]

        def rule(points: int, ends: Floats) -> tuple[Floats, Floats]:
            # With u = τ·cos²θ, neither √u nor √(τ − u) leaves a kink at its end of the integral.
            x, weights = legendre.leggauss(points)
            angle = (x + 1) * np.pi / 4
            at = np.multiply.outer(ends, np.cos(angle))
            matrix = chebyshev.chebvander(2 * at - 1, nodes) @ to_series
            return np.array([np.sin(angle), weights * np.sin(2 * angle) * np.pi / 4]), matrix

        return cls(roots[1:], *rule(inner, roots[1:]), *rule(outer, roots[-1]), tolerance)


PRECISE = Scheme.of(16, 24, 96, 1e-8)
QUICK = Scheme.of(8, 8, 32, 1e-5)


def _normal_pieces() -> Floats:
    """Hermite cubics, which give Φ to 2e-9 in a fraction of the time that erfc takes."""
    x = np.arange(-_TAIL * _PIECES_A_UNIT, _TAIL * _PIECES_A_UNIT + 2) / _PIECES_A_UNIT
    value, slope = ndtr(x), np.exp(-x * x / 2) / math.sqrt(2 * math.pi) / _PIECES_A_UNIT
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


_NORMAL = _normal_pieces()


@kernel
def premiums(puts: Floats, volatility: Floats, scheme: Scheme) -> Floats:
    """Rows of `puts` are spot, years, rate and yield. Infinite where exercise is due at once."""
    found, depth = np.empty(len(puts)), np.empty(len(scheme.nodes))
    along, still = np.empty(scheme.outer.shape[1]), np.zeros(scheme.outer.shape[1])
    terms = np.empty((4, len(along)))
    for i in range(len(puts)):
        spot, years, r, q, sigma = puts[i, 0], puts[i, 1], puts[i, 2], puts[i, 3], volatility[i]
        if _starts_a_series(puts, i) or sigma != volatility[i - 1]:
            _guess(depth, years, r, q, sigma, scheme)
            _settle(depth, years, r, q, sigma, scheme)
            _spread(depth, 1.0, along, scheme)
            _tabulate(terms, years, r, q, scheme)
        height = math.log(spot / _boundary_at_expiry(r, q))
        premium = _premium(spot, height, sigma, along, still, terms)[0]
        found[i] = premium if height > -depth[-1] else math.inf
    return found


@kernel
def volatilities(puts: Floats, prices: Floats, ceilings: Floats, scheme: Scheme) -> Floats:
    """By Newton's method, down from the European volatilities, inside a shrinking bracket.

    Boundaries are solved only at the rungs of a ladder of volatilities, as they are first needed.
    """
    found, points = np.full(len(puts), np.nan), scheme.outer.shape[1]
    depths, ladder = np.empty((_RUNGS, len(scheme.nodes))), np.empty((_RUNGS, points))
    is_solved = np.zeros(_RUNGS, np.bool_)
    along, slope, terms = np.empty(points), np.empty(points), np.empty((4, points))
    for i in range(len(puts)):
        spot, years, r, q = puts[i, 0], puts[i, 1], puts[i, 2], puts[i, 3]
        if _starts_a_series(puts, i):
            is_solved[:] = False
            _tabulate(terms, years, r, q, scheme)
        height = math.log(spot / _boundary_at_expiry(r, q))
        low, high = LEAST_VOLATILITY, MOST_VOLATILITY
        sigma = min(max(ceilings[i], low), high)
        for _ in range(60):
            position = (math.log(sigma) - _FIRST_RUNG) / _RUNG
            rung = int(position)
            for needed in range(rung + 2, rung - 2, -1):
                if not is_solved[needed]:
                    _solve_rung(depths, is_solved, needed, years, r, q, scheme)
                    per_sigma = math.exp(-_FIRST_RUNG - needed * _RUNG)
                    _spread(depths[needed], per_sigma, ladder[needed], scheme)
            _between_rungs(ladder, rung, position - rung, sigma, along, slope)
            premium, premium_slope = _premium(spot, height, sigma, along, slope, terms)
            european, vega = _european(spot, years, r, q, sigma)
            excess = european + premium - prices[i]
            low, high = (low, sigma) if excess > 0 else (sigma, high)
            step = excess / (vega + premium_slope)
            if abs(step) < 3e-4 * sigma:
                found[i] = sigma - step
                break
            if high - low < 1e-6:
                break
            sigma = sigma - step if low < sigma - step < high else (low + high) / 2
    return found


@kernel(inline="always")
def _starts_a_series(puts: Floats, i: int) -> bool:
    if i == 0:
        return True
    return (
        puts[i, 1] != puts[i - 1, 1] or puts[i, 2] != puts[i - 1, 2] or puts[i, 3] != puts[i - 1, 3]
    )


@kernel(inline="always")
def _boundary_at_expiry(r: float, q: float) -> float:
    return r / q if q > r else 1.0


@kernel
def _normal(x: float) -> tuple[float, float]:
    """The distribution function and the density."""
    position = (x + _TAIL) * _PIECES_A_UNIT
    position = min(position, 2 * _TAIL * _PIECES_A_UNIT) if position > 0 else 0.0
    i = int(position)
    t, b, c, d = position - i, _NORMAL[i, 1], _NORMAL[i, 2], _NORMAL[i, 3]
    return _NORMAL[i, 0] + t * (b + t * (c + t * d)), (b + t * (2 * c + 3 * t * d)) * _PIECES_A_UNIT


@kernel
def _european(spot: float, years: float, r: float, q: float, sigma: float) -> tuple[float, float]:
    """The price and the vega."""
    deviation, held = sigma * math.sqrt(years), spot * math.exp(-q * years)
    d1 = (math.log(spot) + (r - q) * years) / deviation + deviation / 2
    paid, received = math.erfc(d1 / math.sqrt(2)), math.erfc((d1 - deviation) / math.sqrt(2))
    vega = held * math.exp(-d1 * d1 / 2) * math.sqrt(years / (2 * math.pi))
    return (math.exp(-r * years) * received - held * paid) / 2, vega


@kernel
def _guess(depth: Floats, years: float, r: float, q: float, sigma: float, scheme: Scheme) -> None:
    for j in range(len(depth)):
        depth[j] = sigma * math.sqrt(years) * scheme.nodes[j] * (0.6 if q > r else 1.5)


@kernel
def _solve_rung(
    depths: Floats, is_solved: Bools, rung: int, years: float, r: float, q: float, scheme: Scheme
) -> None:
    sigma, depth = math.exp(_FIRST_RUNG + rung * _RUNG), depths[rung]
    _guess(depth, years, r, q, sigma, scheme)
    for way in (1, -1):
        near, far = rung + way, rung + 2 * way
        if 0 <= far < _RUNGS and is_solved[near]:
            for j in range(len(depth)):
                is_trend = is_solved[far] and depths[far, j] > 0
                growth = depths[near, j] / depths[far, j] if is_trend else math.exp(-way * _RUNG)
                depth[j] = depths[near, j] * growth
    _settle(depth, years, r, q, sigma, scheme)
    is_solved[rung] = True


@kernel
def _settle(depth: Floats, years: float, r: float, q: float, sigma: float, scheme: Scheme) -> None:
    """Iterate the boundary's equation to its fixed point."""
    nodes, points = len(depth), scheme.inner.shape[1]
    first = math.log(_boundary_at_expiry(r, q))
    interest, income = np.empty((nodes, points + 1)), np.empty((nodes, points + 1))
    for j in range(nodes):
        tau = years * scheme.nodes[j] ** 2
        interest[j, points], income[j, points] = math.exp(-r * tau), math.exp(-q * tau)
        for k in range(points):
            t, weight = tau * scheme.inner[0, k] ** 2, tau * scheme.inner[1, k]
            interest[j, k] = r * weight * math.exp(-r * t)
            income[j, k] = q * weight * math.exp(-q * t)
    for _ in range(200):
        change = 0.0
        for j in range(nodes):
            root_tau, above, below = math.sqrt(years) * scheme.nodes[j], 0.0, 0.0
            for k in range(points + 1):
                root, earlier = root_tau, first
                if k < points:
                    square = 0.0
                    for m in range(nodes):
                        square += scheme.to_inner[j, k, m] * depth[m] * depth[m]
                    root, earlier = root_tau * scheme.inner[0, k], math.sqrt(max(square, 0.0))
                deviation = sigma * root
                d1 = (earlier - depth[j] + (r - q) * root * root) / deviation + deviation / 2
                above += interest[j, k] * _normal(d1 - deviation)[0]
                below += income[j, k] * _normal(d1)[0]
            new = max(first - math.log(above / below), 0.0) if above > 0 < below else depth[j]
            change, depth[j] = max(change, abs(new - depth[j])), new
        if change < scheme.tolerance * sigma * math.sqrt(years):
            break


@kernel
def _spread(depth: Floats, scale: float, along: Floats, scheme: Scheme) -> None:
    for k in range(len(along)):
        square = 0.0
        for m in range(len(depth)):
            square += scheme.to_outer[k, m] * depth[m] * depth[m]
        along[k] = scale * math.sqrt(max(square, 0.0))


@kernel
def _between_rungs(
    ladder: Floats, rung: int, t: float, sigma: float, along: Floats, slope: Floats
) -> None:
    """The depths and their slopes by ln σ. The rungs hold depth / σ, which a cubic fits best."""
    for k in range(len(along)):
        before, start, end = ladder[rung - 1, k], ladder[rung, k], ladder[rung + 1, k]
        c = (before + end) / 2 - start
        d = (ladder[rung + 2, k] - before) * (1 / 6) + (start - end) / 2
        b = end - start - c - d
        along[k] = sigma * (start + t * (b + t * (c + t * d)))
        slope[k] = along[k] + sigma * (b + t * (2 * c + 3 * t * d)) * (1 / _RUNG)


@kernel
def _tabulate(terms: Floats, years: float, r: float, q: float, scheme: Scheme) -> None:
    """What the premium's integral needs at each point, whatever the strike and the volatility."""
    for k in range(terms.shape[1]):
        t, weight = years * scheme.outer[0, k] ** 2, years * scheme.outer[1, k]
        terms[0, k], terms[1, k] = math.sqrt(t), (r - q) * t
        terms[2, k], terms[3, k] = r * weight * math.exp(-r * t), q * weight * math.exp(-q * t)


@kernel
def _premium(
    spot: float, height: float, sigma: float, along: Floats, slope: Floats, terms: Floats
) -> tuple[float, float]:
    """And its slope by σ. `height` is ln(S/B(0))."""
    premium = by_log_sigma = 0.0
    for k in range(len(along)):
        deviation = sigma * terms[0, k]
        inverse = 1 / deviation
        d1 = (height + along[k] + terms[1, k]) * inverse + deviation / 2
        d2, shift = d1 - deviation, slope[k] * inverse
        (exercised, density2), (delivered, density1) = _normal(-d2), _normal(-d1)
        interest, income = terms[2, k], spot * terms[3, k]
        premium += interest * exercised - income * delivered
        by_log_sigma += income * density1 * (shift - d2) - interest * density2 * (shift - d1)
    return premium, by_log_sigma / sigma
