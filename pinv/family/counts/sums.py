"""The running sums of a batch of members, from both ends, and the answers that they give."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebval

from ...tools.floats import Flags, Floats, Indices
from . import rule
from .cover import Cover, Crowded, runs
from .rule import DENSE, NODES

_MOST_PADDED = 1 << 22  # the members times the panels of the longest
_FAR = 1e-4  # of the floor: a moment to which the mass beyond this matters is left open
_NOTABLE = 1e-10


def cumulative(signed: Floats, upper: Flags | bool) -> Floats:
    """The probability up to a number; or above it, where `upper`."""
    return np.where(np.signbit(signed) == upper, np.abs(signed), 1 - np.abs(signed))


def _first_where(holds: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """The least whole number up to `high` at which something holds, or else `high`."""
    for _ in range(int(np.frexp((high - low).max(initial=0))[1])):
        middle = low + np.floor((high - low) / 2)
        there = holds(middle)
        low = np.where(there, low, np.minimum(middle + 1, high))
        high = np.where(there, middle, high)
    return high


class Sums:
    """Each question names its member, which must have panels."""

    def __init__(self, found: Cover) -> None:
        self.panels = panels = found.panels
        self.top = found.top
        self.values = np.exp(np.fmax(found.levels, -np.inf) - found.top[panels.member])
        counts = np.bincount(panels.member, minlength=len(found.top))
        if len(counts) * counts.max() > _MOST_PADDED:
            raise Crowded
        self.last = counts.cumsum() - 1
        self.first = self.last + 1 - counts

        upward, downward = np.zeros((2, len(panels.member)))
        for node in range(NODES):  # in the order of `_Inside`, to the last bit
            upward += self.values[node]
            downward += self.values[-1 - node]
        wide = np.flatnonzero(panels.bits > DENSE)
        upward[wide] = downward[wide] = rule.sums_of(panels.bits[wide], self.values[:, wide])
        self.mass = upward

        member, place = runs(counts)
        padded = np.zeros((len(counts), counts.max() + 2))
        padded[member, place + 1] = upward
        rising = padded.cumsum(axis=1)
        self.before = rising[member, place]
        self.total = rising[:, -1]
        padded[member, place + 1] = downward
        self.after = padded[:, ::-1].cumsum(axis=1)[member, -3 - place]

    @property
    def log_area(self) -> Floats:
        return self.top + np.log(self.total)

    @functools.cached_property
    def means(self) -> Floats:
        member, start, bits = self.panels
        origin = start[self.first[member]]
        parts = rule.sums_of(bits, self.values * (rule.nodes_of(start, bits) - origin))
        offsets = np.bincount(member, parts, len(self.top)) / self.total
        return start.take(self.first, mode="clip") + offsets

    def _panel_where(self, member: Indices, holds: Callable[[Indices], Flags]) -> Indices:
        first, last = (ends[member].astype(float) for ends in (self.first, self.last))
        return _first_where(lambda at: holds(at.astype(np.intp)), first, last).astype(np.intp)

    def _signed(self, member: Indices, below: Floats, above: Floats) -> Floats:
        smaller = np.minimum(np.minimum(below, above) / self.total[member], 0.5)
        return np.where(below <= above, smaller, -smaller)

    def signed(self, member: Indices, k: Floats) -> Floats:
        """The signed tail probability at whole numbers."""
        start = self.panels.start
        widths = rule.widths_of(self.panels.bits)
        panel = self._panel_where(member, lambda at: k - start[at] < widths[at])
        offset = np.clip(k - start[panel], -1, widths[panel] - 1)
        return self._signed(member, *_Inside(self, panel).tails(offset))

    def least(self, member: Indices, u: Floats, upper: Flags) -> Floats:
        """The least k with `cdf >= u`; or with `sf <= u`, where `upper`."""

        def is_reached(below: Floats, above: Floats) -> Flags:
            found = cumulative(self._signed(member, below, above), upper)
            return np.where(upper, found <= u, found >= u)

        through = self.before + self.mass
        panel = self._panel_where(member, lambda at: is_reached(through[at], self.after[at]))
        inside = _Inside(self, panel)
        offset = _first_where(
            lambda at: is_reached(*inside.tails(at)), np.zeros(len(u)), inside.widths - 1
        )
        return self.panels.start[panel] + offset

    def moment(self, center: Floats, power: int, unit: Floats, floor: float) -> Floats:
        """For each member, the mean of ((k - center) / unit)**power. NaN if its far tail counts."""
        member, start, bits = self.panels
        scaled = (rule.nodes_of(start, bits) - center[member]) / unit[member]
        terms = np.where(self.values > 0, self.values * scaled**power, 0.0)
        parts = rule.sums_of(bits, terms)
        count = len(center)
        size = np.bincount(member, np.abs(terms).max(axis=0) * rule.widths_of(bits), count)
        is_far = np.minimum(self.before, self.after) + self.mass < _FAR * floor * self.total[member]
        errors = rule.errors_of(bits, terms) * rule.widths_of(bits) / NODES**2
        doubt = np.bincount(member, np.abs(parts) * is_far + errors, count)
        found = np.bincount(member, parts, count) / self.total
        return np.where((doubt <= _NOTABLE * size) & (size < np.inf), found, np.nan)


class _Inside:
    """The sums within one panel for each question."""

    def __init__(self, sums: Sums, panel: Indices) -> None:
        bits = sums.panels.bits
        self.widths = rule.widths_of(bits[panel])
        self._before = sums.before[panel]
        self._after = sums.after[panel]
        self._mass = sums.mass[panel]
        is_used = np.zeros(len(bits), bool)
        is_used[panel] = True
        self._place = (is_used.cumsum() - 1)[panel]
        values = sums.values[:, is_used]
        self._upward, self._downward = np.zeros((2, NODES + 1, values.shape[1]))
        self._upward[1:] = values.cumsum(axis=0)
        self._downward[:-1] = values[::-1].cumsum(axis=0)[::-1]
        self._wide = np.flatnonzero(bits[panel] > DENSE)
        if self._wide.size:
            self._series = rule.series_of(bits[is_used], values)[:, self._place[self._wide]]

    def tails(self, offset: Floats) -> tuple[Floats, Floats]:
        """The mass up to the number so far into the panel, and that above it."""
        row = np.minimum(offset + 1, NODES).astype(np.intp)
        below = self._upward[row, self._place]
        above = self._downward[row, self._place]
        if (wide := self._wide).size:
            share = (offset[wide] + 1) / self.widths[wide]
            mass = self._mass[wide]
            part = chebval(2 * share - 1, self._series, tensor=False).clip(0, mass)
            below[wide] = np.where((share > 0) & (share < 1), part, share * mass)
            above[wide] = mass - below[wide]
        return self._before + below, self._after + above
