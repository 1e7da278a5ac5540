"""Test a box against members that it was not fitted to, through the kernel that users get."""

import numpy as np

from ...tools.floats import EPSILON, Floats, Indices, ulp
from ..boxes import scaled, terms_at
from ..engines import four
from ..frame import Frame
from ..kernels import entries
from ..kernels.layout import pack_tiles
from ..tiles import Arrays
from .box import Box
from .fit import masses_beside
from .lot import Lot

FLOATS_OF_SLACK = 3.0  # the promise allows four
AREA_SHARE = 0.5  # of the u-resolution, as a relative error
AREA_ROUNDING = 64 * EPSILON  # of a logarithm
SHARE, ABSOLUTE, RELATIVE = range(3)  # columns of errors; the first is of the tolerance
_TESTS = np.array([0.11, 0.5, 0.72, 0.93])  # in each cell
_MOVED_FLOATS = 14


def signed_in_halves(splits: Floats, places: Floats, half: Indices, q: Floats) -> Floats:
    """The signed probabilities at these q in these halves of a box, for each scaled point."""
    piece, side = np.divmod(half, 2)
    near, far = piece + side, piece + 1 - side
    lower, upper = (
        ends[:, near] + q * (ends[:, far] - ends[:, near])
        for ends in masses_beside(terms_at(places) @ splits.T)
    )
    return np.where(lower <= upper, lower, -upper)


def errors_of(lot: Lot, signed: Floats, x: Floats, slack: Floats) -> Floats:
    """The worst of each member, where x should be its quantiles."""
    accuracy, errors, p = lot.accuracy, lot.misses(signed, x, slack), np.abs(signed)
    promised = (p >= lot.floors_at(signed)) & bool(accuracy.tail_resolution)
    shares = errors / np.where(promised, lot.tolerance(signed), accuracy.u_resolution)
    worst = np.max([shares, errors, np.where(promised, errors / p, 0)], axis=2).T
    return np.where(np.isnan(worst), np.inf, worst)


class Trial:
    """With `loose`, an error counts only beyond what moving a parameter by a few floats does."""

    def __init__(self, box: Box, arrays: Arrays, weights: Floats, loose: bool) -> None:
        """`weights` holds the most by which each polynomial of the area is multiplied."""
        self._box = box
        self._arrays = arrays
        self._weights = weights
        self._loose = loose
        spans = arrays.spans()
        self._half = spans.half.repeat(len(_TESTS))
        self._q = arrays.q_at(spans.start[:, None] + spans.width[:, None] * _TESTS).ravel()
        self._layout = pack_tiles(arrays, Frame.plain(box.ends, box.is_log), sketches=False)

    def _quantiles(self, signed: Floats, points: Floats) -> Floats:
        x = np.empty(signed.shape)
        parameters = [column.repeat(signed.shape[1]) for column in points.T]
        entries.tile_quantiles(self._layout, signed.ravel(), *four(parameters), x.reshape(-1))
        return x

    def _areas(self, points: Floats) -> Floats:
        return self._box.values(self._arrays.log_areas[0].T, points)

    def errors(self, points: Floats, lot: Lot, areas: Floats) -> Floats:
        """A row for each of the members at these points of the box."""
        box = self._box
        places = scaled(points, box.ends, box.is_log)
        signed = signed_in_halves(self._arrays.splits, places, self._half, self._q)
        x, found = self._quantiles(signed, points), self._areas(points)
        slack, area_slack = FLOATS_OF_SLACK * ulp(x), AREA_ROUNDING * np.abs(found)
        if self._loose:
            low, high = box.ends.T
            step = _MOVED_FLOATS * ulp(points)
            near = np.where(points + step <= high, points + step, points - step).clip(low, high)
            slack += np.abs(self._quantiles(signed, near) - x)
            area_slack += np.abs(self._areas(near) - found)
        errors = errors_of(lot, signed, x, slack)
        area_errors = np.maximum(np.abs(found - areas) - area_slack, 0) @ self._weights
        area_shares = area_errors / (AREA_SHARE * lot.accuracy.u_resolution)
        errors[:, SHARE] = np.maximum(errors[:, SHARE], np.nan_to_num(area_shares, nan=np.inf))
        return errors
