"""The ranking of the dates that are finished, while the fits go on."""

from collections.abc import Callable
from time import monotonic

from engine.analyses.losses import Losses, ranks
from engine.analyses.measures import Errors
from engine.analyses.priced import Priced
from engine.core.values import Column, Table
from engine.runtime.progress import Progress
from engine.sample.scoring import Scoring

LEAST_SECONDS = 1.0
_REST = 60
"""So many times as long as a ranking took, which keeps its share of a long run small."""


def partial_ranking(priced: Priced, scoring: Scoring) -> Table | None:
    """None until some date has every model's prices."""
    losses = Losses.of(Errors(priced, priced.stage), scoring)
    if not len(losses.dates):
        return None
    losses = losses.in_order(losses.scores)
    columns = [
        Column.of("Rank", ranks(losses.scores), "integer"),
        Column.of("Model", [model.id for model in losses.models], "text"),
        Column.of("Name", [model.name for model in losses.models], "text"),
        losses.column(losses.title, losses.scores),
    ]
    note = (
        f"Partial: {len(losses.dates):,} of {len(priced.dates):,} dates so far. The order can "
        "still change, and nothing has been tested."
    )
    return Table("Partial ranking", columns, [note])


def with_standings(
    progress: Progress,
    so_far: Callable[[], Priced],
    scoring: Scoring,
    show: Callable[[Table], object],
) -> Progress:
    """The same progress, which now and then also hands `show` the ranking so far."""
    due = monotonic() + LEAST_SECONDS

    def report(share: float, activity: str) -> None:
        nonlocal due
        if share < 1 and (started := monotonic()) >= due:
            if (ranking := partial_ranking(so_far(), scoring)) is not None:
                show(ranking)
            due = monotonic() + max(LEAST_SECONDS, _REST * (monotonic() - started))
        progress(share, activity)

    return report
