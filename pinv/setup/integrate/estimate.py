"""Each panel's mass, and an estimate of its error, from the density at its nodes."""

import math
from typing import NamedTuple

import numpy as np

from robust_uniform.simd.jit import setup_kernel
from robust_uniform.simd.lanes import fma, greater

from ...tools.floats import EPSILON, Flags, Floats, Indices, ulp
from ..locate.scan import Scan
from .lobatto import DEGREE, ERROR_WEIGHTS, NODES, TO_CENTERED_POWERS, WEIGHTS, chebyshev, slopes

FEW_FLOATS = 1 / 256  # a float's share of a panel, above which the nodes cannot be corrected
_MOST_ZEROS = 2  # a panel with more zeros among its values is partly a gap
_SUSPECT = 64  # times its error: a scan point this far off a panel's polynomial is no accident
_SCAN_ROUNDING = 1e-12  # of a scan point's value, which has been through log and exp
_FIRST, _LAST, _LEFT, _RIGHT, _OFFSET, _POWERS = range(6)  # the rows for `_largest_gaps`


class Estimates(NamedTuple):
    """Panels, one a row. Values are the density at the Lobatto nodes times the width."""

    left: Floats
    right: Floats
    values: Floats
    mass: Floats
    error: Floats
    rounding: Floats  # the error that float64 alone explains: splitting may not help
    unavoidable: Floats  # the mass across two floats: an error that no table can avoid
    suspect: Flags  # something small was seen that the nodes miss

    @staticmethod
    def with_error(
        left: Floats, right: Floats, values: Floats, mass: Floats, error: Floats
    ) -> "Estimates":
        """Panels whose error owes nothing to rounding."""
        unavoidable = 2 * values.max(axis=1) * (ulp(np.maximum(-left, right)) / (right - left))
        zero = np.zeros(len(left))
        return Estimates(left, right, values, mass, error, zero, unavoidable, zero > 0)

    def take(self, index: Indices | Flags) -> "Estimates":
        return Estimates._make(column[index] for column in self)

    def joined(self, other: "Estimates") -> "Estimates":
        return Estimates._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


def partly_empty(values: Floats) -> Flags:
    """Which panels reach into a gap. They must shrink until they can be dropped."""
    return (values == 0).sum(axis=1) > _MOST_ZEROS


def estimate(left: Floats, right: Floats, x: Floats, values: Floats, scan: Scan) -> Estimates:
    """For sorted panels, with their nodes `x` and the scaled density there."""
    width = right - left
    step = ulp(np.maximum(-left, right)) / width  # one float, as a share of the panel
    rounded_by = (x - left[:, None]) / width[:, None] - NODES
    rounded_by[step >= FEW_FLOATS] = 0
    moved = np.maximum(values - slopes(values) * rounded_by, values / 2)
    values = np.where(values > 0, moved, values)  # a zero means a gap, and must stay one
    mass, top, bottom = values @ WEIGHTS, values.max(axis=1), values.min(axis=1)
    terms = chebyshev(values)
    error = np.maximum(np.abs(terms) @ ERROR_WEIGHTS - EPSILON * top, 0)
    # In a steep panel only the low end counts, where a greater error would show.
    unavoidable = 2 * step * np.where(step > 1 / 8, top, np.minimum(2 * bottom, top))
    rounding = np.minimum(2 * step * (top - bottom), unavoidable)

    missed, seen = _misfit_to_scan(left, right, terms, top, scan)
    suspect = (missed > _SUSPECT * (error + rounding) + 1e-300) & (seen > 1)
    error = np.maximum(error, missed / 8)
    if not bottom.all():
        error = np.where(partly_empty(values), np.maximum(error, 16 * mass), error)
    np.minimum(error, step * top, out=error, where=step >= 0.5)  # a jump, found to the float
    return Estimates(left, right, values, mass, error, rounding, unavoidable, suspect)


def _misfit_to_scan(
    left: Floats, right: Floats, terms: Floats, top: Floats, scan: Scan
) -> tuple[Floats, Indices]:
    """How far the scan's points in each panel lie from its polynomial, and how many there are.

    They may show what the nodes step over.
    """
    first, last = scan.x.searchsorted(left, "right"), scan.x.searchsorted(right)
    log_unit, missed = scan.weights.log_unit, np.empty(len(left))
    offset = np.log(right - left) - log_unit
    panels = np.concatenate([[first, last, left, right, offset], TO_CENTERED_POWERS.T @ terms.T])
    _largest_gaps(panels, scan.x, scan.levels, missed)
    missed -= top * (_SCAN_ROUNDING + 8 * EPSILON * (abs(log_unit) + 2 * np.abs(offset)))
    return missed, last - first


@setup_kernel
def _largest_gaps(panels: Floats, x: Floats, levels: Floats, out: Floats) -> None:
    for i in range(out.size):
        left, gap = panels[_LEFT, i], 0.0
        scale = 2 / (panels[_RIGHT, i] - left)
        for k in range(np.int64(panels[_FIRST, i]), np.int64(panels[_LAST, i])):
            z, even, odd, j = (x[k] - left) * scale - 1, panels[_POWERS + DEGREE, i], 0.0, DEGREE
            while j > 0:  # two chains halve the latency
                j -= 2
                even = fma(even, z * z, panels[_POWERS + j, i])
                odd = fma(odd, z * z, panels[_POWERS + j + 1, i])
            if levels[k] < math.inf:
                seen = math.exp(levels[k] + panels[_OFFSET, i])
                gap = greater(gap, abs(fma(odd, z, even) - seen))
        out[i] = gap
