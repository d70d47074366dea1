"""A market's price, spot, rate, forward and style of exercise, which depend on each other."""

import re
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Dates, Floats, Ints
from engine.core.notices import Fix, Notice
from engine.data.market import Market
from engine.data.matching import futures_prices
from engine.runtime.progress import checkpoint
from engine.sample import american, carry, fixes, parity
from engine.sample.chains import Chains
from engine.sample.clock import time_to_expiry
from engine.sample.conventions import Pricing
from engine.sample.curve import Curve, parity_curve
from engine.sample.dates import Span
from engine.sample.pairing import Pairing, pair_up
from engine.sample.pieces import by_piece
from engine.sample.prices import DESCRIPTIONS, choose_price
from engine.sample.product import may_be_a_stock, product_of

_TICKER = re.compile(r"[A-Z]{1,5}([./-][A-Z])?")
_DATES_OF_EVIDENCE = 6
_SHORTEST_CARRY = 0.1  # years


class Terms:
    """Each choice is made once, with a notice for each fallback."""

    def __init__(self, market: Market, pricing: Pricing) -> None:
        self.market, self.quotes, self.pricing = market, market.quotes, pricing
        self.product, self.chains = product_of(market), Chains.of(market.quotes)
        self.clock = time_to_expiry(market, self.chains, pricing)
        self.years = self.clock.years
        self.notices = list(self.clock.notices)
        self.price_kind, self.price = choose_price(market.quotes, pricing.price)
        if pricing.price in DESCRIPTIONS and pricing.price != self.price_kind:
            self._warn(
                f"The quotes have no {DESCRIPTIONS[pricing.price]}, "
                f"so the {DESCRIPTIONS[self.price_kind]} is used."
            )
        checkpoint()

    def _warn(self, cause: str, remedy: str = "", fix: Fix | None = None) -> None:
        self.notices.append(Notice(cause, remedy, fix))

    @cached_property
    def pairing(self) -> Pairing:
        terms = self.price, self.price_kind, self.chains, self.years, self.tied_spot
        return pair_up(self.quotes, *terms, self.pricing.screen)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The pairs of a call and a put near the money."""
        return parity.near_the_money(self.pairing.pairs)

    @cached_property
    def forward_kind(self) -> str:
        if self.pricing.forward == "parity" and self.pairs.empty and (self.observed_spot > 0).any():
            self._warn(
                "No strike has both a call and a put, so the forward is carried from the spot."
            )
            return "carry"
        return self.pricing.forward

    @cached_property
    def futures(self) -> Floats:
        return by_piece(partial(futures_prices, futures=self.market.futures), self.quotes)

    @cached_property
    def close(self) -> Floats:
        return self.market.closes.reindex(self.chains.date).to_numpy(float)[self.chains.of_quote]

    @cached_property
    def tied_spot(self) -> Floats:
        """For each chain, a spot that its forward must be near. NaN if there is none."""
        spots = first_known(self.quotes["underlying"].to_numpy(), self.close, self.futures)
        spots = pd.Series(spots).groupby(self.chains.of_quote).first().to_numpy()
        return spots if self.product.is_carried else np.full(len(spots), np.nan)

    @cached_property
    def observed_spot(self) -> Floats:
        """The quote's own, else the day's close, else the futures price.

        The close lies in a trade's future, so a futures trade or parity serves where it can.
        """
        own, is_trade = self.quotes["underlying"].to_numpy(), self.quotes["time"].notna().to_numpy()
        close, has_parity = self.close, self.pricing.forward == "parity" and not self.pairs.empty
        if self.market.futures["time"].notna().any():
            close = np.where(is_trade, np.nan, close)
        elif self.pricing.clock == "minutes" and has_parity:
            close = np.where(self.clock.is_intraday[self.chains.of_quote], np.nan, close)
        elif (is_trade & np.isnan(own) & (close > 0)).any():
            self._warn(
                "Trades are set against the day's closing index.",
                "Load the day's futures ticks to match each trade to its own moment.",
                fixes.FUTURES,
            )
        return first_known(own, close, self.futures)

    @cached_property
    def spot_is_futures(self) -> Bools:
        return is_futures(self.observed_spot, self.futures, self.quotes, self.market)

    @cached_property
    def spot(self) -> Floats:
        if self.forward_kind != "parity" or not (missing := np.isnan(self.observed_spot)).any():
            return self.observed_spot
        discounted = self.parity_forward * np.exp(-self.rate * self.years)
        spot = first_known(self.observed_spot, self._of_nearest(discounted))
        self.notices.append(partial(_of_spots, self.chains.date, self.chains.count(missing)))
        return spot

    def _of_nearest(self, values: Floats) -> Floats:
        """For each quote, the value of the first expiry that has one."""
        chains = self.chains
        by_maturity = np.argsort(chains.days, kind="stable")
        nearest = pd.Series(values)[by_maturity].groupby(chains.moment[by_maturity]).first()
        return np.asarray(nearest[chains.moment])[chains.of_quote]

    @cached_property
    def curve(self) -> Curve:
        """The parity curve of the European chains: early exercise spoils the slope of parity."""
        pairs = self.pairing.pairs
        return parity_curve(pairs[~self.is_american[pairs["chain"]]], self.chains, self.years)

    @cached_property
    def loaded_rate(self) -> Floats:
        """For each chain, as are `rate` and `parity_forward`."""
        return carry.rates_on(self.market.rates, self.chains.date, self.chains.days)

    @cached_property
    def rate(self) -> Floats:
        if len(self.market.rates) or not len(self.chains):
            return self.loaded_rate
        implied, rough = np.full((2, len(self.chains)), np.nan)
        source = "implied by put-call parity"
        if self.forward_kind != "parity":  # any other forward must not see the day's prices
            pass
        elif self.is_american.any():
            rates, errors = self._first_book.rates(self.pairing.pairs)
            implied = np.where(errors < american.RATE_PRECISION, rates, np.nan)
            source = "implied by the early-exercise premiums of the pairs"
            rough = rough if self.product.is_on_futures else self._least_rate
        else:
            implied = parity.parity_rates(self.pairs, self.chains, self.years)
            if self.pricing.implied_rate == "curve":
                implied = first_known(self.curve.smooth, implied)
        choices = {
            source: implied,
            "that of the latest earlier date": carry.with_earlier_rates(
                implied, self.chains.date, self.chains.days
            ),
            "implied by the forward's growth over the spot": rough,
            "taken as 0%": np.zeros(len(self.chains)),
        }
        self.notices.append(partial(_of_rates, choices, self.chains.date))
        return first_known(*choices.values())

    @cached_property
    def _least_rate(self) -> Floats:
        """That which carries the spot to the forward. A fall is put down to dividends."""
        no_rate = np.zeros(len(self.chains))
        forwards = parity.parity_forwards(self.pairs, self.years, no_rate)
        with np.errstate(all="ignore"):
            ratio = forwards / self.carried(no_rate)[self.chains.member]
            growth = pd.Series(np.log(ratio) / self.years)
        growth = growth.where(self.years > _SHORTEST_CARRY)[np.argsort(self.years, kind="stable")]
        least = growth.groupby(self.chains.date[growth.index]).last().clip(0, parity.RATE_LIMIT)
        return least[self.chains.date].to_numpy()

    @cached_property
    def parity_forward(self) -> Floats:
        forwards = parity.parity_forwards(self.pairs, self.years, self.rate)
        pairs = self.pairing.pairs[self.is_american[self.pairing.pairs["chain"]]]
        if pairs.empty:
            return forwards
        # A spot that stands in comes from the forward, and so must follow it.
        for _ in range(5 if np.isnan(self.observed_spot).any() else 1):
            book = self._book(forwards, self.seem_on_futures)
            forwards = np.where(self.is_american, book.forwards(pairs, self.rate), forwards)
        return forwards

    @cached_property
    def forward(self) -> Floats:
        if self.forward_kind == "parity":
            return self.parity_forward[self.chains.of_quote]
        if self.forward_kind == "futures":
            return self.futures
        return self.observed_spot if self.forward_kind == "spot" else self.carried(self.rate)

    def carried(self, rates: Floats) -> Floats:
        """For each quote, its observed spot carried to expiry, less the loaded dividends."""
        chains, dividends = self.chains, self.market.dividends
        paid = carry.present_value(
            carry.cash_dividends(dividends), chains.date, chains.expiry, rates
        )
        growth = np.exp((rates - carry.yields_on(dividends, chains.date)) * self.years)
        carried = (self.observed_spot - paid[chains.of_quote]) * growth[chains.of_quote]
        if self.product.is_on_futures:  # so a quote's own underlying is a forward already
            carried = first_known(self.quotes["underlying"].to_numpy(), carried)
        return np.where(self.spot_is_futures, self.futures, carried)

    def _book(self, forwards: Floats, on_futures: bool) -> american.Book:
        """Where no spot is known, the chains' forwards tell what exercise delivers."""
        chains, dividends = self.chains, self.market.dividends
        is_unseen = np.isnan(self.observed_spot)
        ex_years, cash = carry.schedules(
            carry.cash_dividends(dividends), chains.date, chains.expiry, self.years
        )
        cash[self.spot_is_futures[chains.member] | (self.forward_kind == "spot") | on_futures] = 0
        if on_futures:
            spot, lead = forwards[chains.of_quote], np.zeros(len(is_unseen))
        else:
            gross = forwards * np.exp(carry.yields_on(dividends, chains.date) * self.years)
            growth = np.nan_to_num(self.loaded_rate)[:, None] * (self.years[:, None] - ex_years)
            gross += (cash * np.exp(growth)).sum(axis=1)
            spot = first_known(self.observed_spot, self._of_nearest(gross))
            lead = self._of_nearest(np.where(np.isnan(forwards), np.nan, self.years))
        quotes = self.quotes[["strike", "is_call"]].assign(
            spot=spot,
            lead=np.where(is_unseen, lead, 0),
            years=self.clock.of_quote,
            price=self.price,
        )
        return american.Book(
            chains, self.years, ex_years, cash, self.pricing.cash_dividends, quotes
        )

    @cached_property
    def _first_forwards(self) -> Floats:
        """With what can be known before the rate is."""
        return parity.parity_forwards(self.pairs, self.years, np.nan_to_num(self.loaded_rate))

    @cached_property
    def _first_book(self) -> american.Book:
        return self._book(self._first_forwards, self.seem_on_futures)

    @cached_property
    def seem_on_futures(self) -> bool:
        """A file without a spot may be of a stock, or of a futures contract for each expiry."""
        if self.product.is_on_futures or not np.isnan(self.observed_spot).all():
            return self.product.is_on_futures
        futures, stock = (self._book(self._first_forwards, kind) for kind in (True, False))
        return futures.is_straighter(stock, self._evidence)

    @cached_property
    def _evidence(self) -> pd.DataFrame:
        """The pairs of a few dates."""
        pairs = self.pairing.pairs
        date = self.chains.date[pairs["chain"]]
        dates = np.unique(date)
        return pairs[np.isin(date, dates[:: -(-len(dates) // _DATES_OF_EVIDENCE) or 1])]

    @cached_property
    def apparent_style(self) -> tuple[Bools, str]:
        """Which chains seem American, whatever the setting, and on what ground."""
        stated = self.quotes["exercise"].iloc[self.chains.member]
        if (is_stated := (stated != "").to_numpy()).all():
            return (stated == "american").to_numpy(), "as the file states"
        style, ground = self._style_and_ground()
        roots = self.quotes["root"].iloc[self.chains.member].astype(str)
        # A root may be a product of its own, as CME's weekly series are.
        products = {root: product_of(self.market, root) for root in roots.unique()}
        styles = {
            root: style if own == self.product else own.exercise for root, own in products.items()
        }
        return np.where(is_stated, stated == "american", roots.map(styles) == "american"), ground

    def _style_and_ground(self) -> tuple[str, str]:
        symbol = self.market.symbol
        if self.market.simulated:
            return "european", "as they were simulated"
        if style := self.product.exercise:
            is_doubtful = symbol in self.product.tickers and may_be_a_stock(self.market)
            if not (is_doubtful and self._first_book.style(self._evidence) == "american"):
                return style, f"as {symbol or 'this exchange’s'} options are"
        if style := self._first_book.style(self._evidence):
            return style, "as the pairs of calls and puts show"
        if _TICKER.fullmatch(symbol):
            return "american", f"since {symbol} looks like a stock or a fund"
        return "european", "since neither the file nor the prices say otherwise"

    @cached_property
    def is_american(self) -> Bools:
        """For each chain."""
        if self.pricing.exercise == "auto":
            return self.apparent_style[0]
        return np.full(len(self.chains), self.pricing.exercise == "american")

    @cached_property
    def premium(self) -> Floats:
        """For each quote, what early exercise adds. NaN where no volatility gives its price."""
        premium = np.zeros(len(self.quotes))
        is_valued = (self.price > 0) & (self.forward > 0) & (self.spot > 0)
        is_valued &= (self.clock.of_quote > 0) & np.isfinite(self.rate)[self.chains.of_quote]
        rows = np.flatnonzero(self.is_american[self.chains.of_quote] & is_valued)
        if len(rows):
            book = self._book(self.forward[self.chains.member], self.seem_on_futures)
            european = book.european_prices(rows, self.rate, self.forward[rows])
            premium[rows] = self.price[rows] - european
        return premium


def _of_spots(dates: Dates, counts: Ints, span: Span) -> Iterator[Notice]:
    """For each chain, its date and how many of its quotes have no spot."""
    if missing := counts[span.holds(dates)].sum():
        yield Notice(
            f"{missing:,} quotes have no underlying price. "
            "The nearest expiry's discounted parity forward stands in for it."
        )


def _of_rates(choices: dict[str, Floats], dates: Dates, span: Span) -> Iterator[Notice]:
    if (own := span.holds(dates)).any():
        sources = carry.sources_in_words(
            {s: rates[own] for s, rates in choices.items()}, dates[own]
        )
        cause = f"No interest rate is loaded, so it is {sources}."
        yield Notice(cause, "Load a rate file or set a constant.", fixes.RATES)


def is_futures(spot: Floats, futures: Floats, quotes: pd.DataFrame, market: Market) -> Bools:
    """Such a spot is a forward already. A close that merely equals the futures is not."""
    is_equal = spot == futures
    equal = quotes.loc[is_equal, ["date", "time"]]
    is_equal[is_equal] = equal["time"].notna() | ~equal["date"].isin(market.closes.index)
    return np.asarray(is_equal)


def first_known(values: Floats, *fallbacks: Floats) -> Floats:
    for fallback in fallbacks:
        if (is_missing := np.isnan(values)).any():
            values = np.where(is_missing, fallback, values)
    return values
