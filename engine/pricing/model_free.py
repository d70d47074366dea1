"""What one expiry's prices say of the return to that expiry, without any model."""

from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Self

import numpy as np
from scipy.special import ndtri

from engine.core.arrays import Bools, Floats, Ints
from engine.pricing import black, monotone
from engine.pricing.implied import implied_volatility

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_STEPS = np.linspace(0, 1, 300) ** 2  # from the money to the last strike
_DEVIATIONS = 8  # beyond the last strike, where no price is left to integrate
_STUB_RATIO = 4.0  # of the ask to the bid
_STUB_SPREAD = 0.03  # of the dearest option out of the money, which is firmly quoted
_WIDE_RATIO = 2.0


def are_stubs(strike: Floats, is_call: Bools, bid: Floats, ask: Floats, forward: float) -> Bools:
    """Quotes whose mid is no price: a token bid, under an ask that nobody is meant to pay.

    Either the spread is vast beside the bid and large beside the prices at the money, or it is
    wide and its mid is twice the ask of an option that is nearer the money, and so worth more.
    """
    mid, is_out = (bid + ask) / 2, is_call == (strike > forward)
    is_vast = ask > _STUB_RATIO * bid
    dearest = mid[is_out & ~is_vast & (mid > 0)].max(initial=0)
    nearer_ask = np.full(len(ask), np.inf)
    for side in (is_call, ~is_call):
        rows = np.flatnonzero(side & is_out & (ask > 0))
        rows = rows[np.argsort(np.abs(strike[rows] - forward), kind="stable")]
        nearer_ask[rows] = np.minimum.accumulate(ask[rows])
    is_too_dear = (ask > _WIDE_RATIO * bid) & (mid > 2 * nearer_ask)
    return (bid > 0) & (is_too_dear | (is_vast & (ask - bid > _STUB_SPREAD * dearest)))


def parity_forward(strike: Floats, call: Floats, put: Floats, discount: float) -> float:
    """From the strike whose call and put differ least. NaN if none has both."""
    gap = call - put
    nearest = np.fmin(np.abs(gap), np.inf).argmin()  # NaN becomes infinity
    return float(strike[nearest] + gap[nearest] / discount)


@dataclass(frozen=True, eq=False)
class Strip:
    """The options of Cboe's sum, by rising strike: puts up to K₀, and calls beyond it."""

    strike: Floats
    price: Floats
    centre: int
    """The position of K₀, whose price is the mean of its call's and its put's."""
    forward: float
    years: float
    discount: float

    @classmethod
    def of(
        cls,
        strike: Floats,
        call: Floats,
        put: Floats,
        forward: float,
        years: float,
        discount: float,
        *,
        stop_at_two_gaps: bool = True,
    ) -> Self | None:
        """A missing price is NaN. None unless there is a put below K₀ and a call above it."""
        candidates = np.flatnonzero((strike <= forward) & ~(np.isnan(call) & np.isnan(put)))
        if not len(candidates):
            return None
        centre = candidates[-1]
        below = centre - 1 - _walk(put[:centre][::-1], stop_at_two_gaps)[::-1]
        above = centre + 1 + _walk(call[centre + 1 :], stop_at_two_gaps)
        # By parity, either price alone gives the mean of the two.
        half_gap = discount * (forward - strike[centre]) / 2
        mean = fmean(
            p for p in (call[centre] - half_gap, put[centre] + half_gap) if not np.isnan(p)
        )
        if not (len(below) and len(above) and mean > 0):
            return None
        kept = np.concatenate([below, [centre], above])
        price = np.concatenate([put[below], [mean], call[above]])
        return cls(strike[kept], price, len(below), forward, years, discount)

    @cached_property
    def total_variance(self) -> float:
        """σ²T, by Cboe's formula."""
        gaps = self.strike[1:] - self.strike[:-1]
        widths = (np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])) / 2
        worth = self.price @ (widths / self.strike**2) / self.discount
        return float(2 * worth - (self.forward / self.strike[self.centre] - 1) ** 2)

    def smile(self) -> "Smile | None":
        price = self.price.copy()
        price[self.centre] -= self.discount * (self.forward - self.strike[self.centre]) / 2
        is_call = self.strike > self.forward
        return Smile.of(self.strike, price, is_call, self.forward, self.years, self.discount)


