"""A density becomes a table in five stages, each a function of the one before.

1. `locate_mass` scans the domain for peaks, edges and poles.
2. `cut_off_tails` stops each tail where the mass beyond is negligible.
3. `panels_from_density` integrates by adaptive Gauss-Lobatto rules. The CDF is now `Panels`.
4. `interpolate` inverts each half from its own tail, by Newton's polynomials,
5. and verifies the result against the panels.

A CDF, a pmf or points have their own way to `Panels`, and share the last two stages.

After Derflinger, Hörmann and Leydold, "Random variate generation by numerical inversion when only
the density is known", ACM TOMACS 20(4), 2010.
"""

import math
from dataclasses import replace

import numpy as np

from ..errors import AccuracyError, PinvError
from ..options import COARSEST, Accuracy
from ..sources.density import Cumulative, Density
from ..sources.function import Function, quietly
from ..sources.pmf import Pmf
from ..sources.points import Points, Rises
from ..table.arrays import Table
from ..table.faint import LOWER_THE_FLOOR, warn_of_faint_mass
from .discrete import table_of_pmf
from .integrate import panels_from_cdf, panels_from_density, panels_from_points, panels_from_rises
from .interpolate import interpolate
from .locate import locate_mass
from .locate.scan import Scan
from .objects import panels_with_all_mass
from .panels import Panels
from .repair import naming_patches, repaired
from .search import with_missed_mass
from .tails import cut_off_tails
from .tails.secant import with_sound_tangent

_ROUGH = Accuracy(COARSEST, 5, None, 0.1)  # for a figure in the report
_MANY_JUMPS = 8  # a formula seldom has more, and a staircase of rounding always does
_JUMP = 1e-11  # the least relative change of the density at a break that counts as one


def build_table(
    density: Density, accuracy: Accuracy, cdf: Function | None = None, normalised: bool = False
) -> Table:
    """The table of a density that is a function. An object's own `cdf` helps to find its mass."""
    panels = checked_panels(density, accuracy, cdf, normalised)
    table = interpolate(panels, accuracy, [density.function])
    if density.function.met_negative:
        return replace(table, zeroed=_zeroed(density, table))
    return table


def _integrate(density: Density, accuracy: Accuracy, patient: bool) -> tuple[Scan, Panels]:
    """Stages 1 to 3. Unless it is `patient`, it gives up early on what may be noise."""
    mass = locate_mass(density, accuracy)
    extent = cut_off_tails(density, mass, accuracy)
    return mass, panels_from_density(density, extent, accuracy, patient)


def checked_panels(
    density: Density, accuracy: Accuracy, cdf: Function | None, normalised: bool
) -> Panels:
    """`panels_of`, held against an object's own `cdf` if there is one."""
    if cdf is None:
        return panels_of(density, accuracy)
    return panels_with_all_mass(panels_of, density, accuracy, cdf, normalised)


def panels_of(density: Density, accuracy: Accuracy) -> Panels:
    """Stages 1 to 3, and a search for more features. What fails is repaired, and tried again."""
    with quietly(), density.function.explaining():
        try:
            mass, panels = _integrate(density, accuracy, patient=False)
        except PinvError as error:
            mended = repaired(density, accuracy)
            if mended is density and not isinstance(error, AccuracyError):
                with naming_patches(density):
                    raise
        else:
            smooth = panels.flawless and not _may_be_rounding(panels)
            mended = density if smooth else repaired(density, accuracy)
            if mended is density and panels.flawless:
                return with_missed_mass(density, mass, panels, accuracy)
        with naming_patches(mended):
            return with_missed_mass(mended, *_integrate(mended, accuracy, patient=True), accuracy)


def _may_be_rounding(panels: Panels) -> bool:
    """Whether the density jumps so often that those may be the steps of its rounding."""
    if panels.breaks.sum() < _MANY_JUMPS:
        return False
    width = panels.right - panels.left
    ratios = (panels.from_right[:, 0] / width)[:-1] / (panels.from_left[:, 0] / width)[1:]
    return bool((~(np.abs(ratios[panels.breaks] - 1) < _JUMP)).sum() >= _MANY_JUMPS)


def _zeroed(density: Density, table: Table) -> float:
    """The area below zero, as a share of that above. NaN if it cannot be integrated."""
    density.function.zeroes_negatives = False
    below = Function("pdf", lambda x: np.maximum(-density.function(x), 0))
    try:
        with quietly():
            panels = _integrate(Density(below, density.region), _ROUGH, patient=False)[1]
            return float(np.exp(panels.log_area - table.log_area))
    except PinvError:
        return math.nan


def build_table_from_cdf(source: Cumulative, accuracy: Accuracy) -> Table:
    """The table of a distribution function."""
    with quietly():
        panels = panels_from_cdf(source, accuracy)
    table = interpolate(panels, accuracy, [source.cdf] + ([source.sf] if source.sf else []))
    left, right = map(with_sound_tangent, table.halves)
    table = replace(table, left=left, right=right)
    for index, side in enumerate(panels.sides):
        if side.faint is not None:
            warn_of_faint_mass(table, index, side.faint, LOWER_THE_FLOOR)
    return table


def build_table_from_pmf(pmf: Pmf, accuracy: Accuracy) -> Table:
    """The table of a function on whole numbers."""
    with quietly(), pmf.function.explaining():
        return table_of_pmf(pmf, accuracy, panels_of)


def build_table_from_points(
    points: Points | Rises, domain: tuple[float, float], accuracy: Accuracy
) -> Table:
    """The table of a tabulated density or CDF."""
    with np.errstate(all="ignore"):
        if isinstance(points, Rises):
            return interpolate(panels_from_rises(points, *domain), accuracy)
        table = interpolate(panels_from_points(points, *domain), accuracy)
    return replace(table, zeroed=points.zeroed) if points.zeroed else table
