"""A step up and an equal step down, close together, leave no trace on either side.

A kernel estimate with a flat kernel has many such pairs. How many lie closer than a given distance
follows from how densely the known steps lie, as in the birthday problem, and that sizes the search.
"""

import numpy as np

from ...errors import warn
from ...options import Accuracy
from ...sources.density import Density
from ...tools.floats import Floats, beside
from ..locate.grid import PHASE
from ..panels import Panels

_FEWEST_STEPS = 6
_GROUP = 32  # steps in each stretch that is searched evenly
_CANCELS = 0.05  # two steps cancel if their sum is below this share of their size
_LATTICE = 0.5  # steps are on a lattice if the least gap is above this share of the usual one
# Chances that a pair which matters is still hidden: the aim, that once patience ends, and the most.
_SAFE, _FAIR, _TOLERABLE = 1e-3, 0.01, 0.03
_MAX_POINTS, _PATIENCE = 1 << 26, 1 << 24
_IN_VAIN = 1 << 22  # points for a search that must end in a warning anyway
_SCALAR_COST = 16  # points for which each value counts, if the function takes only scalars
_FIRST_POINTS, _LOT = 1 << 9, 1 << 15


def between_hidden_steps(density: Density, panels: Panels, accuracy: Accuracy) -> Floats | None:
    """Points that lie between steps which the panels have missed; None if none can hide."""
    if np.count_nonzero(panels.breaks) < _FEWEST_STEPS:
        return None

    def height(x: Floats) -> Floats:
        return np.exp(density.levels_at(x) - panels.log_area)

    known = np.unique(np.r_[panels.right[:-1][panels.breaks], panels.left[1:][panels.breaks]])
    before, after = height(beside(known, -1)), height(beside(known, 1))
    real = np.abs(after - before) > 1e-6 * np.maximum(before, after)
    x, sizes = known[real], (after - before)[real]
    if len(x) < _FEWEST_STEPS or not _may_hide(x, sizes):
        return None
    firsts = np.arange(0, len(x) - 1, _GROUP)
    ends, least = x[np.r_[firsts, len(x) - 1]], np.minimum.reduceat(np.abs(sizes), firsts)
    pairs, largest = (
        np.diff(np.r_[firsts, len(x)]) ** 2 / 2,
        np.maximum.reduceat(abs(sizes), firsts),
    )
    found, count, spent = [np.empty(0)], _FIRST_POINTS, 0
    cost = 1 if density.function.takes_arrays else _SCALAR_COST
    open_ = np.ones(len(firsts), bool)
    while True:
        for k in np.flatnonzero(open_):
            for first in range(0, count, _LOT):
                at = np.arange(first, min(first + _LOT, count)) + 0.5 + PHASE * count / _MAX_POINTS
                points = ends[k] + at * ((ends[k + 1] - ends[k]) / count)
                found.append(_at_new_steps(points, height(points), least[k], known))
        # Each pass lies midway between the points of all those before it.
        spent, count = spent + cost * count * int(open_.sum()), 2 * count
        open_ = largest * np.diff(ends) / count > accuracy.u_resolution / 2
        chance = pairs[open_].sum() / count
        if _is_over(chance, spent):
            break
    if chance > _TOLERABLE:
        warn(
            f"the density has {len(x):,} steps, and two that lie within "
            f"{np.diff(ends)[open_].max() / count:.1g} of each other may have been missed. Name "
            "the steps in breakpoints, or give them to from_histogram."
        )
    return np.unique(np.concatenate(found))


def _is_over(chance: float, spent: int) -> bool:
    """Each doubling of the points halves the chance."""
    if chance * spent > _TOLERABLE * 2 * _MAX_POINTS:
        return spent >= _IN_VAIN
    return chance < (_FAIR if spent >= _PATIENCE else _SAFE) or spent >= _MAX_POINTS


def _may_hide(x: Floats, sizes: Floats) -> bool:
    """Whether the steps lie unevenly, and neighbours often cancel."""
    gaps, opposite = np.diff(x), sizes[1:] * sizes[:-1] < 0
    if not opposite.any() or gaps.min() > _LATTICE * np.quantile(gaps, 0.25):
        return False
    left_over = np.abs(sizes[1:] + sizes[:-1]) / np.abs(sizes[1:])
    return bool(np.quantile(left_over[opposite], 0.25) < _CANCELS)


def _at_new_steps(x: Floats, heights: Floats, size: float, known: Floats) -> Floats:
    at = np.flatnonzero(np.abs(np.diff(heights)) > size / 2)
    at = at[known.searchsorted(x[at]) == known.searchsorted(x[at + 1], "right")]
    return np.concatenate([x[at], x[at + 1]])
