"""How hot loops are compiled."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from lotsizing.runtime.cache import cache_for
from lotsizing.runtime.warm_up import announce_compiling

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(*, allocates: bool = True, **options: Any) -> Callable[[Function], Function]:
    """`numba.njit` without the GIL, cached on disk wherever a cache can be written.

    A kernel that makes no arrays can say `allocates=False`. That drops the atomic reference counts which Numba
    otherwise keeps for every slice and every array passed on, and which can cost more than the arithmetic.
    With NUMBA_DISABLE_JIT=1 the function is left as it is, so that a debugger can step through it.
    """
    if not allocates:
        options["_nrt"] = False

    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return function
        kernel = numba.njit(**{"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options})(function)
        kernel._cache = cache_for(function)  # what `cache=True` sets, and Numba has no public way to replace
        return kernel

    return decorate


# For a kernel that only other kernels call. Its entry from Python takes longer to compile than the kernel itself.
inner = compiled(allocates=False, no_cpython_wrapper=True)


def subroutine(function: Function) -> Function:
    """A part of a kernel that makes no arrays, compiled with the kernels that call it.

    It gets no entry from Python, which for many arguments takes longer to compile than the function itself.
    """
    if numba.config.DISABLE_JIT:
        return function
    return register_jitable(_nrt=False, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)(function)


class _WhileCompiling(event.Listener):
    """Says why the wait is long, and pauses the garbage collector, whose passes over Numba's many small objects
    take a fifteenth of the time. Loading from the cache raises no such event, and one kernel compiles at a time.
    """

    depth = 0  # a kernel's parts are compiled within it
    was_collecting = False

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            announce_compiling()
            if not self.depth:
                self.was_collecting = gc.isenabled()
                gc.disable()
            self.depth += 1

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            self.depth -= 1
            if not self.depth and self.was_collecting:
                gc.enable()


def _is_ours(compilation: Any) -> bool:
    return (compilation.data["dispatcher"].py_func.__module__ or "").startswith("lotsizing.")


event.register("numba:compile", _WhileCompiling())


@contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Gives a function for the seconds since the start, less those spent compiling kernels or loading them."""
    with event.install_listener("numba:compiler_lock", event.TimingListener()) as compiling:
        started = time.perf_counter()
        yield lambda: time.perf_counter() - started - (compiling.duration if compiling.done else 0.0)
