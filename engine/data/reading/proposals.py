"""Readings that values propose where headers name no strike or no price."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from msgspec.structs import replace

from engine.data.cells.contracts import read_right
from engine.data.cells.parts import tokens
from engine.data.evidence import FEWEST_ROWS, nearly_all, share
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_STRIKE, GIVE_THE_TYPE, QUOTED, SIDES
from engine.data.reading.columns import trend
from engine.data.reading.guess import with_spot
from engine.data.reading.layouts import rules_out, words_of
from engine.data.reading.mends import MOST_OF_A_FIELD, Mend, dates, expiries, parts, types, using
from engine.data.reading.plan import Plan
from engine.data.reading.samples import Sample

_MOST_NEGATIVE = 0.05
_LOWEST_BID, _FEWEST_TIGHT, _MOST_CROSSED = 0.7, 0.3, 0.1  # the first is of the ask
_NARROWEST_PRICES = 2  # from the lowest to the highest


def _figures(plan: Plan) -> list[Sample]:
    """The free columns of positive numbers, but for row counters, which pass for any slope."""
    return [
        sample
        for sample in plan.free
        if sample.holds("number") and len(set(sample.values)) >= FEWEST_ROWS
        if share(sample.numbers < 0) <= _MOST_NEGATIVE
        if not (
            nearly_all(np.diff(sample.numbers) == 1) and np.nanmin(sample.numbers) < FEWEST_ROWS
        )
    ]


def _evenness(sample: Sample) -> float:
    steps = np.diff(np.unique(sample.numbers[sample.numbers > 0])).round(6)
    return max(Counter(steps).values(), default=0) / max(len(steps), 1)


def _strikes(plan: Plan) -> Iterator[Mend]:
    for part in islice(parts(plan, re.compile(r"\d[\d.,]*").fullmatch), 2 * MOST_OF_A_FIELD):
        mended, code = using(plan, "strike", part), re.sub("[{}]", "", part.part)
        if mended.columns.get("symbol", part.label) == part.label:
            is_a_name = (root := tokens(code)[0]).isalpha() and not read_right(root) >= 0
            example = f"{{{root}}}{code[len(root) :]}"
            mended = mended.with_column("symbol", part.label if is_a_name else "", example)
        yield Mend(mended)
    listed = [sample for sample in _figures(plan) if not np.any(sample.numbers == 0)]
    for sample in sorted(listed, key=_evenness, reverse=True)[:MOST_OF_A_FIELD]:
        columns = with_spot(plan.head, {**plan.mapping.columns, "strike": sample.label})
        yield Mend(replace(plan.mapping, columns=columns), is_sure=False)


def _priced_by(samples: list[Sample]) -> Iterator[dict[str, str]]:
    for bid, ask in pairwise(samples):
        is_tight = share(bid.numbers > _LOWEST_BID * ask.numbers) > _FEWEST_TIGHT
        if is_tight and share(bid.numbers >= ask.numbers) < _MOST_CROSSED:
            yield {"bid": bid.label, "ask": ask.label}
    yield from ({"close": sample.label} for sample in samples)


def prices(plan: Plan) -> Iterator[Mend]:
    """Two sides, a bid beside its ask, or one column. Values cannot tell which price that is."""
    columns = {f: c for f, c in plan.mapping.columns.items() if f not in QUOTED}
    plan = plan.with_mapping(replace(plan.mapping, columns=columns))
    spots = [sample.label for sample in _figures(plan) if plan.head.is_like_a_spot(sample, columns)]
    columns = {"underlying": spots[0], **columns} if spots else columns
    free = [
        sample
        for sample in _figures(plan)
        if sample.varies
        and np.nanmax(sample.numbers) > _NARROWEST_PRICES * np.nanmin(sample.numbers)
        if not any(rules_out(words_of(sample.label), field) for field in ("close", "premium"))
    ]
    strikes, choices = plan.sample("strike").numbers, list(_priced_by(free))
    by_slope = ([s for s in free if trend(strikes, s.numbers) == sign] for sign in (-1, 1))
    sides = dict(zip(SIDES, (next(_priced_by(own), {}) for own in by_slope), strict=True))
    if all(sides.values()) and plan.lacks(*GIVE_THE_TYPE):
        choices.insert(0, {f"{side}_{f}": c for side in SIDES for f, c in sides[side].items()})
    return (Mend(replace(plan.mapping, columns=columns | each), False, True) for each in choices)


def by_values(plan: Plan) -> Iterator[Mend]:
    """Each field that is lacking at once, since a slope shows only when all are in place."""
    is_coded = not plan.sample("type").holds("type")
    found = [Mend(plan.mapping.with_column("type", "") if is_coded else plan.mapping, True, True)]
    for fields, others, most in (
        (GIVE_THE_STRIKE, _strikes, None),
        (GIVE_THE_EXPIRY, expiries, MOST_OF_A_FIELD),
        (("date",), dates, 1),
        (GIVE_THE_TYPE, types, MOST_OF_A_FIELD),
        (QUOTED, prices, None),
    ):
        found, before = [], found
        for mend in before:
            lacks = (partial := plan.with_mapping(mend.mapping)).lacks(*fields)
            further = list(islice(others(partial), most)) if lacks else []
            found += [Mend(m.mapping, mend.is_sure and m.is_sure, True) for m in further]
            if not lacks or (most and (others is types or not further)):  # which can be asked
                found.append(mend)
    return iter(found)


def without_the_contract(plan: Plan) -> Iterator[Mend]:
    """Its codes may only resemble those of a known exchange."""
    if "contract" in plan.mapping.columns:
        yield from by_values(plan.with_mapping(plan.mapping.with_column("contract", "")))
