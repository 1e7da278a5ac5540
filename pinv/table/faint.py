"""Mass that setup has seen below the floor, apart from the tail that goes on there.

A table keeps no trace of it, so its summaries could not warn: setup must.
"""

import math

import numpy as np

from ..errors import warn
from ..tools.floats import TINY, Floats
from .arrays import Atoms, Table
from .beyond import tails_beyond

LOWER_THE_FLOOR = "Lower tail_floor, or keep domain away from it."
_POWER, _NOTABLE = 4, 1e-8  # mass matters if it adds this share to the moment of this order
_APART = 1e3  # times what the tangent accounts for: such mass is no part of the same tail


@np.errstate(all="ignore")
def warn_of_faint_mass(table: Table, side: int, seen: Atoms, advice: str) -> None:
    """For the lower (0) or the upper (1) tail. Each mass lies at or beyond its x."""
    half, sign = table.halves[side], 1 - 2 * side
    y, starts = sign * seen.values, half.coefficients[:, 0]
    is_outside = (y < starts[0]) & (seen.masses > TINY)  # a subnormal is only an underflow
    if not is_outside.any():
        return
    y, masses = y[is_outside], seen.masses[is_outside]

    def terms_of(y: Floats, masses: Floats) -> Floats:
        return np.log(masses) + _POWER * np.log(half.ends[-1] - y)

    terms, in_table = terms_of(y, masses), terms_of(starts, np.diff(half.p))
    least = max(np.logaddexp.reduce(in_table) + math.log(_NOTABLE), in_table[0] + math.log(_APART))
    if terms.max() + math.log(len(terms)) <= least:
        return
    is_lost = masses > _APART * tails_beyond(table)[side].probability(y)
    if is_lost.any() and np.logaddexp.reduce(terms[is_lost]) > least:
        warn(
            f"near x = {sign * y[is_lost][terms[is_lost].argmax()]:.6g} lies a mass of about "
            f"{masses[is_lost].sum():.0e}, below the floor of that tail. The table leaves it out, "
            f"though its moments depend on it. {advice}"
        )
