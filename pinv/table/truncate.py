"""Cut a table to a range. Its polynomials are kept; only their variable changes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import AccuracyError
from ..options import COARSEST
from ..tools.floats import Floats, ulp
from .arrays import NARROWEST, Half, Table, Tail, meet, tangent

_ASTRAY = 1e-9  # of an interval's length


class _Cut(NamedTuple):
    """One end of the range, seen from its own side, in that side's y."""

    y: float
    outside: float  # the probability beyond it
    inside: float  # 1 - outside, with all its digits


def truncate(table: Table, low: float, high: float, below: Floats, above: Floats) -> Table:
    """The table given low <= x <= high. `below` and `above` are the mass on each side of those."""
    table = table.seamless  # the median's would be taken for a gap, once it is elsewhere
    starts, ends = table.gaps  # a cut in a gap moves inward, to the mass
    start, stop = table.around(low, high)
    first = float(ends[(starts <= start) & (start < ends)].max(initial=low))
    last = float(starts[(starts < stop) & (stop <= ends)].min(initial=high))
    cuts = _Cut(first, below[0], above[0]), _Cut(-last, above[1], below[1])
    nearer = min(cuts, key=lambda cut: cut.inside)
    mass = float(nearer.inside - cuts[nearer is cuts[0]].outside)
    # Each cut is off by the parent's bound there, and so is each quantile between them.
    doubt = max(_bound(table, side, cut) for side, cut in enumerate(cuts))
    reach = min(nearer.inside, 0.5)
    error = doubt + float(table.error_bound(table.halves[nearer is cuts[0]], np.array(reach)))
    if not error <= COARSEST * mass * (1 + 1e-9):
        raise AccuracyError(
            f"only {max(mass, 0):.2g} of the mass lies between low={low!r} and high={high!r}, too "
            f"little for this table to resolve. Rebuild it with domain=({low!r}, {high!r}); or, "
            "if it is made from other laws, give it and those a lower tail_floor."
        )
    resolution = min(error / mass, COARSEST)
    left = _half(table, table.left, table.right, cuts[0], mass, resolution)
    right = _half(table, table.right, table.left, cuts[1], mass, resolution)
    meet(left, right)
    return replace(
        table,
        left=left,
        right=right,
        accuracy=replace(table.accuracy, u_resolution=resolution, tail_resolution=None),
        area=table.area * mass,
        log_area=table.log_area + math.log(mass),
        u_error=resolution * float(max(half.errors.max() for half in table.halves)),
        tail_error=None,
        proof=None,
    )


def _bound(table: Table, side: int, cut: _Cut) -> float:
    if cut.y <= table.halves[side].edge:
        return 0.0
    half = table.halves[side if cut.outside <= 0.5 else 1 - side]
    return float(table.error_bound(half, np.array(min(cut.outside, cut.inside))))


def _half(table: Table, own: Half, other: Half, cut: _Cut, mass: float, resolution: float) -> Half:
    """The new half that starts at `cut`: the rest of its own half, then the other one backward."""
    offset = cut.inside if cut.outside > 0.5 else 1 - cut.outside
    # The new probability at each knot. At a finite cut a sliver is left to the tail's tangent.
    knots = (own.p - cut.outside) / mass, (offset - other.p[::-1]) / mass
    if cut.outside <= 0.5:
        knots = knots[0], ((0.5 - cut.outside) + (0.5 - other.p[::-1])) / mass
    sliver = (
        min(1e-3 * resolution, own.p[0] / mass) if cut.outside < own.p[0] else 1e-9 * resolution
    )
    parts = [_part(own, knots[0], sliver, False), _part(other, knots[1], sliver, True)]
    p, coefficients, nodes, ends, errors = (
        np.concatenate(pair) for pair in zip(*parts, strict=True)
    )
    edge = max(cut.y, own.edge)
    coefficients[:, 0] = np.maximum.accumulate(np.maximum(coefficients[:, 0], edge))
    ends = np.maximum(np.minimum(ends, np.r_[coefficients[1:, 0], np.inf]), coefficients[:, 0])
    # What is left of the interval before an atom on the cut has no length, and joins that atom.
    is_on_edge = ends == edge
    if not coefficients[is_on_edge, 1].all():
        coefficients[is_on_edge, 1:] = 0
    p, first = np.r_[p, 0.5], float(coefficients[0, 0])
    if cut.outside < own.p[0]:
        tail = tangent(own.tail.scale, own.tail.shape, first, max(own.tail.limit, edge))
    else:
        tail = Tail(0.0, 0.0, first)
    half = Half(p, coefficients, nodes, ends, errors, tail, edge, float(p[0]))
    # In a sliver at the cut, the rounding of its probability may carry the polynomial past its end.
    rise, length = half.rise(np.ones(1))[:, 0], ends - coefficients[:, 0]
    astray = np.abs(rise - length) > _ASTRAY * length + 2 * ulp(ends)
    coefficients[astray & (rise > 0), 1:] *= (length / np.where(rise > 0, rise, 1))[
        astray & (rise > 0), None
    ]
    return half


def _part(half: Half, knots: Floats, first: float, backward: bool) -> tuple[Floats, ...]:
    """The intervals of `half` whose new probability lies in (first, 1/2), as new intervals."""
    clipped = knots.clip(first, 0.5)
    kept = np.flatnonzero(np.diff(clipped) >= NARROWEST)
    start, width = knots[kept], knots[kept + 1] - knots[kept]
    a, b = (clipped[kept] - start) / width, (clipped[kept + 1] - start) / width
    rows = len(half.ends) - 1 - kept if backward else kept
    c, sign = half.coefficients[rows], -1 if backward else 1
    order = c.shape[1] - 1
    nodes = half.nodes[rows] if half.nodes.size else np.zeros((len(rows), order))
    lowest, highest = (
        (-half.ends[rows], -c[:, 0]) if backward else (c[:, 0].copy(), half.ends[rows])
    )
    origin, span = 1 - a if backward else a, (sign * (b - a))[:, None]
    # Horner's rule moves a new node to the front of a Newton form; `order` times gives powers.
    for _ in range(1 if half.nodes.size else order):
        for k in range(order - 1, -1, -1):
            c[:, k] += (origin - nodes[:, k]) * c[:, k + 1]
        nodes = np.column_stack([origin, nodes[:, :-1]])
    c *= sign * span ** np.arange(order + 1)
    nodes = (nodes - origin[:, None]) / span
    rise = (c[:, 1:] * np.cumprod(1 - nodes, axis=1)).sum(axis=1)
    ends = np.where(b == 1, highest, (c[:, 0] + rise).clip(lowest, highest))
    c[:, 0] = np.where(a == 0, lowest, c[:, 0].clip(lowest, highest))
    return clipped[kept], c, nodes[:, : half.nodes.shape[1]], ends, half.errors[rows]
