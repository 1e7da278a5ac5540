"""A tail of x + y, cut in two so that each integral runs over the part that is the less extreme.

Far out in a heavy tail, S_Y(z - x) is a sharp step near x = z, where z - x has also lost its
digits. For any a + b = z, the tail is the corner x > a, y > b and a wedge on each side of it:

    S(z) = S_X(a) S_Y(b) + ∫_{x <= a} S_Y(z - x) dF_X + ∫_{y <= b} S_X(z - y) dF_Y

Neither holds the step. Toward the end of a short tail it is the ends that must be kept out of the
integrands, so the wedges x > a and y > b serve. They overlap in the corner, which is taken off.
That cannot cancel, since each wedge holds the corner and lies within the tail.
"""

import numpy as np

from ..options import Accuracy
from ..tools.floats import Floats
from .operations import SUM
from .part import Part
from .quadrature import Limit, Quadrature
from .source import Tail
from .work import Work

_SHORT = 30  # times the distance between the quartiles: a short tail ends within this
_END = 1e-20  # the tail probability at which a tail counts as ended


class Wedges:
    """The continuous mass of x + y. If the two are one part, so are the integrals."""

    def __init__(self, x: Part, y: Part, work: Work) -> None:
        self._x = x
        self._y = y
        self._over_x = Quadrature(SUM, x, y, work)
        self._over_y = None if x.table is y.table else Quadrature(SUM, y, x, work)
        # A row for each part, of its lower end, its quartiles and its upper end.
        signed = np.array([_END, 0.25, 0.5, -0.25, -_END])
        self._marks = np.array([part.quantiles(signed) for part in (x, y)])

    def tail(self, z: Floats, upper: bool, accuracy: Accuracy, others: Floats) -> Tail:
        """`others` is the rest of the law's mass in that tail, which widens the tolerance."""
        x, y = self._x, self._y
        medians = self._marks[:, 2]
        ends = self._marks[:, -1 if upper else 0]
        widths = self._marks[:, 3] - self._marks[:, 1]
        is_short = bool((np.abs(ends - medians) <= _SHORT * widths).all())
        from_x, from_y = ends if is_short else medians
        a = z / 2 + (from_x / 2 - from_y / 2)
        b = z - a
        corner = x.tail(a, upper) * y.tail(b, upper)
        least = np.maximum.reduce(
            [
                corner,
                x.tail(medians[:1], upper) * y.tail(z - medians[0], upper),
                y.tail(medians[1:], upper) * x.tail(z - medians[1], upper),
            ]
        )
        above = upper == is_short
        first = self._over_x.tail(z, upper, accuracy, others, Limit(a, above, least))
        second = first
        if self._over_y is not None:
            limit = Limit(b, above, np.maximum(least, first.mass))
            second = self._over_y.tail(z, upper, accuracy, others, limit)
        mass = first.mass + second.mass + (-corner if is_short else corner)
        return Tail(np.maximum(mass, 0), first.noise + second.noise)
