"""Guess what each column means. Its header proposes a field, and its values must agree."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.data.cells.contracts import SIDE_NAMES, sides_named
from engine.data.evidence import MOST
from engine.data.fields import COUNTS, FIELDS, PRICES, QUOTED, SIDED, SIDES, has, unsided
from engine.data.mapping import header_key
from engine.data.reading.layouts import SAYS, fields_in, is_unnamed, rules_out, synonyms, words_of
from engine.data.reading.samples import Sample, distinct

_FEWEST_ROWS_OF_A_SYMBOL = 4
_NEEDED = ("date", "expiry", "contract_month", "type")
"""A column named for one of these is kept even if it cannot be read, unless another stands in.
Its rows then fail one by one, where asking for a constant would give them all a wrong value."""


def match_columns(
    samples: Sequence[Sample],
    synonyms: Mapping[str, Sequence[str]],
    given: Mapping[str, str],
    by_words: Iterable[str] = (),
) -> dict[str, str]:
    """For each field in `synonyms`, the label of its column. `given` is already settled."""
    columns = dict(given)

    def free() -> list[Sample]:
        return [sample for sample in samples if sample.label not in columns.values()]

    def is_open(field: str) -> bool:
        return field in synonyms and not {field, f"call_{field}"} & columns.keys()

    for field in filter(is_open, synonyms):
        if label := best_for(field, named(free(), synonyms[field])):
            columns[field] = label
    dated = [s for s in free() if _may_be_the_date(s, s is samples[0], "strike" in synonyms)]
    for field in filter(is_open, ("date", "type", "contract")):  # by values alone
        fitting = [s.label for s in (dated if field == "date" else free()) if s.holds(field)]
        if len(fitting) == 1:
            columns[field] = fitting[0]
    for field in by_words:
        if not has(columns, field) and (label := best_worded(free(), field, synonyms)):
            columns[field] = label
    for field in filter(is_open, _NEEDED):
        if not has(columns, field, fully=False) and (headed := named(free(), synonyms[field])):
            columns[field] = headed[0].label
    return columns


def _may_be_the_date(sample: Sample, is_first: bool, of_quotes: bool) -> bool:
    """Row numbers and prices can pass for Excel dates, but quote dates repeat."""
    if not is_unnamed(sample.keys[0]):
        is_dated = (is_first and not sample.holds("number")) or "date" in words_of(sample.label)
        return is_dated and not of_quotes
    return not (of_quotes and sample.holds("number") and distinct(sample) == len(sample.cells))


def named(samples: Sequence[Sample], keys: Iterable[str]) -> list[Sample]:
    known = {key for sample in samples for key in sample.keys}
    return [sample for key in keys if key in known for sample in samples if key in sample.keys]


def best_for(field: str, candidates: Sequence[Sample]) -> str:
    """The first with fitting values; failing that one with none, which may fill further down."""
    empty = (s.label for s in candidates if not s.values and field != "contract")
    return next((s.label for s in candidates if s.fits(field)), next(empty, ""))


def worded(samples: Iterable[Sample], field: str, among: Collection[str] = FIELDS) -> list[Sample]:
    """The columns whose words and values fit this field better than any other, the best first."""
    claims = {sample: _claim(sample, field, among) for sample in samples}
    return sorted(filter(claims.get, claims), key=lambda sample: -claims[sample])


def best_worded(samples: Iterable[Sample], field: str, among: Collection[str] = FIELDS) -> str:
    """Of bids and asks that are worded alike, the first is the best. Other rivals leave it open."""
    found = [
        sample
        for sample in worded(samples, field, among)
        if field not in (*QUOTED, *COUNTS) or sample.varies
        if field != "symbol" or len(sample.cells) >= _FEWEST_ROWS_OF_A_SYMBOL * distinct(sample)
    ]
    claims = {_claim(sample, field, among) for sample in found[:2]}
    is_tied = len(found) > 1 and len(claims) == 1 and found[0].cells != found[1].cells
    return found[0].label if found and (field in ("bid", "ask") or not is_tied) else ""


def _claim(sample: Sample, field: str, among: Collection[str]) -> int:
    if field not in fields_in(words := words_of(sample.label)):
        return 0
    claims = {f: n for f, n in fields_in(words).items() if f in among and sample.fits(f)}
    if len(claims) > 1 or ("strike" in among and rules_out(words, "premium")):
        claims.pop("close", None)  # which is any price that is not said to be another
    return claims[field] if claims.get(field) == max(claims.values(), default=0) else 0


class Sides(NamedTuple):
    """The columns of a call and a put that share a row."""

    columns: dict[str, str]
    unshared: set[str]
    """The repeated columns that differ, such as each side's last trade time."""
    are_known: bool
    """Two columns headed "Bid" do not say which is the call's. Something else must."""


