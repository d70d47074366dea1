"""Whether the winner holds under each variant: on its own sample, and on the quotes shared."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from engine.analyses.league.standings import Standing
from engine.analyses.losses import by_id, ranks
from engine.analyses.readings import extent, introduced
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation import palette
from engine.presentation.method import Method, Reference, literal
from engine.presentation.prose import counted, joined, listed
from engine.study.collection.by_underlying import standing_columns
from engine.study.collection.pooling import Pool
from engine.study.differences import changes_in_words
from engine.study.spec import BASE, Study
from engine.study.variants import studies_of

_SIMONSOHN = Reference(
    "Simonsohn, U.; Simmons, J. P.; Nelson, L. D.",
    2020,
    "Specification curve analysis",
    "Nature Human Behaviour",
    "4(11), 1208–1214",
)


@dataclass(frozen=True, eq=False)
class Shared:
    """The study's own run and a variant's, on the quotes of both and by the study's own loss."""

    base: Pool
    variant: Pool


def variants_method(study: Study, *, has_curve: bool) -> Method:
    (_, base), *variants = studies_of(study).items()
    each = [
        f"“{name}” ({'; '.join(changes_in_words(base, own)) or 'no setting differs'})"
        for name, own in variants
    ]
    opening = literal(f"The study, called {BASE}, is run again under each variant: {listed(each)}.")
    if not has_curve:
        return Method.of(opening)
    return Method.of(
        f"{opening} A variant is judged on its own sample and by its own loss, and again on the "
        f"quotes that it shares with {BASE}, by the loss of {BASE}. The specification curve, after "
        f"{_SIMONSOHN.cited}, sets the winner's lead under every variant in order.",
        _SIMONSOHN,
    )


def across_variants(pools: Mapping[str, Pool], shared: Mapping[str, Shared]) -> Iterator[Output]:
    """`pools` begins with `BASE`."""
    winner = pools[BASE].whole.losses.models[0]
    yield _models_by_variant(pools)
    if shared:
        yield _on_shared_quotes(shared, winner.id, winner.name)
        yield _every_model_on_shared_quotes(shared)
    if len(pools[BASE].whole.losses.models) > 1:
        yield _curve(pools, winner.id, winner.name)
        yield from _verdict(pools, shared, winner.id, winner.name)


def _models_by_variant(pools: Mapping[str, Pool]) -> Table:
    names = {m.id: m.name for pool in pools.values() for m in pool.whole.losses.models}
    columns = [Column.of("Model", list(names), "text")]
    measures: dict[str, list[str]] = {}
    for variant, pool in pools.items():
        columns += standing_columns(pool.whole, variant, list(names))
        measures.setdefault(f"{pool.whole.losses.in_words} {pool.when}", []).append(variant)
    notes = [
        "Each variant is judged on its own sample, so compare their ranks, and not their losses.",
        *(f"{listed(variants)}: the {measure}." for measure, variants in measures.items()),
        f"The set is the {pools[BASE].whole.panel.level} model confidence set.",
    ]
    if short := [variant for variant, pool in pools.items() if pool.whole.panel.is_too_short]:
        notes.append(f"On too few days for the set to rule a model out: {listed(short)}.")
    firsts = Counter(_first(pool.whole) for pool in pools.values())
    leads = listed(f"{name} in {count}" for name, count in firsts.most_common())
    intro = f"This table ranks the models in each of {len(pools)} runs. The first is {leads}."
    return Table("Models by variant", columns, notes, section="robustness", intro=intro)


def _rank(standing: Standing, model: str) -> float:
    ids = [each.id for each in standing.losses.models]
    return float(ranks(standing.losses.scores)[ids.index(model)]) if model in ids else np.nan


def _first(standing: Standing) -> str:
    return standing.losses.models[0].name


def _shared_note(shared: Mapping[str, Shared]) -> str:
    losses = next(iter(shared.values())).base.whole.losses
    return (
        f"Each variant beside {BASE}, on the quotes that both judge, by the {losses.in_words}. "
        "What differs here comes of the variant's settings, and not of which quotes are judged."
    )


def _on_shared_quotes(shared: Mapping[str, Shared], winner: str, name: str) -> Table:
    sides = {
        f"Under {BASE}": [each.base.whole for each in shared.values()],
        "Under the variant": [each.variant.whole for each in shared.values()],
    }
    columns = [
        Column.of("Variant", list(shared), "text"),
        Column.of("Quotes", [each.base.quotes for each in shared.values()], "integer"),
    ]
    for side, standings in sides.items():
        scores = np.array([by_id(each.losses, [winner])[0] for each in standings])
        places = [_rank(each, winner) for each in standings]
        firsts = [each.losses.models[0].id for each in standings]
        columns += [
            standings[0].losses.column(f"Loss, {side}", scores, side, "Loss"),
            Column.of(f"Rank, {side}", places, "integer", group=side, label="Rank"),
            Column.of(f"First, {side}", firsts, "text", group=side, label="First"),
        ]
    notes = [_shared_note(shared), f"The loss and the rank are those of {name}."]
    held = sum(_rank(each.variant.whole, winner) == 1 for each in shared.values())
    intro = (
        f"This table sets each variant beside {BASE}, on the quotes that they share. There, {name} "
        f"is first under {held} of {counted(len(shared), 'variant')}."
    )
    return Table("Variants on shared quotes", columns, notes, section="robustness", intro=intro)


