"""How each learner was trained, which features it relies on, and how much its seed matters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.losses import Losses
from engine.analyses.measures import Errors
from engine.analyses.priced import ModelPrices
from engine.analyses.readings import extent
from engine.core.arrays import Floats, Ints, as_days, runs
from engine.core.errors import NotEnoughDataError
from engine.core.values import Column, Finding, Output, Table
from engine.models.base import Fit
from engine.models.learning.features import Feature, Rows
from engine.models.learning.learner import TrainedModel
from engine.models.rules import Later
from engine.presentation.method import Method, Reference
from engine.presentation.prose import joined, listed
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Contracts
from engine.sample.steps import Planner

_SHUFFLES = 2
_BREIMAN = Reference("Breiman, L.", 2001, "Random forests", "Machine Learning", "45(1), 5–32")
_SHUFFLING = (
    "A feature's importance is the rise in the loss out of sample when its values are shuffled "
    "among all the quotes that are judged, with nothing trained again"
)
_SCOPE = "No estimated leverage effect is added, and no level is refitted."


@dataclass(frozen=True, eq=False)
class _Judged:
    """One learner's features on the quotes that are compared."""

    inputs: AnalysisInputs
    own: ModelPrices
    model: TrainedModel
    quotes: Ints
    rows: Rows
    estimates: list[tuple[slice, Fit]]
    """The rows that each estimate priced."""

    @classmethod
    def of(cls, inputs: AnalysisInputs, own: ModelPrices, model: TrainedModel) -> Self:
        sample, schedule, compared = inputs.sample, inputs.schedule, inputs.priced.compared
        contracts = Contracts.from_columns(sample.quotes)
        fits = {attempt.date: attempt.fit for attempt in inputs.fits[own.id].days}
        planner = Planner(sample, inputs.market.calendar)
        quotes, parts, estimates, estimated_on = [], [], {}, []
        for step in planner.steps(schedule, model.training(schedule.training)):
            checkpoint()
            ahead = np.arange(step.ahead.start, step.ahead.stop)
            ahead = ahead[compared("out-of-sample")[ahead - sample.earlier]]
            if not (len(ahead) and step.window and (fit := fits.get(step.date))):
                continue
            before = contracts[step.fitted.start : step.fitted.stop]
            later = Later(step.date, before, contracts[ahead], sample.history)
            for _, options, history, move in later.moments:
                told = fit if schedule.rule == "as-fitted" else model.carried(fit, move)
                parts.append(model.rows(told, options, history))
            quotes.append(ahead - sample.earlier)
            estimated_on += [step.window.date] * len(ahead)
            estimates[step.window.date] = fit
        dates = as_days(estimated_on)
        rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
        each = [(run, estimates[dates[run.start]]) for run in runs(dates)]
        return cls(inputs, own, model, np.concatenate(quotes), rows, each)

    def predicted(self, features: Floats) -> Floats:
        """A row for each seed."""
        checkpoint()
        return np.hstack(
            [self.model.predictions(fit, features[run]) for run, fit in self.estimates]
        )

    def loss(self, predicted: Floats) -> float:
        priced = self.inputs.priced
        prices = np.full(len(priced.quotes), np.nan)
        prices[self.quotes] = self.model.prices_from(
            priced.contracts[self.quotes], self.rows, predicted
        )
        alone = replace(priced, models=(replace(self.own, prices={"out-of-sample": prices}),))
        errors = Errors(replace(alone, stages=("out-of-sample",)), "out-of-sample")
        return float(Losses.of(errors, self.inputs.scoring).scores[0])

    def importances(self, usual: float) -> dict[Feature, float]:
        random, found = np.random.default_rng(0), {}
        orders = [random.permutation(len(self.quotes)) for _ in range(_SHUFFLES)]
        for column, feature in enumerate(self.model.features):
            features, losses = self.rows.features.copy(), []
            for order in orders:
                features[:, column] = self.rows.features[order, column]
                losses.append(self.loss(self.predicted(features).mean(axis=0)))
            found[feature] = float(np.mean(losses) / usual - 1) if usual else np.nan
        return found


