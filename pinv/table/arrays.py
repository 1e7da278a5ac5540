"""The inverse CDF as two halves that meet at the median."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..options import Accuracy
from ..tools.floats import EPSILON, Flags, Floats

MAX_INTERVALS = 1 << 24  # in each half
POWER_FORM_ORDER = 5  # up to this order all Newton nodes are zero, and none is stored
_FAINT = 1e-3  # of the resolution: a lighter atom may be an effect of rounding
# Two intervals that stand so near have a *seam* between them, which is rounding and no gap.
SEAM_WIDTH = 8 * EPSILON  # as a share of |x|
_SEAM_SHARE = 1e-6  # of an interval, at the median, which each half finds by itself
_SEAM_MASS = 64 * EPSILON  # that the density beside it would put there
NARROWEST = float(np.finfo(float).tiny)  # an interval's width in p must have a finite reciprocal


class Tail(NamedTuple):
    """The T_c tangent that goes on below a half's first node (p0, y0):

    y(p) = y0 - scale * ((p / p0)**-shape - 1) / shape,  but not below `limit`.
    """

    scale: float
    shape: float
    limit: float


def tangent(scale: float, shape: float, first: float, limit: float) -> Tail:
    """The tangent at the node `first`, bent where needed so that it does not stop short."""
    room = first - limit
    if not (room > 0 and 0 < scale < math.inf and math.isfinite(scale / room)):
        return Tail(0.0, 0.0, min(limit, first))
    landing = -scale / room  # the shape of the power law that ends just at the limit
    return Tail(scale, shape if shape > 0.99 * landing else landing, limit)


@dataclass(frozen=True, eq=False)
class Half:
    """One side, from its tail to the median, in y = x on the left and y = -x on the right.

    On interval i, with t = (p - self.p[i]) / (self.p[i + 1] - self.p[i]), the quantile is
    c0 + (t - t0) * (c1 + (t - t1) * (c2 + ...)), with t0 = 0. It rises from c0 to `ends[i]`.
    """

    p: Floats  # (n + 1,) tail probabilities, rising to 1/2
    coefficients: Floats  # (n, order + 1)
    nodes: Floats  # (n, order), or (n, 0) if all are zero
    ends: Floats  # (n,)
    errors: Floats  # (n,) the worst error found in each interval, as a share of the tolerance
    tail: Tail
    edge: float  # the end of the support
    floor: float  # the tail bound holds down to this probability

    def rise(self, t: Floats) -> Floats:
        """y - c0 on every interval, for t of shape (n, k) or (k,)."""
        total = np.zeros((len(self.ends), 1))
        for k in range(self.coefficients.shape[1] - 1, 0, -1):
            factor = t - self.nodes[:, k - 1, None] if self.nodes.size else t
            total = (total + self.coefficients[:, k, None]) * factor
        return total

    def powers(self, center: float) -> Floats:
        """c such that y = c0 + t (c1 + s (c2 + s (...))), with s = t - center."""
        c = self.coefficients.copy()
        for k in range(c.shape[1] - 2, 0, -1):
            shift = center - (self.nodes[:, k] if self.nodes.size else 0)
            for j in range(k, c.shape[1] - 1):
                c[:, j] += shift * c[:, j + 1]
        return c

    def slope(self, t: Floats) -> Floats:
        """dy/dt, likewise."""
        total = change = np.zeros((len(self.ends), 1))
        for k in range(self.coefficients.shape[1] - 1, 0, -1):
            factor = t - self.nodes[:, k - 1, None] if self.nodes.size else t
            total = total + self.coefficients[:, k, None]
            change, total = change * factor + total, total * factor
        return change

    @property
    def flat(self) -> Flags:
        """Which intervals are atoms."""
        return (self.ends == self.coefficients[:, 0]) & ~self.coefficients[:, 1:2].any(axis=1)

    @property
    def seamless_ends(self) -> Floats:
        """`ends`, but where a seam follows an interval that is no atom, the next one's start."""
        following = np.r_[self.coefficients[1:, 0], self.ends[-1]]
        is_seam = (following <= self.ends + SEAM_WIDTH * np.abs(self.ends)) & ~self.flat
        return np.where(is_seam, following, self.ends)


class Atoms(NamedTuple):
    """The values of a discrete law that are listed, in rising order, and their probabilities."""

    values: Floats
    masses: Floats


class Lattice(NamedTuple):
    """The points origin + spacing * k, to which a discrete law's smooth part is rounded."""

    origin: float
    spacing: float

    def nearest(self, x: Any) -> Any:
        """The k of the nearest point."""
        return np.rint((x - self.origin) / self.spacing)

    def point(self, index: Any) -> Any:
        return self.origin + self.spacing * index

    def within(self, low: float, high: float) -> tuple[float, float]:
        """The k of the first and of the last point from low to high. They cross if none is."""
        first = self.nearest(low)
        last = self.nearest(high)
        return first + (self.point(first) < low), last - (self.point(last) > high)


# Every proof lists this, but for those of pinv 0.2. Files hold it, so its words must stay.
SLACK_ASSUMPTION = "An error counts only beyond what moving x by 4 floats explains."


