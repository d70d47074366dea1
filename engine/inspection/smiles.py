"""A fit's smiles over the market's, and what is left between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.core.arrays import Bools, Floats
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
class _Curve:
    """The options along which an expiry's smile is drawn, the last of them at its forward."""

    contracts: Contracts
    before: Contracts
    """Those of the same K/F at the expiry before, if there is one."""


class Smiles:
    """Keeps what the parameters do not change, so that it is neither computed nor drawn again."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._colours = dict(zip(day.expiries, ramp(len(day.expiries)), strict=True))
        self._names = {expiry: _name(expiry, day.expiries) for expiry in day.expiries}
        self._market = cache(self._market_series)
        self._curve = cache(self._curve_along)

    def smiles(self, restored: RestoredFit, expiries: Sequence[Expiry], axis: str) -> Figure:
        curves = [self._curve(expiry) for expiry in expiries]
        parts = [part for curve in curves for part in (curve.contracts, curve.before)]
        ends = np.cumsum([len(part) for part in parts])[:-1]
        prices = np.split(restored.prices(joined(parts)), ends)
        lines, points = [], []
        for expiry, curve, own, before in zip(
            expiries, curves, prices[::2], prices[1::2], strict=True
        ):
            options = curve.contracts
            x, y = _along(axis, options), readable_volatility(options, own)
            lines.append(Series(self._names[expiry], x[:-1], y[:-1], "line", self._colours[expiry]))
            butterflies, calendars = np.zeros((2, len(options)), bool)
            butterflies[:-1] = arbitrage.across_strikes(options[:-1], own[:-1])
            if len(before):
                calendars = arbitrage.across_expiries(curve.before, before, options, own)
            # A price with no implied volatility is marked beneath the market's lowest.
            placed = np.where(np.isnan(y), self._lowest(expiry), y)
            points.append((x, placed, butterflies, calendars, np.arange(len(x)) == len(x) - 1))
        x, y, butterflies, calendars, is_forward = map(np.concatenate, zip(*points, strict=True))
        marks = arbitrage_marks(x, y, butterflies, calendars)
        forwards = Points(
            "Forward", x[is_forward], y[is_forward], colour=palette.GREY, mark="diamond"
        )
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
        series: list[Series] = []
        inside = spreads = 0
        for expiry in expiries:
            market, own = self._market(expiry, axis), model[expiry.rows]
            assert market.low is not None
            assert market.high is not None
            inside += int(((market.low <= own) & (own <= market.high)).sum())
            spreads += int(np.isfinite(market.low + market.high).sum())
            errors, colour = own - market.y, market.colour
            series.append(
                Points(market.name, market.x, errors, colour=colour, quotes=market.quotes)
            )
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

    def _market_series(self, expiry: Expiry, axis: str) -> Series:
        quotes, rows = self._day.quotes[expiry.rows], self._day.rows
        return Points(
            self._names[expiry],
            _along(axis, quotes),
            quotes.implied_volatility,
            colour=self._colours[expiry],
            quotes=None if rows is None else rows[expiry.rows],
            low=quotes.volatility_of(quotes.bid),
            high=quotes.volatility_of(quotes.ask),
        )

    def _curve_along(self, expiry: Expiry) -> _Curve:
        quoted = self._day.quotes.strike[expiry.rows]
        low, high = (
            min(quoted.min(), 0.99 * expiry.forward),
            max(quoted.max(), 1.01 * expiry.forward),
        )
        strikes = np.append(np.linspace(low, high, _POINTS), expiry.forward)
        contracts = expiry.at(strikes)
        earlier = [other for other in self._day.expiries if other.days < expiry.days]
        if not earlier:
            return _Curve(contracts, contracts[:0])
        before = earlier[-1]
        return _Curve(
            contracts, before.at(strikes * before.forward / expiry.forward, contracts.is_call)
        )

    def _lowest(self, expiry: Expiry) -> float:
        return float(np.fmin.reduce(self._day.quotes.implied_volatility[expiry.rows]))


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
