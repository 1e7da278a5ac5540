"""Follow a stated end that no draw comes near, and that may recede to infinity within a box.

The generalised Pareto's is at -1/c. No polynomial follows that, but one follows its *nearness*,
scale / (end - anchor). Where the end is infinite, the nearness is 0 or less.
"""

from collections.abc import Callable

import numpy as np

from ...tools.floats import Floats
from ..boxes import ORDER, scaled, terms_at
from ..tiles import FORM, LEAST_NEARNESS, LIMIT_SLOPES, PLAIN, RECEDING, SCALE, Arrays
from .box import Box

_PLACES = (129, 17)  # at which the end is looked up along each axis, for one and for two axes
_EXACT, _FOLLOWS = 1e-13, 1e-6  # errors in an end, as shares of its distance


def _fitted(box: Box, terms: Floats, nearness: Floats) -> Floats | None:
    """The polynomial that follows best. A low order goes on best among the infinite ends."""
    is_finite = nearness > LEAST_NEARNESS
    best, least = None, _FOLLOWS
    for order in range(1, ORDER + 1):
        used = box.powers.sum(axis=1) <= order
        c = np.zeros(len(used))
        c[used] = np.linalg.lstsq(terms[is_finite][:, used], nearness[is_finite])[0]
        values = terms @ c
        error = np.abs(values / nearness - 1)[is_finite].max(initial=0.0)
        if error < least and (values[~is_finite] <= LEAST_NEARNESS).all():
            best, least = c, error
        if least < _EXACT:
            break
    return best


def with_receding_ends(box: Box, arrays: Arrays, stated: Callable[[Floats], Floats]) -> Arrays:
    """Mend the outer limits that pass the ends which `stated` gives for some shapes."""
    axes = len(box.ends)
    shapes = box.points([np.linspace(-1, 1, _PLACES[axes - 1])] * axes)
    places = scaled(shapes, box.ends, box.is_log)
    anchors, limits = arrays.ends_at(places[:, None], shapes[:, None])
    halves, terms = arrays.halves.copy(), arrays.limits.copy()
    for half, outward, ends in zip((0, -1), (-1, 1), stated(shapes), strict=True):
        scale, distances = halves[half, SCALE], ends - anchors[:, half]
        is_from_behind = halves[half, FORM] == PLAIN and outward * scale > 0
        passes = outward * (limits[:, half] - ends) > _EXACT * np.abs(distances)
        if not (is_from_behind and passes.any() and (outward * distances > 0).all()):
            continue
        if (c := _fitted(box, terms_at(places), scale / distances)) is not None and c.any():
            terms[half] = c
            halves[half, FORM] = RECEDING
            halves[half, LIMIT_SLOPES : LIMIT_SLOPES + 2] = 0
    return arrays._replace(halves=halves, limits=terms)
