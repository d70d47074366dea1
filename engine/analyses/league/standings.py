"""The ranking and the confidence set, in the whole sample and in each period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from engine.analyses.base import Analysis
from engine.analyses.grouping import ALL
from engine.analyses.league.confidence import ConfidenceSet
from engine.analyses.losses import Losses, overlap_of, ranks
from engine.analyses.measures import Errors
from engine.analyses.priced import Priced
from engine.sample.dates import Schedule
from engine.sample.scoring import Scoring
from engine.stats.loss_panel import LossPanel

COLUMNS = ["period", "model", "days", "loss", "rank", "in_set"]


@dataclass(frozen=True, eq=False)
class Standing:
    period: str
    losses: Losses
    """With the models in the order of the whole sample's ranking."""
    panel: LossPanel

    def to_frame(self) -> pd.DataFrame:
        """A row for each model, the best first. `loss` is the figure that ranks."""
        ids, scores = [model.id for model in self.losses.models], self.losses.scores
        figures = self.period, ids, self.panel.days, scores, ranks(scores).astype(int)
        frame = pd.DataFrame(dict(zip(COLUMNS, (*figures, self.panel.in_set.array), strict=True)))
        return frame.sort_values("rank", kind="stable")


def standings(
    priced: Priced, schedule: Schedule, scoring: Scoring, analyses: Iterable[Analysis] = ()
) -> list[Standing]:
    """The whole sample, `ALL`, and then its periods. The set is the study's own, if it has one."""
    stage = priced.ranked_stage
    losses = Losses.of(Errors(priced, stage), scoring)
    if not len(losses.dates):
        return []
    losses = losses.in_order(losses.scores)
    panel = losses.panel(overlap_of(schedule, stage), scoring.tests)
    if own := next((each for each in analyses if isinstance(each, ConfidenceSet)), None):
        panel = own.configured(panel)
    periods = losses.periods(priced).items()
    parts = [Standing(name, losses.on(days), panel.on(days)) for name, days in periods]
    return [Standing(ALL, losses, panel), *parts]


def standings_frame(found: Sequence[Standing]) -> pd.DataFrame:
    if not found:
        return pd.DataFrame(columns=COLUMNS)
    return pd.concat([each.to_frame() for each in found], ignore_index=True)
