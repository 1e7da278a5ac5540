"""Stages 1 and 2 for a derived law. Its values are dear, but its parts say where to look."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import AccuracyError
from ..options import Accuracy
from ..tools.floats import TINY, Floats, ulp
from .atoms import Steps
from .part import REACH
from .source import Source

_OUTSIDE = 0.1  # the mass beyond the probes, as a share of the floor
_STEEP = 6.0  # a cell across which log p changes by more is divided
_MAX_DIVISIONS = 32  # of a cell, into four. They only save work, so they need not come to an end.
_QUARTERS = np.array([0.25, 0.5, 0.75])
_FEW = 12  # points at a time, in the search for the median
# A first panel spans this change of log p, or this mass, or this ratio of distances from a pole.
_LOG_P_A_PANEL, _MASS_A_PANEL, _RATIO_A_PANEL = 3.5, 0.2, 2.2


class Outline(NamedTuple):
    """The first panels of a law."""

    knots: Floats  # from floor to floor
    middle: float  # a knot near the median. From there on, the upper tail is the one to ask for.
    poles: Floats  # where the density may have one


def outline_of(source: Source, steps: Steps, accuracy: Accuracy) -> Outline:
    """For a source with continuous mass."""

    def tail(z: Floats, upper: bool) -> Floats:
        return source.tail(z, upper, accuracy).mass + steps.tail(z, upper) if z.size else z

    z = _probes(source, accuracy.tail_floor)
    middle = _near_median(z, lambda z: tail(z, False))
    z, p = _scanned(
        np.union1d(z, [middle]),
        lambda z: np.r_[tail(z[z < middle], False), tail(z[z >= middle], True)],
        lambda z: steps.tail(z, z >= middle),
        middle,
        accuracy,
    )
    ends = np.r_[source.stretches.starts[0], source.stretches.ends[-1]]
    poles = np.unique(np.r_[source.poles, ends[np.abs(ends) < REACH]])
    known = np.concatenate([source.knots, source.atoms.values, poles, *source.stretches])
    known = np.union1d(known[(z[0] < known) & (known < z[-1])], [z[0], middle, z[-1]])
    return Outline(_among(known, _spaced(z, p, middle, poles)), middle, poles)


def _probes(source: Source, floor: float) -> Floats:
    """The source's own, a float more at each end, and each side of a heavy atom."""
    heavy = source.atoms.values[source.atoms.masses > _MASS_A_PANEL / 2]
    z = np.r_[source.probes(_OUTSIDE * floor), heavy, heavy - ulp(heavy)]
    z = np.unique(z[~np.isnan(z)].clip(-REACH, REACH))
    return np.union1d(z, z[[0, -1]] + ulp(z[[0, -1]]) * (-1, 1))


def _near_median(probes: Floats, below: Callable[[Floats], Floats]) -> float:
    low, high = probes[0], probes[-1]
    for _ in range(_MAX_DIVISIONS):
        inside = probes[(low < probes) & (probes < high)]
        if not inside.size:
            inside = np.linspace(low, high, _FEW)
        z = np.unique(np.r_[low, inside[:: len(inside) // _FEW + 1], high])
        p = below(z)
        at = min(max(int(p.searchsorted(0.5)), 1), len(z) - 1)
        low, high = z[at - 1], z[at]
        if p[at] - 0.5 <= _MASS_A_PANEL or high - low <= ulp(high):
            break
    return float(high)


def _scanned(
    z: Floats,
    nearer_tail: Callable[[Floats], Floats],
    in_atoms: Callable[[Floats], Floats],
    middle: float,
    accuracy: Accuracy,
) -> tuple[Floats, Floats]:
    """Points from floor to floor, between which the tail probability changes moderately."""
    p, floor = nearer_tail(z), accuracy.tail_floor
    if (lost := p[np.abs(z) >= REACH].max(initial=0.0)) > accuracy.u_resolution:
        raise AccuracyError(
            f"{lost:.2g} of the mass lies beyond the range of float64. Rescale the parts, or work "
            "with their logarithms."
        )
    for _ in range(_MAX_DIVISIONS):
        change = np.abs(np.diff(p - in_atoms(z)))
        lesser = np.maximum(np.minimum(p[:-1], p[1:]), floor)
        steep = (change > np.exp(_STEEP) * lesser) & (z[1:] != middle)
        new = np.setdiff1d(z[:-1][steep, None] + np.diff(z)[steep, None] * _QUARTERS, z)
        new = new[np.abs(new) >= TINY]
        if not new.size:
            break
        at = z.searchsorted(new)
        z, p = np.insert(z, at, new), np.insert(p, at, nearer_tail(new))
    inside = np.flatnonzero((p > floor) | (z == middle))
    kept = slice(max(inside[0] - 1, 0), inside[-1] + 2)
    return z[kept], np.maximum(p[kept], _OUTSIDE * floor)


def _spaced(z: Floats, p: Floats, middle: float, poles: Floats) -> Floats:
    """Knots between which a polynomial is likely to follow the law."""
    body = z[(p > _MASS_A_PANEL / 2) | (z == middle)]
    behind = middle + np.where(z[:-1] < middle, 1, -1) * (body[-1] - body[0]) / 2
    # A power law needs even steps in the logarithm of the distance from where it starts.
    centers = np.array([behind, *np.broadcast_to(poles[:, None], (len(poles), len(behind)))])
    growth = np.log((z[1:] - centers) / (z[:-1] - centers))
    growth[~np.isfinite(growth)] = 0.0
    nearest = np.abs(growth).argmax(axis=0), np.arange(len(behind))
    growth = growth[nearest]
    by_mass = np.maximum(
        np.abs(np.diff(np.log(p))) / _LOG_P_A_PANEL, np.abs(np.diff(p)) / _MASS_A_PANEL
    )
    by_mass[z[1:] == middle] = 1.0  # its ends hold different tails
    panels = np.r_[0, np.maximum(by_mass, np.abs(growth) / np.log(_RATIO_A_PANEL)).cumsum()]
    wanted = np.arange(0.0, panels[-1])
    cell = panels.searchsorted(wanted, "right") - 1
    share = (wanted - panels[cell]) / np.diff(panels)[cell]
    share = np.where(growth[cell], np.expm1(share * growth[cell]) / np.expm1(growth[cell]), share)
    return z[cell] + share * np.diff(z)[cell]


def _among(known: Floats, spaced: Floats) -> Floats:
    """The known knots, and those others that leave no sliver beside them."""
    at = known.searchsorted(spaced).clip(1, len(known) - 1)
    distance = np.minimum(spaced - known[at - 1], known[at] - spaced)
    step = np.diff(spaced, prepend=-np.inf)
    step = np.minimum(step, np.r_[step[1:], np.inf])
    return np.union1d(known, spaced[distance > step / 4])