class Learners(Analysis, frozen=True, kw_only=True):
    id = "learners"
    name = "Training of the learners"
    summary = "Each learner's training dates, the spread of its seeds, and which features matter."

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return bool(_learners(inputs))

    def methodology(self) -> Method:
        return Method.of(f"{_SHUFFLING}. The idea is that of Breiman (2001).", _BREIMAN)

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        if not (learners := _learners(inputs)):
            raise NotEnoughDataError("Needs a learner that gave prices out of sample")
        judged = [_Judged.of(inputs, *each) for each in learners]
        predicted = [each.predicted(each.rows.features) for each in judged]
        usual = [each.loss(p.mean(axis=0)) for each, p in zip(judged, predicted, strict=True)]
        by_seed = [list(map(each.loss, p)) for each, p in zip(judged, predicted, strict=True)]
        losses = Losses.of(Errors(inputs.priced, "out-of-sample"), inputs.scoring)
        yield self._training(inputs, judged, losses, usual, by_seed)
        for each, seeds in zip(judged, by_seed, strict=True):
            if len(seeds) > 1:
                yield Finding(
                    f"Alone, the {len(seeds)} seeds of {each.own.name} score from "
                    f"{losses.shown(min(seeds))} to {losses.shown(max(seeds))}."
                )
        found = [each.importances(loss) for each, loss in zip(judged, usual, strict=True)]
        yield from _importance([each.own for each in judged], found, losses)

    def _training(
        self,
        inputs: AnalysisInputs,
        judged: list[_Judged],
        losses: Losses,
        usual: list[float],
        by_seed: list[list[float]],
    ) -> Table:
        trained = [[a for a in inputs.fits[each.own.id].estimates if a.fit] for each in judged]
        rows = [[a.fit.state["rows"] for a in own if a.fit] for own in trained]
        figures = {
            "Averaged": usual,
            "Best seed": [min(seeds) if seeds[1:] else np.nan for seeds in by_seed],
            "Worst seed": [max(seeds) if seeds[1:] else np.nan for seeds in by_seed],
            "Std. dev.": [np.std(seeds, ddof=1) if seeds[1:] else np.nan for seeds in by_seed],
        }
        columns = [
            Column.of("Model", [each.own.name for each in judged], "text"),
            Column.of("First trained", [own[0].date for own in trained], "date"),
            Column.of("Trainings", list(map(len, trained)), "integer"),
            Column.of("Fewest rows", list(map(min, rows)), "integer"),
            Column.of("Most rows", list(map(max, rows)), "integer"),
            Column.of("Seeds", list(map(len, by_seed)), "integer"),
        ]
        notes = ["With one seed, a network's luck is unknown. Its setting Seeds averages several."]
        if any(seeds[1:] for seeds in by_seed):
            columns += [losses.column(k, np.array(v), losses.title) for k, v in figures.items()]
            notes = [f"The loss of the seeds' mean prediction, and of each seed alone. {_SCOPE}"]
        intro = joined(
            "This table says when each learner was first trained, how often, and on how much.",
            extent("The number of trainings", columns[2], list(columns[0].values)),
        )
        return Table(self.heading, columns, notes, intro=intro)


def _learners(inputs: AnalysisInputs) -> list[tuple[ModelPrices, TrainedModel]]:
    priced = inputs.priced
    rivals = priced.rivals("out-of-sample") if priced.stage == "out-of-sample" else ()
    if inputs.schedule.kind == "held-out-strikes":
        return []
    return [(own, m) for own in rivals if isinstance(m := inputs.models[own.id], TrainedModel)]


def _importance(
    models: list[ModelPrices], found: list[dict[Feature, float]], losses: Losses
) -> Iterator[Output]:
    fullest_first = sorted(found, key=len, reverse=True)
    features = list(dict.fromkeys(feature for each in fullest_first for feature in each))
    columns = [
        Column.of(
            own.id, [rises.get(f, np.nan) for f in features], "percent", decimals=1, label=own.name
        )
        for own, rises in zip(models, found, strict=True)
    ]
    names = [feature.title for feature in features]
    notes = [
        f"{_SHUFFLING}. The loss is the {losses.in_words}, and each figure is the mean of "
        f"{_SHUFFLES} shuffles. {_SCOPE}",
        "Features that move together share their importance. An empty cell is a feature that the "
        "model does not have.",
    ]
    leading = [
        f"{feature.name} for {own.name} ({rises[feature]:+.0%})"
        for own, rises in zip(models, found, strict=True)
        if rises[feature := max(rises, key=rises.__getitem__)] > 0
    ]
    most = f"The feature whose shuffling most raises the loss is {listed(leading)}."
    intro = joined("This table shows which features matter.", most if leading else "")
    columns.insert(0, Column.of("Feature", names, "text"))
    yield Table("Feature importance", columns, notes, intro=intro)
    if leading:
        yield Finding(most)
