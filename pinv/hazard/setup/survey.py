"""Scan a rate as a density is scanned, and find its poles and how far its values are sound."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import DensityError, NegativeDensity, NoMassFound, UndefinedDensity
from ...options import Accuracy
from ...setup.locate import ZOOMS, fine_grid
from ...setup.locate.brackets import with_edges, with_peaks
from ...setup.locate.grid import FAR, anchors_of, before_overflow, first_grid, off_anchors
from ...setup.locate.scan import Scan, merged, new_scan
from ...setup.tails.asymptotes import far_tail
from ...setup.tails.ends import out_of_range
from ...setup.tails.poles import Pole
from ...sources.density import Density
from ...tools.floats import TINY, Flags, Floats, ulp
from ..pieces import MAX_TOTAL
from .poles import cap_poles

LEAST_MASS = 1e-290  # an integral below this is next to underflow, and has no relative accuracy
HARMLESS = 1e-3  # of the u-resolution: an error in the integral that need not end the pieces
_MOST_ROUGH = MAX_TOTAL / 1e4  # the scan's integral may be far too low
_NEARBY = 2 ** np.arange(8)  # steps that add up to the points of the first grid that count as near
_ROUNDED_ZERO = 1e-14  # a negative value this small, beside those nearby, is zero
_LEAP = 50.0  # in level, where a formula's overflow makes it garbage
_FADED = math.log(1e-300)  # a rate that ends below this level has underflowed
_FEW_FLOATS = 8
_TAIL_MARGIN = 10  # a fitted tail is a guess: this many times it counts as a bound


class Look(NamedTuple):
    """The scan, and the highest rate near each of some times."""

    scan: Scan
    places: Floats
    heights: Floats  # a row for the times before each place, and one for those after

    def nearby(self, t: Floats) -> Floats:
        """The highest rate shortly before each time, and shortly after it."""
        return self.heights[:, self.places.searchsorted(t).clip(max=len(self.places) - 1)]

    def refuse_negative(self, t: Floats, values: Floats) -> None:
        if not np.fmin.reduce(values, axis=None) < 0:
            return
        is_negative = values < -_ROUNDED_ZERO * self.nearby(t).max(axis=0)
        if is_negative.any():
            at = int(is_negative.argmax())
            raise NegativeDensity(
                f"the rate is negative: it is {values.flat[at]:.3g} at t = {t.flat[at]:.6g}. End "
                'domain where it is not, or pass negative="zero" to count such values as 0.'
            )


class Hole(NamedTuple):
    """A stretch where the function fails, and which is so short that its rate counts as 0."""

    low: float
    high: float
    doubt: float


class End(NamedTuple):
    """Where the pieces stop. See `Pieces`."""

    t: float
    beyond: float = 0.0
    cause: str = ""
    is_certain: bool = False


@dataclass(frozen=True)
class Survey:
    """What there is to integrate. The poles are among the scan's anchors."""

    look: Look
    start: float
    end: End
    caps: list[Pole]
    holes: list[Hole]
    fails_later: bool  # whether the function turns zero, and then NaN


def first_look(rate: Density) -> Look:
    """With its peaks and edges resolved."""
    anchors = anchors_of(rate.region)
    for zoom in ZOOMS:
        t, values = _first_values(rate, anchors, zoom)
        is_positive = (values > 0) & (values < math.inf)
        heights = _heights(np.where(is_positive, values, 0))
        look = Look(new_scan(t, rate.levels(values), anchors), t, heights)
        fails = ~(values < math.inf) & (is_positive.cumsum() > 0) & (t > 1 / FAR)
        sound = slice(int(fails.argmax()) if fails.any() else None)
        look.refuse_negative(t[sound], values[sound])
        if is_positive.any():
            look = _resolved(rate, look, look.scan)
            by_then = -np.expm1(-np.r_[0, rough_masses(look.scan)].cumsum())
            return look_again(rate, look, fine_grid(look.scan, by_then))
    found = "zero" if (values <= 0).all() else "zero, infinite or NaN"
    raise NoMassFound(
        f"the rate is {found} at all {len(t):,} times tried in ({rate.region.low:g}, "
        f"{rate.region.high:g}). If it is positive only briefly, give center or a smaller domain."
    )


