"""Rows of tabulated densities, with the running sums of every segment from both ends."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..family.rows_engine import RowEngine
from ..setup.integrate.points import cubic_controls
from .tools import (
    Array,
    Arrays,
    Rising,
    TailProbability,
    clip,
    horner,
    last_where,
    mended,
    smaller_tail,
    solve,
    whole,
)

_ROUNDINGS = 2  # by so many epsilons, a running sum may miss a half


@np.errstate(all="ignore")
def arrays_of(engine: RowEngine, dtype: Any) -> Arrays:
    """A segment's density is a cubic times an exponential, in t along x or along log x."""
    x, law, widths = engine.x, engine.law, engine.widths
    holds_mass = engine.areas > 0
    y = engine.heights / engine.heights.max(axis=1, keepdims=True)
    y[~holds_mass] = 1.0  # a stand-in, which keeps the gradients of the others finite
    is_log_x = law == "log-log"
    y = y * x if is_log_x else y
    near, far = y[:, :-1], y[:, :-1] if law == "step" else y[:, 1:]
    rates = np.zeros(near.shape)
    if law.startswith("log"):
        holds = (near > 0) & (far > 0)
        rates, near, far = np.where(holds, np.log(far) - np.log(near), 0), near * holds, far * holds
    controls = (
        cubic_controls(x, y)
        if law == "pchip"
        else np.stack([near, (2 * near + far) / 3, (near + 2 * far) / 3, far], -1)
    )
    means = np.where(rates != 0, near * np.expm1(rates) / rates, controls.mean(axis=-1))
    areas = (means * widths).sum(axis=1, keepdims=True)
    masses, controls = means * widths / areas, controls * (widths / areas)[..., None]
    sums = np.stack([masses.cumsum(axis=1), masses[:, ::-1].cumsum(axis=1)], 1)
    found = {
        "is_log_x": np.zeros(int(is_log_x)),  # a length is static in a trace
        "steps": np.zeros(x.shape[-1].bit_length()),
        "x": x.ravel(),
        "widths": widths.ravel(),
        "controls": controls,
        "rates": rates,
        "sums": np.pad(sums, ((0, 0), (0, 0), (1, 0))),
    }
    if engine.nodes is not None:
        return found | {"nodes": engine.nodes, "areas": engine.areas / engine.areas.max()}
    return found | {"areas": holds_mass * 1.0} if engine.has_empty_members else found


class _Member:
    """A row, or a blend of two, for each parameter."""

    def __init__(self, xp: Any, table: Arrays, parameter: Array) -> None:
        self._xp = xp
        self._table = table
        self.count = table["rates"].shape[1]  # of segments
        self._weights = None
        if "nodes" in table:
            nodes, areas = table["nodes"], table["areas"]
            place = xp.searchsorted(nodes, xp.constant(parameter), side="right")
            self.row = row = clip(xp, place - 1, 0, nodes.shape[0] - 2)
            width = nodes[row + 1] - nodes[row]
            first = xp.where(width > 0, nodes[row + 1] - parameter, 1.0) * areas[row]
            second = (parameter - nodes[row]) * areas[row + 1]
            self._holds = first + second > 0
            total = xp.where(self._holds, first + second, 1.0)
            self._weights = xp.where(self._holds, first / total, 1.0), second / total
        else:
            self.row = whole(xp, parameter)
            self._holds = table["areas"][self.row] > 0 if "areas" in table else None
        self._grid = self.row if table["x"].shape[0] > self.count + 1 else 0

    def _blended(self, of_row: Callable[[Array], Array]) -> Array:
        if self._weights is None:
            return of_row(self.row)
        return self._weights[0] * of_row(self.row) + self._weights[1] * of_row(self.row + 1)

    def knot(self, k: Array) -> Array:
        return self._table["x"][self._grid * (self.count + 1) + k]

    def width(self, k: Array) -> Array:
        return self._table["widths"][self._grid * self.count + k]

    def mass_of(self, side: Array, segments: Array) -> Array:
        """Of so many segments, from the end at that side."""
        return self._blended(lambda row: self._table["sums"][row, side, segments])

    def last_where(self, holds: Callable[[Array], Array]) -> Array:
        """Among the numbers of its segments."""
        zero = 0 * self.row
        return last_where(self._xp, holds, zero, zero + self.count, self._table["steps"].shape[0])

    def holds_mass(self, k: Array) -> Array:
        """Whether this segment does."""
        controls = self._table["controls"]
        return self._blended(lambda row: controls[row, k, 0] + controls[row, k, 3]) > 0

    def terms(self, k: Array, upper: Array) -> list[Array]:
        """Of a segment, seen from that end: its rate, and the powers of t in a cubic's mass."""
        xp, controls = self._xp, self._table["controls"]
        own = [self._blended(functools.partial(_control, controls, k, j)) for j in range(4)]
        a, b, c, d = (xp.where(upper, own[3 - j], own[j]) for j in range(4))
        rate = self._table["rates"][self.row, k]
        powers = [a, 1.5 * (b - a), c - 2 * b + a, (d - a + 3 * (b - c)) / 4]
        return [xp.where(upper, -rate, rate), *powers]

    def unless_empty(self, found: Array) -> Array:
        return found if self._holds is None else self._xp.where(self._holds, found, self._xp.nan)


