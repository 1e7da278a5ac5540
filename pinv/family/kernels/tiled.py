"""Quantiles and probabilities from tiles, one at a time."""

import math
from typing import NamedTuple

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    Pointer,
    Vector,
    advance,
    bits_of,
    clamp,
    fma,
    from_bits,
    greater,
    lesser,
    load,
    scratch,
    select,
    store,
    view,
)

from ...kernels.roots import TURNS, next_trial
from ...tools.floats import LARGEST
from ..tiles import ANCHOR_SLOPES, LIMIT_SLOPES, OCTAVES, ORDER, SCALE
from .layout import (
    BOX_FIELDS,
    CELL_OF_ONE,
    CELL_OF_TWO,
    EDGE_COUNT,
    EDGES,
    FIRST_HALF,
    FIRST_KEY,
    FIRST_OCTAVE,
    FIRST_SPLIT,
    GRID,
    GUIDE,
    HALF_SIZE,
    INVERSE_RADIUS,
    MIDDLE,
    NARROW,
    OFFSET,
    PIECES,
    SHIFT,
    TERMS,
)

ROW = ORDER + 1  # coefficients in q; and the terms of one parameter
TOP_EXPONENT = 1021  # biased, of the octave below 1/2
BELOW_HALF = 0.5 - 2.0**-54
_ABOVE_HALF = 0.5 + 2.0**-53
MANTISSA, ONE = (1 << 52) - 1, 1023 << 52
_NEAREST = 1e-300  # the density at an end is taken this near to it
_CONVERGED = 1e-9  # a step in log q, after which the next would be below rounding


class Place(NamedTuple):
    """Parameters, their box, and their scaled values in it."""

    a: float
    b: float
    box: int
    s: float
    r: float
    terms: int


class Axis(NamedTuple):
    """The boxes' edges along one parameter, and their guide."""

    edges: Pointer
    spans: int
    offset: float
    shift: int
    guide: Pointer


@inlined
def axis_of(table: Pointer, number: int) -> Axis:
    header = view(table, np.int64)
    edges, count = advance(table, header[EDGES + number]), header[EDGE_COUNT + number]
    fields = view(advance(edges, count), np.int64)
    guide = advance(fields, GUIDE - fields[FIRST_KEY])
    return Axis(edges, count - 1, edges[count + OFFSET], fields[SHIFT], guide)


@inlined
def span_of(axis: Axis, value: float) -> int:
    """Between which edges a value lies. It must be in range."""
    at = axis.guide[bits_of(value + axis.offset) >> axis.shift]
    while axis.edges[at + 1] <= value and at + 1 < axis.spans:
        at += 1
    return at


@inlined
def in_range(table: Pointer, a: float, b: float) -> bool:
    """Whether the family has such a member."""
    header = view(table, np.int64)
    first, second = advance(table, header[EDGES]), advance(table, header[EDGES + 1])
    return (
        first[0] <= a <= first[header[EDGE_COUNT] - 1]
        and second[0] <= b <= second[header[EDGE_COUNT + 1] - 1]
    )


@inlined
def in_box(table: Pointer, box: int, a: float, b: float) -> Place:
    """The place of parameters whose box is known."""
    s = (a - table[box + MIDDLE]) * table[box + INVERSE_RADIUS]
    r = (b - table[box + MIDDLE + 1]) * table[box + INVERSE_RADIUS + 1]
    return Place(a, b, box, s, r, view(table, np.int64)[TERMS])


@inlined
def _place(table: Pointer, a: float, b: float) -> Place:
    header = view(table, np.int64)
    cell = span_of(axis_of(table, 0), a) * (header[EDGE_COUNT + 1] - 1) + span_of(
        axis_of(table, 1), b
    )
    return in_box(table, header[header[GRID] + cell], a, b)


@inlined
def value_at(c: Pointer, at: Place) -> float:
    """A polynomial in the parameters."""
    total, k = 0.0, 0
    for count in range(1, ROW if at.terms > ROW else 1):
        inner = 0.0
        for i in range(count):
            inner = fma(inner, at.s, c[k + i])
        total, k = (total + inner) * at.r, k + count
    inner = c[k]
    for i in range(1, ROW):
        inner = fma(inner, at.s, c[k + i])
    return total + inner


@inlined
def cell_size(terms: int) -> int:
    return CELL_OF_ONE if terms == ROW else CELL_OF_TWO


