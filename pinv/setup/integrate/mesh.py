"""The first panels of a density, and the points at which each panel is evaluated."""

import numpy as np

from ...errors import DensityError
from ...floats import Floats, beside, is_among
from ..locate.scan import spans_anchor
from ..tails import Extent
from .lobatto import NODES

_VARIATION = 2.5  # of log f, across one of the first panels
_PANELS_BY_MASS = 10  # and they hold at most about one part in this many of the mass
_DEEPEST_LEVEL = 1500.0  # below the heaviest point; the shape of what is lower does not matter


def first_panels(extent: Extent) -> tuple[Floats, Floats]:
    """Merge the scan's cells into panels across which the density varies moderately."""
    scan, weights = extent.scan, extent.weights
    cells = np.flatnonzero(extent.inside[:-1] & extent.inside[1:] & ~spans_anchor(scan))
    if not cells.size:
        raise DensityError(
            "the density is zero except at single floats, such as x = "
            f"{float(scan.x[extent.inside][0])!r}. Its mass is narrower than float64 can resolve: "
            "shift x so that the mass lies near 0."
        )
    levels = np.maximum(scan.levels, weights.unit_level - _DEEPEST_LEVEL)
    progress = np.abs(levels[1:] - levels[:-1])[cells].cumsum() * (1 / _VARIATION)
    progress += weights.below[2:][cells] * (_PANELS_BY_MASS / weights.below[-1])
    np.floor(progress, out=progress)
    splits = ((progress[1:] > progress[:-1]) | (cells[1:] - cells[:-1] > 1)).nonzero()[0]
    left = scan.x[np.concatenate([cells[:1], cells[splits + 1]])]
    right = scan.x[np.concatenate([cells[splits], cells[-1:]]) + 1]
    return _onto_anchors(left, scan.anchors, 1), _onto_anchors(right, scan.anchors, -1)


def _onto_anchors(ends: Floats, anchors: Floats, side: int) -> Floats:
    """The scan stops a float short of each anchor; the panels reach it."""
    neighbours = beside(anchors, side)
    short = is_among(ends, neighbours)
    ends[short] = anchors[neighbours.searchsorted(ends[short])]
    return ends


def nodes_of(left: Floats, right: Floats, anchors: Floats) -> Floats:
    """The Lobatto nodes of each panel, kept off the anchors, and off a jump at either end."""
    x = left[:, None] + (right - left)[:, None] * NODES
    x[:, 0], x[:, -1] = np.nextafter(left, x[:, 1]), np.nextafter(right, x[:, -2])
    for ends, side, inward in ((left, 1, np.maximum), (right, -1, np.minimum)):
        on = is_among(ends, anchors)
        x[on] = inward(x[on], beside(ends[on, None], side))
    return x
