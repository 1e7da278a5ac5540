"""The functions that make a `Family`."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..options import LINE, Accuracy, Negative, check_accuracy, real
from ..setup import checked_panels, panels_of
from ..setup.panels import Panels
from ..sources.density import density_of, density_of_object
from ..sources.function import Function, as_arguments
from ..sources.objects import is_discrete, is_from_scipy
from ..tools.floats import Floats
from .engines import TileEngine
from .law import Family
from .setup import Integrator, Members, build_tiles, parameter_names

Ranges = Sequence[tuple[float, float]]


def _check_ranges(ranges: Any) -> Floats:
    if np.ndim(ranges) == 1:  # a bare pair
        ranges = [ranges]
    if np.shape(ranges) not in ((1, 2), (2, 2)):
        raise ValueError(
            f"ranges must hold a pair (low, high) for one or two parameters, not {ranges!r}"
        )
    ends = np.array([[real("each end of ranges", end) for end in pair] for pair in ranges])
    if not all(0 < high - low < math.inf for low, high in ends.tolist()):
        raise ValueError(f"each of ranges must be finite, with low < high, not {ranges!r}")
    return ends


def _at(option: Any, point: tuple[float, ...]) -> Any:
    """An option's value for one member. It, or each of its items, may be a function."""
    option = option(*point) if callable(option) else option
    if isinstance(option, (tuple, list)) and any(map(callable, option)):
        return [item(*point) if callable(item) else item for item in option]
    return option


def integrator(
    function: Callable[..., Any], is_log: bool, args: Any = (), **hints: Any
) -> Integrator:
    """Integrates `function(x, *parameters, *args)`. `hints` are the options of `density_of`."""
    extra = as_arguments(args)

    def integrate(point: tuple[float, ...], accuracy: Accuracy) -> tuple[Panels, Function]:
        own = {name: _at(option, point) for name, option in hints.items()}
        density = density_of(function, is_log, args=(*map(np.float64, point), *extra), **own)
        return panels_of(density, accuracy), density.function

    return integrate


def _build(integrate: Integrator, ranges: Any, options: dict[str, Any]) -> Family:
    members = Members(integrate, check_accuracy(**options), parameter_names)
    return Family(TileEngine(build_tiles(members, _check_ranges(ranges))))


def from_pdf(
    pdf: Callable[..., Any],
    ranges: Ranges,
    *,
    domain: Any = LINE,
    center: Any = None,
    breakpoints: Any = (),
    args: tuple[Any, ...] = (),
    negative: Negative = "error",
    **options: Any,
) -> Family:
    """Invert a density that has one or two parameters, for all their values at once.

    Args:
        pdf: Called as `pdf(x, *parameters, *args)`, with one number for each parameter.
        ranges: `(low, high)` for each parameter. Both ends belong to it.
        domain: As for `pinv.from_pdf`, or a function of the parameters that gives it. So are
            `center` and `breakpoints`.
        **options: The accuracy options. `order` is that of the tables that `Family.at` gives.

    Raises:
        DensityError: Some member is no density. The message names its parameters.
        AccuracyError: The law jumps with a parameter, or the family would be too large.

    Examples:
        >>> import numpy as np, pinv
        >>> decay = pinv.family.from_pdf(lambda x, k: np.exp(-k * x), [(1, 9)], domain=(0, np.inf))
        >>> decay.isf(np.exp(-8), [2, 4]).round(6)
        array([4., 2.])
    """
    hints = {"domain": domain, "center": center, "breakpoints": breakpoints, "negative": negative}
    return _build(integrator(pdf, False, args, **hints), ranges, options)


def from_logpdf(
    logpdf: Callable[..., Any],
    ranges: Ranges,
    *,
    domain: Any = LINE,
    center: Any = None,
    breakpoints: Any = (),
    args: tuple[Any, ...] = (),
    **options: Any,
) -> Family:
    """The same for a density that is given by its logarithm."""
    hints = {"domain": domain, "center": center, "breakpoints": breakpoints}
    return _build(integrator(logpdf, True, args, **hints), ranges, options)


def from_distribution(
    scipy_family: Any,
    ranges: Ranges,
    *,
    domain: Any = None,
    center: Any = None,
    breakpoints: Any = (),
    **options: Any,
) -> Family:
    """Invert one of SciPy's families of continuous laws.

    Args:
        scipy_family: Such as `stats.gamma`, whose parameters are its shapes, then `loc` and
            `scale`; or such as `stats.Normal`; or any function from the parameters to a
            distribution object.
        ranges: As for `from_pdf`, and so are the options.
    """
    if not callable(scipy_family):
        raise TypeError(f"scipy_family must be a family such as stats.gamma, not {scipy_family!r}")

    def integrate(point: tuple[float, ...], accuracy: Accuracy) -> tuple[Panels, Function]:
        obj, args = _member(scipy_family, point)
        if is_discrete(obj):
            raise TypeError("scipy_family is discrete; a family holds continuous laws")
        ends, middle, breaks = (_at(option, point) for option in (domain, center, breakpoints))
        density, cdf = density_of_object(obj, accuracy.tail_floor, ends, middle, breaks, args)
        return checked_panels(density, accuracy, cdf, is_from_scipy(obj)), density.function

    return _build(integrate, ranges, options)


def _member(family: Any, point: tuple[float, ...]) -> tuple[Any, tuple[float, ...]]:
    """A distribution object, and the arguments that its methods still need."""
    if is_from_scipy(family):  # freezing it would take as long as integrating it
        return family, point
    forms = getattr(family, "_parameterizations", None) if inspect.isclass(family) else None
    names = next((list(form.parameters) for form in forms or () if len(form) == len(point)), None)
    return family(*point) if names is None else family(**dict(zip(names, point, strict=True))), ()
