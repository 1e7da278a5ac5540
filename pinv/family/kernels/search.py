"""The vector twin of `tiled.probability`, for a table whose boxes have one piece each.

Sketches point to the half and the cell of x, and Newton's method finds t there. The scalar twin
takes over wherever that does not end well inside the cell, so a sketch needs no accuracy.
"""

from typing import Any

import numpy as np

from robust_uniform.simd.elementary import exp_of
from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    Pointer,
    Vector,
    advance,
    bits_of,
    fma,
    lane_numbers,
    lesser,
    load,
    load_columns,
    magnitude,
    mask_of,
    scratch,
    select,
    store,
    view,
)
from robust_uniform.simd.misses import list_noted, note

from ...kernels.quantities import chosen
from ..boxes import ORDER
from . import lots
from .boxes import ROW, log_ratio
from .layout import FIRST_STEP, HAS_BOUNDED, IS_LOGIT, MEDIAN, TERMS
from .lots import (
    ANCHOR,
    BOUND,
    CELL,
    DENSITY,
    FACTOR,
    GIVEN,
    HALF,
    KEY,
    LOT,
    OCTAVE,
    RESULT,
    ROOM,
    ROWS,
    SCALE,
    SHIFT,
    SLOPE,
    R,
    S,
    T,
    Z,
    member_in,
    places_in,
)
from .places import cell_size, half_size
from .tiled import NEAREST, probability

_LAST, _RISING = OCTAVE, KEY  # the search's own uses of two arrays
_MOST_STEPS = 8
_CONVERGED = 1e-11  # a step in t; the slope is that before it
_MARGIN = 1e-5  # in t: cells and halves may overlap by their errors, and the twins must agree


@inlined
def _sketch(row: Any, s: Vector, r: Vector) -> Vector:
    """The terms are those of `layout.SKETCH`."""
    in_s = fma(fma(row[2], s, row[1]), s, row[0])
    return fma(fma(row[5], s, fma(row[4], r, row[3])), r, in_s)


@inlined
def _find_halves(table: Pointer, lot: Pointer, count: int) -> None:
    """RESULT gets the sign of each half's probabilities."""
    halves, size = places_in(lot, HALF), half_size(view(table, np.int64)[TERMS])
    lots.find_boxes(table, lot, count, 0)
    lots.read_halves(table, lot, count)
    lots.scale_shapes(table, lot, count)
    for i in range(0, count, LANES):
        row = load_columns(advance(table, MEDIAN), None, advance(halves, i))
        median = _sketch(row, load(lot, S + i), load(lot, R + i))
        is_upper = load(lot, GIVEN + i) > fma(load(lot, FACTOR + i), median, load(lot, SHIFT + i))
        store(halves, i, select(is_upper, load(halves, i) + size, load(halves, i)))
        store(lot, RESULT + i, select(is_upper, -1.0, 1.0))
    lots.read_halves(table, lot, count)
    lots.place_ends(table, lot, count)


@inlined
def _find_levels(table: Pointer, lot: Pointer, count: int) -> None:
    """Set Z, which is NaN if x has none; and DENSITY to dx / dz."""
    has_bounded = view(table, np.int64)[HAS_BOUNDED]
    for i in range(0, count, LANES):
        x, scale, anchor = load(lot, GIVEN + i), load(lot, SCALE + i), load(lot, ANCHOR + i)
        rate = x - anchor
        growth = rate / (load(lot, FACTOR + i) * scale)
        if has_bounded:
            bound = load(lot, BOUND + i)
            growth = select(bound <= bound, (bound - x) / rate / scale, growth)
            rate = select(bound <= bound, rate * ((bound - x) / (anchor - bound)), rate)
        is_sound = (growth > NEAREST) & (growth < 1 / NEAREST)
        store(lot, Z + i, select(is_sound, log_ratio(growth, 1.0), np.nan))
        store(lot, DENSITY + i, rate)


