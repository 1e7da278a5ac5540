"""The arrays that users pass to a law's functions: lazy, labelled, masked, or with a unit."""

from typing import Any

import numpy as np

from ..errors import warn
from .floats import Floats


def lazy_data(values: Any) -> Any:
    """The Dask array that holds these values, or None if they are in memory."""
    if not (hasattr(values, "__dask_graph__") and hasattr(values, "chunks")):
        return None
    if values.__dask_graph__() is None:
        return None
    return values.data if hasattr(values, "dims") else values


def plain(name: str, values: Any, is_probability: bool = False) -> Floats:
    """The values as a contiguous array of float64. A masked value is NaN."""
    if type(values) is not np.ndarray:
        values = _without_unit(
            name, values.data if hasattr(values, "dims") else values, is_probability
        )
    if np.iscomplexobj(values):
        raise TypeError(f"{name} takes real numbers, not complex ones")
    if hasattr(values, "mask") and hasattr(values, "filled"):
        values = values.astype(float).filled(np.nan)
    return np.asarray(values, float, order="C")


def _without_unit(name: str, values: Any, is_probability: bool) -> Any:
    """Honour a pure number's unit, such as percent: astropy's, unyt's or pint's."""
    unit = getattr(values, "unit", getattr(values, "units", None))
    if unit is None or not hasattr(values, "to"):
        return values
    try:
        number = values.to("")
    except Exception:  # each library has an error of its own
        if is_probability:
            raise TypeError(f"{name} takes probabilities, which cannot be in {unit}") from None
        warn(
            f"{name} cannot honour the unit {unit}, as a table holds none: the bare numbers are "
            "used. Convert them to the unit that the table was built in, and pass them without it."
        )
        number = values
    return getattr(number, "magnitude", getattr(number, "value", number))
