"""The functions that make a `Joint` of values on a grid."""

import functools
import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DensityError
from ..options import Negative, check_accuracy, check_negative
from ..sources.histograms import bin_sizes
from ..sources.points import LOGARITHMS, as_column, share_below_zero
from ..sources.rows import as_numbers, check_order, check_sides, row_lengths
from ..tools.arrays import warn_of_units
from ..tools.floats import Floats
from .grid_engine import MAX_AXES, Grid
from .grid_law import GridJoint
from .joint_law import Joint


def from_grid(
    axes: Sequence[ArrayLike], values: ArrayLike, *, negative: Negative = "error", **options: Any
) -> Joint:
    """Invert the density that is multilinear between the nodes of a grid, and zero outside it.

    Args:
        axes: The nodes along each of 1 to 10 axes, rising or falling, evenly or not. A node may
            occur twice, for the two sides of a jump. Or the arrays that `np.meshgrid` makes of
            them, with either indexing; the values are then laid out as those are.
        values: `values[i, j, ...]` is the density at `(axes[0][i], axes[1][j], ...)`, as with
            `np.meshgrid(*axes, indexing="ij")`. It need not be normalised. It is copied.
        negative: "zero" counts negative values as 0.
        **options: The accuracy options, for `Joint.marginal`. Draws are exact to rounding.

    Examples:
        >>> import pinv
        >>> law = pinv.family.from_grid([[0, 1], [0, 1]], [[0, 1], [1, 2]])
        >>> law.ppf([0.375, 0.375])
        array([0.5, 0.5])
    """
    accuracy = check_accuracy(**options)
    shape = list(getattr(axes, "shape", ()))
    if shape == row_lengths(values) and shape != [2, 2]:  # those would fit either way
        raise TypeError("from_grid takes the axes first and then the values, not the reverse")
    if not (isinstance(axes, Collection) and all(map(np.ndim, axes))):
        raise TypeError("axes must be a sequence that holds the nodes along each axis")
    if len(axes) > 1 and all(np.ndim(x) == len(axes) for x in axes):
        warn_of_units("axes", axes)
        axes, values = _from_mesh(
            [as_numbers("axes", x) for x in axes], as_numbers("values", values)
        )
    knots, table = _rising(axes, values, "node")
    for number, x in enumerate(knots):
        check_sides(x, f"axis {number}")
    measures = [np.r_[np.diff(x), 0] + np.r_[0, np.diff(x)] for x in knots]
    zeroed = _zeroed(table, measures, negative, axes, "node")
    return GridJoint(Grid(knots, table), accuracy, zeroed)


def joint_of_histogram(
    values: Any, axes: list[Any], density: bool | None, negative: Negative, **options: Any
) -> Joint:
    """`from_histogram`, for several axes."""
    if "domain" in options:
        raise TypeError("a histogram of several axes takes no domain. Slice its values and edges.")
    accuracy = check_accuracy(**options)
    knots, table = _rising(axes, values, "bin")
    measures = []
    for number, (x, given) in enumerate(zip(knots, axes, strict=True)):
        sizes = bin_sizes(np.diff(x), given, density)
        if not sizes.all():
            raise DensityError(f"a bin has no width: at {x[sizes.argmin()]:g} on axis {number}")
        measures.append(np.diff(x) / sizes)
    zeroed = _zeroed(table, measures, negative, axes, "bin")
    return GridJoint(Grid(knots, table, are_counts=not density), accuracy, zeroed)


def _from_mesh(mesh: list[Any], values: Any) -> tuple[list[Any], Any]:
    """The axes of these arrays of coordinates, and the values with their indices in that order."""
    axes, order = [], []
    for number, x in enumerate(mesh):
        varies = [k for k in range(x.ndim) if (x != x.take([0], k)).any()]
        if len(varies) != 1 or varies[0] in order:
            raise DensityError(
                f"axis {number} must vary along one index of its own, as np.meshgrid's arrays do. "
                "Interpolate a curved grid onto a straight one."
            )
        order.append(varies[0])
        axes.append(x[tuple(slice(None) if k in varies else 0 for k in range(x.ndim))])
    if values.ndim != len(mesh):
        raise DensityError(f"{len(mesh)} axes do not fit values of shape {values.shape}")
    return axes, values.transpose(order)


def _rising(axes: Any, values: Any, cell: str) -> tuple[list[Floats], Any]:
    """The checked axes, and a view of the values in which each of them rises."""
    word = "edge" if cell == "bin" else cell
    if not 0 < len(axes) <= MAX_AXES:
        raise DensityError(f"there are {len(axes)} axes, and must be from 1 to {MAX_AXES}")
    table = as_numbers("values", values)
    columns = [as_column(f"axis {number}", x) for number, x in enumerate(axes)]
    _check_shape(tuple(map(len, columns)), table.shape, cell)
    for number, x in enumerate(columns):
        check_order(x, f"axis {number}", word)
        warn_of_units(f"axis {number}", axes[number])
    turns = _turns(axes)
    return [x[turn].copy() for x, turn in zip(columns, turns, strict=True)], table[turns]


def _turns(axes: Any) -> tuple[slice, ...]:
    """The index that reverses the axes that fall."""
    columns = (as_column("an axis", x) for x in axes)
    return tuple(slice(None, None, 1 if x[0] < x[-1] else -1) for x in columns)


def _check_shape(lengths: tuple[int, ...], shape: tuple[int, ...], cell: str) -> None:
    wanted = tuple(length - (cell == "bin") for length in lengths)
    if min(lengths) < 2:
        raise DensityError(f"axis {lengths.index(min(lengths))} needs at least 2 values")
    if shape == wanted:
        return
    advice = ""
    if sorted(shape) == sorted(wanted):
        advice = '. Transpose the values, or make them with np.meshgrid(..., indexing="ij").'
    elif cell == "bin" and shape == lengths:
        advice = ". For a density at the nodes of a grid, use pinv.family.from_grid."
    elif cell == "node" and shape == tuple(length - 1 for length in lengths):
        advice = ". For values in bins, use pinv.from_histogram."
    counts = " and ".join(map(str, lengths))
    word = "edges" if cell == "bin" else "nodes"
    raise DensityError(f"{counts} {word} do not fit values of shape {shape}{advice}")


def _zeroed(table: Any, measures: list[Floats], negative: Negative, axes: Any, cell: str) -> float:
    """The share of the mass that is negative. Any other fault is named, by its place as given."""
    zeroes = check_negative(negative)
    least, most = table.min(), table.max()
    if not (most < math.inf and (least >= 0 or (zeroes and least > -math.inf))):
        given = table[_turns(axes)]
        bad = ~np.isfinite(given) | ((given < 0) & (not zeroes))
        at = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        advice = ""
        if np.isnan(given[at]):
            advice = ", or is masked. If such cells hold no mass, set them to 0."
        elif most <= 0:
            advice = f". {LOGARITHMS}"
        elif np.isfinite(given[at]):
            advice = '. Pass negative="zero" to count negative values as 0.'
        raise DensityError(f"{cell} {at} holds {given[at]:g}{advice}")
    if not most > 0:
        raise DensityError(f"the density is zero at every {cell}")
    if least >= 0:
        return 0.0
    weights = functools.reduce(np.multiply.outer, [each / each.max() for each in measures])
    return share_below_zero(table.astype(float, copy=False), weights)
