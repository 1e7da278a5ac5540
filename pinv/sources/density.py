"""A density given as a function, as setup sees it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import DensityError
from ..options import LINE, Domain, Negative, Region, check_domain, check_negative, check_region
from ..tools.floats import Floats
from .function import Function
from .objects import describe, knot_range

HINTS = ("center", "breakpoints", "args", "negative")  # the options that are not of accuracy


class Patch(NamedTuple):
    """A law that stands in for the function from `low` to `high`."""

    low: float
    high: float
    levels: Callable[[Floats], Floats]
    doubts: tuple[tuple[float, float], ...]  # (x, the log of a mass that may be wrong there)
    cause: str


@dataclass(frozen=True)
class Density:
    """A function that returns the density, or its logarithm, up to a constant."""

    function: Function
    region: Region
    is_log: bool = False
    patches: tuple[Patch, ...] = ()

    def levels(self, values: Floats) -> Floats:
        """The logarithm of the density, from the function's values. Negative values count as 0."""
        if self.is_log:
            return values
        return np.log(values, out=np.full(values.shape, -np.inf), where=~(values <= 0))

    def levels_at(self, x: Floats) -> Floats:
        """The logarithm of the density at x, of any shape."""
        return self.levels(self.function(x.ravel())).reshape(x.shape)


def density_of(
    function: Callable[..., Any],
    is_log: bool,
    domain: Domain = LINE,
    center: float | None = None,
    breakpoints: Iterable[float] = (),
    args: tuple[Any, ...] = (),
    negative: Negative = "error",
) -> Density:
    """A user's function and its options, checked."""
    domain = (knot_range(function, is_log) or domain) if domain is LINE else domain
    called = Function("logpdf" if is_log else "pdf", function, args)
    called.zeroes_negatives = check_negative(negative) and not is_log
    return Density(called, check_region(domain, center, breakpoints), is_log)


def density_of_object(
    obj: Any,
    tail_floor: float,
    domain: Domain | None,
    center: float | None = None,
    breakpoints: Iterable[float] = (),
    args: Any = (),
    negative: Negative = "error",
) -> tuple[Density, Function | None]:
    """The density of a distribution object, and its CDF if it has one."""
    found = describe(obj, args, tail_floor, domain, plain=negative == "zero")
    low, high = LINE if domain is None else check_domain(domain)
    low, high = max(low, found.support[0]), min(high, found.support[1])
    if not low < high:
        raise DensityError(
            f"the density is zero in domain {domain}: its support is {found.support}"
        )
    if center is None and found.center is not None and low < found.center < high:
        center = found.center
    density = density_of(
        found.function, found.is_log, (low, high), center, breakpoints, (), negative
    )
    hints = tuple(hint for hint in found.hints if low < hint < high and hint)
    density = replace(density, region=replace(density.region, hints=hints))
    cdf = None if found.cdf is None else Function("cdf", found.cdf)
    return density, cdf


class Patched(Function):
    """A density's function, with patches laid over it."""

    def __init__(self, density: Density, patches: Sequence[Patch]) -> None:
        super().__init__(density.function.name, density.function)
        self._density, self._patches = density, tuple(patches)

    def __call__(self, x: Floats) -> Floats:
        values, bare = np.empty(len(x)), np.ones(len(x), bool)
        for patch in self._patches:
            under = (patch.low <= x) & (x <= patch.high)
            levels = patch.levels(x[under])
            values[under], bare = levels if self._density.is_log else np.exp(levels), bare & ~under
        if bare.any():
            values[bare] = self._density.function(x[bare])
        return values

    def starts_to_overflow(self, inner: float, outer: float) -> bool:
        return self._density.function.starts_to_overflow(inner, outer)

    def starts_to_underflow(self, inner: float, outer: float) -> bool:
        return self._density.function.starts_to_underflow(inner, outer)


@dataclass(frozen=True)
class Cumulative:
    """A distribution function, and maybe its complement."""

    cdf: Function
    sf: Function | None
    region: Region

    def rising(self, x: Floats) -> Floats:
        """-sf, or else cdf: either rises by the same amounts."""
        return -self.sf(x) if self.sf else self.cdf(x)
