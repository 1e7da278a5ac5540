"""Hold a tail's tangent against the scan, which reaches far below the floor.

A moment may rest on that stretch alone. The tangent's shape and limit are all that a table keeps of
it, and `table.beyond` reads from them whether the law goes on as its table ends.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import warn
from ...table.arrays import Half, Tail
from ...tools.floats import Floats
from ..panels import Scanned, Side

_FEWEST_POINTS = 16
_OUTER = np.array([0.5, 0.35, 0.2, 0])  # shares of the scan's log distance, from its end
_SAME = 0.01  # two powers or shapes that differ by this share are one
_FALLEN = math.log(1e-3)  # a density that stays this far below the tangent's has left it
_LIGHTEST = 0.01  # a smaller shape leaves every moment up to the highest, the 100th, finite
_HUMP = 3.0  # a smaller rise in level may be rounding
_MOST_HUMPS = 4  # more maxima in a tail are waves
_POWER, _NOTABLE = 4, 1e-8  # a hump matters if it adds this share to the moment of this order


class _Far(NamedTuple):
    """The scan's sound values beyond a half's first node, outward, in that half's y."""

    y: Floats
    levels: Floats  # the logarithm of the normalised density


def held_to_scan(half: Half, side: Side, sign: int) -> Half:
    """The half, with the tangent that the scan bears out. Its y is x times `sign`."""
    first = half.coefficients.item(0, 0)
    is_near_edge = first - side.edge < half.ends.item(-1) - first  # no moment can rest on that
    if side.scanned is None or is_near_edge:
        return half
    far = _beyond(side.scanned, first, sign)
    _warn_of_hump(half, far, sign)
    is_at_gap = half.tail.limit > side.limit
    if math.isfinite(side.edge) or is_at_gap:
        return half
    tail = _held(half.tail, half.p.item(0), first, far)
    return half if tail is half.tail else replace(half, tail=tail)


def _held(tail: Tail, p: float, first: float, far: _Far) -> Tail:
    """The tangent at (p, first), with the shape of a power law that lasts, or an end to it."""
    if len(far.y) < _FEWEST_POINTS or not tail.scale:
        return tail
    shape = _last_shape(first, far)
    if shape >= max(_LIGHTEST, (1 - _SAME) * tail.shape):
        return Tail(tail.scale, shape, -math.inf)
    if tail.shape < _LIGHTEST:
        return tail
    depth = np.log1p(tail.shape * (first - far.y) / tail.scale) / tail.shape
    excess = far.levels - (math.log(p) - math.log(tail.scale) - (1 + tail.shape) * depth)
    fallen = int(np.flatnonzero(excess > _FALLEN).max(initial=-1)) + 1
    return tail if fallen == len(far.y) else tail._replace(limit=float(far.y[fallen]))


def _beyond(scanned: Scanned, first: float, sign: int) -> _Far:
    if sign > 0:
        count = scanned.x.searchsorted(first)
        x, levels = scanned.x[:count][::-1], scanned.levels[:count][::-1]
    else:
        start = scanned.x.searchsorted(-first, "right")
        x, levels = scanned.x[start:], scanned.levels[start:]
    is_sound = (levels > scanned.lowest) & (levels < math.inf)
    return _Far(sign * x[is_sound], levels[is_sound] - scanned.log_area)


def _last_shape(first: float, far: _Far) -> float:
    """That of the power law which the outer points follow, or 0 if there is none."""
    distances = np.log(first - far.y)
    wanted = distances[-1] - (distances[-1] - distances[0]) * _OUTER
    at = distances.searchsorted(wanted)
    distances, levels = distances[at], far.levels[at]
    steps = distances[1:] - distances[:-1]
    inner, middle, last = (levels[:-1] - levels[1:]) / steps
    is_power = middle > 1 and abs(inner - middle) < _SAME * middle
    lasts = abs(last - middle) < _SAME * middle + _HUMP / steps[-1]  # there it may lose digits
    return float(1 / (middle - 1)) if is_power and lasts else 0.0


def _warn_of_hump(half: Half, far: _Far, sign: int) -> None:
    """A table has no place for a hump below its floor, so the summaries could not warn of it."""
    y, levels = far
    rises = levels[1:] > levels[:-1]
    if not rises.any() or np.count_nonzero(rises[1:] > rises[:-1]) > _MOST_HUMPS:
        return
    is_risen = levels > np.minimum.accumulate(levels) + _HUMP
    if not is_risen.any():
        return
    start, median = int(is_risen.argmax()), half.ends[-1]
    cells = np.r_[-np.diff(y), np.inf]
    widths = np.minimum(cells[start:], cells[start - 1 : -1])
    log_masses = levels[start:] + np.log(widths)
    terms = log_masses + _POWER * np.log(median - y[start:])
    in_table = np.log(np.diff(half.p)) + _POWER * np.log(median - half.coefficients[:, 0])
    least = max(np.logaddexp.reduce(in_table) + math.log(_NOTABLE), in_table[0] - _FALLEN)
    if np.logaddexp.reduce(terms) > least:
        warn(
            f"near x = {sign * y[start + terms.argmax()]:.6g} lies a mass of about "
            f"{np.exp(log_masses).sum():.0e}, below the floor of that tail. The table leaves it "
            "out, though its moments depend on it. Lower tail_floor, or keep domain away from it."
        )
