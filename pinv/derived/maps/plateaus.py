"""Stretches on which slopes cancel, as in a call spread, so that they are flat only to rounding.

What is left of two equal slopes is a few roundings of slope * x. So a plateau starts where a slope
ends, and goes on for as long as the values stay that near to its level.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...tools.floats import EPSILON, Floats

_ROUNDING = 256 * EPSILON  # of the terms that cancel, whose size is known only roughly
_NEAR = 32  # points at an end of a plateau, which show its level and its noise there
_RAMP = 128  # points across the two cells before a plateau, which tell a slope from a jump
_ERRATIC = 1 / 3  # noise stays level or turns in more than this share of the cells
_MOST_TRIED = 256  # from each side


class Plateau(NamedTuple):
    """It holds the points from `inner[0]` to `inner[1]`, and ends before the `outer` ones."""

    level: float
    slope: float  # that cancels on it
    offset: float  # added to |x|, for the constants that the function may add to x
    inner: tuple[float, float]
    outer: tuple[float, float]
    noise: tuple[float, float]  # as seen at each end

    def levelled(self, x: Floats, y: Floats) -> Floats:
        """Near an end only the noise seen there is taken off, so the slope keeps its mass."""
        allowed = _allowed(self.level, self.slope, np.abs(x) + self.offset)
        allowed = np.where(x < self.inner[0], self.noise[0], allowed)
        allowed = np.where(x > self.inner[1], self.noise[1], allowed)
        is_inside = (self.outer[0] <= x) & (x <= self.outer[1])
        return np.where(is_inside & (np.abs(y - self.level) <= allowed), self.level, y)


def plateaus_of(f: Callable[[Floats], Floats], x: Floats, y: Floats) -> list[Plateau]:
    """Those that show on these rising points. One that is exactly flat is left out."""
    found = []
    offset = float(np.ptp(np.quantile(x, [0.25, 0.5])))
    for step in (1, -1):
        for start in _starts(x[::step], y[::step], offset):
            if plateau := _plateau(f, x[::step][start - 2 :], y[::step][start - 2 :], offset):
                found.append(plateau)
                y = plateau.levelled(x, y)
    return found


def _allowed(level: float | Floats, slope: float | Floats, size: Floats) -> Floats:
    return _ROUNDING * (np.abs(level) + slope * size)


def _starts(x: Floats, y: Floats, offset: float) -> Iterator[int]:
    """Points that follow a clear change, and after which the next change may be rounding."""
    rises = np.abs(np.diff(y))
    slopes = rises / np.abs(np.diff(x))
    moves = np.flatnonzero(rises)
    starts, following = moves[:-1] + 1, moves[1:]
    slope = np.maximum(slopes[starts - 1], slopes[starts - 2])
    here, there = (_allowed(y[starts], slope, np.abs(x[at]) + offset) for at in (starts, following))
    is_start = (starts >= 2) & (rises[starts - 1] > here) & (rises[following] <= there)
    yield from starts[is_start][:_MOST_TRIED].tolist()


def _plateau(f: Callable[[Floats], Floats], x: Floats, y: Floats, offset: float) -> Plateau | None:
    """The one that starts at the third of these points, which rise or fall."""
    ramp = np.linspace(x[0], x[2], _RAMP)
    slopes = np.abs(np.diff(f(ramp)) / np.diff(ramp))
    slope = float(np.minimum(slopes[:-1], slopes[1:]).max())
    if not 0 < slope < np.inf:
        return None
    allowed = _allowed(y[2], slope, np.abs(x[2:]) + offset)
    stop = 2 + int(np.r_[np.abs(y[2:] - y[2]) > allowed, True].argmax())
    run = y[2:stop]
    signs = np.sign(np.diff(run))
    if not signs.any() or np.count_nonzero(signs[:-1] * signs[1:] <= 0) < _ERRATIC * len(run):
        return None
    values, counts = np.unique(run[:_NEAR], return_counts=True)
    level = float(values[counts.argmax()]) if abs(run[0]) > allowed[0] else 0.0
    first, last = (2 * float(np.abs(end - level).max()) for end in (run[:_NEAR], run[-_NEAR:]))
    inner = float(x[2]), float(x[stop - 1])
    if stop < len(x):
        outer = float(x[1]), float(x[stop])
    else:
        endless = float(np.copysign(np.inf, x[2] - x[1]))
        inner, outer = (inner[0], endless), (float(x[1]), endless)
    if x[1] < x[2]:
        return Plateau(level, slope, offset, inner, outer, (first, last))
    return Plateau(level, slope, offset, inner[::-1], outer[::-1], (last, first))
