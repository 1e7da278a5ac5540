"""The kernels of a table of cuts.

For a quantile, a guess names eight neighbouring cuts, which are evaluated at once. If the logit of
u lies clearly between two of them, that settles it. `scalar.least` takes all other cases.
"""

import math

import numpy as np

from robust_uniform.simd.elementary import log_of_sum
from robust_uniform.simd.jit import inlined, jitted, kernel
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    address,
    advance,
    bit_length,
    bits_of,
    clamp,
    fma,
    from_bits,
    lesser,
    load,
    magnitude,
    mask_of,
    scratch,
    select,
    store,
    view,
)

from ...tools.floats import LARGEST, Floats
from .cuts import TERMS, TINY
from .layout import (
    AXES,
    AXIS_SIZE,
    DENSITY,
    FACTOR,
    FIRST_TERMS,
    GRID,
    GUESS_CELLS,
    GUESS_SIZE,
    GUESS_STEP,
    GUESSES,
    GUIDE,
    HIGH,
    LOW,
    MIDDLE,
    ORIGIN,
    ROW,
    ROWS,
    SCALE,
    SECOND_TERMS,
    SPANS,
    STARTS,
)
from .scalar import LINEAR, LOGIT, function_of_x, least

PPF, ISF, SIGNED = range(3)  # what the probabilities are
_LOT = 256
_SHALLOW = 1e-5  # no tolerance is looser, so no cut this shallow counts as infinite
_CLEAR = 1e-7  # in the logit: far above the rounding of u, and of a coordinate
_REACH = (GUESS_CELLS - 1) / 2 * GUESS_STEP
# The arrays of one lot.
_LOGIT, _CELL, _S, _R, _BOX, _COLUMN, _ROOM = range(0, 7 * _LOT, _LOT)


@inlined
def _find_logits(given: Pointer, kind: int, lot: Pointer, count: int) -> None:
    """NaN for a probability that is left to `least`."""
    for i in range(0, count, LANES):
        value = load(given, i)
        u = magnitude(value) if kind == SIGNED else value
        sign = bits_of(value) >> 63 << 63 if kind == SIGNED else (bits_of(u) & 0) + (kind << 63)
        inside = clamp(u, _SHALLOW, 1 - _SHALLOW)
        logit = from_bits(bits_of(log_of_sum(inside / (1.0 - inside), inside * 0.0)) ^ sign)
        store(lot, _LOGIT + i, select((u > _SHALLOW) & (u < 1 - _SHALLOW), logit, math.nan))
        store(lot, _CELL + i, fma(clamp(logit, -_REACH, _REACH), 1 / GUESS_STEP, GUESS_CELLS / 2))


@jitted
def _find_spans(
    table: Pointer, axis: Pointer, values: Pointer, found: Pointer, cells: Pointer, count: int
) -> None:
    """The coordinates; and the spans, as a further digit of the grid's cells."""
    fields = view(axis, np.int64)
    scale = fields[SCALE]
    for i in range(0, count, LANES):
        value = load(values, i)
        if scale != LINEAR:
            ratio = clamp(value, TINY, LARGEST)
            if scale == LOGIT:
                ratio = ratio / clamp(1.0 - value, TINY, 1.0)
            value = log_of_sum(ratio, ratio * 0.0)
        store(found, i, value)
    starts = advance(table, fields[STARTS] + 1)
    guide = view(advance(table, fields[GUIDE]), np.int32)
    origin = axis[ORIGIN]
    density = axis[DENSITY]
    spans = fields[SPANS]
    for i in range(count):
        span = np.int64(guide[int((found[i] - origin) * density)])
        span += values[i] >= starts[span]
        while values[i] >= starts[span]:
            span += 1
        cells[i] = cells[i] * spans + span


