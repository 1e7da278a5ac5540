"""Fit a box, test it at other parameters, and divide it until it passes."""

import itertools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...errors import AccuracyError
from ...options import COARSEST
from ...tools.floats import Floats, ulp
from ...tools.progress import progress
from ..boxes import ORDER
from ..tiles import MAX_BYTES, Arrays
from .box import NODES, Box, OneMember
from .fit import fit_box
from .members import BOX_WORK, CELL_WORK, Extent, Members
from .receding import with_receding_ends
from .reference import Reference
from .trial import SHARE, Trial

# These pairs are for one and for two axes.
RESOLUTION = (64, 16)  # a member is looked at in each of so many parts of each range
_MAX_BOXES = (2000, 500)
_WAVE = (40, 16)  # boxes whose members are integrated together
_MEMBERS_IN_BOX = (11, 76)  # at the least
_ASKED_AGAIN = 16  # members' worth of questions, to choose a box's cells
_AUDITED = 3  # pilots of a wave, which set how fine its batches scan
_ACCEPTED, _AIM = 0.7, 0.45  # shares of the tolerance; the frame and `Family.at` add a tenth each
_SURE_PARTS, _MOST_PARTS = 6, 8  # along an axis; an error that asks for more is only a hint
_CELL_AIM, _FINER_AIM = (
    0.3,
    0.01,
)  # shares of the tolerance for the cells: at first, and if at fault
_NEAR_MISS = 100.0  # cells that were chosen for their aim do not miss by more
_PEAKS = np.array([-1.0, 0.0, 1.0])  # of the error, across a box
_OPEN_PARTS = 5  # the nodes and the peaks leave a fifth of a box open, at most
_MOST_STALLS = 4  # so many divisions shrink the error even at a kink; else it is noise or a jump
_MAX_DEPTH, _MAX_PROBES = 100, 14


class _Task(NamedTuple):
    """A box that is yet to be tried."""

    box: Box
    share: float  # of all the work
    depth: int
    error: float = math.inf  # of the last box around it that halved the error
    stalls: int = 0  # the boxes since that one


class _Outcome(NamedTuple):
    """Of an attempt at a box."""

    arrays: Arrays
    errors: Floats  # the worst
    parts: list[int]  # into which each axis must be divided; all are 1 if it passed

    @property
    def passed(self) -> bool:
        return bool(self.errors[SHARE] <= _ACCEPTED)


def _parts_for(share: float) -> int:
    if share <= _ACCEPTED:
        return 1
    parts = math.ceil((min(share, 1e99) / _AIM) ** (1 / (ORDER + 1)))
    return parts if parts <= _SURE_PARTS else min(math.ceil(parts / (_SURE_PARTS - 2)), _MOST_PARTS)


