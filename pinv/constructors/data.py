"""Tables from measured data: points, histograms, observations and files."""

import os
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..distribution import Distribution
from ..errors import DensityError, warn
from ..options import (
    LINE,
    Domain,
    Negative,
    TailResolution,
    check_accuracy,
    check_domain,
    check_negative,
)
from ..setup import build_table_from_points
from ..sources.histograms import (
    are_axes,
    bin_points,
    closed_by_domain,
    cumulative_classes,
    histogram_points,
    unpack,
)
from ..sources.points import (
    Points,
    Repeats,
    Rises,
    check_cdf_points,
    check_points,
    check_repeats,
    checked_weights,
    rises_of_samples,
    zeroing,
)
from ..tools.floats import Floats
from .discrete import from_weights

if TYPE_CHECKING:
    from ..sources.files import Data

# The name of a column that may hold heights, where classes otherwise hold counts.
_HEIGHTS = re.compile(r"densit|dichte|pdf|height|\bper\b(?! ?cent)|\bd\w+ ?/ ?d\w", re.I)


def _invert(points: Points | Rises, domain: Domain = LINE, **accuracy: Any) -> Distribution:
    return Distribution(
        build_table_from_points(points, check_domain(domain), check_accuracy(**accuracy))
    )


def from_points(
    x: ArrayLike,
    y: ArrayLike,
    *,
    interpolation: str = "linear",
    domain: Domain = LINE,
    u_resolution: float = 1e-10,
    order: int = 5,
    tail_resolution: TailResolution = "auto",
    tail_floor: float = 1e-20,
    negative: Negative = "error",
    sort: bool = False,
    repeats: Repeats = "jump",
) -> Distribution:
    """Invert the density that passes through the points (x, y), and is zero outside them.

    Args:
        x: Rising or falling, at most 5,000,000.
        y: The density at each x, not normalised. A run of zeros is a gap.
        interpolation: "linear"; "step" (each y holds up to the next larger x); "pchip" (a cubic
            that never overshoots); "log-log" (power laws); or "log-linear" (exponentials).
        domain: Keep only this part. Other options as for `from_pdf`.
        sort: Sort the points by x.
        repeats: With "jump", an x may occur twice, for the two sides of a jump. "sum" adds up the
            y of equal x, in any order.

    Examples:
        >>> import pinv
        >>> print(f"{pinv.from_points([0, 1, 5], [0, 1, 0]).cdf(2):.9f}")
        0.550000000
    """
    accuracy = check_accuracy(u_resolution, order, tail_resolution, tail_floor)
    points = check_points(
        x, y, interpolation, negative=negative, sort=bool(sort), repeats=check_repeats(repeats)
    )
    return Distribution(build_table_from_points(points, check_domain(domain), accuracy))


def from_cdf_points(
    x: ArrayLike,
    cumulative: ArrayLike,
    *,
    interpolation: str = "linear",
    sort: bool = False,
    **options: Any,
) -> Distribution:
    """Invert a cumulative curve, such as a sieve analysis or a table of quantiles.

    Args:
        x: Rising or falling. A repeated x is an atom.
        cumulative: The amount up to each x, in any unit: it is scaled by its last value. A first
            value above 0 is an atom.
        interpolation: "linear", or "pchip" for a smooth curve.
        sort: Sort the points by x.
        **options: `domain` and the accuracy options, as for `from_points`.

    Examples:
        >>> import pinv
        >>> print(f"{pinv.from_cdf_points([0, 2, 10], [0, 80, 100]).median():.6f}")
        1.250000
    """
    return _invert(check_cdf_points(x, cumulative, interpolation, sort=bool(sort)), **options)


def from_samples(
    values: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    negative: Negative = "error",
    **options: Any,
) -> Distribution:
    """The law whose `ppf` is `np.quantile` of the values. Ties are atoms.

    Args:
        values: The observations, at most 5,000,000.
        weights: The least one above 0 counts as one observation, and a larger one as so many ties.
        negative: "zero" counts negative weights as 0.
        **options: `domain` and the accuracy options, as for `from_points`.

    Examples:
        >>> import pinv
        >>> print(f"{pinv.from_samples([7, 1, 3]).ppf(0.75):.6f}")
        5.000000
    """
    rises, zeroed = rises_of_samples(values, weights, negative)
    return Distribution(replace(_invert(rises, **options)._table, zeroed=zeroed))


