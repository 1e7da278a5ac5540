"""A family's tiles. `pinv.family.tiles` describes them; here a half's cells rise with q."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..family import tiles
from ..family.boxes import ORDER
from ..family.kernels.tiled import LEVEL_END, STEEP_END
from ..family.tiles import ANCHOR_SLOPES, LEAST_NEARNESS, LIMIT_SLOPES, SCALE, STRETCH, starts_of
from ..family.tiles_engine import TileEngine
from ..tools.floats import Floats
from .boxes import Place, arrays_of_boxes, place_of
from .tools import (
    Array,
    Arrays,
    TailProbability,
    clip,
    horner,
    last_where,
    smaller_tail,
    solve,
    whole,
    with_gradient_of,
)

# Where the density has a limit at a half's end, z is a logarithm of the distance from there, and
# tells nothing of the density's slope. That is then taken between a q and its double: the greatest
# of these at which the density is still nearly level.
_BESIDE_END = np.geomspace(1e-20, 1e-4, 17)
_NEARLY_LEVEL = 2e-3  # the most by which dz / d log q may differ from 1 there
_SPARE_OCTAVES = 16  # above the least normal float, so that a cell's width in q is one too


def arrays_of(engine: TileEngine, dtype: Any) -> Arrays:
    """JAX's pickles of 0.2 hold these arrays, so one that is added must be optional."""
    given = engine.tiles.arrays
    spans, pieces, counts = given.spans(), given.pieces.astype(int), given.counts.astype(int)
    is_kept = given.is_logit | (
        spans.start >= np.ldexp(np.finfo(dtype).tiny, _SPARE_OCTAVES, dtype=float)
    )
    order = spans.rising[is_kept[spans.rising]]
    places = np.zeros(len(is_kept), int)
    places[order] = np.arange(len(order))
    sizes, firsts = np.bincount(spans.half[order]), starts_of(counts)
    # Each box has as many splits as the most that any has. The spare ones lie at probability 1.
    splits = np.zeros((len(pieces), pieces.max() - 1, given.splits.shape[1]))
    splits[..., -1] = 1e4
    splits[np.arange(pieces.max() - 1) < pieces[:, None] - 1] = given.splits
    arrays = arrays_of_boxes(given.boxes, engine.tiles.frame) | {
        "pieces": pieces,
        "first_half": 2 * starts_of(pieces),
        "splits": splits,
        "scale": given.halves[:, SCALE],
        "anchor": np.c_[given.anchors, given.halves[:, ANCHOR_SLOPES : ANCHOR_SLOPES + 2]],
        "limit": np.c_[given.limits, given.halves[:, LIMIT_SLOPES : LIMIT_SLOPES + 2]],
        "first_octave": starts_of(given.depths),
        "octaves": np.bincount(spans.half[firsts][is_kept[firsts]]),
        "first_cell": starts_of(sizes),
        "cell_count": sizes,
        "octave_cell": places[firsts],
        "octave_count": given.counts,
        "start": spans.start[order],
        "width": spans.width[order],
        "cells": given.cells[order],
        "top": given.tops,
        "steps": np.zeros(int(sizes.max()).bit_length()),  # its length is static in a trace
    }
    if given.is_bounded.any():
        arrays["bounded"] = given.is_bounded.astype(float)
    if given.is_receding.any():
        arrays["receding"] = given.is_receding.astype(float)
    if given.is_logit:
        arrays |= {"stretch": given.halves[:, STRETCH]} | _level_ends(given, arrays)
    return arrays


def _terms_at(given: tiles.Arrays, arrays: Arrays, coordinate: Floats) -> tuple[Floats, Floats]:
    """For each half, the terms of z and of dz / d log q at its own coordinate."""
    sizes, first = arrays["cell_count"], arrays["first_cell"]
    passed = np.add.reduceat(arrays["start"] <= coordinate.repeat(sizes), first, dtype=int)
    cell = first + np.maximum(passed - 1, 0)
    width = arrays["width"][cell]
    t = (coordinate - arrays["start"][cell]) / width
    z, slope = horner(list(np.moveaxis(arrays["cells"][cell], -1, 0)), t[:, None])
    return z, slope / (width * (1 - given.q_at(coordinate)))[:, None]


