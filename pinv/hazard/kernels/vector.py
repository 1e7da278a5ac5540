"""Eight times at once, from the running sums. The scalar twin mends the lanes that come out NaN.

A running sum is rounded, so it serves only an integral that is not too small a share of it.
"""

import math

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
    BELOW,
    BEND,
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

_NEWTON_STEPS = 3  # of which the last must show convergence
_CONVERGED = 3e-8  # of z: the next step would be below rounding


@inlined
def _depths(signed: Vector) -> Vector:
    p = magnitude(signed)
    survival = select(signed < 0.0, p, 1.0 - p)
    correction = select(signed < 0.0, 0.0, (1.0 - survival) - p)
    return select(p > TINY, 0.0 - log_of_sum(survival, correction), math.nan)


@inlined
def _polynomial(table: Pointer, rows: Pointer, z: Vector) -> tuple[Vector, Vector]:
    """A piece's integral up to z, and its slope."""
    terms = load_columns(table, None, rows)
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
def _goals(
    table: Pointer, integrals: Pointer, starts: Pointer, laps: Pointer, goals: Pointer, count: int
) -> None:
    """The whole periods before each event, and the running sum that it reaches in the next."""
    phases = scratch(np.float64, BLOCK)
    rows = scratch(np.uint32, BLOCK)
    period = table[PERIOD]
    total = table[TOTAL]
    per_period = 1 / period if period else 0.0
    per_total = 1 / total if period else 0.0
    for i in range(0, count, LANES):
        start = clamp(load(starts, i), table[LOW], table[HIGH])
        whole = floor(start * per_period)
        store(laps, i, whole)
        store(phases, i, fma(whole, -period, start))
    _find_rows(table, BY_TIME, phases, rows, count)
    for i in range(0, count, LANES):
        left, right, width, below, _ = _measures(table, advance(rows, i))
        phase = load(phases, i)
        integral = load(integrals, i)
        goal = below + _polynomial(table, advance(rows, i), (phase - left) / width)[0] + integral
        is_sound = (goal * table[LEAST_SHARE] < integral) & (left <= phase) & (phase <= right)
        whole = floor(goal * per_total)
        store(laps, i, load(laps, i) + whole)
        store(goals, i, select(is_sound, fma(whole, -total, goal), math.nan))


@inlined
def _solve(
    table: Pointer, goals: Pointer, starts: Pointer, laps: Pointer, out: Pointer, count: int
) -> None:
    """Each of Newton's steps is a pass of its own, so that no lane waits for its last step."""
    rests = scratch(np.float64, BLOCK)
    shares = scratch(np.float64, BLOCK)
    steps = scratch(np.float64, BLOCK)
    rows = scratch(np.uint32, BLOCK)
    _find_rows(table, BY_SUM, goals, rows, count)
    for i in range(count):
        row = advance(table, rows[i])
        rests[i] = rest = goals[i] - row[BELOW]
        steps[i] = fma(rest, row[BEND], row[0])
    for i in range(0, count, LANES):
        store(shares, i, load(rests, i) / load(steps, i))  # true to both ends and the first slope
    for _ in range(_NEWTON_STEPS):
        for i in range(0, count, LANES):
            value, slope = _polynomial(table, advance(rows, i), load(shares, i))
            store(steps, i, (value - load(rests, i)) / slope)
            store(shares, i, load(shares, i) - load(steps, i))

    is_endless = view(table, np.int64)[IS_CERTAIN] > 0 or table[PERIOD] > 0
    never = math.inf if is_endless else table[TOTAL] + table[BEYOND]
    for i in range(0, count, LANES):
        left, right, width, _below, mass = _measures(table, advance(rows, i))
        z = load(shares, i)
        t = fma(load(laps, i), table[PERIOD], clamp(fma(z, width, left), left, right))
        t = select(t < load(starts, i), load(starts, i), t)
        is_found = (magnitude(load(steps, i)) <= z * _CONVERGED) & (load(rests, i) < mass)
        otherwise = select(load(goals, i) > never, math.inf, math.nan)
        store(out, i, select(is_found & (t <= table[HIGH]), t, otherwise))


@kernel
def times(
    layout: Floats, given: Floats, are_depths: bool, starts: Floats, risks: Floats, out: Floats
) -> int:
    """The times at signed probabilities, or at depths. Returns how many of them are unknown."""
    table = address(layout)
    integrals = scratch(np.float64, BLOCK)
    laps = scratch(np.float64, BLOCK)
    goals = scratch(np.float64, BLOCK)
    unknown = 0
    for first in range(0, out.size, BLOCK):
        count = lesser(BLOCK, out.size - first)
        in_lanes = count - count % LANES
        for i in range(0, in_lanes, LANES):
            values = load(address(given), first + i)
            depths = values if are_depths else _depths(values)
            store(integrals, i, depths / load(address(risks), first + i))
        own_starts = advance(address(starts), first)
        _goals(table, integrals, own_starts, laps, goals, in_lanes)
        _solve(table, goals, own_starts, laps, advance(address(out), first), in_lanes)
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
