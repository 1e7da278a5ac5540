"""The functions that make a `Joint` of values on a grid."""

import functools
from typing import Any

import numpy as np

from ..distribution import Distribution
from ..errors import DensityError
from ..options import LINE, Negative, check_accuracy, check_negative
from ..setup import build_table_from_points
from ..sources.histograms import bin_sizes
from ..sources.points import as_column, check_points, share_below_zero
from .joint_law import Joint
from .law import Family
from .rows_engine import RowEngine


def joint_of_histogram(
    values: Any, axes: list[Any], density: bool | None, negative: Negative, **options: Any
) -> Joint:
    """`from_histogram`, for two axes."""
    accuracy = check_accuracy(**options)
    table: Any = np.ma.filled(np.ma.asarray(values, float), np.nan)
    x, y = (
        check_points(e, np.ones(len(e)), "step", "edge {}".format).x
        for e in map(functools.partial(as_column, "edges"), axes)
    )
    if table.shape != (len(x) - 1, len(y) - 1):
        raise DensityError(f"{len(x)} and {len(y)} edges do not fit values of shape {table.shape}")
    table = table[tuple(slice(None, None, 1 if edges[0] < edges[-1] else -1) for edges in axes)]
    bad = ~np.isfinite(table) | ((table < 0) & (not check_negative(negative)))
    if bad.any():
        at = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        advice = '. Pass negative="zero" to count negative values as 0.' * bool(table[at] < 0)
        raise DensityError(f"bin {at} holds {table[at]:g}{advice}")
    sizes = np.outer(
        *(bin_sizes(np.diff(e), given, density) for e, given in zip((x, y), axes, strict=True))
    )
    if not sizes.all():
        raise DensityError("a bin has no width")
    heights = np.maximum(table, 0) / sizes
    sums = heights @ np.diff(y)
    zeroed = share_below_zero(table, np.outer(np.diff(x), np.diff(y)) / sizes)
    points = check_points(x, np.r_[sums, 0], "step")._replace(zeroed=zeroed)
    marginal, holds = Distribution(build_table_from_points(points, LINE, accuracy)), sums > 0
    rows = RowEngine(y, np.pad(heights[holds], ((0, 0), (0, 1))), "step", accuracy)
    # A draw on the upper edge of a bin that an empty one follows still finds its own row.
    return Joint(marginal, Family(rows), x[:-1][holds])
