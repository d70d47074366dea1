"""Worker processes that can be ended one at a time, and tasks shared out among them.

Each has a pipe of its own, where the pools of loky and of Python have one queue for all. In those,
a death fails every task and names none (17 of 20 in loky 3.6, when the fourth crashed), and queued
tasks cannot be taken back (5 of 20, with two workers). Python's also stops at 61 on Windows.
"""

import atexit
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any, TypeVar

from engine.core.errors import CancelledError
from engine.runtime.crashes import watching
from engine.runtime.interrupts import shielding_new_processes
from engine.runtime.progress import CancelToken, cancellable, checkpoint, token_in_force

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.5  # for a cancelled task to reach a checkpoint, which spares its process

_context = multiprocessing.get_context("spawn")  # forking a process with threads is unsafe
_starting = threading.Lock()


class ProcessEndedError(Exception):
    """A worker process ended in the middle of its work. The message says how."""


def should_isolate() -> bool:
    """Whether a user's code should leave this thread, so that Cancel can always end it.

    Where nothing can cancel, it stays, and a debugger can step into it.
    """
    return token_in_force() is not None and not multiprocessing.current_process().daemon


class WorkerProcess:
    """It starts when it is needed, and again if it has ended. It ends when its parent does.

    Unless `runs_script` is off, it first runs its parent's script, as Python's pools do.
    """

    def __init__(
        self, initialiser: Callable[[], None] | None = None, *, runs_script: bool = True
    ) -> None:
        self._initialiser, self._runs_script = initialiser, runs_script
        self._process: BaseProcess | None = None
        self._is_ready = self._is_closed = False
        self._cancelled = _SharedFlag()
        self.in_use = threading.Lock()

    def start(self) -> None:
        """Never from the main thread, which Ctrl+C could stop half way."""
        with _starting:
            if self._is_closed:
                raise CancelledError
            if self._process is not None and self._process.is_alive():
                return
            self._pipe, far_end = _context.Pipe()
            arguments = far_end, self._cancelled, self._initialiser
            process = _context.Process(target=_serve, args=arguments, name="smilebench-worker")
            hidden = nullcontext() if self._runs_script else _script_hidden()
            with shielding_new_processes(), hidden, far_end:
                process.start()
            self._process, self._is_ready = process, False
            atexit.unregister(self.close)
            atexit.register(self.close)  # or Python would wait for it

    def close(self) -> None:
        with _starting:
            self._is_closed = True
        atexit.unregister(self.close)
        self._kill()

    def wait_until_ready(self, stop: CancelToken) -> None:
        self.start()
        while not self._is_ready and not stop.is_set():
            self._is_ready = self._receive() is not None
        if stop.is_set():
            raise CancelledError

    def call(
        self,
        function: Callable[[Task], Result],
        task: Task,
        stop: CancelToken,
        compiling: Callable[[], None],
        *,
        isolated: bool,
    ) -> Result:
        """The task is begun anew after each crash that `may_crash` can name, without that call."""
        crashed: dict[Hashable, str] = {}
        while True:
            self.wait_until_ready(stop)
            self._cancelled.set(False)
            with suppress(ConnectionError):  # the next read finds out why
                self._pipe.send((function, task, crashed))
            inside = None
            try:
                for kind, value in self._messages(stop, may_kill=isolated):
                    if kind == "result":
                        return value
                    if kind == "error":
                        error = value
                        break
                    if kind == "compiling":
                        compiling()
                    else:
                        inside = value
            except ProcessEndedError as ending:
                if inside is None:
                    raise
                crashed[inside] = f"It ended its process {ending}"
            else:
                raise error

    def _messages(self, stop: CancelToken, *, may_kill: bool) -> Iterator[tuple[str, Any]]:
        deadline = None
        while True:
            if stop.is_set():
                self._cancelled.set(True)
                deadline = deadline or time.monotonic() + _GRACE_SECONDS
                if may_kill and time.monotonic() > deadline:
                    self._kill()
                    raise CancelledError
            if message := self._receive():
                yield message

    def _receive(self) -> tuple[str, Any] | None:
        """None if it has nothing to say just now."""
        assert self._process is not None
        with suppress(EOFError, OSError):
            is_alive = self._process.is_alive()
            if self._pipe.poll(POLL_SECONDS):
                return self._pipe.recv()
            if is_alive:
                return None
        self._process.join(_GRACE_SECONDS)
        self._kill()
        raise ProcessEndedError(_in_words(self._process.exitcode or 0))

    def _kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            if self._process.exitcode is None:  # another thread reaped it, and has yet to note that
                time.sleep(POLL_SECONDS)


