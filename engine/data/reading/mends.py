"""Other readings to try, for the one field that a broken fact points to."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

from msgspec.structs import replace

from engine.data.cells.column import Cells, is_missing
from engine.data.cells.contracts import read_right, sides_named
from engine.data.cells.dates import ORDERS, YEARS_AHEAD, date_readings, is_a_month
from engine.data.cells.parts import part_of, roots_in, runs_in
from engine.data.cells.symbols import read_contracts
from engine.data.evidence import FEWEST_ROWS, nearly_all
from engine.data.fields import GIVE_THE_EXPIRY, SIDES
from engine.data.mapping import FileMapping
from engine.data.reading.columns import named, worded
from engine.data.reading.guess import with_date_as_expiry
from engine.data.reading.layouts import says, synonyms
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import free_dates
from engine.data.reading.samples import Sample

MOST_OF_A_FIELD = 2
"""So many sources of one field are tried beside each choice of the others."""
_MOST_TYPE_CODES, _MOST_SERIES = 6, 4
_A_CODE = re.compile(r"[^\W\d].*\d|\d.*[^\W\d]")


class Mend(NamedTuple):
    mapping: FileMapping
    is_sure: bool = True
    """Otherwise values cannot settle it, and the user must confirm it."""
    needs_chains: bool = False
    """It stands only if prices bear it out."""


def using(plan: Plan, field: str, sample: Sample, meanings: Mapping[str, str] = {}) -> FileMapping:
    mapping = plan.mapping.with_column(field, sample.label, sample.part)
    meant = {field: dict(meanings)} if meanings else {}
    return replace(mapping, meanings=mapping.meanings | meant)


def rivals(plan: Plan, field: str) -> list[Sample]:
    """The free columns whose headers name the field, and whose values could be its."""
    found = dict.fromkeys((*named(plan.free, synonyms()[field]), *worded(plan.free, field)))
    return [s for s in found if s.fits(field) and (field == "symbol" or s.varies)]


def parts(
    plan: Plan, fits: Callable[[str], object], find: Callable[[str], Iterator[str]] = runs_in
) -> Iterator[Sample]:
    """Each free part of a code that fits in nearly all its rows."""
    for code in plan.free_but_for("symbol", "contract", "root", *plan.mapping.parts):
        is_coded = code.values and all(map(_A_CODE.search, code.values))
        if not is_coded or code.holds("number") or code.holds("date"):
            continue
        for example in find(code.values[0]):
            if fits(re.split("[{}]", example)[1]) and example not in plan.mapping.parts.values():
                cells = part_of(Cells.of(code.values), example).tolist()
                if nearly_all(map(fits, cells)):
                    yield Sample(code.label, cells, part=example)


def _whole(plan: Plan, sample: Sample) -> Cells:
    """From the whole table, as its top may hold only one type or one symbol."""
    return part_of(plan.rows.whole.columns[plan.head.labels.index(sample.label)], sample.part)


def _counts(plan: Plan, sample: Sample) -> Counter[str]:
    counts = Counter(_whole(plan, sample).tolist())
    return Counter({t: n for t, n in counts.items() if not is_missing(t) and t != sample.label})


def types(plan: Plan) -> Iterator[Mend]:
    """By the words among a column's values, or else each way round for its two commonest."""
    for part in parts(plan, lambda text: read_right(text) >= 0):
        yield Mend(using(plan, "type", part), needs_chains=True)
    own = plan.sample("type")
    free = [sample for sample in plan.free if len(set(sample.values)) <= _MOST_TYPE_CODES]
    for sample in dict.fromkeys((own, *named(free, synonyms()["type"]), *free)):
        counts = _counts(plan, sample) if sample.label else Counter()
        codes = [text for text, _ in counts.most_common(len(SIDES))]
        if not (0 if sample is own else 1) < len(counts) <= _MOST_TYPE_CODES:
            continue
        said = {text: sides[0] for text in counts if len(sides := sides_named(text)) == 1}
        if all(code in said for code in codes):
            yield Mend(using(plan, "type", sample, said))
        elif counts[codes[-1]] >= FEWEST_ROWS:  # or its prices can show no direction
            for coding in permutations(SIDES, len(codes)):
                meant = dict(zip(codes, coding, strict=True))
                if not any(read_right(code) == (side == "put") for code, side in meant.items()):
                    yield Mend(using(plan, "type", sample, meant), needs_chains=True)


def _is_a_day(text: str) -> bool:
    is_figure = re.fullmatch(r".{,5}|\d{7}|\d{9,}|\d+[.,]\d+", text)
    spelt = re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text)
    return not is_figure and bool(date_readings(spelt, YEARS_AHEAD))


def _is_a_month(text: str) -> bool:
    return is_a_month(text) and not re.search(r"\D\d*[01]\d{3}$", text)


