"""Panels -> pieces: short enough for a polynomial of low degree, on which Newton's method is quick.

The function is not called again. A piece's rate is its panel's Chebyshev series, expanded again
on the piece and cut short.
"""

import math

import numpy as np

from ...errors import AccuracyError
from ...options import Accuracy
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
_TO_TERMS = TO_POWERS[:TERMS, :TERMS] / np.arange(1, TERMS + 1)


def pieces_from(course: Course, accuracy: Accuracy, repeats: bool) -> Pieces:
    """Cut each panel until its parts are good enough."""
    panels = course.panels
    tolerance = rate_tolerance(accuracy)
    series = chebyshev(panels.values)
    widths = panels.right - panels.left
    noise = np.where(panels.error > PANEL_SHARE * tolerance * panels.values.min(axis=1), 1, 0)
    noise = noise * panels.error + LEAST_MASS

    owners = np.arange(len(widths))
    left = panels.left
    right = panels.right
    values = panels.values
    finished = []
    count = 0
    for turn in range(_MAX_ROUNDS):
        shares = (right - left) / widths[owners]
        own = chebyshev(values)
        lowest = values.min(axis=1)
        errors = np.abs(own[:, TERMS:]).sum(axis=1)
        allowed = _FIT_SHARE * tolerance * lowest + noise[owners]
        steepness = np.log(values.max(axis=1) / lowest) / math.log(_STEEPEST)
        needed = np.maximum(
            _SPARE * (errors / allowed) ** (1 / TERMS) * (errors > allowed), steepness
        )
        # What is all noise, or a few floats wide, is taken as flat.
        is_flat = ~(lowest > 8 * noise[owners]) | (right - left < _FEWEST_FLOATS * ulp(left))
        is_done = is_flat | (needed <= 1)
        if turn == _MAX_ROUNDS - 1 or count + len(left) > MAX_PIECES:
            raise _too_many(float(left[-1]))
        terms = own[:, :TERMS] @ _TO_TERMS
        terms[is_flat] = 0
        terms[is_flat, 0] = np.maximum(values[is_flat] @ WEIGHTS, 0)
        doubts = course.doubts[owners]
        doubts = np.where(is_flat & (doubts > 0), doubts + np.ptp(values, axis=1), doubts)
        is_sound = noise[owners] < PANEL_SHARE * tolerance * lowest
        misses = np.where(is_sound & ~is_flat, (errors + panels.error[owners]) / lowest, 0)
        found = left, terms * shares[:, None], doubts * shares, np.minimum(misses, tolerance)
        finished.append([column[is_done] for column in found])
        count += int(is_done.sum())
        if is_done.all():
            break
        parts = np.minimum(np.ceil(needed[~is_done]), _MOST_PARTS).astype(np.intp)
        owners, left, right = _cut(owners[~is_done], left[~is_done], right[~is_done], parts)
        starts = (left - panels.left[owners]) / widths[owners]
        z = starts[:, None] + ((right - left) / widths[owners])[:, None] * NODES
        values = np.polynomial.chebyshev.chebval(2 * z.T - 1, series[owners].T, tensor=False).T

    left, terms, doubts, misses = (np.concatenate(column) for column in zip(*finished, strict=True))
    order = left.argsort()
    edges = np.r_[left[order], panels.right[-1]]
    end = course.end
    return Pieces(
        edges,
        terms[order],
        doubts[order],
        (float(edges[0]), float(edges[-1])),
        accuracy,
        repeats,
        end.beyond,
        end.cause,
        end.is_certain,
        float(misses.max()),
    )


def _cut(
    owners: Indices, left: Floats, right: Floats, parts: Indices
) -> tuple[Indices, Floats, Floats]:
    """Each into so many even parts, of which none is empty."""
    of = np.arange(len(parts)).repeat(parts)
    numbers = np.arange(len(of)) - (parts.cumsum() - parts)[of]
    starts = left[of] + (right - left)[of] * (numbers / parts[of])
    stops = np.where(numbers + 1 == parts[of], right[of], np.roll(starts, -1))
    is_real = stops > starts
    return owners[of][is_real], starts[is_real], stops[is_real]


def _too_many(t: float) -> AccuracyError:
    return AccuracyError(
        f"the rate needs more than {MAX_PIECES:,} pieces up to t = {t:.6g}. If it repeats, give "
        "period. Otherwise give a smaller domain, or loosen the resolutions."
    )
