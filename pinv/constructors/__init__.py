"""The functions that make a law."""

import os
from typing import Any

from ..discrete import law_of
from .data import from_cdf_points, from_file, from_histogram, from_points, from_samples
from .discrete import from_logpmf, from_pmf, from_weights
from .functions import from_cdf, from_distribution, from_expression, from_logpdf, from_pdf
from .mixtures import mixture

__all__ = [
    "from_cdf",
    "from_cdf_points",
    "from_distribution",
    "from_expression",
    "from_file",
    "from_histogram",
    "from_logpdf",
    "from_logpmf",
    "from_pdf",
    "from_pmf",
    "from_points",
    "from_samples",
    "from_weights",
    "load",
    "mixture",
]


def load(path: str | os.PathLike[str]) -> Any:
    """Read a law of any kind that `save` wrote.

    Raises:
        TableFormatError: The file is damaged, is no table, or comes from a newer release.
    """
    from ..table import archive, file

    with archive.reading(path) as opened:
        if opened.kind in file.KINDS:
            return law_of(file.read_table(opened, opened.kind))
        from ..family.joint_law import read_law

        return read_law(opened)
