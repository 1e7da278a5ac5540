"""A Table packed into one aligned array of float64, as the kernels read it.

    header | rows | further planes of rows (orders above 5) | ranges | guide (uint32)

A row is one cache line, `[p0, 1 / width, c0, ..., c5]`, and is known by its index in the array.
Each side has a row that stands for its tail, then its intervals, then a guard row. The guide maps
the exponent, the top mantissa bits and the side of p to the row in which that cell starts.

Up to order 5, x = c0 + t (c1 + t (c2 + ...)). Above it, the inner factors are t - 1/2, in whose
powers a high order keeps its digits, and c6 and on stand at the same place in the further planes.
A list of atoms has the order 0, and shorter rows: see `steps`.
"""

import numpy as np

from robust_uniform.outputs import inner_bounds
from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import CACHE_LINE, Pointer

from ..table.arrays import Half, Table
from ..tools.floats import Floats

ROW = 8
START, INVERSE_WIDTH, C0 = 0, 1, 2  # in a row

# The header. These are integers:
ORDER, SHIFT, FIRST_CELL, LAST_CELL, SEARCHES, RANGES, PLANE, GUIDE = range(8)
# and so are these, of which there are two each, left and right:
TAIL_ROW, GUARD_ROW = 8, 10
# These pairs are floats, in each side's own y:
EDGE, SCALE, SHAPE, LIMIT = 12, 14, 16, 18
FLOAT32_RANGE = 20  # the lowest and the highest float32 in the support, in x
CLAMPS = 22  # an integer: whether any interval reaches beyond those two
TIES = 23  # an integer: whether there are atoms, so that a quantile must be the least x
ORIGIN, SPACING = 24, 25  # of the lattice that x is rounded to; the spacing is 0 if there is none
JOINED = 26  # an integer: whether only rounding keeps the halves apart, so that there is no gap
HEADER = 4 * ROW
CENTER = 0.5

_HALF_EXPONENT = 1022  # biased exponent of 1/2
_MOST_CELL_BITS = 18  # an octave of p has 2**bits cells
_CACHED_CELL_BITS = 14  # a finer guide misses the cache, which costs more than a search step
_FEWEST_BITS_WITH_STEP = 10
_SPARE_BITS = (4, 5, 6)  # 4 will do where setup could end intervals on sixteenths of their width
_CELL_BUDGET = 1 << 11  # a fine guide covers fewer octaves; a binary search serves the rest
_DEEP_CELL_BUDGET = 1 << 17
_FEWEST_OCTAVES = 12
_RARE = 0.01  # a share of draws that is cheaper to mend than to give every draw a search step


@inlined
def range_of(table: Pointer, ranges: int, row: int) -> tuple[float, float]:
    """The lowest and the highest y of an interval."""
    at = ranges + (row >> 2)
    return table[at], table[at + 1]


def with_header(table: Table, size: int) -> Floats:
    """An aligned array of zeros, but for what every kind of table has in its header."""
    packed = aligned_zeros(size)
    for side, half in enumerate(table.halves):
        packed[EDGE + side : LIMIT + 2 : 2] = half.edge, *half.tail
    packed[FLOAT32_RANGE : FLOAT32_RANGE + 2] = low, high = inner_bounds(*table.support, np.float32)
    header = packed.view(np.int64)
    header[CLAMPS] = table.left.coefficients[0, 0] < low or -table.right.coefficients[0, 0] > high
    header[ORDER], header[TIES] = table.left.coefficients.shape[1] - 1, table.has_atoms
    packed[ORIGIN : SPACING + 1] = table.lattice or 0
    return packed


