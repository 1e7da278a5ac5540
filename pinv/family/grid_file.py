"""A grid or a histogram from its file."""

import math

import numpy as np

from ..distribution import Distribution
from ..options import check_accuracy
from ..table.archive import MAX_VALUES, Archive, require
from ..tools.floats import Floats
from .grid_engine import MAX_AXES, Grid
from .grid_law import GridJoint
from .rows_engine import RowEngine

_SAME_AREA = 1e-10  # in its logarithm, which rounding alone moves by under 1e-12
_MOST_EXPONENT = 1 << 14  # ten axes and their values, all at float64's limits, stay below it


def _axis(archive: Archive, name: str) -> Floats:
    x = archive.floats(name, None)
    rises = len(x) > 1 and (np.diff(x) >= 0).all() and 0 < x[-1] - x[0] < math.inf
    require(rises, f"{name} is out of order")
    return x


def read_grid(archive: Archive) -> GridJoint:
    """From the kind `grid`."""
    header = archive.header
    require(header["axes"] in range(1, MAX_AXES + 1), "it has too many axes, or none")
    axes = [_axis(archive, f"axis_{number}") for number in range(header["axes"])]
    shape = [len(x) - bool(header["bins"]) for x in axes]
    require(math.prod(shape) <= MAX_VALUES, "values is too large")
    values = archive.floats("values", *shape)
    require(values.min() >= 0 and 0 < values.max() < math.inf, "values is out of range")
    exponent = header["exponent"]
    require(
        type(exponent) is int and abs(exponent) < _MOST_EXPONENT, "its exponent is out of range"
    )
    grid = Grid(axes, values, exponent)
    require(abs(grid.log_area - header["log_area"]) <= _SAME_AREA, "values contradicts the area")
    return GridJoint(grid, check_accuracy(**header["options"]), float(header["zeroed"]))


def grid_of_joint(
    archive: Archive, marginal: Distribution, rows: RowEngine, bins: Floats
) -> GridJoint:
    """A histogram of two axes, from the kind `joint`."""
    edges = _axis(archive, "edges")
    places = edges.searchsorted(bins, "right").clip(1, len(edges) - 1) - 1
    require((edges[places] == bins).all(), "bins contradicts the edges")
    require(rows.law == "step" and rows.x.ndim == 1, "its rows are no histogram")
    require((len(edges) - 1) * (len(rows.x) - 1) <= MAX_VALUES, "edges is too large")
    values = np.zeros((len(edges) - 1, len(rows.x) - 1))
    values[places] = rows.y[:, :-1]
    grid = Grid([edges, rows.x.copy()], values)
    below = np.cumsum(grid.summed(1) * grid.widths[0]) / grid.total
    misfit = np.abs(marginal.cdf(edges[1:]) - below).max()
    misfit += abs(grid.log_area - marginal.log_area)
    require(
        misfit <= 2 * rows.accuracy.u_resolution + 10 * _SAME_AREA,
        "its rows contradict its marginal",
    )
    return GridJoint(grid, rows.accuracy, marginal.report().zeroed)
