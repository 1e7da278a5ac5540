"""The engine of a family that was fitted."""

from ..diagnostics import Report
from ..law.engine import Contents, Parameters
from ..table.archive import Archive
from ..table.arrays import Table
from ..tools.floats import Floats
from .boxes import ORDER
from .engines import PackedEngine, four
from .kernels import entries
from .kernels.layout import pack_tiles
from .tiles import Tiles
from .tiles_file import contents_of, read_tiles
from .tiles_member import table_of_member


class TileEngine(PackedEngine):
    """It holds `Tiles`, and their layout."""

    portable = "family"

    def __init__(self, tiles: Tiles) -> None:
        self.tiles = tiles
        self.layout = pack_tiles(tiles.arrays, tiles.frame)
        self.ranges = tuple((low, high) for low, high in tiles.frame.ranges.tolist())
        self.accuracy = tiles.accuracy
        self.support = tiles.support
        self.floors = tiles.floors
        self.ends_move = tiles.ends_move

    def __reduce__(self) -> tuple[type, tuple[Tiles]]:
        return TileEngine, (self.tiles,)

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        entries.tile_quantiles(self.layout, signed, *four(parameters), out)

    def contents(self) -> Contents:
        return contents_of(self.tiles)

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
        return table_of_member(self, self.tiles, point)
