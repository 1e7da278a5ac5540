"""The same bits as `vector`, in fewer steps, for a whole lot of common draws.

The table has one shape, no free parameter, one piece in each box, and fixed anchors. No probability
is so small that it could lie beyond a half's last octave. A logarithm takes two passes, so that its
series does not wait for its division. The passes that read little ask for the next lot's memory.
"""

from typing import Any

import numpy as np

from robust_uniform.simd.elementary import exp_of
from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    Vector,
    advance,
    bits_of,
    fma,
    lane_numbers,
    load,
    load_six_columns,
    magnitude,
    mask_of,
    prefetch,
    store,
    view,
)

from ...tools.floats import LARGEST
from . import lots
from .boxes import ROW, log_of_reduced, reduced_ratio
from .layout import CELL_OF_ONE, IS_LOG, LEAN_ABOVE
from .lots import (
    ANCHOR,
    CELL,
    HALF,
    KEY,
    LARGEST_LOG,
    LOT,
    OCTAVE,
    RESULT,
    SCALE,
    STRETCH,
    A,
    S,
    T,
    Z,
    places_in,
)
from .places import half_size
from .tiled import BELOW_HALF, TOP_EXPONENT, cell_at, key_of_logit

# Its own uses of four arrays.
_LOGIT_OCTAVES, _LOGIT_REST, _SHAPE_OCTAVES, _INVERSE = Z, RESULT, A, T
_MOST_Z, _MOST_X = np.nextafter([LARGEST_LOG, LARGEST], 0).tolist()


@inlined
def _gap(small: Any, large: Any) -> Any:
    """Its top bit is set unless two sizes are in order. NaN is the largest. It needs no masks."""
    return bits_of(large) - bits_of(small)


@inlined
def _in_order(gaps: Vector) -> bool:
    return mask_of(gaps >> 63 > 0) == 0


@inlined
def _start_logits(table: Pointer, lot: Pointer, signed: Pointer) -> bool:
    """Returns whether all the probabilities are common."""
    least, gaps = table[LEAN_ABOVE], lane_numbers()
    for i in range(0, LOT, LANES):
        q = magnitude(load(signed, i))
        gaps = gaps | _gap(least, q) | _gap(q, BELOW_HALF)
        octaves, rest = reduced_ratio(1.0 - q, q)
        store(lot, _LOGIT_OCTAVES + i, octaves)
        store(lot, _LOGIT_REST + i, rest)
    return _in_order(gaps)


@inlined
def _read_halves(table: Pointer, lot: Pointer, shapes: Pointer) -> None:
    """And start on S."""
    is_log = view(table, np.int64)[IS_LOG]
    for i in range(0, LOT, LANES):
        prefetch(advance(shapes, LOT + i))
        row = load_six_columns(table, advance(places_in(lot, HALF), i))
        middle, inverse, stretch, scale, anchor, first_octave = row
        store(lot, _INVERSE + i, inverse)
        store(lot, STRETCH + i, stretch)
        store(lot, SCALE + i, scale)
        store(lot, ANCHOR + i, anchor)
        store(lot, OCTAVE + i, first_octave)
        if is_log:
            octaves, rest = reduced_ratio(magnitude(load(shapes, i)), magnitude(middle))
            store(lot, _SHAPE_OCTAVES + i, octaves)
            store(lot, S + i, rest)
        else:
            store(lot, S + i, (load(shapes, i) - middle) * inverse)


@inlined
def _find_cells(table: Pointer, lot: Pointer, signed: Pointer) -> None:
    """Set CELL and T, and finish S."""
    header, keys, entries = view(table, np.int64), places_in(lot, KEY), places_in(lot, OCTAVE)
    for i in range(0, LOT, LANES):
        prefetch(advance(signed, LOT + i))
        logit = log_of_reduced(load(lot, _LOGIT_OCTAVES + i), load(lot, _LOGIT_REST + i))
        key = key_of_logit(logit, load(lot, STRETCH + i))
        store(keys, i, key)
        store(entries, i, load(entries, i) + (TOP_EXPONENT - (key >> 52)))
    for i in range(LOT):
        entries[i] = header[entries[i]]
    for i in range(0, LOT if header[IS_LOG] else 0, LANES):
        distance = log_of_reduced(load(lot, _SHAPE_OCTAVES + i), load(lot, S + i))
        store(lot, S + i, distance * load(lot, _INVERSE + i))
    for i in range(0, LOT, LANES):
        cell, t = cell_at(load(entries, i), load(keys, i), CELL_OF_ONE)
        store(places_in(lot, CELL), i, cell)
        store(lot, T + i, t)


@inlined
def _finish(lot: Pointer, out: Pointer) -> bool:
    """Returns whether nothing overflowed."""
    gaps = lane_numbers()
    for i in range(0, LOT, 2 * LANES):  # two long chains overlap
        prefetch(advance(out, LOT + i))
        prefetch(advance(out, LOT + LANES + i))
        first, second = exp_of(load(lot, Z + i)), exp_of(load(lot, Z + LANES + i))
        store(lot, RESULT + i, first)
        store(lot, RESULT + LANES + i, second)
    for i in range(0, LOT, LANES):
        x = fma(load(lot, SCALE + i), load(lot, RESULT + i), load(lot, ANCHOR + i))
        store(lot, RESULT + i, x)
        gaps = gaps | _gap(magnitude(load(lot, Z + i)), _MOST_Z) | _gap(magnitude(x), _MOST_X)
    return _in_order(gaps)


@inlined
def fill_lot(table: Pointer, lot: Pointer, signed: Pointer, shapes: Pointer, out: Pointer) -> bool:
    """Fill `out` and return True; or return False, if the lot needs the general passes."""
    if not (table[LEAN_ABOVE] < BELOW_HALF and _start_logits(table, lot, signed)):
        return False
    lots.find_spans(table, lot, shapes, LOT)
    lots.choose_sides(lot, signed, LOT, half_size(ROW))
    _read_halves(table, lot, shapes)
    _find_cells(table, lot, signed)
    lots.combine_rows(table, lot, LOT)
    lots.evaluate_rows(lot, LOT)
    if not _finish(lot, out):
        return False
    lots.copy(advance(lot, RESULT), out, LOT)
    return True
