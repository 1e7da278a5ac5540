"""Where float64 ruins a pmf's formula, the law that its sound values follow stands in for it.

A factorial overflows at 171. A difference of `gammaln`s, or of CDFs, loses its digits as k grows.
Either way the stand-in is a guess, and comes with a measure of how wrong it may be.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...options import TAIL_SHARE, Accuracy
from ...sources.function import Function
from ...sources.pmf import Pmf, Takes
from ...tools.floats import EPSILON, Floats
from .doubts import Doubt, doubt_of_errors
from .fits import Fit, geometric_curve, poisson_curve, power_law
from .noise import curve_through_noise
from .overflow import USE_LOGARITHMS, Breakdown, breakdown_in, share_lost
from .scan import INTS_REACH
from .survey import Survey

_LEAST_FACTORIAL = 1e-4  # a curve with a smaller power of k! has none, and need not be summable
_SOUND_FROM, _SOUND_TO = 2.0**9, 2.0**17  # where a difference of gammalns still has ten digits
_GARBAGE = 2.0**48  # where it has none
_FEWEST_POINTS = 1000
_QUIET, _LOUD = 1e-9, 1e-4  # in the logarithm: the sound values' noise, and noise worth a repair
_ROUNDINGS = 100  # of a gammaln, by which a value may stray
_SCATTER = 0.25  # noise changes by more than this share of itself from one point to the next


class Repair(NamedTuple):
    """The pmf with a curve in its lower (-1) or its upper (1) tail."""

    pmf: Pmf
    k: Floats  # rising distances from 0
    errors: Floats  # how wrong the curve may be at each k, relative to itself
    cause: str
    direction: int = 1

    def doubt(self, survey: Survey, accuracy: Accuracy) -> Doubt:
        errors = np.interp(self.direction * survey.j, self.k, self.errors, left=0, right=1)
        return doubt_of_errors(survey, self.direction, errors, self.cause, accuracy)


def repaired(survey: Survey, accuracy: Accuracy) -> list[Repair]:
    """The repairs that are needed, if the values show how. The last one's pmf has them all."""
    pmf = survey.pmf
    if pmf.spacing != 1:
        return []
    upper = (
        _past_overflow(survey, accuracy) or _past_cancellation(survey) or _in_noise(survey, pmf, 1)
    )
    lower = _in_noise(survey, pmf if upper is None else upper.pmf, -1)
    return [repair for repair in (upper, lower) if repair is not None]


def _with_levels(pmf: Pmf, levels: Callable[[Floats], Floats]) -> Pmf:
    return pmf._replace(function=Function("logpmf", levels), is_log=True)


def _past_overflow(survey: Survey, accuracy: Accuracy) -> Repair | None:
    """A curve in place of the values that fail. Every sound value stands."""
    pmf, found = survey.pmf, breakdown_in(survey, 1)
    if found is None or found.failure is None:
        return None
    if share_lost(survey, found) <= TAIL_SHARE * accuracy.smallest_tolerance:
        return None
    fit = _curve_before(survey, found)
    if fit is None:
        return None
    last, first_failure = survey.j[[found.last, found.failure]]
    at_last, at_reach = fit.levels(np.array([last, INTS_REACH]))
    if pmf.takes is Takes.INTS and at_reach > at_last:  # too far to ask the function at each k
        return None

    def levels(k: Floats) -> Floats:
        own = pmf.levels(pmf.values(k))
        spoiled = (k > last) & ((k < first_failure) | ~(own < np.inf))
        own[spoiled] = fit.levels(k[spoiled])
        return own

    cause = (
        f"the pmf overflows at k = {last + 1:.0f}, and the curve of its earlier values stands in "
        f"wherever it fails. To follow the formula itself, {USE_LOGARITHMS}"
    )
    return Repair(_with_levels(pmf, levels), np.array([last]), np.zeros(1), cause)


def _curve_before(survey: Survey, found: Breakdown) -> Fit | None:
    """The Poisson or geometric curve of the last values, if an overflow is what ends them."""
    curve = poisson_curve(survey, found.last)
    if curve is not None and curve.overflows and curve.factorial_power >= _LEAST_FACTORIAL:
        return curve.fit
    if survey.pmf.function.starts_to_overflow(*survey.j[[found.last, found.first]]):
        return geometric_curve(survey, found.last)
    return None


def _in_noise(survey: Survey, pmf: Pmf, direction: int) -> Repair | None:
    """`pmf`, with a smooth curve in place of a long tail whose noise grows."""
    curve = curve_through_noise(survey, direction)
    if curve is None:
        return None

    def levels(k: Floats) -> Floats:
        found, is_noisy = np.empty(len(k)), curve.covers(direction * k)
        found[~is_noisy] = pmf.levels(pmf.values(k[~is_noisy]))
        found[is_noisy] = curve.levels(direction * k[is_noisy])
        return found

    k = direction * survey.j[::direction]
    is_noisy = curve.covers(k)
    strays = np.expm1(survey.levels[::direction][is_noisy] - curve.levels(k[is_noisy]))
    cause = (
        f"the pmf is lost to rounding by degrees, and beyond k = {direction * curve.first:.0f} a "
        "smooth curve through its values stands in. Avoid a difference of nearly equal terms; one "
        "of sf keeps more of the upper tail than one of cdf"
    )
    errors = np.abs(strays).clip(max=1)
    return Repair(_with_levels(pmf, levels), k[is_noisy], errors, cause, direction)


def _past_cancellation(survey: Survey) -> Repair | None:
    """A power law, from which the far values stray only by their rounding."""
    pmf, k = survey.pmf, survey.j
    own = pmf.levels(survey.values)
    sound = (k >= _SOUND_FROM) & (k <= _SOUND_TO)
    far = (k > _SOUND_TO) & (k < _GARBAGE)
    if pmf.high < math.inf or sound.sum() < _FEWEST_POINTS or not far.any():
        return None
    if not np.isfinite(own[sound | far]).all():
        return None
    fit = power_law(k[sound], own[sound])
    strays = own[far] - fit.levels(k[far])
    if not (np.std(own[sound] - fit.levels(k[sound])) < _QUIET and _is_rounding(k[far], strays)):
        return None

    def levels(k: Floats) -> Floats:
        found, is_sound = np.empty(len(k)), k <= _SOUND_TO
        found[is_sound] = pmf.levels(pmf.values(k[is_sound]))
        found[~is_sound] = fit.levels(k[~is_sound])
        return found

    cause = (
        f"the pmf loses its digits as k grows, and beyond k = {_SOUND_TO:.0f} the power law of its "
        "earlier values stands in. Avoid a difference of large terms, as scipy.special.poch does"
    )
    return Repair(_with_levels(pmf, levels), k[far], np.abs(strays).clip(max=1), cause)


def _is_rounding(k: Floats, strays: Floats) -> bool:
    """Whether these are noise that matters. A true cut-off, however far out, strays smoothly."""
    sizes = np.abs(strays)
    loud = strays[sizes > _LOUD]
    if len(loud) < 2 or not (sizes < _ROUNDINGS * EPSILON * k * np.log(k)).all():
        return False
    return bool(np.median(np.abs(np.diff(loud) / loud[1:])) > _SCATTER)
