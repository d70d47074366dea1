"""Map work over this thread and a pool of processes, with the same results whoever does it.

The numerical libraries are imported late, so that the processes can start while their parent loads.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

from threadpoolctl import threadpool_limits

from engine.core.errors import InputError
from engine.runtime.garbage import collect_garbage_seldom
from engine.runtime.progress import cancellable, checkpoint
from engine.study.interrupts import shielding_new_processes

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL_SECONDS = 0.05
_CURRENT_JOB, _COMPILATIONS = 0, 1

_shared: Any = None  # in a worker process: the counters that it shares with its parent


def default_count() -> int:
    """One worker for each core that this process may use, up to eight."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, 8)


class Workers:
    """The processes stay until `close`, or until their parent dies.

    With `join_in`, the caller's thread is one of the workers, so that a short job never waits for
    a process to start. Without it, two or more workers leave the caller's interpreter free.
    """

    def __init__(self, count: int, *, join_in: bool = False) -> None:
        if count < 1:
            raise InputError(f"The number of workers is {count}. Choose 1 or more.")
        self.count, self.join_in = count, join_in
        self._pool: _Pool | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def start(self) -> None:
        """Start the processes now, and do not wait for them."""
        if self._pool is None and self.count > 1:
            self._pool = _Pool(self.count - self.join_in)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.close()
            self._pool = None

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        compiling: Callable[[], None],
        *,
        isolated: bool = False,
    ) -> Iterator[tuple[int, Result]]:
        """Each task's position and result, as they finish.

        `isolated` tasks run a user's code, so this thread leaves them to the processes.
        """
        self.start()
        try:
            with threadpool_limits(1):  # the order of a threaded sum would change its last digits
                if self._pool is None or (self.join_in and len(tasks) == 1 and not isolated):
                    yield from enumerate(map(function, tasks))
                else:
                    yield from self._share(self._pool, function, tasks, compiling)
        except BrokenProcessPool:
            self.close()
            raise InputError(
                "A worker process stopped, perhaps for lack of memory. Run again with one worker."
            ) from None

    def _share(
        self,
        pool: "_Pool",
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        compiling: Callable[[], None],
    ) -> Iterator[tuple[int, Result]]:
        compilations = pool.counters[_COMPILATIONS]
        pending = {pool.submit(function, task): i for i, task in enumerate(tasks)}
        try:
            while pending:
                taken = next((f for f in reversed(pending) if self.join_in and f.cancel()), None)
                if taken:
                    position = pending.pop(taken)
                    yield position, function(tasks[position])
                done, _ = wait(pending, 0 if taken else POLL_SECONDS, FIRST_COMPLETED)
                checkpoint()
                if compilations != (compilations := pool.counters[_COMPILATIONS]):
                    compiling()
                for future in done:
                    yield pending.pop(future), future.result()
        finally:
            # What has started stops at its next checkpoint, and nobody waits for it.
            for future in pending:
                future.cancel()
            pool.counters[_CURRENT_JOB] += 1


class _Pool:
    """Processes that take a task only when they are free, so that any other can be taken back."""

    def __init__(self, size: int) -> None:
        context = multiprocessing.get_context("spawn")  # forking a process with threads is unsafe
        self.counters = context.RawArray("q", 2)
        far_end, self._lifeline = context.Pipe(duplex=False)
        self._processes = ProcessPoolExecutor(size, context, _enlist, (self.counters, far_end))
        self._couriers = ThreadPoolExecutor(size, "smilebench-courier")
        for _ in range(size):
            self._couriers.submit(self._deliver, os.getpid)

    def submit(self, function: Callable[[Task], Result], task: Task) -> Future[Result]:
        job = self.counters[_CURRENT_JOB]
        return self._couriers.submit(self._deliver, _work, job, function, task)

    def _deliver(self, function: Callable[..., Any], *arguments: object) -> Any:
        """Only couriers start processes, since Ctrl+C could stop the main thread half way."""
        with shielding_new_processes():
            outcome = self._processes.submit(function, *arguments)
        return outcome.result()

    def close(self) -> None:
        self._lifeline.close()
        self._processes.shutdown(cancel_futures=True)
        self._couriers.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _JobEnded:
    job: int

    def is_set(self) -> bool:
        return _shared[_CURRENT_JOB] != self.job


class _Lifeline(Protocol):
    """One end of a pipe, whose class differs on Windows."""

    def recv(self) -> object: ...


def _enlist(counters: Any, lifeline: _Lifeline) -> None:
    global _shared
    _shared = counters
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent
    threading.Thread(target=_exit_when_cut, args=[lifeline], daemon=True).start()
    collect_garbage_seldom()
    from engine.models.registry import MODELS
    from engine.runtime.compiled import load_compiler

    MODELS.classes  # noqa: B018 - reading it imports the models before any task waits for them
    load_compiler()
    threadpool_limits(1)


def _exit_when_cut(lifeline: _Lifeline) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(0)


def _work(job: int, function: Callable[[Task], Result], task: Task) -> Result:
    from engine.runtime.compiled import on_compiling

    def count_compilation() -> None:
        _shared[_COMPILATIONS] += 1

    with cancellable(_JobEnded(job)), on_compiling(count_compilation):
        checkpoint()
        return function(task)
