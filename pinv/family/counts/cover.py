"""Cover each member's mass with panels, and divide those until a polynomial holds on each.

The first panels are *rungs*: dense ones beside the origin, then one for each octave. What is done
for a member depends on that member alone, so every call gives it the same sums, to the last bit.
"""

from typing import NamedTuple

import numpy as np

from ...options import Accuracy
from ...tools.floats import Flags, Floats, Indices
from . import rule
from .rule import DENSE, NARROWEST, NODES
from .scan import Batch, Scan

MOST_IN_MEMBER = 1 << 13  # panels that are tried; past that, the ordinary setup is no slower
_MOST_IN_BATCH = 1 << 18  # 32 MB of values
_DENSE_RUNGS = 1 << NARROWEST - DENSE
_LAST_RUNG = 900  # a tail that goes on beyond this is left to the ordinary setup
_FEW_EDGES = 4  # between mass and none; with more, a member has holes
_SHARE = 0.25  # of a resolution, for a polynomial's last terms, which far exceed its sum's error
_LIGHT = 0.01  # of the u-resolution, for each panel that holds little mass


class Crowded(Exception):
    """These members need too many panels to be summed at once."""


class Panels(NamedTuple):
    member: Indices
    start: Floats
    bits: Indices

    def take(self, which: Indices | Flags) -> "Panels":
        return Panels(self.member[which], self.start[which], self.bits[which])


class Cover(NamedTuple):
    """Panels in order, with a column of levels for each."""

    panels: Panels
    levels: Floats
    top: Floats  # each member's highest level
    is_settled: Flags  # whether its panels hold all of its mass


