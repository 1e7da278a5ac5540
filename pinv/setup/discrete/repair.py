"""Where float64 ruins a pmf's formula, the law that its sound values follow exactly goes on.

A factorial overflows at 171. A difference of `gammaln`s loses its digits as k grows.
"""

import math
from collections.abc import Callable

import numpy as np

from ...sources.function import Function
from ...sources.pmf import Pmf
from ...tools.floats import EPSILON, Floats
from .survey import Survey

Law = tuple[float, Callable[[Floats], Floats]]  # the last sound k, and the levels beyond it

_FEWEST_POINTS = 16
_EXACT = 2e-12  # in the logarithm: a law that fits so well is the formula itself
_OVERFLOW = 680.0  # the logarithm of a factor that is about to overflow
_SOUND_FROM, _SOUND_TO, _INVERSE_POWERS = 2.0**9, 2.0**17, 7
_QUIET, _LOUD, _ROUNDINGS = 1e-9, 1e-4, 100


def repaired(survey: Survey) -> Pmf | None:
    """The pmf with its upper tail replaced, if that is needed and the values show how."""
    pmf, law = survey.pmf, _past_overflow(survey) or _past_cancellation(survey)
    if law is None or pmf.spacing != 1:
        return None
    last, far_levels = law

    def levels(k: Floats) -> Floats:
        found, sound = np.empty(len(k)), k <= last
        found[sound], found[~sound] = pmf.levels(pmf.values(k[sound])), far_levels(k[~sound])
        return found

    return pmf._replace(function=Function("logpmf", levels), is_log=True)


def _fit(
    basis: Callable[[Floats], Floats], k: Floats, levels: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The terms, and what they leave unexplained."""
    design = basis(k) * weights[:, None]
    sizes = np.abs(design).max(axis=0)
    terms = np.zeros(len(sizes))
    for _ in range(2):  # the second pass restores the last digits
        terms += np.linalg.lstsq(design / sizes, levels * weights - design @ terms)[0] / sizes
    return terms, levels - basis(k) @ terms


def _past_overflow(survey: Survey) -> Law | None:
    """A power times a power of k!, such as Poisson's, that fails while it still matters."""
    sound = np.flatnonzero(survey.levels > -np.inf)
    last = int(sound[-1])
    if survey.pmf.is_log or not (survey.heavy[last] and survey.failed[last:].any()):
        return None
    sound = sound[survey.j[sound] >= max(survey.j[last] / 8, 1)]
    if len(sound) < _FEWEST_POINTS or survey.gaps[last] or np.ptp(sound) >= len(sound):
        return None
    from scipy.special import gammaln

    def basis(k: Floats) -> Floats:
        return np.column_stack([np.ones(len(k)), k, gammaln(k + 1), np.log(k)])

    terms, rest = _fit(basis, survey.j[sound], survey.levels[sound], np.ones(len(sound)))
    factors = np.abs(basis(survey.j[last : last + 1] + 1)[0, 1:3] * [terms[1], min(terms[2], -1)])
    if (
        np.abs(rest).max() > _EXACT
        or max(factors.max(), survey.levels[last]) < _OVERFLOW
        or terms[2] > -_LOUD
    ):
        return None
    return float(survey.j[last]), lambda k: basis(k) @ terms


def _past_cancellation(survey: Survey) -> Law | None:
    """A power law, with corrections in 1 / k, from which the values stray only by rounding."""
    k, levels = survey.j, survey.pmf.levels(survey.values)
    sound, far = (k >= _SOUND_FROM) & (k <= _SOUND_TO), (k > _SOUND_TO) & (k < 2.0**48)
    if survey.pmf.high < math.inf or not (
        sound.sum() > _SOUND_TO / 2 and far.any() and np.isfinite(levels[sound | far]).all()
    ):
        return None

    def basis(k: Floats) -> Floats:
        return np.column_stack([np.log(k), np.vander(_SOUND_FROM / k, _INVERSE_POWERS)])

    terms, rest = _fit(basis, k[sound], levels[sound], 1 / k[sound])
    strays = np.abs(levels[far] - basis(k[far]) @ terms)
    is_rounding = (strays < _ROUNDINGS * EPSILON * k[far] * np.log(k[far])).all()
    if not (rest.std() < _QUIET and is_rounding and strays.max() > _LOUD):
        return None
    return _SOUND_TO, lambda k: basis(k) @ terms
