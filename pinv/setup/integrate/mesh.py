"""The first panels of a density, and the points at which each panel is evaluated."""

import math

import numpy as np

from robust_uniform.simd.jit import setup_kernel
from robust_uniform.simd.lanes import floor, greater, lesser

from ...errors import DensityError
from ...tools.floats import Flags, Floats, Indices, beside, is_among
from ..locate.scan import spans_anchor
from ..tails import Extent
from .lobatto import NODES

_VARIATION = 2.5  # of log f, across one of the first panels
# A power of the distance from an anchor needs panels across which that distance at most doubles.
_PER_DISTANCE, _PER_POWER = 3.8, 200.0  # variation for its logarithm; less for powers near 0
_PANELS_BY_MASS = 10  # and they hold at most about one part in this many of the mass
_DEEPEST_LEVEL = 1500.0  # below the heaviest point; the shape of what is lower does not matter


def first_panels(extent: Extent) -> tuple[Floats, Floats]:
    """Merge the scan's cells into panels across which the density varies moderately."""
    scan, weights = extent.scan, extent.weights
    usable = extent.inside[:-1] & extent.inside[1:] & ~spans_anchor(scan)
    ends, lowest = np.empty((2, len(usable)), np.intp), weights.unit_level - _DEEPEST_LEVEL
    walls = np.concatenate([(-np.inf,), scan.anchors, (np.inf,)])
    count = _merge_cells(usable, scan.x, scan.levels, walls, lowest, weights.below, ends)
    if not count:
        raise DensityError(
            "the density is zero except at single floats, such as x = "
            f"{float(scan.x[extent.inside][0])!r}. Its mass is narrower than float64 can resolve: "
            "shift x so that the mass lies near 0."
        )
    left, right = scan.x[ends[:, :count]]
    return _onto_anchors(left, scan.anchors, 1), _onto_anchors(right, scan.anchors, -1)


@setup_kernel
def _merge_cells(
    usable: Flags,
    x: Floats,
    levels: Floats,
    walls: Floats,
    lowest: float,
    below: Floats,
    ends: Indices,
) -> int:
    """Write the points at which each panel starts and stops. Returns the number of panels."""
    count, variation, reached, by_mass = 0, 0.0, -1.0, _PANELS_BY_MASS / below[below.size - 1]
    wall = 0
    for k in range(usable.size):
        if not usable[k]:
            reached = -math.inf
            continue
        while walls[wall + 1] < x[k]:
            wall += 1
        step = (x[k + 1] - x[k]) / lesser(x[k + 1] - walls[wall], walls[wall + 1] - x[k])
        change = abs(greater(levels[k + 1], lowest) - greater(levels[k], lowest))
        variation += greater(change, lesser(_PER_DISTANCE * step, _PER_POWER * change))
        progress = floor(variation * (1 / _VARIATION) + below[k + 2] * by_mass)
        if progress > reached or not count:
            ends[0, count], count = k, count + 1
        ends[1, count - 1], reached = k + 1, progress
    return count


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
        bounds = np.where(is_among(ends, anchors), beside(ends, side), ends)
        inward(x, bounds[:, None], out=x)
    return x
