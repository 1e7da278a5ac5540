"""The mean and the variance, as integrals of the quantile function."""

import math

import numpy as np

from ..errors import warn
from ..floats import Floats
from .arrays import Half, Table

_BORDERLINE = 1e-6  # a tail whose shape is this near 1 / k has no k-th moment
_DEPTHS = np.arange(0, 720, 0.25)  # panels in -log(p / p0), for a tangent that meets a limit
_NOTABLE = 1e-4  # a share of a moment that comes from beyond the table, and is worth a warning


def mean(table: Table) -> float:
    """Infinite if one tail is too heavy, NaN if both are."""
    median = float(table.left.ends[-1])
    return median + (_moment(table.left, median, 1) - _moment(table.right, -median, 1))


def variance(table: Table) -> float:
    """Infinite if a tail is too heavy, NaN if there is no mean."""
    center = mean(table)
    if not math.isfinite(center):
        return abs(center)
    return _moment(table.left, center, 2) + _moment(table.right, -center, 2)


def _gauss(points: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _moment(half: Half, center: float, power: int) -> float:
    """The integral of (y - center)**power over this half's probabilities."""
    t, weights = _gauss(half.coefficients.shape[1])
    root = np.diff(half.p)[:, None] ** (1 / power)  # taken in first, so that no square overflows
    with np.errstate(all="ignore"):
        y = half.coefficients[:, :1] - center + half.rise(t)
        body = float(((y * root) ** power).sum(axis=0) @ weights)
        tail = _tail_moment(half, center, power)
    if abs(tail) > _NOTABLE * abs(body) and not _is_steady(half):
        warn(
            f"this moment depends on the tail below p = {half.p[0]:.2g}, which is extrapolated. "
            "A lower tail_floor will settle it."
        )
    return body + tail


def _tail_moment(half: Half, center: float, power: int) -> float:
    scale, shape, limit = half.tail
    first, p0 = half.coefficients[0, 0], half.p[0]
    if math.isinf(half.edge) and shape * power >= 1 - _BORDERLINE:
        return (-math.inf) ** power
    if math.isinf(half.edge):  # the excess over the first node is a generalized Pareto
        offset, excess = first - center, scale / np.float64(1 - shape)
        if power == 1:
            return float(p0 * (offset - excess))
        return float(p0 * (offset - excess) ** 2 + p0 * excess**2 / (1 - 2 * shape))
    t, weights = _gauss(6)
    depth = _DEPTHS[:, None] + _DEPTHS[1] * t
    y = np.fmax(first - scale * (np.expm1(shape * depth) / shape if shape else depth), limit)
    terms = ((y - center) * np.exp((math.log(p0) - depth) / power)) ** power
    return float(terms.sum(axis=0) @ weights * _DEPTHS[1])


def _is_steady(half: Half) -> bool:
    """Whether the table already follows the tangent's power law well before its last node."""
    at = int(half.p.searchsorted(min(100 * half.p[0], 0.25)))
    reach = half.ends[-1] - half.coefficients[[0, min(at, len(half.ends) - 1)], 0]
    with np.errstate(all="ignore"):
        shape = np.log(reach[0] / reach[1]) / np.log(half.p[at] / half.p[0])
    return bool(abs(shape - half.tail.shape) < 1e-3 * abs(half.tail.shape))
