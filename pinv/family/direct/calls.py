"""A user's function of x and some parameters, called for many members at once."""

import time
from typing import Any

import numpy as np

from ...options import Accuracy
from ...sources.function import Function
from ...tools.floats import Floats, Indices
from ..models import Model, Point

# How the function is called, from the quickest way to the slowest.
BROADCAST, FLAT, BY_MEMBER = range(3)

MOST_VALUES = 15_000  # in one call: each array of the formula then stays in the cache
_CALL_SECONDS = 0.03  # a slow function may need much memory for each value, as in `Function`
_SAME = 1e-9  # values this close differ by the rounding of vector instructions


def agree(found: Floats, expected: Floats) -> bool:
    """Whether two ways to call a function gave the same."""
    return bool(np.allclose(found, expected, rtol=_SAME, atol=1e-300, equal_nan=True))


class Caller:
    """Evaluates x of shape (points, columns), where each column belongs to one member.

    It starts with one member at a time, which suits every function. `learn` finds a quicker way.
    """

    def __init__(self, model: Model, point: Point, accuracy: Accuracy) -> None:
        """`point` is any one member."""
        function, is_log = model.function(point, accuracy)
        self.is_log = is_log
        self.way = BY_MEMBER
        self.takes_arrays = True
        self.evaluations = 0
        self._function = function
        self._naming = model.naming
        self._zeroes_negatives = model.negative == "zero" and not is_log
        self._point: tuple[Any, ...] = ()
        self._single = Function("logpdf" if is_log else "pdf", lambda x: function(x, *self._point))
        self._most = MOST_VALUES

    def learn(self, x: Floats, points: Floats) -> None:
        """Take the quickest way that gives, for these members, what each gives alone."""
        expected = self._by_member(x, points)
        middle = len(x) // 2
        if self._single.mixes_points(x[middle, -1], expected[middle, -1]):
            expected = self._by_member(x, points)
        calls = self._single.calls
        self._by_member(x[:, :1], points[:, :1])
        self.takes_arrays = self._single.calls == calls + 1
        for way in (BROADCAST, FLAT):
            found = self._together(way, x, points)
            if found is not None and agree(found, expected):
                self.way = way
                return

    def __call__(self, x: Floats, points: Floats) -> Floats:
        """`points` has a row for each parameter, and a column for each of x."""
        values = np.empty(x.shape)
        start = 0
        while start < x.shape[1]:
            part = slice(start, start + max(self._most // len(x), 1))
            values[:, part] = self._paced(x[:, part], points[:, part])
            start = part.stop
        self.evaluations += x.size
        return np.maximum(values, 0, out=values) if self._zeroes_negatives else values

    def levels(self, x: Floats, points: Floats) -> Floats:
        """The logarithm of the density, which is -inf wherever that is not finite."""
        values = self(x, points)
        levels = values if self.is_log else np.log(values, out=values)
        return np.where(levels < np.inf, levels, -np.inf)

    def _paced(self, x: Floats, points: Floats) -> Floats:
        start = time.perf_counter()
        values = None if self.way == BY_MEMBER else self._together(self.way, x, points)
        if values is None:
            return self._by_member(x, points)
        if 2 * x.size > self._most:
            affordable = x.size * _CALL_SECONDS / max(time.perf_counter() - start, 1e-9)
            self._most = int(min(affordable, MOST_VALUES))
        return values

    def _together(self, way: int, x: Floats, points: Floats) -> Floats | None:
        """None unless the function gives plain real numbers. A real fault is met again alone."""
        try:
            if way == BROADCAST:
                values = self._function(x.copy(), *points.copy())
            else:
                values = self._function(x.flatten(), *np.tile(points, len(x))).reshape(x.shape)
            if hasattr(values, "mask") or np.asarray(values).dtype.kind not in "fiub":
                return None
            return np.broadcast_to(values, x.shape)
        except Exception:
            return None

    def _by_member(self, x: Floats, points: Floats) -> Floats:
        values = np.empty(x.shape)
        for start, stop in zip(*_runs(points), strict=True):
            self._point = tuple(points[:, start])
            with self._naming(self._point):
                found = self._single(x[:, start:stop].flatten())
            values[:, start:stop] = found.reshape(len(x), -1)
        return values


def _runs(points: Floats) -> tuple[Indices, Indices]:
    """Where each run of equal columns starts, and where it stops."""
    changes = np.flatnonzero((points[:, 1:] != points[:, :-1]).any(axis=0)) + 1
    return np.r_[0, changes], np.r_[changes, points.shape[1]]
