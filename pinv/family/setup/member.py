"""One member of a family, as panels: its exact quantiles, and the error of any others."""

import functools

import numpy as np

from robust_uniform.simd.jit import inlined, kernel
from robust_uniform.simd.lanes import select

from ...floats import Floats
from ...options import Accuracy
from ...setup.interpolate.curve import Curve, halves_of, mass_between, position
from ...setup.panels import Panels
from .splits import Splits, find_splits


@inlined
def _last_not_above(values: Floats, count: int, value: float) -> int:
    at = 0
    while count > 1:
        at = select(values[at + (count >> 1)] <= value, at + (count >> 1), at)
        count -= count >> 1
    return at


@kernel
def _distances(lower: Curve, upper: Curve, signed: Floats, origin: float, out: Floats) -> None:
    """Neighbours mostly share a panel, so the last two give a guess for the next."""
    k, offset, slope, last = -1, 0.0, 0.0, 0.0
    for i in range(out.size):
        curve, sign = (lower, 1.0) if signed[i] > 0 else (upper, -1.0)
        p, before = abs(signed[i]), offset
        if not (k >= 0 and (last > 0) == (sign > 0) and curve.p[k] <= p < curve.p[k + 1]):
            k, slope = _last_not_above(curve.p, curve.left.size, p), 0.0
            offset = position(curve, k, p, 0.0)
        elif signed[i] != last:
            offset = position(curve, k, p, offset + slope * (signed[i] - last))
            slope = (offset - before) / (signed[i] - last)
        out[i], last = (sign * curve.left[k] - origin) + sign * offset, signed[i]


@kernel
def _misses(
    lower: Curve, upper: Curve, signed: Floats, x: Floats, slack: Floats, out: Floats
) -> None:
    for i in range(out.size):
        curve, y, out[i] = lower if signed[i] > 0 else upper, x[i] if signed[i] > 0 else -x[i], 0.0
        for sign in (-1.0, 1.0):
            k = _last_not_above(curve.left, curve.left.size, y + sign * slack[i])
            excess = mass_between(
                curve, k, k, abs(signed[i]), (y - curve.left[k]) + sign * slack[i]
            )
            out[i] = select(-sign * excess > out[i], -sign * excess, out[i])


class Member:
    """Probabilities are signed, as in the kernels."""

    def __init__(self, panels: Panels, accuracy: Accuracy) -> None:
        self.sides, self.log_area, self._panels = panels.sides, panels.log_area, panels
        self._lower, self._upper, _ = halves_of(panels)
        self._accuracy = accuracy

    @functools.cached_property
    def splits(self) -> Splits:
        return find_splits(self._panels)

    def distances(self, signed: Floats, origin: float) -> Floats:
        """x - origin, which near the origin has more digits than x."""
        out = np.empty(signed.shape)
        _distances(self._lower, self._upper, signed.ravel(), origin, out.ravel())
        return out

    def misses(self, signed: Floats, x: Floats, slack: Floats) -> Floats:
        """The u-error of these quantiles, beyond what moving them by `slack` explains."""
        out = np.empty(len(signed))
        _misses(self._lower, self._upper, signed, x, slack, out)
        return np.where(np.isfinite(x), out, 1.0)

    def tolerance(self, signed: Floats) -> Floats:
        """That of the family."""
        lower, upper = (max(side.floor, self._accuracy.tail_floor) for side in self.sides)
        p = np.maximum(np.abs(signed), np.where(signed > 0, lower, upper))
        return self._accuracy.tolerance(p)
