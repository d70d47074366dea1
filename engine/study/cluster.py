"""A Dask scheduler as an executor. Dask is an optional extra, and retries a lost worker's tasks."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from engine.core.errors import InputError
from engine.version import VERSION

_PATIENCE_SECONDS = 5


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
    with client:
        _check(client, address)
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise InputError(
                "One block of fits stopped every worker that tried it, perhaps for lack of "
                "memory. Give the workers more, and run again."
            ) from error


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
