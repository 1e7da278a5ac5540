"""A function on whole numbers, and weights on given values."""

import enum
import math
import sys
from collections.abc import Callable, Collection, KeysView, Mapping, ValuesView
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..errors import DensityError, warn
from ..options import Negative, check_negative, real
from ..tools.arrays import warn_of_units
from ..tools.floats import Floats
from .function import Function, as_arguments, quietly
from .native import in_own_arrays
from .points import as_column, share_below_zero

_INSET = 2.0**-20  # of the spacing: a drop this near a point lies on it
COUNTS = (0, math.inf)  # the default domain
MAX_WEIGHTS = 10_000_000
WHOLE = 2.0**53  # beyond this, float64 skips whole numbers
_PROBE = 2.0**17  # far enough for any power or factorial to overflow as a float
_SUM_ROUNDING = 1e-12  # in a function's own normalisation
_LEAST_SHARE = 1e-6  # a smaller sum is taken for a function that is not normalised
_TRIED_BELOW = 1024  # numbers below the default domain


class Takes(enum.Enum):
    """The cheapest argument that a function accepts far out. It sets the budget of the scan."""

    ARRAYS = enum.auto()
    FLOATS = enum.auto()
    INTS = enum.auto()


class Pmf(NamedTuple):
    """Masses, or their logarithms, at origin + spacing * j, for whole j from `low` to `high`."""

    function: Function
    is_log: bool
    low: float
    high: float
    center: float | None
    zeroes_negatives: bool
    takes: Takes = Takes.ARRAYS
    is_support: bool = False  # whether the ends count even if the function rounds to 0 there
    origin: float = 0.0
    spacing: float = 1.0

    def point(self, j: Any) -> Any:
        return self.origin + self.spacing * j

    @property
    def last_exact(self) -> float:
        """The last j of a spaced lattice whose point is sure to be a float."""
        return WHOLE / 2 // self.spacing

    def leaves_range(self, j: float) -> bool:
        """Whether NumPy signals an overflow or an underflow in the formula at j."""
        signals: list[str] = []
        with np.errstate(over="call", under="call", call=lambda kind, _: signals.append(kind)):
            self.values(np.array([j]))
        return bool(signals)

    def overflows_on_the_way(self, inner: float, outer: float) -> bool:
        """Whether one of SciPy's functions overflows, and the pmf drops to 0, between two points.

        SciPy signals an overflow at a true end too, as in `comb(5, 6)`. But that lies on a point.
        """
        special = sys.modules.get("scipy.special")
        if special is None:
            return False
        inset = _INSET * (outer - inner)
        try:
            after, before = self.levels(self.values(np.array([inner + inset, outer - inset])))
            if after > -math.inf and before == -math.inf:
                with special.errstate(overflow="raise"):
                    self.values(np.array([outer]))
        except Exception as error:  # it need not take numbers that are not whole
            return isinstance(error, special.SpecialFunctionError)
        return False

    def values(self, j: Floats) -> Floats:
        """The function's own values. Where floats skip a spaced lattice, a power law goes on."""
        last = self.last_exact
        if self.spacing == 1 or np.abs(j).max(initial=0) <= last:
            return self.function(self.point(j)) if j.size else j
        values, far = self.values(j.clip(-last, last)), np.abs(j) > last
        levels = self.levels(values[far])
        slopes = (levels - self.levels(self.values(np.sign(j[far]) * (last // 2)))) / math.log(2)
        levels = levels + np.nan_to_num(slopes) * np.log(np.abs(j[far]) / last)
        values[far] = levels if self.is_log else np.exp(levels)
        return values

    def levels(self, values: Floats) -> Floats:
        """Their logarithms: -inf at a zero, NaN or inf at a failure."""
        return values if self.is_log else np.log(np.maximum(values, 0.0))


def pmf_of(
    function: Callable[..., Any],
    is_log: bool,
    domain: Any,
    center: Any,
    args: Any,
    negative: Negative,
) -> Pmf:
    """The user's function and options, checked. A scalar is passed to it as a Python `int`."""
    name = "logpmf" if is_log else "pmf"
    if not callable(function):
        advice = ". For a table of masses, use from_weights" * isinstance(function, Collection)
        raise TypeError(f"{name} must be callable, not {type(function).__name__}{advice}")
    try:
        first, last = (real("each end of domain", end) for end in domain)
    except ValueError:
        raise ValueError(f"domain must be a pair (low, high), not {domain!r}") from None
    low, high = float(np.ceil(first)) + 0.0, float(np.floor(last)) + 0.0
    if not (low <= high and low < WHOLE and high > -WHOLE):
        raise ValueError(
            f"domain must hold a whole number between -2**53 and 2**53, not {domain!r}"
        )
    if center is not None and not (low <= real("center", center) <= high and abs(center) < WHOLE):
        raise ValueError(f"center must lie in the domain ({low!r}, {high!r}), not at {center!r}")

    function = in_own_arrays(function, len(as_arguments(args)))

    def call(k: Any, *extra: Any) -> Any:
        if isinstance(k, np.ndarray):
            return function(k, *extra)
        try:
            return function(int(k), *extra)
        except TypeError:
            if abs(k) < WHOLE:
                raise
            return function(k, *extra)  # NumPy has no type for so large an int

    called = Function(name, call, args)
    called.masked_value = -math.inf if is_log else 0.0
    center = None if center is None else float(round(center))
    zeroes_negatives = check_negative(negative)
    far = min(max(_PROBE if high >= -low else -_PROBE, low), high)
    takes = _what_it_takes(function, as_arguments(args), far)
    return Pmf(called, is_log, low, high, center, zeroes_negatives, takes)


def _what_it_takes(function: Callable[..., Any], args: tuple[Any, ...], k: float) -> Takes:
    with quietly():  # a real fault is raised again by the scan
        with suppress(Exception):
            if np.shape(function(np.array([k, k]), *args)) == (2,):
                return Takes.ARRAYS
        with suppress(Exception):
            function(k, *args)
            return Takes.FLOATS
    return Takes.INTS


def warn_of_mass_below_zero(source: Pmf, log_area: float, resolution: float) -> None:
    """For a pmf that was summed on the default domain."""
    if _is_completed_below_zero(source, log_area, resolution + _SUM_ROUNDING):
        warn(
            f"the pmf sums to {math.exp(log_area):.6g} on the default domain, which starts at 0, "
            "and has more mass below 0. Give domain, such as (0, inf) or (-inf, inf)."
        )


def _is_completed_below_zero(source: Pmf, log_area: float, slack: float) -> bool:
    """Whether the masses from 0 up fall short of 1, and most of the rest lies below."""
    if not math.log(_LEAST_SHARE) < log_area < -slack:
        return False
    missing = -math.expm1(log_area)
    with quietly(), suppress(Exception):  # it need not be defined there
        for count in (1, _TRIED_BELOW):
            below = np.exp(source.levels(source.values(-np.arange(1.0, count + 1)))).sum()
            if not 0 < below < missing + slack:
                return False
        return bool(below > missing / 2)
    return False


def weights_and_values(weights: Any, values: Any) -> tuple[Any, Any]:
    """A mapping gives both. Labels, as of a pandas Series, are not read, and a warning says so."""
    if isinstance(weights, Mapping):
        if values is not None:
            raise TypeError("weights is a mapping, whose keys are the values: leave values out")
        if any(isinstance(key, str) and key[:1].isalpha() for key in weights):
            raise DensityError(
                "the keys of weights are words, and pinv draws only numbers. Pass "
                "weights.values() to draw positions, and look those up in list(weights)."
            )
        return list(weights.values()), list(weights)
    weights, values = (
        list(each) if isinstance(each, KeysView | ValuesView) else each
        for each in (weights, values)
    )
    labels, others = _labels(weights), _labels(values)
    if labels is None:
        return weights, values
    if values is None and labels.tolist() != list(range(len(labels))):
        warn(
            "the index of weights is not 0, 1, 2, ..., but those are the values drawn. Pass "
            "values=weights.index to draw its labels, or weights.to_numpy() to draw positions."
        )
    elif others is not None and not labels.equals(others) and set(labels) == set(others):
        warn(
            "weights and values have the same index in different orders, and are paired by "
            "position. Pass values.loc[weights.index] to pair them by label."
        )
    return weights, values


def _labels(column: Any) -> Any:
    """The pandas index of a Series, or of an xarray with a coordinate; or None."""
    if getattr(column, "ndim", None) != 1:
        return None
    if hasattr(column, "dims") and hasattr(column, "indexes"):
        return column.indexes.get(column.dims[0])
    index = getattr(column, "index", None)
    return index if hasattr(index, "equals") else None


def check_weights(weights: Any, negative: Negative = "error") -> tuple[Floats, float]:
    """Weights of which none is negative and some are not 0, and the share that was zeroed."""
    given = as_column("weights", weights, MAX_WEIGHTS)
    _refuse_masked("weight", weights, "Pass weights.filled(0) to give such values no mass.")
    faults = {"NaN or infinite": ~np.isfinite(given)}
    if not check_negative(negative):
        faults['negative. Pass negative="zero" to count such weights as 0.'] = given < 0
    for what, bad in faults.items():
        if bad.any():
            raise DensityError(f"the weight at index {bad.argmax()} is {what}")
    if not (given > 0).any():
        raise DensityError("all weights are zero" if given.size else "there are no weights")
    return np.maximum(given, 0), share_below_zero(given)


def _refuse_masked(what: str, column: Any, advice: str) -> None:
    if np.ma.isMaskedArray(column) and np.ma.is_masked(column):
        raise DensityError(f"the {what} at index {column.mask.argmax()} is masked. {advice}")


def merged_atoms(weights: Floats, values: Any) -> tuple[Floats, Floats]:
    """The distinct values that have weight, in order, and the total weight of each."""
    x = (
        np.arange(len(weights), dtype=float)
        if values is None
        else as_column("values", values, MAX_WEIGHTS)
    )
    if len(x) != len(weights):
        raise DensityError(f"weights and values differ in length: {len(weights)} and {len(x)}")
    _refuse_masked("value", values, "Leave it out, with its weight.")
    if not np.isfinite(x).all():
        raise DensityError(f"the value at index {np.isfinite(x).argmin()} is NaN or infinite")
    if np.abs(x).max() >= WHOLE and np.asarray(values).dtype.kind in "iuO":
        raise DensityError("values holds integers beyond 2**53, which float64 would round")
    warn_of_units("values", values)
    x, weights = x[weights > 0] + 0.0, weights[weights > 0]
    if (x[1:] > x[:-1]).all():
        return x, weights
    distinct, which = np.unique(x, return_inverse=True)
    totals = np.bincount(which, weights).astype(float)
    if not totals.max() < math.inf:
        raise DensityError("the weights of one value add up to more than float64 holds")
    return distinct, totals
