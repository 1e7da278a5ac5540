"""Measure the rounding noise in a function's values, and find where it peaks."""

import numpy as np

from ...sources.density import Density
from ...tools.floats import EPSILON, Floats, ulp
from ..locate.grid import even_points
from ..locate.scan import Scan

_STENCIL = np.sin(np.arange(1.0, 9.0) * 2.399963)  # uneven, in (-1, 1)
_DEGREE = 3
NARROW = 1e-4  # a stencil's share of the length on which the function is smooth
LOUD = 1e-7
_FAINT = 1e-12  # a point with less of the heaviest one's mass is not looked at
_MOST_PEAKS, _ZOOM_POINTS, _MAX_ZOOMS = 8, 48, 24


def noise_at(density: Density, x: Floats, reach: Floats) -> Floats:
    """The scatter of log f about a cubic, within `reach` of x, beyond what x's own floats explain.

    It is 1 where the function is not finite and positive.
    """
    points = x[:, None] + reach[:, None] * _STENCIL
    values = density.function(points.ravel()).reshape(points.shape)
    rises = values - values[:, :1] if density.is_log else np.log(values / values[:, :1])
    sound = np.isfinite(rises).all(axis=1) & (density.is_log | (values[:, 0] > 0))
    rises[~sound] = 0
    z = (points - x[:, None]) / reach[:, None]
    basis = np.linalg.qr(np.nan_to_num(z)[..., None] ** np.arange(_DEGREE + 1))[0]
    rest = rises - np.einsum("nij,nj->ni", basis, np.einsum("nij,ni->nj", basis, rises))
    scatter = np.sqrt((rest**2).sum(axis=1) / (len(_STENCIL) - _DEGREE - 1))
    scatter -= np.ptp(rises, axis=1) / reach * ulp(x)
    return np.where(sound, np.maximum(scatter, EPSILON), 1.0)


def noise_peaks(density: Density, scan: Scan) -> list[float]:
    """Places off the anchors toward which the noise grows until it is loud."""
    at = np.flatnonzero(scan.weights.exceeds(_FAINT)[1:-1]) + 1
    if len(at) < _ZOOM_POINTS:
        return []
    noise = noise_at(density, scan.x[at], NARROW * (scan.x[at + 1] - scan.x[at - 1]))
    near = np.lib.stride_tricks.sliding_window_view(np.pad(noise, 8, "edge"), 17)
    # A single kink raises one point. Cancellation raises its neighbours too.
    tops = (noise == near.max(axis=1)) & (noise > 100 * np.quantile(noise, 0.25))
    tops &= noise > 10 * np.maximum(near[:, 0], near[:, -1])
    peaks = []
    for k in at[tops][np.argsort(-noise[tops])[:_MOST_PEAKS]]:
        low, high = scan.x[max(k - 2, 0)], scan.x[min(k + 2, len(scan.x) - 1)]
        if not ((low <= scan.anchors) & (scan.anchors <= high)).any():
            peaks += _loudest(density, low, high)
    return peaks


def _loudest(density: Density, low: float, high: float) -> list[float]:
    for _ in range(_MAX_ZOOMS):
        x, cell = even_points(low, high, _ZOOM_POINTS), (high - low) / _ZOOM_POINTS
        noise = noise_at(density, x, np.full(len(x), 10 * NARROW * cell))
        loud = x[noise > LOUD]
        if len(loud) > 3 and (loud[0] < x[2] or loud[-1] > x[-3]):  # the window cuts the stretch
            span = (high - low) / 2
            low, high = max(low - span, density.region.low), min(high + span, density.region.high)
            continue
        if len(loud) > 3:
            return [float(loud[0] + loud[-1]) / 2]
        top = x[np.convolve(np.log(noise / EPSILON), np.ones(5), "same").argmax()]
        low, high = max(top - 6 * cell, low), min(top + 6 * cell, high)
    return []
