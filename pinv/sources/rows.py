"""Many tabulated densities at once: their checks, and their values a lot at a time."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..errors import DensityError, warn
from ..tools.arrays import unit_of
from ..tools.floats import Flags, Floats
from .histograms import are_even, bin_sizes

MAX_VALUES = 1 << 30  # as many as a saved table holds in one array
_DEEPEST = 64  # lists within lists; NumPy allows no more axes


def _holds_rows(values: Any, depth: int) -> bool:
    is_list = isinstance(values, (list, tuple)) or (
        not depth and getattr(values, "dtype", None) == np.dtype(object) and values.ndim == 1
    )
    return is_list and depth < _DEEPEST and hasattr(next(iter(values), None), "__len__")


def _arrays_in(values: Any, depth: int = 0) -> Iterator[Any]:
    """The innermost rows of a list, or of lists within it."""
    if _holds_rows(values, depth):
        for row in values:
            yield from _arrays_in(row, depth + 1)
    else:
        yield values


def _each_array(work: Callable[[Any], Any], values: Any, depth: int = 0) -> Any:
    """Lists of the same shape, with `work` done to their innermost rows."""
    if _holds_rows(values, depth):
        return [_each_array(work, row, depth + 1) for row in values]
    return work(values)


def _filled(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values


def in_one_unit(name: str, rows: Any) -> Any:
    """The rows of a list, each in the unit of the first. NumPy would strip their units."""
    units = [unit_of(row) for row in _arrays_in(rows)]
    first = next((unit for unit in units if unit is not None), None)
    if first is None or all(unit is first or unit == first for unit in units):
        return rows

    def converted(row: Any) -> Any:
        unit = unit_of(row)
        if unit is None and not (np.size(row) and np.isfinite(row).any()):
            return row
        try:
            return row.to(first)
        except Exception:  # each library has an error of its own
            other = "has no unit" if unit is None else f"is in {unit}"
            raise DensityError(
                f"one row of {name} is in {first}, and another {other}. Give them all in one unit, "
                "or as bare numbers."
            ) from None

    rows = _each_array(converted, rows)
    if any(unit is not None and unit != first for unit in units):
        warn(
            f"the rows of {name} differ in their units, and a table holds none. All were converted "
            f"to that of the first, {first}."
        )
    return rows


def as_numbers(name: str, values: Any) -> Any:
    """An array of any real dtype, copied only if it must be. A masked value is NaN."""
    if _holds_rows(values, 0):
        values = in_one_unit(name, values)
    try:
        array = np.asarray(_each_array(_filled, values))
        if array.dtype.kind == "O":
            has_gaps = hasattr(values, "isna")  # pandas' NA is no float
            array = np.where(values.isna(), np.nan, array) if has_gaps else array
            array = array.astype(float)
    except (TypeError, ValueError):
        array = np.empty(0, object)
    if array.dtype.kind not in "fiub":
        hint = " For a sparse matrix, pass its toarray()." * hasattr(values, "toarray")
        hint += " Call the function at the points, and pass its values." * callable(values)
        if len(set(row_lengths(values) or ())) > 1:
            hint += " Its rows differ in length, as axes do: check the order of the arguments."
        raise DensityError(f"{name} must be an array of real numbers.{hint}")
    if array.size > MAX_VALUES:
        raise DensityError(f"{name} has {array.size:,} values; the limit is {MAX_VALUES:,}")
    return array


def _is_missing(row: Any) -> bool:
    """Where a column of arrays lacks one, pandas leaves None or NaN."""
    return row is None or (isinstance(row, float) and math.isnan(row))


def row_lengths(rows: Any) -> list[int] | None:
    """For a sequence of sequences, such as a column of arrays; or else None."""
    if not isinstance(rows, (list, tuple)) and getattr(rows, "dtype", None) != np.dtype(object):
        return None
    try:
        if isinstance(next((row for row in rows if not _is_missing(row)), ""), str):
            return None
        return [0 if _is_missing(row) else len(row) for row in rows]
    except TypeError:
        return None


def stacked(name: str, rows: Any, length: int, filler: float | None = None) -> Floats:
    """Rows of any lengths in one array. Each goes on with the filler, or with its last value."""
    if len(rows) * length > MAX_VALUES:
        raise DensityError(f"{name} has {len(rows):,} rows of up to {length:,} values: too many")
    found = np.empty((len(rows), length))
    for number, row in enumerate(in_one_unit(name, rows)):
        values = as_numbers(name, row)
        if values.ndim != 1 or not values.size:
            raise DensityError(f"row {number} of {name} has shape {values.shape}")
        found[number, : len(values)] = values
        found[number, len(values) :] = values[-1] if filler is None else filler
    return found


def check_order(x: Floats, axis: str, word: str, advice: str = "") -> None:
    """Refuse a grid that neither rises nor falls over a finite range. `word` names one x."""
    if not np.isfinite(x).all():
        bad = int(np.isfinite(x).argmin())
        raise DensityError(f"{axis}, {word} {bad} is {x[bad]:g}, and must be finite{advice}")
    turns = x[1:] > x[:-1] if x[-1] < x[0] else x[1:] < x[:-1]
    if turns.any():
        bad = int(turns.argmax()) + 1
        raise DensityError(f"{axis}, {word} {bad} is {float(x[bad])!r}: it turns back{advice}")
    if not 0 < abs(float(x[-1]) - float(x[0])) < math.inf:
        raise DensityError(f"{axis} must span a finite range above 0, not {x[0]:g} to {x[-1]:g}")


def check_grid(x: Floats, law: str, grid: str, advice: str = "") -> None:
    """Likewise, for rows under this interpolation."""
    if len(x) < 2:
        raise DensityError(f"{grid} needs at least 2 values")
    check_order(x, grid, "index", advice)
    if law == "log-log" and x.min() <= 0:
        raise DensityError(
            f"{grid}, index {x.argmin()} is {x.min():g}: log-log interpolation needs x above 0"
        )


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
        grid = f"the grid of row {start + bad}"
        if np.isnan(x[bad]).all():
            raise DensityError(f'{grid} is NaN throughout. Pass empty="nan" to let it give NaN.')
        is_padded = np.isnan(x[bad, -1]) or x[bad, -1] <= 0 < np.nanmax(x[bad])
        advice = ". If the row is padded, pass x and y as lists of rows without the padding."
        check_grid(x[bad], law, grid, advice if is_padded else "")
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
        raise DensityError(
            f"{place(int(row))}, bin {number} has no width, and a row holds no atom. For tied "
            "quantiles, give that row to pinv.from_cdf_points, or move them slightly apart."
        )
    np.divide(values, 1.0 if density else np.where(widths > 0, widths, 1.0), out=heights[:, :-1])
    return heights
