"""The first look at a batch of members: where their mass lies, and which numbers stand out."""

import itertools
from typing import NamedTuple

import numpy as np

from ...sources.pmf import WHOLE
from ...tools.floats import Flags, Floats, Indices
from ..direct.calls import Caller

_LADDER = np.unique(np.r_[0, 2 ** (np.arange(106) / 2)].round())  # distances from the origin
_FIRST_RUNGS, _RUNGS = 20, 8  # in the first call, and in each later one
_PAST = 4  # rungs without mass, after which the scan of a side ends
_SCALAR_REACH = 2.0**12  # exact integers get slow: so far is such a function tried on spec
_MULTIPLIED = 4  # of up to so many parameters, the products in pairs are tried too
_MOST_PEAKS = 4
_SHARP = 2.0  # a fall in level to a neighbour, behind which a far higher peak may hide
_NEAR = 64  # a peak in the mass whose neighbours are this close is summed with them anyway
_MAX_ROUNDS = 120  # each halves a gap of at most 2**54


class Batch(NamedTuple):
    """Some members. Each array has a column for each."""

    call: Caller
    points: Floats
    low: Floats
    high: Floats
    centers: Floats

    @property
    def size(self) -> int:
        return len(self.low)

    @property
    def origin(self) -> Floats:
        return np.clip(0.0, self.low, self.high)

    def levels(self, k: Floats, member: Indices) -> Floats:
        """For a column of k for each of `member`: -inf outside the domain, NaN at a failure."""
        inside = np.clip(k, self.low[member], self.high[member])
        values = self.call(inside, self.points[:, member])
        levels = values if self.call.is_log else np.log(values, out=values)
        levels[levels == np.inf] = np.nan
        levels[inside != k] = -np.inf
        return levels


class Scan(NamedTuple):
    """What it found. *Heavy* numbers are those whose mass is not negligible."""

    top: Floats  # the highest level
    first: Floats  # the first heavy number
    last: Floats
    marks: Floats  # rows of heavy numbers that may stand out from their neighbours, or NaN
    runs_into_failure: Flags  # whether the values rise until the function fails


def scan(batch: Batch, margin: float) -> Scan:
    """`margin` is the logarithm of the share that is negligible."""
    everyone = np.arange(batch.size)
    hints = _hints(batch)
    hinted = batch.levels(hints, everyone)
    found = [(hints, hinted)]
    top = _highest(hinted)
    for direction in (1, -1):
        found += _outward(batch, direction, top, margin)
    k, levels = _in_order(*(np.concatenate(each) for each in zip(*found, strict=True)))
    peaks, heights, runs_into_failure = _peaks(batch, k, levels, top + margin)
    top = np.fmax(top, _highest(heights))

    k = np.r_[hints, peaks, k]
    sizes = np.r_[hinted, heights, levels] + np.log1p(np.abs(k - batch.origin))
    k[~(sizes > top + margin)] = np.nan
    marks = k[: len(hints) + len(peaks)]
    return Scan(top, np.fmin.reduce(k), np.fmax.reduce(k), marks, runs_into_failure)


def _highest(levels: Floats) -> Floats:
    return np.fmax.reduce(levels, initial=-np.inf)


def _hints(batch: Batch) -> Floats:
    """The centers, the ends, and where the parameters themselves may point."""
    pairs = itertools.combinations(batch.points, 2) if len(batch.points) <= _MULTIPLIED else ()
    guesses = np.array([batch.low, batch.high, *batch.points, *(a * b for a, b in pairs)])
    if not batch.call.takes_arrays:
        guesses[np.abs(guesses - batch.origin) > _SCALAR_REACH] = np.nan
    hints = np.r_[batch.centers, guesses].round()
    is_sound = (np.abs(hints) < WHOLE) & (batch.low <= hints) & (hints <= batch.high)
    return np.where(is_sound, hints, batch.origin)


