"""The jit options, set in one place for this package and for `pinv`."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from .cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate. Without numba's runtime they count no references; without that, its C
# wrapper and its rewrites of array expressions, they compile sooner.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}


@contextlib.contextmanager
def _no_collections() -> Iterator[None]:
    """Compiling makes millions of objects; collecting among them adds a tenth to its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def kernel(function: F) -> F:
    """Compile an entry point on its first call. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher.compile = _no_collections()(dispatcher.compile)
    with contextlib.suppress(RuntimeError):  # with nowhere to write, each process compiles
        dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def jitted(function: F) -> F:
    """Let kernels call `function`."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """Let kernels call `function`, and merge it into each caller."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def overloaded(stub: Callable[..., Any]) -> Callable[[F], F]:
    """Let kernels call `stub`, in the version that the decorated function picks by type."""
    return cast(Callable[[F], F], overload(stub, jit_options=_OPTIONS, inline="always"))
