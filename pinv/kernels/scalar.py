"""One value at a time. `quantile` is the vector kernel's plain twin, and mends its rare lanes."""

import math
from typing import Any

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    Pointer,
    advance,
    bits_of,
    fma,
    greater,
    lesser,
    select,
    view,
)

from ..table.arrays import POWER_FORM_ORDER
from .layout import (
    C0,
    CENTER,
    EDGE,
    FIRST_CELL,
    GUIDE,
    INVERSE_WIDTH,
    LIMIT,
    ORDER,
    PLANE,
    RANGES,
    ROW,
    SCALE,
    SHAPE,
    SHIFT,
    START,
    TAIL_ROW,
    range_of,
)

# A lane goes to the scalar twin if t is not below this: the guide missed its interval, or it lies
# so near the interval's end that rounding might carry it over.
INSIDE = 1 - 2.0**-30
_LARGEST = float(np.finfo(float).max)
TOO_SMALL = 1e-200  # a tangent's shape below this is zero: an exponential


@inlined
def signed_probability(u: float, upper: bool) -> float:
    """The signed tail probability for `ppf(u)`, or `isf(u)` if `upper`. NaN outside [0, 1]."""
    if not 0 <= u <= 1:
        return math.nan
    p = lesser(abs(u), 1 - u)  # above 1/2 this difference is exact
    return select((u > 0.5) != upper, -p, p)


@inlined
def cumulative(signed: float, upper: bool) -> float:
    """The inverse of `signed_probability`."""
    return select((bits_of(signed) < 0) == upper, abs(signed), 1 - abs(signed))


@inlined
def log_cumulative(signed: float, upper: bool) -> float:
    """Its logarithm, with all the digits near 1 too."""
    return math.log(abs(signed)) if (bits_of(signed) < 0) == upper else math.log1p(-abs(signed))


@inlined
def last_not_above(values: Any, count: int, value: float) -> int:
    """Its place among the first `count` of these sorted values, or else 0. It takes no branch."""
    at = 0
    while count > 1:
        at = select(values[at + (count >> 1)] <= value, at + (count >> 1), at)
        count -= count >> 1
    return at


@inlined
def mean_slope(c1: Any, c2: Any, c3: Any, c4: Any, c5: Any, t: Any) -> Any:
    """c1 + c2 t + ... + c5 t**4, for a row or for lanes. Estrin's scheme has the shortest chain."""
    return fma(fma(c5, t * t, fma(c4, t, c3)), t * t, fma(c2, t, c1))


@inlined
def on_row(c: Pointer, t: float) -> float:
    """A row's polynomial, up to order 5."""
    return fma(mean_slope(c[1], c[2], c[3], c[4], c[5], t), t, c[0])


@inlined
def mean_and_slope(table: Pointer, row: int, t: float) -> tuple[float, float]:
    """(x - c0) / t and dx/dt on an interval of any order."""
    header = view(table, np.int64)
    s = t - CENTER if header[ORDER] > POWER_FORM_ORDER else t
    mean, change, slot = 0.0, 0.0, C0 + header[ORDER]
    while slot > C0:
        c = table[row + (slot >> 3) * header[PLANE] + (slot & 7)]
        change, mean, slot = fma(change, s, mean), fma(mean, s, c), slot - 1
    return mean, fma(change, t, mean)


@inlined
def lands_on_limit(scale: float, shape: float, room: float) -> bool:
    """Whether a tail is the power law that ends just at its limit."""
    return shape == -scale / room and shape < 0


@jitted
def _tail_quantile(table: Pointer, side: int, p: float) -> float:
    header = view(table, np.int64)
    if p == 0:
        return table[EDGE + side]
    row = header[TAIL_ROW + side] + ROW
    first = table[header[RANGES] + (row >> 2)]
    scale, shape, limit = table[SCALE + side], table[SHAPE + side], table[LIMIT + side]
    depth = math.log(table[row + START]) - math.log(p)
    if shape * depth < -1 and lands_on_limit(scale, shape, first - limit):
        return limit + (first - limit) * math.exp(shape * depth)
    if abs(shape) > TOO_SMALL:
        depth = lesser(math.expm1(shape * depth) / shape, _LARGEST)
    return greater(first - scale * depth, greater(limit, -_LARGEST))


@jitted
def quantile(table: Pointer, signed: float) -> float:
    """x at a signed tail probability, which is NaN or at most 1/2 in size."""
    header, p = view(table, np.int64), abs(signed)
    if not p <= 0.5:
        return math.nan
    side = bits_of(signed) >> 63 & 1
    sign = 1.0 - 2 * side
    cell = greater((bits_of(p) >> header[SHIFT]) - header[FIRST_CELL], 0)
    guide = advance(view(advance(table, header[GUIDE]), np.uint32), 2 * cell + side)
    row: Any = np.int64(guide[0])
    last = np.int64(guide[2])
    while table[row + ROW + START] <= p:
        middle = row + ((last - row + ROW) >> 4 << 3)
        if table[middle + START] <= p:
            row = middle
        else:
            last = middle - ROW
    if row == header[TAIL_ROW + side]:
        return sign * _tail_quantile(table, side, p) + 0.0
    t = (p - table[row + START]) * table[row + INVERSE_WIDTH]
    if header[ORDER] <= POWER_FORM_ORDER:
        y = sign * on_row(advance(table, row + C0), t)
    else:
        y = sign * fma(mean_and_slope(table, row, t)[0], t, table[row + C0])
    low, high = range_of(table, header[RANGES], row)
    return sign * (high if p == 0.5 else lesser(greater(y, low), high)) + 0.0