def _level_ends(given: tiles.Arrays, arrays: Arrays) -> Arrays:
    """For each half the q below which its density is nearly level, or 0; and z and its slope there.

    It is 0 unless the density has a limit at the half's end, all across the box.
    """
    deepest = arrays["start"][arrays["first_cell"]]
    one = np.eye(given.cells.shape[1])[-1]

    def at(q: Floats) -> tuple[Floats, Floats]:
        return _terms_at(given, arrays, np.maximum(np.log(q / (1 - q)), deepest))

    least = given.q_at(deepest)
    goes_on = np.abs(at(least)[1] - one).sum(axis=1) < LEVEL_END
    level_below = np.zeros(len(deepest))
    for q in _BESIDE_END:
        goes_on &= np.abs(at(np.full(len(least), 2 * q))[1] - one).sum(axis=1) < _NEARLY_LEVEL
        level_below[goes_on & (q > least)] = q
    q = np.maximum(level_below, least)
    beside = np.where(level_below[:, None, None] > 0, np.stack([*at(q), *at(2 * q)], axis=1), one)
    return {"level_below": level_below, "beside": beside} if level_below.any() else {}


def _end(xp: Any, at: Place, c: Array) -> Array:
    """An anchor or a limit, in x."""
    y = at.value(lambda k: c[..., k]) + sum(c[..., k - 2] * v for k, v in enumerate(at.shapes))
    is_finite = xp.abs(y) < xp.inf
    return xp.where(is_finite, at.shift + at.factor * xp.where(is_finite, y, 0.0), y)


def _on_cell(table: Arrays, at: Place, cell: Array) -> list[Array]:
    """The coefficients of z."""
    across = at._replace(scaled=[s[..., None] for s in at.scaled])
    rows = across.value(lambda k: table["cells"][:, k][cell])
    return [rows[..., k] for k in range(ORDER + 1)]


class _Half(NamedTuple):
    """What takes a half's z to x. If it is bounded, `span` runs from its limit to its anchor."""

    anchor: Array
    limit: Array
    scale: Array
    is_bounded: Array | None  # None if no half is
    span: Array

    def x(self, xp: Any, z: Array) -> Array:
        most = math.log(xp.finfo(z.dtype).max) - 1
        growth = self.scale * xp.exp(xp.where(z > most, most, z))
        if self.is_bounded is None:
            return self.anchor + growth
        odds = xp.where(self.is_bounded, growth, 1.0)
        from_limit = xp.where(self.is_bounded, self.limit, 0.0) + self.span * (odds / (1 + odds))
        between = xp.where(odds < 1, from_limit, self.anchor - self.span / (1 + odds))
        return xp.where(self.is_bounded, between, self.anchor + growth)

    def growth(self, xp: Any, x: Array) -> Array:
        """exp(z)."""
        if self.is_bounded is None:
            return (x - self.anchor) / self.scale
        above = x - xp.where(self.is_bounded, self.limit, self.anchor)
        return (
            above
            / xp.where(self.is_bounded & (x != self.anchor), self.anchor - x, 1.0)
            / self.scale
        )

    def log_rate(self, xp: Any, z: Array) -> Array:
        """log |dx / dz|."""
        level = z + xp.log(xp.abs(self.scale))
        if self.is_bounded is None:
            return level
        odds = xp.exp(xp.where(self.is_bounded, level, 0.0))
        return level + xp.where(
            self.is_bounded, xp.log(xp.abs(self.span)) - 2 * xp.log1p(odds), 0.0
        )


def _half(xp: Any, table: Arrays, at: Place, half: Array) -> _Half:
    anchor, limit = _end(xp, at, table["anchor"][half]), _end(xp, at, table["limit"][half])
    scale = table["scale"][half]
    if "receding" in table:
        nearness = at.value(lambda k: table["limit"][:, k][half])
        is_receding = table["receding"][half] > 0
        is_finite = is_receding & (nearness > max(LEAST_NEARNESS, xp.finfo(scale.dtype).eps))
        end = anchor + at.factor * scale / xp.where(is_finite, nearness, 1.0)
        limit = xp.where(is_finite, end, xp.where(is_receding, xp.constant(scale) * xp.inf, limit))
    if "bounded" not in table:
        return _Half(anchor, limit, at.factor * scale, None, None)
    is_bounded = table["bounded"][half] > 0
    span = xp.where(is_bounded, anchor - limit, 1.0)
    return _Half(anchor, limit, xp.where(is_bounded, scale, at.factor * scale), is_bounded, span)


