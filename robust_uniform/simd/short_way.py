"""Compiling by way of numba's internals, which halves the first run and shortens every later one.

Importing this fails unless those are as we expect: it ends by trying a small kernel.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba import config
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from .cache import KernelCache
from .notice import Notice
from .pipeline import HelperCompiler, KernelCompiler, numbers_only, remembering_operators
from .public_way import HELPER_OPTIONS as _PUBLIC_OPTIONS

# Kernels never allocate. Without numba's runtime they count no references; without that, its C
# wrapper and its rewrites of array expressions, they compile sooner.
_OPTIONS = _PUBLIC_OPTIONS | {"_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
HELPER_OPTIONS = _OPTIONS | {"pipeline_class": HelperCompiler, "no_cpython_wrapper": True}
_NOTICE = Notice()


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """The settings for compiling a kernel. numba holds its compiler's lock meanwhile.

    Compiling makes millions of objects; collecting among them adds a tenth to its time. Kernels
    cannot run as Python, so they ignore NUMBA_DISABLE_JIT.
    """
    was_collecting = gc.isenabled()
    was_disabled = config.DISABLE_JIT
    gc.disable()
    config.DISABLE_JIT = False
    try:
        context = CPUDispatcher.targetdescr.target_context
        with _NOTICE.if_slow(), numbers_only(context), remembering_operators():
            yield
    finally:
        config.DISABLE_JIT = was_disabled
        if was_collecting:
            gc.enable()


def compiled(function: Callable[..., Any], level: int, vectorises: bool) -> Any:
    """With this level of LLVM's optimiser."""
    function.optimiser = level, vectorises  # type: ignore[attr-defined]
    options = _OPTIONS | {"nopython": True, "nogil": True}
    dispatcher = CPUDispatcher(function, {}, options, pipeline_class=KernelCompiler)
    dispatcher._compiler.compile = _compiling()(dispatcher._compiler.compile)
    dispatcher._compilation_chain_init_hook = lambda: None  # it imports all of numba's plug-ins
    with contextlib.suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles
        dispatcher._cache = KernelCache(function)
    return dispatcher


@register_jitable(**HELPER_OPTIONS)
def _doubled(value: float) -> float:
    return value + value


def _trial(values: Any) -> None:
    values[0] = _doubled(values[1])


def _try_it() -> None:
    """The trial is cached as any kernel is, and numba's version is part of the key."""
    values = np.array([0.0, 1.5])
    compiled(_trial, 1, False)(values)
    if values[0] != 3:
        raise RuntimeError("numba's internals have changed")


_try_it()
