"""The members that a table is fitted to and tested against, and the budget for them."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...errors import AccuracyError
from ...options import TAIL_SHARE, Accuracy
from ...setup.panels import Side
from ...sources.function import TooManyValues, limited_to
from ...tools.floats import Floats
from ..direct.answers import FEW, Answers
from ..direct.single import Single
from ..models import Model, Point, is_closed
from .lot import Batched, Lot
from .member import Member

# Work is counted in values of a plain formula. BUDGET is about ten seconds of them.
BUDGET = 1.5e8
BOX_WORK, CELL_WORK = 60_000, 80  # to fit and test a box; to ask one member about one cell
_MEMBER_WORK, _BATCHED_WORK = 25_000, 2_500  # to integrate a member: alone, in a batch
_PANEL_WORK = 6  # that the ordinary setup spends on each value, which tells for a rough member
_SWEEP_WORK = 400_000  # to learn how to call the function, and to audit the batches
_CALL_WORK = 10  # to call the function
_MOST_FOR_ONE = 0.1  # of the budget, since a box needs more than ten members
_PILOTS = 10  # about so many members of each sweep go to the ordinary setup
_OWN = 0.25  # a member's own resolutions and floor, as a share of the family's
_ROUGHEST_TAIL = 1e-3  # a cell spans decades of p, so noise at its far end spoils the near one
_REMEMBERED = 256


class OverBudget(AccuracyError):
    """A table would take more work than it may."""


def deepest(accuracy: Accuracy) -> float:
    """The tail probability that cells must reach."""
    negligible = TAIL_SHARE * accuracy.u_resolution
    return min(accuracy.tail_floor, negligible) if accuracy.tail_resolution else negligible


class Members:
    """Integrates members, and remembers the last few. `points` has a row for each."""

    def __init__(self, model: Model, accuracy: Accuracy, budget: float = math.inf) -> None:
        self.model = model
        self.accuracy = accuracy
        self.budget = budget
        self.work = 0.0
        self.count = self.evaluations = self.calls = 0
        own = accuracy.tightened(_OWN)
        tail = min(own.tail_resolution or math.inf, _ROUGHEST_TAIL)
        self._own = replace(own, tail_resolution=tail, tail_floor=_OWN * deepest(accuracy))
        self._answers = Answers(model, self._own)
        self._batches_fail = False
        self._known: dict[Point, Member] = {}
        self._batched: dict[Point, Batched] = {}

    def single(self, point: Point) -> Member:
        """By the ordinary setup."""
        if point not in self._known:
            if len(self._known) == _REMEMBERED:
                del self._known[next(iter(self._known))]
            self._ends(np.array([point]))
            single = self._examined(point)
            self._answers.repeat_warnings(single)
            evaluations, calls = single.function.evaluations, single.function.calls
            self._count(1, _MEMBER_WORK + _PANEL_WORK * evaluations, evaluations, calls)
            self._known[point] = Member(single.panels)
        return self._known[point]

    def _examined(self, point: Point) -> Single:
        most = _MOST_FOR_ONE * self.budget / (self.model.value_work + _PANEL_WORK)
        try:
            with limited_to(most):
                return self._answers.single(point)
        except TooManyValues:
            raise OverBudget(
                "a table would take more than about ten seconds' work, for the member at "
                f"{self.model.name(point)} alone needs over {int(most):,} values of the function."
            ) from None

    def lot(self, points: Floats, batched: bool = False) -> Lot:
        """If `batched`, those that `sweep` has kept come from there."""
        ready = self._batched if batched else {}
        keys = map(tuple, points.tolist())
        return Lot([ready.get(key) or self.single(key) for key in keys], self.accuracy)

    def forget_sweeps(self) -> None:
        self._batched = {}

    def sweep(self, points: Floats, pilots: Floats | None = None) -> None:
        """Integrate these in batches, as far as those can vouch for them.

        The batches are held against `pilots`, which `single` has just seen; or else against some
        members of their own.
        """
        points = np.unique(points, axis=0)
        if self._batches_fail or len(points) <= FEW:
            return
        self.work += _SWEEP_WORK
        chosen = None
        if pilots is None:
            self._count(_PILOTS, _MEMBER_WORK, 0, 0)
        else:
            chosen = np.arange(len(pilots)) + len(points)
            points = np.concatenate([points, pilots])
        ends = self._ends(points)
        members = self._answers.members(np.ascontiguousarray(points.T))
        members = members._replace(least=np.full_like(members.least, self._own.tail_floor))
        if not (ends[0] < ends[1]).all() or (ready := self._answers.sweep(members, chosen)) is None:
            self._batches_fail = True
            return
        sweep, call = ready
        found = {}
        counted = 0
        for lot, batch in sweep.batches():
            columns = lot.tolist(), ends.T[lot].tolist(), batch.log_area.tolist()
            for number, (k, (low, high), log_area) in enumerate(zip(*columns, strict=True)):
                found[k] = Batched(batch, number, (low, high), log_area)
            self._count(len(lot), _BATCHED_WORK, call.evaluations - counted, 1)
            counted = call.evaluations
        keys = points.tolist()
        self._batched |= {tuple(keys[k]): found[k] for k in np.flatnonzero(sweep.vouched)}

    def is_plain(self, point: Point) -> bool:
        """Whether a batch tells all about this member: it knows of no splits or hidden ends."""
        member = self.single(point)
        is_whole = member.edges == tuple(self._ends(np.array([point]))[:, 0])
        is_deep = max(member.floors) <= self._own.tail_floor
        return is_whole and is_deep and not member.splits.logit.size

    def _ends(self, points: Floats) -> Floats:
        ends = self.model.ends(np.ascontiguousarray(points.T))
        if (closed := is_closed(*ends)).any():
            raise AccuracyError(
                f"at {self.model.name(points[closed.argmax()].tolist())}, the support closes to a "
                "point, which a table cannot hold. End the range short of that."
            )
        return ends

    def _count(self, members: int, work: int, evaluations: int, calls: int) -> None:
        self.count += members
        self.evaluations += evaluations
        self.calls += calls
        self.work += members * work + self.model.value_work * evaluations + _CALL_WORK * calls
        self.check_budget()

    def check_budget(self, planned: float = 0.0) -> None:
        """Give up as soon as the work that is `planned` cannot fit."""
        if self.work + planned > self.budget:
            count = int(self.count * (1 + planned / self.work))
            raise OverBudget(
                "a table would take more than about ten seconds' work, for it needs over "
                f"{count:,} members."
            )


class Extent:
    """What the members that a table rests on show of its ends."""

    def __init__(self, model: Model) -> None:
        self.edges: set[tuple[float, float]] = set()
        self.shortest = [Side(0, 0), Side(0, 0)]
        self._model = model

    def add(self, points: Floats, members: Iterable[Member | Batched]) -> None:
        for point, member in zip(points.tolist(), members, strict=True):
            self.edges.add(member.edges)
            for k, side in enumerate(member.sides if isinstance(member, Member) else ()):
                if side.floor > self.shortest[k].floor:
                    cause = f"at {self._model.name(point)}, {side.cause}"
                    self.shortest[k] = side._replace(cause=cause)
