"""What a guess leaves in doubt: columns not known by their whole header, and ones left out."""

import re
from collections.abc import Iterator

from engine.core.notices import Notice
from engine.data import fixes
from engine.data.fields import FIELDS, GIVE_THE_EXPIRY, QUOTED, ROLE_FIELDS, supplied_by, unsided
from engine.data.mapping import FileMapping
from engine.data.reading.columns import Sample, names_a_rate, worded
from engine.data.reading.head import Head
from engine.data.reading.layouts import is_unnamed, synonyms
from engine.data.reading.places import without_repeat

_STAND_INS = {
    **dict.fromkeys(GIVE_THE_EXPIRY, GIVE_THE_EXPIRY - {"days", "years"}),
    **dict.fromkeys(("days", "years"), GIVE_THE_EXPIRY),
    "underlying": frozenset({"underlying_bid"}),
    "symbol": frozenset({"contract", "root"}),
    "type": frozenset({"is_call", "contract"}),
    "close": frozenset({"bid", "settlement", "volatility"}),
}
_NEVER_MISSED = frozenset({"contract", "volatility", "moneyness", "delta", "last_trade"})


def doubts(head: Head, mapping: FileMapping) -> Iterator[Notice]:
    guesses = [
        f"'{label}' as the {FIELDS[field].title.lower()}"
        for field, label in mapping.columns.items()
        if field in ("underlying", "rate") and is_unnamed(head.samples[label].keys[0])
    ]
    if mapping.across_field == "close" and (side := mapping.constants.get("type")):
        guesses.insert(0, f"the matrix as prices of {'calls' if side == 'C' else 'puts'}")
    if mapping.tenors and not any(map(names_a_rate, mapping.tenors)):
        guesses.append(f"'{next(iter(mapping.tenors))}' and its like as interest rates")
    if guesses:
        cause = f"By their values, these were read: {', '.join(guesses)}."
        yield Notice(cause, "If that is wrong, map the columns.", fixes.MAPPING)
    free = [s for s in head.unused(mapping.columns) if s.label not in mapping.across]
    free = [s for s in free if not head.layout or s.label != head.label_of(head.layout.date_hint)]
    priced = [label for field, label in mapping.columns.items() if unsided(field) in QUOTED]
    for sample in free if mapping.role == "quotes" else ():
        first = without_repeat(sample.label)
        if mapping.matrix and re.search(r"\d", first) and first in head.numeric({}):
            cause = f"'{sample.label}' has no place in the matrix, and is not used."
            yield Notice(cause, "If it belongs there, map it.", fixes.MAPPING)
        elif first in priced and sample.cells != head.samples[first].cells:
            cause = f"'{sample.label}' repeats a header with other prices, and is not used."
            yield Notice(cause, "If it is another expiry's, map it.", fixes.MAPPING)
            break
    yield from _unused(head, mapping, free)


def _unused(head: Head, mapping: FileMapping, free: list[Sample]) -> Iterator[Notice]:
    has, names = supplied_by([*mapping.columns, *mapping.implied_fields]), synonyms(mapping.role)
    for field in ROLE_FIELDS[mapping.role]:
        if (
            field not in names
            or field in _NEVER_MISSED
            or has & {field, *_STAND_INS.get(field, ())}
        ):
            continue
        title = FIELDS[field].title.lower()
        likely = worded(free, field) if mapping.role == "quotes" else []
        if field == "underlying":
            likely += [sample for sample in free if head.is_like_a_spot(sample, mapping.columns)]
        if sample := next((s for s in free if _is_unreadable(s, field, mapping)), None):
            cause = f"'{sample.label}' was not used: '{sample.values[0][:40]}' is no {title}."
            yield Notice(cause, "Correct its values, or map it.", fixes.MAPPING)
        elif sample := next(iter(likely), None):
            cause = f"'{sample.label}' was not recognised, and is not used."
            yield Notice(cause, f"If it is the {title}, map it.", fixes.MAPPING)
        free = [other for other in free if other is not sample]


def _is_unreadable(sample: Sample, field: str, mapping: FileMapping) -> bool:
    """Whether a column's header names this field, and its values fit no field that it can name."""
    names = synonyms(mapping.role)
    if set(sample.keys).isdisjoint(names[field]) or not sample.values:
        return False
    meant = [other for other, keys in names.items() if not set(sample.keys).isdisjoint(keys)]
    return not any(sample.holds(FIELDS[other].content) for other in meant)
