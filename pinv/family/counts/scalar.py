"""One value of a table of cuts, for kernels and for users' jitted code."""

import math
from typing import NamedTuple

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    Pointer,
    advance,
    floor,
    fma,
    greater,
    lesser,
    scratch,
    select,
    view,
)

from ...kernels.quantities import DENSITY, MASS, chosen
from ...kernels.scalar import cumulative, last_not_above
from . import cuts
from .cuts import LOG_AREA, SHIFT, STENCIL, TINY
from .layout import (
    AXES,
    AXIS_SIZE,
    DEPTH,
    ENDS,
    FACTOR,
    FIRST_TERMS,
    GRID,
    HIGH,
    IS_WHOLE,
    KNOTS,
    LOW,
    MIDDLE,
    ROW,
    ROWS,
    SCALE,
    SECOND_TERMS,
    SPANS,
    STARTS,
)

LINEAR, LOGIT = map(cuts.SCALES.index, (cuts.LINEAR, cuts.LOGIT))
AREA = -1  # a further quantity: the logarithm of the area
_NEAR_TIE = 1e-12  # in the logit; nearer than this, the probabilities themselves are compared
_ROUNDING_NEAR_ONE = 4e-16
_SECANT_TURNS = 12  # after those, the bracket is halved
_ROOM = 2 * STENCIL  # for a stencil's nodes and its divided differences


class Member(NamedTuple):
    """A box, and a point of [-1, 1]² in it."""

    box: Pointer
    s: float
    r: float


class Goal(NamedTuple):
    """`cdf >= u`, or `sf <= u` if `upper`; and about the same for a cut."""

    u: float
    upper: bool
    logit: float
    slack: float
    depth: float


@inlined
def _takes(axis: Pointer, value: float) -> bool:
    is_broken = view(axis, np.int64)[IS_WHOLE] != 0 and floor(value) != value
    return axis[LOW] <= value <= axis[HIGH] and not is_broken


@jitted
def _place(table: Pointer, axis: Pointer, value: float) -> tuple[int, float]:
    """A parameter's span, or -1; and its coordinate."""
    fields = view(axis, np.int64)
    if not _takes(axis, value):
        return -1, 0.0
    span = last_not_above(advance(table, fields[STARTS]), fields[SPANS], value)
    if fields[SCALE] == LINEAR:
        return span, value
    above = greater(1 - value, TINY) if fields[SCALE] == LOGIT else 1.0
    return span, math.log(greater(value, TINY) / above)


@inlined
def _member(table: Pointer, a: float, b: float) -> Member:
    """Its s is NaN if the family does not take these parameters."""
    header = view(table, np.int64)
    first, v = _place(table, advance(table, AXES), a)
    second, w = _place(table, advance(table, AXES + AXIS_SIZE), b)
    if first < 0 or second < 0:
        return Member(table, math.nan, math.nan)
    box = advance(table, header[GRID + first * header[AXES + AXIS_SIZE + SPANS] + second])
    return Member(box, (v - box[MIDDLE]) * box[FACTOR], (w - box[MIDDLE + 1]) * box[FACTOR + 1])


@jitted
def _polynomial(at: Member, knot: int) -> float:
    """A knot's cut; or the shift or the area, which count from the end."""
    fields = view(at.box, np.int64)
    row = fields[ROW]
    count = fields[FIRST_TERMS] * fields[SECOND_TERMS]
    term = advance(at.box, ROWS + (1 + count) * row + knot + select(knot < 0, row, 1))
    total = 0.0
    for _ in range(fields[SECOND_TERMS]):
        inner = 0.0
        for _ in range(fields[FIRST_TERMS]):
            inner = fma(inner, at.s, term[0])
            term = advance(term, -row)
        total = fma(total, at.r, inner)
    return total


