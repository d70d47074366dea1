"""What the hedge test found for each model, as columns and as a finding."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.estimates import estimate_with_t
from engine.analyses.mispricing.signals import (
    HINDSIGHT,
)
from engine.analyses.option_returns.wording import percent
from engine.core.values import Column, Finding, Kind
from engine.presentation.prose import listed
from engine.stats.regression import FEWEST_FOR_NEWEY_WEST, LEVEL, Coefficient

_DELAYS = ("At the signal's price", "A day later")


@dataclass(frozen=True)
class Result:
    fit: str
    delay: int
    model: str
    trades: int
    unpriced: int
    days: int
    bought: float
    by_group: Sequence[float]
    """The mean gain of each sorted group, the dearest first."""
    gross: Coefficient
    net: Coefficient


def columns_of(results: Sequence[Result], decimals: int) -> list[Column]:
    groups = len(results[0].by_group)

    def returns(title: str, means: Sequence[Coefficient]) -> list[Column]:
        look: tuple[Kind, int] = ("percent", 3) if groups else ("number", decimals)
        return estimate_with_t(title, means, *look, t_title=f"t ({title.lower()})")

    names = ["Dear", *map(str, range(2, groups)), "Cheap"]
    by_group = [
        Column.of(
            f"Gain, group {name.lower()}", gains, "percent", group="Gain by group", label=name
        )
        for name, gains in zip(names, np.transpose([r.by_group for r in results]), strict=False)
    ]
    bought = Column.of("Bought", [r.bought for r in results], "percent", decimals=0)
    return [
        Column.of("Fit", [r.fit for r in results], "text"),
        Column.of("Traded", [_DELAYS[r.delay] for r in results], "text"),
        Column.of("Model", [r.model for r in results], "text"),
        Column.of("Trades", [r.trades for r in results], "integer"),
        Column.of("Unpriced", [r.unpriced for r in results], "integer"),
        Column.of("Days", [r.days for r in results], "integer"),
        *(by_group or [bought]),
        *returns("Cheap less dear" if groups else "Before costs", [r.gross for r in results]),
        *returns("After costs", [r.net for r in results]),
    ]


def findings_of(results: Sequence[Result], names: Mapping[str, str]) -> Iterator[Finding]:
    fair = [r for r in results if r.delay and r.fit != HINDSIGHT and r.days]
    tested = [r for r in fair if r.days >= FEWEST_FOR_NEWEY_WEST and np.isfinite(r.net.p)]
    sentences = []
    if fair and (best := max(fair, key=lambda r: r.net.value)).by_group:
        signal = names[best.model] + (", which did best after costs" if len(fair) > 1 else "")
        sentences.append(
            f"Sorted by the errors of {signal}, cheap less dear options entered a day later "
            f"returned {percent(best.gross.value)} of the forward, and {percent(best.net.value)} "
            "after costs."
        )
        if not tested:
            sentences.append("That is too short a sample to test.")
    if tested:
        winners = [r.model for r in tested if r.net.value > 0 and r.net.p < LEVEL / len(tested)]
        sentences.append(
            "Traded a day after the signal and after costs, the hedged return is significantly "
            f"above zero for {listed(winners) if winners else 'no model'} "
            "(at the 5% level, shared among the models)."
        )
    if sentences:
        yield Finding(" ".join(sentences), headline=True)
