"""What tells compiled code that is stale from code that is not."""

import functools
import hashlib
import sys
from pathlib import Path


@functools.cache
def _stamp(package: str) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(Path(sys.modules[package].__path__[0]).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def source_stamp(*modules: str) -> bytes:
    """Changes whenever the text of a source file does, in the package of any of these modules."""
    return hashlib.sha256(b"".join(_stamp(name.partition(".")[0]) for name in modules)).digest()
