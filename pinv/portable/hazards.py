"""A hazard's pieces, with the tree of their sums. As in `pinv.hazard.kernels.scalar`."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ..hazard.engine import HazardEngine
from ..hazard.kernels.layout import tree_of
from ..hazard.pieces import depth_of, rate_tolerance
from .tools import (
    Array,
    Arrays,
    Rising,
    TailProbability,
    clip,
    horner,
    mended,
    solve,
    with_gradient_of,
)

_ROOM = 1e-3  # of the dtype's range, so that no sum or difference overflows
_NEVER = 1e3  # a depth at which the survival function is 0


class _Place(NamedTuple):
    """A time: the whole periods before it, the time within its period, and its piece."""

    laps: Array
    phase: Array
    piece: Array


def arrays_of(engine: HazardEngine, dtype: Any) -> Arrays:
    """Without the pieces whose times or sums the dtype cannot hold."""
    pieces = engine.pieces
    most = float(np.finfo(dtype).max) * _ROOM
    masses = pieces.masses
    edges = pieces.edges
    first = int(pieces.piece_at(np.array(-most)))
    by_time = int(edges.searchsorted(most, "right")) - 1
    by_sum = int(masses.cumsum().searchsorted(most))
    stop = min(by_time, by_sum)
    is_whole = stop == len(masses)
    if stop <= first or (pieces.repeats and not is_whole):
        raise ValueError(
            f"dtype {np.dtype(dtype)} cannot hold this hazard's times, or its integral"
        )
    edges = edges[first : stop + 1].clip(min=-most).astype(dtype)
    tree = tree_of(masses[first:stop])
    return {
        "edges": edges,
        "terms": pieces.terms[first:stop],
        "tree": tree,
        "span": np.clip(pieces.domain, -most, math.inf) if pieces.repeats else edges[[0, -1]],
        "beyond": np.array(pieces.beyond if is_whole else math.inf if by_sum < by_time else 0.0),
        "limits": np.array([depth_of(pieces.accuracy), rate_tolerance(pieces.accuracy)]),
        # Their lengths are static in a trace.
        "repeats": np.zeros(int(pieces.repeats)),
        "is_certain": np.zeros(int(pieces.is_certain and is_whole)),
        "levels": np.zeros(len(tree).bit_length() - 2),
    }


def _place(xp: Any, table: Arrays, t: Array) -> _Place:
    edges = table["edges"]
    laps = xp.zeros_like(t)
    if table["repeats"].shape[0]:
        phase = xp.remainder(xp.constant(t), edges[-1])
        laps = xp.round((xp.constant(t) - phase) / edges[-1])
        t = phase + (t - xp.constant(t))
    piece = xp.searchsorted(edges, xp.constant(t), side="right") - 1
    return _Place(laps, t, clip(xp, piece, 0, edges.shape[0] - 2))


def _share(xp: Any, table: Arrays, piece: Array, t: Array) -> tuple[Array, Array]:
    """How far into its piece a time lies, and the piece's width. Rounding may have left it none."""
    width = table["edges"][piece + 1] - table["edges"][piece]
    width = xp.where(width > 0, width, 1.0)
    return (t - table["edges"][piece]) / width, width


def _terms(table: Arrays, piece: Array) -> list[Array]:
    rows = table["terms"][piece]
    return [rows[..., k] for k in range(rows.shape[-1])]


def _rising(stretch: list[Array]) -> Rising:
    """The integral over a share of a stretch: its start and length in a piece, and the terms."""
    start, length, *terms = stretch
    quotients = list(itertools.accumulate(terms[::-1], lambda sum_, term: sum_ * start + term))

    def integral(share: Array) -> tuple[Array, Array]:
        distance = share * length
        mean, bend = horner(quotients[::-1], start + distance)
        return distance * mean, length * (mean + distance * bend)

    return integral


