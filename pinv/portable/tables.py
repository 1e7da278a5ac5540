"""A table of polynomials, with the lower half's rows first. Each half is in its own y."""

from typing import Any

import numpy as np

from ..kernels.layout import CENTER
from ..kernels.quantities import CDF, DENSITY, SF
from ..law.tabled import TableEngine
from ..table.arrays import Half
from ..tools.floats import EPSILON, Floats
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
# Beside an edge, rows get so short that their log-density's slope is rounding alone.
_SHORT_MASS = 1e-7  # rounding bends any row by about 1e-14
_SHORT_SHARE = 4e-6  # of |x|; rounding x costs the slope about 1e-15 |x| / length**2
_SOUND_BEND = 1e-5  # a change of the log-density across a row that shows its slope all the same
_SAME_LEVEL = 2e-4  # the most by which the log-density may change from a row to its lender
_ROUNDINGS = 8 * EPSILON
_MOST_ROUNDING = 0.5  # of the log-density, in a row that is a float long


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


@np.errstate(all="ignore")
def _lent_slopes(half: Half, edge_level: float) -> tuple[Floats, float]:
    """The log-density's slope in each short row, from a sound one beside it; and at the edge.

    It is NaN where a row keeps its own, and at an edge where the density has no positive limit.
    """
    c = half.powers(0.0)
    y, lengths, widths = c[:, 0], c[:, 1], np.diff(half.p)
    levels = np.log(widths / lengths)
    bends = -2 * c[:, 2] / lengths if c.shape[1] > 2 else np.zeros(len(c))
    own = bends / lengths
    is_short = (widths < _SHORT_MASS) | (lengths < _SHORT_SHARE * np.abs(y))
    is_short &= np.abs(bends) < _SOUND_BEND
    allowed = _SAME_LEVEL + np.minimum(_ROUNDINGS * np.abs(y) / lengths, _MOST_ROUNDING)
    gaps_passed = np.r_[0, np.cumsum(y[1:] > half.ends[:-1])]
    lent = np.full(len(c), np.nan)
    sound = np.flatnonzero(~is_short)
    following = sound.searchsorted(np.arange(len(c)))
    # The row before a short one lends its slope at its end, and the row after at its start.
    for place, t in ((following - 1, 1.0), (following, 0.0)) if sound.size else ():
        lender = sound[place.clip(0, sound.size - 1)]
        rate, curve = _rate_and_curve(c[lender], t)
        slope = -curve / rate**2
        distance = np.abs((half.ends if t else y)[lender] - y)
        is_alike = np.abs(np.log(widths[lender] / rate) - levels) < allowed
        is_beside = (gaps_passed[lender] == gaps_passed) & (np.abs(slope) * distance < _SAME_LEVEL)
        lent = np.where(is_short & is_alike & is_beside, slope, lent)
    if not abs(levels[0] - edge_level) < allowed[0]:
        return lent, np.nan
    return lent, own[0] if np.isnan(lent[0]) else lent[0]


def _rate_and_curve(c: Floats, t: float) -> tuple[Floats, Floats]:
    """The first two derivatives of polynomials in powers of t."""
    return horner([k * c[:, k] for k in range(1, c.shape[1])], np.full(len(c), t))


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
    if table.left.coefficients.shape[1] > 1:
        lent, at_edges = zip(
            *map(_lent_slopes, table.halves, arrays["mark_levels"][[0, -1]]), strict=True
        )
        kept = np.r_[lent[0][-len(left["p"]) :], lent[1][-len(right["p"]) :]]
        if np.isfinite(np.r_[kept, at_edges]).any():
            arrays |= {"lent_slopes": kept, "edge_slopes": np.array(at_edges)[:, None]}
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


def _of_half(xp: Any, pair: Array, upper: Array) -> list[Array]:
    """The numbers of each element's half, from an array that has a row for each."""
    return [xp.where(upper, pair[1][k], pair[0][k]) for k in range(pair.shape[1])]


def quantile(xp: Any, table: Arrays, tail: TailProbability) -> Array:
    p, upper = tail
    passed = [xp.searchsorted(table[name], p, side="right") for name in ("left_p", "right_p")]
    row, beyond = _row(xp, table, upper, *passed)
    c = table["c"][row]
    t = xp.where(beyond, 0.0, p - table["p"][row]) / table["width"][row]
    y = mended(xp, c[..., 0] + _rise(_terms(c))(t)[0], c[..., 0], table["end"][row])

    p0, first, scale, shape, limit = _of_half(xp, table["tails"], upper)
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


def _with_slope(
    xp: Any, slope: Array, y: Array, tail: TailProbability, level: Array
) -> tuple[TailProbability, Array]:
    """The same values, with the gradients of a log-density of this slope, unless it is NaN."""
    is_near = (xp.abs(slope) < xp.inf) & (xp.abs(level) < xp.inf)
    slope = xp.where(is_near, slope, 0.0)
    step = xp.where(is_near, y - xp.constant(y), 0.0)
    density = xp.exp(xp.constant(xp.where(is_near, level, 0.0)))
    p = xp.where(is_near, xp.constant(tail.p) + density * step * (1 + slope * step / 2), tail.p)
    return tail._replace(p=p), xp.where(is_near, xp.constant(level) + slope * step, level)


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
    p0, first, scale, shape, limit = _of_half(xp, table["tails"], upper)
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
    if "lent_slopes" in table:
        (at_edge,) = _of_half(xp, table["edge_slopes"], upper)
        slope = xp.where(y <= first, at_edge, table["lent_slopes"][row])
        return _with_slope(xp, slope, y, TailProbability(p, upper), level)
    return TailProbability(p, upper), level
