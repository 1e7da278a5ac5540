"""The function that makes a `Family` of tabulated densities."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DensityError
from ..options import INTERPOLATIONS, Negative, check_accuracy
from ..sources.histograms import check_density
from ..sources.points import as_column
from ..sources.rows import as_numbers, check_sides, in_one_unit, row_lengths, stacked
from ..tools.arrays import warn_of_units
from .law import Family
from .rows_engine import RowEngine


def from_rows(
    x: ArrayLike,
    y: ArrayLike,
    *,
    interpolation: str = "linear",
    negative: Negative = "error",
    density: bool | None = None,
    empty: Literal["error", "nan"] = "error",
    **options: Any,
) -> Family:
    """Densities or histograms, one in each row. The parameter is the number of the row, from 0.

    Args:
        x: The grid, rising or falling; or one for each row, and then the rows may differ in length.
            With one more x than y, these are the edges of bins.
        y: One density or histogram in each row, not normalised; or one for all the grids. It is
            copied.
        interpolation: As for `pinv.from_points`, and so is `negative`. Bins are flat.
        density: For bins, as for `pinv.from_histogram`.
        empty: With "nan", a row may hold no mass, or no values, or nothing but NaN in x or in y.
            Its area is 0, and all else that is asked of it is NaN.
        **options: The accuracy options, for `Family.at`. Draws are exact to rounding.

    Examples:
        >>> import pinv
        >>> pinv.family.from_rows([0, 1], [[1, 1], [0, 1]]).ppf(0.25, [0, 1])
        array([0.25, 0.5 ])
    """
    accuracy = check_accuracy(**options)
    check_density(density)
    if not (isinstance(empty, str) and empty in ("error", "nan")):
        raise ValueError(f'empty must be "error" or "nan", not {empty!r}')
    if interpolation not in INTERPOLATIONS:
        raise ValueError(f"interpolation must be one of {INTERPOLATIONS}, not {interpolation!r}")
    x = in_one_unit("x", x)
    grids, rows, lengths = _tables(*_without_missing_rows(x, y, empty == "nan"))
    warn_of_units("x", x)
    if grids.shape[-1] == rows.shape[1]:
        if density is not None:
            raise ValueError("density= says how to read bins, which need one more x than y")
    elif interpolation in ("linear", "step"):
        interpolation = "step"
    else:
        raise ValueError(
            "with one more x than y the rows are bins, which are flat and take no interpolation="
        )
    engine = RowEngine(
        grids, rows, interpolation, accuracy, negative, 0.0, empty == "nan", density=density
    )
    if grids.shape[-1] == rows.shape[1]:
        _check_jumps(grids, lengths, engine)
    return Family(engine)


def _without_missing_rows(x: Any, y: Any, lets_empty: bool) -> tuple[Any, Any]:
    """In lists of rows, NaN stands in for one that is None or has no values, in x and y alike."""
    lengths, counts = row_lengths(x) or [], row_lengths(y) or []
    if all(lengths) and all(counts):
        return x, y
    if len(lengths) == len(counts):
        holds = np.minimum(lengths, counts) > 0
    else:
        holds = np.array(counts if all(lengths) else lengths) > 0
    if not holds.any():
        raise DensityError("no row has any values")
    if not lets_empty:
        raise DensityError(
            f'row {holds.argmin()} has no values. Pass empty="nan" to let it give NaN.'
        )

    def filled(rows: Any, sizes: list[int]) -> Any:
        if len(sizes) != len(holds):
            return rows
        stand_in = np.full(sizes[holds.argmax()], np.nan)
        return [row if is_kept else stand_in for row, is_kept in zip(rows, holds, strict=True)]

    return filled(x, lengths), filled(y, counts)


def _tables(x: Any, y: Any) -> tuple[Any, Any, list[int] | None]:
    """x and y as arrays that fit each other; and the lengths of the grids, if those were lists."""
    lengths, counts = row_lengths(x), row_lengths(y)
    if lengths and counts and len(lengths) == len(counts):
        extra = lengths[0] - counts[0]
        for number, (length, count) in enumerate(zip(lengths, counts, strict=True)):
            if length - count != extra or extra not in (0, 1):
                raise DensityError(
                    f"row {number} has {length} x and {count} y. Every row needs as many x as y, "
                    "or every row one more."
                )
        grids = stacked("x", x, max(lengths))
        return grids, stacked("y", y, max(counts), 0.0 if extra else None), lengths
    for name, given in (("x", lengths), ("y", counts)):
        if given and min(given) < max(given):
            raise DensityError(
                f"the rows of {name} have from {min(given)} to {max(given)} values, so x and y "
                "must each be a list with an array for every row"
            )
    is_shared = lengths is None and np.ndim(x) != 2
    grids = as_column("x", x) if is_shared else as_numbers("x", list(x) if lengths else x)
    rows = as_numbers("y", list(y) if counts else y)
    if grids.ndim == 2 and rows.ndim == 1:
        rows = np.broadcast_to(rows, (len(grids), len(rows)))
    grids = grids[0] if grids.ndim == 2 and len(grids) == 1 else grids
    points = grids.shape[-1]
    if rows.ndim != 2 or rows.shape[1] not in (points, points - 1) or not rows.size:
        raise DensityError(
            f"y needs rows of {points} values, as x has, or of {points - 1} bins, but has shape "
            f"{rows.shape}"
        )
    if grids.shape[:-1] not in ((), (len(rows),)):
        raise DensityError(f"x needs one grid, or {len(rows)}, but has shape {grids.shape}")
    return grids, rows, None


def _check_jumps(grids: Any, lengths: list[int] | None, engine: RowEngine) -> None:
    """An empty row's own grid does not count, nor does what was added to a short one."""
    if grids.ndim == 1:
        check_sides(grids, "the grid")
        return
    is_third = grids[:, 2:] == grids[:, :-2]
    if lengths is not None:
        is_third &= np.arange(2, grids.shape[1]) < np.array(lengths)[:, None]
    for number in np.flatnonzero(is_third.any(axis=1) & (engine.areas > 0))[:1]:
        check_sides(grids[number], f"the grid of row {number}")