def _walk(prices: Floats, stop_at_two_gaps: bool) -> Ints:
    """The positions that have a price, in order of distance from the money."""
    is_gap = np.isnan(prices)
    if stop_at_two_gaps and len(stops := np.flatnonzero(is_gap[:-1] & is_gap[1:])):
        is_gap = is_gap[: stops[0]]
    return np.flatnonzero(~is_gap)


@dataclass(frozen=True, eq=False)
class Smile:
    """The deviation σ√T by ln(K/F): monotone cubics between the strikes, and flat beyond them."""

    moneyness: Floats
    deviation: Floats

    @classmethod
    def of(
        cls,
        strike: Floats,
        price: Floats,
        is_call: Bools,
        forward: float,
        years: float,
        discount: float,
    ) -> Self | None:
        """None unless there is an implied volatility on each side of the forward."""
        volatility = implied_volatility(price, forward, strike, years, discount, is_call)
        is_known = volatility > 0
        moneyness = np.log(strike[is_known] / forward)
        if len(moneyness) < 2 or not moneyness[0] <= 0 <= moneyness[-1]:
            return None
        return cls(moneyness, volatility[is_known] * np.sqrt(years))

    def at(self, moneyness: Floats) -> Floats:
        return monotone.interpolate(self.moneyness, self.deviation, moneyness)

    @cached_property
    def at_the_money(self) -> float:
        return float(self.at(np.zeros(1))[0])

    def at_delta(self, delta: float) -> float:
        """The deviation at a forward delta, negative for a put. NaN beyond the quoted strikes."""
        side = np.sign(delta)
        outward = _STEPS * self.moneyness[-1 if delta > 0 else 0]
        deviation = self.at(outward)
        excess = side * (deviation / 2 - outward / deviation) - ndtri(abs(delta))
        passed = int(np.argmax(excess <= 0))
        if not passed:
            return np.nan
        around = [passed, passed - 1]
        return float(np.interp(0, excess[around], deviation[around]))

    @property
    def total_variance(self) -> float:
        """σ²T of the log contract, which Cboe's sum approximates."""
        return float(2 * self._quadrature[1].sum())

    @property
    def quoted_variance(self) -> float:
        """The part of `total_variance` that lies between the lowest and the highest strike."""
        x, weight = self._quadrature
        return float(2 * weight[(x >= self.moneyness[0]) & (x <= self.moneyness[-1])].sum())

    @property
    def moments(self) -> tuple[float, float, float]:
        """The log return's variance, skewness and kurtosis, by Bakshi, Kapadia and Madan (2003)."""
        x, weight = self._quadrature
        m1 = -weight.sum()
        m2, m3, m4 = (weight @ (n * (n - 1 - x) * x ** (n - 2)) for n in (2, 3, 4))
        variance = m2 - m1**2
        third = m3 - 3 * m1 * m2 + 2 * m1**3
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        return float(variance), float(third / variance**1.5), float(fourth / variance**2)

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        """Points x = ln(K/F), and Q·dK/K² at each. The pieces meet where prices have a kink."""
        low, high = self.moneyness[[0, -1]]
        left, right = self.deviation[[0, -1]] * (_DEVIATIONS + self.deviation[[0, -1]] / 2)
        edges = np.array([low - left, low, 0, high, high + right])
        half = np.diff(edges)[:, None] / 2
        x = (edges[:-1, None] + half * (1 + _NODES)).ravel()
        price = black.price(1.0, np.exp(x), 1.0, 1.0, self.at(x), x > 0)
        return x, (half * _WEIGHTS).ravel() * price * np.exp(-x)
