"""A list of atoms, for which a quantile is a search and nothing more.

    header | rows | guide (uint32)

A row is `[the tail probability up to and with the atom, its x]`. Each side starts with a row of no
mass, and its last row ends at infinity. The guide has cells of equal probability.
"""

import math

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    Pointer,
    advance,
    bits_of,
    lesser,
    prefetch,
    scratch,
    select,
    view,
)
from robust_uniform.stream import BLOCK

from ..floats import Floats
from ..table.arrays import Table
from .layout import EDGE, GUARD_ROW, GUIDE, HEADER, LAST_CELL, TAIL_ROW, with_header

_ROW, _END, _X = 2, 0, 1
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


@inlined
def _cell(table: Pointer, signed: float) -> Pointer:
    """The guide's entry for a signed probability. NaN has the last."""
    header = view(table, np.int64)
    cell = np.int64(lesser(0.5, abs(signed)) * (2 * header[LAST_CELL]))
    return advance(
        view(advance(table, header[GUIDE]), np.uint32), 2 * cell + (bits_of(signed) >> 63 & 1)
    )


@jitted
def step_quantile(table: Pointer, signed: float) -> float:
    """x at a signed tail probability."""
    p, side, cell = abs(signed), bits_of(signed) >> 63 & 1, _cell(table, signed)
    if not 0 < p <= 0.5:
        return table[EDGE + side] * (1 - 2 * side) + 0.0 if p == 0 else math.nan
    row, last = np.int64(cell[0]), np.int64(cell[2])
    while row < last:
        middle = row + (last - row >> 2 << 1)
        beyond = table[middle + _END] <= p
        row, last = select(beyond, middle + _ROW, row), select(beyond, last, middle)
    return table[row + _X]


@inlined
def step_quantiles(table: Pointer, signed: Pointer, out: Pointer, count: int) -> None:
    """The same for up to BLOCK values, in passes that let the cache's misses overlap."""
    rows, mend, pending = scratch(np.int64, BLOCK), scratch(np.int64, BLOCK), 0
    for i in range(count):
        rows[i] = _cell(table, signed[i])[0]
        prefetch(advance(table, rows[i]))
    for i in range(count):
        p = abs(signed[i])
        row = rows[i] + _ROW * (table[rows[i] + _END] <= p)
        out[i], mend[pending] = table[row + _X], i
        pending += not ((p > 0) & (p < table[row + _END]))
    for k in range(pending):
        out[mend[k]] = step_quantile(table, signed[mend[k]])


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
