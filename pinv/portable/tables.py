"""A table of polynomials, with the lower half's rows first. Each half is in its own y."""

from typing import Any

import numpy as np

from ..kernels.layout import CENTER
from ..kernels.quantities import CDF, DENSITY, SF
from ..law.tabled import TableEngine
from ..table.arrays import Half
from ..tools.floats import Floats
from .tools import (
    Array,
    Arrays,
    Rising,
    TailProbability,
    clip,
    horner,
    mended,
    solve,
    whole,
    with_gradient_of,
)

_FLAT_SHAPE = 1e-30  # stands for the shape 0 of an exponential tail
_HEADROOM = 64  # a polynomial's slope may be so many times its largest coefficient


def _rows(half: Half, dtype: Any) -> tuple[dict[str, Floats], list[float]]:
    """Those that the dtype can hold, and the tangent beyond them."""
    limits = np.finfo(dtype)
    c = half.powers(CENTER)
    unfit = (half.p[:-1] < limits.tiny) | (np.abs(c).max(axis=1) > limits.max / _HEADROOM)
    first = min(int(np.flatnonzero(unfit).max(initial=-1)) + 1, len(c) - 1)
    scale, shape, limit = (0.0, 0.0, c[first, 0]) if first else half.tail
    rows = {
        "p": half.p[first:-1],
        "width": np.diff(half.p)[first:],
        "c": c[first:],
        "end": half.ends[first:],
    }
    return rows, [half.p[first], c[first, 0], scale, shape or _FLAT_SHAPE, max(limit, -limits.max)]


def arrays_of(engine: TableEngine, dtype: Any) -> Arrays:
    table = engine.table.seamless
    left, lower = _rows(table.left, dtype)
    right, upper = _rows(table.right, dtype)
    arrays = {name: np.concatenate([left[name], right[name]]) for name in left}
    arrays |= {
        "left_p": left["p"],
        "right_p": right["p"],
        "left_y": left["c"][:, 0],
        "right_y": right["c"][:, 0],
        "tails": np.array([lower, upper]),
    }
    # No polynomial gives the density on an end of the support, or on an atom.
    marks = np.unique(np.r_[table.support, table.point_masses.values if table.has_atoms else ()])
    with np.errstate(divide="ignore"):
        arrays |= {"marks": marks, "mark_levels": np.log(engine.values_at(marks, (), DENSITY))}
    if table.has_atoms:
        gaps = np.union1d(table.gaps[0], table.point_masses.values)  # an atom may start one
        arrays |= {
            "gaps": gaps,
            "gaps_below": engine.values_at(gaps, (), CDF),
            "gaps_minus_above": -engine.values_at(gaps, (), SF),
        }
    return arrays


def _terms(c: Array) -> list[Array]:
    return [c[..., k] for k in range(1, c.shape[-1])]


def _rise(terms: list[Array]) -> Rising:
    """y - c0, and dy/dt."""

    def rise(t: Array) -> tuple[Array, Array]:
        mean, change = horner(terms, t - CENTER)
        return t * mean, mean + t * change

    return rise


def _row(xp: Any, table: Arrays, upper: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """The row for these counts of rows passed, and whether none was."""
    count = xp.where(upper, right, left)
    first = whole(xp, upper) * table["left_p"].shape[0]
    return first + xp.where(count > 0, count - 1, 0), count == 0


def _tangent(xp: Any, table: Arrays, upper: Array) -> list[Array]:
    lower_tail, upper_tail = table["tails"][0], table["tails"][1]
    return [xp.where(upper, upper_tail[k], lower_tail[k]) for k in range(lower_tail.shape[0])]


def quantile(xp: Any, table: Arrays, tail: TailProbability) -> Array:
    p, upper = tail
    passed = [xp.searchsorted(table[name], p, side="right") for name in ("left_p", "right_p")]
    row, beyond = _row(xp, table, upper, *passed)
    c = table["c"][row]
    t = xp.where(beyond, 0.0, p - table["p"][row]) / table["width"][row]
    y = mended(xp, c[..., 0] + _rise(_terms(c))(t)[0], c[..., 0], table["end"][row])

    p0, first, scale, shape, limit = _tangent(xp, table, upper)
    depth = xp.log(p0) - xp.log(xp.where(beyond & (p > 0), p, p0))
    most = float(np.log(xp.finfo(p.dtype).max)) - 1
    far = first - scale * (xp.expm1(clip(xp, shape * depth, -most, most)) / shape)
    y = xp.where(beyond, xp.where(far < limit, limit, far), y)
    return xp.where(upper, -y, y)


def least(xp: Any, table: Arrays, u: Array, upper: bool, tail: TailProbability) -> Array:
    """`quantile`. In a law with atoms, the probability up to an atom or a gap gives just that x."""
    x = quantile(xp, table, tail)
    if "gaps" not in table:
        return x
    levels = table["gaps_minus_above" if upper else "gaps_below"]
    wanted = -u if upper else u
    at = clip(xp, xp.searchsorted(levels, wanted), 0, levels.shape[0] - 1)
    return xp.where(levels[at] == wanted, with_gradient_of(xp, x, table["gaps"][at]), x)


def probability(xp: Any, table: Arrays, x: Array) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the density."""
    upper = -x <= table["end"][-1]
    y = xp.where(upper, -x, x)
    # An atom counts as below x, so not on the right.
    passed_left = xp.searchsorted(table["left_y"], y, side="right")
    passed_right = xp.searchsorted(table["right_y"], y, side="left")
    row, beyond = _row(xp, table, upper, passed_left, passed_right)
    c = table["c"][row]
    end = table["end"][row]
    width = table["width"][row]
    p0, first, scale, shape, limit = _tangent(xp, table, upper)
    beyond = beyond & (y < first)
    is_flat = end <= c[..., 0]
    in_gap = y > end
    t = solve(xp, _rise, _terms(c), clip(xp, y, c[..., 0], end) - c[..., 0])
    slope = _rise(_terms(c))(t)[1]
    t = xp.where(in_gap | (y == end), with_gradient_of(xp, t, xp.ones_like(t)), t)
    t = xp.where(is_flat & upper & ~in_gap, 0.0, t)
    level = xp.log(width) - xp.log(xp.where(slope > 0, slope, 1.0))
    level = xp.where(in_gap, -xp.inf, xp.where(slope > 0, level, xp.inf))
    p = table["p"][row] + t * width

    on_tangent = beyond & (y > limit) & (scale > 0)
    scale = xp.where(scale > 0, scale, 1.0)
    stretch = shape * (xp.where(on_tangent, first - y, 0.0) / scale)
    on_tangent = on_tangent & (stretch > -1) & (stretch < xp.inf)
    log_stretch = xp.log1p(xp.where(on_tangent, stretch, 0.0))
    log_p = xp.log(p0) - log_stretch / shape
    p = xp.where(beyond, xp.where(on_tangent, xp.exp(log_p), 0.0), p)
    far_level = xp.where(on_tangent, log_p - xp.log(scale) - log_stretch, -xp.inf)
    level = xp.where(beyond, far_level, level)
    if "marks" not in table:  # a wrapper that 0.2 pickled
        return TailProbability(p, upper), level
    marks = table["marks"]
    at = clip(xp, xp.searchsorted(marks, x), 0, marks.shape[0] - 1)
    level = xp.where(marks[at] == x, with_gradient_of(xp, level, table["mark_levels"][at]), level)
    p = xp.where(upper & (x >= marks[-1]), with_gradient_of(xp, p, xp.zeros_like(p)), p)
    return TailProbability(p, upper), level
