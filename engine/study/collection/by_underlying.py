"""The pooled ranking and its verdict, and the table of models by underlying."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from engine.analyses.league.standings import Standing
from engine.analyses.losses import by_id, ranks
from engine.analyses.readings import extent, introduced
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table, mark_best
from engine.presentation.method import Method
from engine.presentation.prose import abridged, counted, joined, listed
from engine.stats.loss_panel import LEAST_DAYS
from engine.study.collection.pooling import Pool, Scored
from engine.study.collection.stacking import MOST_NAMED

_POOLING = (
    "A date is one observation: the mean of the losses of the underlyings that are quoted on it. "
    "So underlyings that move together do not pass for separate evidence."
)


def pooling_method(pool: Pool) -> Method:
    scale = "The loss has no units, so it is pooled as it is."
    if pool.whole.losses.loss == "price":
        scale = (
            "To pool the underlyings, each date's price errors are divided by that date's mean "
            "forward, which leaves a loss with no units."
        )
    return Method.of(
        f"Each underlying is valued, filtered and fitted on its own. {scale} {_POOLING}"
    )


def across_underlyings(
    pool: Pool, scored: Mapping[str, Scored], doubted: Collection[str]
) -> Iterator[Output]:
    """`scored` has each underlying that ranks models, and `doubted` those with a serious notice."""
    yield _ranking(pool)
    yield _models_by_underlying(pool, scored)
    if len(pool.standings) > 1:
        yield _by_period(pool)
    yield _losses_figure(pool)
    yield Finding(_lead(pool), headline=True)
    if len(pool.whole.losses.models) > 1:
        yield Finding(pool.whole.panel.conclusion(), headline=True)
        yield Finding(_wins(pool), headline=True)
        if pool.when == "in sample":
            warning = "An in-sample ranking favours models with more parameters, and is no"
            yield Finding(f"{warning} evidence of how they forecast.", headline=True)
    for text in filter(None, (_omissions(pool, scored), _without(pool, doubted))):
        yield Finding(text, headline=True)


def set_column(standing: Standing) -> Column:
    in_set = np.where(standing.panel.in_set, "yes", "no")
    return Column.of(f"In the {standing.panel.level} set", in_set, "text")


def _leaders(scored: Scored, among: frozenset[str] | None = None) -> list[str]:
    """By the underlying's own ranking."""
    frame = scored.standing.to_frame()
    frame = frame if among is None else frame[frame["model"].isin(among)]
    return list(frame["model"][frame["rank"] == frame["rank"].min()])


def _firsts(pool: Pool) -> Counter[str]:
    ids = frozenset(pool.whole.panel.order)
    return Counter(name for each in pool.members.values() for name in _leaders(each, ids))


def _ranking(pool: Pool) -> Table:
    losses, panel = pool.whole.losses, pool.whole.panel
    ids, firsts, scores = [model.id for model in losses.models], _firsts(pool), losses.scores
    members = pool.members.values()
    places = np.mean([ranks(by_id(each.standing.losses, ids)) for each in members], axis=0)
    columns = [
        Column.of("Rank", ranks(scores), "integer", id="rank"),
        Column.of("Model", ids, "text", id="model"),
        Column.of("Name", [model.name for model in losses.models], "text", id="name"),
        replace(losses.column(losses.title, scores), best=scores == scores.min()),
        Column.of("Underlyings led", [firsts[name] for name in ids], "integer"),
        Column.of("Mean rank", places, decimals=1),
        Column.of("p-value", panel.confidence_set, decimals=4),
        set_column(pool.whole),
    ]
    notes = [
        f"Ranked by the {losses.in_words} {pool.when}, over "
        f"{counted(len(pool.members), 'underlying')}. {_POOLING}",
        "The underlyings led and the mean rank go by each underlying's own ranking.",
        panel.set_in_words if panel.days >= LEAST_DAYS else "Too few days leave the set untested.",
    ]
    return introduced(
        Table("Pooled ranking", columns, notes, id="ranking"),
        f"This table ranks the models over {counted(len(pool.members), 'underlying')}.",
        extent(f"Their {losses.in_words}", columns[3], list(columns[2].values)),
    )


def _models_by_underlying(pool: Pool, scored: Mapping[str, Scored]) -> Table:
    like = pool.whole.losses
    everyone = (like.models, *(each.unit_free.models for each in scored.values()))
    names = {model.id: model.name for models in everyone for model in models}
    scores = np.array([by_id(each.unit_free, list(names)) for each in scored.values()]).T
    figures = [
        like.column(f"{like.title} {id}", own, like.title, name)
        for (id, name), own in zip(names.items(), scores, strict=True)
    ]
    panels = [each.standing.panel for each in scored.values()]
    columns = [
        Column.of("Underlying", list(scored), "text"),
        Column.of("Days", [panel.days for panel in panels], "integer"),
        *mark_best(figures),
        Column.of("First", [", ".join(_leaders(each)) for each in scored.values()], "text"),
        Column.of(
            f"Models in the {pool.whole.panel.level} set", [len(p.kept) for p in panels], "integer"
        ),
    ]
    notes = [
        f"The {like.in_words} {pool.when}. A cell is empty where the model is not ranked.",
        f"The first model and the confidence set are those of the underlying's own run, by its "
        f"{next(iter(scored.values())).standing.losses.in_words}.",
    ]
    if others := [symbol for symbol, each in scored.items() if each.when != pool.when]:
        notes.append(f"In sample, for want of a later date: {abridged(others, 3 * MOST_NAMED)}.")
    intro = f"This table gives each model's loss on each underlying. {_wins(pool)}"
    return Table("Models by underlying", columns, notes, intro=intro)


