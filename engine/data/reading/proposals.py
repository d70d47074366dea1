"""Readings that values propose where headers name no strike or no price."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from msgspec.structs import replace

from engine.data.cells.contracts import read_right
from engine.data.cells.parts import tokens
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_STRIKE, GIVE_THE_TYPE, QUOTED
from engine.data.reading.columns import Sample
from engine.data.reading.guess import with_spot
from engine.data.reading.mends import Mend, dates, expiries, parts_that, types
from engine.data.reading.plan import Plan
from engine.data.reading.sides import trend
from engine.data.reading.words import rules_out, words_of


def _figures(plan: Plan) -> list[Sample]:
    """The free columns of positive numbers, but for row counters, which pass for any slope."""
    free = [s for s in plan.free if s.holds("number")]
    free = [s for s in free if len(set(s.values)) > 2 and np.mean(s.numbers < 0) < 0.05]
    return [s for s in free if np.mean(np.diff(s.numbers) == 1) < 0.9 or np.nanmin(s.numbers) > 2]


def _strikes(plan: Plan) -> Iterator[Mend]:
    def evenness(sample: Sample) -> float:
        steps = np.diff(np.unique(sample.numbers[sample.numbers > 0])).round(6)
        return max(Counter(steps).values()) / len(steps) if len(steps) else 0

    mapping = plan.mapping
    for label, part in islice(parts_that(plan, re.compile(r"\d[\d.,]*").fullmatch), 4):
        mended = mapping.with_column("strike", label, part)
        if mapping.columns.get("symbol", label) == label:
            code = plan.head.samples[label].values[0]
            is_typed = read_right(root := tokens(code)[0]) >= 0 or not root.isalpha()
            mended = mended.with_column(
                "symbol", *("" if is_typed else label, f"{{{root}}}{code[len(root) :]}")
            )
        yield Mend(mended)
    listed = [sample for sample in _figures(plan) if not np.any(sample.numbers == 0)]
    for sample in sorted(listed, key=evenness, reverse=True)[:2]:
        columns = with_spot(plan.head, {**mapping.columns, "strike": sample.label})
        yield Mend(replace(mapping, columns=columns), is_sure=False)


def _prices(plan: Plan) -> Iterator[Mend]:
    """Two sides, a bid beside its ask, or one column. Values cannot tell which price that is."""

    def fields(samples: list[Sample]) -> Iterator[dict[str, str]]:
        for bid, ask in pairwise(samples):
            is_near = np.mean(bid.numbers > 0.7 * ask.numbers) > 0.3
            if is_near and np.mean(bid.numbers >= ask.numbers) < 0.1:
                yield {"bid": bid.label, "ask": ask.label}
        yield from ({"close": sample.label} for sample in samples)

    columns, free = plan.mapping.columns, _figures(plan)
    spots = [sample for sample in free if plan.head.is_like_a_spot(sample, columns)]
    columns = {"underlying": spots[0].label, **columns} if spots else columns
    free = [s for s in free if s.varies and np.nanmax(s.numbers) > 2 * np.nanmin(s.numbers)]
    free = [
        s for s in free if not any(rules_out(words_of(s.label), f) for f in ("close", "premium"))
    ]
    choices = list(islice(fields(free), 8))
    if "strike" in columns and plan.lacks(*GIVE_THE_TYPE):
        strikes = plan.head.samples[columns["strike"]].numbers
        sides = ([s for s in free if trend(strikes, s.numbers) == sign] for sign in (-1, 1))
        calls, puts = (next(fields(side), {}) for side in sides)
        sided = {f"call_{f}": c for f, c in calls.items()}
        sided |= {f"put_{f}": c for f, c in puts.items()}
        choices = [sided, *choices] if calls and puts else choices
    return (Mend(replace(plan.mapping, columns=columns | each), False) for each in choices)


def by_values(plan: Plan) -> Iterator[Mend]:
    """Each field that is lacking at once, since a slope shows only when all are in place."""
    is_coded = not plan.sample("type").holds("type")
    found = [Mend(plan.mapping.with_column("type", "") if is_coded else plan.mapping, True, True)]
    for fields, others, most, is_needed in (
        (GIVE_THE_STRIKE, _strikes, 5, True),
        (GIVE_THE_EXPIRY, expiries, 2, False),
        (("date",), dates, 1, False),
        (GIVE_THE_TYPE, types, 2, False),
        (QUOTED, _prices, 9, True),
    ):
        extended = []
        for mend in found:
            partial = plan.with_mapping(mend.mapping)
            lacks = partial.lacks(*fields)
            further = list(islice(others(partial), most)) if lacks else []
            extended += [Mend(m.mapping, mend.is_sure and m.is_sure, True) for m in further]
            if not lacks or not (is_needed or (further and others is not types)):
                extended.append(mend)
        found = extended
    return iter(found)


def without_the_contract(plan: Plan) -> Iterator[Mend]:
    """Its codes may only resemble those of a known exchange."""
    if "contract" in plan.mapping.columns:
        yield from by_values(plan.with_mapping(plan.mapping.with_column("contract", "")))


def other_prices(plan: Plan) -> Iterator[Mend]:
    columns = {f: c for f, c in plan.mapping.columns.items() if f not in QUOTED}
    for mend in _prices(plan.with_mapping(replace(plan.mapping, columns=columns))):
        yield mend._replace(needs_chains=True)
