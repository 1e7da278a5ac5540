"""From a source to a table, and what its report may then say."""

import math
from dataclasses import replace

import numpy as np

from ..errors import AccuracyError, held_warnings
from ..options import COARSEST, Accuracy
from ..setup.interpolate import interpolate
from ..setup.panels import Panels
from ..table.arrays import Half, Table
from ..table.steps import End, table_of_atoms
from ..tools.floats import Flags, Floats
from .doubt import ROUNDING, Doubt, covering, promised
from .panels import OnlyAtoms, panels_of
from .part import REACH, Part
from .plan import COARSEST_TAIL, Plan
from .source import Source, source_of

_INTERPOLATION_SHARE = 0.2  # of a fit's tolerance
_SHARE_ON_THE_WAY = 0.02  # a finer table costs little, and leaves less ripple for the next fit
_FOR_DEEP = 1.25  # the tail resolution is this many times the relative errors, to leave room
_OF_NOISE = 0.05  # of a fit's tail resolution: so much noise counts as a relative error
_SHORT_LIST = 4096  # a longer one is cut off where its tails no longer matter
_STEADY = 1e-3  # two measures of a tail's shape agree to this share if it is a power law
_DROWNED = 1e-4  # of a tail's probability: polynomials cannot follow more noise than this
_SPAN = 16.0  # the ratio of the probabilities at which that shape is measured
_FAR = 1e4  # times a floor: it is not raised so far for an error that lies beyond it
_MOST_CHECKS = 1 << 14  # points at which local errors are measured
_BETWEEN_CHECKS = 1.05  # an error may be this many times larger between two of them


class TooCoarse(AccuracyError):
    """The errors add up to more than any table may have."""

    def __init__(self, doubt: Doubt) -> None:
        super().__init__(doubt)
        self.doubt = doubt


def part_from(source: Source, plan: Plan, uses: float) -> Part:
    """A table on the way to the result."""
    accuracy = plan.accuracy(source, uses)
    if fitted := _fit(source, accuracy):
        panels, own = fitted
        table = _interpolated(source, panels, accuracy.tightened(_SHARE_ON_THE_WAY))
        left, right = (_restated(h, table.accuracy, accuracy, h.floor) for h in table.halves)
        table = replace(table, left=left, right=right, accuracy=accuracy)
        beyond = Doubt(deep=(float(table.left.p[0]), float(table.right.p[0])))
        own = own.plus(beyond)
    else:
        table, own = _listed(source, accuracy)
    doubt = source.doubt.plus(own.measured_on(table))
    if doubt.relative > COARSEST_TAIL and plan.asked.tail_resolution is not None:
        raise TooCoarse(doubt)
    plan.work.finish_table()
    return Part(table, doubt._replace(area=min(doubt.area, doubt.measured_on(table).area)))


def shortened(part: Part, plan: Plan, uses: float) -> Part:
    """A long list, without the values that are too rare to matter."""
    if not part.table.is_list or len(part.atoms.values) <= _SHORT_LIST:
        return part
    source = source_of(part, plan.work)
    table, own = _listed(source, plan.accuracy(source, uses))
    return Part(table, part.doubt.plus(own.measured_on(table)))


