"""American quotes as European ones: each is worth Black's price at its American volatility.

That volatility depends on the forward, and parity gives the forward only from European prices, so
the two are found together.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.pricing.exercise import AmericanOptions, DividendModel
from engine.runtime.progress import checkpoint
from engine.sample import parity
from engine.sample.chains import Chains
from engine.sample.pieces import ROWS

RATE_PRECISION = 0.01

_ROUNDS, _TOLERANCE = 25, 1e-6
_SHORTEST, _WIDEST = 0.05, 0.25  # the years, and |C - P| / K, of the pairs that tell of the rate
_EXPIRIES, _STRIKES = 6, 24
_CLEARLY_BENT = 10.0  # what a line leaves of the pairs, over what a cubic does
_TRIAL_RATES = 0.02, 0.05
_LOWEST_RATE = -0.02  # well below any that a central bank has set
_LEAST_NOISE = 1e-6  # of the strike
_HELD_FOR_FORWARD, _HELD_FOR_RATE = 0.2, 0.02  # of the chain's greatest time value


@dataclass(frozen=True, eq=False)
class Book:
    """A market's quotes, taken as American. Rates and forwards are by chain."""

    chains: Chains
    lives: Floats
    """The years of each chain."""
    ex_years: Floats
    cash: Floats
    """A row of dividends for each chain."""
    model: DividendModel
    quotes: pd.DataFrame
    """spot, strike, years, is_call and price. A forward that stands in for the spot is `lead`
    years ahead of it."""

    def european_prices(self, rows: Ints, rates: Floats, forward: Floats) -> Floats:
        """`forward` is for each row. NaN where a price has no American volatility."""
        prices = np.empty(len(rows))
        for start in range(0, len(rows), ROWS // 20):
            checkpoint()
            these = slice(start, start + ROWS // 20)
            quotes, chain = self.quotes.iloc[rows[these]], self.chains.of_quote[rows[these]]
            spot = quotes["spot"] * np.exp(-rates[chain] * quotes["lead"])
            options = AmericanOptions.of(
                *(spot, quotes["strike"], quotes["years"], rates[chain], 0.0),
                quotes["is_call"],
                ex_years=self.ex_years[chain],
                cash=self.cash[chain],
                model=self.model,
            ).with_forward(forward[these])
            prices[these] = options.european(options.volatility_of(quotes["price"]))
        return prices

    def european_gaps(self, pairs: pd.DataFrame, rates: Floats, forwards: Floats) -> Floats:
        rows, forward = np.append(pairs["call"], pairs["put"]), forwards[pairs["chain"]]
        calls, puts = self.european_prices(rows, rates, np.tile(forward, 2)).reshape(2, -1)
        return calls - puts

    def forwards(self, pairs: pd.DataFrame, rates: Floats, tolerance: float = _TOLERANCE) -> Floats:
        """From pairs near the money. Each round cuts the error about tenfold."""
        pairs = parity.near_the_money(self._held(pairs, _HELD_FOR_FORWARD))
        forwards = parity.parity_forwards(pairs, self.lives, rates).copy()
        for _ in range(_ROUNDS):
            european = pairs.assign(gap=self.european_gaps(pairs, rates, forwards))
            found = parity.parity_forwards(european, self.lives, rates)
            is_moving = np.abs(found - forwards) > tolerance * forwards
            forwards = np.where(np.isnan(found), forwards, found)
            if (pairs := pairs[is_moving[pairs["chain"]]]).empty:
                break
        return forwards

    def rates(self, pairs: pd.DataFrame) -> tuple[Floats, Floats]:
        """The one rate of each date that leaves parity the least error, and its standard error.

        The slope of American pairs says little of the rate. It shows in how they bend, as the
        premium of the puts grows with the strike.
        """
        pairs = self._telling(pairs)
        date = self.chains.date[pairs["chain"]]

        def by_chain(of_pairs: Floats) -> Floats:
            return pd.Series(of_pairs).groupby(date).sum().reindex(self.chains.date).to_numpy()

        last, rates = (np.full(len(self.lives), rate) for rate in _TRIAL_RATES)
        before = self._errors(pairs, last)
        with np.errstate(all="ignore"):
            for _ in range(3):  # Gauss-Newton, with slopes from the last two trials
                errors = self._errors(pairs, rates)
                slope = (errors - before) / (rates - last)[pairs["chain"]]
                slope = _centred(pairs, slope)
                information = by_chain(slope**2)
                step = -by_chain(slope * errors) / information
                best = np.clip(rates + step, _LOWEST_RATE, parity.RATE_LIMIT)
                last, before = rates, errors
                rates = np.nan_to_num(np.where(np.abs(best - last) < 1e-3, last + 1e-3, best))
            left = _centred(pairs, errors + slope * (best - last)[pairs["chain"]])
            is_first = ~pairs["chain"].duplicated().to_numpy()  # each chain's forward costs one
            freedom = by_chain(np.isfinite(left) - 1.0 * is_first) - 1
            variance = by_chain(left**2) / np.where(freedom > 1.5, freedom, np.nan) / information
        return best, np.sqrt(variance)

    def style(self, pairs: pd.DataFrame) -> Literal["", "american", "european"]:
        """Which style leaves the pairs straighter across strikes, where one clearly does."""
        pairs = self._telling(pairs)
        if _freedom(pairs) < 2:
            return ""
        bend, noise = _bend(pairs, pairs["gap"]), _noise(pairs)
        if bend < noise:
            return "european"
        if _is_clear(ratio := self._bend_left(pairs), pairs):
            # A wrong spot or a missing dividend also spoils the conversion, yet the pairs bend.
            is_bent = bend > _CLEARLY_BENT * (_bend(pairs, pairs["gap"], degree=3) + noise)
            return "american" if ratio < 1 else "" if is_bent else "european"
        return ""

    def is_straighter(self, other: "Book", pairs: pd.DataFrame) -> bool:
        """Whether this book's underlying explains the pairs clearly better than the other's."""
        pairs = other._telling(self._held(pairs, _HELD_FOR_RATE))
        if _freedom(pairs) < 2:
            return False
        ratio = self._bend_left(pairs) / other._bend_left(pairs)
        return ratio < 1 and _is_clear(ratio, pairs)

    def _bend_left(self, pairs: pd.DataFrame) -> float:
        """By the conversion, as a share of what the quoted pairs have."""
        noise, errors = _noise(pairs), self._errors(pairs, np.nan_to_num(self.rates(pairs)[0]))
        pairs = pairs.assign(european=errors / _weights(pairs)).dropna(subset="european")
        return (_bend(pairs, pairs["european"]) + noise) / (_bend(pairs, pairs["gap"]) + noise)

    def _held(self, pairs: pd.DataFrame, share: float) -> pd.DataFrame:
        """Without those that have an option close to exercise, whose price hardly tells its
        volatility. Far from the spot, that can be so even at the forward."""
        call, put = (self.quotes.iloc[pairs[side]] for side in ("call", "put"))
        gain = call["spot"].to_numpy() - pairs["strike"].to_numpy()
        time_value = pd.Series(
            np.minimum(
                call["price"].to_numpy() - gain.clip(min=0),
                put["price"].to_numpy() + gain.clip(max=0),
            ).clip(min=0)
        )
        most = time_value.groupby(pairs["chain"].to_numpy()).transform("max")
        return pairs[~(time_value < share * most).to_numpy()]

    def _telling(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """A spread of strikes, from each date's expiries nearest to a year."""
        pairs = self._held(pairs, _HELD_FOR_RATE)
        is_near = pairs["gap"].abs() < _WIDEST * pairs["strike"]
        pairs = pairs[is_near & (self.lives[pairs["chain"]] > _SHORTEST)]
        distance = pd.Series(np.abs(np.log(self.lives[pairs["chain"]])))
        rank = distance.groupby(self.chains.date[pairs["chain"]]).rank(method="dense")
        pairs = pairs[rank.to_numpy() <= _EXPIRIES]
        by_chain = pairs.groupby("chain")["gap"]
        return pairs[by_chain.cumcount() % np.ceil(by_chain.transform("size") / _STRIKES) == 0]

    def _errors(self, pairs: pd.DataFrame, rates: Floats) -> Floats:
        """What European parity leaves of each pair, in units of its noise."""
        forwards = self.forwards(pairs, rates, tolerance=3e-4)
        discount = np.exp(-rates * self.lives)[pairs["chain"]]
        level = self.european_gaps(pairs, rates, forwards) + discount * pairs["strike"].to_numpy()
        return _centred(pairs, level * _weights(pairs))


def _freedom(pairs: pd.DataFrame) -> int:
    return len(pairs) - 2 * pairs["chain"].nunique()


def _noise(pairs: pd.DataFrame) -> float:
    return float(np.sum((_LEAST_NOISE * pairs["strike"].to_numpy() * _weights(pairs)) ** 2))


def _is_clear(ratio: float, pairs: pd.DataFrame) -> bool:
    return bool(abs(np.log(ratio)) >= max(np.log(1.5), 12 / _freedom(pairs)))


def _centred(pairs: pd.DataFrame, errors: Floats) -> Floats:
    """Less what each chain's forward can absorb."""
    weight, chain = _weights(pairs), pairs["chain"].to_numpy()
    is_known = np.isfinite(errors)
    with np.errstate(invalid="ignore"):
        total = np.bincount(chain, np.where(is_known, errors * weight, 0))
        return errors - weight * (total / np.bincount(chain, is_known * weight**2))[chain]


def _weights(pairs: pd.DataFrame) -> Floats:
    """One over the noise, which goes with the spread, or else with the level of prices."""
    spread = pairs["spread"].where(pairs["spread"] > 0)
    usual = spread.groupby(pairs["chain"]).transform("median")
    level = pairs["strike"].groupby(pairs["chain"]).transform("median")
    return 1 / np.fmax(spread, usual / 2).fillna(level / 1000).to_numpy()


def _bend(pairs: pd.DataFrame, gaps: pd.Series, degree: int = 1) -> float:
    """The sum of squares that a polynomial through each chain leaves.

    A chain with few strikes has a lower degree, so that noise does not pass for a curve.
    """
    weight, strike, squares = _weights(pairs), pairs["strike"].to_numpy(), 0.0
    for rows in pairs.groupby("chain").indices.values():
        terms = 1 + max(1, min(degree, len(rows) // 3))
        x = np.vander(strike[rows] / strike[rows].mean() - 1, terms) * weight[rows, None]
        y = gaps.to_numpy()[rows] * weight[rows]
        squares += np.sum((y - x @ np.linalg.lstsq(x, y, rcond=None)[0]) ** 2)
    return float(squares)
