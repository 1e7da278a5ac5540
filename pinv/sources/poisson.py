"""Poisson masses that keep their digits at a large mean, where SciPy's `pmf` and `sf` do not.

log p = -deviance - log(2 pi k) / 2 - the remainder of Stirling's series, and no two terms cancel.
"""

import math
from typing import Any

import numpy as np

from ..tools.floats import Floats

LARGE_MEAN = 5000.0  # from here on, k log(mean) - gammaln(k + 1) is off by 1e-11 or more
_STIRLING_FROM = 100.0  # three terms of the series are then exact to rounding
_NEAR = 0.1  # in (k - mean) / (k + mean): the series of the deviance gains two digits a term
_ODD_POWERS = np.arange(3, 21, 2)


def log_poisson(k: Any, mean: float) -> Floats:
    """For whole k of at least 0."""
    from scipy.special import gammaln

    k = np.asarray(k, float)
    large = np.maximum(k, _STIRLING_FROM)
    remainder = (1 / 12 - (1 / 360 - 1 / 1260 / large**2) / large**2) / large
    levels = -_deviance(large, mean) - np.log(2 * math.pi * large) / 2 - remainder
    return np.where(k < _STIRLING_FROM, k * math.log(mean) - mean - gammaln(k + 1), levels)


def _deviance(k: Floats, mean: float) -> Floats:
    """k log(k / mean) + mean - k. With v as below, that logarithm is 2 artanh(v)."""
    v = (k - mean) / (k + mean)
    rest = v**3 * np.polynomial.polynomial.polyval(v * v, 1 / _ODD_POWERS)
    return np.where(
        np.abs(v) < _NEAR, (k - mean) * v + 2 * k * rest, k * np.log(k / mean) + mean - k
    )
