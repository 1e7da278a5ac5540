"""One half's CDF, from its tail inward, and how jitted code reads it.

Positions are offsets from the left end of a panel, so no node is rounded to a float near x.
"""

from typing import Any, NamedTuple

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import fma, greater, lesser

from ...tools.floats import EPSILON, Flags, Floats, Indices, running_sum
from ..panels import Panels

_NEWTON_STEPS = 100  # after these only bisection is left
_ROOT_STEPS = _NEWTON_STEPS + 1100  # which reaches any float in so many
CONVERGED = 1e-9  # after a Newton step this small, the next would be below rounding


class Curve(NamedTuple):
    """The panels of one half. The right half is the left one mirrored."""

    left: Floats
    right: Floats
    p: Floats  # (n + 1,) the probability below each panel, and below the end of the last
    powers: Floats  # as `Panels.from_left`, in probability, with an even number of columns
    run_ends: Indices  # for each panel, the last one before the next break or gap


class Tolerance(NamedTuple):
    """The u-error allowed at p is `relative * p`, kept between the other two."""

    largest: float
    relative: float
    smallest: float


def halves_of(panels: Panels, slack: float = 0.0) -> tuple[Curve, Curve, float]:
    """The two curves, and the total mass.

    A break whose probability is within `slack` of 1/2 becomes the median. Else a sliver would lie
    between the two, and its density would be the ratio of two rounding errors.
    """
    low, high = panels.sides
    below = running_sum(np.concatenate([[low.beyond], panels.mass]))
    above = running_sum(np.concatenate([[high.beyond], panels.mass[::-1]]))
    total = float(below[-1] + high.beyond)
    apart = panels.breaks | (panels.right[:-1] != panels.left[1:])
    mirrored = -panels.right[::-1], -panels.left[::-1]
    lower_total = upper_total = total
    distances = np.where(apart, np.abs(below[1:-1] - total / 2), np.inf)
    if distances.min(initial=np.inf) <= slack * total:
        before = int(distances.argmin()) + 1
        lower_total = 2 * float(below[before])
        upper_total = 2 * float(above[-1 - before])
    return (
        _up_to_median(panels.left, panels.right, below, panels.from_left, apart, lower_total),
        _up_to_median(*mirrored, above, panels.from_right[::-1], apart[::-1], upper_total),
        total,
    )


def _up_to_median(
    left: Floats, right: Floats, below: Floats, powers: Floats, apart: Flags, total: float
) -> Curve:
    p = below / total
    count = min(max(int(p.searchsorted(0.5)), 1), len(left))
    terms = powers.shape[1]
    padded = np.zeros((count, terms + terms % 2))
    np.divide(powers[:count], total, out=padded[:, :terms])
    ends = np.arange(count)
    ends[:-1][~apart[: count - 1]] = count - 1
    ends = np.minimum.accumulate(ends[::-1])[::-1].copy()
    p[count] = max(p[count], 0.5)
    return Curve(left[:count].copy(), right[:count].copy(), p[: count + 1], padded, ends)


@inlined
def allowed(tolerance: Tolerance, p: float) -> float:
    """The u-error allowed at p."""
    return lesser(tolerance.largest, greater(tolerance.relative * p, tolerance.smallest))


@jitted
def mass_between(curve: Curve, first: int, last: int, p0: float, offset: float) -> float:
    """The CDF minus p0, at `offset` from the start of panel `first`, up to the end of `last`."""
    left, powers, k = curve.left, curve.powers, first
    base = left[k]
    while k < last:
        middle = (k + last + 1) >> 1
        if left[middle] - base <= offset:
            k = middle
        else:
            last = middle - 1
    t = lesser(greater((offset - (left[k] - base)) / (curve.right[k] - left[k]), 0.0), 1.0)
    j = powers.shape[1] - 2
    even, odd = powers[k, j], powers[k, j + 1]
    while j > 0:  # two chains halve the latency
        j -= 2
        even, odd = fma(even, t * t, powers[k, j]), fma(odd, t * t, powers[k, j + 1])
    return fma(fma(odd, t, even), t, curve.p[k] - p0)


@inlined
def mass_and_slope(curve: Curve, k: int, t: Any) -> tuple[Any, Any]:
    """The probability in the first t of panel k, and its derivative. t may be a vector."""
    even = odd = even_slope = odd_slope = t - t
    j = curve.powers.shape[1]
    while j > 0:  # in t * t
        j -= 2
        even_slope, odd_slope = fma(even_slope, t * t, even), fma(odd_slope, t * t, odd)
        even, odd = fma(even, t * t, curve.powers[k, j]), fma(odd, t * t, curve.powers[k, j + 1])
    value, bend = fma(odd, t, even), fma(t + t, fma(odd_slope, t, even_slope), odd)
    return value * t, fma(bend, t, value)


@jitted
def position(curve: Curve, k: int, p: float, guess: float) -> float:
    """The offset in panel k at which the CDF is p, by Newton's method within a bracket.

    It starts from `guess`, if that lies inside the panel.
    """
    target, mass = p - curve.p[k], curve.p[k + 1] - curve.p[k]
    width = curve.right[k] - curve.left[k]
    if not 0 < target < mass:
        return width * (target > 0)
    t, below, above = guess / width if 0 < guess < width else target / mass, 0.0, 1.0
    for count in range(_ROOT_STEPS):
        reached, slope = mass_and_slope(curve, k, t)
        excess = reached - target
        if excess < 0:
            below = t
        else:
            above = t
        step = excess / slope
        if abs(step) <= CONVERGED * t and slope > 0:
            return lesser(t - step, 1.0) * width
        t = t - step if count < _NEWTON_STEPS and below < t - step < above else (below + above) / 2
        if above - below <= EPSILON * above:
            break
    return t * width
