"""Finding the box of some parameters, and evaluating a polynomial across it.

An axis is packed as its edges, three fields and a guide. The guide is keyed on the bits of the
parameter plus an offset, so it is finer at the low end.
"""

from typing import Any, NamedTuple

import numpy as np

from robust_uniform.simd.elementary import LN2_HIGH, LN2_LOW
from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import (
    Pointer,
    advance,
    bits_of,
    fma,
    from_bits,
    magnitude,
    usually,
    view,
)

from ...tools.floats import Floats
from ..boxes import ORDER

ROW = ORDER + 1  # the terms of a polynomial in one variable
TERMS_OF_TWO = ROW * (ROW + 1) // 2
WHOLE = 2.0**52  # added to a small whole number, it leaves that in the last bits
_OFFSET, _SHIFT, _FIRST_KEY, _GUIDE = range(4)  # after an axis's edges
_KEYS_FOR_SPAN, _MOST_KEYS = 256, 4096  # a key that two spans share costs a wrong branch
_EXPONENT, _HALF_OCTAVE, _WHOLE_BITS = -1 << 52, 1 << 51, 0x433 << 52
# The series of 2 atanh(s) / s - 2 in s**2, as its even and its odd terms. |s| is at most 1/5.
_EVEN, _ODD = (tuple(2 / k for k in range(top, 1, -4)) for top in (19, 21))


def pack_axis(edges: Floats) -> Floats:
    """The edges, then for each key its span; or the complement of the first one's."""
    floats = max((edges[-1] - edges[0]) * 2.0**-40, 4 * np.spacing(abs(edges[0])))
    offset = max(4 * (edges[1] - edges[0]), floats) - edges[0]
    keys = (edges + offset).view(np.int64)
    most = min(_KEYS_FOR_SPAN * (len(edges) - 2) + 1, _MOST_KEYS)
    shift = (int(keys[-1] - keys[0]) // most).bit_length()
    keys = keys >> shift
    every_key = np.arange(keys[0], keys[-1] + 1)
    spans = keys[1:-1].searchsorted(every_key)
    spans = np.where(keys[1:-1].searchsorted(every_key, "right") > spans, ~spans, spans)
    whole = np.concatenate([[shift, keys[0]], spans], dtype=np.int64)
    return np.concatenate([edges, [offset], whole.view(float)])


class Axis(NamedTuple):
    """The boxes' edges along one parameter, and their guide."""

    edges: Pointer
    spans: int
    offset: float
    shift: int
    guide: Pointer


@inlined
def axis_at(edges: Pointer, count: int) -> Axis:
    """A packed axis that has so many edges."""
    fields = view(advance(edges, count), np.int64)
    guide = advance(fields, _GUIDE - fields[_FIRST_KEY])
    return Axis(edges, count - 1, edges[count + _OFFSET], fields[_SHIFT], guide)


@inlined
def span_of(axis: Axis, value: float) -> int:
    """Between which edges a value lies. It must be in range."""
    at = axis.guide[bits_of(value + axis.offset) >> axis.shift]
    if usually(at >= 0):
        return at
    at = ~at
    while axis.edges[at + 1] <= value and at + 1 < axis.spans:
        at += 1
    return at


@inlined
def reduced_ratio(above: Any, below: Any) -> tuple[Any, Any]:
    """k and a small s, for which above / below is 2**k * (1 + s) / (1 - s)."""
    octaves = bits_of(above) - bits_of(below) + _HALF_OCTAVE & _EXPONENT
    near = from_bits(bits_of(above) - octaves)
    k = from_bits((octaves >> 52 & 0xFFF) ^ (0x800 | _WHOLE_BITS)) - (WHOLE + 0x800)
    return k, (near - below) / (near + below)


@inlined
def log_of_reduced(k: Any, s: Any) -> Any:
    square = s * s
    fourth = square * square
    even = fma(fma(fma(fourth, _EVEN[0], _EVEN[1]), fourth, _EVEN[2]), fourth, _EVEN[3])
    odd = fma(fma(fma(fourth, _ODD[0], _ODD[1]), fourth, _ODD[2]), fourth, _ODD[3])
    series = fma(fma(odd, fourth, _ODD[4]), square, fma(even, fourth, _EVEN[4]))
    return fma(k, LN2_HIGH + LN2_LOW, s * fma(series, square, 2.0))


@inlined
def log_ratio(above: Any, below: Any) -> Any:
    """log(above / below) for normal floats above 0, with one division. They may be lanes."""
    k, s = reduced_ratio(above, below)
    return log_of_reduced(k, s)


@inlined
def scaled_value(value: Any, middle: Any, inverse_radius: Any, is_log: int) -> Any:
    """As `boxes.scaled`. They may be lanes."""
    if is_log:
        return log_ratio(magnitude(value), magnitude(middle)) * inverse_radius
    return (value - middle) * inverse_radius


@inlined
def value_at(c: Pointer, s: float, r: float, terms: int) -> float:
    """A polynomial in the scaled parameters."""
    total = 0.0
    k = 0
    for count in range(1, ROW if terms > ROW else 1):
        inner = 0.0
        for i in range(count):
            inner = fma(inner, s, c[k + i])
        total = (total + inner) * r
        k += count
    inner = c[k]
    for i in range(1, ROW):
        inner = fma(inner, s, c[k + i])
    return total + inner
