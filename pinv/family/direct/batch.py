"""Members that were integrated together: their quantiles, probabilities and areas."""

import functools
from dataclasses import dataclass

import numpy as np

from robust_uniform.simd.jit import kernel, setup_kernel
from robust_uniform.simd.lanes import fma, lesser

from ...kernels.roots import TURNS, next_trial
from ...setup.integrate.lobatto import DEGREE, cumulative_powers
from ...setup.interpolate.curve import CONVERGED
from ...tools.floats import EPSILON, Flags, Floats, Indices
from .mesh import CAP, LEFT_ANCHOR, Mesh, offset_at, place_of

_LOT = 4096  # questions at a time, which bounds the memory for their polynomials


@setup_kernel
def _running_sums(mass: Floats, starts: Indices, sums: Floats, totals: Floats) -> None:
    """The mass below each panel, and minus that above it, so that both rows rise."""
    for member in range(totals.size):
        below = above = 0.0
        for k in range(starts[member], starts[member + 1]):
            mirror = starts[member + 1] - 1 - (k - starts[member])
            sums[0, k], sums[1, mirror] = below, -above
            below, above = below + mass[k], above + mass[mirror]
        totals[member] = below


@setup_kernel
def _search(keys: Floats, starts: Indices, member: Indices, targets: Floats, out: Indices) -> None:
    """Among each member's panels, the last whose key is below the target; or else the first."""
    for i in range(out.size):
        low, high = starts[member[i]], starts[member[i] + 1] - 1
        while low < high:
            middle = (low + high + 1) >> 1
            if keys[middle] < targets[i]:
                low = middle
            else:
                high = middle - 1
        out[i] = low


@kernel
def _solve(powers: Floats, rows: Indices, targets: Floats, out: Floats) -> None:
    """The t at which t * sum(powers[k] * t**k) is the target, by Newton's method in a bracket.

    `out` holds the first guesses.
    """
    for i in range(out.size):
        t, below, above, row = out[i], 0.0, 1.0, rows[i]
        for turn in range(TURNS):
            value, slope = powers[row, DEGREE], 0.0
            for k in range(DEGREE):
                slope = fma(slope, t, value)
                value = fma(value, t, powers[row, DEGREE - 1 - k])
            excess, slope = fma(value, t, -targets[i]), fma(slope, t, value)
            if excess < 0:
                below = t
            else:
                above = t
            step = excess / slope
            if abs(step) <= CONVERGED * t and slope > 0:
                t = lesser(t - step, 1.0)
                break
            t = next_trial(turn, t - step, below, above)
            if above - below <= EPSILON * above:
                break
        out[i] = t


