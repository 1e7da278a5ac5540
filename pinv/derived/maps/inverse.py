"""The mass that a function's monotone pieces take to one side of a value."""

from collections.abc import Callable, Iterator

import numpy as np

from ...options import Accuracy
from ...table.arrays import Atoms
from ...tools.floats import EPSILON, Floats, Indices, ulp
from ..atoms import Steps
from ..source import Tail
from .ground import Ground
from .pieces import Pieces

_PAIRS_A_LOT = 1 << 16
_FIRST_REACH = 1e-3  # of a bracket: how far from the secant's root the two trials lie
_LEAST_REACH = 1e-7
_THIRDS = 1 / 6  # the reach that cuts a bracket in three about its middle
_STAIRS = 4  # steps of rounding on each side, across which the slope is taken
_MAX_STEPS = 200  # what is left of a bracket after these counts as noise
_DENSITY_ERROR = 1e-6  # a mass that cancels comes from the density, which is this good


def pairs_between(z: Floats, low: Floats, high: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Lots of (range, point), for each of the sorted points with low < z < high."""
    first = z.searchsorted(low, "right")
    counts = np.maximum(z.searchsorted(high) - first, 0)
    ends = counts.cumsum()
    for start in range(0, int(counts.sum()), _PAIRS_A_LOT):
        pair = np.arange(start, min(start + _PAIRS_A_LOT, ends[-1]))
        which = ends.searchsorted(pair, "right")
        yield which, first[which] + pair - (ends - counts)[which]


class Inverse:
    """For pieces that are not flat."""

    def __init__(
        self, f: Callable[[Floats], Floats], ground: Ground, pieces: Pieces, negligible: float
    ) -> None:
        self._f = f
        self._ground = ground
        self._pieces = pieces
        start, end = pieces.y[pieces.first], pieces.y[pieces.last]
        self._signs = np.sign(end - start)
        self.least, self.most = np.minimum(start, end), np.maximum(start, end)

        # The pieces end to end, each turned so that it rises, and rid of rounding that does not.
        spans = [slice(a, b + 1) for a, b in zip(pieces.first, pieces.last, strict=True)]
        turned = [sign * pieces.y[span] for sign, span in zip(self._signs, spans, strict=True)]
        self._x = np.concatenate([pieces.x[span] for span in spans])
        self._v = np.concatenate([np.maximum.accumulate(v.clip(v[0], v[-1])) for v in turned])
        self._starts = np.r_[0, np.cumsum(pieces.last - pieces.first + 1)]

        # A pole's leap across all values lies in a cell of no mass, where no root is worth seeking.
        self._matters = ground.mass(self._x[:-1], self._x[1:]) > negligible

        # The mass that each takes in beyond its own points has no known value.
        self._before = ground.mass(pieces.low, pieces.x[pieces.first])
        self._after = ground.mass(pieces.x[pieces.last], pieces.high)

        masses = ground.mass(pieces.low, pieces.high)
        self._wholly_below, self._wholly_above = (
            Steps(Atoms(np.sort(ends), masses[ends.argsort()])) for ends in (self.most, self.least)
        )

    def tail(self, z: Floats, upper: bool, accuracy: Accuracy) -> Tail:
        if upper:
            total = self._wholly_above.tail(np.nextafter(z, -np.inf), True)
        else:
            total = self._wholly_below.tail(z, False)
        noise = np.zeros(len(z))
        for piece, point in pairs_between(z, self.least, self.most):
            x, rest, blur = self._roots(piece, self._signs[piece] * z[point])
            from_start = (self._signs[piece] > 0) != upper
            low = np.where(from_start, self._pieces.low[piece], x)
            high = np.where(from_start, x, self._pieces.high[piece])
            mass = self._ground.mass(low, high)
            density = np.nan_to_num(self._ground.density(x), posinf=0.0)
            by_density = _DENSITY_ERROR * mass + np.abs(density * (high - low) - mass)
            rounding = np.fmin(EPSILON * np.abs(self._ground.signed(x)), by_density)
            rounding += np.where(from_start, self._before[piece], self._after[piece])
            mass = np.maximum(mass + np.where(from_start, rest, -rest) * density, 0)
            total += np.bincount(point, mass, len(z))
            noise += np.bincount(point, np.minimum(blur * density, mass) + rounding, len(z))
        return Tail(total, noise)

    def _cells(self, piece: Indices, target: Floats) -> Indices:
        """The last point of each piece that is not above its target."""
        low, high = self._starts[piece], self._starts[piece + 1] - 1
        for _ in range(int((high - low).max()).bit_length()):
            middle = (low + high) // 2
            is_below = self._v[middle] <= target
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return low

    def _roots(self, piece: Indices, target: Floats) -> tuple[Floats, Floats, Floats]:
        """The float at which each piece reaches its target, what that float misses, and its doubt.

        Each step tries a point on either side of the secant's root. Where those fail to hold the
        root between them, the next step cuts the bracket in three.
        """
        cell = self._cells(piece, target) + np.array([[0], [1]])
        x, v = self._x[cell], self._v[cell]
        reach = np.full(len(target), _FIRST_REACH)
        active = np.flatnonzero(self._matters[cell[0]])
        for _ in range(_MAX_STEPS):
            (a, b), (va, vb) = x[:, active], v[:, active]
            is_open = (b - a > 2 * ulp(a)) & (vb - va > 2 * ulp(va))
            active, a, b, va, vb = (each[is_open] for each in (active, a, b, va, vb))
            if not active.size:
                break
            share = np.where(reach[active] == _THIRDS, 0.5, (target[active] - va) / (vb - va))
            by_rounding = np.minimum(ulp(va) / (vb - va), _THIRDS)
            step = np.maximum(np.maximum(reach[active], by_rounding) * (b - a), ulp(a) * 0.75)
            trials = (a + share * (b - a) + np.array([-step, step])).clip(a, b)
            values = self._signs[piece[active]] * self._f(trials.ravel()).reshape(trials.shape)
            values = np.where(trials == a, va, np.where(trials == b, vb, values))
            passed = np.where(values[0] > target[active], 0, 1 + (values[1] <= target[active]))
            chosen = passed + np.array([[0], [1]]), np.arange(len(active))
            x[:, active] = np.array([a, *trials, b])[chosen]
            v[:, active] = np.array([va, *values, vb])[chosen]
            closer = np.maximum(np.minimum(reach[active], _FIRST_REACH**0.5) ** 2, _LEAST_REACH)
            reach[active] = np.where(passed == 1, closer, _THIRDS)
        rise = v[1] - v[0]
        offset = (x[1] - x[0]) * ((target - v[0]) / rise)
        root = x[0] + offset
        return root, offset - (root - x[0]), self._blur(piece, target, root, rise)

    def _blur(self, piece: Indices, target: Floats, root: Floats, rise: Floats) -> Floats:
        """Rounding inside a function makes stairs. A root is in doubt by the width of one."""
        low = self._cells(piece, target - _STAIRS * rise)
        high = self._cells(piece, target + _STAIRS * rise) + 1
        share = np.maximum(rise - 2 * ulp(target), 0) / (self._v[high] - self._v[low])
        width = (self._x[high] - self._x[low]) * np.minimum(share, 1)
        return np.where(width > _STAIRS * ulp(root), width, np.maximum(width, ulp(root)) / 2)
