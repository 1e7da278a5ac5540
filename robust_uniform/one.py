"""One uneven uniform for Python, where calling a kernel with a generator would cost the most."""

import math

import numpy as np

from .uneven import ENOUGH_FOR_FLOAT64, FLOAT64

# Their raw output is a whole word.
_WIDE = frozenset([np.random.PCG64, np.random.PCG64DXSM, np.random.Philox, np.random.SFC64])


def _next_word(bits: np.random.BitGenerator) -> int:
    if type(bits) in _WIDE:
        return bits.random_raw()
    interface = bits.ctypes
    with bits.lock:
        return int(interface.next_uint64(interface.state))


def one_half(generator: np.random.Generator) -> tuple[float, bool]:
    """The twin of `uneven.signed_half`: p, and whether it is that of the upper side."""
    bits = generator.bit_generator
    word = bits.random_raw() if type(bits) in _WIDE else _next_word(bits)
    if word >= ENOUGH_FOR_FLOAT64:
        return (word | 1) * 2.0**-65, word & 1 == 1  # the last bit stands for all never drawn
    known = word >> 1
    exponent = -64
    while known.bit_length() <= FLOAT64.precision and exponent >= FLOAT64.quantum:
        count = FLOAT64.word_bits - known.bit_length()
        known = known << count | _next_word(bits) >> 64 - count
        exponent -= count
    return max(math.ldexp(2 * known + 1, exponent - 1), math.ulp(0.0)), word & 1 == 1
