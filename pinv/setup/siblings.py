"""Where several features were too narrow for the scan, as in a line spectrum, look for more."""

import numpy as np

from ..options import Accuracy, Floats
from ..sources.density import Density
from .grid import even_points
from .locate import look_at
from .panels import Panels
from .scan import Scan

SEARCHES = (1 << 14, 1 << 16, 1 << 18)  # the points of each search, while it finds more mass
_APART = 8  # cells of the scan between two features
_NEAR_ZERO = 1e-12  # the scan is coarse on purpose below this


def narrow_features(scan: Scan, panels: Panels, accuracy: Accuracy) -> Floats:
    """Places with real mass where the scan met a sharp peak, or integration outdid the scan."""
    cells = scan.x.searchsorted(panels.left)
    narrow = cells == scan.x.searchsorted(panels.right, "right")
    if not (scan.peaks.size or narrow.any()):
        return scan.peaks
    narrow[panels.right.searchsorted(scan.peaks).clip(0, len(cells) - 1)] = True
    narrow &= panels.mass > accuracy.u_resolution * panels.mass.sum()
    narrow &= np.abs(panels.left) > _NEAR_ZERO
    return panels.left[narrow][np.diff(cells[narrow], prepend=-_APART) >= _APART]


def search(
    density: Density, scan: Scan, features: Floats, count: int, log_tolerance: float
) -> Scan:
    """Scan evenly across twice the span of the features."""
    first, last = float(features[0]), float(features[-1])
    low = max(first - (last / 2 - first / 2), scan.x[0])
    high = min(last + (last / 2 - first / 2), scan.x[-1])
    return look_at(density, scan, np.unique(even_points(low, high, count)), log_tolerance)
