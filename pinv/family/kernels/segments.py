"""The step within one segment of a row or a grid, in a t that runs from 0 to 1.

A segment is its four *controls*: the density at its near end, a cubic's two inner controls, and the
density at its far end.
"""

import math
from typing import TypeAlias

from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import fma, greater, select

from ...kernels.roots import TURNS, next_trial
from ...options import INTERPOLATIONS

Controls: TypeAlias = tuple[float, float, float, float]

LINEAR, STEP, PCHIP, LOG_LOG = map(INTERPOLATIONS.index, ("linear", "step", "pchip", "log-log"))
_CONVERGED = 1e-9  # of t: the next step would be below rounding


@inlined
def rate_of(near: float, far: float) -> float:
    """log(far / near), with all its digits when the two are close."""
    if abs(far - near) < near / 2:
        return math.log1p((far - near) / near)
    return math.log(far) - math.log(near)


@inlined
def mass_and_height(law: int, controls: Controls, t: float) -> tuple[float, float]:
    """The integral of a segment up to t, and its value there."""
    near, second, third, far = controls
    if law in (LINEAR, STEP):
        return t * fma(far - near, t / 2, near), fma(far, t, near * (1 - t))
    if law == PCHIP:
        c1 = 3 * (second - near)
        c2 = 3 * (third - 2 * second + near)
        c3 = far - near + 3 * (second - third)
        mass = t * (near + t * (c1 / 2 + t * (c2 / 3 + t * c3 / 4)))
        return mass, near + t * (c1 + t * (c2 + t * c3))
    if not (near > 0 and far > 0):
        return 0.0, 0.0
    rate = rate_of(near, far)
    height = math.exp(math.log(near) + rate * t)
    if abs(rate * t) > 1:
        return (height - near) / rate, height
    return near * math.expm1(rate * t) / rate if rate else near * t, height


@inlined
def linear_root(near: float, far: float, share: float) -> float:
    """`root`, for a straight line."""
    start = near / (near / 2 + far / 2)
    return 2 * share / (start + math.sqrt(greater(start * start + 4 * (1 - start) * share, 0.0)))


@inlined
def root(law: int, controls: Controls, share: float) -> float:
    """The t up to which a segment holds this share of its mass, which is above 0."""
    near, _, _, far = controls
    if law in (LINEAR, STEP):
        return linear_root(near, far, share)
    if law != PCHIP:
        rate = rate_of(near, far)
        if rate > 1:
            return 1 + math.log(share + (1 - share) * math.exp(-rate)) / rate
        return math.log1p(share * math.expm1(rate)) / rate if rate else share
    target = share * mass_and_height(law, controls, 1.0)[0]
    t = share
    below, above = 0.0, 1.0
    for turn in range(TURNS):
        mass, height = mass_and_height(law, controls, t)
        below = select(mass < target, t, below)
        above = select(mass < target, above, t)
        step = (mass - target) / height
        if abs(step) <= _CONVERGED * t:
            return t - step
        t = next_trial(turn, t - step, below, above)
    return t
