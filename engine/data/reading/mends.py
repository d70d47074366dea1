"""Other readings to try, for the one field that a broken fact points to."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from engine.data.cells.column import Cells, is_missing
from engine.data.cells.contracts import read_right, sides_named
from engine.data.cells.dates import ORDERS, date_readings, is_a_month
from engine.data.cells.parts import part_of, runs_in, tokens
from engine.data.cells.symbols import read_contracts
from engine.data.fields import GIVE_THE_EXPIRY
from engine.data.mapping import FileMapping, header_key
from engine.data.reading.asking import free_dates
from engine.data.reading.columns import Sample, named, worded
from engine.data.reading.guess import with_date_as_expiry
from engine.data.reading.layouts import synonyms
from engine.data.reading.plan import Plan

_MOST_TYPE_CODES, _MOST_SERIES, _FEWEST_ROWS = 6, 4, 3
_IS_A_CODE = re.compile(r"[^\W\d].*\d|\d.*[^\W\d]")
_SIX_DIGITS = re.compile(r"(\d\d)(\d\d)(\d\d)")


class Mend(NamedTuple):
    mapping: FileMapping
    is_sure: bool = True
    """Otherwise values cannot settle it, and the user must confirm it."""
    needs_chains: bool = False
    """It stands only if prices bear it out."""


def close_rivals(plan: Plan) -> list[Sample]:
    """The free columns whose headers name a price."""
    return [sample for sample in _rivals(plan, "close") if sample.holds("number") and sample.varies]


def _rivals(plan: Plan, field: str) -> Iterable[Sample]:
    found = (*named(plan.free, synonyms()[field]), *worded(plan.free, field))
    return {sample.label: sample for sample in found}.values()


def is_a_trade(label: str) -> bool:
    return not re.search("mid|mark|adj|settle|impl", label, re.IGNORECASE)


def _codes(plan: Plan) -> Iterator[Sample]:
    own = ("symbol", "contract", "root", *plan.mapping.parts)
    for sample in plan.head.unused({f: c for f, c in plan.mapping.columns.items() if f not in own}):
        is_coded = sample.values and all(map(_IS_A_CODE.search, sample.values))
        if is_coded and not (sample.holds("number") or sample.holds("date")):
            yield sample


def parts_that(plan: Plan, fits: Callable[[str], object]) -> Iterator[tuple[str, str]]:
    """The label and the example of each free part of a code that fits in nearly all its rows."""
    for sample in _codes(plan):
        for run, example in runs_in(sample.values[0]):
            if fits(run) and example not in plan.mapping.parts.values():
                found = part_of(Cells.of(sample.values), example).parsed(fits, bool)
                if found.mean() >= 0.8:
                    yield sample.label, example


def _counts(plan: Plan, label: str, part: str = "") -> Counter[str]:
    """From the whole table, as its top may hold only one type or one symbol."""
    cells = part_of(plan.rows.whole.columns[plan.head.labels.index(label)], part)
    counts = Counter[str]()
    for text, count in zip(cells.texts.to_pylist(), np.bincount(cells.codes), strict=False):
        counts[text] += 0 if is_missing(text) or text == label else int(count)
    return +counts


def types(plan: Plan) -> Iterator[Mend]:
    """By the words among a column's values, or else each way round for its two commonest."""
    mapping, own = plan.mapping, plan.mapping.columns.get("type")
    for label, part in parts_that(plan, lambda text: read_right(text) >= 0):
        yield Mend(mapping.with_column("type", label, part), needs_chains=True)
    free = [s.label for s in plan.free if len(set(s.values)) <= _MOST_TYPE_CODES]
    free.sort(key=lambda label: synonyms()["type"].count(header_key(label)), reverse=True)
    for label in filter(None, (own, *free)):
        counts, typed = _counts(plan, label), mapping.with_column("type", label)
        worded = {text: sides[0] for text in counts if len(sides := sides_named(text)) == 1}
        codes = [text for text, _ in counts.most_common(2)]
        if len(counts) > _MOST_TYPE_CODES or not codes or (len(codes) == 1 and label != own):
            continue
        if all(code in worded for code in codes):
            yield Mend(replace(typed, meanings=typed.meanings | {"type": worded}))
            continue
        is_rare = counts[codes[-1]] < _FEWEST_ROWS  # so that its prices can show no direction
        for coding in () if is_rare else permutations(("call", "put"), len(codes)):
            meant = dict(zip(codes, coding, strict=True))
            if not any(read_right(code) == (side == "put") for code, side in meant.items()):
                yield Mend(replace(typed, meanings=typed.meanings | {"type": meant}), True, True)


