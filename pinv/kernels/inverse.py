"""From x back to its probability and density: find the interval, then Newton's method."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    Pointer,
    advance,
    bits_of,
    fma,
    from_bits,
    greater,
    lesser,
    load,
    load_columns,
    magnitude,
    mask_of,
    scratch,
    select,
    store,
    usually,
    view,
)
from robust_uniform.simd.misses import list_noted, note
from robust_uniform.stream import BLOCK

from ..table.arrays import POWER_FORM_ORDER, SEAM_WIDTH, Table
from ..tools.floats import LARGEST, TINY, Floats
from .layout import (
    C0,
    EDGE,
    GUARD_ROW,
    INVERSE_WIDTH,
    JOINED,
    LIMIT,
    ORDER,
    RANGES,
    ROW,
    SCALE,
    SHAPE,
    START,
    TAIL_ROW,
    range_of,
)
from .roots import TURNS, next_trial
from .scalar import INSIDE, TOO_SMALL, lands_on_limit, mean_and_slope

_QUICK_STEPS = 4  # with no bracket; they nearly always converge
_COLUMNS = ROW * BLOCK
_LEVEL = 1e-4  # a density that goes as a smaller power of the distance has no zero or pole
_CONVERGED = 1e-8  # of t: the next step would be below rounding

# A guide on x is keyed like that on p, by the bits of the distance from the median. It starts with:
_SHIFT, _FIRST_CELL, _CELLS, _GUIDE = range(4)
_FEWEST_CELLS, _MOST_CELLS, _CELLS_A_ROW = 1 << 14, 1 << 21, 8


def guide_on_x(table: Table, layout: Floats) -> NDArray[np.uint32]:
    """For each cell and side, the row that holds the cell's inner end."""
    median, header = table.left.ends[-1], layout.view(np.int64)
    with np.errstate(over="ignore"):
        distances = [
            (sign * median - half.coefficients[:, 0]).clip(TINY, LARGEST)
            for sign, half in zip((1, -1), table.halves, strict=True)
        ]
    spread = np.quantile(np.concatenate(distances), [0.002, 1], method="lower")
    lowest, highest = (spread.view(np.int64) >> 52).tolist()
    budget = min(max(_CELLS_A_ROW * table.intervals, _FEWEST_CELLS), _MOST_CELLS)
    bits = (budget // (highest - lowest + 1)).bit_length() - 1
    cells = np.arange(lowest << bits, (highest + 1 << bits) + 1)
    inner = np.r_[0, (cells[1:] << 52 - bits).view(float)]
    rows = [
        header[TAIL_ROW + side] + ROW * (-d).searchsorted(-inner, "right")
        for side, d in enumerate(distances)
    ]
    start = 52 - bits, cells[0], len(cells) - 1
    return np.r_[start, np.column_stack(rows).ravel()].astype(np.uint32)


@jitted
def _tail_probability(table: Pointer, side: int, y: float) -> tuple[float, float]:
    header = view(table, np.int64)
    row = header[TAIL_ROW + side] + ROW
    first = table[header[RANGES] + (row >> 2)]
    scale, shape, limit = table[SCALE + side], table[SHAPE + side], table[LIMIT + side]
    if y < limit or y == -math.inf or scale == 0:
        return 0.0, 0.0
    room = first - limit
    if y == limit and abs(scale - room) <= _LEVEL * room + SEAM_WIDTH * abs(first):
        return 0.0, table[row + START] / scale  # as far as its few floats tell, the tail is level
    depth = (first - y) / scale
    stretch = 1 + shape * depth
    if stretch < 0.5 and lands_on_limit(scale, shape, first - limit):
        stretch = (y - limit) / (first - limit)
        if stretch == 0:  # on the limit itself, where the density is zero or a pole
            return 0.0, 0.0 if shape > -1 else math.inf
        depth = math.log(stretch) / shape
    elif abs(shape) > TOO_SMALL:
        depth = math.log1p(shape * depth) / shape
    if y == limit or not stretch > 0:
        return 0.0, 0.0
    p = table[row + START] * math.exp(-depth)
    return p, p / (scale * stretch) if p > 0 else 0.0


@inlined
def _first_guess(c: Any, rise: Any) -> Any:
    """This and the next serve one row, or lanes of them."""
    return rise / (c[0] + c[1] + c[2] + c[3] + c[4])


@inlined
def _newton_step(c: Any, rise: Any, t: Any) -> tuple[Any, Any]:
    """What must be taken from t, and the slope at t."""
    c1, c2, c3, c4, c5 = c
    b4 = fma(c5, t, c4)
    b3 = fma(b4, t, c3)
    b2 = fma(b3, t, c2)
    b1 = fma(b2, t, c1)
    slope = fma(fma(fma(fma(c5, t, b4), t, b3), t, b2), t, b1)
    return (b1 * t - rise) / slope, slope


@inlined
def _safe_root(table: Pointer, row: int, sign: float, rise: float, t: float) -> tuple[float, float]:
    """t and the slope there, by Newton's method within a bracket."""
    below, above, slope = 0.0, 1.0, 1.0
    for turn in range(TURNS):
        mean, slope = mean_and_slope(table, row, t)
        excess = sign * mean * t - rise
        below, above = select(excess < 0, t, below), select(excess > 0, t, above)
        step = excess / (sign * slope) if excess else 0.0
        if abs(step) <= _CONVERGED * t:
            return t - step, slope
        t = next_trial(turn, t - step, below, above)
    return t, slope


@inlined
def _seam_follows(table: Pointer, side: int, row: int) -> bool:
    """Whether the space after an interval is no gap, as `Table.seamless` tells."""
    header = view(table, np.int64)
    low, high = range_of(table, header[RANGES], row)
    if low == high and table[row + C0 + 1] == 0:  # an atom
        return False
    if row + ROW == header[GUARD_ROW + side]:
        return header[JOINED] != 0
    return range_of(table, header[RANGES], row + ROW)[0] <= high + SEAM_WIDTH * abs(high)


@inlined
def _atom_beside(table: Pointer, side: int, row: int, x: float) -> bool:
    """Whether the interval that comes before this one in x is an atom at x."""
    header = view(table, np.int64)
    before = row + ROW if side else row - ROW
    if before == header[GUARD_ROW + 1]:
        before = header[GUARD_ROW] - ROW
    low, high = range_of(table, header[RANGES], before)
    return low == high and table[before + C0] == x and table[before + C0 + 1] == 0


@jitted
def probability(table: Pointer, x: float) -> tuple[float, float]:
    """The signed tail probability and the density at x: the inverse of `quantile`."""
    header = view(table, np.int64)
    if math.isnan(x):
        return math.nan, math.nan
    ranges = header[RANGES]
    side = int(-x <= range_of(table, ranges, header[GUARD_ROW + 1] - ROW)[1])
    innermost = header[GUARD_ROW] - ROW
    if header[JOINED] and x > range_of(table, ranges, innermost)[1]:
        side |= table[innermost + C0 + 1] == 0  # a seam beside an atom belongs to the other half
    sign = 1.0 - 2 * side
    y, row = sign * x, header[TAIL_ROW + side] + ROW
    if y < table[ranges + (row >> 2)]:
        p, density = _tail_probability(table, side, y)
        return sign * p, density
    if y == table[EDGE + side] and (side or table[row + C0 + 1]):  # and is no atom below
        return sign * 0.0, 1 / abs(mean_and_slope(table, row, 0.0)[1] * table[row + INVERSE_WIDTH])
    count = (header[GUARD_ROW + side] - row) >> 3
    while count > 1:
        middle = row + (count >> 1 << 3)
        low = table[ranges + (middle >> 2)]  # an atom counts as below x, so not on the right
        row = select((low < y) | (low == y) & (side == 0), middle, row)
        count -= count >> 1
    low, high = range_of(table, ranges, row)
    start, end = table[row + START], lesser(table[row + ROW + START], 0.5)
    c, scale = advance(table, row + C0), table[row + INVERSE_WIDTH]
    if (low < high or y > high) and _atom_beside(table, side, row, x):
        return -end if side else start, math.inf
    if y > high:
        slope = mean_and_slope(table, row, 1.0)[1]
        return sign * end, 1 / abs(slope * scale) if _seam_follows(table, side, row) else 0.0
    if low == high:
        return -start if side else end, 1 / abs(c[1] * scale)
    terms = c[1], c[2], c[3], c[4], c[5]
    t = step = slope = _first_guess(terms, x - c[0])
    for _ in range(_QUICK_STEPS):
        step, slope = _newton_step(terms, x - c[0], t)
        t -= step
    if not (abs(step) < _CONVERGED * t and t < INSIDE and header[ORDER] <= POWER_FORM_ORDER):
        t, slope = _safe_root(table, row, sign, y - low, (y - low) / (high - low))
    return sign * (end if y == high else lesser(start + t / scale, end)), 1 / abs(slope * scale)


@inlined
def _find_rows(table: Pointer, guide: Pointer, x: Pointer, rows: Pointer, count: int) -> None:
    """The row whose range holds each x, short of its end. Or else a tail's, which has no root.

    At an interval's end, only the scalar twin knows of an atom that follows.
    """
    header = view(table, np.int64)
    lows, cells = advance(table, header[RANGES]), advance(guide, _GUIDE)
    median = lows[(header[GUARD_ROW] - ROW >> 2) + 1]
    shift, first, last = (
        np.int64(guide[_SHIFT]),
        np.int64(guide[_FIRST_CELL]),
        np.int64(guide[_CELLS]) - 1,
    )
    for i in range(count):
        side = np.int64(x[i] > median)
        y = from_bits(bits_of(x[i]) ^ side << 63)
        cell = 2 * lesser(greater((bits_of(abs(x[i] - median)) >> shift) - first, 0), last) + side
        row = np.int64(cells[cell])
        rows[i] = row = row - ROW * (y < lows[row >> 2])
        if usually((lows[row >> 2] <= y) & (y < lows[(row >> 2) + 1])):
            continue
        outermost = np.int64(cells[cell + 2])
        while outermost < row:
            middle = outermost + (row - outermost + ROW >> 4 << 3)
            inward = lows[middle >> 2] <= y
            outermost, row = select(inward, middle, outermost), select(inward, row, middle - ROW)
        is_inside = (lows[row >> 2] <= y) & (y < lows[(row >> 2) + 1])
        rows[i] = select(is_inside, row, header[TAIL_ROW])


@inlined
def _terms(columns: Pointer) -> Any:
    """c1 to c5 of eight rows that have been transposed."""
    c = advance(columns, C0 * LANES)
    return (
        load(c, LANES),
        load(c, 2 * LANES),
        load(c, 3 * LANES),
        load(c, 4 * LANES),
        load(c, 5 * LANES),
    )


@inlined
def probabilities(
    table: Pointer, guide: Pointer, x: Pointer, signed: Pointer, densities: Pointer, count: int
) -> None:
    """The vector twin of `probability`, for up to BLOCK values.

    Each step of Newton's method is a pass of its own, so that none waits for the one before.
    """
    rows, columns, ts = (
        scratch(np.int64, BLOCK),
        scratch(np.float64, _COLUMNS),
        scratch(np.float64, BLOCK),
    )
    notes = scratch(np.int64, BLOCK)
    whole = count & -LANES if view(table, np.int64)[ORDER] <= POWER_FORM_ORDER else 0
    _find_rows(table, guide, x, rows, whole)
    for i in range(0, whole, LANES):
        found, own = load_columns(table, None, advance(rows, i)), advance(columns, ROW * i)
        for k in range(ROW):
            store(own, k * LANES, load(x, i) - found[k] if k == C0 else found[k])
        store(ts, i, _first_guess(_terms(own), load(own, C0 * LANES)))
    for _ in range(_QUICK_STEPS - 1):
        for i in range(0, whole, LANES):
            own, t = advance(columns, ROW * i), load(ts, i)
            store(ts, i, t - _newton_step(_terms(own), load(own, C0 * LANES), t)[0])
    for i in range(0, whole, LANES):
        own = advance(columns, ROW * i)
        step, slope = _newton_step(_terms(own), load(own, C0 * LANES), load(ts, i))
        t, scale = load(ts, i) - step, load(own, INVERSE_WIDTH * LANES)
        p = load(own, START * LANES) + t / scale
        store(signed, i, select(slope < 0.0, 0.0 - p, p))
        store(densities, i, 1.0 / magnitude(slope * scale))
        note(notes, i, mask_of((magnitude(step) < t * _CONVERGED) & (t < INSIDE)) ^ ALL_LANES)
    for i in range(whole, count, LANES):
        note(notes, i, ALL_LANES)
    lanes = scratch(np.int64, BLOCK)
    for k in range(list_noted(notes, count, lanes)):
        i = lanes[k]
        signed[i], densities[i] = probability(table, x[i])
