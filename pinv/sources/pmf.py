"""A function on whole numbers, and weights on given values."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import DensityError
from ..options import Negative, check_negative, real
from ..tools.floats import Floats
from .function import Function
from .points import as_column, share_below_zero

MAX_WEIGHTS = 10_000_000
WHOLE = 2.0**53  # beyond this, float64 skips whole numbers


class Pmf(NamedTuple):
    """Masses, or their logarithms, at origin + spacing * j, for whole j from `low` to `high`."""

    function: Function
    is_log: bool
    low: float
    high: float
    center: float | None
    zeroes_negatives: bool
    is_support: bool = False  # whether the ends count even if the function rounds to 0 there
    origin: float = 0.0
    spacing: float = 1.0

    def point(self, j: Any) -> Any:
        return self.origin + self.spacing * j

    def values(self, j: Floats) -> Floats:
        """The function's own values. Where floats skip a spaced lattice, a power law goes on."""
        last = WHOLE / 2 // self.spacing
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
        raise TypeError(f"{name} must be callable, not {type(function).__name__}")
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
    return Pmf(called, is_log, low, high, center, check_negative(negative))


def check_weights(weights: Any, negative: Negative = "error") -> tuple[Floats, float]:
    """Weights of which none is negative and some are not 0, and the share that was zeroed."""
    given = as_column("weights", weights, MAX_WEIGHTS)
    faults = {"NaN or infinite": ~np.isfinite(given)}
    if not check_negative(negative):
        faults['negative. Pass negative="zero" to count such weights as 0.'] = given < 0
    for what, bad in faults.items():
        if bad.any():
            raise DensityError(f"the weight at index {bad.argmax()} is {what}")
    if not (given > 0).any():
        raise DensityError("all weights are zero" if given.size else "there are no weights")
    return np.maximum(given, 0), share_below_zero(given)


def merged_atoms(weights: Floats, values: Any) -> tuple[Floats, Floats]:
    """The distinct values that have weight, in order, and the total weight of each."""
    x = (
        np.arange(len(weights), dtype=float)
        if values is None
        else as_column("values", values, MAX_WEIGHTS)
    )
    if len(x) != len(weights):
        raise DensityError(f"weights and values differ in length: {len(weights)} and {len(x)}")
    if not np.isfinite(x).all():
        raise DensityError(f"the value at index {np.isfinite(x).argmin()} is NaN or infinite")
    if np.abs(x).max() >= WHOLE and np.asarray(values).dtype.kind in "iuO":
        raise DensityError("values holds integers beyond 2**53, which float64 would round")
    x, weights = x[weights > 0] + 0.0, weights[weights > 0]
    if (x[1:] > x[:-1]).all():
        return x, weights
    distinct, which = np.unique(x, return_inverse=True)
    totals = np.bincount(which, weights).astype(float)
    if not totals.max() < math.inf:
        raise DensityError("the weights of one value add up to more than float64 holds")
    return distinct, totals
