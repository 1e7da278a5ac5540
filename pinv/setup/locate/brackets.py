"""Close in on the peaks and the edges that a scan has bracketed."""

from dataclasses import replace

import numpy as np

from ...errors import AccuracyError
from ...sources.density import Density
from ...tools.floats import Flags, Floats, Indices, ulp
from .grid import MAX_DIVISIONS, SECTIONS
from .scan import Scan, merged, spans_anchor

_MAX_PEAKS = 8192  # with more, the function is ragged at the scan's scale: integration takes over
_MAX_EDGES = 1 << 18
_FEW_EDGES = 1024  # of more, only the last bracket is kept, and not the points that led to it
_SHARP = 0.25  # a maximum whose level is this far above a neighbour's is not yet resolved
_FLAT = 1e-3  # a maximum with two points this level beside it is the top of a step


def _subdivide(density: Density, x: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Even points across brackets of shape (n, 2), ends included, and their levels."""
    inner = x[:, :1] + (x[:, 1:] - x[:, :1]) * SECTIONS
    return (
        np.hstack([x[:, :1], inner, x[:, 1:]]),
        np.hstack([levels[:, :1], density.levels_at(inner), levels[:, 1:]]),
    )


def _sharp_maxima(scan: Scan) -> Indices:
    """The point before each maximum that the scan has not resolved."""
    level = np.fmax(scan.levels, -np.inf)  # NaN is no neighbour to rise to
    before, here, after = level[:-2], level[1:-1], level[2:]
    at = ((here >= before) & (here > after)).nonzero()[0]
    at = at[here[at] > np.minimum(before[at], after[at]) + _SHARP]
    if at.size:
        at = at[here[at] < np.inf]
        spans = spans_anchor(scan)
        wide = scan.x[at + 2] - scan.x[at] > 4 * ulp(scan.x[at])
        at = at[wide & ~spans[at] & ~spans[at + 1]]
    return at


def with_peaks(density: Density, scan: Scan) -> Scan:
    """Close in on each sharp maximum: it may be the far flank of a narrow peak."""
    at = _sharp_maxima(scan)
    if not 0 < at.size <= _MAX_PEAKS:
        return scan
    x, levels = (a[at[:, None] + np.arange(3)] for a in (scan.x, scan.levels))
    found_x, found_levels, spikes, peaks = [], [], [scan.spikes], [scan.peaks]
    for _ in range(MAX_DIVISIONS):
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
        step = _beside_plateau(heights, best[:, 0])
        x, levels = points[rows, best + np.arange(-1, 2)], heights[rows, best + np.arange(-1, 2)]
        spikes.append(x[exhausted & ~step, 1])
        sharp = ~(levels[:, 1] <= levels.min(axis=1) + _SHARP) & ~exhausted & ~step
        peaks.append(x[~sharp, 1])
        x, levels = x[sharp], levels[sharp]
        if not len(x):
            break
    else:
        raise _not_closed("peak", x[0, 1])
    scan = replace(scan, peaks=np.concatenate(peaks), spikes=np.unique(np.concatenate(spikes)))
    return merged(scan, np.concatenate(found_x), np.concatenate(found_levels))


def _beside_plateau(heights: Floats, best: Indices) -> Flags:
    rows, padded = np.arange(len(best)), np.pad(heights, ((0, 0), (1, 1)), constant_values=np.nan)
    level = [np.abs(padded[rows, best + k] - heights[rows, best]) < _FLAT for k in (-1, 0, 2, 3)]
    return (level[0] & level[1]) | (level[2] & level[3])


def with_edges(density: Density, scan: Scan, negligible: float) -> Scan:
    """Bisect to the last float wherever the density turns zero or fails."""
    alive = np.isfinite(scan.levels)
    at = (alive[1:] != alive[:-1]).nonzero()[0]
    level = scan.levels[at + alive[at + 1]]
    at = at[level + np.log(scan.x[at + 1] - scan.x[at]) > negligible]
    at = at[~spans_anchor(scan)[at]] if at.size else at
    if not at.size:
        return scan
    if at.size > _MAX_EDGES:
        raise AccuracyError(
            f"the density turns zero at more than {_MAX_EDGES:,} places, around x = "
            f"{scan.x[at[at.size // 2]]:.6g}: it is noise, or oscillates too fast for any "
            "u_resolution. A smaller domain may help."
        )
    pairs = np.where(alive[at, None], [0, 1], [1, 0]) + at[:, None]  # the living end first
    x, levels = scan.x[pairs], scan.levels[pairs]
    found_x, found_levels = [], []
    for _ in range(MAX_DIVISIONS):
        points, heights = _subdivide(density, x, levels)
        rows = np.arange(len(x))[:, None]
        first_dead = np.isfinite(heights).argmin(axis=1)[:, None]
        x, levels = (a[rows, first_dead + np.arange(-1, 1)] for a in (points, heights))
        apart = np.nextafter(x[:, 0], x[:, 1]) != x[:, 1]
        few = at.size <= _FEW_EDGES
        found_x.append((points if few else x[~apart]).ravel())
        found_levels.append((heights if few else levels[~apart]).ravel())
        x, levels = x[apart], levels[apart]
        if not len(x):
            break
    else:
        raise _not_closed("edge", x[0, 0])
    return merged(scan, np.concatenate(found_x), np.concatenate(found_levels))


def _not_closed(what: str, x: float) -> AccuracyError:
    return AccuracyError(
        f"the search for the {what} near x = {x:.6g} did not close. Name it in breakpoints."
    )
