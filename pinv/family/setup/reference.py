"""The values at which the free parameters are held while a table is fitted."""

import math
from typing import NamedTuple

import numpy as np

from ...tools.floats import Floats
from ..frame import Frame
from ..tiles import ANCHOR_SLOPES, LIMIT_SLOPES, SCALE, Arrays
from .members import Members


def plainest(low: float, high: float, wanted: float) -> float:
    """`wanted` if the range holds it; else a number with few bits, near that end of the range."""
    if low <= wanted <= high:
        return wanted
    near, far = (low, high) if wanted < low else (high, low)
    least, most = sorted((near / 2, 2 * near))
    far = float(min(max(far, least), most))
    rounded = math.ceil if near < far else math.floor
    for bits in range(-1, 53):
        unit = math.ldexp(1.0, math.frexp(near)[1] - bits) or math.ulp(0.0)
        if min(near, far) <= (found := rounded(near / unit) * unit) <= max(near, far):
            return found
    return near


class Reference(NamedTuple):
    """A log area is linear in each free parameter's measure. Arrays have a place for each."""

    frame: Frame
    held: Floats
    slopes: Floats  # of the log area; NaN where that depends on the shapes

    def points(self, shapes: Floats) -> Floats:
        """All the parameters of the members at these places along the axes."""
        points = np.tile(self.held, (len(shapes), 1))
        points[:, ~self.frame.is_free] = shapes[:, : np.count_nonzero(~self.frame.is_free)]
        return points

    @property
    def _changes(self) -> Floats:
        """Of each measure, from the held value to the two ends of its range."""
        return self.frame.measures(self.frame.ranges.T) - self.frame.measures(self.held)

    @property
    def weights(self) -> Floats:
        """The most by which each column of `areas` is multiplied."""
        return np.r_[1, np.abs(self._changes).max(axis=0)[self.frame.is_free]]

    def _twins(self, points: Floats, k: int) -> tuple[Floats, float]:
        """The same with parameter k at the further end of its range, and its measure's change."""
        end = np.abs(self._changes[:, k]).argmax()
        twins = points.copy()
        twins[:, k] = self.frame.ranges[k, end]
        return twins, float(self._changes[end, k])

    def with_twins(self, points: Floats) -> Floats:
        """These, and the others that `areas` asks for."""
        varying = np.flatnonzero(np.isnan(self.slopes)).tolist()
        return np.concatenate([points, *(self._twins(points, k)[0] for k in varying)])

    def areas(self, members: Members, points: Floats, own: Floats, batched: bool) -> Floats:
        """For each point its `own` log area, then the slope for each free parameter."""
        slopes = np.tile(self.slopes, (len(points), 1))
        for k in np.flatnonzero(np.isnan(self.slopes)).tolist():
            twins, change = self._twins(points, k)
            slopes[:, k] = (members.lot(twins, batched).log_areas - own) / change
        return np.c_[own, slopes[:, self.frame.is_free]]

    def in_y(self, x: Floats) -> Floats:
        shift, factor = self.frame.shift_and_factor(self.held)
        return (x - shift) / factor

    def released(self, arrays: Arrays) -> Arrays:
        """From arrays that hold x at the held values, to those that hold y."""
        factor = self.frame.shift_and_factor(self.held)[1]
        halves = arrays.halves.copy()
        halves[:, ANCHOR_SLOPES : LIMIT_SLOPES + 2] /= factor
        halves[~arrays.is_bounded, SCALE] /= factor
        anchors, limits = (
            np.c_[terms[:, :-1] / factor, self.in_y(terms[:, -1])]
            for terms in (arrays.anchors, arrays.limits)
        )
        limits[arrays.is_receding] = arrays.limits[arrays.is_receding]  # a nearness has no unit
        areas = arrays.log_areas.copy()
        areas[:, 0] -= self.frame.measures(self.held)[self.frame.is_free] @ areas[:, 1:]
        return arrays._replace(halves=halves, anchors=anchors, limits=limits, log_areas=areas)
