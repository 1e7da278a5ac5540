"""Density -> Table: locate the mass, cut off the tails, integrate, interpolate, verify.

After Derflinger, Hörmann and Leydold, "Random variate generation by numerical inversion when only
the density is known", ACM TOMACS 20(4), 2010.
"""

import math

from ..options import Accuracy
from ..sources.density import Cumulative, Density
from ..sources.function import quietly
from ..sources.points import Points
from ..table.arrays import Table
from .assemble import invert
from .cutoff import cut_off_tails
from .differences import panels_from_cdf
from .integrate import integrate
from .laws import panels_from_points
from .locate import locate_mass
from .siblings import SEARCHES, narrow_features, search

_SAME_AREA = 1e-12  # two logarithms of an area this close differ by rounding


def build_table(density: Density, accuracy: Accuracy) -> Table:
    """The table of a density that is given as a function."""
    with quietly():
        scan = locate_mass(density, accuracy)
        panels = integrate(density, cut_off_tails(density, scan, accuracy), accuracy)
        for count in SEARCHES:
            features = narrow_features(scan, panels, accuracy)
            if len(features) < 2:
                break
            log_area = panels.log_area
            scan = search(
                density, scan, features, count, log_area + math.log(accuracy.smallest_tolerance)
            )
            panels = integrate(density, cut_off_tails(density, scan, accuracy), accuracy)
            if abs(panels.log_area - log_area) < max(accuracy.u_resolution, _SAME_AREA):
                break
    return invert(panels, accuracy, [density.function])


def build_table_from_cdf(source: Cumulative, accuracy: Accuracy) -> Table:
    """The table of a distribution function."""
    with quietly():
        panels = panels_from_cdf(source, accuracy)
    return invert(panels, accuracy, [source.cdf] + ([source.sf] if source.sf else []))


def build_table_from_points(
    points: Points, domain: tuple[float, float], accuracy: Accuracy
) -> Table:
    """The table of a tabulated density."""
    with quietly():
        panels = panels_from_points(points, *domain)
    return invert(panels, accuracy)
