"""Stage 1: find the mass. Scan, close in on each peak, scan again finely, and bisect each edge."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import AccuracyError, DensityError
from ..options import Accuracy, Floats
from ..sources.density import Density
from .asymptotes import tail_not_integrable
from .grid import FAR, PHASE, anchors_of, before_overflow, first_grid, off_anchors, ulp

_ZOOMS = (1, 8, 64)  # while nothing is found, the scan is repeated this many times as finely
_FINE = np.sinh((np.arange(-900, 900) + PHASE) / 300)  # in interquartile ranges from the median
_SECTIONS = np.arange(1, 16) / 16  # a bracket shrinks 8 or 16 times in each round
_MAX_ROUNDS = 24  # enough to bring any bracket of the scan down to adjacent floats
_MAX_BRACKETS = 8192
_SHARP = 0.25  # a maximum whose level is this far above a neighbour's is not yet resolved
_FAR_BELOW = 200.0  # an edge whose log mass is this far below the tolerance is left unrefined
_ROUNDING = math.log(1e-14)  # a negative value this small, beside the mass, is a rounded zero
_LEAP = 50.0  # in level, from one point to the next, where a formula's overflow makes it garbage
_HUGE_LEVEL = 1e12
_NO_LEVEL = -1e300
_PLATEAU_STRIDE = 8
_FAINTEST = -700.0  # np.exp is slow where it underflows


@dataclass(frozen=True)
class Scan:
    """The density on a sorted grid. A level is log f: -inf at a zero, NaN or inf at a failure."""

    x: Floats
    levels: Floats
    anchors: Floats
    spikes: Floats  # maxima that are still sharp between adjacent floats: undeclared poles


def log_weights(x: Floats, levels: Floats) -> Floats:
    """The logarithm of the rough mass around each point; -inf where the level is not finite."""
    halves = np.concatenate([x[:1], x, x[-1:]])
    halves *= 0.5
    weights = np.log(halves[2:] - halves[:-2])
    weights += levels
    return weights if weights.max() < np.inf else np.where(levels < np.inf, weights, -np.inf)


def locate_mass(density: Density, accuracy: Accuracy) -> Scan:
    """Scan the density until every peak and edge that the grid reveals is resolved."""
    anchors = anchors_of(density.region)
    scan = _with_peaks(density, _first_scan(density, anchors))
    weights = log_weights(scan.x, scan.levels)
    heaviest = weights.max()
    if abs(heaviest) > _HUGE_LEVEL:
        raise _huge_level(density, scan, int(weights.argmax()))
    x = _fine_grid(scan, np.exp(np.maximum(weights - heaviest, _FAINTEST)))
    x = off_anchors(x[x.searchsorted(scan.x[0], "right") : x.searchsorted(scan.x[-1])], anchors)
    if x.size:
        values = density.function(x)
        _refuse_negative(density, x, values)
        scan = _with_peaks(density, merged(scan, x, density.levels(values)))
    return _with_edges(density, scan, heaviest + math.log(accuracy.smallest_tolerance) - _FAR_BELOW)


def _first_scan(density: Density, anchors: Floats) -> Scan:
    function, region = density.function, density.region
    for zoom in _ZOOMS:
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
            return _cleaned(density, Scan(x, levels, anchors, np.empty(0)))
        if not (levels == -np.inf).any():
            break
    if (levels == np.inf).any() and not (levels == -np.inf).any():
        raise DensityError(
            f"the density is infinite at x = {x[(levels == np.inf).argmax()]:.6g} and nowhere "
            "finite and positive, so it is not integrable. If it only overflows, use from_logpdf."
        )
    found = "NaN" if np.isnan(levels).all() else "zero or NaN" if np.isnan(levels).any() else "zero"
    raise DensityError(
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


def _cleaned(density: Density, scan: Scan) -> Scan:
    """The first scan without garbage at its far ends, and with few points on each plateau."""
    x, levels = scan.x, scan.levels
    first, last = x.searchsorted((-FAR, FAR))
    if np.isfinite(levels[:first]).any() or np.isfinite(levels[last:]).any():
        kept = before_overflow(density.function, x, np.fmax(levels, _NO_LEVEL), _LEAP)
        x, levels = x[kept], levels[kept]
        _refuse_endless_waves(x, levels)
    changes = np.ones(len(x) + 1, bool)
    np.not_equal(levels[1:], levels[:-1], out=changes[1:-1])
    changes[x.searchsorted(scan.anchors)] = True
    keep = changes[1:] | changes[:-1]
    keep[::_PLATEAU_STRIDE] = True
    return Scan(x[keep], levels[keep], scan.anchors, scan.spikes)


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
    weights = log_weights(x, levels) if x.size > 1 else levels
    heaviest = np.where(negative, -np.inf, weights).argmax()
    real = (levels > levels[heaviest] + _ROUNDING) | (weights > weights[heaviest] + _ROUNDING)
    real = negative & (real | ~(values[heaviest] > 0))
    if real.any():
        worst = np.flatnonzero(real)[np.abs(x[real] - x[heaviest]).argmin()]
        raise negative_value(x[worst], values[worst])


def negative_value(x: float, value: float) -> DensityError:
    """The error for a density below zero."""
    return DensityError(
        f"the density is negative: f({x:.6g}) = {value:.3g}. Restrict domain to where it is not; "
        "if the function is a log-density, use from_logpdf."
    )


def _fine_grid(scan: Scan, weights: Floats) -> Floats:
    total = weights.cumsum()
    at = total.searchsorted(total[-1] * np.array([0.25, 0.5, 0.75])).tolist()
    low, high = scan.x[max(at[0] - 1, 0)], scan.x[min(at[2] + 1, len(total) - 1)]
    return scan.x[at[1]] + (high - low) * _FINE


def merged(scan: Scan, x: Floats, levels: Floats) -> Scan:
    """The scan with more points."""
    x = np.concatenate([scan.x, x])
    order = x.argsort(kind="stable")
    x, levels = x[order], np.concatenate([scan.levels, levels])[order]
    repeated = x[1:] == x[:-1]
    if repeated.any():
        new = np.r_[True, ~repeated]
        x, levels = x[new], levels[new]
    return Scan(x, levels, scan.anchors, scan.spikes)


def spans_anchor(scan: Scan) -> NDArray[np.bool_]:
    """For each pair of neighbouring points, whether an anchor lies between them."""
    spans = np.zeros(len(scan.x) + 1, bool)
    spans[scan.x.searchsorted(scan.anchors)] = True
    return spans[1:-1]


def _limit_brackets(x: Floats, what: str) -> None:
    if len(x) > _MAX_BRACKETS:
        raise AccuracyError(
            f"the density has more than {_MAX_BRACKETS:,} {what}, around x = "
            f"{x[len(x) // 2]:.6g}: it is noise, or oscillates too fast for any u_resolution. "
            "A smaller domain may help."
        )


def _subdivide(density: Density, x: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Even points across brackets of shape (n, 2), ends included, and their levels."""
    inner = x[:, :1] + (x[:, 1:] - x[:, :1]) * _SECTIONS
    return (
        np.hstack([x[:, :1], inner, x[:, 1:]]),
        np.hstack([levels[:, :1], density.levels_at(inner), levels[:, 1:]]),
    )