def from_histogram(
    values: Any,
    edges: Any = None,
    *,
    density: bool | None = None,
    negative: Negative = "error",
    **options: Any,
) -> Any:
    """Invert a histogram, flat within each bin. One with 2 to 10 axes gives a `family.Joint`.

    Args:
        values: The bins' values; or what `np.histogram`, `histogram2d` or `histogramdd` returns; or
            a UHI histogram, such as those of `hist`, `boost-histogram` and `uproot`.
        edges: One more than there are values; for several axes, such an array for each.
        density: True if the values are heights, False if they are counts. Uneven bins need it.
        negative: "zero" counts negative values as 0.
        **options: The accuracy options and, for one axis, `domain`, as for `from_points`.

    Examples:
        >>> import pinv
        >>> print(f"{pinv.from_histogram([1, 3], [0, 1, 10], density=False).cdf(1):.9f}")
        0.250000000
    """
    if edges is None:
        values, axes = unpack(values)
    else:
        axes = list(edges) if are_axes(edges) else [edges]
    if len(axes) == 1 and getattr(values, "ndim", 1) > 1:
        raise DensityError(
            f"values has {values.ndim} axes, so edges needs an array for each. For a histogram in "
            "each row, use pinv.family.from_rows."
        )
    if len(axes) != 1:
        from ..family.grids import joint_of_histogram

        return joint_of_histogram(values, axes, density, negative, **options)
    return _invert(histogram_points(values, axes[0], density, negative), **options)


def from_file(
    path: str | os.PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    interpolation: str = "linear",
    decimal: str | None = None,
    negative: Negative = "error",
    sort: bool = False,
    block: str | int | None = None,
    cumulative: bool = False,
    edges: tuple[str | int, str | int] | None = None,
    density: bool | None = None,
    discrete: bool = False,
    repeats: Repeats = "jump",
    **options: Any,
) -> Distribution:
    """Invert the data in a file: text, JCAMP-DX, `.xlsx`, `.npy`, FITS, IPAC, Parquet or ROOT.

    Args:
        path: The file, compressed or not. Its format, encoding, separator, titles and notes are
            recognised.
        x: The column of x, by name in any letter case, or by number from 0. Classes such
            as `0-4` and `100+` are bins; an open one takes its end from `domain`.
        y: The column of the density. With two numeric columns, neither need be named.
        interpolation: As for `from_points`, and so are `negative`, `sort` and `repeats`.
        decimal: "." or ",", for a file whose numbers can be read both ways.
        block: Which of several tables: its number from 0, or the name of a sheet, an extension or
            a histogram.
        cumulative: y is a cumulative curve, as for `from_cdf_points`; with `discrete`, of steps.
        edges: In place of x, the two columns with each bin's low and high edge.
        density: For bins, as for `from_histogram`. Classes hold counts, unless it is True.
            With it, an x that has one value more than y holds edges.
        discrete: x holds values and y their weights, as for `from_weights`. With no column of x,
            the values are the rows' numbers.
        **options: `domain` and the accuracy options, as for `from_points`.
    """
    choices = x, y, interpolation, decimal, negative, sort, block, cumulative, edges, density
    return file_with_notes(path, *choices, discrete, repeats, **options)[0]


