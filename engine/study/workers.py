"""Map work over this thread or over a pool of processes, with the same results either way."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from engine.compiled import on_compiling
from engine.errors import InputError
from engine.progress import cancellable, checkpoint

Task = TypeVar("Task")
Result = TypeVar("Result")

_POLL_SECONDS = 0.05
_CURRENT_JOB, _COMPILATIONS = 0, 1

_shared: Any = None  # in a worker process: the counters that it shares with its parent


def default_count() -> int:
    """One worker for each core that this process may use, up to eight."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, 8)


class Workers:
    """The processes start on first use, and stay until `close`, or until their parent dies."""

    def __init__(self, count: int) -> None:
        if count < 1:
            raise InputError(f"The number of workers is {count}. Choose 1 or more.")
        self.count = count
        self._pool: ProcessPoolExecutor | None = None

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        compiling: Callable[[], None],
        *,
        spread: bool = False,
    ) -> Iterator[tuple[int, Result]]:
        """Each task's position and result, as they finish.

        A single task is not worth starting the processes for, unless `spread` insists.
        """
        if self.count == 1 or not (len(tasks) > 1 or spread or self._pool):
            with threadpool_limits(1):  # the order of a threaded sum would change its last digits
                for position, task in enumerate(tasks):
                    yield position, function(task)
            return
        try:
            yield from self._map_in_pool(function, tasks, compiling)
        except BrokenProcessPool:
            self.close()
            raise InputError(
                "A worker process stopped, perhaps for lack of memory. Run again with one worker."
            ) from None

    def close(self) -> None:
        if self._pool is not None:
            self._lifeline.close()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _map_in_pool(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        compiling: Callable[[], None],
    ) -> Iterator[tuple[int, Result]]:
        pool = self._pool or self._start()
        job, compilations = self._counters[:]
        pending = {pool.submit(_work, job, function, task): i for i, task in enumerate(tasks)}
        try:
            while pending:
                done, _ = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
                checkpoint()
                if compilations != (compilations := self._counters[_COMPILATIONS]):
                    compiling()
                for future in done:
                    yield pending.pop(future), future.result()
        finally:
            # Whatever is left of this job stops at its next checkpoint, and nobody waits for it.
            self._counters[_CURRENT_JOB] += 1

    def _start(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")  # forking a process with threads is unsafe
        self._counters = context.RawArray("q", 2)
        far_end, self._lifeline = context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(self.count, context, _enlist, (self._counters, far_end))
        return self._pool


@dataclass(frozen=True)
class _JobEnded:
    job: int

    def is_set(self) -> bool:
        return _shared[_CURRENT_JOB] != self.job


def _enlist(counters: Any, lifeline: Connection) -> None:
    global _shared
    _shared = counters
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent
    threading.Thread(target=_exit_when_cut, args=[lifeline], daemon=True).start()


def _exit_when_cut(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(0)


def _work(job: int, function: Callable[[Task], Result], task: Task) -> Result:
    def count_compilation() -> None:
        _shared[_COMPILATIONS] += 1

    with cancellable(_JobEnded(job)), on_compiling(count_compilation), threadpool_limits(1):
        checkpoint()
        return function(task)
