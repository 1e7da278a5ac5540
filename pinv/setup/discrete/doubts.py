"""Mass that the function's own values do not vouch for, and what the table says of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import warn
from ...options import TAIL_SHARE, Accuracy
from ...table.arrays import Table
from ...tools.floats import Floats
from ..interpolate import warn_of_short_tails
from ..panels import Side
from .survey import Survey

_SHARE = 0.5  # of the tail's tolerance, for an error that is only estimated
_NEARLY_ALL = 0.99


class Doubt(NamedTuple):
    """Mass in the lower (-1) or the upper (1) tail that may be wrong."""

    direction: int
    mass: float  # as a share of the whole
    floor: float  # the tail bound fails below this probability
    cause: str


def doubt_of_mass(direction: int, mass: float, cause: str, accuracy: Accuracy) -> Doubt:
    """For so much mass at the far end of a tail."""
    floor = mass / (_SHARE * accuracy.tail_resolution) if accuracy.tail_resolution else mass
    return Doubt(direction, mass, min(floor, 0.5), cause)


def doubt_of_errors(
    survey: Survey, direction: int, errors: Floats, cause: str, accuracy: Accuracy
) -> Doubt:
    """For a relative error in each of the survey's values."""
    shares = survey.shares
    tail = shares[::-direction].cumsum()
    wrong = (shares * errors)[::-direction].cumsum()
    too_wrong = wrong > _SHARE * (accuracy.tail_resolution or 0) * tail
    worst = doubt_of_mass(direction, float(np.max(wrong[too_wrong], initial=0)), cause, accuracy)
    return worst._replace(mass=float(wrong[-1]))


def with_doubts(table: Table, doubts: Sequence[Doubt]) -> Table:
    """The table with the floors that the doubts allow. Warns of each that exceeds the tolerance."""
    accuracy = table.accuracy
    halves = {-1: table.left, 1: table.right}
    for doubt in doubts:
        half = halves[doubt.direction]
        halves[doubt.direction] = replace(half, floor=max(half.floor, doubt.floor))
        if doubt.mass > TAIL_SHARE * accuracy.u_resolution:
            name = "upper" if doubt.direction > 0 else "lower"
            share = f"{doubt.mass:.2g}" if doubt.mass < _NEARLY_ALL else "nearly all"
            warn(
                f"{share} of the mass, in the {name} tail, is in doubt, so u_resolution "
                f"may not hold: {doubt.cause}."
            )
        else:
            sure, short = Side(0.0, 0.0), Side(0.0, 0.0, floor=doubt.floor, cause=doubt.cause)
            warn_of_short_tails((sure, short) if doubt.direction > 0 else (short, sure), accuracy)
    return replace(table, left=halves[-1], right=halves[1])
