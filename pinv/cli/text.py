"""Draws as text. `orjson` is far quicker, but has no build for free-threaded Python."""

import re
from decimal import Decimal
from typing import Any

import numpy as np

from robust_uniform.outputs import Output

orjson: Any
try:
    import orjson
except ImportError:
    orjson = None

# The powers of ten that are written with no exponent, by the size of a float in bytes.
_IN_FULL = {8: range(-5, 16), 4: range(-6, 13)}
_AS_REPR = 1e-4, 1e12  # between these sizes, `repr` writes either kind so
_UNSIGNED_EXPONENT = re.compile(rb"e(?=\d)")  # as older releases of orjson write it


def as_text(draws: Output) -> bytes:
    """One draw a line, in the shortest text that gives it back; the same with orjson or without."""
    least = draws.min()
    if orjson is None or not least > -np.inf:  # JSON has one word for NaN, inf and -inf
        return _by_python(draws)
    text = orjson.dumps(draws, option=orjson.OPT_SERIALIZE_NUMPY)
    if max(-float(least), float(draws.max())) >= _AS_REPR[1]:
        text = text.replace(b"null", b"inf")
        text = text if b"+" in text else _UNSIGNED_EXPONENT.sub(b"e+", text)
    if draws.ndim == 2:
        return text[2:-2].replace(b"],[", b"\n") + b"\n"
    return text[1:-1].replace(b",", b"\n") + b"\n"


def _by_python(draws: Output) -> bytes:
    values = draws.reshape(-1)
    is_single = values.dtype == np.float32
    numbers = map(float, values.astype(str).tolist()) if is_single else values.tolist()
    words = list(map(repr, numbers))
    if values.dtype.kind == "f":
        sizes = np.abs(values)
        is_unusual = (sizes <= _AS_REPR[0]) | (sizes >= _AS_REPR[1])
        for place in np.flatnonzero(is_unusual & (sizes > 0) & (sizes < np.inf)).tolist():
            words[place] = _spelt(Decimal(words[place]), _IN_FULL[values.itemsize])
    if draws.ndim == 2:
        width = draws.shape[1]
        words = [",".join(words[start : start + width]) for start in range(0, len(words), width)]
    return "\n".join(words).encode() + b"\n"


def _spelt(number: Decimal, in_full: range) -> str:
    if number.adjusted() in in_full:
        return f"{number:f}"
    return f"{number.normalize():e}"
