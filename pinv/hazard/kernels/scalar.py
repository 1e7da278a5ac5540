"""One value at a time, from sums of positive terms alone.

An *integral* is that of the rate from the start on. Times the risk it is the *depth*, which is
-log(survival). NaN stands for a bad argument, or an answer that lies where the function failed.
"""

import math

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    Pointer,
    advance,
    bits_of,
    clamp,
    floor,
    fma,
    greater,
    lesser,
    select,
    view,
)

from ...kernels.quantities import CDF, DENSITY, SF, SIGNED
from ...kernels.roots import TURNS, next_trial
from ...kernels.scalar import last_not_above
from ...tools.floats import EPSILON, LARGEST
from ..pieces import MAX_TOTAL, TERMS
from .layout import (
    BEYOND,
    BY_TIME,
    COUNT,
    DEPTH,
    HEADER,
    HIGH,
    IS_CERTAIN,
    LEAVES,
    LEFT,
    LOW,
    MANTISSA_BITS,
    OCTAVES,
    PERIOD,
    RIGHT,
    ROW,
    SHIFT_BITS,
    TOLERANCE,
    TOTAL,
    TREE,
    WIDTH,
)

# Further quantities, which keep their digits where the survival function underflows.
LOG_CDF, LOG_SF, LOG_DENSITY = -1, -2, -3

_ALL_BUT_SIGN = (1 << 63) - 1
_MANTISSA = (1 << MANTISSA_BITS) - 1
_SHIFT = (1 << SHIFT_BITS) - 1
_CONVERGED = 1e-9  # of the distance: the next step would be below rounding
_OVERSHOOT = 1.001  # rounding may put a root just past its piece
_MEDIAN_DEPTH = math.log(2)
_NEAR_OVERFLOW = 1e-20 * MAX_TOTAL


