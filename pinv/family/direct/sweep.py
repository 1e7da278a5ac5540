"""Integrate any number of members, lot by lot, on a scan that is fine enough for all of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...options import Accuracy
from ...tools.floats import Flags, Indices
from .batch import Batch
from .calls import MOST_VALUES, Caller
from .locate import SEARCHES, Peaks, locate
from .members import Members
from .pilots import agrees
from .pool import MOST_PANELS, TooManyPanels
from .refine import integrate
from .single import Single

# The fineness is the number of parts into which each first panel is cut.
FINEST = 64  # about as fine as the ordinary scan
_FINEST_TRIED = 256  # for a feature that a pilot is known to have
_CLIMBERS = MOST_VALUES // 4  # members that are located at a time
_FIRST_PANELS = 32  # that a member makes, for each unit of fineness, until that is measured
_FILL = 0.75  # of the panels that a batch may make


def peaks_of(call: Caller, members: Members, searches: Indices) -> Peaks:
    """`locate`, for any number of members."""
    lots = [slice(k, k + _CLIMBERS) for k in range(0, members.size, _CLIMBERS)]
    found = [locate(call, members.take(lot), searches[lot]) for lot in lots]
    return Peaks._make(np.concatenate(parts) for parts in zip(*found, strict=True))


class Sweep:
    """Once `batches` has ended, `vouched` tells which members need no ordinary setup."""

    def __init__(self, call: Caller, members: Members, accuracy: Accuracy, fineness: int) -> None:
        self.members = members
        self.fineness = fineness
        self.finest = FINEST
        self.vouched = np.zeros(members.size, bool)
        self._call = call
        self._accuracy = accuracy
        self.peaks = peaks_of(call, members, np.full(members.size, len(SEARCHES)))

    @property
    def has_mass(self) -> Flags:
        return self.peaks.level > -np.inf

    def _integrate(self, lot: Indices, members: Members) -> Batch:
        peaks = Peaks._make(column[lot] for column in self.peaks)
        return integrate(self._call, members, peaks, self._accuracy, self.fineness)

    def _follow(self, batch: Batch) -> None:
        self.fineness = max(self.fineness, min(batch.fineness, self.finest))

    def _first_panels(self) -> float:
        """About how many a member makes, for each unit of fineness."""
        anchors = len(self.members.anchors) + len(self.members.shared)
        return _FIRST_PANELS + anchors / self.fineness

    def audit(self, at: Indices, pilots: Sequence[Single]) -> bool:
        """Scan finer until the members `at` come out as their pilots. False if they never do."""
        least = self.members.least.min(axis=1)
        pending = [(k, pilot) for k, pilot in zip(at, pilots, strict=True) if self.has_mass[k]]
        while pending:
            some = pending[: max(int(MOST_PANELS / (4 * self._first_panels() * self.fineness)), 1)]
            lot = np.array([k for k, _ in some])
            members = self.members.take(lot)._replace(least=least[:, None].repeat(len(lot), 1))
            try:
                batch = self._integrate(lot, members)
            except TooManyPanels:
                return False
            if all(
                agrees(batch, k, pilot, least, self._accuracy)
                for k, (_, pilot) in enumerate(some)
                if batch.vouched[k]
            ):
                pending = pending[len(some) :]
                self._follow(batch)
            elif self.fineness == _FINEST_TRIED:
                return False
            else:
                self.fineness = min(4 * self.fineness, _FINEST_TRIED)
                self.finest = _FINEST_TRIED
        return True

    def batches(self) -> Iterator[tuple[Indices, Batch]]:
        """Some members, and their batch. If the scan is made finer, earlier ones come again."""
        scanned = np.where(self.has_mass, 0, np.inf)
        panels = self._first_panels()
        while (left := np.flatnonzero(scanned < self.fineness)).size:
            lot = left[: max(int(_FILL * MOST_PANELS / (panels * self.fineness)), 1)]
            try:
                batch = self._integrate(lot, self.members.take(lot))
            except TooManyPanels:
                panels = 2 * MOST_PANELS / (len(lot) * self.fineness)
                if len(lot) == 1:
                    scanned[lot] = np.inf
                    self.vouched[lot] = False
                continue
            panels = max(batch.made / (len(lot) * self.fineness), panels / 2)
            scanned[lot] = self.fineness
            self.vouched[lot] = batch.vouched
            self._follow(batch)
            if scanned[lot[0]] == self.fineness:
                yield lot, batch
