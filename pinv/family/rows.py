"""The function that makes a `Family` of tabulated densities."""

from typing import Any

from numpy.typing import ArrayLike

from ..options import Negative, check_accuracy
from .law import Family
from .rows_engine import RowEngine


def from_rows(
    x: ArrayLike,
    y: ArrayLike,
    *,
    interpolation: str = "linear",
    negative: Negative = "error",
    **options: Any,
) -> Family:
    """Densities that are tabulated on one grid. The parameter is the number of the row, from 0.

    Args:
        x: The grid, rising or falling.
        y: One density in each row, not normalised. It is copied.
        interpolation: As for `pinv.from_points`, and so is `negative`.
        **options: The accuracy options, for `Family.at`. Draws are exact to rounding.

    Examples:
        >>> import pinv
        >>> pinv.family.from_rows([0, 1], [[1, 1], [0, 1]]).ppf(0.25, [0, 1])
        array([0.25, 0.5 ])
    """
    return Family(RowEngine(x, y, interpolation, check_accuracy(**options), negative))