def _joined(parts: list[Panels]) -> Panels:
    return Panels(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def runs(counts: Indices) -> tuple[Indices, Indices]:
    """For runs of these lengths, laid end to end: each item's run, and its place in that."""
    run = np.arange(len(counts)).repeat(counts)
    return run, np.arange(len(run)) - (counts.cumsum() - counts)[run]


def _rung_of(offset: Floats) -> Indices:
    """That which holds the number so far above the origin. Those below it count down from -1."""
    distance = np.where(offset < 0, -offset - 1, offset)
    octave = np.frexp(distance)[1] - 1 - NARROWEST
    rung = np.where(octave < 0, distance // NODES, _DENSE_RUNGS + octave).astype(np.intp)
    return np.where(offset < 0, -1 - rung, rung)


def _rungs(origin: Floats, first: Indices, stop: Indices) -> Panels:
    """Each member's, from `first` up to `stop`."""
    member, place = runs(np.maximum(stop - first, 0))
    rung = first[member] + place
    size = np.where(rung < 0, -1 - rung, rung)
    bits = np.where(size < _DENSE_RUNGS, DENSE, size - _DENSE_RUNGS + NARROWEST)
    width = rule.widths_of(bits)
    near = np.where(size < _DENSE_RUNGS, size * NODES, width)
    return Panels(member, origin[member] + np.where(rung < 0, -near - width, near), bits)


def _divided(panels: Panels) -> Panels:
    bits = np.where(panels.bits > NARROWEST, panels.bits - 1, DENSE)
    parent, place = runs(1 << panels.bits - bits)
    start = panels.start[parent] + place * rule.widths_of(bits[parent])
    return Panels(panels.member[parent], start, bits[parent])


class _Covering:
    """The state of the work. Every number from `every[0]` to `every[1]` is tried."""

    def __init__(
        self, batch: Batch, found: Scan, accuracy: Accuracy, margin: float, every: Floats | None
    ) -> None:
        self.batch = batch
        self.accuracy = accuracy
        self.margin = margin
        self.every = every
        self.marks = found.marks
        self.top = found.top.copy()
        self.is_settled = (self.top > -np.inf) & (batch.low <= batch.high)
        self.first = np.where(self.is_settled, found.first, 0.0)
        self.last = np.where(self.is_settled, found.last, 0.0)
        if every is not None:
            self.first = np.minimum(self.first, every[0])
            self.last = np.maximum(self.last, every[1])
        self.edges = np.zeros(batch.size)
        self.tried = np.zeros(batch.size, np.intp)
        self.lowest = _rung_of(self.first.clip(batch.low, batch.high) - batch.origin)
        self.stop = self.lowest.copy()

    def further_rungs(self) -> list[Panels]:
        """Those that reach a little beyond the heavy numbers; among holes, as far again."""
        batch = self.batch
        length = self.last - self.first
        reach = NODES / 2 + length * np.where(self.edges > _FEW_EDGES, 1.0, 2.0**-20)
        lowest = _rung_of(np.maximum(self.first - reach, batch.low) - batch.origin)
        stop = _rung_of(np.minimum(self.last + reach, batch.high) - batch.origin) + 1
        self.is_settled &= (lowest > -_LAST_RUNG) & (stop < _LAST_RUNG)
        lowest = np.where(self.is_settled, np.minimum(lowest, self.lowest), self.lowest)
        stop = np.where(self.is_settled, np.maximum(stop, self.stop), self.stop)
        found = [_rungs(batch.origin, lowest, self.lowest), _rungs(batch.origin, self.stop, stop)]
        self.lowest = lowest
        self.stop = stop
        return found

    def affordable(self, panels: Panels) -> Panels:
        """Without those of the members that need too many."""
        self.tried += np.bincount(panels.member, minlength=self.batch.size)
        self.is_settled &= self.tried <= MOST_IN_MEMBER
        if self.tried.sum() > _MOST_IN_BATCH:
            raise Crowded
        return panels.take(self.is_settled[panels.member])

    def judged(self, panels: Panels) -> tuple[Floats, Flags, Flags]:
        """The panels' levels; which to keep; and which to divide."""
        member = panels.member
        k = rule.nodes_of(panels.start, panels.bits)
        levels = self.batch.levels(k, member)
        highest = np.fmax.reduce(levels, initial=-np.inf)
        np.maximum.at(self.top, member, highest)
        least = self.top[member] + self.margin - panels.bits * np.log(2)
        heavy = levels > least
        is_heavy = highest > least
        np.minimum.at(self.first, member, k.min(axis=0, where=heavy, initial=np.inf))
        np.maximum.at(self.last, member, k.max(axis=0, where=heavy, initial=-np.inf))
        if (empty := levels == -np.inf).any():
            edges = (heavy[1:] & empty[:-1]) | (heavy[:-1] & empty[1:])
            self.edges += np.bincount(member, edges.sum(axis=0), self.batch.size)

        divide = np.zeros(len(member), bool)
        wide = np.flatnonzero(panels.bits > DENSE)
        if wide.size:
            own = panels.take(wide)
            may_hide = (self.edges[own.member] > _FEW_EDGES) & (highest[wide] == -np.inf)
            is_rough = is_heavy[wide] & ~self._is_smooth(own, levels[:, wide])
            divide[wide] = may_hide | is_rough | self._is_marked(own)
        return levels, is_heavy & ~divide, divide

    def _is_marked(self, panels: Panels) -> Flags:
        marks = self.marks[:, panels.member]
        stop = panels.start + rule.widths_of(panels.bits)
        found: Flags = np.logical_or.reduce((panels.start <= marks) & (marks < stop))
        if self.every is not None:
            found |= (panels.start <= self.every[1]) & (self.every[0] < stop)
        return found

    def _is_smooth(self, panels: Panels, levels: Floats) -> Flags:
        values = np.exp(levels - self.top[panels.member])
        widths = rule.widths_of(panels.bits)
        errors = rule.errors_of(panels.bits, values)
        overall = self.accuracy.u_resolution
        allowed = np.maximum(_SHARE * overall * values.max(axis=0), _LIGHT * overall / widths)
        if (relative := self.accuracy.tail_resolution) is not None:
            allowed = np.minimum(allowed, _SHARE * relative * values.min(axis=0))
        return errors <= np.maximum(allowed, np.exp(self.margin) / widths)


def cover(
    batch: Batch, found: Scan, accuracy: Accuracy, margin: float, every: Floats | None
) -> Cover:
    """`margin` is the logarithm of the share that is negligible."""
    work = _Covering(batch, found, accuracy, margin, every)
    waiting = work.affordable(_joined(work.further_rungs()))
    kept = [waiting.take(np.arange(0))]
    columns = [np.empty((NODES, 0))]
    while waiting.member.size:  # `affordable` ends it
        levels, keep, divide = work.judged(waiting)
        kept.append(waiting.take(keep))
        columns.append(levels[:, keep])
        waiting = work.affordable(_joined([_divided(waiting.take(divide)), *work.further_rungs()]))
    panels = _joined(kept)
    order = np.lexsort((panels.start, panels.member))
    order = order[work.is_settled[panels.member[order]]]
    levels = np.concatenate(columns, axis=1).take(order, axis=1)
    return Cover(panels.take(order), levels, work.top, work.is_settled)
