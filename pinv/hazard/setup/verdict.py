"""How far the promise holds from the default start at risk 1. `Doubts` checks the others."""

import math

import numpy as np

from ...errors import AccuracyError, DensityError, warn
from ...options import COARSEST
from ...tools.floats import Floats
from ..pieces import Pieces


@np.errstate(all="ignore")
def _errors(pieces: Pieces) -> tuple[Floats, Floats]:
    """For each piece: the depth at its start, and the u-error that the doubts may cause in it."""
    masses = pieces.masses
    depths = np.r_[0, masses.cumsum()]
    earlier = np.r_[0, pieces.doubts.cumsum()[:-1]]
    errors = np.exp(-depths[:-1]) * (earlier + pieces.doubts / np.maximum(masses, 1))
    laps = 1 / -math.expm1(-depths[-1]) if pieces.repeats else 1
    return depths[:-1], errors * laps


def _unknown(pieces: Pieces) -> float:
    """The probability that the event comes after the pieces have ended."""
    return math.exp(-float(pieces.masses.sum())) * min(pieces.beyond, 1.0)


def floors_of(pieces: Pieces) -> tuple[float, float]:
    """The probabilities down to which the two tails keep their bound."""
    accuracy = pieces.accuracy
    lower = accuracy.tail_floor
    upper = max(accuracy.tail_floor, _unknown(pieces))
    if accuracy.tail_resolution is None or not pieces.doubts.any():
        return lower, min(upper, 0.5)
    depths, errors = _errors(pieces)
    needed = errors / accuracy.tail_resolution
    below = -np.expm1(-depths)
    above = np.exp(-depths)
    lower = np.minimum(needed, -np.expm1(-depths - pieces.masses)).max(
        where=needed > below, initial=lower
    )
    upper = above.max(where=needed > above, initial=upper)
    return min(float(lower), 0.5), min(float(upper), 0.5)


def judge(pieces: Pieces) -> None:
    """Raise if the u-resolution is missed. Warn if a tail ends so early that draws may show it."""
    accuracy = pieces.accuracy
    depths, errors = _errors(pieces)
    if errors.max() > accuracy.u_resolution:
        noisiest = float(pieces.edges[(pieces.doubts * np.exp(-depths)).argmax()])
        works = 10.0 ** math.ceil(math.log10(3 * errors.max()))
        advice = f"u_resolution={works:g} would work." if works <= COARSEST else "Smooth it."
        raise AccuracyError(
            f"u_resolution={accuracy.u_resolution:g} cannot be reached: near t = {noisiest:.6g} "
            f"the rate has too few digits, or oscillates too fast. {advice}"
        )
    if _unknown(pieces) > accuracy.u_resolution:
        raise DensityError(
            f"{pieces.cause}, where the event is still to come with probability "
            f"{math.exp(-pieces.masses.sum()):.2g}. End domain there, or write the rate so that it "
            "holds further."
        )
    for name, floor in zip(("lower", "upper"), floors_of(pieces), strict=True):
        if floor > max(accuracy.u_resolution, accuracy.tail_floor):
            warn(
                f"the rate has too few digits, so the {name} tail keeps its bound only down to "
                f"p = {floor:.2g}. Write it without a difference of nearly equal terms, such as "
                "1 - cdf, or raise tail_floor."
            )
