"""Stage 3: integrate the density by adaptive Gauss-Lobatto, and keep the panels' polynomials."""

import functools
import math

import numpy as np

from robust_uniform.jit import kernel

from ..errors import DensityError
from ..options import Accuracy, Floats
from ..sources.density import Density
from .cutoff import Extent
from .grid import TINY, beside, ulp
from .lobatto import (
    DEGREE,
    ERROR_WEIGHTS,
    NODES,
    TO_SLOPES,
    WEIGHTS,
    chebyshev,
    cumulative_powers,
)
from .locate import negative_value, spans_anchor
from .panels import Panels, Side
from .poles import Pole
from .refine import Goal, Measured, float_steps, judge, refine

_VARIATION = 2.5  # of log f, across one of the first panels
_PANELS_BY_MASS = 10  # and they hold at most about one part in this many of the mass
_DEEPEST_LEVEL = 1500.0  # below the heaviest point; the shape of what is lower does not matter
_EPSILON = float(np.finfo(float).eps)
_SUBNORMAL = 5e-324
_POLE_RATIO = 1.5  # of the distances of a panel's ends from a pole: exact to rounding


def integrate(density: Density, extent: Extent, accuracy: Accuracy) -> Panels:
    """Panels that hold all the mass, each to its share of the tolerance."""
    measure = functools.partial(_measure, density, extent)
    panels = measure(*_first_panels(extent))
    if extent.poles:
        for cap in extent.poles:
            panels = panels.joined(_pole_panels(cap, extent))
        panels = panels.take(panels.left.argsort())
    origins = [cap.origin for cap in extent.poles]
    anchors = np.union1d(extent.scan.anchors, origins) if origins else extent.scan.anchors
    goal = Goal(accuracy, extent.beyond, anchors, errors_add=True)
    panels, breaks = refine(panels, measure, goal)
    sides = judge(panels, goal, extent.doubts, _sides(extent, panels))
    breaks |= _jumps_at(panels, density.region.breakpoints + tuple(origins))
    # No draw may land where the density is zero. A panel that is partly so holds next to nothing.
    empty = (np.count_nonzero(panels.values == 0, axis=1) > 2) | ~(panels.mass > 0)
    if empty.any():
        breaks = np.r_[breaks, False][~empty][:-1]
        panels = panels.take(~empty)
    level, factor = _unit(density, extent)
    return Panels(
        panels.left,
        panels.right,
        panels.mass,
        *cumulative_powers(panels.values),
        breaks,
        sides,
        level,
        factor,
        extent.unit_exponent,
    )


def _unit(density: Density, extent: Extent) -> tuple[float, float]:
    """The density's unit, exp(level) * factor, in the form that scales its values exactly."""
    return (extent.unit_level, 1.0) if density.is_log else (0.0, math.exp(extent.unit_level))


def _first_panels(extent: Extent) -> tuple[Floats, Floats]:
    """Merge the scan's cells into panels across which the density varies moderately."""
    scan, inside = extent.scan, extent.inside
    used = np.flatnonzero(inside)
    x, levels = scan.x[used], np.maximum(scan.levels[used], extent.unit_level - _DEEPEST_LEVEL)
    linked = (used[1:] - used[:-1] == 1) & ~spans_anchor(scan)[used[:-1]]
    progress = np.abs(levels[1:] - levels[:-1]).cumsum() / _VARIATION
    progress = (progress + _PANELS_BY_MASS * extent.share[used[1:]]).astype(int)
    knots = np.ones(len(used), bool)
    knots[1:-1] = (progress[1:] != progress[:-1]) | ~linked[1:] | ~linked[:-1]
    knots_at = np.flatnonzero(knots)
    real = linked[knots_at[:-1]]
    left, right = x[knots_at[:-1][real]], x[knots_at[1:][real]]
    if not left.size:
        raise DensityError(
            f"the density is zero except at single floats, such as x = {float(x[0])!r}. Its mass "
            "is narrower than float64 can resolve: shift x so that the mass lies near 0."
        )
    # The scan stops a float short of each anchor; the panels reach it.
    for ends, direction in ((left, 1), (right, -1)):
        stops = beside(scan.anchors, direction)
        at = np.minimum(ends.searchsorted(stops), len(ends) - 1)
        found = ends[at] == stops
        ends[at[found]] = scan.anchors[found]
    return left, right


