"""A different law for every draw: families with parameters, rows of densities, and joint laws."""

from .constructors import from_distribution, from_logpdf, from_pdf
from .joint_law import Joint
from .joints import joint
from .law import Family
from .rows import from_rows

__all__ = ["Family", "Joint", "from_distribution", "from_logpdf", "from_pdf", "from_rows", "joint"]