@jitted
def _stencil(at: Member, knot: int, room: Pointer) -> None:
    """Newton's form of the cut in the gap after this knot, which runs from 0 to 1."""
    knots = advance(at.box, ROWS + 1)
    first = greater(lesser(knot + 1 - STENCIL // 2, view(at.box, np.int64)[KNOTS] - STENCIL), 0)
    unit = 1 / (knots[knot + 1] - knots[knot])
    differences = advance(room, STENCIL)
    for i in range(STENCIL):
        room[i] = (knots[first + i] - knots[knot]) * unit
        differences[i] = _polynomial(at, first + i)
    for order in range(1, STENCIL):
        for i in range(STENCIL - 1, order - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (room[i] - room[i - order])


@inlined
def _in_gap(room: Pointer, x: float, before: float) -> tuple[float, float]:
    """The cut at x, and its mean slope since `before`, with no loss of digits."""
    value = room[_ROOM - 1]
    slope = 0.0
    for i in range(STENCIL - 2, -1, -1):
        slope = fma(slope, before - room[i], value)
        value = fma(value, x - room[i], room[STENCIL + i])
    return value, slope


@jitted
def _cut(at: Member, k: float) -> tuple[float, float]:
    """The cut at a whole number; and its rise since the one before if both lie in a gap, or NaN."""
    knots = advance(at.box, ROWS + 1)
    count = view(at.box, np.int64)[KNOTS]
    y = k - _polynomial(at, SHIFT)
    if not knots[0] <= y <= knots[count - 1]:
        return select(y < knots[0], -math.inf, math.inf), math.nan
    knot = last_not_above(knots, count, y)
    is_on_knot = knots[knot] == y
    if is_on_knot and (knot == 0 or knots[knot - 1] == y - 1):
        return _polynomial(at, knot), math.nan
    start = knot - is_on_knot
    gap = knots[start + 1] - knots[start]
    room = scratch(np.float64, _ROOM)
    _stencil(at, start, room)
    value, slope = _in_gap(room, (y - knots[start]) / gap, (y - knots[start] - 1) / gap)
    rise = slope / gap if y - knots[start] >= 1 and gap > 1 else math.nan
    return _polynomial(at, knot) if is_on_knot else value, rise


@jitted
def _signed(cut: float, depth: float) -> float:
    p = 1 / (1 + math.exp(abs(cut))) if abs(cut) <= depth else 0.0
    return select(cut > 0, -p, p)


@jitted
def _mass(at: Member, k: float, depth: float) -> float:
    cut, rise = _cut(at, k)
    before = cut - rise if rise == rise else _cut(at, k - 1)[0]
    if cut < -depth or before > depth:
        return 0.0
    rise = select(rise == rise, rise, cut - before)
    share = 1.0 if before < -depth or cut > depth else greater(-math.expm1(-rise), 0.0)
    return share * cumulative(_signed(cut, depth), False) * cumulative(_signed(before, depth), True)


@jitted
def function_of_x(table: Pointer, x: float, quantity: int, a: float, b: float) -> float:
    """Any quantity, or AREA. NaN for parameters that the family does not take."""
    at = _member(table, a, b)
    if at.s != at.s or x != x:
        return math.nan
    if quantity == AREA:
        return _polynomial(at, LOG_AREA)
    if quantity < DENSITY:
        return chosen(quantity, _signed(_cut(at, floor(x))[0], table[DEPTH]), 0.0)
    mass = _mass(at, x, table[DEPTH]) if floor(x) == x else 0.0
    return math.inf if quantity != MASS and mass > 0 else mass


@jitted
def _reaches(goal: Goal, cut: float) -> bool:
    if abs(cut - goal.logit) > goal.slack and abs(cut) <= goal.depth:
        return cut > goal.logit
    found = cumulative(_signed(cut, goal.depth), goal.upper)
    return found <= goal.u if goal.upper else found >= goal.u


@inlined
def _least_in_gap(at: Member, goal: Goal, knot: int, shift: float) -> float:
    """The answer lies after this knot, and not after the next."""
    knots = advance(at.box, ROWS + 1 + knot)
    low = floor(knots[0] + shift)
    high = -floor(-knots[1] - shift)
    if high - low <= 1:
        return high
    room = scratch(np.float64, _ROOM)
    _stencil(at, knot, room)
    gap = knots[1] - knots[0]
    x = 0.5
    cut, slope = _in_gap(room, x, x)
    turn = 0
    while True:  # each turn narrows the bracket, and the later ones halve it
        k = floor((x + (goal.logit - cut) / slope) * gap + knots[0] + shift)
        k = lesser(greater(k, low + 1), high - 1)
        if turn >= _SECANT_TURNS or not low < k < high:
            k = floor(low / 2 + high / 2)
            if not low < k < high:
                return high
        x = (k - shift - knots[0]) / gap
        cut, slope = _in_gap(room, x, x)
        is_reached = _reaches(goal, cut)
        low = select(is_reached, low, k)
        high = select(is_reached, k, high)
        turn += 1


@jitted
def least(table: Pointer, u: float, upper: bool, a: float, b: float) -> float:
    """The least k with `cdf >= u`, or with `sf <= u` if `upper`. NaN for a bad argument."""
    at = _member(table, a, b)
    if at.s != at.s or not 0 <= u <= 1:
        return math.nan
    if u == 0 or u == 1:
        end = advance(at.box, ENDS + 3 * ((u == 0) == upper))
        return end[0] + end[1] * a + end[2] * b
    logit = math.log(u / (1 - u))
    slack = _NEAR_TIE + _ROUNDING_NEAR_ONE / (1 - u)
    goal = Goal(u, upper, select(upper, -logit, logit), slack, table[DEPTH])
    knots = advance(at.box, ROWS + 1)
    count = view(at.box, np.int64)[KNOTS]
    first = 0
    stop = count
    while first < stop:
        middle = first + stop >> 1
        is_reached = _reaches(goal, _polynomial(at, middle))
        first = select(is_reached, first, middle + 1)
        stop = select(is_reached, middle, stop)
    shift = _polynomial(at, SHIFT)
    if first == 0:
        return 0.0 - floor(-knots[0] - shift)
    if first == count:
        return floor(knots[count - 1] + shift) + 1
    return _least_in_gap(at, goal, first - 1, shift) + 0.0
