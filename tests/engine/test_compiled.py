import errno
import threading

import pytest
from numba.core import caching

from engine.compiled import kernel, on_compiling
from engine.errors import CancelledError
from engine.progress import cancellable


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))


def double(x):
    return 2 * x


def test_compiling_is_announced_and_a_cached_kernel_is_not():
    announcements = []
    with on_compiling(lambda: announcements.append("compiling")):
        assert kernel(double)(2) == 4
        assert announcements == ["compiling"]
        assert kernel(double)(3) == 6
    assert announcements == ["compiling"]


@pytest.mark.parametrize(
    ("part", "method"),
    [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "save")],
    ids=["no folder can be written", "the disk fills up"],
)
def test_a_kernel_works_where_its_cache_cannot_be_written(part, method, monkeypatch, tmp_path):
    def refuse(*arguments):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(part, method, refuse)
    assert kernel(double)(2) == 4
    assert not list(tmp_path.rglob("*.nbc"))


def test_cancel_interrupts_compiling_and_the_kernel_still_works_later():
    compiled, cancel = kernel(double), threading.Event()
    cancel.set()
    with pytest.raises(CancelledError), cancellable(cancel), on_compiling(lambda: None):
        compiled(2)
    assert compiled(2) == 4
