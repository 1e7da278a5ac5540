"""Stage 3: turn each kind of source into panels, the polynomial pieces of its CDF.

A density is integrated by adaptive Gauss-Lobatto: `mesh` lays out the first panels, `estimate`
gives each one's error, and `refine` splits them until the `budget` is met. A CDF goes through the
same refinement by its differences. Points need none: their law gives the panels exactly.
"""

from .cdf import panels_from_cdf
from .density import panels_from_density
from .points import panels_from_points, panels_from_rises

__all__ = ["panels_from_cdf", "panels_from_density", "panels_from_points", "panels_from_rises"]