def _within(xp: Any, table: Arrays, piece: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """The integral between two times of a piece, and the rate at the later."""
    share, width = _share(xp, table, piece, first)
    integral, slope = _rising([share, 1.0, *_terms(table, piece)])((last - first) / width)
    return integral, slope / width


def _walk(xp: Any, table: Arrays, piece: Array, integral: Array) -> tuple[Array, Array, Array]:
    """From a piece's left edge: whether the integral is reached, where, and what is left of it."""
    tree = xp.constant(table["tree"])
    leaves = tree.shape[0] // 2
    levels = table["levels"].shape[0]

    def climb(_: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        is_done, is_found, node, rest = state
        is_due = ~is_done & (node % 2 == 1)
        is_found = is_found | (is_due & (tree[node] > rest))
        passes = is_due & ~is_found
        is_done = is_done | is_found | (passes & (node & (node + 1) == 0))
        rest = xp.where(passes, rest - tree[node], rest)
        return is_done, is_found, xp.where(is_done, node, (node + 1) // 2), rest

    def descend(_: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        is_done, node, rest = state
        left = xp.where(is_done, 0, 2 * node)
        goes_right = ~is_done & (tree[left] <= rest) & (tree[left + 1] > 0)
        node = xp.where(is_done, node, xp.where(goes_right, left + 1, left))
        return node >= leaves, node, xp.where(goes_right, rest - tree[left], rest)

    none = piece < 0
    state = none, none, piece + leaves, xp.constant(integral)
    _, is_found, node, rest = xp.iterate(climb, state, levels + 1)
    node = xp.where(is_found, node, leaves)
    _, node, rest = xp.iterate(descend, (node >= leaves, node, rest), levels)
    return is_found, node - leaves, with_gradient_of(xp, integral, rest)


def _sum(xp: Any, table: Arrays, first: Array, stop: Array) -> Array:
    """The integral over these whole pieces."""
    tree = xp.constant(table["tree"])
    leaves = tree.shape[0] // 2

    def climb(_: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        is_done, first, stop, total = state
        total = total + tree[xp.where(~is_done & (first % 2 == 1), first, 0)]
        total = total + tree[xp.where(~is_done & (stop % 2 == 1), stop - 1, 0)]
        first = (first + 1) // 2
        return first >= stop // 2, first, stop // 2, total

    state = first >= stop, first + leaves, stop + leaves, tree[0 * first]
    return xp.iterate(climb, state, table["levels"].shape[0])[-1]


def _in_span(xp: Any, table: Arrays, t: Array) -> Array:
    most = xp.finfo(t.dtype).max * _ROOM
    return clip(xp, clip(xp, t, table["span"][0], table["span"][1]), -most, most)


def quantile(xp: Any, table: Arrays, tail: TailProbability, start: Array, risk: Array) -> Array:
    """`inf` if the event never comes, and NaN if it comes where the function failed."""
    edges = table["edges"]
    total = table["tree"][1]
    most = xp.finfo(start.dtype).max
    is_endless = (tail.upper & (tail.p == 0)) | (risk == 0)
    p = xp.where(is_endless, 0.5, tail.p)
    depth = xp.where(tail.upper, -xp.log(xp.where(tail.upper, p, 0.5)), -xp.log1p(-p))
    integral = clip(xp, depth / xp.where(is_endless, 1.0, clip(xp, risk, 0.0, most)), 0.0, most)
    first = _in_span(xp, table, start)
    laps, phase, piece = _place(xp, table, first)
    own = _within(xp, table, piece, phase, edges[piece + 1])[0]
    stays = integral < own
    is_found, later, rest = _walk(xp, table, piece + 1, xp.where(stays, 0.0, integral - own))
    if table["repeats"].shape[0]:
        whole = xp.floor(xp.constant(rest) / total)
        within = mended(xp, rest - whole * total, 0.0, total * (1 - xp.finfo(start.dtype).eps))
        _, wrapped, within = _walk(xp, table, 0 * piece, within)
        laps = xp.where(stays | is_found, laps, laps + whole + 1)
        later = xp.where(is_found, later, wrapped)
        rest = xp.where(is_found, rest, within)
        is_found = rest == rest
    comes = (stays | is_found) & ~is_endless & (start < table["span"][1])

    piece = xp.where(stays, piece, later)
    origin = xp.where(stays, phase, edges[piece])
    share, width = _share(xp, table, piece, origin)
    goal = xp.where(stays, integral, xp.where(comes, rest, 0.0))
    room = xp.constant((edges[piece + 1] - origin) / width)
    wait = solve(xp, _rising, [share, room, *_terms(table, piece)], goal) * room * width
    offset = laps * edges[-1]
    t = xp.where(stays, first + wait, offset + (origin + wait))
    t = mended(xp, t, first, xp.maximum(first, offset + edges[piece + 1]))

    is_unknown = (rest <= table["beyond"]) & (table["beyond"] > 0) & ~is_endless & (start < xp.inf)
    otherwise = xp.where(is_unknown, xp.nan, xp.inf + xp.zeros_like(xp.constant(t)))
    if table["is_certain"].shape[0]:
        otherwise = xp.where((start < edges[-1]) & (risk > 0), edges[-1], otherwise)
    return xp.where(comes & (t <= table["span"][1]), t, otherwise)


def _integral(xp: Any, table: Arrays, first: Array, last: Array) -> tuple[Array, Array]:
    """Between two times of the span, in order; and the rate at the later."""
    edges = table["edges"]
    before = _place(xp, table, first)
    after = _place(xp, table, last)
    is_one_lap = before.laps == after.laps
    stays = is_one_lap & (before.piece == after.piece)
    origin = xp.where(stays, before.phase, edges[after.piece])
    integral, rate = _within(xp, table, after.piece, origin, after.phase)
    earlier = _within(xp, table, before.piece, before.phase, edges[before.piece + 1])[0]
    stop = xp.where(is_one_lap, after.piece, edges.shape[0] - 1)
    earlier = earlier + _sum(xp, table, before.piece + 1, stop)
    if table["repeats"].shape[0]:
        laps = (after.laps - before.laps - 1) * table["tree"][1]
        laps = laps + _sum(xp, table, 0 * after.piece, after.piece)
        earlier = earlier + xp.where(is_one_lap, 0.0, laps)
    return integral + xp.where(stays, 0.0, earlier), rate


def probability(
    xp: Any, table: Arrays, t: Array, start: Array, risk: Array
) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the density."""
    most = xp.finfo(t.dtype).max
    high = table["span"][1]
    first = _in_span(xp, table, start)
    last = _in_span(xp, table, xp.where(t < start, start, t))
    integral, rate = _integral(xp, table, first, last)
    risk = clip(xp, risk, 0.0, most)
    depth = risk * clip(xp, integral, 0.0, most)
    is_later = (t > start) & (risk > 0)
    if table["is_certain"].shape[0]:
        depth = xp.where(is_later & (t >= high) & (start < high), xp.inf, depth)
    deepest, tolerance = table["limits"][0], table["limits"][1]
    is_past = is_later & (t > high) & (risk * table["beyond"] > tolerance * depth)
    depth = xp.where(is_past, xp.where(depth > deepest, _NEVER, xp.nan + xp.constant(depth)), depth)

    upper = depth > math.log(2)
    tail = TailProbability(xp.where(upper, xp.exp(-depth), -xp.expm1(-depth)), upper)
    holds = (t == last) & (t >= start) & (rate > 0) & (risk > 0)
    level = xp.log(xp.where(holds, rate, 1.0)) + xp.log(xp.where(holds, risk, 1.0))
    return tail, xp.where(holds | (depth != depth), level - depth, -xp.inf)
