"""Everything slow happens here, off the window's thread."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal, Slot

from engine.models.source import cancel_thread, is_in_users_code
from engine.runtime.progress import Progress, cancellable

T = TypeVar("T")
Lane: TypeAlias = Literal["engine", "grid", "fit", "recovery"]
"""The jobs of one lane run one after another. Only the engine's lane may use the runner."""

_SECONDS_BETWEEN_REPORTS = 0.05
_STACK_BYTES = 16 * 2**20  # compiling recurses deeply, and macOS gives a thread only 512 KB
_WATCH_MS = 250
_SECONDS_UNSEEN = 1.5  # after this, a background job that is in a user's code can be cancelled
_SECONDS_TO_STOP = 0.75

abandoned: list["Worker"] = []
"""Cancelled threads that a user's code still holds. Qt aborts if one of them is destroyed."""


@dataclass(eq=False)
class Job(Generic[T]):
    title: str
    work: Callable[[Progress], T]
    """Runs in the worker, where the engine's checkpoints stop it once it is cancelled."""
    done: Callable[[T], object]
    failed: Callable[[Exception], object] | None = None
    """By default, the failure goes to `Jobs.failed`."""
    lane: Lane = "engine"
    priority: Literal["asked", "background", "idle"] = "asked"
    """The user waits for a job that they asked for, and can cancel it. An idle one gives way
    to all others, and then starts again."""
    interim: Callable[[Any], object] | None = None
    """Gets what the work hands to `Jobs.pass_on` meanwhile."""
    writes: bool = False
    """Whether it saves or exports, and so must end before the user's work is put away."""
    id: str = ""
    """By which code knows it. Unless the user asked for it, it replaces any other of its id."""
    cancelled: Callable[[], object] | None = None
    """Called if `Jobs.cancel` ends it."""


class Worker(QThread):
    progressed = Signal(object, float, str)

    def __init__(self, job: Job[Any], parent: QObject) -> None:
        super().__init__(parent)
        self.job = job
        self.token = threading.Event()
        self.result: Any = None
        self.error: Exception | None = RuntimeError("The system could not start a thread")
        self.has_landed = False
        self._reported = (0.0, "")
        self.since = time.monotonic()
        """When it started, or when it was cancelled."""
        self.ident = 0
        self.setStackSize(_STACK_BYTES)

    def run(self) -> None:
        self.ident, self.error = threading.get_ident(), None
        try:
            with cancellable(self.token):
                self.result = self.job.work(self._report)
        except Exception as error:
            self.error = error
        except BaseException as error:  # or the job would seem to have succeeded
            how = "called sys.exit" if isinstance(error, SystemExit) else f"raised {error!r}"
            self.error = RuntimeError(f"The work {how}")
            self.error.__cause__ = error
        finally:
            self.ident = 0

    def _report(self, share: float, activity: str) -> None:
        now, (then, before) = time.monotonic(), self._reported
        if activity != before or now - then >= _SECONDS_BETWEEN_REPORTS:
            self._reported = now, activity
            self.progressed.emit(self, share, activity)