def _scaled(density: Density, extent: Extent, values: Floats, width: Floats) -> Floats:
    """The density times each panel's width, in the unit of mass, without overflow on the way."""
    fraction, exponent = np.frexp(width[:, None])
    exponent -= extent.unit_exponent
    if density.is_log:
        return np.exp(values - extent.unit_level + exponent * math.log(2)) * fraction
    unit_fraction, unit_exponent = math.frexp(math.exp(extent.unit_level))
    return np.ldexp(values, exponent - unit_exponent - 1) * (fraction * (2 / unit_fraction))


def _measure(density: Density, extent: Extent, left: Floats, right: Floats) -> Measured:
    width, anchors = right - left, extent.scan.anchors
    x = left[:, None] + width[:, None] * NODES
    x[:, -1] = right
    low, high = (
        np.where(anchors.searchsorted(e) != anchors.searchsorted(e, "right"), beside(e, d), e)
        for e, d in ((left, 1), (right, -1))
    )
    x = np.minimum(np.maximum(x, low[:, None]), high[:, None])
    raw = density.function(x.ravel()).reshape(x.shape)
    values = _scaled(density, extent, raw, width)
    if not (values.min() >= 0 and values.max() < np.inf):
        values = _mended(density, extent, x, raw, values, width)
    zeros = np.count_nonzero(values == 0, axis=1)

    # The nodes were rounded to floats. Move the values to where the nodes should be.
    step = ulp(np.maximum(-left, right)) / width
    moved = ((x - left[:, None]) / width[:, None] - NODES) * (step < 1 / 256)[:, None]
    values = np.maximum(values - (values @ TO_SLOPES) * moved * (values > 0), 0)

    coefficients, mass, top = chebyshev(values), values @ WEIGHTS, values.max(axis=1)
    error = np.maximum(np.abs(coefficients) @ ERROR_WEIGHTS - _EPSILON * top, 0)
    rounding = np.minimum(2 * step * (top - values.min(axis=1)), float_steps(values, step))
    if not density.is_log:
        rounding += _scaled(density, extent, np.full((1, 1), 4 * _SUBNORMAL), width)[:, 0]
    missed, seen = np.empty(len(left)), np.empty(len(left))
    offsets = np.log(width) - extent.log_unit
    _compare(extent.scan.x, extent.scan.levels, left, right, coefficients, offsets, missed, seen)
    blur = top * (1e-12 + 8 * _EPSILON * (abs(extent.unit_level) + np.abs(offsets)))
    missed = np.maximum(missed - blur, 0)
    suspect = (missed > 64 * (error + rounding)) & (seen > 1) & (missed > 1e-300)
    error = np.maximum(error, missed / 8)
    error = np.where(zeros > 2, np.maximum(error, 16 * mass), error)  # such a panel is dropped
    error = np.where(step >= 0.5, np.minimum(error, step * top), error)  # a jump, to the float
    return Measured(left, right, values, mass, error, rounding, suspect)


def _mended(
    density: Density, extent: Extent, x: Floats, raw: Floats, values: Floats, width: Floats
) -> Floats:
    """Deal with failures and negative values that the scan did not meet."""
    failed = ~(values < np.inf)
    if failed.any():  # 0 / 0 at one point, as in sin(x - 1) / (x - 1)
        inward = np.where(NODES < 0.5, np.inf, -np.inf)
        raw[failed] = density.function(np.nextafter(x, inward)[failed])
        values = _scaled(density, extent, raw, width)
        failed = ~(values < np.inf)
    mass = np.where(failed, 0, values).max(axis=1, keepdims=True)
    serious = (failed & ((mass > 1e-16) | failed.all())) | (values < -1e-14)
    if serious.any():
        where, value = float(x[serious][0]), float(raw[serious][0])
        if value < 0 and not density.is_log:
            raise negative_value(where, value)
        raise DensityError(
            f"the density is {'NaN' if math.isnan(value) else 'infinite'} at x = {where:.6g}, "
            "beside real mass. Make it finite there, or name the point in breakpoints."
        )
    return np.where(failed, 0, np.maximum(values, 0))


