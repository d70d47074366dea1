"""What can be said from the ranking alone: who leads, by how much, and what to distrust."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.learning.arbitrage import arbitrage_in
from engine.analyses.leverage import coefficients, share_without_theory, who_was_given_leverage
from engine.analyses.losses import Losses, benchmark_name
from engine.analyses.measures import Errors
from engine.analyses.priced import ModelPrices, Priced
from engine.analyses.reversals import periods_lost, reversals
from engine.core.values import Finding, Output
from engine.presentation.prose import capitalised, counted, joined, listed
from engine.sample.dates import Stage
from engine.sample.pieces import pieces_among

_MANY_DATES, _DOMINANT_SHARE = 20, 0.25
_OFTEN = 0.25


def findings_of_ranking(inputs: AnalysisInputs, errors: Errors, losses: Losses) -> Iterator[Output]:
    """`losses` has its models in the ranking's order."""
    stage = errors.stage
    if len(losses.dates):
        lead = joined(_lead(inputs, stage, losses), _benchmark(inputs, losses))
        yield Finding(lead, headline=True, topic="lead", gist=_lead_in_brief(inputs, stage, losses))
        yield from reversals(inputs, errors, losses)
        if stage != "in-sample" and (share := share_without_theory(inputs, losses)):
            yield Finding(share, headline=True, topic="lead", gist="")
        if given := who_was_given_leverage(inputs):
            yield Finding(given)
        if stage == "in-sample" and len(losses.models) > 1:
            yield Finding(
                "An in-sample ranking favours models with more parameters, "
                "and is no evidence of how they forecast.",
                headline=True,
            )
        if stage != "in-sample" and inputs.schedule.kind == "held-out-strikes":
            untested = "One date allows no test of whether a lead is noise."
            text = "Held-out strikes show how well a model interpolates, and not how it forecasts."
            yield Finding(joined(text, untested if inputs.is_one_date else ""), headline=True)
    for model in inputs.priced.models:
        if reason := model.aside.get(stage):
            if reason.split()[0].istitle():  # a word, and not a name such as ValueError
                reason = reason[0].lower() + reason[1:]
            yield Finding(f"{model.name} is not ranked: {reason}")


def doubts_of_ranking(inputs: AnalysisInputs) -> Iterator[Finding]:
    """They close the verdict."""
    stage = inputs.priced.ranked_stage
    losses = Losses.of(Errors(inputs.priced, stage), inputs.scoring)
    if len(losses.dates):
        ranked = losses.in_order(losses.scores)
        yield from periods_lost(inputs, stage, ranked)
        if stage == "out-of-sample" and inputs.schedule.rule != "level":
            yield _what_is_told(inputs)
        yield from _doubts(inputs, stage, ranked)
        yield from _dominant_date(losses)


def _lead(inputs: AnalysisInputs, stage: Stage, losses: Losses) -> str:
    names, scores = [model.name for model in losses.models], losses.scores
    quotes, dates = counted(int(losses.counts.sum()), "quote"), counted(len(losses.dates), "date")
    measure, scope = f"{losses.in_words} {inputs.describe(stage)}", f"over {quotes} on {dates}"
    lowest = losses.shown(scores[0])
    leaders = [n for n, score in zip(names, scores, strict=True) if losses.shown(score) == lowest]
    if len(names) == 1:
        return f"The one model, with its {measure} {scope}, is {names[0]} ({lowest})."
    if len(leaders) > 1:
        return f"{listed(leaders)} share the lowest {measure} ({lowest}), {scope}."
    return (
        f"{names[0]} ({lowest}) has the lowest {measure}, {scope}. That is "
        f"{_below(scores[0], scores[1])} below the next, {names[1]} ({losses.shown(scores[1])})."
    )


def _lead_in_brief(inputs: AnalysisInputs, stage: Stage, losses: Losses) -> str | None:
    """None for a tie or a single model, where the finding itself is as short."""
    scores, leader = losses.scores, losses.models[0]
    if len(scores) == 1 or losses.shown(scores[0]) == losses.shown(scores[1]):
        return None
    measure = f"{losses.in_words} {inputs.describe(stage)}"
    if inputs.models[leader.id].is_benchmark:
        return f"No model has a lower {measure} than {benchmark_name(leader.name)}."
    return f"{leader.name} has the lowest {measure}."


