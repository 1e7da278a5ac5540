"""How a function on whole numbers ends: at its domain, at zeros, in a tail, or by failing."""

import math

import numpy as np

from ...errors import NegativeDensity
from ...options import TAIL_SHARE, Accuracy
from .doubts import Doubt, doubt_of_mass
from .overflow import breakdown_in, failure, lost_to_overflow, share_beyond
from .rounding import lost_to_rounding
from .survey import UNDERFLOW, Survey

_ROUNDING = 1e-14  # a negative value this small, beside the largest, is a rounded zero
_STEADY = 0.02  # two measures of a tail's power agree to this share if it is a power law
_DIGITS = 6  # to which that power is trusted


def check_values(survey: Survey) -> None:
    """Refuse negative values, and failures amid the mass."""
    pmf, values = survey.pmf, survey.values
    if not (pmf.is_log or pmf.zeroes_negatives):
        negative = values < -_ROUNDING * math.exp(survey.levels.max())
        if negative.any():
            at = int(negative.argmax())
            raise NegativeDensity(
                f"the pmf is negative: f({pmf.point(survey.j[at]):.0f}) = {values[at]:.3g}. "
                'Restrict domain, or pass negative="zero" to count such values as 0. For a '
                "logarithm, use from_logpmf."
            )
    first, last = np.flatnonzero(survey.heavy)[[0, -1]]
    near_mass = np.r_[survey.heavy[1:], False] | np.r_[False, survey.heavy[:-1]]
    amid = np.flatnonzero((survey.failed & near_mass)[first:last])
    if amid.size:
        raise failure(survey, int(first + amid[0]))


def side_of(survey: Survey, direction: int, accuracy: Accuracy) -> tuple[float, list[Doubt]]:
    """The lower (-1) or the upper (1) end of the support, in j, and what is in doubt there."""
    pmf, order = survey.pmf, survey.outward(direction)
    end = pmf.high if direction > 0 else pmf.low
    last = int(order[survey.levels[order] > -np.inf][-1])
    found = breakdown_in(survey, direction)
    doubts = [] if found is None else lost_to_overflow(survey, found, accuracy)
    rounding = lost_to_rounding(survey, direction, accuracy)
    if rounding or last == order[-1]:
        return end, doubts + rounding
    if survey.levels[last] < UNDERFLOW + (survey.levels.max() if pmf.is_log else 0):
        return end, doubts or _lost_to_underflow(survey, last, direction, accuracy)
    overflows = found is not None and (found.follows(last) or not survey.heavy[last])
    return end if overflows or pmf.is_support else float(survey.j[last]), doubts


def _lost_to_underflow(
    survey: Survey, last: int, direction: int, accuracy: Accuracy
) -> list[Doubt]:
    if not survey.heavy[last] or abs(survey.j[last + direction] - survey.j[last]) > 1:
        return []
    lost = share_beyond(survey, last, direction)
    if not lost < TAIL_SHARE * accuracy.u_resolution:
        raise failure(survey, last + direction)
    k = survey.pmf.point(survey.j[last])
    cause = f"the pmf underflows beyond k = {k:.0f}; use from_logpmf to go further"
    return [doubt_of_mass(direction, lost, cause, accuracy)]


def tail_shape(survey: Survey, direction: int) -> float:
    """1 / a if the tail's probability falls like k**-a, and 0 if it falls faster than any power."""
    far = (survey.levels > UNDERFLOW + survey.levels.max() * survey.pmf.is_log) & (
        direction * survey.j > 0
    )
    k, levels = np.abs(survey.j[far][::direction]), survey.levels[far][::direction]
    if len(k) < 3 or k[-1] < 100:
        return 0.0
    at = k.searchsorted(min(k[-1], 1e11) * np.array([0.01, 0.1, 1])).clip(0, len(k) - 1)
    nearer, further = -np.diff(levels[at]) / np.diff(np.log(k[at]))
    is_power = further > 1 and abs(nearer - further) < _STEADY * further
    return 1 / max(round(float(further), _DIGITS) - 1, 10.0**-_DIGITS) if is_power else 0.0
