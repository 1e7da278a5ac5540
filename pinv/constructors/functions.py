"""Tables from functions, formulas and distribution objects."""

from collections.abc import Callable, Iterable
from typing import Any

from ..distribution import Distribution
from ..options import (
    LINE,
    Domain,
    Negative,
    TailResolution,
    check_accuracy,
    check_region,
)
from ..setup import build_table, build_table_from_cdf
from ..sources.density import HINTS, Cumulative, density_of, density_of_object
from ..sources.function import Function
from ..sources.log_prob import in_scipys_terms
from ..sources.objects import is_discrete, is_from_scipy, knot_range
from .contradictions import warn_of_contradiction
from .discrete import from_discrete_object


def from_pdf(
    pdf: Callable[..., Any],
    *,
    domain: Domain = LINE,
    center: float | None = None,
    breakpoints: Iterable[float] = (),
    args: tuple[Any, ...] = (),
    u_resolution: float = 1e-10,
    order: int = 5,
    tail_resolution: TailResolution = "auto",
    tail_floor: float = 1e-20,
    negative: Negative = "error",
) -> Distribution:
    """Invert a density, which need not be normalised.

    Args:
        pdf: Called as `pdf(x, *args)`. It may take arrays, which is faster, or only scalars.
        domain: The density is zero outside these ends. A SciPy interpolator's are its knots.
        center: A point in the mass. Needed only for a peak that is very narrow for its place.
        breakpoints: Poles, and the places of further narrow peaks. Kinks and jumps may be named.
        args: Further arguments of `pdf`.
        u_resolution: The bound on |F(ppf(u)) - u|, from 1e-15 to 1e-5.
        order: The degree of the polynomials, from 1 to 17. Up to 5 sampling is fastest.
        tail_resolution: The bound on that error relative to the tail probability, from 1e-13 to
            0.1. "auto" is `max(1e-8, 100 * u_resolution)`; None gives the classic, smaller table.
        tail_floor: The tail bound holds down to this probability, from 1e-300 to 0.1.
        negative: "zero" counts negative values as 0. The report gives their share.

    Raises:
        DensityError: The function is negative, NaN beside its mass, zero or not integrable.
        AccuracyError: The resolution cannot be reached.

    Warns:
        AccuracyWarning: float64 or the function ends a tail before `tail_floor`.

    Examples:
        >>> import numpy as np, pinv
        >>> dist = pinv.from_pdf(lambda x: np.exp(-x * x / 2))
        >>> print(f"{dist.isf(1e-18):.6f}")
        8.757290
    """
    density = density_of(pdf, False, domain, center, breakpoints, args, negative)
    accuracy = check_accuracy(u_resolution, order, tail_resolution, tail_floor)
    return Distribution(build_table(density, accuracy))


def from_logpdf(
    logpdf: Callable[..., Any],
    *,
    domain: Domain = LINE,
    center: float | None = None,
    breakpoints: Iterable[float] = (),
    args: tuple[Any, ...] = (),
    u_resolution: float = 1e-10,
    order: int = 5,
    tail_resolution: TailResolution = "auto",
    tail_floor: float = 1e-20,
) -> Distribution:
    """Invert a density given by its logarithm, up to a constant. Options as for `from_pdf`.

    Examples:
        >>> import pinv
        >>> dist = pinv.from_logpdf(lambda x: -x * x / 2, domain=(100, 101))
        >>> print(f"{dist.median():.5f}")
        100.00693
    """
    density = density_of(logpdf, True, domain, center, breakpoints, args, "error")
    accuracy = check_accuracy(u_resolution, order, tail_resolution, tail_floor)
    return Distribution(build_table(density, accuracy))


def from_cdf(
    cdf: Callable[..., Any],
    *,
    sf: Callable[..., Any] | None = None,
    domain: Domain = LINE,
    center: float | None = None,
    breakpoints: Iterable[float] = (),
    args: tuple[Any, ...] = (),
    u_resolution: float = 1e-10,
    order: int = 5,
    tail_resolution: TailResolution = "auto",
    tail_floor: float = 1e-20,
) -> Distribution:
    """Invert a distribution function, scaled to rise by 1 across `domain`.

    Without the survival function `sf`, the upper tail ends where `1 - cdf` loses its digits, and
    an `AccuracyWarning` says where. Other options as for `from_pdf`.

    Examples:
        >>> import numpy as np, pinv
        >>> cdf, sf = lambda x: -np.expm1(-x), lambda x: np.exp(-x)
        >>> dist = pinv.from_cdf(cdf, sf=sf, domain=(0, np.inf))
        >>> print(f"{dist.isf(1e-20):.5f}")
        46.05170
    """
    domain = (knot_range(cdf) or domain) if domain is LINE else domain
    upper = None if sf is None else Function("sf", sf, args)
    source = Cumulative(
        Function("cdf", cdf, args), upper, check_region(domain, center, breakpoints)
    )
    accuracy = check_accuracy(u_resolution, order, tail_resolution, tail_floor)
    return Distribution(build_table_from_cdf(source, accuracy))


def from_distribution(obj: Any, *, domain: Domain | None = None, **options: Any) -> Distribution:
    """Invert a SciPy distribution, old or new style, or any object with `pdf` or `logpdf`.

    A discrete one, or any object with `pmf` or `logpmf`, gives a `Discrete`. An object with only
    `log_prob`, such as a distribution of PyTorch or NumPyro, is copied into float64.
    Its `support`, if it has one, narrows `domain`, and its `ppf`, `cdf` or components say where its
    mass is. Other options as for `from_pdf`.

    Examples:
        >>> import pinv, scipy.stats
        >>> pinv.from_distribution(scipy.stats.gamma(3, loc=2)).support
        (2.0, inf)
    """
    obj = in_scipys_terms(obj)
    if is_discrete(obj):
        return from_discrete_object(obj, domain, **options)
    hints = {name: options.pop(name) for name in HINTS if name in options}
    accuracy = check_accuracy(**options)
    density, cdf = density_of_object(obj, accuracy.tail_floor, domain, **hints)
    law = Distribution(build_table(density, accuracy, cdf, is_from_scipy(obj)))
    warn_of_contradiction(obj, hints.get("args", ()), law, "pdf")
    return law


def from_expression(
    text: str, *, log: bool = False, prove: bool = False, **options: Any
) -> Distribution:
    """Invert a formula in `x`. The text is parsed, never executed.

    With `log`, the formula is the logarithm of the density. With `prove`, no peak is missed, and
    the report holds a `Proof` that the table keeps its promise. Other options as for `from_pdf`.

    Examples:
        >>> import pinv
        >>> print(f"{pinv.from_expression('where(x < 1, x, 2 - x)', domain=(0, 2)).cdf(0.5):.9f}")
        0.125000000
    """
    from ..sources.expression import parse

    hints = {name: options.pop(name) for name in (*HINTS, "domain") if name in options}
    density, accuracy = density_of(parse(text), log, **hints), check_accuracy(**options)
    if not prove:
        return Distribution(build_table(density, accuracy))
    from ..proof import proved_table

    return Distribution(proved_table(text, density, accuracy))
