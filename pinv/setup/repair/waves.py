"""Follow an oscillating tail, such as that of sinc(x)**2, while it matters; then its average."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...options import Accuracy
from ...sources.density import Density, Patch
from ...tools.floats import Floats, ulp
from ..locate.grid import FAR
from ..locate.scan import Scan

_SHARE = 0.03  # of u_resolution: the waves in the CDF that may be left out
_FEWEST_TURNS = 40  # of the scan's levels in a tail, for it to be looked at
_FEWEST_PERIODS, _MOST_PERIODS = 2e3, 1.5e5  # from the mass to where the average takes over
_RUNG, _MAX_RUNGS = 1.2, 120  # the ratio of the distances at which the tail is measured
_SHORT, _LONG = 256, 4096  # points with which a period, and the size of the waves, are measured
_WINDOW = 1 / 200  # the averaging window's deviation, as a share of the distance
_WINDOW_POINTS = (1531, 1777, 2039, 2297, 2593)  # several, as one may beat with the waves
_REACH = 1e6  # times the first distance; beyond, the average goes on as a power law
_WINDOW_REACH = 7  # deviations
_WIDE_WINDOW, _WIDE_TRIALS = 0.05, 3  # the deviation of those that check the average; their trials
_WIDE_SHARE = 0.6  # of mass per log distance: what a feature midway between two of them may hold
_NEGLIGIBLE = 1e-3  # of u_resolution: where a tail has less mass, only the scan checks it
_ABOVE_WAVES = math.log(1e3)  # times the average

Levels = Callable[[Floats], Floats]
Doubt = tuple[float, float]  # a distance, and a share of the mass that may be wrong there


def averaged_tails(density: Density, scan: Scan, accuracy: Accuracy) -> list[Patch]:
    """A patch for each tail that oscillates further than it can be followed."""
    if not np.isfinite(scan.levels).any():
        return []
    weights, patches = scan.weights, []
    total, center = weights.below[-1], float(scan.x[weights.top])
    log_area = weights.log_unit + math.log(total)
    for side, end in ((-1, density.region.low), (1, density.region.high)):
        beyond = weights.below[1:] if side < 0 else total - weights.below[:-1]
        at = np.flatnonzero((side * (scan.x - center) > 0) & (beyond < total / 100))[::side]
        at = at[weights.exceeds(1e-3 * accuracy.smallest_tolerance)[at]]
        if np.count_nonzero(np.diff(np.diff(scan.levels[at]) > 0)) < _FEWEST_TURNS:
            continue
        tail = _Tail(density, center, side, abs(end - center) / (1 + 10 * _WINDOW), log_area)
        if found := tail.end_of_waves(abs(scan.x[at[0]] - center), accuracy.u_resolution):
            patches += tail.average(*found, end, accuracy.u_resolution, scan)
    return patches


class _Tail:
    """The normalised density, by the distance from `center`, up to `room`."""

    def __init__(
        self, density: Density, center: float, side: int, room: float, log_area: float
    ) -> None:
        self.density, self.center, self.side = density, center, side
        self.room, self.log_area = room, log_area

    def at(self, d: Floats) -> Floats:
        return np.exp(self.density.levels_at(self.center + self.side * d) - self.log_area)

    def _step(self, d: float, guess: float) -> tuple[float, float] | None:
        """A step that resolves the waves at d, and their period. None for noise, or no waves."""
        step = guess or 1e4 * float(ulp(np.array(abs(self.center) + d)))
        while step * _SHORT < min(4 * d, self.room - d):
            rises = np.diff(self.at(d + step * np.arange(_SHORT)))
            turns = int(np.count_nonzero(np.diff(rises[rises != 0] > 0)))
            if turns >= _SHORT // 16:
                return (step, 2 * _SHORT * step / turns) if turns < _SHORT // 4 else None
            step *= 2.03
        return None

    def end_of_waves(self, d: float, resolution: float) -> tuple[float, float] | None:
        """The distance from which the waves may be left out, and their size in the CDF there."""
        step, misses = 0.0, 0
        for _ in range(_MAX_RUNGS):
            found = self._step(d, step / 8)
            step, period = found or (0.0, math.inf)
            misses += not found
            if misses > _MAX_RUNGS // 6 or d > self.room / 4:
                return None
            if d > _FEWEST_PERIODS * period:
                t = np.linspace(-1, 1, _LONG)
                rise = self.at(d + step * np.arange(_LONG)).cumsum() * step
                if not np.isfinite(rise[-1]):
                    return None
                size = float(np.ptp(rise - np.polyval(np.polyfit(t, rise, 7), t)))
                if size < _SHARE * resolution or d > _MOST_PERIODS * period:
                    return d, size
            d *= _RUNG if found else 2
        return None

    def _mean(self, d: float) -> float:
        """Under a bell that is corrected for the envelope's curvature."""
        means = []
        for count in _WINDOW_POINTS:
            z = np.linspace(-_WINDOW_REACH, _WINDOW_REACH, count)
            window = (3 - z * z) * np.exp(-z * z / 2)
            means.append(self.at(d * (1 + _WINDOW * z)) @ window / window.sum())
        return float(np.median(means))

    def average(
        self, start: float, size: float, end: float, resolution: float, scan: Scan
    ) -> list[Patch]:
        """The patch from the distance `start` to the domain's end."""
        from scipy.interpolate import make_interp_spline

        d, means = [start / _RUNG**2], []
        while d[-1] < min(self.room, _REACH * start) and (mean := self._mean(d[-1])) > 0:
            means.append(mean)
            if len(means) > 12 and mean * d[-1] < 1e-6 * resolution:
                break
            d.append(d[-1] * _RUNG)
        if len(means) < 8:
            return []
        s, logs = np.log(d[: len(means)]), np.log(means)
        curve, coarse = (make_interp_spline(s[::k], logs[::k], k=7 - 2 * k) for k in (1, 2))
        slope = (logs[-1] - logs[-3]) / (s[-1] - s[-3])
        # A cubic through every other point is far worse than the quintic through all.
        error = float(np.abs(coarse(s) - logs)[:-1] @ np.exp(logs + s)[:-1]) * math.log(_RUNG) / 8

        def levels(x: Floats) -> Floats:
            at = np.log(np.abs(x - self.center))
            return curve(np.minimum(at, s[-1])) + slope * np.maximum(at - s[-1], 0) + self.log_area

        seam = self.center + self.side * start
        cause = f"the function oscillates without end, and past x = {seam:.6g} its average is used"
        doubts = [(start, size + error), *self._departures(levels, start, resolution)]
        doubts += self._peaks(levels, start, scan)
        worst, mass = max(doubts, key=lambda doubt: doubt[1])
        if worst > start and mass > _SHARE * resolution:
            cause += f", from which it departs near x = {self.center + self.side * worst:.2g}"
        logged = tuple(
            (self.center + self.side * d, math.log(mass) + self.log_area)
            for d, mass in doubts
            if mass > 0
        )
        return [Patch(min(seam, end), max(seam, end), levels, logged, cause)]

    def _departures(self, average: Levels, start: float, resolution: float) -> Iterator[Doubt]:
        """The mass by which the tail leaves its average, in wide windows that leave no gap."""
        d = start * math.sqrt(_RUNG)
        while d < min(self.room, FAR):
            width = min(_WIDE_WINDOW * d, (self.room - d) / _WINDOW_REACH)
            level = float(average(np.array([self.center + self.side * d]))[0])
            mass = math.exp(min(level - self.log_area, 0)) * d
            if mass < _NEGLIGIBLE * resolution:
                return
            shares = []
            for count in _WINDOW_POINTS[:_WIDE_TRIALS]:  # a beat shows in one, a feature in all
                z = np.linspace(-_WINDOW_REACH, _WINDOW_REACH, count)
                x, window = self.center + self.side * (d + width * z), np.exp(-z * z / 2)
                ratios = np.exp(self.density.levels_at(x) - average(x))
                shares.append(abs(np.nan_to_num(ratios, nan=1.0) @ window / window.sum() - 1))
            yield d, min(shares) * mass * _WIDE_SHARE
            d *= _RUNG

    def _peaks(self, average: Levels, start: float, scan: Scan) -> list[Doubt]:
        """The scan's points that stand far above the average, as no wave does."""
        d = self.side * (scan.x[1:-1] - self.center)
        at = np.flatnonzero((start < d) & (d < FAR) & np.isfinite(scan.levels[1:-1])) + 1
        at = at[scan.levels[at] > average(scan.x[at]) + _ABOVE_WAVES]
        masses = np.exp(scan.levels[at] - self.log_area) * (scan.x[at + 1] - scan.x[at - 1])
        return list(zip(d[at - 1].tolist(), masses.tolist(), strict=True))
