"""Find a jump inside a panel, so that one cut does the work of forty splits."""

import numpy as np

from ...tools.floats import Flags, Floats, Indices
from .calls import Caller
from .estimate import nodes_of
from .mesh import Mesh, between, place_of, straightened

_SECTIONS = np.linspace(0, 1, 7)[:, None]
_ZOOMS = 30  # enough to reach adjacent floats, unless the jump lies right beside 0
_ALONE = 3.0  # a step between two nodes that is so many times all others may be a jump
_STAYS = 0.5  # a jump keeps this share of its size when the bracket shrinks; a slope does not


def find_jumps(call: Caller, points: Floats, mesh: Mesh, values: Floats) -> tuple[Flags, Floats]:
    """Which panels hold a jump; and for those, the floats on either side of it, in two rows."""
    x, slope, _ = nodes_of(mesh)
    steps = np.abs(np.diff(values / slope, axis=0))
    cell = steps.argmax(axis=0)
    second, first = np.sort(steps, axis=0)[-2:]
    at = np.flatnonzero(first > _ALONE * second)
    brackets = np.full((2, len(cell)), np.nan)
    low, high = x[cell[at], at], x[cell[at] + 1, at]
    last = np.zeros(len(at))
    for _ in range(_ZOOMS):
        if not at.size:
            break
        grid = low + (high - low) * _SECTIONS
        grid[-1] = high
        found = call(grid, points[:, mesh.member[at]])
        steps = np.abs(np.diff(np.maximum(found, -1e300), axis=0))
        cell, columns = steps.argmax(axis=0), np.arange(len(at))
        low, high, size = grid[cell, columns], grid[cell + 1, columns], steps[cell, columns]
        stays = (size > _STAYS * last) & (size < np.inf)
        is_found = stays & (np.nextafter(low, high) == high)
        brackets[:, at[is_found]] = low[is_found], high[is_found]
        going = stays & ~is_found
        at, low, high, last = at[going], low[going], high[going], size[going]
    holds = ~np.isnan(brackets[0])
    return holds, brackets[:, holds]


def cut(mesh: Mesh, brackets: Floats) -> tuple[Mesh, Indices]:
    """Each panel as the parts before its jump, across it and after it; and how many there are."""
    children, parent = between(mesh, np.vstack([mesh.left, brackets, mesh.right]).T)
    old = mesh.take(parent)
    ends = np.array([children.left, children.right])
    shares = np.where(old.bend < 0, old.right - ends, ends - old.left) / (old.right - old.left)
    start, stop = place_of(shares, np.abs(old.bend))
    bend = straightened(old.bend * np.abs(stop - start))
    counts = np.bincount(parent, minlength=len(mesh.left))
    return children._replace(bend=bend, depth=old.depth + 1), counts
