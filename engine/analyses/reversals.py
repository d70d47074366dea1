"""Where the leader is not first: under another loss, in a class of options, or in a period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Self, get_args

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.grouping import split
from engine.analyses.losses import ERRORS_OF, Losses, benchmark_name, overlap_of
from engine.analyses.measures import Errors
from engine.analyses.readings import MOST_MODELS
from engine.core.arrays import Floats
from engine.core.values import Column, Finding, Output, Table, Where
from engine.presentation.method import Method, Reference
from engine.presentation.prose import abridged, capitalised, counted, listed
from engine.sample.dates import Stage
from engine.sample.scoring import Loss
from engine.stats.comparison import worse_p_values
from engine.stats.loss_panel import LossPanel
from engine.stats.regression import LEVEL, Coefficient

_HOLM = Reference(
    "Holm, S.",
    1979,
    "A simple sequentially rejective multiple test procedure",
    "Scandinavian Journal of Statistics",
    "6(2), 65–70",
)
_HANSEN = Reference(
    "Hansen, P. R.",
    2005,
    "A test for superior predictive ability",
    "Journal of Business & Economic Statistics",
    "23(4), 365–380",
)
TABLE = "ranking-by-loss-and-class"
ROBUSTNESS = "robustness"
"""The topic of the verdict's findings on whether the leader stays first."""
METHOD = Method.of(
    "The leader is tested against every rival under each loss, and in each class of moneyness and "
    "maturity, by one-sided tests on daily losses. Their p-values allow for their number by the "
    f"rule of {_HOLM.cited}. In the spirit of {_HANSEN.cited}, a comparison that the leader wins "
    "by over two standard errors is not counted.",
    _HOLM,
    _HANSEN,
)

_MOST_NAMED = 3
_ROUNDING = 1e-5
_ORDINALS = {2: "second", 3: "third", 4: "fourth", 5: "fifth"}


@dataclass(frozen=True, eq=False)
class _Part:
    """The same prices, ranked by another loss or on some of the quotes."""

    label: str
    losses: Losses
    panel: LossPanel
    where: Where | None = None
    is_class: bool = False

    @classmethod
    def of(cls, label: str, losses: Losses, whole: LossPanel, **more: Any) -> Self:
        return cls(label, losses, losses.panel(whole.overlap, whole.tests), **more)

    def rank(self, model: str) -> int:
        """Scores that differ only by a search's rounding are equal."""
        own = self.losses.scores[self.panel.losses.columns.get_loc(model)]
        return 1 + int(np.count_nonzero(self.losses.scores < own * (1 - _ROUNDING)))

    def test(self, leader: str, rival: str) -> Coefficient:
        """No test where the days are too few, or the two differ only by rounding."""
        losses = self.panel.losses
        if self.panel.is_too_short or np.allclose(losses[leader], losses[rival], _ROUNDING, 0):
            return Coefficient()
        return self.panel.pair(leader, rival)

    @property
    def best(self) -> str:
        return self.losses.models[int(np.argmin(self.losses.scores))].id


