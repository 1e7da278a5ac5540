"""The file that holds any law: plain arrays and a JSON header in `.npz`. See docs/format.md."""

import json
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import TableFormatError
from ..tools.files import replacing
from ..tools.floats import Floats

FORMAT = "pinv table"
PLAIN = "distribution"  # the kind that version 1 holds
VERSIONS = {PLAIN: 1, "list": 2, "lattice": 2, "family": 2, "rows": 2, "joint": 2}  # of each kind
VERSIONS |= {"row set": 3, "grid": 3, "hazard": 3}
VERSIONS |= {"counts": 3, "tiles": 3}
VERSION = max(VERSIONS.values())
MAX_VALUES = 1 << 30  # in one array
_MAX_HEADER = 1 << 16


def write_archive(
    path: str | os.PathLike[str], kind: str, header: dict[str, Any], arrays: dict[str, Any]
) -> None:
    """Write exactly `path`, in the oldest version that holds this kind and its parts'."""
    parts = [part["kind"] for part in header.values() if isinstance(part, dict) and "kind" in part]
    newest = max(VERSIONS[each] for each in (kind, *parts))
    version = {"version": 1} if kind == PLAIN else {"version": newest, "kind": kind}
    text = np.array(json.dumps({"format": FORMAT} | version | header))
    with replacing(path) as file:
        np.savez(file, header=text, **arrays)


def is_table(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts as a saved table does, whole or not."""
    with open(path, "rb") as file:
        start = file.read(64)
    return start.startswith(b"PK") and b"header.npy" in start


def require(holds: Any, fault: str) -> None:
    """Refuse a damaged table."""
    if not holds:
        raise TableFormatError(f"the table is damaged: {fault}")


def read_errors(fields: dict[str, Any]) -> tuple[float, float | None]:
    """The u-error and the tail error among these fields of a header."""
    u_error = float(fields["u_error"])
    tail_error = None if fields["tail_error"] is None else float(fields["tail_error"])
    require(u_error >= 0 and (tail_error or 0) >= 0, "its errors are out of range")
    return u_error, tail_error


class Archive:
    """An open file, whose format and version have been checked."""

    def __init__(self, members: zipfile.ZipFile) -> None:
        self._members = members
        self.header = header = json.loads(self._member("header", _MAX_HEADER).item())
        if header["format"] != FORMAT:
            raise TableFormatError("this is not a pinv table")
        require(type(header["version"]) is int and header["version"] >= 1, "it has no version")
        if header["version"] > VERSION:
            raise TableFormatError(
                f"the table has format version {header['version']}, newer than this release's "
                f"{VERSION}. Upgrade pinv-sampling."
            )
        self.kind = PLAIN if header["version"] == 1 else header["kind"]
        require(self.kind in VERSIONS, f"its kind {self.kind!r} is unknown")

    def _member(self, name: str, most_bytes: int) -> np.ndarray:
        """One array, whose stated shape is checked against its bytes before any allocation."""
        size = self._members.getinfo(f"{name}.npy").file_size
        require(size <= most_bytes + 4096, f"{name} is too large")
        with self._members.open(f"{name}.npy") as member:
            require(np.lib.format.read_magic(member) == (1, 0), f"{name} is not a plain array")
            shape, transposed, dtype = np.lib.format.read_array_header_1_0(member)
            values = np.frombuffer(member.read(), dtype)
        return values.reshape(shape, order="F" if transposed else "C")

    def floats(self, name: str, *shape: int | None, most: int = MAX_VALUES) -> Floats:
        """An array of float64. An axis that is given as None may have any length."""
        known = [n for n in shape if n is not None]
        array = self._member(name, 8 * (math.prod(known) if len(known) == len(shape) else most))
        fits = array.ndim == len(shape) and all(
            n in (None, m) for n, m in zip(shape, array.shape, strict=True)
        )
        require(array.dtype.str[1:] == "f8" and fits, f"{name} has the wrong size or type")
        return np.array(array, float, order="C")


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Archive]:
    """Any failure inside the block becomes a `TableFormatError` that names the file."""
    with open(path, "rb") as file:
        try:
            with np.errstate(all="ignore"), zipfile.ZipFile(file) as members:
                yield Archive(members)
        except TableFormatError as error:
            raise TableFormatError(f"{os.fspath(path)}: {error}") from None
        except Exception as error:  # zipfile, json and NumPy have a dozen ways to reject bad bytes
            raise TableFormatError(
                f"{os.fspath(path)} is damaged, cut short or not a pinv table ({error})"
            ) from None
