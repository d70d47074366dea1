"""What becomes of the best reading: it is refused, asked about, or accepted with its doubts."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from engine.core.arrays import Ints
from engine.core.notices import Notice
from engine.data import facts, fixes
from engine.data.evidence import FEWEST_ROWS
from engine.data.fields import FIELDS, PRICES, QUOTED, ROLE_FIELDS, has, unsided
from engine.data.mapping import FileMapping
from engine.data.options import DoubtfulReading, Question
from engine.data.reading.attempts import Attempt
from engine.data.reading.columns import named, worded
from engine.data.reading.layouts import is_unnamed, says, synonyms
from engine.data.reading.part import symbols_in
from engine.data.reading.places import without_repeat
from engine.data.reading.plan import Plan
from engine.data.reading.samples import tenor_days

_NEVER_MISSED = frozenset({"contract", "volatility", "moneyness", "delta", "last_trade"})
_IF_WRONG = "If that is wrong, map the columns."


def accepted(found: Attempt) -> Iterator[Notice]:
    """What the user should know of a reading, unless it must be refused or asked about."""
    plan, is_accepted = found.plan, found.plan.options.accept_reading
    changes = _changes(plan.guess, plan.mapping) if plan.guess else ""
    if not (found.is_sure or is_accepted):
        cause = f"Its headers do not show how to read {plan.name}. Its values suggest {changes}."
        raise _doubtful(plan, cause, plan.head.lines)
    if found.questions:
        first, *others = found.questions
        if len(symbols := symbols_in(found.parts)) > 1 and not plan.options.symbol:
            others.append(Question("symbol", "Which of its symbols do you want?", symbols))
        first.others = tuple(others)
        raise first
    if found.refusal:
        raise found.refusal
    if found.stop and not is_accepted:
        raise _doubtful(plan, f"{plan.name} seems misread. {found.stop.cause}", found.stop.lines)
    doubts = [(f"By its values, it was read with {changes}.", _IF_WRONG)] if changes else []
    doubts += [*_guessed(plan), *_unused(plan)] if plan.guess else []
    broken = (breach.cause for breach in found.breaches if breach.stops or breach.warns)
    doubts += [(cause, "If it is misread, map the columns.") for cause in broken]
    prices = [found.quotes.table[f] for f in PRICES if found.quotes and f in found.quotes.table]
    if prices and not any(column.notna().any() for column in prices):
        doubts.append(("None of its quotes has a price.", "If they are in another column, map it."))
    yield from (Notice(cause, remedy, fixes.MAPPING) for cause, remedy in doubts)
    if found.chains and facts.has_no_chains(found.chains):
        yield Notice(facts.NO_CHAINS, severity="note")


def _changes(guess: FileMapping, mapping: FileMapping) -> str:
    said = []
    for field in dict.fromkeys((*mapping.columns, *guess.columns)):
        label, title = mapping.columns.get(field), FIELDS[field].title.partition(" (")[0].lower()
        part = mapping.parts.get(field)
        if not label and guess.columns[field] not in mapping.columns.values():
            said.append(f"no use of '{guess.columns[field]}'")
        elif label and (label, part) != (guess.columns.get(field), guess.parts.get(field)):
            said.append(f"{'part of ' if part else ''}'{label}' as {title}")
        said += [f"'{text}' as {meant}" for text, meant in mapping.meanings.get(field, {}).items()]
    said += [f"dates as {mapping.date_order}"] if mapping.date_order != guess.date_order else []
    return ", ".join(said)


def _doubtful(plan: Plan, cause: str, lines: Sequence[int] | Ints) -> DoubtfulReading:
    """With a few of the rows as they are written, in the columns that were used."""
    body, labels = plan.rows.whole, plan.head.labels
    used = sorted({*plan.mapping.columns.values(), *plan.mapping.across}, key=labels.index)
    rows = [
        f"Line {body.lines[row]:,}: "
        + ", ".join(f"{c:.24} = {body.columns[labels.index(c)][row]:.32}" for c in used[:12])
        for row in np.flatnonzero(
            np.isin(body.lines, [*dict.fromkeys(lines)][:FEWEST_ROWS])
        ).tolist()
    ]
    return DoubtfulReading(cause, plan.document.path, plan.document.name, rows)


def _guessed(plan: Plan) -> Iterator[tuple[str, str]]:
    """What no header names."""
    mapping, guesses = plan.mapping, []
    if mapping.across_field == "close" and (side := mapping.constants.get("type")):
        guesses.append(f"the matrix as prices of {'calls' if side == 'C' else 'puts'}")
    for field in ("underlying", "rate"):
        if is_unnamed((sample := plan.sample(field)).keys[0]):
            guesses.append(f"'{sample.label}' as the {FIELDS[field].title.lower()}")
    if mapping.tenors and not any(says("rate", c) or tenor_days(c) for c in mapping.tenors):
        guesses.append(f"'{next(iter(mapping.tenors))}' and its like as interest rates")
    if guesses:
        yield f"By their values, these were read: {', '.join(guesses)}.", _IF_WRONG


def _unused(plan: Plan) -> Iterator[tuple[str, str]]:
    """The columns that look useful, and were left out."""
    head, mapping, names = plan.head, plan.mapping, synonyms(plan.mapping.role)
    free = [sample for sample in plan.free if sample.label not in (*mapping.across, head.date_hint)]
    priced = [label for field, label in mapping.columns.items() if unsided(field) in QUOTED]
    for sample in free if mapping.role == "quotes" else ():
        first = without_repeat(sample.label)
        if mapping.matrix and re.search(r"\d", first) and first in head.numeric({}):
            cause = f"'{sample.label}' has no place in the matrix, and is not used."
            yield cause, "If it belongs there, map it."
        elif first in priced and sample.cells != head.samples[first].cells:
            cause = f"'{sample.label}' repeats a header with other prices, and is not used."
            yield cause, "If it is another expiry's, map it."
            break
    read = {s for f in names for s in named(free, names[f]) if s.holds(FIELDS[f].content)}
    given = mapping.supplied
    if given & {"bid", "settlement", "volatility"}:
        given.add("close")
    for field in ROLE_FIELDS[mapping.role]:
        if field not in names or field in _NEVER_MISSED or has(given, field):
            continue
        title = FIELDS[field].title.lower()
        likely = worded(free, field) if mapping.role == "quotes" else []
        if field == "underlying":
            likely += [sample for sample in free if head.is_like_a_spot(sample, mapping.columns)]
        if found := [s for s in named(free, names[field]) if s.values and s not in read]:
            cause = f"'{found[0].label}' was not used: '{found[0].values[0]:.40}' is no {title}."
            yield cause, "Correct its values, or map it."
        elif found := likely:
            cause = f"'{found[0].label}' was not recognised, and is not used."
            yield cause, f"If it is the {title}, map it."
        free = [sample for sample in free if sample not in found[:1]]
