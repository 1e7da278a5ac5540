"""Cut a surveyed function into flat stretches, and pieces on which it rises or falls."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...tools.floats import Flags, Floats, Indices, ulp
from .ground import Ground
from .survey import ROUNDING, Survey, TooIntricate, around_peaks, end_of_flat

MAX_PIECES = 1 << 14
SLIVERS = 100  # times the negligible mass may be moved onto a step
_BESIDE = 0.01  # of a level run's length: so far beyond it, the function must have left its level
_JITTER = 4  # floats, by which a value may go the wrong way without turning
_JUMP, _FLAT, _MOVING = range(3)  # what the function does from one point to the next


class Pieces(NamedTuple):
    """Ranges of the points, in the order of x, which share out all of the ground's mass."""

    x: Floats
    y: Floats
    first: Indices  # the point at which each piece starts
    last: Indices
    low: Floats  # where its mass starts and ends: it takes in the jump or the far tail beside it
    high: Floats
    kinks: Floats  # values of the function
    scale: float  # its usual size

    @property
    def is_flat(self) -> Flags:
        return self.y[self.first] == self.y[self.last]

    def take(self, which: Flags) -> "Pieces":
        return self._replace(
            first=self.first[which],
            last=self.last[which],
            low=self.low[which],
            high=self.high[which],
        )


def pieces_of(
    f: Callable[[Floats], Floats], ground: Ground, survey: Survey, negligible: float, turns: bool
) -> Pieces:
    """Unless `turns`, the function is taken never to fall."""
    x, y = survey.x, survey.y
    stretch = ground.stretches.starts.searchsorted(x, "right")
    kinds = np.where(survey.is_jump | (stretch[1:] != stretch[:-1]), _JUMP, _MOVING)
    starts, stops = _flats(survey, kinds == _JUMP)
    kinds[_covered(starts, stops, len(kinds))] = _FLAT
    new = [_ends_of_flats(f, survey, kinds, starts, stops)]
    peaks = np.empty(0)
    if turns:
        brackets = _turning_points(y, kinds)
        if len(brackets) > MAX_PIECES:
            raise TooIntricate(float(np.median(x[brackets])))
        peaks, tried = around_peaks(f, ground, x[brackets], y[brackets], negligible)
        new.append(tried)

    # Each new cell is of the kind of the one that it lies in, unless it widens a flat stretch.
    all_x, all_y = np.concatenate([[x, y], *new], axis=1)
    all_x, kept = np.unique(all_x, return_index=True)
    all_y = all_y[kept]
    kinds = kinds[x.searchsorted(all_x[:-1], "right") - 1]
    beside_flat = np.r_[kinds[1:] == _FLAT, False] | np.r_[False, kinds[:-1] == _FLAT]
    kinds[beside_flat & (kinds == _MOVING) & (np.diff(all_y) == 0)] = _FLAT
    cuts = np.flatnonzero((kinds[1:] != kinds[:-1]) | np.isin(all_x[1:-1], peaks)) + 1
    first, last = np.r_[0, cuts], np.r_[cuts, len(kinds)]
    first, last = first[kinds[first] != _JUMP], last[kinds[first] != _JUMP]
    low, high = _bounds(ground, all_x[first])
    pieces = Pieces(all_x, all_y, first, last, low, high, survey.kinks, survey.scale)
    if ground.mass(pieces.low, pieces.high)[~pieces.is_flat].sum() < SLIVERS * negligible:
        pieces = pieces._replace(last=first)  # a staircase, whose last steps were not told apart
    if np.count_nonzero(~pieces.is_flat) > MAX_PIECES:
        raise TooIntricate(float(np.median(all_x[first])))
    return pieces


def _covered(starts: Indices, stops: Indices, count: int) -> Flags:
    change = np.bincount(starts, minlength=count + 1) - np.bincount(stops, minlength=count + 1)
    return change.cumsum()[:-1] > 0


def _flats(survey: Survey, is_jump: Flags) -> tuple[Indices, Indices]:
    """The first and the last point of each run of equal values that rounding does not explain."""
    x, y = survey.x, survey.y
    change = np.diff(np.r_[0, (np.diff(y) == 0) & ~is_jump, 0])
    starts, stops = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
    reach = _BESIDE * (x[stops] - x[starts])
    before = np.minimum(x.searchsorted(x[starts] - reach, "right") - 1, starts - 1).clip(0)
    after = np.maximum(x.searchsorted(x[stops] + reach), stops + 1).clip(None, len(x) - 1)
    leaves = np.maximum(np.abs(y[before] - y[starts]), np.abs(y[after] - y[starts]))
    is_cut = np.r_[True, is_jump, True]
    is_flat = leaves > 4 * ROUNDING * np.maximum(np.abs(y[starts]), survey.scale)
    is_flat |= is_cut[starts] & is_cut[stops + 1]
    return starts[is_flat], stops[is_flat]


def _ends_of_flats(
    f: Callable[[Floats], Floats], survey: Survey, kinds: Indices, starts: Indices, stops: Indices
) -> Floats:
    """Rows of x and y, for the ends at which the function goes on with no jump."""
    moves = np.r_[False, kinds == _MOVING, False]
    starts, stops = starts[moves[starts]], stops[moves[stops + 1]]
    inside, outside = np.r_[starts, stops], np.r_[starts - 1, stops + 1]
    level = survey.y[inside]
    return np.array([end_of_flat(f, survey.x[inside], survey.x[outside], level), level])


def _turning_points(y: Floats, kinds: Indices) -> Indices:
    """Three points around each, as a row."""
    rise = np.diff(y)
    clear = np.flatnonzero((kinds != _MOVING) | (np.abs(rise) > _JITTER * ulp(y[1:])))
    signs = np.sign(rise[clear]) * (kinds[clear] == _MOVING)
    turns = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    return np.column_stack([clear[turns], clear[turns] + 1, clear[turns + 1] + 1])


def _bounds(ground: Ground, starts: Floats) -> tuple[Floats, Floats]:
    """Each piece reaches to the next, or to the end of its stretch."""
    stretch = ground.stretches.starts.searchsorted(starts, "right") - 1
    is_first = np.r_[True, stretch[1:] != stretch[:-1]]
    low = np.where(is_first, ground.stretches.starts[stretch], starts)
    high = np.where(np.roll(is_first, -1), ground.stretches.ends[stretch], np.roll(starts, -1))
    return low, high
