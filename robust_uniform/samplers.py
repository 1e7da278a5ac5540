"""The classic distributions by flip-flop, with NumPy's parameters, which may be arrays.

`size`, `rng`, `dtype` and `out` are as for `random`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import families
from .bits import Rng
from .driver import run
from .outputs import Output, Size, inner_bounds


def uniform(
    low: ArrayLike = 0.0,
    high: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Uniform on [low, high], as fine as the floats are at both ends."""
    family = families.uniform(low, high)
    draws = run(family, size, rng, dtype, out)
    if np.result_type(draws) == np.float64:
        return draws
    first, last = (
        np.asarray(end)
        for end in np.vectorize(inner_bounds, "ff", excluded={2})(low, high, np.float32)
    )
    if (first > last).any():
        raise ValueError("dtype float32 has no value between low and high")
    return np.clip(draws, first, last, out=draws if isinstance(draws, np.ndarray) else None)


def exponential(
    scale: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Exponential with mean `scale`."""
    return run(families.exponential(scale), size, rng, dtype, out)


def normal(
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Normal, out to 38 standard deviations.

    Examples:
        >>> import robust_uniform
        >>> robust_uniform.normal([0, 100], size=(3, 2), rng=1).shape
        (3, 2)
    """
    return run(families.normal(loc, scale), size, rng, dtype, out)


def lognormal(
    mean: ArrayLike = 0.0,
    sigma: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """The exponential of a normal with this `mean` and `sigma`."""
    return run(families.lognormal(mean, sigma), size, rng, dtype, out)


def weibull(
    a: ArrayLike,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Weibull with shape `a` and scale 1."""
    return run(families.weibull(a), size, rng, dtype, out)


def logistic(
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Logistic."""
    return run(families.logistic(loc, scale), size, rng, dtype, out)


def pareto(
    a: ArrayLike,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Pareto II, as in NumPy: the survival function is (1 + x)**-a, for x > 0."""
    return run(families.pareto(a), size, rng, dtype, out)
