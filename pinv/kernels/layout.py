"""A Table packed into one aligned array of float64, as the kernels read it.

    header | rows | ranges | Newton forms (orders above 5) | guide (uint32)

A row is one cache line, `[p0, 1 / width, c0, ..., c5]`, and is known by its index in the array.
Each side has a row that stands for its tail, then its intervals, then a guard row. The guide maps
the exponent, the top mantissa bits and the side of p to the row in which that cell starts.
"""

import numpy as np
from numpy.typing import NDArray

from robust_uniform.jit import inlined
from robust_uniform.lanes import CACHE_LINE, Pointer
from robust_uniform.outputs import inner_bounds

from ..options import Floats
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
        _write_rows(packed[:ranges].reshape(-1, ROW)[tail_row : guard_row + 1], half, side)
        pairs = packed[ranges:newton].reshape(-1, 2)[tail_row + 1 : guard_row]
        pairs[:, 0], pairs[:, 1] = half.coefficients[:, 0], half.ends
        if form_size:
            forms = packed[newton:guide].reshape(-1, form_size)[tail_row + 1 : guard_row]
            forms[:, : order + 1], forms[:, order + 1 :] = half.coefficients, half.nodes
        cells_of_side = packed[guide:].view(np.uint32)[side::2]
        _fill_guide(cells_of_side, half.p, tail_row * ROW, first_cell, 52 - bits)
        tail_row = guard_row + 1
    packed[FLOAT32_RANGE : FLOAT32_RANGE + 2] = low, high = inner_bounds(*table.support, np.float32)
    header[CLAMPS] = table.left.coefficients[0, 0] < low or -table.right.coefficients[0, 0] > high
    return packed


def _aligned_zeros(count: int) -> Floats:
    memory = np.zeros(count + ROW)
    skip = -memory.__array_interface__["data"][0] % CACHE_LINE // memory.itemsize
    return memory[skip : skip + count]


def _next_cell(p: Floats, shift: int) -> NDArray[np.int64]:
    """The first cell that starts at p or above."""
    return p.view(np.int64) + ((1 << shift) - 1) >> shift


def _cell_bits(table: Table) -> tuple[int, bool]:
    """How fine the guide is, and whether it misses so often that each draw takes a search step."""
    p = np.concatenate([table.left.p, table.right.p])
    in_top_octave = max(len(half.p) - int(half.p.searchsorted(0.25)) for half in table.halves)
    needed = in_top_octave.bit_length()
    for bits in (needed + spare for spare in _SPARE_BITS if needed + spare <= _CACHED_CELL_BITS):
        if ((_next_cell(p, 52 - bits) << 52 - bits).view(float) - p).sum() < _RARE:
            return bits, False
    return min(max(needed + 1, _FEWEST_BITS_WITH_STEP), _MOST_CELL_BITS), True


def _write_rows(rows: Floats, half: Half, side: int) -> None:
    rows[0, INVERSE_WIDTH] = np.nan  # the tail: every lane that lands here is mended
    rows[-1, START] = np.inf
    inner = rows[1:-1]
    inner[:, START] = half.p[:-1]
    inner[:, INVERSE_WIDTH] = 1 / (half.p[1:] - half.p[:-1])
    if not half.nodes.size:
        inner[:, C0 : C0 + half.coefficients.shape[1]] = half.coefficients * (1 - 2 * side)


def _fill_guide(
    guide: NDArray[np.uint32], p: Floats, row: int, first_cell: int, shift: int
) -> None:
    """Fill one side's guide. Its first cell also takes all that is smaller."""
    cells = np.maximum(_next_cell(p[:-1], shift), first_cell + 1)
    cells = np.concatenate([(first_cell,), cells, (first_cell + len(guide),)])
    guide[:] = np.arange(row, row + ROW * len(p), ROW, dtype=np.uint32).repeat(
        cells[1:] - cells[:-1]
    )
