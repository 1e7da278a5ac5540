"""Laws made from other laws, and from a quantile function."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

from ..derived import recipes
from ..derived.operations import PRODUCT, SUM, Operation
from ..discrete import Discrete, law_of
from ..distribution import Distribution
from ..options import real
from ..sources.function import Function
from ..table.affine import affine
from ..table.arrays import Table
from .discrete import from_weights

MAX_PARTS = 1000


def sum_of(*parts: Distribution | float, times: int | Discrete = 1, **options: Any) -> Distribution:
    """The law of the sum of independent parts. For a difference, pass `-part`.

    Args:
        *parts: Each a `Distribution`, a `Discrete` or a number. One that is given twice stands for
            two independent draws.
        times: How often each part is taken: a whole number up to 1,000,000, or a `Discrete`, from
            which one count is drawn for all of them. No terms add up to 0.
        **options: The accuracy options, as for `from_pdf`.

    Returns:
        A `Discrete` if no part has a density. Its report gives the accuracy that was asked for, or
        else the best that the parts allow.

    Raises:
        AccuracyError: The work would exceed its budget, or the parts' errors add up to too much.

    Warns:
        AccuracyWarning: The result is much coarser than was asked for.

    Examples:
        >>> import numpy as np, pinv
        >>> wait = pinv.from_pdf(lambda x: np.exp(-x), domain=(0, np.inf))
        >>> print(f"{pinv.sum_of(wait, times=3).isf(1e-9):.5f}")
        26.67229
    """
    return _combined(SUM, parts, times, options)


def product_of(
    *parts: Distribution | float, times: int | Discrete = 1, **options: Any
) -> Distribution:
    """The law of the product of independent parts. For a ratio, pass `part.map(lambda x: 1 / x)`.

    No factors give 1. The rest is as for `sum_of`.

    Examples:
        >>> import pinv
        >>> die = pinv.from_weights([1] * 6, values=range(1, 7))
        >>> print(f"{36 * pinv.product_of(die, die).pmf(12):.0f}")
        4
    """
    return _combined(PRODUCT, parts, times, options)


def max_of(*parts: Distribution | float, times: int | Discrete = 1, **options: Any) -> Distribution:
    """The law of the largest of independent parts. As `sum_of`, but `times` must not be 0.

    Examples:
        >>> import pinv
        >>> load = pinv.from_expression("exp(-x^2 / 2)")
        >>> print(f"{pinv.max_of(load, times=100).median():.5f}")
        2.46204
    """
    return law_of(recipes.extreme(1, _tables(parts), _times(times), options))


def min_of(*parts: Distribution | float, times: int | Discrete = 1, **options: Any) -> Distribution:
    """The law of the smallest of independent parts. As `sum_of`, but `times` must not be 0."""
    return law_of(recipes.extreme(-1, _tables(parts), _times(times), options))


def from_ppf(
    ppf: Callable[..., Any],
    isf: Callable[..., Any] | None = None,
    *,
    args: tuple[Any, ...] = (),
    **options: Any,
) -> Distribution:
    """The law with this quantile function. A flat stretch is an atom, and a jump is a gap.

    Args:
        ppf: Called as `ppf(u, *args)`, for 0 < u < 1. It may take arrays or only scalars.
        isf: The same law's `ppf(1 - p)`, written so that a small p keeps its digits. Without it the
            upper tail ends where u does, and an `AccuracyWarning` says where.
        args: Further arguments of both.
        **options: The accuracy options, as for `from_pdf`.

    Raises:
        DensityError: The function falls or is NaN, or the two are not of one law.

    Examples:
        >>> import numpy as np, pinv
        >>> dist = pinv.from_ppf(lambda u: -np.log1p(-u), isf=lambda p: -np.log(p))
        >>> print(f"{dist.sf(40):.6e}")
        4.248354e-18
    """
    upper = None if isf is None else Function("isf", isf, args)
    return law_of(recipes.of_quantiles(Function("ppf", ppf, args), upper, options))


def _combined(
    operation: Operation, parts: Sequence[Any], times: Any, options: dict[str, Any]
) -> Distribution:
    """A number only moves a part that is no list, so it adds no error."""
    tables = _tables(parts)
    movable = [name for name, table in tables.items() if not table.is_list]
    for name, part in zip(list(tables), parts, strict=True):
        if movable and isinstance(part, numbers.Real) and (part or operation is SUM):
            scale, shift = (1.0, float(part)) if operation is SUM else (float(part), 0.0)
            tables[movable[0]] = affine(tables[movable[0]], scale, shift)
            del tables[name]
    return law_of(recipes.combined(operation, tables, _times(times), options))


def _tables(parts: Sequence[Any]) -> dict[str, Table]:
    """By the names that messages give them."""
    if not 0 < len(parts) <= MAX_PARTS:
        raise ValueError(
            f"give from 1 to {MAX_PARTS:,} parts, not {len(parts):,}. times repeats equal ones."
        )
    return {f"part {place}": _table(part) for place, part in enumerate(parts, 1)}


def _table(part: Any) -> Table:
    if isinstance(part, Distribution):
        return part._table
    if isinstance(part, (list, tuple)):
        raise TypeError("give each part as an argument of its own: write *parts for a list")
    if not isinstance(part, numbers.Real):
        raise TypeError(
            f"each part must be a pinv table or a number, not {type(part).__name__}. "
            "from_distribution makes a table of a SciPy distribution."
        )
    if not math.isfinite(real("a part", part)):
        raise ValueError(f"a part must be finite, not {part!r}")
    return from_weights([1], [float(part)])._table


def _times(times: Any) -> int | Table:
    if isinstance(times, Discrete):
        return times._table
    if isinstance(times, bool) or not isinstance(times, numbers.Real):
        raise TypeError(
            f"times must be a whole number or a pinv.Discrete, not {type(times).__name__}. "
            "from_distribution makes one of a discrete SciPy distribution."
        )
    if not (0 <= real("times", times) <= recipes.MAX_TIMES and float(times).is_integer()):
        raise ValueError(
            f"times must be a whole number from 0 to {recipes.MAX_TIMES:,}, not {times!r}"
        )
    return int(float(times))
