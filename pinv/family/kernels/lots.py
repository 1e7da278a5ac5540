"""The passes over a lot of members that the vector kernels share.

A lot is some arrays on the stack. Each pass is a short loop, so that its turns overlap.
"""

from typing import Any

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    advance,
    bits_of,
    fma,
    lane_numbers,
    lesser,
    load,
    load_columns,
    prefetch,
    scratch,
    store,
    usually,
    view,
)

from .boxes import ROW, TERMS_OF_TWO, scaled_value, span_of
from .layout import ENDS_VARY, GRID, HAS_BOUNDED, HAS_FREE, IS_LOG, TERMS
from .places import Framed, anchor_at, axis_of, cell_size, framed, limit_at, row_at

LOT = 64  # the lot and the common cells then share the first cache
# Where its arrays start. GIVEN holds probabilities or x, and ROWS each member's coefficients.
GIVEN, A, B, SHIFT, FACTOR, S, R, HALF, CELL, ANCHOR, BOUND, SCALE = range(0, 12 * LOT, LOT)
STRETCH, OCTAVE, OCTAVES, KEY, T, Z, SLOPE, RESULT, DENSITY, ROWS = range(12 * LOT, 22 * LOT, LOT)
ROOM = ROWS + ROW * LOT
LARGEST_LOG = 700.0  # `exp_of` is right for a z up to this size


@inlined
def places_in(lot: Pointer, array: int) -> Pointer:
    """One of its arrays, as whole numbers."""
    return view(advance(lot, array), np.uint64)


@inlined
def member_in(lot: Pointer, i: int) -> Framed:
    return Framed(lot[A + i], lot[B + i], lot[SHIFT + i], lot[FACTOR + i])


@inlined
def copy(source: Pointer, target: Pointer, count: int) -> None:
    for i in range(0, count & -LANES, LANES):
        store(target, i, load(source, i))
    for i in range(count & -LANES, count):
        target[i] = source[i]


@inlined
def open_lot(lot: Pointer) -> None:
    """Set what most tables never change."""
    for i in range(LOT):
        lot[B + i] = lot[R + i] = lot[SHIFT + i] = 0.0
        lot[FACTOR + i] = 1.0


@jitted
def take_in(
    table: Pointer, lot: Pointer, values: Pointer, parameters: Any, first: int, given: int
) -> int:
    """Copy in so many values and members. The last fills up its vector. Returns the new count."""
    header = view(table, np.int64)
    copy(advance(values, first), advance(lot, GIVEN), given)
    if header[HAS_FREE]:
        one, two, three, four = parameters
        for i in range(given):
            point = one[first + i], two[first + i], three[first + i], four[first + i]
            lot[A + i], lot[B + i], lot[SHIFT + i], lot[FACTOR + i] = framed(table, point)
    else:
        copy(advance(parameters[0], first), advance(lot, A), given)
        copy(advance(parameters[1], first), advance(lot, B), given * (header[TERMS] > ROW))
    count = given + LANES - 1 & -LANES
    for i in range(given, count):
        for array in range(GIVEN, FACTOR + LOT, LOT):
            lot[array + i] = lot[array + given - 1]
    return count


@inlined
def find_spans(table: Pointer, lot: Pointer, shapes: Pointer, count: int) -> None:
    """Set HALF to the first of each member's box, where only the first axis is divided."""
    header, halves = view(table, np.int64), view(advance(lot, HALF), np.int64)
    grid, axis = advance(header, header[GRID]), axis_of(table, 0)
    for i in range(0, count, LANES):
        store(places_in(lot, HALF), i, bits_of(load(shapes, i) + axis.offset) >> axis.shift)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            i = first + lane
            span = axis.guide[halves[i]]
            halves[i] = grid[span if usually(span >= 0) else span_of(axis, shapes[i])]


@inlined
def choose_sides(lot: Pointer, signed: Pointer, count: int, step: int) -> None:
    """Move HALF `step` further, where the probability is negative."""
    for i in range(0, count, LANES):
        further = 0 - (bits_of(load(signed, i)) >> 63) & step
        store(places_in(lot, HALF), i, load(places_in(lot, HALF), i) + further)


@jitted
def find_boxes(table: Pointer, lot: Pointer, count: int, step: int) -> None:
    """Set HALF to the first of each member's box; and `step` further, where GIVEN is negative."""
    header, halves = view(table, np.int64), view(advance(lot, HALF), np.int64)
    grid, first, second = advance(header, header[GRID]), axis_of(table, 0), axis_of(table, 1)
    if second.spans == 1:
        find_spans(table, lot, advance(lot, A), count)
    else:
        for i in range(count):
            halves[i] = grid[
                span_of(first, lot[A + i]) * second.spans + span_of(second, lot[B + i])
            ]
    choose_sides(lot, advance(lot, GIVEN), count, step)


