"""The law of y given x, with no table."""

from typing import Any

import numpy as np

from ...errors import NoMassFound, PinvError, warn
from ...options import Accuracy
from ...tools.floats import Floats, Indices
from ..direct import pilots
from ..direct.answers import Answers, generous_fineness
from ..direct.calls import Caller
from ..direct.members import Members
from ..direct.questions import Ends, Lot, Quantiles, Question
from ..direct.single import Single
from ..direct.sweep import Sweep
from ..models import Model, Point, is_closed
from .model import Guide, reworded


class SliceAnswers(Answers):
    """Its pilots and its scan are those that served for the marginal. No slice stops a call."""

    def __init__(
        self, model: Model, accuracy: Accuracy, guide: Guide, pilot_x: Floats, fineness: int
    ) -> None:
        super().__init__(model, accuracy)
        self.guide = guide
        self.pilot_x = pilot_x
        self.fineness = fineness  # 0 if no batch finds what the ordinary setup finds

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SliceAnswers, (self.model, self.accuracy, self.guide, self.pilot_x, self.fineness)

    def pilots(self) -> list[Single]:
        return [self.single((x,)) for x in self.pilot_x.tolist()]

    def guided(self, members: Members) -> Members:
        """The members, each with the guess that its nearest neighbour gives."""
        if not self.guide.has_mass.any():
            return members
        nearest = self.guide.nearest(members.points[0])
        return members._replace(
            center=self.guide.centers[nearest], width=self.guide.widths[nearest]
        )

    def prepared(self, members: Members) -> Members:
        """And with the anchors that the pilots and the neighbours have."""
        landmarks = self.guide.landmarks(members.points[0])
        members = members._replace(anchors=np.r_[members.anchors, landmarks])
        return self.guided(pilots.with_guesses(members, self.pilots()))

    def members(self, points: Floats) -> Members:
        members = super().members(points)
        members.ends[:, self.guide.is_empty(points[0]) & ~is_closed(*members.ends)] = np.nan
        return members

    def sweep(self, members: Members, chosen: Indices | None = None) -> tuple[Sweep, Caller] | None:
        return self._sweep(members) if self.fineness else None

    def _sweep(self, members: Members) -> tuple[Sweep, Caller]:
        call = self.caller(self.pilots())
        fineness = max(self.fineness, generous_fineness(call, members.size))
        return Sweep(call, self.prepared(members), self.accuracy, fineness), call

    def crossed(self, question: Question, point: Point, ends: Floats, at: Indices) -> Any:
        """A draw of x may fall on the very edge of a gap. It takes the slice beside that."""
        x = np.array(point)
        nearest = float(self.guide.x[self.guide.nearest(x)][0])
        is_drawn = isinstance(question, (Quantiles, Ends)) and not self.guide.is_empty(x)[0]
        if is_drawn and nearest != point[0]:
            return self.alone(question, (nearest,), at)
        return question.of_nothing(at)

    def alone(self, question: Question, point: Point, at: Indices) -> Any:
        """Where the ordinary setup fails, the best that a batch can do comes with a warning."""
        try:
            return super().alone(question, point, at)
        except (PinvError, ValueError) as error:
            failure = error
        members = super().members(np.array([point]))
        members = members._replace(least=np.full((2, 1), self.accuracy.tail_floor))
        sweep, call = self._sweep(members)
        batches = [batch for _, batch in sweep.batches()]
        if batches and np.isfinite(batches[-1].log_area[0]):
            if not batches[-1].vouched[0]:
                warn(f"the law of y is rough {reworded(str(failure))}")
            lot = Lot(sweep.members, batches[-1], call)
            return question.of_lot(lot, np.zeros(len(at), np.intp), at)
        if not isinstance(failure, NoMassFound):
            raise type(failure)(reworded(str(failure))) from None
        return self.crossed(question, point, members.ends, at)

    def repeat_warnings(self, single: Single) -> None:
        for message in single.warnings:
            warn(f"at {self.model.name(single.point)}, {reworded(message)}")
