"""The points at which a function is first looked at."""

import functools
import math

import numpy as np

from ...options import Region
from ...sources.function import Function
from ...tools.floats import LARGEST, TINY, Floats, beside, is_among

FAR = 1e30  # beyond this, formulas begin to overflow
PHASE = 0.3819660112501051  # keeps the grid off round numbers, where formulas like to divide 0 by 0

# The grid around zero: up to each |x|, the step in log |x|. docs/accuracy.md states what it finds.
_BANDS = (
    (1e-40, 4.0),
    (1e-12, 1 / 4),
    (1e-2, 1 / 24),
    (1e4, 1 / 128),
    (1e12, 1 / 24),
    (1e40, 1 / 4),
    (1e307, 4.0),
)
_STEP_AT_CENTER, _STEP_AT_ANCHOR = 1 / 32, 1 / 8  # in the logarithm of the distance
_CROWD = 16  # with more anchors than this the step grows, up to _COARSEST_STEP
_COARSEST_STEP = 2.0
_EVEN_POINTS = 2048  # across a finite domain
SECTIONS = np.arange(1, 16) / 16  # where a cell is divided: it shrinks 8 or 16 times in a round
MAX_DIVISIONS = 32  # enough rounds to bring any cell of the grid down to adjacent floats


def before_overflow(function: Function, x: Floats, values: Floats, leap: float) -> slice:
    """The points of a scan, less the far ends where `values` leap up as the formula overflows.

    Beyond 1e154, `x / sqrt(1 + x * x)` is 0: such values are garbage, not mass.
    """
    ends = [0, len(x)]
    first, last = x.searchsorted((-FAR, FAR))
    for side, far in enumerate((np.arange(first)[::-1], np.arange(last, len(x)))):
        for k in np.flatnonzero(values[far[1:]] - values[far[:-1]] > leap)[:1]:
            if function.starts_to_overflow(x[far[k]], x[far[k + 1]]):
                ends[side] = int(far[k]) + side
    return slice(*ends)


def anchors_of(region: Region) -> Floats:
    """Points where the density may jump or have a pole, and is never called: zero is one."""
    points = {region.low, region.high, *region.breakpoints}
    if region.low < 0 < region.high:
        points.add(0.0)
    return np.array(sorted(point + 0.0 for point in points if math.isfinite(point)))


@functools.lru_cache(maxsize=1)
def _around_zero(zoom: int) -> Floats:
    logs, start = [], math.log(TINY)
    for end, step in _BANDS:
        logs.append(np.arange(start + PHASE * step / zoom, math.log(end), step / zoom))
        start = math.log(end)
    side = np.r_[TINY, np.exp(np.concatenate(logs))]
    return np.r_[-side[::-1], side]


def _around(origin: float, step: float) -> Floats:
    distance = abs(origin) * np.exp(-np.arange(PHASE * step, 37, step))  # down to the last digit
    return np.concatenate([origin - distance, origin + distance])


def even_points(low: float, high: float, count: int) -> Floats:
    """Evenly spaced points between two finite ends, and off them."""
    share = (np.arange(count) + PHASE) / count
    return low * (1 - share) + high * share


def first_grid(region: Region, anchors: Floats, zoom: int = 1) -> Floats:
    """Sorted points inside the domain, none on an anchor. `zoom` multiplies their number."""
    parts = [_around_zero(zoom)]
    others = anchors[anchors != 0]
    if others.size:
        step = min(_STEP_AT_ANCHOR * max(1, others.size / _CROWD), _COARSEST_STEP)
        parts += [_around(anchor, step) for anchor in others]
        parts += [beside(others, -1), beside(others, 1)]
    if region.center:
        parts += [_around(region.center, _STEP_AT_CENTER / zoom), np.array([region.center])]
    if region.hints:
        parts += [_around(hint, _COARSEST_STEP) for hint in region.hints] + [np.array(region.hints)]
    if math.isfinite(region.low) and math.isfinite(region.high):
        parts.append(even_points(region.low, region.high, _EVEN_POINTS * zoom))
    x = parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))
    low, high = max(region.low, -LARGEST), min(region.high, LARGEST)
    return off_anchors(x[x.searchsorted(low, "right") : x.searchsorted(high)], others)


def off_anchors(x: Floats, anchors: Floats) -> Floats:
    """Sorted points without those that lie on an anchor."""
    return x[~is_among(x, anchors)] if anchors.size and is_among(anchors, x).any() else x
