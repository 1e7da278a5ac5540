"""A density's values on a sorted grid, and the rough mass that they stand for."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_uniform.simd.jit import inlined, setup_kernel
from robust_uniform.simd.lanes import clamp, from_bits

from ...floats import Flags, Floats

_NONE = np.empty(0)
_PLATEAU_STRIDE = 8  # one point in this many is kept inside a plateau
# A float's bits, read as an integer, are a logarithm to within 6%: enough for a rough mass, and
# several times as quick.
_BITS_PER_LEVEL = 2.0**52 / math.log(2)
_BITS_OF_ONE = 1023 * 2.0**52


class Weights(NamedTuple):
    """Rough masses, in a unit that is about the heaviest point's."""

    top: int  # that point
    unit_level: float  # the unit is exp(unit_level) * 2**unit_exponent
    unit_exponent: int
    logs: Floats  # of the mass around each point, in no unit
    below: Floats  # (n + 1,) the mass of the first so many points
    above: Floats  # and of the last

    @property
    def log_unit(self) -> float:
        return self.unit_level + self.unit_exponent * math.log(2)

    def exceeds(self, mass: float) -> Flags:
        """Which points weigh more than this."""
        return self.logs - self.log_unit > math.log(mass)


@dataclass(frozen=True)
class Scan:
    """The density on a sorted grid. A level is log f: -inf at a zero, NaN or inf at a failure."""

    x: Floats
    levels: Floats
    anchors: Floats
    peaks: Floats  # maxima that were too sharp for the grid
    spikes: Floats  # maxima that are still sharp between adjacent floats: undeclared poles

    def past(self, at: int, direction: int, end: float) -> tuple[float, float]:
        """The next point in that direction, and its level. Past the last one: `end` and -inf."""
        following = at + direction
        if 0 <= following < len(self.x):
            return self.x.item(following), self.levels.item(following)
        return end, -math.inf

    @functools.cached_property
    def weights(self) -> Weights:
        """A point whose level is not finite weighs nothing."""
        logs = log_weights(self.x, self.levels)
        top = int(logs.argmax())
        level = self.levels.item(top)
        width = self.x.item(min(top + 1, len(logs) - 1)) / 2 - self.x.item(max(top - 1, 0)) / 2
        exponent = math.frexp(width)[1] - 1
        sums = np.empty((2, len(logs) + 1))
        _sum_from_both_ends(logs, level, exponent * math.log(2), sums)
        return Weights(top, level, exponent, logs, *sums)


def _rough_log(values: Floats) -> Floats:
    return (values.view(np.int64) - _BITS_OF_ONE) * (1 / _BITS_PER_LEVEL)


@inlined
def _rough_exp(log: float) -> float:
    return from_bits(int(clamp(log * _BITS_PER_LEVEL + _BITS_OF_ONE, 0.0, 2 * _BITS_OF_ONE)))


@setup_kernel
def _sum_from_both_ends(logs: Floats, level: float, shift: float, sums: Floats) -> None:
    below = above = sums[0, 0] = sums[1, 0] = 0.0
    for k in range(logs.size):
        below += _rough_exp(logs[k] - level - shift)
        above += _rough_exp(logs[logs.size - 1 - k] - level - shift)
        sums[0, k + 1], sums[1, k + 1] = below, above


def log_weights(x: Floats, levels: Floats) -> Floats:
    """The logarithm of the rough mass around each point; -inf where the level is not finite."""
    halves = np.concatenate([x[:1], x, x[-1:]]) * 0.5
    logs = _rough_log(halves[2:] - halves[:-2])
    logs += levels
    return logs if logs.max() < np.inf else np.where(logs < np.inf, logs, -np.inf)


def new_scan(x: Floats, levels: Floats, anchors: Floats) -> Scan:
    """A scan of these sorted points, with only a few of those on each plateau."""
    scan, kept = Scan(x, levels, anchors, _NONE, _NONE), np.ones(len(x), bool)
    changes = (levels[1:] != levels[:-1]) | spans_anchor(scan)
    kept[1:-1] = changes[:-1] | changes[1:]
    kept[::_PLATEAU_STRIDE] = True
    return Scan(x[kept], levels[kept], anchors, _NONE, _NONE)


def merged(scan: Scan, x: Floats, levels: Floats) -> Scan:
    """The scan with more points, in any order."""
    x, levels = np.concatenate([scan.x, x]), np.concatenate([scan.levels, levels])
    order = x.argsort(kind="stable")
    x = x[order]
    if (repeats := x[1:] == x[:-1]).any():
        first = np.concatenate([(True,), ~repeats])
        x, order = x[first], order[first]
    return Scan(x, levels[order], scan.anchors, scan.peaks, scan.spikes)


def spans_anchor(scan: Scan) -> Flags:
    """For each pair of neighbouring points, whether an anchor lies between them."""
    spans = np.zeros(len(scan.x) + 1, bool)
    spans[scan.x.searchsorted(scan.anchors)] = True
    return spans[1:-1]
