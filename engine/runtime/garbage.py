"""Spare a process of our own the collector's walks through the libraries that it has imported."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_garbage_seldom() -> None:
    """Importing makes many objects that never die, and Python would keep visiting them."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # nor need they be visited as the process ends
