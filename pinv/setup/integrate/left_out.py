"""A CDF is scaled to rise by 1. Where that drops mass which may be meant, a warning says so."""

import contextlib
import math

import numpy as np

from ...errors import warn
from ...options import Accuracy
from ...sources.density import Cumulative
from ...tools.floats import EPSILON
from ..locate.cdf import CdfScan

_ROUNDED_LIMIT = 16 * EPSILON  # what 1 - cdf may leave at infinity
_DISTANCES = 16.0 ** np.arange(-3, 13)  # below the domain, at which the function is tried
_FALLEN = 1e-3  # of its value at the domain's end: a CDF that comes so low is on its way to 0


def warn_of_mass_left_out(source: Cumulative, scan: CdfScan, accuracy: Accuracy) -> None:
    """Only for probabilities: any other rising function has a scale of its own."""
    low, high = source.region.low, source.region.high
    before = scan.limits[0]
    never = -scan.limits[1] if source.sf else 1 - scan.limits[1]
    least = max(accuracy.smallest_tolerance, _ROUNDED_LIMIT) * scan.total
    if not source.sf:
        least = max(least, accuracy.u_resolution)  # the tail's own warning covers less
        if min(before, never) < -least:
            return
    if math.isinf(high) and never > least:
        stops = f"sf does not fall below {never:.6g}"
        mend = "subtract the limit from sf"
        if not source.sf:
            stops = f"cdf stops {never:.6g} short of 1"
            mend = "divide cdf by its limit"
        warn(
            f"{stops}. That share is left out, so the table is the law given that x is finite. If "
            f"some never have the event, use from_hazard; if that law is meant, {mend}."
        )
    if math.isinf(low) and before > least:
        warn(
            f"cdf does not fall below {before:.6g} toward x = -inf. That share is left out. To "
            "keep it as an atom, let cdf be 0 below the atom's place."
        )
    elif least < before < 1 and _may_be_an_atom(source, before):
        warn(
            f"cdf is already {before:.6g} at x = {low:g}, where the domain starts. That share is "
            "left out. To keep it as an atom, let cdf be 0 below that x; if the law above it is "
            "meant, subtract the share and scale the rest to 1."
        )


def _may_be_an_atom(source: Cumulative, value: float) -> bool:
    """Whether the function gives its value at the domain's lower end no other place.

    A law that is cut there goes on down to 0. A queue's wait, 1 - 0.8 exp(-t), turns negative
    instead; but so does 1 - exp(-t) cut at 1, so that counts only at 0.
    """
    low = source.region.low
    with contextlib.suppress(Exception):  # the function need not be defined there
        below = source.cdf(low - _DISTANCES)
        below = below[np.isfinite(below)]
        if below.size and (below == value).all():
            return True
        if abs(below.min()) < _FALLEN * value:
            return False
    return low == 0
