"""Stages 1 to 3 for tabulated points: each interpolation law gives its panels exactly."""

import math
from typing import Any

import numpy as np

from ...errors import AccuracyError, DensityError
from ...options import MAX_POINTS
from ...sources.points import Points, Rises
from ...tools.floats import Floats
from ..panels import Panels, Side

# The logarithmic laws become Taylor series, on pieces across which log y and log x change little.
_LOG_Y_STEP, _LOG_X_STEP = 0.5, 0.1
_MAX_TERMS = 24
_MAX_PIECES = 2 * MAX_POINTS


def panels_from_points(points: Points, low: float, high: float) -> Panels:
    """One or more panels for each segment with mass between `low` and `high`."""
    x, law = points.x, points.interpolation
    exponent = math.frexp(points.y.max())[1]
    y = np.ldexp(points.y, -exponent)
    left, right, first, last = x[:-1], x[1:], y[:-1], y[1:]
    logarithmic = law.startswith("log")
    holds = np.maximum(left, low) < np.minimum(right, high)
    if logarithmic:
        holds &= (first > 0) & (last > 0)
    else:
        holds &= first > 0 if law == "step" else first + last > 0
    if not np.count_nonzero(holds):
        why = ", as a logarithmic law makes it beside each y of 0" if logarithmic else ""
        raise DensityError(f"the density is zero between all points in the domain{why}")
    if logarithmic:
        ends = left[holds], right[holds], first[holds], last[holds]
        left, right, forward, backward = _series(*ends, law == "log-log", low, high)
    else:
        if law == "pchip":
            controls = cubic_controls(x, y)
        else:
            controls = np.array([first, last] if law == "linear" else [first]).T
        controls = controls.compress(holds, axis=0)
        left, right, controls = _clipped(left[holds], right[holds], controls, low, high)
        forward, backward = _powers(controls), _powers(controls[:, ::-1])
    width_exponent = math.frexp((right - left).max())[1]
    widths = np.ldexp(right - left, -width_exponent)
    return _panels(left, right, forward, backward, widths, exponent + width_exponent)


def panels_from_rises(given: Rises, low: float, high: float) -> Panels:
    """A panel for each rise between `low` and `high`."""
    left, right, exponent = given.x[:-1], given.x[1:], math.frexp(given.rises.max())[1]
    rises, is_atom = np.ldexp(given.rises, -exponent), left == right
    controls = rises[:, None]  # of the CDF's slope along each segment
    if given.interpolation == "pchip":
        start, end = (np.where(is_atom, rises / 3, s) for s in _end_slopes(given.x, rises))
        controls = 3 * np.column_stack([start, rises - start - end, end])
    first, last = np.maximum(left, low), np.minimum(right, high)
    holds = (rises > 0) & np.where(is_atom, first == last, first < last)
    if not holds.any():
        raise DensityError("the cumulative value does not rise anywhere in the domain")
    widths = (right - left)[holds]
    left, right, controls = _clipped(left[holds], right[holds], controls[holds], low, high)
    kept = np.where(widths > 0, (right - left) / widths, 1.0)
    return _panels(left, right, _powers(controls), _powers(controls[:, ::-1]), kept, exponent)


def _panels(
    left: Floats, right: Floats, forward: Floats, backward: Floats, widths: Floats, exponent: int
) -> Panels:
    """From the density in powers of t, seen from either end. The unit of mass is 2**exponent."""
    factors = widths[:, None] / np.arange(1, forward.shape[1] + 1)
    forward, backward = forward * factors, backward * factors
    sides = Side(float(left[0]), float(left[0])), Side(float(right[-1]), float(right[-1]))
    mass, breaks = np.maximum(forward.sum(axis=1), 0), np.ones(len(left) - 1, bool)
    return Panels(left, right, mass, forward, backward, breaks, sides, 0, 1, exponent)


def cubic_controls(x: Floats, y: Floats) -> Floats:
    """Bezier controls of Fritsch and Butland's monotone cubic, which restarts at each jump.

    y may hold several curves along its last axis, and x a grid for each.
    """
    (start, end), first, last = _end_slopes(x, np.diff(y)), y[..., :-1], y[..., 1:]
    return np.maximum(np.stack([first, first + start, last - end, last], axis=-1), 0)


