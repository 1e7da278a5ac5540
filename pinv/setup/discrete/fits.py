"""The laws that a pmf's sound values may follow exactly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...tools.floats import Floats
from .survey import Survey

_FEWEST_POINTS = 16
_FEWEST_ON_LINE = 8
_SPAN = 8  # a Poisson curve is fitted to all k but the first eighth, and a line to the last
_EXACT = 2e-12  # in the logarithm: a law that fits so well is the formula itself
_OVERFLOW = 680.0  # the logarithm of a factor that is about to overflow
_INVERSE_POWERS = 7


class Fit(NamedTuple):
    """Levels as a sum of terms."""

    basis: Callable[[Floats], Floats]
    terms: Floats

    def levels(self, k: Floats) -> Floats:
        return self.basis(k) @ self.terms


def _fit(basis: Callable[[Floats], Floats], k: Floats, levels: Floats, weights: Floats) -> Fit:
    design = basis(k) * weights[:, None]
    sizes = np.abs(design).max(axis=0)
    terms = np.zeros(len(sizes))
    for _ in range(2):  # the second pass restores the last digits
        terms += np.linalg.lstsq(design / sizes, levels * weights - design @ terms)[0] / sizes
    return Fit(basis, terms)


def power_law(k: Floats, levels: Floats) -> Fit:
    """A power of k with corrections in 1 / k, for values whose noise grows like k."""
    first = k[0]

    def basis(k: Floats) -> Floats:
        return np.column_stack([np.log(k), np.vander(first / k, _INVERSE_POWERS)])

    return _fit(basis, k, levels, 1 / k)


def geometric_curve(survey: Survey, last: int) -> Fit | None:
    """a * b**k with b below 1, if the values up to the point `last` end on it, as a queue's do."""
    k = survey.pmf.point(survey.j[: last + 1])
    fitted = k >= k[-1] * (1 - 1 / _SPAN)
    k, levels = k[fitted], survey.levels[: last + 1][fitted]
    if len(k) < _FEWEST_ON_LINE or not np.isfinite(levels).all():
        return None
    end = k[-1]
    fit = _fit(lambda k: np.vander(k - end, 2), k, levels, np.ones(len(k)))
    is_exact = np.abs(levels - fit.levels(k)).max() <= _EXACT
    return fit if is_exact and fit.terms[0] < -_EXACT else None


class PoissonCurve(NamedTuple):
    """a * b**k * k**c / (k!)**d."""

    fit: Fit
    factorial_power: float  # d
    overflows: bool  # whether it, or a factor of it, leaves float64 after the last value fitted


def poisson_curve(survey: Survey, last: int) -> PoissonCurve | None:
    """The curve of the values up to the point `last`, if they follow one to their last digits."""
    k = survey.pmf.point(survey.j[: last + 1])
    fitted = k >= max(k[-1] / _SPAN, 1)
    k, levels = k[fitted], survey.levels[: last + 1][fitted]
    if len(k) < _FEWEST_POINTS or not np.isfinite(levels).all():
        return None
    from scipy.special import gammaln

    def basis(k: Floats) -> Floats:
        return np.column_stack([np.ones(len(k)), k, gammaln(k + 1), np.log(k)])

    fit = _fit(basis, k, levels, np.ones(len(k)))
    if np.abs(levels - fit.levels(k)).max() > _EXACT:
        return None
    log_base, power = fit.terms[1], -float(fit.terms[2])
    after = k[-1] + survey.pmf.spacing
    factors = abs(log_base) * after, max(power, 1) * gammaln(after + 1), levels[-1]
    return PoissonCurve(fit, power, bool(max(factors) >= _OVERFLOW))
