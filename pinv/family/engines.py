"""What a `Family` asks of its data. There are two kinds: tiles, and rows of points."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..diagnostics import Report
from ..errors import DensityError
from ..kernels.general import CDF, SF
from ..options import INTERPOLATIONS, LINE, Accuracy, Negative, check_accuracy, check_negative
from ..setup import build_table_from_points
from ..setup.integrate.knots import panels_between
from ..setup.integrate.points import cubic_controls
from ..setup.interpolate import interpolate
from ..setup.mixture import refit_accuracy
from ..setup.panels import Side
from ..sources.function import quietly
from ..sources.points import as_column, check_points, share_below_zero
from ..table.archive import MAX_VALUES, Archive
from ..table.arrays import Table
from ..tools.floats import EPSILON, Floats
from .kernels import entries, rows
from .kernels.layout import ROWS, pack_tiles
from .setup.fit import probabilities_in_cells
from .tiles import ORDER, Tiles, read_tiles

_LOT = 1 << 18  # values of y that are converted at a time
_BEYOND = 32  # octaves below a member's last cell that `member` follows


class TileEngine:
    """A family that was fitted."""

    kind, quantiles = "family", staticmethod(entries.tile_quantiles)

    def __init__(self, tiles: Tiles) -> None:
        self.tiles, self.layout = tiles, pack_tiles(tiles.arrays)
        self.ranges, self.accuracy = tiles.ranges, tiles.accuracy
        self.support, self.ends_move = tiles.support, tiles.ends_move

    def __reduce__(self) -> tuple[type, tuple[Tiles]]:
        return TileEngine, (self.tiles,)

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return self.tiles.contents()

    @staticmethod
    def read(archive: Archive, prefix: str = "") -> "TileEngine":
        return TileEngine(read_tiles(archive, prefix))

    def report(self) -> Report:
        tiles = self.tiles
        counts = {"calls": tiles.calls, "evaluations": tiles.evaluations}
        errors = {"u_error": tiles.u_error, "tail_error": tiles.tail_error}
        return _report(self, len(tiles.arrays.cells), ORDER, tiles.floors, **counts, **errors)

    def member(self, point: Floats) -> Table:
        """Fitted again to the family's own CDF, with a tenth of its tolerance."""
        boxes = self.tiles.arrays.boxes
        box = int(((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=1).argmax())

        def apply(kernel: Any, values: Floats, *what: int) -> Floats:
            out, (a, b) = (
                np.empty(len(values)),
                (np.full(len(values), v) for v in np.r_[point, 0][:2]),
            )
            kernel(self.layout, np.array(values), a, b, *what, out)
            return out

        with quietly():
            signed = probabilities_in_cells(self.tiles.arrays, box, point, np.array([0.0, 1.0]))
            deeper = np.abs(signed).min() * 0.5 ** np.arange(_BEYOND)
            knots = np.unique(apply(self.quantiles, np.r_[signed, -0.5, deeper, -deeper]))
            low, high = apply(self.quantiles, np.array([0.0, -0.0])).tolist()
            cdf, sf = (lambda x, k=k: apply(entries.functions_of_x, x, k) for k in (CDF, SF))
            own, sides = refit_accuracy(self.accuracy), (Side(low, low), Side(high, high))
            table = interpolate(panels_between(knots, np.empty(0), cdf, sf, sides, own), own)
            log_area = np.empty(1)
            entries.log_areas(self.layout, point[:1].copy(), np.r_[point, 0][1:2], log_area)
            area = float(np.exp(log_area[0]))
        left, right = (
            replace(half, floor=max(half.floor, floor))
            for half, floor in zip(table.halves, self.tiles.floors, strict=True)
        )
        tail_error = table.tail_error and table.tail_error + (self.tiles.tail_error or 0)
        u_error = table.u_error + self.tiles.u_error
        return Table(
            left, right, self.accuracy, float(log_area[0]), area, 0, 0, u_error, tail_error
        )


class RowEngine:
    """Tabulated densities on one grid of x. It keeps a copy of them."""

    kind, quantiles, ends_move = "rows", staticmethod(entries.row_quantiles), True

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
        self.x, self.law, self.accuracy, self.zeroed = (
            check_points(given, np.ones(len(given)), law).x,
            law,
            accuracy,
            zeroed,
        )
        y = _as_rows(y, len(given))[:, :: 1 if given[0] < given[-1] else -1]
        (count, points), blocks = y.shape, -(-(len(given) - 1) // rows.SEGMENTS)
        sums = points + 2 * (points - 1) * (law == "pchip")
        stride, first = sums + 2 * (blocks + 1), rows.HEADER + 2 * points
        self.layout = np.empty(first + count * stride)
        self.layout.view(np.int64)[: rows.HEADER] = (
            ROWS,
            INTERPOLATIONS.index(law),
            points,
            count,
            stride,
            sums,
            blocks,
            0,
        )
        steps = np.diff(self.x)
        self.widths = np.log1p(steps / self.x[:-1]) if law == "log-log" else steps
        self.layout[rows.HEADER : first] = np.r_[self.x, self.widths, 0]
        self._rows = self.layout[first:].reshape(count, stride)
        self.y, self.ranges = self._rows[:, :points], ((0.0, count - 1.0),)
        self.support = float(self.x[0]), float(self.x[-1])
        for start in range(0, count, _LOT // points + 1):
            self._fill(start, y[start : start + _LOT // points + 1], check_negative(negative))

    def _fill(self, start: int, given: Any, zeroes: bool) -> None:
        y = np.require(
            np.ma.filled(given.astype(float, copy=False), np.nan), requirements=["C", "W", "E"]
        )
        if zeroes and y.min() < 0:
            self.zeroed, y = max(self.zeroed, share_below_zero(y)), np.maximum(y, 0)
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

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        header = {"interpolation": self.law, "options": vars(self.accuracy), "zeroed": self.zeroed}
        return header, {"x": self.x, "y": self.y}

    @staticmethod
    def read(archive: Archive, prefix: str = "") -> "RowEngine":
        header, x = (
            archive.header[prefix] if prefix else archive.header,
            archive.floats(prefix + "x", None),
        )
        y, accuracy = (
            archive.floats(prefix + "y", None, len(x)),
            check_accuracy(**header["options"]),
        )
        return RowEngine(x, y, header["interpolation"], accuracy, zeroed=float(header["zeroed"]))

    def report(self) -> Report:
        floors, rounding = (self.accuracy.tail_floor,) * 2, EPSILON * math.sqrt(len(self.x))
        fields = {"calls": 0, "evaluations": 0, "u_error": rounding, "tail_error": rounding}
        return _report(
            self, len(self.y) * (len(self.x) - 1), 0, floors, zeroed=self.zeroed, **fields
        )

    def member(self, point: Floats) -> Table:
        points = check_points(self.x, self.y[int(point[0])], self.law)
        return build_table_from_points(points, LINE, self.accuracy)


Engine = TileEngine | RowEngine
ENGINES: dict[str, Any] = {engine.kind: engine for engine in (TileEngine, RowEngine)}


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


def _report(engine: Engine, intervals: int, order: int, floors: Any, **fields: Any) -> Report:
    options: dict[str, Any] = vars(engine.accuracy) | {
        "order": order,
        "tail_floors_reached": floors,
    }
    return Report(
        engine.support, math.nan, math.nan, intervals, ranges=engine.ranges, **options, **fields
    )
