"""A long tail whose values grow noisy, as those of `sf(k) - sf(k + 1)` do, and a curve through it.

Such a tail can be neither listed nor integrated. Its noise is measured on short runs of the
survey's points, and the curve is the simplest polynomial in log k that stays within that noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from ...sources.pmf import WHOLE, Takes
from ...tools.floats import Floats
from .survey import Survey

_NEAREST = 2.0**9  # from here on, whole numbers are as close together as the step
_STEP = 1 / 256  # in log k, between the points used: that of the scan for single floats
_RUN = 32  # points on which the noise is measured once
_LOCAL_DEGREE = 7  # leaves only rounding of a smooth function on one run
_QUIET = 1e-11  # values with less relative noise stand as they are
_GROWTH = 100  # noise that grows less along the tail is raggedness, and not rounding
_LOUD = 1e-7  # less than this is left to the integration
_FADING, _DROWNED = 1e-3, 1e-2  # the noise in the last run that has digits lies between these
_FEWEST_RUNS = 8  # rounding grows by degrees
_DEGREES = (4, 6, 8, 12, 16, 24, 32)
_WITHIN_NOISE = 20  # times the typical noise, for the worst of 100,000 values
_MOST_BEYOND = 4  # times the curve's mass: drowned values with more hold mass of their own


class Curve(NamedTuple):
    """The levels at distances from 0 between `first` and `last`, which may be infinite."""

    polynomial: Chebyshev  # in the logarithm of the distance; beyond its domain, its tangent
    first: float
    last: float

    @property
    def slope(self) -> float:
        return float(self.polynomial.deriv()(self.polynomial.domain[1]))

    def covers(self, k: Floats) -> np.ndarray:
        return (self.first <= k) & (k <= self.last)

    def levels(self, k: Floats) -> Floats:
        t = np.log(k)
        inside = np.minimum(t, self.polynomial.domain[1])
        return self.polynomial(inside) + self.slope * (t - inside)


def curve_through_noise(survey: Survey, direction: int) -> Curve | None:
    """That of the lower (-1) or the upper (1) tail, if it needs one and its values show it."""
    k = direction * survey.j[::direction]
    levels = survey.levels[::direction]
    near, far = k[survey.heavy[::direction]][[0, -1]]
    if far <= _NEAREST or not survey.is_long or survey.pmf.takes is Takes.INTS:
        return None
    grid = np.exp(np.arange(math.log(max(near, _NEAREST)), math.log(min(far, WHOLE)), _STEP))
    used = np.unique(k.searchsorted(grid))
    runs = used[: len(used) // _RUN * _RUN].reshape(-1, _RUN)
    if len(runs) < _FEWEST_RUNS:
        return None
    noise = _noise_in(np.log(k[runs]), levels[runs])
    stop = int(np.r_[noise < _DROWNED, False].argmin())
    start = int(np.flatnonzero(noise[:stop] < _QUIET).max(initial=0))
    if stop - start < _FEWEST_RUNS or noise[stop - 1] < max(_LOUD, _GROWTH * noise[start]):
        return None

    runs = runs[start:stop]
    noise = np.maximum.accumulate(noise[start:stop]).clip(_QUIET / 10)
    every = slice(runs[0, 0], runs[-1, -1] + 1)
    allowed = _WITHIN_NOISE * noise[k[runs[:, -1]].searchsorted(k[every])]
    last = math.inf if noise[-1] > _FADING else k[runs[-1, -1]]
    for degree in _DEGREES:
        polynomial = Chebyshev.fit(
            np.log(k[runs.ravel()]), levels[runs.ravel()], degree, w=1 / noise.repeat(_RUN)
        )
        curve = Curve(polynomial, k[runs[0, 0]], last)
        if (np.abs(levels[every] - curve.levels(k[every])) < allowed).all():
            beyond = (k >= k[runs[-1, -1]]) & (k < WHOLE)
            return curve if _accounts_for(curve, k[beyond], levels[beyond]) else None
    return None


def _noise_in(t: Floats, levels: Floats) -> Floats:
    """For each row, how far the levels stray from a polynomial in t. NaN if a value is 0."""
    scaled = 2 * (t - t[:, :1]) / (t[:, -1:] - t[:, :1]) - 1
    basis = np.linalg.qr(np.polynomial.chebyshev.chebvander(scaled, _LOCAL_DEGREE))[0]
    changes = (levels - levels[:, :1])[:, :, None]
    strays = changes - basis @ (basis.transpose(0, 2, 1) @ changes)
    return np.sqrt((strays**2).mean(axis=(1, 2)))


def _accounts_for(curve: Curve, k: Floats, levels: Floats) -> bool:
    """Whether the curve may go on past the values that have digits, if it is meant to."""
    if curve.last < math.inf:
        return True
    fitted = curve.levels(k)
    own, smooth = (np.exp(each[:-1] - fitted[0]) @ np.diff(k) for each in (levels, fitted))
    return bool(curve.slope < -1 and own <= _MOST_BEYOND * smooth)