def share(
    processes: Sequence[WorkerProcess],
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    compiling: Callable[[], None],
    *,
    join_in: bool = False,
    isolated: bool = False,
) -> Iterator[tuple[int, Result]]:
    """Each task's position and result, as they finish. With `join_in`, this thread takes some.

    Once the caller stops reading, tasks end at their next checkpoint, and nobody waits for them.
    The process of an `isolated` task that reaches none is killed.
    """
    waiting, stop = deque(enumerate(tasks)), _Stop(token_in_force())
    news: SimpleQueue[tuple[int, Result] | BaseException | None] = SimpleQueue()

    def submit_to(process: WorkerProcess) -> None:
        try:
            with process.in_use:
                process.wait_until_ready(stop)  # meanwhile, others may do all the work
                while taken := _taken(waiting.popleft):
                    result = process.call(
                        function, taken[1], stop, lambda: news.put(None), isolated=isolated
                    )
                    news.put((taken[0], result))
        except BaseException as error:
            news.put(error)

    try:
        for process in processes:
            threading.Thread(target=submit_to, args=[process], daemon=True).start()
        left = len(tasks)
        while left:
            checkpoint()
            if join_in and news.empty() and (own := _taken(waiting.pop)):
                news.put((own[0], function(own[1])))
            try:
                item = news.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            if item is None:
                compiling()
            elif isinstance(item, BaseException):
                raise item
            else:
                left -= 1
                yield item
    finally:
        stop.is_finished = True
        waiting.clear()


@dataclass
class _Stop:
    """It also heeds the caller's token, since a traceback can keep a generator from closing."""

    token: CancelToken | None
    is_finished: bool = False

    def is_set(self) -> bool:
        return self.is_finished or (self.token is not None and self.token.is_set())


def _taken(pop: Callable[[], Task]) -> Task | None:
    try:
        return pop()
    except IndexError:
        return None


def _in_words(exit_code: int) -> str:
    if exit_code < 0:
        return f"by a signal: {signal.strsignal(-exit_code)}"
    return f"with status {exit_code:#x}" if exit_code > 255 else f"with status {exit_code}"


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A script that asked for no processes need not have guarded itself against being run again."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


class _SharedFlag:
    """A cancel token for two processes. It has no lock, which a killed one could keep."""

    def __init__(self) -> None:
        self._flag = _context.RawValue("b")

    def set(self, value: bool) -> None:
        self._flag.value = value

    def is_set(self) -> bool:
        return bool(self._flag.value)


def _serve(pipe: Any, cancelled: _SharedFlag, initialiser: Callable[[], None] | None) -> None:
    """The life of a worker process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    from engine.runtime.compiled import on_compiling

    def announce(call: Hashable) -> None:
        pipe.send(("inside", call))

    if initialiser:
        initialiser()
    with suppress(EOFError, OSError), on_compiling(lambda: pipe.send(("compiling", None))):
        pipe.send(("ready", None))
        while True:
            try:
                function, task, crashed = pipe.recv()
                with cancellable(cancelled), watching(announce, crashed):
                    result = function(task)
                _flush_output()
                pipe.send(("result", result))
            except BaseException as error:
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                _flush_output()
                pipe.send(("error", error))


def _flush_output() -> None:
    """What a model printed would be lost when its process is killed."""
    with suppress(AttributeError, OSError, ValueError):
        sys.stdout.flush()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
