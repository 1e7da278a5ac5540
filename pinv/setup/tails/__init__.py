"""Stage 2: decide how far the density is integrated, and account for the mass beyond."""

import math
from dataclasses import dataclass

import numpy as np

from ...options import TAIL_SHARE, Accuracy
from ...sources.density import Density
from ...tools.floats import Flags
from ..locate.scan import Scan, Weights, merged
from .ends import examine_ends
from .poles import Pole
from .support import find_support

_MARGIN = 1e-4  # the mass left out is at most about this share of the smallest tolerance


@dataclass(frozen=True)
class Extent:
    """The part of a scan that is integrated. Masses are in the unit of `weights`."""

    scan: Scan
    inside: Flags
    weights: Weights
    poles: list[Pole]
    beyond: tuple[float, float]  # mass below and above all that
    doubts: list[tuple[float, float]]  # (x, mass that may be wrong there)
    cut_short: tuple[bool, bool]  # whether `beyond` is extrapolated, with nothing to check it by
    support: tuple[float, float]
    limits: tuple[float, float]  # the function is zero from here on


def cut_off_tails(density: Density, scan: Scan, accuracy: Accuracy) -> Extent:
    """Cut each tail where what is left is far below the tolerance, or where the function ends."""
    weights, log_least = scan.weights, math.log(accuracy.smallest_tolerance) + math.log(_MARGIN)
    negligible = weights.log_unit + log_least
    harmless = weights.log_unit + math.log(TAIL_SHARE * accuracy.u_resolution)
    found = examine_ends(density, scan, negligible, harmless)
    found.doubts += [doubt for patch in density.patches for doubt in patch.doubts]
    support, limits = find_support(density, scan, found)

    cuts = [p.cut for p in found.poles] + [tail.cut for tail in found.tails.values()]
    if cuts:
        scan = merged(scan, np.array(cuts), density.levels_at(np.array(cuts)))
        weights = scan.weights
    log_unit, inside = weights.log_unit, np.isfinite(scan.levels)
    sums = weights.below, weights.above
    first, last = (max(int(side.searchsorted(math.exp(log_least))) - 2, 0) for side in sums)
    inside[:first] = inside[len(inside) - last :] = False
    beyond = [float(weights.below[first]), float(sums[1][last])]
    for direction, tail in found.tails.items():
        inside &= direction * scan.x <= direction * tail.cut
        beyond[direction > 0] = math.exp(tail.log_mass - log_unit)
    for cap in found.poles:
        side = math.copysign(1, cap.cut - cap.origin)
        inside &= (side * scan.x < side * cap.origin) | (side * scan.x >= side * cap.cut)
    return Extent(
        scan=scan,
        inside=inside,
        weights=weights,
        poles=found.poles,
        beyond=(beyond[0], beyond[1]),
        doubts=[(x, math.exp(min(log_mass - log_unit, 700))) for x, log_mass in found.doubts],
        cut_short=(-1 in found.tails, 1 in found.tails),
        support=support,
        limits=limits,
    )
