"""A Dask scheduler as an executor. Dask is an optional extra, and retries a lost worker's tasks."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from time import monotonic
from typing import Any

from engine.core.errors import CancelledError, InputError
from engine.version import VERSION

_PATIENCE_SECONDS = 5
_GIVE_UP_SECONDS = 60
"""Long enough for a worker to be restarted."""
_SECONDS_BETWEEN_ASKING = 0.5
_BUSY_SECONDS = 20  # a scheduler is silent for a while as it imports the engine
_REMEDY = "Start it anew, and run again."
_LOST = f"The connection to the cluster's scheduler was lost. {_REMEDY}"
_DASKS_LOGS = ("distributed", "tornado", "asyncio")

_log = logging.getLogger(__name__)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """A scheduler that cannot do this version's work is an InputError, before any is sent."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A cluster needs Dask. Install Smilebench with pip, and with its extra 'cluster'."
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that one is running there, and that "
            "the address is like tcp://host:8786."
        ) from error
    with _dask_silenced(), closing(client):
        with _explained(client):
            _check(client, address)
        yield client.get_executor(pure=False)


@contextmanager
def watched(executor: Executor) -> Iterator[Callable[[], None]]:
    """A check to call while waiting, since Dask's executor would wait for workers for ever.

    It warns when no work can be done, and later raises an InputError. Other executors pass it.
    """
    distributed = sys.modules.get("distributed")
    client = getattr(executor, "_client", None)
    if distributed is None or not isinstance(client, distributed.Client):
        yield lambda: None
        return
    with closing(_Watch(client)) as watch, _explained(client):
        yield watch.check


class _Watch:
    """A thread asks for the workers, since a scheduler that has frozen never answers."""

    def __init__(self, client: Any) -> None:
        self._client, self._ended = client, threading.Event()
        self._answered_at = self._had_workers_at = self._warned_at = monotonic()
        self._said = ""
        threading.Thread(target=self._keep_asking, daemon=True).start()

    def close(self) -> None:
        self._ended.set()

    def check(self) -> None:
        if self._client.status != "running":
            raise InputError(_LOST)
        now = monotonic()
        if now - self._answered_at >= _BUSY_SECONDS:
            problem = "The cluster's scheduler does not answer"
        elif self._had_workers_at < self._answered_at:
            problem = "The cluster's last worker has stopped"
        else:
            problem = ""
        if problem and not self._said:
            self._warned_at = now
        if problem and problem != self._said:
            _log.warning("%s. The run gives up after %d s without it.", problem, _GIVE_UP_SECONDS)
        self._said = problem
        if problem and now - self._warned_at >= _GIVE_UP_SECONDS:
            raise InputError(f"{problem}. After {_GIVE_UP_SECONDS} s, the run gave up. {_REMEDY}")

    def _keep_asking(self) -> None:
        while not self._ended.wait(_SECONDS_BETWEEN_ASKING):
            with suppress(Exception):  # any failure counts as no answer
                workers = self._client.nthreads()
                now = monotonic()
                if workers:
                    self._had_workers_at = now
                self._answered_at = now


@contextmanager
def _explained(client: Any) -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except (InputError, CancelledError):
        raise
    except KilledWorker as error:
        raise InputError(
            "One block of fits stopped every worker that tried it. Give the workers more memory, "
            "or run without the cluster, which names a model that crashes."
        ) from error
    except Exception as error:
        if client.status != "running" or isinstance(error, CommClosedError):
            raise InputError(_LOST) from error
        raise


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each thing that it tries after losing its scheduler."""
    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(_DASKS_LOGS)]
    loggers = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)


def _check(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, _PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some, with: dask worker {address}"
        ) from None

    def installed() -> str:  # a local function travels whole, so it runs where we are not installed
        try:
            from engine.version import VERSION
        except ImportError:
            return "none"
        return VERSION

    versions = {"The scheduler": client.run_on_scheduler(installed)}
    versions |= {f"The worker {name}": found for name, found in client.run(installed).items()}
    for who, version in versions.items():
        if version != VERSION:
            raise InputError(
                f"{who} needs Smilebench {VERSION}, and has {version}. Install it there."
            )
