"""Progress and cancellation for long jobs, with no knowledge of who is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeAlias

from engine.core.errors import CancelledError

Progress: TypeAlias = Callable[[float, str], None]
"""Receives the share of the job that is done, from 0 to 1, and what is happening now."""


class CancelToken(Protocol):
    """Anything that can say "stop", such as a `threading.Event`."""

    def is_set(self) -> bool: ...


_token: ContextVar[CancelToken | None] = ContextVar("cancel_token", default=None)


def silent(share: float, activity: str) -> None:
    """The progress callback that reports to nobody."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one stage of a job, whose 0 to 1 fills `start` to `end` of the whole."""
    return lambda share, activity: progress(start + share * (end - start), activity)


@contextmanager
def cancellable(token: CancelToken | None) -> Iterator[None]:
    """Let `token` stop this thread at its next `checkpoint`. None keeps the token in force."""
    previous = _token.set(token or _token.get())
    try:
        yield
    finally:
        _token.reset(previous)


def token_in_force() -> CancelToken | None:
    return _token.get()


def checkpoint() -> None:
    """Raise `CancelledError` if the job was cancelled. Long loops call this on every pass."""
    token = _token.get()
    if token is not None and token.is_set():
        raise CancelledError
