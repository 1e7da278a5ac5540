"""The one period in which a function is read, and whether the others bear it out."""

import itertools

import numpy as np

from ...errors import warn
from ...options import Region
from ...setup.locate.grid import even_points
from ...sources.function import Function
from ...tools.floats import Floats

_PHASES = 2048  # the times compared in each lot of periods
# The edges of the lots. If the period is a day: the next, a week, a month, a year, and 27 years.
_LOTS = (1, 2, 7, 32, 367, 10_000)
_DIFFERENT = 1e-6  # of the rate, for each period between: a period with seven digits will do
_ON_A_JUMP = 2  # so many times in a lot may differ by chance


def first_period(region: Region, period: float) -> Region:
    """With the hints of all the others."""
    center = None if region.center is None else region.center % period
    points = {point % period for point in region.breakpoints} - {0.0, period}
    return Region(0.0, period, center, tuple(sorted(points)))


def compare_periods(function: Function, region: Region, period: float) -> None:
    """A wrong period, a longer pattern or a trend would otherwise pass unseen."""
    phases = even_points(0, period, _PHASES)
    first = function(phases)
    scale = np.maximum(first, first.mean(where=np.isfinite(first)))
    skipped = max(np.floor(region.low / period) - 1, 0)
    for laps in _lots():
        laps += skipped
        t = phases + laps * period
        inside = np.flatnonzero((region.low < t) & (t < region.high))
        later = first.copy()
        try:
            later[inside] = function(t[inside]) if inside.size else ()
        except Exception:  # it need not be defined there
            return
        gaps = np.abs(later - first)
        differs = gaps > _DIFFERENT * np.minimum(laps, _LOTS[-1]) * scale
        if np.count_nonzero(differs) > _ON_A_JUMP:
            at = int(np.where(differs, gaps, 0).argmax())
            warn(
                f"the rate does not repeat with period={period:g}: it is {first[at]:.6g} at t = "
                f"{phases[at]:.6g}, and {later[at]:.6g} at t = {t[at]:.6g}. Only its values from 0 "
                f"to {period:g} are used. Give the period of the whole pattern, or a finite domain "
                f"and no period. If this is meant, write t % {period:g} for t."
            )
            return


def _lots() -> list[Floats]:
    """For each lot, the number of the period in which each phase is compared."""
    lots = []
    for low, high in itertools.pairwise(_LOTS):
        stride = (high - low) // _PHASES + 1
        lots.append(np.resize(np.arange(low, high, stride, dtype=float), _PHASES))
    return lots
