"""Map work over an executor that belongs to the caller, such as a cluster's."""

from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from itertools import islice

from threadpoolctl import threadpool_limits

from engine.core.errors import InputError
from engine.runtime.processes import POLL_SECONDS
from engine.runtime.progress import checkpoint
from engine.study.cluster import watched
from engine.study.workers import Result, Task, Workers

_MOST_AT_ONCE = 256
"""Enough to fill a large cluster, which then never holds a copy of a whole panel."""


class Borrowed(Workers):
    """It neither starts the executor nor shuts it down, and so cannot isolate a task."""

    def __init__(self, executor: futures.Executor) -> None:
        super().__init__(1)
        self._executor = executor

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        compiling: Callable[[], None],
        *,
        isolated: bool = False,
    ) -> Iterator[tuple[int, Result]]:
        try:
            # The limit is for an executor whose workers are this process's threads.
            with threadpool_limits(1), watched(self._executor) as check:
                yield from self._feed(function, tasks, check)
        except (futures.BrokenExecutor, futures.CancelledError) as error:
            raise InputError(
                "The workers stopped before the fits were done, perhaps for lack of memory, a "
                "lost connection or a model that crashes. Start them anew, and run again."
            ) from error

    def _feed(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], check: Callable[[], None]
    ) -> Iterator[tuple[int, Result]]:
        waiting = enumerate(tasks)
        pending: dict[futures.Future[Result], int] = {}
        try:
            while True:
                for position, task in islice(waiting, _MOST_AT_ONCE - len(pending)):
                    checkpoint()
                    pending[self._executor.submit(_on_one_thread, function, task)] = position
                if not pending:
                    return
                futures.wait(pending, POLL_SECONDS, futures.FIRST_COMPLETED)
                checkpoint()
                check()
                # `wait` overlooks a future that was cancelled before any worker took it.
                for future in [future for future in pending if future.done()]:
                    yield pending.pop(future), future.result()
        finally:
            for future in pending:
                future.cancel()


def _on_one_thread(function: Callable[[Task], Result], task: Task) -> Result:
    with threadpool_limits(1):  # the order of a threaded sum would change its last digits
        return function(task)
