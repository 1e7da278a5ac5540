"""A discrete family's table of cuts. The twin of `pinv.family.counts.scalar`."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..family.counts.cuts import (
    CERTAIN,
    LINEAR,
    LOGIT,
    SHIFT,
    STENCIL,
    TINY,
    frame_of,
    grid_of,
)
from ..family.counts.tabled import CutEngine
from .tools import Array, Arrays, TailProbability, clip, last_where, whole

_TIE = 2e-13  # the share by which a probability here may differ from that in NumPy
_TIE_ROUNDINGS = 4  # likewise, in float32


def arrays_of(engine: CutEngine, dtype: Any) -> Arrays:
    """Where only an array's shape is read, that is a way to keep a number out of the tracing."""
    cuts = engine.cuts
    _, found = cuts.contents()
    grid = grid_of(cuts.boxes)
    assert grid is not None
    sizes = found.pop("sizes").astype(np.int64)
    sides = found.pop("boxes")
    lengths = np.array([sizes[:, 2], sizes[:, 0] * sizes[:, 1] * (sizes[:, 2] + 2)])
    terms = np.indices(sizes[:, :2].max(axis=0))
    found |= {
        "grid": grid.boxes,
        "sizes": sizes,
        "firsts": (lengths.cumsum(axis=1) - lengths).T,
        "terms": terms,
        "depth": np.array(cuts.depth),
        "knot steps": np.zeros(int(sizes[:, 2].max()).bit_length()),
    }
    most = np.finfo(dtype).max / 4
    found["knots"] = found["knots"].clip(-most, most)
    gap = max(np.diff(box.knots).max(initial=1) for box in cuts.boxes)
    if gap > 1 or any(box.polynomials[..., SHIFT].any() for box in cuts.boxes):
        found["gap steps"] = np.zeros(math.frexp(min(gap, most))[1] + 1)
    for number, (scale, starts) in enumerate(zip(cuts.scales, grid.starts, strict=True)):
        rounded = starts.astype(dtype)  # upward, so that each float stays in its own span
        found[f"starts {number}"] = np.where(
            rounded < starts, np.nextafter(rounded, np.inf), rounded
        )
        found[f"{scale} {number}"] = np.array(frame_of(scale, sides[:, number])).T
    return found


class _Member(NamedTuple):
    """Each element's box, and the terms of its polynomials along a further axis."""

    box: Array
    count: Array  # of knots
    first_knot: Array
    places: Array  # of the terms of its first polynomial
    powers: Array
    shift: Array

    def knot(self, xp: Any, table: Arrays, number: Array) -> Array:
        return table["knots"][self.first_knot + clip(xp, number, 0, self.count - 1)]

    def polynomial(self, xp: Any, table: Arrays, number: Array) -> Array:
        terms = table["polynomials"][self.places + number[..., None]]
        return xp.sum(terms * self.powers, axis=-1)

    def cut(self, xp: Any, table: Arrays, number: Array) -> Array:
        """At a knot; or infinite, before the first and after the last."""
        found = self.polynomial(xp, table, clip(xp, number, 0, self.count - 1))
        return xp.where(number < 0, -CERTAIN, xp.where(number < self.count, found, CERTAIN))


def _scaled(xp: Any, table: Arrays, number: int, value: Array, box: Array) -> Array:
    name = next(key for key in table if key.endswith(f" {number}") and key.startswith("l"))
    if not name.startswith(LINEAR):
        least = max(TINY, float(xp.finfo(value.dtype).tiny))
        logarithm = xp.log(xp.where(value > least, value, least))
        if name.startswith(LOGIT):
            logarithm = logarithm - xp.log(xp.where(value < 1, 1 - value, least))
        value = logarithm
    return clip(xp, (value - table[name][box, 0]) * table[name][box, 1], -1.001, 1.001)


def _member(xp: Any, table: Arrays, parameters: tuple[Array, ...]) -> _Member:
    spans: list[Any] = [0, 0]
    for number, value in enumerate(parameters):
        after = xp.searchsorted(table[f"starts {number}"], xp.constant(value), side="right")
        spans[number] = xp.where(after > 0, after - 1, 0)
    box = table["grid"][spans[0], spans[1]]
    first, second, count = (table["sizes"][box, column] for column in range(3))
    powers = xp.ones_like(parameters[0])[..., None]
    i, j = (xp.reshape(table["terms"][axis], (-1,)) for axis in range(2))
    for number, (value, exponents) in enumerate(zip(parameters, (i, j), strict=False)):
        scaled = _scaled(xp, table, number, value, box)
        rising = [xp.ones_like(scaled)]
        for _ in range(table["terms"].shape[1 + number] - 1):
            rising.append(rising[-1] * scaled)
        powers = powers * xp.stack(rising, axis=-1)[..., exponents]
    is_term = (i < first[..., None]) & (j < second[..., None])
    offsets = xp.where(is_term, (i * second[..., None] + j) * (count[..., None] + 2), 0)
    places = table["firsts"][box, 1][..., None] + offsets
    at = _Member(box, count, table["firsts"][box, 0], places, xp.where(is_term, powers, 0.0), None)
    return at._replace(shift=at.polynomial(xp, table, count))


class _Gap(NamedTuple):
    """Newton's form of the cut between two knots, over which x runs from 0 to 1."""

    start: Array
    width: Array
    nodes: list[Array]
    differences: list[Array]

    def at(self, y: Array) -> tuple[Array, Array]:
        """The cut, and its rise since y - 1."""
        x = (y - self.start) / self.width
        value = self.differences[-1]
        slope = 0 * value
        for node, difference in zip(self.nodes[-2::-1], self.differences[-2::-1], strict=True):
            slope = slope * (x - 1 / self.width - node) + value
            value = value * (x - node) + difference
        return value, slope / self.width


