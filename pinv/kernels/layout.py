"""A Table packed into one aligned array of float64, as the kernels read it.

    header | rows | ranges | Newton forms (orders above 5) | guide (uint32)

A row is one cache line, `[p0, 1 / width, c0, ..., c5]`, and is known by its index in the array.
Each side has a row that stands for its tail, then its intervals, then a guard row. The guide maps
the exponent, the top mantissa bits and the side of p to the row in which that cell starts.
"""

import numpy as np

from robust_uniform.jit import inlined, kernel
from robust_uniform.lanes import CACHE_LINE, Pointer, address, advance, bits_of, greater, view
from robust_uniform.outputs import inner_bounds

from ..options import Floats
from ..table.arrays import POWER_FORM_ORDER, Table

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
        _write_side(packed, side, half.p, half.coefficients, half.ends)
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


@kernel
def _write_side(packed: Floats, side: int, p: Floats, coefficients: Floats, ends: Floats) -> None:
    """Write one side's rows, ranges and guide, where the header says."""
    table, knots, c = address(packed), address(p), address(coefficients)
    header, terms = view(table, np.int64), coefficients.shape[1]
    guide = advance(view(advance(table, header[GUIDE]), np.uint32), side)
    row, cell, first = header[TAIL_ROW + side], 0, header[FIRST_CELL]
    table[row + INVERSE_WIDTH] = np.nan  # the tail: every lane that lands here is mended
    for i in range(p.size):
        # The first cell also takes all that is smaller. The last row also takes p = 1/2.
        stop = bits_of(knots[i]) + (1 << header[SHIFT]) - 1 >> header[SHIFT]
        while cell < greater(stop - first, 1) + 2 * (i == ends.size):
            guide[2 * cell], cell = row, cell + 1
        row += ROW
        if i < ends.size:
            table[row + START], table[row + INVERSE_WIDTH] = knots[i], 1 / (knots[i + 1] - knots[i])
            at = header[RANGES] + (row >> 2)
            table[at], table[at + 1] = c[i * terms], address(ends)[i]
            for j in range(terms * (terms <= POWER_FORM_ORDER + 1)):
                table[row + C0 + j] = c[i * terms + j] * (1 - 2 * side)
    table[row + START] = np.inf
