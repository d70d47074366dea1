"""Headers propose a reading, values check it, and only what fails is tried in other ways."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain, islice
from typing import get_args

from engine.core.arrays import DAY
from engine.data import facts
from engine.data.facts import Fact
from engine.data.reading import mends, proposals
from engine.data.reading.attempts import Attempt, attempt
from engine.data.reading.mends import Mend
from engine.data.reading.plan import Plan
from engine.runtime.progress import Progress

_closes = partial(mends.another, "close")
_MENDS: Mapping[Fact, tuple[Callable[[Plan], Iterator[Mend]], ...]] = {
    "strike": (proposals.by_values, proposals.without_the_contract),
    "price": (proposals.by_values, _closes),
    "symbols": (mends.own_roots, mends.beside_the_roots),
    "type": (mends.types,),
    "expiry": (mends.expiries,),
    "date": (mends.dates,),
    "date_order": (mends.date_orders,),
    "unexpired": (mends.expiries, mends.dates, proposals.without_the_contract),
    "one moment": (mends.without_the_date,),
    "one price": (mends.expiries, mends.dates, mends.types),
    "one market": (mends.markets,),
    "one series": (mends.series,),
    "cheap": (_closes, proposals.prices),
    "slope": (_closes, mends.markets, proposals.prices),
    "unit": (_closes, proposals.prices),
    "spread": (mends.swapped,),
    "volume": (partial(mends.another, "volume"),),
    "range": (mends.trades,),
}
_MOST_TRIED = 60
_SHORTEST_TERM = 5  # days; a date that is nearer may be a trade's settlement
_ALIKE_IN_REPEATS, _ALIKE_IN_SUPPORT = 0.25, 0.1  # the steps in which readings are ranked
_DATED: tuple[Fact, ...] = ("date", "expiry", "date_order", "unexpired", "one price")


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
        return None if fact == "date_order" else dataclasses.replace(first, is_sure=False)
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
    if fact in _DATED and fact != "date_order" and term < _SHORTEST_TERM * DAY:
        return False
    if fact == "one market" and best.chains and not facts.parts_markets(best.chains, trial.chains):
        return False
    if fact == "one moment":
        return not (trial.questions and best.plan.options.accept_reading)
    is_lost = best.quotes and best.quotes.causes.keys() & get_args(Fact)
    was_hidden = bool(best.questions or best.refusal or is_lost)
    return was_hidden or fact == "symbols" or not any(new.values())


def _rank(trial: Attempt) -> tuple[float, ...]:
    chains = trial.chains
    repeated = len(chains.repeated) / len(chains) // _ALIKE_IN_REPEATS if chains else 0
    by_values = 0 if trial.is_sure else round(trial.support / _ALIKE_IN_SUPPORT)
    stops = sum(trial.faults.values())
    return stops, len(trial.questions), not trial.is_sure, repeated, -by_values


def _dates_differ(one: Attempt, other: Attempt) -> bool:
    if one.chains is None or other.chains is None:
        return True
    return not one.chains.table[["date", "expiry"]].equals(other.chains.table[["date", "expiry"]])
