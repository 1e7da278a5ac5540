"""The normal quantile to a few units in the last place, for use in kernels."""

import math

from .simd.elementary import LN2_HIGH, LN2_LOW, log_of_sum
from .simd.jit import inlined, jitted
from .simd.lanes import Vector, fma

LOWEST_NORMAL = 2.0**-1022
CENTRAL_REACH = 6.0  # of w = -log(4 p (1 - p)); beyond it p is below 6.2e-4

_ROOT_HALF_HIGH, _ROOT_HALF_LOW = 0.7071067811865476, -4.833646656726457e-17
_LOG_ROOT_TAU = 0.9189385332046728
_ERFC_REACH = 37.2  # further out erfc is subnormal, and its asymptotic series takes over

# From scripts/fit_normal_quantile.py.
# highest power first; the fit is within 6e-18
_CENTRAL = (
    -4.2291352916381575e-22,
    5.979746990997817e-21,
    8.478149724655679e-21,
    -5.459136412929426e-19,
    2.3431966021487506e-18,
    1.8029230227594544e-17,
    -2.224716820986211e-16,
    3.898586588564224e-16,
    8.900684990042589e-15,
    -7.487227398806121e-14,
    9.120814602237716e-15,
    3.817009452199968e-12,
    -2.4507649019176096e-11,
    -4.444277155014052e-11,
    1.5709082834554925e-09,
    -7.73175793753699e-09,
    -3.350092354005516e-08,
    6.363754905680121e-07,
    -2.4720482669625163e-06,
    -1.7983737359810485e-05,
    0.00027585837047779626,
    -0.0011825396095146436,
    -0.008114948652276889,
    0.3417169946534735,
    2.2960351246249897,
)


@inlined
def central_normal(p: Vector) -> tuple[Vector, Vector]:
    """The normal's upper quantile on lanes, and w: the result holds where w < CENTRAL_REACH."""
    y = fma(-4.0 * p, p, 4.0 * p)
    w = 0.0 - log_of_sum(y, y * 0.0)
    shifted, g = w - CENTRAL_REACH / 2, w * 0.0
    for coefficient in _CENTRAL:
        g = fma(g, shifted, coefficient)
    return fma(-2.0 * p, g, g), w


@jitted
def normal_step(z: float, p: float) -> float:
    """Newton's step from z > 0 toward the upper quantile of p, good to far below z's last place."""
    if z < _ERFC_REACH:
        x = z * _ROOT_HALF_HIGH
        density = math.exp(-0.5 * z * z - _LOG_ROOT_TAU)
        rounding = (fma(z, _ROOT_HALF_HIGH, -x) + z * _ROOT_HALF_LOW) / _ROOT_HALF_HIGH
        tail = 0.5 * math.erfc(x)
        return math.log1p((tail - p) / p) * tail / density - rounding
    r = 1 / (z * z)
    series = 1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r * (1 - 11 * r)))))
    fraction, exponent = math.frexp(p)
    large = fma(-0.5 * z, z, -exponent * LN2_HIGH) - exponent * LN2_LOW
    return (large + math.log(series / (z * fraction)) - _LOG_ROOT_TAU) * series / z


@jitted
def far_normal(p: float) -> float:
    """The normal's upper quantile for p below about 1e-3."""
    depth = -2 * math.log(p)
    z = math.sqrt(depth - math.log(2 * math.pi * (depth - math.log(2 * math.pi * depth) + 2)))
    for _ in range(3):  # from an error of 1e-2 at worst
        z += normal_step(z, p)
    return z
