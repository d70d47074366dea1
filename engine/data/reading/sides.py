"""Find the columns of a call and a put that share a row, and tell which is which."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from engine.core.arrays import Floats
from engine.data.cells.contracts import SIDE_NAMES, sides_named
from engine.data.fields import COUNTS, PRICES, QUOTED, SIDED, SIDES, unsided
from engine.data.mapping import header_key
from engine.data.reading.columns import Sample, best_for, best_worded, named
from engine.data.reading.head import Head
from engine.data.reading.layouts import synonyms
from engine.data.reading.words import words_of

_SECOND_COPY = re.compile(r" \(2\)$|[._ ]?[12]$|[._][xy]$|\.\.\.\d+$")
"""How we, pandas, R and Excel set a repeated header apart."""
_WORDS = {side: (*map(header_key, SIDE_NAMES[side]), side[0], f"{side[0]}e") for side in SIDES}


def columns_by_side(head: Head) -> dict[str, str]:
    """The columns that name their side, as "C_BID" does, or stand twice, as "Bid" may."""
    samples = list(head.samples.values())
    columns = _naming_their_side(samples)
    left, right = _standing_twice(samples)
    first, second = _order(head, left, right) or SIDES
    for side, labels in ((first, left), (second, right)):
        for field, label in labels.items():
            columns.setdefault(f"{side}_{field}", label)
    return columns if any(unsided(name) in QUOTED for name in columns) else {}


def of_one_side(head: Head) -> set[str]:
    """The repeated columns that differ, such as each side's last trade time. No row shares one."""
    pairs = _twins(list(head.samples.values()))
    return {s.label for pair in pairs.values() if pair[0].cells != pair[1].cells for s in pair}


def sides_are_known(head: Head, columns: Mapping[str, str]) -> bool:
    """Two columns headed "Bid" do not say which is the call's. Something else must."""
    twins = {
        sample.label for pair in _twins(list(head.samples.values())).values() for sample in pair
    }
    left, right = (
        {unsided(f): c for f, c in columns.items() if f.startswith(f"{side}_") and c in twins}
        for side in SIDES
    )
    return not left or bool(left.keys() & {"contract", "type"} or _order(head, left, right))


def trend(strikes: Floats, prices: Floats) -> int:
    """-1 if prices mostly fall from one strike to a higher, as calls' do, and 1 if they rise."""
    is_quoted = (prices > 0) & (strikes > 0)
    steps = np.sign(np.diff(strikes[is_quoted])) * np.sign(np.diff(prices[is_quoted]))
    steps = steps[steps != 0]
    return int(np.sign(steps.mean())) if len(steps) > 1 and abs(steps.mean()) >= 0.5 else 0


def _naming_their_side(samples: Sequence[Sample]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for side, words in _WORDS.items():
        ends = [s for s in samples if any(k.startswith(words) or k.endswith(words) for k in s.keys)]
        for field in SIDED:
            free = [s for s in named(ends, _keys(side, field)) if s.label not in columns.values()]
            if field != "type" and (label := best_for(field, free)):
                columns[f"{side}_{field}"] = label
    for field in (*PRICES, *COUNTS):
        free = [sample for sample in samples if sample.label not in columns.values()]
        pair = {f"{side}_{field}": best_worded(_of_side(free, side), field) for side in SIDES}
        columns = pair | columns if all(pair.values()) else columns
    return columns


def _of_side(samples: Sequence[Sample], side: str) -> list[Sample]:
    """The columns whose header names this side alone, anywhere among its words."""
    return [s for s in samples if sides_named(" ".join([s.label, *words_of(s.label)])) == [side]]


@cache
def _keys(side: str, field: str) -> tuple[str, ...]:
    words = _WORDS[side]
    keys = [both for key in synonyms()[field] for w in words for both in (w + key, key + w)]
    return (*keys, *(words[:-2] if field in ("contract", "close") else ()))


def _twins(samples: Sequence[Sample]) -> dict[str, list[Sample]]:
    stems: dict[str, list[Sample]] = {}
    for sample in samples:
        stems.setdefault(Sample(_SECOND_COPY.sub("", sample.label), ()).keys[1], []).append(sample)
    return {stem: pair for stem, pair in stems.items() if len(pair) == 2}


def _standing_twice(samples: Sequence[Sample]) -> tuple[dict[str, str], dict[str, str]]:
    """The labels on the left and on the right, by field."""
    twins, left, right = _twins(samples), dict[str, str](), dict[str, str]()
    place = {sample.label: i for i, sample in enumerate(samples)}
    strike = place.get(best_for("strike", named(samples, synonyms()["strike"])), -1)
    has_two_strikes = any(key in twins for key in synonyms()["strike"])
    flanks = False
    for field in SIDED:
        for first, second in (twins[key] for key in synonyms()[field] if key in twins):
            is_around = place[first.label] < strike < place[second.label]
            is_pair = is_around or has_two_strikes or second.label.endswith("(2)")
            is_free = field not in left and first.label not in left.values()
            if is_pair and is_free and best_for(field, [first, second]):
                left[field], right[field] = first.label, second.label
                flanks |= is_around
    for field in (*COUNTS, *QUOTED) if flanks else ():
        if field not in left and (label := best_for(field, named(samples, synonyms()[field]))):
            (left if place[label] < strike else right)[field] = label
    return left, right


def _order(head: Head, left: Mapping[str, str], right: Mapping[str, str]) -> Sequence[str]:
    """The sides from left to right: by how their prices run, or else as the header names them."""
    if not left:
        return ()
    label = left.get("strike") or best_for("strike", named(head.unused({}), synonyms()["strike"]))
    for field in ("ask", "settlement", "bid", "close") if label else ():
        if field in left and field in right:
            strikes = head.samples[label].numbers
            trends = [trend(strikes, head.samples[side[field]].numbers) for side in (left, right)]
            if sorted(trends) == [-1, 1]:
                return SIDES if trends[0] < 0 else SIDES[::-1]
    for text in (" ".join(head.labels), head.title.rpartition("\n")[2]):
        if len(sides := sides_named(text)) == len(SIDES):
            return sides
    return ()
