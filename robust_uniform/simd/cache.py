"""numba's disk cache, keyed on the sources' content. Any fault in it means compiling again."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from .stamp import source_stamp

_DIGEST_BYTES = hashlib.sha256().digest_size


class _CheckedFiles(IndexDataCacheFile):
    """Each file ends in a checksum, since damaged or stale machine code must never run."""

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + content).digest()

    def _dump(self, obj: Any) -> bytes:
        content = super()._dump(obj)
        return content + self._checksum(content)

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        content, checksum = data[:-_DIGEST_BYTES], data[-_DIGEST_BYTES:]
        return pickle.loads(content) if checksum == self._checksum(content) else None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling fails in many ways; the next save writes a new index
            return {}


class KernelCache(FunctionCache):
    """Raises RuntimeError if there is no folder that it may write to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only the kernel's own file, and would run it with stale helpers.
        stamp = source_stamp(__name__, function.__module__)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, SciPy's linear algebra included: half
        # of a short program's time. A finished kernel needs none of it.
        with contextlib.suppress(OSError):
            found = self._load_overload(signature, context)
            if found is not None and tuple(found.signature.args) == tuple(signature):
                return found  # two processes that save at once may swap their files
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            self._save_overload(signature, compiled)
