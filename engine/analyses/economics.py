"""What every run says of its valuation: the premiums taken off, and errors too large to rank."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.grouping import Dimension, label_columns, split
from engine.analyses.priced import Priced
from engine.analyses.readings import extent, introduced, row_names
from engine.core.arrays import Floats
from engine.core.notices import Fix, Notice
from engine.core.values import Column, Finding, Output, Table
from engine.models.american import AmericanCall
from engine.presentation.prose import listed
from engine.sample import fixes
from engine.sample.pieces import pieces_among, places_of
from engine.sample.plausibility import notice_of_dates
from engine.sample.valuation import as_quoted

LARGEST_MISS = 0.6
"""Of the day's typical implied volatility, for the RMSE of the best model."""
ABSURD_MAPE, ABSURD_RMSE = 50.0, 3.0
"""Errors that no sound run has: as a share of each price, and of the prices' root mean square."""
ABSURD_MAPE_OF_ALL = 10.0
"""For the best of three or more models. One that cannot smile may pass it on sound data."""

_BY: tuple[Dimension, ...] = ("type", "maturity")
_LEAST_DELTA = 0.02  # beyond which a tick moves the volatility too far to judge by


def economics_of_run(inputs: AnalysisInputs) -> Iterator[Output]:
    if not any(notice.severity == "serious" for notice in inputs.sample.notices):
        misses = list(_of_misses(inputs.priced))
        yield from misses
        if not any(notice.severity == "serious" for notice in misses):
            yield from _of_absurd_errors(inputs.priced)
    if inputs.sample.valuation.pricing.exercise != "european":
        yield from _premiums(inputs)
        yield from _of_double_counting(inputs)


def _of_misses(priced: Priced) -> Iterator[Notice]:
    """A crash spoils forecasts, so each model counts with the better of its stages."""
    quotes = priced.quotes
    is_telling = quotes["delta"].abs().between(_LEAST_DELTA, 1 - 5 * _LEAST_DELTA).to_numpy()
    rows, market = places_of(is_telling), quotes["implied_volatility"].to_numpy()

    def daily(volatility: Floats) -> Floats:
        return priced.daily_means(lambda own: (volatility[own] - market[own]) ** 2, rows)

    misses = [
        daily(priced.volatilities(model, stage))
        for stage in priced.stages
        for model in priced.rivals(stage)
    ]
    if not misses or not len(rows):
        return
    dates, _ = priced.by_date(rows)
    best = pd.Series(np.sqrt(np.fmin.reduce(misses)), dates).dropna()
    parts = pieces_among(priced.terms.date, rows)
    medians = (pd.Series(market[own]).groupby(priced.terms.date[own]).median() for own in parts)
    level = pd.concat(medians)[best.index]
    fails = best > LARGEST_MISS * level
    # A run may hold only models that cannot smile, which is no fault of the data.
    doubtful = quotes[is_telling & quotes["date"].isin(fails.index[fails])]
    fails &= _roughness(doubtful).reindex(fails.index) > LARGEST_MISS * level
    if fails.any():
        cause = (
            f"Even the best model misses implied volatilities by {100 * best[fails].median():.0f} "
            f"points, where they are typically {level[fails].median():.0%}. The quotes may mix "
            "several contracts or markets, or have the wrong spot, dates or units."
        )
        remedy = "Look at the smile, and check how the files were read."
        yield notice_of_dates(fails, cause, remedy, fixes.MAPPING)


class _Misses(NamedTuple):
    mape: float
    worst_by_share: int
    ratio: float
    """The RMSE over the root mean square of the prices."""
    worst: int

    @classmethod
    def of(cls, prices: Floats, market: Floats) -> Self:
        """It writes over `prices`."""
        errors = np.abs(np.subtract(prices, market, out=prices), out=prices)
        worst = int(errors.argmax())
        unit = errors[worst] or 1.0  # so that no square overflows
        ratio = unit * np.linalg.norm(errors / unit) / np.linalg.norm(market)
        errors /= market
        return cls(float(errors.mean()), int(errors.argmax()), float(ratio), worst)


