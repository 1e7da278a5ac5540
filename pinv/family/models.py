"""What a family is made from: a function of x and some parameters, or a kind of object."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..errors import DensityError, NoMassFound, PinvError
from ..law.arguments import counted
from ..options import LINE, Accuracy, Negative, check_domain, check_negative, check_region, real
from ..setup import checked_panels, panels_of
from ..setup.panels import Panels
from ..setup.repair import with_poles_bridged
from ..sources.density import Density, density_of, density_of_object
from ..sources.function import Function, quietly
from ..sources.log_prob import member_of
from ..sources.native import in_own_arrays
from ..sources.objects import circle_of, describe, is_discrete, is_from_scipy
from ..tools.floats import Floats, ulp

Point = tuple[float, ...]

MAX_PARAMETERS = 100
_CHECKED = 8  # members for which an option that took arrays is called alone too
_CLOSED_FLOATS = 4  # a domain whose ends are this near, in either order, is a point


def is_closed(low: Any, high: Any) -> Any:
    """Whether a domain has closed to a point."""
    return np.abs(high - low) <= _CLOSED_FLOATS * ulp(np.minimum(np.abs(low), np.abs(high)))


def _at(option: Any, point: Sequence[Any]) -> Any:
    """An option's value for one member. It, or each of its items, may be a function."""
    option = option(*point) if callable(option) else option
    if isinstance(option, (tuple, list)) and any(map(callable, option)):
        return [item(*point) if callable(item) else item for item in option]
    return option


def _pair(domain: Any) -> list[float]:
    try:
        low, high = domain
    except (TypeError, ValueError):
        raise ValueError(f"domain must be a pair (low, high), not {domain!r}") from None
    return [real("each end of domain", low), real("each end of domain", high)]


