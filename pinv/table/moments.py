"""Moments and the entropy, as integrals of the quantile function."""

import math

import numpy as np

from ..errors import warn
from ..tools.floats import Floats
from .arrays import Half, Table

_BORDERLINE = 1e-6  # a tail whose shape is this near 1 / k has no k-th moment
_DEPTHS = np.arange(0, 720, 0.25)  # panels in -log(p / p0), for a tangent that meets a limit
_NOTABLE = 1e-4  # a share of a moment that comes from beyond the table, and is worth a warning


MAX_POWER = 100
_LOG_POINTS = 12  # of the rule for the logarithm of a slope


def mean(table: Table) -> float:
    """Infinite if one tail is too heavy, NaN if both are."""
    median = float(table.left.ends[-1])
    return median + about(table, median, 1)


def variance(table: Table) -> float:
    """Infinite if a tail is too heavy, NaN if there is no mean."""
    return central(table, 2)


def raw(table: Table, power: int) -> float:
    """The moment about 0."""
    return about(table, 0.0, power)


def central(table: Table, power: int) -> float:
    """The moment about the mean."""
    center = mean(table)
    return about(table, center, power) if math.isfinite(center) else center**power


@np.errstate(all="ignore")
def standardised(table: Table, power: int) -> float:
    """The central moment in units of the standard deviation. NaN if there is no such unit."""
    unit = math.sqrt(variance(table))
    return about(table, mean(table), power, unit) if 0 < unit < math.inf else math.nan


KINDS = {"raw": raw, "central": central, "standardized": standardised}


@np.errstate(all="ignore")
def about(table: Table, center: float, power: int, unit: float = 1.0) -> float:
    """The mean of ((x - center) / unit)**power."""
    lower, upper = (
        _moment(half, sign * center, power, unit, table.is_list)
        for half, sign in zip(table.halves, (1, -1), strict=True)
    )
    total = lower + (-1) ** power * upper
    if table.atoms is not None and table.is_list:
        total += float(((table.atoms.values - center) / unit) ** power @ table.atoms.masses)
    return total


@np.errstate(all="ignore")
def entropy(table: Table) -> float:
    """In nats: of the probabilities if the law is discrete, and else of the density."""
    if table.atoms is None and table.has_atoms:
        return -math.inf
    masses = np.empty(0) if table.atoms is None else table.atoms.masses[table.atoms.masses > 0]
    total, (t, weights) = 0.0 - float(masses @ np.log(masses)), _gauss(_LOG_POINTS)
    spacing = table.lattice.spacing if table.lattice else 1.0
    for half in () if table.is_list else table.halves:
        width, slopes = np.diff(half.p), half.slope(t)
        logs = np.log(slopes / spacing) - np.log(width)[:, None]
        total += float(width @ np.where(slopes > 0, logs, 0) @ weights)
    return total


def _gauss(points: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _moment(half: Half, center: float, power: int, unit: float, only_tail: bool) -> float:
    """The integral of ((y - center) / unit)**power over this half's probabilities."""
    tail = _tail_moment(half, center, power, unit)
    if only_tail:
        return tail if math.isinf(tail) else 0.0
    t, weights = _gauss((half.coefficients.shape[1] - 1) * power // 2 + 1)
    root = np.diff(half.p)[:, None] ** (1 / power)  # taken in first, so that no power overflows
    y = (half.coefficients[:, :1] - center + half.rise(t)) / unit
    body = float(((y * root) ** power).sum(axis=0) @ weights)
    if abs(tail) > _NOTABLE * abs(body) and half.tail.scale and not _is_steady(half):
        warn(
            f"this moment depends on the tail below p = {half.p[0]:.2g}, which is extrapolated. "
            "A lower tail_floor will settle it."
        )
    return body + tail


def _tail_moment(half: Half, center: float, power: int, unit: float) -> float:
    scale, shape, limit = half.tail
    first, p0 = half.coefficients[0, 0], half.p[0]
    if math.isinf(half.edge) and shape * power >= 1 - _BORDERLINE:
        return (-math.inf) ** power
    if math.isinf(half.edge):  # the excess over the first node is a generalized Pareto
        root = p0 ** (1 / power) / unit
        offset, term, total = (first - center) * root, np.float64(1), 0.0
        for k in range(power + 1):
            total += term * offset ** (power - k)
            term *= -scale * root * (power - k) / np.float64(1 - (k + 1) * shape)
        return float(total)
    t, weights = _gauss(6)
    depth = _DEPTHS[:, None] + _DEPTHS[1] * t
    y = np.fmax(first - scale * (np.expm1(shape * depth) / shape if shape else depth), limit)
    terms = ((y - center) / unit * np.exp((math.log(p0) - depth) / power)) ** power
    return float(terms.sum(axis=0) @ weights * _DEPTHS[1])


def _is_steady(half: Half) -> bool:
    """Whether the table already follows the tangent's power law well before its last node."""
    at = int(half.p.searchsorted(min(100 * half.p[0], 0.25)))
    reach = half.ends[-1] - half.coefficients[[0, min(at, len(half.ends) - 1)], 0]
    with np.errstate(all="ignore"):
        shape = np.log(reach[0] / reach[1]) / np.log(half.p[at] / half.p[0])
    return bool(abs(shape - half.tail.shape) < 1e-3 * abs(half.tail.shape))
