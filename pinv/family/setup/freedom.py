"""Find by test which parameters only shift or scale the law.

1. For each parameter, a few members that differ in it alone suggest its part in a `Frame`.
2. Members all over the ranges must then be what that frame makes of their reference members.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...tools.floats import Floats, ulp
from ..boxes import has_logarithm, suits_logarithm, unscaled
from ..frame import Frame
from ..models import ObjectModel
from ..tiles import logistic
from .lot import Lot
from .members import Members, deepest
from .reference import Reference, plainest
from .trial import AREA_ROUNDING, AREA_SHARE, FLOATS_OF_SLACK, SHARE, errors_of

_PROBED = np.array([0.02, 0.27, 0.48, -0.23, -0.03])  # off the round numbers, where gaps lie
_STRIDES = np.sqrt([2.0, 3, 5, 7]) % 1  # their multiples spread points evenly, in no pattern
_SUGGESTIVE = 1e3  # u-resolutions: a misfit within so many is worth the full test
_TESTED = 64  # values of each parameter in the full test, and as many in its logarithm
_DEPTHS = 16  # probabilities in each tail
_ACCEPTED = 0.1  # of the tolerance
_DENOMINATOR = 12  # the greatest, of a fraction that a coefficient is taken for


class _Part(NamedTuple):
    """What one parameter seems to do."""

    is_log: bool
    shift: float
    exponent: float
    slope: float  # of the log area


def _plain_number(value: float, noise: float) -> float:
    """A small fraction or a short decimal that is within the noise, if there is one."""
    fraction = float(Fraction(value).limit_denominator(_DENOMINATOR))
    decimals = (float(f"{value:.{digits}g}") for digits in range(1, 7))
    return next((n for n in (0.0, fraction, *decimals) if abs(n - value) <= noise), value)


def _spread(ranges: Floats, count: int) -> Floats:
    """Points inside the ranges."""
    shares = np.arange(1, count + 1)[:, None] * _STRIDES[: len(ranges)] % 1
    return unscaled(2 * shares - 1, ranges, suits_logarithm(ranges))


class _Probe(NamedTuple):
    """Some members' quantiles, as x = middle + width * form, with a row for each."""

    lot: Lot
    middle: Floats
    width: Floats
    form: Floats
    noise: float  # as a share of a width