def _gap_after(xp: Any, table: Arrays, at: _Member, knot: Array) -> _Gap:
    """Harmless numbers, where there is no such gap."""
    first = clip(xp, knot + 1 - STENCIL // 2, 0, at.count - STENCIL)
    start = at.knot(xp, table, knot)
    width = at.knot(xp, table, knot + 1) - start
    width = xp.where(width > 0, width, 1.0)
    nodes = [(at.knot(xp, table, first + i) - start) / width for i in range(STENCIL)]
    differences = [at.cut(xp, table, first + i) for i in range(STENCIL)]
    for order in range(1, STENCIL):
        for i in range(STENCIL - 1, order - 1, -1):
            run = nodes[i] - nodes[i - order]
            differences[i] = (differences[i] - differences[i - 1]) / xp.where(run > 0, run, 1.0)
    return _Gap(start, width, nodes, differences)


def _tail(xp: Any, table: Arrays, cut: Array) -> TailProbability:
    size = xp.where(cut > 0, cut, -cut)
    odds = xp.where(size <= table["depth"], xp.exp(-size), 0.0)
    return TailProbability(odds / (1 + odds), cut > 0)


def _last_knot(xp: Any, table: Arrays, at: _Member, holds: Any) -> Array:
    """The last at which something holds, or -1."""
    return last_where(xp, holds, 0 * at.count - 1, at.count + 1, table["knot steps"].shape[0])


def least(
    xp: Any, table: Arrays, u: Array, upper: Any, tail: TailProbability, *parameters: Array
) -> Array:
    """The least k with `cdf >= u`, or with `sf <= u` where `upper`. `tail` says the same."""
    u = xp.constant(u)
    parameters = tuple(xp.constant(value) for value in parameters)
    at = _member(xp, table, parameters)
    benefit = max(_TIE, _TIE_ROUNDINGS * float(xp.finfo(u.dtype).eps))

    def falls_short(cut: Array) -> Array:
        found = _tail(xp, table, cut)
        p = xp.where(found.upper, found.p * (1 - benefit), found.p * (1 + benefit))
        reached = found._replace(p=p).cumulative(xp, upper)
        return xp.where((u >= 0) == upper, reached > u, reached < u)

    knot = _last_knot(xp, table, at, lambda number: falls_short(at.cut(xp, table, number)))
    low = xp.floor(at.knot(xp, table, knot) + at.shift)
    high = xp.ceil(at.knot(xp, table, knot + 1) + at.shift)
    high = xp.where(knot + 1 < at.count, high, low + 1)
    if "gap steps" in table:
        gap = _gap_after(xp, table, at, knot)

        def step(turn: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
            _, low, high = state
            middle = xp.floor(low / 2 + high / 2)
            is_open = (low < middle) & (middle < high)
            is_short = falls_short(gap.at(middle - at.shift)[0])
            low = xp.where(is_open & is_short, middle, low)
            return ~is_open, low, xp.where(is_open & ~is_short, middle, high)

        high = xp.iterate(step, (high - low <= 1, low, high), table["gap steps"].shape[0])[2]
    ends = table["ends"][at.box, whole(xp, tail.upper & (u >= 0))]
    end = ends[..., 0] + sum(ends[..., 1 + n] * value for n, value in enumerate(parameters))
    return xp.where(tail.p > 0, high, end)


def quantile(xp: Any, table: Arrays, tail: TailProbability, *parameters: Array) -> Array:
    return least(xp, table, tail.p, tail.upper, tail, *parameters)


def _cut(xp: Any, table: Arrays, at: _Member, k: Array) -> tuple[Array, Array]:
    """The cut at a whole number; and its rise since the one before if both lie in a gap, or 0."""
    y = k - at.shift
    knot = _last_knot(xp, table, at, lambda number: at.knot(xp, table, number) < y)
    cut = at.cut(xp, table, knot + 1)
    is_on_knot = at.knot(xp, table, knot + 1) == y
    cut = xp.where((knot < 0) & ~is_on_knot, -CERTAIN, cut)
    if "gap steps" not in table:
        return cut, 0 * cut
    gap = _gap_after(xp, table, at, knot)
    is_inside = (knot >= 0) & (knot + 1 < at.count)
    value, rise = gap.at(xp.where(is_inside, y, gap.start))
    takes_value = is_inside & (~is_on_knot | (at.shift != 0))
    has_rise = is_inside & (gap.width > 1) & (y - gap.start >= 1)
    return xp.where(takes_value, value, cut), xp.where(has_rise, rise, 0.0)


def _log_expit(xp: Any, cut: Array) -> Array:
    return xp.where(cut > 0, 0.0, cut) - xp.log1p(xp.exp(xp.where(cut > 0, -cut, cut)))


def probability(
    xp: Any, table: Arrays, x: Array, *parameters: Array
) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the mass."""
    at = _member(xp, table, parameters)
    k = xp.constant(xp.floor(x))
    cut, rise = _cut(xp, table, at, k)
    before = xp.where(rise != 0, cut - rise, _cut(xp, table, at, k - 1)[0])
    rise = xp.where(rise != 0, rise, cut - before)
    depth = table["depth"]
    has_mass = (k == x) & (cut >= -depth) & (before <= depth) & (rise > 0)
    share = -xp.expm1(-xp.where(has_mass, rise, 1.0))
    level = xp.log(share) + _log_expit(xp, cut) + _log_expit(xp, -before)
    return _tail(xp, table, cut), xp.where(has_mass, level, -xp.inf)
