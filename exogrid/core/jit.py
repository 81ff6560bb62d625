"""Compilation with numba, cached on disk wherever a cache can be written."""

import logging
import mmap
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_log = logging.getLogger("exogrid")


class _Announcer(event.Listener):
    """Says once that code is being compiled, which a cache hit never is."""

    said = mmap.mmap(-1, 1)  # one byte, which forks share

    def on_start(self, event: Any) -> None:
        if not self.said[0] and event.data["dispatcher"].py_func.__module__.startswith("exogrid."):
            self.said[0] = True
            _log.info("Compiling numerical code. This takes up to a minute, on the first run only.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """Compile on first call.

    numba checks a cached function against its own source file only, so a compiled function
    calls compiled functions of its own module and no others.
    """
    return _compile(function, fastmath=False)


def jit_fast(function: Function) -> Function:
    """`jit` that may fuse a multiplication and an addition. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"contract"})


def _compile(function: Function, **options: Any) -> Function:
    options |= {"error_model": "numpy", "nogil": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


@jit
def warm_up() -> None:
    """Pay now for numba's start, which the first call of any compiled function waits for."""