def table_from(source: Source, plan: Plan) -> tuple[Table, Flags]:
    """The result, and whether it is rounding that limits its lower tail, its upper tail, its body.

    It reports what was asked for, or else the best that its errors allow.
    """
    asked = plan.asked
    accuracy = replace(plan.accuracy(source, 1), order=asked.order)
    fitted = _fit(source, accuracy)
    if fitted is None:
        table, own = _listed(source, accuracy)
        signed, errors, local = _local(source, *source.atoms, (0.0, 0.0))
    else:
        panels, own = fitted
        beyond = panels.sides[0].beyond, panels.sides[1].beyond
        signed, errors, local = _local(source, panels.right, panels.mass, beyond)
    overall = source.doubt.plus(own)
    doubt = overall.plus(local)
    stated = _stated(doubt, asked)
    room = ((stated.tail_resolution or math.inf) - doubt.relative) / 2  # for overall, and for local
    floors = np.maximum(np.divide(overall.deep, room), asked.tail_floor)
    if fitted is None:
        floors = np.maximum(floors, np.divide(local.deep, room))
    else:
        floors = np.maximum(floors, _floors(signed, errors > (local.relative + room) * abs(signed)))
        floors, end = _showing(local.deep, floors, stated)
        accuracy = replace(accuracy, tail_floor=max(accuracy.tail_floor, end))
        table = _interpolated(source, panels, accuracy.tightened(_INTERPOLATION_SHARE))
    if stated.tail_resolution is not None and floors.max() >= 0.5:  # it must hold at the median
        tail = max(stated.tail_resolution, 2 * stated.u_resolution)
        stated = replace(stated, tail_resolution=tail)
    left, right = (
        _restated(half, table.accuracy, stated, float(floor))
        for half, floor in zip(table.halves, floors, strict=True)
    )
    tail_error = None if stated.tail_resolution is None else doubt.relative
    table = Table(left, right, stated, 0.0, 1.0, 0, 0, doubt.largest, tail_error, atoms=table.atoms)
    return table, np.r_[np.greater(own.deep, np.divide(doubt.deep, 2)), doubt.is_rounding]


def _fit(source: Source, accuracy: Accuracy) -> tuple[Panels, Doubt] | None:
    """The panels, and the error of the table that will be made from them. None for a list.

    The floor of a side is the size of the noise that drowns its tail, if any does.
    """
    if not source.stretches.starts.size:
        return None
    try:
        panels, signed, excess = panels_of(source, accuracy)
    except OnlyAtoms:
        return None
    own = promised(accuracy)
    noise = covering(signed, (1 + _INTERPOLATION_SHARE) * excess, _OF_NOISE * own.relative)
    drowned = np.signbit(signed[excess > _DROWNED * np.abs(signed)])
    low, high = (
        side._replace(floor=deep if is_upper in drowned else 0.0)
        for side, deep, is_upper in zip(panels.sides, noise.deep, (False, True), strict=True)
    )
    return replace(panels, sides=(low, high)), own.plus(noise._replace(noise=noise.largest))


def _interpolated(source: Source, panels: Panels, accuracy: Accuracy) -> Table:
    """Where the panels are noisy, the polynomials need follow them only to a share of that."""
    share = _INTERPOLATION_SHARE / (1 + _INTERPOLATION_SHARE)
    low, high = (
        side._replace(floor=min(share * side.floor / (accuracy.tail_resolution or math.inf), 0.5))
        for side in panels.sides
    )
    with held_warnings():  # of these floors; `advice` tells of the result's
        table = interpolate(replace(panels, sides=(low, high)), accuracy)
    left, right = (
        _with_shape(half, shape, side.floor > 0)
        for half, shape, side in zip(table.halves, source.shapes, panels.sides, strict=True)
    )
    return replace(table, left=left, right=right)


def _with_shape(half: Half, least: float, is_noisy: bool) -> Half:
    """A tangent's shape says which moments exist, so noise in the fit must not decide it."""
    if not (math.isinf(half.edge) and (half.tail.scale or is_noisy)):  # noise may end it in a step
        return half
    shape = half.tail.shape
    start = half.floor if is_noisy else float(half.p[0])
    measured = _power_of(half, start)
    is_steady = abs(measured - _power_of(half, _SPAN * start)) < _STEADY * measured
    if is_steady or (is_noisy and measured < shape):
        shape = measured
    if least and shape < least * (1 + _STEADY):
        shape = least
    return replace(half, tail=half.tail._replace(shape=shape))


def _power_of(half: Half, p: float) -> float:
    """The shape of a power law through the knot at p and one further in."""
    at = np.minimum(half.p.searchsorted([p, _SPAN * p]), len(half.ends) - 1)
    far, near = half.ends[-1] - half.coefficients[at, 0]
    return float(np.log(far / near) / np.log(half.p[at[1]] / half.p[at[0]]))


