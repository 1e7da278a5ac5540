"""Stage 1, for a batch: climb to a peak of each member, and measure its width.

The search runs in a coordinate u that has no ends: x on the line, the logarithm of the distance
from one finite end, or the logit between two. So a pole at an end is a peak like any other.
"""

from typing import NamedTuple

import numpy as np

from ...setup.locate.grid import PHASE
from ...tools.floats import Flags, Floats, Indices, ulp
from .calls import MOST_VALUES, Caller
from .members import Members

_GRID = np.sinh(0.75 * np.arange(-6, 7))[:, None]  # in widths from the best point so far
_CELLS = np.gradient(_GRID[:, 0])
_MIDDLE = len(_GRID) // 2
_WIDTHS_OF_BELL = np.sqrt(2 * np.pi)  # its area over its height
_SETTLED = (0.55, 2.5)  # the ratio of a new width to the last, at which the search ends
_ROUNDS = 24
_FARTHEST = 600.0  # in a logarithm or a logit
_FEWEST_FLOATS = 2.0**24  # in a width; what is narrower is left to refinement
_SPAN = 30.0  # a wide scan has the logarithms of distances within this of that of the guess
SEARCHES = (1 / 2, 1 / 32)  # the steps of those scans
_EVEN = (np.arange(2048) + PHASE)[:, None] / 2048  # the last scan, across a finite domain


class Peaks(NamedTuple):
    """One for each member. It need not be the highest."""

    center: Floats
    width: Floats
    level: Floats  # the logarithm of the density there; -inf if no mass was found

    @property
    def log_area(self) -> Floats:
        """That of its height times its width."""
        return self.level + np.log(self.width)


class _Coordinate:
    """Maps u to x, for some members."""

    def __init__(self, ends: Floats) -> None:
        self.low, self.high = ends
        has_low, has_high = np.isfinite(ends)
        self.is_line = ~has_low & ~has_high
        self.is_interval = has_low & has_high
        self.origin = np.where(has_low, self.low, self.high)
        self.sign = np.where(has_low, 1.0, -1.0)

    def x_and_slope(self, u: Floats) -> tuple[Floats, Floats]:
        """x, and dx/du."""
        if self.is_line.all():
            return u, np.ones(u.shape)
        slope = np.exp(u.clip(-_FARTHEST, _FARTHEST))
        x = self.origin + self.sign * slope
        if self.is_interval.any():
            above = 1 / (1 + slope)
            below = slope * above
            span = self.high - self.low
            between = np.where(u < 0, self.low + span * below, self.high - span * above)
            x = np.where(self.is_interval, between, x)
            slope = np.where(self.is_interval, span * below * above, slope)
        return np.where(self.is_line, u, x), np.where(self.is_line, 1.0, slope)

    def u(self, x: Floats) -> Floats:
        """NaN or infinite outside the domain."""
        u = np.log(self.sign * (x - self.origin))
        u = np.where(self.is_interval, u - np.log(self.high - x), u)
        return np.where(self.is_line, x, u)


def locate(call: Caller, members: Members, searches: Indices) -> Peaks:
    """Start at each member's guess. One with no mass there gets up to so many wide scans."""
    coordinate = _Coordinate(members.ends)
    u = coordinate.u(members.center)
    u = np.where(np.isfinite(u), u, 0.0)
    width = members.width / coordinate.x_and_slope(u)[1]
    width = np.where((width > 0) & (width < np.inf), width, 1.0)
    width = np.where(coordinate.is_line, width, np.minimum(width, 1.0))
    u += PHASE / 64 * width  # off the guess, where a formula may divide 0 by 0
    found = _climb(call, members, u, width, np.arange(members.size))
    for number, step in enumerate(SEARCHES):
        lost = np.flatnonzero(~found & (number < searches))
        if lost.size:
            _scan_widely(call, members, u, width, lost, step)
            found |= _climb(call, members, u, width, lost)
    center, slope = coordinate.x_and_slope(u)
    width = slope * np.where(coordinate.is_line, width, np.minimum(width, 1.0))
    level = np.where(found, call.levels(center[None], members.points)[0], -np.inf)
    return Peaks(center, np.maximum(width, _FEWEST_FLOATS * ulp(center)), level)


def _heights(call: Caller, members: Members, u: Floats, at: Indices) -> Floats:
    """The density in u of the members `at`, over its highest value. NaN if it has none."""
    low, high = ends = members.ends[:, at]
    x, slope = _Coordinate(ends).x_and_slope(u)
    inside = (low < x) & (x < high)
    if not inside.all():  # an end is never called
        x = x.clip(np.nextafter(low, high), np.nextafter(high, low))
    values = call(x, members.points[:, at])
    sound = inside & (values < np.inf)
    if call.is_log:
        values = np.where(sound, values, -np.inf)
        values = np.exp(values - values.max(axis=0))
    else:
        values = np.where(sound & (values > 0), values, 0.0)
        values /= values.max(axis=0)
    values *= slope
    return values / values.max(axis=0)


def _climb(call: Caller, members: Members, u: Floats, width: Floats, at: Indices) -> Flags:
    """Move `u` and `width` of the members `at`. Returns which have mass.

    The best point stays on the grid, so no peak is lost. A search that does not settle costs
    only time, as nothing but the first panels depends on it.
    """
    found = np.zeros(members.size, bool)
    for _ in range(_ROUNDS):
        grid = u[at] + width[at] * _GRID
        heights = _heights(call, members, grid, at)
        best = heights.argmax(axis=0)
        ratio = _CELLS @ heights / _WIDTHS_OF_BELL
        alive = ratio > 0
        best[~alive] = _MIDDLE
        found[at[alive]] = True
        u[at] = grid[best, np.arange(len(at))]
        width[at] *= np.where(alive, ratio, 1.0)
        settled = (np.abs(best - _MIDDLE) <= 1) & (_SETTLED[0] < ratio) & (ratio < _SETTLED[1])
        at = at[alive & ~settled]
        if not at.size:
            break
    return found


def _scan_widely(
    call: Caller, members: Members, u: Floats, width: Floats, lost: Indices, step: float
) -> None:
    """Move `u` and `width` of the members `lost` to the best point of a wide grid."""
    distances = np.exp(np.arange(-_SPAN, _SPAN, step))[:, None]
    count = MOST_VALUES // len(distances)
    for at in np.split(lost, range(count, len(lost), count)):
        coordinate = _Coordinate(members.ends[:, at])
        grid = u[at] + width[at] * np.r_[-distances, distances]
        if step == SEARCHES[-1] and coordinate.is_interval.any():
            grid = np.r_[grid, np.log(_EVEN / (1 - _EVEN)).repeat(len(at), axis=1)]
        heights = _heights(call, members, grid, at)
        best = grid[heights.argmax(axis=0), np.arange(len(at))]
        alive = heights[0] >= 0
        width[at] = np.where(alive, step * np.abs(best - u[at]), width[at])
        u[at] = np.where(alive, best, u[at])
