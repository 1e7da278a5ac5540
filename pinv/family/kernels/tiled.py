"""Quantiles and probabilities from tiles, one at a time.

A cell is found from the bits of a *key* below 1/2 that rises with q: its exponent gives the octave,
and its mantissa the place in that. In format 2 the key is q itself.
"""

import math
from typing import Any

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import (
    Pointer,
    advance,
    bits_of,
    clamp,
    floor,
    fma,
    from_bits,
    greater,
    lesser,
    scratch,
    select,
    store,
    view,
)

from ...kernels.roots import TURNS, next_trial
from ...tools.floats import LARGEST
from ..boxes import ORDER
from .boxes import ROW, WHOLE, log_ratio
from .layout import BOUND, FIRST_OCTAVE, LEAST, OCTAVES, PIECES, PLACE_BITS, SCALE, STRETCH, TREND
from .places import (
    Framed,
    Place,
    anchor_of,
    cell_size,
    half_of,
    into_piece,
    limit_of,
    outside,
    place_of,
    row_at,
)

TOP_EXPONENT = 1021  # biased, of the octave below 1/2
BELOW_HALF = 0.5 - 2.0**-54
NEAREST = 1e-300  # the density at a level end is taken this near to it
_ABOVE_HALF = 0.5 + 2.0**-53
_MANTISSA, _ONE = (1 << 52) - 1, 1023 << 52
_MIRROR = _ONE + (1022 << 52) - 1  # less the bits of 1, it gives those of BELOW_HALF
_CONVERGED = 1e-9  # a step in log q, after which the next would be below rounding
LEVEL_END = 1e-5  # if dz / d log q is this near to 1, the density has a limit at the end
STEEP_END = 1e-3  # if it is this far from 1, no noise explains that: the end is a pole or a zero


@inlined
def key_of_logit(size: Any, stretch: Any) -> Any:
    """The bits of 1 + stretch * |logit|, mirrored. Within an octave, that keeps them even."""
    return _MIRROR - bits_of(fma(size, stretch, 1.0))


@inlined
def logit_key(q: Any, stretch: Any) -> Any:
    return key_of_logit(log_ratio(1.0 - q, q), stretch)


@inlined
def cell_at(entry: Any, key: Any, size: int) -> tuple[Any, Any]:
    """The place of a key's cell in the octave that has this entry, and t in that cell."""
    cells = (from_bits(key & _MANTISSA | _ONE) - 1.0) * from_bits(entry & ~PLACE_BITS)
    passed = floor(cells)
    return (entry + bits_of(fma(passed, size, WHOLE))) & PLACE_BITS, cells - passed


@jitted
def _level(table: Pointer, half: int, at: Place, q: float) -> tuple[float, float]:
    """z and dz / d log q. Below the last octave, z goes on straight in log q."""
    header, c = view(table, np.int64), scratch(np.float64, ROW)
    least, stretch = table[half + LEAST], table[half + STRETCH]
    inside = clamp(q, least, BELOW_HALF)
    key = bits_of(inside)
    rate = from_bits(key & _MANTISSA | _ONE)  # of the key's mantissa, against log q
    if stretch > 0:
        key = greater(logit_key(inside, stretch), TOP_EXPONENT + 1 - header[half + OCTAVES] << 52)
        rate = 4 * from_bits(key & ~_MANTISSA) * stretch / (1 - inside)
    entry = header[header[half + FIRST_OCTAVE] + TOP_EXPONENT - (key >> 52)]
    cell, t = cell_at(entry, key, cell_size(at.terms))
    store(c, 0, row_at(advance(table, cell), at.s, at.r, at.terms))
    z = slope = 0.0
    for k in range(ORDER, -1, -1):
        slope = fma(slope, t, z)
        z = fma(z, t, c[k])
    slope *= rate * from_bits(entry & ~PLACE_BITS)
    return z + slope * math.log(q / least) if q < least else z, slope


@inlined
def between(anchor: Any, limit: Any, odds: Any) -> Any:
    """A bounded half's x, measured from the nearer of its two points."""
    share = select(odds < 1.0, odds, -1.0) / (1.0 + odds)
    return fma(anchor - limit, share, select(odds < 1.0, limit, anchor))


@jitted
def _x_at(table: Pointer, half: int, at: Place, q: float) -> float:
    anchor = anchor_of(table, half, at)
    growth = math.exp(_level(table, half, at, q)[0])
    if math.isnan(table[half + BOUND]):
        return fma(at.member.factor * table[half + SCALE], growth, anchor)
    return between(anchor, limit_of(table, half, at), lesser(table[half + SCALE] * growth, LARGEST))


@jitted
def quantile(table: Pointer, signed: float, member: Framed) -> float:
    """x at a signed tail probability, for a member in range."""
    if not abs(signed) <= 0.5:
        return math.nan
    at = place_of(table, member)
    half, signed = into_piece(table, at, signed)
    limit = limit_of(table, half, at)
    if signed == 0:
        return limit
    sign = 1.0 if signed > 0 else -1.0
    x = _x_at(table, half, at, abs(signed))
    return sign * greater(sign * x, greater(sign * limit, -LARGEST))


@jitted
def _solve(table: Pointer, half: int, at: Place, z: float) -> tuple[float, float]:
    """q, and dz / d log q, at which a half has this z."""
    least, trend = table[half + LEAST], table[half + TREND]
    deepest, slope = _level(table, half, at, least)
    if (z - deepest) * trend <= 0:
        slope = 1.0 if abs(slope - 1) < LEVEL_END else slope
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
def _in_half(table: Pointer, half: int, at: Place, x: float, sign: float) -> tuple[float, float]:
    """q, and the piece's own density."""
    anchor, limit = anchor_of(table, half, at), limit_of(table, half, at)
    if not (sign * (limit - x) <= 0 and abs(x) < math.inf):
        return 0.0, 0.0
    unit = at.member.factor * table[half + SCALE]  # dx / d exp(z)
    growth = (x - anchor) / unit
    if not math.isnan(table[half + BOUND]):
        growth = (x - limit) / (anchor - x) / table[half + SCALE]
        unit = table[half + SCALE] * (anchor - x) * ((anchor - x) / (anchor - limit))
    is_on_end = x == limit and growth <= 0
    growth = greater(growth, NEAREST)
    q, slope = _solve(table, half, at, math.log(growth))
    if is_on_end and abs(slope - 1) > STEEP_END:
        return 0.0, math.inf if slope > 1 else 0.0
    return q if x != limit else 0.0, abs(q / growth / slope / unit)


@jitted
def probability(table: Pointer, x: float, member: Framed) -> tuple[float, float]:
    """The signed tail probability and the density at x: the inverse of `quantile`."""
    if math.isnan(x):
        return math.nan, math.nan
    at = place_of(table, member)
    pieces = view(table, np.int64)[at.box + PIECES]
    piece = 0
    while piece + 1 < pieces and limit_of(table, half_of(at, piece + 1, 0), at) <= x:
        piece += 1
    side = int(x > _x_at(table, half_of(at, piece, 0), at, 0.5))
    q, density = _in_half(table, half_of(at, piece, side), at, x, 1.0 - 2 * side)
    # From the piece's own probabilities to the whole law's, on the side that keeps their digits.
    lower, upper = outside(table, at, piece, 0), outside(table, at, piece + 1, 1)
    if lower < upper:
        mass = outside(table, at, piece + 1, 0) - lower
    else:
        mass = outside(table, at, piece, 1) - upper
    below = lower + mass * select(side == 0, q, 1 - q)
    above = upper + mass * select(side == 0, 1 - q, q)
    return below if below <= above else -above, density * mass
