"""The function that makes a `Joint`."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..distribution import Distribution
from ..errors import DensityError
from ..options import LINE, check_accuracy, check_domain
from ..setup import build_table
from ..sources.density import density_of
from ..sources.function import quietly
from .constructors import integrator
from .engines import TileEngine
from .joint_law import Joint
from .law import Family
from .setup import Members, build_tiles
from .setup.marginal import extended, negligible_level, reach_of, rough_hull

_MARGINAL_SHARE = 0.25  # of the tolerance; the rest is for the areas that it is built from


def joint(
    pdf: Callable[..., Any],
    domains: Sequence[Any] = (LINE, LINE),
    *,
    log: bool = False,
    **options: Any,
) -> Joint:
    """Invert a density of two variables.

    Args:
        pdf: Called as `pdf(x, y)`, with one number x. It need not be normalised.
        domains: `(low, high)` for each variable, finite or not. That of y may be a function of x.
        log: The function is the density's logarithm.
        **options: The accuracy options. They hold for the law of x, and for that of y given x.

    Examples:
        >>> import pinv
        >>> law = pinv.family.joint(lambda x, y: x + y, [(0, 1), (0, 1)])
        >>> law.sample(1000, rng=1).shape
        (1000, 2)
    """
    if not callable(pdf):
        raise TypeError(f"pdf must be callable, not {type(pdf).__name__}")
    if len(domains) != 2:
        raise ValueError(
            f"domains must hold one pair (low, high) for x and one for y, not {domains!r}"
        )
    first, second = (
        check_domain(domains[0]),
        domains[1] if callable(domains[1]) else check_domain(domains[1]),
    )
    accuracy = check_accuracy(**options)
    integrate = integrator(lambda y, x: pdf(x, y), log, domain=second)
    members = Members(integrate, accuracy, lambda point: f"x = {point[0]:.12g}, as a function of y")

    @functools.cache
    def log_area(x: float) -> float:
        try:
            return integrate((x,), replace(accuracy, tail_resolution=None))[0].log_area
        except (DensityError, ValueError):
            return -math.inf

    with quietly():
        low, center, high = hull = rough_hull(pdf, log, (first, second), accuracy)
        members(np.array([center]))  # if even this one fails, say why
        least = negligible_level(log_area, hull, accuracy)
        lower, upper = (
            reach_of(log_area, center, x, edge, least)
            for x, edge in zip((low, high), first, strict=True)
        )
    conditional = Family(
        TileEngine(build_tiles(members, np.array([[lower.x, upper.x]]), loose=True))
    )
    density = density_of(
        extended(conditional.log_area, lower, upper), True, (lower.edge, upper.edge), center
    )
    table = build_table(density, accuracy.tightened(_MARGINAL_SHARE))
    return Joint(Distribution(replace(table, accuracy=accuracy)), conditional)