@inlined
def _find_cells(table: Pointer, lot: Pointer, count: int) -> None:
    """The last cell whose mark is below z, by steps that halve."""
    header, trials = view(table, np.int64), view(advance(lot, T), np.uint64)
    cells, lasts = places_in(lot, CELL), places_in(lot, _LAST)
    for i in range(0, count, LANES):
        row = load_columns(advance(table, ROW), None, advance(places_in(lot, HALF), i))
        _, _, first, last, trend, _, _, _ = row
        store(cells, i, bits_of(first))
        store(lasts, i, bits_of(last))
        store(lot, _RISING + i, trend * load(lot, Z + i))
    step = header[FIRST_STEP]
    while step >= cell_size(header[TERMS]):
        for i in range(0, count, LANES):
            trial = load(cells, i) + step
            store(trials, i, select(trial < load(lasts, i), trial, load(lasts, i)))
        for i in range(0, count, LANES):
            row = load_columns(table, None, advance(trials, i))
            is_below = _sketch(row, load(lot, S + i), load(lot, R + i)) <= load(lot, _RISING + i)
            store(cells, i, select(is_below, load(trials, i), load(cells, i)))
        step >>= 1


@inlined
def _solve(lot: Pointer, count: int) -> None:
    """Set T, which is NaN unless it has converged, and SLOPE. ROWS is transposed by eights."""
    starts = scratch(np.uint64, LANES)
    store(starts, 0, lane_numbers() * ROW)
    for i in range(0, count, LANES):
        c = advance(lot, ROWS + i * ROW)
        columns = load_columns(c, None, starts)
        for k in range(ROW):
            store(c, k * LANES, columns[k])
        rise = load(lot, Z + i) - columns[0]
        store(lot, Z + i, rise)
        bend = columns[2] + columns[3]
        guess = rise / (columns[1] + bend)
        store(lot, T + i, rise / fma(fma(columns[3], guess, columns[2]), guess, columns[1]))
    for turn in range(_MOST_STEPS):
        is_done = True
        for i in range(0, count, LANES):
            c, t = advance(lot, ROWS + i * ROW), load(lot, T + i)
            value = slope = load(c, ORDER * LANES)
            for k in range(ORDER - 1, 0, -1):
                value = fma(value, t, load(c, k * LANES))
                slope = fma(slope, t, value)
            step = fma(value, t, 0.0 - load(lot, Z + i)) / slope
            goes_on = magnitude(step) > _CONVERGED
            is_done &= mask_of(goes_on) == 0
            store(lot, SLOPE + i, slope)
            store(lot, T + i, t - step if turn < _MOST_STEPS - 1 else select(goes_on, np.nan, t))
        if is_done:
            break


@inlined
def _finish(table: Pointer, lot: Pointer, notes: Pointer, count: int) -> None:
    """From t to the signed probability in RESULT, and to DENSITY."""
    is_logit = view(table, np.int64)[IS_LOGIT]
    for i in range(0, count, LANES):
        _, _, _, _, _, _, start, width = load_columns(table, None, advance(places_in(lot, CELL), i))
        t = load(lot, T + i)
        q = fma(t, width, start)
        if is_logit:
            odds = exp_of(q)
            rest = 1.0 / (1.0 + odds)
            q = odds * rest
            width = width * q * rest
        store(lot, RESULT + i, load(lot, RESULT + i) * q)
        store(lot, DENSITY + i, magnitude(width / load(lot, SLOPE + i) / load(lot, DENSITY + i)))
        note(notes, i, mask_of(magnitude(t - 0.5) < 0.5 - _MARGIN) ^ ALL_LANES)


@inlined
def functions_of_x(
    table: Pointer, x: Pointer, parameters: Any, quantity: int, out: Pointer, size: int
) -> None:
    """`parameters` holds four pointers, to values in range."""
    lot, notes, lanes = scratch(np.float64, ROOM), scratch(np.int64, LOT), scratch(np.int64, LOT)
    lots.open_lot(lot)
    for first in range(0, size, LOT):
        given = lesser(LOT, size - first)
        count = lots.take_in(table, lot, x, parameters, first, given)
        _find_halves(table, lot, count)
        _find_levels(table, lot, count)
        _find_cells(table, lot, count)
        lots.combine_rows(table, lot, count)
        _solve(lot, count)
        _finish(table, lot, notes, count)
        for k in range(list_noted(notes, given, lanes)):
            i = lanes[k]
            lot[RESULT + i], lot[DENSITY + i] = probability(
                table, lot[GIVEN + i], member_in(lot, i)
            )
        for i in range(given):
            out[first + i] = chosen(quantity, lot[RESULT + i], lot[DENSITY + i])
