"""Histograms, as points for the step law."""

from typing import Any

import numpy as np

from ..errors import DensityError, warn
from ..options import Domain, Negative
from ..tools.arrays import warn_of_units
from ..tools.floats import Flags, Floats
from .points import Place, Points, Repeats, Rises, as_column, check_cdf_points, check_points

_EVEN_BINS = 1e-9  # bins whose widths differ by less than this share, or by rounding, are even
_MOST_ROUNDING = 0.05  # of a bin's width
_PRINTED_DIGITS = range(5, 13)  # edges with fewer were typed, and more are within _EVEN_BINS
_MOST_PRINTED_ROUNDING = 0.01  # of a bin's width
_SAMPLED_EDGES = 1000
_WHOLE_FLOAT32 = 2.0**24  # from here on, float32 skips whole numbers
_BIN = "bin {}".format


def are_axes(edges: Any) -> bool:
    """Whether this holds an array of edges for each axis, and is not one such array itself."""
    if isinstance(edges, (tuple, list)):
        return bool(edges) and np.ndim(edges[0]) > 0
    return np.ndim(edges) == 2


def unpack(histogram: Any) -> tuple[Any, list[Any]]:
    """The values of NumPy's or a UHI histogram, and the edges along each axis."""
    if hasattr(histogram, "axes") and callable(getattr(histogram, "values", None)):
        if getattr(histogram, "kind", "COUNT") == "MEAN":
            raise DensityError(
                "the histogram's kind is MEAN: it is a profile, whose bins hold averages and not "
                "counts. If the averages are the density, pass them and the edges."
            )
        return histogram.values(), [_edges_of(*each) for each in enumerate(histogram.axes)]
    if isinstance(histogram, (tuple, list)) and len(histogram) >= 2 and np.ndim(histogram[0]):
        values, axes = histogram[0], np.ndim(histogram[0])
        if are_axes(histogram[1]):  # np.histogramdd
            return values, list(histogram[1])
        if len(histogram) <= axes + 3 and np.ndim(histogram[1]):
            return values, list(histogram[1 : 1 + axes])  # matplotlib and SciPy add items
    raise TypeError(
        "edges is missing, and values is neither np.histogram's pair nor a UHI histogram"
    )


def _edges_of(number: int, axis: Any) -> list[float]:
    bins = [axis[i] for i in range(len(axis))]
    if bins and np.shape(bins[0]) != (2,):
        name = f" ({axis.name})" if getattr(axis, "name", "") else ""
        raise DensityError(
            f"the histogram's axis {number}{name} is discrete, and its bins have no edges. To "
            "spread each value over a bin, pass h.values() and an array of edges for each axis. "
            "For one such axis alone, use pinv.from_weights."
        )
    return [low for low, _ in bins] + [high for _, high in bins[-1:]]


