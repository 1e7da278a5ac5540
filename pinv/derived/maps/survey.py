"""Sample a function until it is smooth between the points, or known to jump there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import AccuracyError
from ...tools.floats import EPSILON, Flags, Floats, Indices, ulp
from .ground import Ground

# The nodes of a cell are uneven, so that no staircase can pass for a line.
_NODES = np.array([0.0, 0.2360679775, 0.5147186258, 0.7320508076, 1.0])
_FOURTH_DIFFERENCE = 1 / np.prod(_NODES[:, None] - _NODES + np.eye(len(_NODES)), axis=1)
_FOURTH_DIFFERENCE /= np.abs(_FOURTH_DIFFERENCE).max()
_SMOOTH = 1e-7  # a cell is, if that difference is below this share of its rise
_NOISE = 1e-6  # of the values: roughness below this, which splitting does not end, is noise
_GRAIN = 64 * EPSILON  # so is a step of less mass, as in a formula that takes 1 - u
_NUDGE = 1e-6  # of a cell: so short a way, a staircase nearly always stays level
_VALUES_A_STEP = 40  # at least, to find one
_STALLS = 2  # splits that leave every part of a cell rough, before that is concluded
_KINK_ROUNDS = 6  # a smooth function is resolved in fewer splits
_NARROW = 4  # floats
ROUNDING = 16 * EPSILON  # of the values
_MAX_ROUNDS = 640  # enough to go from the largest float to the smallest


class TooIntricate(AccuracyError):
    """The function turns or jumps more often than the budget allows."""


class Survey(NamedTuple):
    """A function on rising points."""

    x: Floats
    y: Floats
    is_jump: Flags  # between each point and the next
    scale: float  # the usual size of y
    kinks: Floats  # the values at which its slope jumps


class _Cells(NamedTuple):
    x: Floats  # (n, 2)
    y: Floats
    stalls: Indices


def surveyed(
    f: Callable[[Floats], Floats],
    ground: Ground,
    x: Floats,
    y: Floats,
    negligible: float,
    most: int,
) -> Survey:
    """From a first grid, with at most `most` further values. No cell spans two stretches."""
    stretch = ground.stretches.starts.searchsorted(x, "right")
    first = np.flatnonzero(stretch[1:] == stretch[:-1])[:, None] + (0, 1)
    cells = _Cells(x[first], y[first], np.zeros(len(first), np.intp))
    scale = float(np.median(np.abs(y)))
    grain = 0.0 if _is_staircase(f, ground, cells) else _GRAIN
    points, jumps = [np.array([x, y])], [np.empty((0, 2))]
    family = np.arange(len(first))  # the parent of each cell
    kinks, parents = [np.empty(0)], np.empty(0)
    for splits in range(_MAX_ROUNDS):
        most -= len(cells.x) * (len(_NODES) - 2)
        if most < 0 or not len(cells.x):
            break
        x, y = _nodes_of(f, cells)
        roughness, is_rough = _roughness(x, y, scale)
        rough_children = np.bincount(family, is_rough)
        if splits > _KINK_ROUNDS:
            kinks.append(parents[np.unique(family[rough_children[family] == 0])])
        is_slight = roughness < _NOISE * np.maximum(np.abs(y).max(axis=1), scale)
        if grain:
            is_slight |= roughness * ground.mass(cells.x[:, 0], cells.x[:, 1]) < grain * np.ptp(
                y, axis=1
            )
        is_noisy = np.bincount(family, is_rough & is_slight)[family] == len(_NODES) - 1
        stalls = np.where(is_noisy, cells.stalls + 1, 0)
        is_rough &= stalls < _STALLS
        is_last = is_rough & _is_tiny(ground, x[:, 0], x[:, -1], negligible)
        jumps.append(x[is_last][:, [0, -1]])

        # Beside a lone step the function is flat, and needs no more points.
        moves = np.diff(y) != 0
        is_lone = is_rough & ~is_last & (moves.sum(axis=1) == 1)
        if np.count_nonzero(is_lone) * _VALUES_A_STEP > most and splits < _KINK_ROUNDS:
            break
        points.append(np.array([x[~is_lone].ravel(), y[~is_lone].ravel()]))
        goes_on = (is_rough & ~is_last)[:, None] & (moves | ~is_lone[:, None]) & (np.diff(x) > 0)
        family, part = goes_on.nonzero()
        ends = family[:, None], part[:, None] + (0, 1)
        cells = _Cells(x[ends], y[ends], stalls[family])
        parents = y[:, len(_NODES) // 2]
    if len(cells.x):
        raise TooIntricate(float(np.median(cells.x)))
    x, y = np.concatenate(points, axis=1)
    x, kept = np.unique(x, return_index=True)
    starts, stops = (np.sort(ends) for ends in np.concatenate(jumps).T)
    is_jump = starts.searchsorted(x[:-1], "right") > stops.searchsorted(x[:-1], "right")
    return Survey(x, y[kept], is_jump & (np.diff(y[kept]) != 0), scale, np.concatenate(kinks))


def _is_staircase(f: Callable[[Floats], Floats], ground: Ground, cells: _Cells) -> bool:
    """Whether the function is level at nearly all of the mass."""
    x = cells.x[:, 0] + _NUDGE * (cells.x[:, 1] - cells.x[:, 0])
    masses = ground.mass(cells.x[:, 0], cells.x[:, 1])
    return bool(masses[f(x) != cells.y[:, 0]].sum() < masses.sum() / 100)


def _nodes_of(f: Callable[[Floats], Floats], cells: _Cells) -> tuple[Floats, Floats]:
    x = cells.x[:, :1] + np.diff(cells.x) * _NODES
    x[:, -1] = cells.x[:, 1]
    inner = f(x[:, 1:-1].ravel()).reshape(len(x), -1)
    return x, np.column_stack([cells.y[:, 0], inner, cells.y[:, 1]])


def _roughness(x: Floats, y: Floats, scale: float) -> tuple[Floats, Flags]:
    """How far the values lie from a cubic, and whether rounding fails to explain that."""
    roughness = np.abs((y - y[:, :1]) / 8 @ _FOURTH_DIFFERENCE) * 8  # which cannot overflow
    a_float = ulp(np.abs(x).max(axis=1)) / (x[:, -1] - x[:, 0])
    allowed = _SMOOTH * np.ptp(y, axis=1) + ROUNDING * np.maximum(np.abs(y).max(axis=1), scale)
    return roughness, roughness > allowed + 16 * a_float * np.abs(np.diff(y)).min(axis=1)


def _is_tiny(ground: Ground, low: Floats, high: Floats, negligible: float) -> Flags:
    return (high - low <= _NARROW * ulp(low)) | (ground.mass(low, high) < negligible)


def end_of_flat(
    f: Callable[[Floats], Floats], inside: Floats, outside: Floats, level: Floats
) -> Floats:
    """The last point toward `outside` at which the function is still at that level."""
    inside, outside = inside.copy(), outside.copy()
    size = np.abs(outside - inside)
    active = np.arange(len(inside))
    while active.size:  # each round halves every bracket
        middle = inside[active] / 2 + outside[active] / 2
        is_level = f(middle) == level[active]
        inside[active[is_level]] = middle[is_level]
        outside[active[~is_level]] = middle[~is_level]
        width = np.abs(outside - inside)[active]
        active = active[width > np.maximum(ulp(middle), EPSILON**2 * size[active])]
    return inside


def around_peaks(
    f: Callable[[Floats], Floats], ground: Ground, x: Floats, y: Floats, negligible: float
) -> tuple[Floats, Floats]:
    """Close in on turning points, each given by three points, of which the middle is the extreme.

    Returns where they lie, and all the points that were tried, as rows of x and y.
    """
    sign = np.sign(y[:, 1] - y[:, 0])[:, None]
    places, tried, active = x[:, 1].copy(), [np.empty((2, 0))], np.arange(len(x))
    quarters = np.linspace(0, 1, 5)[1:-1]
    for _ in range(_MAX_ROUNDS):
        if not active.size:
            return places, np.concatenate(tried, axis=1)
        new = x[:, :-1, None] + np.diff(x)[:, :, None] * quarters
        values = f(new.ravel()).reshape(new.shape)
        tried.append(np.array([new.ravel(), values.ravel()]))
        x, y = (
            np.column_stack([old[:, 0], more[:, 0], old[:, 1], more[:, 1], old[:, 2]])
            for old, more in ((x, new), (y, values))
        )
        heights = sign[active] * y[:, 1:-1]
        best = np.where(heights.max(axis=1) > heights[:, 3], heights.argmax(axis=1), 3)
        chosen = np.arange(len(x))[:, None], best[:, None] + np.arange(3)
        x, y = x[chosen], y[chosen]
        places[active] = x[:, 1]
        goes_on = (np.ptp(y, axis=1) > 0) & ~_is_tiny(ground, x[:, 0], x[:, 2], negligible)
        x, y, active = x[goes_on], y[goes_on], active[goes_on]
    raise TooIntricate(float(places[active[0]]))
