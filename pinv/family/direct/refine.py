"""Stages 2 and 3, for a batch: split panels until each member is good enough, or give it up."""

import math
from typing import Any

import numpy as np

from robust_uniform.simd.jit import setup_kernel
from robust_uniform.simd.lanes import greater, lesser

from ...options import Accuracy
from ...setup.integrate.lobatto import DEGREE
from ...tools.floats import TINY, Flags, Floats, Indices, ulp
from .batch import Batch
from .calls import MOST_VALUES, Caller
from .estimate import Estimates, estimate
from .jumps import cut, find_jumps
from .locate import Peaks
from .members import Members
from .mesh import (
    ANCHORED,
    CAP,
    Mesh,
    divided,
    extended,
    first_mesh,
    graded,
    has_room_to_grade,
)

MOST_PANELS = 60_000  # that a batch ever makes, which bounds its memory
_MOST_ADDED = 2500  # panels, to those that a member starts with; noise ends here
_MOST_FAILING = 200  # panels of a member in one round, beyond as many as it started with
_ROUNDS = 80
_SHARE = 0.4  # of the tolerance: there is no interpolation to share it with
_FARTHEST = 1e100  # an open end goes no further, since formulas overflow at its square or cube
_DEEPEST_FAULT = 12  # a failed value that still matters at this depth lies beside real mass
_JUMP_DEPTH = 2  # from here on, a panel that fails is searched for a jump
_LONELY_DEPTH = 3  # from here on, a panel that fails alone is cut in four: it holds a break
_POLE = 0.999  # a cap with a lower power is a pole, which no polynomial can stand for
_STEEP = 1e-3  # a monotone panel whose ends are in this ratio is a flank, and hides nothing
_SEEN_DEPTH = 3  # a feature that forks by this depth is several times as wide as a gap in the scan
_UNDERFLOW = math.log(TINY)
_SLICE = 3 * (MOST_VALUES // (DEGREE + 1))  # panels that are estimated at a time

_FAILS_IN_TAIL, _FAILS, _FALLS_SHORT = 1, 2, 3  # the verdicts on a panel; 0 passes
_LEFT, _RIGHT, _MASS, _ERROR, _BEYOND, _SLACK = range(6)  # the rows that `_judge` reads


class TooManyPanels(Exception):
    """The batch must be integrated in parts."""


class _Pool:
    """Every panel that a batch has made. A panel's number is its slot."""

    def __init__(self, call: Caller, members: Members, peaks: Peaks) -> None:
        self.known = call, members.points, peaks
        self.size = 0
        self.table = table = np.empty((6, MOST_PANELS))
        member, marks, depth, self.parent = np.empty((4, MOST_PANELS), np.intp)
        self.mesh = Mesh(member, table[_LEFT], table[_RIGHT], np.empty(MOST_PANELS), marks, depth)
        flags = np.empty((2, MOST_PANELS), bool)
        self.found = Estimates(np.empty((DEGREE + 1, MOST_PANELS)), *table[_MASS:], *flags)

    def add(self, mesh: Mesh, parent: Any) -> Indices:
        """Estimate these panels, and return their slots."""
        first, self.size = self.size, self.size + len(mesh.left)
        if self.size > MOST_PANELS:
            raise TooManyPanels
        self.parent[first : self.size] = parent
        for column, new in zip(self.mesh, mesh, strict=True):
            column[first : self.size] = new
        for start in range(first, self.size, _SLICE):
            part = slice(start, min(start + _SLICE, self.size))
            found = estimate(*self.known, self.mesh.take(part))
            for column, new in zip(self.found, found, strict=True):
                column[..., part] = new
        return np.arange(first, self.size)


@setup_kernel
def _judge(
    table: Floats,
    live: Indices,
    starts: Indices,
    pending: Indices,
    asked: Floats,
    bounds: Floats,
    verdicts: Indices,
    totals: Floats,
) -> None:
    """Give a verdict on each panel of the pending members, and write their total mass and error.

    `asked` holds `least` and then `reach`. `bounds` holds the two resolutions and the floor.
    """
    for member in pending:
        start, stop = starts[member], starts[member + 1]
        total, errors = 0.0, 0.0
        for k in range(start, stop):
            total += table[_MASS, live[k]]
            errors += table[_ERROR, live[k]] + table[_BEYOND, live[k]]
        totals[0, member], totals[1, member] = total, errors
        share = _SHARE / math.sqrt(stop - start)
        in_body = share * total * lesser(bounds[0], bounds[1])
        for side in range(2):
            step, first = 1 - 2 * side, start + side * (stop - 1 - start)
            # Inward to the median, to find the least mass that must be right.
            k, outside, least = first, 0.0, total * asked[side, member]
            while True:
                if step * table[_RIGHT - side, live[k]] >= step * asked[2 + side, member]:
                    least = lesser(least, greater(outside, total * bounds[2]))
                outside += table[_MASS, live[k]]
                if not (2 * outside < total and start <= k + step < stop):
                    break
                k += step
            # Outward, for the least slack between each panel and the median.
            slack, last = math.inf, k
            while k != first - step:
                slack = lesser(slack, table[_SLACK, live[k]])
                table[_SLACK, live[k]] = slack
                k -= step
            k, outside = first, 0.0
            while k != last + step:
                slot = live[k]
                in_tail = share * bounds[1] * greater(outside, least)
                if not table[_ERROR, slot] <= in_body:
                    verdicts[k] = _FAILS
                elif table[_ERROR, slot] > in_tail + table[_SLACK, slot]:
                    verdicts[k] = _FAILS_IN_TAIL
                elif not table[_BEYOND, slot] <= lesser(in_body, in_tail):
                    verdicts[k] = _FALLS_SHORT
                outside += table[_MASS, slot]
                k += step


class _Refinement:
    """`live` holds the slots of the panels in use; a member's start at its place in `starts`."""

    def __init__(self, call: Caller, members: Members, peaks: Peaks, fineness: int) -> None:
        self.peaks = peaks
        self.fineness = fineness
        self.pool = _Pool(call, members, peaks)
        mesh = first_mesh(members, peaks, fineness)
        self.live = self.pool.add(mesh, -1)
        self.first_counts = np.bincount(mesh.member, minlength=members.size)
        self.starts = np.r_[0, self.first_counts.cumsum()]
        self.vouched = np.zeros(members.size, bool)
        self.forks = np.zeros(members.size, np.intp)
        self.totals = np.zeros((2, members.size))

    def run(self, members: Members, accuracy: Accuracy) -> None:
        asked = np.r_[members.least, members.reach]
        tail = accuracy.tail_resolution or math.inf
        bounds = np.array([accuracy.u_resolution, tail, accuracy.tail_floor])
        pending = np.flatnonzero(self.first_counts)
        for turn in range(_ROUNDS + 1):
            verdicts = np.zeros(len(self.live), np.intp)
            table, starts = self.pool.table, self.starts
            _judge(table, self.live, starts, pending, asked, bounds, verdicts, self.totals)
            at = np.flatnonzero(verdicts)
            at, hopeless = self._sorted_out(at, verdicts[at])
            failing = np.bincount(self.pool.mesh.member[self.live[at]], minlength=members.size)
            hopeless |= failing > self.first_counts + _MOST_FAILING
            hopeless |= np.diff(starts) > self.first_counts + _MOST_ADDED
            self.vouched[pending] = ((failing == 0) & ~hopeless)[pending]
            pending = np.flatnonzero((failing > 0) & ~hopeless)
            if not pending.size or turn == _ROUNDS:
                break
            at = at[~hopeless[self.pool.mesh.member[self.live[at]]]]
            self._split(at, verdicts[at] == _FALLS_SHORT)

    def _sorted_out(self, at: Indices, verdicts: Indices) -> tuple[Indices, Flags]:
        """The failing panels that may be split, and the members that splitting cannot help."""
        slots = self.live[at]
        mesh = self.pool.mesh.take(slots)
        size = np.maximum(-mesh.left, mesh.right)
        narrow = mesh.right - mesh.left <= 2 * ulp(size)
        is_pole = (mesh.marks & CAP > 0) & (self.pool.found.values[0, slots] < _POLE)
        stuck = is_pole | (narrow & (verdicts == _FAILS)) | ~(size < _FARTHEST)
        stuck |= self.pool.found.faulty[slots] & (mesh.depth >= _DEEPEST_FAULT)
        hopeless = np.zeros(len(self.vouched), bool)
        hopeless[mesh.member[stuck]] = True
        return at[~narrow], hopeless  # within two floats, an error in a tail is no error

    def _split(self, at: Indices, short: Flags) -> None:
        pool, slots = self.pool, self.live[at]
        mesh, parent = pool.mesh.take(slots), pool.parent[slots]
        twins = (parent[1:] == parent[:-1]) & (parent[1:] >= 0)
        self._note_forks(slots[1:][twins & (mesh.depth[1:] > _SEEN_DEPTH + 1)])
        lonely = ~(np.r_[twins, False] | np.r_[False, twins]) & (mesh.depth >= _LONELY_DEPTH)
        anchored = mesh.marks & ANCHORED
        to_grade = (anchored > 0) & (anchored < ANCHORED) & (mesh.depth > 0) & ~short
        to_grade &= (np.abs(mesh.bend) < 1) & has_room_to_grade(mesh)
        to_divide = ~to_grade & ~short

        parts = []
        may_jump = np.flatnonzero(to_divide & (mesh.depth >= _JUMP_DEPTH) & (anchored == 0))
        if may_jump.size:
            call, points, _ = pool.known
            values = pool.found.values[:, slots[may_jump]]
            holds, brackets = find_jumps(call, points, mesh.take(may_jump), values)
            to_divide[may_jump[holds]] = False
            children, counts = cut(mesh.take(may_jump[holds]), brackets)
            parts.append((may_jump[holds], counts, pool.add(children, -1)))
        if to_divide.any():
            children, counts = divided(mesh.take(to_divide), 2 + 2 * lonely[to_divide])
            parts.append((to_divide, counts, pool.add(children, slots[to_divide].repeat(counts))))
        if to_grade.any():
            children, counts = graded(mesh.take(to_grade), self.fineness)
            parts.append((to_grade, counts, pool.add(children, -1)))
        if short.any():
            children, counts = extended(mesh.take(short), self.peaks.center)
            parts.append((short, counts, pool.add(children, -1)))

        repeats = np.ones(len(self.live), np.intp)
        for chosen, counts, _ in parts:
            repeats[at[chosen]] = counts
        places = np.r_[0, repeats.cumsum()]
        self.live, self.starts = self.live.repeat(repeats), places[self.starts]
        for chosen, counts, new in parts:
            shifts = places[at[chosen]] - (counts.cumsum() - counts)
            self.live[np.arange(len(new)) + shifts.repeat(counts)] = new

    def _note_forks(self, slots: Indices) -> None:
        """Where two parts of a panel fail, it holds a feature of about its own width.

        A kink or a jump stays in one part, and no scan can step over it. Nor over a flank.
        """
        if not slots.size:
            return
        values = self.pool.found.values[:, self.pool.parent[slots]]
        steps = np.diff(values, axis=0)
        monotone = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
        flank = monotone & (values.min(axis=0) < _STEEP * values.max(axis=0))
        mesh = self.pool.mesh.take(slots[~flank])
        np.maximum.at(self.forks, mesh.member, mesh.depth - 1)


def integrate(
    call: Caller, members: Members, peaks: Peaks, accuracy: Accuracy, fineness: int
) -> Batch:
    """The panels of members that all have a peak. Each first panel is cut in `fineness` parts."""
    work = _Refinement(call, members, peaks, fineness)
    work.run(members, accuracy)
    total, error = work.totals
    log_unit = peaks.level + np.log(peaks.width)
    vouched = work.vouched & (total > 0) & (total < np.inf)
    if not call.is_log:  # what underflows must be far below the tolerance
        least = np.where(np.isfinite(members.reach), accuracy.tail_floor, 0.5)
        least = np.minimum(least, members.least).min(axis=0)
        vouched &= peaks.level + np.log(accuracy.tolerance(least, floor=0)) > _UNDERFLOW
    pool, live = work.pool, work.live
    return Batch(
        mesh=pool.mesh.take(live),
        starts=work.starts,
        mass=np.where(pool.found.hollow[live], 0, pool.found.mass[live]),
        values=pool.found.values,
        slots=live,
        log_unit=log_unit,
        widths=peaks.width,
        vouched=vouched,
        error=error / total,
        fineness=fineness << (work.forks - _SEEN_DEPTH).clip(0, 16),
        made=pool.size,
    )
