"""Density -> Table: locate the mass, cut off the tails, integrate, interpolate, verify.

After Derflinger, Hörmann and Leydold, "Random variate generation by numerical inversion when only
the density is known", ACM TOMACS 20(4), 2010.
"""

from ..options import Accuracy
from ..sources.density import Cumulative, Density
from ..sources.function import quietly
from ..sources.points import Points
from ..table.arrays import Table
from .integrate import panels_from_cdf, panels_from_density, panels_from_points
from .interpolate import interpolate
from .locate import locate_mass
from .panels import Panels
from .search import with_missed_mass
from .tails import cut_off_tails


def integrate(density: Density, accuracy: Accuracy) -> Panels:
    """The CDF of a density that is given as a function."""
    with quietly():
        mass = locate_mass(density, accuracy)
        extent = cut_off_tails(density, mass, accuracy)
        panels = panels_from_density(density, extent, accuracy)
        return with_missed_mass(density, mass, panels, accuracy)


def build_table(density: Density, accuracy: Accuracy) -> Table:
    """The table of such a density."""
    return interpolate(integrate(density, accuracy), accuracy, [density.function])


def build_table_from_cdf(source: Cumulative, accuracy: Accuracy) -> Table:
    """The table of a distribution function."""
    with quietly():
        panels = panels_from_cdf(source, accuracy)
    return interpolate(panels, accuracy, [source.cdf] + ([source.sf] if source.sf else []))


def build_table_from_points(
    points: Points, domain: tuple[float, float], accuracy: Accuracy
) -> Table:
    """The table of a tabulated density."""
    with quietly():
        panels = panels_from_points(points, *domain)
    return interpolate(panels, accuracy)
