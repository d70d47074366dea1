"""Keep large values in a temporary file, so that memory holds only those in use."""

import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from typing import IO, Any, TypeVar

T = TypeVar("T")


class Shelf:
    """The file has no name, and only this process reads it. It goes with the last value."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._in_use: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()

    def put(self, value: T) -> Callable[[], T]:
        """A function that gives the value back. What cannot be written stays in memory."""
        with self._lock:
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile()  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                start = self._file.seek(0, 2)
                pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
                self._file.flush()
            except (OSError, pickle.PicklingError, AttributeError, TypeError):
                return lambda: value
            self._in_use[start] = value
        return lambda: self._get(start)

    def _get(self, start: int) -> Any:
        assert self._file
        with self._lock:
            if (value := self._in_use.get(start)) is None:
                self._file.seek(start)
                value = self._in_use[start] = pickle.load(self._file)
            return value
