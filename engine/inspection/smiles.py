"""A fit's smiles over the market's, and what is left between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.values import Axis, Figure, Series
from engine.inspection import arbitrage
from engine.inspection.day import Day, Expiry, joined
from engine.inspection.drawn import Mark, Points, ramp
from engine.inspection.request import AXES
from engine.inspection.restored import RestoredFit, readable_volatility
from engine.models.loss import scored_volatility
from engine.presentation import palette
from engine.presentation.prose import counted, in_unit
from engine.sample.contracts import Contracts

VOLATILITY = Axis("Implied volatility", percent=True)

_POINTS = 48
_NAMED_IN_FULL = 12


def arbitrage_marks(x: Floats, y: Floats, strikes: Bools, expiries: Bools) -> list[Series]:
    kinds: list[tuple[str, Bools, Mark]] = [
        ("Butterfly arbitrage", strikes, "cross"),
        ("Calendar arbitrage", expiries, "plus"),
    ]
    return [
        Points(name, x[found], y[found], colour=palette.RED, mark=mark)
        for name, found, mark in kinds
        if found.any()
    ]


@dataclass(frozen=True, eq=False)
class _Curves:
    """The options along which smiles are drawn, a row for each expiry that ends at its forward."""

    contracts: Contracts
    """The rows in turn, and then those of the same K/F at the expiry before, where there is one."""
    own: Ints
    later: Bools
    """The rows that have an expiry before them."""
    before: Ints
    lowest: Floats
    """The market's lowest implied volatility in each row."""


