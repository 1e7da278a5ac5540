"""Histograms, as points for the step law."""

from typing import Any

import numpy as np

from ..errors import DensityError
from ..options import Negative
from ..tools.floats import Floats
from .points import Place, Points, as_column, check_points

_EVEN_BINS = 1e-9  # bins whose widths differ by less than this share, or by rounding, are even
_MOST_ROUNDING = 0.05  # of a bin's width
_BIN = "bin {}".format


def unpack(histogram: Any) -> tuple[Any, list[Any]]:
    """The values of NumPy's or a UHI histogram, and the edges along each axis."""
    if hasattr(histogram, "axes") and callable(getattr(histogram, "values", None)):
        if getattr(histogram, "kind", "COUNT") == "MEAN":
            raise DensityError(
                "the histogram's kind is MEAN: it is a profile, whose bins hold averages and not "
                "counts. If the averages are the density, pass them and the edges."
            )
        return histogram.values(), [_edges_of(axis) for axis in histogram.axes]
    if isinstance(histogram, (tuple, list)) and 2 <= len(histogram) <= 4 and np.ndim(histogram[0]):
        values, axes = histogram[0], np.ndim(histogram[0])
        if axes > 1 and len(histogram) == 2:  # np.histogramdd
            return values, list(histogram[1])
        return values, list(histogram[1 : 1 + axes])  # matplotlib adds one more item
    raise TypeError(
        "edges is missing, and values is neither np.histogram's pair nor a UHI histogram"
    )


def _edges_of(axis: Any) -> list[float]:
    bins = [axis[i] for i in range(len(axis))]
    if bins and np.shape(bins[0]) != (2,):
        raise DensityError("the histogram's axis is discrete; it needs bins with edges")
    return [low for low, _ in bins] + [high for _, high in bins[-1:]]


def bin_sizes(widths: Floats, edges: Any, density: bool | None) -> Floats:
    """What each value must be divided by to give a height. `edges` tells the rounding."""
    if density not in (None, True, False):
        raise TypeError(f"density must be True, False or None, not {density!r}")
    given = np.asarray(edges)
    largest = np.abs(given if given.dtype.kind == "f" else given.astype(float)).max()
    rounding = min(4 * float(np.spacing(largest)), _MOST_ROUNDING * widths.max())
    if density is None and np.ptp(widths) > _EVEN_BINS * widths.max() + rounding:
        raise DensityError(
            "the bins are uneven, so the values can be read in two ways. Pass density=False if "
            "each is the count or weight in its bin, or density=True if each is a height, already "
            "divided by the bin's width."
        )
    return np.ones(len(widths)) if density else widths


def histogram_points(values: Any, edges: Any, density: bool | None, negative: Negative) -> Points:
    """For bins that touch."""
    values, x = as_column("values", values), as_column("edges", edges)
    if len(x) != len(values) + 1 or not len(values):
        raise DensityError(f"{len(values)} values need {len(values) + 1} edges, not {len(x)}")
    check_points(x, np.r_[values, 0], "step", _BIN, negative)
    return bin_points(x[:-1], x[1:], values, density, negative, _BIN, edges)


def bin_points(
    first: Floats,
    second: Floats,
    values: Floats,
    density: bool | None,
    negative: Negative,
    place: Place,
    edges: Any = None,
) -> Points:
    """For bins that each have two edges of their own, in any order. Between bins there is a gap."""
    order = np.lexsort((np.maximum(first, second), np.minimum(first, second)))
    low, high, values = (
        np.minimum(first, second)[order],
        np.maximum(first, second)[order],
        values[order],
    )

    def refuse(bad: Any, what: str) -> None:
        if bad.any():
            raise DensityError(f"{place(int(order[bad.argmax()]))} {what}")

    widths = high - low
    refuse(~np.isfinite(widths), "has an edge that is NaN, infinite or empty")
    touching = np.abs(high[:-1] - low[1:]) <= _EVEN_BINS * widths[:-1]
    high[:-1][touching] = low[1:][touching]
    refuse(np.r_[False, high[:-1] > low[1:]], "overlaps another bin")
    sizes = bin_sizes(widths, high if edges is None else edges, density)
    refuse((sizes == 0) & (values > 0), "has no width")
    x = np.column_stack([low, high]).ravel()
    y = np.column_stack([values / np.where(sizes > 0, sizes, 1), np.zeros(len(low))]).ravel()
    kept = np.flatnonzero(np.r_[x[1:] > x[:-1], True])
    return check_points(
        x[kept], y[kept], "step", lambda i: place(int(order[kept[i] // 2])), negative
    )
