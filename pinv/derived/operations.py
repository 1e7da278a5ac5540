"""Sums and products, as one pattern: z = x ∘ y rises or falls with y, and can be solved for it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..tools.floats import EPSILON, TINY, Floats, ulp


class Operation(NamedTuple):
    """What the rest of the package needs to know of one."""

    name: str
    identity: float
    combine: np.ufunc
    partner: Callable[[Any, Floats], Floats]  # y, from z and x
    blur: Callable[[Floats, Floats], Floats]  # how far rounding x and y moves the pair, in x
    heeds_signs: bool  # whether a negative x turns the order of y around

    def image(self, first: tuple[Any, Any], second: tuple[Any, Any]) -> tuple[Floats, Floats]:
        """The ends of the range of z, for x and y in these ranges. They broadcast."""
        corners = np.array([self.combine(x, y) for x in first for y in second])
        corners[np.isnan(corners)] = 0.0  # of 0 * inf; or of inf - inf, whose range holds 0
        return corners.min(axis=0) + 0.0, corners.max(axis=0) + 0.0


SUM = Operation(
    name="sum",
    identity=0.0,
    combine=np.add,
    partner=np.subtract,
    blur=lambda x, y: (ulp(x) + ulp(y)) / 2,
    heeds_signs=False,
)

PRODUCT = Operation(
    name="product",
    identity=1.0,
    combine=np.multiply,
    partner=lambda z, x: z / np.where(x == 0, TINY, x),
    blur=lambda x, y: EPSILON * np.abs(x) + TINY,
    heeds_signs=True,
)
