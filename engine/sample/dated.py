"""Notices and sentences that depend on the dates, so that a study hears only of its own."""

from collections.abc import Callable, Iterable
from typing import TypeAlias, TypeVar

from engine.sample.dates import Span

T = TypeVar("T")
Dated: TypeAlias = T | Callable[[Span], Iterable[T]]
"""What holds on any dates, or a function that gives what holds in a span."""


def in_span(items: Iterable[Dated[T]], span: Span) -> tuple[T, ...]:
    return tuple(each for item in items for each in (item(span) if callable(item) else [item]))
