"""The functions that make a law."""

from .data import from_cdf_points, from_file, from_histogram, from_points, from_samples
from .derived import from_ppf, max_of, min_of, product_of, sum_of
from .discrete import from_logpmf, from_pmf, from_weights
from .functions import from_cdf, from_distribution, from_expression, from_logpdf, from_pdf
from .loading import load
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
    "from_ppf",
    "from_samples",
    "from_weights",
    "load",
    "max_of",
    "min_of",
    "mixture",
    "product_of",
    "sum_of",
]
