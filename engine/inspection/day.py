"""The market on a fit's date, and the terms that it implies for options that are not quoted."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.core.arrays import DAY, Array, Bools, Dates, Floats, Ints, Numbers
from engine.presentation.prose import counted
from engine.sample.contracts import DAYS_A_YEAR, Contracts, Quotes
from engine.sample.history import Dividends, History
from engine.sample.year import conventional_year_of, week_of


@dataclass(frozen=True, eq=False)
class Expiry:
    """The day's quotes of one expiry date and root."""

    name: str
    root: str
    days: int
    rows: Ints
    terms: Contracts
    """Those of its latest quote."""

    @property
    def label(self) -> str:
        return f"{self.name} ({counted(self.days, 'day')})"

    @property
    def forward(self) -> float:
        return float(self.terms.forward[0])

    def at(self, strikes: Floats, is_call: Numbers = None) -> Contracts:
        return with_strikes(self.terms[np.zeros(len(strikes), np.int64)], strikes, is_call)


@dataclass(frozen=True, eq=False)
class Day:
    quotes: Quotes
    roots: Array
    rows: Ints | None
    """Those of the quotes in the run's. None for a day that was fitted, but not priced."""
    history: History
    unit: str = "points"

    @property
    def date(self) -> np.datetime64:
        return self.history.today

    @cached_property
    def expiries(self) -> list[Expiry]:
        """Nearest first."""
        quotes = self.quotes
        pairs = sorted(set(zip(quotes.expiry.tolist(), self.roots.tolist(), strict=True)))
        has_twins = len(pairs) > len(np.unique(quotes.expiry))
        found = []
        for expiry, root in pairs:
            rows = np.flatnonzero((quotes.expiry == expiry) & (self.roots == root))
            latest = rows[np.argsort(quotes.time[rows], kind="stable")[-1:]]
            name = f"{expiry} {root if has_twins else ''}".strip()
            days = (expiry - self.date.item()).days
            found.append(Expiry(name, root, days, rows, quotes[latest].without_prices()))
        return found

    def contracts(
        self, strike: Floats, expiry: Dates, is_call: Bools | None = None, root: str = ""
    ) -> Contracts:
        """A quoted expiry has its own terms, which are those of `root` where two share its date.

        Between two expiries, interest and carry are linear in time, and beyond the ends their
        rates stay as they are.
        """
        known = joined([each.terms for each in self._one_for_each_date(root)])
        days, known_days = ((dates - self.date) / DAY for dates in (expiry, known.expiry))

        def between(values: Array) -> Floats:
            return np.interp(days, known_days, values)

        def rate(rates: Floats) -> Floats:
            return between(rates * known.years) / between(known.years)

        def weekdays(dates: Dates) -> Ints:
            week = week_of(conventional_year_of(known))
            return np.busday_count(self.date + DAY, dates + DAY, week)

        # Under a clock of minutes, an option's life is not a whole number of days.
        years = days / DAYS_A_YEAR + between(known.years - known_days / DAYS_A_YEAR)
        holidays = np.rint(between(weekdays(known.expiry) - known.trading_days)).astype(np.int64)
        nearest = np.abs(days[:, None] - known_days).argmin(axis=1)
        found = replace(
            known[nearest],
            expiry=expiry,
            spot=between(known.spot),
            rate=rate(known.rate),
            years=years,
            trading_days=np.maximum(weekdays(expiry) - holidays * (days >= known_days[0]), 0),
        )
        dividends = self.history.dividends
        growth = np.exp(rate(carry(known, dividends)) * years)
        found = replace(found, forward=(found.spot - dividends_due(found, dividends)) * growth)
        return with_strikes(found, strike, is_call)

    def read_expiry(self, text: str) -> tuple[str, str]:
        """The date and the root of a name such as "2024-06-21 SPXW". Only a date that two roots
        share has one, which is that with more quotes unless the name says otherwise."""
        date, _, root = text.partition(" ")
        if (root := root.strip().upper()) not in {each.root.upper() for each in self.expiries}:
            date, root = text, ""
        sharing = [each for each in self.expiries if str(each.terms.expiry[0]) == date]
        if len(sharing) < 2:
            return date, ""
        return date, max(sharing, key=lambda each: _preference(each, root)).root

    def is_of(self, root: str) -> Bools:
        """For each quote, whether its terms are those that `contracts` gives its expiry."""
        rows = [row for each in self._one_for_each_date(root) for row in each.rows]
        return np.isin(np.arange(len(self.quotes)), rows)

    def extrapolation(self, strike: float, expiry: np.datetime64, root: str = "") -> str:
        """In what way an option lies beyond the day's quotes. Empty if it lies among them."""
        quoted = np.unique(self.quotes.expiry)
        if not quoted[0] <= expiry <= quoted[-1]:
            span = f"run from {quoted[0]} to {quoted[-1]}" if len(quoted) > 1 else f"is {quoted[0]}"
            return f"the quoted {'expiries' if len(quoted) > 1 else 'expiry'} {span}"
        around = quoted[quoted <= expiry][-1], quoted[quoted >= expiry][0]
        is_own = self.is_of(root) | (not root)
        strikes = self.quotes.strike[np.isin(self.quotes.expiry, around) & is_own]
        if strikes.min() <= strike <= strikes.max():
            return ""
        where = "at this expiry" if around[0] == around[1] else "at the expiries on either side"
        return f"the strikes quoted {where} run from {strikes.min():,g} to {strikes.max():,g}"

    def _one_for_each_date(self, root: str = "") -> list[Expiry]:
        """One expiry for each date: of two roots, this one, or else that with more quotes."""
        ranked = sorted(self.expiries, key=lambda expiry: _preference(expiry, root))
        by_days = {expiry.days: expiry for expiry in ranked if expiry.terms.years[0] > 0}
        return [by_days[days] for days in sorted(by_days)]


def _preference(expiry: Expiry, root: str) -> tuple[bool, bool, int]:
    return bool(expiry.terms.years[0] > 0), expiry.root.upper() == root.upper(), len(expiry.rows)


def with_strikes(contracts: Contracts, strike: Floats, is_call: Numbers = None) -> Contracts:
    """Out of the money, unless `is_call` is given."""
    is_call = strike >= contracts.forward if is_call is None else is_call
    return replace(contracts, strike=strike, is_call=np.full(len(strike), is_call))


def joined(parts: list[Contracts]) -> Contracts:
    names = Contracts.__dataclass_fields__
    return Contracts(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def dividends_due(contracts: Contracts, dividends: Dividends) -> Floats:
    """The present value of the cash dividends within each option's life."""
    years = (dividends.dates - contracts.date[:, None]) / DAY / DAYS_A_YEAR
    within = (years > 0) & (dividends.dates <= contracts.expiry[:, None])
    return (within * dividends.cash * np.exp(-contracts.rate[:, None] * years * within)).sum(axis=1)


def carry(contracts: Contracts, dividends: Dividends) -> Floats:
    """The yearly rate at which the spot, net of cash dividends, grows into the forward."""
    net = contracts.spot - dividends_due(contracts, dividends)
    return np.log(contracts.forward / net) / contracts.years
