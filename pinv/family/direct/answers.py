"""Give each member to whichever can answer for it: an atom, a batch, or the ordinary setup."""

import functools
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import DensityError, PerformanceWarning, held_warnings, warn
from ...options import Accuracy
from ...sources.function import quietly
from ...tools.floats import Floats, Indices
from ..models import Model, Point, is_closed
from . import pilots
from .calls import BY_MEMBER, Caller
from .groups import Groups, groups_of
from .members import Members, members_of
from .questions import Lot, Question
from .single import Single
from .sweep import Sweep

FEW = 24  # members that all go to the ordinary setup, as about so many would be pilots anyway
_REMEMBERED = 48  # single members, so that the next chunk or call finds them
_SHALLOW = 1e-8  # draws seldom go deeper, and the far tails are most of a pilot's work
_GENEROUS = 2048  # the members times the fineness, up to which a finer scan costs next to nothing
_MOST_GENEROUS = 16
_MANY_ALONE = 2000  # members of one chunk: some ten seconds of the ordinary setup


def generous_fineness(call: Caller, count: int) -> int:
    """That with which so many members start."""
    affordable = 1 if call.way == BY_MEMBER else min(_GENEROUS // count, _MOST_GENEROUS)
    return 1 << max(affordable.bit_length() - 1, 0)


class Audience:
    """Whoever waits for one call, which may come in many chunks and threads."""

    def __init__(self, advance: Callable[[float], object] | None = None) -> None:
        self._advance = advance
        self._told: set[type[Warning] | None] = set()
        self._lock = threading.Lock()

    def answered(self, count: float) -> None:
        if self._advance is not None:
            with self._lock:
                self._advance(count)

    def tell(self, message: str, *category: type[Warning]) -> None:
        """Warn, unless this call has had a warning of that category."""
        with self._lock:
            is_new = (key := next(iter(category), None)) not in self._told
            self._told.add(key)
        if is_new:
            warn(message, *category)


class Answers:
    """It holds a model and remembers a few members. No result depends on what it remembers."""

    def __init__(self, model: Model, accuracy: Accuracy) -> None:
        self.model = model
        self.accuracy = accuracy
        self._examined = functools.lru_cache(_REMEMBERED)(functools.partial(Single, model))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Answers, (self.model, self.accuracy)

    def single(self, point: Point, floor: float = 0.0) -> Single:
        """One member, with its tails down to `floor` if that is above the family's."""
        floor = max(floor, self.accuracy.tail_floor)
        return self._examined(point, replace(self.accuracy, tail_floor=floor))

    def fill(self, question: Question, points: Floats, out: Floats, audience: Audience) -> None:
        """`points` and `out` have a column for each question."""
        if not out.size:
            return
        groups = groups_of(points)
        with quietly(), held_warnings() as held:
            members = question.demanded(self.members(groups.points), groups)
            work = _Work(self, question, groups, members, out, audience)
            work.run()
        for message in held:
            audience.tell(f"{message} Other members may be affected too." if work.many else message)

    def members(self, points: Floats) -> Members:
        """With all that the user has said of them."""
        model = self.model
        members = members_of(points, model.ends(points), *model.breaks(points))
        centers = model.centers(points)
        return members._replace(center=centers[0]) if len(centers) else members

    def alone(self, question: Question, point: Point, at: Indices) -> Any:
        """The answers of one member, by the ordinary setup."""
        single = self.single(point)
        found = question.of_single(single, at)
        self.repeat_warnings(single)
        return found

    def repeat_warnings(self, single: Single) -> None:
        for message in single.warnings:
            warn(f"at {self.model.name(single.point)}, {message}")

    def crossed(self, question: Question, point: Point, ends: Floats, at: Indices) -> Any:
        """The answers of a member whose domain is no interval."""
        raise DensityError(
            f"at {self.model.name(point)}, domain must have low <= high, but is "
            f"({float(ends[0])!r}, {float(ends[1])!r})"
        )

    def sweep(self, members: Members, chosen: Indices | None = None) -> tuple[Sweep, Caller] | None:
        """Ready to run. None if a batch does not find what the ordinary setup finds."""
        chosen = pilots.choose(members.points) if chosen is None else chosen
        is_shallow = members.least.min() > _SHALLOW and np.isinf(members.reach).all()
        floor = _SHALLOW if is_shallow else 0.0
        examined = [self.single(tuple(p), floor) for p in members.points.T[chosen].tolist()]
        for single in examined:
            self.repeat_warnings(single)
        call = self.caller(examined)
        fineness = generous_fineness(call, members.size)
        sweep = Sweep(call, pilots.with_guesses(members, examined), self.accuracy, fineness)
        return (sweep, call) if sweep.audit(chosen, examined) else None

    def caller(self, examined: list[Single]) -> Caller:
        call = Caller(self.model, examined[0].point, self.accuracy)
        call.learn(pilots.probe_points(examined), np.array([each.point for each in examined]).T)
        return call


class _Work:
    """One chunk of questions."""

    def __init__(
        self,
        answers: Answers,
        question: Question,
        groups: Groups,
        members: Members,
        out: Floats,
        audience: Audience,
    ) -> None:
        self.many = members.size > 1
        self._answers = answers
        self._question = question
        self._groups = groups
        self._members = members
        self._out = out
        self._audience = audience
        self._counted = np.zeros(members.size, bool)

    def run(self) -> None:
        low, high = self._members.ends
        closed = is_closed(low, high)
        if closed.any():
            at, place = self._groups.questions(np.flatnonzero(closed))
            self._out[..., at] = self._question.of_atom(low[closed][place], at)
        for k in np.flatnonzero(~closed & ~(low < high)):
            point, at = self._one(k)
            ends = self._members.ends[:, k]
            self._out[..., at] = self._answers.crossed(self._question, point, ends, at)
        left = np.flatnonzero(~closed & (low < high))
        if len(left) > FEW:
            left = self._in_batches(left)
        if len(left) > _MANY_ALONE:
            self._audience.tell(_why_slow(self._answers, self._one(left[0])[0]), PerformanceWarning)
        for k in left:
            point, at = self._one(k)
            self._out[..., at] = self._answers.alone(self._question, point, at)
            self._audience.answered(0 if self._counted[k] else len(at))

    def _one(self, k: int | np.integer) -> tuple[Point, Indices]:
        """A member's parameters, and its questions."""
        groups = self._groups
        at = groups.order[groups.starts[k] : groups.starts[k + 1]]
        return tuple(groups.points[:, k].tolist()), at

    def _in_batches(self, which: Indices) -> Indices:
        """Answer for these members. Returns those that are left."""
        ready = self._answers.sweep(self._members.take(which))
        if ready is None:
            return which
        sweep, call = ready
        for lot, batch in sweep.batches():
            sound = np.flatnonzero(batch.vouched)
            if not sound.size:
                continue
            done = which[lot[sound]]
            at, place = self._groups.questions(done)
            found = Lot(sweep.members.take(lot), batch, call)
            self._out[..., at] = self._question.of_lot(found, sound[place], at)
            self._audience.answered(int(np.count_nonzero(~self._counted[done][place])))
            self._counted[done] = True
        unsettled = self._groups.member[np.flatnonzero(self._question.unsettled)]
        return which[~sweep.vouched | np.isin(which, unsettled)]


def _why_slow(answers: Answers, point: Point) -> str:
    return (
        f"thousands of members, such as that at {answers.model.name(point)}, need a setup of their "
        "own, which takes milliseconds for each. Name each pole and each narrow peak in "
        "breakpoints; if the function is noisy, loosen u_resolution. A moment that rests on a "
        "heavy tail always needs one."
    )
