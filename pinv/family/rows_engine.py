"""The engine of rows of tabulated densities."""

import functools
import math
from typing import Any

import numpy as np

from robust_uniform.simd.lanes import LANES

from ..diagnostics import Report
from ..errors import DensityError
from ..kernels.quantities import DENSITY
from ..law.engine import Contents, Parameters
from ..options import INTERPOLATIONS, LINE, Accuracy, Negative, check_accuracy, check_negative
from ..setup import build_table_from_points
from ..setup.integrate.points import cubic_controls
from ..sources.function import quietly
from ..sources.points import LOGARITHMS, check_points, share_below_zero
from ..sources.rows import check_grid, heights_in_bins, rising_grids
from ..table.archive import Archive, require
from ..table.arrays import Table
from ..tools.floats import EPSILON, Flags, Floats
from .engines import PackedEngine
from .kernels import entries, row_moments, rows
from .kernels.layout import ROWS

_LOT = 1 << 18  # values of y that are converted at a time
_FAINT = 2.0**-500  # a row with less area is scaled up, or its tails' masses would underflow


class RowEngine(PackedEngine):
    """Tabulated densities. It keeps a copy of them.

    `x` is one grid or one for each row. With one more x than y, the rows are bins. With `nodes`,
    one for each row, the parameter runs between them, and the rows are blended.
    """

    ends_move = True
    is_exact = True
    row_name = "the row"  # in messages

    def __init__(
        self,
        x: Any,
        y: Any,
        law: str,
        accuracy: Accuracy,
        negative: Negative = "error",
        zeroed: float = 0.0,
        lets_empty: bool = False,
        nodes: Floats | None = None,
        density: bool | None = None,
    ) -> None:
        self.law = law
        self.accuracy = accuracy
        self.zeroed = zeroed
        self.nodes = nodes
        self.floors = accuracy.tail_floor, accuracy.tail_floor
        self.whole_parameters = nodes is None
        self.portable = "rows" if nodes is None else "blends"
        self.ranges = (
            (0.0, len(y) - 1.0) if nodes is None else (nodes[0].item(), nodes[-1].item()),
        )
        self._lets_empty = lets_empty
        self._lay_out(len(y), x.shape[-1], x.ndim == 2)
        if x.ndim == 1:
            check_grid(x, law, "the grid")
            self._put_grids(slice(0, 1), (x if x[0] < x[-1] else x[::-1])[None])
        zeroes = check_negative(negative)
        step = _LOT // x.shape[-1] + 1
        with quietly():
            for start in range(0, len(y), step):
                lot = slice(start, min(start + step, len(y)))
                self._fill(lot, x[lot] if x.ndim == 2 else x, y[lot], zeroes, density)
        self.has_empty_members = lets_empty and not self.areas.all()
        ends = self._x[:, [0, -1]]
        if self.has_empty_members and x.ndim == 2 and self.areas.any():
            ends = ends[self.areas > 0]
        self.support = float(ends.min()), float(ends.max())

    def _lay_out(self, count: int, points: int, has_own_grids: bool) -> None:
        blocks = -(-(points - 1) // rows.SEGMENTS)
        sums = points * (3 if self.law == "pchip" else 1)
        stride = sums + 2 * (blocks + 1)
        nodes = () if self.nodes is None else self.nodes
        first_grid = rows.HEADER + len(nodes)
        first_row = first_grid + 2 * points * (count if has_own_grids else 1)
        self.layout = np.zeros(first_row + count * stride + LANES)  # loads may pass the last row
        header = ROWS, INTERPOLATIONS.index(self.law), points, count, stride, sums, blocks
        header_end = len(nodes), 2 * points * has_own_grids, first_row
        self.layout.view(np.int64)[: rows.HEADER] = header + header_end
        self.layout[rows.HEADER : first_grid] = nodes
        grids = self.layout[first_grid:first_row].reshape(-1, 2, points)
        self._x = grids[:, 0]
        self._widths = grids[:, 1, :-1]
        self._rows = self.layout[first_row:-LANES].reshape(count, stride)
        self._shifts = np.zeros(count, np.int16)  # the powers of 2 by which rows were scaled up
        self.x = self._x if has_own_grids else self._x[0]
        self.widths = self._widths if has_own_grids else self._widths[0]
        self.areas = self._rows[:, sums + blocks]
        self.heights = self._rows[:, :points]  # as scaled

    def _put_grids(self, lot: slice, x: Floats) -> None:
        steps = np.diff(x)
        self._x[lot] = x
        self._widths[lot] = np.log1p(steps / x[:, :-1]) if self.law == "log-log" else steps

    def _fill(self, lot: slice, grids: Any, given: Any, zeroes: bool, density: bool | None) -> None:
        is_shared = grids.ndim == 1
        falls = is_shared and grids[-1] < grids[0]
        y = np.require(given[:, ::-1] if falls else given, float, ["C", "W", "E"])
        if self._lets_empty and np.isnan(y[:, 0]).any():
            y = np.where(np.isnan(y).all(axis=1, keepdims=True), 0.0, y)
        if not is_shared:
            y = self._take_grids(lot, np.asarray(grids, float), y)
        x = self._x if is_shared else self._x[lot]
        if y.shape[1] < x.shape[1]:
            y = heights_in_bins(x, y, density, lambda row: f"row {lot.start + row}")
        if zeroes and y.min() < 0:
            self.zeroed = max(self.zeroed, share_below_zero(y))
            y = np.where(y > -np.inf, np.maximum(y, 0), y)
        has_fault = self._sum(lot, x, y)
        areas = self.areas[lot]
        if self.law != "linear":  # the others' areas may hide a value
            has_fault |= not y.max() < math.inf
        if has_fault or not areas.max() < math.inf:
            is_sound = ((y >= 0) & (y < np.inf)).all(axis=1) & (areas < np.inf)
            bad = int(is_sound.argmin())
            grid = grids if is_shared else grids[bad]
            raise self._fault(lot.start + bad, grid, np.asarray(given[bad], float), zeroes)
        if areas.min() < _FAINT and self.nodes is None:
            exponents = np.frexp(y.max(axis=1))[1]
            self._shifts[lot] = np.where(areas < _FAINT, np.maximum(-exponents, 0), 0)
            if self._shifts[lot].any():
                self._sum(lot, x, np.ldexp(y, self._shifts[lot, None]))
        if not (self._lets_empty or areas.all()):
            raise DensityError(
                f"the area of row {lot.start + areas.argmin()} is zero. "
                'Pass empty="nan" to let such a row give NaN.'
            )

    def _take_grids(self, lot: slice, x: Floats, y: Floats) -> Floats:
        """Store these rows' own grids. Returns y in their rising order."""
        if self._lets_empty:  # a survey may leave anything in the grid of an empty row
            y = np.where(np.isnan(x).all(axis=1, keepdims=True), 0.0, y)
            x = np.where((y > 0).any(axis=1, keepdims=True), x, np.arange(1.0, x.shape[1] + 1))
        rising, falls = rising_grids(x, self.law, lot.start)
        self._put_grids(lot, rising)
        return np.where(falls[:, None], y[:, ::-1], y) if falls.any() else y

    def _sum(self, lot: slice, x: Floats, y: Floats) -> bool:
        """Store these rows with their sums. Returns whether a value is negative."""
        if self.law == "pchip":
            controls = cubic_controls(x, y)
            points = y.shape[1]
            for k in (1, 2):
                self._rows[lot, k * points : (k + 1) * points - 1] = controls[..., k]
        return rows.fill(self.layout, y, lot.start)

    def _fault(self, row: int, x: Floats, y: Floats, zeroes: bool) -> DensityError:
        """x and y are the row's as they were given, and so are the place and values it names."""
        if np.isnan(y).all():
            return DensityError(
                f'row {row} is NaN throughout. Pass empty="nan" to let it give NaN.'
            )
        if y.max() <= 0 and y.min() == -math.inf:
            return DensityError(f"row {row}, index {y.argmin()} is -inf. {LOGARITHMS}")
        y = np.r_[y, 0][: len(x)]  # bins have one x more
        place = f"row {row}, index {{}}".format
        check_points(x, y, self.law, place, "zero" if zeroes else "error")
        return DensityError(f"the area of row {row} is too large for float64")

    @property
    def names(self) -> tuple[str, ...]:
        return (self.row_name,) if self.nodes is None else ("the parameter",)

    @property
    def y(self) -> Floats:
        """The heights, in rising order of x."""
        return (
            np.ldexp(self.heights, -self._shifts[:, None]) if self._shifts.any() else self.heights
        )

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        options = "error", self.zeroed, self.has_empty_members, self.nodes
        return RowEngine, (self.x, self.y, self.law, self.accuracy, *options)

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        entries.row_quantiles(self.layout, signed, parameters[0], out)

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        rule = row_moments.rule_for(INTERPOLATIONS.index(self.law), power)
        out = np.empty(len(center))
        row_moments.moments(self.layout, parameters[0], center, unit, power, rule, out)
        return out

    def log_areas(self, parameters: Parameters) -> Floats:
        found = super().log_areas(parameters)
        if self.nodes is None:
            found -= self._shifts[parameters[0].astype(int)] * math.log(2)
        return found

    @functools.cached_property
    def _has_gaps(self) -> bool:
        return not self.heights[:, : -1 if self.law == "step" else None].all()

    def _may_draw(self, x: Floats, numbers: Floats) -> Flags:
        """The edge below an empty bin has a density, yet NumPy counts it in that bin."""
        if self.law == "step":
            last = self._x[numbers.astype(int) % len(self._x), -1]
            x = np.where(x < last, np.nextafter(x, np.inf), x)
        return self.values_at(x, [numbers], DENSITY) > 0

    @np.errstate(over="ignore")
    def round_out_of_gaps(self, draws: Floats, parameters: Parameters) -> None:
        if not self._has_gaps:
            return
        rounded = draws.astype(np.float32)
        is_lost = ~self._may_draw(rounded.astype(float), parameters[0])
        if is_lost.any():
            way = np.where(rounded > draws, -np.inf, np.inf)[is_lost].astype(np.float32)
            moved = np.nextafter(rounded[is_lost], way).astype(float)
            holds = self._may_draw(moved, parameters[0][is_lost])
            draws[is_lost] = np.where(holds, moved, draws[is_lost])

    def contents(self) -> Contents:
        header = {"interpolation": self.law, "options": vars(self.accuracy), "zeroed": self.zeroed}
        if self.x.ndim == 1 and self.nodes is None and not self.has_empty_members:
            return Contents("rows", header, {"x": self.x, "y": self.y})
        header |= {"empty": int((self.areas == 0).sum())}
        nodes = np.empty(0) if self.nodes is None else self.nodes
        return Contents("row set", header, {"x": self._x, "y": self.y, "nodes": nodes})

    @staticmethod
    def read(archive: Archive, prefix: str = "") -> "RowEngine":
        header = archive.header[prefix] if prefix else archive.header
        known = header["interpolation"], check_accuracy(**header["options"])
        zeroed = float(header["zeroed"])
        if header["kind"] == "rows":
            x = archive.floats(prefix + "x", None)
            return RowEngine(x, archive.floats(prefix + "y", None, len(x)), *known, zeroed=zeroed)
        x = archive.floats(prefix + "x", None, None)
        y = archive.floats(prefix + "y", None, x.shape[1])
        nodes = archive.floats(prefix + "nodes", None)
        require(len(x) in (1, len(y)), "x has neither one grid nor one for each row")
        require((x[:, 1:] >= x[:, :-1]).all() and np.isfinite(y).all(), "x or y is out of range")
        if nodes.size:
            fits = len(nodes) == len(y) > 1 == len(x) and known[0] == "linear"
            require(fits and 0 < nodes[-1] - nodes[0] < math.inf, "nodes contradicts the rows")
            require((np.diff(nodes) >= 0).all(), "nodes is out of order")
        grids = x[0] if len(x) == 1 else x
        engine = RowEngine(grids, y, *known, "error", zeroed, True, nodes if nodes.size else None)
        require(
            (engine.areas == 0).sum() == header["empty"], "y contradicts its count of empty rows"
        )
        return engine

    def report(self) -> Report:
        count, points = self.heights.shape
        rounding = EPSILON * math.sqrt(points)
        return self._report(
            count * (points - 1),
            0,
            calls=0,
            evaluations=0,
            u_error=rounding,
            tail_error=rounding,
            zeroed=self.zeroed,
        )

    def member(self, point: Floats) -> Table:
        if self.nodes is None:
            row = int(point[0])
            x = self._x[row % len(self._x)]
            y = np.ldexp(self.heights[row], -self._shifts[row])
        else:
            k = min(self.nodes.searchsorted(point[0], "right"), len(self.nodes) - 1) - 1
            low, high = self.nodes[k : k + 2]
            weights = np.array([high - point[0], point[0] - low] if low < high else [1.0, 0.0])
            x = self.x
            y = weights / weights.sum() @ self.heights[k : k + 2]
        if not y.any():
            raise DensityError(f"{self.names[0]} is {point[0]:g}, and that member holds no mass")
        return build_table_from_points(check_points(x, y, self.law), LINE, self.accuracy)
