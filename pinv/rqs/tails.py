"""What lies beyond the rectangles: a tail in closed form, or one under a truncated Weibull."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import DensityError
from ..tools.floats import Floats

_SHAPES = (2.0, 1.0, 0.5, 0.25)
_SLOWNESS = 2.0 ** -(np.arange(1, 25) / 4)  # the envelope's decay at its start, over the density's
_HEADROOM = 1.01
_UNDERFLOW = 1e-290


class ExactTail(NamedTuple):
    """A tail whose `isf` maps a uniform to a draw."""

    area: float
    isf: Callable[[Floats], Floats]

    def propose(self, u: Floats) -> tuple[Floats, Floats | None]:
        """Draws, and the envelope's height there if they must be tested."""
        return self.isf(u), None


class WeibullTail(NamedTuple):
    """An envelope with the survival function exp(rate * (1 - r**shape)) for r >= 1.

    Here r = (x - origin) / reach, and `reach` is negative for a lower tail.
    """

    area: float
    origin: float
    reach: float
    shape: float
    rate: float

    def log_height(self, r: Floats) -> Floats:
        at_start = self.area * self.rate * self.shape / abs(self.reach)
        return math.log(at_start) + (self.shape - 1) * np.log(r) + self.rate * (1 - r**self.shape)

    def propose(self, u: Floats) -> tuple[Floats, Floats | None]:
        r = (1 - np.log(u) / self.rate) ** (1 / self.shape)
        return self.origin + self.reach * r, np.exp(self.log_height(r))


def cover(pdf: Callable[[Floats], Floats], origin: float, start: float, mass: float) -> WeibullTail:
    """The smallest of a family of Weibull envelopes that lies above the tail beyond `start`."""
    reach = start - origin
    r = 1 + np.r_[0, np.geomspace(1e-6, 1e4, 4000), np.geomspace(1e4, 1e150, 500)]
    values = pdf(origin + reach * r)
    seen = values > _UNDERFLOW * max(values[0], 1e-10)
    r, levels = r[seen], np.log(values[seen])
    decay = float(values[0]) * abs(reach) / mass
    best = None
    for shape in _SHAPES if r.size else ():
        for slowness in _SLOWNESS:
            tail = WeibullTail(1.0, origin, reach, shape, 1.2 * slowness * decay / shape)
            excess = levels - tail.log_height(r)
            # Where the density fades from sight it must already be falling away from the envelope.
            if excess[-1] < excess.max() - 1 and (best is None or excess.max() < best[0]):
                best = float(excess.max()), tail
    if best is None or best[0] > math.log(1000 * mass):
        raise not_covered(start)
    return best[1]._replace(area=_HEADROOM * math.exp(best[0]))


def not_covered(x: float) -> DensityError:
    """The error for a tail that is too heavy."""
    return DensityError(
        f"the tail beyond x = {x:.6g} is not covered by a Weibull envelope: it is too heavy, or "
        "has another peak. Give a finite domain, or use pinv.from_pdf."
    )
