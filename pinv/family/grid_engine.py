"""The values of a grid or a histogram, laid out for the kernel that draws from them."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from robust_uniform.outputs import chunks
from robust_uniform.simd.lanes import LANES

from ..errors import DensityError
from ..kernels.layout import aligned_zeros
from ..tools.floats import Floats, Indices
from .kernels import grid as kernels

MAX_AXES = 10  # between nodes, a draw reads 2**axes rows
_LOT = 1 << 16  # values that are converted at a time
# The largest value is scaled to 2 to this power. No float64 below it is then lost, and there is
# room above for counts that are divided by narrow bins.
_TOP = 300


class Grid:
    """Heights on rising axes: at the nodes, or in the bins if there is one less along each axis.

    Attributes:
        values: The heights, over 2**exponent.
        widths: Those of each axis's cells, over the power of 2 in `scales` that makes it span 1 or
            a little less.
    """

    def __init__(
        self, axes: Sequence[Floats], given: Any, exponent: int = 0, are_counts: bool = False
    ) -> None:
        """`given` must be finite, with a value above 0. It is copied, with 0 for a negative one."""
        self.axes = tuple(axes)
        self.is_flat = given.shape[0] < len(axes[0])
        self.scales = [math.frexp(x[-1] - x[0])[1] for x in axes]
        self.widths = [np.ldexp(np.diff(x), -e) for x, e in zip(axes, self.scales, strict=True)]
        self._shape = given.shape
        self._lay_out()
        self.values = self.summed(len(axes))
        shift = _TOP - math.frexp(given.max())[1]
        self.exponent = exponent - shift - are_counts * sum(self.scales)
        self._fill(given, shift, are_counts)
        self.total = float(self._table[self._plan[kernels.TOTAL]])
        if not 0 < self.total < math.inf:
            raise DensityError("the mass is zero, or the cells differ too much in size for float64")
        self._bounds = self.bounds_in(np.dtype(np.float64))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Grid, (self.axes, self.values, self.exponent)

    def _lay_out(self) -> None:
        """Give each array its place in one table, as `kernels.grid` describes."""
        parts: list[tuple[int, Floats]] = []
        size = 0

        def reserve(count: int, content: Floats | None = None) -> int:
            """With room after it for the last block's loads."""
            nonlocal size
            place = size
            size += (count // LANES + 2) * LANES
            if content is not None:
                parts.append((place, content))
            return place

        count = len(self.axes)
        spread = 1 if self.is_flat else 2
        entries = []
        tiers: list[tuple[int, int, int, int]] = []
        corners = [np.zeros(2, int)]
        first_tier = kernels.HEADER + count * kernels.AXIS_SIZE
        first_cell = 0
        total = reserve(1)
        for number, (x, widths) in enumerate(zip(self.axes, self.widths, strict=True)):
            rows = math.prod(self._shape[:number])
            lengths = [len(widths)]
            while lengths[-1] > LANES:
                lengths.append(-(-lengths[-1] // LANES))
            top_tier = first_tier + len(tiers) * kernels.TIER_SIZE
            entries.append((reserve(len(x), x), first_cell, top_tier, len(lengths)))
            first_cell += len(widths)
            for length in lengths[:0:-1]:
                tiers.append((reserve(rows * length), length, reserve(length, np.ones(length)), 0))
            length = self._shape[number]
            measure = reserve(len(widths), widths / spread)
            tiers.append((reserve(rows * length), length, measure, spread - 1))
            corners.append((corners[-1][-(1 << number) :, None] * length + [0, 1]).ravel())
        header = count, spread, first_tier + len(tiers) * kernels.TIER_SIZE, total
        self._tiers = np.array(tiers, np.int64)
        self._leaves = np.cumsum([entry[kernels.TIERS] for entry in entries]) - 1
        pieces = np.array(header), np.ravel(entries), self._tiers.ravel(), *corners
        self._plan = np.concatenate(pieces, dtype=np.int64)
        self._room = (2 if self.is_flat else 1 << count) * kernels.BATCH
        self._table = aligned_zeros(size)
        for place, content in parts:
            self._table[place : place + len(content)] = content

    @np.errstate(all="ignore")
    def _fill(self, given: Any, shift: int, are_counts: bool) -> None:
        """Copy the values in, and add up each tier, from the last."""
        length = self._shape[-1]
        rows = self.values.reshape(-1, length)
        along = np.full(length, 2.0 ** (shift // 2))  # 2**shift itself may be no float
        across = np.broadcast_to(2.0 ** (shift - shift // 2), len(rows))
        if are_counts:
            along /= self.widths[-1]
            sizes = functools.reduce(np.multiply.outer, self.widths[:-1], np.ones(()))
            across = across / np.ravel(sizes)
        source = given.reshape(-1, length) if given.flags.c_contiguous else rows
        if source is rows:
            self.values[...] = given
        places = [self._plan[kernels.TOTAL], *self._tiers[:, kernels.VALUES]]
        step = _LOT // length + 1
        for start in range(0, len(rows), step):
            lot = slice(start, min(start + step, len(rows)))
            part = np.multiply(source[lot], along, out=rows[lot])
            part *= across[lot, None]
            if part.min() < kernels.LEAST:
                part *= part >= kernels.LEAST
                np.abs(part, out=part)  # no -0
            kernels.add_up(self._table, self._tiers[-1], lot.start, lot.stop, places[-2])
        for number in range(len(self._tiers) - 2, -1, -1):
            count = math.prod(self._shape[: self._leaves.searchsorted(number)])
            kernels.add_up(self._table, self._tiers[number], 0, count, places[number])

    def summed(self, count: int) -> Floats:
        """The values, integrated over all but the first `count` axes."""
        start = self._tiers[self._leaves[count - 1], kernels.VALUES]
        shape = self._shape[:count]
        return self._table[start : start + math.prod(shape)].reshape(shape)

    def exponent_of(self, count: int) -> int:
        """The power of 2 that `summed(count)` lacks."""
        return self.exponent + sum(self.scales[count:])

    @property
    def log_area(self) -> float:
        """The logarithm of the integral."""
        fraction, exponent = math.frexp(self.total)
        return math.log(fraction) + (exponent + self.exponent_of(0)) * math.log(2)

    @np.errstate(over="ignore")
    def bounds_in(self, dtype: np.dtype[Any]) -> Floats:
        """The least and the greatest value of this dtype in each cell, axis after axis.

        A bin does not hold its upper edge, unless it is the last.
        """
        found = []
        most = np.finfo(dtype).max
        for number, x in enumerate(self.axes):
            tops = np.r_[np.nextafter(x[1:-1], -np.inf), x[-1]] if self.is_flat else x[1:]
            low = x[:-1].astype(dtype).clip(-most, most)
            high = tops.astype(dtype).clip(-most, most)
            np.nextafter(low, np.inf, out=low, where=low < x[:-1])
            np.nextafter(high, -np.inf, out=high, where=high > tops)
            lacks = (low > high) & (x[1:] > x[:-1])
            if lacks.any() and (low[0] > high[-1] or not self.values.min()):
                k = int(lacks.argmax())
                raise ValueError(
                    f"dtype {dtype} has no value in the cell from {float(x[k])!r} to "
                    f"{float(x[k + 1])!r} on axis {number}"
                )
            found.append(np.where(lacks, [x[:-1], tops], [low, high]).T)
        return np.ascontiguousarray(np.concatenate(found))

    def quantiles(
        self, signed: Floats, steps: tuple[int, int], out: Floats, bounds: Floats | None = None
    ) -> None:
        """A point in each row of `out`, as `kernels.grid.quantiles` gives it."""
        bounds = self._bounds if bounds is None else bounds
        kernels.quantiles(self._table, self._plan, bounds, signed, steps, np.empty(self._room), out)

    def heights(self, points: Floats) -> Floats:
        """The interpolation of `values`, at each row of points."""
        found = np.empty(len(points))
        for _, place in chunks(len(points)):
            found[place] = self._heights(points[place])
        return found

    @np.errstate(all="ignore")
    def _heights(self, points: Floats) -> Floats:
        first: Indices = np.zeros(len(points), int)
        inside = np.ones(len(points))
        ends = []
        for knots, x, length in zip(self.axes, points.T, self._shape, strict=True):
            last = knots.searchsorted(knots[-1]) - 1  # the last cell that has a width
            k = (knots.searchsorted(x, "right") - 1).clip(0, last)
            first = first * length + k
            within = x.clip(knots[0], knots[-1])
            inside *= np.where(np.isnan(x), x, x == within)
            if not self.is_flat:
                low, high = knots[k], knots[k + 1]
                ends.append(((high - within) / (high - low), (within - low) / (high - low)))
        values = self.values.reshape(-1)
        if self.is_flat:
            return values[first] * inside
        total = np.zeros(len(points))
        for corner in itertools.product((0, 1), repeat=len(ends)):
            term = values[first + np.ravel_multi_index(corner, self._shape)]
            for weights, side in zip(ends, corner, strict=True):
                term *= weights[side]
            total += term
        return total * inside
