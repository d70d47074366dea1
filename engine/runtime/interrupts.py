"""Keep Ctrl+C from a worker process that has not yet had time to ignore it."""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker

_one_at_a_time = threading.Lock()


@contextmanager
def shielding_new_processes() -> Iterator[None]:
    """A process that this thread starts meanwhile is born deaf to Ctrl+C."""
    if sys.platform == "win32":
        # Children inherit this switch. It covers our whole process, so it is held only briefly.
        with _one_at_a_time:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
            try:
                yield
            finally:
                ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        resource_tracker.ensure_running()  # starting it would lift the block
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
