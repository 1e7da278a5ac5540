"""Compiling by numba's public interface alone: slower, but right in any of its releases."""

from collections.abc import Callable
from typing import Any

import numba

from .stamp import source_stamp

# An option that is not set is inherited from the caller, and a user's `fastmath` would remove the
# guards against NaN.
HELPER_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False}
_STAMP_BYTES = 8


def compiled(function: Callable[..., Any], level: int, vectorises: bool) -> Any:
    """numba chooses how far to optimise."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("with this release of numba, pinv cannot run under NUMBA_DISABLE_JIT")
    # numba watches only the kernel's own file, but names its cache after the function.
    stamp = source_stamp(__name__, function.__module__)[:_STAMP_BYTES].hex()
    function.__qualname__ += f"_{stamp}"
    try:
        return numba.njit(cache=True, nogil=True, **HELPER_OPTIONS)(function)
    except RuntimeError:  # with nowhere to write, each process compiles
        return numba.njit(nogil=True, **HELPER_OPTIONS)(function)