@inlined
def _guess(table: Pointer, lot: Pointer, count: int, has_second: bool) -> None:
    header = view(table, np.int64)
    places = view(lot, np.int64)
    for i in range(count):
        places[_BOX + i] = header[GRID + places[_BOX + i]]
        box = advance(table, places[_BOX + i])
        guess = advance(box, GUESSES + GUESS_SIZE * int(lot[_CELL + i]))
        lot[_S + i] = (lot[_S + i] - box[MIDDLE]) * box[FACTOR]
        column = fma(guess[2], lot[_S + i], fma(guess[1], lot[_LOGIT + i], guess[0]))
        if has_second:
            lot[_R + i] = (lot[_R + i] - box[MIDDLE + 1]) * box[FACTOR + 1]
            column = fma(guess[3], lot[_R + i], column)
        last = view(box, np.int64)[ROW] - 2 - LANES
        places[_COLUMN + i] = lesser(int(clamp(column, 0.0, 1e9)), last)


@inlined
def _compare(table: Pointer, lot: Pointer, out: Pointer, count: int) -> None:
    """NaN where the guess does not settle it."""
    places = view(lot, np.int64)
    for i in range(count):
        fields = view(advance(table, places[_BOX + i]), np.int64)
        row = fields[ROW]
        answers = advance(table, places[_BOX + i] + ROWS + row + places[_COLUMN + i])
        s = lot[_S + i]
        if fields[FIRST_TERMS] == TERMS and fields[SECOND_TERMS] == 1:  # LLVM unrolls this
            cuts = load(answers, TERMS * row)
            for term in range(TERMS - 1, 0, -1):
                cuts = fma(cuts, s, load(answers, term * row))
        else:
            place = fields[FIRST_TERMS] * fields[SECOND_TERMS] * row
            cuts = zeros = load(answers, place) * 0.0
            for _ in range(fields[SECOND_TERMS]):
                inner = zeros
                for _ in range(fields[FIRST_TERMS]):
                    inner = fma(inner, s, load(answers, place))
                    place -= row
                cuts = fma(cuts, lot[_R + i], inner)
        below = mask_of(cuts < lot[_LOGIT + i] - _CLEAR)
        above = mask_of(cuts > lot[_LOGIT + i] + _CLEAR)
        is_settled = (below + above == (1 << LANES) - 1) & (below & 1 == 1) & (above > 0)
        out[i] = answers[select(is_settled, bit_length(below), -places[_COLUMN + i])]


@kernel
def quantiles(layout: Floats, given: Floats, kind: int, a: Floats, b: Floats, out: Floats) -> None:
    """For parameters that have been checked. With one parameter, `b` is not read."""
    table = address(layout)
    lot = scratch(np.float64, _ROOM)
    cells = view(advance(lot, _BOX), np.int64)
    second = advance(table, AXES + AXIS_SIZE)
    has_second = second[HIGH] > second[LOW]
    for first in range(0, out.size, _LOT):
        size = lesser(_LOT, out.size - first)
        count = size & -LANES
        for i in range(count):
            cells[i] = 0
            lot[_R + i] = 0.0
        _find_logits(advance(address(given), first), kind, lot, count)
        values = advance(address(a), first)
        _find_spans(table, advance(table, AXES), values, advance(lot, _S), cells, count)
        if has_second:
            _find_spans(table, second, advance(address(b), first), advance(lot, _R), cells, count)
        _guess(table, lot, count, has_second)
        _compare(table, lot, advance(address(out), first), count)
        for i in range(first, first + size):
            if i >= first + count or out[i] != out[i]:
                u = abs(given[i]) if kind == SIGNED else given[i]
                upper = bits_of(given[i]) < 0 if kind == SIGNED else kind == ISF
                out[i] = least(table, u, upper, a[i], b[i] if has_second else 0.0)


@kernel
def functions_of_x(
    layout: Floats, x: Floats, quantity: int, a: Floats, b: Floats, out: Floats
) -> None:
    """`function_of_x` for arrays."""
    for i in range(out.size):
        out[i] = function_of_x(address(layout), x[i], quantity, a[i], b[i])
