"""Stage 3: integrate the density by adaptive Gauss-Lobatto, and keep the panels' polynomials."""

import functools
import math

import numpy as np

from ...errors import DensityError, UndefinedDensity
from ...options import Accuracy
from ...sources.density import Density
from ...tools.floats import TINY, Flags, Floats, ulp
from ..locate.faults import negative_value
from ..panels import Panels, Scanned, Side
from ..tails import Extent
from ..tails.poles import Pole
from .breaks import find_breaks
from .budget import Budget
from .estimate import Estimates, estimate, partly_empty
from .lobatto import NODES, TO_SLOPES, WEIGHTS, cumulative_powers
from .mesh import first_panels, nodes_of
from .refine import Integrand, keep_only, refine

_SUBNORMAL = 5e-324
_LOG_TINY = math.log(TINY)  # lower values have lost digits
_LOWEST_VALUE = -1e300  # stands for the logarithm of 0, and can be subtracted
_POLE_RATIO = 1.5  # of the distances of a panel's ends from a pole: exact to rounding


def panels_from_density(
    density: Density, extent: Extent, accuracy: Accuracy, patient: bool
) -> Panels:
    """Panels that hold all the mass, each to its share of the tolerance."""
    estimator = functools.partial(_estimate, density, extent)
    panels = estimator(*first_panels(extent))
    if extent.poles:
        for cap in extent.poles:
            panels = panels.joined(pole_panels(cap, extent.weights.log_unit))
        panels = panels.take(panels.left.argsort())
    origins = [cap.origin for cap in extent.poles]
    anchors = np.union1d(extent.scan.anchors, origins) if origins else extent.scan.anchors
    integrand = Integrand(estimator, functools.partial(_find_breaks, density), anchors, patient)
    budget = Budget(accuracy, extent.beyond, errors_add=True)
    panels, breaks, flawless = refine(panels, integrand, budget)
    sides = _sides(density, extent, panels)
    if extent.doubts or not (flawless and budget.covers_the_tails):
        sides = budget.settle(panels, extent.doubts, sides)
    breaks |= _jumps_at(panels, density.region.breakpoints + tuple(origins))
    # No draw may land where the density is zero. A panel that is partly so holds next to nothing.
    if not panels.values.min() > TINY:
        holds = ~partly_empty(panels.values) & (panels.mass > 0)
        panels, breaks = keep_only(panels, breaks, holds)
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
        extent.weights.unit_exponent,
        flawless,
    )


