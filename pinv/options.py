"""The options that the `from_*` functions share, and their checks."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .errors import unknown_option, warn

TailResolution: TypeAlias = float | Literal["auto"] | None

Negative: TypeAlias = Literal["error", "zero"]

Domain: TypeAlias = tuple[float, float]

LINE = (-math.inf, math.inf)
MAX_ORDER = 17
FINEST, COARSEST = 1e-15, 1e-5  # of u_resolution
_FINEST_TAIL = 1e-13
MAX_BREAKPOINTS = 10_000
MAX_POINTS = 5_000_000
INTERPOLATIONS = ("linear", "step", "pchip", "log-log", "log-linear")
_SHARED_OPTIONS = ("u_resolution", "order", "tail_resolution", "tail_floor", "domain")

# The tolerance is split as in Derflinger, Hörmann and Leydold (2010).
INTERPOLATION_SHARE = 0.9
INTEGRATION_SHARE = 0.05
TAIL_SHARE = 0.05


@dataclass(frozen=True)
class Accuracy:
    """What a table promises, and the order of its polynomials."""

    u_resolution: float
    order: int
    tail_resolution: float | None
    tail_floor: float

    def tolerance(self, p: Any, floor: float | None = None) -> Any:
        """The u-error allowed at tail probability p. It stops shrinking at the floor."""
        if self.tail_resolution is None:
            return np.full_like(p, self.u_resolution, dtype=float)
        floor = self.tail_floor if floor is None else floor
        return np.minimum(self.u_resolution, self.tail_resolution * np.maximum(p, floor))

    def tightened(self, share: float) -> "Accuracy":
        """With this share of both resolutions, as far as they go."""
        tail = self.tail_resolution and max(share * self.tail_resolution, _FINEST_TAIL)
        fine = max(share * self.u_resolution, FINEST)
        return replace(self, u_resolution=fine, tail_resolution=tail)

    @property
    def smallest_tolerance(self) -> float:
        """The tolerance at the floor."""
        if self.tail_resolution is None:
            return self.u_resolution
        return min(self.u_resolution, self.tail_resolution * self.tail_floor)


def real(name: str, value: Any) -> float:
    """`value` as a float, or an error that names the argument."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if isinstance(value, np.timedelta64):  # NumPy counts it among the integers
        advice = 'Pass a number in a unit of your choice, such as value / np.timedelta64(1, "D").'
        if not isinstance(value.item(), int):
            raise TypeError(f"{name} must be a number, not {value!r}. {advice}")
        warn(f"{name} reads a duration as a bare count of the ticks of {value.dtype}. {advice}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for float64") from None


def _between(name: str, value: Any, low: float, high: float) -> float:
    number = real(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value!r}")
    return number


def check_accuracy(
    u_resolution: float = 1e-10,
    order: int = 5,
    tail_resolution: TailResolution = "auto",
    tail_floor: float = 1e-20,
    **unknown: Any,
) -> Accuracy:
    """Check the options that set a table's accuracy, and fill in the default.

    Functions pass on to this whatever keywords they do not take themselves.
    """
    if unknown:
        raise unknown_option(next(iter(unknown)), _SHARED_OPTIONS)
    u_resolution = _between("u_resolution", u_resolution, FINEST, COARSEST)
    if _between("order", order, 1, MAX_ORDER) != int(order):
        raise ValueError(f"order must be a whole number, not {order!r}")
    tail: float | None = None
    if isinstance(tail_resolution, str) and tail_resolution == "auto":
        tail = max(1e-8, float(f"{100 * u_resolution:.15g}"))
    elif tail_resolution is not None:
        tail = _between("tail_resolution", tail_resolution, _FINEST_TAIL, 0.1)
    return Accuracy(u_resolution, int(order), tail, _between("tail_floor", tail_floor, 1e-300, 0.1))


def check_domain(domain: Any) -> tuple[float, float]:
    """`domain` as two floats in rising order."""
    try:
        first, second = domain
    except (TypeError, ValueError):
        raise ValueError(f"domain must be a pair (low, high), not {domain!r}") from None
    low, high = real("each end of domain", first), real("each end of domain", second)
    if not low < high:
        raise ValueError(f"domain must have low < high, but is ({low!r}, {high!r})")
    return low, high


@dataclass(frozen=True)
class Region:
    """Where the user says to look."""

    low: float
    high: float
    center: float | None
    breakpoints: tuple[float, ...]
    hints: tuple[float, ...] = ()  # further points in the mass, none of them 0


def check_negative(negative: Any) -> bool:
    """Whether negative values count as 0."""
    if not (isinstance(negative, str) and negative in ("error", "zero")):
        raise ValueError(f'negative must be "error" or "zero", not {negative!r}')
    return negative == "zero"


def check_region(domain: Any, center: float | None, breakpoints: Any) -> Region:
    """Check the domain and the hints in it."""
    low, high = check_domain(domain)
    if center is not None:
        center = real("center", center)
        if not (low <= center <= high and math.isfinite(center)):
            raise ValueError(
                f"center must lie in the domain ({low!r}, {high!r}), not at {center!r}"
            )
    try:
        given = iter(breakpoints)
    except TypeError:
        given = iter(() if breakpoints is None else (breakpoints,))
    points = set()
    for count, value in enumerate(given):
        point = real("each of breakpoints", value)
        if not low <= point <= high:
            raise ValueError(f"breakpoints must lie in the domain ({low!r}, {high!r}): {point!r}")
        if count == MAX_BREAKPOINTS:
            raise ValueError(f"breakpoints may hold at most {MAX_BREAKPOINTS:,} points")
        points.add(point)
    return Region(low, high, center, tuple(sorted(points - {low, high})))
