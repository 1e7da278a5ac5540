"""The engine of rows of tabulated densities."""

import math
from typing import Any

import numpy as np

from ..diagnostics import Report
from ..errors import DensityError
from ..law.engine import Contents, Parameters
from ..options import INTERPOLATIONS, LINE, Accuracy, Negative, check_accuracy, check_negative
from ..setup import build_table_from_points
from ..setup.integrate.points import cubic_controls
from ..sources.function import quietly
from ..sources.points import as_column, check_points, share_below_zero
from ..table.archive import MAX_VALUES, Archive
from ..table.arrays import Table
from ..tools.floats import EPSILON, Floats
from .engines import _Packed, _pair
from .kernels import entries, rows
from .kernels.layout import ROWS

_LOT = 1 << 18  # values of y that are converted at a time


class RowEngine(_Packed):
    """Tabulated densities on one grid of x. It keeps a copy of them."""

    names = ("the row",)
    ends_move = True
    is_exact = True
    whole_parameters = True
    portable = "rows"

    def __init__(
        self,
        x: Any,
        y: Any,
        law: str,
        accuracy: Accuracy,
        negative: Negative = "error",
        zeroed: float = 0.0,
    ) -> None:
        given = as_column("x", x)
        self.x = check_points(given, np.ones(len(given)), law).x
        self.law = law
        self.accuracy = accuracy
        self.zeroed = zeroed
        self.support = float(self.x[0]), float(self.x[-1])
        self.floors = accuracy.tail_floor, accuracy.tail_floor
        y = _as_rows(y, len(given))[:, :: 1 if given[0] < given[-1] else -1]
        count, points = y.shape
        self.ranges = ((0.0, count - 1.0),)
        steps = np.diff(self.x)
        self.widths = np.log1p(steps / self.x[:-1]) if law == "log-log" else steps

        blocks = -(-(points - 1) // rows.SEGMENTS)
        sums = points + 2 * (points - 1) * (law == "pchip")
        stride = sums + 2 * (blocks + 1)
        first = rows.HEADER + 2 * points
        self.layout = np.empty(first + count * stride)
        header = ROWS, INTERPOLATIONS.index(law), points, count, stride, sums, blocks, 0
        self.layout.view(np.int64)[: rows.HEADER] = header
        self.layout[rows.HEADER : first] = np.r_[self.x, self.widths, 0]
        self._rows = self.layout[first:].reshape(count, stride)
        self.y = self._rows[:, :points]
        for start in range(0, count, _LOT // points + 1):
            self._fill(start, y[start : start + _LOT // points + 1], check_negative(negative))

    def _fill(self, start: int, given: Any, zeroes: bool) -> None:
        y = np.require(
            np.ma.filled(given.astype(float, copy=False), np.nan), requirements=["C", "W", "E"]
        )
        if zeroes and y.min() < 0:
            self.zeroed = max(self.zeroed, share_below_zero(y))
            y = np.maximum(y, 0)
        if self.law == "pchip":
            with quietly():
                inner = cubic_controls(self.x, y)[..., 1:3].reshape(len(y), -1)
            self._rows[start : start + len(y), y.shape[1] : y.shape[1] + inner.shape[1]] = inner
        bad = rows.fill(self.layout, y, start)
        if bad < 0 and self.law not in ("linear", "pchip") and not y.max() < math.inf:
            bad = int(np.isfinite(y).all(axis=1).argmin())
        if bad >= 0:
            check_points(self.x, y[bad], self.law, lambda i: f"row {start + bad}, index {i}")
            raise DensityError(f"the area of row {start + bad} is zero, or too large for float64")

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return RowEngine, (self.x, self.y, self.law, self.accuracy, "error", self.zeroed)

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        entries.row_quantiles(self.layout, signed, *_pair(parameters), out)

    def contents(self) -> Contents:
        header = {"interpolation": self.law, "options": vars(self.accuracy), "zeroed": self.zeroed}
        return Contents("rows", header, {"x": self.x, "y": self.y})

    @staticmethod
    def read(archive: Archive, prefix: str = "") -> "RowEngine":
        header = archive.header[prefix] if prefix else archive.header
        x = archive.floats(prefix + "x", None)
        y = archive.floats(prefix + "y", None, len(x))
        accuracy = check_accuracy(**header["options"])
        return RowEngine(x, y, header["interpolation"], accuracy, zeroed=float(header["zeroed"]))

    def report(self) -> Report:
        rounding = EPSILON * math.sqrt(len(self.x))
        return self._report(
            len(self.y) * (len(self.x) - 1),
            0,
            calls=0,
            evaluations=0,
            u_error=rounding,
            tail_error=rounding,
            zeroed=self.zeroed,
        )

    def member(self, point: Floats) -> Table:
        points = check_points(self.x, self.y[int(point[0])], self.law)
        return build_table_from_points(points, LINE, self.accuracy)


def _as_rows(y: Any, points: int) -> Any:
    try:
        array = y if isinstance(y, np.ma.MaskedArray) else np.asarray(y)
    except ValueError:
        array = np.empty(0, object)
    if array.dtype.kind not in "fiub":
        raise DensityError("y must be an array of real numbers")
    if array.ndim != 2 or array.shape[1] != points or not array.size:
        raise DensityError(
            f"y needs rows of {points} values, as x has, but has shape {array.shape}"
        )
    if array.size > MAX_VALUES:
        raise DensityError(f"y has {array.size:,} values; the limit is {MAX_VALUES:,}")
    return array
