"""The arrays that users pass: lazy, labelled, masked, with a unit, or of dates."""

import datetime
from typing import Any

import numpy as np

from ..errors import warn
from .floats import Floats

NOT_A_TIME = float(np.iinfo(np.int64).min)  # what NaT is as a number
_NUMBERS = (float, int, np.float64)
_DURATIONS = "durations"
_DATES = "dates"
_AS_NUMBERS = {
    _DURATIONS: 'Pass numbers in a unit of your choice, such as values / np.timedelta64(1, "D").',
    _DATES: (
        'Pass numbers in a unit of your choice, such as (values - origin) / np.timedelta64(1, "D").'
    ),
}


def lazy_data(values: Any) -> Any:
    """The Dask array that holds these values, or None if they are in memory."""
    if not (hasattr(values, "__dask_graph__") and hasattr(values, "chunks")):
        return None
    if values.__dask_graph__() is None:
        return None
    return values.data if hasattr(values, "dims") else values


def plain(name: str, values: Any, is_probability: bool = False) -> Floats:
    """The values as a contiguous array of float64. A masked value is NaN, and so is NaT."""
    if type(values) is not np.ndarray:
        values = _without_unit(name, _unlabelled(values), is_probability)
    if times := _times_in(values):
        return _ticks(name, values, times, is_probability)
    return _as_floats(name, values)


def warn_of_units(name: str, values: Any) -> None:
    """For the positions that a table is built on, whose bare numbers are used."""
    if times := _times_in(values):
        _warn_of_ticks(name, values, times)
    elif units := [unit for each in _specimens(values) if (unit := _unit_name(each))]:
        warn(
            f"{name} cannot honour the unit {units[0]}, as a table holds none: the bare numbers "
            "are used, and draws are bare numbers too. Pass them without the unit."
        )


def unitless(name: str, values: Any) -> Any:
    """The values, if they are pure numbers. For a rate, a dropped unit would change the law."""
    if values is None or type(values) in _NUMBERS:
        return values
    if times := _times_in(values):
        raise _times_refused(name, times)
    for each in _specimens(values):
        if (unit := _unit_name(each)) is None:
            continue
        if each is _unlabelled(values) and (number := _pure_number(each)) is not None:
            return number
        raise TypeError(
            f"{name} is in {unit}, but a hazard holds no unit. Pass bare numbers: all times in one "
            "unit, and the rate per that unit."
        )
    return values


def advice_on_times(values: Any) -> str:
    """Words to end an error with, if these values are dates or durations."""
    times = _times_in(values)
    return f", not {times}. {_AS_NUMBERS[times]}" if times else ""


def _as_floats(name: str, values: Any) -> Floats:
    if np.iscomplexobj(values):
        raise TypeError(f"{name} takes real numbers, not complex ones")
    if hasattr(values, "mask") and hasattr(values, "filled"):
        values = values.astype(float).filled(np.nan)
    return np.asarray(values, float, order="C")


def _unlabelled(values: Any) -> Any:
    return values.data if hasattr(values, "dims") else values


def _specimens(values: Any) -> list[Any]:
    """The array itself; or, of a container of objects, one item of each type."""
    values = _unlabelled(values)
    if isinstance(values, (list, tuple, set)):
        items = values
    elif lazy_data(values) is not None:
        return [values]
    elif getattr(getattr(values, "dtype", None), "kind", "") == "O":
        items = list(np.asarray(values).flat)
    elif hasattr(values, "__array__") and not hasattr(getattr(values, "dtype", None), "kind"):
        return [values, *_empty_like(values)]
    else:
        return [values]
    one_of_each = dict(zip(map(type, items), items, strict=True)).values()
    return [found for item in one_of_each for found in _specimens(item)]


def _empty_like(values: Any) -> list[Any]:
    """Data frames, Arrow and Polars tell their dtype only as arrays."""
    try:
        return [np.asarray(values[:0])]
    except Exception:  # what cannot be converted is refused later
        return []


# Dates and durations.


def _times_in(values: Any) -> str | None:
    """Which of the two these are, if either."""
    if type(values) in _NUMBERS or (type(values) is np.ndarray and values.dtype.kind in "fiu"):
        return None
    for each in _specimens(values):
        kind = getattr(getattr(each, "dtype", None), "kind", "")
        if kind == "m" or isinstance(each, datetime.timedelta):
            return _DURATIONS
        if kind == "M" or isinstance(each, (datetime.date, datetime.time)):
            return _DATES
    return None


def _ticks(name: str, values: Any, times: str, is_probability: bool) -> Floats:
    if is_probability:
        raise TypeError(f"{name} takes probabilities, not {times}")
    try:
        ticks = _as_floats(name, values)
    except TypeError:
        raise _times_refused(name, times) from None
    _warn_of_ticks(name, values, times)
    return np.where(ticks == NOT_A_TIME, np.nan, ticks)


def _warn_of_ticks(name: str, values: Any, times: str) -> None:
    dtype = getattr(_specimens(values)[-1], "dtype", "their type")
    since = " since 1970" * (times == _DATES)
    warn(
        f"{name} reads {times} as bare counts of the ticks of {dtype}{since}. {_AS_NUMBERS[times]}"
    )


def _times_refused(name: str, times: str) -> TypeError:
    return TypeError(f"{name} takes numbers, not {times}. {_AS_NUMBERS[times]}")


# Units: astropy's, unyt's or pint's.


def unit_of(values: Any) -> Any:
    """astropy's, unyt's or pint's; or None if these values are no quantity."""
    if not hasattr(values, "to"):
        return None
    return getattr(values, "unit", getattr(values, "units", None))


def _unit_name(values: Any) -> str | None:
    """It may be empty."""
    unit = unit_of(values)
    return None if unit is None else str(unit)


def _bare(quantity: Any) -> Any:
    return getattr(quantity, "magnitude", getattr(quantity, "value", quantity))


def _pure_number(quantity: Any) -> Any:
    """What a quantity such as 5 percent is with no unit; or None if it has a dimension."""
    try:
        return _bare(quantity.to(""))
    except Exception:  # each library has an error of its own
        return None


def _without_unit(name: str, values: Any, is_probability: bool) -> Any:
    if (unit := _unit_name(values)) is None:
        return values
    if (number := _pure_number(values)) is not None:
        return number
    if is_probability:
        raise TypeError(f"{name} takes probabilities, which cannot be in {unit}")
    warn(
        f"{name} cannot honour the unit {unit}, as a table holds none: the bare numbers are "
        "used. Convert them to the unit that the table was built in, and pass them without it."
    )
    return _bare(values)
