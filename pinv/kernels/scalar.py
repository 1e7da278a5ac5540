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
    EDGE,
    FIRST_CELL,
    GUARD_ROW,
    GUIDE,
    INVERSE_WIDTH,
    LIMIT,
    NEWTON,
    ORDER,
    RANGES,
    ROW,
    SCALE,
    SHAPE,
    SHIFT,
    START,
    TAIL_ROW,
    range_of,
)

_LARGEST = float(np.finfo(float).max)
_NEWTON_STEPS = 100  # enough for bisection alone
_TOO_SMALL = 1e-200  # a tangent's shape below this is zero: an exponential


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
    return abs(signed) if (bits_of(signed) < 0) == upper else 1 - abs(signed)


@inlined
def _newton_form(table: Pointer, row: int) -> Pointer:
    header = view(table, np.int64)
    return advance(table, header[NEWTON] + (row >> 3) * (2 * header[ORDER] + 1))


@inlined
def horner(c: Pointer, t: float) -> float:
    """A row's polynomial."""
    return fma(fma(fma(fma(fma(c[5], t, c[4]), t, c[3]), t, c[2]), t, c[1]), t, c[0])


@inlined
def _lands_on_limit(scale: float, shape: float, room: float) -> bool:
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
    if shape * depth < -1 and _lands_on_limit(scale, shape, first - limit):
        return limit + (first - limit) * math.exp(shape * depth)
    if abs(shape) > _TOO_SMALL:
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
    order = header[ORDER]
    if order <= POWER_FORM_ORDER:
        y = sign * horner(advance(table, row + C0), t)
    else:
        c = _newton_form(table, row)
        y = c[order]
        for k in range(order - 1, -1, -1):
            y = fma(y, t - c[order + 1 + k], c[k])
    low, high = range_of(table, header[RANGES], row)
    return sign * (high if p == 0.5 else lesser(greater(y, low), high)) + 0.0


@inlined
def _rise_and_slope(table: Pointer, row: int, sign: float, t: float) -> tuple[float, float]:
    """y - c0 and dy/dt on one interval."""
    order, rise, slope = view(table, np.int64)[ORDER], 0.0, 0.0
    if order <= POWER_FORM_ORDER:
        for k in range(POWER_FORM_ORDER, 0, -1):
            rise += table[row + C0 + k]
            slope, rise = fma(slope, t, rise), rise * t
        return sign * rise, sign * slope
    c = _newton_form(table, row)
    for k in range(order, 0, -1):
        rise += c[k]
        slope, rise = fma(slope, t - c[order + k], rise), rise * (t - c[order + k])
    return rise, slope


@jitted
def _tail_probability(table: Pointer, side: int, y: float) -> tuple[float, float]:
    header = view(table, np.int64)
    row = header[TAIL_ROW + side] + ROW
    first = table[header[RANGES] + (row >> 2)]
    scale, shape, limit = table[SCALE + side], table[SHAPE + side], table[LIMIT + side]
    if y < limit or y == -math.inf or scale == 0:
        return 0.0, 0.0
    depth = (first - y) / scale
    stretch = 1 + shape * depth
    if stretch < 0.5 and _lands_on_limit(scale, shape, first - limit):
        stretch = (y - limit) / (first - limit)
        if stretch == 0:  # on the limit itself, where the density may be zero, finite or a pole
            flat = abs(shape + 1) < 1e-6
            return 0.0, table[row + START] / scale * (1.0 if flat else 0.0 ** (-1 / shape - 1))
        depth = math.log(stretch) / shape
    elif abs(shape) > _TOO_SMALL:
        depth = math.log1p(shape * depth) / shape
    if y == limit or not stretch > 0:
        return 0.0, 0.0
    p = table[row + START] * math.exp(-depth)
    return p, p / (scale * stretch) if p > 0 else 0.0


@jitted
def probability(table: Pointer, x: float) -> tuple[float, float]:
    """The signed tail probability and the density at x: the inverse of `quantile`."""
    header = view(table, np.int64)
    if math.isnan(x):
        return math.nan, math.nan
    ranges = header[RANGES]
    side = int(-x <= range_of(table, ranges, header[GUARD_ROW + 1] - ROW)[1])
    sign = 1.0 - 2 * side
    y, row = sign * x, header[TAIL_ROW + side] + ROW
    first_row = row
    if y < table[ranges + (row >> 2)]:
        p, density = _tail_probability(table, side, y)
        return sign * p, density
    count = (header[GUARD_ROW + side] - row) >> 3
    while count > 1:
        middle = row + (count >> 1 << 3)
        low = table[ranges + (middle >> 2)]  # an atom counts as below x, so not on the right
        row = select((low < y) | (low == y) & (side == 0), middle, row)
        count -= count >> 1
    low, high = range_of(table, ranges, row)
    start, end = table[row + START], lesser(table[row + ROW + START], 0.5)
    on_edge = y == table[EDGE + side] and row == first_row
    if y > high:  # in a gap
        return sign * end, 0.0
    if low == high:
        return end if side == 0 else -0.0 if on_edge else -start, math.inf
    t, below, above, slope = (y - low) / (high - low), 0.0, 1.0, 1.0
    for _ in range(_NEWTON_STEPS):
        rise, slope = _rise_and_slope(table, row, sign, t)
        excess = rise - (y - low)
        below, above = select(excess < 0, t, below), select(excess > 0, t, above)
        step = excess / slope if excess else 0.0
        if abs(step) <= 1e-9 * t:  # the next step would be 1e-18
            t -= step
            break
        t = t - step if below < t - step < above else (below + above) / 2
    p = end if y == high else lesser(fma(t, end - start, start), end)
    return sign * (0.0 if on_edge else p), (end - start) / abs(slope)