@inlined
def _run(c: Pointer, count: int, s: float) -> tuple[Vector, Pointer]:
    """Horner's rule on so many rows, and where the next row stands."""
    narrow = lesser(count, NARROW)
    row, wide = load(view(c, np.float32), 0), advance(c, narrow * ROW >> 1)
    for i in range(1, narrow):
        row = fma(row, s, load(view(c, np.float32), i * ROW))
    for i in range(count - narrow):
        row = fma(row, s, load(wide, i * ROW))
    return row, advance(wide, (count - narrow) * ROW)


@inlined
def row_at(c: Pointer, at: Place) -> Vector:
    """The same on whole rows: the coefficients of z on one cell."""
    if at.terms == ROW:
        return _run(c, ROW, at.s)[0]
    # LLVM unrolls each run only if its length is written out.
    first, c = _run(c, 1, at.s)
    second, c = _run(c, 2, at.s)
    third, c = _run(c, 3, at.s)
    fourth, c = _run(c, 4, at.s)
    total = fma(fma(fma(first, at.r, second), at.r, third), at.r, fourth)
    first, c = _run(c, 5, at.s)
    second, c = _run(c, 6, at.s)
    third, c = _run(c, 7, at.s)
    fourth, c = _run(c, 8, at.s)
    return fma(fma(fma(fma(total, at.r, first), at.r, second), at.r, third), at.r, fourth)


@inlined
def _anchor(table: Pointer, half: int, at: Place) -> float:
    rest = fma(
        table[half + ANCHOR_SLOPES + 1], at.b, value_at(advance(table, half + HALF_SIZE), at)
    )
    return fma(table[half + ANCHOR_SLOPES], at.a, rest)


@jitted
def _limit(table: Pointer, half: int, at: Place) -> float:
    rest = value_at(advance(table, half + HALF_SIZE + at.terms), at)
    return fma(table[half + LIMIT_SLOPES], at.a, fma(table[half + LIMIT_SLOPES + 1], at.b, rest))


@inlined
def half_of(table: Pointer, at: Place, piece: int, side: int) -> int:
    """Where a half stands in the layout."""
    return view(table, np.int64)[at.box + FIRST_HALF] + (2 * piece + side) * (
        HALF_SIZE + 2 * at.terms
    )


@jitted
def _outside(table: Pointer, at: Place, split: int, side: int) -> float:
    """The probability below (side 0) or above split number `split`; 0 and `pieces` are the ends."""
    header = view(table, np.int64)
    if split == 0 or split == header[at.box + PIECES]:
        return 1.0 if (split == 0) == (side == 1) else 0.0
    logit = value_at(advance(table, header[at.box + FIRST_SPLIT] + (split - 1) * at.terms), at)
    return 1 / (1 + math.exp(logit if side else -logit))


@jitted
def into_piece(table: Pointer, at: Place, signed: float) -> tuple[int, float]:
    """The piece that holds a signed probability, and the signed probability within it."""
    pieces, side, p = view(table, np.int64)[at.box + PIECES], bits_of(signed) >> 63 & 1, abs(signed)
    before = after = 0.0
    piece = 0
    for passed in range(pieces):
        piece = pieces - 1 - passed if side else passed
        before, after = after, _outside(table, at, piece + 1 - side, side)
        if p < after:
            break
    q = (p - before) / (after - before)
    q = -(after - p) / (after - before) if q > 0.5 else q
    return piece, -q if side else q


@inlined
def _cell(table: Pointer, half: int, q: float, terms: int) -> tuple[int, float]:
    """The place of q's cell, and t in it. t is NaN below the last octave."""
    header, bits = view(table, np.int64), bits_of(lesser(BELOW_HALF, q))
    octave, deepest = TOP_EXPONENT - (bits >> 52), header[half + OCTAVES] - 1
    entry = header[header[half + FIRST_OCTAVE] + lesser(octave, deepest)]
    cell = (entry >> 4) + ((bits & MANTISSA) >> 52 - (entry & 15)) * cell_size(terms)
    t = from_bits(bits << (entry & 15) & MANTISSA | ONE) - 1
    return cell, select((octave <= deepest) & (q <= 0.5), t, math.nan)