def _end_slopes(x: Floats, rises: Floats) -> list[Floats]:
    """That cubic's slope at the start and the end of each segment, times a third of its width."""
    width = np.diff(x)
    relative = width / width.max(axis=-1, keepdims=True)
    real, h, d = map(_padded, (width > 0, relative, rises / relative))
    slopes = []
    for beside, opposite in ((slice(0, -2), slice(2, None)), (slice(2, None), slice(0, -2))):
        own_h, own_d = h[..., 1:-1], d[..., 1:-1]
        weight = (2 * h[..., beside] + own_h) / (3 * (h[..., beside] + own_h))
        inner = np.where(
            np.sign(d[..., beside]) * own_d > 0,
            1 / (weight / own_d + (1 - weight) / d[..., beside]),
            0,
        )
        end = own_d + (own_d - d[..., opposite]) * own_h / (own_h + h[..., opposite])
        end = np.where(real[..., opposite], np.clip(end / own_d, 0, 3) * own_d, own_d)
        is_level = (own_d == 0) | (own_h == 0)
        slopes.append(np.where(is_level, 0, np.where(real[..., beside], inner, end)) * own_h / 3)
    return slopes


def _padded(values: Any) -> Any:
    """With a 0 at each end of the last axis."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 1)])


def _powers(controls: Floats) -> Floats:
    """Bezier control values as coefficients of t**k."""
    degree = controls.shape[1] - 1
    powers = np.empty(controls.shape)
    powers[:, 0] = controls[:, 0]
    differences = controls
    for k in range(1, degree + 1):
        differences = differences[:, 1:] - differences[:, :-1]
        powers[:, k] = math.comb(degree, k) * differences[:, 0]
    return powers


def _clipped(
    left: Floats, right: Floats, controls: Floats, low: float, high: float
) -> tuple[Floats, Floats, Floats]:
    """Cut the first and the last segment at the domain's ends, by de Casteljau's rule."""
    for at, row, outer, inner, end in (
        (0, controls[0], left, right, low),
        (-1, controls[-1, ::-1], right, left, high),
    ):
        if math.isinf(end):
            continue
        t = (end - outer[at]) / (inner[at] - outer[at])
        if 0 < t < np.inf:
            rest = (inner[at] - end) / (inner[at] - outer[at])
            for count in range(len(row) - 1, 0, -1):
                row[:count] = rest * row[:count] + t * row[1 : count + 1]
            outer[at] = end
    return left, right, controls


def _log_ratio(a: Floats, b: Floats) -> Floats:
    """log(b / a), with all its digits when a and b are close."""
    return np.where(np.abs(b - a) < a / 2, np.log1p((b - a) / a), np.log(b) - np.log(a))


def _series(
    left: Floats, right: Floats, first: Floats, last: Floats, log_x: bool, low: float, high: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Pieces of exponentials or power laws, and their Taylor series from either end."""

    def along(a: Floats, b: Floats) -> Floats:
        return _log_ratio(a, b) if log_x else b - a

    rate = _log_ratio(first, last) / along(left, right)
    start, stop = np.maximum(left, low), np.minimum(right, high)
    length = along(start, stop)
    counts = np.maximum(np.abs(rate * length) / _LOG_Y_STEP, log_x * length / _LOG_X_STEP) // 1 + 1
    if not counts.sum() <= _MAX_PIECES:
        raise AccuracyError(
            f"y is so ragged on a log scale that it needs over {_MAX_PIECES:,} pieces"
        )
    owner = np.repeat(np.arange(len(left)), counts.astype(int))
    done = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner]) * (length / counts)[owner]
    a = np.minimum(start[owner] * np.exp(done) if log_x else start[owner] + done, stop[owner])
    b = np.where(np.r_[owner[1:] == owner[:-1], False], np.r_[a[1:], 0], stop[owner])
    owner, a, b = owner[a < b], a[a < b], b[a < b]
    series = []
    for near, far, node, value in ((a, b, left, first), (b, a, right, last)):
        terms = [value[owner] * np.exp(rate[owner] * along(node[owner], near))]
        step = (far - near) / near if log_x else far - near
        while len(terms) < _MAX_TERMS and (np.abs(terms[-1]) > 1e-17 * terms[0]).any():
            terms.append(terms[-1] * ((rate[owner] - log_x * (len(terms) - 1)) * step / len(terms)))
        series.append(terms)
    count = min(map(len, series))
    return a, b, np.column_stack(series[0][:count]), np.column_stack(series[1][:count])