class Proof(NamedTuple):
    """What `prove` has shown of a table.

    Attributes:
        u_error: A bound on the u-error, for every u.
        tail_error: A bound on the relative error in both tails, down to the table's floors. None if
            the table promises none.
        assumptions: In words, whatever is not proved.
    """

    u_error: float
    tail_error: float | None
    assumptions: tuple[str, ...]


def meet(left: Half, right: Half) -> None:
    """Where rounding has carried the halves past each other, shrink them back to one point."""
    if left.ends[-1] <= -right.ends[-1]:
        return
    median = left.ends[-1] / 2 - right.ends[-1] / 2
    for half, end in ((left, median), (right, -median)):
        over = slice(int(half.ends.searchsorted(end, "right")), None)
        starts, ends = half.coefficients[over, 0], half.ends[over]
        kept = np.maximum(end - starts, 0) / np.maximum(ends - starts, NARROWEST)
        half.coefficients[over, 1:] *= kept[:, None]
        half.coefficients[over, 0] = np.minimum(starts, end)
        half.ends[over] = end


@dataclass(frozen=True, eq=False)
class Table:
    """All that a distribution is."""

    left: Half
    right: Half
    accuracy: Accuracy
    log_area: float
    area: float  # kept beside its logarithm, which has fewer digits
    evaluations: int  # values of the user's function that setup took
    calls: int  # calls that it took them in
    u_error: float  # the worst errors found when the table was verified
    tail_error: float | None
    zeroed: float = 0.0  # the area that was below zero, as a share of `area`
    atoms: Atoms | None = None  # of a discrete law
    lattice: Lattice | None = None  # of one with too many values to list them all
    proof: Proof | None = None

    @property
    def is_list(self) -> bool:
        """Whether `atoms` tells it all. The halves then have the order 0."""
        return self.atoms is not None and self.lattice is None

    @property
    def unrounded(self) -> "Table":
        """A law on a lattice, as the continuous one that is rounded to give it."""
        halves = [replace(h, edge=min(h.edge, h.tail.limit)) for h in self.halves]
        return replace(self, left=halves[0], right=halves[1], atoms=None, lattice=None)

    @functools.cached_property
    def has_atoms(self) -> bool:
        """Whether it is discrete, or some single value has a mass that matters."""
        return self.atoms is not None or any(
            np.diff(half.p)[half.flat].max(initial=0) > _FAINT * self.accuracy.u_resolution
            for half in self.halves
            if not half.coefficients[:, 1].all()
        )

    @property
    def halves(self) -> tuple[Half, Half]:
        return self.left, self.right

    @property
    def support(self) -> tuple[float, float]:
        return self.left.edge + 0.0, 0.0 - self.right.edge

    @property
    def intervals(self) -> int:
        return len(self.left.ends) + len(self.right.ends)

    @functools.cached_property
    def gaps(self) -> tuple[Floats, Floats]:
        """Where each stretch with no mass starts and ends."""
        left, right = self.seamless.halves
        starts = np.concatenate([left.coefficients[:, 0], -right.ends[::-1]])
        ends = np.concatenate([left.ends, -right.coefficients[::-1, 0]])
        apart = starts[1:] > ends[:-1]
        return ends[:-1][apart], starts[1:][apart]

    def around(self, low: Any, high: Any) -> tuple[Any, Any]:
        """The open range that holds the same atoms as the closed one."""
        if not self.has_atoms:
            return low, high
        return np.nextafter(low, -np.inf), np.nextafter(high, np.inf)

    @property
    def has_median_gap(self) -> bool:
        """Whether the halves stand further apart than their own errors explain."""
        first = float(self.left.ends[-1])
        distance = -float(self.right.ends[-1]) - first
        for half in self.halves:
            length = float(half.ends[-1] - half.coefficients[-1, 0])
            share = max(_SEAM_SHARE, min(_SEAM_MASS / (0.5 - float(half.p[-2]) or 1), 1))
            if length and distance <= share * length + SEAM_WIDTH * abs(first):
                return False
        return distance > 0

    @property
    def seamless(self) -> "Table":
        """With the end of one interval at each seam moved up to the other."""
        left, right = (replace(half, ends=half.seamless_ends) for half in self.halves)
        if not self.has_median_gap:
            moved, other = (right, left) if self.left.flat[-1] else (left, right)
            moved.ends[-1] = -other.ends[-1]
        return replace(self, left=left, right=right)

    @functools.cached_property
    def point_masses(self) -> Atoms:
        """The listed values of a discrete law, or the atoms of any other."""
        if self.atoms is not None:
            return self.atoms
        x = np.r_[self.left.ends[self.left.flat], -self.right.ends[self.right.flat]]
        masses = np.concatenate([np.diff(half.p)[half.flat] for half in self.halves])
        values, which = np.unique(x + 0.0, return_inverse=True)
        return Atoms(values, np.bincount(which, masses).astype(float))

    def error_bound(self, half: Half, p: Floats) -> Floats:
        """The promised u-error at tail probability p. Below the floor it is the floor itself."""
        unpromised = np.minimum(self.accuracy.u_resolution, half.floor)
        return np.where(p < half.floor, unpromised, self.accuracy.tolerance(p, half.floor))
