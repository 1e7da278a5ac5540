"""The vector twin of `tiled.quantile`, in passes over a lot of draws.

The passes find each draw's box, then its half and its cell; combine the cell's rows into one, for
the draw's own parameters; and evaluate eight such rows at a time.
"""

from typing import Any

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
    lesser,
    load,
    magnitude,
    mask_of,
    scratch,
    select,
    store,
    view,
)
from robust_uniform.simd.misses import list_noted, note

from ...tools.floats import LARGEST
from . import lean, lots
from .layout import HAS_BOUNDED, HAS_PIECES, IS_LOGIT, TERMS
from .lots import (
    ANCHOR,
    BOUND,
    CELL,
    FACTOR,
    GIVEN,
    HALF,
    KEY,
    LARGEST_LOG,
    LOT,
    OCTAVE,
    OCTAVES,
    RESULT,
    ROOM,
    SCALE,
    STRETCH,
    R,
    S,
    T,
    Z,
    member_in,
    places_in,
)
from .places import Place, cell_size, half_size, into_piece
from .tiled import BELOW_HALF, TOP_EXPONENT, between, cell_at, logit_key, quantile


@inlined
def _find_halves(table: Pointer, lot: Pointer, count: int) -> int:
    """Returns the array that holds the signed probabilities within the pieces."""
    header, halves = view(table, np.int64), view(advance(lot, HALF), np.int64)
    lots.find_boxes(table, lot, count, 0 if header[HAS_PIECES] else half_size(header[TERMS]))
    lots.read_halves(table, lot, count)
    lots.scale_shapes(table, lot, count)
    if not header[HAS_PIECES]:
        return GIVEN
    for i in range(count):
        at = Place(member_in(lot, i), halves[i], lot[S + i], lot[R + i], header[TERMS])
        halves[i], lot[RESULT + i] = into_piece(table, at, lot[GIVEN + i])
    lots.read_halves(table, lot, count)
    return RESULT


@inlined
def _find_cells(table: Pointer, lot: Pointer, signed: int, count: int) -> None:
    """Set CELL and T. Beyond the last octave, SCALE becomes NaN."""
    header, keys, entries = view(table, np.int64), places_in(lot, KEY), places_in(lot, OCTAVE)
    is_logit, size = header[IS_LOGIT], cell_size(header[TERMS])
    for i in range(0, count, LANES):
        q = clamp(magnitude(load(lot, signed + i)), 0.0, BELOW_HALF)
        store(keys, i, logit_key(q, load(lot, STRETCH + i)) if is_logit else bits_of(q))
    for i in range(0, count, LANES):
        octave = TOP_EXPONENT - (load(keys, i) >> 52)
        inside = octave < load(places_in(lot, OCTAVES), i)
        inside = inside & (magnitude(load(lot, signed + i)) <= 0.5)
        store(entries, i, load(entries, i) + select(inside, octave, 0))
        store(lot, SCALE + i, select(inside, load(lot, SCALE + i), np.nan))
    for i in range(count):
        entries[i] = header[entries[i]]
    for i in range(0, count, LANES):
        cell, t = cell_at(load(entries, i), load(keys, i), size)
        store(places_in(lot, CELL), i, cell)
        store(lot, T + i, t)


@inlined
def _evaluate(table: Pointer, lot: Pointer, notes: Pointer, count: int) -> None:
    has_bounded = view(table, np.int64)[HAS_BOUNDED]
    lots.evaluate_rows(lot, count)
    for i in range(0, count, LANES):  # apart, its long chains overlap
        z, scale, anchor = load(lot, Z + i), load(lot, SCALE + i), load(lot, ANCHOR + i)
        growth = exp_of(z)
        x = fma(load(lot, FACTOR + i) * scale, growth, anchor)
        if has_bounded:
            bound = load(lot, BOUND + i)
            x = select(bound <= bound, between(anchor, bound, scale * growth), x)
        store(lot, RESULT + i, x)
        is_sound = (magnitude(z) < LARGEST_LOG) & (magnitude(x) < LARGEST)
        note(notes, i, mask_of(is_sound) ^ ALL_LANES)


@inlined
def quantiles(table: Pointer, signed: Pointer, parameters: Any, out: Pointer, size: int) -> None:
    """`parameters` holds four pointers, to values in range."""
    lot, notes, lanes = scratch(np.float64, ROOM), scratch(np.int64, LOT), scratch(np.int64, LOT)
    lots.open_lot(lot)
    for first in range(0, size, LOT):
        given = lesser(LOT, size - first)
        shapes, target = advance(parameters[0], first), advance(out, first)
        if given == LOT and lean.fill_lot(table, lot, advance(signed, first), shapes, target):
            continue
        count = lots.take_in(table, lot, signed, parameters, first, given)
        _find_cells(table, lot, _find_halves(table, lot, count), count)
        lots.place_ends(table, lot, count)
        lots.combine_rows(table, lot, count)
        _evaluate(table, lot, notes, count)
        for k in range(list_noted(notes, given, lanes)):
            i = lanes[k]
            lot[RESULT + i] = quantile(table, lot[GIVEN + i], member_in(lot, i))
        lots.copy(advance(lot, RESULT), target, given)
