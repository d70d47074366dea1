"""The values of the fields that have no column: told, stated by the file, or else asked."""

import re
from collections.abc import Callable, Iterable, Iterator

from engine.data.cells.dates import date_readings, find_date
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_STRIKE, GIVE_THE_TYPE, supplied_by
from engine.data.options import Question
from engine.data.reading.columns import worded
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import FIELD_OF, Ruling, resolve, settled
from engine.data.reading.words import rules_out, words_of

_SAYS_EXPIRY = re.compile(r"(?<![a-z])exp[a-z]*(.*)", re.IGNORECASE)
_SHORT_NUMBER = re.compile(r"\d{1,7}([.,]\d*)?")  # which could be any figure


def constants_of_quotes(plan: Plan) -> dict[str, str]:
    options, mapping = plan.options, plan.mapping
    own = supplied_by([*mapping.columns, *mapping.implied_fields])
    given = {field: _constant(plan, topic) for topic, field in FIELD_OF.items()}
    # A matrix whose days count down has one expiry, which its days leave in doubt.
    is_counted_down = bool(mapping.matrix) and own & GIVE_THE_EXPIRY == {"days"}
    if own & GIVE_THE_EXPIRY and not (
        is_counted_down and (plan.is_alone or "expiry" in plan.stated)
    ):
        given["expiry"] = mapping.constants.get("expiry", "")
    constants = {f: v for f, v in (plan.stated | mapping.constants | given).items() if v}
    has = own | constants.keys()
    if not has & GIVE_THE_STRIKE:
        if not options.strike:
            prompt = f"{plan.name} has no column of strikes. What is the strike of its options?"
            raise Question("strike", prompt)
        constants["strike"] = options.strike
    if not has & GIVE_THE_EXPIRY:
        raise ask_expiry(plan)
    if "date" not in has and not ("expiry" in own and has & {"days", "years"}):
        raise ask_date(plan)
    is_marked = any(strike.endswith(("C", "P")) for strike in plan.sample("strike").values)
    if not has & {*GIVE_THE_TYPE, "volatility"} and not is_marked:
        prompt = f"{plan.name} does not say whether its options are calls or puts."
        raise Question("type", prompt, {"C": "Calls", "P": "Puts"})
    return constants


def constants_of_series(plan: Plan) -> dict[str, str]:
    """A day's ticks may have times, and their date only in the title."""
    if "date" in plan.mapping.columns:
        return plan.mapping.constants
    if not (date := plan.stated.get("date") or settled(plan, "date")):
        raise ask_date(plan)
    return {**plan.mapping.constants, "date": date}


def _constant(plan: Plan, topic: str) -> str:
    """One answer cannot be meant for several sheets that each name their own day or side."""
    field, mapping = FIELD_OF[topic], plan.mapping
    stated = plan.stated.get(field, "")
    is_overruled = topic == "spot" or (
        topic == "type" and mapping.sheet and field in mapping.constants
    )
    proof = None if plan.is_alone or is_overruled else stated
    return resolve(plan, topic, lambda: Ruling(stated), proof).value


def ask_date(plan: Plan, likely: str = "") -> Question:
    """It offers the latest trade, or a date around the table that is not said to be the expiry."""
    head = plan.head
    hinted = head.label_of(plan.layout.date_hint) or plan.mapping.columns.get("last_trade")
    hints = [likely, *(day for day in _dates_around(plan) if day != _expiry_in_the_name(plan))]
    if len(footer := list(filter(None, head.grid.head[-1]))) == 1:
        hints.append(find_date(footer[0]))
    traded = worded(head.unused({}), "last_trade")
    for sample in [head.samples[hinted]] if hinted else traded:
        hints += dict.fromkeys(sample.days)
    days = _clear(hints, lambda day: not plan.options.expiry or day < plan.options.expiry)
    prompt = f"{plan.name} does not say on which date its prices were quoted.{_unused_dates(plan)}"
    suggestion = likely or max(days, default="")
    return Question("date", prompt, suggestion=suggestion)


def ask_expiry(plan: Plan) -> Question:
    """A lone date around the table is as likely the quote date, and is not offered."""
    around, quoted = list(_dates_around(plan)), plan.sample("date").days
    latest = max(_clear({*quoted, plan.options.date}), default=min(_clear(around), default=""))
    days = _clear([_expiry_in_the_name(plan)]) or _clear(around, lambda day: day > latest)
    prompt = f"{plan.name} does not say when its options expire.{_unused_dates(plan)}"
    return Question("expiry", prompt, suggestion=max(days, default=""))


def free_dates(plan: Plan, field: str) -> list[str]:
    """The columns of dates whose headers do not rule them out as the date or the expiry."""
    used = {f: label for f, label in plan.mapping.columns.items() if f not in (field, "last_trade")}
    used["hint"] = plan.head.label_of(plan.layout.date_hint)
    return [
        sample.label
        for sample in plan.head.unused(used)
        if sample.label not in plan.mapping.across and not rules_out(words_of(sample.label), field)
        if sample.holds("date") and not all(map(_SHORT_NUMBER.fullmatch, sample.values))
    ]


def _unused_dates(plan: Plan) -> str:
    """One answer for every row would merge what such a column tells apart."""
    dated = [
        label for label in free_dates(plan, "date") if label not in plan.mapping.columns.values()
    ]
    return f" If '{dated[0]}' does, map its columns instead." if dated else ""


def _dates_around(plan: Plan) -> Iterator[str]:
    return filter(None, map(find_date, (plan.head.title, plan.document.name)))


def _expiry_in_the_name(plan: Plan) -> str:
    name, said = plan.document.name, _SAYS_EXPIRY.search(plan.document.name)
    return find_date(name if plan.layout.is_named_by_expiry else said[1] if said else "")


def _clear(texts: Iterable[str], is_possible: Callable[[str], bool] = bool) -> list[str]:
    """The dates that have only one possible reading, in ISO form."""
    readings = ({day.isoformat() for day in date_readings(text, 30).values()} for text in texts)
    possible = (list(filter(is_possible, days)) for days in readings)
    return [days[0] for days in possible if len(days) == 1]
