"""Arrays of float64, and the steps between floats."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

TINY = float(np.finfo(float).tiny)
LARGEST = float(np.finfo(float).max)
EPSILON = float(np.finfo(float).eps)


def ulp(x: Floats) -> Floats:
    """The distance between floats at x, with subnormals counted as one step."""
    return np.maximum(np.spacing(np.minimum(np.abs(x), LARGEST / 2)), TINY)


def beside(x: Floats, direction: float) -> Floats:
    """The next normal float above (direction 1) or below (-1)."""
    following = np.asarray(np.nextafter(x, direction * np.inf))
    following[x == 0] = direction * TINY
    return following


def running_sum(terms: Floats) -> Floats:
    """`cumsum` of non-negative terms, with the rounding of each addition put back."""
    sums = terms.cumsum()
    added = sums[1:] - sums[:-1]
    sums[1:] += ((sums[:-1] - (sums[1:] - added)) + (terms[1:] - added)).cumsum()
    return sums


def is_among(x: Floats, points: Floats) -> Flags:
    """`np.isin` for sorted `points`, and much quicker."""
    if not points.size:
        return np.zeros(x.shape, bool)
    return points.take(points.searchsorted(x), mode="clip") == x


@np.errstate(divide="ignore")
def log_in_place(values: Floats) -> Floats:
    """The logarithm, which is -inf at 0."""
    return np.log(values, out=values)


@np.errstate(divide="ignore")
def log_tail(signed: Floats) -> Floats:
    """log(p) for p, and log(1 - p) for -p."""
    return np.where(np.signbit(signed), np.log1p(-np.abs(signed)), np.log(np.abs(signed)))
