"""Split panels until each one's polynomial is good enough, then say what was reached."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import AccuracyError
from ..options import COARSEST, INTEGRATION_SHARE, TAIL_SHARE, Accuracy, Floats
from .grid import ulp
from .panels import Side

MAX_PANELS = 1 << 16
_MAX_ROUNDS = 400  # a panel beside zero shrinks 64 times a round, through all of float64
_EVEN = np.array([0, 1 / 4, 1 / 2, 3 / 4, 1])
_LOPSIDED = np.array([0, 1 / 64, 1 / 8, 1 / 2, 1])  # beside an anchor, where singularities sit
_STALLS_OF_NOISE, _STALLS_OF_WIGGLES = 3, 5  # splits that gain nothing before a tail is given up
_SMALL = 1e-3  # a relative error below this is noise rather than an unresolved oscillation
_UNRELATED = 1e-12  # a floor this far below the one reached is not its cause
_DEEP = 6  # a panel split this often holds a kink or a jump


class Measured(NamedTuple):
    """Panels, one a row. Values are the density at the Lobatto nodes times the width."""

    left: Floats
    right: Floats
    values: Floats
    mass: Floats
    error: Floats
    rounding: Floats  # the error that float64 alone explains: splitting may not help
    excuse: Floats  # the mass across two floats: an error that no table can avoid
    suspect: NDArray[np.bool_]  # something small was seen that the nodes miss

    @staticmethod
    def with_error(
        left: Floats, right: Floats, values: Floats, mass: Floats, error: Floats
    ) -> "Measured":
        """Panels whose error owes nothing to rounding."""
        excuse = 2 * values.max(axis=1) * (ulp(np.maximum(-left, right)) / (right - left))
        zero = np.zeros(len(left))
        return Measured(left, right, values, mass, error, zero, excuse, zero > 0)

    def take(self, index: NDArray[np.integer] | NDArray[np.bool_]) -> "Measured":
        return Measured._make(column[index] for column in self)

    def joined(self, other: "Measured") -> "Measured":
        return Measured._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


@dataclass(frozen=True)
class Goal:
    """What refinement aims at."""

    accuracy: Accuracy
    beyond: tuple[float, float]  # mass outside the panels
    anchors: Floats
    errors_add: bool  # as those of an integral do, and those of a CDF do not


def _tolerances(panels: Measured, goal: Goal) -> tuple[float, Floats, Floats, Floats]:
    """The total mass; the mass up to each panel, from either end; and the tolerance in it."""
    mass = np.concatenate([goal.beyond[:1], panels.mass, goal.beyond[1:]])
    below, above = mass.cumsum(), mass[::-1].cumsum()[::-1]
    total, outside = float(below[-1]), np.minimum(below[:-2], above[2:])
    # An error spread over the panel is relative to the least density in it, even at a sharp end.
    p = (outside + 0.25 * np.maximum(panels.values.min(axis=1), 0)) / total
    return total, below[1:-1], above[1:-1], goal.accuracy.tolerance(p) * total


def refine(
    panels: Measured, measure: Callable[[Floats, Floats], Measured], goal: Goal
) -> tuple[Measured, NDArray[np.bool_], bool]:
    """The final panels; between which of them the density is not smooth; and whether every one
    has met its share of the tolerance with no excuse, so that `judge` would find nothing.
    """
    depth = stalls = np.zeros(len(panels.left), int)
    budget, met = MAX_PANELS + len(depth), False
    for _ in range(_MAX_ROUNDS):
        total, _, _, tolerance = _tolerances(panels, goal)
        share = INTEGRATION_SHARE / (math.sqrt(len(depth)) if goal.errors_add else 2)
        failing = (panels.error > share * tolerance) | panels.suspect
        if not failing.any():
            accuracy = goal.accuracy  # an error in the total mass is a relative one in the tails
            met = (accuracy.tail_resolution or 1) >= accuracy.u_resolution
            break
        # Rounding explains an error only once a split has gained nothing.
        failing &= (
            panels.error > share * tolerance + panels.rounding * (stalls > 0)
        ) | panels.suspect
        failing &= panels.right - panels.left > 2 * ulp(panels.left)
        urgent = failing & (panels.error > share * goal.accuracy.u_resolution * total)
        patience = np.where(
            panels.error < _SMALL * panels.mass, _STALLS_OF_NOISE, _STALLS_OF_WIGGLES
        )
        failing &= urgent | (stalls < patience)
        if 4 * np.count_nonzero(failing) > budget - MAX_PANELS // 4:
            failing = urgent  # what is left of the budget goes to the body
        budget -= 4 * int(np.count_nonzero(failing))
        if budget < 0 or not failing.any():
            break
        cuts = _cuts(panels.left[failing], panels.right[failing], goal.anchors)
        real = (cuts[:, 1:] > cuts[:, :-1]).ravel()
        children = measure(cuts[:, :-1].ravel()[real], cuts[:, 1:].ravel()[real])
        errors = np.zeros(len(real))
        errors[real] = children.error
        # A kink or a jump stays in one child. Noise is in all of them.
        stalled = np.sort(errors.reshape(-1, 4))[:, 1] > panels.error[failing] / 1000
        depth = np.r_[depth[~failing], np.repeat(depth[failing] + 1, 4)[real]]
        stalls = np.r_[stalls[~failing], np.repeat((stalls[failing] + 1) * stalled, 4)[real]]
        panels = panels.take(~failing).joined(children)
        order = panels.left.argsort(kind="stable")
        panels, depth, stalls = panels.take(order), depth[order], stalls[order]
    return panels, _rough(panels, depth, stalls), met


def keep_only(
    panels: Measured, breaks: NDArray[np.bool_], kept: NDArray[np.bool_]
) -> tuple[Measured, NDArray[np.bool_]]:
    """Some of the panels, and the breaks between those."""
    return panels.take(kept), np.r_[breaks, False][kept][:-1]


def _cuts(left: Floats, right: Floats, anchors: Floats) -> Floats:
    width = (right - left)[:, None]
    walls = np.r_[-np.inf, anchors, np.inf]
    at = walls.searchsorted(left, "right")
    from_left, from_right = (left - walls[at - 1])[:, None], (walls[at] - right)[:, None]
    shares = np.where(from_left <= from_right, _LOPSIDED, 1 - _LOPSIDED[::-1])
    cuts = left[:, None] + width * np.where(
        np.minimum(from_left, from_right) < width / 8, shares, _EVEN
    )
    cuts[:, -1] = right
    return np.minimum(cuts, right[:, None])


def _rough(
    panels: Measured, depth: NDArray[np.integer], stalls: NDArray[np.integer]
) -> NDArray[np.bool_]:
    """Break on both sides of a deep panel whose error stands far above its neighbours'."""
    deep = (depth >= _DEEP) & (stalls == 0)
    if deep.any():
        error = np.r_[0, panels.error / (panels.right - panels.left), 0]
        deep &= error[1:-1] > 1000 * np.maximum(error[:-2], error[2:])
    return deep[:-1] | deep[1:]


