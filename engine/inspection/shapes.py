"""The shape of a fit: its term structure, its surface and its density."""

import numpy as np

from engine.core.arrays import DAY, Floats, Ints
from engine.core.values import Axis, Figure, Series
from engine.inspection import arbitrage
from engine.inspection.day import Day, Expiry, with_strikes
from engine.inspection.density import density
from engine.inspection.drawn import Points, Surface
from engine.inspection.restored import RestoredFit, readable_volatility
from engine.inspection.smiles import VOLATILITY, arbitrage_marks
from engine.presentation import palette
from engine.presentation.prose import in_unit
from engine.sample.contracts import Contracts

_DAYS = Axis("Days to expiry")
_TERM_POINTS, _SURFACE_DAYS, _SURFACE_STRIKES = 40, 24, 41
_SKEW_AT = np.array([0.975, 1.0, 1.025])
_TAIL = 0.001


def term_structure(restored: RestoredFit) -> tuple[Figure, Figure]:
    """The level and the skew, read in the same way from the model and from the market."""
    day = restored.day
    days = _days_between(day, _TERM_POINTS)
    contracts = _grid(day, days, _SKEW_AT)
    model = readable_volatility(contracts, restored.prices(contracts)).reshape(len(days), -1)
    market = np.array([_market_volatility(day, expiry) for expiry in day.expiries])
    quoted = np.array([expiry.days for expiry in day.expiries], float)

    def figure(what: str, axis: Axis, weights: list[int], note: str) -> Figure:
        used = np.flatnonzero(weights)
        own, theirs = (side[:, used] @ np.take(weights, used) for side in (model, market))
        series = [
            Series(restored.name, days.astype(float), own, "line", restored.colour),
            Series("Market", quoted, theirs, "scatter", palette.GREY),
        ]
        notes = [note, "The market's is interpolated between quotes, and never beyond them."]
        return Figure(
            f"{restored.name}: {what} on {restored.date}", _DAYS, axis, series, notes=notes
        )

    return (
        figure("level", VOLATILITY, [0, 1, 0], "At the forward."),
        figure(
            "skew",
            Axis("Skew", percent=True),
            [1, 0, -1],
            "Implied volatility at 97.5% of the forward, less that at 102.5%.",
        ),
    )


def surface(restored: RestoredFit) -> Figure:
    day = restored.day
    quoted = day.quotes.strike / day.quotes.forward
    low, high = np.quantile(quoted, [0.01, 0.99])
    moneyness = np.linspace(min(low, 0.98), max(high, 1.02), _SURFACE_STRIKES)
    days = _days_between(day, _SURFACE_DAYS)
    contracts = _grid(day, days, moneyness)
    prices, width = restored.prices(contracts), len(moneyness)
    rows = np.arange(len(prices)).reshape(-1, width)
    butterflies = arbitrage.across_strikes(contracts[rows], prices[rows]).ravel()
    near, far = slice(None, -width), slice(width, None)
    calendars = np.zeros(len(prices), bool)
    calendars[far] = arbitrage.across_expiries(
        contracts[near], prices[near], contracts[far], prices[far]
    )
    x, y = np.tile(moneyness, len(days)), days.repeat(width).astype(float)
    marks = arbitrage_marks(x, y, butterflies, calendars)
    left = (day.quotes.expiry - day.date) / DAY
    return Surface(
        f"{restored.name}: implied volatility surface on {restored.date}",
        Axis("Moneyness, K/F"),
        _DAYS,
        [Points("Quotes", quoted, left, colour=palette.GREY, quotes=day.rows), *marks],
        notes=[
            "Crosses mark arbitrage." if marks else "No arbitrage on this surface.",
            "Away from the quotes the model extrapolates. Blank options are worthless.",
        ],
        x=moneyness,
        y=days.astype(float),
        values=readable_volatility(contracts, prices).reshape(len(days), width),
        value_axis=VOLATILITY,
    )


