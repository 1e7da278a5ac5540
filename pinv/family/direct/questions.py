"""What can be asked of members. A batch, a single member and an atom each know how to answer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...errors import held_warnings, warn
from ...kernels.quantities import DENSITY, SIGNED
from ...law.integrals import integrals_of
from ...options import Accuracy
from ...tools.floats import Flags, Floats, Indices
from .batch import Batch
from .calls import Caller
from .groups import Groups, groups_of
from .limits import levels_within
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

    unsettled: Flags = np.zeros(0, bool)  # if `of_lot` flags one, the ordinary setup answers again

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
    """The function over its area, at x that is not NaN. Where that fails, the table's."""

    x: Floats

    def __post_init__(self) -> None:
        self.unsettled = np.zeros(len(self.x), bool)

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        def levels_at(x: Floats, which: Indices) -> Floats:
            values = lot.call(x, lot.members.points[:, member[which]])
            return values if lot.call.is_log else np.log(np.maximum(values, 0))

        levels = levels_within(levels_at, self.x[at], lot.members.ends[:, member])
        self.unsettled[at] = np.isnan(levels)
        return np.fmax(np.exp(levels - lot.batch.log_area[member]), 0)

    def of_single(self, single: Single, at: Indices) -> Floats:
        def levels_at(x: Floats, which: Indices) -> Floats:
            values = single.function(x.ravel()).reshape(x.shape)
            return values if single.function.name == "logpdf" else np.log(np.maximum(values, 0))

        x = self.x[at]
        levels = levels_within(levels_at, x, np.tile(np.c_[list(single.support)], len(x)))
        found = np.exp(levels - single.panels.log_area)
        if (failed := np.isnan(found)).any():
            found[failed] = single.engine.values_at(x[failed], (), DENSITY)
        return found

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

    def __post_init__(self) -> None:
        self.unsettled = np.zeros(len(self.center), bool)

    def demanded(self, members: Members, groups: Groups) -> Members:
        return members._replace(least=np.full_like(members.least, self.accuracy.tail_floor))

    def of_lot(self, lot: Lot, member: Indices, at: Indices) -> Floats:
        parameters = list(lot.members.points[:, member])
        known = _Known(lot, self.accuracy)
        center, unit = self.center[at], self.unit[at]
        found = integrals_of(known, center, self.power, unit, parameters)
        # Only the ordinary setup sees how a tail goes on below the floor, or that it is cut off.
        in_doubt = found.rests_on_tail | (found.roughness > 0) | ~np.isfinite(found.total)
        self.unsettled[at] = in_doubt & np.isfinite(center) & np.isfinite(unit)
        return found.total

    def of_single(self, single: Single, at: Indices) -> Floats:
        distinct = groups_of(np.array([self.center[at], self.unit[at]]))
        engine = single.engine
        with held_warnings() as held:
            found = [
                engine.moment(two[:1], self.power, two[1:], ())[0] for two in distinct.points.T
            ]
        for message in held:
            warn(f"at {single.name}, {message}")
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
