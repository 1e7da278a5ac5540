"""Elementary functions on lanes, to a unit or two in the last place."""

from .jit import inlined
from .lanes import Vector, bits_of, fma, from_bits, to_float

LN2_HIGH = 0.6931471803691238  # its last 21 bits are zero, so a product with an exponent is exact
LN2_LOW = 1.9082149292705877e-10
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS, _MANTISSA = 0x3FF0000000000000, (1 << 52) - 1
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
