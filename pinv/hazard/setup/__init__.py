"""A rate -> pieces: survey it, integrate outward in time, fit, search for more, and judge.

The stages are those of a density. But any time may be a start, and any risk may scale the rate. So
there is no tail to cut off, and the rate needs the same relative accuracy everywhere.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import warn
from ...options import Accuracy, Region
from ...setup.locate.grid import even_points
from ...setup.repair.cancellation import bridges
from ...sources.density import Density, Patched
from ...sources.function import Function, quietly
from ..pieces import Pieces, rate_tolerance
from .fit import pieces_from
from .march import integrate
from .search import SEARCHES, missed_points, missed_spikes
from .survey import first_look, look_again, survey_of, with_spikes
from .verdict import floors_of, judge

_COMPARED = 64  # times at which two periods are compared
_DIFFERENT = 1e-6  # of the highest rate
_ON_A_JUMP = 2  # so many of those times may differ by chance


def pieces_of_function(
    function: Function, region: Region, period: float | None, accuracy: Accuracy
) -> Pieces:
    """Within the region, which is the domain and the hints."""
    read = region if period is None else _first_period(region, period)
    with quietly(), function.explaining():
        pieces = _mended_pieces(Density(function, read), accuracy, period is not None)
        if period is not None:
            _compare_periods(function, period)
    pieces = replace(
        pieces,
        domain=(region.low, region.high),
        calls=function.calls,
        evaluations=function.evaluations,
    )
    judge(pieces)
    return pieces


def _mended_pieces(rate: Density, accuracy: Accuracy, repeats: bool) -> Pieces:
    """Where a formula cancels at the start, as 1 - exp(-t) does, a fitted law stands in for it."""
    pieces = _pieces(rate, accuracy, repeats)
    if floors_of(pieces)[0] <= accuracy.tail_floor:
        return pieces
    patches = bridges(rate, first_look(rate).scan, accuracy)
    patches = [patch for patch in patches if patch.low == rate.region.low]
    if not patches:
        return pieces
    region = replace(rate.region, breakpoints=(*rate.region.breakpoints, patches[0].high))
    pieces = _pieces(Density(Patched(rate, patches), region), accuracy, repeats)
    places, log_masses = np.array(patches[0].doubts).T
    at = pieces.piece_at(places)
    doubts = np.exp(log_masses)
    matters = doubts > rate_tolerance(accuracy) * pieces.masses.cumsum()[at]
    np.add.at(pieces.doubts, at[matters], doubts[matters])
    return pieces


def _pieces(rate: Density, accuracy: Accuracy, repeats: bool) -> Pieces:
    look = first_look(rate)
    for count in SEARCHES:
        survey = survey_of(rate, look, accuracy, repeats)
        course = integrate(rate, survey, accuracy, repeats)
        pieces = pieces_from(course, accuracy, repeats)
        missed = missed_points(rate, look.scan, course, pieces, count)
        spikes = missed_spikes(rate, survey.look.scan, course)
        if not (missed.size or spikes.size):
            return pieces
        look = look_again(rate, with_spikes(rate, look, spikes) if spikes.size else look, missed)
    warn(
        f"each finer scan of the rate found more narrow features, up to {count:,} points, so some "
        "may still be missed. Name them in breakpoints, or give period or a smaller domain."
    )
    return pieces


def _first_period(region: Region, period: float) -> Region:
    center = None if region.center is None else region.center % period
    points = {point % period for point in region.breakpoints} - {0.0, period}
    return Region(0.0, period, center, tuple(sorted(points)))


def _compare_periods(function: Function, period: float) -> None:
    """A wrong period, or a trend, would otherwise pass unseen."""
    t = even_points(0, period, _COMPARED)
    first = function(t)
    second = np.full(len(t), math.nan)
    with suppress(Exception):  # it need not be defined there
        second = function(t + period)
    gaps = np.nan_to_num(np.abs(second - first), nan=0.0)
    if np.count_nonzero(gaps > _DIFFERENT * np.nanmax(first)) > _ON_A_JUMP:
        at = int(gaps.argmax())
        warn(
            f"the rate does not repeat with period={period:g}: it is {first[at]:.6g} at t = "
            f"{t[at]:.6g}, and {second[at]:.6g} a period later. Only its values from 0 to "
            f"{period:g} are used. If that is meant, write t % {period:g} for t."
        )