def _numbers(values: Any) -> list[float]:
    if values is None:
        return []
    return [real("each hint", value) for value in (values if np.iterable(values) else [values])]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """`domain`, `center` and `breakpoints` may be functions of the parameters.

    In `points`, each row is a parameter and each column a member.
    """

    domain: Any = LINE
    center: Any = None
    breakpoints: Any = ()
    negative: Negative = "error"
    value_work: ClassVar[int] = 1  # of one value, in a budget

    def function(self, point: Point, accuracy: Accuracy) -> tuple[Callable[..., Any], bool]:
        """f(x, *parameters), and whether it is a logarithm. `point` is any one member."""
        raise NotImplementedError

    @property
    def counts(self) -> range:
        """How many parameters it may be given."""
        raise NotImplementedError

    def _integrate(self, point: Point, accuracy: Accuracy) -> tuple[Panels, Function]:
        raise NotImplementedError

    def _domain_at(self, point: Sequence[Any]) -> Any:
        return _at(self.domain if _depends(self.domain) else _pair(self.domain), point)

    @property
    def widest(self) -> tuple[float, float]:
        """A domain that holds every member's."""
        return LINE if self.domain is None or _depends(self.domain) else check_domain(self.domain)

    @property
    def has_no_hints(self) -> bool:
        """Whether the user has said nothing of where the mass lies."""
        is_bare = self.domain is None and self.center is None and not _depends(self.breakpoints)
        return is_bare and not _numbers(self.breakpoints)

    def check(self) -> None:
        """Refuse bad options at once, as far as they do not depend on the parameters."""
        check_negative(self.negative)
        for name in ("domain", "center", "breakpoints"):
            _check_takes(name, getattr(self, name), self.counts)
        domain, center, breakpoints = (
            None if _depends(option) else option
            for option in (self.domain, self.center, self.breakpoints)
        )
        check_region(LINE if domain is None else domain, center, breakpoints)

    def name(self, point: Sequence[float]) -> str:
        """A member's name in messages."""
        numbers = [f"{value:.12g}" for value in point]
        if len(numbers) <= 1:
            return f"the parameter {numbers[0]}" if numbers else "any parameters"
        return f"the parameters {', '.join(numbers[:-1])} and {numbers[-1]}"

    @contextmanager
    def naming(self, point: Sequence[float]) -> Iterator[None]:
        """Let an error say which member it is about."""
        try:
            yield
        except Exception as error:
            if type(error) is ValueError or isinstance(error, PinvError):
                raise type(error)(f"at {self.name(point)}, {error}") from error.__cause__
            error.add_note(f"This was at {self.name(point)}.")
            raise

    def integrate(self, point: Point, accuracy: Accuracy) -> tuple[Panels, Function]:
        """One member, by the ordinary setup."""
        with self.naming(point):
            return self._integrate(tuple(map(np.float64, point)), accuracy)

    def ends(self, points: Floats) -> Floats:
        """Those of each member's domain, in two rows. They may meet, or cross."""
        return self._for_each(self._domain_at, _pair, points)

    def centers(self, points: Floats) -> Floats:
        """A row with each member's `center`, or no row."""
        if not _depends(self.center):
            return np.tile(np.c_[_numbers(self.center)], points.shape[1])
        return self._for_each(lambda point: _at(self.center, point), _numbers, points)

    def breaks(self, points: Floats) -> tuple[Floats, Floats]:
        """The `breakpoints` of each member, padded with NaN; and those that all share."""
        if not _depends(self.breakpoints):
            return np.empty((0, points.shape[1])), np.array(_numbers(self.breakpoints))
        own = self._for_each(lambda point: _at(self.breakpoints, point), _numbers, points)
        return own, np.empty(0)

    def _for_each(
        self, option: Callable[[Any], Any], checked: Callable[[Any], list[float]], points: Floats
    ) -> Floats:
        """All at once, if that gives what some members give alone; otherwise one by one."""

        def one_by_one(points: Floats) -> Floats:
            rows = []
            for point in points.T:
                with self.naming(point):
                    rows.append(checked(option(point)))
            size = max(map(len, rows))
            return np.array([row + [np.nan] * (size - len(row)) for row in rows]).T

        count = points.shape[1]
        if count <= _CHECKED:
            return one_by_one(points)
        some = np.r_[points.argmin(axis=1), points.argmax(axis=1), : count : count // _CHECKED]
        alone = one_by_one(points[:, some])
        try:
            found = option(points.copy())
            rows = found if isinstance(found, (tuple, list)) else np.atleast_2d(found)
            together = np.array([np.broadcast_to(row, count) for row in rows], float)
        except Exception:  # a real fault is raised again by the single calls
            return one_by_one(points)
        is_same = np.array_equal(together[:, some], alone, equal_nan=True)
        return together if is_same else one_by_one(points)


def _counts_of(function: Callable[..., Any], others: int) -> range:
    """How many positional arguments it takes, beyond so many others."""
    try:
        arguments = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return range(1, MAX_PARAMETERS + 1)
    named = [each for each in arguments if each.kind <= each.POSITIONAL_OR_KEYWORD]
    needed = sum(each.default is each.empty for each in named)
    is_open = any(each.kind == each.VAR_POSITIONAL for each in arguments)
    return range(max(needed - others, 1), (MAX_PARAMETERS if is_open else len(named) - others) + 1)


def _check_takes(name: str, option: Any, counts: range) -> None:
    """Refuse a function in an option that cannot be called with the parameters."""
    for function in filter(callable, option if isinstance(option, (tuple, list)) else [option]):
        if counts and set(counts).isdisjoint(_counts_of(function, 0)):
            raise TypeError(
                f"a function in {name} must take all that the family does, in order, even if it "
                f"uses only some: {counted(counts)}"
            )


def _depends(option: Any) -> bool:
    return callable(option) or (isinstance(option, (tuple, list)) and any(map(callable, option)))


@dataclass(frozen=True, eq=False)
class FunctionModel(Model):
    """`density(x, *parameters, *args)`."""

    density: Callable[..., Any]
    is_log: bool
    args: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "density", in_own_arrays(self.density, len(self.args)))

    @property
    def counts(self) -> range:
        return _counts_of(self.density, 1 + len(self.args))

    def ends(self, points: Floats) -> Floats:
        if _depends(self.domain):
            return super().ends(points)
        return np.tile(np.c_[_pair(self.domain)], points.shape[1])

    def function(self, point: Point, accuracy: Accuracy) -> tuple[Callable[..., Any], bool]:
        return lambda x, *parameters: self.density(x, *parameters, *self.args), self.is_log

    def _integrate(self, point: Point, accuracy: Accuracy) -> tuple[Panels, Function]:
        hints = (_at(option, point) for option in (self.domain, self.center, self.breakpoints))
        domain, center, breakpoints = hints
        args = (*point, *self.args)
        density = density_of(
            self.density, self.is_log, domain, center, breakpoints, args, self.negative
        )
        try:
            return panels_of(density, accuracy), density.function
        except NoMassFound:
            if center is not None or not (found := _mass_at_parameter(density, point)):
                raise
            return panels_of(found, accuracy), found.function
        except PinvError:
            if (panels := _across_poles(density, accuracy)) is None:
                raise
            return panels, density.function


