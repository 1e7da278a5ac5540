"""The jit options, set in one place for this package and for `pinv`."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from numba import config
from numba.core.registry import CPUDispatcher
from numba.extending import overload, register_jitable

from .cache import KernelCache
from .notice import Notice
from .pipeline import HelperCompiler, KernelCompiler, numbers_only, remembering_operators

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate. Without numba's runtime they count no references; without that, its C
# wrapper and its rewrites of array expressions, they compile sooner. An option that is not set
# is inherited from the caller, and a user's `fastmath` would remove the guards against NaN.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": False,
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_HELPER = _OPTIONS | {"pipeline_class": HelperCompiler, "no_cpython_wrapper": True}
INLINED = _HELPER | {"forceinline": True}
_NOTICE = Notice()


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """The settings for compiling a kernel. numba holds its compiler's lock meanwhile.

    Compiling makes millions of objects; collecting among them adds a tenth to its time. Kernels
    cannot run as Python, so they ignore NUMBA_DISABLE_JIT.
    """
    was_collecting, was_disabled = gc.isenabled(), config.DISABLE_JIT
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


def kernel(function: F, level: int = 2, vectorises: bool = False) -> F:
    """Compile an entry point on its first call. It releases the GIL and is cached on disk."""
    function.optimiser = level, vectorises  # type: ignore[attr-defined]
    options = _OPTIONS | {"nopython": True, "nogil": True}
    dispatcher = CPUDispatcher(function, {}, options, pipeline_class=KernelCompiler)
    dispatcher._compiler.compile = _compiling()(dispatcher._compiler.compile)
    dispatcher._compilation_chain_init_hook = lambda: None  # it imports all of numba's plug-ins
    with contextlib.suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles
        dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def array_kernel(function: F) -> F:
    """A kernel whose plain loops LLVM should vectorise, which takes it longer."""
    return kernel(function, vectorises=True)


def setup_kernel(function: F) -> F:
    """A kernel of branches and scalar steps, for which LLVM's longer work gains nothing."""
    return kernel(function, level=1)


def jitted(function: F) -> F:
    """Let kernels call `function`."""
    return cast(F, register_jitable(**_HELPER)(function))


def inlined(function: F) -> F:
    """Let kernels call `function`, and merge it into each caller."""
    return cast(F, register_jitable(**INLINED)(function))


def overloaded(stub: Callable[..., Any]) -> Callable[[F], F]:
    """Let kernels call `stub`, in the version that the decorated function picks by type."""
    return cast(Callable[[F], F], overload(stub, jit_options=INLINED, strict=False))