@kernel
def _compare(
    x: Floats,
    levels: Floats,
    left: Floats,
    right: Floats,
    coefficients: Floats,
    offsets: Floats,
    missed: Floats,
    seen: Floats,
) -> None:
    """How far each panel's polynomial is from the scan's points in it, and how many they are."""
    j = 0
    for i in range(left.size):
        worst, count, previous = 0.0, 0, math.nan
        scale = 2 / (right[i] - left[i])
        while j < x.size and x[j] < right[i]:
            z = (x[j] - left[i]) * scale - 1
            if x[j] > left[i] and levels[j] < math.inf and not (z == -1 and levels[j] == previous):
                upper = lower = 0.0
                for k in range(DEGREE, 0, -1):
                    upper, lower = (coefficients[i, k] - lower) + 2 * z * upper, upper
                value = coefficients[i, 0] - lower + z * upper
                worst = max(worst, abs(value - math.exp(levels[j] + offsets[i])))
                count, previous = count + 1, levels[j]
            j += 1
        missed[i], seen[i] = worst, count


def _pole_panels(cap: Pole, extent: Extent) -> Measured:
    """Panels of the fitted law, down to the last float, which holds all the rest of the mass."""
    reach, last = cap.cut - cap.origin, max(float(ulp(np.array(cap.origin))), TINY)
    count = max(math.ceil((math.log(abs(reach)) - math.log(last)) / math.log(_POLE_RATIO)), 1)
    distances = np.exp(np.linspace(math.log(last), math.log(abs(reach)), count + 1))[:-1]
    edges = np.unique(np.r_[cap.origin, cap.origin + math.copysign(1, reach) * distances, cap.cut])
    left, right = edges[:-1], edges[1:]
    r = ((left - cap.origin)[:, None] + (right - left)[:, None] * NODES) / reach
    log_width = np.log(right - left)[:, None]
    values = np.exp(cap.levels(r) - extent.log_unit + log_width)
    innermost = 0 if reach > 0 else -1
    values[innermost] = np.exp(cap.log_mass(r[innermost].max()) - extent.log_unit)
    zero = np.zeros(len(left))
    return Measured(left, right, values, values @ WEIGHTS, zero, zero, zero > 0)


def _sides(extent: Extent, panels: Measured) -> tuple[Side, Side]:
    total = panels.mass.sum() + sum(extent.beyond)
    sides = []
    for k, at, ends in ((0, 0, panels.left), (1, -1, panels.right)):
        side = Side(extent.support[k], extent.limits[k], extent.beyond[k])
        if extent.cut_short[k]:
            cause = f"float64 or the function ends near x = {ends[at]:.6g} (a log-density may not)"
            side = side._replace(floor=min(extent.beyond[k] / total, 0.5), cause=cause)
        elif ends[at] == 0 and any(cap.origin == 0 for cap in extent.poles):
            cause = f"x is closer to 0 than {TINY:.2g}"
            side = side._replace(floor=min(panels.mass[at] / total, 0.5), cause=cause)
        sides.append(side)
    return sides[0], sides[1]


def _jumps_at(panels: Measured, declared: tuple[float, ...]) -> np.ndarray:
    """Break at each declared point, and at zero if the density is not smooth across it."""
    joints = panels.right[:-1]
    breaks = np.isin(joints, declared) if declared else np.zeros(len(joints), bool)
    at = int(joints.searchsorted(0.0))
    if at < len(joints) and joints[at] == 0:
        pair = panels.values[at : at + 2]
        width = panels.right[at : at + 2] - panels.left[at : at + 2]
        height = pair[[0, 1], [-1, 0]] / width
        slope = (pair @ TO_SLOPES)[[0, 1], [-1, 0]] / width / width * width.min()
        change = abs(height[0] - height[1]) + abs(slope[0] - slope[1])
        breaks[at] |= not change < 1e-6 * height.max()
    return breaks