def density_figure(restored: RestoredFit, expiry: Expiry) -> Figure:
    found = density(restored, expiry)
    strikes = restored.day.quotes.strike[expiry.rows]
    low, high = strikes.min(), strikes.max()
    share = np.nancumsum(abs(found.masses))
    is_body = (share > _TAIL) & (share < share[-1] - _TAIL)
    near = is_body | ((found.levels >= low) & (found.levels <= high))
    shown = np.maximum.accumulate(near) & np.maximum.accumulate(near[::-1])[::-1]
    x, y = found.levels[shown], found.values[shown] * expiry.forward / 100

    def part(name: str, colour: str, start: float, stop: float) -> Series:
        along = (
            np.unique(np.clip(x, start, stop))
            if len(x) and x[0] < stop and start < x[-1]
            else x[:0]
        )
        height = np.interp(along, x, y) if len(along) else along
        return Series(name, along, height, "line", colour, low=0 * height, high=height)

    beyond = "Beyond the quoted strikes"
    at_forward = np.interp([expiry.forward], found.levels, found.values) * expiry.forward / 100
    series = [
        part("Within the quoted strikes", restored.colour, low, high),
        part(beyond, palette.GREY, 0, low),
        part(beyond, palette.GREY, high, np.inf),
        Points("Forward", expiry.terms.forward, at_forward, colour=palette.GREY, mark="diamond"),
    ]
    if (is_negative := found.is_negative[shown]).any():
        name = "Negative: arbitrage"
        series.append(
            Points(name, x[is_negative], y[is_negative], colour=palette.RED, mark="cross")
        )
    below, above = found.mass_below(low), found.mass - found.mass_below(high)
    furthest, is_fat = found.levels[-1] / expiry.forward, found.mean < (1 - _TAIL) * expiry.forward
    notes = [
        f"{below:z.1%} lies below the quoted strikes and {above:z.1%} above.",
        *([f"{found.near_zero:.1%} lies at or near zero."] if found.near_zero >= _TAIL else []),
        f"The mass is {found.mass:.4f} and the mean {found.mean:,.6g}, "
        f"where the forward is {expiry.forward:,.6g}.",
        *(
            [f"The rest of the mean lies in a tail beyond {furthest:,.0f} times the forward."]
            if is_fat
            else []
        ),
        *(
            ["It is negative in a tail, beyond this plot."]
            if found.is_negative[~shown].any()
            else []
        ),
    ]
    return Figure(
        f"{restored.name}: risk-neutral density for {expiry.label}, on {restored.date}",
        Axis(in_unit("Underlying at expiry", restored.day.unit)),
        Axis("Chance per 1% of F", percent=True),
        series,
        notes=notes,
    )


def _days_between(day: Day, count: int) -> Ints:
    """The quoted expiries and days between them. One expiry alone gets some on either side."""
    quoted = [expiry.days for expiry in day.expiries if expiry.terms.years[0] > 0]
    first, last = (
        (quoted[0], quoted[-1]) if quoted[0] < quoted[-1] else (quoted[0] / 2, 1.5 * quoted[0] + 1)
    )
    between = np.ceil(np.linspace(np.sqrt(first), np.sqrt(last), count) ** 2 - 1e-9)
    return np.union1d(quoted, between[between > 0]).astype(np.int64)


def _grid(day: Day, days: Ints, moneyness: Floats) -> Contracts:
    """Every K/F for each expiry in turn, out of the money."""
    terms = day.contracts(np.ones(len(days)), day.date + days * DAY)
    terms = terms[np.arange(len(days)).repeat(len(moneyness))]
    ratios = np.tile(moneyness, len(days))
    return with_strikes(terms, terms.forward * ratios, ratios >= 1)


def _market_volatility(day: Day, expiry: Expiry) -> Floats:
    quotes = day.quotes[expiry.rows]
    quotes = quotes[np.isfinite(quotes.implied_volatility)]
    if not len(quotes):
        return np.full(len(_SKEW_AT), np.nan)
    # Calls and puts of one strike, and its trades, count as their mean.
    group = np.unique(quotes.strike, return_inverse=True)[1]
    x, y = (
        np.bincount(group, values) / np.bincount(group)
        for values in (quotes.strike / quotes.forward, quotes.implied_volatility)
    )
    order = np.argsort(x)
    return np.interp(_SKEW_AT, x[order], y[order], left=np.nan, right=np.nan)
