"""The leader's gap to each rival over time, for when nobody has named the periods."""

from collections.abc import Iterator, Mapping

import numpy as np

from engine.analyses.league.standings import Standing
from engine.analyses.readings import course, introduced, last_values, significance
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation import palette
from engine.presentation.method import Reference
from engine.presentation.prose import abridged, joined, listed
from engine.stats.comparison import holm
from engine.stats.loss_panel import FEW_WINDOWS
from engine.stats.regression import LEVEL
from engine.stats.stability import Fluctuation, fluctuation_test

GIACOMINI_ROSSI = Reference(
    "Giacomini, R.; Rossi, B.",
    2010,
    "Forecast comparisons in unstable environments",
    "Journal of Applied Econometrics",
    "25(4), 595–620",
)
_MOST_DRAWN = 4  # one far behind would flatten the lines that matter
_TITLE = "Fluctuation test"


def lead_over_time(whole: Standing, share: float) -> Iterator[Output]:
    losses, panel = whole.losses, whole.panel
    leader, *rivals = losses.models
    gaps = losses.daily[:, 1:] - losses.daily[:, :1]
    unit = "daily RMSE" if losses.average == "daily" else "daily mean squared error"
    drawn = [
        Series(model.name, losses.dates, np.cumsum(own), colour=model.colour)
        for model, own in zip(rivals[:_MOST_DRAWN], gaps.T, strict=False)
    ]
    whose = f" of {rivals[0].name}" if len(rivals) == 1 else ""  # one line gets no legend
    notes = [f"A steady rise is a lasting lead for {leader.name}. A single step is one episode."]
    if beyond := rivals[_MOST_DRAWN:]:
        notes.append(f"Further behind, and not drawn: {listed(model.name for model in beyond)}.")
    yield Figure(
        "Cumulative difference in loss",
        Axis("Date"),
        Axis(f"Sum of {unit}{whose}, less that of {leader.name}"),
        drawn,
        notes=notes,
        intro=f"This figure adds up each rival's loss less that of {leader.name}, day by day. The "
        f"sums end at {last_values(drawn, Axis(''))}.",
    )
    if panel.days < FEW_WINDOWS * (panel.overlap + 1):
        return
    tests = {
        model.id: fluctuation_test(own, panel.overlap, share, seed=panel.seed)
        for model, own in zip(rivals, gaps.T, strict=True)
    }
    if tests := {rival: test for rival, test in tests.items() if np.isfinite(test.p)}:
        yield from _fluctuations(whole, tests)


def _fluctuations(whole: Standing, tests: Mapping[str, Fluctuation]) -> Iterator[Output]:
    panel, leader = whole.panel, whole.losses.models[0].name
    names, found = [panel.name(rival) for rival in tests], list(tests.values())
    ends = whole.losses.dates[-len(found[0].path) :]
    reading = (
        f"Each window holds {panel.days - len(ends) + 1:,} days, and is dated by its last. A "
        f"positive statistic favours {leader}. Beyond the critical value, the two differ in that "
        "window at 5%, allowing for all the windows."
    )
    constant = np.array([test.constant_p for test in found])
    yield Table(
        _TITLE,
        [
            Column.of("Model", list(tests), "text"),
            Column.of("Name", names, "text"),
            Column.of("Highest", [test.path.max() for test in found], decimals=2),
            Column.of("Lowest", [test.path.min() for test in found], decimals=2),
            Column.of("Lowest on", [ends[test.path.argmin()] for test in found], "date"),
            Column.of("Critical value", [test.critical for test in found], decimals=2),
            Column.of("p (always equal)", [test.p for test in found], decimals=4),
            Column.of("p (constant lead)", constant, decimals=4),
        ],
        [
            f"Giacomini and Rossi's test of each model against {leader}. {reading}",
            joined(
                "The last column is the same test about the mean gap: whether the lead changes at "
                "all. Each p-value is for its own pair alone.",
                panel.caution,
            ),
        ],
        appendix=True,
        intro=joined(
            f"This table tests {leader} against each rival in a rolling window.",
            significance("the lead changes over time", constant, names),
        ),
    )
    colours = {model.id: model.colour for model in whole.losses.models}
    lines = [
        Series(panel.name(rival), ends, test.path / test.critical, colour=colours[rival])
        for rival, test in list(tests.items())[:_MOST_DRAWN]
    ]
    bands = [
        Series(name, ends[[0, -1]], np.full(2, side), colour=palette.GREY)
        for name, side in ((f"{leader} better", 1.0), (f"{leader} worse", -1.0))
    ]
    axis = Axis("Statistic over its 5% critical value")
    yield introduced(
        Figure(_TITLE, Axis("End of the window"), axis, [*lines, *bands], notes=[reading]),
        "This figure follows the rolling statistic, which is significant beyond 1 and −1.",
        course(f"Against {lines[0].name}, it", lines[0], axis),
        appendix=True,
    )

    is_real = holm(np.array([test.p for test in found])) < LEVEL
    ahead = [
        f"{name} (most in the window to {ends[test.path.argmin()]})"
        for name, test, real in zip(names, found, is_real, strict=True)
        if real and test.path.min() < -test.critical
    ]
    moving = [name for name, p in zip(names, holm(constant), strict=True) if p < LEVEL]
    behind = f"at times significantly behind {abridged(ahead, _MOST_DRAWN)}"
    changes = f"its lead over {abridged(moving, _MOST_DRAWN)} changes over time"
    yield Finding(
        f"By the fluctuation test, {leader} is {behind if ahead else 'never shown to be behind'}, "
        f"and {changes if moving else 'its leads are not shown to change over time'}.",
        headline=bool(ahead),
    )
