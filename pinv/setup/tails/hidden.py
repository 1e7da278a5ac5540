"""Signs that a function's values stop because float64 fails it, while its mass goes on."""

import math

import numpy as np

from ...errors import DensityError
from ...sources.density import Density
from ...tools.floats import Floats

_NEAR = 0.1  # of |x|: the stretch before a failure in which a rise is looked for
_GAIN = 1.0  # in level, across that stretch
_SAME_LEVEL = 1e-6
# A factor that underflows is last 1, 2, 3 and 4 times the least float. These are its jumps, and
# their distances in log |x| from where it turns 0, each as a share of the first.
_JUMPS = np.log([2, 3 / 2, 4 / 3]) / math.log(2)
_PLACES = np.log([3, 5, 7]) / math.log(3)
_MATCH = 0.06  # the share to which both must agree
_INWARD = np.geomspace(1e-5, 3, 500)  # distances in log |x| at which such steps are looked for
_LEAST_JUMP = 1e-4  # in level: a power of the factor shrinks its jumps
_BETWEEN_JUMPS = 0.3  # a bend below this share of the first jump is none of the next two
_FINE_STEPS = 20  # times the first step's distance: here the factor has some ten digits
_NUDGE = 1e-7  # of that distance, which then moves the factor


def rises_to_its_end(x: float, distances: Floats, levels: Floats) -> bool:
    """Whether a run of values, given from its end at x inward, is highest there and rising."""
    near = levels[: max(int(distances.searchsorted(_NEAR * abs(x))), 3)]
    return bool(near[0] > near[-1] + _GAIN and near[0] > near.max() - _SAME_LEVEL)


def mass_past_overflow(x: float) -> DensityError:
    """The error for a density that is faint, but rising, where it overflows."""
    return DensityError(
        f"the density is rising at x = {x:.6g}, where its formula overflows, so mass may hide "
        "beyond. Write its logarithm, and use from_logpdf; or end the domain there."
    )


def ends_by_rounding(density: Density, x: float, inner: float) -> bool:
    """Whether the density steps down to 0 at x as a factor does that underflows.

    Its values are finite from x to `inner`, which is nearer to 0.
    """
    inward = _INWARD[inner / x < np.exp(-_INWARD)]
    if len(inward) < len(_INWARD) // 2:
        return False
    cells = np.diff(inward)
    slopes = np.diff(density.levels_at(x * np.exp(-inward))) / cells
    jumps = (slopes[1:-1] - (slopes[:-2] + slopes[2:]) / 2) * cells[1:-1]
    first = int((jumps > _LEAST_JUMP).argmax())
    at = np.flatnonzero(jumps > max(_LEAST_JUMP, _BETWEEN_JUMPS * jumps[first]))[: len(_JUMPS)]
    if len(at) < len(_JUMPS):
        return False
    places = inward[at + 1]
    shares = np.r_[jumps[at] / jumps[first] / _JUMPS, places / places[0] / _PLACES]
    if not (np.abs(shares - 1) < _MATCH).all():
        return False
    # A histogram may end in such steps too, but it is flat between them further in.
    pair = density.levels_at(x * np.exp(-_FINE_STEPS * places[0] * np.array([1, 1 + _NUDGE])))
    return bool(pair[0] != pair[1])


def mass_past_underflow(x: float) -> DensityError:
    """The error for a density that float64 cuts off beside real mass."""
    return DensityError(
        f"the density seems to fall to 0 by rounding at x = {x:.6g}, beside real mass. That "
        "happens when one factor underflows, or a difference cancels: write its logarithm, and "
        "use from_logpdf. If it does end there, say so in domain."
    )
