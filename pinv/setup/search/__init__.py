"""Where several features were too narrow for the scan, as in a line spectrum, look for more."""

import math

import numpy as np

from ...errors import warn
from ...options import Accuracy
from ...sources.density import Density
from ...tools.floats import Floats
from ..integrate import panels_from_density
from ..locate import look_at
from ..locate.grid import even_points
from ..locate.scan import Scan
from ..panels import Panels
from ..tails import cut_off_tails
from .steps import between_hidden_steps

_SEARCHES = (1 << 14, 1 << 16, 1 << 18, 1 << 20, 1 << 22)  # points, while more mass appears
_SAME_AREA = 1e-12  # two logarithms of an area this close differ by rounding
_APART = 8  # cells of the scan between two features
_NEAR_ZERO = 1e-12  # the scan is coarse on purpose below this


def with_missed_mass(density: Density, scan: Scan, panels: Panels, accuracy: Accuracy) -> Panels:
    """Scan ever more finely, and integrate again, for as long as that changes the area."""

    def with_points(x: Floats) -> tuple[Scan, Panels]:
        log_tolerance = panels.log_area + math.log(accuracy.smallest_tolerance)
        finer = look_at(density, scan, x, log_tolerance)
        extent = cut_off_tails(density, finer, accuracy)
        return finer, panels_from_density(density, extent, accuracy, patient=True)

    exhausted = False
    for count in _SEARCHES:
        features, log_area = _narrow_features(scan, panels, accuracy), panels.log_area
        if len(features) < 2:
            break
        scan, panels = with_points(_points_around(features, scan, count))
        if abs(panels.log_area - log_area) < max(accuracy.u_resolution, _SAME_AREA):
            break
    else:
        exhausted = True
    hidden = between_hidden_steps(density, panels, accuracy)
    if hidden is None and exhausted:  # the search for steps has a warning of its own
        warn(
            f"each finer scan found more mass, up to {count:,} points, so some may still be "
            "missed. Name the narrow features in breakpoints, or make the domain smaller."
        )
    return panels if hidden is None or not hidden.size else with_points(hidden)[1]


def _narrow_features(scan: Scan, panels: Panels, accuracy: Accuracy) -> Floats:
    """Places with real mass where the scan met a sharp peak, or integration outdid the scan."""
    cells = scan.x.searchsorted(panels.left)
    narrow = cells == scan.x.searchsorted(panels.right, "right")
    if not (scan.peaks.size or narrow.any()):
        return scan.peaks
    narrow[panels.right.searchsorted(scan.peaks).clip(0, len(cells) - 1)] = True
    narrow &= panels.mass > accuracy.u_resolution * panels.mass.sum()
    narrow &= np.abs(panels.left) > _NEAR_ZERO
    return panels.left[narrow][np.diff(cells[narrow], prepend=-_APART) >= _APART]


def _points_around(features: Floats, scan: Scan, count: int) -> Floats:
    """Even points across twice the span of the features."""
    first, last = float(features[0]), float(features[-1])
    low = max(first - (last / 2 - first / 2), scan.x[0])
    high = min(last + (last / 2 - first / 2), scan.x[-1])
    return np.unique(even_points(low, high, count))