@jitted
def read_halves(table: Pointer, lot: Pointer, count: int) -> None:
    """Spread the first row of each HALF over the lot. Z gets the middle, and T the inverse."""
    for i in range(0, count, LANES):
        row = load_columns(table, None, advance(places_in(lot, HALF), i))
        middle, inverse, stretch, scale, anchor, first_octave, bound, octaves = row
        store(lot, Z + i, middle)
        store(lot, T + i, inverse)
        store(lot, STRETCH + i, stretch)
        store(lot, SCALE + i, scale)
        store(lot, ANCHOR + i, anchor)
        store(lot, BOUND + i, bound)
        store(lot, OCTAVE + i, first_octave)
        store(lot, OCTAVES + i, octaves)


@jitted
def scale_shapes(table: Pointer, lot: Pointer, count: int) -> None:
    """Set S and R, after `read_halves`."""
    header = view(table, np.int64)
    is_log = header[IS_LOG]
    for i in range(0, count, LANES):
        s = scaled_value(load(lot, A + i), load(lot, Z + i), load(lot, T + i), is_log)
        store(lot, S + i, s)
    is_log = header[IS_LOG + 1]
    for i in range(0, count if header[TERMS] > ROW else 0, LANES):
        row = load_columns(advance(table, ROW), None, advance(places_in(lot, HALF), i))
        store(lot, R + i, scaled_value(load(lot, B + i), row[0], row[1], is_log))


@jitted
def place_ends(table: Pointer, lot: Pointer, count: int) -> None:
    """Make ANCHOR and BOUND each member's own, in x."""
    header, halves = view(table, np.int64), view(advance(lot, HALF), np.int64)
    terms = header[TERMS]
    for i in range(count if header[ENDS_VARY] else 0):
        half, s, r = advance(table, halves[i]), lot[S + i], lot[R + i]
        lot[ANCHOR + i] = anchor_at(half, lot[A + i], lot[B + i], s, r, terms)
        if header[HAS_BOUNDED] and lot[BOUND + i] == lot[BOUND + i]:
            lot[BOUND + i] = limit_at(half, lot[A + i], lot[B + i], s, r, terms)
    for i in range(0, count if header[HAS_FREE] else 0, LANES):
        shift, factor = load(lot, SHIFT + i), load(lot, FACTOR + i)
        store(lot, ANCHOR + i, fma(factor, load(lot, ANCHOR + i), shift))
        store(lot, BOUND + i, fma(factor, load(lot, BOUND + i), shift))


@jitted
def combine_rows(table: Pointer, lot: Pointer, count: int) -> None:
    """Set ROWS to the coefficients of z on each CELL. A large cell is asked for ahead of time."""
    cells = view(advance(lot, CELL), np.int64)
    if view(table, np.int64)[TERMS] == ROW:
        for i in range(0, count, 4):  # four chains overlap
            first = row_at(advance(table, cells[i]), lot[S + i], 0.0, ROW)
            second = row_at(advance(table, cells[i + 1]), lot[S + i + 1], 0.0, ROW)
            third = row_at(advance(table, cells[i + 2]), lot[S + i + 2], 0.0, ROW)
            fourth = row_at(advance(table, cells[i + 3]), lot[S + i + 3], 0.0, ROW)
            for k, row in enumerate((first, second, third, fourth)):
                store(lot, ROWS + (i + k) * ROW, row)
        return
    for i in range(count):
        ahead = advance(table, cells[lesser(i + LANES, count - 1)])
        for k in range(ROW, cell_size(TERMS_OF_TWO), ROW):
            prefetch(advance(ahead, k))
        row = row_at(advance(table, cells[i]), lot[S + i], lot[R + i], TERMS_OF_TWO)
        store(lot, ROWS + i * ROW, row)


@inlined
def evaluate_rows(lot: Pointer, count: int) -> None:
    """Set Z to the value of ROWS at T."""
    starts = scratch(np.uint64, LANES)
    store(starts, 0, lane_numbers() * ROW)
    for i in range(0, count, LANES):
        c0, c1, c2, c3, c4, c5, c6, c7 = load_columns(advance(lot, ROWS + i * ROW), None, starts)
        t = load(lot, T + i)
        z = fma(fma(fma(fma(fma(fma(fma(c7, t, c6), t, c5), t, c4), t, c3), t, c2), t, c1), t, c0)
        store(lot, Z + i, z)
