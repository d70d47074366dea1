"""The forecasts' losses, and which of their differences are real."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from engine.analyses.estimates import estimate_with_t
from engine.analyses.forecasts.names import IMPLIED, SOURCES, Name, opening
from engine.analyses.forecasts.panel import ForecastPanel
from engine.core.arrays import Floats
from engine.core.values import Column, Table
from engine.presentation.prose import counted, listed
from engine.stats.comparison import confidence_set_p_values, diebold_mariano, with_ties
from engine.stats.forecasting import qlike

Loss: TypeAlias = Literal["qlike", "squared"]

TITLES: dict[Loss, str] = {"qlike": "QLIKE", "squared": "Squared error"}
_IN_PROSE: dict[Loss, str] = {"qlike": "QLIKE", "squared": "squared error"}
_SIZE, _REPLICATIONS, _SEED = 0.1, 2000, 1
_SET = f"{1 - _SIZE:.0%} confidence set"


@dataclass(frozen=True, eq=False)
class Standings:
    """The forecasts under one loss."""

    panel: ForecastPanel
    loss: Loss

    @cached_property
    def daily(self) -> pd.DataFrame:
        """A row for each date, and a column for each forecast."""
        realised = self.panel.realised[:, None]
        forecasts = np.column_stack(list(self.panel.forecasts.values()))
        if self.loss == "qlike":
            losses = with_ties(qlike(realised, forecasts), 1.0)
        else:
            losses = with_ties((realised - forecasts) ** 2, float(realised.mean()))
        return pd.DataFrame(losses, columns=list(self.panel.forecasts))

    @cached_property
    def order(self) -> list[Name]:
        return list(self.daily.mean().sort_values(kind="stable").index)

    @property
    def block(self) -> int:
        return max(self.panel.lags, int(np.sqrt(len(self.daily))))

    @cached_property
    def p_values(self) -> pd.Series:
        """The p-values of the model confidence set."""
        found = confidence_set_p_values(self.daily.to_numpy(), self.block, _REPLICATIONS, _SEED)
        return pd.Series(found, self.daily.columns)

    @property
    def kept(self) -> list[Name]:
        return [name for name in self.order if self.p_values[name] > _SIZE]

    def column(self, order: Sequence[Name]) -> Column:
        means: Floats = self.daily.mean()[order].to_numpy()
        best = means == means.min() if len(means) > 1 else None
        return Column.of(TITLES[self.loss], means, "significant", decimals=4, best=best)


def ranking(title: str, both: Sequence[Standings], r_squared: Column, leads: bool) -> Table:
    """By the first of the standings."""
    first, panel = both[0], both[0].panel
    order = first.order
    volatilities = np.sqrt([panel.forecasts[name].mean() for name in order])
    columns = [
        Column.of("Rank", first.daily.mean()[order].rank(method="min"), "integer"),
        Column.of("Forecast", [SOURCES[name].title for name in order], "text"),
        *(standings.column(order) for standings in both),
        Column.of("Mean forecast", volatilities, "percent", decimals=1),
        r_squared,
    ]
    if len(order) > 1 and not panel.is_too_short:
        is_kept = ["yes" if name in first.kept else "no" for name in order]
        columns.append(Column.of(f"In the {_SET}", is_kept, "text"))
    notes = [
        f"Ranked by mean {_IN_PROSE[first.loss]}. With RV realised and f forecast variance, QLIKE "
        "is RV/f − ln(RV/f) − 1 and the squared error is (RV − f)². The mean forecast is the root "
        f"of the mean variance; {np.sqrt(panel.realised.mean()):.1%} was realised.",
        *panel.notes,
    ]
    return Table(title, columns, notes, headline=leads)


def confidence_sets(both: Sequence[Standings]) -> Table:
    first = both[0]
    return Table(
        "Forecast confidence sets",
        [
            Column.of("Forecast", [SOURCES[name].title for name in first.order], "text"),
            *(
                Column.of(f"p ({TITLES[s.loss]})", s.p_values[first.order], decimals=4)
                for s in both
            ),
        ],
        [
            f"The {_SET} holds the forecasts with p above {_SIZE:g}. It is Hansen, Lunde and "
            f"Nason's, by the range statistic, with {_REPLICATIONS:,} stationary bootstrap "
            f"samples, a mean block of {first.block} dates and seed {_SEED}.",
            *first.panel.notes,
        ],
    )


def pairs(both: Sequence[Standings]) -> Table:
    panel, rows = both[0].panel, list(combinations(both[0].order, 2))
    columns = [
        Column.of(title, [SOURCES[pair[side]].title for pair in rows], "text")
        for side, title in enumerate(("First", "Second"))
    ]
    for standings in both:
        daily, title = standings.daily, TITLES[standings.loss]
        tests = [
            diebold_mariano(daily[a].to_numpy(), daily[b].to_numpy(), panel.lags) for a, b in rows
        ]
        columns += estimate_with_t(title, tests, decimals=3)
        columns.append(Column.of(f"p ({title})", [t.p for t in tests], decimals=4, supports=title))
    note = (
        "The first's mean loss less the second's, so a negative figure favours the first. "
        f"Newey-West errors with {panel.lags} lags. Each p-value is for its own pair alone."
    )
    return Table("Forecast Diebold-Mariano tests", columns, [note, *panel.notes])


def verdict(both: Sequence[Standings]) -> list[str]:
    """Who leads, how the best of the other kind compares, and whether that is noise."""
    first, other = both
    panel, (leader, *rest) = first.panel, first.order
    loss, means = _IN_PROSE[first.loss], first.daily.mean()
    scope = f"the variance of {panel.target}, over {counted(len(panel.dates), 'date')}"
    if not rest:
        return [f"{opening(leader)} has a {loss} of {means[leader]:.3g} in forecasting {scope}."]
    unlike = [name for name in rest if (name in IMPLIED) != (leader in IMPLIED)]
    rival = (unlike or rest)[0]
    kind = "from option prices" if rival in IMPLIED else "from past returns"
    lead = (
        f"{opening(leader)} is the best forecast of {scope}. Its {loss} is "
        f"{1 - means[leader] / means[rival]:.0%} below that of {SOURCES[rival].in_prose}, "
        f"the {f'best {kind}' if unlike else 'next best'}."
    )
    peers = listed(SOURCES[name].in_prose for name in first.kept if name != leader)
    if panel.is_too_short:
        noise = f"Only {panel.windows} windows do not overlap, too few to tell that from noise."
    elif len(first.kept) == len(first.order):
        noise = f"That lead could be noise: the {_SET} holds every forecast."
    elif rival in first.kept:
        noise = f"That lead could be noise: the {_SET} also holds {peers}."
    else:
        others = f"only {peers} beside it" if peers else "no other forecast"
        noise = f"That lead is more than noise: the {_SET} holds {others}."
    if other.order[0] != leader:
        noise += f" By {_IN_PROSE[other.loss]}, {SOURCES[other.order[0]].in_prose} leads instead."
    if leader not in IMPLIED and rival in IMPLIED and _is_too_high(panel, rival):
        noise += f" The premium in {SOURCES[rival].in_prose} counts against it here."
    return [lead, noise]


def _is_too_high(panel: ForecastPanel, name: Name) -> bool:
    return bool(panel.forecasts[name].mean() > panel.realised.mean())
