"""Elementary functions on lanes, to a unit or two in the last place."""

import math

from .jit import inlined
from .lanes import Vector, bits_of, fma, from_bits, to_float

LN2_HIGH = 0.6931471803691238  # its last 21 bits are zero, so a product with an exponent is exact
LN2_LOW = 1.9082149292705877e-10
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS, _MANTISSA = 0x3FF0000000000000, (1 << 52) - 1
_LOG2_E, _ROUNDER = 1 / math.log(2), 1.5 * 2.0**52
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH = tuple(2 / k for k in range(21, 1, -2))


@inlined
def log_of_sum(y: Vector, correction: Vector) -> Vector:
    """log(y + correction) on lanes, for a normal y and a correction below its last place."""
    shifted = bits_of(y) + (_ONE_BITS - _ROOT_HALF_BITS)
    exponent = to_float(shifted >> 52) - 1023.0
    f = from_bits((shifted & _MANTISSA) + _ROOT_HALF_BITS) - 1.0  # y = (1 + f) * 2**exponent
    s = f / (f + 2.0)
    square, series = s * s, s * 0.0
    for coefficient in _ATANH:
        series = fma(series, square, coefficient)
    # log(1 + f) = 2 atanh(s) = f - s * (f - series * s**2)
    small = fma(exponent, LN2_LOW, correction / y) - s * (f - series * square)
    return fma(exponent, LN2_HIGH, small + f)


@inlined
def exp_of(z: Vector) -> Vector:
    """exp(z) on lanes, for |z| below 708."""
    shifted = fma(z, _LOG2_E, _ROUNDER)  # its last bits are the nearest whole number
    k = shifted - _ROUNDER
    r, series = fma(k, -LN2_LOW, fma(k, -LN2_HIGH, z)), z * 0.0
    for coefficient in _EXP:
        series = fma(series, r, coefficient)
    return from_bits(bits_of(series) + (bits_of(shifted) << 52))