class Jobs(QObject):
    """Queues jobs, and hands each outcome to the window's thread unless it was cancelled."""

    changed = Signal()
    progressed = Signal(object, float, str)
    failed = Signal(str, object)
    """The job's title, and its exception."""
    _passed = Signal(object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._waiting: list[Job[Any]] = []
        self._workers: dict[Lane, Worker] = {}
        self._closed = False
        self._passed.connect(self._deliver)
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self._watch_users_code)
        # A thread that could not start sends no signal. Queued, as an outcome may open a dialog.
        self._watch.timeout.connect(self._land, Qt.ConnectionType.QueuedConnection)

    @property
    def asked(self) -> Job[Any] | None:
        """The job that the user is waiting for."""
        return next((job for job in self._live() if job.priority == "asked"), None)

    @property
    def writing(self) -> Job[Any] | None:
        """The first save or export that has yet to finish."""
        return next((job for job in self._live() if job.writes), None)

    @property
    def running(self) -> Job[Any] | None:
        """What the engine is doing now."""
        worker = self._workers.get("engine")
        return worker.job if worker and not worker.token.is_set() else None

    @property
    def idle(self) -> bool:
        return not self._workers and not self._waiting

    def submit(self, job: Job[Any]) -> None:
        if self._closed:
            return
        if job.priority != "asked" and job.id:
            self._drop(lambda other: other.id == job.id)
        worker = self._workers.get(job.lane)
        if worker and worker.job.priority == "idle" and not worker.token.is_set():
            self._stop(worker)
            self._waiting.append(worker.job)
        self._waiting.append(job)
        self._waiting.sort(key=lambda waiting: waiting.priority == "idle")
        self._advance()

    def pass_on(self, job: Job[Any], value: object) -> None:
        """From the job's own thread to the window's, unless the job has ended by then."""
        self._passed.emit(job, value)

    def cancel(self, chosen: Callable[[Job[Any]], bool]) -> None:
        ended = [job for job in self._live() if chosen(job)]
        self._drop(chosen)
        self.changed.emit()
        for job in ended:
            if job.cancelled:
                job.cancelled()

    def close(self) -> None:
        """Cancel everything, and wait for the threads to end."""
        self._closed = True
        self._drop(lambda job: True)
        for worker in list(self._workers.values()):
            while worker not in abandoned and not worker.wait(_WATCH_MS):
                self._watch_users_code()

    def _live(self) -> list[Job[Any]]:
        return [w.job for w in self._workers.values() if not w.token.is_set()] + self._waiting

    def _drop(self, chosen: Callable[[Job[Any]], bool]) -> None:
        self._waiting = [job for job in self._waiting if not chosen(job)]
        for worker in self._workers.values():
            if not worker.token.is_set() and chosen(worker.job):
                self._stop(worker)

    def _stop(self, worker: Worker) -> None:
        worker.token.set()
        worker.since = time.monotonic()

    def _watch_users_code(self) -> None:
        """It has no checkpoints, and may never return, so it must not keep a lane for ever."""
        for worker in list(self._workers.values()):
            if not is_in_users_code(worker.ident):
                continue
            seconds = time.monotonic() - worker.since
            if worker.token.is_set():
                cancel_thread(worker.ident)
                if seconds > _SECONDS_TO_STOP:  # asleep, or in compiled code
                    self._abandon(worker)
            elif worker.job.priority == "background" and seconds > _SECONDS_UNSEEN:
                worker.job.priority = "asked"
                self.changed.emit()

    def _abandon(self, worker: Worker) -> None:
        worker.setParent(None)
        abandoned.append(worker)
        del self._workers[worker.job.lane]
        self._advance()

    def _advance(self) -> None:
        for job in list(self._waiting):
            if job.lane not in self._workers:
                self._waiting.remove(job)
                worker = self._workers[job.lane] = Worker(job, self)
                worker.progressed.connect(self._relay)
                worker.finished.connect(self._land, Qt.ConnectionType.QueuedConnection)
                worker.start()
        if not self._workers:
            self._watch.stop()
        elif not self._watch.isActive():
            self._watch.start()
        self.changed.emit()

    @Slot(object, float, str)
    def _relay(self, worker: Worker, share: float, activity: str) -> None:
        if not worker.token.is_set():
            self.progressed.emit(worker.job, share, activity)

    @Slot(object, object)
    def _deliver(self, job: Job[Any], value: object) -> None:
        if job.interim and job in self._live():
            job.interim(value)

    @Slot()
    def _land(self) -> None:
        """Hand over the outcome of one thread that has ended, whichever signal led here."""
        ended = (w for w in self._workers.values() if not (w.isRunning() or w.has_landed))
        if (worker := next(ended, None)) is None:
            return
        worker.has_landed = True
        worker.wait()
        job, wanted = worker.job, not worker.token.is_set()
        worker.token.set()
        # The lane stays taken meanwhile, so the next job starts from what this one left.
        try:
            if wanted and worker.error is None:
                job.done(worker.result)
            elif wanted and worker.error and job.failed:
                job.failed(worker.error)
            elif wanted:
                self.failed.emit(job.title, worker.error)
        finally:
            del self._workers[job.lane]
            worker.result = worker.error = None
            worker.deleteLater()
            self._advance()
