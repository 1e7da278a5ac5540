"""Discrete laws, from a function or from weights."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..discrete import Discrete
from ..errors import PinvError, held_warnings, warn
from ..options import Domain, Negative, check_accuracy
from ..setup import build_table_from_pmf
from ..sources.function import quietly
from ..sources.objects import DescribedDiscrete, describe_discrete, is_from_scipy
from ..sources.pmf import (
    COUNTS,
    Pmf,
    check_weights,
    merged_atoms,
    pmf_of,
    warn_of_mass_below_zero,
    weights_and_values,
)
from ..table.steps import table_of_atoms
from .contradictions import place_of_contradiction, warn_of_contradiction

_AREA_SHARE = 0.2  # of the resolution
_ROUNDING = 1e-12  # in an object's own normalisation


def from_pmf(
    pmf: Callable[..., Any],
    *,
    domain: Domain = COUNTS,
    center: float | None = None,
    args: tuple[Any, ...] = (),
    negative: Negative = "error",
    **options: Any,
) -> Discrete:
    """Invert a function on whole numbers, which need not be normalised.

    Args:
        pmf: Called as `pmf(k, *args)`, with an array of whole floats if it takes one, and else
            with a Python `int`.
        domain: Both ends belong to it, and either may be infinite.
        center: A number in the mass. Needed only for a hump that is very narrow for its place.
        args: Further arguments of `pmf`.
        negative: "zero" counts negative values as 0.
        **options: The accuracy options, as for `from_pdf`.

    Examples:
        >>> import math, pinv
        >>> poisson = pinv.from_pmf(lambda k: 2**k / math.factorial(k))
        >>> poisson.ppf([0.1, 0.5, 0.999])
        array([0., 2., 8.])
    """
    return _invert(pmf_of(pmf, False, domain, center, args, negative), domain, options)


def from_logpmf(
    logpmf: Callable[..., Any],
    *,
    domain: Domain = COUNTS,
    center: float | None = None,
    args: tuple[Any, ...] = (),
    **options: Any,
) -> Discrete:
    """Invert a pmf given by its logarithm, up to a constant. Options as for `from_pmf`."""
    return _invert(pmf_of(logpmf, True, domain, center, args, "error"), domain, options)


def _invert(source: Pmf, domain: Domain, options: dict[str, Any]) -> Discrete:
    law = Discrete(build_table_from_pmf(source, check_accuracy(**options)))
    if domain is COUNTS:
        warn_of_mass_below_zero(source, law.log_area, law.u_resolution)
    return law


def from_weights(
    weights: ArrayLike | Mapping[Any, float],
    values: ArrayLike | None = None,
    *,
    negative: Negative = "error",
    **options: Any,
) -> Discrete:
    """The law that gives each value in proportion to its weight.

    Args:
        weights: At most 10,000,000. A mapping, such as a `Counter`, gives the values too.
        values: Numbers in any order; the weights of equal ones add up. The default is 0, 1, 2, ...
        negative: "zero" counts negative weights as 0.
        **options: The accuracy options. The sums are exact to rounding whatever they say.

    Warns:
        AccuracyWarning: `weights` has an index other than 0, 1, 2, ..., and `values` is not given.

    Examples:
        >>> import pinv
        >>> print(pinv.from_weights([3, 1], values=[1.332, 0.511]).pmf(1.332))
        0.75
    """
    weights, values = weights_and_values(weights, values)
    masses, zeroed = check_weights(weights, negative)
    table = table_of_atoms(*merged_atoms(masses, values), check_accuracy(**options))
    return Discrete(replace(table, zeroed=zeroed))


def from_discrete_object(
    obj: Any, domain: Domain | None, args: Any = (), **options: Any
) -> Discrete:
    """`from_distribution`, for an object with `pmf` or `logpmf`."""
    found = describe_discrete(obj, args, options.get("tail_floor"), domain)
    first, last = (-math.inf, math.inf) if domain is None else domain
    if found.listed is not None:
        values, weights = found.listed
        return from_weights(
            np.where((first <= values) & (values <= last), weights, 0), values, **options
        )
    low, high = (
        max(first - found.offset, found.support[0]),
        min(last - found.offset, found.support[1]),
    )
    center, negative = options.pop("center", None), options.pop("negative", "error")
    if center is not None:
        center -= found.offset
    elif found.center is not None and low <= found.center <= high:
        center = found.center
    accuracy = check_accuracy(**options)

    def build(function: Callable[..., Any], is_log: bool) -> Discrete:
        source = pmf_of(function, is_log, (low, high), center, (), negative)
        return Discrete(
            build_table_from_pmf(source._replace(is_support=is_from_scipy(obj)), accuracy)
        )

    law = build(found.function, found.is_log)
    expected, between = _mass_in(obj, found, domain, low, high), found.between
    if between and law._table.is_list and _misses(law, expected, _AREA_SHARE):
        law = _with_more_digits(law, lambda: build(lambda k: between(k - 1, k), False))
    if _misses(law, expected, 1):
        warn(
            f"the object's pmf sums to {law.area:.12g}, not to {expected:.12g}. The table follows "
            "the pmf, which may have too few digits. If mass was missed, name its place as center."
        )
    if domain is None and not hasattr(obj, "support") and _has_mass_below_zero(found, law):
        warn(
            "the object has no support, so its values are taken to start at 0; but its pmf is "
            "above 0 at k = -1. Give domain, such as (0, inf) or (-inf, inf)."
        )
    law = law + found.offset if found.offset else law
    warn_of_contradiction(obj, args, law, "pmf")
    return law


def _with_more_digits(law: Discrete, from_differences: Callable[[], Discrete]) -> Discrete:
    """The law of the object's `cdf` and `sf`, but only if its noisy pmf bears that out."""
    try:
        with held_warnings() as held:
            other = from_differences()
    except PinvError:
        where = ""
    else:
        k = place_of_contradiction(law._table, other._table) if other._table.is_list else math.nan
        if k is None:
            for message in held:
                warn(message)
            return other
        where = "" if math.isnan(k) else f" near k = {k:.0f}"
    warn(
        f"the object's pmf has too few digits, or misses mass, and its cdf and sf contradict it"
        f"{where}. The table follows the pmf, so its bounds may not hold. Give exact masses to "
        "from_logpmf."
    )
    return law


def _mass_in(
    obj: Any, found: DescribedDiscrete, domain: Domain | None, low: float, high: float
) -> float:
    """What the masses of one of SciPy's laws should sum to. NaN if the object does not say."""
    if not is_from_scipy(obj):
        return math.nan
    if domain is None:
        return 1.0
    if found.between is None:
        return math.nan
    with quietly():
        return float(found.between(np.ceil(low) - 1, np.floor(high)))


def _misses(law: Discrete, expected: float, share: float) -> bool:
    """Whether the area is off by more than this share of the resolution."""
    return abs(law.area - expected) > share * law.u_resolution * expected + _ROUNDING


def _has_mass_below_zero(found: DescribedDiscrete, law: Discrete) -> bool:
    """Whether the masses from 0 up fall short of 1, and the function goes on below."""
    if not law.area < 1 - law.u_resolution - _ROUNDING:
        return False
    with quietly(), contextlib.suppress(Exception):  # it need not be defined there
        return bool((-math.inf if found.is_log else 0) < found.function(-1) < math.inf)
    return False
