"""Bridge the stretch in which a formula such as (1 - cos x) / x**2 has lost its digits.

Toward such a point the rounding noise grows like a power of the distance d. There log f is fitted
by `power * log(d)` plus a polynomial, with each value weighted by its own noise.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from ...options import Accuracy
from ...sources.density import Density, Patch
from ...tools.floats import EPSILON, Floats, ulp
from ..locate.grid import even_points
from ..locate.scan import Scan
from .noise import LOUD, NARROW, noise_at, noise_peaks

_MOST_ANCHORS = 16
_RUNG = 1.5  # the ratio of two distances at which the noise is measured
_DECADES = 40  # of distance, on either side of 1, that are looked at
_QUIET, _DEAFENING = 1e-12, 1e-3
_DYNAMIC = 1e5  # where the noise never falls quiet, it is followed up to this many times its least
_FEWEST_RUNGS = 8
_POINTS, _MAX_DEGREE = 400, 18
_FITS = 2.5  # the scatter about a good fit, in units of the modelled noise
_OUTLIER = 300  # in the same units: this far from the bridge, a value is a real feature
_BIAS, _RUN = 10, 6  # and so is a run of this many values that lie this far off on one side
_RUNGS_UNDER, _POINTS_UNDER = 160, 1024  # uneven and even points at which a bridge is checked
# The top of a peak: over so many rungs it is this far above the bridge, and this level.
_TOP_RUNGS, _TOP_HEIGHT, _TOP_SLOPE = 6, 1.0, 1.0
_TOP_WIDTH = 4  # the peak's mass is up to this many times that inside the top's outermost rung
_SIMPLE = 12  # a power that is a multiple of one part in this many, within its error, is just that
_HARMLESS = 1e-3  # noise below this share of u_resolution needs no bridge


class Noise(NamedTuple):
    """Relative noise, which is `level` at the distance `loud` and falls like d**-steepness."""

    level: float
    loud: float
    steepness: float
    floor: float

    def at(self, d: Floats) -> Floats:
        return self.level * (np.abs(d) / self.loud) ** -self.steepness + self.floor

    def reaches(self, level: float) -> float:
        return float(self.loud * (self.level / level) ** (1 / self.steepness))


class _Law(NamedTuple):
    """log f, from `origin` to `origin + reach`; to both sides of it if `both`."""

    origin: float
    reach: float
    both: bool
    power: float
    terms: Floats

    def levels(self, x: Floats) -> Floats:
        r = (x - self.origin) / self.reach
        smooth = chebyshev.chebval(r if self.both else 2 * r - 1, self.terms)
        return np.asarray(smooth + self.power * np.log(r) if self.power else smooth, float)


def bridges(density: Density, scan: Scan, accuracy: Accuracy) -> list[Patch]:
    """A patch for each side of an anchor, and for each other place, where the formula cancels."""
    patches: list[Patch] = []
    for origin, side, both, room in places(density, scan):
        if any(patch.low < origin < patch.high for patch in patches):
            continue
        d = _rungs(origin, room)
        if d.size and (noise := _growing_noise(density, origin, side * d)):
            found = bridge(density, scan, origin, side * room, both, noise, accuracy)
            patches += found or _unbridged(density, origin, side, noise)
    return patches


def cancellation_in(density: Density, scan: Scan) -> float | None:
    """A place toward which the noise grows like a power, whether or not it can be bridged."""
    for origin, side, _, room in places(density, scan):
        if not (d := _rungs(origin, room)).size:
            continue
        noise = noise_at(density, origin + side * d, NARROW * d)
        ramp = (noise > _QUIET) & (noise < _DEAFENING)
        if ramp.sum() >= _FEWEST_RUNGS and _power_law(density, origin, side * d[ramp], noise[ramp]):
            return origin
    return None


def places(density: Density, scan: Scan) -> Iterator[tuple[float, int, bool, float]]:
    """Where to look: the origin, the side, whether the other side counts too, and the room."""
    anchors = scan.anchors[np.argsort(np.abs(scan.anchors))[:_MOST_ANCHORS]].tolist()
    places = [(x, side, False) for x in anchors for side in (-1, 1)]
    places += [(x, 1, True) for x in noise_peaks(density, scan)]
    walls = np.r_[scan.anchors, density.region.low, density.region.high]
    for origin, side, both in places:
        ahead = np.abs(walls - origin) if both else side * (walls - origin)
        if (ahead > 0).any():
            yield origin, side, both, min(0.9 * float(ahead[ahead > 0].min()), 10.0**_DECADES)


def _rungs(origin: float, room: float) -> Floats:
    """Rising distances from the origin; none if there is too little room."""
    least = max(10.0**-_DECADES, 100 / NARROW * float(ulp(np.array(origin))))
    count = math.log(room / least, _RUNG)
    return room / _RUNG ** np.arange(count if count > _FEWEST_RUNGS - 1 else 0)[::-1]


def _power_law(
    density: Density, origin: float, d: Floats, noise: Floats, unit: float = 1.0
) -> tuple[float, ...]:
    """Where this noise is `unit`, and its steepness; nothing if it follows no such law."""
    noise = noise / unit
    slope, level = np.polyfit(np.log(np.abs(d)), np.log(noise), 1)
    scatter = np.log(noise) - slope * np.log(np.abs(d)) - level
    # Unlike the trace of a fast wave, noise is as large in a narrower stencil.
    narrower = noise_at(density, origin + d, NARROW / 10 * np.abs(d)) / unit
    fits = slope < -0.3 and scatter.std() < 1.2 and np.median(narrower / noise) > 0.1
    return (float(np.exp(-level / slope)), -slope) if fits else ()


def _growing_noise(density: Density, origin: float, d: Floats) -> Noise | None:
    """The innermost stretch over which the noise falls steadily from loud to quiet."""
    noise = noise_at(density, origin + d, NARROW * np.abs(d))
    inner = int(((noise > LOUD) & (noise < 1)).argmax())
    if inner and noise[inner - 1] < _QUIET:  # the steps of rounding are wider than the stencil
        noise[:inner] = 1
    level = min(max(LOUD, _DYNAMIC * noise.min()), _DEAFENING)
    loud = np.flatnonzero((noise > level) | (np.arange(len(d)) == 0))
    for first, stop in zip(loud + 1, np.r_[loud[1:], len(d)], strict=True):
        ramp = slice(first, first + int((np.r_[noise[first:stop], 0] < _QUIET).argmax()))
        if ramp.stop - first < 3 or noise[first] < 1e3 * noise[first:stop].min():
            continue
        if law := _power_law(density, origin, d[ramp], noise[ramp], level):
            floor = float(np.quantile(noise[ramp.stop - 1 : stop][:30], 0.25))
            return Noise(level, law[0], law[1], 4 * EPSILON + min(floor, _QUIET))
    return None


def bridge(
    density: Density,
    scan: Scan,
    origin: float,
    room: float,
    both: bool,
    noise: Noise,
    accuracy: Accuracy,
) -> list[Patch]:
    """The widest bridge that fits the values around it, and covers no feature; or none."""
    wanted = noise.reaches(max(_HARMLESS * accuracy.u_resolution, 10 * EPSILON))
    reach = min(abs(room), 16 * wanted)
    while reach > 2 * noise.loud:
        laws = _fit(density, origin, math.copysign(reach, room), both, noise)
        end = math.copysign(min(reach, wanted), room)
        if laws and not _covers_a_feature(density, scan, laws[0], end, noise):
            break
        reach /= 2
    else:
        return []
    law, d = laws[0], _under(origin, end, both)
    x, levels = origin + d, law.levels(origin + d)
    error = np.max([np.abs(other.levels(x) - levels) for other in laws[1:]], axis=0)
    error += EPSILON + noise.level * (reach / noise.loud) ** -noise.steepness / 4
    log_masses = levels + np.log(error * np.abs(d) * 2)
    doubts = list(zip(x.tolist(), log_masses.tolist(), strict=True))
    in_peak = _peak_in_noise(d, density.levels_at(x), levels)
    if in_peak > scan.weights.log_unit + math.log(_HARMLESS * accuracy.u_resolution):
        doubts.append((origin, in_peak))
    low, high = sorted((origin - end * both, origin + end))
    return [Patch(low, high, law.levels, tuple(doubts), _cause(origin))]


def _unbridged(density: Density, origin: float, side: int, noise: Noise) -> list[Patch]:
    """A patch of no width. The values stay, and the mass of those with no digit is in doubt."""
    level = float(density.levels_at(np.array([origin + side * noise.loud]))[0])
    if not math.isfinite(level):
        return []
    doubts = ((origin, level + math.log(2 * noise.reaches(1.0))),)
    return [Patch(origin, origin, lambda x: np.full(len(x), level), doubts, _cause(origin))]


def _cause(origin: float) -> str:
    return f"the formula cancels near x = {origin:.6g}"


def _under(origin: float, end: float, both: bool) -> Floats:
    """Falling distances from the origin under a bridge; if `both`, then those on its other side."""
    d = end * _RUNG ** -np.arange(1.0, _RUNGS_UNDER)
    d = d[np.abs(d) > 4 * ulp(np.array(origin))]
    return np.r_[d, -d] if both else d


def _covers_a_feature(density: Density, scan: Scan, law: _Law, end: float, noise: Noise) -> bool:
    """Whether any value under the bridge, the scan's too, is one that the noise cannot explain."""
    low, high = sorted((law.origin - end * law.both, law.origin + end))
    scanned = scan.x[scan.x.searchsorted(low, "right") : scan.x.searchsorted(high)]
    rungs = law.origin + _under(law.origin, end, law.both)
    x = np.unique(np.r_[scanned, rungs, even_points(low, high, _POINTS_UNDER)])
    d = x - law.origin
    # Off an anchor, the origin is known only to within the loud stretch.
    x = x[np.abs(d) > noise.loud / 2 if law.both else noise.at(d) < _DEAFENING]
    levels = law.levels(x)
    misfit = np.expm1(density.levels_at(x) - levels)
    misfit /= noise.at(x - law.origin) + EPSILON * np.abs(levels)
    signs = np.sign(misfit) * (np.abs(misfit) > _BIAS)
    is_biased = np.abs(np.convolve(signs, np.ones(_RUN))) == _RUN
    return bool((np.abs(misfit) > _OUTLIER).any() or is_biased.any())


