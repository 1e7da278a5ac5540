"""Whole arrays, in passes over blocks that fit the L1 cache: bits, floats, cells, polynomial."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_uniform.outputs import Output
from robust_uniform.simd.jit import inlined, kernel, overloaded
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
from ..table.arrays import POWER_FORM_ORDER
from .layout import (
    CLAMPS,
    FIRST_CELL,
    FLOAT32_RANGE,
    GUIDE,
    LAST_CELL,
    ORDER,
    ROW,
    SHIFT,
    START,
    STEPS,
)
from .scalar import cumulative, probability, quantile, signed_probability

# A lane goes to the scalar twin if t is not below this: the guide missed its interval, or it lies
# so near the interval's end that rounding might carry it over.
_INSIDE = 1 - 2.0**-30
_ALL_LANES = (1 << LANES) - 1


@inlined
def evaluate(table: Pointer, signed: Pointer, out: Pointer, count: int) -> None:
    """Quantiles for up to BLOCK signed probabilities. `signed` holds whole vectors."""
    header, cells = view(table, np.int64), scratch(np.uint64, BLOCK)
    guide = view(advance(table, header[GUIDE]), np.uint32)
    shift, first, last = header[SHIFT], header[FIRST_CELL], header[LAST_CELL]
    whole = count & -LANES if header[ORDER] <= POWER_FORM_ORDER else 0
    for i in range(0, whole, LANES):
        bits = bits_of(load(signed, i))
        cell = bits << 1 >> shift + 1
        cell = select(cell < first, first, cell)
        cell = select(cell > last, last, cell) - first
        store(cells, i, cell + cell + (bits >> 63))
    if header[STEPS]:  # one search step with no branch; its results stand in for the guide
        rows = scratch(np.uint32, BLOCK)
        for i in range(whole):
            prefetch(advance(guide, cells[i]))
        for i in range(whole):
            rows[i] = guide[cells[i]]
            prefetch(advance(table, rows[i]))
            prefetch(advance(table, rows[i] + ROW))
        for i in range(whole):
            rows[i] += ROW * (table[rows[i] + ROW + START] <= abs(signed[i]))
            cells[i] = i
        guide = rows
    lowest, highest = table[FLOAT32_RANGE], table[FLOAT32_RANGE + 1]
    mend, pending = scratch(np.int64, BLOCK), 0
    for i in range(0, whole, LANES):
        start, inverse_width, c0, c1, c2, c3, c4, c5 = load_columns(table, guide, advance(cells, i))
        t = (magnitude(load(signed, i)) - start) * inverse_width
        x = fma(fma(fma(fma(fma(c5, t, c4), t, c3), t, c2), t, c1), t, c0)
        store(out, i, x)
        missed = mask_of(t < _INSIDE) ^ _ALL_LANES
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
        evaluate(address(layout), signed, advance(address(out), start), count)


@kernel
def quantiles(layout: Floats, u: Floats, upper: bool, out: Floats) -> None:
    """`ppf(u)`, or `isf(u)` if `upper`."""
    signed, flip = scratch(np.float64, BLOCK), np.int64(upper) << 63
    for start in range(0, out.size, BLOCK):
        count, given = lesser(BLOCK, out.size - start), advance(address(u), start)
        for i in range(0, count & -LANES, LANES):
            v = load(given, i)
            p = select(v > 0.5, 1.0 - v, v)
            bits = bits_of(magnitude(p))
            bits = select(v > 0.5, bits | np.int64(1) << 63, bits) ^ flip
            store(signed, i, select(p < 0.0, np.nan, from_bits(bits)))
        for i in range(count & -LANES, count):
            signed[i] = signed_probability(given[i], upper)
        evaluate(address(layout), signed, advance(address(out), start), count)


@kernel
def one_quantile(layout: Floats, u: float, upper: bool) -> float:
    """`quantiles` for a scalar, by the scalar twin alone."""
    return quantile(address(layout), signed_probability(u, upper))


@kernel
def probabilities(layout: Floats, x: Floats, upper: bool, out: Floats) -> None:
    """`cdf(x)`, or `sf(x)` if `upper`."""
    for i in range(out.size):
        out[i] = cumulative(probability(address(layout), x[i])[0], upper)


@kernel
def densities(layout: Floats, x: Floats, out: Floats) -> None:
    """`pdf(x)`."""
    for i in range(out.size):
        out[i] = probability(address(layout), x[i])[1]