def _every_model_on_shared_quotes(shared: Mapping[str, Shared]) -> Table:
    blocks = []
    for variant, each in shared.items():
        sides = {f"Under {BASE}": each.base.whole, "Under the variant": each.variant.whole}
        ids = list(dict.fromkeys(m.id for side in sides.values() for m in side.losses.models))
        figures = [c for group, side in sides.items() for c in standing_columns(side, group, ids)]
        labels = Column.of("Variant", [variant] * len(ids), "text"), Column.of("Model", ids, "text")
        blocks.append([*labels, *figures])
    columns = [
        replace(parts[0], values=np.concatenate([part.values for part in parts]), best=None)
        for parts in zip(*blocks, strict=True)
    ]
    return Table("Every model on shared quotes", columns, [_shared_note(shared)], listing=True)


def _lead(standing: Standing, winner: str) -> tuple[float, float, float]:
    """How far the winner's loss is below its best rival's, as a share, and that gap's interval."""
    losses, panel = standing.losses, standing.panel
    rival = next(model.id for model in losses.models if model.id != winner)
    if losses.average == "pooled":  # so that the mean is the figure that ranks
        panel = replace(
            panel, losses=panel.losses.mul(losses.counts / losses.counts.mean(), axis=0)
        )
    reach = np.nan
    if not panel.is_too_short:
        quantile = stdtrit(panel.degrees, (1 + panel.confidence) / 2)
        reach = quantile * np.nan_to_num(panel.pair(winner, rival).standard_error)
    with np.errstate(all="ignore"):
        ratios = (
            np.maximum(panel.means[winner] + np.array([0, reach, -reach]), 0) / panel.means[rival]
        )
    lead, low, high = 1 - (np.sqrt(ratios) if losses.average == "pooled" else ratios)
    return lead, low, high


def _curve(pools: Mapping[str, Pool], winner: str, name: str) -> Figure:
    standings = {
        variant: pool.whole
        for variant, pool in pools.items()
        if winner in pool.whole.panel.order and len(pool.whole.panel.order) > 1
    }
    leads = dict(
        sorted(((v, _lead(s, winner)) for v, s in standings.items()), key=lambda e: e[1][0])
    )
    x, figures = np.array(list(leads), object), np.array(list(leads.values())).T
    is_first = np.array([_rank(standings[variant], winner) == 1 for variant in leads])
    series = [
        Series(label, x, shown[0], "scatter", colour, low=shown[1], high=shown[2])
        for label, colour, chosen in (
            (f"{name} is first", palette.BLUE, is_first),
            ("Another model is first", palette.GREY, ~is_first),
        )
        if chosen.any()
        for shown in [np.where(chosen, figures, np.nan)]
    ]
    note = (
        f"How far the loss of {name} is below that of its best rival under each variant, by that "
        f"variant's own loss. Each bar is a {pools[BASE].whole.panel.level} interval for that pair "
        "alone, and a variant with too few days has none."
    )
    y_axis = Axis("Lead over the best rival (%)", percent=True)
    return introduced(
        Figure(
            "Specification curve",
            Axis("Variant"),
            y_axis,
            series,
            notes=[note],
            section="robustness",
        ),
        f"This figure draws the lead of {name} under each variant.",
        extent("It", Column.of("", figures[0], "percent", decimals=1), list(x)),
        f"Its interval lies above zero under {np.count_nonzero(figures[1] > 0)} of the {len(x)}.",
    )


def _verdict(
    pools: Mapping[str, Pool], shared: Mapping[str, Shared], winner: str, name: str
) -> Iterator[Finding]:
    base = pools[BASE].whole.panel.losses
    idle = [v for v, pool in pools.items() if v != BASE and pool.whole.panel.losses.equals(base)]
    alone = [v for v, pool in pools.items() if list(pool.whole.panel.order) == [winner]]
    tried = {v: pool.whole for v, pool in pools.items() if v not in (BASE, *idle, *alone)}
    holds = [variant for variant, each in tried.items() if _rank(each, winner) == 1]
    sentences = []
    if len(holds) == len(tried) == 1:
        sentences.append(f"{name} stays first under the variant {holds[0]}.")
    elif holds:
        share = "all" if len(holds) == len(tried) else f"{len(holds)} of"
        sentences.append(f"{name} stays first in {share} {len(tried)} variants: {listed(holds)}.")
    elif tried:
        sentences.append(f"{name} is first in no variant, of {len(tried)} tried.")
    if idle:
        sentences.append(f"No loss changes under {listed(idle)}, which is therefore no check.")
    if alone:
        sentences.append(f"No rival is ranked under {listed(alone)}, which is therefore no check.")
    if sentences:
        yield Finding(joined(*sentences), headline=True)
    outcomes: dict[str, list[str]] = {}
    for variant, standing in tried.items():
        if variant not in holds:
            told = _outcome(standing, winner, name)
            outcomes.setdefault(told, []).append(f"{variant} ({_first(standing)} is first)")
    for told, variants in outcomes.items():
        yield Finding(told.replace("{}", listed(variants)), headline=True)
    for variant in (v for v in tried if v not in holds and v in shared):
        if (before := shared[variant].base.whole).panel.order[0] == tried[variant].panel.order[0]:
            yield Finding(
                f"On the quotes that {variant} shares with {BASE}, the fits of {BASE} also put "
                f"{_first(before)} first. So the choice of quotes is enough to change the winner."
            )


def _outcome(standing: Standing, winner: str, name: str) -> str:
    """A sentence with {} for the variants."""
    if winner not in standing.panel.order:
        return f"{name} is not ranked under {{}}."
    if standing.panel.is_too_short:
        return f"{name} falls behind under {{}}, on too few days to tell that from noise."
    if standing.panel.in_set[winner]:
        return f"{name} falls behind under {{}}, but stays in the confidence set."
    return f"The result is overturned by {{}}: {name} is then outside the confidence set."