def _term(c: Array, k: int) -> Array:
    return c[..., k]


def _piece(xp: Any, table: Arrays, at: Place, passes: Any) -> tuple[Array, Array, Array, Array]:
    """The piece after the last split that `passes`, and the mass below, above and in it."""
    zero = xp.zeros_like(at.scaled[0])
    piece, start, end, is_open = 0 * at.box, (zero, zero + 1), (zero + 1, zero), zero == 0
    for k in range(table["splits"].shape[1]):
        c = table["splits"][:, k][at.box]
        logit = clip(xp, at.value(functools.partial(_term, c)), -80.0, 80.0)
        is_real = k + 1 < table["pieces"][at.box]
        split = 1 / (1 + xp.exp(-logit)), 1 / (1 + xp.exp(logit))
        passed = is_open & is_real & passes(xp.where(is_real, k + 1, 0), *split)
        start = tuple(xp.where(passed, new, old) for new, old in zip(split, start, strict=True))
        end = tuple(
            xp.where(is_open & is_real & ~passed, new, old)
            for new, old in zip(split, end, strict=True)
        )
        piece, is_open = piece + whole(xp, passed), passed
    return (
        piece,
        start[0],
        end[1],
        xp.where(start[0] < end[1], end[0] - start[0], start[1] - end[1]),
    )


def _z_at(xp: Any, table: Arrays, at: Place, half: Array, q: Array) -> Array:
    """Below the last cell, z goes on straight in log q."""
    least = table["start"][table["first_cell"][half]]
    if "stretch" in table:
        logit = xp.log(q / (1 - q))
        inner = xp.where(logit < least, least, logit)
        octave = xp.floor(xp.log2(1 - inner * table["stretch"][half]))
        beyond = logit - inner
    else:
        inner = xp.where(q < least, least, q)
        octave = xp.ceil(-xp.log2(inner)) - 2
        beyond = inner * xp.log(q / inner)
    octave = (
        clip(xp, whole(xp, octave), 0, table["octaves"][half] - 1) + table["first_octave"][half]
    )
    first = table["octave_cell"][octave]
    width = table["width"][first]
    place = (inner - table["start"][first]) / width
    within = clip(xp, xp.floor(place), 0, table["octave_count"][octave] - 1)
    z, slope = horner(_on_cell(table, at, first + whole(xp, within)), place - within)
    return z + slope * (beyond / width)


def quantile(xp: Any, table: Arrays, tail: TailProbability, *parameters: Array) -> Array:
    at, (p, upper) = place_of(xp, table, parameters), tail
    piece, below, above, mass = _piece(
        xp, table, at, lambda _, b, a: xp.where(upper, p < a, p >= b)
    )
    q = (p - xp.where(upper, above, below)) / mass
    q, upper = xp.where(q > 0.5, 1 - q, q), upper != (q > 0.5)
    number = table["first_half"][at.box] + 2 * piece + whole(xp, upper)
    half = _half(xp, table, at, number)
    x = half.x(xp, _z_at(xp, table, at, number, xp.where(q > 0, q, 0.25)))
    return xp.where((q > 0) & xp.where(upper, x <= half.limit, x >= half.limit), x, half.limit)


def _q_at(
    xp: Any, table: Arrays, value: Callable[[Array], Array], half: Array, z: Array, trend: Array
) -> tuple[Array, Array, Array]:
    """q, its logarithm, and |dz / d log q|. `trend` is the sign of that slope."""
    first = table["first_cell"][half]
    cell = last_where(
        xp,
        lambda k: trend * (z - value(table["cells"][:, :, 0][k])) >= 0,
        first,
        table["cell_count"][half],
        table["steps"].shape[0],
    )
    c = [trend * value(table["cells"][:, :, power][cell]) for power in range(ORDER + 1)]
    is_far = (cell == first) & (trend * z < c[0])
    t = solve(xp, lambda c: functools.partial(horner, c), c, xp.where(is_far, c[0], trend * z))
    width, slope = table["width"][cell], horner(c, t)[1]
    slope = xp.where(slope > 0, slope, 1.0) / width
    coordinate = table["start"][cell] + t * width
    if "stretch" in table:
        odds = xp.exp(coordinate)
        q, log_q = odds / (1 + odds), coordinate - xp.log1p(odds)
        slope = slope * (1 + odds)
    else:
        q, log_q = coordinate, xp.log(coordinate)
        slope = slope * q
    is_level = is_far & (xp.abs(slope - 1) < max(LEVEL_END, 64 * xp.finfo(z.dtype).eps))
    slope = with_gradient_of(xp, slope, xp.where(is_level, 1.0, slope))
    log_q = log_q + xp.where(is_far, trend * z - c[0], 0.0) / slope
    return xp.where(is_far, xp.exp(log_q), q), log_q, slope