def _with_peaks(density: Density, scan: Scan) -> Scan:
    """Close in on each sharp maximum: it may be the far flank of a narrow peak."""
    level = np.fmax(scan.levels, -np.inf)  # NaN is no neighbour to rise to
    before, here, after = level[:-2], level[1:-1], level[2:]
    sharp = here > np.minimum(before, after) + _SHARP
    at = (sharp & (here >= before) & (here > after)).nonzero()[0]
    if at.size:
        at = at[here[at] < np.inf]
        spans = spans_anchor(scan)
        wide = scan.x[at + 2] - scan.x[at] > 4 * ulp(scan.x[at])
        at = at[wide & ~spans[at] & ~spans[at + 1]]
    if not at.size:
        return scan
    _limit_brackets(scan.x[at], "sharp peaks")
    x, levels = (a[at[:, None] + np.arange(3)] for a in (scan.x, scan.levels))
    found_x, found_levels, spikes = [], [], [scan.spikes]
    for _ in range(_MAX_ROUNDS):
        if not len(x):
            break
        points, heights = _subdivide(density, x[:, ::2], levels[:, ::2])
        # The best point so far takes the place of the nearest new one.
        rows = np.arange(len(x))[:, None]
        nearest = np.abs(points[:, 1:-1] - x[:, 1:2]).argmin(axis=1)[:, None] + 1
        keep = ~(heights[rows, nearest] > levels[:, 1:2])
        found_x.append(points.flatten())
        found_levels.append(heights.flatten())
        points[rows, nearest] = np.where(keep, x[:, 1:2], points[rows, nearest])
        heights[rows, nearest] = np.where(keep, levels[:, 1:2], heights[rows, nearest])
        best = np.fmax(heights[:, 1:-1], -np.inf).argmax(axis=1)[:, None] + 1
        exhausted = points[:, -1] - points[:, 0] <= 8 * ulp(x[:, 1])
        x, levels = points[rows, best + np.arange(-1, 2)], heights[rows, best + np.arange(-1, 2)]
        spikes.append(x[exhausted, 1])
        sharp = ~(levels[:, 1] <= levels.min(axis=1) + _SHARP) & ~exhausted
        x, levels = x[sharp], levels[sharp]
    scan = Scan(scan.x, scan.levels, scan.anchors, np.unique(np.concatenate(spikes)))
    return merged(scan, np.concatenate(found_x), np.concatenate(found_levels))


def _with_edges(density: Density, scan: Scan, negligible: float) -> Scan:
    """Bisect to the last float wherever the density turns zero or fails."""
    alive = np.isfinite(scan.levels)
    at = ((alive[1:] != alive[:-1]) & ~spans_anchor(scan)).nonzero()[0]
    level = scan.levels[at + alive[at + 1]]
    at = at[level + np.log(scan.x[at + 1] - scan.x[at]) > negligible]
    if not at.size:
        return scan
    _limit_brackets(scan.x[at], "edges")
    pairs = np.where(alive[at, None], [0, 1], [1, 0]) + at[:, None]  # the living end first
    x, levels = scan.x[pairs], scan.levels[pairs]
    found_x, found_levels = [], []
    for _ in range(_MAX_ROUNDS):
        points, heights = _subdivide(density, x, levels)
        found_x.append(points.ravel())
        found_levels.append(heights.ravel())
        rows = np.arange(len(x))[:, None]
        first_dead = np.isfinite(heights).argmin(axis=1)[:, None]
        x, levels = (a[rows, first_dead + np.arange(-1, 1)] for a in (points, heights))
        apart = np.nextafter(x[:, 0], x[:, 1]) != x[:, 1]
        x, levels = x[apart], levels[apart]
        if not len(x):
            break
    return merged(scan, np.concatenate(found_x), np.concatenate(found_levels))