@dataclass(frozen=True, eq=False)
class Batch:
    """Probabilities are signed, as in the kernels. Only a member that is `vouched` is right."""

    mesh: Mesh
    starts: Indices  # (members + 1,) where each member's panels start
    mass: Floats  # of each panel
    values: Floats  # as in `Estimates`, in the columns `slots`
    slots: Indices
    log_unit: Floats  # of mass; this and the next three have one value for each member
    widths: Floats  # of the peak
    vouched: Flags
    error: Floats  # a bound on that of the area, as a share of it
    fineness: int  # that would be sure to find the features that were met
    made: int  # panels, with those that were split

    @functools.cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        sums, totals = np.empty((2, len(self.mass))), np.empty(len(self.log_unit))
        _running_sums(self.mass, self.starts, sums, totals)
        return sums, totals

    @property
    def log_area(self) -> Floats:
        return self.log_unit + np.log(self._sums[1])

    def between_jumps(self, most: int) -> Floats:
        """For each member a column with the middles of its shortest steps, padded with NaN."""
        is_jump = np.nextafter(self.mesh.left, np.inf) >= self.mesh.right
        member, x = self.mesh.member[is_jump], self.mesh.left[is_jump]
        step = np.flatnonzero(member[1:] == member[:-1])
        step = step[np.lexsort((x[step + 1] - x[step], member[step]))]
        rank = np.arange(len(step)) - member[step].searchsorted(member[step])
        step, rank = step[rank < most], rank[rank < most]
        middles = np.full((most, len(self.log_unit)), np.nan)
        middles[rank, member[step]] = x[step] / 2 + x[step + 1] / 2
        return middles

    def _find(self, keys: Floats, member: Indices, targets: Floats) -> Indices:
        found = np.empty(len(member), np.intp)
        _search(keys, self.starts, member, targets, found)
        return found

    def _powers(self, panel: Indices, upper: Flags) -> tuple[Floats, Indices]:
        """The polynomials of the mass from one end of some panels, and the row for each."""
        distinct, rows = np.unique(panel, return_inverse=True)
        powers = np.concatenate(cumulative_powers(self.values[:, self.slots[distinct]].T))
        return powers, rows + len(distinct) * upper

    def quantiles(self, member: Indices, signed: Floats, origin: Floats | None = None) -> Floats:
        """x, for a probability that is not 0. Or x - origin, which near there has more digits."""
        origin = np.zeros(len(member)) if origin is None else origin
        out = np.empty(len(member))
        for start in range(0, len(out), _LOT):
            lot = slice(start, start + _LOT)
            out[lot] = self._quantiles(member[lot], signed[lot], origin[lot])
        return out

    def _quantiles(self, member: Indices, signed: Floats, origin: Floats) -> Floats:
        (below, above), totals = self._sums
        upper, target = signed < 0, signed * totals[member]
        panel = self._find(below, member, target)
        if upper.any():  # the first panel with less than the target above it
            beyond = self._find(above, member, np.nextafter(target, 0))
            panel = np.where(upper, beyond + (above[beyond] <= target), panel)
        mesh, mass = self.mesh.take(panel), self.mass[panel]
        rest = np.minimum(np.where(upper, above[panel] - target, target - below[panel]), mass)
        t = rest / mass
        _solve(*self._powers(panel, upper), rest, t)

        # x is measured from the nearer end of its panel, so that it keeps its digits there.
        bend = np.where(upper, -mesh.bend, mesh.bend)
        from_tail = offset_at(t, bend)
        from_right = upper == (from_tail <= 0.5)
        share = np.where(from_tail <= 0.5, from_tail, offset_at(1 - t, -bend))
        if (is_cap := mesh.marks & CAP > 0).any():
            from_right = np.where(is_cap, mesh.marks & LEFT_ANCHOR == 0, from_right)
            inner = np.where(from_right == upper, rest / mass, 1 - rest / mass)
            share = np.where(is_cap, inner ** (1 / self.values[0, self.slots[panel]]), share)
        left, right = mesh.left - origin, mesh.right - origin
        offset = share * (mesh.right - mesh.left)
        return np.where(from_right, right - offset, left + offset).clip(left, right)

    def probabilities(self, member: Indices, x: Floats) -> Floats:
        """That of the nearer tail, for x that is not NaN."""
        out = np.empty(len(member))
        for start in range(0, len(out), _LOT):
            lot = slice(start, start + _LOT)
            out[lot] = self._probabilities(member[lot], x[lot])
        return out

    def _probabilities(self, member: Indices, x: Floats) -> Floats:
        (below, above), totals = self._sums
        panel = self._find(self.mesh.left, member, x)
        mesh, mass = self.mesh.take(panel), self.mass[panel]
        width = mesh.right - mesh.left
        shares = (np.array([x - mesh.left, mesh.right - x]) / width).clip(0, 1)
        is_left = shares[0] <= shares[1]
        nearer = place_of(shares.min(axis=0), np.where(is_left, mesh.bend, -mesh.bend))
        t = np.where(is_left, [nearer, 1 - nearer], [1 - nearer, nearer])
        t = np.where((mesh.bend == 0) | (shares == 0), shares, t)
        powers, rows = self._powers(panel, np.array([[False], [True]]))
        parts = t * np.polynomial.polynomial.polyval(t, powers.T[:, rows], tensor=False)
        if (is_cap := mesh.marks & CAP > 0).any():
            rising = mesh.marks & LEFT_ANCHOR > 0
            inner = np.where(rising, *shares) ** self.values[0, self.slots[panel]]
            of_cap = mass * np.where(rising, [inner, 1 - inner], [1 - inner, inner])
            parts = np.where(is_cap, of_cap, parts)
        lower, upper = parts.clip(0, mass) + np.array([below[panel], np.abs(above[panel])])
        return np.where(lower <= upper, lower, -upper) / totals[member]
