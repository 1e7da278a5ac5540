"""A density's values on a sorted grid, and the rough mass that they stand for."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_uniform.simd.jit import inlined, setup_kernel
from robust_uniform.simd.lanes import bits_of, clamp, fma, from_bits, greater, lesser, select

from ...tools.floats import Flags, Floats

_NONE = np.empty(0)
_PLATEAU_STRIDE = 8  # one point in this many is kept inside a plateau
# A float's bits, read as an integer, are a logarithm to within 6%: enough for a rough mass, and
# several times as quick.
_BITS_PER_LEVEL = 2.0**52 / math.log(2)
_BITS_OF_ONE = 1023 * 2.0**52
_LOGS, _BELOW, _ABOVE = range(3)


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
        return weigh(self.x, self.levels)


def weigh(x: Floats, levels: Floats) -> Weights:
    """The rough mass around each point. One whose level is not finite weighs nothing."""
    out = np.empty((3, len(x) + 1))
    top, exponent = _weigh(np.ascontiguousarray(x), np.ascontiguousarray(levels), out)
    return Weights(top, levels.item(top), exponent, out[_LOGS, :-1], out[_BELOW], out[_ABOVE])


@setup_kernel
def _weigh(x: Floats, levels: Floats, out: Floats) -> tuple[int, int]:
    """Fill the rows of `out`. Returns the heaviest point, and the binary exponent of its width."""
    last, top, heaviest, exponent = x.size - 1, 0, -math.inf, 0
    for k in range(x.size):
        width = bits_of(x[lesser(k + 1, last)] / 2 - x[greater(k - 1, 0)] / 2)
        log = fma(width - _BITS_OF_ONE, 1 / _BITS_PER_LEVEL, levels[k])
        out[_LOGS, k] = select(log < math.inf, log, -math.inf)
        if heaviest < log < math.inf:
            top, heaviest, exponent = k, log, (width >> 52) - 1023
    level, shift = levels[top], exponent * math.log(2)
    below = above = out[_BELOW, 0] = out[_ABOVE, 0] = 0.0
    for k in range(x.size):
        out[_ABOVE, x.size - k] = mass = _rough_exp(out[_LOGS, k] - level - shift)
        out[_BELOW, k + 1] = below = below + mass
    for k in range(x.size):
        out[_ABOVE, k + 1] = above = above + out[_ABOVE, k + 1]
    return top, exponent


@inlined
def _rough_exp(log: float) -> float:
    return from_bits(
        np.int64(clamp(fma(log, _BITS_PER_LEVEL, _BITS_OF_ONE), 0.0, 2 * _BITS_OF_ONE))
    )


def new_scan(x: Floats, levels: Floats, anchors: Floats) -> Scan:
    """A scan of these sorted points, with only a few of those on each plateau."""
    changes = np.empty(len(x) + 1, bool)  # before each point, and after the last
    np.not_equal(levels[1:], levels[:-1], out=changes[1:-1])
    changes[x.searchsorted(anchors)] = changes[0] = changes[-1] = True
    kept = changes[:-1] | changes[1:]
    kept[::_PLATEAU_STRIDE] = True
    at = kept.nonzero()[0]
    return Scan(x.take(at), levels.take(at), anchors, _NONE, _NONE)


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
