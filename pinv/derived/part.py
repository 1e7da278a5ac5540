"""A table as an ingredient: its atoms apart from its continuous mass, and its doubt."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..kernels.quantities import CDF, DENSITY, SF, SIGNED
from ..law.tabled import TableEngine
from ..options import INTEGRATION_SHARE, Accuracy
from ..table.arrays import Atoms, Half, Table
from ..tools.floats import LARGEST, Flags, Floats
from .atoms import NO_ATOMS, Steps, merged
from .doubt import Doubt, doubt_of

REACH = LARGEST / 4  # no difference of two numbers within this overflows
_KINK = 300  # times the tolerance; an interval's own error turns its ends by less than this
_FEW_BREAKS = 64
_USUAL_RATIO = 100  # of the tail resolution to the u-resolution
_PEAK = 1.5  # the density in an interval stays below this many times its mean


class Stretches(NamedTuple):
    """Separate ranges of x, in rising order."""

    starts: Floats
    ends: Floats

    def hold(self, x: Floats) -> Flags:
        at = self.starts.searchsorted(x, "right") - 1
        return (at >= 0) & (x <= self.ends[at])


def union(starts: Floats, ends: Floats) -> Stretches:
    """Of ranges in any order."""
    order = starts.argsort()
    starts = starts[order]
    ends = np.maximum.accumulate(ends[order])
    apart = np.flatnonzero(starts[1:] > ends[:-1])
    return Stretches(np.r_[starts[:1], starts[apart + 1]], np.r_[ends[apart], ends[-1:]])


class Ripple(NamedTuple):
    """The size of the waves that interpolation leaves in a table's CDF."""

    largest: float = 0.0
    relative: float = 0.0


