"""The mass of each panel of a batch and its error, from the density at 17 Lobatto nodes."""

from typing import NamedTuple

import numpy as np

from robust_uniform.simd.elementary import exp_of
from robust_uniform.simd.jit import kernel
from robust_uniform.simd.lanes import LANES, address, load, magnitude, select, store

from ...setup.integrate.estimate import FEW_FLOATS
from ...setup.integrate.lobatto import (
    DEGREE,
    ERROR_WEIGHTS,
    NODES,
    TO_CHEBYSHEV,
    TO_SLOPES,
    WEIGHTS,
)
from ...tools.floats import EPSILON, TINY, Flags, Floats, beside, ulp
from .calls import Caller
from .locate import Peaks
from .mesh import ANCHORED, CAP, LEFT_ANCHOR, LEFT_OPEN, OPEN, RIGHT_ANCHOR, Mesh

_MOST_ZEROS = 2  # a panel with more zeros among its values is partly a gap
_DISTRUST = 16  # times its mass is the error of such a panel, or of one with a failed value
_ROUNDED = 1e-13  # nodes that rounding moves by more of their panel are corrected for that
_CAP_PLACES = 4.0 ** -np.arange(10)[:, None]  # as shares of a cap's width: down to four floats
_LEAST_POWER = 1e-3  # of the distance, in the mass of a cap; below it the fit is too uncertain
_BEYOND = 8.0  # times the mass that an outermost panel would have beyond it, if it went on so
_SUM_AND_TERMS = np.vstack([WEIGHTS, TO_CHEBYSHEV.T])


class Estimates(NamedTuple):
    """For each panel. The unit of mass is the height times the width of its member's peak."""

    values: Floats  # (nodes, panels) the density in t; a cap has its power in the first row
    mass: Floats
    error: Floats
    beyond: Floats  # a bound on the mass past an open end
    slack: Floats  # at most the mass across two floats, anywhere in the panel
    hollow: Flags  # it is partly a gap, and holds no draws
    faulty: Flags  # some value was negative, infinite or NaN


@kernel
def _place(panels: Floats, nodes: Floats) -> None:
    """Write the nodes, dx/dt at them, and how far rounding moved them in x.

    `panels` has four rows: the dense end, the signed width from there, |bend| and its expm1.
    """
    given, out, count = address(panels), address(nodes), panels.shape[1]
    i, plane = 0, (DEGREE + 1) * count
    while i < count:
        start, width, rate = load(given, i), load(given, count + i), load(given, 2 * count + i)
        reach = width / load(given, 3 * count + i)  # back to the point that it is centred on
        for j in range(DEGREE + 1):
            t = select(width > 0.0, NODES[j], NODES[DEGREE - j])
            offset = select(rate > 0.0, reach * (exp_of(rate * t) - 1.0), width * t)
            x = start + offset
            slope = select(rate > 0.0, rate * (reach + (x - start)), width)
            store(out, j * count + i, x)
            store(out, plane + j * count + i, magnitude(slope))
            store(out, 2 * plane + j * count + i, (x - start) - offset)
        i += LANES


def nodes_of(mesh: Mesh) -> tuple[Floats, Floats, Floats]:
    """As `_place` gives them, but off the anchors."""
    count, width = len(mesh.left), mesh.right - mesh.left
    panels = np.ones((4, count + -count % LANES))
    panels[0, :count] = np.where(mesh.bend < 0, mesh.right, mesh.left)
    panels[1, :count] = np.where(mesh.bend < 0, -width, width)
    panels[2, :count] = np.abs(mesh.bend)
    panels[3] = np.expm1(panels[2])
    nodes = np.empty((3, DEGREE + 1, panels.shape[1]))
    _place(panels, nodes)
    x, slope, off = nodes[..., :count]
    x[0], x[-1] = mesh.left, mesh.right
    off[0] = off[-1] = 0
    at = np.flatnonzero(mesh.marks & ANCHORED)
    if at.size:
        left, right, marks = mesh.left[at], mesh.right[at], mesh.marks[at]
        low = np.where(marks & LEFT_ANCHOR, beside(left, 1), left)
        high = np.where(marks & RIGHT_ANCHOR, beside(right, -1), right)
        inside = x[:, at].clip(low, high)
        off[:, at] += inside - x[:, at]
        x[:, at] = inside
    return x, slope, off