def _by_period(pool: Pool) -> Table:
    names = {model.id: model.name for model in pool.whole.losses.models}
    columns = [Column.of("Model", list(names), "text")]
    for standing in pool.standings:
        columns += standing_columns(standing, standing.period, list(names))
    note = f"The {pool.whole.losses.in_words} {pool.when}, pooled over the underlyings."
    leader, periods = pool.whole.losses.models[0], pool.standings[1:]
    held = sum(each.panel.ranks[leader.id] == 1 for each in periods)
    intro = (
        f"This table ranks each period of the pool alone. {leader.name} has the lowest mean daily "
        f"loss in {held} of the {len(periods)}."
    )
    return Table("Pooled ranking by period", columns, [note], section="robustness", intro=intro)


def standing_columns(standing: Standing, group: str, ids: list[str]) -> list[Column]:
    """The loss, the rank and the membership of the confidence set, under one heading."""
    scores = by_id(standing.losses, ids)
    in_set = standing.panel.in_set.map({True: "yes", False: "no"}).reindex(ids).fillna("")
    loss = standing.losses.column(f"Loss, {group}", scores, group, "Loss")
    return [
        replace(loss, best=ranks(scores) == 1),
        Column.of(f"Rank, {group}", ranks(scores), "integer", group=group, label="Rank"),
        Column.of(f"In set, {group}", in_set, "text", group=group, label="In set"),
    ]


def _losses_figure(pool: Pool) -> Figure:
    """The pooled leaders alone, since every model on every underlying could not be read."""
    like, symbols = pool.whole.losses, np.array(list(pool.members), object)
    models = like.models[:MOST_NAMED]
    ids = [model.id for model in models]
    scores = np.array([by_id(each.unit_free, ids) for each in pool.members.values()])
    order = np.argsort(scores[:, 0], kind="stable")
    is_named = len(symbols) <= 3 * MOST_NAMED
    x = symbols[order] if is_named else np.arange(1.0, len(symbols) + 1)
    return Figure(
        "Losses by underlying",
        Axis("Underlying" if is_named else f"Underlyings, in order of {models[0].name}'s loss"),
        Axis(f"{like.title} (%)", percent=True),
        [Series(m.name, x, scores[order, i], "scatter", m.colour) for i, m in enumerate(models)],
        notes=[f"The {like.in_words} {pool.when}, for the first models of the pooled ranking."],
        headline=True,
        intro=joined(
            "This figure draws the leading models' losses on each underlying.",
            extent(f"That of {models[0].name}", like.column("", scores[:, 0]), list(symbols)),
        ),
    )


def _lead(pool: Pool) -> str:
    losses = pool.whole.losses
    names, shown = [m.name for m in losses.models], list(map(losses.shown, losses.scores))
    scope = f"Pooled over {counted(len(pool.members), 'underlying')} and "
    scope += counted(len(losses.dates), "date")
    measure = f"{losses.in_words}, {pool.when}"
    if len(names) == 1:
        return f"{scope}, the one model, {names[0]}, has {shown[0]} as its {measure}."
    if (tied := shown.count(shown[0])) > 1:
        return f"{scope}, {listed(names[:tied])} share the lowest {measure} ({shown[0]})."
    lead = f"{scope}, {names[0]} ({shown[0]}) has the lowest {measure}."
    return f"{lead} The next is {names[1]} ({shown[1]})."


def _wins(pool: Pool) -> str:
    panel, firsts = pool.whole.panel, _firsts(pool)
    leader, ids = pool.whole.losses.models[0].id, frozenset(panel.order)
    total = counted(len(pool.members), "underlying")
    share = f"{firsts[leader] or 'none'} of the {total}"
    if firsts[leader] == len(pool.members):
        share = "every underlying"
    sentences = [f"{panel.name(leader)} is first for {share}."]
    for rival, _ in [each for each in firsts.most_common() if each[0] != leader][:2]:
        led = [symbol for symbol, each in pool.members.items() if rival in _leaders(each, ids)]
        sentences.append(f"{panel.name(rival)} is first for {abridged(led, MOST_NAMED)}.")
    own = {symbol: each.standing.panel for symbol, each in pool.members.items()}
    if beaten := [s for s, each in own.items() if not (each.in_set[leader] or each.is_too_short)]:
        where = abridged(beaten, MOST_NAMED)
        sentences.append(f"{panel.name(leader)} is outside the confidence set of {where}.")
    return joined(*sentences)


def _without(pool: Pool, doubted: Collection[str]) -> str:
    """Whether the lead rests on underlyings whose own runs should not be believed."""
    rest = {symbol: each for symbol, each in pool.members.items() if symbol not in doubted}
    if not 0 < len(rest) < len(pool.members):
        return ""
    first = Pool.of(rest).whole.losses.models[0]
    names = abridged([symbol for symbol in pool.members if symbol in doubted], MOST_NAMED)
    still = "still " if first.id == pool.whole.losses.models[0].id else ""
    return f"Leaving out {names} for a serious warning, {first.name} {still}leads the pool."


def _omissions(pool: Pool, scored: Mapping[str, Scored]) -> str:
    reasons: dict[str, list[str]] = {}
    for symbol, reason in pool.left_out.items():
        reasons.setdefault(reason, []).append(symbol)
    parts = [f"{abridged(symbols, MOST_NAMED)} ({reason})" for reason, symbols in reasons.items()]
    names = {m.id: m.name for each in scored.values() for m in each.unit_free.models}
    unpooled = [name for id, name in names.items() if id not in pool.whole.panel.order]
    return joined(
        f"The pool leaves out {'; '.join(parts)}." if parts else "",
        f"Ranked for too few underlyings to be pooled: {listed(unpooled)}." if unpooled else "",
    )
