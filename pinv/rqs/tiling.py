"""Cover a piecewise monotone density with rectangles of equal area."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import DensityError
from ..tools.floats import Floats

ROUNDING = 1e-9  # the share by which a density may stray from monotone, and rectangles are padded
_NEWTON_STEPS, _HALVINGS = 60, 12
_EQUAL = 1e-10  # areas this close are equal
_CHECKS = 32  # points in each rectangle at which monotony is checked


class Tiling(NamedTuple):
    """Rectangles of one area, and the density's least value under each."""

    edges: Floats
    area: float
    floors: Floats


def _range(edges: Floats, values: Floats, extrema: Floats, peaks: Floats) -> tuple[Floats, Floats]:
    """The density's least and largest value in each rectangle."""
    least, most = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    at = np.clip(edges.searchsorted(extrema) - 1, 0, len(least) - 1)
    np.minimum.at(least, at, peaks)
    np.maximum.at(most, at, peaks)
    return least, most


def tile(pdf: Callable[[Floats], Floats], edges: Floats, extrema: Floats) -> Tiling:
    """Move the inner `edges` by Newton's method until all areas agree.

    The result covers the density whether or not they do: each rectangle gets the largest area.
    """
    peaks = pdf(extrema) if extrema.size else extrema

    def areas_of(edges: Floats) -> tuple[Floats, Floats, Floats]:
        values = pdf(edges)
        least, most = _range(edges, values, extrema, peaks)
        return values, least, most

    values, least, most = areas_of(edges)
    for _ in range(_NEWTON_STEPS):
        areas = most * np.diff(edges)
        if np.ptp(areas) <= _EQUAL * areas.max():
            break
        # Newton's step if it helps; if not, spread the present areas evenly.
        step, total = _newton_step(pdf, edges, values, most), np.r_[0, areas.cumsum()]
        spread = np.interp(np.linspace(0, total[-1], len(edges)), total, edges) - edges
        spread[[0, -1]] = 0
        for move in (m / 2**k for k in range(_HALVINGS) for m in (step, spread)):
            if (np.diff(edges + move) > 0).all():
                trial = areas_of(edges + move)
                if np.std(trial[2] * np.diff(edges + move)) < np.std(areas):
                    edges, (values, least, most) = edges + move, trial
                    break
        else:
            break
    return Tiling(
        edges, float((most * np.diff(edges)).max()) * (1 + ROUNDING), least * (1 - ROUNDING)
    )


def _newton_step(
    pdf: Callable[[Floats], Floats], edges: Floats, values: Floats, most: Floats
) -> Floats:
    """Each area depends on two edges alone, so the system for their differences is tridiagonal."""
    from scipy.linalg import LinAlgError, solve_banded

    widths, inner = np.diff(edges), edges[1:-1]
    delta = 1e-4 * np.minimum(widths[:-1], widths[1:])
    slopes = np.r_[0, (pdf(inner + delta) - pdf(inner - delta)) / (2 * delta), 0]
    by_left = -most + widths * slopes[:-1] * (most == values[:-1])
    by_right = most + widths * slopes[1:] * (most == values[1:])
    bands = np.array([by_right[:-1], by_left[1:] - by_right[:-1], -by_left[1:]])
    try:
        return np.r_[0, solve_banded((1, 1), bands, -np.diff(most * widths)), 0]
    except (LinAlgError, ValueError):
        return np.zeros(len(edges))


def check_monotone(pdf: Callable[[Floats], Floats], points: Floats, extrema: Floats) -> None:
    """Raise unless the density is monotone between the extrema, on a grid finer than `points`."""
    x = np.union1d(
        points[:-1, None] + np.diff(points)[:, None] * np.linspace(0, 1, _CHECKS), extrema
    )
    x = x[(x >= points[0]) & (x <= points[-1])]
    values = pdf(x)
    cuts = [0, *x.searchsorted(extrema[(extrema > x[0]) & (extrema < x[-1])]), len(x) - 1]
    for start, stop in itertools.pairwise(cuts):
        step = 1 if values[stop] >= values[start] else -1
        rising, at = values[start : stop + 1][::step], x[start : stop + 1][::step]
        turned = rising < np.maximum.accumulate(rising) * (1 - ROUNDING)
        if turned.any():
            raise not_monotone(float(at[rising[: turned.argmax()].argmax()]))


def not_monotone(x: float) -> DensityError:
    """The error for an undeclared extremum."""
    return DensityError(
        f"the density is not monotone near x = {x:.6g}. Name each maximum and minimum in extrema, "
        "exactly, or use pinv.from_pdf, which needs none."
    )
