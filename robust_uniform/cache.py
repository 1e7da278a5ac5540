"""numba's disk cache, made safe for kernels that call into other modules, and quicker to load."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


@functools.cache
def _stamp(package: str) -> str:
    """Changes whenever a source file of the package does."""
    folder = Path(sys.modules[package].__path__[0])
    stats = map(Path.stat, sorted(folder.rglob("*.py")))
    files = [(stat.st_mtime_ns, stat.st_size) for stat in stats]
    return hashlib.sha256(repr(files).encode()).hexdigest()


class KernelCache(FunctionCache):
    """Raises RuntimeError if there is no folder that it may write to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only the kernel's own file, and would run it with stale helpers.
        stamps = [_stamp(name.partition(".")[0]) for name in (__name__, function.__module__)]
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamps)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, SciPy's linear algebra included: half
        # of a short program's time. A finished kernel needs none of it.
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