def expiries(plan: Plan) -> Iterator[Mend]:
    quoted = free_dates(plan, "date")
    for sample in free_dates(plan, "expiry"):
        mended = using(plan, "expiry", sample)
        if sample is plan.sample("last_trade"):
            mended = mended.with_column("last_trade", "")
        if not plan.lacks("date"):
            yield Mend(mended)
        elif others := [other for other in quoted if other is not sample]:
            yield from (Mend(mended.with_column("date", other.label)) for other in others)
        elif len(set(sample.values)) > 1 and sample in quoted:
            yield Mend(mended, is_sure=bool(plan.options.date))  # else it could be the quote date
    if plan.lacks("expiry", "contract"):
        for part in [*parts(plan, _is_a_day), *parts(plan, _is_a_month)][:MOST_OF_A_FIELD]:
            yield Mend(using(plan, "expiry", part))
        for sample in plan.free:
            if sample.values and all(map(_is_a_month, sample.values)) and not sample.varies:
                yield Mend(using(plan, "expiry", sample), is_sure=False)


def dates(plan: Plan) -> Iterator[Mend]:
    for sample in () if plan.lacks(*GIVE_THE_EXPIRY) else free_dates(plan, "date"):
        columns = with_date_as_expiry(plan.head, {**plan.mapping.columns, "date": sample.label})
        yield Mend(replace(plan.mapping, columns=columns))


def without_the_date(plan: Plan) -> Iterator[Mend]:
    label = plan.sample("date").label if "close" in plan.mapping.columns else ""
    undated = plan.mapping.with_column("date", "").with_column("time", "")
    yield Mend(undated.with_column("last_trade", label))


def date_orders(plan: Plan) -> Iterator[Mend]:
    return (Mend(replace(plan.mapping, date_order=order)) for order in ORDERS)


def own_roots(plan: Plan) -> Iterator[Mend]:
    """For symbols that are contracts' codes."""
    yield from (Mend(using(plan, "symbol", sample)) for sample in rivals(plan, "symbol"))
    if (own := plan.sample("symbol")).values:
        roots = [Sample(own.label, part=example) for example in roots_in(own.values[0])]
        for root in sorted(roots, key=lambda root: len(_counts(plan, root))):
            yield Mend(using(plan, "symbol", root))
        yield Mend(plan.mapping.with_column("symbol", ""), needs_chains=True)


def _markets(plan: Plan) -> Iterator[Sample]:
    """Columns of names, and the roots of codes. Those that name fewest come first."""
    names = [s for s in plan.free if s.holds("name") and not (s.holds("type") or s.holds("date"))]
    names = [s for s in names if not re.fullmatch(r".*\d:\d\d.*|\d{,3}", s.values[0])]
    counted = {sample: _counts(plan, sample) for sample in (*names, *parts(plan, bool, roots_in))}
    seen = set()  # the sizes of the groups, which tell when two sources part the rows alike
    for sample, counts in sorted(counted.items(), key=lambda each: len(each[1])):
        sizes = sample.label, *sorted(counts.values())
        if 1 < len(counts) <= counts.total() / FEWEST_ROWS and sizes not in seen:
            seen.add(sizes)
            yield sample


def markets(plan: Plan) -> Iterator[Mend]:
    return (Mend(using(plan, "symbol", sample), needs_chains=True) for sample in _markets(plan))


def beside_the_roots(plan: Plan) -> Iterator[Mend]:
    """For contracts whose codes name no root: a column that names each other root in one way."""
    if plan.lacks("symbol") and (codes := plan.sample("contract")).label:
        roots = read_contracts(_whole(plan, codes)).root.tolist()
        for sample in _markets(plan):
            names = _whole(plan, sample).tolist()
            pairs = {(name, root) for name, root in zip(names, roots, strict=True) if root}
            if len(dict(pairs)) == len({root for _, root in pairs}) == len(pairs):
                meant = {name: root for name, root in sorted(pairs) if name != root}
                yield Mend(using(plan, "symbol", sample, meant))


def series(plan: Plan) -> Iterator[Mend]:
    """The few values of one part of each contract's code, as 225M in CAL_225M_260813_64000."""
    for part in parts(plan, str.isalnum) if plan.lacks("root", "contract") else ():
        counts, codes = _counts(plan, part), _counts(plan, Sample(part.label))
        are_few = 1 < len(counts) <= _MOST_SERIES and len(codes) > FEWEST_ROWS * len(counts)
        if are_few and not all(map(str.isdigit, counts)):
            yield Mend(using(plan, "root", part), needs_chains=True)


def another(field: str, plan: Plan) -> Iterator[Mend]:
    """Another column that a header names, or else none."""
    for sample in (*rivals(plan, field), Sample("")) if field in plan.mapping.columns else ():
        yield Mend(using(plan, field, sample))


def trades(plan: Plan) -> Iterator[Mend]:
    traded = (sample for sample in rivals(plan, "close") if not says("not_traded", sample.label))
    return (Mend(using(plan, "close", sample)) for sample in traded)


def swapped(plan: Plan) -> Iterator[Mend]:
    swap = {"bid": "ask", "ask": "bid"}
    columns, parts = (
        {field[:-3] + swap.get(field[-3:], field[-3:]): text for field, text in each.items()}
        for each in (plan.mapping.columns, plan.mapping.parts)
    )
    yield Mend(replace(plan.mapping, columns=columns, parts=parts))
