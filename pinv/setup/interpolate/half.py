"""One half of a table: where it starts, its intervals, and the tangent that goes on beyond."""

import math

import numpy as np

from ...errors import AccuracyError
from ...options import TAIL_SHARE, Accuracy
from ...table.arrays import MAX_INTERVALS, POWER_FORM_ORDER, Half, Tail, tangent
from ...table.even import FIRST_P
from ...tools.floats import Floats
from ..panels import Side
from .curve import Curve, Tolerance
from .march import HIGH, LOW, START, march
from .newton import blank_polynomial

_FIRST_CAPACITY = 1024
_MAX_FUNCTION_INTERVALS = 1 << 21  # in each half, beyond eight for each panel


def tolerance_of(accuracy: Accuracy, side: Side, share: float = 1.0) -> Tolerance:
    """A share of what one side promises."""
    relative = accuracy.tail_resolution or 0.0
    smallest = max(accuracy.smallest_tolerance, min(relative * side.floor, accuracy.u_resolution))
    return Tolerance(share * accuracy.u_resolution, share * relative, share * smallest)


def fit_half(curve: Curve, side: Side, accuracy: Accuracy, share: float, for_even: bool) -> Half:
    """The half whose errors use this share of the tolerance. Its `errors` are not yet filled."""
    tolerance = tolerance_of(accuracy, side, share)
    floor = first = TAIL_SHARE * accuracy.u_resolution
    if accuracy.tail_resolution is not None:
        floor = max(accuracy.tail_floor, side.floor)
        first = min(first, max(accuracy.tail_floor, tolerance.smallest))
    first = max(2.0 ** math.floor(math.log2(first)), float(curve.p[0]))
    if first >= 0.5:
        raise AccuracyError(
            "more than half of the mass lies beyond the range of float64: rescale x."
        )
    rows = _rows(curve, accuracy, tolerance, first, FIRST_P if for_even else math.inf)
    nodes = LOW + accuracy.order + 1
    tail = _tail(curve, side, first, float(rows[0, LOW]))
    return Half(
        p=np.concatenate([rows[:, START], (0.5,)]),
        coefficients=rows[:, LOW:nodes].copy(),
        nodes=rows[:, nodes:].copy(),
        ends=rows[:, HIGH].copy(),
        errors=np.empty(len(rows)),
        tail=tail,
        edge=min(side.edge, tail.limit),
        floor=floor,
    )


def _rows(
    curve: Curve, accuracy: Accuracy, tolerance: Tolerance, first: float, even_from: float
) -> Floats:
    """March, with more room each time that it runs out."""
    order = accuracy.order
    columns = LOW + order + 1 + (order if order > POWER_FORM_ORDER else 0)
    most = min(_MAX_FUNCTION_INTERVALS + 8 * len(curve.left), MAX_INTERVALS)
    capacity = _FIRST_CAPACITY + 4 * len(curve.left)
    while True:
        rows = np.empty((min(capacity, most), columns))
        count = march(curve, blank_polynomial(order), tolerance, first, even_from, rows)
        if count >= 0:
            return rows[:count]
        if capacity >= most:
            raise AccuracyError(
                f"the table would need more than {2 * most:,} intervals at order={order} and "
                f"u_resolution={accuracy.u_resolution:g}. Raise order, or loosen u_resolution or "
                "tail_resolution."
            )
        capacity *= 16


def _tail(curve: Curve, side: Side, p: float, y: float) -> Tail:
    """The T_c tangent at the first node, from the density and its slope there."""
    k = min(max(int(curve.left.searchsorted(y, "right")) - 1, 0), len(curve.left) - 1)
    gaps = (curve.left[1 : k + 1] != curve.right[:k]).nonzero()[0]
    limit = float(curve.left[gaps[-1] + 1]) if gaps.size else side.limit
    width = float(curve.right[k] - curve.left[k])
    if not width:  # an atom
        return tangent(0.0, 0.0, y, max(limit, y) if curve.p[k] == 0 else limit)
    t, mass, slope, bend = (y - float(curve.left[k])) / width, 0.0, 0.0, 0.0
    for c in [*curve.powers[k, ::-1].tolist(), 0.0]:
        mass, slope, bend = mass * t + c, slope * t + mass, bend * t + 2 * slope
    if not slope > 0:
        return tangent(0.0, 0.0, y, limit)
    shape = p / slope * (bend / slope) - 1
    return tangent(p / slope * width, min(shape, 1e3) if abs(shape) > 1e-9 else 0.0, y, limit)
