"""Some members that are asked together, whether a batch or the ordinary setup integrated them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...options import Accuracy
from ...tools.floats import Floats, Indices
from ..direct.batch import Batch
from .member import Member

_SLIGHT = 0.05  # of the tolerance: a smaller miss is not worth a second look


class Batched(NamedTuple):
    """A member that a batch vouches for, down to the floor."""

    batch: Batch
    number: int
    edges: tuple[float, float]
    log_area: float
    floors: tuple[float, float] = (0.0, 0.0)


class Lot:
    """Arrays have a row for each member. Probabilities are signed, as in the kernels."""

    def __init__(self, members: Sequence[Member | Batched], accuracy: Accuracy) -> None:
        self.members = members
        self.accuracy = accuracy
        self.edges = np.array([member.edges for member in members])
        self.floors = np.array([member.floors for member in members])
        self.log_areas = np.array([member.log_area for member in members])
        self._singles: list[tuple[int, Member]] = []
        places = defaultdict(list)
        for row, member in enumerate(members):
            if isinstance(member, Member):
                self._singles.append((row, member))
            else:
                places[member.batch].append((row, member.number))
        self._batches: list[tuple[Batch, Indices, Indices]] = []
        for batch, pairs in places.items():
            rows, numbers = np.array(pairs).T
            self._batches.append((batch, rows, numbers))

    def take(self, rows: Sequence[int]) -> "Lot":
        return Lot([self.members[row] for row in rows], self.accuracy)

    def distances(self, signed: Floats, origins: Floats | None = None) -> Floats:
        """x - origin, which near the origin has more digits than x. With none, x."""
        signed = np.broadcast_to(signed, (len(self.members), signed.shape[-1]))
        origins = np.zeros(len(signed)) if origins is None else origins
        out = np.empty(signed.shape)
        for row, member in self._singles:
            out[row] = member.distances(signed[row], float(origins[row]))
        each = signed.shape[1]
        for batch, rows, numbers in self._batches:
            asked = numbers.repeat(each), signed[rows].ravel(), origins[rows].repeat(each)
            out[rows] = batch.quantiles(*asked).reshape(len(rows), each)
        return out

    def misses(self, signed: Floats, x: Floats, slack: Floats) -> Floats:
        """The u-error of these quantiles, beyond what moving them by `slack` explains."""
        out = np.empty(x.shape)
        for row, member in self._singles:
            out[row] = member.misses(signed[row], x[row], slack[row])
        for batch, rows, numbers in self._batches:
            asked = (each[rows].ravel() for each in (signed, np.nan_to_num(x), slack))
            found = self._batch_misses(batch, numbers.repeat(x.shape[1]), *asked)
            out[rows] = found.reshape(len(rows), -1)
        return np.where(np.isfinite(x), out, 1.0)

    def _batch_misses(
        self, batch: Batch, numbers: Indices, signed: Floats, x: Floats, slack: Floats
    ) -> Floats:
        excess = _excess(batch.probabilities(numbers, x), signed)
        misses = np.abs(excess)
        at = np.flatnonzero(misses > _SLIGHT * self.accuracy.tolerance(np.abs(signed)))
        if at.size:
            way = np.sign(excess[at])
            moved = batch.probabilities(numbers[at], x[at] - way * slack[at])
            misses[at] = np.maximum(way * _excess(moved, signed[at]), 0)
        return misses

    def floors_at(self, signed: Floats) -> Floats:
        """How far the tail bound holds, on the side of each probability."""
        floors = np.maximum(self.floors, self.accuracy.tail_floor)
        return np.where(signed > 0, floors[:, :1], floors[:, 1:])

    def tolerance(self, signed: Floats) -> Floats:
        """That of the family. Below the floor it stays as it is there."""
        return self.accuracy.tolerance(np.maximum(np.abs(signed), self.floors_at(signed)))


def _excess(found: Floats, signed: Floats) -> Floats:
    """By how much more of the mass lies below x than should."""
    return np.where(np.signbit(found) == (signed < 0), found, found + np.sign(signed)) - signed
