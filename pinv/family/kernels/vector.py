"""The vector twin of `tiled.quantile`, in passes over a lot of draws.

The passes find each draw's box, then its half and its cell; combine the cell's rows into one, for
the draw's own parameters; and evaluate eight such rows at a time.
"""

import numpy as np

from robust_uniform.simd.elementary import exp_of
from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    Pointer,
    advance,
    bits_of,
    clamp,
    fma,
    from_bits,
    lane_numbers,
    lesser,
    load,
    load_columns,
    magnitude,
    mask_of,
    prefetch,
    scratch,
    select,
    store,
    view,
)
from robust_uniform.simd.misses import list_noted, note

from ...tools.floats import LARGEST
from .layout import ANCHORS_BEND, GRID, HALF_SIZE, TERMS
from .tiled import (
    BELOW_HALF,
    MANTISSA,
    ONE,
    ROW,
    TOP_EXPONENT,
    Place,
    axis_of,
    cell_size,
    half_of,
    in_box,
    into_piece,
    quantile,
    row_at,
    span_of,
    value_at,
)

LOT = 256
_LARGEST_LOG = 700.0
_TERMS_OF_TWO = ROW * (ROW + 1) // 2
# The arrays of one lot, each LOT long. Eight rows follow them.
_A, _B, _SIGNED, _S, _R, _Q, _T, _ANCHOR, _SCALE, _PLACE, _ENTRY, _X, _ROWS = range(
    0, 13 * LOT, LOT
)
_ROOM = _ROWS + ROW * LANES


@inlined
def _find_boxes(table: Pointer, lot: Pointer, count: int) -> None:
    header, places = view(table, np.int64), view(advance(lot, _PLACE), np.int64)
    grid, first, second = advance(header, header[GRID]), axis_of(table, 0), axis_of(table, 1)
    for i in range(count):
        cell = span_of(first, lot[_A + i])
        if second.spans > 1:
            cell = cell * second.spans + span_of(second, lot[_B + i])
        places[i] = grid[cell]


@inlined
def _find_halves(table: Pointer, lot: Pointer, count: int) -> None:
    header, places = view(table, np.int64), view(advance(lot, _PLACE), np.uint64)
    half_size, boxes = HALF_SIZE + 2 * header[TERMS], scratch(np.int64, LANES)
    for i in range(0, count, LANES):
        middle, middle2, inverse, inverse2, first_half, pieces, _, _ = load_columns(
            table, None, advance(places, i)
        )
        store(view(boxes, np.uint64), 0, load(places, i))
        store(lot, _S + i, (load(lot, _A + i) - middle) * inverse)
        store(lot, _R + i, (load(lot, _B + i) - middle2) * inverse2)
        store(lot, _Q + i, load(lot, _SIGNED + i))
        store(
            places,
            i,
            bits_of(first_half) + (0 - (bits_of(load(lot, _SIGNED + i)) >> 63) & half_size),
        )
        for k in range(i, i + LANES if mask_of(bits_of(pieces) > 1) else i):
            at = in_box(table, boxes[k - i], lot[_A + k], lot[_B + k])
            piece, lot[_Q + k] = into_piece(table, at, lot[_SIGNED + k])
            places[k] = half_of(table, at, piece, bits_of(lot[_Q + k]) >> 63 & 1)


