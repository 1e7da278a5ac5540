"""A quicker way to most quantiles of a narrow family with one parameter.

The range is cut into equal *cells*. Across each, the CDF at every k is a straight line to within a
margin, so a u that lies clearly between two such lines needs no logarithm and no polynomial. The
few others are left to the table itself: the sieve changes no result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_uniform.simd.jit import kernel
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    address,
    advance,
    bit_length,
    bits_of,
    clamp,
    fma,
    from_bits,
    lesser,
    load,
    mask_of,
    scratch,
)

from ...tools.floats import Flags, Floats

_CELLS, _U_CELLS = 512, 256
_COUNTS = 112  # in each cell
_MARGIN, _FIRST = 2 * _COUNTS, 2 * _COUNTS + 1  # in a row, after the lines' starts and slopes
_ROW = 2 * _COUNTS + 16  # whole lines of the cache
_LOT, _ROOM = 256, 512  # values in a pass; and two numbers for each
_SHARES = np.linspace(0, 1, 5)  # of a cell, where its lines are compared with the CDF
_SAFETY, _ROUNDING = 2.0, 1e-6  # times the largest distance seen; and that of float32
_WIDEST_MARGIN = 0.02
_MOST_BOXES = 2  # that start in one cell; more tell of a change that five points may miss
_LARGEST = 2.0**23  # of the whole numbers that float32 holds, with room for _COUNTS more
START = 1e-4  # the quantile at which a cell's counts start


class Sieve(NamedTuple):
    """The kernel's first arguments."""

    rows: NDArray[np.float32]
    guide: NDArray[np.uint8]  # for each cell, and each cell of u: the first of LANES counts
    low: float
    density: float  # cells in a unit of the parameter


def sieve_of(
    ends: tuple[float, float],
    starts: Floats,
    first_of: Callable[[Floats], Floats],
    cdf: Callable[[Floats, Floats], Floats],
) -> Sieve | None:
    """None if it would settle too little. `starts` are the boxes'; `first_of` gives ppf(START)."""
    low, high = ends
    edges = np.linspace(low, high, _CELLS + 1)
    points = (edges[:-1, None] + np.diff(edges)[:, None] * _SHARES).clip(low, high)
    first = first_of(points.ravel()).reshape(points.shape).min(axis=1) - 1
    k = first[:, None] + np.arange(_COUNTS)
    is_small = np.abs(first) < _LARGEST
    if np.median(cdf(k[:, -1].copy(), points[:, -1].copy()) * is_small) < 1 - _WIDEST_MARGIN:
        return None
    k, points = np.broadcast_arrays(k[:, None], points[..., None])
    exact = cdf(k.flatten(), points.flatten()).reshape(k.shape)
    slopes = exact[:, -1] - exact[:, 0]
    shares = (points - edges[:-1, None, None]) * (_CELLS / (high - low))
    distances = np.abs(exact[:, :1] + slopes[:, None] * shares - exact).max(axis=(1, 2))
    margins = _SAFETY * distances + _ROUNDING
    is_plain = np.diff(starts.searchsorted(edges)) <= _MOST_BOXES
    is_usable = is_plain & is_small & (margins < _WIDEST_MARGIN)
    if is_usable.mean() < 0.5:
        return None
    rows = np.zeros((_CELLS + 1, _ROW), np.float32)  # the last serves the range's end alone
    rows[:, _MARGIN] = np.inf
    rows[:-1][is_usable, : _FIRST + 1] = np.c_[exact[:, 0], slopes, margins, first][is_usable]
    u = (np.arange(_U_CELLS) + 0.5) / _U_CELLS
    guide = np.zeros((_CELLS + 1, _U_CELLS), np.uint8)
    for row, middle in zip(guide, exact[:, len(_SHARES) // 2], strict=False):
        row[:] = (middle.searchsorted(u) - LANES // 2).clip(0, _COUNTS - LANES)
    return Sieve(rows.ravel(), guide.ravel(), low, _CELLS / (high - low))


@kernel
def sift(
    rows: NDArray[np.float32],
    guide: NDArray[np.uint8],
    low: float,
    density: float,
    given: Floats,
    is_signed: bool,
    upper: bool,
    a: Floats,
    out: Floats,
    left: Flags,
) -> None:
    """Fill `out`, and flag in `left` the places at which that is not settled."""
    wrap = 1.0 if is_signed else 0.0  # is added to a probability of the upper tail
    sign = -1.0 if upper else 1.0
    start = 1.0 if upper else 0.0
    places = scratch(np.int64, _ROOM)
    lot = scratch(np.float64, _ROOM)
    for first in range(0, out.size, _LOT):  # in two passes, so that the cache's misses overlap
        size = lesser(_LOT, out.size - first)
        for i in range(size):
            value = given[first + i]
            u = fma(value, sign, start) + from_bits(bits_of(value) >> 63 & bits_of(wrap))
            position = clamp((a[first + i] - low) * density, 0.0, float(_CELLS))
            cell = int(position)
            places[i] = cell * _ROW
            u_cell = int(clamp(u * _U_CELLS, 0.0, _U_CELLS - 1.0))
            places[_LOT + i] = guide[cell * _U_CELLS + u_cell]
            lot[i] = u
            lot[_LOT + i] = position - cell
        for i in range(size):
            row = advance(address(rows), places[i])
            column = places[_LOT + i]
            lines = fma(load(row, _COUNTS + column), lot[_LOT + i], load(row, column)) - lot[i]
            margin = np.float64(row[_MARGIN])
            below = mask_of(lines < -margin)
            above = mask_of(lines > margin)
            out[first + i] = np.float64(row[_FIRST]) + (column + bit_length(below))
            left[first + i] = (below + above != ALL_LANES) | (below == 0) | (above == 0)