def _outward(
    batch: Batch, direction: int, top: Floats, margin: float
) -> list[tuple[Floats, Floats]]:
    """Rungs and their levels, padded with NaN. `top` is kept up to date."""
    origin = batch.origin
    room = batch.high - origin if direction > 0 else origin - batch.low
    active = np.flatnonzero(room >= (direction < 0))
    found = []
    for distances in np.split(_LADDER, range(_FIRST_RUNGS, len(_LADDER) - _PAST, _RUNGS)):
        if not active.size:
            break
        k, levels = np.full((2, len(distances), batch.size), np.nan)
        own = origin[active] + direction * np.minimum(distances[:, None], room[active])
        values = batch.levels(own, active)
        k[:, active] = own
        levels[:, active] = values
        found.append((k, levels))
        top[active] = np.fmax(top[active], _highest(values))

        is_heavy = _highest(values[-_PAST:]) + np.log(distances[-1]) > top[active] + margin
        is_lost = (top[active] == -np.inf) & (
            batch.call.takes_arrays or distances[-1] < _SCALAR_REACH
        )
        goes_on = is_heavy | is_lost | (values[-1] > values[-2])
        active = active[goes_on & (distances[-1] < room[active])]
    return found


def _in_order(k: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Each column sorted, with each number once, and NaN last."""
    for _ in range(2):
        order = k.argsort(axis=0, kind="stable")
        k = np.take_along_axis(k, order, 0)
        levels = np.take_along_axis(levels, order, 0)
        k[1:][k[1:] == k[:-1]] = np.nan
    return k, np.where(np.isnan(k), np.nan, levels)


def _peaks(batch: Batch, k: Floats, levels: Floats, least: Floats) -> tuple[Floats, Floats, Flags]:
    """Rows of the highest local maxima, and of their levels; and who fails beside one."""
    blank = np.full((1, batch.size), np.nan)
    k = np.r_[blank, k, blank]
    levels = np.r_[blank, levels, blank]
    sound = np.fmax(levels, -np.inf)
    is_peak = (sound[1:-1] > sound[:-2]) & (sound[1:-1] >= sound[2:])
    candidates = np.where(is_peak, sound[1:-1], -np.inf)
    peaks, heights = np.full((2, _MOST_PEAKS, batch.size), np.nan)
    fails = np.zeros(batch.size, bool)
    for number in range(_MOST_PEAKS):
        member = np.flatnonzero(candidates.max(axis=0) > -np.inf)
        row = candidates.argmax(axis=0)[member]
        candidates[row, member] = -np.inf
        around = row + np.arange(3)[:, None]
        places, values = k[around, member], levels[around, member]
        is_absent = np.isnan(places)
        places = np.where(is_absent, places[1], places)
        values = np.where(is_absent, values[1], values)
        _close_in(batch, member, places, values, least[member])
        peaks[number, member] = places[1]
        heights[number, member] = values[1]
        fails[member] |= (np.isnan(values) & (np.abs(places - places[1]) == 1)).any(axis=0)
    return peaks, heights, fails


def _close_in(batch: Batch, member: Indices, k: Floats, levels: Floats, least: Floats) -> None:
    """Three rows hold each peak between its neighbours. Narrow them until the peak is flat."""
    at = np.flatnonzero((k[2] - k[0] > _NEAR) | ~(levels[1] > least))
    for _ in range(_MAX_ROUNDS):
        is_open = (np.abs(k[::2, at] - k[1, at]) > 1) & ~(levels[1, at] - levels[::2, at] < _SHARP)
        at = at[is_open.any(axis=0)]
        if not at.size:
            return
        places, values = np.empty((2, 5, len(at)))
        places[::2] = k[:, at]
        values[::2] = levels[:, at]
        places[1::2] = k[1, at] + np.fix((k[::2, at] - k[1, at]) * 0.5 + [[-0.5], [0.5]])
        values[1::2] = batch.levels(places[1::2], member[at])
        best = np.where(values[1] > values[2], 1, 2)
        best[values[3] > np.fmax(values[1], values[2])] = 3
        around = best + np.arange(-1, 2)[:, None]
        k[:, at] = np.take_along_axis(places, around, 0)
        levels[:, at] = np.take_along_axis(values, around, 0)
