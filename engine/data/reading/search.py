"""Headers propose a reading, values check it, and only what fails is tried in other ways."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice

import numpy as np

from engine.core.arrays import Ints
from engine.core.notices import Notice
from engine.data import facts, fixes
from engine.data.facts import Fact
from engine.data.fields import FIELDS
from engine.data.mapping import FileMapping
from engine.data.options import DoubtfulReading, Question
from engine.data.reading import mends, proposals
from engine.data.reading.attempts import Attempt, attempt
from engine.data.reading.mends import Mend
from engine.data.reading.part import symbols_in
from engine.data.reading.plan import Plan
from engine.data.reading.unused import doubts
from engine.runtime.progress import Progress

_MENDS: Mapping[Fact, tuple[Callable[[Plan], Iterator[Mend]], ...]] = {
    "strike": (proposals.by_values, proposals.without_the_contract),
    "price": (proposals.by_values, mends.closes),
    "symbols": (mends.own_roots, mends.beside_the_roots),
    "type": (mends.types,),
    "expiry": (mends.expiries,),
    "date": (mends.dates,),
    "date order": (mends.date_orders,),
    "unexpired": (mends.expiries, mends.dates, proposals.without_the_contract),
    "one moment": (mends.without_the_date,),
    "one price": (mends.expiries, mends.dates, mends.types),
    "one market": (mends.markets,),
    "one series": (mends.series,),
    "cheap": (mends.closes, proposals.other_prices),
    "slope": (mends.closes, mends.markets, proposals.other_prices),
    "unit": (mends.closes, proposals.other_prices),
    "spread": (mends.swapped,),
    "volume": (mends.volumes,),
    "range": (mends.trades,),
}
_MOST_TRIED = 60
_SHORTEST_TERM = np.timedelta64(5, "D")  # a date nearer than this may be a trade's settlement
_DATED: tuple[Fact, ...] = ("date", "expiry", "date order", "unexpired", "one price")
_ROWS_SHOWN = 3


def searched(plan: Plan, progress: Progress) -> Attempt:
    """The best reading that starts from this guess. A user's own mapping is only checked."""
    best = first = attempt(plan, progress)
    if not plan.guess or plan.mapping.role != "quotes":
        return first
    tried: set[Fact] = set()
    while fact := next((each for each in best.faults if each not in tried), None):
        tried.add(fact)
        # Beyond an open question, what seems broken may be only its stand-in's doing.
        if not best.questions or fact in ("strike", "price", "symbols", "type", *_DATED[:3]):
            best = _mended(best, fact) or best
    if best is first:
        return first
    whole = attempt(dataclasses.replace(best.plan, excerpt=plan.excerpt), progress)
    return dataclasses.replace(whole, is_sure=best.is_sure)


def accepted(found: Attempt) -> Iterator[Notice]:
    """What the user should know of a reading, unless it must be refused or asked about."""
    plan = found.plan
    changes = _changes(plan.guess or plan.mapping, plan.mapping)
    is_accepted = plan.options.accept_reading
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
    if changes:
        yield Notice(
            f"By its values, it was read with {changes}.",
            "If that is wrong, map the columns.",
            fixes.MAPPING,
        )
    yield from doubts(plan.head, plan.mapping) if plan.guess else ()
    for breach in found.breaches:
        if breach.stops or breach.warns:
            yield Notice(breach.cause, "If it is misread, map the columns.", fixes.MAPPING)
    if found.chains and facts.has_no_chains(found.chains):
        yield Notice(facts.NO_CHAINS, severity="note")