def _find_breaks(density: Density, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """One cut serves a jump, as the nodes stay off a panel's ends."""
    after = find_breaks(
        lambda x: np.maximum(density.function(x), _LOWEST_VALUE), left, right, with_ends=False
    )[1]
    return after, after


def _unit(density: Density, extent: Extent) -> tuple[float, float]:
    """The density's unit, exp(level) * factor, in the form that scales its values exactly."""
    return (
        (extent.weights.unit_level, 1.0)
        if density.is_log
        else (0.0, math.exp(extent.weights.unit_level))
    )


def _scaled(density: Density, extent: Extent, values: Floats, width: Floats) -> Floats:
    """The density times each panel's width, in the unit of mass, without overflow on the way."""
    fraction, exponent = np.frexp(width[:, None])
    exponent -= extent.weights.unit_exponent
    if density.is_log:
        return np.exp(values - extent.weights.unit_level + exponent * math.log(2)) * fraction
    unit_fraction, unit_exponent = math.frexp(math.exp(extent.weights.unit_level))
    return np.ldexp(values, exponent - unit_exponent - 1) * (fraction * (2 / unit_fraction))


def _estimate(density: Density, extent: Extent, left: Floats, right: Floats) -> Estimates:
    width, x = right - left, nodes_of(left, right, extent.scan.anchors)
    raw = density.function(x.ravel()).reshape(x.shape)
    values = _scaled(density, extent, raw, width)
    if not (values.min() >= 0 and values.max() < np.inf):
        values = _mended(density, extent, x, raw, values, width)
    found = estimate(left, right, x, values, extent.scan)
    if not density.is_log and raw.min() < TINY:
        found.rounding[:] += _scaled(density, extent, np.full((1, 1), 4 * _SUBNORMAL), width)[:, 0]
    return found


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
        raise (UndefinedDensity if math.isnan(value) else DensityError)(
            f"the density is {'NaN' if math.isnan(value) else 'infinite'} at x = {where:.6g}, "
            "beside real mass. Make it finite there, or name the point in breakpoints."
        )
    return np.where(failed, 0, np.maximum(values, 0))


def pole_panels(cap: Pole, log_unit: float) -> Estimates:
    """Panels of the fitted law, down to the last float, which holds all the rest of the mass."""
    reach, last = cap.cut - cap.origin, max(float(ulp(np.array(cap.origin))), TINY)
    count = max(math.ceil((math.log(abs(reach)) - math.log(last)) / math.log(_POLE_RATIO)), 1)
    distances = np.exp(np.linspace(math.log(last), math.log(abs(reach)), count + 1))[:-1]
    edges = np.unique(np.r_[cap.origin, cap.origin + math.copysign(1, reach) * distances, cap.cut])
    left, right = edges[:-1], edges[1:]
    r = ((left - cap.origin)[:, None] + (right - left)[:, None] * NODES) / reach
    log_width = np.log(right - left)[:, None]
    values = np.exp(cap.levels(r) - log_unit + log_width)
    innermost = 0 if reach > 0 else -1
    values[innermost] = np.exp(cap.log_mass(r[innermost].max()) - log_unit)
    return Estimates.with_error(left, right, values, values @ WEIGHTS, np.zeros(len(left)))


def _sides(density: Density, extent: Extent, panels: Estimates) -> tuple[Side, Side]:
    total = float(panels.mass.sum()) + sum(extent.beyond)
    log_area = extent.weights.log_unit + math.log(total)
    lowest = -math.inf if density.is_log else _LOG_TINY
    scanned = Scanned(extent.scan.x, extent.scan.levels, log_area, lowest)
    sides = []
    for k, at, ends in ((0, 0, panels.left), (1, -1, panels.right)):
        side = Side(extent.support[k], extent.limits[k], extent.beyond[k], scanned=scanned)
        if extent.cut_short[k]:
            cause = (
                f"float64 or the function ends near x = {ends[at]:.6g} (a log-density may not), "
                "and the mass beyond is extrapolated"
            )
            side = side._replace(floor=min(extent.beyond[k] / total, 0.5), cause=cause)
        elif ends[at] == 0 and any(cap.origin == 0 for cap in extent.poles):
            cause = f"x is closer to 0 than {TINY:.2g}"
            side = side._replace(floor=min(panels.mass[at] / total, 0.5), cause=cause)
        elif density.patches:
            side = side._replace(
                cause=sorted(density.patches, key=lambda patch: patch.low)[at].cause
            )
        sides.append(side)
    return sides[0], sides[1]


def _jumps_at(panels: Estimates, declared: tuple[float, ...]) -> Flags:
    """Break at each declared point, and at zero if the density is not smooth across it."""
    joints = panels.right[:-1]
    breaks = np.isin(joints, declared) if declared else np.zeros(len(joints), bool)
    at = int(joints.searchsorted(0.0))
    if at < len(joints) and joints[at] == 0:
        before, after = -panels.left[at], panels.right[at + 1] - panels.left[at + 1]
        heights = panels.values[at, -1] / before, panels.values[at + 1, 0] / after
        slopes = panels.values[at : at + 2] @ TO_SLOPES
        bend = slopes[0, -1] / before / before - slopes[1, 0] / after / after
        change = abs(heights[0] - heights[1]) + abs(bend) * min(before, after)
        breaks[at] |= not change < 1e-6 * max(heights)
    return breaks
