"""American implied volatilities of real chains, beside Brent's method on QuantLib's fast engine."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Measured, SkipError, data, speed_up, timed
from engine import load_market
from engine.core.arrays import Floats
from engine.pricing.exercise import AmericanOptions
from engine.sample.conventions import Pricing
from engine.sample.valuation import as_quoted, value_quotes

CHAINS = {"AAPL": ("cboe-aapl-2019.dat", 2.0), "TSLA": ("optionsdx.csv", 5.4)}
TOLERANCE = 1e-4


def run() -> Iterator[Measured]:
    try:
        from tests.american_chains import ql
    except ImportError:
        raise SkipError("needs QuantLib") from None
    for name, (file, rate) in CHAINS.items():
        market = load_market(data(f"world/{file}"), rates=rate)
        quotes = value_quotes(market, Pricing(exercise="american")).quotes
        quotes = quotes.dropna(subset="implied_volatility")
        terms = (quotes[column] for column in ("spot", "strike", "years", "rate"))
        options = AmericanOptions.of(*terms, 0.0, quotes["is_call"])  # type: ignore[call-arg]
        options = options.with_forward(quotes["forward"].to_numpy())
        prices, engine = as_quoted(quotes, "price").to_numpy(), ql.QdFpAmericanEngine

        ours, found = timed(partial(_ours, options, prices), 15)
        peer, theirs = timed(partial(_brent, options, prices, engine.fastScheme(), TOLERANCE / 2))
        truth = _brent(options, prices, engine.accurateScheme(), 1e-7)
        error, peer_error = (np.abs(each - truth).max() for each in (found, theirs))
        agreement = f"within {error:.0e} of its accurate engine, and the fast one {peer_error:.0e}"
        work = f"American implied volatilities, {len(options):,} {name} quotes"
        yield speed_up(work, ours, "QuantLib", peer, 20, agreement, bool(error < TOLERANCE))


def _ours(options: AmericanOptions, prices: Floats) -> Floats:
    return options[np.arange(len(options))].volatility_of(prices)  # a copy has nothing cached


def _brent(options: AmericanOptions, prices: Floats, scheme: Any, accuracy: float) -> Floats:
    """With one engine an expiry, and from the European volatility, as ours starts."""
    from tests.american_chains import option, process, ql

    found, sigma = np.empty(len(options)), ql.SimpleQuote(0.3)
    starts = options.european_volatility(prices)
    for years in np.unique(options.years):
        rows = np.flatnonzero(options.years == years)
        terms = options.spot[rows[0]], options.rate[rows[0]], options.yield_[rows[0]]
        engine = ql.QdFpAmericanEngine(process(*terms, sigma), scheme)
        for i in rows:
            priced = option(options.strike[i], round(365 * years), options.is_call[i], engine)

            def excess(volatility: float, priced: Any = priced, price: float = prices[i]) -> float:
                sigma.setValue(volatility)
                return priced.NPV() - price

            solver = ql.Brent()
            solver.setLowerBound(0.005)
            found[i] = solver.solve(excess, accuracy, float(starts[i]), 0.01)
    return found
