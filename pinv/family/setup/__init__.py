"""Members -> tiles: fit a box, test it at other parameters, and divide it until it passes."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import AccuracyError
from ...options import COARSEST, Accuracy
from ...setup.interpolate import warn_of_short_tails
from ...setup.panels import Side
from ...sources.function import quietly
from ...tools.floats import Floats, ulp
from ...tools.progress import progress
from ..models import Model, is_closed
from ..tiles import MAX_BYTES, ORDER, Arrays, Tiles
from .box import NODES, Box, is_geometric
from .fit import Errors, Tester, fit_box
from .member import Member

RESOLUTION = (64, 16)  # a member is looked at in each of so many parts of each range
_OWN = 0.25  # a member's own resolutions and floor, as a share of the family's
_ACCEPTED, _AIM = 0.8, 0.5  # shares of the tolerance; `Family.at` adds a tenth
_MOST_PARTS = (8, 6)  # along each axis, for one and for two parameters
_ALIKE = 1.5  # a ratio of errors
_PEAKS = np.array([-1.0, 0.0, 1.0])  # of the error, across a box
_MAX_BOXES = (2000, 500)
# Work is counted in values of a plain formula. BUDGET is about ten seconds of them.
BUDGET = 1.5e8
_MEMBER_WORK, _CALL_WORK = 50_000, 10  # to integrate, fit and test a member; to call the function
_MEMBERS_IN_BOX = (11, 90)  # at the least, for one and for two parameters
_MAX_DEPTH, _MAX_PROBES, _REMEMBERED = 100, 14, 256


class OverBudget(AccuracyError):
    """A table would take more work than it may."""


class Members:
    """Integrates members, remembers the last few, and keeps count of what they all show."""

    def __init__(self, model: Model, accuracy: Accuracy, budget: float = math.inf) -> None:
        self.model = model
        self.accuracy = accuracy
        self.budget = budget
        self.count = 0
        self.planned = 0  # the count that is sure to be reached
        self._own = replace(accuracy.tightened(_OWN), tail_floor=accuracy.tail_floor * _OWN)
        self._known: dict[tuple[float, ...], Member] = {}
        self.evaluations = self.calls = 0
        self.edges: set[tuple[float, float]] = set()
        self.shortest = [Side(0, 0), Side(0, 0)]

    def __call__(self, point: Floats) -> Member:
        key = tuple(point.tolist())
        if key not in self._known:
            if len(self._known) == _REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[key] = self._member(point, key)
        return self._known[key]

    def _member(self, point: Floats, key: tuple[float, ...]) -> Member:
        if is_closed(*self.model.ends(point[:, None])).any():
            raise AccuracyError(
                f"at {self.model.name(key)}, the support closes to a point, which a table cannot "
                "hold. End the range short of that."
            )
        panels, function = self.model.integrate(key, self._own)
        self.count += 1
        self.evaluations += function.evaluations
        self.calls += function.calls
        self.check_budget()
        self.edges.add((panels.sides[0].edge, panels.sides[1].edge))
        for k, side in enumerate(panels.sides):
            if side.floor > self.shortest[k].floor:
                self.shortest[k] = side._replace(cause=f"at {self.model.name(key)}, {side.cause}")
        return Member(panels, self.accuracy)

    def check_budget(self) -> None:
        """Give up as soon as the members that are planned cannot fit."""
        values = self.model.value_work * self.evaluations + _CALL_WORK * self.calls
        each = _MEMBER_WORK + values / max(self.count, 1)
        if each * max(self.count, self.planned) > self.budget:
            raise OverBudget(
                f"a table would take more than about ten seconds' work, for it needs over "
                f"{max(self.count, self.planned):,} members."
            )


Outcomes = list[
    tuple[list[int], float]
]  # of attempts: the parts needed, and the share of tolerance


class _Task(NamedTuple):
    """A box that is yet to be tried."""

    box: Box
    share: float  # of all the work
    depth: int
    outcomes: Outcomes  # of its siblings so far, in a list that they share


def _foreseen(outcomes: Outcomes) -> list[int]:
    """Where the first two siblings failed just alike, the others are divided untried."""
    if len(outcomes) != 2 or outcomes[0][0] != outcomes[1][0] or max(outcomes[0][0]) == 1:
        return []
    return outcomes[0][0] if 1 / _ALIKE < outcomes[0][1] / outcomes[1][1] < _ALIKE else []


class _Tiler:
    """Works through the boxes, the largest first."""

    def __init__(self, members: Members, ranges: Floats, loose: bool) -> None:
        self.members, self.ranges, self.loose, self.axes = members, ranges, loose, len(ranges)
        self.most_boxes = _MAX_BOXES[self.axes - 1]

    def attempt(self, box: Box, like: Arrays | None = None) -> tuple[Arrays, Errors, list[int]]:
        """The fit, its errors, and into how many parts each axis must be divided if it fails."""
        arrays = fit_box(box, self.members, self.members.accuracy, like)
        test = Tester(arrays, self.members, self.members.accuracy, self.loose)
        found: list[Errors] = []
        counts = []
        for axis in range(self.axes):  # with the other parameter on nodes, the error is this one's
            found += map(
                test,
                box.points([_PEAKS if k == axis else NODES[[0, -1]] for k in range(self.axes)]),
            )
            share = max(errors.share for errors in found[-3 * self.axes :])
            parts = (
                math.ceil((min(share, 1e99) / _AIM) ** (1 / (ORDER + 1)))
                if share > _ACCEPTED
                else 1
            )
            counts.append(min(parts, _MOST_PARTS[self.axes - 1]))
        for point in self._fine_grid(box) if max(counts) == 1 else ():
            found.append(test(point))
            if found[-1].share > _ACCEPTED:
                counts = [2] * self.axes
                break
        return arrays, Errors(*np.max(found, axis=0).tolist()), counts

    def _fine_grid(self, box: Box) -> Floats:
        """Points with no gap wider than the resolution, in the range or in its logarithm."""
        axes, most = [], RESOLUTION[self.axes - 1]
        for (low, high), (first, last) in zip(box.ends, self.ranges, strict=True):
            share = (high / 2 - low / 2) / (last / 2 - first / 2)
            if is_geometric(first, last):
                share = max(share, math.log(high / low) / math.log(last / first))
            count = math.ceil(most * share)
            # The nodes and the peaks leave a fifth of the box open, at most.
            axes.append(np.linspace(-1, 1, count + 1) if count > 5 else _PEAKS[:: self.axes])
        return box.points(axes)

    def run(self) -> tuple[list[Arrays], Errors]:
        """The boxes that passed, and their worst errors."""
        done: list[Arrays] = []
        pending, errors = deque([_Task(Box(self.ranges), 1.0, 0, [])]), []
        least = _MEMBERS_IN_BOX[self.axes - 1]
        with progress("building the family") as advance:
            while pending:
                self.members.planned = self.members.count + len(pending) * least
                self.members.check_budget()
                box, share, depth, outcomes = pending.popleft()
                if not (counts := _foreseen(outcomes)):
                    arrays, found, counts = self.attempt(box, done[-1] if done else None)
                    outcomes.append((counts, found.share))
                if max(counts) == 1:
                    done.append(arrays)
                    errors.append(found)
                else:
                    parts = self._parts(box, counts, depth)
                    siblings: Outcomes = []
                    pending += [_Task(p, share / len(parts), depth + 1, siblings) for p in parts]
                advance(share * (max(counts) == 1))
                count, typical = (
                    len(done) + len(pending),
                    np.mean([a.cells.nbytes for a in done[-8:] or [arrays]]),
                )
                if count * typical > MAX_BYTES or count > self.most_boxes:
                    raise self._too_large(pending[len(pending) // 2].box if pending else box)
        return done, Errors(*np.max(errors, axis=0).tolist())

    def _parts(self, box: Box, counts: list[int], depth: int) -> list[Box]:
        floats = np.diff(box.ends)[:, 0] / ulp(np.abs(box.ends).max(axis=1))
        counts = [int(min(count, max(n // 2, 1))) for count, n in zip(counts, floats, strict=True)]
        if max(counts) == 1 or depth == _MAX_DEPTH:
            raise self._abrupt(box)
        return box.divided(counts)

    def _abrupt(self, box: Box) -> AccuracyError:
        where = self.members.model.name(box.ends.mean(axis=1).tolist())
        return AccuracyError(
            f"the law does not change smoothly near {where}. "
            "Make one family for each side of a jump in the parameter, and name each kink or pole "
            "that moves in breakpoints. If the function is noisy, loosen u_resolution."
        )

    def _too_large(self, box: Box) -> AccuracyError:
        """Divide one box until it passes, to tell what would fit."""
        for depth in range(_MAX_PROBES // self.axes):
            arrays, _, counts = self.attempt(box)
            if max(counts) == 1:
                break
            box = (parts := self._parts(box, counts, depth))[len(parts) // 2]
        else:
            return self._abrupt(box)
        room = (min(MAX_BYTES / arrays.cells.nbytes, self.most_boxes) / 8) ** (1 / self.axes)
        spans = [
            f"({low:.9g}, {min(low + room * (high - low), last):.9g})"
            for (low, high), (_, last) in zip(box.ends, self.ranges, strict=True)
        ]
        advice = ", or else loosen u_resolution" * (self.members.accuracy.u_resolution < COARSEST)
        return AccuracyError(
            f"the family would take more than {MAX_BYTES >> 20} MB or {self.most_boxes:,} boxes. "
            f"Give its parameters narrower ranges, such as {' and '.join(spans)}{advice}."
        )


def build_tiles(members: Members, ranges: Floats, loose: bool = False) -> Tiles:
    """The tiles of a family. Warns if some member's tail ends before the floor."""
    with quietly():
        done, errors = _Tiler(members, ranges, loose).run()
    accuracy, (lows, highs), (lower, upper) = (
        members.accuracy,
        np.array([*members.edges]).T,
        members.shortest,
    )
    warn_of_short_tails((lower, upper), accuracy)
    return Tiles(
        Arrays.joined(done),
        accuracy,
        support=(float(lows.min()), float(highs.max())),
        ends_move=len(members.edges) > 1,
        floors=(max(lower.floor, accuracy.tail_floor), max(upper.floor, accuracy.tail_floor)),
        u_error=errors.absolute,
        tail_error=errors.relative if accuracy.tail_resolution else None,
        evaluations=members.evaluations,
        calls=members.calls,
    )
