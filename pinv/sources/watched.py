"""An argument that notes the size of each step of a formula.

SciPy's `gamma` overflows, and its `kv` drops to 0, with no signal. The formula then turns 0 as if
the law had ended.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

# A pole or a mask gives inf or 0 too, but not by way of such sizes. From one whole number to the
# next, a gamma function of 8 k still changes by less than what is left of float64.
_NEAR_OVERFLOW = 1e285
_NEAR_UNDERFLOW = 1e-285
_DIGITS = 6  # an edge with so few is one that a person chose
_ROUNDING = 1e-15


class _Step(NamedTuple):
    """One call of a ufunc."""

    largest: float  # of its operands and its result
    least: float  # of its result; NaN if it has a factor of 0


def overflows_between(function: Callable[[Any], Any], inner: Any, outer: Any) -> bool:
    """Whether a step that is all but too large at `inner` is infinite at `outer`."""
    is_near = [_NEAR_OVERFLOW < step.largest < np.inf for step in _steps(function, inner)]
    if not any(is_near):
        return False
    after = zip(is_near, _steps(function, outer), strict=False)
    return any(near and step.largest == np.inf for near, step in after)


def underflows_between(function: Callable[[Any], Any], inner: Any, outer: Any) -> bool:
    """Whether a step that is all but too small at `inner` is 0 at `outer`."""
    is_near = [0 < step.least < _NEAR_UNDERFLOW for step in _steps(function, inner)]
    if not any(is_near):
        return False
    after = zip(is_near, _steps(function, outer), strict=False)
    return any(near and step.least == 0 for near, step in after)


def is_round_edge(inner: float, outer: float) -> bool:
    """Whether two floats, a rounding apart, lie at a round number, as float64's limits do not."""
    nearest = float(f"{inner:.{_DIGITS}g}")
    return max(abs(inner - nearest), abs(outer - nearest)) <= _ROUNDING * abs(nearest)


def _steps(function: Callable[[Any], Any], x: Any) -> list[_Step]:
    """Those that x passes through, until the function makes a plain array or a float of it."""
    watched = np.array(x).view(_Watched)
    with np.errstate(all="ignore"), suppress(Exception):  # it need not take such an argument
        function(watched)
    return watched.steps


class _Watched(np.ndarray):
    steps: list[_Step]  # shared by all that is computed from one argument

    def __array_finalize__(self, parent: Any) -> None:
        self.steps = getattr(parent, "steps", [])

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        operands = [_plain(each) for each in inputs]
        if "out" in options:
            options["out"] = tuple(_plain(each) for each in options["out"])
        if "where" in options:
            options["where"] = _plain(options["where"])
        result = getattr(ufunc, method)(*operands, **options)
        if isinstance(result, tuple) or (array := np.asarray(result)).dtype.kind != "f":
            return result
        lows, highs = zip(*map(_sizes, (*operands, array)), strict=True)
        has_zero = ufunc in (np.multiply, np.divide) and 0 in lows[:-1]
        self.steps.append(_Step(max(highs), np.nan if has_zero else lows[-1]))
        watched = array.view(_Watched)
        watched.steps = self.steps
        return watched


def _sizes(values: Any) -> tuple[float, float]:
    """The least and the largest. Nearly all are single numbers, for which NumPy is slow."""
    if isinstance(values, np.ndarray) and values.size == 1:
        values = values.item()
    if isinstance(values, int | float):
        return abs(values), abs(values)
    sizes = np.abs(values)
    return float(sizes.min()), float(sizes.max())


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, _Watched) else value
