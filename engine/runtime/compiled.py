"""The one way in which the engine compiles numerical kernels."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from threading import get_ident
from typing import Any, TypeVar, cast, overload
from zlib import crc32

import numba
from numba.extending import is_jitted

from engine.core.errors import CancelledError
from engine.runtime.progress import checkpoint

F = TypeVar("F", bound=Callable[..., Any])

_USUAL: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: F | None = None, /, **options: Any) -> F | Callable[[F], F]:
    """Compile on first use, free of the GIL, with numpy's NaN and infinity in place of errors.

    The machine code is cached on disk where that is possible. The cache notices changes to the
    kernel's own file, and to those from which that file imports kernels by name.
    """
    if function is None:
        return partial(kernel, **options)
    try:
        compiled = numba.njit(cache=True, **_USUAL, **options)(function)
    except RuntimeError:  # no folder can be written, so every start compiles afresh
        return cast(F, numba.njit(**_USUAL, **options)(function))
    with suppress(AttributeError):  # this part of numba is private, and may change
        _tolerate_faults(compiled._cache)
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, *map(_digest, sorted(_borrowed_from(function)))
    return cast(F, compiled)


@overload
def helper(function: F, /) -> F: ...
@overload
def helper(**options: Any) -> Callable[[F], F]: ...
def helper(function: F | None = None, /, **options: Any) -> F | Callable[[F], F]:
    """A kernel that only kernels call. It is cached as part of them, and so compiles sooner."""
    if function is None:
        return partial(helper, **options)
    return cast(F, numba.njit(no_cpython_wrapper=True, **_USUAL, **options)(function))


def _borrowed_from(function: Callable[..., Any]) -> set[str]:
    """The other files whose compiled code may become part of this function's."""
    own = function.__code__.co_filename
    kernels = (each.py_func for each in function.__globals__.values() if is_jitted(each))
    others = {each.__code__.co_filename: each for each in kernels}
    others.pop(own, None)
    return set(others).union(*map(_borrowed_from, others.values()))


@cache
def _digest(path: str) -> int:
    try:
        return crc32(Path(path).read_bytes())
    except OSError:  # a bundle, whose cache goes by the program itself
        return 0


def _tolerate_faults(cache: Any) -> None:
    """A cache that is damaged, as by a power cut, or that has no room costs only compiling."""
    load, save = cache.load_overload, cache.save_overload

    def load_if_sound(*arguments: Any, **options: Any) -> Any:
        try:
            return load(*arguments, **options)
        except (CancelledError, MemoryError):
            raise
        except Exception:  # unpickling damaged bytes can raise anything
            try:
                cache.flush()
            except OSError:
                cache.disable()  # or saving would read the damaged index again
            return None

    def save_if_possible(*arguments: Any, **options: Any) -> None:
        with suppress(OSError):
            save(*arguments, **options)

    cache.load_overload, cache.save_overload = load_if_sound, save_if_possible


def load_compiler() -> None:
    """Do now what numba does before its first kernel, cached or not, which takes a while."""
    _nothing()


@kernel
def _nothing() -> None:
    pass


@contextmanager
def on_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever this thread starts to compile, and let Cancel interrupt it."""
    with ExitStack() as listening:
        # Should numba move its events, compiling goes unannounced, and Cancel waits for it.
        with suppress(ImportError, AttributeError, TypeError, ValueError):
            listening.enter_context(_listener(announce))
        yield


def _listener(announce: Callable[[], None]) -> AbstractContextManager[object]:
    from numba.core import event

    thread = get_ident()

    class Listener(event.Listener):
        def on_start(self, happening: event.Event) -> None:
            if get_ident() == thread:
                checkpoint()
                announce()

        def on_end(self, happening: event.Event) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
