"""Stage 1: find the mass. Scan, close in on each peak, scan again finely, and bisect each edge."""

import math

import numpy as np

from ...errors import DensityError, NoMassFound
from ...options import Accuracy
from ...sources.density import Density
from ...tools.floats import Floats
from .brackets import with_edges, with_peaks
from .faults import negative_value, tail_not_integrable
from .grid import FAR, PHASE, anchors_of, before_overflow, first_grid, off_anchors
from .scan import Scan, merged, new_scan, weigh

ZOOMS = (1, 8, 64)  # while nothing is found, the scan is repeated this many times as finely
_FINE = np.sinh((np.arange(-900, 900) + PHASE) / 300)  # in interquartile ranges from the median
_FAR_BELOW = 200.0  # an edge whose log mass is this far below the tolerance is left unrefined
_ROUNDING = math.log(1e-14)  # a negative value this small, beside the mass, is a rounded zero
_LEAP = 50.0  # in level, from one point to the next, where a formula's overflow makes it garbage
_HUGE_LEVEL = 1e12  # a logarithm this large has four digits left after the point
_NO_LEVEL = -1e300  # stands for a zero or a failure, and can be subtracted


def locate_mass(density: Density, accuracy: Accuracy) -> Scan:
    """Scan the density until every peak and edge that the grid reveals is resolved."""
    scan = with_peaks(density, _first_scan(density, anchors_of(density.region)))
    weights = scan.weights
    if abs(weights.unit_level) > _HUGE_LEVEL:
        raise _huge_level(density, scan, weights.top)
    log_tolerance = weights.log_unit + math.log(accuracy.smallest_tolerance)
    return look_at(density, scan, fine_grid(scan, weights.below[1:]), log_tolerance)


def look_at(density: Density, scan: Scan, x: Floats, log_tolerance: float) -> Scan:
    """The scan with these sorted points too, and with the peaks and edges that they reveal."""
    x = x[x.searchsorted(scan.x[0], "right") : x.searchsorted(scan.x[-1])]
    x = off_anchors(x, scan.anchors)
    if x.size:
        values = density.function(x)
        _refuse_negative(density, x, values)
        scan = with_peaks(density, merged(scan, x, density.levels(values)))
    return with_edges(density, scan, log_tolerance - _FAR_BELOW)


def _first_scan(density: Density, anchors: Floats) -> Scan:
    function, region = density.function, density.region
    for zoom in ZOOMS:
        x = first_grid(region, anchors, zoom)
        if x.size < 2:
            raise ValueError(f"domain ({region.low!r}, {region.high!r}) holds too few floats")
        values = function(x)
        levels = density.levels(values)
        top = _highest(levels)
        if function.mixes_points(x[top], values[top]):
            values = function(x)
            levels = density.levels(values)
            top = _highest(levels)
        _refuse_negative(density, x, values)
        if math.isfinite(levels[top]):
            scan = _cleaned(density, x, levels, anchors)
            if scan.x[0] <= x[top] <= scan.x[-1] or np.isfinite(scan.levels).any():
                return scan
            x, levels = scan.x, scan.levels  # all that was finite was garbage
        if not (levels == -np.inf).any():
            break
    if (levels == np.inf).any() and not (levels == -np.inf).any():
        raise DensityError(
            f"the density is infinite at x = {x[(levels == np.inf).argmax()]:.6g} and nowhere "
            "finite and positive, so it is not integrable. If it only overflows, use from_logpdf."
        )
    found = "NaN" if np.isnan(levels).all() else "zero or NaN" if np.isnan(levels).any() else "zero"
    raise NoMassFound(
        f"the density is {found} at all {x.size:,} points tried in ({region.low:g}, "
        f"{region.high:g}). If its mass is narrow, give center or a smaller domain; if it "
        "underflows, use from_logpdf."
    )


def _huge_level(density: Density, scan: Scan, top: int) -> DensityError:
    x, level = float(scan.x[top]), float(scan.levels[top])
    for direction, end in ((-1, density.region.low), (1, density.region.high)):
        further = scan.levels[top::direction][1:]
        if (
            math.isinf(end)
            and level > 0
            and (direction * x > FAR or not np.isfinite(further).any())
        ):
            return tail_not_integrable(direction, math.inf)
    return DensityError(
        f"the log-density reaches {level:.3g} at x = {x:.6g}, where float64 leaves it no digits. "
        "Either it is not integrable there, or a constant must be taken out of its formula."
    )


def _highest(levels: Floats) -> int:
    top = int(levels.argmax())
    return top if levels[top] < np.inf else int(np.where(levels < np.inf, levels, -np.inf).argmax())


def _cleaned(density: Density, x: Floats, levels: Floats, anchors: Floats) -> Scan:
    """The first scan without garbage at its far ends."""
    first, last = x.searchsorted((-FAR, FAR))
    if np.isfinite(levels[:first]).any() or np.isfinite(levels[last:]).any():
        kept = before_overflow(density.function, x, np.fmax(levels, _NO_LEVEL), _LEAP)
        x, levels = x[kept], levels[kept]
        _refuse_endless_waves(x, levels)
    return new_scan(x, levels, anchors)


def _refuse_endless_waves(x: Floats, levels: Floats) -> None:
    """Refuse a function that still oscillates at the end of float64, under too flat an envelope."""
    for step in (-1, 1):
        far, height = x[::step][-100:], levels[::step][-100:]
        if not (step * far[0] > 1e100 and np.isfinite(height[-20:]).any()):
            continue
        turns = np.count_nonzero(np.diff(np.diff(height) > 0))
        power = (height[50:].max() - height[:50].max()) / math.log(far[-1] / far[49])
        if turns > 20 and power > -1.005:
            raise tail_not_integrable(step, round(power, 1))


def _refuse_negative(density: Density, x: Floats, values: Floats) -> None:
    if density.is_log or not np.fmin.reduce(values) < 0:
        return
    negative = values < 0
    levels = np.log(np.abs(values))
    weights = weigh(x, levels).logs if x.size > 1 else levels
    heaviest = np.where(negative, -np.inf, weights).argmax()
    real = (levels > levels[heaviest] + _ROUNDING) | (weights > weights[heaviest] + _ROUNDING)
    real = negative & (real | ~(values[heaviest] > 0))
    if real.any():
        worst = np.flatnonzero(real)[np.abs(x[real] - x[heaviest]).argmin()]
        raise negative_value(x[worst], values[worst])


def fine_grid(scan: Scan, total: Floats) -> Floats:
    """Points around the median, given the mass up to each point of the scan."""
    at = total.searchsorted(total[-1] * np.array([0.25, 0.5, 0.75])).tolist()
    low, high = scan.x[max(at[0] - 1, 0)], scan.x[min(at[2] + 1, len(total) - 1)]
    return scan.x[at[1]] + (high - low) * _FINE
