"""How far rounding can move the y that the kernels compute from the exact polynomial's.

Each operation errs by at most u = 2**-53 of its result. A term of the polynomial that passes
through n of them errs by n u of its size, to first order.
"""

import math
from typing import Any

from flint import arb

from ..kernels.layout import CENTER
from ..table.arrays import POWER_FORM_ORDER
from ..tools.floats import EPSILON, LARGEST, Floats
from .intervals import INF, ZERO

_UNIT = EPSILON / 2
_HIGHER_ORDERS = 1.01  # (1 + u)**n - 1 is below 1.01 n u
_IN_T = 4  # t = (p - start) * (1 / (stop - start))
# What c1 to c5 pass through in `mean_slope`, which is Estrin's scheme: its fmas, and t * t.
_IN_ESTRIN = (2, 2, 4, 4, 4)
# s = t - 1/2 errs by 4 u t + u / 2, which is at most 9 u of the largest s.
_IN_S = 2 * _IN_T + 1
_UNDERFLOWS = 64  # more than the operations for order 17; each may lose the least float


def rounding(c: Floats, last: Any, size: Any) -> Any:
    """For the row c, as the kernels hold it, where t is at most `last` and |y| at most `size`."""
    sizes = [abs(arb(value)) for value in c[1:].tolist()]
    total = sum(sizes, ZERO)
    if not total * _HIGHER_ORDERS < LARGEST:  # a partial sum may overflow
        return INF
    if len(sizes) <= POWER_FORM_ORDER:
        weights = [(own + _IN_T * k) * last**k for k, own in enumerate(_IN_ESTRIN, 1)]
    else:  # Horner's rule in s, where the term of s**k passes through k + 1 fmas; then times t
        weights = [(k + 1 + _IN_S * k + _IN_T) * CENTER**k * last for k in range(len(sizes))]
    inner = sum((a * b for a, b in zip(sizes, weights, strict=False)), ZERO)
    underflow = _UNDERFLOWS * (1 + total) * math.ulp(0.0)
    return (inner + size) * _UNIT * _HIGHER_ORDERS + underflow  # `size` is for the last fma
