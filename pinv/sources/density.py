"""A density given as a function, as setup sees it."""

from dataclasses import dataclass

import numpy as np

from ..floats import Floats
from ..options import Region
from .function import Function


@dataclass(frozen=True)
class Density:
    """A function that returns the density, or its logarithm, up to a constant."""

    function: Function
    region: Region
    is_log: bool = False

    def levels(self, values: Floats) -> Floats:
        """The logarithm of the density, from the function's values. Negative values count as 0."""
        return values if self.is_log else np.log(np.maximum(values, 0.0))

    def levels_at(self, x: Floats) -> Floats:
        """The logarithm of the density at x, of any shape."""
        return self.levels(self.function(x.ravel())).reshape(x.shape)


@dataclass(frozen=True)
class Cumulative:
    """A distribution function, and maybe its complement."""

    cdf: Function
    sf: Function | None
    region: Region

    def rising(self, x: Floats) -> Floats:
        """-sf, or else cdf: either rises by the same amounts."""
        return -self.sf(x) if self.sf else self.cdf(x)
