"""What a `Family` asks of its engine, and the engine of tiles."""

import importlib
import math
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from robust_uniform.stream import CHUNK

from ..diagnostics import Report
from ..kernels.quantities import CDF, SF
from ..law.engine import Contents, Engine, Parameters
from ..setup.integrate.knots import panels_between
from ..setup.interpolate import interpolate
from ..setup.mixture import refit_accuracy
from ..setup.panels import Side
from ..sources.function import quietly
from ..table.archive import Archive
from ..table.arrays import Table
from ..tools.floats import Floats
from .kernels import entries
from .kernels.layout import pack_tiles
from .setup.fit import probabilities_in_cells
from .tiles import ORDER, Tiles
from .tiles_file import read_tiles

if TYPE_CHECKING:
    from ..kernels.extension import Scalars

_BEYOND = 32  # octaves below a member's last cell that `member` follows
_NO_PARAMETER = np.zeros(CHUNK)  # the second one, of a family that has one


class FamilyEngine(Engine):
    """What a `Family` asks beyond that."""

    is_direct = False  # whether it holds the function, and no table

    @contextmanager
    def for_call(self, questions: int) -> Iterator["FamilyEngine"]:
        """The engine for one call of a method, which will ask about so many questions."""
        yield self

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


def __getattr__(name: str) -> Any:
    if name == "RowEngine":  # pickles of 0.2 look for it here
        return importlib.import_module(".rows_engine", __package__).RowEngine
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
