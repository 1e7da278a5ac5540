"""The engines of a `Family`: tiles, and rows of points."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from robust_uniform.stream import CHUNK

from ..diagnostics import Report
from ..errors import DensityError
from ..kernels.quantities import CDF, SF
from ..law.engine import Contents, Engine, Parameters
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
from .tiles import ORDER, Tiles
from .tiles_file import read_tiles

if TYPE_CHECKING:
    from ..kernels.extension import Scalars

_LOT = 1 << 18  # values of y that are converted at a time
_BEYOND = 32  # octaves below a member's last cell that `member` follows
_NO_PARAMETER = np.zeros(CHUNK)  # the second one, of a family that has one


class FamilyEngine(Engine):
    """What a `Family` asks beyond that."""

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """The size of its table."""

    @abstractmethod
    def log_areas(self, parameters: Parameters) -> Floats:
        """For each member, the logarithm of the integral of the function as given."""

    @abstractmethod
    def member(self, point: Floats) -> Table:
        """One member, with the family's accuracy."""

    def _report(self, intervals: int, order: int, **fields: Any) -> Report:
        options: dict[str, Any] = vars(self.accuracy) | {"order": order}
        return Report(
            self.support,
            area=math.nan,
            log_area=math.nan,
            intervals=intervals,
            ranges=self.ranges,
            tail_floors_reached=self.floors,
            **options,
            **fields,
        )


class _Packed(FamilyEngine):
    """One whose layout the kernels of `entries` read."""

    layout: Floats

    @property
    def nbytes(self) -> int:
        return self.layout.nbytes

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        entries.functions_of_x(self.layout, x, *_pair(parameters), quantity, out)

    def log_areas(self, parameters: Parameters) -> Floats:
        out = np.empty(len(parameters[0]))
        entries.log_areas(self.layout, *_pair(parameters), out)
        return out

    def scalars(self) -> "Scalars":
        from .kernels.extension import SCALARS

        return SCALARS

    def arrays(self) -> tuple[Floats, Floats]:
        return self.layout, self.layout

    def draw(self, generator: np.random.Generator, point: Sequence[float]) -> float:
        from .kernels.extension import draw_one

        a, b = (*point, 0.0)[:2]
        with generator.bit_generator.lock:  # a whole Generator would need numba's runtime
            return draw_one(generator.bit_generator, self.layout, a, b)


def _pair(parameters: Parameters) -> tuple[Floats, Floats]:
    """As the kernels take them."""
    first = parameters[0]
    if len(parameters) == 2:
        return first, parameters[1]
    return first, _NO_PARAMETER if len(first) <= CHUNK else np.zeros(len(first))


class TileEngine(_Packed):
    """A family that was fitted."""

    portable = "family"

    def __init__(self, tiles: Tiles) -> None:
        self.tiles = tiles
        self.layout = pack_tiles(tiles.arrays)
        self.ranges = tiles.ranges
        self.accuracy = tiles.accuracy
        self.support = tiles.support
        self.floors = tiles.floors
        self.ends_move = tiles.ends_move

    def __reduce__(self) -> tuple[type, tuple[Tiles]]:
        return TileEngine, (self.tiles,)

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        entries.tile_quantiles(self.layout, signed, *_pair(parameters), out)

    def contents(self) -> Contents:
        return Contents("family", *self.tiles.contents())

    @staticmethod
    def read(archive: Archive, prefix: str = "") -> "TileEngine":
        return TileEngine(read_tiles(archive, prefix))

    def report(self) -> Report:
        tiles = self.tiles
        return self._report(
            len(tiles.arrays.cells),
            ORDER,
            calls=tiles.calls,
            evaluations=tiles.evaluations,
            u_error=tiles.u_error,
            tail_error=tiles.tail_error,
        )

    def member(self, point: Floats) -> Table:
        """Fitted again to the family's own CDF, with a tenth of its tolerance."""
        boxes = self.tiles.arrays.boxes
        box = int(((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=1).argmax())

        def repeated(count: int) -> Parameters:
            return [np.full(count, value) for value in point]

        def quantiles(signed: Floats) -> Floats:
            out = np.empty(len(signed))
            self.quantiles(signed, repeated(len(signed)), out)
            return out

        def cdf(x: Floats) -> Floats:
            return self.values_at(np.array(x), repeated(len(x)), CDF)

        def sf(x: Floats) -> Floats:
            return self.values_at(np.array(x), repeated(len(x)), SF)

        with quietly():
            signed = probabilities_in_cells(self.tiles.arrays, box, point, np.array([0.0, 1.0]))
            deeper = np.abs(signed).min() * 0.5 ** np.arange(_BEYOND)
            knots = np.unique(quantiles(np.r_[signed, -0.5, deeper, -deeper]))
            low, high = quantiles(np.array([0.0, -0.0])).tolist()
            own = refit_accuracy(self.accuracy)
            sides = Side(low, low), Side(high, high)
            table = interpolate(panels_between(knots, np.empty(0), cdf, sf, sides, own), own)
            log_area = float(self.log_areas(repeated(1))[0])
            area = float(np.exp(log_area))
        left, right = (
            replace(half, floor=max(half.floor, floor))
            for half, floor in zip(table.halves, self.floors, strict=True)
        )
        tail_error = table.tail_error and table.tail_error + (self.tiles.tail_error or 0)
        u_error = table.u_error + self.tiles.u_error
        return Table(left, right, self.accuracy, log_area, area, 0, 0, u_error, tail_error)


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


ENGINES: dict[str, Any] = {"family": TileEngine, "rows": RowEngine}  # by their kind in a file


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
