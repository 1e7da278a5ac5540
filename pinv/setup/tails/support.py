"""Where the density itself ends, as opposed to float64 or its formula."""

import math

import numpy as np

from ...sources.density import Density
from ...tools.floats import TINY
from ..locate.grid import FAR
from ..locate.scan import Scan
from .ends import Ends, out_of_range


def find_support(
    density: Density, scan: Scan, found: Ends
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The support, and the points from which the function is zero."""
    alive = np.isfinite(scan.levels)
    support, limits = [], []
    for direction, at, end in (
        (-1, int(alive.argmax()), density.region.low),
        (1, len(alive) - 1 - int(alive[::-1].argmax()), density.region.high),
    ):
        x = float(scan.x[at])
        next_x, past = scan.past(at, direction, end)
        ahead = scan.anchors[direction * (scan.anchors - x) > 0][::direction].tolist()
        origins = [cap.origin for cap in found.poles if direction * (cap.origin - x) > 0]
        if origins:
            edge = limit = origins[0]
        elif ahead and (
            abs(ahead[0] - x) <= abs(next_x - x) or (ahead[0] == 0 and abs(x) < 1 / FAR)
        ):
            edge = limit = ahead[0]
        elif direction in found.tails or past == math.inf:  # as 1 / (exp(x) - 1) is near 0
            edge = limit = end
        elif next_x == end or _fades(density, scan, at, next_x):
            edge, limit = 0.0 if _undefined_past_zero(scan, x, direction) else end, next_x
        else:
            edge = limit = x if math.isfinite(next_x) else end
        support.append(edge)
        limits.append(limit)
    return (support[0], support[1]), (limits[0], limits[1])


def _undefined_past_zero(scan: Scan, x: float, direction: int) -> bool:
    """Whether zero lies ahead of x with only NaN beyond it, as for a formula that takes log(x)."""
    if direction * x >= 0:
        return False
    zero = int(scan.x.searchsorted(0.0))
    past = scan.levels[zero:] if direction > 0 else scan.levels[:zero]
    return bool(past.size and np.isnan(past).all())


def _fades(density: Density, scan: Scan, at: int, next_x: float) -> bool:
    """Whether the scan's last finite value is the end of float64 rather than of the density."""
    x, levels = float(scan.x[at]), scan.levels
    unrefined = abs(next_x - x) > 2 * max(math.ulp(x), TINY)
    faint = abs(x) > FAR and levels[at] < levels[np.isfinite(levels)].max() + math.log(1e-100)
    return unrefined or faint or out_of_range(density, x, levels[at], next_x)