class Smiles:
    """Keeps what the parameters do not change, so that it is neither computed nor drawn again."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._colours = dict(zip(day.expiries, ramp(len(day.expiries)), strict=True))
        self._names = {expiry: _name(expiry, day.expiries) for expiry in day.expiries}
        self._market = cache(self._market_series)
        self._curves = cache(self._curves_along)

    def smiles(self, restored: RestoredFit, expiries: Sequence[Expiry], axis: str) -> Figure:
        curves = self._curves(tuple(expiries))
        contracts, prices = curves.contracts, restored.prices(curves.contracts)
        drawn, quoted = slice(curves.own.size), curves.own[:, :-1]
        x = _along(axis, contracts)[curves.own]
        y = readable_volatility(contracts[drawn], prices[drawn])[curves.own]
        lines = [
            Series(self._names[expiry], along[:-1], smile[:-1], "line", self._colours[expiry])
            for expiry, along, smile in zip(expiries, x, y, strict=True)
        ]
        butterflies, calendars = np.zeros((2, *x.shape), bool)
        butterflies[:, :-1] = arbitrage.across_strikes(contracts[quoted], prices[quoted])
        near, far = curves.before, curves.own[curves.later]
        calendars[curves.later] = arbitrage.across_expiries(
            contracts[near], prices[near], contracts[far], prices[far]
        )
        # A price with no implied volatility is marked beneath the market's lowest.
        y = np.where(np.isnan(y), curves.lowest[:, None], y)
        marks = arbitrage_marks(x, y, butterflies, calendars)
        forwards = Points("Forward", x[:, -1], y[:, -1], colour=palette.GREY, mark="diamond")
        market = [self._market(expiry, axis) for expiry in expiries]
        notes = [
            "Crosses mark arbitrage." if marks else "No arbitrage over the quoted strikes.",
            "Lines are the model, and points the market"
            + (", with bars from bid to ask." if np.isfinite(self._day.quotes.ask).any() else "."),
            *_on_window(restored),
        ]
        title = f"{restored.name}: smiles on {restored.date}"
        return Figure(
            title, self._axis(axis), VOLATILITY, [*lines, *market, forwards, *marks], notes=notes
        )

    def residuals(self, restored: RestoredFit, expiries: Sequence[Expiry], axis: str) -> Figure:
        quotes, rows = self._day.quotes, np.concatenate([expiry.rows for expiry in expiries])
        prices, model = restored.fitted_prices[-len(quotes) :], np.empty(len(quotes))
        model[rows] = scored_volatility(quotes[rows], prices[rows])
        markets = [self._market(expiry, axis) for expiry in expiries]
        series: list[Series] = [
            Points(
                each.name,
                each.x,
                model[expiry.rows] - each.y,
                colour=each.colour,
                quotes=each.quotes,
            )
            for expiry, each in zip(expiries, markets, strict=True)
        ]
        bid, ask = self._spreads[:, rows]
        inside = int(((bid <= model[rows]) & (model[rows] <= ask)).sum())
        spreads = int(np.isfinite(bid + ask).sum())
        x = np.concatenate([each.x for each in series])
        series.append(
            Series("Market", np.array([x.min(), x.max()]), np.zeros(2), "line", palette.GREY)
        )
        notes = ["The model's implied volatility less the market's."]
        if spreads:
            notes.append(f"It lies within the spread of {inside:,} of {counted(spreads, 'quote')}.")
        title = f"{restored.name}: residuals on {restored.date}"
        return Figure(title, self._axis(axis), Axis("Residual", percent=True), series, notes=notes)

    def _axis(self, name: str) -> Axis:
        return Axis(in_unit(name, self._day.unit)) if name == "Strike" else AXES[name]

    @cached_property
    def _spreads(self) -> Floats:
        """The implied volatilities of the day's bids, and those of its asks."""
        quotes = self._day.quotes
        return np.array([quotes.volatility_of(quotes.bid), quotes.volatility_of(quotes.ask)])

    def _market_series(self, expiry: Expiry, axis: str) -> Series:
        quotes, rows = self._day.quotes[expiry.rows], self._day.rows
        return Points(
            self._names[expiry],
            _along(axis, quotes),
            quotes.implied_volatility,
            colour=self._colours[expiry],
            quotes=None if rows is None else rows[expiry.rows],
            low=self._spreads[0, expiry.rows],
            high=self._spreads[1, expiry.rows],
        )

    def _curves_along(self, expiries: Sequence[Expiry]) -> _Curves:
        quotes, rows, earlier_rows, later = self._day.quotes, [], [], []
        for expiry in expiries:
            quoted, forward = quotes.strike[expiry.rows], expiry.forward
            low, high = min(quoted.min(), 0.99 * forward), max(quoted.max(), 1.01 * forward)
            rows.append(row := expiry.at(np.append(np.linspace(low, high, _POINTS), forward)))
            earlier = [other for other in self._day.expiries if other.days < expiry.days]
            later.append(bool(earlier))
            for before in earlier[-1:]:
                earlier_rows.append(before.at(row.strike * before.forward / forward, row.is_call))
        contracts = joined(rows + earlier_rows)
        own, others = np.split(np.arange(len(contracts)).reshape(-1, _POINTS + 1), [len(rows)])
        lowest = [np.fmin.reduce(quotes.implied_volatility[expiry.rows]) for expiry in expiries]
        return _Curves(contracts, own, np.array(later), others, np.array(lowest))


def _name(expiry: Expiry, every: Sequence[Expiry]) -> str:
    """A legend has no room for dozens of dates."""
    if len(every) <= _NAMED_IN_FULL:
        return expiry.label
    is_shared = sum(other.days == expiry.days for other in every) > 1
    return f"{expiry.days}d {expiry.name.partition(' ')[2] if is_shared else ''}".strip()


def _along(axis: str, contracts: Contracts) -> Floats:
    return contracts.strike if axis == "Strike" else contracts.strike / contracts.forward


def _on_window(restored: RestoredFit) -> list[str]:
    seen = restored.seen
    if len(seen) == len(restored.day.quotes):
        return []
    return [
        f"The fit saw {counted(len(seen), 'quote')} from {seen.date[0]} on; these are the last."
    ]
