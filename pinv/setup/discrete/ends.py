"""How a function on whole numbers ends: at its domain, at zeros, in a tail, or by failing."""

import math

import numpy as np

from ...errors import DensityError, NegativeDensity, UndefinedDensity
from ...options import TAIL_SHARE, Accuracy
from ..panels import Side
from .survey import Survey

_UNDERFLOW = -600.0  # a level below this may be the last before a rounded zero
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
        raise _failure(survey, int(first + amid[0]))


def _failure(survey: Survey, at: int) -> DensityError:
    what = "NaN" if np.isnan(survey.values[at]) else "infinite" if survey.failed[at] else "cut off"
    return (UndefinedDensity if what == "NaN" else DensityError)(
        f"the pmf is {what} at k = {survey.pmf.point(survey.j[at]):.0f}, beside real mass. If it "
        "overflows, use from_logpmf. Otherwise it is not summable, or domain must leave that k out."
    )


def side_of(survey: Survey, direction: int, accuracy: Accuracy) -> Side:
    """The lower (-1) or the upper (1) end, in the survey's own j."""
    levels, j = survey.levels[::direction], survey.j[::direction]
    end, top = survey.pmf.high if direction > 0 else survey.pmf.low, levels.max()
    last = int(np.flatnonzero(levels > -np.inf)[-1])
    if last == len(j) - 1:
        return Side(end, end)
    failures = survey.failed[::direction][last + 1 :]
    ratio = math.exp(min(levels[last] - levels[last - 1], 0)) if last else 1.0
    lost = math.exp(levels[last] - top) * ratio / (1 - ratio) if ratio < 1 else math.inf
    # A factorial that overflows gives zeros first, and NaN once the numerator overflows too.
    overflows = failures[0] or (failures.any() and lost < 1e-3 and abs(j[last]) >= 100)
    underflows = levels[last] < _UNDERFLOW + (top if survey.pmf.is_log else 0)
    if not (overflows or underflows):
        if survey.pmf.is_support:
            return Side(end, end)
        return Side(float(j[last]), float(j[last]))
    if not survey.heavy[::direction][last] or abs(j[last + 1] - j[last]) > 1:
        return Side(end, end)
    lost /= np.exp(levels - top).sum()
    if not lost < TAIL_SHARE * accuracy.u_resolution:
        raise _failure(survey, int(np.arange(len(j))[::direction][last + 1]))
    floor = min(lost / (TAIL_SHARE * (accuracy.tail_resolution or 1)), 0.5)
    cause = f"float64 or the pmf ends at k = {survey.pmf.point(j[last]):.0f} (a logarithm may not)"
    return Side(end, end, floor=floor, cause=cause)


def tail_shape(survey: Survey, direction: int) -> float:
    """1 / a if the tail's probability falls like k**-a, and 0 if it falls faster than any power."""
    far = (survey.levels > _UNDERFLOW + survey.levels.max() * survey.pmf.is_log) & (
        direction * survey.j > 0
    )
    k, levels = np.abs(survey.j[far][::direction]), survey.levels[far][::direction]
    if len(k) < 3 or k[-1] < 100:
        return 0.0
    at = k.searchsorted(min(k[-1], 1e11) * np.array([0.01, 0.1, 1])).clip(0, len(k) - 1)
    nearer, further = -np.diff(levels[at]) / np.diff(np.log(k[at]))
    is_power = further > 1 and abs(nearer - further) < _STEADY * further
    return 1 / max(round(float(further), _DIGITS) - 1, 10.0**-_DIGITS) if is_power else 0.0
