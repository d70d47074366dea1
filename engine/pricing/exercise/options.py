"""American options as parallel arrays, each sent to the method that suits it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from engine.core.arrays import Bools, Floats, Ints, Numbers
from engine.pricing import black
from engine.pricing.exercise import boundary, grid
from engine.pricing.exercise.boundary import LEAST_VOLATILITY, MOST_VOLATILITY
from engine.pricing.implied import implied_volatility
from engine.runtime.progress import checkpoint

DividendModel: TypeAlias = Literal["escrowed", "spot-drops"]
"""What has the volatility: the spot less the dividends to come, or the spot, which drops."""

_FINE_GRID, _MIDDLE_GRID, _COARSE_GRID = (800, 800), (200, 64), (40, 16)
_NEGLIGIBLE = 1e-9  # of the strike
_LEAST_TIME_VALUE = 5e-6  # of the strike, in the money: any less is within a pricer's error


@dataclass(frozen=True, eq=False)
class AmericanOptions:
    spot: Floats
    strike: Floats
    years: Floats
    rate: Floats
    yield_: Floats
    """Continuous: dividends beside the cash, and the cost of borrowing. For futures, the rate."""
    is_call: Bools
    ex_years: Floats
    cash: Floats
    """For each option a row of dividends in order of time, where 0 stands for none."""
    model: DividendModel = "escrowed"

    @classmethod
    def of(
        cls,
        spot: Numbers,
        strike: Numbers,
        years: Numbers,
        rate: Numbers,
        yield_: Numbers,
        is_call: Numbers,
        *,
        ex_years: Numbers = (),
        cash: Numbers = (),
        model: DividendModel = "escrowed",
    ) -> Self:
        """From values that broadcast to one dimension. Dividends after expiry do not count."""
        given = [np.atleast_1d(np.asarray(a, float)) for a in (spot, strike, years, rate, yield_)]
        s, k, t, r, q, calls = map(np.array, np.broadcast_arrays(*given, np.asarray(is_call, bool)))
        ex = np.asarray(ex_years, float) + np.zeros((len(s), 1))
        return cls(s, k, t, r, q, calls, ex, (ex <= t[:, None]) * np.asarray(cash, float), model)

    def __len__(self) -> int:
        return len(self.strike)

    def __getitem__(self, rows: Bools | Ints) -> Self:
        arrays = (getattr(self, field.name)[rows] for field in fields(self)[:-1])
        return type(self)(*arrays, self.model)  # type: ignore[call-arg]

    @cached_property
    def discount(self) -> Floats:
        return np.exp(-self.rate * self.years)

    @cached_property
    def forward(self) -> Floats:
        return self._net_spot * np.exp((self.rate - self.yield_) * self.years)

    def with_forward(self, forward: Floats) -> Self:
        """The same options, at the yield that carries the spot to this forward."""
        options = self
        for _ in range(4 if self.model == "spot-drops" and self.cash.any() else 1):
            with np.errstate(all="ignore"):
                carry = np.log(forward / options._net_spot) / self.years
            options = replace(self, yield_=self.rate - np.where(np.isinf(carry), np.nan, carry))
        return options

    def european(self, volatility: Numbers) -> Floats:
        """Black's price on the forward."""
        return black.price(*self._terms, volatility, self.is_call)

    def european_volatility(self, prices: Numbers) -> Floats:
        return implied_volatility(prices, *self._terms, self.is_call)

    def price(self, volatility: Numbers) -> Floats:
        sigma = np.asarray(volatility, float) + np.zeros(len(self))
        prices = self.european(sigma)
        by_boundary, by_grid = self._methods(np.isfinite(prices) & (sigma > 0))
        if len(by_boundary):
            rows, puts, scale = self._as_puts(by_boundary, sigma)
            premiums = boundary.premiums(puts, sigma[rows], boundary.PRECISE)
            prices[rows] = np.where(np.isinf(premiums), 0, prices[rows] + scale * premiums)
        if len(by_grid):
            prices[by_grid] = self[by_grid]._on_grid(sigma[by_grid], *_FINE_GRID)
        return np.maximum(prices, self.exercise_value)

    def volatility_of(self, prices: Numbers) -> Floats:
        """NaN where no volatility gives the price, as at the exercise value, which many give."""
        prices = np.asarray(prices, float) + np.zeros(len(self))
        margin = _LEAST_TIME_VALUE * self.strike * (self.exercise_value > 0)
        has_time_value = prices > self.exercise_value + margin
        found = np.where(has_time_value, self.european_volatility(prices), np.nan)
        # Exercise now may be worth more than any European option is.
        ceiling = np.where(self.is_call, self.forward, self.strike) * self.discount
        is_dear = (prices >= ceiling) & (prices < np.where(self.is_call, self.spot, self.strike))
        starts = np.where(has_time_value & is_dear, 1.0, found)
        by_boundary, by_grid = self._methods(np.isfinite(starts))
        if len(by_boundary):
            rows, puts, scale = self._as_puts(by_boundary)
            targets = prices[rows] / scale
            found[rows] = boundary.volatilities(puts, targets, starts[rows], boundary.QUICK)
        if len(by_grid):
            found[by_grid] = self[by_grid]._invert_grids(prices[by_grid], starts[by_grid])
        return found

    @property
    def exercise_value(self) -> Floats:
        return np.maximum(np.where(self.is_call, 1, -1) * (self.spot - self.strike), 0)

    @property
    def _terms(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.forward, self.strike, self.years, self.discount

    @property
    def _net_spot(self) -> Floats:
        growth = self.rate if self.model == "escrowed" else self.rate - self.yield_
        return self.spot - (self.cash * np.exp(-growth[:, None] * self.ex_years)).sum(axis=1)

    def _as_put(self, of_put: Floats, of_call: Floats) -> Floats:
        return np.where(self.is_call, of_call, of_put)

    def _methods(self, wanted: Bools) -> tuple[Ints, Ints]:
        """The rows with one exercise boundary, and those for the grid. The rest are European."""
        r, q = self._as_put(self.rate, self.yield_), self._as_put(self.yield_, self.rate)
        wanted = wanted & (self.years > 0) & (self.forward > 0) & (self.spot > 0)
        may_pay = (
            np.maximum(r, 0) - np.minimum(q - np.minimum(r, 0), 0)
        ) * self.years > _NEGLIGIBLE
        needs_grid = self.cash.any(axis=1) | (may_pay & (r < 0))
        return np.flatnonzero(wanted & may_pay & ~needs_grid), np.flatnonzero(wanted & needs_grid)

    def _as_puts(self, rows: Ints, *keys: Floats) -> tuple[Ints, Floats, Floats]:
        """The rows, ordered so that those with one boundary meet; their puts; their scales."""
        r, q = self._as_put(self.rate, self.yield_), self._as_put(self.yield_, self.rate)
        spot, strike = self._as_put(self.spot, self.strike), self._as_put(self.strike, self.spot)
        rows = rows[np.lexsort([key[rows] for key in (*keys, q, r, self.years)])]
        return rows, np.column_stack([spot / strike, self.years, r, q])[rows], strike[rows]

    def _on_grid(self, volatility: Floats, width: int, steps: int) -> Floats:
        checkpoint()
        terms = self.spot, self.strike, self.years, self.rate, self.yield_, volatility
        options = np.column_stack([*terms, np.where(self.is_call, 1.0, -1.0)])
        is_escrowed = self.model == "escrowed"
        american, european = grid.solve(
            options, self.ex_years, self.cash, is_escrowed, width, steps
        ).T
        has_formula = is_escrowed | ~self.cash.any(axis=1)
        return np.where(has_formula, self.european(volatility) + american - european, american)

    def _invert_grids(self, prices: Floats, starts: Floats) -> Floats:
        """A coarse grid finds the root and its slope, so that a finer one needs about one step."""
        sigma = starts.clip(LEAST_VOLATILITY, MOST_VOLATILITY)
        # Black's vega can be far above the true slope, so its step must be smaller to count.
        sigma, slope = self._invert(
            prices, sigma, black.vega(*self._terms, sigma), _COARSE_GRID, 1e-5
        )
        return self._invert(prices, sigma, slope, _MIDDLE_GRID, 3e-3)[0]

    def _invert(
        self, prices: Floats, sigma: Floats, slope: Floats, size: tuple[int, int], enough: float
    ) -> tuple[Floats, Floats]:
        """Secants inside a shrinking bracket. A first step below `enough` of σ is the last."""
        found, slopes = np.full((2, len(self)), np.nan)
        rows = np.flatnonzero(np.isfinite(sigma))
        low, high = np.full(len(rows), LEAST_VOLATILITY), np.full(len(rows), MOST_VOLATILITY)
        sigma, slope = sigma[rows], slope[rows]
        excess = self[rows]._on_grid(sigma, *size) - prices[rows]
        for turn in range(40):
            low, high = np.where(excess > 0, low, sigma), np.where(excess > 0, sigma, high)
            with np.errstate(all="ignore"):
                aim = sigma - excess / slope
            is_done = np.abs(aim - sigma) < (1e-3 if turn else enough) * sigma
            found[rows[is_done]], slopes[rows[is_done]] = aim[is_done], slope[is_done]
            if not (left := ~is_done & (high - low > 1e-4)).any():
                break
            aim = np.where((low < aim) & (aim < high), aim, (low + high) / 2)[left]
            rows, low, high = rows[left], low[left], high[left]
            missed = self[rows]._on_grid(aim, *size) - prices[rows]
            sigma, excess, slope = aim, missed, (missed - excess[left]) / (aim - sigma[left])
        return found, slopes