def _beside_end(
    xp: Any, table: Arrays, value: Callable[[Array], Array], number: Array, half: _Half, x: Array
) -> Array:
    """The logarithm of the piece's density, as the line through two points beside a level end."""
    z, slope, further, further_slope = (value(table["beside"][:, k][number]) for k in range(4))
    level = -xp.log(slope) - half.log_rate(xp, z)
    rise = math.log(2) - xp.log(further_slope) - half.log_rate(xp, further) - level
    inward = xp.sign(half.scale if half.is_bounded is None else half.scale * half.span)
    run = inward * xp.exp(half.log_rate(xp, z)) * xp.expm1(further - z)
    gradient = xp.constant(rise / xp.where(run != 0, run, xp.inf))
    return level + gradient * (x - half.x(xp, z))


def _half_holding(
    xp: Any, table: Arrays, at: Place, value: Callable[[Array], Array], x: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """Its number, whether it is an upper one, and the mass below, above and in its piece."""
    lowest = table["first_half"][at.box]
    piece, below, above, mass = _piece(
        xp, table, at, lambda k, *_: _end(xp, at, table["limit"][lowest + 2 * k]) <= x
    )
    number = lowest + 2 * piece
    upper = x > _half(xp, table, at, number).x(xp, value(table["top"][number]))
    return number + whole(xp, upper), upper, below, above, mass


def is_beside_level_end(xp: Any, table: Arrays, x: Array, *parameters: Array) -> Array:
    """Whether the log-density's gradients come from `_beside_end`, and not from its values."""
    at = place_of(xp, table, parameters)
    value = at.summed(xp)
    number, upper, *_ = _half_holding(xp, table, at, value, x)
    inner = _half(xp, table, at, number).x(xp, value(table["beside"][:, 0][number]))
    return (table["level_below"][number] > 0) & xp.where(upper, x > inner, x < inner)


def probability(
    xp: Any, table: Arrays, x: Array, *parameters: Array
) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the density."""
    at = place_of(xp, table, parameters)
    value = at.summed(xp)
    number, upper, below, above, mass = _half_holding(xp, table, at, value, x)
    half = _half(xp, table, at, number)
    growth = half.growth(xp, x)
    is_inside = xp.where(upper, x <= half.limit, x >= half.limit) & (growth < xp.inf)
    least = xp.finfo(x.dtype).tiny ** 0.9  # the density at a level end is taken this near to it
    z = xp.log(xp.where(is_inside, xp.where(growth > least, growth, least), 1.0))
    trend = xp.where(upper, -xp.sign(half.scale), xp.sign(half.scale))
    if half.is_bounded is not None:
        trend = xp.where(half.is_bounded, 1.0, trend)
    q, log_q, slope = _q_at(xp, table, value, number, z, trend)
    level = log_q - xp.log(slope) - half.log_rate(xp, z)
    if "level_below" in table:
        is_near = is_inside & (q < table["level_below"][number])
        line = _beside_end(xp, table, value, number, half, xp.where(is_near, x, half.anchor))
        level = xp.where(is_near, with_gradient_of(xp, line, level), level)
    is_steep_end = (x == half.limit) & (growth <= 0) & (xp.abs(slope - 1) > STEEP_END)
    level = xp.where(is_steep_end, xp.constant(slope - 1) * xp.inf, level)
    q = xp.where(is_inside & (x != half.limit), q, 0.0)
    # On an end, q is 0 but has the slope that it has inside.
    is_end = is_inside & (x == half.limit) & (xp.abs(level) < xp.inf)
    inward = xp.where(is_end, xp.where(upper, half.limit - x, x - half.limit), 0.0)
    q = q + inward * xp.exp(xp.constant(xp.where(is_end, level, 0.0)))
    below, above = (
        below + mass * xp.where(upper, 1 - q, q),
        above + mass * xp.where(upper, q, 1 - q),
    )
    return smaller_tail(xp, below, above), xp.where(is_inside, level + xp.log(mass), -xp.inf)
