"""One day's implied volatilities for one expiry, with each model's curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import DAY, Floats, Ints
from engine.core.values import Axis, Figure, Series
from engine.presentation import palette
from engine.sample.dates import Stage

_AXES = {
    "Strike": Axis("Strike"),
    "Moneyness": Axis("Moneyness, K/F"),
    "Delta": Axis("Delta of the call at that strike"),
}
_VISIBLE_GAP = 0.002


@dataclass(frozen=True, eq=False)
class Chain:
    """The quotes of one date, expiry and root."""

    name: str
    """The same on every date."""
    days: int
    rows: Ints

    @property
    def label(self) -> str:
        return f"{self.name} ({self.days} {'day' if self.days == 1 else 'days'})"


class Smiles:
    axes = tuple(_AXES)

    def __init__(self, priced: Priced) -> None:
        self._priced = priced
        self._contracts = priced.contracts
        self._volatility = priced.quotes["implied_volatility"].to_numpy()
        self._delta = priced.quotes["delta"].to_numpy()
        roots = priced.quotes["root"].astype("category").array
        self._roots, self._root_names = roots.codes, list(roots.categories)
        dates = self._contracts.date
        starts = np.flatnonzero(np.concatenate([[len(dates) > 0], dates[1:] != dates[:-1]]))
        self.dates = dates[starts]
        self._bounds = np.append(starts, len(dates))

    def day_of(self, row: int) -> int:
        """The position in `dates` of a quote's date."""
        return int(np.searchsorted(self._bounds, row, side="right")) - 1

    def day_near(self, date: np.datetime64) -> int:
        return int(np.abs(self.dates - date).argmin())

    def opening_day(self) -> int:
        """The last day on which the models are compared, or else the last day."""
        compared = self._priced.compared(self._priced.stage)
        return self.day_of(len(compared) - 1 - int(compared[::-1].argmax()))

    def chains(self, day: int) -> list[Chain]:
        """A day's chains, nearest first."""
        rows = np.arange(self._bounds[day], self._bounds[day + 1])
        days = (self._contracts.expiry[rows] - self.dates[day]).astype(int)
        keys = days * len(self._root_names) + self._roots[rows]
        found = [divmod(int(key), len(self._root_names)) for key in np.unique(keys)]
        has_twins = len({left for left, _ in found}) < len(found)
        return [
            Chain(
                f"{self.dates[day] + left * DAY} {self._root_names[root]}".strip()
                if has_twins
                else str(self.dates[day] + left * DAY),
                left,
                rows[keys == left * len(self._root_names) + root],
            )
            for left, root in found
        ]

    def figure(self, chain: Chain, axis: str, stage: Stage, ids: Sequence[str] = ()) -> Figure:
        """With the curves of the models that `ids` names, or of all."""
        rows = chain.rows
        models = [model for model in self._priced.models if not ids or model.id in ids]
        x, market = self._x(rows, axis), self._volatility[rows]
        calls = self._contracts.is_call[rows]
        quotes = [
            Series(name, x[side], market[side], "scatter", palette.GREY, quotes=rows[side])
            for name, side in (("Market calls", calls), ("Market puts", ~calls))
        ]
        curves = [self._curve(model, stage, rows, x) for model in models]
        title = f"Smile on {self._contracts.date[rows[0]]}, expiry {chain.label}"
        notes = []
        if lacking := int(np.isnan(market + x).sum()):
            what = (
                "a delta or an implied volatility" if axis == "Delta" else "an implied volatility"
            )
            notes.append(f"{lacking} of {len(rows)} quotes lack {what}, and are not shown.")
        if absent := [curve.name for curve in curves if np.isnan(curve.y).all()]:
            who = "any model" if len(absent) == len(self._priced.models) else ", ".join(absent)
            notes.append(f"No {stage} curve here from {who}.")
        if self._prices_apart(models, stage, rows):
            notes.append("A model with two curves has one for calls and one for puts.")
        if curves:
            title += f", {stage.replace('-', ' ')}"
        y_axis = Axis("Implied volatility", percent=True)
        x_axis = self._priced.axis(axis) if axis == "Strike" else _AXES[axis]
        return Figure(title, x_axis, y_axis, [*quotes, *curves], notes=notes)

    def _prices_apart(self, models: Sequence[ModelPrices], stage: Stage, rows: Ints) -> bool:
        """Whether some model gives a call and a put of one strike visibly unlike volatilities."""
        strikes, calls = self._contracts.strike[rows], self._contracts.is_call[rows]
        _, call, put = np.intersect1d(strikes[calls], strikes[~calls], return_indices=True)
        call, put = rows[calls][call], rows[~calls][put]
        of = self._priced.volatilities
        gaps = (of(model, stage, call) - of(model, stage, put) for model in models)
        return any((np.abs(gap) > _VISIBLE_GAP).any() for gap in gaps)

    def _x(self, rows: Ints, axis: str) -> Floats:
        chain = self._contracts[rows]
        if axis == "Strike":
            return chain.strike
        if axis == "Moneyness":
            return chain.strike / chain.forward
        # By put-call parity, so that a call and a put of one strike fall together.
        return self._delta[rows] + ~chain.is_call * chain.discount * chain.forward / chain.spot

    def _curve(self, model: ModelPrices, stage: Stage, rows: Ints, x: Floats) -> Series:
        """Through the model's mean implied volatility at each strike that was quoted."""
        y = self._priced.volatilities(model, stage, rows)
        strikes, calls = self._contracts.strike[rows], self._contracts.is_call[rows]
        usable = np.isfinite(x + y)
        # Where calls and puts overlap, each gets a stroke: some models fit them apart.
        overlap = strikes[calls].min(initial=np.inf) <= strikes[~calls].max(initial=-np.inf)
        sides = [usable & calls, usable & ~calls] if overlap else [usable]
        strokes = [_stroke(strikes[side], x[side], y[side]) for side in sides]
        points = np.concatenate(strokes, axis=1)[:, :-1]
        return Series(model.name, points[0], points[1], "line", model.colour)


def _stroke(strikes: Floats, x: Floats, y: Floats) -> Floats:
    """The mean x and y at each strike, in order of x, and then a NaN that lifts the pen."""
    group = np.unique(strikes, return_inverse=True)[1]
    means = np.array([np.bincount(group, x), np.bincount(group, y)]) / np.bincount(group)
    return np.concatenate([means[:, means[0].argsort()], [[np.nan], [np.nan]]], axis=1)