def _rounding(edges: Any, width: float) -> float:
    """By how much widths may differ because the edges were stored in float32, or printed."""
    given = np.asarray(edges)
    given = given if given.dtype.kind == "f" else given.astype(float)
    largest = np.abs(given).max()
    sample = given[:: len(given) // _SAMPLED_EDGES + 1].astype(float)
    are_whole = (sample == np.rint(sample)).all()
    with np.errstate(over="ignore"):
        fits_float32 = (sample.astype(np.float32) == sample).all()
    if fits_float32 and (largest >= _WHOLE_FLOAT32 or not are_whole):
        largest = largest.astype(np.float32) if given.itemsize > 4 else largest
    stored = min(4 * float(np.spacing(largest)), _MOST_ROUNDING * width)
    digit = _last_printed_digit(sample.tolist(), float(largest))
    printed = 2 * digit if 2 * digit <= _MOST_PRINTED_ROUNDING * width else 0
    return stored + printed


def _last_printed_digit(edges: list[float], largest: float) -> float:
    """Its worth in the largest edge, if the edges look rounded; or else 0."""
    digits = max(len(f"{abs(edge):.14e}"[:16].replace(".", "").rstrip("0")) for edge in edges)
    if digits not in _PRINTED_DIGITS:
        return 0.0
    worth = 10.0 ** (int(f"{largest:e}".partition("e")[2]) + 1 - digits)
    return 0.0 if worth == 1 else worth  # whole numbers, such as days, are exact


def check_density(density: Any) -> None:
    """Refuse any value but the option's three."""
    if density not in (None, True, False):
        raise TypeError(f"density must be True, False or None, not {density!r}")


def are_even(widths: Floats, edges: Floats) -> Flags:
    """For rows of bins: those that are even at first sight. Others may be, by `bin_sizes`."""
    widest = widths.max(axis=1)
    narrowest = np.where(widths > 0, widths, np.inf).min(axis=1)
    largest = np.abs(edges[:, [0, -1]]).max(axis=1)
    is_single = (edges.astype(np.float32) == edges).all(axis=1)
    is_single &= (largest >= _WHOLE_FLOAT32) | (edges != np.rint(edges)).any(axis=1)
    spacing = np.where(is_single, np.spacing(largest.astype(np.float32)), np.spacing(largest))
    rounding = np.minimum(4 * spacing, _MOST_ROUNDING * widest)
    return widest - narrowest <= _EVEN_BINS * widest + rounding


def _check_reading(widths: Floats, edges: Any, density: bool | None) -> None:
    """Counts and heights give the same law only if the bins are even, but for rounding."""
    check_density(density)
    spread = np.ptp(widths) - _EVEN_BINS * widths.max()
    if density is None and spread > 0 and spread > _rounding(edges, widths.max()):
        raise DensityError(
            "the bins are uneven, so the values can be read in two ways. Pass density=False if "
            "each is the count or weight in its bin, or density=True if each is a height, already "
            "divided by the bin's width."
        )


def bin_sizes(widths: Floats, edges: Any, density: bool | None) -> Floats:
    """What each value must be divided by to give a height. `edges` tells the rounding."""
    _check_reading(widths, edges, density)
    return np.ones(len(widths)) if density else widths


def histogram_points(values: Any, edges: Any, density: bool | None, negative: Negative) -> Points:
    """For bins that touch."""
    values, x = as_column("values", values), as_column("edges", edges)
    if len(x) != len(values) + 1 or not len(values):
        raise DensityError(f"{len(values)} values need {len(values) + 1} edges, not {len(x)}")
    warn_of_units("edges", edges)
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
    repeats: Repeats | None = None,
) -> Points:
    """For bins that each have two edges of their own, in any order. Between bins there is a gap."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    order = np.lexsort((high, low))
    low, high, values = low[order], high[order], values[order]
    is_repeat = np.r_[False, (low[1:] == low[:-1]) & (high[1:] == high[:-1])]
    if repeats == "sum":
        with np.errstate(over="ignore", invalid="ignore"):  # refused below, by its place
            values = np.add.reduceat(values, np.flatnonzero(~is_repeat))
        low, high, order = low[~is_repeat], high[~is_repeat], order[~is_repeat]

    def refuse(bad: Any, what: str) -> None:
        if bad.any():
            raise DensityError(f"{place(int(order[bad.argmax()]))} {what}")

    widths = high - low
    refuse(~np.isfinite(widths), "has an edge that is NaN, infinite or empty")
    if repeats == "jump":
        refuse(is_repeat & (widths > 0), 'repeats another bin. To add them up, pass repeats="sum".')
    edges = np.r_[low, high] if edges is None else edges
    misfits = np.abs(high[:-1] - low[1:])
    touching = misfits <= _EVEN_BINS * widths[:-1]
    if not touching.all():
        narrower = np.minimum(widths[:-1], widths[1:])
        rounding = _rounding(edges, widths.max())
        touching |= misfits <= np.minimum(rounding, _MOST_PRINTED_ROUNDING * narrower)
    high[:-1][touching] = low[1:][touching]
    refuse(np.r_[False, high[:-1] > low[1:]], "overlaps another bin")
    if len(low) > 2 and (misfits == 1).all() and (low == np.rint(low)).all() and widths.max() > 1:
        warn(
            f"{place(int(order[0]))}: each bin ends 1 short of the next, and those gaps hold no "
            "mass. If a bin from 0 to 4 holds all below 5, add 1 to the high edges."
        )
    _check_reading(widths, edges, density)
    sizes = np.ones(len(low)) if density else high - low
    refuse((sizes == 0) & (values > 0), "has no width")
    x = np.column_stack([low, high]).ravel()
    y = np.column_stack([values / np.where(sizes > 0, sizes, 1), np.zeros(len(low))]).ravel()
    kept = np.flatnonzero(np.r_[x[1:] > x[:-1], True])
    return check_points(
        x[kept], y[kept], "step", lambda i: place(int(order[kept[i] // 2])), negative
    )


def closed_by_domain(
    low: Floats, high: Floats, values: Floats, domain: Domain, place: Place
) -> tuple[Floats, Floats, Floats]:
    """Bins whose open ends are the domain's. One that lies beyond it has no width and no value."""
    for ends, others, end, side in ((low, high, domain[0], -1), (high, low, domain[1], 1)):
        is_open = ends == side * np.inf
        if len(np.unique(others[is_open])) > 1:
            raise DensityError(
                f"{place(int(np.flatnonzero(is_open)[1]))} is a second open class, and overlaps "
                "the first. If each counts all up to its end, pass cumulative=True."
            )
        if np.isinf(end) and (needy := is_open & (values != 0)).any():
            i = int(needy.argmax())
            raise DensityError(
                f"{place(i)}: the class {'above' if side > 0 else 'below'} {others[i]:g} is open. "
                f"It takes its {'upper' if side > 0 else 'lower'} end from domain=, so give a "
                "finite one."
            )
    open_low, open_high = low == -np.inf, high == np.inf
    low = np.where(open_low, np.minimum(high, domain[0]) if domain[0] > -np.inf else high, low)
    high = np.where(open_high, np.maximum(low, domain[1]) if domain[1] < np.inf else low, high)
    return low, high, np.where((open_low | open_high) & (low == high), 0.0, values)


def cumulative_classes(
    low: Floats, high: Floats, amounts: Floats, domain: Domain, interpolation: str, place: Place
) -> Rises:
    """For classes that each give the amount up to their high end."""
    order = np.lexsort((low, high))
    high, amounts = high[order], amounts[order]
    low = np.maximum(low[order], np.r_[-np.inf, high[:-1]])
    before = np.r_[0, amounts[:-1]]
    if (is_twin := high[1:] == high[:-1]).any():
        raise DensityError(
            f"{place(int(order[is_twin.argmax() + 1]))} ends where another class does. A "
            "cumulative value must be the amount up to its class's high end."
        )
    low, high, _ = closed_by_domain(
        low, high, amounts - before, domain, lambda i: place(int(order[i]))
    )
    x = np.column_stack([low, high]).ravel()
    y = np.column_stack([before, amounts]).ravel()
    if low[0] == high[0]:  # the domain leaves out the first class, which is open
        y = np.maximum(y, y[1]) - y[1]
    if low[-1] == high[-1]:
        y[-1] = y[-2]
    kept = np.flatnonzero(np.r_[True, x[1:] > x[:-1]])
    return check_cdf_points(
        x[kept], y[kept], interpolation, lambda i: place(int(order[kept[i] // 2]))
    )