def _of_absurd_errors(priced: Priced) -> Iterator[Notice]:
    """The last resort, for whatever no check of the data foresaw. It tells of the worst case."""
    market = priced.quotes["price"].to_numpy()
    absurd = []
    for stage in priced.stages:
        rows = places_of(priced.compared(stage) & (market > 0))
        if not len(rows):
            continue
        rivals, quoted = priced.rivals(stage), market[rows]
        misses = [_Misses.of(model.prices[stage][rows], quoted) for model in rivals]
        all_fail = len(rivals) >= 3 and min(miss.mape for miss in misses) > ABSURD_MAPE_OF_ALL
        for model, (mape, worst_share, ratio, worst) in zip(rivals, misses, strict=True):
            if all_fail or mape > ABSURD_MAPE:
                figure = f"a MAPE of {mape:,.0%}"
                absurd.append((mape / ABSURD_MAPE, model, stage, figure, rows[worst_share]))
            elif ratio > ABSURD_RMSE:
                figure = f"an RMSE of {ratio:,.0f} times the prices"
                absurd.append((ratio / ABSURD_RMSE, model, stage, figure, rows[worst]))
    if not absurd:
        return
    _, model, stage, figure, worst = max(absurd, key=lambda case: case[0])
    quote, kind = priced.quotes.iloc[worst], "call" if priced.terms.is_call[worst] else "put"
    cause = (
        f"{model.name} has {figure} {stage.replace('-', ' ')}, which is absurd. It prices the "
        f"{quote['expiry']:%Y-%m-%d} {quote['strike']:g} {kind} of {quote['date']:%Y-%m-%d} at "
        f"{model.prices[stage][worst]:,.4g}, where the market has {market[worst]:,.4g}."
    )
    if others := {each.name: None for _, each, *_ in absurd if each is not model}:
        cause += f" The errors of {listed(others)} are absurd too."
    remedy = (
        "Check that quote, the spot and the units. If they are right, set a minimum price or "
        "leave the model out."
    )
    yield Notice(cause, remedy, severity="serious")


def _roughness(quotes: pd.DataFrame) -> pd.Series:
    """By date, the RMSE that a parabola through each expiry's volatilities leaves."""
    squares = pd.Series(np.nan, quotes.index)
    for _, smile in quotes.dropna(subset="implied_volatility").groupby(["date", "expiry"]):
        moneyness = np.log(smile["strike"] / smile["forward"])
        powers = np.vander(moneyness, min(3, 1 + len(smile) // 4))
        volatility = smile["implied_volatility"]
        fitted = powers @ np.linalg.lstsq(powers, volatility, rcond=None)[0]
        squares[smile.index] = (volatility - fitted) ** 2
    return squares.groupby(quotes["date"]).mean() ** 0.5


def _premiums(inputs: AnalysisInputs) -> Iterator[Output]:
    priced = inputs.priced
    quotes, groups = priced.quotes, split(priced, _BY, None)
    premium, american = quotes["premium"], as_quoted(quotes, "price")
    share = premium / american
    bias = priced.contracts.volatility_of(american.to_numpy()) - quotes["implied_volatility"]

    def column(group: str, values: pd.Series, statistic: str, **look: object) -> Column:
        figures = [values.iloc[each.rows].agg(statistic) for each in groups]
        label = {"mean": "Mean", "max": "Largest"}[statistic]
        return Column.of(f"{label} {group.lower()}", figures, group=group, label=label, **look)  # type: ignore[arg-type]

    figures = [
        column(group, values, statistic, **look)
        for group, values, look in (
            ("Premium", premium, {"decimals": priced.decimals}),
            ("Share of price", share, {"kind": "percent", "decimals": 2}),
            ("Volatility bias", bias, {"kind": "percent", "decimals": 2}),
        )
        for statistic in ("mean", "max")
    ]
    notes = [
        "The premium is the quoted American price less the European price at the same volatility. "
        "It was taken off before any model saw the quote.",
        "The bias is how far Black's implied volatility would have been too high with the premium "
        "left in, at the same forward.",
        "The table covers the quotes that passed the filters. Premiums are largest in the money.",
    ]
    columns = [*label_columns(_BY, groups), *figures]
    where = [each.where for each in groups]
    table = Table("Early-exercise premiums", columns, notes, where=where, section="data")
    yield introduced(
        table,
        "This table gives the premium for early exercise that was taken off the quotes.",
        extent("Its mean share of the price", figures[2], row_names(table)),
        appendix=True,
    )
    users = "the models price" if priced.models else "the study uses"
    yield Finding(
        f"The options are American, and {users} their European equivalents. Early "
        f"exercise was worth {share.mean():.2%} of the price on average, and {share.max():.1%} at "
        "most.",
        headline=bool(priced.models),
    )


def _of_double_counting(inputs: AnalysisInputs) -> Iterator[Notice]:
    if twice := [id for id, model in inputs.models.items() if isinstance(model, AmericanCall)]:
        yield Notice(
            f"Early exercise is counted twice by {listed(twice)}: the quotes have already been "
            "turned into European ones.",
            "To test such a model, leave the quotes as they are.",
            Fix("Leave the quotes as they are", "setting", "pricing.exercise", "european"),
        )