def _benchmark(inputs: AnalysisInputs, losses: Losses) -> str:
    """Against the best of them. Little where it is the runner-up, since the lead has said all."""
    is_benchmark = [inputs.models[model.id].is_benchmark for model in losses.models]
    if not any(is_benchmark) or all(is_benchmark):
        return ""
    place, scores, count = is_benchmark.index(True), losses.scores, sum(is_benchmark)
    name = benchmark_name(losses.models[place].name)
    best = "" if count == 1 else f"the {'better' if count == 2 else 'best'} benchmark"
    ahead = sum(losses.shown(score) != losses.shown(scores[place]) for score in scores[:place])
    if not ahead:
        return f"So no model beats {name}{f', {best}' if best else ''}."
    if place == 1:
        if best:
            return f"That is {best}, and no other model is ahead of it."
        return "No other model is ahead of that benchmark." if len(scores) > 2 else ""
    subject = f"{name} ({losses.shown(scores[place])})" + (f", {best}," if best else "")
    return (
        f"{capitalised(subject)} is behind {counted(ahead, 'model')}, and the leader is "
        f"{_below(scores[0], scores[place])} below it."
    )


def _below(lower: float, higher: float) -> str:
    share = 1 - lower / higher
    return "under 0.1%" if share < 0.001 else f"{share:.{int(share < 0.1)}%}"


def _what_is_told(inputs: AnalysisInputs) -> Finding:
    """A forward from parity is made of the very prices that the models are judged on."""
    forward = inputs.sample.valuation.pricing.forward
    if forward != "parity":
        source = "futures" if forward == "futures" else "spot"
        return Finding(
            f"The models are told the priced day's forward, which comes from its {source} price, "
            "and none of its option prices."
        )
    rate = "" if len(inputs.market.rates) else ", as does any implied rate"
    if inputs.schedule.kind == "held-out-strikes":
        return Finding(f"The forward comes from all strikes by put-call parity{rate}.")
    return Finding(
        "These are not pure forecasts: the models are told the priced day's forward, which comes "
        f"from that day's option prices by put-call parity{rate}.",
        headline=True,
        gist="The models are told each day's forward, so these are not pure forecasts.",
    )


def _doubts(inputs: AnalysisInputs, stage: Stage, losses: Losses) -> Iterator[Finding]:
    """Doubts about the best model. A benchmark has only the quotes' own arbitrage."""
    best = next((m for m in losses.models if not inputs.models[m.id].is_benchmark), None)
    if best is None:
        return
    fits = [attempt.fit for attempt in inputs.attempts[best.id] if attempt.fit]
    bounded = [fit.at_bound for fit in fits if fit.at_bound]
    doubts = []
    if len(bounded) > _OFTEN * len(fits):
        name = Counter(name for names in bounded for name in names).most_common(1)[0][0]
        place = " for some expiry" if any("" not in fit.groups for fit in fits) else ""
        doubts.append(
            f"has a parameter at a bound{place} in {_share(len(bounded), len(fits), 'fit')} "
            f"(most often {name}), so its parameters may mean little"
        )
    if not inputs.models[best.id].arbitrage_free or coefficients(inputs, best.id):
        dates = _dates_with_arbitrage(inputs.priced, best, stage)
        if dates > _OFTEN * len(losses.dates):
            doubts.append(
                f"gives prices with arbitrage on {_share(dates, len(losses.dates), 'date')}"
            )
    if doubts:
        yield Finding(f"{best.name} {'. It also '.join(doubts)}.", headline=True)


def _share(count: int, total: int, noun: str) -> str:
    return f"its one {noun}" if total == 1 else f"{count / total:.0%} of its {noun}s"


def _dates_with_arbitrage(priced: Priced, model: ModelPrices, stage: Stage) -> int:
    """On how many an option, a spread or a butterfly among the quoted strikes is a free gain."""
    rows = np.flatnonzero(priced.compared(stage))
    return sum(
        len(priced.by_date(own[arbitrage_in(priced, model.prices[stage], own).any(axis=0)])[0])
        for own in pieces_among(priced.terms.date, rows)
    )


def _dominant_date(losses: Losses) -> Iterator[Finding]:
    """An RMSE over many dates can still be the story of one, such as the day after a crash."""
    if len(losses.dates) < _MANY_DATES:
        return
    sums = pd.DataFrame(losses.squares * losses.counts[:, None])
    shares = (sums / sums.sum()).fillna(0).to_numpy()
    day = int(np.argmax(shares.max(axis=1)))
    carried = [
        f"{model.name} ({share:.0%})"
        for model, share in zip(losses.models, shares[day], strict=True)
        if share > _DOMINANT_SHARE
    ]
    if carried:
        is_pooled = losses.average == "pooled"
        advice = "Read the MAE beside the RMSE" if is_pooled else "Distrust the pooled RMSE"
        yield Finding(
            f"One date, {losses.dates[day]}, carries much of the squared error of "
            f"{listed(carried)}. {advice}, and look at that date's smile.",
            headline=is_pooled,
        )
