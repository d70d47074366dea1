"""The ranking and its tests in each period, and whether the lead changes over time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Annotated

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.estimates import estimate_with_t
from engine.analyses.league.confidence import set_columns
from engine.analyses.league.fluctuation import GIACOMINI_ROSSI, lead_over_time
from engine.analyses.league.stability import in_order_of, without_flags
from engine.analyses.league.standings import Standing, standings, standings_frame
from engine.analyses.priced import Priced
from engine.analyses.readings import extent, introduced, significance
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method
from engine.presentation.prose import abridged, counted, joined, listed
from engine.stats.comparison import holm
from engine.stats.loss_panel import FEWEST_WINDOWS
from engine.stats.regression import LEVEL
from engine.stats.stability import WINDOW_SHARE, equal_means_p

_MOST_NAMED = 4
_MOST_ROWS = 20  # beyond which a ranking by period is for the appendix


class Periods(Analysis, frozen=True, kw_only=True):
    id = "periods"
    name = "Periods"
    summary = (
        "Each period's ranking, confidence set, pairwise tests and parameters, and tests of "
        "whether the lead changes over time."
    )
    section = "robustness"

    window: Annotated[
        float,
        setting(
            "Window",
            "The rolling window of the fluctuation test.",
            "of the dates",
            ge=0.1,
            le=0.9,
        ),
    ] = WINDOW_SHARE

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        span = inputs.sample.span
        return bool(inputs.models and (span.periods or span.market_state))

    @property
    def uses_study_tests(self) -> bool:
        return True

    def methodology(self) -> Method:
        return Method.of(
            "Where the sample has several periods, each is ranked and tested alone, on the loss "
            "that ranks the whole. Whether the leader's mean gap to a rival is the same in all is "
            "tested by Welch's statistic, with each period's own cosine variance and simulated "
            f"critical values. The fluctuation test of {GIACOMINI_ROSSI.cited} needs no periods. "
            "It takes the largest standardised mean gap in a rolling window of "
            f"{self.window:.0%} of the dates, and its critical values are simulated with the "
            "gaps' own changing variance.",
            GIACOMINI_ROSSI,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        priced = inputs.priced
        stage = inputs.stage()
        if len(priced.dates) < 2:
            raise NotEnoughDataError("Needs two or more dates")
        whole, *periods = standings(priced, inputs.schedule, inputs.scoring, inputs.analyses)
        measure = f"{whole.losses.in_words} {inputs.describe(stage)}"
        has_rivals = len(whole.losses.models) > 1
        if periods:
            yield _ranking(whole, periods, measure, stage)
            if has_rivals:
                yield _pairs(periods)
                yield from _leads(whole, periods)
            if len(priced.parameters):
                yield _parameters(priced)
        if has_rivals:
            yield from lead_over_time(whole, self.window)


def _ranking(whole: Standing, periods: Sequence[Standing], measure: str, stage: str) -> Table:
    rows = standings_frame(periods)
    panels = {each.period: each.panel for each in periods}
    p = [panels[row.period].confidence_set[row.model] for row in rows.itertuples()]
    loss = whole.losses.column(whole.losses.title, rows["loss"].to_numpy())
    columns = [
        Column.of("Period", rows["period"], "text"),
        Column.of("Rank", rows["rank"], "integer"),
        Column.of("Model", rows["model"], "text"),
        Column.of("Name", rows["model"].map(whole.panel.name), "text"),
        Column.of("Days", rows["days"], "integer"),
        replace(loss, best=(rows["rank"] == 1).to_numpy()),
        *set_columns(np.array(p), rows["in_set"].to_numpy(), whole.panel.level),
    ]
    note = (
        f"Ranked by the {measure}, as the whole sample is. Each period has its own confidence set."
    )
    return Table(
        "Ranking by period",
        columns,
        [note, *_cautions(periods)],
        where=[{"compared": stage, "period": period} for period in rows["period"]],
        appendix=len(rows) > _MOST_ROWS,
        intro=_winners(periods),
    )


def _winners(periods: Sequence[Standing]) -> str:
    won: dict[str, list[str]] = {}
    for each in periods:
        won.setdefault(each.losses.models[int(each.losses.scores.argmin())].name, []).append(
            each.period
        )
    leaders = "; ".join(f"{name} leads in {abridged(own, 6)}" for name, own in won.items())
    clear = [e.period for e in periods if not e.panel.is_too_short and len(e.panel.kept) == 1]
    alone = f"only in {abridged(clear, 6)}" if clear else "in no period"
    alone = "in each" if len(clear) == len(periods) else alone
    noise = f"The confidence set singles out one model {alone}."
    has_rivals = len(periods[0].losses.models) > 1
    return joined(f"This table ranks each period alone. {leaders}.", noise if has_rivals else "")


def _pairs(periods: Sequence[Standing]) -> Table:
    rows = [(each, *pair) for each in periods for pair in combinations(each.panel.order, 2)]
    tests = [each.panel.pair(first, second) for each, first, second in rows]
    columns = [
        Column.of("Period", [each.period for each, *_ in rows], "text"),
        Column.of("First", [first for _, first, _ in rows], "text"),
        Column.of("Second", [second for *_, second in rows], "text"),
        *estimate_with_t("Difference", tests, t_title="t"),
        Column.of("p-value", [test.p for test in tests], decimals=4, supports="Difference"),
    ]
    note = (
        "Diebold-Mariano tests of the first's mean daily loss less the second's. Each p-value is "
        "for its own pair and period alone."
    )
    return introduced(
        Table(
            "Pairwise tests by period",
            columns,
            [note, *_cautions(periods)],
            listing=len(rows) > 2 * _MOST_ROWS,
        ),
        "This table tests each pair of models in each period. With no allowance for testing many, "
        f"{sum(test.p < LEVEL for test in tests)} of the {len(tests)} p-values are below 0.05.",
        appendix=True,
    )


def _leads(whole: Standing, periods: Sequence[Standing]) -> Iterator[Output]:
    panel, (leader, *rivals) = whole.panel, whole.panel.losses.columns
    tested = [each.panel.losses for each in periods if not each.panel.is_too_short]
    p = np.array(
        [
            equal_means_p(
                [(part[rival] - part[leader]).to_numpy() for part in tested], panel.overlap
            )
            for rival in rivals
        ]
    )
    adjusted, names = holm(p), [panel.name(rival) for rival in rivals]
    columns = [Column.of("Model", rivals, "text"), Column.of("Name", names, "text")]
    for each in periods:
        leads = each.panel.means[rivals] - each.panel.means[leader]
        heading = {"group": f"Lead of {panel.name(leader)}", "label": each.period}
        columns.append(Column.of(f"Lead {each.period}", leads, "significant", **heading))
    columns += [
        Column.of("p (same lead)", p, decimals=4),
        Column.of("p (Holm)", adjusted, decimals=4),
    ]
    notes = [
        f"The row's mean daily loss less that of {panel.name(leader)}. The test that it is the "
        f"same in every period takes those with {FEWEST_WINDOWS} or more days that do not overlap. "
        "Holm's p-values allow for testing every row.",
        "A lead in price errors grows with prices and volatility, even where the order stays.",
        *_cautions(periods),
    ]
    yield introduced(
        Table("Lead by period", columns, notes),
        f"This table gives the lead of {panel.name(leader)} over each rival, period by period.",
        extent(
            f"That over {names[0]}",
            Column.of("", [column.values[0] for column in columns[2:-2]], "significant"),
            [each.period for each in periods],
        ),
        significance("the lead differs between periods", p, names),
        appendix=True,
    )
    if np.isfinite(p).any():
        differing = [name for name, own in zip(names, adjusted, strict=True) if own < LEVEL]
        start = f"The lead of {panel.name(leader)}"
        if not differing:
            yield Finding(f"{start} is not shown to differ between periods, over any rival.")
            return
        is_weak = any(each.panel.caution for each in periods if not each.panel.is_too_short)
        doubt = ", though the tests may overstate" if is_weak else ""
        yield Finding(
            f"{start} over {abridged(differing, _MOST_NAMED)} differs between periods (at 5%, "
            f"allowing for every rival{doubt})."
        )


def _parameters(priced: Priced) -> Table:
    period_of = priced.quotes.groupby("date")["period"].first()
    values = without_flags(priced.parameters)
    values = values.assign(period=period_of.reindex(values["date"]).array)
    values = in_order_of([model.id for model in priced.models], values)
    keys = pd.MultiIndex.from_frame(values[["model", "parameter"]].drop_duplicates())
    means = values.groupby(["model", "parameter", "period"], observed=True)["value"].mean()
    means = means.unstack("period").reindex(keys)
    columns = [
        Column.of("Model", keys.get_level_values("model"), "text"),
        Column.of("Parameter", keys.get_level_values("parameter"), "text"),
        *(
            Column.of(f"Mean {name}", own, "significant", decimals=4, group="Mean", label=str(name))
            for name, own in means.items()
        ),
    ]
    note = (
        "Over the fits dated in each period. A model with a set of parameters for each expiry or "
        "type has them pooled."
    )
    intro = (
        f"This table gives the means of {counted(len(keys), 'parameter')} in each of "
        f"{counted(means.shape[1], 'period')}. Their changes are not tested."
    )
    return Table(
        "Parameters by period", columns, [note], section="estimates", appendix=True, intro=intro
    )


def _cautions(periods: Sequence[Standing]) -> list[str]:
    by_caution: dict[str, list[str]] = {}
    for each in periods:
        by_caution.setdefault(each.panel.caution, []).append(each.period)
    return [f"{listed(names)}: {caution}" for caution, names in by_caution.items() if caution]
