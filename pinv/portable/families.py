"""A family's tiles. `pinv.family.tiles` describes them; here a half's cells rise with q."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..family.engines import TileEngine
from ..family.kernels.layout import middle_and_radius
from ..family.tiles import (
    ANCHOR_SLOPES,
    LIMIT_SLOPES,
    OCTAVES,
    ORDER,
    SCALE,
    box_grid,
    powers,
)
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
)


def arrays_of(engine: TileEngine, dtype: Any) -> Arrays:
    given = engine.tiles.arrays
    edges, grid = box_grid(given.boxes)
    depths = given.halves[:, OCTAVES].astype(int)
    counts = 1 << given.bits.astype(int)
    pieces = given.pieces.astype(int)
    half = np.arange(len(depths)).repeat(depths)
    octave = np.arange(len(half)) - (depths.cumsum() - depths)[half]
    kept = octave < -np.finfo(dtype).minexp - 16  # so that a cell's width is a normal float
    within = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    width = np.ldexp(1 / counts, -2 - octave).repeat(counts)
    start = np.ldexp(1.0, -2 - octave).repeat(counts) + within * width
    order = np.lexsort((start, half.repeat(counts)))
    order = order[kept.repeat(counts)[order]]
    places = np.zeros(len(start), int)
    places[order] = np.arange(len(order))
    sizes = np.bincount(half[kept], counts[kept]).astype(int)
    # Each box has as many splits as the most that any has. The spare ones lie at probability 1.
    splits = np.zeros((len(pieces), pieces.max() - 1, given.splits.shape[1]))
    splits[..., -1] = 1e4
    splits[np.arange(pieces.max() - 1) < pieces[:, None] - 1] = given.splits
    middle, radius = middle_and_radius(given.boxes)
    return {f"edges{axis}": each[1:-1] for axis, each in enumerate(edges)} | {
        "grid": grid,
        "middle": middle,
        "radius": radius,
        "pieces": pieces,
        "first_half": 2 * (pieces.cumsum() - pieces),
        "splits": splits,
        "scale": given.halves[:, SCALE],
        "anchor": np.c_[given.anchors, given.halves[:, ANCHOR_SLOPES : ANCHOR_SLOPES + 2]],
        "limit": np.c_[given.limits, given.halves[:, LIMIT_SLOPES : LIMIT_SLOPES + 2]],
        "first_octave": depths.cumsum() - depths,
        "octaves": np.bincount(half[kept]),
        "first_cell": sizes.cumsum() - sizes,
        "cell_count": sizes,
        "octave_cell": places[counts.cumsum() - counts],
        "octave_count": counts.astype(float),
        "octave_width": width[counts.cumsum() - counts],
        "least": start[order[sizes.cumsum() - sizes]],
        "start": start[order],
        "width": width[order],
        "cells": given.cells[order],
        "top": given.cells[order[sizes.cumsum() - 1]].sum(axis=-1),  # z at the median
        "steps": np.zeros(int(sizes.max()).bit_length()),  # its length is static in a trace
    }


class _Place(NamedTuple):
    """Parameters, their box, and their scaled values in it."""

    parameters: tuple[Array, ...]
    box: Array
    scaled: list[Array]

    def value(self, term: Any) -> Array:
        """A polynomial in the parameters; `term(k)` gives coefficient k."""
        total = inner = None
        for k, (i, j) in enumerate(powers(len(self.scaled))):
            inner = term(k) if i == ORDER - j else inner * self.scaled[0] + term(k)
            if i == 0:
                total = inner if total is None else total * self.scaled[1] + inner
        return total

    def with_slopes(self, c: Array) -> Array:
        rest = self.value(lambda k: c[..., k])
        return rest + sum(c[..., k - 2] * value for k, value in enumerate(self.parameters))

    def on_cell(self, table: Arrays, cell: Array) -> list[Array]:
        """The coefficients of z."""
        across = self._replace(scaled=[s[..., None] for s in self.scaled])
        rows = across.value(lambda k: table["cells"][:, k][cell])
        return [rows[..., k] for k in range(ORDER + 1)]

    def summed(self, xp: Any) -> Callable[[Array], Array]:
        """`value` as one sum over the last axis, for results that many steps use.

        XLA stores a sum, but would compute Horner's chain again in each of those steps.
        """
        first, last = self.scaled[0], self.scaled[-1]
        terms = xp.stack([first**i * last**j for i, j in powers(len(self.scaled))], axis=-1)
        return lambda c: xp.sum(c * terms, axis=-1)


def _place(xp: Any, table: Arrays, parameters: tuple[Array, ...]) -> _Place:
    at = [
        xp.searchsorted(edges, value, side="right")
        if (edges := table[f"edges{axis}"]).shape[0]
        else whole(xp, value != value)
        for axis, value in enumerate(parameters)
    ]
    box = table["grid"][at[0], at[1] if at[1:] else 0 * at[0]]
    scaled = [
        (v - table["middle"][:, k][box]) / table["radius"][:, k][box]
        for k, v in enumerate(parameters)
    ]
    return _Place(parameters, box, scaled)


def _piece(xp: Any, table: Arrays, at: _Place, passes: Any) -> tuple[Array, Array, Array, Array]:
    """The piece after the last split that `passes`, and the mass below, above and in it."""
    zero = xp.zeros_like(at.scaled[0])
    piece, start, end, is_open = 0 * at.box, (zero, zero + 1), (zero + 1, zero), zero == 0
    for k in range(table["splits"].shape[1]):
        c = table["splits"][:, k][at.box]
        logit = clip(xp, at.value(lambda j, c=c: c[..., j]), -80.0, 80.0)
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


def quantile(xp: Any, table: Arrays, tail: TailProbability, *parameters: Array) -> Array:
    at, (p, upper) = _place(xp, table, parameters), tail
    piece, below, above, mass = _piece(
        xp, table, at, lambda _, b, a: xp.where(upper, p < a, p >= b)
    )
    q = (p - xp.where(upper, above, below)) / mass
    q, upper = xp.where(q > 0.5, 1 - q, q), upper != (q > 0.5)
    half, is_inside = table["first_half"][at.box] + 2 * piece + whole(xp, upper), q > 0
    least = table["least"][half]
    q = xp.where(is_inside, q, least)
    inner = xp.where(q < least, least, q)
    octave = (
        clip(xp, whole(xp, xp.ceil(-xp.log2(inner))) - 2, 0, table["octaves"][half] - 1)
        + table["first_octave"][half]
    )
    width = table["octave_width"][octave]
    place = inner / width - table["octave_count"][octave]  # an octave starts at its own width
    within = clip(xp, xp.floor(place), 0, table["octave_count"][octave] - 1)
    cell = table["octave_cell"][octave] + whole(xp, within)
    z, slope = horner(at.on_cell(table, cell), place - within)
    z = z + slope * (inner / width) * xp.log(q / inner)  # below the last cell
    most = math.log(xp.finfo(p.dtype).max) - 1
    x = at.with_slopes(table["anchor"][half]) + table["scale"][half] * xp.exp(
        xp.where(z > most, most, z)
    )
    limit = at.with_slopes(table["limit"][half])
    return xp.where(is_inside & xp.where(upper, x <= limit, x >= limit), x, limit)


def probability(
    xp: Any, table: Arrays, x: Array, *parameters: Array
) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the density."""
    at = _place(xp, table, parameters)
    lowest, value = table["first_half"][at.box], at.summed(xp)
    piece, below, above, mass = _piece(
        xp, table, at, lambda k, *_: at.with_slopes(table["limit"][lowest + 2 * k]) <= x
    )
    half = lowest + 2 * piece
    top = value(table["top"][half])
    upper = x > at.with_slopes(table["anchor"][half]) + table["scale"][half] * xp.exp(top)
    half = half + whole(xp, upper)
    scale, limit, first = (
        table["scale"][half],
        at.with_slopes(table["limit"][half]),
        table["first_cell"][half],
    )
    ratio = (x - at.with_slopes(table["anchor"][half])) / scale
    is_inside = xp.where(upper, x < limit, x > limit) & (ratio > 0) & (ratio < xp.inf)
    z, sign = (
        xp.log(xp.where(is_inside, ratio, 1.0)),
        xp.where(upper, -xp.sign(scale), xp.sign(scale)),
    )
    cell = last_where(
        xp,
        lambda k: sign * (z - value(table["cells"][:, :, 0][k])) >= 0,
        first,
        table["cell_count"][half],
        table["steps"].shape[0],
    )
    c = [sign * value(table["cells"][:, :, power][cell]) for power in range(ORDER + 1)]
    start, width, is_far = (
        table["start"][cell],
        table["width"][cell],
        (cell == first) & (sign * z < c[0]),
    )
    t = solve(xp, lambda c: functools.partial(horner, c), c, xp.where(is_far, c[0], sign * z))
    q, slope = start + t * width, horner(c, t)[1]
    slope = xp.where(slope > 0, slope, 1.0) * (q / width)  # of z against log q
    log_q = xp.log(q) + xp.where(is_far, sign * z - c[0], 0.0) / slope
    level = log_q - xp.log(slope) - z - xp.log(xp.abs(scale)) + xp.log(mass)
    q = xp.where(is_inside, xp.where(is_far, xp.exp(log_q), q), 0.0)
    below, above = (
        below + mass * xp.where(upper, 1 - q, q),
        above + mass * xp.where(upper, q, 1 - q),
    )
    return smaller_tail(xp, below, above), xp.where(is_inside, level, -xp.inf)
