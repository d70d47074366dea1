"""Settle what a table holds, and which column has the values of a dated series."""

from collections.abc import Container, Mapping, Sequence

from msgspec.structs import replace

from engine.core.errors import InputError
from engine.data.fields import ROLE_TITLES
from engine.data.mapping import FileMapping
from engine.data.options import ImportOptions, Question
from engine.data.reading.guess import guess_mapping, guess_role, is_matrix, missing_fields
from engine.data.reading.head import Head
from engine.data.reading.volatility_index import (
    index_column,
    moves_like_an_index,
    says_it_is_an_index,
)
from engine.data.source import Role

_VALUE_FIELD: Mapping[Role, str] = {
    **dict.fromkeys(("underlying", "futures", "volatility"), "close"),
    "rates": "rate",
}
_ALSO_SERVES: Mapping[Role, tuple[Role, ...]] = {
    "underlying": ("futures", "dividends", "volatility"),
    "futures": ("underlying",),
    "rates": ("dividends",),
}
"""Headers alone cannot tell these roles apart, so the user's word wins."""


def choose_role(name: str, head: Head, told: Role | None) -> Role:
    found = guess_role(head)
    if told and found == "quotes" and is_matrix(head):
        return told  # a curve or a history may have figures in its header too
    if told == "futures" and "instrument" in guess_mapping(head, "quotes").columns:
        told = found  # its futures are among its quotes
    if told and found and told != found and told not in _ALSO_SERVES.get(found, ()):
        raise InputError(
            f"{name} holds {ROLE_TITLES[found]}, not {ROLE_TITLES[told]}. "
            f"Give it as --{found}, or choose another file."
        )
    if not told and found in ("underlying", None):
        if says_it_is_an_index(name, head):
            return "volatility"
        if found and moves_like_an_index(head):
            prompt = f"{name} moves like a volatility index. What does it hold?"
            raise Question("role", prompt, _choices(["volatility"]) | _choices([found]))
    if role := told or found:
        return role
    dated = guess_mapping(head, "underlying").columns
    days, numeric = head.sample(dated, "date").cells, head.numeric(dated)
    if "date" in dated and numeric and (len(numeric) == 1 or len(set(days)) == len(days) > 1):
        prompt = f"{name} has dates and {listed(numeric)}. What does it hold?"
        raise Question("role", prompt, _choices(ROLE_TITLES.keys() - {"quotes"}))
    return "quotes"  # which its values may yet show


def _choices(roles: Container[str]) -> dict[str, str]:
    return {role: title.capitalize() for role, title in ROLE_TITLES.items() if role in roles}


def with_value_column(
    name: str, head: Head, mapping: FileMapping, options: ImportOptions
) -> FileMapping:
    """A dated series whose values have an unknown header: take the only numbers, or ask."""
    field = _VALUE_FIELD.get(mapping.role)
    if not field or not mapping.columns.keys() & {"date", "time"}:
        return mapping
    label = head.label_of(options.column) if options.column else ""
    if not label and mapping.role == "volatility":
        label = index_column(head)
    if not label and missing_fields(mapping):
        numeric = head.numeric(mapping.columns)
        if len(numeric) > 1:
            prompt = f"Which column of {name} holds {ROLE_TITLES[mapping.role]}?"
            raise Question("column", prompt, numeric)
        label = numeric[0] if numeric else ""
    return (
        replace(mapping, columns={**mapping.columns, field: label}, tenors={}) if label else mapping
    )


def listed(labels: Sequence[str]) -> str:
    shown = ", ".join(f"'{label[:30]}'" for label in labels[:8])
    return f"{shown} and {len(labels) - 8} more" if len(labels) > 8 else shown
