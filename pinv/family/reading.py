"""Families and joint laws from their files."""

from typing import Any

import numpy as np

from ..distribution import Distribution
from ..table import file
from ..table.archive import PLAIN, Archive, require
from .counts.law import DiscreteFamily
from .counts.tabled import CutEngine
from .grid_file import grid_of_joint
from .joint_law import SECOND, Joint
from .law import Family
from .names import read_names
from .rows_engine import RowEngine
from .tiles_engine import TileEngine

ENGINES: dict[str, Any] = {  # by their kind in a file
    "family": TileEngine,
    "tiles": TileEngine,
    "rows": RowEngine,
    "row set": RowEngine,
}
_COVERED = 1e-3  # a tail probability of x, far above what the conditional's range leaves out


def read_family(archive: Archive) -> Family:
    """From its file."""
    engine = ENGINES[archive.kind].read(archive)
    return Family(engine, read_names(archive.header, len(engine.ranges)))


def read_counts(archive: Archive) -> Family:
    """A discrete family, from its file."""
    engine = CutEngine.read(archive)
    return DiscreteFamily(engine, read_names(archive.header, len(engine.ranges)))


def read_joint(archive: Archive) -> Joint:
    """From its file."""
    marginal = Distribution(file.read_table(archive, PLAIN))
    engine = ENGINES[archive.header[SECOND]["kind"]].read(archive, SECOND)
    require(len(engine.ranges) == 1, "its second variable has two parameters")
    ((low, high),) = engine.ranges
    if not engine.whole_parameters:
        body = marginal.ppf(_COVERED), marginal.isf(_COVERED)
        require(low <= body[1] and body[0] <= high, "its variables do not share their x")
        return Joint(marginal, Family(engine, read_names(archive.header[SECOND], 1)))
    bins = archive.floats("bins", int(high) + 1)
    require((np.diff(bins) > 0).all(), "bins is out of order")
    first, last = marginal.support
    require(bins[0] == first and bins[-1] < last, "bins contradicts the support")
    if archive.header.get("is_grid"):
        return grid_of_joint(archive, marginal, engine, bins)
    return Joint(marginal, Family(engine), bins)
