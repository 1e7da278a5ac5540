"""The mean of a user's function under a law."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import DensityError, warn
from ..setup.integrate.lobatto import ERROR_WEIGHTS, NODES, WEIGHTS, chebyshev
from ..sources.function import Function, quietly
from ..table.arrays import Half, Lattice, Table
from ..tools.floats import LARGEST, TINY, Floats

MAX_SPLITS = 1 << 18
_MAX_ROUNDS = 60
_DEEPEST = 1e-300  # probability
_INSET = 1e-13  # keeps the nodes off an interval's ends, where the quantile may jump
_AIM, _NOTABLE = 1e-12, 1e-6  # errors, as shares of the mean of |f|
_STEADY = 1e-4  # a tail whose share falls by less than this in ten octaves has no finite sum
_LOT = 1 << 15

Quantile = Callable[[Floats], Floats]


def expect(table: Table, f: Callable[..., Any], quantiles: tuple[Quantile, Quantile]) -> float:
    """`quantiles` go from each tail's probability to x, before any rounding to a lattice."""
    function = Function("f", f)
    with quietly():
        if table.atoms is not None and table.is_list:
            return float(function(table.atoms.values) @ table.atoms.masses)
        smooth = function if table.lattice is None else _between_points(function, table.lattice)
        parts = [
            _integrate(half, lambda p, x=x: smooth(x(p)))  # type: ignore[misc]
            for half, x in zip(table.halves, quantiles, strict=True)
        ]
    total, size, doubt = (parts[0][k] + parts[1][k] for k in range(3))
    if doubt > _NOTABLE * size and math.isfinite(total):
        warn(
            f"this mean is in doubt by {doubt:.2g}: f is too rough, or weighs the tail below "
            "tail_floor, which is extrapolated."
        )
    return total


def _between_points(function: Function, lattice: Lattice) -> Quantile:
    """The function, called on the lattice alone, and joined by straight lines."""

    def joined(x: Floats) -> Floats:
        index = lattice.nearest(x)
        share = np.nan_to_num((x - lattice.point(index)) / lattice.spacing)
        near = function(lattice.point(index))
        far = function(lattice.point(index + np.sign(share) * (np.abs(share) > 1e-9)))
        return near + np.abs(share).clip(0, 0.5) * np.nan_to_num(far - near)

    return joined


def _rule(integrand: Quantile, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each panel's integral, and its error."""
    found = np.empty((2, len(low)))
    for lot in (slice(i, i + _LOT) for i in range(0, len(low), _LOT)):
        width = (high - low)[lot]
        p = low[lot, None] + width[:, None] * (_INSET + NODES * (1 - 2 * _INSET))
        p = p.clip(None, np.nextafter(high[lot, None], 0))
        values = integrand(p.ravel()).reshape(p.shape) * width[:, None]
        found[:, lot] = values @ WEIGHTS, np.abs(chebyshev(values)) @ ERROR_WEIGHTS
    return found[0], found[1]


def _integrate(half: Half, integrand: Quantile) -> tuple[float, float, float]:
    """The integral over one half, that of its size, and how much of it is in doubt."""
    octaves = max(int(math.log2(half.p[0] / _DEEPEST)), 0) if half.tail.scale else 0
    if math.isinf(half.edge) and half.tail.shape > 0:  # stop before x does, at its limit
        room = (half.coefficients[0, 0] - max(half.tail.limit, -LARGEST)) / max(
            half.tail.scale, TINY
        )
        octaves = min(
            octaves, int(math.log2(1 + half.tail.shape * min(room, 1e300)) / half.tail.shape)
        )
    knots = np.r_[half.p[0] * 0.5 ** np.arange(octaves, 0, -1), half.p]
    low, high = knots[:-1], knots[1:]
    parts, errors = _rule(integrand, low, high)
    # Far out, x or f may leave the range of float64, or x may round onto a pole of f.
    failed = np.flatnonzero(~np.isfinite(parts))
    first = int(failed[-1]) + 1 if failed.size and high[failed[-1]] < _NOTABLE**2 else 0
    low, high, parts, errors = low[first:], high[first:], parts[first:], errors[first:]
    if np.isnan(parts).any():
        raise DensityError("f is NaN where the law has mass")
    total, size, doubt, spare = 0.0, float(np.abs(parts).sum()), 0.0, MAX_SPLITS
    beyond = parts[high <= half.p[0]]
    if len(beyond) > 20 and abs(beyond[10]) >= (1 - _STEADY) * abs(beyond[20]) > _AIM * size:
        return math.copysign(math.inf, beyond[10]), math.inf, 0.0
    doubt += float(np.abs(beyond).sum()) / 100 + abs(parts[0]) * bool(first)
    for _ in range(_MAX_ROUNDS):
        rough = (errors > _AIM * size) & (high - low > 64 * np.spacing(high))
        if not 0 < rough.sum() <= spare:
            break
        total, spare = total + float(parts[~rough].sum()), spare - int(rough.sum())
        middle = (low + high)[rough] / 2
        low, high = np.r_[low[rough], middle], np.r_[middle, high[rough]]
        parts, errors = _rule(integrand, low, high)
        size = max(size, float(np.abs(parts).sum()))
    return total + float(parts.sum()), size, doubt + float(errors.sum())