def _mended(best: Attempt, fact: Fact) -> Attempt | None:
    plan, cured = best.plan.on_an_excerpt(), []
    offered = chain.from_iterable(others(plan) for others in _MENDS.get(fact, ()))
    for mend in islice(offered, _MOST_TRIED):
        if not (best.plan.excerpt or plan.rows.is_whole):
            best = attempt(plan)  # so that both are judged on the same rows
        if fact not in best.faults:
            return None
        trial = attempt(plan.with_mapping(mend.mapping))
        if _cures(trial, best, fact, mend):
            cured.append(dataclasses.replace(trial, is_sure=best.is_sure and mend.is_sure))
            if fact not in _DATED and not any(_rank(cured[-1])):
                break
    if not cured:
        return None
    first, *rivals = sorted(cured, key=_rank)
    if fact in _DATED and any(_rank(r) == _rank(first) and _dates_differ(r, first) for r in rivals):
        return None if fact == "date order" else dataclasses.replace(first, is_sure=False)
    return first


def _cures(trial: Attempt, best: Attempt, fact: Fact, mend: Mend) -> bool:
    new = {each: stops for each, stops in trial.faults.items() if each not in best.faults}
    is_misdated = "unexpired" in new or "one moment" in new
    if is_misdated or trial.faults.get(fact) in (True, best.faults[fact]):
        return False
    if trial.chains is None:  # which another lacking field may explain
        return best.chains is None and bool(trial.faults) and not mend.needs_chains
    if mend.needs_chains and not trial.support:
        return False
    term = (trial.chains.table["expiry"] - trial.chains.table["date"]).median()
    if fact in _DATED and fact != "date order" and term < _SHORTEST_TERM:
        return False
    if fact == "one market" and best.chains and not facts.parts_markets(best.chains, trial.chains):
        return False
    if fact == "one moment":
        return not (trial.questions and best.plan.options.accept_reading)
    was_hidden = bool(best.questions or best.refusal or (best.quotes and best.quotes.unread))
    return was_hidden or fact == "symbols" or not any(new.values())


def _rank(trial: Attempt) -> tuple[float, ...]:
    chains = trial.chains
    repeated = 4 * len(chains.repeated) // len(chains) if chains else 0  # in quarters
    by_values = 0 if trial.is_sure else round(trial.support, 1)
    stops = sum(trial.faults.values())
    return stops, len(trial.questions), not trial.is_sure, repeated, -by_values


def _dates_differ(one: Attempt, other: Attempt) -> bool:
    if one.chains is None or other.chains is None:
        return True
    return not one.chains.table[["date", "expiry"]].equals(other.chains.table[["date", "expiry"]])


def _changes(guess: FileMapping, mapping: FileMapping) -> str:
    said = []
    for field in dict.fromkeys((*mapping.columns, *guess.columns)):
        label, title = mapping.columns.get(field), FIELDS[field].title.partition(" (")[0].lower()
        part = "part of " if field in mapping.parts else ""
        if not label and guess.columns[field] not in mapping.columns.values():
            said.append(f"no use of '{guess.columns[field]}'")
        elif label and (part or label != guess.columns.get(field)):
            said.append(f"{part}'{label}' as {title}")
        said += [f"'{text}' as {meant}" for text, meant in mapping.meanings.get(field, {}).items()]
    said += [f"dates as {mapping.date_order}"] if mapping.date_order != guess.date_order else []
    return ", ".join(said)


def _doubtful(plan: Plan, cause: str, lines: Sequence[int] | Ints) -> DoubtfulReading:
    """With a few of the rows as they are written, in the columns that were used."""
    body, labels = plan.rows.whole, plan.head.labels
    used = sorted({*plan.mapping.columns.values(), *plan.mapping.across}, key=labels.index)
    shown = list(dict.fromkeys(lines[: 4 * _ROWS_SHOWN]))[:_ROWS_SHOWN]
    rows = [
        f"Line {body.lines[row]:,}: "
        + ", ".join(f"{c[:24]} = {body.columns[labels.index(c)][row][:32]}" for c in used[:12])
        for row in np.flatnonzero(np.isin(body.lines, shown)).tolist()
    ]
    return DoubtfulReading(cause, plan.document.path, plan.document.name, rows)
