"""The jit options, set in one place for this package and for `pinv`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import overload, register_jitable

try:
    from .short_way import HELPER_OPTIONS, compiled
except Exception:  # a change in numba's internals may show as any error
    from .public_way import HELPER_OPTIONS, compiled

F = TypeVar("F", bound=Callable[..., Any])

INLINED = HELPER_OPTIONS | {"forceinline": True}


def kernel(function: F, level: int = 2, vectorises: bool = False) -> F:
    """Compile an entry point on its first call. It releases the GIL and is cached on disk."""
    return cast(F, compiled(function, level, vectorises))


def array_kernel(function: F) -> F:
    """A kernel whose plain loops LLVM should vectorise, which takes it longer."""
    return kernel(function, vectorises=True)


def setup_kernel(function: F) -> F:
    """A kernel of branches and scalar steps, for which LLVM's longer work gains nothing."""
    return kernel(function, level=1)


def jitted(function: F) -> F:
    """Let kernels call `function`."""
    return cast(F, register_jitable(**HELPER_OPTIONS)(function))


def inlined(function: F) -> F:
    """Let kernels call `function`, and merge it into each caller."""
    return cast(F, register_jitable(**INLINED)(function))


def overloaded(stub: Callable[..., Any]) -> Callable[[F], F]:
    """Let kernels call `stub`, in the version that the decorated function picks by type."""
    return cast(Callable[[F], F], overload(stub, jit_options=INLINED, strict=False))
