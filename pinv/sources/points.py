"""Tabulated laws: points of a density, points of a CDF, and raw observations."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..errors import DensityError, warn
from ..options import INTERPOLATIONS, MAX_POINTS, Negative, check_negative
from ..tools.arrays import NOT_A_TIME, advice_on_times, warn_of_units
from ..tools.floats import Flags, Floats

Place: TypeAlias = Callable[[int], str]  # names a point in messages
Repeats: TypeAlias = Literal["jump", "sum"]

LOGARITHMS = "No value is above 0: if they are logarithms, subtract the greatest and take np.exp."

_INDEX = "index {}".format
_ROUNDING = 4 * float(np.finfo(float).eps)  # a CDF that falls by no more than this share is flat


class Points(NamedTuple):
    """Finite values, x never falling, y never negative."""

    x: Floats
    y: Floats
    interpolation: str
    zeroed: float = 0.0  # the area that was negative, as a share of the rest


class Rises(NamedTuple):
    """A CDF that rises by so much from each x to the next. A repeated x is an atom."""

    x: Floats
    rises: Floats
    interpolation: str = "linear"


def as_column(name: str, values: Any, most: int = MAX_POINTS) -> Floats:
    """One-dimensional float64. A masked value, and a time that is NaT, are NaN."""
    is_plain = type(values) is np.ndarray and values.dtype == np.float64
    if is_plain and values.ndim == 1 and len(values) <= most:  # masked arrays take long to make
        return values
    try:
        if np.iscomplexobj(values):
            raise TypeError
        given = np.ma.asarray(values)
        array: Floats = np.asarray(np.ma.filled(given.astype(float, copy=False), np.nan))
    except (TypeError, ValueError, OverflowError):
        advice = advice_on_times(values)
        raise DensityError(f"{name} must be an array of real numbers{advice}") from None
    if array.ndim != 1:
        raise DensityError(f"{name} must be one-dimensional, but has shape {array.shape}")
    if len(array) > most:
        raise DensityError(f"{name} has {len(array):,} points; the limit is {most:,}")
    return np.where(array == NOT_A_TIME, np.nan, array) if given.dtype.kind in "mMO" else array


def _fault(bad: Flags, x: Floats, y: Floats, place: Place, what: str) -> DensityError:
    i = int(bad.argmax())
    return DensityError(f"{place(i)} (x = {float(x[i])!r}, y = {float(y[i])!r}): {what}")


def _refuse(bad: Flags, x: Floats, y: Floats, place: Place, what: str) -> None:
    if np.count_nonzero(bad):  # it is quicker than `any` on short arrays
        raise _fault(bad, x, y, place, what)


def _pairs(
    x: Any, y: Any, place: Place, y_name: str = "y", fewest: int = 2
) -> tuple[Floats, Floats]:
    given = x
    x, y = as_column("x", x), as_column(y_name, y)
    if len(x) != len(y) or len(x) < fewest:
        raise DensityError(
            f"x and {y_name} need the same length, at least {fewest}, not {len(x)} and {len(y)}"
        )
    _refuse(~np.isfinite(x), x, y, place, "x is NaN, NaT, infinite or empty")
    _refuse(~np.isfinite(y), x, y, place, "y is NaN, infinite or empty")
    warn_of_units("x", given)
    return x, y


def _rising_order(
    x: Floats, y: Floats, place: Place, sort: bool | None, offers_sum: bool = False
) -> Any:
    """An index that makes x rise. `sort` is None where the caller has no such option."""
    falling = x[-1] < x[0]
    turns = np.zeros(len(x), bool)
    turns[1:] = x[1:] > x[:-1] if falling else x[1:] < x[:-1]
    if not np.count_nonzero(turns):
        return slice(None, None, -1 if falling else 1)
    if sort:
        return x.argsort(kind="stable")
    advice = "" if sort is None else ". Pass sort=True to sort the points"
    if place is not _INDEX and sort is not None:
        advice += ", or block= if another table starts there"
    if offers_sum and 2 * len(np.unique(x)) <= len(x):
        advice += '. To add up the y of equal x, pass repeats="sum"'
    raise _fault(turns, x, y, place, f"x turns back{advice}")


def check_repeats(repeats: Any) -> Repeats:
    """The option, if it is one of its two values."""
    if not (isinstance(repeats, str) and repeats in ("jump", "sum")):
        raise ValueError(f'repeats must be "jump" or "sum", not {repeats!r}')
    return "sum" if repeats == "sum" else "jump"


def _summed(x: Floats, y: Floats, place: Place) -> tuple[Floats, Floats, Place]:
    """Each x once, in rising order, with the sum of its y. Its place is that of its first row."""
    distinct, first, which = np.unique(x, return_index=True, return_inverse=True)
    sums = np.bincount(which, y).astype(float)

    def first_place(i: int) -> str:
        return place(int(first[i]))

    _refuse(~np.isfinite(sums), distinct, sums, first_place, "the sum of y overflows")
    return distinct, sums, first_place


def _check_jumps(x: Floats, y: Floats, order: Any, place: Place) -> None:
    """A jump has two sides, in a known order. Other repeats are rows that were meant to add up."""
    x, y = x[order], y[order]
    is_repeat = x[1:] == x[:-1]
    if not np.count_nonzero(is_repeat):
        return
    rows = np.arange(len(x))[order]
    advice = 'To add up the y of equal x, pass repeats="sum".'
    is_third = np.r_[False, False, is_repeat[1:] & is_repeat[:-1]]
    what = f"x occurs more than twice, and a jump has only two sides. {advice}"
    _refuse(is_third, x, y, lambda i: place(int(rows[i])), what)
    were_apart = is_repeat & (np.abs(np.diff(rows)) > 1) & (y[1:] != y[:-1])
    if were_apart.any():
        i = int(were_apart.argmax()) + 1
        warn(
            f"{place(int(rows[i]))}: x = {float(x[i])!r} occurs in two rows that sorting brought "
            f"together. They were read as a jump, from the earlier y to the later. {advice}"
        )
    elif len(x) > 4 and len(x) % 2 == 0 and is_repeat[::2].all():
        # An outline of bars has every x twice too, but it is flat or it ends at 0.
        is_outline = (y[1:-1:2] == y[2::2]).all() or y[0] == y[-1] == 0 < min(y[1], y[-2])
        if not is_outline and (y[::2] != y[1::2]).any():
            warn(f"every x occurs twice, and each pair was read as a jump. {advice}")


def _check_span(x: Floats) -> None:
    if not np.isfinite(float(x[-1]) - float(x[0])):
        raise DensityError(f"x must span a finite range, not {x[0]:g} to {x[-1]:g}")


def zeroing(y: Floats, x: Floats, negative: Negative, place: Place) -> Floats:
    """y with no negative value, if `negative` allows that."""
    if not check_negative(negative):
        advice = 'Pass negative="zero" to count such values as 0.' if (y > 0).any() else LOGARITHMS
        _refuse(y < 0, x, y, place, f"y is negative. {advice}")
    return np.maximum(y, 0)


def share_below_zero(y: Floats, weights: Any = 1.0) -> float:
    """The weight of the negative values, as a share of that of the others."""
    if not y.min() < 0 < y.max():
        return 0.0
    with np.errstate(all="ignore"):
        terms = y / np.abs(y).max() * weights
        return float(-terms[y < 0].sum() / terms[y > 0].sum())


def check_points(
    x: Any,
    y: Any,
    interpolation: str,
    place: Place = _INDEX,
    negative: Negative = "error",
    sort: bool | None = None,
    repeats: Repeats | None = None,
) -> Points:
    """Check the points of a density, and put them in rising order.

    `sort` and `repeats` are None where the caller has no such option.
    """
    if interpolation not in INTERPOLATIONS:
        raise ValueError(f"interpolation must be one of {INTERPOLATIONS}, not {interpolation!r}")
    x, given = _pairs(x, y, place)
    if repeats == "sum":
        x, given, place = _summed(x, given, place)
    y = zeroing(given, x, negative, place)
    order = _rising_order(x, given, place, sort, offers_sum=repeats is not None)
    if repeats == "jump":
        _check_jumps(x, y, order, place)
    if interpolation == "log-log":
        _refuse(x <= 0, x, y, place, "log-log interpolation needs x above 0")
    x = x[order]
    _check_span(x)
    if x[0] == x[-1]:
        raise DensityError(f"x must span a finite range above 0, not {x[0]:g} to {x[-1]:g}")
    if negative == "error":
        return Points(x, y[order], interpolation)
    widths = np.diff(x) / (x[-1] - x[0])
    weights = np.r_[widths, 0] + (0 if interpolation == "step" else np.r_[0, widths])
    return Points(x, y[order], interpolation, share_below_zero(given[order], weights))


def checked_weights(x: Any, y: Any, place: Place, negative: Negative) -> tuple[Floats, Floats]:
    """Values and their weights, with any fault named by its place."""
    x, y = _pairs(x, y, place, fewest=1)
    zeroing(y, x, negative, place)
    return x, y


def check_cdf_points(
    x: Any, cumulative: Any, interpolation: str, place: Place = _INDEX, sort: bool = False
) -> Rises:
    """Check the points of a CDF. A first value above 0 is an atom."""
    if interpolation not in ("linear", "pchip"):
        raise ValueError(f'interpolation must be "linear" or "pchip", not {interpolation!r}')
    x, y = _pairs(x, cumulative, place, "cumulative")
    _refuse(y < 0, x, y, place, "the cumulative value is negative")
    order = np.lexsort((y, x)) if sort else np.arange(len(x))[_rising_order(x, y, place, sort)]
    x, y = x[order], y[order]
    _check_span(x)
    falls = np.r_[False, y[1:] < y[:-1] * (1 - _ROUNDING)]
    what = "the cumulative value falls as x rises. For the share above x, give its complement."
    _refuse(falls, x, y, lambda i: place(int(order[i])), what)
    return Rises(np.r_[x[0], x], np.diff(np.maximum.accumulate(y), prepend=0), interpolation)


def rises_of_samples(values: Any, weights: Any, negative: Negative) -> tuple[Rises, float]:
    """The quantiles of observations, and the share of weight that was zeroed.

    The least weight counts as one observation: it is spread out to the next value, and the rest of
    a value's weight is an atom.
    """
    x = as_column("values", values)
    warn_of_units("values", values)
    x, given = _pairs(x, np.ones(len(x)) if weights is None else weights, _INDEX, "weights", 1)
    weights = zeroing(given, x, negative, _INDEX)
    if not weights.any():
        raise DensityError("all weights are zero")
    x, weights = x[weights > 0], weights[weights > 0] / weights.max()
    least = weights.min()
    distinct, which = np.unique(x, return_inverse=True)
    _check_span(distinct)
    rises = np.full(2 * len(distinct) - 1, least)
    rises[::2] = np.bincount(which, weights - least) + least * (np.bincount(which) - 1)
    return Rises(distinct.repeat(2), rises + (len(x) == 1)), share_below_zero(given)
