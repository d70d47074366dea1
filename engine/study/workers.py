"""Map work over this thread and a pool of processes, with the same results whoever does it.

The numerical libraries are imported late, so that the processes can start while their parent loads.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Self, TypeVar

from threadpoolctl import threadpool_limits

from engine.core.errors import CancelledError, InputError
from engine.runtime.garbage import collect_garbage_seldom
from engine.runtime.processes import ProcessEndedError, WorkerProcess, share, should_isolate

Task = TypeVar("Task")
Result = TypeVar("Result")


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
        self._processes: list[WorkerProcess] = []

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def start(self) -> None:
        """Start the processes now, and do not wait for them."""
        if self.count > 1 and not self._processes:
            processes = self._first(self.count - self.join_in)
            threading.Thread(target=_start_each, args=[processes], daemon=True).start()

    def close(self) -> None:
        while self._processes:
            self._processes.pop().close()

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        compiling: Callable[[], None],
        *,
        isolated: bool = False,
    ) -> Iterator[tuple[int, Result]]:
        """Each task's position and result, as they finish.

        `isolated` tasks run a user's code. They go to processes, which Cancel can kill and which
        may crash, unless there is one worker and nothing that could cancel.
        """
        self.start()
        join_in = (self.join_in and not isolated) or (
            self.count == 1 and not (isolated and should_isolate())
        )
        try:
            with threadpool_limits(1):  # the order of a threaded sum would change its last digits
                if join_in and (self.count == 1 or len(tasks) == 1):
                    yield from enumerate(map(function, tasks))
                else:
                    processes = self._first(min(self.count - join_in, len(tasks)))
                    yield from share(
                        processes, function, tasks, compiling, join_in=join_in, isolated=isolated
                    )
        except ProcessEndedError:
            self.close()
            raise InputError(
                "A worker process stopped, perhaps for lack of memory. Run again with one worker."
            ) from None

    def _first(self, count: int) -> list[WorkerProcess]:
        while len(self._processes) < count:
            self._processes.append(WorkerProcess(_initialise, runs_script=self.count > 1))
        return self._processes[:count]


def _start_each(processes: Sequence[WorkerProcess]) -> None:
    with suppress(CancelledError, OSError):  # the first task tries again, and reports a failure
        for process in processes:
            process.start()


def _initialise() -> None:
    collect_garbage_seldom()
    from engine.models.registry import MODELS
    from engine.runtime.compiled import load_compiler

    MODELS.classes  # noqa: B018 - reading it imports the models before any task waits for them
    load_compiler()
    threadpool_limits(1)
