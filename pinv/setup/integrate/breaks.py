"""Find a kink or a jump inside a panel, so that one cut does the work of twenty splits."""

from collections.abc import Callable

import numpy as np

from ...tools.floats import EPSILON, Floats, beside, ulp

_POINTS = 17
_GRID = np.linspace(0, 1, _POINTS)
_SPAN = 4  # cells under a fourth difference; the bracket shrinks to those of the largest
_MAX_ZOOMS = 32
_SMOOTH = 40.0  # a zoom shrinks the differences 4 times at a kink, and 256 times on a smooth curve
_ROUNDING = 64  # times that of one value, in a fourth difference
_ALONE = 1 / 32  # a jump is no noise if the usual difference around it is below this share of it
_ZOOMS_AT_END = 4  # after so many, a feature that stays at the panel's end is not inside it
_LOT = 4096  # panels at a time


def find_breaks(
    function: Callable[[Floats], Floats], left: Floats, right: Floats, with_ends: bool
) -> tuple[Floats, Floats]:
    """For each panel, the floats on either side of a jump, or a kink twice, or NaN twice."""
    if not with_ends:
        left, right = beside(left, 1), beside(right, -1)
    found = np.full((len(left), 2), np.nan)
    for lot in (slice(i, i + _LOT) for i in range(0, len(left), _LOT)):
        _zoom(function, left[lot], right[lot], with_ends, found[lot])
    return found[:, 0], found[:, 1]


def _zoom(
    function: Callable[[Floats], Floats], left: Floats, right: Floats, with_ends: bool, out: Floats
) -> None:
    active, low, high, last = np.arange(len(left)), left, right, np.zeros(len(left))
    for zoom in range(_MAX_ZOOMS):
        x = low[:, None] + (high - low)[:, None] * _GRID
        x[:, -1] = high
        y, rows = function(x.ravel()).reshape(x.shape), np.arange(len(x))
        steps = np.diff(y)
        bends = np.abs(np.diff(steps, _SPAN - 1))
        at = bends.argmax(axis=1)
        top, floats = bends[rows, at], (high - low) / ulp(np.minimum(np.abs(low), np.abs(high)))
        slope = np.minimum(np.abs(steps[:, 0]), np.abs(steps[:, -1])) * _POINTS / floats
        faded = top <= _ROUNDING * (EPSILON * np.abs(y[rows, at]) + slope)
        going = (top > last / _SMOOTH) & (top < np.inf)
        if zoom >= _ZOOMS_AT_END and not with_ends:
            going &= (low > left[active]) & (high < right[active])
        kink, jump = going & faded & (zoom > 1), going & ~faded & (floats < _POINTS)
        out[active[kink]] = x[rows, at + _SPAN // 2][kink, None]
        if jump.any():
            out[active[jump]] = _lone_jump(x[jump], np.abs(steps[jump]))
        going &= ~faded & ~jump
        active, low, high = active[going], x[rows, at][going], x[rows, at + _SPAN][going]
        last = top[going]
        if not active.size:
            return


def _lone_jump(x: Floats, steps: Floats) -> Floats:
    """The two neighbours, among consecutive floats, between which the function alone leaps."""
    at, rows = steps.argmax(axis=1), np.arange(len(x))
    alone = np.sort(steps)[:, -3] <= _ALONE * steps[rows, at]  # `sign` leaps in two halves
    return np.where(alone[:, None], np.column_stack([x[rows, at], x[rows, at + 1]]), np.nan)