def _probe(members: Members, points: Floats) -> _Probe:
    lot = members.lot(points)
    x = lot.distances(_PROBED)
    middle, width = x[:, len(_PROBED) // 2], x[:, -1] - x[:, 0]
    floats = float((ulp(np.abs(x).max(axis=1)) / width).max())
    noise = members.accuracy.u_resolution + FLOATS_OF_SLACK * floats
    return _Probe(lot, middle, width, (x - middle[:, None]) / width[:, None], noise)


def _slope(measures: Floats, values: Floats, noise: float) -> float:
    """That of the line through the first two, which the others must lie near. Or else NaN."""
    span = measures[1] - measures[0]
    slope = (values[1] - values[0]) / span
    misfit = np.abs(values - values[0] - slope * (measures - measures[0])).max()
    if not (misfit <= _SUGGESTIVE * noise < math.inf):
        return math.nan
    return _plain_number(float(slope), noise / abs(span))


def _suggested(members: Members, ranges: Floats, base: Floats, k: int) -> _Part | None:
    """From members that are `base`, but for parameter k."""
    points = np.tile(base, (3, 1))
    points[:2, k] = ranges[k]
    for count in (2, 3):  # two members tell most shapes
        probe = _probe(members, points[-count:])
        if not np.ptp(probe.form, axis=0).max() <= _SUGGESTIVE * probe.noise:
            return None
    areas, shift_noise = probe.lot.log_areas, probe.noise * probe.width.max()
    area_noise = probe.noise + AREA_ROUNDING * np.abs(areas).max()
    for is_log in (False, True) if has_logarithm(ranges[k]) else (False,):
        measures = np.log(np.abs(points[:, k])) if is_log else points[:, k]
        exponent = _slope(measures, np.log(probe.width), probe.noise)
        shift = 0.0 if exponent else _slope(measures, probe.middle, shift_noise)
        part = _Part(is_log, shift, exponent, _slope(measures, areas, area_noise))
        if np.isfinite(part).all():
            return part
    return None


def _part(members: Members, ranges: Floats, k: int) -> _Part | None:
    """What parameter k does at two settings of the others, if that is the same."""
    first, second = _spread(ranges, 2)
    if not ((one := _suggested(members, ranges, first, k)) and len(ranges) > 1):
        return one
    other = _suggested(members, ranges, second, k)
    close = _SUGGESTIVE * members.accuracy.u_resolution
    if other is None or not np.allclose(one[:-1], other[:-1], rtol=close, atol=0):
        return None
    return one if one.slope == other.slope else one._replace(slope=math.nan)


def _reference(ranges: Floats, parts: dict[int, _Part]) -> Reference:
    """With a pivot of 0. A scale is held near 1 and a shift near 0, which round the least."""
    frame = Frame.plain(ranges, suits_logarithm(ranges))
    held, slopes = np.ones(len(ranges)), np.zeros(len(ranges))
    for k, part in parts.items():
        frame.is_free[k] = True
        frame.is_log[k], frame.shifts[k], frame.exponents[k], slopes[k] = part
        low, high = ranges[k]
        held[k] = plainest(low, high, math.copysign(part.is_log, low) + 0.0)
    return Reference(frame, held, slopes)


def _with_pivot(members: Members, reference: Reference) -> Reference:
    """The point that the scales leave where it is: mostly 0, or an end."""
    frame = reference.frame
    if not frame.exponents.any():
        return reference
    k = np.abs(frame.exponents * np.diff(frame.measures(frame.ranges.T), axis=0)).argmax()
    points = np.tile(_spread(frame.ranges, 1), (2, 1))
    points[:, k] = frame.ranges[k]
    probe = _probe(members, points)
    shift, factor = frame.shift_and_factor(points)
    weights = np.array([factor[1], -factor[0]]) / (factor[1] - factor[0])
    pivot = float(weights @ (probe.middle - shift))
    noise = float(np.abs(weights) @ probe.width) * probe.noise
    if not math.isfinite(pivot):
        return reference
    ends = [end for end in probe.lot.edges[0] - shift[0] if abs(end - pivot) <= noise]
    pivot = _plain_number(ends[0], 4 * math.ulp(shift[0])) if ends else _plain_number(pivot, noise)
    return reference._replace(frame=frame._replace(pivot=float(pivot)))


def _tested_points(frame: Frame) -> Floats:
    """The corners, and points that leave no gap in any range, nor in its logarithm."""
    ranges = frame.ranges
    order = (np.arange(1, _TESTED + 1)[:, None] * _STRIDES[: len(ranges)] % 1).argsort(axis=0)
    places = (2 * order + 1) / _TESTED - 1
    axes = np.zeros(len(ranges), bool), suits_logarithm(ranges)
    points = [unscaled(places, ranges, is_log) for is_log in axes]
    return np.unique(np.concatenate([*points, list(itertools.product(*ranges))]), axis=0)


def _holds(members: Members, reference: Reference) -> bool:
    """Whether members all over the ranges are their reference members, shifted and scaled."""
    frame, points = reference.frame, _tested_points(reference.frame)
    held = reference.points(frame.shapes(points))
    batched = members.is_plain(tuple(held[len(held) // 2].tolist()))
    if batched:
        members.sweep(np.concatenate([points, reference.with_twins(held)]))
    own, theirs = members.lot(points, batched), members.lot(held, batched)
    shift, factor = (each[:, None] for each in frame.shift_and_factor(points))
    held_shift, held_factor = frame.shift_and_factor(reference.held)

    def moved(x: Floats) -> tuple[Floats, Floats]:
        """And how far rounding may have carried them."""
        found = shift + factor * ((x - held_shift) / held_factor)
        return found, FLOATS_OF_SLACK * (ulp(found) + ulp(x) * factor / held_factor)

    p = logistic(math.log(deepest(members.accuracy)) * np.linspace(0.01, 1, _DEPTHS) ** 2)
    signed = np.tile(np.r_[p, -p], (len(points), 1))
    signed = np.copysign(np.maximum(np.abs(signed), theirs.floors_at(signed)), signed)
    shares = errors_of(own, signed, *moved(theirs.distances(signed)))[:, SHARE]
    edges, slack = moved(theirs.edges)
    edges_agree = (edges == own.edges) | (np.abs(edges - own.edges) <= slack)

    changes = (frame.measures(points) - frame.measures(held))[:, frame.is_free]
    terms = reference.areas(members, held, theirs.log_areas, batched)
    terms[:, 1:] *= changes
    rounding = AREA_ROUNDING * (np.abs(terms).sum(axis=1) + np.abs(own.log_areas))
    allowed = AREA_SHARE * members.accuracy.u_resolution / 4 + rounding
    areas_agree = np.abs(terms.sum(axis=1) - own.log_areas) <= allowed
    return bool(shares.max() <= _ACCEPTED and edges_agree.all() and areas_agree.all())


def _subsets(parts: dict[int, _Part]) -> Iterator[dict[int, _Part]]:
    """The largest first."""
    for count in range(len(parts), 0, -1):
        yield from map(dict, itertools.combinations(parts.items(), count))


def with_shapes_only(ranges: Floats) -> Reference:
    """That in which no parameter is free."""
    return _reference(ranges, {})


def _of_scipy(members: Members, ranges: Floats, shapes: int) -> Reference:
    """`loc` and `scale` need no test, and may be held outside their ranges."""
    known = _Part(False, 1.0, 0.0, 0.0), _Part(True, 0.0, 1.0, 0.0)
    reference = _reference(ranges, dict(zip(range(shapes, len(ranges)), known, strict=False)))
    members.model.ends(np.array(list(itertools.product(*ranges))).T)  # it refuses a bad scale
    reference.held[shapes:] = (0.0, 1.0)[: len(ranges) - shapes]
    return reference


def find_reference(members: Members, ranges: Floats) -> Reference:
    """With as many free parameters as pass the test."""
    model = members.model
    if isinstance(model, ObjectModel) and model.shapes is not None and model.has_no_hints:
        return _of_scipy(members, ranges, model.shapes)
    parts = {k: part for k in range(len(ranges)) if (part := _part(members, ranges, k))}
    for some in _subsets(parts):
        if _holds(members, reference := _with_pivot(members, _reference(ranges, some))):
            return reference
    return with_shapes_only(ranges)