def _peak_in_noise(d: Floats, levels: Floats, fitted: Floats) -> float:
    """The log of the mass under a level top, far above the bridge. Rounding makes none such."""
    if len(d) < _TOP_RUNGS:
        return -math.inf
    runs = sliding_window_view(levels - fitted, _TOP_RUNGS)
    is_top = (runs.min(axis=1) > _TOP_HEIGHT) & (np.ptp(runs, axis=1) < _TOP_SLOPE)
    log_masses = (levels + np.log(np.abs(d) * _TOP_WIDTH))[: len(runs)]
    return float(log_masses[is_top].max(initial=-np.inf))


def _fit(density: Density, origin: float, reach: float, both: bool, noise: Noise) -> list[_Law]:
    """The simplest law that fits within the noise, then two richer ones; or none."""
    first = min(noise.loud / abs(reach), 0.1)
    even = first + (1 - first) * np.sin(np.linspace(0.01, np.pi / 2, _POINTS // 2)) ** 2
    r = np.r_[np.geomspace(first, 0.99, _POINTS // 2), even]
    x = origin + reach * (np.r_[r, -r] if both else r)
    r, levels = (x - origin) / reach, density.levels_at(x)
    if not np.isfinite(levels).all():
        return []
    weights = 1 / (noise.at(x - origin) + EPSILON * np.abs(levels))
    columns = chebyshev.chebvander(r if both else 2 * r - 1, _MAX_DEGREE + 2)

    def solve(degree: int, power: float | None) -> tuple[_Law, float, float]:
        """The law, the scatter about it, and the standard error of a power that is not given."""
        design, known = columns[:, : degree + 1], power * np.log(r) if power else 0.0
        design = np.column_stack([design, np.log(r)]) if power is None else design
        q, upper = np.linalg.qr(design * weights[:, None])
        terms = np.zeros(design.shape[1])
        for _ in range(2):  # the second pass restores the digits that large weights cost
            terms += np.linalg.solve(upper, q.T @ ((levels - known - design @ terms) * weights))
        scatter = float(np.sqrt(np.mean(((levels - known - design @ terms) * weights) ** 2)))
        law = _Law(origin, reach, both, terms[-1] if power is None else power, terms[: degree + 1])
        return law, scatter, abs(1 / upper[-1, -1])

    trial = functools.cache(solve)
    power = 0.0 if both else None
    least = trial(_MAX_DEGREE + 2, power)[1]
    if not least < _FITS or trial(_MAX_DEGREE, power)[1] > 1.02 * least:
        return []
    degree = next(k for k in range(1, _MAX_DEGREE + 1) if trial(k, power)[1] <= 1.02 * least)
    if power is None:
        law, _, spread = trial(degree + 1, None)
        simple = round(law.power * _SIMPLE) / _SIMPLE
        power = simple if abs(law.power - simple) < 5 * spread < 1e-3 else None
    return [trial(degree + k, power)[0] for k in (1, 0, 2)]
