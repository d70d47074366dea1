"""A day's quotes of one expiry, and what each of the implied series reads from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import TypeAlias

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Floats, as_days
from engine.pricing.model_free import Smile, Strip, are_stubs, parity_forward
from engine.sample.dates import Span
from engine.sample.product import product_of
from engine.sample.valuation import Valuation

_CLOSING = pd.Timedelta(minutes=30)
_FARTHEST_PAIR = 0.1  # |C − P| / K, beyond which a pair is too deep in the money to trust
_DELTA = 0.25
_OF_A_QUOTE = ("strike", "is_call", "price", "bid", "ask", "forward", "is_foreign")

Reading: TypeAlias = Floats | str
"""Figures to interpolate linearly in maturity, or what the expiry lacks for them."""


@dataclass(frozen=True, eq=False)
class Term:
    expiry: date
    days: int
    years: float
    discount: float
    quotes: Mapping[str, Array]
    """The columns `_OF_A_QUOTE` of each, in order of time."""
    has_bids: bool
    keeps_stubs: bool

    @cached_property
    def stubs(self) -> Bools:
        """For each quote. Only a mid can be one."""
        strike, is_call, price, bid, ask = (self.quotes[name] for name in _OF_A_QUOTE[:5])
        if not self.has_bids:
            return np.zeros(len(strike), bool)
        return are_stubs(strike, is_call, bid, ask, self._usual_forward) & (price > 0)

    @cached_property
    def ladder(self) -> tuple[Floats, Floats, Floats]:
        """Each strike, with its latest call and put. A missing price is NaN."""
        # A stray must neither hide the true contract of its strike, nor count as one without a bid.
        own = ~self.quotes["is_foreign"] | self.quotes["is_foreign"].all()
        if not self.keeps_stubs and self.stubs.any():
            # Nor does a stub count as a strike without a bid, at which Cboe's sum would stop.
            is_out = self.quotes["is_call"] == (self.quotes["strike"] > self._usual_forward)
            own &= ~np.isin(self.quotes["strike"], self.quotes["strike"][self.stubs & is_out])
            own &= ~self.stubs
        strike, position = np.unique(self.quotes["strike"][own], return_inverse=True)
        prices = np.full((2, len(strike)), np.nan)
        prices[self.quotes["is_call"][own].astype(int), position] = self.quotes["price"][own]
        return strike, prices[1], prices[0]

    @cached_property
    def forward(self) -> float:
        """By Cboe's rule, or the study's own for an expiry without a pair."""
        strike, call, put = self.ladder
        if not len(strike):
            return self._usual_forward
        near_call = np.where(np.abs(call - put) < _FARTHEST_PAIR * strike, call, np.nan)
        forward = parity_forward(strike, near_call, put, self.discount)
        return self._usual_forward if np.isnan(forward) else forward

    @cached_property
    def _usual_forward(self) -> float:
        known = self.quotes["forward"][~np.isnan(self.quotes["forward"])]
        return float(np.median(known)) if len(known) else np.nan

    @cached_property
    def strip(self) -> Strip | None:
        # A strike that did not trade says nothing of those beyond it, as one without a bid does.
        return Strip.of(*self.ladder, *self._carry, stop_at_two_gaps=self.has_bids)

    @cached_property
    def smile(self) -> Smile | None:
        if self.strip and (smile := self.strip.smile()):
            return smile
        strike, call, put = self.ladder
        is_call = np.where(strike > self.forward, ~np.isnan(call), np.isnan(put))
        return Smile.of(strike, np.where(is_call, call, put), is_call, *self._carry)

    def model_free(self) -> Reading:
        """Cboe's total variance, that of the extended smile, and the quoted part of the latter."""
        if not (self.strip and self.smile):
            return self._lack
        if self.strip.total_variance <= 0:
            return "has strikes too far apart for Cboe's sum"
        totals = self.strip.total_variance, self.smile.total_variance, self.smile.quoted_variance
        return np.array(totals)

    def at_the_money(self) -> Reading:
        return np.array([self.smile.at_the_money**2]) if self.smile else self._lack

    def wings(self) -> Reading:
        """Total variances at the 25-delta put, at the money and at the 25-delta call."""
        if not self.smile:
            return self._lack
        put, call = self.smile.at_delta(-_DELTA), self.smile.at_delta(_DELTA)
        if np.isnan(put + call):
            return f"has no price as far out as the 25-delta {'put' if np.isnan(put) else 'call'}"
        return np.array([put, self.smile.at_the_money, call]) ** 2

    def shape(self, min_reach: float) -> Reading:
        """1, skewness times √T and excess kurtosis times T: constants, for independent returns."""
        if not (self.strip and self.smile):
            return self._lack
        below, above = np.abs(self.smile.moneyness[[0, -1]]) / self.smile.at_the_money
        if min(below, above) < min_reach:
            side = "below" if below < above else "above"
            return f"has no price as far as {min_reach:g} s.d. {side} the forward"
        _, skewness, kurtosis = self.smile.moments
        return np.array([1, skewness * np.sqrt(self.years), (kurtosis - 3) * self.years])

    @property
    def _carry(self) -> tuple[float, float, float]:
        return self.forward, self.years, self.discount

    @property
    def _lack(self) -> str:
        strike, call, put = self.ladder
        if np.isnan(call).all() and np.isnan(put).all():
            return "has only stub quotes" if self.stubs.any() else "has no prices"
        if np.isnan(self.discount):
            return "has no interest rate"
        if not self.forward > 0:
            return "has no forward"
        if self.strip:
            return "has prices that no volatility gives"
        has_calls = (call[strike > self.forward] > 0).any()
        has_puts = (put[strike <= self.forward][:-1] > 0).any()
        if has_calls and has_puts:
            return "has too few prices near the money"
        return f"has too few {'puts below' if has_calls else 'calls above'} the forward"


