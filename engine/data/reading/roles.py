"""Settle what a table holds, and which column has the values of a dated series."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np
from msgspec.structs import replace

from engine.core.arrays import Floats
from engine.core.errors import InputError
from engine.data.fields import ROLE_TITLES, unsided
from engine.data.mapping import FileMapping
from engine.data.options import Question
from engine.data.reading.columns import named, worded
from engine.data.reading.guess import guess_columns, guess_mapping, guess_tenors, missing_fields
from engine.data.reading.head import Head
from engine.data.reading.layouts import says, synonyms
from engine.data.reading.matrix import places_in
from engine.data.reading.samples import distinct
from engine.data.source import Role

_ALSO_SERVES: Mapping[Role, tuple[Role, ...]] = {
    "underlying": ("futures", "dividends", "volatility"),
    "futures": ("underlying",),
    "rates": ("dividends",),
}
"""Headers alone cannot tell these roles apart, so the user's word wins."""
_HIGHEST_INDEX = 250  # points, which no published volatility index has closed above
_LOWEST_USUAL, _HIGHEST_USUAL = 8, 60
_LEAST_DAILY_MOVE, _FEWEST_DAYS = 0.02, 10  # the VIX's median move is 3.7%, and a share's about 1%


def guess_role(head: Head) -> Role | None:
    columns = guess_columns(head, None)
    fields = {unsided(name) for name in columns}
    is_typed = "is_call" in fields or head.sample(columns, "type").holds("type")
    is_one_option = fields & {"days", "years"} and "volatility" in fields
    has_strikes = fields & {"strike", "moneyness", "contract"} or worded(head.unused({}), "strike")
    if is_typed or is_one_option or has_strikes or (not head.layout and _is_matrix(head)):
        return "quotes"
    if head.layout:
        return head.layout.role
    if fields & {"close", "settlement"}:
        return "futures" if fields & {"expiry", "contract_month", "settlement"} else "underlying"
    if "rate" in fields or guess_tenors(head):
        return "rates"
    if fields & {"cash", "yield"}:
        return "dividends"
    return "underlying" if "close" in guess_columns(head, "underlying") else None


def choose_role(name: str, head: Head, told: Role | None) -> Role:
    found = guess_role(head)
    if told and found == "quotes" and _is_matrix(head):
        return told  # a curve or a history may have figures in its header too
    if told == "futures" and "instrument" in guess_columns(head, "quotes"):
        told = found  # its futures are among its quotes
    if told and found and told != found and told not in _ALSO_SERVES.get(found, ()):
        raise InputError(
            f"{name} holds {ROLE_TITLES[found]}, not {ROLE_TITLES[told]}. "
            f"Give it as --{found}, or choose another file."
        )
    if told or found not in ("underlying", None):
        return told or found or "quotes"
    if says_it_is_an_index(name, head):
        return "volatility"
    dated = guess_columns(head, "underlying")
    if found and _moves_like_an_index(head):
        prompt, roles = "moves like a volatility index", ["volatility", "underlying"]
    elif (
        not found
        and "date" in dated
        and (numeric := head.numeric(dated))
        and (len(numeric) == 1 or distinct(head.sample(dated, "date")) == len(head.lines) > 1)
    ):
        prompt, roles = f"has dates and {listed(numeric)}", list(ROLE_TITLES)[1:]
    else:
        return found or "quotes"  # which its values may yet show
    choices = {role: ROLE_TITLES[role].capitalize() for role in roles}
    raise Question("role", f"{name} {prompt}. What does it hold?", choices)


def with_value_column(name: str, head: Head, mapping: FileMapping, told: str) -> FileMapping:
    """A dated series whose values have an unknown header: take the only numbers, or ask."""
    role = mapping.role
    if role in ("quotes", "dividends") or not mapping.columns.keys() & {"date", "time"}:
        return mapping
    label = (told and head.label_of(told)) or (_index_column(head) if role == "volatility" else "")
    if not label and missing_fields(mapping) and (numeric := head.numeric(mapping.columns)):
        if len(numeric) > 1:
            raise Question("column", f"Which column of {name} holds {ROLE_TITLES[role]}?", numeric)
        label = numeric[0]
    field = "rate" if role == "rates" else "close"
    return replace(mapping.with_column(field, label), tenors={}) if label else mapping


def listed(labels: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(f"'{label:.30}'" for label in labels[:most])
    return f"{shown} and {len(labels) - most} more" if len(labels) > most else shown


def says_it_is_an_index(name: str, head: Head) -> bool:
    """By its header, its name, its title or its symbol. A fund that tracks one has a volume."""
    columns = guess_mapping(head, "underlying").columns
    if "date" not in columns or _is_traded(head):
        return False
    if column := _index_column(head):
        return columns.get("close", column) == column
    prose = f"{PurePath(name).name}\n{head.grid.sheet}\n{head.title}"
    texts = [prose] if says("volatility_index", prose) else head.sample(columns, "symbol").values
    is_named = texts and all(says("volatility_index", text) for text in texts)
    return bool(is_named and (_closes(head) < _HIGHEST_INDEX).all())


def _is_matrix(head: Head) -> bool:
    return len(places_in(head)) > 1 and bool(guess_mapping(head, "quotes").matrix)


def _index_column(head: Head) -> str:
    """The column whose header names an index: "VIXCLS", or "VIX Close" among its like."""
    found = [label for label in head.numeric({}) if says("volatility_index", label)]
    return next((label for label in found if "close" in label.lower() or len(found) == 1), "")


def _moves_like_an_index(head: Head) -> bool:
    if len(closes := _closes(head)) < _FEWEST_DAYS or _is_traded(head):
        return False
    move = np.median(np.abs(np.diff(np.log(closes))))
    return bool(_LOWEST_USUAL < np.median(closes) < _HIGHEST_USUAL and move > _LEAST_DAILY_MOVE)


def _closes(head: Head) -> Floats:
    closes = head.sample(guess_columns(head, "underlying"), "close").numbers
    return closes[closes > 0]


def _is_traded(head: Head) -> bool:
    return any((s.numbers > 0).any() for s in named(head.unused({}), synonyms()["volume"]))
