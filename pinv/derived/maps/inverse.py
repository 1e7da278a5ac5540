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
_NEAR_END = 1e3  # grains from the end of a tail, where its steps are measured
_LEAST_STEP = EPSILON / 64  # a smaller one shrinks with p, and so is no loss of digits
_MAX_STEPS = 200  # what is left of a bracket after these counts as noise
_DENSITY_ERROR = 1e-6  # a mass that cancels comes from the density, and is at least this good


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

    def __init__(self, f: Callable[[Floats], Floats], ground: Ground, pieces: Pieces) -> None:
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

        masses = ground.mass(pieces.low, pieces.high)
        self._wholly_below, self._wholly_above = (
            Steps(Atoms(np.sort(ends), masses[ends.argsort()])) for ends in (self.most, self.least)
        )
        self._steps = [self._step_near_end(sign) for sign in (1, -1)]

    def _step_near_end(self, sign: int) -> float:
        """The mass on each step that rounding inside the function makes, in one of its tails."""
        grain = self._ground.grain
        p = sign * self._ground.signed(self._x)
        points = np.flatnonzero((grain < p) & (p < _NEAR_END * grain))
        piece = self._starts.searchsorted(points, "right") - 1
        is_inside = self._v[points] < self._v[self._starts[piece + 1] - 1]
        points, piece = points[is_inside], piece[is_inside]
        if not points.size:
            return 0.0
        blur = self._roots(piece, self._v[points] / 2 + self._v[points + 1] / 2)[2]
        step = 2 * float(np.quantile(blur, 0.9))
        return min(step, grain) if step > _LEAST_STEP else 0.0

    def tail(self, z: Floats, upper: bool, accuracy: Accuracy) -> Tail:
        if upper:
            total = self._wholly_above.tail(np.nextafter(z, -np.inf), True)
        else:
            total = self._wholly_below.tail(z, False)
        noise = np.full(len(z), self._steps[upper])
        for piece, point in pairs_between(z, self.least, self.most):
            x, rest, blur = self._roots(piece, self._signs[piece] * z[point])
            from_start = (self._signs[piece] > 0) != upper
            low = np.where(from_start, self._pieces.low[piece], x)
            mass = self._ground.mass(low, np.where(from_start, x, self._pieces.high[piece]))
            rounding = np.minimum(EPSILON * np.abs(self._ground.signed(x)), _DENSITY_ERROR * mass)
            density = np.nan_to_num(self._ground.density(x), posinf=0.0)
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
        first_width, first_rise = x[1] - x[0], v[1] - v[0]
        reach = np.full(len(target), _FIRST_REACH)
        active = np.arange(len(target))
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
        blur = first_width * np.minimum(np.maximum(rise - 2 * ulp(target), 0) / first_rise, 1)
        return root, offset - (root - x[0]), np.maximum(blur, ulp(root)) / 2
