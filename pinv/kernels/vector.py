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
    bits_of,
    clamp,
    fma,
    from_bits,
    high_halves,
    is_single,
    lane_numbers,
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
from robust_uniform.simd.misses import list_noted, note
from robust_uniform.stream import BLOCK, CHUNK, STREAM_WORDS, open_stream
from robust_uniform.uneven import fill_halves, pair_up

from ..tools.floats import Floats
from .layout import (
    CENTER,
    CLAMPS,
    FIRST_CELL,
    FLOAT32_RANGE,
    GUIDE,
    INVERSE_WIDTH,
    LAST_CELL,
    PLANE,
    ROW,
    SEARCHES,
    SHIFT,
    START,
)
from .scalar import INSIDE, mean_slope, quantile, signed_probability

_SEARCH_STEPS = 2
_SIZE = (1 << 31) - 1  # the upper half of a float, without its sign


def _mean_slope(
    table: Pointer, guide: Pointer, cells: Pointer, c: Any, t: Vector, planes: Any
) -> Any:
    """(x - c0) / t, given c1 to c5. Only the version that is used gets compiled."""
    raise TypeError("_mean_slope can be called from jitted code only")


@overloaded(_mean_slope)
def _choose_mean_slope(table: Any, guide: Any, cells: Any, c: Any, t: Any, planes: Any) -> Any:
    def short(table: Any, guide: Any, cells: Any, c: Any, t: Any, planes: Any) -> Any:
        return mean_slope(c[0], c[1], c[2], c[3], c[4], t)

    def long(table: Any, guide: Any, cells: Any, c: Any, t: Any, planes: Any) -> Any:
        s, total = t - CENTER, c[0] * 0.0
        for plane in range(planes, 0, -1):
            further = advance(table, plane * view(table, np.int64)[PLANE])
            b0, b1, b2, b3, b4, b5, b6, b7 = load_columns(further, guide, cells)
            total = fma(fma(fma(fma(total, s, b7), s, b6), s, b5), s, b4)
            total = fma(fma(fma(fma(total, s, b3), s, b2), s, b1), s, b0)
        return fma(fma(fma(fma(fma(total, s, c[4]), s, c[3]), s, c[2]), s, c[1]), s, c[0])

    return short if planes == types.none else long


@inlined
def _find_cells(
    table: Pointer, signed: Pointer, cells: Pointer, sizes: Pointer, count: int
) -> None:
    """Each value's cell of the guide, and its size."""
    header = view(table, np.int64)
    shift, first, last = header[SHIFT] - 32, header[FIRST_CELL], header[LAST_CELL]
    for i in range(0, count, LANES):
        bits = high_halves(load(signed, i))
        cell = (bits & _SIZE) >> shift
        cell = select(cell < first, first, cell)
        cell = select(cell > last, last, cell) - first
        store(cells, i, cell + cell + (bits >> 31))
        store(sizes, i, magnitude(load(signed, i)))


@inlined
def _search(
    table: Pointer, guide: Pointer, signed: Pointer, cells: Pointer, rows: Pointer, count: int
) -> Pointer:
    """Search steps with no branch, in passes that let the cache's misses overlap.

    `rows` then stands in for the guide. Returns whichever of the two is to be read.
    """
    if not view(table, np.int64)[SEARCHES]:
        return guide
    for i in range(count):
        prefetch(advance(guide, cells[i]))
    for i in range(count):
        rows[i], cells[i] = guide[cells[i]], i
        prefetch(advance(table, rows[i]))
    for _ in range(_SEARCH_STEPS):
        for i in range(count):
            row = advance(table, rows[i])
            rows[i] += ROW * ((abs(signed[i]) - row[START]) * row[INVERSE_WIDTH] > 2 - INSIDE)
            prefetch(advance(table, rows[i]))
    return rows


def _guide_for(search: bool | None, *arguments: Any) -> Pointer:
    """`_search(*arguments)`; or with None, just the guide."""
    raise TypeError("_guide_for can be called from jitted code only")


@overloaded(_guide_for)
def _choose_guide_for(search: Any, *arguments: Any) -> Any:
    if search == types.none:
        return lambda search, table, guide, signed, cells, rows, count: guide
    return lambda search, table, guide, signed, cells, rows, count: _search(
        table, guide, signed, cells, rows, count
    )


