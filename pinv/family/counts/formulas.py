"""Masses that the plain formula cannot give: at a rate of 0, and at a very large one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...tools.floats import Floats

_NEAR_ZERO = (1e-150, 1e-300)
_NEAR_ONE = (1 - 2.0**-52, 1 - 2.0**-53)
_SETTLED = 1e-12  # a change between those two, in the logarithm
_VANISHING = 0.5  # a fall between them, in the logarithm: half the distance gives log 2 or more
_LARGE_RATE, _LARGE_COUNT = 1000, 100  # below either, the plain formula has digits enough
_NEAR_MODE = 0.01  # where four terms of the series reach rounding


def with_limits(function: Callable[..., Any], is_log: bool) -> Callable[..., Any]:
    """The function; but where a parameter of exactly 0 or 1 makes it NaN, its limit there.

    `k * log(rate)` is NaN at k = 0 and a rate of 0. A value that has no plain limit stays NaN.
    """

    def limit(k: Any, parameters: Any) -> Floats:
        found = []
        for zero, one in zip(_NEAR_ZERO, _NEAR_ONE, strict=True):
            near = [np.where(p == 0, zero, np.where(p == 1, one, p))[()] for p in parameters]
            found.append(np.asarray(function(k, *near), float))
        far, close = found if is_log else np.log(found)
        vanished = np.where(close < far - _VANISHING, -np.inf if is_log else 0.0, np.nan)
        return np.where(np.abs(close - far) < _SETTLED, found[1], vanished)

    def mended(k: Any, *parameters: Any) -> Any:
        try:
            values = function(k, *parameters)
        except (ValueError, ZeroDivisionError):  # as `math` raises where NumPy gives NaN
            if np.ndim(k) or not np.any(_on_edge(parameters)):
                raise
            return float(limit(k, parameters))
        if isinstance(values, float):
            is_open = values != values and _on_edge(parameters)
            return float(limit(k, parameters)) if is_open else values
        if type(values) is not np.ndarray or values.dtype != float:
            return values
        if not np.any(on_edge := _on_edge(parameters)):
            return values
        is_open = np.isnan(values) & on_edge
        return np.where(is_open, limit(k, parameters), values) if is_open.any() else values

    return mended


def _on_edge(parameters: Any) -> Any:
    found: Any = False
    for value in parameters:
        found = found | (value == 0) | (value == 1)
    return found


def log_poisson(k: Any, rate: Any) -> Floats:
    """To rounding at any rate. SciPy's `logpmf` loses as many digits as the rate has."""
    from scipy.special import gammaln

    k, rate = np.asarray(k, float), np.asarray(rate, float)
    levels = np.asarray(np.where(k == 0, 0.0, k * np.log(rate)) - rate - gammaln(k + 1))
    if (rate > _LARGE_RATE).any():
        large = (rate > _LARGE_RATE) & (k > _LARGE_COUNT)
        k, rate = (each[large] for each in np.broadcast_arrays(k, rate))
        stirling = (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k
        levels[large] = -_deviance(k, rate) - stirling - np.log(2 * math.pi * k) / 2
    return levels


def log_binomial(k: Any, n: Any, p: Any) -> Floats:
    """Likewise, as the law of one of two Poisson counts, given their sum."""
    return log_poisson(k, n * p) + log_poisson(n - k, n * (1 - p)) - log_poisson(n, n)


def _deviance(k: Floats, rate: Floats) -> Floats:
    """k log(k / rate) - (k - rate), by the series of 2 atanh(w) where that cancels."""
    excess = k - rate
    w = excess / (k + rate)
    square = w * w
    series = 1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9))
    near = w * (excess + 2 * k * square * series)
    return np.where(np.abs(w) < _NEAR_MODE, near, k * np.log1p(excess / rate) - excess)
