"""The one order in which every decision about a file is made, and what is asked if none can be."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from engine.data.cells.dates import YEARS_AHEAD, date_readings, find_date
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_STRIKE, GIVE_THE_TYPE
from engine.data.options import Question, Topic
from engine.data.reading.columns import worded
from engine.data.reading.layouts import rules_out, says, words_of
from engine.data.reading.plan import Plan
from engine.data.reading.samples import Sample

_FIELD_OF = {"date": "date", "expiry": "expiry", "type": "type", "spot": "underlying"}
"""The answers that stand for a whole column, and its field."""
_SHORT_NUMBER = re.compile(r"\d{1,7}([.,]\d*)?")  # which could be any figure


def resolve(plan: Plan, topic: str, infer: Callable[[], Any] = str, proven: Any = None) -> Any:
    """What the file proves; else the user's answer, the mapping's, the layout's; else a rule's.

    Proof comes first because one answer serves every file of an import. A rule tells the user its
    evidence, or asks. Without one, what is left open is empty.
    """
    answer, *stored = (getattr(by, topic, "") for by in (plan.options, plan.mapping, plan.layout))
    ranked = (proven, answer, plan.mapping.constants.get(_FIELD_OF.get(topic, "")), *stored)
    return next((value for value in ranked if value and value != "auto"), None) or infer()


def constants_of(plan: Plan) -> dict[str, str]:
    """The values of the fields that have no column: stated by the file, told, or else asked."""
    mapping, own = plan.mapping, plan.mapping.supplied
    if mapping.role != "quotes":  # a day's ticks may have their date only in the title
        date = resolve(plan, "date", proven=plan.stated.get("date"))
        if not date and "date" not in mapping.columns:
            raise ask_date(plan)
        return {**mapping.constants, "date": date}
    given = {field: _constant(plan, topic) for topic, field in _FIELD_OF.items()}
    # A matrix whose days count down has one expiry, which its days leave in doubt.
    is_counted_down = bool(mapping.matrix) and own & GIVE_THE_EXPIRY == {"days"}
    may_be_told = is_counted_down and (plan.is_alone or "expiry" in plan.stated)
    if own & GIVE_THE_EXPIRY and not may_be_told:
        given["expiry"] = mapping.constants.get("expiry", "")
    given |= {} if own & GIVE_THE_STRIKE else {"strike": plan.options.strike}
    constants = {f: v for f, v in (plan.stated | mapping.constants | given).items() if v}
    has = own | constants.keys()
    if not has & GIVE_THE_STRIKE:
        prompt = f"{plan.name} has no column of strikes. What is the strike of its options?"
        raise Question("strike", prompt)
    if not has & GIVE_THE_EXPIRY:
        raise _ask_expiry(plan)
    if "date" not in has and not ("expiry" in own and has & {"days", "years"}):
        raise ask_date(plan)
    is_marked = any(strike.endswith(("C", "P")) for strike in plan.sample("strike").values)
    if not has & {*GIVE_THE_TYPE, "volatility"} and not is_marked:
        prompt = f"{plan.name} does not say whether its options are calls or puts."
        raise Question("type", prompt, {"C": "Calls", "P": "Puts"})
    return constants


def _constant(plan: Plan, topic: str) -> str:
    """One answer cannot be meant for several sheets that each name their own day or side."""
    stated, mapping = plan.stated.get(_FIELD_OF[topic], ""), plan.mapping
    is_its_own = topic == "type" and mapping.sheet and "type" in mapping.constants
    is_overruled = plan.is_alone or topic == "spot" or is_its_own
    return resolve(plan, topic, lambda: stated, None if is_overruled else stated)


def ask_date(plan: Plan, likely: str = "") -> Question:
    """It offers the latest trade, or a date around the table that is not said to be the expiry."""
    head, footer = plan.head, list(filter(None, plan.head.grid.head[-1]))
    hints = [day for day in _dates_around(plan) if day != _expiry_in_the_name(plan)]
    hints += map(find_date, footer) if len(footer) == 1 else []
    hinted = head.date_hint or plan.mapping.columns.get("last_trade")
    for sample in [head.samples[hinted]] if hinted else worded(head.unused({}), "last_trade"):
        hints += set(sample.days)
    days = _clear(hints, lambda day: not plan.options.expiry or day < plan.options.expiry)
    return _ask(plan, "date", "on which date its prices were quoted", [likely] if likely else days)


def _ask_expiry(plan: Plan) -> Question:
    """A lone date around the table is as likely the quote date, and is not offered."""
    around, quoted = _dates_around(plan), plan.sample("date").days
    latest = max(_clear({*quoted, plan.options.date}), default=min(_clear(around), default=""))
    days = _clear([_expiry_in_the_name(plan)]) or _clear(around, lambda day: day > latest)
    return _ask(plan, "expiry", "when its options expire", days)


def _ask(plan: Plan, topic: Topic, what: str, days: list[str]) -> Question:
    """One answer for every row would merge what an unused column of dates tells apart."""
    dated = [sample.label for sample in free_dates(plan, "date") if sample in plan.free]
    hint = f" If '{dated[0]}' does, map its columns instead." if dated else ""
    prompt = f"{plan.name} does not say {what}.{hint}"
    return Question(topic, prompt, suggestion=max(days, default=""))


def free_dates(plan: Plan, field: str) -> list[Sample]:
    """The columns of dates whose headers do not rule them out as the date or the expiry."""
    return [
        sample
        for sample in plan.free_but_for(field, "last_trade")
        if sample.label not in (*plan.mapping.across, plan.head.date_hint)
        if not rules_out(words_of(sample.label), field)
        if sample.holds("date") and not all(map(_SHORT_NUMBER.fullmatch, sample.values))
    ]


def _dates_around(plan: Plan) -> list[str]:
    return [find_date(plan.head.title), find_date(plan.document.name)]


def _expiry_in_the_name(plan: Plan) -> str:
    name, said = plan.document.name, says("expiry_follows", plan.document.name)
    return find_date(name if plan.layout.is_named_by_expiry else said[1] if said else "")


def _clear(texts: Iterable[str], is_possible: Callable[[str], bool] = bool) -> list[str]:
    """The dates that have only one possible reading, in ISO form."""
    readings = (set(map(str, date_readings(text, YEARS_AHEAD).values())) for text in texts)
    possible = (list(filter(is_possible, days)) for days in readings)
    return [days[0] for days in possible if len(days) == 1]