class Part:
    """By default its doubt is what its report states. One on a lattice has no `tail`."""

    def __init__(self, table: Table, doubt: Doubt | None = None, unlisted: float = 0.0) -> None:
        self.table = table
        self.unlisted = unlisted  # the mass of the values that were too many to list
        self.doubt = doubt_of(table) if doubt is None else doubt

    @functools.cached_property
    def _engine(self) -> TableEngine:
        return TableEngine(self.table)

    def _at(self, x: Floats, quantity: int) -> Floats:
        return self._engine.values_at(np.ravel(x), (), quantity).reshape(x.shape)

    def signed(self, x: Floats) -> Floats:
        """The probability up to x; past the median, minus that above."""
        return self._at(x, SIGNED)

    def density(self, x: Floats) -> Floats:
        return self._at(x, DENSITY)

    def quantiles(self, signed: Floats) -> Floats:
        """x at signed tail probabilities."""
        x = np.empty(signed.size)
        self._engine.far_quantiles(np.ravel(signed), (), x)
        return x.reshape(signed.shape)

    def tail(self, x: Floats, upper: Any) -> Floats:
        """The continuous mass up to x, or above it where `upper`, which may be an array."""
        if isinstance(upper, bool):
            whole = self._at(x, SF if upper else CDF)
        else:
            signed = self.signed(x)
            whole = np.where(np.signbit(signed) == upper, np.abs(signed), 1 - np.abs(signed))
        return np.maximum(whole - self.steps.tail(x, upper), 0) if self.has_atoms else whole

    def errors(self, signed: Floats) -> tuple[Floats, Floats]:
        """The error allowed at these probabilities, and what is added to it below the floors."""
        floors = np.where(np.signbit(signed), self.table.right.floor, self.table.left.floor)
        steady = self.doubt._replace(deep=(0.0, 0.0)).at(signed)
        if self.table.accuracy.tail_resolution is None:
            return steady, self.doubt.at(signed) - steady
        return steady, np.where(np.abs(signed) < floors, self.doubt.at(signed) - steady, 0.0)

    @functools.cached_property
    def atoms(self) -> Atoms:
        if self.table.atoms is not None:
            return self.table.atoms
        left, right = self.table.halves
        if not (left.flat.any() or right.flat.any()):
            return NO_ATOMS
        values = np.r_[left.ends[left.flat], -right.ends[right.flat]]
        masses = [np.diff(np.r_[0, half.p[1:]])[half.flat] for half in (left, right)]
        return merged(values, np.concatenate(masses), 0.0)

    @functools.cached_property
    def steps(self) -> Steps:
        return Steps(self.atoms)

    @property
    def has_atoms(self) -> bool:
        return bool(self.atoms.values.size)

    @property
    def has_density(self) -> bool:
        return bool(self.stretches.starts.size)

    @functools.cached_property
    def _intervals(self) -> tuple[Floats, Floats, Floats, Flags]:
        """In the order of x: each one's start, end and mass, and whether it is an atom."""
        left, right = self.table.seamless.halves
        starts = np.r_[left.coefficients[:, 0], -right.ends[::-1]]
        ends = np.r_[left.ends, -right.coefficients[::-1, 0]]
        masses = np.r_[np.diff(left.p), np.diff(right.p)[::-1]]
        return starts, ends, masses, np.r_[left.flat, right.flat[::-1]]

    @functools.cached_property
    def stretches(self) -> Stretches:
        """Where the continuous mass lies."""
        starts, ends, _, is_atom = self._intervals
        starts, ends = starts.copy(), ends.copy()
        if self.table.left.tail.scale:
            starts[0] = self.table.left.tail.limit
        if self.table.right.tail.scale:
            ends[-1] = -self.table.right.tail.limit
        return union(starts[~is_atom], ends[~is_atom])

    @functools.cached_property
    def knots(self) -> Floats:
        """The ends of the intervals. The CDF is smooth between them."""
        return np.unique(np.concatenate(self._intervals[:2]))

    @functools.cached_property
    def breaks(self) -> Floats:
        """Where the density jumps, which it does at the ends of its stretches too."""
        found = [self.stretches.starts, self.stretches.ends]
        if self.has_density:
            found += [_kinks(self.table.left, self.table.accuracy)]
            found += [-_kinks(self.table.right, self.table.accuracy)]
        breaks = np.unique(np.concatenate(found))
        return breaks[np.abs(breaks) < REACH]

    @property
    def is_ragged(self) -> bool:
        """Whether it has so many breaks that it is likely to have some too faint to be listed."""
        return len(self.breaks) > _FEW_BREAKS

    @functools.cached_property
    def peak(self) -> float:
        """A bound on the density."""
        starts, ends, masses, is_atom = self._intervals
        return _PEAK * float((masses / (ends - starts))[~is_atom].max(initial=0.0))

    @functools.cached_property
    def ripple(self) -> Ripple:
        if self.table.is_list:
            return Ripple()
        accuracy = self.table.accuracy
        own = max(float(half.errors.max()) for half in self.table.halves)
        inherited = min(self.table.u_error / accuracy.u_resolution, 1.0)  # if made from tables
        share = max(INTEGRATION_SHARE, own, inherited)
        relative = accuracy.tail_resolution or _USUAL_RATIO * accuracy.u_resolution
        return Ripple(share * accuracy.u_resolution, share * relative)

    @property
    def shapes(self) -> tuple[float, float]:
        """Of each tail that has no end, as in `Tail`."""
        lower, upper = (max(h.tail.shape, 0.0) * math.isinf(h.edge) for h in self.table.halves)
        return lower, upper


def _kinks(half: Half, accuracy: Accuracy) -> Floats:
    """The knots of a half at which the slope changes by more than the table's error explains."""
    widths = np.diff(half.p)
    densities = widths[:, None] / half.slope(np.array([0.0, 1.0]))
    before, after = densities[:-1, 1], densities[1:, 0]
    change = np.abs(after - before) / np.maximum(after, before)
    astray = change * np.minimum(widths[:-1], widths[1:])
    return half.ends[:-1][astray > _KINK * accuracy.tolerance(half.p[1:-1], half.floor)]
