"""Daily series: the underlying, its volatility, and the models' parameters."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import as_days
from engine.core.values import Axis, Figure, Series
from engine.presentation import palette
from engine.runtime.progress import checkpoint
from engine.sample.contracts import is_at_the_money
from engine.sample.gaps import broken_at_gaps

_DATE = Axis("Date")


def market_paths(priced: Priced) -> list[Figure]:
    quotes = priced.quotes
    daily = quotes.groupby("date")[["spot", "realised_volatility"]].last()
    checkpoint()
    near = is_at_the_money(quotes["delta"].to_numpy())
    implied = quotes["implied_volatility"][near].groupby(quotes["date"][near]).mean()
    figures = [
        Figure(
            priced.underlying,
            _DATE,
            priced.axis("Underlying"),
            [_path(priced.underlying, daily["spot"])],
            id="index",
        ),
        Figure(
            "Returns",
            _DATE,
            Axis("Log return", percent=True),
            [_path("Return", np.log(daily["spot"]).diff())],
            notes=["From each date that has quotes to the next, which may be days apart."],
        ),
        Figure(
            "Realised and implied volatility",
            _DATE,
            Axis("Volatility, a year", percent=True),
            [_path("Realised", daily["realised_volatility"]), _path("Implied", implied)],
            notes=[
                "Implied volatility is the day's mean over the quotes at the money.",
                *(
                    ["Realised needs a longer history of the underlying."]
                    if daily["realised_volatility"].isna().all()
                    else []
                ),
            ],
        ),
    ]
    return list(map(broken_at_gaps, figures))


def parameter_paths(priced: Priced) -> Iterator[tuple[str, Figure]]:
    """Each with its model's id."""
    for model in priced.models:
        own = priced.parameters[priced.parameters["model"] == model.id]
        for name, rows in own.groupby("parameter", sort=False, observed=True):
            checkpoint()
            series, notes = _parameter_series(model, rows)
            title = f"{model.name}: {name}"
            yield (
                model.id,
                broken_at_gaps(Figure(title, _DATE, Axis(str(name)), series, notes=notes)),
            )


def _parameter_series(model: ModelPrices, rows: pd.DataFrame) -> tuple[list[Series], list[str]]:
    values = rows.set_index("date")["value"]
    groups = values.groupby(rows["group"].to_numpy(), sort=False)
    notes = ["Each value is dated by its fit."]
    if groups.ngroups == 1:
        return [_path(model.name, values, model.colour)], notes
    if groups.ngroups <= len(palette.CYCLE):
        return [_path(str(group) or "All quotes", path) for group, path in groups], notes
    notes.append("A date has a point for each group of quotes, such as an expiry.")
    return [_path(model.name, values, model.colour, "scatter")], notes


def _path(
    name: str, values: pd.Series, colour: str = "", style: Literal["line", "scatter"] = "line"
) -> Series:
    return Series(name, as_days(values.index), values.to_numpy(float), style, colour)
