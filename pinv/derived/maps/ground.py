"""What a function is applied to: the continuous mass of a part, or probability itself."""

from typing import Protocol

import numpy as np

from ...tools.floats import EPSILON, Floats, beside
from ..part import REACH, Part, Stretches

_EVEN_CELLS = 4096  # of equal mass in each half, and of equal width across the body
_BODY = 1e-6  # the tail probability at which the body ends
_LOG_STEP = 0.25  # of the grid in a tail
_CANCELS = 1e-6  # a mass below this share of its tail is taken from the density


class Ground(Protocol):
    """Stretches of x, and the mass between any two points of one of them."""

    stretches: Stretches

    def grid(self, depth: float) -> Floats:
        """Points in any order, out to this tail probability."""

    def signed(self, x: Floats) -> Floats: ...

    def mass(self, low: Floats, high: Floats) -> Floats: ...

    def density(self, x: Floats) -> Floats: ...


def _probabilities(depth: float) -> Floats:
    even = np.arange(1, _EVEN_CELLS + 1) / (2 * _EVEN_CELLS)
    return np.r_[depth, np.exp(np.arange(np.log(depth), np.log(even[4]), _LOG_STEP)[1:]), even[4:]]


class PartGround:
    """A part's continuous mass. Its stretches end at each of its atoms too."""

    def __init__(self, part: Part) -> None:
        self._part = part
        starts, ends = part.stretches
        atoms = part.atoms.values
        inner = atoms[part.stretches.hold(atoms) & ~np.isin(atoms, np.r_[starts, ends])]
        starts, ends = np.sort(np.r_[starts, inner]), np.sort(np.r_[ends, inner])
        ends = np.where(np.isin(ends, atoms), np.nextafter(ends, -np.inf), ends)
        self.stretches = Stretches(starts[starts < ends], ends[starts < ends])

    def grid(self, depth: float) -> Floats:
        p = _probabilities(depth)
        x = self._part.quantiles(np.r_[p, -p]).clip(-REACH, REACH)
        low, high = self._part.quantiles(np.array([_BODY, -_BODY])).clip(-REACH, REACH)
        known = np.r_[self._part.knots, 0.0]
        inside = known[(x.min() <= known) & (known <= x.max())]
        return np.r_[x, np.linspace(low, high, _EVEN_CELLS), inside]

    def signed(self, x: Floats) -> Floats:
        return self._part.signed(x)

    def density(self, x: Floats) -> Floats:
        return self._part.density(x)

    def mass(self, low: Floats, high: Floats) -> Floats:
        start, end = self.signed(low), self.signed(high)
        crosses = np.signbit(end) > np.signbit(start)
        mass = np.where(crosses, (0.5 - start) + (0.5 + end), end - start)
        short = np.flatnonzero(mass < _CANCELS * np.abs(start))
        width, rounding = (high - low)[short], 2 * EPSILON * np.abs(start[short])
        by_density = np.nan_to_num(width * self.density(low[short] + width / 2))
        mass[short] = by_density.clip(mass[short] - rounding, mass[short] + rounding)
        return np.maximum(mass, 0)


class Uniform:
    """The u of a quantile function; or, if `is_signed`, p below the median and -p above it."""

    def __init__(self, is_signed: bool) -> None:
        self._is_signed = is_signed
        zero = np.zeros(1)
        self.stretches = Stretches(zero, np.ones(1))
        if is_signed:
            self.stretches = Stretches(np.array([-0.5, 0.0]), np.r_[beside(zero, -1), 0.5])

    def grid(self, depth: float) -> Floats:
        p = _probabilities(depth)
        return np.r_[p, -p if self._is_signed else np.minimum(1 - p, 1 - EPSILON / 2)]

    def signed(self, x: Floats) -> Floats:
        return np.where(x > 0.5, -(1 - x), x)

    def mass(self, low: Floats, high: Floats) -> Floats:
        return high - low

    def density(self, x: Floats) -> Floats:
        return np.ones(x.shape)