@inlined
def find(table: Pointer, index: int, value: float) -> int:
    """The last piece whose knot in that index is not above the value, or else the first."""
    start = advance(table, view(table, np.int64)[index])
    words = view(start, np.int64)
    knots = advance(start, words[0])
    key = bits_of(value) ^ (bits_of(value) >> 63 & _ALL_BUT_SIGN)
    entry = words[1 + OCTAVES // 2 + (key >> MANTISSA_BITS)]
    cell = (entry >> SHIFT_BITS) + ((key & _MANTISSA) >> (entry & _SHIFT))
    piece = words[cell]
    piece += knots[piece + 1] <= value
    if knots[piece + 1] <= value:
        piece += last_not_above(advance(knots, piece), words[cell + 1] - piece + 1, value)
    return piece


@inlined
def _row(table: Pointer, piece: int) -> Pointer:
    return advance(table, HEADER + piece * ROW)


@inlined
def _slope(row: Pointer, a: float, b: float) -> float:
    """The mean slope of a piece's integral between two shares of its width, with no difference."""
    quotient = slope = 0.0
    for k in range(TERMS):
        quotient = fma(quotient, a, row[TERMS - 1 - k])
        slope = fma(slope, b, quotient)
    return slope


@inlined
def _within(row: Pointer, first: float, last: float) -> float:
    """The integral between two times of one piece."""
    a = (first - row[LEFT]) / row[WIDTH]
    b = (last - row[LEFT]) / row[WIDTH]
    return (last - first) / row[WIDTH] * _slope(row, a, b)


@jitted
def _distance(row: Pointer, first: float, integral: float) -> float:
    """How long after `first` the piece reaches this integral."""
    a = (first - row[LEFT]) / row[WIDTH]
    room = (row[RIGHT] - first) / row[WIDTH]
    below = 0.0
    above = _OVERSHOOT * room
    d = lesser(room, integral / _slope(row, a, a))
    for turn in range(TURNS):
        excess = fma(d, _slope(row, a, a + d), -integral)
        step = excess / _slope(row, a + d, a + d)
        if abs(step) <= _CONVERGED * d:
            return (d - step) * row[WIDTH]
        below = select(excess < 0, d, below)
        above = select(excess < 0, above, d)
        d = next_trial(turn, d - step, below, above)
    return d * row[WIDTH]  # the bracket has closed


@jitted
def _walk(table: Pointer, piece: int, integral: float) -> tuple[int, float]:
    """From a piece's left edge: the piece where the integral is reached, and what is left of it."""
    header = view(table, np.int64)
    tree = advance(table, header[TREE])
    node = header[LEAVES] + piece
    while tree[node] <= integral:
        integral -= tree[node]
        node += 1
        if not node & (node - 1):
            return header[COUNT], integral
        while not node & 1:
            node >>= 1
    while node < header[LEAVES]:
        node *= 2
        if tree[node] <= integral and tree[node + 1] > 0:
            integral -= tree[node]
            node += 1
    return node - header[LEAVES], integral


@jitted
def _sum(table: Pointer, first: int, stop: int) -> float:
    """The integral over these whole pieces."""
    header = view(table, np.int64)
    tree = advance(table, header[TREE])
    first += header[LEAVES]
    stop += header[LEAVES]
    total = 0.0
    while first < stop:
        total += select(first & 1 == 1, tree[first], 0.0)
        total += select(stop & 1 == 1, tree[stop - 1], 0.0)
        first = (first + 1) >> 1
        stop >>= 1
    return total


@jitted
def _place(table: Pointer, t: float) -> tuple[float, float, int]:
    """The whole periods before a finite time, the time within its period, and its piece."""
    laps = 0.0
    period = table[PERIOD]
    if period:
        laps = clamp(floor(t / period), -LARGEST, LARGEST)
        laps -= fma(-laps, period, t) < 0
        t = clamp(fma(-laps, period, t), 0.0, period)
    return laps, t, find(table, BY_TIME, t)


@inlined
def _past_the_end(table: Pointer, integral: float) -> float:
    return math.nan if integral <= table[BEYOND] and table[BEYOND] else math.inf


@inlined
def _time_of(table: Pointer, start: float, integral: float) -> float:
    """When the integral from the start is reached."""
    header = view(table, np.int64)
    start = greater(start, table[LOW])
    if start >= table[HIGH]:
        return math.inf if start == math.inf else _past_the_end(table, integral)
    if integral == math.inf and not header[IS_CERTAIN]:
        return math.inf
    laps, phase, piece = _place(table, start)
    row = _row(table, piece)
    own = _within(row, phase, row[RIGHT])
    if integral < own:
        t = start + _distance(row, phase, integral)
    else:
        piece, rest = _walk(table, piece + 1, integral - own)
        if piece == header[COUNT]:
            if not table[PERIOD]:
                return table[HIGH] if header[IS_CERTAIN] else _past_the_end(table, rest)
            whole = floor(rest / table[TOTAL])
            rest = clamp(fma(-whole, table[TOTAL], rest), 0.0, table[TOTAL] * (1 - EPSILON))
            piece, rest = _walk(table, 0 * piece, rest)
            laps += whole + 1
        row = _row(table, piece)
        t = fma(laps, table[PERIOD], row[LEFT] + _distance(row, row[LEFT], rest))
    t = greater(lesser(t, fma(laps, table[PERIOD], row[RIGHT])), start)
    return t if t <= table[HIGH] else math.inf


@jitted
def time_at_depth(table: Pointer, depth: float, start: float, risk: float) -> float:
    """When the survival function falls to exp(-depth)."""
    if not (depth >= 0 and risk >= 0 and start == start):
        return math.nan
    return _time_of(table, start, depth / lesser(risk, LARGEST)) if risk else math.inf


@inlined
def depth_at(signed: float) -> float:
    """For a signed tail probability."""
    return -math.log(-signed) if bits_of(signed) < 0 else -math.log1p(-signed)


@inlined
def _integral(table: Pointer, start: float, t: float) -> tuple[float, float]:
    """The integral from the start to t, and the rate at t, as far as the pieces go."""
    first = greater(start, table[LOW])
    last = lesser(t, table[HIGH])
    if last < first or first == math.inf:
        return 0.0, 0.0
    if last == math.inf:
        return math.inf, 0.0
    laps_before, phase_before, before = _place(table, first)
    laps, phase, piece = _place(table, last)
    row = _row(table, piece)
    share = (phase - row[LEFT]) / row[WIDTH]
    rate = _slope(row, share, share) / row[WIDTH] if last == t else 0.0
    if piece == before and laps == laps_before:
        return _within(row, phase_before, greater(phase, phase_before)), rate
    row_before = _row(table, before)
    ends = _within(row_before, phase_before, row_before[RIGHT]) + _within(row, row[LEFT], phase)
    if laps == laps_before:
        return ends + _sum(table, before + 1, piece), rate
    ends += _sum(table, before + 1, view(table, np.int64)[COUNT]) + _sum(table, 0 * piece, piece)
    return fma(laps - laps_before - 1, table[TOTAL], ends), rate


@inlined
def _past_the_pieces(table: Pointer, t: float, quantity: int, depth: float, risk: float) -> float:
    """The depth at a t where the function failed, from that at the last edge."""
    if risk * table[BEYOND] <= table[TOLERANCE] * depth:
        return depth
    is_exact_enough = quantity >= 0 or t == math.inf or table[TOTAL] > _NEAR_OVERFLOW
    return math.inf if depth > table[DEPTH] and is_exact_enough else math.nan


@jitted
def value_at(table: Pointer, t: float, quantity: int, start: float, risk: float) -> float:
    """One quantity. At infinity it is the limit, but SIGNED counts "never" as a time there."""
    if not (risk >= 0 and start == start and t == t):
        return math.nan
    if quantity == SIGNED and t == math.inf:
        return -0.0
    risk = lesser(risk, LARGEST)
    integral, rate = _integral(table, start, t)
    depth = risk * integral if risk else 0.0
    if risk and t > start:
        if t >= table[HIGH] > start and view(table, np.int64)[IS_CERTAIN]:
            depth = math.inf
        elif t > table[HIGH] and table[BEYOND]:
            depth = _past_the_pieces(table, t, quantity, depth, risk)
    if quantity == LOG_SF:
        return -depth
    if quantity == DENSITY or quantity == LOG_DENSITY:  # noqa: SIM109
        level = math.log(risk) + math.log(rate) - depth
        return math.exp(level) if quantity == DENSITY else level
    if quantity == SF:
        return math.exp(-depth)
    if depth > _MEDIAN_DEPTH and quantity != CDF:
        return -math.exp(-depth) if quantity == SIGNED else math.log1p(-math.exp(-depth))
    below = -math.expm1(-depth)
    return math.log(below) if quantity == LOG_CDF else below