def _listed(source: Source, accuracy: Accuracy) -> tuple[Table, Doubt]:
    """The table of a source that is all atoms, and the error that listing them adds."""
    values, masses = source.atoms
    if not np.abs(values).max() < REACH:
        raise AccuracyError(
            "some values lie beyond the range of float64. Rescale the parts, or work with their "
            "logarithms."
        )
    least = accuracy.smallest_tolerance if len(values) > _SHORT_LIST else 0.0
    first, last = (int(each.cumsum().searchsorted(least)) for each in (masses, masses[::-1]))
    kept = slice(first, len(values) - last)
    faint = 2 * accuracy.tail_floor if source.stretches.starts.size else 0.0  # continuous mass
    lost = faint + float(masses[: kept.start].sum()), faint + float(masses[kept.stop :].sum())
    low, high = (End(*end) for end in zip(source.support, source.shapes, strict=True))
    table = table_of_atoms(values[kept], masses[kept], accuracy, (low, high))
    return table, Doubt(ROUNDING + sum(lost), ROUNDING, lost)


def _local(
    source: Source, z: Floats, masses: Floats, beyond: tuple[float, float]
) -> tuple[Floats, Floats, Doubt]:
    """For masses that end at z: signed tail probabilities, the local errors there, their doubt."""
    checked = np.flatnonzero(z[:-1] < z[1:])
    if source.errors is None or not checked.size:
        return np.empty(0), np.empty(0), Doubt()
    below = beyond[0] + masses.cumsum()[:-1]
    above = beyond[1] + masses[::-1].cumsum()[::-1][1:]
    checked = checked[:: len(checked) // _MOST_CHECKS + 1]
    signed = np.where(below <= above, below, -above)[checked]
    steady, deep = source.errors(z[checked])
    relative = min(float(np.nanmax(steady / np.abs(signed))), source.local_doubt.relative)
    doubt = covering(signed, steady + deep, _BETWEEN_CHECKS * relative)
    return signed, steady + deep, doubt._replace(largest=_BETWEEN_CHECKS * doubt.largest)


def _floors(signed: Floats, fails: Flags) -> Floats:
    """On each side, the least of these probabilities from which on none fails."""
    floors = np.zeros(2)
    for side, rows in enumerate((~np.signbit(signed), np.signbit(signed))):
        p = np.abs(signed[rows])
        if fails[rows].any():
            floors[side] = p[p > p[fails[rows]].max()].min(initial=0.5)
    return floors


def _showing(deep: tuple[float, float], floors: Floats, stated: Accuracy) -> tuple[Floats, float]:
    """Floors, and a probability at which the table ends, from which `doubt_of` reads these errors.

    A high floor tells of a large error. A small one lies beyond the floor, and ends the table.
    """
    needed = np.divide(deep, stated.tail_resolution or math.inf)
    is_small = needed > _FAR * floors
    is_unread = is_small & (needed > floors)
    end = min(float(np.where(is_unread, deep, 0.0).max()), COARSEST)
    return np.where(is_small, floors, np.maximum(floors, needed)), end


def _stated(doubt: Doubt, asked: Accuracy) -> Accuracy:
    tail = asked.tail_resolution and max(asked.tail_resolution, _FOR_DEEP * doubt.relative)
    if not (doubt.largest <= COARSEST and (tail or 0) <= COARSEST_TAIL):
        raise TooCoarse(doubt)
    largest = max(asked.u_resolution, doubt.largest)
    return replace(asked, u_resolution=largest, tail_resolution=tail)


def _restated(half: Half, fitted: Accuracy, stated: Accuracy, floor: float) -> Half:
    """The half with this floor, and with its errors as shares of the stated tolerance."""
    if stated.tail_resolution is None:
        floor = half.floor
    floor = min(max(floor, float(half.p[0])), 0.5)
    p = half.p[:-1]
    shares = fitted.tolerance(p) / stated.tolerance(p, floor)
    return replace(half, floor=floor, errors=half.errors * np.minimum(shares, 1))
