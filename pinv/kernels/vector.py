"""Whole arrays, in passes over blocks that fit the L1 cache: bits, floats, cells, polynomial.

The kernels here serve a plain table: continuous, and of order 5 at most. `general` serves all.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from robust_uniform.outputs import Output
from robust_uniform.simd.jit import inlined, kernel, overloaded
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    Pointer,
    Vector,
    address,
    advance,
    bit_length,
    bits_of,
    clamp,
    fma,
    from_bits,
    is_single,
    lesser,
    load,
    load_columns,
    magnitude,
    mask_of,
    prefetch,
    scratch,
    select,
    store,
    view,
)
from robust_uniform.stream import BLOCK, CHUNK, STREAM_WORDS, open_stream
from robust_uniform.uneven import fill_coarse_halves, fill_signed_halves, pair_up

from ..floats import Floats
from .layout import (
    CENTER,
    CLAMPS,
    FIRST_CELL,
    FLOAT32_RANGE,
    GUIDE,
    LAST_CELL,
    PLANE,
    ROW,
    SEARCHES,
    SHIFT,
    START,
)
from .scalar import INSIDE, quantile, signed_probability


def _inner_terms(
    table: Pointer, guide: Pointer, cells: Pointer, t: Vector, c5: Vector, planes: Any
) -> Any:
    """The inner variable s, and c5 + s (c6 + ...). Only the version that is used gets compiled."""
    raise TypeError("_inner_terms can be called from jitted code only")


@overloaded(_inner_terms)
def _choose_inner_terms(table: Any, guide: Any, cells: Any, t: Any, c5: Any, planes: Any) -> Any:
    def short(table: Any, guide: Any, cells: Any, t: Any, c5: Any, planes: Any) -> Any:
        return t, c5

    def long(table: Any, guide: Any, cells: Any, t: Any, c5: Any, planes: Any) -> Any:
        s, total = t - CENTER, c5 * 0.0
        for plane in range(planes, 0, -1):
            further = advance(table, plane * view(table, np.int64)[PLANE])
            b0, b1, b2, b3, b4, b5, b6, b7 = load_columns(further, guide, cells)
            total = fma(fma(fma(fma(total, s, b7), s, b6), s, b5), s, b4)
            total = fma(fma(fma(fma(total, s, b3), s, b2), s, b1), s, b0)
        return s, fma(total, s, c5)

    return short if planes == types.none else long


@inlined
def _find_cells(table: Pointer, signed: Pointer, cells: Pointer, count: int) -> None:
    header = view(table, np.int64)
    shift, first, last = header[SHIFT], header[FIRST_CELL], header[LAST_CELL]
    for i in range(0, count, LANES):
        bits = bits_of(load(signed, i))
        cell = bits << 1 >> shift + 1
        cell = select(cell < first, first, cell)
        cell = select(cell > last, last, cell) - first
        store(cells, i, cell + cell + (bits >> 63))


@inlined
def _search(
    table: Pointer, guide: Pointer, signed: Pointer, cells: Pointer, rows: Pointer, count: int
) -> None:
    """One search step with no branch. `rows` then stands in for the guide."""
    for i in range(count):
        prefetch(advance(guide, cells[i]))
    for i in range(count):
        rows[i] = guide[cells[i]]
        prefetch(advance(table, rows[i]))
        prefetch(advance(table, rows[i] + ROW))
    for i in range(count):
        rows[i] += ROW * (table[rows[i] + ROW + START] <= abs(signed[i]))
        cells[i] = i


@inlined
def evaluate(table: Pointer, signed: Pointer, out: Pointer, count: int, planes: int | None) -> None:
    """Quantiles for up to BLOCK signed probabilities. `planes` is None up to order 5."""
    header, cells, whole = view(table, np.int64), scratch(np.uint64, BLOCK), count & -LANES
    guide, rows = view(advance(table, header[GUIDE]), np.uint32), scratch(np.uint32, BLOCK)
    _find_cells(table, signed, cells, whole)
    if header[SEARCHES]:
        _search(table, guide, signed, cells, rows, whole)
        guide = rows
    lowest, highest = table[FLOAT32_RANGE], table[FLOAT32_RANGE + 1]
    mend, pending = scratch(np.int64, BLOCK), 0
    for i in range(0, whole, LANES):
        start, inverse_width, c0, c1, c2, c3, c4, c5 = load_columns(table, guide, advance(cells, i))
        t = (magnitude(load(signed, i)) - start) * inverse_width
        s, c5 = _inner_terms(table, guide, advance(cells, i), t, c5, planes)
        store(out, i, fma(fma(fma(fma(fma(c5, s, c4), s, c3), s, c2), s, c1), t, c0))
        missed = mask_of(t < INSIDE) ^ ALL_LANES
        while missed:
            mend[pending] = i + bit_length(missed & -missed) - 1
            pending += 1
            missed &= missed - 1
    for k in range(pending + count - whole):
        i = mend[k] if k < pending else whole + k - pending
        one = quantile(table, signed[i])
        out[i] = clamp(one, lowest, highest) if is_single(out) else one
    if is_single(out) and header[CLAMPS]:
        for i in range(count):
            out[i] = clamp(out[i], lowest, highest)


def _fill(out: Output, stream: Pointer, signed: Pointer, count: int) -> None:
    """Signed halves as fine as `out` needs. Only the version that is used gets compiled."""
    raise TypeError("_fill can be called from jitted code only")


@overloaded(_fill)
def _choose_fill(out: Any, stream: Any, signed: Any, count: Any) -> Any:
    fill = fill_coarse_halves if out.dtype.bitwidth == 32 else fill_signed_halves

    def version(out: Any, stream: Any, signed: Any, count: Any) -> Any:
        fill(stream, signed, count)

    return version


@kernel
def sample(
    layout: Floats, source: NDArray[np.uint64], chunk: int, out: Output, antithetic: bool
) -> None:
    """Fill `out` with draws, from chunk number `chunk` on."""
    stream, signed = scratch(np.uint64, STREAM_WORDS), scratch(np.float64, BLOCK)
    for start in range(0, out.size, BLOCK):
        if start % CHUNK == 0:
            open_stream(stream, source, chunk + start // CHUNK)
        count = lesser(BLOCK, out.size - start)
        _fill(out, stream, signed, (count + antithetic) >> antithetic)
        if antithetic:
            pair_up(signed, count)
        evaluate(address(layout), signed, advance(address(out), start), count, None)


@inlined
def signed_probabilities(u: Pointer, upper: bool, signed: Pointer, count: int) -> None:
    """The vector twin of `signed_probability`."""
    for i in range(0, count & -LANES, LANES):
        v = load(u, i)
        p = select(v > 0.5, 1.0 - v, v)
        bits = bits_of(magnitude(p))
        bits = select(v > 0.5, bits | np.int64(1) << 63, bits) ^ np.int64(upper) << 63
        store(signed, i, select(p < 0.0, np.nan, from_bits(bits)))
    for i in range(count & -LANES, count):
        signed[i] = signed_probability(u[i], upper)


@kernel
def quantiles(layout: Floats, u: Floats, upper: bool, out: Floats) -> None:
    """`ppf(u)`, or `isf(u)` if `upper`."""
    signed = scratch(np.float64, BLOCK)
    for start in range(0, out.size, BLOCK):
        count = lesser(BLOCK, out.size - start)
        signed_probabilities(advance(address(u), start), upper, signed, count)
        evaluate(address(layout), signed, advance(address(out), start), count, None)


@kernel
def one_quantile(layout: Floats, u: float, upper: bool) -> float:
    """`quantiles` for a scalar, by the scalar twin alone."""
    return quantile(address(layout), signed_probability(u, upper))
