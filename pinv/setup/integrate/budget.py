"""How much error each panel may have, and what the finished panels have reached."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import AccuracyError
from ...options import COARSEST, INTEGRATION_SHARE, TAIL_SHARE, Accuracy
from ...tools.floats import Floats
from ..panels import Side
from .estimate import Estimates

_WHOLE_SHARE = INTEGRATION_SHARE + TAIL_SHARE  # all that is not for interpolation
_UNRELATED = 1e-12  # a floor this far below the one reached is not its cause


class Allowance(NamedTuple):
    """The error that panels may have, as mass."""

    each: Floats
    in_body: float | Floats  # for the u-resolution alone


@dataclass(frozen=True)
class Budget:
    """The part of the tolerance that integration may spend."""

    accuracy: Accuracy
    beyond: tuple[float, float]  # mass outside the panels
    errors_add: bool  # as those of an integral do, and those of a CDF do not

    @property
    def covers_the_tails(self) -> bool:
        """Whether allowances suffice: an error in the total mass is a relative one in the tails."""
        return (self.accuracy.tail_resolution or 1) >= self.accuracy.u_resolution

    def _tolerances(self, panels: Estimates) -> tuple[float, Floats, Floats, Floats]:
        """The total mass; the mass up to each panel, from either end; and the tolerance in it."""
        mass = np.concatenate([self.beyond[:1], panels.mass, self.beyond[1:]])
        below, above = mass.cumsum(), mass[::-1].cumsum()[::-1]
        total, outside = float(below[-1]), np.minimum(below[:-2], above[2:])
        # An error spread over the panel is relative to its least density, even at a sharp end.
        p = (outside + 0.25 * np.maximum(panels.values.min(axis=1), 0)) / total
        return total, below[1:-1], above[1:-1], self.accuracy.tolerance(p) * total

    def allowance(self, panels: Estimates) -> Allowance:
        """What refinement aims at."""
        total, _, _, tolerance = self._tolerances(panels)
        share = INTEGRATION_SHARE / (math.sqrt(len(tolerance)) if self.errors_add else 2)
        return Allowance(share * tolerance, share * self.accuracy.u_resolution * total)

    def settle(
        self, panels: Estimates, doubts: list[tuple[float, float]], sides: tuple[Side, Side]
    ) -> tuple[Side, Side]:
        """Raise if the u-resolution is missed. Otherwise note how far each tail's bound holds.

        `doubts` holds further errors, as pairs of a place and a mass.
        """
        accuracy, error = self.accuracy, panels.error.copy()
        total, below, above, tolerance = self._tolerances(panels)
        for x, mass in doubts:
            error[min(int(panels.right.searchsorted(x)), len(error) - 1)] += mass
        combine = np.hypot if self.errors_add else np.maximum
        overall = combine.reduce(error) if self.errors_add else 0.0
        settled = []
        for side, p, step in zip(sides, (below / total, above / total), (1, -1), strict=True):
            carried = np.maximum(combine.accumulate(error[::step])[::step], overall * p)
            worst = np.where(p - panels.mass / total <= 0.5, carried - panels.unavoidable, 0)
            worst /= _WHOLE_SHARE
            if worst.max() > accuracy.u_resolution * total:
                at = np.maximum(error - panels.unavoidable, error / 10).argmax()
                outermost = sides[0] if at == 0 else sides[1] if at == len(error) - 1 else None
                cause = outermost.cause if outermost and outermost.floor and doubts else ""
                raise _out_of_reach(cause or _noisy(panels.left[at]), worst.max() / total, accuracy)
            short = np.flatnonzero(worst > tolerance)[::step]
            if short.size and accuracy.tail_resolution is not None:
                needed = float(worst[short].max() / total / accuracy.tail_resolution)
                floor = min(needed, 2 * float(p[short[-1]]), 0.5)
                side = _with_floor(side, floor, panels.left[short[-1]])
            settled.append(side)
        return settled[0], settled[1]


def _with_floor(side: Side, floor: float, x: float) -> Side:
    if floor <= side.floor:
        return side
    if side.cause and not 0 < side.floor < floor * _UNRELATED:
        return side._replace(floor=floor)
    return side._replace(floor=floor, cause=f"the function has too few digits near x = {x:.6g}")


def _noisy(x: float) -> str:
    return (
        f"near x = {x:.6g} the function is too noisy, oscillates too fast, or has mass that "
        "float64 cannot resolve"
    )


def _out_of_reach(cause: str, reachable: float, accuracy: Accuracy) -> AccuracyError:
    advice = "No u_resolution would work: smooth the function, or make the domain smaller."
    if reachable <= COARSEST:
        works = min(10.0 ** math.ceil(math.log10(3 * reachable)), COARSEST)
        advice = f"u_resolution={works:g} would work."
    return AccuracyError(
        f"u_resolution={accuracy.u_resolution:g} cannot be reached: {cause}. {advice}"
    )
