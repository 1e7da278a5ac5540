"""Atoms are panels of no width. A CDF shows one as a step from one float to the next."""

from dataclasses import replace

import numpy as np

from ...tools.floats import Floats, ulp
from ..panels import Panels, Side

_OUTSTANDING = 1e3  # times the mass that a neighbour has on a float, or the noise
_ROUND_DIGITS = 8  # one float in 1e8 is as round by chance


def with_atoms(panels: Panels, noise: float) -> Panels:
    """The panels, with each step shrunk to no width."""
    left, right, mass = panels.left.copy(), panels.right.copy(), panels.mass
    floats = (right - left) / ulp(np.minimum(np.abs(left), np.abs(right)))
    each, touch = mass / floats, right[:-1] == left[1:]
    around = np.maximum(np.r_[0, each[:-1] * touch], np.r_[each[1:] * touch, 0])
    steps = (floats <= 1) & (mass > _OUTSTANDING * np.maximum(around, noise))
    if not steps.any():
        return panels
    left[steps] = right[steps] = places_of_steps(left[steps], right[steps])
    low, high = panels.sides
    if steps[0] and not low.beyond:
        low = low._replace(edge=float(left[0]), limit=float(left[0]))
    if steps[-1] and not high.beyond:
        high = high._replace(edge=float(right[-1]), limit=float(right[-1]))
    # A neighbour takes over the float that the step has left, so that no gap opens.
    right[:-1] = np.where(touch & ~steps[:-1], left[1:], right[:-1])
    left[1:] = np.where(touch & ~steps[1:], right[:-1], left[1:])
    breaks = panels.breaks | steps[:-1] | steps[1:]
    return replace(panels, left=left, right=right, breaks=breaks, sides=(low, high))


def places_of_steps(before: Floats, after: Floats) -> Floats:
    """A CDF includes its atom, unless it was written `x > a`, which a round `a` betrays."""
    is_round = np.array([float(f"{x:.{_ROUND_DIGITS}g}") == x for x in before.tolist()], bool)
    return np.where(is_round & (after != 0), before, after)


def among_atoms(panels: Panels, x: Floats, masses: Floats, support: tuple[float, float]) -> Panels:
    """The panels and these atoms, which are in order and lie inside no panel."""
    if not x.size:
        return panels
    at, total = panels.left.searchsorted(x), panels.total + float(masses.sum())
    rows = np.zeros((len(x), panels.from_left.shape[1]))
    rows[:, 0] = masses
    sides = []
    for side, outermost, is_outside in zip(
        panels.sides, x[[0, -1]].tolist(), (at[0] == 0, at[-1] == len(panels.left)), strict=True
    ):
        scaled = side._replace(floor=side.floor * panels.total / total)
        sides.append(Side(outermost, outermost) if is_outside else scaled)
    is_atom = np.insert(np.zeros(len(panels.left), bool), at, True)
    return replace(
        panels,
        left=np.insert(panels.left, at, x),
        right=np.insert(panels.right, at, x),
        mass=np.insert(panels.mass, at, masses),
        from_left=np.insert(panels.from_left, at, rows, axis=0),
        from_right=np.insert(panels.from_right, at, rows, axis=0),
        breaks=np.insert(np.r_[panels.breaks, True], at, True)[:-1] | is_atom[1:],
        sides=(sides[0]._replace(edge=support[0]), sides[1]._replace(edge=support[1])),
    )
