"""Stages 4 and 5: invert each half from its own tail, join them at the median, and verify."""

from collections.abc import Sequence

import numpy as np

from ...errors import AccuracyError, warn
from ...options import INTERPOLATION_SHARE, TAIL_SHARE, Accuracy
from ...sources.function import Function
from ...table.arrays import POWER_FORM_ORDER, Half, Table, meet
from ...tools.floats import EPSILON
from ..panels import Panels, Side
from .curve import Curve, halves_of
from .cut import evened
from .far import held_to_scan
from .half import fit_half, tolerance_of
from .verify import verify

_SAFETY = (1.0, 0.5, 0.1)  # each failed verification tightens the fit
_VERIFIED_SHARE = 0.95  # of the tolerance; what is left is for integration
_MEDIAN_SHARE = 0.005  # of it too: how far the median may move to meet a break
_FLOAT_SHARE = 0.1  # of the u-resolution
_FINEST_EVEN = 1e-13  # a finer u_resolution needs more intervals than an even octave may have
_MOST_BREAKS = 8  # each leaves one step uneven, unless it lies in a tail


@np.errstate(all="ignore")
def interpolate(panels: Panels, accuracy: Accuracy, functions: Sequence[Function] = ()) -> Table:
    """The table for these panels. Warns if a tail ends before the floor."""
    lower, upper, total = halves_of(panels, _MEDIAN_SHARE * accuracy.tolerance(0.5))
    low, high = panels.sides
    high = high._replace(edge=-high.edge, limit=-high.limit)
    for_even = _may_be_even(panels, accuracy)
    for safety in _SAFETY:
        left = fit_half(lower, low, accuracy, safety * INTERPOLATION_SHARE, for_even)
        right = fit_half(upper, high, accuracy, safety * INTERPOLATION_SHARE, for_even)
        meet(left, right)
        if for_even:
            left, right = evened(left, right)
        u_error, tail_error = map(
            max,
            _verify(lower, low, accuracy, left),
            _verify(upper, high, accuracy, right),
        )
        if max(left.errors.max(), right.errors.max()) <= _VERIFIED_SHARE:
            break
    else:
        raise _unverified(left, right, accuracy)
    warn_of_short_tails(panels.sides, accuracy)
    left = held_to_scan(left, low, 1)
    right = held_to_scan(right, high, -1)
    return Table(
        left,
        right,
        accuracy,
        log_area=panels.log_area,
        area=panels.area_of(total),
        evaluations=sum(function.evaluations for function in functions),
        calls=sum(function.calls for function in functions),
        u_error=u_error,
        tail_error=None if accuracy.tail_resolution is None else tail_error,
    )


def _may_be_even(panels: Panels, accuracy: Accuracy) -> bool:
    """Whether to aim at even intervals, which are quicker to draw from, and a few more.

    A table with no tail bound stays as small as it can be, for they would nearly double it.
    """
    if accuracy.tail_resolution is None:
        return False
    is_usual = accuracy.order == POWER_FORM_ORDER and accuracy.u_resolution >= _FINEST_EVEN
    breaks = int(np.count_nonzero(panels.breaks))
    if not is_usual or breaks > _MOST_BREAKS:
        return False
    if not breaks:
        return True
    # Where one float holds much of the tolerance, a jump leaves no room for more rounding.
    in_a_float = panels.mass * EPSILON * np.abs(panels.left) / (panels.right - panels.left)
    return bool(in_a_float.max() < _FLOAT_SHARE * accuracy.u_resolution * panels.total)


def _verify(curve: Curve, side: Side, accuracy: Accuracy, half: Half) -> tuple[float, float]:
    tolerance = tolerance_of(accuracy, side)
    return verify(curve, tolerance, half.p, half.coefficients, half.nodes, half.errors)


def _unverified(left: Half, right: Half, accuracy: Accuracy) -> AccuracyError:
    half, sign = (left, 1) if left.errors.max() > right.errors.max() else (right, -1)
    return AccuracyError(
        f"the table misses its tolerance {half.errors.max():.2g} times near x = "
        f"{sign * half.ends[half.errors.argmax()]:.6g}. Name that point in breakpoints, or loosen "
        f"u_resolution={accuracy.u_resolution:g} or tail_resolution."
    )


def warn_of_short_tails(sides: tuple[Side, Side], accuracy: Accuracy) -> None:
    """Say which tails end before the floor, and why."""
    asked = accuracy.tail_floor if accuracy.tail_resolution else TAIL_SHARE * accuracy.u_resolution
    short = [
        f"in the {name} tail the error bound holds only down to p = {side.floor:.2g}, not to "
        f"{asked:g}: {side.cause}"
        for name, side in zip(("lower", "upper"), sides, strict=True)
        if side.floor > asked
    ]
    if short:
        warn("; ".join(short) + ". A higher tail_floor accepts this.")