def _across_poles(density: Density, accuracy: Accuracy) -> Panels | None:
    """Among hundreds of members, rounding spoils a moving pole in some."""
    with quietly(), suppress(PinvError):
        if (bridged := with_poles_bridged(density, accuracy)) is not density:
            return panels_of(bridged, accuracy)
    return None


def _mass_at_parameter(density: Density, point: Point) -> Density | None:
    """A peak that is too narrow for the scan mostly lies at a parameter, such as its mean."""
    inside = np.array([x for x in point if density.region.low < x < density.region.high])
    with quietly():
        alive = inside[density.levels_at(inside) > -np.inf] if inside.size else inside
    if not alive.size:
        return None
    return replace(density, region=replace(density.region, center=float(alive[0])))


@dataclass(frozen=True, eq=False)
class ObjectModel(Model):
    """One of SciPy's families, or a function from the parameters to a distribution object."""

    family: Any
    value_work: ClassVar[int] = 6  # special functions, and SciPy's checks around them

    @property
    def shapes(self) -> int | None:
        """How many parameters come before `loc` and `scale`, in one of SciPy's older families."""
        return getattr(self.family, "numargs", None) if is_from_scipy(self.family) else None

    @property
    def _forms(self) -> list[Any]:
        """The sets of parameters that one of SciPy's newer classes takes."""
        is_class = inspect.isclass(self.family)
        return list(getattr(self.family, "_parameterizations", ())) if is_class else []

    @property
    def counts(self) -> range:
        if self.shapes is not None:
            return range(max(self.shapes, 1), self.shapes + 3)
        if sizes := [len(form) for form in self._forms]:
            return range(min(sizes), max(sizes) + 1)
        return _counts_of(self.family, 0)

    def _object(self, point: Sequence[Any]) -> tuple[Any, tuple[Any, ...]]:
        """A distribution object, and the arguments that its methods still need."""
        family = self.family
        if is_from_scipy(family):  # freezing it would take as long as integrating it
            return family, tuple(point)
        for form in self._forms:
            if len(form) == len(point):
                return family(**dict(zip(form.parameters, point, strict=True))), ()
        return member_of(family, point), ()

    def function(self, point: Point, accuracy: Accuracy) -> tuple[Callable[..., Any], bool]:
        is_log = describe(*self._object(point), accuracy.tail_floor, self.domain).is_log

        def density(x: Any, *parameters: Any) -> Any:
            obj, args = self._object(parameters)
            return (obj.logpdf if is_log else obj.pdf)(x, *args)

        return density, is_log

    def _domain_at(self, point: Sequence[Any]) -> Any:
        obj, args = self._object(point)
        support: Any = getattr(obj, "support", LINE)
        low, high = support(*args) if callable(support) else support
        if np.isnan(low).any():
            raise DensityError("the distribution is not defined: its support is NaN")
        given = LINE if self.domain is None else _at(self.domain, point)
        if np.ndim(low) == 0 and (low, high) == LINE and not np.isfinite(given).all():
            low, high = circle_of(obj, args) or LINE
        return np.maximum(low, given[0]), np.minimum(high, given[1])

    def _integrate(self, point: Point, accuracy: Accuracy) -> tuple[Panels, Function]:
        obj, args = self._object(point)
        if is_discrete(obj):
            raise TypeError("scipy_family gave a discrete law: give ranges, or use from_pmf")
        hints = (_at(option, point) for option in (self.domain, self.center, self.breakpoints))
        domain, center, breakpoints = hints
        floor = accuracy.tail_floor
        density, cdf = density_of_object(obj, floor, domain, center, breakpoints, args)
        return checked_panels(density, accuracy, cdf, is_from_scipy(obj)), density.function
