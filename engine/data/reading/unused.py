"""What a guess leaves in doubt: columns taken by their values, and useful ones left out."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from engine.core.notices import Notice
from engine.data import fixes
from engine.data.fields import FIELDS, GIVE_THE_EXPIRY, QUOTED, ROLE_FIELDS, supplied_by, unsided
from engine.data.mapping import FileMapping
from engine.data.reading.columns import Sample
from engine.data.reading.head import Head
from engine.data.reading.layouts import hints, is_unnamed, synonyms
from engine.data.reading.places import without_repeat

_DERIVED = re.compile(
    r"size|qty|quant|count|ch(an)?n?ge?|prev|prior|impl|(?<![a-z])iv(?![a-z])|high|low|delta|dist"
    r"|flag|exchange",
    re.IGNORECASE,
)
_STAND_INS = {
    **dict.fromkeys(GIVE_THE_EXPIRY, GIVE_THE_EXPIRY - {"days", "years"}),
    **dict.fromkeys(("days", "years"), GIVE_THE_EXPIRY),
    "underlying": frozenset({"underlying_bid"}),
    "symbol": frozenset({"contract", "root"}),
    "type": frozenset({"is_call", "contract"}),
}
_NEVER_MISSED = frozenset({"contract", "volatility", "moneyness"})


def hinted(head: Head, columns: Mapping[str, str], field: str) -> list[Sample]:
    """The free columns whose header has a word for this field in it, and whose values fit."""
    words = hints().get(field)
    return [
        sample
        for sample in head.unused(columns)
        if words and words.search(sample.label) and not _DERIVED.search(sample.label)
        if sample.holds(FIELDS[field].content)
    ]


def taken_by_values(head: Head, mapping: FileMapping) -> Iterator[Notice]:
    """How a matrix was read, where its header does not say."""
    guesses = [
        f"'{label}' as the {FIELDS[field].title.lower()}"
        for field, label in mapping.columns.items()
        if field in ("underlying", "rate") and is_unnamed(head.samples[label].keys[0])
    ]
    if mapping.across_field == "close" and (side := mapping.constants.get("type")):
        guesses.insert(0, f"the matrix as prices of {'calls' if side == 'C' else 'puts'}")
    if guesses:
        cause = f"By their values, these were read: {', '.join(guesses)}."
        yield Notice(cause, "If that is wrong, map the columns.", fixes.MAPPING)


def unused_columns(head: Head, mapping: FileMapping) -> Iterator[Notice]:
    has = supplied_by([*mapping.columns, *mapping.implied_fields])
    role = mapping.role
    lacking = [
        field
        for field in ROLE_FIELDS[role]
        if field in synonyms(role) and field not in _NEVER_MISSED
        if not has & {field, *_STAND_INS.get(field, ())}
    ]
    taken = {**mapping.columns, **{label: label for label in mapping.across}}
    priced = [label for field, label in mapping.columns.items() if unsided(field) in QUOTED]
    if head.layout:
        taken["hint"] = head.label_of(head.layout.date_hint)
    for label in head.numeric(taken) if mapping.matrix else ():
        if re.search(r"\d", label):
            cause = f"'{label}' has no place in the matrix, and is not used."
            yield Notice(cause, "If it belongs there, head it like the others.")
    for sample in head.unused(taken) if role == "quotes" else ():
        first = without_repeat(sample.label)
        if first != sample.label and first in priced and sample.cells != head.samples[first].cells:
            cause = f"'{sample.label}' repeats a header with other prices, and is not used."
            yield Notice(cause, "If it is another expiry's, give each expiry a sheet of its own.")
            break
    for field in lacking:
        title = FIELDS[field].title.lower()
        for sample in head.unused(taken):
            if _is_unreadable(sample, field, mapping):
                taken[field] = sample.label
                cause = f"'{sample.label}' was not used: '{sample.values[0][:40]}' is no {title}."
                yield Notice(cause, "Correct its values, or map it.", fixes.MAPPING)
                break
    for field in lacking if role == "quotes" else ():
        likely = hinted(head, taken, field)
        if field == "underlying" and not likely:
            likely = [s for s in head.unused(taken) if _is_like_a_spot(s, head, mapping.columns)]
        if likely and field not in taken:
            taken[field] = likely[0].label
            cause = f"'{likely[0].label}' was not recognised, and is not used."
            remedy = f"If it is the {FIELDS[field].title.lower()}, map it."
            yield Notice(cause, remedy, fixes.MAPPING)


def _is_unreadable(sample: Sample, field: str, mapping: FileMapping) -> bool:
    """Its header names this field, and its values fit no field that the header can name."""
    names = synonyms(mapping.role)
    if set(sample.keys).isdisjoint(names[field]) or not sample.values:
        return False
    meant = [other for other, keys in names.items() if not set(sample.keys).isdisjoint(keys)]
    return not any(sample.holds(FIELDS[other].content) for other in meant)


def _is_like_a_spot(sample: Sample, head: Head, columns: Mapping[str, str]) -> bool:
    """It has one value a day, which lies among the strikes."""
    if "strike" not in columns:
        return False
    dates = head.samples[columns["date"]].cells if "date" in columns else [""] * len(sample.cells)
    is_daily = len(set(zip(dates, sample.cells, strict=True))) == len(set(dates)) < len(dates)
    if not (is_daily and sample.holds("number")):
        return False
    strikes = head.samples[columns["strike"]].numbers
    typical = np.nanmedian(sample.numbers)
    return bool((strikes <= typical).any() and (strikes >= typical).any())
