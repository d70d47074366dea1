"""Pricing errors from every side, on the quotes that all the compared models priced."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.analyses.measures import Scale, model_errors
from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Array, Floats, Ints
from engine.core.values import Axis, Figure, Series
from engine.presentation import palette
from engine.sample.dates import Stage
from engine.sample.gaps import broken_at_gaps

_MEASURES: Mapping[str, tuple[Scale, Axis, str]] = {
    "Price": ("price", Axis("Model − market"), "model price − market price"),
    "Relative": ("relative", Axis("Model / market − 1", True), "(model − market) / market price"),
    "Volatility": (
        "volatility",
        Axis("Model − market IV", True),
        "model − market implied volatility",
    ),
}
_MEAN_BINS = 20
_HISTOGRAM_BINS = 60
_HISTOGRAM_TAIL = 0.005
_ENOUGH_FOR_QUANTILES = 50_000


@dataclass(frozen=True, eq=False)
class HeatMap:
    title: str
    x_axis: Axis
    y_axis: Axis
    x_labels: Sequence[str]
    y_labels: Sequence[str]
    value_axis: Axis
    values: Floats
    """By y and then x. NaN where a cell has no quotes."""
    counts: Ints
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class _Selection:
    """The errors of some models by one measure. With one model, each quote is drawn."""

    priced: Priced
    models: Sequence[ModelPrices]
    measure: str
    stage: Stage

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.priced.compared(self.stage))

    @cached_property
    def market(self) -> Floats:
        return self.column("implied_volatility" if self.measure == "Volatility" else "price")

    @property
    def axis(self) -> Axis:
        axis = _MEASURES[self.measure][1]
        return axis if axis.percent else self.priced.axis(axis.label)

    @property
    def is_single(self) -> bool:
        return len(self.models) == 1

    def column(self, name: str) -> Array:
        return self.priced.quotes[name].to_numpy()[self.rows]

    def modelled(self, model: ModelPrices) -> Floats:
        if self.measure == "Volatility":
            return self.priced.volatilities(model, self.stage)[self.rows]
        return model.prices[self.stage][self.rows]

    @cached_property
    def errors(self) -> list[Floats]:
        scale = _MEASURES[self.measure][0]
        return [model_errors(self.priced, m, self.stage, scale)[self.rows] for m in self.models]

    def title(self, what: str) -> str:
        is_all = len(self.models) == len(self.priced.rivals(self.stage))
        several = "All models" if is_all else f"{len(self.models)} models"
        who = self.models[0].name if self.is_single else several
        return f"{who}: {what}, {self.stage.replace('-', ' ')}"

    def notes(self, *more: str) -> list[str]:
        notes = [f"Error: {_MEASURES[self.measure][2]}.", *more]
        notes.append(f"{len(self.rows):,} quotes that every compared model priced.")
        if lacking := int(np.isnan(self.errors[0]).sum()):
            notes.append(f"{lacking:,} of them lack an implied volatility, and are left out.")
        return notes


def _against_moneyness(chosen: _Selection) -> Figure:
    x = chosen.column("strike") / chosen.column("forward")
    return _against(chosen, "moneyness", Axis("Moneyness, K/F"), x, _quantile_bins(x))


def _against_maturity(chosen: _Selection) -> Figure:
    x = chosen.column("days").astype(float)
    return _against(chosen, "maturity", Axis("Days to expiry"), x, _quantile_bins(x))


def _against_time(chosen: _Selection) -> Figure:
    dates = chosen.priced.contracts.date[chosen.rows]
    return broken_at_gaps(
        _against(chosen, "time", Axis("Date"), dates, (dates - dates[0]).astype(int))
    )


def _against(chosen: _Selection, what: str, axis: Axis, x: Array, bins: Ints) -> Figure:
    by_day = x.dtype.kind == "M"
    size = int(bins.max()) + 1
    used = np.bincount(bins) > 0
    centres = x[0] + np.arange(size) if by_day else _means(bins, x, size)[0]
    means = [_means(bins, errors, size)[0][used] for errors in chosen.errors]
    groups = "each day" if by_day else f"each of {used.sum()} bins of about equal count"
    if chosen.is_single:
        model = chosen.models[0]
        series = [
            Series(model.name, x, chosen.errors[0], "scatter", model.colour, quotes=chosen.rows),
            Series("Mean", centres[used], means[0], "line", palette.GREY),
        ]
    else:
        series = [
            Series(model.name, centres[used], mean, "line", model.colour)
            for model, mean in zip(chosen.models, means, strict=True)
        ]
    notes = chosen.notes(f"A line is the mean in {groups}.")
    return Figure(chosen.title(f"errors against {what}"), axis, chosen.axis, series, notes=notes)


def _heat_map(chosen: _Selection) -> HeatMap:
    columns, x_labels = _classes(chosen, "moneyness_class")
    if chosen.is_single:
        rows, y_labels = _classes(chosen, "maturity_class")
        size = len(x_labels) * len(y_labels)
        cells = [_means(rows * len(x_labels) + columns, chosen.errors[0], size)]
    else:
        y_labels = [model.name for model in chosen.models]
        cells = [_means(columns, errors, len(x_labels)) for errors in chosen.errors]
    means, counts = (np.reshape(part, (len(y_labels), -1)) for part in zip(*cells, strict=True))
    return HeatMap(
        chosen.title("mean error by class"),
        Axis("Moneyness class"),
        Axis("Maturity class" if chosen.is_single else ""),
        x_labels,
        y_labels,
        chosen.axis,
        means,
        counts,
        chosen.notes("Orange is too dear, and blue too cheap."),
    )


def _histogram(chosen: _Selection) -> Figure:
    finite = [errors[np.isfinite(errors)] for errors in chosen.errors]
    pooled = np.concatenate([_some(errors) for errors in finite])
    tails = [_HISTOGRAM_TAIL, 1 - _HISTOGRAM_TAIL]
    low, high = np.quantile(pooled, tails, method="nearest") if len(pooled) else (0, 0)
    bins = int(np.clip(np.sqrt(len(finite[0])), 5, _HISTOGRAM_BINS))
    series, outside = [], 0
    for model, errors in zip(chosen.models, finite, strict=True):
        counts, edges = np.histogram(errors, bins, (low, high))
        outside += len(errors) - int(counts.sum())
        x, y = (edges[1:] + edges[:-1]) / 2, counts / max(len(errors), 1)
        series.append(Series(model.name, x, y, "bar" if chosen.is_single else "line", model.colour))
    notes = chosen.notes(
        *([f"{outside:,} errors lie beyond the ends of the axis."] if outside > 0 else [])
    )
    share = Axis("Share of quotes", percent=True)
    return Figure(chosen.title("histogram of errors"), chosen.axis, share, series, notes=notes)


def _actual_against_model(chosen: _Selection) -> Figure:
    series = [
        Series(m.name, chosen.modelled(m), chosen.market, "scatter", m.colour, quotes=chosen.rows)
        for m in chosen.models
    ]
    ends = np.array([np.fmin.reduce(chosen.market), np.fmax.reduce(chosen.market)])
    series.append(Series("No error", ends, ends, "line", palette.GREY))
    percent = chosen.measure == "Volatility"
    what = "volatility" if percent else chosen.priced.axis("price").label
    x_axis, y_axis = Axis(f"Model {what}", percent), Axis(f"Market {what}", percent)
    title = chosen.title("actual against model")
    return Figure(title, x_axis, y_axis, series, notes=chosen.notes()[1:])


_PLOTS: Mapping[str, Callable[[_Selection], Figure | HeatMap]] = {
    "Moneyness": _against_moneyness,
    "Maturity": _against_maturity,
    "Time": _against_time,
    "Heat map": _heat_map,
    "Histogram": _histogram,
    "Actual v model": _actual_against_model,
}


@dataclass(frozen=True, eq=False)
class ErrorPlots:
    priced: Priced

    plots = tuple(_PLOTS)
    measures = tuple(_MEASURES)

    def figure(
        self, plot: str, model: str | Sequence[str], measure: str, stage: Stage
    ) -> Figure | HeatMap | None:
        """`model` is an id, several, or empty for all. None if the stage compares no quote."""
        ids = [model] if isinstance(model, str) else model
        models = [rival for rival in self.priced.rivals(stage) if not model or rival.id in ids]
        chosen = _Selection(self.priced, models, measure, stage)
        return _PLOTS[plot](chosen) if models and len(chosen.rows) else None


def _classes(chosen: _Selection, name: str) -> tuple[Ints, list[str]]:
    """The class of each quote, among the classes that have any."""
    labels = chosen.priced.quotes[name].array
    codes = labels.codes[chosen.rows]
    used = np.bincount(codes) > 0
    return (used.cumsum() - 1)[codes], [str(labels.categories[i]) for i in np.flatnonzero(used)]


def _some(values: Floats) -> Floats:
    """Enough of the values to place the edges of bins."""
    if len(values) <= _ENOUGH_FOR_QUANTILES:
        return values
    return np.random.default_rng(0).choice(values, _ENOUGH_FOR_QUANTILES)


def _quantile_bins(x: Floats) -> Ints:
    count = min(_MEAN_BINS, len(x) // 10 + 1)
    return np.searchsorted(np.quantile(_some(x), np.arange(1, count) / count), x)


def _means(groups: Ints, values: Floats, size: int) -> tuple[Floats, Ints]:
    """The mean and the count of each group's finite values."""
    if not (finite := np.isfinite(values)).all():
        groups, values = groups[finite], values[finite]
    counts = np.bincount(groups, minlength=size)
    return np.bincount(groups, values, size) / np.where(counts, counts, np.nan), counts
