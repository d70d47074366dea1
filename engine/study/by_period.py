"""A finished run's standings by period, from what a project stores of it."""

import pandas as pd

from engine.analyses.league.confidence import ConfidenceSet
from engine.analyses.league.standings import Standing, standings, standings_frame
from engine.study.results import Results


def standings_by_period(results: Results) -> pd.DataFrame:
    """period, model, days, loss, rank, in_set: the whole sample as `All`, and then each period.

    `loss` is the figure that ranks. On too few days to test, every model is in the set.
    """
    return standings_frame(standings_of_run(results))


def standings_of_run(results: Results) -> list[Standing]:
    study = results.study
    sets = [
        ConfidenceSet.from_mapping(choice.settings)
        for choice in study.analyses
        if choice.id == ConfidenceSet.id
    ]
    return standings(results.priced, results.schedule, study.scoring, sets)
