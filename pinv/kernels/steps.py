"""A list of atoms, for which a quantile is a search and nothing more.

    header | rows | guide (uint32)

A row is `[the tail probability up to and with the atom, its x]`. Each side starts with a row of no
mass, and its last row ends at infinity. The guide has cells of equal probability.
"""

import math

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    Pointer,
    advance,
    bits_of,
    clamp,
    floor,
    lesser,
    load,
    magnitude,
    mask_of,
    prefetch,
    scratch,
    select,
    store,
    view,
)
from robust_uniform.simd.misses import list_noted, note
from robust_uniform.stream import BLOCK

from ..table.arrays import Table
from ..tools.floats import Floats
from .layout import EDGE, GUARD_ROW, GUIDE, HEADER, LAST_CELL, TAIL_ROW, with_header

_ROW, _END, _X = 2, 0, 1
_WHOLE, _MANTISSA, _SIZE = 2.0**52, (1 << 52) - 1, (1 << 63) - 1  # bits of a float
_CACHED_CELLS = 1 << 15
_FEWEST_CELLS, _MOST_CELLS = 1 << 11, 1 << 22  # on each side


def pack_steps(table: Table) -> Floats:
    """Derive the kernels' layout."""
    cells = min(max(1 << table.intervals.bit_length(), _FEWEST_CELLS), _MOST_CELLS)
    guide, first = HEADER + _ROW * (table.intervals + 2), HEADER
    packed = with_header(table, guide + cells + 2)
    header = packed.view(np.int64)
    header[GUIDE], header[LAST_CELL] = guide, cells
    for side, half in enumerate(table.halves):
        stop = first + _ROW * len(half.p)
        header[TAIL_ROW + side], header[GUARD_ROW + side] = first, stop
        rows = packed[first:stop].reshape(-1, _ROW)
        rows[1:, _END], rows[-1, _END] = half.p[1:], np.inf
        rows[:, _X] = np.r_[-np.inf, half.ends] * (1 - 2 * side) + 0.0
        found = rows[:, _END].searchsorted(np.arange(cells + 2) / (2 * cells), "right")
        packed[guide:].view(np.uint32)[side::2], first = first + _ROW * found, stop
    return packed


@jitted
def step_quantile(table: Pointer, signed: float) -> float:
    """x at a signed tail probability."""
    header, p, side = view(table, np.int64), abs(signed), bits_of(signed) >> 63 & 1
    if not 0 < p <= 0.5:
        return table[EDGE + side] * (1 - 2 * side) + 0.0 if p == 0 else math.nan
    cell = advance(
        view(advance(table, header[GUIDE]), np.uint32), 2 * int(p * (2 * header[LAST_CELL])) + side
    )
    row, last = np.int64(cell[0]), np.int64(cell[2])
    while row < last:
        middle = row + (last - row >> 2 << 1)
        beyond = table[middle + _END] <= p
        row, last = select(beyond, middle + _ROW, row), select(beyond, last, middle)
    return table[row + _X]


@inlined
def step_quantiles(table: Pointer, signed: Pointer, out: Pointer, count: int) -> None:
    """The same for up to BLOCK values, in passes that let the cache's misses overlap."""
    header, rows, notes = view(table, np.int64), scratch(np.int64, BLOCK), scratch(np.int64, BLOCK)
    guide, cells, whole = (
        view(advance(table, header[GUIDE]), np.uint32),
        2.0 * header[LAST_CELL],
        count & -LANES,
    )
    for i in range(0, whole, LANES):
        p = load(signed, i)
        cell = bits_of(floor(clamp(magnitude(p), 0.0, 0.5) * cells) + _WHOLE) & _MANTISSA
        store(view(rows, np.uint64), i, cell + cell + (bits_of(p) >> 63))
    for i in range(whole if cells > _CACHED_CELLS else 0):
        prefetch(advance(guide, rows[i]))
    for i in range(whole if cells > _CACHED_CELLS else 0):
        prefetch(advance(table, guide[rows[i]]))
    for i in range(whole):
        found = advance(header, guide[rows[i]])
        found = advance(
            found, _ROW * (found[_END] <= bits_of(signed[i]) & _SIZE)
        )  # as floats would
        view(out, np.int64)[i], rows[i] = found[_X], found[_END]
    for i in range(0, whole, LANES):
        p = magnitude(load(signed, i))
        note(notes, i, mask_of((p > 0.0) & (p < load(view(rows, np.float64), i))) ^ ALL_LANES)
    note(notes, whole, ALL_LANES)
    lanes = scratch(np.int64, BLOCK)
    for k in range(list_noted(notes, count, lanes)):
        i = lanes[k]
        out[i] = step_quantile(table, signed[i])


@jitted
def step_probability(table: Pointer, x: float) -> tuple[float, float]:
    """The signed tail probability at x, and the density, which is infinite at an atom."""
    header = view(table, np.int64)
    if math.isnan(x):
        return math.nan, math.nan
    side = int(x >= table[header[GUARD_ROW + 1] - _ROW + _X])
    row = header[TAIL_ROW + side]
    count = header[GUARD_ROW + side] - row >> 1
    while count > 1:
        middle = row + (count >> 1 << 1)
        row = select((table[middle + _X] <= x) != (side == 1), middle, row)
        count -= count >> 1
    p, on_atom = lesser(table[row + _END], 0.5), table[row + _ROW * side + _X] == x
    return -p if side else p, math.inf if on_atom and abs(x) < math.inf else 0.0