class Tiler:
    """Works through the boxes in waves, the largest first."""

    def __init__(self, members: Members, reference: Reference, loose: bool) -> None:
        self.extent = Extent(members.model)
        self._members = members
        self._reference = reference
        self._loose = loose
        self._ranges = reference.frame.axes
        self._axes = len(self._ranges)
        self._most_boxes = _MAX_BOXES[self._axes - 1]
        self._last: Arrays | None = None  # the cells of the next box start out like these

    def _peaks(self, box: Box, axis: int) -> Floats:
        """With the other parameter on nodes, the error is mostly this one's."""
        return box.points([_PEAKS if k == axis else NODES[[0, -1]] for k in range(self._axes)])

    def _fine_grid(self, box: Box) -> Floats:
        """Points with no gap wider than the resolution, in the range or in its logarithm."""
        places = []
        for share in box.shares_of(self._ranges):
            count = math.ceil(RESOLUTION[self._axes - 1] * share)
            if count > _OPEN_PARTS:
                places.append(np.linspace(-1, 1, count + 1))
            else:
                places.append(_PEAKS[:: self._axes])
        return box.points(places)

    def _pilot(self, box: Box) -> Floats:
        return box.points([np.zeros(1)] * self._axes)

    def _attempts(self, boxes: list[Box]) -> list[_Outcome]:
        """The ordinary setup examines each box's middle, and says whether batches will do."""
        members = self._members
        pilots = self._reference.points(np.concatenate([self._pilot(box) for box in boxes]))
        plain = [members.is_plain(tuple(point)) for point in pilots.tolist()]
        members.forget_sweeps()
        shapes = [each for box in itertools.compress(boxes, plain) for each in self._asked(box)]
        if shapes:
            audited = np.unique(np.linspace(0, sum(plain) - 1, _AUDITED).astype(int))
            members.sweep(self._with_twins(np.concatenate(shapes)), pilots[plain][audited])
        return [self._attempt(box, is_plain) for box, is_plain in zip(boxes, plain, strict=True)]

    def _with_twins(self, shapes: Floats) -> Floats:
        return self._reference.with_twins(self._reference.points(shapes))

    def _is_whole(self, box: Box) -> bool:
        return np.array_equal(box.ends, self._ranges)

    def _asked(self, box: Box) -> list[Floats]:
        """The first box seldom passes, so its fine grid waits until it does."""
        asked = [box.nodes, *(self._peaks(box, axis) for axis in range(self._axes))]
        return asked if self._is_whole(box) else [*asked, self._fine_grid(box)]

    def _attempt(self, box: Box, batched: bool, aim: float = _CELL_AIM) -> _Outcome:
        members, reference = self._members, self._reference
        points = reference.points(box.nodes)
        lot = members.lot(points, batched)
        areas = reference.areas(members, points, lot.log_areas, batched)
        self._last = arrays = fit_box(box, lot, areas, self._last, aim)
        asked = len(box.nodes) + len(self._fine_grid(box)) + _ASKED_AGAIN
        members.work += BOX_WORK + CELL_WORK * len(arrays.cells) * asked
        members.check_budget()
        trial = Trial(box, arrays, reference.weights, self._loose)
        seen = [(points, lot)]

        def errors(shapes: Floats, batched: bool) -> Floats:
            points = reference.points(shapes)
            seen.append((points, lot := members.lot(points, batched)))
            areas = reference.areas(members, points, lot.log_areas, batched)
            return trial.errors(shapes, lot, areas).max(axis=0)

        found = [errors(self._peaks(box, axis), batched) for axis in range(self._axes)]
        parts = [_parts_for(each[SHARE]) for each in found]
        if max(parts) == 1:
            grid = self._fine_grid(box)
            if batched and self._is_whole(box):
                members.sweep(self._with_twins(grid))
            if not np.array_equal(grid, self._peaks(box, 0)):
                found.append(errors(grid, batched))
            if found[-1][SHARE] > _ACCEPTED:
                parts = [2] * self._axes
        if max(parts) == 1 and batched:
            found.append(errors(self._pilot(box), False))
            if found[-1][SHARE] > _ACCEPTED:  # the batches have all missed something
                return self._attempt(box, False, aim)
        worst = np.max(found, axis=0)
        if aim == _CELL_AIM and _ACCEPTED < worst[SHARE] < _NEAR_MISS:
            at_nodes = trial.errors(box.nodes, lot, areas)[:, SHARE].max()
            if at_nodes > worst[SHARE] / 2:  # a smaller box would not mend that
                return self._attempt(box, batched, _FINER_AIM)
        if max(parts) == 1:
            for points, lot in seen:
                self.extent.add(points, lot.members)
            arrays = with_receding_ends(box, arrays, self._stated_ends)
        return _Outcome(arrays, worst, parts)

    def _stated_ends(self, shapes: Floats) -> Floats:
        return self._members.model.ends(np.ascontiguousarray(self._reference.points(shapes).T))

    def run(self) -> tuple[Arrays, Floats]:
        """The boxes that passed, and their worst errors."""
        frame, members = self._reference.frame, self._members
        whole = OneMember() if frame.is_free.all() else Box(self._ranges, frame.log_axes)
        pending = deque([_Task(whole, 1.0, 0)])
        done: list[_Outcome] = []
        with progress("building the family") as advance:
            while pending:
                wave = [pending.popleft() for _ in range(min(len(pending), _WAVE[self._axes - 1]))]
                work, looked_at = members.work, members.count
                outcomes = self._attempts([task.box for task in wave])
                for task, outcome in zip(wave, outcomes, strict=True):
                    if outcome.passed:
                        done.append(outcome)
                        advance(task.share)
                    else:
                        pending += self._following(task, outcome)
                each = (members.work - work) / max(members.count - looked_at, 1)
                if len(wave) > 1:  # the first box may have been too small for a batch
                    members.check_budget(len(pending) * _MEMBERS_IN_BOX[self._axes - 1] * each)
                count = len(done) + len(pending)
                typical = np.mean([each.arrays.cells.nbytes for each in done[-8:] or outcomes])
                if count * typical > MAX_BYTES or count > self._most_boxes:
                    raise self._too_large(pending[len(pending) // 2].box if pending else task.box)
        arrays = Arrays.joined([each.arrays for each in done])
        return arrays, np.max([each.errors for each in done], axis=0)

    def _following(self, task: _Task, outcome: _Outcome) -> list[_Task]:
        """The parts of a box that failed."""
        error, stalls = float(outcome.errors[SHARE]), 0
        if task.error / 2 < error < _NEAR_MISS:
            error, stalls = task.error, task.stalls + 1
        if stalls == _MOST_STALLS:
            raise self._abrupt(task.box)
        parts = self._divided(task.box, outcome.parts, task.depth)
        share = task.share / len(parts)
        return [_Task(part, share, task.depth + 1, error, stalls) for part in parts]

    def _divided(self, box: Box, counts: list[int], depth: int) -> list[Box]:
        floats = np.diff(box.ends)[:, 0] / ulp(np.abs(box.ends).max(axis=1))
        counts = [int(min(count, max(n // 2, 1))) for count, n in zip(counts, floats, strict=True)]
        if max(counts) == 1 or depth == _MAX_DEPTH or isinstance(box, OneMember):
            raise self._abrupt(box)
        return box.divided(counts)

    def _abrupt(self, box: Box) -> AccuracyError:
        where = self._members.model.name(self._reference.points(self._pilot(box))[0].tolist())
        if isinstance(box, OneMember):
            return AccuracyError(
                f"at {where}, the law is too rough for a family's table. If the function is noisy, "
                "loosen u_resolution."
            )
        return AccuracyError(
            f"the law does not change smoothly near {where}. "
            "Make one family for each side of a jump in the parameter, and name each kink or pole "
            "that moves in breakpoints. If the function is noisy, loosen u_resolution."
        )

    def _too_large(self, box: Box) -> AccuracyError:
        """Divide one box until it passes, to tell what would fit."""
        for depth in range(_MAX_PROBES // self._axes):
            (outcome,) = self._attempts([box])
            if outcome.passed:
                break
            parts = self._divided(box, outcome.parts, depth)
            box = parts[len(parts) // 2]
        else:
            return self._abrupt(box)
        boxes = min(MAX_BYTES / outcome.arrays.cells.nbytes, self._most_boxes)
        room = (boxes / 8) ** (1 / self._axes)  # other boxes may have to be smaller
        frame = self._reference.frame
        ranges, (low, high) = frame.ranges.copy(), box.ends.T
        ranges[~frame.is_free] = np.c_[
            low, np.minimum(low + room * (high - low), self._ranges[:, 1])
        ]
        spans = " and ".join(f"({low:.9g}, {high:.9g})" for low, high in ranges)
        advice = ", or else loosen u_resolution" * (self._members.accuracy.u_resolution < COARSEST)
        return AccuracyError(
            f"the family would take more than {MAX_BYTES >> 20} MB or {self._most_boxes:,} boxes. "
            f"Give its parameters narrower ranges, such as {spans}{advice}."
        )
