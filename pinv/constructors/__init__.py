"""The functions that make a law."""

import os

from ..distribution import Distribution
from .data import from_cdf_points, from_file, from_histogram, from_points, from_samples
from .functions import from_cdf, from_distribution, from_expression, from_logpdf, from_pdf

__all__ = [
    "from_cdf",
    "from_cdf_points",
    "from_distribution",
    "from_expression",
    "from_file",
    "from_histogram",
    "from_logpdf",
    "from_pdf",
    "from_points",
    "from_samples",
    "load",
]


def load(path: str | os.PathLike[str]) -> Distribution:
    """Read a table that `save` wrote.

    Raises:
        TableFormatError: The file is damaged, is no table, or comes from a newer release.
    """
    from ..table.file import read_table

    return Distribution(read_table(path))
