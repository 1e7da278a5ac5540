"""Stage 3, jitted: choose the first panels, place their nodes, and estimate each one's error."""

import math

import numpy as np
from numpy.typing import NDArray

from robust_uniform.jit import inlined, kernel
from robust_uniform.lanes import (
    Pointer,
    address,
    advance,
    bits_of,
    fma,
    from_bits,
    greater,
    lesser,
    scratch,
)

from ..options import Floats
from .grid import EPSILON, TINY
from .lobatto import DEGREE, ERROR_WEIGHTS, NODES, TO_CHEBYSHEV, TO_SLOPES, WEIGHTS

_SIZE = DEGREE + 1
_VARIATION = 2.5  # of log f, across one of the first panels
_PANELS_BY_MASS = 10  # and they hold at most about one part in this many of the mass
_RULE = np.vstack([NODES, WEIGHTS, ERROR_WEIGHTS, TO_SLOPES, TO_CHEBYSHEV])
_WEIGHTS, _ERROR_WEIGHTS, _TO_SLOPES, _TO_CHEBYSHEV = (_SIZE * k for k in (1, 2, 3, 3 + _SIZE))


@inlined
def _beside(x: float, direction: int) -> float:
    """As `grid.beside`."""
    return from_bits(bits_of(x) + (direction if x > 0 else -direction)) if x else direction * TINY


@kernel
def first_panels(
    points: Floats,
    heights: Floats,
    shares: Floats,
    inside: NDArray[np.bool_],
    walls: Floats,
    deepest: float,
    out: Floats,
) -> int:
    """Merge the scan's cells into panels across which the density varies moderately.

    `walls` holds the anchors, then inf. Returns how many pairs of ends were written to `out`.
    """
    x, levels, share = address(points), address(heights), address(shares)
    wall, ends, count, progress, is_open = address(walls), address(out), 0, 0.0, False
    for i in range(points.size - 1):
        before = math.nan
        while wall[0] < x[i]:
            before, wall = wall[0], advance(wall, 1)
        if not (inside[i] and inside[i + 1] and x[i + 1] < wall[0]):
            is_open = False
            continue
        progress += abs(greater(levels[i + 1], deepest) - greater(levels[i], deepest)) / _VARIATION
        progress += _PANELS_BY_MASS * (share[i + 1] - share[i])
        if not is_open or progress >= 1:
            # The scan stops a float short of each anchor; the panels reach it.
            ends[2 * count] = before if x[i] == _beside(before, 1) else x[i]
            count, progress, is_open = count + 1, progress - np.floor(progress), True
        ends[2 * count - 1] = wall[0] if x[i + 1] == _beside(wall[0], -1) else x[i + 1]
    return count


@kernel
def place_nodes(left: Floats, right: Floats, walls: Floats, out: Floats) -> None:
    """The nodes of sorted panels, kept off the anchors."""
    wall, x, nodes = address(walls), address(out), address(_RULE)
    for i in range(left.size):
        a, b = left[i], right[i]
        while wall[0] < a:
            wall = advance(wall, 1)
        low = _beside(a, 1) if wall[0] == a else a
        high = _beside(b, -1) if wall[int(wall[0] == a)] == b else b
        for j in range(_SIZE):
            x[j] = lesser(greater(a + (b - a) * nodes[j], low), high)
        x[DEGREE], x = high, advance(x, _SIZE)


@inlined
def _times(values: Pointer, matrix: Pointer, out: Pointer) -> None:
    """(values - their middle one) @ matrix, so that a constant gives exactly zero."""
    for k in range(_SIZE):
        out[k] = 0.0
    for j in range(_SIZE):
        for k in range(_SIZE):
            out[k] = fma(values[j] - values[DEGREE // 2], matrix[j * _SIZE + k], out[k])


@kernel
def assess(
    left: Floats,
    right: Floats,
    nodes: Floats,
    scaled: Floats,
    points: Floats,
    heights: Floats,
    log_unit: float,
    out: Floats,
) -> None:
    """Correct `scaled` in place, and fill `out`: a row each of mass, error, rounding, excuse and
    suspect, as `refine.Measured` describes them. `points` and `heights` are the scan's.
    """
    rule, x, levels = address(_RULE), address(points), address(heights)
    c, n, at = scratch(np.float64, _SIZE), left.size, 0
    for i in range(n):
        a, b = left[i], right[i]
        node, values = advance(address(nodes), i * _SIZE), advance(address(scaled), i * _SIZE)
        binade = from_bits(bits_of(greater(abs(a), abs(b))) >> 52 << 52)
        step = greater(binade * EPSILON, TINY) / (b - a)

        # The nodes were rounded to floats. Move the values to where the nodes should be.
        _times(values, advance(rule, _TO_SLOPES), c)
        zeros, mass, top, bottom = 0, 0.0, 0.0, math.inf
        for j in range(_SIZE):
            zeros += values[j] == 0
            if step < 1 / 256 and values[j] > 0:
                moved = values[j] - c[j] * ((node[j] - a) / (b - a) - rule[j])
                values[j] = greater(moved, values[j] / 2)  # a zero would mean a gap
            mass = fma(values[j], rule[_WEIGHTS + j], mass)
            top, bottom = greater(top, values[j]), lesser(bottom, values[j])
        _times(values, advance(rule, _TO_CHEBYSHEV), c)
        c[0] += values[DEGREE // 2]
        error = -EPSILON * top
        for j in range(_SIZE):
            error = fma(abs(c[j]), rule[_ERROR_WEIGHTS + j], error)
        error = greater(error, 0.0)
        # In a steep panel the excuse is that of the low end, where a greater error would show.
        excuse = 2 * step * (top if step > 1 / 8 else lesser(2 * bottom, top))
        rounding = lesser(2 * step * (top - bottom), excuse)

        # The scan's points in the panel may show what the nodes step over.
        missed, seen, offset, scale = 0.0, 0, math.log(b - a) - log_unit, 2 / (b - a)
        while at < points.size and x[at] < b:
            if x[at] > a and levels[at] < math.inf:
                z, upper, lower = (x[at] - a) * scale - 1, 0.0, 0.0
                for k in range(DEGREE, 0, -1):
                    upper, lower = fma(2 * z, upper, c[k] - lower), upper
                gap = abs(fma(z, upper, c[0] - lower) - math.exp(levels[at] + offset))
                missed, seen = greater(missed, gap), seen + 1
            at += 1
        missed -= top * (1e-12 + 8 * EPSILON * (abs(log_unit) + 2 * abs(offset)))
        suspect = (missed > greater(64 * (error + rounding), 1e-300)) & (seen > 1)
        error = greater(error, missed / 8)
        if zeros > 2:  # such a panel is dropped
            error = greater(error, 16 * mass)
        if step >= 0.5:  # a jump, found to the float
            error = lesser(error, step * top)
        row = advance(address(out), i)
        row[0], row[n], row[2 * n], row[3 * n], row[4 * n] = mass, error, rounding, excuse, suspect
