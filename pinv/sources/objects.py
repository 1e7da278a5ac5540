"""Distribution objects: SciPy's two kinds, and anything else with `pdf` or `logpdf`."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..options import check_domain
from .function import as_arguments, quietly
from .log_prob import Continuous
from .poisson import LARGE_MEAN, log_poisson

MAX_HINTS = 10_000
_LOWEST_PLAIN_FLOOR = 1e-100  # below this floor, a plain density may underflow too soon


class Described(NamedTuple):
    """What an object tells of itself."""

    function: Callable[[Any], Any]
    is_log: bool
    support: tuple[float, float]
    center: float | None
    hints: tuple[float, ...]  # further points in its mass
    cdf: Callable[[Any], Any] | None


def _descends_from(obj: Any, *names: str) -> bool:
    """`isinstance` for SciPy's classes, without importing them."""
    return any(k.__name__ in names and k.__module__.startswith("scipy.") for k in type(obj).__mro__)


def is_from_scipy(obj: Any) -> bool:
    """Whether `obj` is one of SciPy's distributions: generic, frozen or of the new style."""
    return _descends_from(obj, "rv_generic", "rv_frozen", "_ProbabilityDistribution")


def describe(obj: Any, args: Any, tail_floor: Any, domain: Any, plain: bool = False) -> Described:
    """Take `pdf`, which has more digits, unless only `logpdf` can reach the tail asked for."""
    args = as_arguments(args)
    pdf, logpdf = (getattr(obj, name, None) for name in ("pdf", "logpdf"))
    if not (callable(pdf) or callable(logpdf)):
        raise TypeError(f"obj must have a pdf or a logpdf method, or log_prob; {obj!r} has none")
    deep = _is_deep(tail_floor, domain)
    is_log = callable(logpdf) and ((deep and not plain) or not callable(pdf))
    method: Any = logpdf if is_log else pdf
    ends = _support(obj, args, (-math.inf, math.inf))
    if not np.isfinite(ends).any() and not _is_finite(domain):
        ends = circle_of(obj, args) or ends
    center = _center(obj, args) if is_from_scipy(obj) else None
    cdf = (lambda x: obj.cdf(x, *args)) if callable(getattr(obj, "cdf", None)) else None
    return Described(lambda x: method(x, *args), is_log, ends, center, _hints(obj, args), cdf)


def _support(obj: Any, args: tuple[Any, ...], default: tuple[float, float]) -> tuple[float, float]:
    if _descends_from(obj, "rv_generic") and len(args) < obj.numargs:
        raise TypeError(
            f"{obj.name} needs its parameters ({obj.shapes}): pass {obj.name}({obj.shapes}), or "
            "give args. To leave them open, use pinv.family.from_distribution."
        )
    if isinstance(obj, type) and any(k.__module__.startswith("scipy.") for k in obj.__mro__):
        raise TypeError(f"{obj.__name__} is a class: call it, with its parameters, to get a law.")
    support = getattr(obj, "support", default)
    if callable(support):
        support = support(*args) if is_from_scipy(obj) else support()
    if np.shape(support) != (2,) or not support[0] <= support[1]:
        raise ValueError(
            f"obj must be one distribution with valid parameters; its support is {support}"
        )
    return float(support[0]), float(support[1])


def _is_finite(domain: Any) -> bool:
    return domain is not None and bool(np.isfinite(check_domain(domain)).all())


def circle_of(obj: Any, args: tuple[Any, ...]) -> tuple[float, float] | None:
    """The one turn on which the quantiles of an angle lie, though its `pdf` repeats for ever."""
    family = getattr(obj, "dist", obj)
    if _descends_from(family, "vonmises_gen"):
        _, loc, scale = _scipy_parameters(obj, args)
        return float(loc - math.pi * scale), float(loc + math.pi * scale)
    if is_from_scipy(obj):
        return None
    with quietly(), contextlib.suppress(Exception):  # most objects are no angles
        low, high = float(obj.ppf(0.0, *args)), float(obj.ppf(1.0, *args))
        median = float(obj.ppf(0.5, *args))
        if math.isfinite(high - low):
            here, there = (float(obj.pdf(x, *args)) for x in (median, median + (high - low)))
            return (low, high) if here > 0 and math.isclose(here, there) else None
    return None


def _scipy_parameters(obj: Any, args: tuple[Any, ...]) -> tuple[Any, Any, Any]:
    """The shapes, `loc` and `scale` of a law in SciPy's old style, frozen or not."""
    family = getattr(obj, "dist", obj)
    shapes, loc, scale = family._parse_args(*getattr(obj, "args", args), **getattr(obj, "kwds", {}))
    return shapes, loc, scale


def _is_deep(tail_floor: Any, domain: Any) -> bool:
    """Whether plain values might underflow in the range that is asked for."""
    return domain is not None or (
        isinstance(tail_floor, float) and tail_floor < _LOWEST_PLAIN_FLOOR
    )


def is_discrete(obj: Any) -> bool:
    """Whether `obj` has masses rather than a density. SciPy's new classes have both methods."""
    if _descends_from(obj, "_ProbabilityDistribution"):
        return _descends_from(obj, "DiscreteDistribution")
    if _descends_from(getattr(obj, "dist", obj), "rv_discrete"):
        return True
    has = [callable(getattr(obj, name, None)) for name in ("pmf", "logpmf", "pdf", "logpdf")]
    return any(has[:2]) and not any(has[2:])