def pack(table: Table, deep: bool = False) -> Floats:
    """Derive the kernels' layout. A `deep` guide serves the far tails as quickly as the body."""
    counts = [len(half.ends) for half in table.halves]
    rows = HEADER // ROW + sum(counts) + 4
    bits, searches = _cell_bits(table)
    octaves = max((_DEEP_CELL_BUDGET if deep else _CELL_BUDGET) >> bits, _FEWEST_OCTAVES)
    octaves = min(octaves, _HALF_EXPONENT - 1)
    first_cell, cells = (_HALF_EXPONENT - octaves) << bits, (octaves << bits) + 2
    ranges = rows * ROW * ((C0 + table.left.coefficients.shape[1] - 1) // ROW + 1)
    guide = ranges + 2 * rows

    packed = with_header(table, guide + cells)
    header, last_cell = packed.view(np.int64), first_cell + cells - 2
    header[SHIFT:TAIL_ROW] = 52 - bits, first_cell, last_cell, searches, ranges, rows * ROW, guide
    header[JOINED] = not table.has_median_gap
    tail_row = HEADER // ROW
    for side, half in enumerate(table.halves):
        guard_row = tail_row + 1 + counts[side]
        header[TAIL_ROW + side], header[GUARD_ROW + side] = tail_row * ROW, guard_row * ROW
        _write_rows(packed, side, half)
        _write_guide(packed, side, half)
        tail_row = guard_row + 1
    return packed


def aligned_zeros(count: int) -> Floats:
    """Zeros that start on a cache line."""
    memory = np.zeros(count + ROW)
    skip = -memory.__array_interface__["data"][0] % CACHE_LINE // memory.itemsize
    return memory[skip : skip + count]


def _cell_bits(table: Table) -> tuple[int, bool]:
    """How fine the guide is, and whether it misses so often that each draw takes a search step."""
    p = np.concatenate([table.left.p, table.right.p])
    in_top_octave = max(len(half.p) - int(half.p.searchsorted(0.25)) for half in table.halves)
    needed = in_top_octave.bit_length()
    for bits in (needed + spare for spare in _SPARE_BITS if needed + spare <= _CACHED_CELL_BITS):
        next_cells = (p.view(np.int64) - 1 | (1 << 52 - bits) - 1) + 1
        if (next_cells.view(float) - p).sum() < _RARE:
            return bits, False
    return min(max(needed + 1, _FEWEST_BITS_WITH_STEP), _MOST_CELL_BITS), True


def _write_rows(packed: Floats, side: int, half: Half) -> None:
    """One side's rows and ranges, where the header says."""
    header = packed.view(np.int64)
    tail, guard = header[TAIL_ROW + side], header[GUARD_ROW + side]
    packed[tail + INVERSE_WIDTH] = np.nan  # every lane that lands here is mended
    packed[guard + START] = np.inf
    rows = packed[tail + ROW : guard].reshape(-1, ROW)
    rows[:, START], rows[:, INVERSE_WIDTH] = half.p[:-1], 1 / (half.p[1:] - half.p[:-1])
    c = (half.powers(CENTER) if half.nodes.size else half.coefficients) * (1 - 2 * side)
    rows[:, C0 : C0 + c.shape[1]] = c[:, : ROW - C0]
    for plane, first in enumerate(range(ROW - C0, c.shape[1], ROW), 1):
        further = packed[plane * header[PLANE] :][tail + ROW : guard].reshape(-1, ROW)
        further[:, : c.shape[1] - first] = c[:, first : first + ROW]
    ranges = packed[header[RANGES] :][2 * (tail // ROW) : 2 * (guard // ROW)]
    ranges[0], ranges[2::2], ranges[3::2] = -np.inf, half.coefficients[:, 0], half.ends


def _write_guide(packed: Floats, side: int, half: Half) -> None:
    """The first cell also takes all that is smaller. The last row also takes p = 1/2."""
    header = packed.view(np.int64)
    shift = int(header[SHIFT])
    guide = packed[header[GUIDE] :].view(np.uint32)[side::2]
    firsts = np.zeros(len(half.p) + 1, np.int64)  # the first cell that starts in each row
    before_first = (int(header[FIRST_CELL]) - 1 << shift) + 1
    np.maximum(half.p.view(np.int64) - before_first >> shift, 1, out=firsts[1:])
    firsts[-1] = len(guide)
    rows = np.arange(header[TAIL_ROW + side], header[GUARD_ROW + side], ROW, dtype=np.uint32)
    guide[:] = rows.repeat(firsts[1:] - firsts[:-1])
