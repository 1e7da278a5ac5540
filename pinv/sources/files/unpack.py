"""A file's bytes, unpacked if it is compressed, within the limit on size."""

import bz2
import gzip
import lzma
import os
import re
import zlib
from typing import IO, Any

from ...errors import DensityError
from .request import MAX_BYTES

_PIECE = 1 << 22
_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def unpacked(name: str) -> bytes:
    """All of the file."""
    with open(name, "rb") as file:
        if (size := os.fstat(file.fileno()).st_size) > MAX_BYTES:
            raise _too_large("is")
        start = file.peek(8)
        opener = next((o for mark, o in _OPENERS.items() if re.match(mark, start)), None)
        if opener is None:
            return _limited(file, "is", size)
        try:
            with opener(file) as inner:
                return _limited(inner, "unpacks to something")
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise DensityError(f"the compressed file is damaged or cut short ({error})") from None


def _limited(file: IO[bytes], verb: str, expected: int = 0) -> bytes:
    pieces, size = [], 0
    while piece := file.read(max(expected - size, _PIECE)):
        pieces.append(piece)
        if (size := size + len(piece)) > MAX_BYTES:
            raise _too_large(verb)
    return b"".join(pieces)


def _too_large(verb: str) -> DensityError:
    return DensityError(f"the file {verb} larger than {MAX_BYTES >> 30} GiB, which is the limit")
