"""The functions that make a `Joint`."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..distribution import Distribution
from ..errors import DensityError
from ..options import LINE, Negative, check_accuracy, check_domain, check_negative
from ..setup import build_table, build_table_from_points
from ..sources.density import density_of
from ..sources.function import quietly
from ..sources.histograms import bin_sizes
from ..sources.points import as_column, check_points, share_below_zero
from .constructors import integrator
from .engines import RowEngine, TileEngine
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


def joint_of_histogram(
    values: Any, axes: list[Any], density: bool | None, negative: Negative, **options: Any
) -> Joint:
    """`from_histogram`, for two axes."""
    accuracy = check_accuracy(**options)
    table: Any = np.ma.filled(np.ma.asarray(values, float), np.nan)
    x, y = (
        check_points(e, np.ones(len(e)), "step", "edge {}".format).x
        for e in map(functools.partial(as_column, "edges"), axes)
    )
    if table.shape != (len(x) - 1, len(y) - 1):
        raise DensityError(f"{len(x)} and {len(y)} edges do not fit values of shape {table.shape}")
    table = table[tuple(slice(None, None, 1 if edges[0] < edges[-1] else -1) for edges in axes)]
    bad = ~np.isfinite(table) | ((table < 0) & (not check_negative(negative)))
    if bad.any():
        at = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        advice = '. Pass negative="zero" to count negative values as 0.' * bool(table[at] < 0)
        raise DensityError(f"bin {at} holds {table[at]:g}{advice}")
    sizes = np.outer(
        *(bin_sizes(np.diff(e), given, density) for e, given in zip((x, y), axes, strict=True))
    )
    if not sizes.all():
        raise DensityError("a bin has no width")
    heights = np.maximum(table, 0) / sizes
    sums = heights @ np.diff(y)
    zeroed = share_below_zero(table, np.outer(np.diff(x), np.diff(y)) / sizes)
    points = check_points(x, np.r_[sums, 0], "step")._replace(zeroed=zeroed)
    marginal, holds = Distribution(build_table_from_points(points, LINE, accuracy)), sums > 0
    rows = RowEngine(y, np.pad(heights[holds], ((0, 0), (0, 1))), "step", accuracy)
    # A draw on the upper edge of a bin that an empty one follows still finds its own row.
    return Joint(marginal, Family(rows), x[:-1][holds])
