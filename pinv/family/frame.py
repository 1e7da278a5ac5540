"""What each parameter of a table does: it shapes the law, or it only shifts or scales it.

A *shape* is an axis of the boxes. The others are *free*, and take no boxes. The table holds the law
of y, and

    x = shift + factor * y,    shift = pivot + sum(shifts * g),    factor = exp(sum(exponents * g)),

where g is a free parameter's *measure*: itself, or the logarithm of its size.
"""

from typing import NamedTuple

import numpy as np

from ..tools.floats import Flags, Floats

MAX_IN_TABLE = 4  # parameters; numba's methods take so many
NO_AXIS = np.array([[0.0, 1.0]])  # stands in where no parameter is a shape, with the value 0


class Frame(NamedTuple):
    """Each array has a row for each parameter. In `points`, the last axis holds the parameters."""

    ranges: Floats
    is_log: Flags  # whether its axis or its measure is the logarithm
    is_free: Flags
    shifts: Floats
    exponents: Floats
    pivot: float = 0.0

    @staticmethod
    def plain(ranges: Floats, is_log: Flags) -> "Frame":
        """That in which every parameter is a shape."""
        count = len(ranges)
        return Frame(ranges, is_log, np.zeros(count, bool), np.zeros(count), np.zeros(count))

    @property
    def axes(self) -> Floats:
        """The ranges that the boxes cover."""
        return NO_AXIS if self.is_free.all() else self.ranges[~self.is_free]

    @property
    def log_axes(self) -> Flags:
        return np.zeros(1, bool) if self.is_free.all() else self.is_log[~self.is_free]

    def shapes(self, points: Floats) -> Floats:
        """The places of these points along the axes."""
        return np.zeros_like(points[..., :1]) if self.is_free.all() else points[..., ~self.is_free]

    @np.errstate(divide="ignore")
    def measures(self, points: Floats) -> Floats:
        """g, which is 0 for a shape."""
        return np.where(self.is_free, np.where(self.is_log, np.log(np.abs(points)), points), 0.0)

    @np.errstate(all="ignore")
    def shift_and_factor(self, points: Floats) -> tuple[Floats, Floats]:
        """A scale's own power is taken, so that an end that is a parameter stays exact."""
        powers = np.abs(points) ** self.exponents
        factors = np.where(self.is_log, powers, np.exp(self.exponents * points))
        return self.pivot + self.measures(points) @ self.shifts, factors.prod(axis=-1)

    def hull(self, low: float, high: float) -> tuple[float, float]:
        """The least and the greatest x of any y from `low` to `high`."""
        corners = np.stack(np.meshgrid(*self.ranges), axis=-1).reshape(-1, len(self.ranges))
        shift, factor = self.shift_and_factor(corners)
        return float((shift + factor * low).min()), float((shift + factor * high).max())