def file_with_notes(
    path: str | os.PathLike[str],
    x: Any = None,
    y: Any = None,
    interpolation: str = "linear",
    decimal: str | None = None,
    negative: Negative = "error",
    sort: bool = False,
    block: str | int | None = None,
    cumulative: bool = False,
    edges: Any = None,
    density: bool | None = None,
    discrete: bool = False,
    repeats: Repeats = "jump",
    **options: Any,
) -> tuple[Distribution, dict[str, str]]:
    """`from_file`, and what it read and left out, in words."""
    from ..sources.files import Request, doubts_of_reading, read_data

    check_negative(negative)
    if check_repeats(repeats) == "sum" and cumulative:
        raise ValueError('a cumulative curve takes no repeats="sum": a repeated x is an atom')
    if discrete and (edges is not None or interpolation != "linear"):
        raise ValueError("values and weights take no edges= or interpolation=")
    domain = check_domain(options.pop("domain", LINE))
    check_accuracy(**options)  # before the file is read, which may take long
    wanted = {"x": x, "y": y} if edges is None else _bin_columns(edges, x) | {"y": y}
    in_order = not (sort or discrete or repeats == "sum")
    data = read_data(path, Request(wanted, decimal, block, in_order, bool(discrete)))
    has_classes = data.has_classes
    if density is not None and data.last_edge is not None:
        low, amounts = data.columns
        data = data._replace(columns=[low, np.append(low[1:], data.last_edge), amounts])
    has_edges = len(data.columns) > 2 and not (has_classes and cumulative)
    is_binned = has_edges or data.histogram is not None
    if is_binned and (cumulative or discrete or interpolation not in ("linear", "step")):
        raise ValueError("bins are flat, so they take no cumulative=, discrete= or interpolation=")
    if density is not None and not is_binned:
        raise ValueError("density= says how to read bins: name their columns with edges=")
    notes = dict(data.notes)
    if data.histogram is not None:
        options |= {"density": density, "negative": negative, "domain": domain}
        return from_histogram(data.histogram, **options), notes
    first, last = data.columns[0], data.columns[-1]
    if discrete:
        amounts = _steps(data) if cumulative else last
        values, weights = checked_weights(first, amounts, data.place, negative)
        inside = (domain[0] <= values) & (values <= domain[1])
        law: Distribution = from_weights(weights * inside, values, negative=negative, **options)
    else:
        points: Points | Rises
        if is_binned:
            points = _bins(data, domain, density, negative, repeats)
        elif has_classes:
            high = data.columns[1]
            points = cumulative_classes(first, high, last, domain, interpolation, data.place)
        elif cumulative:
            points = check_cdf_points(first, last, interpolation, data.place, bool(sort))
        else:
            place = data.place
            points = check_points(first, last, interpolation, place, negative, bool(sort), repeats)
        law = _invert(points, domain, **options)
    if has_classes and is_binned:
        notes["classes"] = _describe_classes(data, density)
    if repeats == "jump" and (count := int((last < 0).sum())):
        notes["negative"] = f"{count:,} of the values, counted as 0"
    doubts = doubts_of_reading(
        data,
        has_x=x is not None,
        cumulative=bool(cumulative),
        discrete=bool(discrete),
        adds_up=repeats == "sum",
    )
    for doubt in (*data.doubts, *doubts):
        warn(doubt)
    return law, notes


def _steps(data: "Data") -> Floats:
    """By how much a cumulative curve rises at each row's x."""
    x, y = checked_weights(data.columns[0], data.columns[-1], data.place, "error")
    order = np.lexsort((y, x))
    steps = np.empty_like(y)
    steps[order] = np.diff(y[order], prepend=0)
    if steps.min() < 0:
        raise DensityError(
            f"{data.place(int(steps.argmin()))}: y falls as x rises, so it is no cumulative curve"
        )
    return steps


def _bins(
    data: "Data", domain: Domain, density: bool | None, negative: Negative, repeats: Repeats
) -> Points:
    """Bins from two columns of edges, or from classes."""
    first, second, values = data.columns
    low, high = np.minimum(first, second), np.maximum(first, second)
    if repeats != "sum":
        zeroing(values, low, negative, data.place)  # a refusal quotes the value, not its height
    is_open = np.isinf(low) | np.isinf(high)
    low, high, values = closed_by_domain(low, high, values, domain, data.place)
    kept = np.flatnonzero(~is_open | (low != high))
    if not kept.size:
        raise DensityError(f"{data.place(0)}: no class lies in the domain")
    if density is None and data.has_classes and not _HEIGHTS.search(data.y_name):
        density = False
    bins = low[kept], high[kept], values[kept]
    return bin_points(*bins, density, negative, lambda i: data.place(int(kept[i])), None, repeats)


def _describe_classes(data: "Data", density: bool | None) -> str:
    low, high, _ = data.columns
    ends = dict.fromkeys(f"{low[i]:g} to {high[i]:g}" for i in (0, min(1, len(low) - 1), -1))
    return f"bins of {'heights' if density else 'counts'}, such as {', '.join(ends)}"


def _bin_columns(edges: Any, x: Any) -> dict[str, Any]:
    if not isinstance(edges, (tuple, list)) or len(edges) != 2:
        raise ValueError(f"edges must name two columns, the low and the high edge, not {edges!r}")
    if x is not None:
        raise ValueError("give either x= or edges=")
    return {"the low edge": edges[0], "the high edge": edges[1]}