@jitted
def _level(table: Pointer, half: int, at: Place, q: float) -> tuple[float, float]:
    """z and dz / d log q. Below the last octave, z goes on straight in log q."""
    header, c = view(table, np.int64), scratch(np.float64, ROW)
    least = from_bits(TOP_EXPONENT + 1 - header[half + OCTAVES] << 52)
    inside = clamp(q, least, BELOW_HALF)
    cell, t = _cell(table, half, inside, at.terms)
    store(c, 0, row_at(advance(table, cell), at))
    z = slope = 0.0
    for k in range(ORDER, -1, -1):
        z, slope = fma(z, t, c[k]), fma(slope, t, z)
    bits = header[header[half + FIRST_OCTAVE] + TOP_EXPONENT - (bits_of(inside) >> 52)] & 15
    slope *= from_bits(bits_of(inside) & MANTISSA | ONE) * (1 << bits)
    return z + slope * math.log(q / least) if q < least else z, slope


@jitted
def quantile(table: Pointer, signed: float, a: float, b: float) -> float:
    """x at a signed tail probability, for parameters in range."""
    if not abs(signed) <= 0.5:
        return math.nan
    at = _place(table, a, b)
    piece, signed = into_piece(table, at, signed)
    side = bits_of(signed) >> 63 & 1
    half, sign = half_of(table, at, piece, side), 1.0 - 2 * side
    limit = _limit(table, half, at)
    if signed == 0:
        return limit
    x = fma(
        table[half + SCALE],
        math.exp(_level(table, half, at, abs(signed))[0]),
        _anchor(table, half, at),
    )
    return sign * greater(sign * x, greater(sign * limit, -LARGEST))


@jitted
def _solve(table: Pointer, half: int, at: Place, z: float, trend: float) -> tuple[float, float]:
    """q, and dz / d log q, at which a half has this z. `trend` is the sign of that slope."""
    least = from_bits(TOP_EXPONENT + 1 - view(table, np.int64)[half + OCTAVES] << 52)
    deepest, slope = _level(table, half, at, least)
    if (z - deepest) * trend <= 0:
        return least * math.exp(-abs(z - deepest) / abs(slope)) if z != deepest else least, slope
    below = least
    above = _ABOVE_HALF  # so that the median itself is tried
    q = 0.25
    for turn in range(TURNS):
        level, slope = _level(table, half, at, q)
        if (z - level) * trend > 0:
            below = q
        else:
            above = q
        step = (z - level) / slope
        proposal = lesser(q * math.exp(step), 0.5)
        if abs(step) <= _CONVERGED:
            return proposal, slope
        if below == 0.5:
            break
        q = next_trial(turn, proposal, below, above)
    return q, slope


@jitted
def probability(table: Pointer, x: float, a: float, b: float) -> tuple[float, float]:
    """The signed tail probability and the density at x: the inverse of `quantile`."""
    if math.isnan(x):
        return math.nan, math.nan
    at, piece = _place(table, a, b), 0
    while (
        piece + 1 < view(table, np.int64)[at.box + PIECES]
        and _limit(table, half_of(table, at, piece + 1, 0), at) <= x
    ):
        piece += 1
    half = half_of(table, at, piece, 0)
    side = int(
        x
        > fma(
            table[half + SCALE], math.exp(_level(table, half, at, 0.5)[0]), _anchor(table, half, at)
        )
    )
    half, sign, q, density = half_of(table, at, piece, side), 1.0 - 2 * side, 0.0, 0.0
    distance, beyond = x - _anchor(table, half, at), sign * (_limit(table, half, at) - x)
    if beyond <= 0 and abs(x) < math.inf:
        ratio = greater(distance / table[half + SCALE], _NEAREST)
        q, slope = _solve(
            table, half, at, math.log(ratio), sign if table[half + SCALE] > 0 else -sign
        )
        density, q = abs(q / ratio / slope / table[half + SCALE]), q if beyond < 0 else 0.0
    # From the piece's own probabilities to the whole law's, on the side that keeps their digits.
    lower, upper = _outside(table, at, piece, 0), _outside(table, at, piece + 1, 1)
    mass = (
        _outside(table, at, piece + 1, 0) - lower
        if lower < upper
        else _outside(table, at, piece, 1) - upper
    )
    below, above = (
        lower + mass * select(side == 0, q, 1 - q),
        upper + mass * select(side == 0, 1 - q, q),
    )
    return below if below <= above else -above, density * mass


@jitted
def log_area(table: Pointer, a: float, b: float) -> float:
    """That of one member."""
    at = _place(table, a, b)
    return value_at(advance(table, at.box + BOX_FIELDS), at)
