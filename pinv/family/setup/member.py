"""A member that the ordinary setup integrated: its exact quantiles, and the error of others."""

import functools

import numpy as np

from robust_uniform.simd.jit import inlined, kernel
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    Pointer,
    clamp,
    lesser,
    load,
    magnitude,
    mask_of,
    scratch,
    select,
    store,
)

from ...kernels.scalar import last_not_above
from ...setup.interpolate.curve import (
    CONVERGED,
    Curve,
    halves_of,
    mass_and_slope,
    mass_between,
    position,
)
from ...setup.panels import Panels
from ...tools.floats import Floats
from .splits import Splits, find_splits

_VECTOR_STEPS = 8  # a lane that needs more is left to the search within a bracket


@inlined
def _roots(curve: Curve, k: int, p: Pointer, t: Pointer) -> int:
    """Newton's method on a vector of p in panel k. Returns the mask of the lanes that converged."""
    target = load(p, 0) - curve.p[k]
    root, converged = target / (curve.p[k + 1] - curve.p[k]), 0
    for _ in range(_VECTOR_STEPS):
        reached, slope = mass_and_slope(curve, k, root)
        step = (reached - target) / slope
        converged = mask_of(magnitude(step) <= CONVERGED * root) & mask_of(slope > 0.0)
        root = clamp(root - step, 0.0, 1.0)
        if converged == ALL_LANES:
            break
    store(t, 0, root)
    return converged


@kernel
def _distances(lower: Curve, upper: Curve, signed: Floats, origin: float, out: Floats) -> None:
    """Neighbours mostly share a panel, and are then solved together."""
    p, t, i = scratch(np.float64, LANES), scratch(np.float64, LANES), 0
    while i < out.size:
        curve, sign = (lower, 1.0) if signed[i] > 0 else (upper, -1.0)
        k, count = last_not_above(curve.p, curve.left.size, abs(signed[i])), 1
        while count < lesser(LANES, out.size - i) and (
            curve.p[k] < sign * signed[i + count] < curve.p[k + 1]
        ):
            count += 1
        for j in range(LANES):
            p[j] = abs(signed[i + lesser(j, count - 1)])
        converged, width = _roots(curve, k, p, t), curve.right[k] - curve.left[k]
        for j in range(count):
            offset = t[j] * width if converged >> j & 1 else position(curve, k, p[j], 0.0)
            out[i + j] = (sign * curve.left[k] - origin) + sign * offset
        i += count


@kernel
def _misses(
    lower: Curve, upper: Curve, signed: Floats, x: Floats, slack: Floats, out: Floats
) -> None:
    for i in range(out.size):
        curve, y, out[i] = lower if signed[i] > 0 else upper, x[i] if signed[i] > 0 else -x[i], 0.0
        for sign in (-1.0, 1.0):
            k = last_not_above(curve.left, curve.left.size, y + sign * slack[i])
            excess = mass_between(
                curve, k, k, abs(signed[i]), (y - curve.left[k]) + sign * slack[i]
            )
            out[i] = select(-sign * excess > out[i], -sign * excess, out[i])


class Member:
    """Probabilities are signed, as in the kernels."""

    def __init__(self, panels: Panels) -> None:
        self.sides = panels.sides
        self.edges = panels.sides[0].edge, panels.sides[1].edge
        self.floors = panels.sides[0].floor, panels.sides[1].floor
        self.log_area = panels.log_area
        self._panels = panels
        self._lower, self._upper, _ = halves_of(panels)

    @functools.cached_property
    def splits(self) -> Splits:
        return find_splits(self._panels)

    def distances(self, signed: Floats, origin: float) -> Floats:
        """x - origin, which near the origin has more digits than x."""
        out = np.empty(len(signed))
        _distances(self._lower, self._upper, np.array(signed), origin, out)
        return out

    def misses(self, signed: Floats, x: Floats, slack: Floats) -> Floats:
        """The u-error of these quantiles, beyond what moving them by `slack` explains."""
        out = np.empty(len(signed))
        _misses(self._lower, self._upper, np.array(signed), np.array(x), np.array(slack), out)
        return out
