"""The mass far out in a tail, beyond where float64 or the function ends."""

import math
from dataclasses import dataclass

import numpy as np

from ...sources.density import Density
from ...tools.floats import Floats
from ..locate.faults import tail_not_integrable

_RUNGS = 40  # distances tried, in geometric steps
_WIDEST_STEP = 4.0  # in a tail's log distance; it shrinks until the mass changes by about e
_MOST_CHANGE = 1.5  # in level, from rung to rung
_STEP_TRIALS = 12
BORDERLINE = 1e-7  # an exponent this near -1 is -1


@dataclass(frozen=True)
class FarTail:
    """The mass beyond `cut`, toward infinity."""

    cut: float
    log_mass: float
    relative_error: float


def steadiest(errors: Floats) -> tuple[int, float]:
    """The rung whose error, and those of the next two, are least; and that error."""
    errors = np.where(np.isnan(errors), np.inf, errors)
    worst = np.maximum(np.maximum(errors[:-2], errors[1:-1]), errors[2:])
    return int(worst.argmin()), float(worst.min())


def far_tail(
    density: Density, origin: float, last: float, room: float, overflows: bool = False
) -> FarTail:
    """Estimate the tail from points between `last` and `origin`, within `room` of `last`.

    The T_c tangent puts the mass beyond a point at f**2 / ((1 + lc) * |f'|), where lc is the local
    concavity; lc <= -1 is not integrable. It is taken in the logarithm of the distance from
    `origin`, where it is exact for a power law, and nearly so for a faster decay.
    """
    span = last - origin
    step = min(_WIDEST_STEP, -math.log(max(1 - room / abs(span), 1e-300)) / _RUNGS)
    for _ in range(_STEP_TRIALS):
        x = origin + span * np.exp(-step * np.arange(_RUNGS))
        x[0] = last
        distance = np.abs(x - origin)
        heights = density.levels_at(x) + np.log(distance)  # of the mass per unit of log distance
        change = abs(heights[4] - heights[0]) / 4
        is_resolved = not change > _MOST_CHANGE
        if is_resolved:
            break
        step /= min(change, 100)
    steps = np.log(distance[:-1] / distance[1:])
    falls = np.diff(heights) / steps  # a power law |x|**power falls at the rate -1 - power
    if overflows or not (falls[:8] > BORDERLINE).any():
        steady = not overflows or np.ptp(falls[:8]) < 1e-6 * abs(falls[0])
        power = -1 - float(np.nanmedian(falls[:8])) if steady else math.inf
        raise tail_not_integrable(span, power, last if overflows else None)
    rate = (falls[:-1] + falls[1:]) / 2
    concavity = -np.diff(falls) / steps[1:] / rate**2
    if (concavity[:8] < -0.999).all() and (np.abs(rate[:8]) < 0.01).all():
        raise tail_not_integrable(span, -1.0)  # as 1 / (x log x)
    log_mass = heights[1:-1] - np.log(np.where(rate > BORDERLINE, rate * (1 + concavity), np.nan))
    # A drift of the concavity acts over all of the tail, which is 1 / rate long.
    drift = 2 * np.abs(np.diff(concavity)) * (1 + 1 / (step * rate[1:])) / (1 + concavity[1:]) ** 2
    rung, log_error = steadiest(log_mass[:-1] + np.log(drift + 1e-16))
    if not (is_resolved and math.isfinite(log_error)):  # too ragged: only its order is known
        return FarTail(last, float(np.nanmax(heights[:8] - np.log(falls[:8]))), 1.0)
    return FarTail(float(x[rung + 1]), float(log_mass[rung]), math.exp(log_error - log_mass[rung]))
