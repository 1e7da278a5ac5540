"""A Table packed into one aligned array of float64, as the kernels read it.

    header | rows | ranges | Newton forms (orders above 5) | guide (uint32)

A row is one cache line, `[p0, 1 / width, c0, ..., c5]`, and is known by its index in the array.
Each side has a row that stands for its tail, then its intervals, then a guard row. The guide maps
the exponent, the top mantissa bits and the side of p to the row in which that cell starts.
"""

import numpy as np

from robust_uniform.outputs import inner_bounds
from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import CACHE_LINE, Pointer

from ..floats import Floats
from ..table.arrays import POWER_FORM_ORDER, Half, Table

ROW = 8
START, INVERSE_WIDTH, C0 = 0, 1, 2  # in a row

# The header. These are integers:
ORDER, SHIFT, FIRST_CELL, LAST_CELL, STEPS, RANGES, NEWTON, GUIDE = range(8)
# and so are these, of which there are two each, left and right:
TAIL_ROW, GUARD_ROW = 8, 10
# These pairs are floats, in each side's own y:
EDGE, SCALE, SHAPE, LIMIT = 12, 14, 16, 18
FLOAT32_RANGE = 20  # the lowest and the highest float32 in the support, in x
CLAMPS = 22  # an integer: whether any interval reaches beyond those two
HEADER = 3 * ROW

_HALF_EXPONENT = 1022  # biased exponent of 1/2
_MOST_CELL_BITS = 18  # an octave of p has 2**bits cells
_CACHED_CELL_BITS = 14  # a finer guide misses the cache, which costs more than a search step
_FEWEST_BITS_WITH_STEP = 10
_SPARE_BITS = (4, 5, 6)  # 4 will do where setup could end intervals on sixteenths of their width
_CELL_BUDGET = 1 << 11  # a fine guide covers fewer octaves; a binary search serves the rest
_FEWEST_OCTAVES = 12
_RARE = 0.01  # a share of draws that is cheaper to mend than to give every draw a search step


@inlined
def range_of(table: Pointer, ranges: int, row: int) -> tuple[float, float]:
    """The lowest and the highest y of an interval."""
    at = ranges + (row >> 2)
    return table[at], table[at + 1]


def pack(table: Table) -> Floats:
    """Derive the kernels' layout."""
    order = table.accuracy.order
    counts = [len(half.ends) for half in table.halves]
    rows = HEADER // ROW + sum(counts) + 4
    bits, steps = _cell_bits(table)
    octaves = max(_CELL_BUDGET >> bits, _FEWEST_OCTAVES)
    first_cell = (_HALF_EXPONENT - octaves) << bits
    cells = (octaves << bits) + 2
    ranges = rows * ROW
    newton = ranges + 2 * rows
    form_size = 2 * order + 1 if order > POWER_FORM_ORDER else 0
    guide = newton + form_size * rows

    packed = _aligned_zeros(guide + cells)
    header = packed.view(np.int64)
    header[:TAIL_ROW] = (
        order,
        52 - bits,
        first_cell,
        first_cell + cells - 2,
        steps,
        ranges,
        newton,
        guide,
    )
    tail_row = HEADER // ROW
    for side, half in enumerate(table.halves):
        guard_row = tail_row + 1 + counts[side]
        header[TAIL_ROW + side], header[GUARD_ROW + side] = tail_row * ROW, guard_row * ROW
        packed[EDGE + side : LIMIT + 2 : 2] = half.edge, *half.tail
        _write_rows(packed, side, half)
        _write_guide(packed, side, half)
        if form_size:
            forms = packed[newton:guide].reshape(-1, form_size)[tail_row + 1 : guard_row]
            forms[:, : order + 1], forms[:, order + 1 :] = half.coefficients, half.nodes
        tail_row = guard_row + 1
    packed[FLOAT32_RANGE : FLOAT32_RANGE + 2] = low, high = inner_bounds(*table.support, np.float32)
    header[CLAMPS] = table.left.coefficients[0, 0] < low or -table.right.coefficients[0, 0] > high
    return packed


def _aligned_zeros(count: int) -> Floats:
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
    if not half.nodes.size:
        rows[:, C0 : C0 + half.coefficients.shape[1]] = half.coefficients * (1 - 2 * side)
    ranges = packed[header[RANGES] :][2 * (tail // ROW + 1) : 2 * (guard // ROW)]
    ranges[0::2], ranges[1::2] = half.coefficients[:, 0], half.ends


def _write_guide(packed: Floats, side: int, half: Half) -> None:
    """The first cell also takes all that is smaller. The last row also takes p = 1/2."""
    header = packed.view(np.int64)
    shift, guide = header[SHIFT], packed[header[GUIDE] :].view(np.uint32)[side::2]
    firsts = np.zeros(len(half.p) + 1, np.int64)  # the first cell that starts in each row
    firsts[1:] = np.maximum(
        (half.p.view(np.int64) + (1 << shift) - 1 >> shift) - header[FIRST_CELL], 1
    )
    firsts[-1] = len(guide)
    rows = np.arange(header[TAIL_ROW + side], header[GUARD_ROW + side], ROW, dtype=np.uint32)
    guide[:] = rows.repeat(firsts[1:] - firsts[:-1])