def find_sides(samples: Sequence[Sample], title: str) -> Sides:
    """Columns name their side, as "C_BID" does, or stand twice, as "Bid" may."""
    stems: dict[str, list[Sample]] = {}
    for sample in samples:
        stem = Sample(re.sub(SAYS["second_copy"], "", sample.label)).keys[1]
        stems.setdefault(stem, []).append(sample)
    twins = {stem: pair for stem, pair in stems.items() if len(pair) == 2}
    halves = _standing_twice(samples, twins)
    order = _order(samples, halves, title) if halves[0] else ()
    columns = said = _naming_their_side(samples)
    for side, half in zip(order or SIDES, halves, strict=True):
        columns = {f"{side}_{field}": sample.label for field, sample in half.items()} | columns
    if not any(unsided(field) in QUOTED for field in columns):
        return Sides({}, set(), True)
    unshared = {s.label for pair in twins.values() if pair[0].cells != pair[1].cells for s in pair}
    is_told = order or columns == said or halves[0].keys() & {"contract", "type"}
    return Sides(columns, unshared, bool(is_told))


def trend(strikes: Floats, prices: Floats) -> int:
    """-1 if prices mostly fall from one strike to a higher, as calls' do, and 1 if they rise."""
    is_quoted = (prices > 0) & (strikes > 0)
    steps = np.sign(np.diff(strikes[is_quoted])) * np.sign(np.diff(prices[is_quoted]))
    steps = steps[steps != 0]
    return int(np.sign(steps.mean())) if len(steps) > 1 and abs(steps.mean()) >= MOST else 0


def _naming_their_side(samples: Sequence[Sample]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for side, field in ((side, field) for side in SIDES for field in SIDED if field != "type"):
        free = [s for s in named(samples, _keys(side, field)) if s.label not in columns.values()]
        if label := best_for(field, free):
            columns[f"{side}_{field}"] = label
    sides = {s: sides_named(" ".join([s.label, *words_of(s.label)])) for s in samples}
    for field in (*PRICES, *COUNTS):
        free = [sample for sample in samples if sample.label not in columns.values()]
        of_side = {f"{side}_{field}": [s for s in free if sides[s] == [side]] for side in SIDES}
        pair = {name: best_worded(own, field) for name, own in of_side.items()}
        columns = pair | columns if all(pair.values()) else columns
    return columns


@cache
def _keys(side: str, field: str) -> tuple[str, ...]:
    names = [*map(header_key, SIDE_NAMES[side])]
    words = (*names, side[0], f"{side[0]}e")
    keys = [both for key in synonyms()[field] for w in words for both in (w + key, key + w)]
    return (*keys, *(names if field in ("contract", "close") else ()))


def _standing_twice(
    samples: Sequence[Sample], twins: Mapping[str, Sequence[Sample]]
) -> list[dict[str, Sample]]:
    """The columns on the left and on the right, by field."""
    left, right, flanks = dict[str, Sample](), dict[str, Sample](), False
    place = {sample.label: i for i, sample in enumerate(samples)}
    strike = place.get(best_for("strike", named(samples, synonyms()["strike"])), -1)
    has_two_strikes = any(key in twins for key in synonyms()["strike"])
    for field in SIDED:
        for first, second in (twins[key] for key in synonyms()[field] if key in twins):
            is_around = place[first.label] < strike < place[second.label]
            is_pair = is_around or has_two_strikes or second.label.endswith("(2)")
            is_free = field not in left and first not in left.values()
            if is_pair and is_free and best_for(field, [first, second]):
                left[field], right[field], flanks = first, second, flanks or is_around
    for field in (*COUNTS, *QUOTED) if flanks else ():
        if field not in left and (label := best_for(field, named(samples, synonyms()[field]))):
            (left if place[label] < strike else right)[field] = samples[place[label]]
    return [left, right]


def _order(
    samples: Sequence[Sample], halves: Sequence[Mapping[str, Sample]], title: str
) -> Sequence[str]:
    """The sides from left to right: by how their prices run, or else as the header names them."""
    listed = (sample for sample in named(samples, synonyms()["strike"]) if sample.fits("strike"))
    strikes = halves[0].get("strike") or next(listed, None)
    for field in ("ask", "settlement", "bid", "close"):
        prices = [half[field].numbers for half in halves if field in half]
        trends = [trend(strikes.numbers, each) for each in prices] if strikes else []
        if sorted(trends) == [-1, 1]:
            return SIDES if trends[0] < 0 else SIDES[::-1]
    texts = " ".join(sample.label for sample in samples), title.rpartition("\n")[2]
    return next((sides for sides in map(sides_named, texts) if len(sides) == len(SIDES)), ())