def estimate(call: Caller, points: Floats, peaks: Peaks, mesh: Mesh) -> Estimates:
    """`points` and `peaks` are those of all the members."""
    x, slope, off = nodes_of(mesh)
    caps = np.flatnonzero(mesh.marks & CAP)
    if caps.size:
        x[:, caps], distances = _cap_nodes(mesh.take(caps))
    density = _scaled(call, call(x, points[:, mesh.member]), peaks, mesh)
    cap_values = density[: len(_CAP_PLACES), caps]
    lowest = density.min(axis=0)
    faulty = ~((lowest >= 0) & (density.max(axis=0) < np.inf))
    if faulty.any():  # a negative value counts by its size, so that it cannot be passed over
        density[:, faulty] = np.nan_to_num(np.abs(density[:, faulty]), posinf=0)
        lowest[faulty] = 0
    values = np.multiply(density, slope, out=density)

    step = EPSILON * np.maximum(np.abs(mesh.left) / slope[0], np.abs(mesh.right) / slope[-1])
    rounded = np.flatnonzero((step > _ROUNDED) & (step < FEW_FLOATS))
    if rounded.size:
        values[:, rounded] = _corrected(values[:, rounded], off[:, rounded] / slope[:, rounded])

    terms = _SUM_AND_TERMS @ values
    mass = terms[0].copy()
    error = ERROR_WEIGHTS @ np.abs(terms[1:], out=terms[1:])
    hollow = faulty.copy()
    if not lowest.all():
        hollow |= np.count_nonzero(values, axis=0) < len(values) - _MOST_ZEROS
        error = np.where(hollow, np.maximum(error, _DISTRUST * mass), error)
    slack = lowest * ulp(np.minimum(np.abs(mesh.left), np.abs(mesh.right)))
    found = Estimates(values, mass, error, _beyond(values, mesh), 2 * slack, hollow, faulty)
    if caps.size:
        _fit_caps(found, caps, cap_values, distances, mesh)
    return found


def _scaled(call: Caller, values: Floats, peaks: Peaks, mesh: Mesh) -> Floats:
    level, width = peaks.level[mesh.member], peaks.width[mesh.member]
    if call.is_log:
        values -= level + np.log(width)
        return np.exp(values, out=values)
    values *= np.exp(-level) / width
    return values


def _corrected(values: Floats, moved: Floats) -> Floats:
    """The values at the true nodes, from those `moved` in t. A zero is a gap, and stays one."""
    slopes = TO_SLOPES.T @ (values - values[DEGREE // 2])
    return np.where(values > 0, np.maximum(values - slopes * moved, values / 2), 0.0)


def _beyond(values: Floats, mesh: Mesh) -> Floats:
    beyond = np.zeros(len(mesh.left))
    at = np.flatnonzero(mesh.marks & OPEN)
    downward = mesh.marks[at] & LEFT_OPEN > 0
    outer = values[np.where(downward, 0, -1), at]
    inner = values[np.where(downward, -1, 0), at]
    # The integral of the exponential through the two ends; it diverges unless they fall.
    rest = np.where(outer < inner, _BEYOND * outer / np.log(inner / outer), np.inf)
    beyond[at] = np.where(outer < TINY, 0.0, np.maximum(rest, outer))
    return beyond


def _cap_nodes(mesh: Mesh) -> tuple[Floats, Floats]:
    """Nodes for caps, of which only the first few differ; and their distances from the anchor."""
    rising = mesh.marks & LEFT_ANCHOR > 0
    anchor = np.where(rising, mesh.left, mesh.right)
    x = anchor + np.where(rising, 1, -1) * (mesh.right - mesh.left) * _CAP_PLACES
    return x.take(range(DEGREE + 1), axis=0, mode="clip"), np.abs(x - anchor)


def _fit_caps(found: Estimates, at: np.ndarray, density: Floats, d: Floats, mesh: Mesh) -> None:
    """Fit mass = c * d**power through the outer two points, and test it at the others."""
    heights = density * d
    outer, inner = np.log(heights[:2] / heights[1:3]) / np.log(d[:2] / d[1:3])
    fits = (outer > _LEAST_POWER) & (inner > _LEAST_POWER) & (outer + inner < np.inf)
    mass = np.where(fits, heights[0] / outer, 0.0)
    # A drift of the power acts over all the cap, which is 1 / power long in the logarithm.
    error = mass * np.abs(inner / outer - 1) * (1 + 1 / outer)
    error += 2 * np.abs(heights - heights[0] * (d / d[0]) ** outer).sum(axis=0)
    fits &= error < np.inf
    size = np.nan_to_num(np.abs(heights), posinf=0).max(axis=0)
    found.values[:, at] = np.where(fits, outer, 1.0)
    found.mass[at] = mass
    found.error[at] = np.where(fits, error, size / _LEAST_POWER**2)
    found.slack[at] = np.where(fits, 2 * density[0] * ulp(mesh.left[at]), 0.0)
    found.hollow[at] = ~fits
    found.faulty[at] = False
