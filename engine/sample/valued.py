"""Valued quotes in little memory: what a chain's quotes share is held once, and no price twice."""

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Floats, Ints
from engine.core.frames import compacted
from engine.pricing.implied import REASONS, why_missing
from engine.sample import strays
from engine.sample.contracts import Contracts
from engine.sample.pieces import pieces
from engine.sample.prices import prices_of
from engine.sample.terms import Terms

EXERCISED = "no volatility gives its American price"

_ASIDE = (*strays.REASONS, EXERCISED)
_KEPT = ("date", "time", "root", "expiry", "strike", "is_call", "bid", "ask", "volume")
_TERMS = ("spot", "forward", "rate", "days", "years", "trading_days")
_QUOTED = ("price", "bid", "ask")
_ROUNDING = 1e-9  # of the price: a premium that is only the error of an inversion


class ValuedQuotes:
    """It makes any rows of `Valuation.quotes`."""

    def __init__(self, terms: Terms, realised_volatility: Floats) -> None:
        """`realised_volatility` is for each chain."""
        chains, stray = terms.chains, terms.pairing.strays
        self._quotes, self._price_kind = terms.quotes, terms.price_kind
        self._delta_volatility = terms.pricing.delta_volatility
        self._chain = chains.of_quote.astype(np.min_scalar_type(len(chains)))
        self._of_chain: dict[str, Array] = {
            "rate": terms.rate,
            "days": chains.days.astype(np.int32),
            "trading_days": terms.clock.trading_days,
            "realised_volatility": realised_volatility,
        }
        premium = np.where(np.abs(terms.premium) < _ROUNDING * terms.price, 0, terms.premium)
        aside = np.isnan(premium) * np.int8(_ASIDE.index(EXERCISED))
        aside = np.where(stray > 0, stray, aside) if terms.pricing.screen else aside
        self._of_quote: dict[str, Array] = {"set_aside": aside, "is_stray": stray > 0}
        own = {"spot": terms.spot, "forward": terms.forward, "years": terms.clock.of_quote}
        for name, values in (own | {"premium": premium}).items():
            shared = values[chains.member]
            is_the_files = np.may_share_memory(values, terms.quotes["underlying"].to_numpy())
            if is_the_files or not _are_same(shared[chains.of_quote], values):
                self._of_quote[name] = values
            else:
                self._of_chain[name] = shared

    def prices(self, rows: slice | Ints) -> pd.DataFrame:
        """The columns that need no implied volatility."""
        quotes = self._quotes.iloc[rows]
        columns = {name: quotes[name] for name in (*_KEPT, "open_interest")}
        columns["price"] = prices_of(quotes, self._price_kind)
        premium, aside = self._column("premium", rows), self._column("set_aside", rows)
        if aside.any() or premium.any():
            # Bid and ask shrink with the price, so that neither can turn negative.
            share = 1 - premium / np.where(premium != 0, columns["price"], 1)
            share[aside > 0] = np.nan
            columns |= {name: columns[name] * share for name in _QUOTED}
            premium = np.where(aside > 0, np.nan, premium)
        columns |= {name: self._column(name, rows) for name in _TERMS}
        columns |= {"premium": premium, "set_aside": pd.Categorical.from_codes(aside, _ASIDE)}
        columns |= {name: self._column(name, rows) for name in ("is_stray", "realised_volatility")}
        return pd.DataFrame(columns, copy=False)

    def whole(self) -> pd.DataFrame:
        quotes = compacted(self.prices(slice(None)))
        implied, vega, delta = (np.empty(len(quotes)) for _ in range(3))
        reason = np.zeros(len(quotes), np.int8)
        for rows in pieces(quotes["date"].to_numpy()):
            part = quotes.iloc[rows]
            options, price = Contracts.from_columns(part), part["price"].to_numpy()
            implied[rows] = options.volatility_of(price)
            vega[rows] = options.black_vega(implied[rows])
            uses_implied = self._delta_volatility == "implied"
            delta[rows] = options.black_delta(
                implied[rows] if uses_implied else part["realised_volatility"].to_numpy()
            )
            terms = options.forward, options.strike, options.years, options.discount
            reason[rows] = why_missing(price, *terms, options.is_call) * np.isnan(implied[rows])
        added = {"implied_volatility": implied, "vega": vega, "delta": delta}
        added["why_no_volatility"] = pd.Categorical.from_codes(reason, REASONS)
        return pd.concat([quotes, pd.DataFrame(added, copy=False)], axis=1)

    def _column(self, name: str, rows: slice | Ints) -> Array:
        if name in self._of_quote:
            return self._of_quote[name][rows]
        return self._of_chain[name].take(self._chain[rows])


def _are_same(first: Floats, second: Floats) -> bool:
    return bool(((first == second) | (np.isnan(first) & np.isnan(second))).all())
