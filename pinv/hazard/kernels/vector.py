"""Eight times at once, from the running sums. The scalar twin mends the lanes that come out NaN.

A running sum is rounded, so it serves only an integral that is not too small a share of it.
"""

import math
from typing import Any

import numpy as np

from robust_uniform.simd.elementary import log_of_sum
from robust_uniform.simd.jit import inlined, kernel
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    Vector,
    address,
    advance,
    clamp,
    floor,
    fma,
    lesser,
    load,
    load_columns,
    magnitude,
    scratch,
    select,
    store,
    view,
)
from robust_uniform.stream import BLOCK

from ...tools.floats import TINY, Floats
from ..pieces import TERMS
from .layout import (
    BEYOND,
    BY_SUM,
    BY_TIME,
    HEADER,
    HIGH,
    IS_CERTAIN,
    LEAST_SHARE,
    LOW,
    PERIOD,
    ROW,
    TOTAL,
)
from .scalar import depth_at, find, time_at_depth, value_at

_NEWTON_STEPS = 2  # before the one that must show convergence
_CONVERGED = 3e-8  # of z: the next step would be below rounding


@inlined
def _depths(signed: Vector) -> Vector:
    p = magnitude(signed)
    survival = select(signed < 0.0, p, 1.0 - p)
    correction = select(signed < 0.0, 0.0, (1.0 - survival) - p)
    return select(p > TINY, 0.0 - log_of_sum(survival, correction), math.nan)


@inlined
def _polynomial(terms: Any, z: Vector) -> tuple[Vector, Vector]:
    """A piece's integral up to z, and its slope."""
    value = terms[TERMS - 1]
    slope = value
    for k in range(1, TERMS):
        value = fma(value, z, terms[TERMS - 1 - k])
        slope = fma(slope, z, value)
    return value * z, slope


@inlined
def _measures(table: Pointer, rows: Pointer) -> tuple[Vector, ...]:
    """The second half of eight rows."""
    left, right, width, below, mass, _, _, _ = load_columns(advance(table, TERMS), None, rows)
    return left, right, width, below, mass


@inlined
def _find_rows(table: Pointer, index: int, values: Pointer, rows: Pointer, count: int) -> None:
    for i in range(count):
        rows[i] = HEADER + ROW * find(table, index, values[i])


@inlined
def _block(table: Pointer, integrals: Pointer, starts: Pointer, out: Pointer, count: int) -> None:
    """The times at which these integrals are reached. `count` is a multiple of LANES."""
    knots = scratch(np.float64, BLOCK)  # the phase of each start, and then the sum to reach
    laps = scratch(np.float64, BLOCK)
    rows = scratch(np.uint32, BLOCK)
    period = table[PERIOD]
    total = table[TOTAL]
    per_period = 1 / period if period else 0.0
    per_total = 1 / total if period else 0.0
    never = math.nan if view(table, np.int64)[IS_CERTAIN] or period else total + table[BEYOND]

    for i in range(0, count, LANES):
        start = clamp(load(starts, i), table[LOW], table[HIGH])
        whole = floor(start * per_period)
        store(laps, i, whole)
        store(knots, i, fma(whole, -period, start))
    _find_rows(table, BY_TIME, knots, rows, count)

    for i in range(0, count, LANES):
        terms = load_columns(table, None, advance(rows, i))
        left, right, width, below, mass = _measures(table, advance(rows, i))
        phase = load(knots, i)
        integral = load(integrals, i)
        goal = below + _polynomial(terms, (phase - left) / width)[0] + integral
        is_sound = (goal * table[LEAST_SHARE] < integral) & (left <= phase) & (phase <= right)
        whole = floor(goal * per_total)
        store(laps, i, load(laps, i) + whole)
        store(knots, i, select(is_sound, fma(whole, -total, goal), math.nan))
    _find_rows(table, BY_SUM, knots, rows, count)

    for i in range(0, count, LANES):
        terms = load_columns(table, None, advance(rows, i))
        left, right, width, below, mass = _measures(table, advance(rows, i))
        goal = load(knots, i)
        rest = goal - below
        z = rest / fma(rest / mass, mass - terms[0], terms[0])  # with the first slope and both ends
        for _ in range(_NEWTON_STEPS):
            value, slope = _polynomial(terms, z)
            z = z - (value - rest) / slope
        value, slope = _polynomial(terms, z)
        step = (value - rest) / slope
        t = fma(load(laps, i), period, clamp(fma(z - step, width, left), left, right))
        start = load(starts, i)
        t = select(t < start, start, t)
        is_found = (magnitude(step) <= z * _CONVERGED) & (rest < mass) & (t <= table[HIGH])
        store(out, i, select(is_found, t, select(goal > never, math.inf, math.nan)))


@kernel
def times(
    layout: Floats, given: Floats, are_depths: bool, starts: Floats, risks: Floats, out: Floats
) -> int:
    """The times at signed probabilities, or at depths. Returns how many of them are unknown."""
    table = address(layout)
    integrals = scratch(np.float64, BLOCK)
    unknown = 0
    for first in range(0, out.size, BLOCK):
        count = lesser(BLOCK, out.size - first)
        in_lanes = count - count % LANES
        for i in range(0, in_lanes, LANES):
            values = load(address(given), first + i)
            depths = values if are_depths else _depths(values)
            store(integrals, i, depths / load(address(risks), first + i))
        own_starts = advance(address(starts), first)
        _block(table, integrals, own_starts, advance(address(out), first), in_lanes)
        for i in range(first, first + count):
            if i >= first + in_lanes or math.isnan(out[i]):
                depth = given[i] if are_depths else depth_at(given[i])
                out[i] = time_at_depth(table, depth, starts[i], risks[i])
                unknown += math.isnan(out[i]) and depth == depth
    return unknown


@kernel
def values(
    layout: Floats, t: Floats, quantity: int, starts: Floats, risks: Floats, out: Floats
) -> int:
    """One quantity at each time, likewise."""
    unknown = 0
    for i in range(out.size):
        out[i] = value_at(address(layout), t[i], quantity, starts[i], risks[i])
        unknown += math.isnan(out[i]) and t[i] == t[i]
    return unknown
