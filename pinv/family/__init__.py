"""A different law for every draw: families with parameters, rows, grids and joint laws."""

import sys

from .constructors import from_distribution, from_logpdf, from_logpmf, from_pdf, from_pmf
from .grids import from_grid
from .joint_law import Joint
from .law import Family
from .rows import from_rows
from .slices.constructor import joint

sys.modules[f"{__name__}.joints"] = sys.modules[joint.__module__]  # as pickles of 0.2 name it

__all__ = [
    "Family",
    "Joint",
    "from_distribution",
    "from_grid",
    "from_logpdf",
    "from_logpmf",
    "from_pdf",
    "from_pmf",
    "from_rows",
    "joint",
]
