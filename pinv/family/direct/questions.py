"""What can be asked of members. A batch, a single member and an atom each know how to answer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...kernels.quantities import SIGNED
from ...law.integrals import moment_of_quantiles
from ...options import Accuracy
from ...tools.floats import Floats, Indices, beside
from .batch import Batch
from .calls import Caller
from .groups import Groups, groups_of
from .members import Members
from .single import Single
from .support import support_of


class Lot(NamedTuple):
    """Members that have been integrated."""

    members: Members
    batch: Batch
    call: Caller


class Question(ABC):
    """Many questions of one kind. `at` picks some; `member` gives each one's place in the lot."""

    def demanded(self, members: Members, groups: Groups) -> Members:
        """The members, with how far into their tails they must be right."""
        return members

    @abstractmethod
    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Any: ...

    @abstractmethod
    def of_single(self, single: Single, at: Indices) -> Any: ...

    @abstractmethod
    def of_atom(self, x: Floats, at: Indices) -> Any: ...

    def of_nothing(self, at: Indices) -> Any:
        """Of a slice of a joint law that holds no mass."""
        return np.nan


def _least(values: Floats, groups: Groups) -> Floats:
    """Among each member's questions."""
    return np.minimum.reduceat(values[groups.order], groups.starts[:-1])


@dataclass
class Quantiles(Question):
    """At signed probabilities that are neither 0 nor NaN."""

    signed: Floats

    def demanded(self, members: Members, groups: Groups) -> Members:
        sides = (np.where(p > 0, p, 0.5) for p in (self.signed, -self.signed))
        return members._replace(least=np.array([_least(p, groups) for p in sides]))

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        return lot.batch.quantiles(member, self.signed[at])

    def of_single(self, single: Single, at: Indices) -> Floats:
        out = np.empty(len(at))
        single.engine.quantiles(self.signed[at], (), out)
        return out

    def of_atom(self, x: Floats, at: Indices) -> Floats:
        return x


@dataclass
class Probabilities(Question):
    """Signed ones, at x that is not NaN."""

    x: Floats

    def demanded(self, members: Members, groups: Groups) -> Members:
        sides = (np.where(np.isinf(x), np.inf, x) for x in (self.x, -self.x))
        return members._replace(reach=np.array([_least(x, groups) for x in sides]) * [[1], [-1]])

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        return lot.batch.probabilities(member, self.x[at])

    def of_single(self, single: Single, at: Indices) -> Floats:
        return single.engine.values_at(self.x[at], (), SIGNED)

    def of_atom(self, x: Floats, at: Indices) -> Floats:
        return np.where(self.x[at] < x, 0.0, -0.0)


@dataclass
class Densities(Question):
    """The function over its area, at x that is not NaN."""

    x: Floats

    def _inside(self, at: Indices, low: Any, high: Any) -> tuple[Floats, Floats]:
        """x, off the ends; and the logarithm of whether it lies between them."""
        x = self.x[at]
        low, high = np.broadcast_to(low, x.shape), np.broadcast_to(high, x.shape)
        is_inside = (low <= x) & (x <= high) & np.isfinite(x)
        return x.clip(beside(low, 1), beside(high, -1)), np.where(is_inside, 0.0, -np.inf)

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        x, outside = self._inside(at, *lot.members.ends[:, member])
        values = lot.call(x[None], lot.members.points[:, member])[0]
        levels = values if lot.call.is_log else np.log(values)
        return np.fmax(np.exp(levels + outside - lot.batch.log_area[member]), 0)

    def of_single(self, single: Single, at: Indices) -> Floats:
        x, outside = self._inside(at, *single.support)
        values = single.function(x)
        levels = values if single.function.name == "logpdf" else np.log(values)
        return np.fmax(np.exp(levels + outside - single.panels.log_area), 0)

    def of_atom(self, x: Floats, at: Indices) -> Floats:
        return np.where(self.x[at] == x, np.inf, 0.0)

    def of_nothing(self, at: Indices) -> float:
        return 0.0


class LogAreas(Question):
    """The logarithm of the function's integral."""

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        return lot.batch.log_area[member]

    def of_single(self, single: Single, at: Indices) -> float:
        return single.panels.log_area

    def of_atom(self, x: Floats, at: Indices) -> float:
        return -np.inf

    def of_nothing(self, at: Indices) -> float:
        return -np.inf


class Ends(Question):
    """Those of the support, in two rows."""

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        which, place = np.unique(member, return_inverse=True)
        return support_of(lot.call, lot.members, lot.batch, which)[:, place]

    def of_single(self, single: Single, at: Indices) -> Floats:
        return np.array(single.support)[:, None]

    def of_atom(self, x: Floats, at: Indices) -> Floats:
        return x


@dataclass
class Moments(Question):
    """The mean of ((x - center) / unit)**power."""

    center: Floats
    power: int
    unit: Floats
    accuracy: Accuracy

    def demanded(self, members: Members, groups: Groups) -> Members:
        return members._replace(least=np.full_like(members.least, self.accuracy.tail_floor))

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        parameters = list(lot.members.points[:, member])
        known = _Known(lot, self.accuracy)
        return moment_of_quantiles(known, self.center[at], self.power, self.unit[at], parameters)

    def of_single(self, single: Single, at: Indices) -> Floats:
        distinct = groups_of(np.array([self.center[at], self.unit[at]]))
        found = [
            single.engine.moment(pair[:1], self.power, pair[1:], ())[0]
            for pair in distinct.points.T
        ]
        return np.array(found)[distinct.member]

    def of_atom(self, x: Floats, at: Indices) -> Floats:
        return ((x - self.center[at]) / self.unit[at]) ** self.power


class _Known:
    """A lot, as an engine that knows its members by their parameters."""

    def __init__(self, lot: Lot, accuracy: Accuracy) -> None:
        self.accuracy = accuracy
        self.floors = accuracy.tail_floor, accuracy.tail_floor
        self._lot = lot

    def _members(self, parameters: Sequence[Floats]) -> Indices:
        own = self._lot.members
        return groups_of(np.c_[own.points, np.array(parameters)]).member[own.size :]

    def quantiles(self, signed: Floats, parameters: Sequence[Floats], out: Floats) -> None:
        out[:] = self._lot.batch.quantiles(self._members(parameters), signed)

    def ends(self, parameters: Sequence[Floats]) -> tuple[Floats, Floats]:
        member = self._members(parameters)
        low, high = Ends().of_lot(self._lot, member, member)
        return low, high
