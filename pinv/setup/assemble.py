"""Panels -> Table: invert each half from its own tail, join them at the median, and verify."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import AccuracyError, warn
from ..options import INTERPOLATION_SHARE, TAIL_SHARE, Accuracy, Floats
from ..sources.function import Function
from ..table.arrays import MAX_INTERVALS, POWER_FORM_ORDER, Half, Table, Tail, meet, tangent
from .interpolate import fit, verify
from .panels import Panels, Side, running_sum

_SAFETY = (1.0, 0.5, 0.1)  # each failed verification tightens the fit
_VERIFIED_SHARE = 0.95  # of the tolerance; what is left is for integration
_FIRST_CAPACITY = 2048
_MAX_FUNCTION_INTERVALS = 1 << 21  # in each half, beyond eight for each panel


class Run(NamedTuple):
    """The panels of one half, from its tail inward: the right half is the left one mirrored."""

    left: Floats
    right: Floats
    p: Floats  # (n + 1,) the probability below each panel, and below the end of the last
    powers: Floats  # as `Panels.from_left`, in probability, with an even number of columns
    ends: NDArray[np.int64]  # for each panel, the last one before the next break or gap


def invert(panels: Panels, accuracy: Accuracy, functions: Sequence[Function] = ()) -> Table:
    """The table for these panels. Warns if a tail ends before the floor."""
    low, high = panels.sides
    below = running_sum(np.concatenate([[low.beyond], panels.mass]))
    above = running_sum(np.concatenate([[high.beyond], panels.mass[::-1]]))
    total = float(below[-1] + high.beyond)
    apart = panels.breaks | (panels.right[:-1] != panels.left[1:])
    runs = (
        _run(panels.left, panels.right, below, panels.from_left, apart, total),
        _run(
            -panels.right[::-1],
            -panels.left[::-1],
            above,
            panels.from_right[::-1],
            apart[::-1],
            total,
        ),
    )
    sides = low, high._replace(edge=-high.edge, limit=-high.limit)
    limits = [_limits(accuracy, side) for side in sides]
    with np.errstate(all="ignore"):
        for safety in _SAFETY:
            left, right = (
                _fit_half(run, side, accuracy, safety * INTERPOLATION_SHARE * bounds)
                for run, side, bounds in zip(runs, sides, limits, strict=True)
            )
            meet(left, right)
            found = [
                verify(*run[:4], bounds, half.p, half.coefficients, half.nodes, half.errors)
                for run, bounds, half in zip(runs, limits, (left, right), strict=True)
            ]
            if max(left.errors.max(), right.errors.max()) <= _VERIFIED_SHARE:
                break
        else:
            raise _unverified(left, right, accuracy)
        log_area = panels.log_area
        fraction, exponent = math.frexp(panels.unit_factor)
        area = np.ldexp(
            total * fraction * np.exp(panels.unit_level), panels.unit_exponent + exponent
        )
        area = area if 0 < area < math.inf and abs(panels.unit_level) < 700 else np.exp(log_area)
    _warn_of_short_tails(sides, accuracy)
    return Table(
        left,
        right,
        accuracy,
        log_area=log_area,
        area=float(area),
        evaluations=sum(function.evaluations for function in functions),
        calls=sum(function.calls for function in functions),
        u_error=max(found[0][0], found[1][0]),
        tail_error=None if accuracy.tail_resolution is None else max(found[0][1], found[1][1]),
    )


def _run(
    left: Floats,
    right: Floats,
    below: Floats,
    powers: Floats,
    apart: NDArray[np.bool_],
    total: float,
) -> Run:
    p = below / total
    count = min(max(int(p.searchsorted(0.5)), 1), len(left))
    terms = powers.shape[1]
    padded = np.zeros((count, terms + terms % 2))
    np.divide(powers[:count], total, out=padded[:, :terms])
    ends = np.arange(count)
    ends[:-1][~apart[: count - 1]] = count - 1
    p[count] = max(p[count], 0.5)
    return Run(
        left[:count],
        right[:count],
        p[: count + 1],
        padded,
        np.minimum.accumulate(ends[::-1])[::-1].copy(),
    )


def _limits(accuracy: Accuracy, side: Side) -> Floats:
    """The largest tolerance, the relative one, and the smallest."""
    relative = accuracy.tail_resolution or 0.0
    smallest = max(accuracy.smallest_tolerance, min(relative * side.floor, accuracy.u_resolution))
    return np.array([accuracy.u_resolution, relative, smallest])


@functools.cache
def _constants(order: int) -> Floats:
    angle, j = math.pi / (2 * (order + 1)), np.arange(order + 1)
    points = np.sin(j * angle) * np.sin((j + 1) * angle) / math.cos(angle)
    points[-1] = 1.0
    return np.array([points, [(k + 1) / max(math.comb(order - 1, k), 1) for k in j.tolist()]])


def _fit_half(run: Run, side: Side, accuracy: Accuracy, limits: Floats) -> Half:
    order, first = accuracy.order, TAIL_SHARE * accuracy.u_resolution
    floor = first if accuracy.tail_resolution is None else max(accuracy.tail_floor, side.floor)
    if accuracy.tail_resolution is not None:
        first = min(first, max(accuracy.tail_floor, limits[2]))
    first = max(2.0 ** math.floor(math.log2(first)), float(run.p[0]))
    if first >= 0.5:
        raise AccuracyError(
            "more than half of the mass lies beyond the range of float64: rescale x."
        )
    columns = 3 + order + (order if order > POWER_FORM_ORDER else 0)
    most = min(_MAX_FUNCTION_INTERVALS + 8 * len(run.left), MAX_INTERVALS)
    capacity, count = _FIRST_CAPACITY + 4 * len(run.left), -1
    while count < 0:
        rows = np.empty((min(capacity, most), columns))
        count = fit(*run, _constants(order), limits, first, rows)
        if count < 0 and capacity >= most:
            raise AccuracyError(
                f"the table would need more than {2 * most:,} intervals at order={order} and "
                f"u_resolution={accuracy.u_resolution:g}. Raise order, or loosen u_resolution or "
                "tail_resolution."
            )
        capacity *= 16
    rows, tail = rows[:count], _tail(run, side, first, float(rows[0, 2]))
    return Half(
        p=np.concatenate([rows[:, 0], (0.5,)]),
        coefficients=rows[:, 2 : 3 + order].copy(),
        nodes=rows[:, 3 + order :].copy(),
        ends=rows[:, 1].copy(),
        errors=np.empty(count),
        tail=tail,
        edge=min(side.edge, tail.limit),
        floor=floor,
    )


def _tail(run: Run, side: Side, p: float, y: float) -> Tail:
    """The T_c tangent at the first node, from the density and its slope there."""
    k = min(max(int(run.left.searchsorted(y, "right")) - 1, 0), len(run.left) - 1)
    gaps = (run.left[1 : k + 1] != run.right[:k]).nonzero()[0]
    limit = float(run.left[gaps[-1] + 1]) if gaps.size else side.limit
    width = float(run.right[k] - run.left[k])
    t, mass, slope, bend = (y - float(run.left[k])) / width, 0.0, 0.0, 0.0
    for c in [*run.powers[k, ::-1].tolist(), 0.0]:
        mass, slope, bend = mass * t + c, slope * t + mass, bend * t + 2 * slope
    if not slope > 0:
        return tangent(0.0, 0.0, y, limit)
    shape = p / slope * (bend / slope) - 1
    return tangent(p / slope * width, min(shape, 1e3) if abs(shape) > 1e-9 else 0.0, y, limit)


def _unverified(left: Half, right: Half, accuracy: Accuracy) -> AccuracyError:
    half, sign = (left, 1) if left.errors.max() > right.errors.max() else (right, -1)
    return AccuracyError(
        f"the table misses its tolerance {half.errors.max():.2g} times near x = "
        f"{sign * half.ends[half.errors.argmax()]:.6g}. Name that point in breakpoints, or loosen "
        f"u_resolution={accuracy.u_resolution:g} or tail_resolution."
    )


def _warn_of_short_tails(sides: tuple[Side, Side], accuracy: Accuracy) -> None:
    asked = accuracy.tail_floor if accuracy.tail_resolution else TAIL_SHARE * accuracy.u_resolution
    short = [
        f"in the {name} tail the error bound holds only down to p = {side.floor:.2g}, not to "
        f"{asked:g}: {side.cause}"
        for name, side in zip(("lower", "upper"), sides, strict=True)
        if side.floor > asked
    ]
    if short:
        warn("; ".join(short) + ". A higher tail_floor accepts this.")
