"""A folder of results that are slow to make, each under the hash of all that it depends on.

Losing an entry costs only time. So nothing here raises: what cannot be read is made again, and what
cannot be written is not kept. Entries are renamed into place, so processes may share the folder.
"""

import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

VARIABLE = "SMILEBENCH_CACHE"
MOST_BYTES = 10**9

_SPARE = 0.2  # of the limit: freed at once, so that the folder is seldom walked
_CHECK_BYTES = 32
_OURS = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{16})?\.fit")
"""Nothing else is ever deleted, whatever folder the user names."""


class Store:
    """With no folder, it keeps nothing. The least recently used entries go first."""

    def __init__(self, folder: Path | None, most_bytes: int = MOST_BYTES) -> None:
        self.folder, self._most_bytes = folder, most_bytes
        self._room = 0

    @staticmethod
    def usual() -> "Store":
        """In the folder that the variable names, or else in the user's cache."""
        if passing := _passing.get():
            return passing
        if named := os.environ.get(VARIABLE, "").strip():
            return _shared(None if named.lower() == "off" else Path(named).expanduser().absolute())
        from platformdirs import user_cache_path

        return _shared(user_cache_path("Smilebench", appauthor=False) / "fits")

    def get(self, key: bytes) -> bytes | None:
        if self.folder is None:
            return None
        path = self.folder / f"{key.hex()}.fit"
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            path.touch()
        content = stored[_CHECK_BYTES:]
        return content if stored[:_CHECK_BYTES] == _check(key, content) else None

    def put(self, key: bytes, content: bytes) -> None:
        size = _CHECK_BYTES + len(content)
        if self.folder is None or size > _SPARE * self._most_bytes:
            return
        if size > self._room:
            self._make_room()
        self._room -= size
        draft = self.folder / f"{key.hex()}.{secrets.token_hex(8)}.fit"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_check(key, content) + content)
            draft.replace(self.folder / f"{key.hex()}.fit")
        except OSError:
            _remove(draft)

    @property
    def size(self) -> int:
        return sum(size for _, size, _ in self._entries())

    def clear(self) -> int:
        """Gives the bytes that were freed."""
        return sum(size for _, size, path in list(self._entries()) if _remove(path))

    def _make_room(self) -> None:
        entries = sorted(self._entries(), reverse=True)
        total = sum(size for _, size, _ in entries)
        while total > (1 - _SPARE) * self._most_bytes:
            _, size, path = entries.pop()
            _remove(path)
            total -= size
        self._room = int(_SPARE * self._most_bytes)

    def _entries(self) -> Iterator[tuple[int, int, Path]]:
        """When each was last used, its size and its path."""
        if self.folder is None:
            return
        with suppress(OSError), os.scandir(self.folder) as listing:
            for entry in filter(lambda entry: _OURS.fullmatch(entry.name), listing):
                with suppress(OSError):
                    yield entry.stat().st_mtime_ns, entry.stat().st_size, Path(entry.path)


_passing: ContextVar[Store | None] = ContextVar("passing store", default=None)


@contextmanager
def store_at_hand() -> Iterator[None]:
    """If the usual store is off, a temporary one takes its place until the end of this."""
    with ExitStack() as undoing:
        if Store.usual().folder is None:
            with suppress(OSError):
                folder = TemporaryDirectory(prefix="smilebench-", ignore_cleanup_errors=True)
                token = _passing.set(Store(Path(undoing.enter_context(folder))))
                undoing.callback(_passing.reset, token)
        yield


@cache
def _shared(folder: Path | None) -> Store:
    """One for all of a process's runs, which then need not each measure the folder."""
    return Store(folder)


def _check(key: bytes, content: bytes) -> bytes:
    return hashlib.sha256(key + content).digest()


def _remove(path: Path) -> bool:
    with suppress(OSError):
        path.unlink()
        return True
    return False