def terms_by_date(
    valuation: Valuation, span: Span, keeps_stubs: bool
) -> Iterator[tuple[date, list[Term]]]:
    """Each day's expiries in rising order. Of two roots on one date, the first to settle counts."""
    quotes = _closing_quotes(valuation, span)
    by_chain = quotes.groupby(["date", "expiry", "root"], observed=True)
    chains = by_chain.agg(
        years=("years", "min"), days=("days", "last"), rate=("rate", "last"), size=("days", "size")
    ).reset_index()
    chains["stop"] = chains["size"].cumsum()
    chains["is_other_root"] = chains["root"].astype(str) != valuation.market.symbol
    chains = chains.sort_values(
        ["date", "expiry", "years", "is_other_root", "size"], ascending=[True] * 4 + [False]
    ).drop_duplicates(["date", "expiry"])
    order = np.argsort(by_chain.ngroup().to_numpy(), kind="stable")
    columns = {name: quotes[name].to_numpy()[order] for name in _OF_A_QUOTE}
    for day, listed in groupby(chains.itertuples(), lambda chain: chain.date):
        terms = [
            Term(
                chain.expiry.date(),
                chain.days,
                chain.years,
                np.exp(-chain.rate * chain.years),
                {
                    name: each[chain.stop - chain.size : chain.stop]
                    for name, each in columns.items()
                },
                has_bids=valuation.pricing.price == "mid",
                keeps_stubs=keeps_stubs,
            )
            for chain in listed
        ]
        yield day.date(), terms


def _closing_quotes(valuation: Valuation, span: Span) -> pd.DataFrame:
    """The span's quotes, and of intraday ones each day's last. A price not to be used is NaN."""
    quotes = valuation.quotes
    is_kept = span.holds(as_days(quotes["date"]))
    if quotes["time"].notna().any():
        is_kept &= ~(quotes["time"] < quotes.groupby("date")["time"].transform("max") - _CLOSING)
    is_bad = ~(quotes["price"] > 0)
    if valuation.pricing.price == "mid":
        is_bad |= quotes["bid"] > quotes["ask"]
    elif valuation.pricing.price == "close" or product_of(valuation.market).settles_by_formula:
        is_bad |= quotes["volume"] == 0
    quotes = quotes.assign(is_foreign=quotes["is_stray"] & quotes["price"].isna())
    wanted = quotes[["date", "expiry", "root", "days", "years", "rate", *_OF_A_QUOTE]]
    return wanted.assign(price=quotes["price"].mask(is_bad))[is_kept]
