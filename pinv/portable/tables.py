"""A table of polynomials, with the lower half's rows first. Each half is in its own y."""

from typing import Any

import numpy as np

from ..kernels.layout import CENTER
from ..table.arrays import Half, Table
from ..tools.floats import Floats
from .tools import Array, Arrays, Tail, clip, horner, solve, whole

_FLAT_SHAPE = 1e-30  # stands for the shape 0 of an exponential tail


def _rows(half: Half, dtype: Any) -> tuple[dict[str, Floats], list[float]]:
    """Those that the dtype can hold, and the tangent beyond them."""
    limits, c = np.finfo(dtype), half.powers(CENTER)
    unfit = (half.p[:-1] < limits.tiny) | (np.abs(c).max(axis=1) > limits.max / 64)
    first = min(int(np.flatnonzero(unfit).max(initial=-1)) + 1, len(c) - 1)
    scale, shape, limit = (0.0, 0.0, c[first, 0]) if first else half.tail
    rows = {
        "p": half.p[first:-1],
        "width": np.diff(half.p)[first:],
        "c": c[first:],
        "end": half.ends[first:],
    }
    return rows, [half.p[first], c[first, 0], scale, shape or _FLAT_SHAPE, max(limit, -limits.max)]


def arrays_of(table: Table, dtype: Any) -> Arrays:
    (left, lower), (right, upper) = (_rows(half, dtype) for half in table.halves)
    arrays = {name: np.concatenate([left[name], right[name]]) for name in left}
    searched = {
        "left_p": left["p"],
        "right_p": right["p"],
        "left_y": left["c"][:, 0],
        "right_y": right["c"][:, 0],
    }
    return arrays | searched | {"tails": np.array([lower, upper])}


def _rise(c: Array, t: Array) -> tuple[Array, Array]:
    """y - c0, and dy/dt."""
    mean, change = horner([c[..., k] for k in range(1, c.shape[-1])], t - CENTER)
    return t * mean, mean + t * change


def _row(xp: Any, table: Arrays, upper: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """The row for these counts of rows passed, and whether none was."""
    count = xp.where(upper, right, left)
    return xp.where(count > 0, count - 1, 0) + whole(xp, upper) * table["left_p"].shape[
        0
    ], count == 0


def _tangent(xp: Any, table: Arrays, upper: Array) -> list[Array]:
    return [xp.where(upper, table["tails"][1, k], table["tails"][0, k]) for k in range(5)]


def quantile(xp: Any, table: Arrays, tail: Tail) -> Array:
    p, upper = tail
    row, beyond = _row(
        xp,
        table,
        upper,
        *(xp.searchsorted(table[n], p, side="right") for n in ("left_p", "right_p")),
    )
    c, t = table["c"][row], xp.where(beyond, 0.0, p - table["p"][row]) / table["width"][row]
    y = clip(xp, c[..., 0] + _rise(c, clip(xp, t, 0.0, 1.0))[0], c[..., 0], table["end"][row])
    p0, first, scale, shape, limit = _tangent(xp, table, upper)
    depth = xp.log(p0) - xp.log(xp.where(beyond & (p > 0), p, p0))
    most = float(np.log(xp.finfo(p.dtype).max)) - 1
    far = first - scale * (xp.expm1(clip(xp, shape * depth, -most, most)) / shape)
    y = xp.where(beyond, xp.where(far < limit, limit, far), y)
    return xp.where(upper, -y, y)


def probability(xp: Any, table: Arrays, x: Array) -> tuple[Tail, Array]:
    """The tail probability, and the logarithm of the density."""
    upper = -x <= table["end"][-1]
    y = xp.where(upper, -x, x)
    # An atom counts as below x, so not on the right.
    counts = (
        xp.searchsorted(table["left_y"], y, side="right"),
        xp.searchsorted(table["right_y"], y, side="left"),
    )
    row, beyond = _row(xp, table, upper, *counts)
    c, end, width = table["c"][row], table["end"][row], table["width"][row]
    is_flat, in_gap = end <= c[..., 0], y > end
    t = solve(xp, lambda t: _rise(c, t), clip(xp, y, c[..., 0], end) - c[..., 0])
    t, slope = xp.where(in_gap | is_flat, 1.0, t), _rise(c, t)[1]
    level = xp.where(in_gap, -xp.inf, xp.log(width) - xp.log(xp.where(slope > 0, slope, 1.0)))
    level = xp.where(is_flat & ~in_gap & (slope <= 0), xp.inf, level)
    p = table["p"][row] + t * width

    p0, first, scale, shape, limit = _tangent(xp, table, upper)
    on_tangent, scale = beyond & (y > limit) & (scale > 0), xp.where(scale > 0, scale, 1.0)
    stretch = shape * (xp.where(on_tangent, first - y, 0.0) / scale)
    on_tangent = on_tangent & (stretch > -1) & (stretch < xp.inf)
    log_stretch = xp.log1p(xp.where(on_tangent, stretch, 0.0))
    log_p = xp.log(p0) - log_stretch / shape
    p = xp.where(beyond, xp.where(on_tangent, xp.exp(log_p), 0.0), p)
    far_level = xp.where(on_tangent, log_p - xp.log(scale) - log_stretch, -xp.inf)
    return Tail(p, upper), xp.where(beyond & (y < first), far_level, level)