def _is_a_day(text: str) -> bool:
    spelt = _SIX_DIGITS.sub(r"\1-\2-\3", text) if len(text) == 6 else text
    is_figure = re.fullmatch(r"\d{1,5}|\d{7}|\d{9,}|\d+[.,]\d+", text)
    return not is_figure and len(text) >= 6 and bool(date_readings(spelt, 30))


def expiries(plan: Plan) -> Iterator[Mend]:
    mapping, dated = plan.mapping, free_dates(plan, "expiry")
    for label in dated:
        mended = mapping.with_column("expiry", label)
        if mapping.columns.get("last_trade") == label:
            mended = mended.with_column("last_trade", "")
        if not plan.lacks("date"):
            yield Mend(mended)
        elif others := [other for other in free_dates(plan, "date") if other != label]:
            yield from (Mend(mended.with_column("date", other)) for other in others)
        elif len(set(plan.head.samples[label].values)) > 1 and label in free_dates(plan, "date"):
            yield Mend(mended, is_sure=bool(plan.options.date))  # else it could be the quote date
    if plan.lacks("expiry", "contract"):
        for label, part in [*parts_that(plan, _is_a_day), *parts_that(plan, _is_a_month)][:2]:
            yield Mend(mapping.with_column("expiry", label, part))
        for sample in plan.free:
            if sample.values and all(map(_is_a_month, sample.values)) and not sample.varies:
                yield Mend(mapping.with_column("expiry", sample.label), is_sure=False)


def _is_a_month(text: str) -> bool:
    return is_a_month(text) and (text.isdigit() or not text[-4:].isdigit() or text[-4:] >= "2000")


def dates(plan: Plan) -> Iterator[Mend]:
    for label in () if plan.lacks(*GIVE_THE_EXPIRY) else free_dates(plan, "date"):
        columns = with_date_as_expiry(plan.head, {**plan.mapping.columns, "date": label})
        yield Mend(replace(plan.mapping, columns=columns))


def without_the_date(plan: Plan) -> Iterator[Mend]:
    mapping, label = plan.mapping, plan.mapping.columns.get("date", "")
    undated = mapping.with_column("date", "").with_column("time", "")
    yield Mend(undated.with_column("last_trade", label if "close" in mapping.columns else ""))


def date_orders(plan: Plan) -> Iterator[Mend]:
    return (Mend(replace(plan.mapping, date_order=order)) for order in ORDERS)


def _roots(sample: Sample) -> Iterator[str]:
    """The start of a code up to its date or strike; then less the letter of a month or a type."""
    code = sample.values[0]
    pieces, starts = tokens(code), list[str]()
    for i, piece in enumerate(pieces):
        if i and piece[:4].isdigit() and len(piece) >= 4:
            break
        if piece.isalpha() or not i:
            starts.insert(0, "".join(pieces[: i + 1]))
    shorter = [pieces[0][:-1]] if pieces[0].isalpha() and len(pieces[0]) > 1 else []
    return (f"{{{start}}}{code[len(start) :]}" for start in (*starts, *shorter) if start != code)


