"""Panels -> pieces: short enough for a polynomial of low degree, on which Newton's method is quick.

The function is not called again. A piece's rate is its panel's Chebyshev series, expanded again
on the piece and cut short.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebval

from ...errors import AccuracyError
from ...options import Accuracy
from ...setup.integrate.estimate import Estimates
from ...setup.integrate.lobatto import NODES, TO_POWERS, WEIGHTS, chebyshev
from ...tools.floats import Floats, Indices, ulp
from ..pieces import MAX_PIECES, TERMS, Pieces, rate_tolerance
from .march import PANEL_SHARE, Course
from .survey import LEAST_MASS

_FIT_SHARE = 0.5  # of the tolerance
_STEEPEST = 2.0  # ratio of two rates in a piece
_MOST_PARTS = 16  # into which a piece is cut in one round
_SPARE = 1.1  # parts, beyond those that the error's order predicts
_MAX_ROUNDS = 12  # of panels that refinement has left no steeper than 100, four would do
_FEWEST_FLOATS = 4  # a narrower piece is flat
_ABOVE_NOISE = 8  # times the noise: a lower rate could have a negative polynomial
_UNDERFLOWED = 1e6 * LEAST_MASS  # a part this light is flat because its digits end
_TO_TERMS = TO_POWERS[:TERMS, :TERMS] / np.arange(1, TERMS + 1)


class _Parts(NamedTuple):
    """Stretches of panels. Values are the rate at their Lobatto nodes, times the panel's width."""

    owners: Indices
    left: Floats
    right: Floats
    values: Floats


class _Fits(NamedTuple):
    """A polynomial for each part."""

    left: Floats
    terms: Floats
    doubts: Floats
    errors: Floats  # relative to the rate; 0 where the doubt stands for it
    needed: Floats  # the parts into which it must be cut; at most 1 if it is good enough


def pieces_from(course: Course, accuracy: Accuracy, repeats: bool) -> Pieces:
    """Cut each panel until its parts are good enough."""
    panels = course.panels
    parts = _Parts(np.arange(len(panels.left)), panels.left, panels.right, panels.values)
    finished: list[list[Floats]] = []
    count = 0
    while parts.left.size:
        if len(finished) == _MAX_ROUNDS or count + len(parts.left) > MAX_PIECES:
            raise _too_many(float(parts.left[-1]))
        fits = _fitted(course, parts, rate_tolerance(accuracy))
        is_done = fits.needed <= 1
        finished.append([column[is_done] for column in fits])
        count += int(is_done.sum())
        counts = np.where(is_done, 0, np.fmin(np.ceil(fits.needed), _MOST_PARTS))
        parts = _cut(panels, parts, counts.astype(np.intp))

    fits = _Fits._make(np.concatenate(column) for column in zip(*finished, strict=True))
    order = fits.left.argsort()
    edges = np.r_[fits.left[order], panels.right[-1]]
    return Pieces(
        edges,
        fits.terms[order],
        fits.doubts[order],
        (float(edges[0]), float(edges[-1])),
        accuracy,
        repeats,
        course.end.beyond,
        course.end.cause,
        course.end.is_certain,
        float(fits.errors.max()),
    )


def _fitted(course: Course, parts: _Parts, tolerance: float) -> _Fits:
    panels = course.panels
    owners, left, right, values = parts
    is_noisy = panels.error > PANEL_SHARE * tolerance * panels.values.min(axis=1)
    noise = np.where(is_noisy, panels.error, 0)[owners] + LEAST_MASS
    series = chebyshev(values)
    lowest = values.min(axis=1)
    dropped = np.abs(series[:, TERMS:]).sum(axis=1)
    excess = dropped / (_FIT_SHARE * tolerance * lowest + noise)
    by_error = np.where(excess > 1, _SPARE * excess ** (1 / TERMS), 0)
    by_steepness = np.log(values.max(axis=1) / lowest) / math.log(_STEEPEST)

    # What is a few floats wide, or all noise, is taken as flat.
    is_narrow = right - left < _FEWEST_FLOATS * ulp(left)
    is_flat = is_narrow | ~(lowest > _ABOVE_NOISE * noise)
    terms = series[:, :TERMS] @ _TO_TERMS
    terms[is_flat] = 0
    terms[is_flat, 0] = np.maximum(values[is_flat] @ WEIGHTS, 0)
    flattened = np.ptp(values, axis=1) * (is_flat & ~is_narrow)
    doubts = course.doubts[owners] + np.where(flattened > _UNDERFLOWED, flattened, 0)

    is_sound = ~is_flat & (noise < PANEL_SHARE * tolerance * lowest)
    shares = (right - left) / (panels.right - panels.left)[owners]
    return _Fits(
        left,
        terms * shares[:, None],
        doubts * shares,
        np.where(is_sound, (dropped + panels.error[owners]) / lowest, 0),
        np.where(is_flat, 0, np.maximum(by_error, by_steepness)),
    )


def _cut(panels: Estimates, parts: _Parts, counts: Indices) -> _Parts:
    """Each into so many even parts, of which none is empty."""
    of = np.arange(len(counts)).repeat(counts)
    numbers = np.arange(len(of)) - (counts.cumsum() - counts)[of]
    left = parts.left[of] + (parts.right - parts.left)[of] * (numbers / counts[of])
    right = np.where(numbers + 1 == counts[of], parts.right[of], np.roll(left, -1))
    owners, left, right = (column[right > left] for column in (parts.owners[of], left, right))
    widths = (panels.right - panels.left)[owners]
    z = (left - panels.left[owners]) / widths + np.outer(NODES, (right - left) / widths)
    values = chebval(2 * z - 1, chebyshev(panels.values)[owners].T, tensor=False)
    return _Parts(owners, left, right, np.asarray(values.T, float))


def _too_many(t: float) -> AccuracyError:
    return AccuracyError(
        f"the rate needs more than {MAX_PIECES:,} pieces up to t = {t:.6g}. If it repeats, give "
        "period. Otherwise give a smaller domain, or loosen the resolutions."
    )
