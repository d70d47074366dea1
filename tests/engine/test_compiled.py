import errno
import importlib
import runpy
import sys
import threading

import numba
import pytest
from numba.core import caching

from engine.core.errors import CancelledError
from engine.runtime import compiled
from engine.runtime.compiled import kernel, on_compiling
from engine.runtime.progress import cancellable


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


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[: len(whole) // 2], lambda whole: bytes(len(whole))],
    ids=["empty", "cut short", "zeros"],
)
def test_a_damaged_cache_mends_itself(suffix, damage, tmp_path):
    kernel(double)(2)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    announcements = []
    with on_compiling(lambda: announcements.append("compiling")):
        assert (kernel(double)(2), kernel(double)(3)) == (4, 6)
    assert announcements == ["compiling"]


def test_a_damaged_cache_that_cannot_be_mended_is_passed_over(monkeypatch, tmp_path):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    kernel(double)(2)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_index", refuse)
    assert kernel(double)(2) == 4


@pytest.mark.parametrize("stage", [1, 2])
def test_cancel_interrupts_compiling_part_way_and_the_kernel_still_works_later(stage):
    inner, cancel, started = kernel(double), threading.Event(), []

    @kernel
    def outer(x):
        return inner(x) + inner(0.5) + inner(True)

    def cancel_at_stage():
        started.append(True)
        if len(started) == stage:
            cancel.set()

    with pytest.raises(CancelledError), cancellable(cancel), on_compiling(cancel_at_stage):
        outer(2)
    assert outer(2) == 7


def test_kernels_work_if_numba_changes_its_private_parts(monkeypatch):
    njit = numba.njit

    def without_a_cache_attribute(**options):
        return lambda function: njit(**options)(function).__call__

    monkeypatch.setattr(numba, "njit", without_a_cache_attribute)
    monkeypatch.delattr(numba.core, "event")
    monkeypatch.setitem(sys.modules, "numba.core.event", None)
    fresh, announcements = runpy.run_path(compiled.__file__), []
    with fresh["on_compiling"](lambda: announcements.append("compiling")):
        assert fresh["kernel"](double)(2) == 4
    assert not announcements


def test_the_cache_notices_a_change_to_a_kernel_of_another_file(monkeypatch, tmp_path):
    head = "from engine.runtime.compiled import kernel\n"
    outer = tmp_path / "outer.py"
    outer.write_text(f"{head}from inner_kernel import f\n@kernel\ndef g(x): return f(x)\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for factor in (2, 30):
        (tmp_path / "inner_kernel.py").write_text(f"{head}@kernel\ndef f(x): return {factor} * x\n")
        compiled._digest.cache_clear()
        assert importlib.import_module("outer").g(1) == factor
        del sys.modules["outer"], sys.modules["inner_kernel"]
