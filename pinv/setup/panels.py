"""The CDF as polynomial pieces. Every source becomes this, and every table is built from it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..table.arrays import Atoms
from ..tools.floats import Flags, Floats

_LARGEST_LEVEL = 700  # whose exponential is a normal float, and so is its reciprocal


class Scanned(NamedTuple):
    """A density's scan, which reaches far below the floor."""

    x: Floats
    levels: Floats
    log_area: float  # in the unit of those levels
    lowest: float  # the level at which values have lost their digits


class Side(NamedTuple):
    """What is known of one end of a distribution."""

    edge: float  # of the support
    limit: float  # no draw lies beyond this
    beyond: float = 0.0  # the mass between the limit and the outermost panel
    floor: float = 0.0  # the tail bound fails below this probability
    cause: str = ""  # why it does
    scanned: Scanned | None = None
    faint: Atoms | None = None  # the masses that a CDF's scan shows below the floor


@dataclass(frozen=True, eq=False)
class Panels:
    """Sorted panels with mass. Where two do not touch there is a gap. An atom has no width."""

    left: Floats
    right: Floats
    mass: Floats
    # The mass in the first t of panel i, from its left or its right end, is t * sum(c[i, k] t**k).
    from_left: Floats
    from_right: Floats
    breaks: Flags  # (n - 1,) whether the density is not smooth between neighbours
    sides: tuple[Side, Side]
    unit_level: float  # the unit of mass is exp(unit_level) * unit_factor * 2**unit_exponent
    unit_factor: float
    unit_exponent: int
    flawless: bool = True  # whether every panel came within its allowance

    @property
    def total(self) -> float:
        return float(self.mass.sum()) + self.sides[0].beyond + self.sides[1].beyond

    @property
    def log_area(self) -> float:
        log_unit = self.unit_level + math.log(self.unit_factor) + self.unit_exponent * math.log(2)
        return math.log(self.total) + log_unit

    def area_of(self, mass: float) -> float:
        """`exp(log_area)` for the total `mass`, with all its digits where float64 can hold it."""
        fraction, exponent = math.frexp(self.unit_factor)
        area = np.ldexp(mass * fraction * np.exp(self.unit_level), self.unit_exponent + exponent)
        exact = 0 < area < math.inf and abs(self.unit_level) < _LARGEST_LEVEL
        return float(area if exact else np.exp(self.log_area))
