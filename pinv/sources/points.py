"""Tabulated densities: points with an interpolation law, and histograms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import DensityError
from ..floats import Floats
from ..options import INTERPOLATIONS, MAX_POINTS

_EVEN_BINS = 1e-9  # bins whose widths differ by less than this share, or by rounding, are even


class Points(NamedTuple):
    """Finite values, x never falling, y never negative."""

    x: Floats
    y: Floats
    interpolation: str


def _column(name: str, values: Any) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array: Floats = np.ma.filled(np.ma.asarray(values, float), np.nan)
    except (TypeError, ValueError):
        raise DensityError(f"{name} must be an array of real numbers") from None
    if array.ndim != 1:
        raise DensityError(f"{name} must be one-dimensional, but has shape {array.shape}")
    if len(array) > MAX_POINTS:
        raise DensityError(f"{name} has {len(array):,} points; the limit is {MAX_POINTS:,}")
    return np.asarray(array)


def check_points(
    x: Any, y: Any, interpolation: str, place: Callable[[int], str] = "index {}".format
) -> Points:
    """Check the points and put them in rising order. `place` names a point in messages."""
    if interpolation not in INTERPOLATIONS:
        raise ValueError(f"interpolation must be one of {INTERPOLATIONS}, not {interpolation!r}")
    x, y = _column("x", x), _column("y", y)
    if len(x) != len(y) or len(x) < 2:
        raise DensityError(f"x and y need the same length, at least 2, not {len(x)} and {len(y)}")

    def refuse(bad: np.ndarray, what: str) -> None:
        if bad.any():
            i = int(bad.argmax())
            raise DensityError(f"{place(i)} (x = {float(x[i])!r}, y = {float(y[i])!r}): {what}")

    refuse(~np.isfinite(x), "x is NaN or infinite")
    refuse(~np.isfinite(y), "y is NaN or infinite")
    refuse(y < 0, "y is negative; clip it to 0 if that is noise")
    falling = x[-1] < x[0]
    refuse(
        np.r_[False, x[1:] > x[:-1] if falling else x[1:] < x[:-1]], "x turns back; sort the points"
    )
    if interpolation == "log-log":
        refuse(x <= 0, "log-log interpolation needs x above 0")
    if not (x[0] != x[-1] and np.isfinite(float(x[-1]) - float(x[0]))):
        raise DensityError(f"x must span a finite range above 0, not {x[0]:g} to {x[-1]:g}")
    return Points(x[::-1], y[::-1], interpolation) if falling else Points(x, y, interpolation)


def histogram_points(values: Any, edges: Any, density: bool | None) -> tuple[Floats, Floats]:
    """A histogram as points for the step law."""
    if edges is None:
        values, edges = _unpack(values)
    values, edges = _column("values", values), _column("edges", edges)
    if len(edges) != len(values) + 1 or not len(values):
        raise DensityError(f"{len(values)} values need {len(values) + 1} edges, not {len(edges)}")
    if density not in (None, True, False):
        raise TypeError(f"density must be True, False or None, not {density!r}")
    falling = edges[-1] < edges[0]
    edges, values, _ = check_points(edges, np.r_[values, 0], "step", "bin {}".format)
    values, widths = values[1:] if falling else values[:-1], np.diff(edges)
    uneven = np.ptp(widths) > _EVEN_BINS * widths.max() + 4 * np.spacing(np.abs(edges).max())
    if density is None and uneven:
        raise DensityError(
            "the bins are uneven, so the values can be read in two ways. Pass density=False if "
            "each is the count or weight in its bin, or density=True if each is a height, already "
            "divided by the bin's width."
        )
    if not density:
        if ((widths == 0) & (values > 0)).any():
            raise DensityError(f"bin {((widths == 0) & (values > 0)).argmax()} has no width")
        values = values / np.where(widths > 0, widths, 1)
    return edges, np.r_[values, 0]


def _unpack(histogram: Any) -> tuple[Any, Any]:
    if hasattr(histogram, "axes") and callable(getattr(histogram, "values", None)):
        if len(histogram.axes) != 1:
            raise DensityError(f"the histogram has {len(histogram.axes)} axes; project it onto one")
        axis = histogram.axes[0]
        bins = [axis[i] for i in range(len(axis))]
        if bins and np.shape(bins[0]) != (2,):
            raise DensityError("the histogram's axis is discrete; it needs bins with edges")
        return histogram.values(), [low for low, _ in bins] + [high for _, high in bins[-1:]]
    if isinstance(histogram, (tuple, list)) and len(histogram) in (2, 3) and np.ndim(histogram[0]):
        return histogram[0], histogram[1]  # matplotlib's `hist` adds a third item
    raise TypeError(
        "edges is missing, and values is neither np.histogram's pair nor a UHI histogram"
    )
