"""Bridge a pole whose formula cancels by only a few floats of x, as in 1 / sqrt(a*a - x*x).

`cancellation` takes noise that small for the rounding of x. Beside a pole it may still be too much.
"""

import numpy as np

from ...options import Accuracy
from ...sources.density import Density, Patch
from ...tools.floats import EPSILON, ulp
from ..locate.scan import Scan
from .cancellation import Noise, bridge, places
from .noise import LOUD

_MOST_FLOATS = 2.0**12  # of its own, by which rounding is taken to move a pole
_PROBES = np.array([1e3, 1e4])  # distances, in units of that rounding
_RISE = 0.02  # in level, from the further to the nearer


def pole_bridges(density: Density, scan: Scan, accuracy: Accuracy) -> list[Patch]:
    """A patch for each side of an anchor, other than 0, toward which the density rises so."""
    patches: list[Patch] = []
    for origin, side, both, room in places(density, scan):
        if both or not origin:
            continue
        # The terms that cancel are about as large as the largest anchor.
        size = min(np.abs(scan.anchors).max(), _MOST_FLOATS * abs(origin))
        rounding = float(ulp(np.array(size)))
        near, far = density.levels_at(origin + side * np.minimum(rounding * _PROBES, room))
        if near > far + _RISE:
            noise = Noise(LOUD, rounding / LOUD, 1.0, 4 * EPSILON)
            patches += bridge(density, scan, origin, side * room, False, noise, accuracy)
    return patches
