"""Many tabulated densities at once: their checks, and their values a lot at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import DensityError
from ..tools.floats import Flags, Floats
from .histograms import are_even, bin_sizes
from .points import check_points

MAX_VALUES = 1 << 30  # as many as a saved table holds in one array


def as_numbers(name: str, values: Any) -> Any:
    """An array of any real dtype, copied only if it must be. A masked value is NaN."""
    try:
        if np.ma.is_masked(values):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        array = array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError):
        array = np.empty(0, object)
    if array.dtype.kind not in "fiub":
        hint = " For a sparse matrix, pass its toarray()." * hasattr(values, "toarray")
        hint += " Call the function at the points, and pass its values." * callable(values)
        raise DensityError(f"{name} must be an array of real numbers.{hint}")
    if array.size > MAX_VALUES:
        raise DensityError(f"{name} has {array.size:,} values; the limit is {MAX_VALUES:,}")
    return array


def row_lengths(rows: Any) -> list[int] | None:
    """For a sequence of sequences, such as a column of arrays; or else None."""
    if not isinstance(rows, (list, tuple)) and getattr(rows, "dtype", None) != np.dtype(object):
        return None
    try:
        return None if isinstance(next(iter(rows), ""), str) else [len(row) for row in rows]
    except TypeError:
        return None


def stacked(name: str, rows: Any, length: int, filler: float | None = None) -> Floats:
    """Rows of any lengths in one array. Each goes on with the filler, or with its last value."""
    if len(rows) * length > MAX_VALUES:
        raise DensityError(f"{name} has {len(rows):,} rows of up to {length:,} values: too many")
    found = np.empty((len(rows), length))
    for number, row in enumerate(rows):
        values = as_numbers(name, row)
        if values.ndim != 1 or not values.size:
            raise DensityError(f"row {number} of {name} has shape {values.shape}")
        found[number, : len(values)] = values
        found[number, len(values) :] = values[-1] if filler is None else filler
    return found


def check_sides(x: Floats, where: str) -> None:
    """Refuse an x that occurs three times in a row."""
    is_third = (x[2:] == x[1:-1]) & (x[2:] == x[:-2])
    if is_third.any():
        raise DensityError(
            f"{where}: x = {float(x[is_third.argmax()])!r} occurs more than twice, and a jump has "
            "only two sides"
        )


@np.errstate(all="ignore")
def rising_grids(x: Floats, law: str, start: int) -> tuple[Floats, Flags]:
    """A checked grid for each row from `start` on, and which of them had to be reversed."""
    falls = x[:, -1] < x[:, 0]
    rising = np.where(falls[:, None], x[:, ::-1], x) if falls.any() else x
    span = rising[:, -1] - rising[:, 0]
    is_sound = (rising[:, 1:] >= rising[:, :-1]).all(axis=1) & (span > 0) & (span < np.inf)
    if law == "log-log":
        is_sound &= rising[:, 0] > 0
    if not is_sound.all():
        bad = int(is_sound.argmin())
        try:
            check_points(x[bad], np.ones(x.shape[1]), law)
        except DensityError as error:
            raise DensityError(f"the grid of row {start + bad}: {error}") from None
    return rising, falls


@np.errstate(all="ignore")
def heights_in_bins(
    edges: Floats, values: Floats, density: bool | None, place: Callable[[int], str]
) -> Floats:
    """As points of the step law. `edges` has one row, or one for each; `place` names a row."""
    widths = np.diff(edges)
    if density is None:
        for number in np.flatnonzero(~are_even(widths, edges)):
            bin_sizes(widths[number][widths[number] > 0], edges[number], None)
    heights = np.zeros((len(values), edges.shape[1]))
    if not (density or widths.all()) and (is_lost := (widths == 0) & (values > 0)).any():
        row, number = np.unravel_index(is_lost.argmax(), is_lost.shape)
        raise DensityError(f"{place(int(row))}, bin {number} has no width")
    np.divide(values, 1.0 if density else np.where(widths > 0, widths, 1.0), out=heights[:, :-1])
    if not widths[:, -1].all():  # a short row's last edge belongs to its last bin with a width
        last = widths.shape[1] - 1 - (widths[:, ::-1] > 0).argmax(axis=1)
        own = heights[np.arange(len(heights)), last]
        heights[:, -2] = np.where(heights[:, -2] == 0, own, heights[:, -2])
    return heights
