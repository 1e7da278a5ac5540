"""A density's values on a sorted grid, and the rough mass that they stand for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_uniform.jit import kernel
from robust_uniform.lanes import address, advance, bits_of, from_bits, greater, lesser

from ..options import Floats

SHARP = 0.25  # a maximum whose level is this far above a neighbour's is not yet resolved
_NONE = np.empty(0)
_PLATEAU_SKIP = 7  # points left out between two that are kept
# A float's bits, read as an integer, are a logarithm to within 6%: enough for a rough mass.
_BITS_PER_LEVEL = 2.0**52 / math.log(2)
_BITS_OF_ONE = 1023 * 2.0**52


@dataclass(frozen=True)
class Scan:
    """The density on a sorted grid. A level is log f: -inf at a zero, NaN or inf at a failure."""

    x: Floats
    levels: Floats
    anchors: Floats
    peaks: Floats  # maxima that were too sharp for the grid
    spikes: Floats  # maxima that are still sharp between adjacent floats: undeclared poles
    has_sharp: bool = True  # False if no maximum is sharp

    def past(self, at: int, direction: int, end: float) -> tuple[float, float]:
        """The next point in that direction, and its level. Past the last one: `end` and -inf."""
        following = at + direction
        if 0 <= following < len(self.x):
            return self.x.item(following), self.levels.item(following)
        return end, -math.inf


class Weights(NamedTuple):
    """Rough masses, in a unit that is about the heaviest point's."""

    top: int  # that point
    unit_level: float  # the unit is exp(unit_level) * 2**unit_exponent
    unit_exponent: int
    below: Floats  # (n + 1,) the mass of the first so many points
    above: Floats  # and of the last so many

    @property
    def log_unit(self) -> float:
        return self.unit_level + self.unit_exponent * math.log(2)


def weigh(scan: Scan) -> Weights:
    """A point whose level is not finite weighs nothing."""
    below, above = np.empty((2, len(scan.x) + 1))
    top, exponent = _weigh(scan.x, scan.levels, below, above)
    return Weights(top, float(scan.levels[top]), exponent, below, above)


@kernel
def _weigh(points: Floats, heights: Floats, lower: Floats, upper: Floats) -> tuple[int, int]:
    x, levels, below, above = address(points), address(heights), address(lower), address(upper)
    n, top, heaviest = points.size, 0, -math.inf
    for i in range(n):  # `below` holds the bits of each cell's width for now
        below[i + 1] = bits_of(x[lesser(i + 1, n - 1)] / 2 - x[greater(i - 1, 0)] / 2)
        weight = levels[i] + below[i + 1] * (1 / _BITS_PER_LEVEL)
        if heaviest < weight < math.inf:
            top, heaviest = i, weight
    exponent = np.int64(below[top + 1]) >> 52
    level, offset, total = levels[top], _BITS_OF_ONE - exponent * 2.0**52, 0.0
    for i in range(n):
        bits = (levels[i] - level) * _BITS_PER_LEVEL + (below[i + 1] + offset)
        above[n - i] = from_bits(np.int64(bits)) if 2.0**52 < bits < 2 * _BITS_OF_ONE else 0.0
        total += above[n - i]
        below[i + 1] = total
    below[0] = above[0] = total = 0.0
    for i in range(1, n + 1):
        total += above[i]
        above[i] = total
    return top, exponent - 1023  # type: ignore[return-value]


def log_weights(x: Floats, levels: Floats) -> Floats:
    """The logarithm of the rough mass around each point; -inf where the level is not finite."""
    halves = np.concatenate([x[:1], x, x[-1:]]) / 2
    return np.where(levels < np.inf, levels + np.log(halves[2:] - halves[:-2]), -np.inf)


def new_scan(x: Floats, levels: Floats, anchors: Floats) -> Scan:
    """A scan of these sorted points, with only a few of those on each plateau."""
    return _joined(Scan(_NONE, _NONE, anchors, _NONE, _NONE), x, levels, _PLATEAU_SKIP)


def merged(scan: Scan, x: Floats, levels: Floats) -> Scan:
    """The scan with more points, in any order."""
    if not (x[1:] >= x[:-1]).all():
        order = x.argsort(kind="stable")
        x, levels = x[order], levels[order]
    return _joined(scan, x, levels, 0)


def _joined(scan: Scan, x: Floats, levels: Floats, skip: int) -> Scan:
    out, walls = np.empty((2, len(scan.x) + len(x))), np.concatenate([scan.anchors, (np.inf,)])
    count, sharp = _join(scan.x, scan.levels, x, levels, walls, skip, out)
    return Scan(out[0, :count], out[1, :count], scan.anchors, scan.peaks, scan.spikes, sharp)


@kernel
def _join(
    old: Floats,
    old_levels: Floats,
    new: Floats,
    new_levels: Floats,
    walls: Floats,
    skip: int,
    out: Floats,
) -> tuple[int, bool]:
    """Merge two sorted scans into the rows of `out`, leaving out `skip` points at a time inside a
    plateau. Returns the count, and whether some maximum is sharp.
    """
    i = j = count = skipped = wall = flat = 0
    x, levels, sharp = address(out), advance(address(out), out.shape[1]), False
    last, before, here = -math.inf, math.nan, math.nan
    while i < old.size or j < new.size:
        if j == new.size or (i < old.size and address(old)[i] <= address(new)[j]):
            point, level, i = address(old)[i], address(old_levels)[i], i + 1
        else:
            point, level, j = address(new)[j], address(new_levels)[j], j + 1
        if point == last:
            continue
        flat = flat + 1 if level == here else 0
        while address(walls)[wall] < point:  # the points beside an anchor stay
            wall, flat = wall + 1, 0
        if flat > 1 and skipped < skip:
            count, skipped = count - 1, skipped + 1
        else:
            skipped = 0
        rank = greater(-math.inf, level)  # NaN is no neighbour to rise to
        if before <= here > rank:
            sharp |= here > lesser(before, rank) + SHARP
        x[count], levels[count] = point, level
        count, last, before, here = count + 1, point, here, rank
    return count, sharp


def spans_anchor(scan: Scan) -> NDArray[np.bool_]:
    """For each pair of neighbouring points, whether an anchor lies between them."""
    spans = np.zeros(len(scan.x) + 1, bool)
    spans[scan.x.searchsorted(scan.anchors)] = True
    return spans[1:-1]
