"""The density on an end of the domain is its limit from inside, as an end is never called."""

from collections.abc import Callable

import numpy as np

from ...tools.floats import Floats, Indices, beside

_FLOATS = np.c_[[2.0**8, 2.0**12, 2.0**16]]  # from the end: past what a formula's rounding moves
_LEVEL = 1e-9  # a smaller change between two of them is rounding
_STEADY = 2.0  # a power changes alike over both steps; a slope 16 times as much over the second


def levels_within(
    levels_at: Callable[[Floats, Indices], Floats], x: Floats, ends: Floats
) -> Floats:
    """The logarithm of the density at each x, which has a column of `ends`.

    `levels_at(points, which)` takes a column of points for each of the places `which` in x.
    """
    levels = np.full(len(x), -np.inf)
    inside = np.flatnonzero((ends[0] <= x) & (x <= ends[1]) & np.isfinite(x))
    if not inside.size:
        return levels
    first, last = beside(ends[0], 1), beside(ends[1], -1)
    near = x.clip(first, last)
    levels[inside] = levels_at(near[None, inside], inside)[0]
    on_end = inside[(x == ends).any(axis=0)[inside]]
    if on_end.size:
        ladder = x[on_end] + (near - x)[on_end] * _FLOATS
        inner, outer = -np.diff(levels_at(ladder.clip(first[on_end], last[on_end]), on_end), axis=0)
        ratio = outer / inner
        is_power = (np.abs(inner) > _LEVEL) & (ratio > 1 / _STEADY) & (ratio < _STEADY)
        levels[on_end[is_power]] = np.copysign(np.inf, inner[is_power])
    return levels