class DescribedDiscrete(NamedTuple):
    """What a discrete object tells of itself, once `offset` is taken off its values."""

    function: Callable[[Any], Any]
    is_log: bool
    support: tuple[float, float]
    center: float | None
    offset: float
    listed: tuple[Any, Any] | None  # its values and their weights, if it was made from those
    between: Callable[[Any, Any], Any] | None  # the mass in (a, b], by its own `cdf` and `sf`


def describe_discrete(obj: Any, args: Any, tail_floor: Any, domain: Any) -> DescribedDiscrete:
    """The twin of `describe`."""
    args = as_arguments(args)
    family = getattr(obj, "dist", obj)
    support = _support(obj, args, (0 if domain is None else -math.inf, math.inf))
    is_log = hasattr(obj, "logpmf") and (_is_deep(tail_floor, domain) or not hasattr(obj, "pmf"))
    offset, center, listed = 0.0, None, None
    is_large_poisson = False
    if hasattr(family, "_parse_args"):  # SciPy's old style, whose `loc` need not be whole
        shapes, loc, _ = _scipy_parameters(obj, args)
        listed = (family.xk + loc, family.pk) if hasattr(family, "xk") else None
        is_large_poisson = _is_plain_poisson(family) and shapes[0] >= LARGE_MEAN
        if loc % 1 or is_large_poisson:
            obj, args, offset, support = family, shapes, loc, _support(family, shapes, support)
    with quietly(), contextlib.suppress(Exception):  # a hint is not worth a failure
        is_quick = not hasattr(family, "_stats") or "_stats" in vars(type(family))
        center = float(obj.mean(*args)) if is_quick else None

    def between(a: Any, b: Any) -> Any:
        below = obj.cdf(b, *args)
        upper = obj.sf(a, *args) - obj.sf(b, *args)
        return np.where(below < 0.5, below - obj.cdf(a, *args), upper)

    own = between if {"_cdf", "_sf"} <= set(vars(type(family))) else None
    method = obj.logpmf if is_log else obj.pmf
    if is_large_poisson:
        method, is_log, own = log_poisson, True, None
    center = center if center is not None and abs(center) < 2.0**52 else None
    return DescribedDiscrete(
        lambda k: method(k, *args), is_log, support, center, float(offset), listed, own
    )


def _is_plain_poisson(family: Any) -> bool:
    """Not a subclass, which may have other masses."""
    return type(family).__name__ == "poisson_gen" and _is_scipys(type(family))


def _is_scipys(definition: Any) -> bool:
    return str(getattr(definition, "__module__", "")).startswith("scipy.")


def own_sums(obj: Any) -> dict[str, Callable[..., Any]]:
    """Those of `cdf` and `sf` that the object's author wrote, unless that is SciPy."""
    family = getattr(obj, "dist", obj)
    names = [name for name in ("cdf", "sf") if callable(getattr(obj, name, None))]
    if is_from_scipy(obj) or _is_scipys(type(obj)):
        names = [name for name in names if not _is_scipys(getattr(family, f"_{name}", type(obj)))]
    return {name: getattr(obj, name) for name in names}


def _hints(obj: Any, args: tuple[Any, ...]) -> tuple[float, ...]:
    """The medians of a mixture's components, or else some quantiles, if those come quickly."""
    if isinstance(obj, Continuous):
        return obj.places()[:MAX_HINTS]
    if _descends_from(obj, "Mixture"):
        return tuple(float(part.median()) for part in obj.components[:MAX_HINTS])
    family = getattr(obj, "dist", obj)
    solves = (
        getattr(getattr(type(family), "_ppf", None), "__qualname__", "") == "rv_continuous._ppf"
    )
    quantile = getattr(obj, "ppf", None)
    if solves or not callable(quantile):
        return ()
    with quietly(), contextlib.suppress(Exception):  # a hint is not worth a failure
        shares = (0.5,) if is_from_scipy(obj) else np.linspace(0.01, 0.99, 15).tolist()
        return tuple(float(quantile(u, *args)) for u in shares)
    return ()


def knot_range(function: Any, is_log: bool = False) -> tuple[float, float] | None:
    """The first and the last knot of a `scipy.interpolate` object."""
    if not any(k.__module__.startswith("scipy.interpolate") for k in type(function).__mro__):
        return None
    if is_log and getattr(function, "_extrapolate", False):  # it was told to go on as exponentials
        return None
    if hasattr(function, "get_knots"):
        knots = function.get_knots()
    elif hasattr(function, "t") and hasattr(function, "k"):
        knots = function.t[function.k : len(function.t) - function.k]
    else:
        names = ("x", "xi", "grid", "_support_points")
        knots = next((getattr(function, name) for name in names if hasattr(function, name)), None)
    return None if knots is None else (float(np.min(knots)), float(np.max(knots)))


def _center(obj: Any, args: tuple[Any, ...]) -> float | None:
    """A point in the mass of a SciPy distribution, which may be too narrow for the scan."""
    family = getattr(obj, "dist", obj)
    with quietly():
        if not hasattr(family, "_parse_args"):
            return float(obj.median())
        return float(_scipy_parameters(obj, args)[1])  # `loc`, for a median may take minutes
