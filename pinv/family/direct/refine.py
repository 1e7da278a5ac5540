"""Stages 2 and 3, for a batch: split panels until each member is good enough, or give it up."""

import functools
import math

import numpy as np

from ...options import Accuracy
from ...tools.floats import TINY, Flags, Indices, ulp
from .batch import Batch
from .calls import Caller
from .hiding import SEEN_DEPTH, doublings_needed
from .jumps import cut, find_jumps
from .locate import Peaks
from .members import Members
from .mesh import ANCHORED, CAP, divided, extended, first_mesh, graded, has_room_to_grade
from .pool import Pool
from .verdicts import FAILS, FALLS_SHORT, judge

_MOST_ADDED = 2500  # panels, to those that a member starts with; noise ends here
_MOST_FAILING = 200  # panels of a member in one round, beyond as many as it started with
_ROUNDS = 80
_FARTHEST = 1e100  # an open end goes no further, since formulas overflow at its square or cube
_DEEPEST_FAULT = 12  # a failed value that still matters at this depth lies beside real mass
_JUMP_DEPTH = 2  # from here on, a panel that fails is searched for a jump
_LONELY_DEPTH = 3  # from here on, a panel that fails alone is cut in four: it holds a break
_POLE = 0.999  # a cap with a lower power is a pole, which no polynomial can stand for
_UNDERFLOW = math.log(TINY)