def _heights(values: Floats) -> Floats:
    before, after = heights = np.array([values, values])
    for shift in _NEARBY:
        before[shift:] = np.maximum(before[shift:], before[:-shift])
        after[:-shift] = np.maximum(after[:-shift], after[shift:])
    return heights


def _first_values(rate: Density, anchors: Floats, zoom: int) -> tuple[Floats, Floats]:
    t = first_grid(rate.region, anchors, zoom)
    if t.size < 2:
        raise ValueError(f"domain ({rate.region.low!r}, {rate.region.high!r}) holds too few floats")
    values = rate.function(t)
    usable = np.flatnonzero((values > 0) & (values < math.inf))
    for at in usable[:: len(usable) // 3 + 1]:
        if rate.function.mixes_points(t[at], values[at]):
            return t, rate.function(t)
    return t, values


def look_again(rate: Density, look: Look, t: Floats) -> Look:
    """With these sorted times too."""
    scan = look.scan
    t = off_anchors(t[(scan.x[0] < t) & (t < scan.x[-1])], scan.anchors)
    return _resolved(rate, look, merged(scan, t, rate.levels_at(t))) if t.size else look


def with_spikes(rate: Density, look: Look, t: Floats) -> Look:
    """With these single floats at which the rate peaks."""
    around = np.unique([np.nextafter(t, -math.inf), t, np.nextafter(t, math.inf)])
    scan = merged(look.scan, around, rate.levels_at(around))
    return look._replace(scan=replace(scan, spikes=np.union1d(scan.spikes, t)))


def _resolved(rate: Density, look: Look, scan: Scan) -> Look:
    return look._replace(scan=with_edges(rate, with_peaks(rate, scan), math.log(LEAST_MASS)))


def rough_masses(scan: Scan) -> Floats:
    """The integral over each cell of the scan, by the lower of its ends."""
    levels = np.where(scan.levels < math.inf, scan.levels, -math.inf)
    return np.exp(np.minimum(levels[:-1], levels[1:]) + np.log(np.diff(scan.x)))


def survey_of(rate: Density, look: Look, accuracy: Accuracy, repeats: bool) -> Survey:
    """Decide where the pieces start and end."""
    caps, certain = cap_poles(rate, look.scan)
    scan = _with_anchors(look.scan, [cap.origin for cap in caps])
    is_capped = np.zeros(len(scan.x), bool)
    for cap in caps:
        is_capped |= (min(cap.origin, cap.cut) < scan.x) & (scan.x < max(cap.origin, cap.cut))
    failed = ~(scan.levels < math.inf) & ~is_capped
    holes, count = _holes(rate, scan, failed, accuracy)
    end = End(certain, is_certain=True) if certain is not None else _end(rate, scan, count)
    if count < len(scan.x) and certain is not None and scan.x[count] < certain:
        end = _end(rate, scan, count)
    if repeats and not (end.beyond or end.is_certain):
        end = End(rate.region.high)
    holes = [hole for hole in holes if hole.high <= end.t]
    start = _start(rate, scan)
    return Survey(look._replace(scan=scan), start, end, caps, holes, count < len(scan.x))


def _with_anchors(scan: Scan, points: list[float]) -> Scan:
    if not points:
        return scan
    kept = ~np.isin(scan.x, points)
    anchors = np.union1d(scan.anchors, points)
    return replace(scan, x=scan.x[kept], levels=scan.levels[kept], anchors=anchors)


def _start(rate: Density, scan: Scan) -> float:
    if rate.region.low > -math.inf:
        return rate.region.low
    if rough_masses(scan)[scan.x[1:] < -FAR].sum() > 1 / math.sqrt(FAR):
        raise DensityError(
            "the rate's integral toward t = -inf is infinite, so no event is the first. Give the "
            "domain a finite lower end."
        )
    return float(scan.x[0])


def _holes(rate: Density, scan: Scan, failed: Flags, accuracy: Accuracy) -> tuple[list[Hole], int]:
    """The harmless failures, and the number of points before the first that is not."""
    changes = np.flatnonzero(np.diff(np.r_[False, failed, False]))
    x = np.r_[max(rate.region.low, scan.x[0] - abs(scan.x[0]) - TINY), scan.x, rate.region.high]
    heights = np.nan_to_num(np.exp(np.r_[-math.inf, scan.levels, -math.inf]), posinf=0.0)
    # A root such as sqrt(t - 1) is 0 on the last float, but its NaN is no zero.
    heights = np.max([heights, np.roll(heights, 1), np.roll(heights, -1)], axis=0)
    holes: list[Hole] = []
    for first, stop in changes.reshape(-1, 2).tolist():
        low = float(x[first])
        high = float(x[stop + 1])
        lost = float(max(heights[first], heights[stop + 1]) * (high - low))
        is_a_point = high - low <= _FEW_FLOATS * ulp(np.array(low))
        if high == math.inf or not (is_a_point or lost <= HARMLESS * accuracy.u_resolution):
            if not np.isfinite(scan.levels[:first]).any():
                raise UndefinedDensity(
                    f"the rate is {_fault(scan.levels[first])} up to t = {high:.6g}. Let domain "
                    "start there, or return 0 before that."
                )
            return holes, first
        holes.append(Hole(low, high, 0.0 if is_a_point else lost))
    return holes, len(scan.x)


def _fault(level: float) -> str:
    return "NaN" if math.isnan(level) else "infinite"


def _end(rate: Density, scan: Scan, count: int) -> End:
    """Given that the first `count` points of the scan are sound."""
    x = scan.x[:count]
    levels = scan.levels[:count]
    fits = int((rough_masses(scan).cumsum() < _MOST_ROUGH).sum())
    if fits < count - 1:
        return End(
            float(x[fits]), math.inf, f"the rate's integral overflows past t = {x[fits]:.6g}"
        )
    kept = before_overflow(rate.function, x, np.fmax(levels, -MAX_TOTAL), _LEAP).stop
    last = int(np.flatnonzero(np.isfinite(levels[:kept]))[-1])
    t = float(x[last])
    if last == len(scan.x) - 1:
        return End(t if rate.region.high == math.inf else rate.region.high)
    if kept == count < len(scan.x) and np.isfinite(scan.levels[count:]).any():
        return End(float(x[-1]), math.inf, _failure(scan, count))
    following = float(scan.x[last + 1])
    if levels[last] < _FADED:
        return End(following)
    if last == count - 1:
        return End(t, _bound_past(rate, x[:last], t), _failure(scan, count))
    if last == count - 2 and count < len(scan.x):
        return End(t, math.inf, _failure(scan, count))
    if out_of_range(rate, t, levels[last], following):
        cause = f"the rate's formula overflows past t = {t:.6g}"
        return End(t, _bound_past(rate, x[:last], t), cause)
    return End(following)


def _failure(scan: Scan, at: int) -> str:
    return f"the rate is {_fault(scan.levels[at])} just after t = {scan.x[at - 1]:.6g}"


def _bound_past(rate: Density, before: Floats, t: float) -> float:
    """How much of the integral may lie past t, to judge by how the rate falls."""
    if not (before.size and t > max(before[0], 0)):
        return math.inf
    try:
        tail = far_tail(rate, 0.0, t, t - max(float(before[0]), 0.0))
    except DensityError:
        return math.inf
    bound = _TAIL_MARGIN * float(np.exp(tail.log_mass))
    return bound if bound >= 0 else math.inf