def reversals(inputs: AnalysisInputs, errors: Errors, losses: Losses) -> Iterator[Output]:
    """The leader against every rival, by each loss and in each class. `losses` is in order."""
    whole = losses.panel(overlap_of(inputs.schedule, errors.stage), inputs.scoring.tests)
    if len(losses.models) < 2:
        return
    leader, *rivals = whole.losses.columns
    parts = [part for part in _by_loss_and_class(inputs, errors, losses, whole) if part.panel.days]
    t, p = _against_leader(parts, leader, rivals)
    family = counted(int(np.isfinite(p).sum()), "comparison")
    if np.isfinite(p).any():
        notes = [
            f"The same prices {inputs.describe(errors.stage)}, ranked by each loss, and by the "
            f"{losses.in_words} in each class. Nothing is refitted, so another loss judges fits "
            "that may not have been made for it.",
            f"Diebold-Mariano statistics on daily losses; on all days, by {whole.errors_in_words}. "
            f"A positive one counts against {whole.name(leader)}. Stars mark where it is worse, by "
            f"one-sided tests that allow for {family} (Holm, 1979; Hansen, 2005). A class with too "
            "few days is not tested.",
        ]
        yield _table(parts, whole, t, p, notes)
    lost = [
        (part, list(compress(rivals, row)))
        for part, row in zip(parts, p < LEVEL, strict=True)
        if row.any()
    ]
    behind = [part for part in parts if not part.is_class and part.rank(leader) > 1]
    if lost:
        terms = ["at 5%", f"allowing for {family}"]
        if losses.average == "pooled":
            terms.append("with each day counted equally")
        if any(part.panel.caution for part, _ in lost):
            terms.append("though the tests may overstate")
        reversal = f"{whole.name(leader)} is significantly worse {_losses_in_words(inputs, lost)}"
        kinds = ("for some options" if part.is_class else "by some losses" for part, _ in lost)
        yield Finding(
            f"But the ranking reverses: {reversal} ({', '.join(terms)}).",
            headline=True,
            gist=f"But a rival is significantly better {listed(dict.fromkeys(kinds))}.",
        )
    elif behind and not whole.is_too_short:
        yield Finding(
            f"{whole.name(leader)} is not first by every loss: it is {_places(behind, leader)}. "
            "That could be noise.",
            headline=True,
            gist="Under another loss it is not first, though that could be noise.",
        )


def periods_lost(inputs: AnalysisInputs, stage: Stage, losses: Losses) -> Iterator[Finding]:
    """The periods in which the leader is not first. `losses` is in the ranking's order."""
    whole = losses.panel(overlap_of(inputs.schedule, stage), inputs.scoring.tests)
    leader, *rivals = whole.losses.columns
    periods = losses.periods(inputs.priced).items()
    parts = [_Part.of(name, losses.on(days), whole) for name, days in periods]
    if not (lost := [part for part in parts if part.rank(leader) > 1]):
        return
    _, p = _against_leader(parts, leader, rivals)
    if real := [part.label for part in lost if (p[parts.index(part)] < LEVEL).any()]:
        evidence = f"It is significantly behind in {abridged(real, 2 * _MOST_NAMED)}."
    elif all(part.panel.is_too_short for part in lost):
        evidence = "There are too few days to test that."
    else:
        evidence = "That could be noise."
    yield Finding(
        f"{whole.name(leader)} is not first in {len(lost)} of {len(parts)} periods: it is "
        f"{_places(lost, leader)}. {evidence}",
        headline=True,
        topic=ROBUSTNESS,
        gist=f"{whole.name(leader)} does not lead in every period. {evidence}",
    )


def _table(
    parts: Sequence[_Part], whole: LossPanel, t: Floats, p: Floats, notes: list[str]
) -> Table:
    leader, *rivals = whole.losses.columns
    group = f"t of {whole.name(leader)} against"
    columns = [
        Column.of("Ranked on", [capitalised(part.label) for part in parts], "text"),
        Column.of("Days", [part.panel.days for part in parts], "integer"),
        Column.of("Best", [whole.name(part.best) for part in parts], "text"),
        Column.of("Leader's rank", [part.rank(leader) for part in parts], "integer"),
        *(
            Column(
                f"t {rival}",
                own_t,
                decimals=2,
                p_values=own_p,
                group=group,
                label=whole.name(rival),
            )
            for rival, own_t, own_p in zip(rivals, t.T, p.T, strict=True)
        ),
    ]
    cautions = dict.fromkeys(part.panel.caution for part in parts if not part.panel.is_too_short)
    where = [part.where for part in parts]
    return Table(
        "Ranking by loss and class",
        columns,
        [*notes, *filter(None, cautions)],
        where=where,
        id=TABLE,
        section="robustness",
        appendix=len(rivals) > MOST_MODELS,
        intro=_intro(parts, whole, p),
    )


