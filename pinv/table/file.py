"""The saved table: plain arrays and a JSON header in an `.npz` archive. See docs/format.md."""

import json
import math
import os
import zipfile
from typing import Any, BinaryIO

import numpy as np

from ..errors import TableFormatError
from ..files import replacing
from ..floats import Floats
from ..options import check_accuracy
from .arrays import MAX_INTERVALS, NARROWEST, POWER_FORM_ORDER, Half, Table, Tail

FORMAT, VERSION = "pinv table", 1
_SIDES = ("left", "right")
_ARRAYS = ("p", "coefficients", "nodes", "ends", "errors")
_MAX_HEADER = 1 << 16
_END_MISMATCH = 1e-6  # of an interval's length: its polynomial must arrive at its end


def write_table(table: Table, path: str | os.PathLike[str]) -> None:
    """Write exactly `path`."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        "options": vars(table.accuracy),
        "reached": {"u_error": table.u_error, "tail_error": table.tail_error},
        "log_area": table.log_area,
        "evaluations": table.evaluations,
        "calls": table.calls,
        "zeroed": str(table.zeroed),  # JSON has no NaN
    }
    arrays: dict[str, Any] = {
        "header": np.array(json.dumps(header)),
        "area": np.array([table.area]),
    }
    for side, half in zip(_SIDES, table.halves, strict=True):
        arrays |= {f"{side}_{name}": getattr(half, name) for name in _ARRAYS}
        arrays[f"{side}_tail"] = np.array([*half.tail, half.edge, half.floor])
    with replacing(path) as file:
        np.savez(file, **arrays)


def is_table(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts as a saved table does, whole or not."""
    with open(path, "rb") as file:
        start = file.read(64)
    return start.startswith(b"PK") and b"header.npy" in start


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read and check a table, so that no kernel ever meets a bad one."""
    with open(path, "rb") as file:
        try:
            with np.errstate(all="ignore"):
                return _read(file)
        except TableFormatError as error:
            raise TableFormatError(f"{os.fspath(path)}: {error}") from None
        except Exception as error:  # zipfile, json and NumPy have a dozen ways to reject bad bytes
            raise TableFormatError(
                f"{os.fspath(path)} is damaged, cut short or not a pinv table ({error})"
            ) from None


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise TableFormatError(f"the table is damaged: {fault}")


def _member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> np.ndarray:
    """One array, whose stated shape is checked against its bytes before anything is allocated."""
    _require(archive.getinfo(f"{name}.npy").file_size <= most_bytes + 4096, f"{name} is too large")
    with archive.open(f"{name}.npy") as member:
        _require(np.lib.format.read_magic(member) == (1, 0), f"{name} is not a plain array")
        shape, transposed, dtype = np.lib.format.read_array_header_1_0(member)
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if transposed else "C")


def _floats(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...]) -> Floats:
    array = _member(archive, name, 8 * math.prod(shape))
    _require(
        array.dtype.str[1:] == "f8" and array.shape == shape, f"{name} has the wrong size or type"
    )
    return np.array(array, float, order="C")


def _read(file: BinaryIO) -> Table:
    with zipfile.ZipFile(file) as archive:
        header = json.loads(_member(archive, "header", _MAX_HEADER).item())
        if header["format"] != FORMAT:
            raise TableFormatError("this is not a pinv table")
        _require(type(header["version"]) is int and header["version"] >= 1, "it has no version")
        if header["version"] > VERSION:
            raise TableFormatError(
                f"the table has format version {header['version']}, newer than this release's "
                f"{VERSION}. Upgrade pinv-sampling."
            )
        accuracy = check_accuracy(**header["options"])
        left, right = (_read_half(archive, side, accuracy.order) for side in _SIDES)
        area = float(_floats(archive, "area", (1,))[0])
    _require(left.ends[-1] <= -right.ends[-1], "its halves overlap")
    reached, log_area = header["reached"], float(header["log_area"])
    _require(area >= 0 and math.isfinite(log_area), "its area is not a number")
    tail_error = None if reached["tail_error"] is None else float(reached["tail_error"])
    counts = int(header["evaluations"]), int(header["calls"])
    return Table(
        left,
        right,
        accuracy,
        log_area,
        area,
        *counts,
        float(reached["u_error"]),
        tail_error,
        zeroed=float(header.get("zeroed", 0)),
    )


def _read_half(archive: zipfile.ZipFile, side: str, order: int) -> Half:
    n = _member(archive, f"{side}_p", 8 * (MAX_INTERVALS + 1)).size - 1
    _require(0 < n <= MAX_INTERVALS, f"the {side} half has {n} intervals")
    shapes = (n + 1,), (n, order + 1), (n, order * (order > POWER_FORM_ORDER)), (n,), (n,)
    arrays = [
        _floats(archive, f"{side}_{a}", shape) for a, shape in zip(_ARRAYS, shapes, strict=True)
    ]
    _require(all(np.isfinite(a).all() for a in arrays), f"the {side} half holds NaN or inf")
    p, coefficients, nodes, ends, errors = arrays
    scale, shape, limit, edge, floor = _floats(archive, f"{side}_tail", (5,)).tolist()
    half = Half(p, coefficients, nodes, ends, errors, Tail(scale, shape, limit), edge, floor)
    starts = coefficients[:, 0]
    _require(
        p[0] > 0 and p[-1] == 0.5 and np.diff(p).min() >= NARROWEST, f"{side}_p is out of order"
    )
    _require(
        (starts <= ends).all() and (ends[:-1] <= starts[1:]).all(), f"{side}_ends is out of order"
    )
    slack = _END_MISMATCH * (ends - starts) + 1e-15 * np.abs(ends) + 64 * NARROWEST
    arrives = np.abs(half.rise(np.ones(1))[:, 0] - (ends - starts)) <= slack
    _require(arrives.all() and not nodes[:, :1].any(), f"{side}_coefficients miss their ends")
    sound = 0 <= scale < math.inf and math.isfinite(shape) and 0 < floor <= 0.5
    _require(sound and edge <= limit <= starts[0], f"{side}_tail is out of range")
    return half