@inlined
def _find_cells(table: Pointer, lot: Pointer, count: int) -> None:
    """As `tiled._cell`, and the anchors."""
    header, places, entries = (
        view(table, np.int64),
        view(advance(lot, _PLACE), np.uint64),
        view(advance(lot, _ENTRY), np.uint64),
    )
    terms, bends = header[TERMS], header[ANCHORS_BEND]
    for i in range(count if bends else 0):
        at = Place(0.0, 0.0, 0, lot[_S + i], lot[_R + i], terms)
        lot[_ANCHOR + i] = value_at(advance(table, places[i] + np.uint64(HALF_SIZE)), at)
    for i in range(0, count, LANES):
        scale, octaves, slope, slope2, _, _, first, anchor = load_columns(
            table, None, advance(places, i)
        )
        anchor = fma(slope2, load(lot, _B + i), load(lot, _ANCHOR + i) if bends else anchor)
        store(lot, _ANCHOR + i, fma(slope, load(lot, _A + i), anchor))
        q = magnitude(load(lot, _Q + i))
        octave = TOP_EXPONENT - (bits_of(clamp(q, 0.0, BELOW_HALF)) >> 52)
        inside = (octave < bits_of(octaves)) & (q <= 0.5)
        store(entries, i, bits_of(first) + select(inside, octave, 0))
        store(lot, _SCALE + i, select(inside, scale, np.nan))
    for i in range(count):
        entries[i] = header[entries[i]]
    for i in range(0, count, LANES):
        entry, bits = (
            load(entries, i),
            bits_of(clamp(magnitude(load(lot, _Q + i)), 0.0, BELOW_HALF)),
        )
        store(places, i, (entry >> 4) + ((bits & MANTISSA) >> 52 - (entry & 15)) * cell_size(terms))
        store(lot, _T + i, from_bits(bits << (entry & 15) & MANTISSA | ONE) - 1.0)


@inlined
def _evaluate(table: Pointer, lot: Pointer, notes: Pointer, count: int, terms: int) -> None:
    """The rows of the next eight draws arrive while those of these eight are worked on."""
    places, rows, starts = (
        view(advance(lot, _PLACE), np.int64),
        advance(lot, _ROWS),
        scratch(np.uint64, LANES),
    )
    store(starts, 0, lane_numbers() * ROW)
    for i in range(0, count, LANES):
        for lane in range(LANES):
            ahead = advance(table, places[lesser(i + LANES, count - LANES) + lane])
            for k in range(0, cell_size(terms), ROW):
                prefetch(advance(ahead, k))
            at = Place(0.0, 0.0, 0, lot[_S + i + lane], lot[_R + i + lane], terms)
            store(rows, lane * ROW, row_at(advance(table, places[i + lane]), at))
        c0, c1, c2, c3, c4, c5, c6, c7 = load_columns(rows, None, starts)
        t = load(lot, _T + i)
        z = fma(fma(fma(fma(fma(fma(fma(c7, t, c6), t, c5), t, c4), t, c3), t, c2), t, c1), t, c0)
        store(lot, _X + i, z)
    for i in range(0, count, LANES):  # apart, its long chains overlap
        z = load(lot, _X + i)
        x = fma(load(lot, _SCALE + i), exp_of(z), load(lot, _ANCHOR + i))
        store(lot, _X + i, x)
        note(
            notes, i, mask_of((magnitude(z) < _LARGEST_LOG) & (magnitude(x) < LARGEST)) ^ ALL_LANES
        )


@inlined
def quantiles(
    table: Pointer, signed: Pointer, a: Pointer, b: Pointer, out: Pointer, size: int
) -> None:
    """For parameters in range."""
    lot, notes, terms = (
        scratch(np.float64, _ROOM),
        scratch(np.int64, LOT),
        view(table, np.int64)[TERMS],
    )
    for first in range(0, size, LOT):
        given = lesser(LOT, size - first)
        count = given + LANES - 1 & -LANES
        for i in range(0, given & -LANES, LANES):
            store(lot, _A + i, load(a, first + i))
            store(lot, _B + i, load(b, first + i))
            store(lot, _SIGNED + i, load(signed, first + i))
        for i in range(given & -LANES, count):  # the last draw fills the last vector
            k = first + lesser(i, given - 1)
            lot[_A + i], lot[_B + i], lot[_SIGNED + i] = a[k], b[k], signed[k]
        _find_boxes(table, lot, count)
        _find_halves(table, lot, count)
        _find_cells(table, lot, count)
        if terms == ROW:  # a constant lets LLVM unroll it
            _evaluate(table, lot, notes, count, ROW)
        else:
            _evaluate(table, lot, notes, count, _TERMS_OF_TWO)
        lanes = scratch(np.int64, LOT)
        for k in range(list_noted(notes, given, lanes)):
            i = lanes[k]
            lot[_X + i] = quantile(table, lot[_SIGNED + i], lot[_A + i], lot[_B + i])
        for i in range(given):
            out[first + i] = lot[_X + i]
