"""Blame a dead worker process on the call that it was in, so that its task can go on without it.

Before a call that may crash, a worker names it to its parent. Should the process die, the parent
gives the task to another, where that call raises `CrashError` in place of running.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class CrashError(Exception):
    """This call ended the process that last made it."""


@dataclass(frozen=True)
class _Watch:
    announce: Callable[[Hashable], None]
    crashed: Mapping[Hashable, str]


_watch: ContextVar[_Watch | None] = ContextVar("crash_watch", default=None)


@contextmanager
def watching(
    announce: Callable[[Hashable], None], crashed: Mapping[Hashable, str]
) -> Iterator[None]:
    """`announce` gets a call's name, and None after it. `crashed` says how earlier calls died."""
    previous = _watch.set(_Watch(announce, crashed))
    try:
        yield
    finally:
        _watch.reset(previous)


@contextmanager
def may_crash(name: Hashable) -> Iterator[None]:
    """The name must be the same in any process, and differ from all others in its task."""
    watch = _watch.get()
    if watch is None:
        yield
        return
    if name in watch.crashed:
        raise CrashError(watch.crashed[name])
    watch.announce(name)
    try:
        yield
    finally:
        watch.announce(None)
