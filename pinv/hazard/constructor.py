"""A `Hazard` from a function, or from a rate for each bin."""

import math
import numbers
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from numpy.typing import ArrayLike

from ..errors import AccuracyError, warn
from ..options import (
    LINE,
    Accuracy,
    Domain,
    Negative,
    TailResolution,
    check_accuracy,
    check_domain,
    check_negative,
    check_region,
    real,
)
from ..sources.function import Function
from ..sources.objects import knot_range
from ..tools.arrays import unitless
from .engine import HazardEngine
from .law import Hazard
from .pieces import TERMS, rate_tolerance
from .setup import pieces_of_function
from .setup.bins import pieces_of_bins

FUTURE = (0.0, math.inf)
_FINEST_RATE = 1e-13  # a relative tolerance that polynomials in float64 still meet


def from_hazard(
    rate: Callable[..., Any] | ArrayLike,
    *,
    domain: Domain = FUTURE,
    period: float | None = None,
    edges: ArrayLike | None = None,
    center: float | None = None,
    breakpoints: Iterable[float] = (),
    args: tuple[Any, ...] = (),
    u_resolution: float = 1e-10,
    tail_resolution: TailResolution = "auto",
    tail_floor: float = 1e-20,
    negative: Negative = "error",
) -> Hazard:
    """The times of events that come at this rate. Further options as for `from_pdf`.

    Args:
        rate: A function of time, or one value for each bin of `edges`, or one number for all times.
        domain: The rate is 0 outside these ends. With `edges`, they are by default its ends.
        period: The rate repeats after this time. A function is read from 0 to `period`. Bins may
            start anywhere, and span at most one period.
        edges: Those of the bins, rising. The last may be `inf`.

    Raises:
        DensityError: The rate is negative, NaN while events still come, or has a pole whose
            integral is infinite.
        AccuracyError: The rate oscillates for ever, or has too few digits.
        TypeError: A time or a rate has a unit, or is a date or a duration.

    Examples:
        >>> import numpy as np, pinv
        >>> death = pinv.from_hazard(lambda t: 1e-4 * np.exp(0.09 * t))
        >>> death.median(start=[0, 80], risk=2).round(2)
        array([63.84, 82.33])
    """
    accuracy = check_accuracy(u_resolution, TERMS, tail_resolution, tail_floor)
    zeroes = check_negative(negative)
    rate = rate if callable(rate) else unitless("rate", rate)
    domain = unitless("domain", domain)
    period = unitless("period", period)
    edges = unitless("edges", edges)
    center = unitless("center", center)
    breakpoints = unitless("breakpoints", breakpoints)
    if period is not None and not 0 < (period := real("period", period)) < math.inf:
        raise ValueError(f"period must be positive and finite, not {period!r}")
    if callable(rate):
        if edges is not None:
            raise TypeError("edges goes with a rate for each bin; for a function, use breakpoints")
        _check_reach(accuracy)
        if domain is FUTURE and period is None:
            domain = _between_knots(rate) or domain
        function = Function("rate", _with_unitless_values(rate), args)
        function.zeroes_negatives = zeroes
        region = check_region(domain, center, breakpoints)
        return Hazard(HazardEngine(pieces_of_function(function, region, period, accuracy)))
    if center is not None or check_region(LINE, None, breakpoints).breakpoints or args != ():
        raise TypeError("center, breakpoints and args go with a rate that is a function")
    ends = None if domain is FUTURE else check_domain(domain)
    if edges is None:
        if not isinstance(rate, numbers.Real):
            raise TypeError(
                f"rate must be a function or a number, or else come with edges{_advice_on(rate)}"
            )
        edges = ends or FUTURE if period is None else (0, period)
    return Hazard(HazardEngine(pieces_of_bins(rate, edges, ends, period, accuracy, zeroes)))


def _between_knots(rate: Callable[..., Any]) -> Domain | None:
    """The range of an interpolator's knots. One that goes on beyond them may be meant to."""
    knots = knot_range(rate)
    if knots is None:
        return None
    first, last = knots
    for t in (math.nextafter(last, math.inf), math.nextafter(first, -math.inf)):
        with suppress(ValueError):  # it refuses to extrapolate
            if t > 0 and float(rate(t)) > 0:
                warn(
                    f"the rate is taken as 0 outside the interpolator's knots, {first:g} to "
                    f"{last:g}, though it has values there. Give domain, or period if it repeats."
                )
                break
    return knots


def _with_unitless_values(rate: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: unitless("the rate's value", rate(*arguments))


def _advice_on(rate: Any) -> str:
    if isinstance(rate, str):
        return ". Write a formula as a function, such as lambda t: 0.1 * t."
    if hasattr(rate, "logpdf"):
        return ". A distribution's rate is lambda t: np.exp(dist.logpdf(t) - dist.logsf(t))."
    return ""


def _check_reach(accuracy: Accuracy) -> None:
    if rate_tolerance(accuracy) < _FINEST_RATE:
        raise AccuracyError(
            f"these resolutions need the rate to {rate_tolerance(accuracy):.1g} of its value, and "
            f"float64 allows {_FINEST_RATE:g}. u_resolution=1e-13 would work, with the default "
            "tail_resolution."
        )