class _Refinement:
    """`live` holds the slots of the panels in use; a member's start at its place in `starts`."""

    def __init__(self, call: Caller, members: Members, peaks: Peaks, fineness: int) -> None:
        self.members = members
        self.fineness = fineness
        self.pool = Pool(call, members.points, peaks)
        mesh = first_mesh(members, peaks, fineness)
        self.live = self.pool.add(mesh)
        self.first_counts = np.bincount(mesh.member, minlength=members.size)
        self.starts = np.r_[0, self.first_counts.cumsum()]
        self.vouched = np.zeros(members.size, bool)
        self.forks = np.empty(0, np.intp)  # as `hiding` takes them
        self.totals = np.zeros((2, members.size))

    def run(self, accuracy: Accuracy) -> None:
        members = self.members
        judged = functools.partial(
            judge,
            least=np.array(members.least),
            reach=np.array(members.reach),
            harmless=np.exp(members.harmless - self.pool.peaks.log_area),
            u_resolution=float(accuracy.u_resolution),
            tail_resolution=float(accuracy.tail_resolution or math.inf),
            floor=float(accuracy.tail_floor),
            totals=self.totals,
        )
        pending = np.flatnonzero(self.first_counts)
        for turn in range(_ROUNDS + 1):
            verdicts = np.zeros(len(self.live), np.intp)
            judged(self.pool.table, self.live, self.starts, pending, verdicts=verdicts)
            at = np.flatnonzero(verdicts)
            at, hopeless = self._sorted_out(at, verdicts[at])
            failing = np.bincount(self.pool.mesh.member[self.live[at]], minlength=members.size)
            hopeless |= failing > self.first_counts + _MOST_FAILING
            hopeless |= np.diff(self.starts) > self.first_counts + _MOST_ADDED
            self.vouched[pending] = ((failing == 0) & ~hopeless)[pending]
            pending = np.flatnonzero((failing > 0) & ~hopeless)
            if not pending.size or turn == _ROUNDS:
                break
            at = at[~hopeless[self.pool.mesh.member[self.live[at]]]]
            self._split(at, verdicts[at] == FALLS_SHORT)

    def _sorted_out(self, at: Indices, verdicts: Indices) -> tuple[Indices, Flags]:
        """The failing panels that may be split, and the members that splitting cannot help."""
        slots = self.live[at]
        mesh = self.pool.mesh.take(slots)
        size = np.maximum(-mesh.left, mesh.right)
        narrow = mesh.right - mesh.left <= 2 * ulp(size)
        is_pole = (mesh.marks & CAP > 0) & (self.pool.found.values[0, slots] < _POLE)
        stuck = is_pole | (narrow & (verdicts == FAILS)) | ~(size < _FARTHEST)
        stuck |= self.pool.found.faulty[slots] & (mesh.depth >= _DEEPEST_FAULT)
        hopeless = np.zeros(len(self.vouched), bool)
        hopeless[mesh.member[stuck]] = True
        return at[~narrow], hopeless  # within two floats, an error in a tail is no error

    def _split(self, at: Indices, short: Flags) -> None:
        pool, slots = self.pool, self.live[at]
        mesh, parent = pool.mesh.take(slots), pool.parent[slots]
        twins = (parent[1:] == parent[:-1]) & (parent[1:] >= 0)
        self.forks = np.r_[self.forks, slots[1:][twins & (mesh.depth[1:] > SEEN_DEPTH + 1)]]
        lonely = ~(np.r_[twins, False] | np.r_[False, twins]) & (mesh.depth >= _LONELY_DEPTH)
        anchored = mesh.marks & ANCHORED
        to_grade = (anchored > 0) & (anchored < ANCHORED) & (mesh.depth > 0) & ~short
        to_grade &= (np.abs(mesh.bend) < 1) & has_room_to_grade(mesh)
        to_divide = ~to_grade & ~short

        parts: list[tuple[Indices | Flags, Indices, Indices]] = []  # which, into how many, slots
        may_jump = np.flatnonzero(to_divide & (mesh.depth >= _JUMP_DEPTH) & (anchored == 0))
        if may_jump.size:
            values = pool.found.values[:, slots[may_jump]]
            holds, brackets = find_jumps(pool.call, pool.points, mesh.take(may_jump), values)
            to_divide[may_jump[holds]] = False
            children, counts = cut(mesh.take(may_jump[holds]), brackets)
            parts.append((may_jump[holds], counts, pool.add(children)))
        if to_divide.any():
            children, counts = divided(mesh.take(to_divide), 2 + 2 * lonely[to_divide])
            parts.append((to_divide, counts, pool.add(children, slots[to_divide].repeat(counts))))
        if to_grade.any():
            children, counts = graded(mesh.take(to_grade), self.fineness)
            parts.append((to_grade, counts, pool.add(children)))
        if short.any():
            children, counts = extended(mesh.take(short), pool.peaks.center)
            parts.append((short, counts, pool.add(children)))

        repeats = np.ones(len(self.live), np.intp)
        for chosen, counts, _ in parts:
            repeats[at[chosen]] = counts
        places = np.r_[0, repeats.cumsum()]
        self.live, self.starts = self.live.repeat(repeats), places[self.starts]
        for chosen, counts, new in parts:
            shifts = places[at[chosen]] - (counts.cumsum() - counts)
            self.live[np.arange(len(new)) + shifts.repeat(counts)] = new


def integrate(
    call: Caller, members: Members, peaks: Peaks, accuracy: Accuracy, fineness: int
) -> Batch:
    """The panels of members that all have a peak. Each first panel is cut in `fineness` parts."""
    work = _Refinement(call, members, peaks, fineness)
    work.run(accuracy)
    total, error = work.totals
    vouched = work.vouched & (total > 0) & (total < np.inf)
    if not call.is_log:  # what underflows must be far below the tolerance
        least = np.where(np.isfinite(members.reach), accuracy.tail_floor, 0.5)
        least = np.minimum(least, members.least).min(axis=0)
        vouched &= peaks.level + np.log(accuracy.tolerance(least, floor=0)) > _UNDERFLOW
    pool, live = work.pool, work.live
    forks = work.forks[vouched[pool.mesh.member[work.forks]]]  # in the others, noise may fork
    return Batch(
        mesh=pool.mesh.take(live),
        starts=work.starts,
        mass=np.where(pool.found.hollow[live], 0, pool.found.mass[live]),
        values=pool.found.values,
        slots=live,
        log_unit=peaks.log_area,
        widths=peaks.width,
        vouched=vouched,
        error=error / total,
        fineness=fineness << doublings_needed(pool, members.ends, forks),
        made=pool.size,
    )