def _places(lost: Sequence[_Part], leader: str) -> str:
    """As in "second in 2015 (SVI leads) and third in 2020 (Bates leads)"."""
    if len(lost) > _MOST_NAMED + 1:
        return f"behind in {abridged([part.label for part in lost], 2 * _MOST_NAMED)}"
    return listed(
        f"{_ORDINALS.get(rank, f'number {rank}')} in {part.label} "
        f"({part.panel.name(part.best)} leads)"
        for part in lost
        for rank in [part.rank(leader)]
    )


def _by_loss_and_class(
    inputs: AnalysisInputs, errors: Errors, own: Losses, whole: LossPanel
) -> Iterator[_Part]:
    for loss in get_args(Loss):
        losses = own if loss == own.loss else Losses.of(errors, inputs.scoring.replace(loss=loss))
        yield _Part.of(ERRORS_OF[loss], losses, whole, where={"compared": errors.stage})
    for dimension in ("moneyness", "maturity"):
        groups = split(inputs.priced, [dimension], errors.stage, totals=False)
        if len(groups) < 2:
            continue
        found = Losses.by_group(errors, inputs.scoring, [group.rows for group in groups])
        for group, losses in zip(groups, found, strict=True):
            yield _Part.of(group.labels[0], losses, whole, where=group.where, is_class=True)


def _against_leader(
    parts: Sequence[_Part], leader: str, rivals: Sequence[str]
) -> tuple[Floats, Floats]:
    """By part and rival: t, which is positive where the leader is behind, and its p-value."""
    tests = [part.test(leader, rival) for part in parts for rival in rivals]
    shape = len(parts), len(rivals)
    return np.reshape([test.t for test in tests], shape), worse_p_values(tests).reshape(shape)


def _losses_in_words(inputs: AnalysisInputs, lost: Sequence[tuple[_Part, list[str]]]) -> str:
    """As in "than SVI in percentage errors; and than the random walk in the class ≤ 30 days"."""
    by_winners: dict[str, list[_Part]] = {}
    for part, winners in lost:
        by_winners.setdefault(_winners_in_words(inputs, part, winners), []).append(part)
    clauses = []
    for names, parts in by_winners.items():
        places = [part.label for part in parts if not part.is_class]
        if classes := [part.label for part in parts if part.is_class]:
            noun = "class" if len(classes) == 1 else "classes"
            places.append(f"the {noun} {abridged(classes, _MOST_NAMED)}")
        clauses.append((f"than {names} in {listed(places)}", len(parts)))
    shown = [clause for clause, _ in clauses[:_MOST_NAMED]]
    if more := sum(count for _, count in clauses[_MOST_NAMED:]):
        shown.append(f"than some model in {more} more {'class' if more == 1 else 'classes'}")
    return "; and ".join(filter(None, ["; ".join(shown[:-1]), shown[-1]]))


def _winners_in_words(inputs: AnalysisInputs, part: _Part, winners: Sequence[str]) -> str:
    """A benchmark first, since losing to one matters most."""
    ordered = sorted(
        winners, key=lambda w: (not inputs.models[w].is_benchmark, part.panel.means[w])
    )
    names = [
        benchmark_name(part.panel.name(w)) if inputs.models[w].is_benchmark else part.panel.name(w)
        for w in ordered
    ]
    return abridged(names, _MOST_NAMED)


def _intro(parts: Sequence[_Part], whole: LossPanel, p: Floats) -> str:
    leader = whole.losses.columns[0]
    first = sum(part.rank(leader) == 1 for part in parts)
    worse = [part.label for part, row in zip(parts, p < LEVEL, strict=True) if row.any()]
    verdict = "In none is it shown to be worse than a rival."
    if worse:
        verdict = f"It is significantly worse than a rival in {abridged(worse, 2 * _MOST_NAMED)}."
    return (
        "This table ranks the same prices by each loss and in each class. "
        f"{whole.name(leader)} is first in {first} of the {len(parts)} rows. {verdict}"
    )
