"""A rate -> pieces: survey it, integrate outward in time, fit, search for more, and judge.

The stages are those of a density. But any time may be a start, and any risk may scale the rate. So
there is no tail to cut off, and the rate needs the same relative accuracy everywhere.
"""

from dataclasses import replace

import numpy as np

from ...errors import AccuracyError, DensityError, NegativeDensity, NoMassFound, warn
from ...options import Accuracy, Region
from ...setup.locate.grid import even_points
from ...setup.repair.cancellation import bridges
from ...sources.density import Density, Patch, Patched
from ...sources.function import Function, quietly
from ..pieces import Pieces, rate_tolerance
from .fit import pieces_from
from .march import integrate
from .periods import compare_periods, first_period
from .search import SEARCHES, missed_points, missed_spikes
from .survey import first_look, look_again, survey_of, with_spikes
from .verdict import floors_of, judge

# Waves on a rising trend fade as rounding noise does, but a bridge over them holds an integral of
# 1e13 times a wave's. Below this integral, what a bridge may hide is within the u-resolution.
_MOST_BRIDGED = 1e3
_BRIDGE_POINTS = 32  # for a rough integral


def pieces_of_function(
    function: Function, region: Region, period: float | None, accuracy: Accuracy
) -> Pieces:
    """Within the region, which is the domain and the hints."""
    read = region if period is None else first_period(region, period)
    with quietly(), function.explaining():
        pieces = _mended_pieces(Density(function, read), accuracy, period is not None)
        if period is not None:
            compare_periods(function, region, period)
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
    try:
        pieces = _pieces(rate, accuracy, repeats)
    except (DensityError, AccuracyError) as error:  # the noise may be negative, or like a pole
        patch = _patch_at_start(rate, accuracy)
        if patch and _is_short(patch):
            return _patched_pieces(rate, patch, accuracy, repeats)
        if patch and isinstance(error, NegativeDensity):
            raise NegativeDensity(
                f"{error} If the formula only cancels near t = {patch.low:.6g}, write it "
                "without a difference of nearly equal terms, as with expm1."
            ) from None
        raise
    if floors_of(pieces)[0] > accuracy.tail_floor and (patch := _patch_at_start(rate, accuracy)):
        return _patched_pieces(rate, patch, accuracy, repeats)
    return pieces


def _patch_at_start(rate: Density, accuracy: Accuracy) -> Patch | None:
    lenient = Function(rate.function.name, rate.function)
    lenient.zeroes_negatives = True
    try:
        scan = first_look(replace(rate, function=lenient)).scan
    except NoMassFound:
        return None
    patches = bridges(rate, scan, accuracy)
    return next((patch for patch in patches if patch.low == rate.region.low), None)


def _is_short(patch: Patch) -> bool:
    rates = np.exp(patch.levels(even_points(patch.low, patch.high, _BRIDGE_POINTS)))
    return bool(0 < rates.mean() * (patch.high - patch.low) < _MOST_BRIDGED)


def _patched_pieces(rate: Density, patch: Patch, accuracy: Accuracy, repeats: bool) -> Pieces:
    region = replace(rate.region, breakpoints=(*rate.region.breakpoints, patch.high))
    pieces = _pieces(Density(Patched(rate, [patch]), region), accuracy, repeats)
    places, log_masses = np.array(patch.doubts).T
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
