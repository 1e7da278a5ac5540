"""The ordinary setup of a pmf in milliseconds, where its mass is short and a check allows it.

The full scan takes a tenth of a second, mostly to examine values that hold no mass. Here a thin
scan builds the table, and one pass over the full scan's numbers shows that it missed nothing.
"""

import math

import numpy as np

from ...errors import PinvError, held_warnings, warn
from ...options import Accuracy
from ...setup import build_table_from_pmf
from ...sources.pmf import WHOLE, Pmf, Takes
from ...table.arrays import Table

_DENSE, _STEP = 2.0**17, 1 / 1024  # as in the full scan of a function that takes arrays
_ROUND = np.outer(10.0 ** np.arange(4, 14), np.arange(10, 100)).ravel()
_FARTHEST = 2.0**21  # of the mass from the origin; a longer law gains nothing here
_NEGLIGIBLE = 1e-6  # of the smallest tolerance


def table_of(source: Pmf, accuracy: Accuracy) -> Table:
    """What `build_table_from_pmf` gives."""
    is_near_origin = source.center is None or abs(source.center) < _DENSE
    if source.takes is Takes.ARRAYS and is_near_origin and not source.is_support:
        try:
            with held_warnings() as held:
                table = _checked_table(source, accuracy)
        except PinvError:  # the full scan decides
            table = None
        if table is not None:
            for message in held:
                warn(message)
            return table
    return build_table_from_pmf(source, accuracy)


def _checked_table(source: Pmf, accuracy: Accuracy) -> Table | None:
    origin = min(max(0.0, source.low), source.high)
    far = np.exp(np.arange(math.log(_DENSE), math.log(WHOLE), _STEP)).round()
    distances = np.r_[np.arange(_DENSE), far, _ROUND]
    above = origin + distances[distances <= source.high - origin]
    k = np.r_[above, origin - distances[distances <= origin - source.low]]
    levels = source.levels(source.values(k))
    levels[~(levels < np.inf)] = -np.inf
    margin = math.log(_NEGLIGIBLE * accuracy.smallest_tolerance)
    heavy = k[levels > levels.max() + margin]
    if not heavy.size or np.abs(heavy - origin).max() > _FARTHEST:
        return None
    table = build_table_from_pmf(source._replace(takes=Takes.INTS), accuracy)
    return table if table.is_list and np.isin(heavy, table.point_masses.values).all() else None