def judge(
    panels: Measured, goal: Goal, doubts: list[tuple[float, float]], sides: tuple[Side, Side]
) -> tuple[Side, Side]:
    """Raise if the u-resolution is missed. Otherwise note how far each tail's bound holds."""
    accuracy, share = goal.accuracy, INTEGRATION_SHARE + TAIL_SHARE
    total, below, above, tolerance = _tolerances(panels, goal)
    error = panels.error.copy()
    for x, mass in doubts:
        error[min(int(panels.right.searchsorted(x)), len(error) - 1)] += mass
    combine = np.hypot if goal.errors_add else np.maximum
    overall = combine.reduce(error) if goal.errors_add else 0.0
    excuse, judged = panels.excuse, []
    for side, p, step in zip(sides, (below / total, above / total), (1, -1), strict=True):
        carried = combine.accumulate(error[::step])[::step]
        worst = np.where(
            p - panels.mass / total <= 0.5, np.maximum(carried, overall * p) - excuse, 0
        )
        if worst.max() > share * accuracy.u_resolution * total:
            at = np.maximum(error - excuse, error / 10).argmax()
            raise _too_noisy(panels.left[at], worst.max() / total / share, accuracy)
        short = np.flatnonzero(worst > share * tolerance)[::step]
        if short.size and accuracy.tail_resolution is not None:
            needed = worst[short].max() / total / share / accuracy.tail_resolution
            floor = min(float(needed), 2 * float(p[short[-1]]), 0.5)
            if floor > side.floor:
                cause = f"the function has too few digits near x = {panels.left[short[-1]]:.6g}"
                if side.cause and not 0 < side.floor < floor * _UNRELATED:
                    cause = side.cause
                side = side._replace(floor=floor, cause=cause)
        judged.append(side)
    return judged[0], judged[1]


def _too_noisy(x: float, reachable: float, accuracy: Accuracy) -> AccuracyError:
    advice = "No u_resolution would work: smooth the function, or make the domain smaller."
    if reachable <= COARSEST:
        works = min(10.0 ** math.ceil(math.log10(3 * reachable)), COARSEST)
        advice = f"u_resolution={works:g} would work."
    return AccuracyError(
        f"u_resolution={accuracy.u_resolution:g} cannot be reached: near x = {x:.6g} the function "
        f"is too noisy, oscillates too fast, or has mass that float64 cannot resolve. {advice}"
    )