def own_roots(plan: Plan) -> Iterator[Mend]:
    """For symbols that are contracts' codes."""
    mapping, label = plan.mapping, plan.mapping.columns.get("symbol", "")
    for sample in _rivals(plan, "symbol"):
        if sample.holds("name"):
            yield Mend(mapping.with_column("symbol", sample.label))
    if label and plan.head.samples[label].values:
        roots = sorted(_roots(plan.head.samples[label]), key=lambda r: len(_counts(plan, label, r)))
        yield from (Mend(mapping.with_column("symbol", label, root)) for root in roots)
        yield Mend(mapping.with_column("symbol", ""), needs_chains=True)


def beside_the_roots(plan: Plan) -> Iterator[Mend]:
    """For contracts whose codes name no root: a column that names each other root in one way."""
    if plan.lacks("symbol") and (label := plan.mapping.columns.get("contract")):
        columns, labels = plan.rows.whole.columns, plan.head.labels
        roots = read_contracts(columns[labels.index(label)]).root.tolist()
        for mend in markets(plan):
            mapping = mend.mapping
            cells = columns[labels.index(mapping.columns["symbol"])]
            names = part_of(cells, mapping.parts.get("symbol", "")).tolist()
            pairs = {(name, root) for name, root in zip(names, roots, strict=True) if root}
            if len(dict(pairs)) == len({root for _, root in pairs}) == len(pairs):
                meant = {name: root for name, root in sorted(pairs) if name != root}
                yield Mend(replace(mapping, meanings=mapping.meanings | {"symbol": meant}))


def markets(plan: Plan) -> Iterator[Mend]:
    """Columns of names, and the roots of codes. Those that name fewest come first."""
    names = [s for s in plan.free if s.holds("name") and not (s.holds("type") or s.holds("date"))]
    names = [s for s in names if ":" not in s.values[0] or not s.holds("time")]
    sources = [(s.label, "") for s in names if not s.holds("number") or len(s.values[0]) >= 4]
    sources += [(sample.label, root) for sample in _codes(plan) for root in _roots(sample)]
    counted = {source: _counts(plan, *source) for source in sources}
    seen = set()  # the sizes of the groups, which tell when two sources part the rows alike
    for source, counts in sorted(counted.items(), key=lambda each: len(each[1])):
        sizes = source[0], *sorted(counts.values())
        if 1 < len(counts) <= counts.total() / 3 and sizes not in seen:
            seen.add(sizes)
            yield Mend(plan.mapping.with_column("symbol", *source), needs_chains=True)


def series(plan: Plan) -> Iterator[Mend]:
    """The few values of one part of each contract's code, as 225M in CAL_225M_260813_64000."""
    for label, part in parts_that(plan, str.isalnum) if plan.lacks("root", "contract") else ():
        counts = _counts(plan, label, part)
        is_per_contract = len(_counts(plan, label)) > 3 * len(counts)
        if (
            is_per_contract
            and 1 < len(counts) <= _MOST_SERIES
            and not all(map(str.isdigit, counts))
        ):
            yield Mend(plan.mapping.with_column("root", label, part), needs_chains=True)


def closes(plan: Plan) -> Iterator[Mend]:
    """Another price that a header names, or else none beside those that are left."""
    for label in (*(sample.label for sample in close_rivals(plan)), ""):
        if "close" in plan.mapping.columns:
            yield Mend(plan.mapping.with_column("close", label))


def trades(plan: Plan) -> Iterator[Mend]:
    rivals = (sample.label for sample in close_rivals(plan) if is_a_trade(sample.label))
    return (Mend(plan.mapping.with_column("close", label)) for label in rivals)


def swapped(plan: Plan) -> Iterator[Mend]:
    swap = {"bid": "ask", "ask": "bid"}
    columns = {f[:-3] + swap.get(f[-3:], f[-3:]): c for f, c in plan.mapping.columns.items()}
    yield Mend(replace(plan.mapping, columns=columns))


def volumes(plan: Plan) -> Iterator[Mend]:
    rivals = named(plan.free, synonyms()["volume"])
    for label in (*(sample.label for sample in rivals if sample.holds("count")), ""):
        yield Mend(plan.mapping.with_column("volume", label))
