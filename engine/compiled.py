"""The one way in which the engine compiles numerical kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from threading import get_ident
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

from engine.progress import checkpoint

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: F | None = None, /, **options: Any) -> F | Callable[[F], F]:
    """Compile on first use, free of the GIL, with numpy's NaN and infinity in place of errors.

    The machine code is cached on disk where that is possible. The cache notices changes to the
    kernel's own file only, so keep a kernel beside the kernels that it calls.
    """
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # no folder can be written, so every start compiles afresh
        compiled.enable_caching()
        _tolerate_a_full_disk(compiled._cache)
    return cast(F, compiled)


def _tolerate_a_full_disk(cache: Any) -> None:
    save = cache.save_overload

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    cache.save_overload = save_if_possible


@contextmanager
def on_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever this thread starts to compile, and let Cancel interrupt it."""
    thread = get_ident()

    class Listener(event.Listener):
        def on_start(self, happening: event.Event) -> None:
            if get_ident() == thread:
                checkpoint()
                announce()

        def on_end(self, happening: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
