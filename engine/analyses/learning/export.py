"""The sample with its features and each row's training dates, for a model that runs elsewhere."""

from collections.abc import Iterator

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.values import Column, Output, Table
from engine.models.learning.features import FEATURES
from engine.models.learning.learner import LEAST_DATES, rows_of, usual_training, volatility_examples
from engine.presentation.prose import listed
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Quotes
from engine.sample.steps import Planner, forecast_steps
from engine.sample.transition import Transition

_TERMS = ("forward", "rate", "years")


class FeatureExport(Analysis, frozen=True, kw_only=True):
    id = "features"
    name = "Features"
    summary = "Each quote with the learners' features and its training dates, for your own model."
    needs_models = False

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        sample, schedule = inputs.sample, inputs.schedule
        quotes, training = Quotes.from_columns(sample.quotes), usual_training(schedule.training)
        known_on = np.full(len(quotes), np.datetime64("NaT"), "M8[D]")
        first, last = known_on.copy(), known_on.copy()
        values = np.full((len(quotes), len(FEATURES) + 2), np.nan)
        for step in forecast_steps(sample, schedule):
            checkpoint()
            before, after = (slice(rows.start, rows.stop) for rows in (step.fitted, step.ahead))
            if np.isfinite(quotes.implied_volatility[before]).any():
                pair = Transition(quotes[before], quotes[after])
                examples = volatility_examples(pair, rows_of(pair), inputs.scoring.judged_by)
                values[after], known_on[after] = np.column_stack(examples), step.date
        if not len(rows := np.flatnonzero(~np.isnat(known_on))):
            raise NotEnoughDataError("Needs a schedule that forecasts one date from another")
        planner = Planner(sample, inputs.market.calendar)
        for step in planner.steps(schedule, training):
            days = step.window.days if step.window else ()
            dates = [quotes.date[day.start] for day in days if not np.isnat(known_on[day.start])]
            if len(dates) >= LEAST_DATES:
                ahead = slice(step.ahead.start, step.ahead.stop)
                first[ahead], last[ahead] = dates[0], dates[-1]
        quotes, names = quotes[rows], [*(feature.id for feature in FEATURES), "target", "weight"]
        dates_of = {"known_on": known_on, "train_from": first, "train_to": last}
        roots = sample.quotes["root"].iloc[rows]
        columns = [
            *(Column.of(name, getattr(quotes, name), "date") for name in ("date", "expiry")),
            Column("strike", quotes.strike),
            Column.of("type", np.where(quotes.is_call, "C", "P"), "text"),
            *([Column.of("root", roots, "text")] if roots.nunique() > 1 else []),
            *(Column.of(name, dates[rows], "date") for name, dates in dates_of.items()),
            *(_number(name, getattr(quotes, name)) for name in _TERMS),
            *map(_number, names, values[rows].T),
            *(_number(name, getattr(quotes, name)) for name in ("implied_volatility", "price")),
        ]
        notes = [
            "To price a row without seeing the future, train only on the rows dated from its "
            "train_from to its train_to. A row without those dates serves for training alone.",
            "The features use the quotes of known_on, and the row's own forward. They are "
            f"{listed(f'{each.id} ({each.name})' for each in FEATURES)}.",
            "The columns target, implied_volatility and price hold the answer, so none of them may "
            "be a feature. The target is implied_volatility less walk_volatility, and the weight "
            "makes its squared error approximate the study's loss.",
        ]
        yield Table(self.heading, columns, notes, listing=True)


def _number(name: str, values: Floats) -> Column:
    return Column(name, values, "significant", 6)
