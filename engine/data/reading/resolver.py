"""The one order in which every decision about a file is made."""

from collections.abc import Callable
from typing import Any, NamedTuple

from engine.core.notices import Notice
from engine.data.reading.plan import Plan

FIELD_OF = {"date": "date", "expiry": "expiry", "type": "type", "spot": "underlying"}
"""The answers that stand for a whole column, and its field."""

_OPEN = ("", "auto", None)


class Ruling(NamedTuple):
    """What a rule finds in a file's values."""

    value: Any
    evidence: Notice | None = None


def settled(plan: Plan, topic: str) -> Any:
    """The user's answer, else the mapping's, else the layout's. Empty if none of them says."""
    answer, *stored = (
        getattr(each, topic, "") for each in (plan.options, plan.mapping, plan.layout)
    )
    constant = plan.mapping.constants.get(FIELD_OF.get(topic, ""))
    return next((value for value in (answer, constant, *stored) if value not in _OPEN), "")


def resolve(plan: Plan, topic: str, infer: Callable[[], Ruling], proven: Any = None) -> Ruling:
    """What the file proves, else what is settled, else what a rule infers. A rule may ask.

    Proof comes first because one answer serves every file of an import.
    """
    value = proven or settled(plan, topic)
    return Ruling(value) if value else infer()
