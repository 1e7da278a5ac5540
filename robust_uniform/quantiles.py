"""The quantile functions behind the samplers, to a few units in the last place in both tails.

Each takes a probability p in (0, 1), which lies below x, or above it if `upper`.

Examples:
    >>> from robust_uniform import quantiles
    >>> print(f"{quantiles.normal(1e-300, upper=True):.12f}")
    37.047096299361
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import families
from .outputs import chunks, part_of

__all__ = ["exponential", "logistic", "lognormal", "normal", "pareto", "uniform", "weibull"]


def _quantile(family: families.Family, p: ArrayLike, upper: bool) -> Any:
    given = np.asarray(p, float)
    if not ((given > 0) & (given < 1)).all():
        raise ValueError("p must lie strictly between 0 and 1")
    signed = np.where(given > 0.5, given - 1, given) * (-1 if upper else 1)
    out = np.empty(np.broadcast_shapes(given.shape, *(v.shape for v in family.parameters.values())))
    for _, place in chunks(out.size):
        count = place.stop - place.start
        values = families.padded(count)
        values[:count] = part_of(signed, out.shape, place)
        family.transform(
            values, *(part_of(v, out.shape, place) for v in family.parameters.values())
        )
        out.reshape(-1)[place] = values[:count]
    return out[()]


def uniform(
    p: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = 1.0, *, upper: bool = False
) -> Any:
    """Of the uniform distribution."""
    return _quantile(families.uniform(low, high), p, upper)


def exponential(p: ArrayLike, scale: ArrayLike = 1.0, *, upper: bool = False) -> Any:
    """Of the exponential distribution."""
    return _quantile(families.exponential(scale), p, upper)


def normal(
    p: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, upper: bool = False
) -> Any:
    """Of the normal distribution."""
    return _quantile(families.normal(loc, scale), p, upper)


def lognormal(
    p: ArrayLike, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, *, upper: bool = False
) -> Any:
    """Of the lognormal distribution."""
    return _quantile(families.lognormal(mean, sigma), p, upper)


def weibull(p: ArrayLike, a: ArrayLike, *, upper: bool = False) -> Any:
    """Of the Weibull distribution."""
    return _quantile(families.weibull(a), p, upper)


def logistic(
    p: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, upper: bool = False
) -> Any:
    """Of the logistic distribution."""
    return _quantile(families.logistic(loc, scale), p, upper)


def pareto(p: ArrayLike, a: ArrayLike, *, upper: bool = False) -> Any:
    """Of the Pareto II (Lomax) distribution."""
    return _quantile(families.pareto(a), p, upper)
