"""The CDF as polynomial pieces. Every source becomes this, and every table is built from it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..options import Floats


class Side(NamedTuple):
    """What is known of one end of a distribution."""

    edge: float  # of the support
    limit: float  # no draw lies beyond this
    beyond: float = 0.0  # the mass between the limit and the outermost panel
    floor: float = 0.0  # the tail bound fails below this probability
    cause: str = ""  # why it does


@dataclass(frozen=True, eq=False)
class Panels:
    """Sorted panels with mass. Where two do not touch there is a gap."""

    left: Floats
    right: Floats
    mass: Floats
    # The mass in the first t of panel i, from its left or its right end, is t * sum(c[i, k] t**k).
    from_left: Floats
    from_right: Floats
    breaks: NDArray[np.bool_]  # (n - 1,) whether the density is not smooth between neighbours
    sides: tuple[Side, Side]
    unit_level: float  # the unit of mass is exp(unit_level) * unit_factor * 2**unit_exponent
    unit_factor: float
    unit_exponent: int

    @property
    def log_area(self) -> float:
        mass = float(self.mass.sum()) + self.sides[0].beyond + self.sides[1].beyond
        log_unit = self.unit_level + math.log(self.unit_factor) + self.unit_exponent * math.log(2)
        return math.log(mass) + log_unit


def running_sum(terms: Floats) -> Floats:
    """`cumsum` of non-negative terms, with the rounding of each addition put back."""
    sums = terms.cumsum()
    added = sums[1:] - sums[:-1]
    sums[1:] += ((sums[:-1] - (sums[1:] - added)) + (terms[1:] - added)).cumsum()
    return sums