def _control(controls: Array, k: Array, j: int, row: Array) -> Array:
    return controls[..., j][row, k]


def _mass(xp: Any, terms: list[Array]) -> Rising:
    """The function from t to the mass up to there and its slope."""
    rate, *powers = terms
    height = powers[0]
    is_curved = rate != 0
    rate = xp.where(is_curved, rate, 1.0)

    def mass(t: Array) -> tuple[Array, Array]:
        value, slope = horner([0 * height, *powers], t)
        value = xp.where(is_curved, height * xp.expm1(rate * t) / rate, value)
        return value, xp.where(is_curved, height * xp.exp(rate * t), slope)

    return mass


def quantile(xp: Any, table: Arrays, tail: TailProbability, parameter: Array) -> Array:
    p, upper = tail
    member = _Member(xp, table, parameter)
    side = whole(xp, upper)
    # As in the kernel: where a gap halves the mass, each side's median is its own end of the gap.
    sought = clip(xp, p, 0.0, 0.5 - _ROUNDINGS * float(xp.finfo(p.dtype).eps))
    passed = member.last_where(lambda k: member.mass_of(side, k) <= sought)
    k = xp.where(upper, member.count - 1 - passed, passed)
    rest = p - member.mass_of(side, passed)
    t = solve(xp, functools.partial(_mass, xp), member.terms(k, upper), rest)
    step = xp.where(upper, -t, t) * member.width(k)
    near = member.knot(k + side)
    x = near * xp.exp(step) if table["is_log_x"].shape[0] else near + step
    return member.unless_empty(mended(xp, x, member.knot(k), member.knot(k + 1)))


def probability(
    xp: Any, table: Arrays, given: Array, parameter: Array
) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the density."""
    member = _Member(xp, table, parameter)
    is_log_x = table["is_log_x"].shape[0]
    x = clip(xp, given, member.knot(0), member.knot(member.count))
    k = member.last_where(lambda k: member.knot(k) <= x)
    before = member.last_where(lambda k: member.knot(k) < x)
    k = xp.where(member.holds_mass(k), k, before)  # an edge belongs to the side that has mass
    width = xp.where(member.width(k) > 0, member.width(k), 1.0)
    found = []
    for side, sign in enumerate((1, -1)):
        offset = x - member.knot(k + side)
        t = sign * (xp.log1p(offset / member.knot(k + side)) if is_log_x else offset) / width
        mass, slope = _mass(xp, member.terms(k, (k >= 0) == bool(side)))(t)
        found.append(
            (mass + member.mass_of(0 * k + side, member.count - 1 - k if side else k), slope)
        )
    (below, from_below), (above, from_above) = found
    slope = xp.where(x - member.knot(k) < member.knot(k + 1) - x, from_below, from_above)
    holds = (slope > 0) & (x == given)
    level = xp.log(xp.where(holds, slope, 1.0) / width / (x if is_log_x else 1))
    tail = smaller_tail(xp, member.unless_empty(below), above)
    return tail, member.unless_empty(xp.where(holds, level, -xp.inf))