@inlined
def _all_inside(places: Pointer, count: int) -> bool:
    """Whether each t is below INSIDE. From 2 up, and in NaN, a float's second bit is set."""
    bits = lane_numbers()
    for i in range(0, count, LANES):
        bits = bits | bits_of(load(places, i) + (2 - INSIDE))
    return mask_of(bits < 1 << 62) == ALL_LANES


@inlined
def evaluate(
    table: Pointer,
    signed: Pointer,
    out: Pointer,
    count: int,
    planes: int | None,
    search: bool | None,
) -> bool:
    """Quantiles for up to BLOCK signed probabilities. Returns whether the scalar twin gave any.

    `planes` is None up to order 5, and `search` may be None where the header asks for none. What a
    None leaves out is not compiled.
    """
    header, cells, whole = view(table, np.int64), scratch(np.uint32, BLOCK), count & -LANES
    guide, rows = view(advance(table, header[GUIDE]), np.uint32), scratch(np.uint32, BLOCK)
    places = scratch(np.float64, BLOCK)  # p, and then t
    _find_cells(table, signed, cells, places, whole)
    guide = _guide_for(search, table, guide, signed, cells, rows, whole)
    for i in range(0, whole, LANES):
        start, inverse_width, c0, c1, c2, c3, c4, c5 = load_columns(table, guide, advance(cells, i))
        t = (load(places, i) - start) * inverse_width
        mean = _mean_slope(table, guide, advance(cells, i), (c1, c2, c3, c4, c5), t, planes)
        store(out, i, fma(mean, t, c0))
        store(places, i, t)
    mends = whole < count or not _all_inside(places, whole)
    if mends:
        notes, lanes = scratch(np.int64, BLOCK), scratch(np.int64, BLOCK)
        for i in range(0, whole, LANES):
            note(notes, i, mask_of(load(places, i) < INSIDE) ^ ALL_LANES)
        note(notes, whole, ALL_LANES)
        for k in range(list_noted(notes, count, lanes)):
            out[lanes[k]] = quantile(table, signed[lanes[k]])
    return mends


@inlined
def _narrow(table: Pointer, draws: Pointer, out: Pointer, count: int, mended: bool) -> None:
    """Round to float32, inside the support. In most tables only a mended lane can leave that."""
    if mended or view(table, np.int64)[CLAMPS]:
        for i in range(count):
            out[i] = clamp(draws[i], table[FLOAT32_RANGE], table[FLOAT32_RANGE + 1])
    else:
        for i in range(0, count, LANES):
            store(out, i, load(draws, i))


@kernel
def sample(
    layout: Floats,
    source: NDArray[np.uint64],
    chunk: int,
    out: Output,
    antithetic: bool,
    search: bool | None,
) -> None:
    """Fill `out` with draws, from chunk number `chunk` on."""
    stream, signed = scratch(np.uint64, STREAM_WORDS), scratch(np.float64, BLOCK)
    wide = scratch(np.float64, BLOCK)
    for start in range(0, out.size, BLOCK):
        if start % CHUNK == 0:
            open_stream(stream, source, chunk + start // CHUNK)
        count = lesser(BLOCK, out.size - start)
        fill_halves(stream, signed, (count + antithetic) >> antithetic, is_single(address(out)))
        if antithetic:
            pair_up(signed, count)
        target = advance(address(out), start)
        draws = wide if is_single(target) else view(target, np.float64)
        mended = evaluate(address(layout), signed, draws, count, None, search)
        if is_single(target):
            _narrow(address(layout), wide, target, count, mended)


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
def to_signed(u: Floats, upper: bool, out: Floats) -> None:
    """The signed probabilities for `ppf(u)`, or for `isf(u)` if `upper`."""
    signed_probabilities(address(u), upper, address(out), out.size)


@kernel
def quantiles(layout: Floats, u: Floats, upper: bool, out: Floats) -> None:
    """`ppf(u)`, or `isf(u)` if `upper`."""
    signed = scratch(np.float64, BLOCK)
    for start in range(0, out.size, BLOCK):
        count = lesser(BLOCK, out.size - start)
        signed_probabilities(advance(address(u), start), upper, signed, count)
        evaluate(address(layout), signed, advance(address(out), start), count, None, True)


@kernel
def one_quantile(layout: Floats, u: float, upper: bool) -> float:
    """`quantiles` for a scalar, by the scalar twin alone."""
    return quantile(address(layout), signed_probability(u, upper))
