"""A tail that is lost to rounding, as that of `cdf(k + 1) - cdf(k)` is below 1e-16.

Such values are whole multiples of one small step, or their noise grows as they fall, or they
flicker between 0 and one step.
"""

import math

import numpy as np

from ...options import Accuracy
from ...tools.floats import EPSILON, Floats, Indices
from .doubts import Doubt, doubt_of_mass
from .survey import Survey

_CAUSE = (
    "the pmf's tail is lost to rounding, as that of cdf(k + 1) - cdf(k) is. Take differences of "
    "sf in the upper tail, and of cdf in the lower"
)
_STEPS = (2.0**-66, 2.0**-46)  # shares of the total: the rounding of a CDF, times a weight
_BITS = np.arange(-67, -30)  # the powers of 2 that are tried as the step, and some larger ones
_LARGEST_LEVEL = 700
_CLEAR = 8  # steps in a value that stands clear of its rounding
_LAST_VALUES = 8
_MOST_STEPS = 2.0**36  # in a value that still shows whether it is a multiple
_MOST_DIVISORS = 4096  # of the last value, that are tried as the step
_OFF_MULTIPLE = 64 * EPSILON  # what a product, or a logarithm and back, may add
_ORDER = 4  # of the differences that show noise
_GAIN = 4  # about the largest such difference, in steps
_SMOOTH = 0.01  # of the noise that rounding would bring
_STRETCH = 32  # values on which noise is measured
_LAST_BENDS = 3  # in a steep tail, the differences before these show its shape and not its noise
_FEWEST_TURNS = 2  # of those differences' sign; toward a true end they keep it
_HIGHER, _QUIETER = 1e3, 30  # values so much higher must be so much less noisy


def lost_to_rounding(survey: Survey, direction: int, accuracy: Accuracy) -> list[Doubt]:
    """The doubt in the lower (-1) or the upper (1) tail, if its values have lost their digits."""
    weights, log_unit = survey.weights
    order = survey.outward(direction)[1:]
    zeros = np.flatnonzero(weights[order] == 0)
    run, rest = np.split(order, [zeros[0] if zeros.size else len(order)])
    if len(run) < 2:
        return []
    values = weights[run]
    total = math.exp(min(survey.log_total - log_unit, _LARGEST_LEVEL))
    step = _common_step(values[-_LAST_VALUES:], total)
    if step and not weights[rest].any() and _ends_exactly(survey, run, step, values, not rest.size):
        return []
    signs = step, _noise(values, survey.j[run]), _flicker(values, weights[rest])
    step = max((sign for sign in signs if _STEPS[0] <= sign / total <= _STEPS[1]), default=0.0)
    if not step:
        return []
    if rest.size and values[-2] <= 2 * values[-1]:  # a slow tail ends on a single step
        step = max(step, values[-1])
    # Values below the step are lost, for as many numbers as the tail takes to fall by e.
    length = np.count_nonzero((_CLEAR * step < values) & (values < math.e * _CLEAR * step))
    doubt = doubt_of_mass(direction, step / total * (2 + length), _CAUSE, accuracy)
    is_harmless = not rest.size and values[-1] / total > doubt.floor
    return [] if is_harmless else [doubt]


def _common_step(values: Floats, total: float) -> float:
    """The largest step, of those that rounding may leave, of which all are multiples; or 0."""
    if not (values % 1).any():  # counts are exact
        return 0.0
    likely = np.r_[np.ldexp(1.0, math.frexp(total)[1] + _BITS), total * EPSILON / 2]
    divisors = values.min() / np.arange(1, _MOST_DIVISORS + 1)
    steps = np.r_[likely, divisors]
    counts = values / steps[:, None]
    fits = (np.abs(counts - counts.round()) <= _OFF_MULTIPLE * counts).all(axis=1)
    needed = np.r_[np.full(len(likely), 1), np.full(len(divisors), 3)]  # to rule out chance
    fits &= np.count_nonzero(counts < _MOST_STEPS, axis=1) >= needed
    return float(steps[fits].max(initial=0))


def _flicker(values: Floats, rest: Floats) -> float:
    """The last value of a long run, if zeros and values of its size take turns after it; or 0."""
    after = rest[rest > 0]
    flickers = len(values) > _STRETCH and after.size and after.max() < _CLEAR * values[-1]
    return float(values[-1]) if flickers else 0.0


def _ends_exactly(survey: Survey, run: Indices, step: float, values: Floats, at_end: bool) -> bool:
    """Whether the last values are too smooth to be rounded, though they are multiples.

    A binomial law's are. Toward a true end they fall like 1 / d!, at a distance d from it.
    """
    from scipy.special import gammaln

    last = run[-_ORDER - 2 :]
    if len(last) <= _ORDER or not values[-1] < values[-2]:
        return False
    j, levels = survey.j[last], survey.levels[last]
    first, final = survey.j[survey.levels > -np.inf][[0, -1]]
    forms = [
        levels + gammaln(np.abs(j - j[-1]) + 1),
        levels + gammaln(j - first + 1) + gammaln(final - j + 1),
    ]
    if at_end:
        forms.append(levels)
    noise = step / values[-1]
    return any(np.abs(np.diff(form, _ORDER)).max() < _SMOOTH * noise for form in forms)


def _noise(values: Floats, j: Floats) -> float:
    """The absolute noise of the last values, if higher ones have far less in proportion; or 0."""
    last = values[-_STRETCH:]
    stop = int(np.count_nonzero(np.minimum.accumulate(values) > _HIGHER * last.min()))
    if stop <= 2 * _ORDER or abs(j[-1] - j[0]) >= len(j):
        return 0.0
    bends = np.diff(np.log(last), _ORDER)
    higher = np.diff(np.log(values[:stop][-_STRETCH // 2 :]), _ORDER)
    turns = np.count_nonzero(bends[1:] * bends[:-1] < 0)
    if turns < _FEWEST_TURNS or _QUIETER * np.median(np.abs(higher)) > np.abs(bends).max():
        return 0.0
    sizes = np.lib.stride_tricks.sliding_window_view(last, _ORDER + 1).min(axis=1)
    return float(np.abs(bends * sizes)[-_LAST_BENDS:].max()) / _GAIN
