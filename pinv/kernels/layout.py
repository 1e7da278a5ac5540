"""A Table packed into one aligned array of float64, as the kernels read it.

    header | shortcuts (uint32) | rows | ranges | Newton forms (orders above 5) | guide (uint32)

A row is one cache line, `[p0, 1 / width, c0, ..., c5]`, and is known by its index in the array.
Each side has a row that stands for its tail, then its intervals, then a guard row. The guide maps
the exponent, the top mantissa bits and the side of p to the row in which that cell starts.
Single draws use the shortcuts, which cost fewer instructions: cells of equal probability, indexed
by the random word itself, that hold the one row that covers them, or else 0.
"""

import numpy as np
from numpy.typing import NDArray

from robust_uniform.jit import inlined, kernel
from robust_uniform.lanes import CACHE_LINE, Pointer, from_bits
from robust_uniform.outputs import inner_bounds
from robust_uniform.uneven import ENOUGH_FOR_FLOAT64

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
SHORTCUTS, SHORTCUT_BITS = 3 * ROW, 13  # where they start; the bits of their index
HEADER = SHORTCUTS + (1 << SHORTCUT_BITS) // 2

_HALF_EXPONENT = 1022  # biased exponent of 1/2
_CELL_BITS = range(4, 19)  # an octave of p has 2**bits cells
_SPARE_BITS = 4  # setup ends most intervals on a multiple of about 1/16 of their width
_CELL_BUDGET = 1 << 13  # a fine guide covers fewer octaves; a binary search serves the rest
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
    bits = min(max(_cell_bits(half) for half in table.halves), _CELL_BITS[-1])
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
        0,
        ranges,
        newton,
        guide,
    )
    tail_row, missed = HEADER // ROW, 0.0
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
        missed += _fill_guide(cells_of_side, half.p, tail_row * ROW, first_cell, 52 - bits)
        if not form_size:
            shortcuts = packed[SHORTCUTS:HEADER].view(np.uint32).reshape(2, -1)[side]
            _fill_shortcuts(shortcuts, half, (tail_row + 1) * ROW)
        tail_row = guard_row + 1
    packed[FLOAT32_RANGE : FLOAT32_RANGE + 2] = low, high = inner_bounds(*table.support, np.float32)
    header[CLAMPS] = table.left.coefficients[0, 0] < low or -table.right.coefficients[0, 0] > high
    header[STEPS] = missed > _RARE
    return packed


def _aligned_zeros(count: int) -> Floats:
    memory = np.zeros(count + ROW)
    skip = -memory.__array_interface__["data"][0] % CACHE_LINE // memory.itemsize
    return memory[skip : skip + count]


def _cell_bits(half: Half) -> int:
    """Enough bits for several cells in each interval of the top octave, where most draws fall."""
    in_top_octave = len(half.p) - int(half.p.searchsorted(0.25))
    return max(in_top_octave.bit_length() + _SPARE_BITS, _CELL_BITS[0])


def _write_rows(rows: Floats, half: Half, side: int) -> None:
    rows[0, INVERSE_WIDTH] = np.nan  # the tail: every lane that lands here is mended
    rows[-1, START] = np.inf
    inner = rows[1:-1]
    inner[:, START] = half.p[:-1]
    inner[:, INVERSE_WIDTH] = 1 / (half.p[1:] - half.p[:-1])
    if not half.nodes.size:
        inner[:, C0 : C0 + half.coefficients.shape[1]] = half.coefficients * (1 - 2 * side)


def _fill_shortcuts(shortcuts: NDArray[np.uint32], half: Half, first_row: int) -> None:
    places = half.p * (1 << SHORTCUT_BITS)
    cells = np.ceil(places).astype(np.intp)  # the first one that starts in each interval
    rows = np.arange(first_row, first_row + ROW * len(half.ends), ROW)
    shortcuts[cells[0] :] = rows.repeat(cells[1:] - cells[:-1])
    unsafe = cells != places
    unsafe[1:-1] |= half.ends[:-1] < half.coefficients[1:, 0]  # rounding might carry x into a gap
    shortcuts[cells[unsafe] - 1] = shortcuts[-1] = 0
    shortcuts[: ENOUGH_FOR_FLOAT64 >> 65 - SHORTCUT_BITS] = 0


@kernel
def _fill_guide(
    guide: NDArray[np.uint32], p: Floats, row: int, first_cell: int, shift: int
) -> float:
    """Fill one side's guide. Returns the share of draws that lie beyond their cell's row."""
    guide[0] = row  # the first cell also takes all that is smaller
    passed, missed = 0, 0.0
    for cell in range(1, guide.size):
        start = from_bits((first_cell + cell) << shift)
        if passed < p.size - 1 and p[passed] <= start:
            missed += start - p[passed] if cell > 1 else start
            while passed < p.size - 1 and p[passed] <= start:
                passed += 1
        guide[cell] = row + passed * ROW
    return missed
