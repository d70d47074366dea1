"""Options of many dates, under a transform whose logarithm is linear in each date's state.

One recursion then serves every date. Where the variance can turn negative, the transform falls with
u and then explodes, so the integral stops where it first rises.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Bools, Complexes, Floats, Ints
from engine.pricing import black
from engine.pricing.elementary import FAST, exp
from engine.pricing.fourier import FixedQuadrature
from engine.runtime.compiled import kernel

Coefficients: TypeAlias = Callable[[Floats, Ints], Complexes]
"""From u and rising steps to A, and then each part's loading: a stack of steps by u."""
Case: TypeAlias = tuple[Coefficients, Floats]
"""A process, and its states: a row for each date, and a column for each part."""

MOST_REMAINDER = 1e-3
"""A price is unreliable if the transform's modulus is above this where the integral stops."""

_NEGLIGIBLE = -30.0


class Pricer:
    """Its nodes suit the first case that it prices, and then stay, so that slopes are smooth."""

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
        self._steps, horizon = np.unique(steps, return_inverse=True)
        chains, self._chain = np.unique(day * len(self._steps) + horizon, return_inverse=True)
        self._day, self._horizon = np.divmod(chains, len(self._steps))
        self._terms = forward, strike, discount, is_call
        self._bounds = black.bounds(*self._terms)
        self._quadrature: FixedQuadrature | None = None

    def __call__(self, cases: Sequence[Case]) -> Floats:
        """A row of prices for each case. Those after the first must be close to it."""
        quadrature = self._quadrature_for(cases[0])
        values = np.zeros((len(cases), len(self._day), len(quadrature.nodes)), np.complex128)
        for case, own in zip(cases, values, strict=True):
            self._fill(case, quadrature.nodes, own)
        return np.clip(quadrature(values), *self._bounds)

    def is_unreliable(self, case: Case) -> Bools:
        """For each option, whether too much of the transform is cut off."""
        nodes = self._quadrature_for(case).nodes
        values = np.zeros((len(self._day), len(nodes)), np.complex128)
        return ~(self._fill(case, nodes, values) <= MOST_REMAINDER)[self._chain]

    def _quadrature_for(self, case: Case) -> FixedQuadrature:
        if self._quadrature is None:
            at_zero = np.zeros((len(self._day), 1), np.complex128)
            self._fill(case, np.zeros(1), at_zero)
            variance = np.nan_to_num(-8 * np.log(at_zero[:, 0].real), nan=0.01).clip(1e-8, 100)
            self._quadrature = FixedQuadrature(variance, self._chain, *self._terms)
        return self._quadrature

    def _fill(self, case: Case, u: Floats, values: Complexes) -> Floats:
        coefficients, states = case
        return _transforms(coefficients(u, self._steps), self._horizon, states[self._day], values)


@kernel(fastmath=FAST - {"nnan"})
def _transforms(stack: Complexes, horizon: Ints, states: Floats, values: Complexes) -> Floats:
    """Fill in each chain's transform for as long as it falls, and give its last modulus.

    A chain has NaN if its transform exceeds 1 from the start.
    """
    remainders, exponents = np.empty(len(horizon)), np.empty(stack.shape[2], np.complex128)
    for chain in range(len(horizon)):
        row = horizon[chain]
        for j in range(len(exponents)):
            exponents[j] = stack[0, row, j]
        for part in range(states.shape[1]):
            for j in range(len(exponents)):
                exponents[j] += stack[1 + part, row, j] * states[chain, part]
        count, last = 0, 0.0
        while (
            count < len(exponents) and last > _NEGLIGIBLE and exponents[count].real <= last + 1e-9
        ):
            count, last = count + 1, exponents[count].real
        for j in range(count):
            values[chain, j] = exp(exponents[j])
        remainders[chain] = math.exp(last)
        if not count:
            values[chain, 0] = math.nan
    return remainders
