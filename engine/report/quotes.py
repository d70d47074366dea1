"""A study's quotes as tables, with a row for each quote."""

import numpy as np
import pandas as pd

from engine.analyses.priced import Priced
from engine.core.arrays import Array
from engine.core.values import Column, Kind, Table
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage

_Fields = tuple[tuple[str, str, Kind, int], ...]

_QUOTE: _Fields = (
    ("date", "Date", "date", 0),
    ("time", "Time", "time", 0),
    ("root", "Root", "text", 0),
    ("expiry", "Expiry", "date", 0),
    ("strike", "Strike", "number", 2),
    ("type", "Type", "text", 0),
    ("price", "Price", "number", 2),
)
_DETAILS: _Fields = (
    ("bid", "Bid", "number", 2),
    ("ask", "Ask", "number", 2),
    ("volume", "Volume", "integer", 0),
    ("open_interest", "Open interest", "integer", 0),
    ("spot", "Underlying", "number", 2),
    ("forward", "Forward", "number", 2),
    ("rate", "Rate", "percent", 3),
    ("days", "Days", "integer", 0),
    ("implied_volatility", "Implied volatility", "percent", 2),
    ("delta", "Delta", "number", 3),
    ("period", "Period", "text", 0),
    ("moneyness_class", "Moneyness class", "text", 0),
    ("maturity_class", "Maturity class", "text", 0),
)
_PREMIUM: _Fields = (("premium", "Early-exercise premium, taken off", "number", 4),)
_IN_PRICE_UNITS = ("strike", "price", "bid", "ask", "spot", "forward", "premium")
_PLAIN_DETAILS = (
    *("root", "years", "bid", "ask", "implied_volatility", "time", "volume", "open_interest"),
    *("vega", "delta", "trading_days", "period", "moneyness_class", "maturity_class"),
)


def quotes_table(priced: Priced) -> Table:
    """For a reader: the models' judged prices beside the market's, then all other detail."""
    columns = [*_details(priced, _QUOTE), *_prices(priced, [priced.stage])]
    columns += _details(priced, _PREMIUM + _DETAILS if priced.is_american else _DETAILS)
    columns += _prices(priced, [stage for stage in priced.stages if stage != priced.stage])
    notes = (
        "Every quote that passed the filters. Days are calendar days to expiry, and the rate is "
        "continuous, a year. A model's price is empty where it gave none.",
    )
    return Table("Quotes", columns, notes)


def plain_quotes(priced: Priced) -> Table:
    """For other programs: fixed columns, then each model's judged price under its id."""
    quotes = priced.quotes
    return Table(
        "quotes",
        [
            Column.of("date", quotes["date"], "date"),
            Column.of("expiry", quotes["expiry"], "date"),
            Column.of("strike", quotes["strike"]),
            Column.of("type", _values(quotes, "type"), "text"),
            Column.of("price", quotes["price"]),
            Column.of("underlying", quotes["spot"]),
            Column.of("forward", quotes["forward"]),
            Column.of("rate", quotes["rate"]),
            Column.of("days", quotes["days"], "integer"),
            *(Column(model.id, model.prices[priced.stage]) for model in priced.models),
        ],
    )


def plain_details(priced: Priced) -> Table:
    """Row for row with `plain_quotes`: all else that the tables are computed from."""
    quotes = priced.quotes
    kinds: dict[str, Kind] = {name: kind for name, _, kind, _ in (*_QUOTE, *_DETAILS)}
    columns = [Column.of(name, quotes[name], kinds.get(name, "number")) for name in _PLAIN_DETAILS]
    if priced.is_american:
        columns.append(Column.of("premium", quotes["premium"]))
    if "fold" in quotes:
        columns.append(Column.of("fold", quotes["fold"], "integer"))
    columns.append(Column.of("compared", priced.compared(priced.stage), "integer"))
    for model in priced.models:
        by_rule = {str(rule): prices for rule, prices in model.by_rule.items()}
        arrays = {"in-sample": model.prices["in-sample"], **by_rule, "delta": model.deltas}
        if model.hedges is not None:
            arrays["minimum-variance delta"] = model.hedges
        if model.jump_hedges is not None:
            arrays["minimum-variance delta with jumps"] = model.jump_hedges
        columns += [Column(f"{model.id} {name}", values) for name, values in arrays.items()]
    return Table("details", columns)


def _details(priced: Priced, fields: _Fields) -> list[Column]:
    return [
        Column.of(title, _values(priced.quotes, name), kind, decimals=decimals + more, id=name)
        for name, title, kind, decimals in fields
        if _has_values(priced.quotes[name])
        for more in [_more_decimals(priced) if name in _IN_PRICE_UNITS else 0]
    ]


def _more_decimals(priced: Priced) -> int:
    """Beyond those that suit an index: enough for the typical price, and for the lowest."""
    lowest = np.fmin(priced.quotes["price"].where(lambda price: price > 0).min(), 1)
    typical = max(priced.decimals - 3, 2) if priced.decimals > 3 else 0  # a tick of 0.0001
    return int(np.clip(-np.floor(np.log10(lowest) + 1e-9) - 2, typical, typical + 2))


def _prices(priced: Priced, stages: list[Stage]) -> list[Column]:
    decimals = 2 + _more_decimals(priced)
    return [
        Column(f"{model.name}, {stage.replace('-', ' ')}", model.prices[stage], decimals=decimals)
        for stage in stages
        for model in priced.models
    ]


def _values(quotes: pd.DataFrame, name: str) -> Array:
    checkpoint()
    if name == "type":
        return np.array(["P", "C"], object)[quotes["is_call"].to_numpy(np.int8)]
    return quotes[name].to_numpy()


def _has_values(values: pd.Series) -> bool:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return any(values.cat.categories)
    return bool(values.notna().any())
