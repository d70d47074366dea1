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
from engine.analyses.readings import extent, introduced, row_names, significance
from engine.core.arrays import Floats
from engine.core.values import Column, Table
from engine.presentation.prose import counted, joined
from engine.stats.comparison import with_ties
from engine.stats.forecasting import qlike
from engine.stats.loss_panel import LossPanel

Loss: TypeAlias = Literal["qlike", "squared"]

TITLES: dict[Loss, str] = {"qlike": "QLIKE", "squared": "Squared error"}
_IN_PROSE: dict[Loss, str] = {"qlike": "QLIKE", "squared": "squared error"}


@dataclass(frozen=True, eq=False)
class Standings:
    """The forecasts under one loss."""

    panel: ForecastPanel
    loss: Loss

    @cached_property
    def tests(self) -> LossPanel:
        panel, realised = self.panel, self.panel.realised[:, None]
        forecasts = np.column_stack(list(panel.forecasts.values()))
        if self.loss == "qlike":
            losses = with_ties(qlike(realised, forecasts), 1.0)
        else:
            losses = with_ties((realised - forecasts) ** 2, float(realised.mean()))
        return LossPanel(
            pd.DataFrame(losses, columns=list(panel.forecasts)),
            panel.overlap - 1,
            panel.tests,
            panel.lags,
            names={name: SOURCES[name].in_prose for name in panel.forecasts},
            noun="forecast",
        )

    @property
    def order(self) -> list[Name]:
        return self.tests.order

    def column(self, order: Sequence[Name]) -> Column:
        means: Floats = self.tests.means[order].to_numpy()
        best = means == means.min() if len(means) > 1 else None
        return Column.of(TITLES[self.loss], means, "significant", decimals=4, best=best)


def ranking(title: str, both: Sequence[Standings], r_squared: Column, leads: bool) -> Table:
    """By the first of the standings."""
    first, panel = both[0], both[0].panel
    order = first.order
    volatilities = np.sqrt([panel.forecasts[name].mean() for name in order])
    columns = [
        Column.of("Rank", first.tests.ranks[order], "integer"),
        Column.of("Forecast", [SOURCES[name].title for name in order], "text"),
        *(standings.column(order) for standings in both),
        Column.of("Mean forecast", volatilities, "percent", decimals=1),
        r_squared,
    ]
    if len(order) > 1 and not panel.is_too_short:
        is_kept = np.where(first.tests.in_set[order], "yes", "no")
        columns.append(Column.of(f"In the {first.tests.level} confidence set", is_kept, "text"))
    notes = [
        f"Ranked by mean {_IN_PROSE[first.loss]}. With RV realised and f forecast variance, QLIKE "
        "is RV/f − ln(RV/f) − 1 and the squared error is (RV − f)². The mean forecast is the root "
        f"of the mean variance; {np.sqrt(panel.realised.mean()):.1%} was realised.",
        *panel.notes,
    ]
    return introduced(
        Table(title, columns, notes, headline=leads),
        f"This table ranks the forecasts of the variance of {panel.target}.",
        extent(f"Their mean {_IN_PROSE[first.loss]}", columns[2], list(columns[1].values)),
    )


def confidence_sets(both: Sequence[Standings]) -> Table:
    first = both[0]
    return Table(
        "Forecast confidence sets",
        [
            Column.of("Forecast", [SOURCES[name].title for name in first.order], "text"),
            *(
                Column.of(f"p ({TITLES[s.loss]})", s.tests.confidence_set[first.order], decimals=4)
                for s in both
            ),
        ],
        [
            f"The {first.tests.level} confidence set holds the forecasts with p above "
            f"{1 - first.tests.confidence:g}. {first.tests.set_in_words}",
            *_cautions(both),
            *first.panel.notes,
        ],
        intro=joined(
            "This table asks which forecasts can be told from the best.",
            first.tests.conclusion("", f" by {_IN_PROSE[first.loss]}"),
        ),
    )


def pairs(both: Sequence[Standings]) -> Table:
    panel, rows = both[0].panel, list(combinations(both[0].order, 2))
    columns = [
        Column.of(title, [SOURCES[pair[side]].title for pair in rows], "text")
        for side, title in enumerate(("First", "Second"))
    ]
    for standings in both:
        tests, title = [standings.tests.pair(*pair) for pair in rows], TITLES[standings.loss]
        columns += estimate_with_t(title, tests, decimals=3)
        columns.append(Column.of(f"p ({title})", [t.p for t in tests], decimals=4, supports=title))
    note = (
        "The first's mean loss less the second's, so a negative figure favours the first. "
        f"By {panel.errors_in_words}. Each p-value is for its own pair alone."
    )
    table = Table("Forecast Diebold-Mariano tests", columns, [note, *_cautions(both), *panel.notes])
    claim = f"the {_IN_PROSE[both[0].loss]} differs"
    return introduced(
        table,
        "This table tests each pair of forecasts.",
        "" if panel.is_too_short else significance(claim, columns[2].p_values, row_names(table)),
        both[0].tests.caution,
        appendix=True,
    )


def _cautions(both: Sequence[Standings]) -> list[str]:
    """Too few windows are among the notes of every table."""
    cautions = (each.tests.caution for each in both if not each.tests.is_too_short)
    return list(dict.fromkeys(filter(None, cautions)))


def verdict(both: Sequence[Standings]) -> list[str]:
    """Who leads, how the best of the other kind compares, and whether that is noise."""
    first, other = both
    panel, (leader, *rest) = first.panel, first.order
    loss, means = _IN_PROSE[first.loss], first.tests.means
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
    strength = "could be" if first.tests.in_set[rival] else "is more than"
    over = f"So the lead over {SOURCES[rival].in_prose} {strength} noise."
    noise = first.tests.conclusion("", implication=over)
    if other.order[0] != leader:
        noise += f" By {_IN_PROSE[other.loss]}, {SOURCES[other.order[0]].in_prose} leads instead."
    if leader not in IMPLIED and rival in IMPLIED and _is_too_high(panel, rival):
        noise += f" The premium in {SOURCES[rival].in_prose} counts against it here."
    return [lead, noise]


def _is_too_high(panel: ForecastPanel, name: Name) -> bool:
    return bool(panel.forecasts[name].mean() > panel.realised.mean())
