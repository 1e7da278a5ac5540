"""One member of a family's table, as a table of its own, with a tenth of the family's tolerance.

Its panels run between the family's quantiles, and hold the family's density, scaled to the mass
between those. Differences of the CDF would turn each mismatch of two cells into an atom.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from ..errors import AccuracyError
from ..kernels.quantities import DENSITY, SIGNED
from ..law.engine import Parameters
from ..options import Accuracy
from ..setup.integrate.lobatto import DEGREE, NODES, WEIGHTS, cumulative_powers
from ..setup.interpolate import interpolate
from ..setup.mixture import refit_accuracy
from ..setup.panels import Panels, Side
from ..sources.function import quietly
from ..table.arrays import Half, Table, tangent
from ..tools.floats import EPSILON, LARGEST, Flags, Floats, ulp
from .boxes import scaled
from .engines import FamilyEngine
from .setup.trial import signed_in_halves
from .tiles import Tiles, starts_of

_BEYOND = 32  # octaves below a member's last cell that are followed
_INNER_NODES = chebyshev.chebpts1(DEGREE + 1)  # at a panel's ends, the density may be the next's
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_INNER_NODES, DEGREE)).T
_TO_NODES = _TO_SERIES @ chebyshev.chebvander(2 * NODES - 1, DEGREE).T
_ROUNDS, _MOST_KNOTS = 64, 100_000
_SMOOTH = 0.01  # of the tolerance
_NOISE = 16  # times the effect of rounding x
_FEW_FLOATS = 0.01  # that noise, in a panel of 1,600 floats
_STEEP = 1.1  # the ratio of two densities in such a panel
_NUDGE = 16 * EPSILON  # of a split's probability, to reach the pieces on its two sides
_CROWDED = 1e-5  # of a split's probability
_LEVEL = 1e-3  # the most by which the density changes so near to a kink, unlike a pole or a zero
_STRIDE = 100.0  # in p, between the quantiles that tell how a tail goes on
_STEADY = 1e-5  # a tail whose shape changes by less in one stride is a power law


class _Member:
    """Probabilities are signed, as in the kernels."""

    def __init__(self, engine: FamilyEngine, point: Floats) -> None:
        self._engine = engine
        self._point = point

    def repeated(self, count: int) -> Parameters:
        return [np.full(count, value) for value in self._point]

    def quantiles(self, signed: Floats) -> Floats:
        out = np.empty(len(signed))
        self._engine.quantiles(signed, self.repeated(len(signed)), out)
        return out

    def at(self, x: Floats, quantity: int) -> Floats:
        return self._engine.values_at(x.ravel(), self.repeated(x.size), quantity).reshape(x.shape)


def _first_knots(member: _Member, tiles: Tiles, point: Floats) -> Floats:
    """The ends of its cells, halves and gaps, and some quantiles beyond."""
    arrays, shapes = tiles.arrays, tiles.frame.shapes(point)
    low, high = arrays.boxes[..., 0], arrays.boxes[..., 1]
    box = int(((low <= shapes) & (shapes <= high)).all(axis=1).argmax())
    place = scaled(shapes[None], arrays.boxes[box], tiles.frame.log_axes)
    pieces, first = int(arrays.pieces[box]), starts_of(arrays.pieces.astype(int))[box]
    splits = arrays.splits[first - box :][: pieces - 1]
    spans = arrays.spans()
    own = arrays.box_of_half[spans.half] == box
    lower_halves = 2 * np.arange(pieces)
    in_cells, medians, at_splits = (
        signed_in_halves(splits, place, half, q)[0]
        for half, q in (
            (spans.half[own] - 2 * first, arrays.q_at(spans.start[own])),
            (lower_halves, np.array(0.5)),
            (lower_halves[1:], np.array(0.0)),
        )
    )
    deeper = np.abs(in_cells).min() * 0.5 ** np.arange(1, _BEYOND)
    before, after = (member.quantiles(_folded(at_splits * (1 + k * _NUDGE))) for k in (-1, 1))
    is_gap = member.at(before / 2 + after / 2, DENSITY) == 0
    in_cells = in_cells[~_crowding(member, in_cells, at_splits)]
    x = member.quantiles(np.r_[in_cells, medians, at_splits[~is_gap], deeper, -deeper])
    return np.unique(np.r_[x, before[is_gap], after[is_gap]].clip(-LARGEST / 2, LARGEST / 2))


def _crowding(member: _Member, signed: Floats, at_splits: Floats) -> Flags:
    """Those so near a kink that a panel's mass would have few digits, and its density too."""
    is_crowding = np.zeros(len(signed), bool)
    for split in at_splits:
        is_near = np.abs(_folded(signed - split)) < _CROWDED * abs(split)
        density = member.at(member.quantiles(np.r_[split, signed[is_near]]), DENSITY)
        is_crowding[is_near] |= np.abs(density[1:] / density[0] - 1) < _LEVEL
    return is_crowding


def _folded(signed: Floats) -> Floats:
    """Back to the nearer tail."""
    return np.where(np.abs(signed) > 0.5, signed - np.sign(signed), signed)


def _panels(member: _Member, x: Floats, accuracy: Accuracy) -> Panels:
    """Each is halved until a polynomial follows its density, or its mass is negligible."""
    for _ in range(_ROUNDS):
        signed, left, right = member.at(x, SIGNED), x[:-1], x[1:]
        mass = np.diff(signed) + np.diff(np.signbit(signed))
        values = member.at(left[:, None] + np.outer(right - left, (_INNER_NODES + 1) / 2), DENSITY)
        series = values @ _TO_SERIES
        roughness = np.nan_to_num(np.abs(series[:, -3:]).sum(axis=1) / series[:, 0])
        noise = _NOISE * ulp(np.maximum(-left, right)) / (right - left)
        tolerance = accuracy.tolerance(np.minimum(np.abs(signed[:-1]), np.abs(signed[1:])))
        is_rough = (roughness > noise) & (roughness * mass > _SMOOTH * tolerance)
        # Noise hides the roughness of a panel of few floats, as beside a pole away from 0.
        is_steep = (noise > _FEW_FLOATS) & ~(values.max(axis=1) <= _STEEP * values.min(axis=1))
        is_steep &= mass > _SMOOTH * tolerance
        is_rough = (is_rough | is_steep) & (np.nextafter(left, np.inf) < right)
        if not is_rough.any():
            break
        roots = np.sqrt(np.abs(signed))
        geometric = np.copysign(roots[:-1] * roots[1:], signed[1:])  # a cell may span decades
        is_in_tail = (geometric != 0) & ~np.diff(np.signbit(signed))
        halfway = np.where(is_in_tail, geometric, _folded(signed[:-1] + mass / 2))
        middles = member.quantiles(halfway[is_rough])
        low, high = left[is_rough], right[is_rough]
        is_inside = (low < middles) & (middles < high) & ~is_steep[is_rough]
        x = np.union1d(x, np.where(is_inside, middles, low / 2 + high / 2))
        if len(x) > _MOST_KNOTS:
            break
    if is_rough.any():
        raise AccuracyError(
            f"this member is too rough for a table of its own, near x = {left[is_rough][0]:.6g}. "
            "The family's methods take its parameters."
        )
    holds = (mass > 0) & values.any(axis=1)
    values = values[holds] @ _TO_NODES
    values[~((values > 0) & (values < np.inf)).all(axis=1) | (noise[holds] > 1)] = 1
    values *= (mass[holds] / (values @ WEIGHTS))[:, None]
    low, high = member.quantiles(np.array([0.0, -0.0])).tolist()
    sides = Side(low, low, float(abs(signed[0]))), Side(high, high, float(abs(signed[-1])))
    breaks = np.ones(len(values) - 1, bool)
    powers = cumulative_powers(values)
    return Panels(left[holds], right[holds], mass[holds], *powers, breaks, sides, 0, 1, 0)


def _finished(half: Half, member: _Member, sign: float, floor: float) -> Half:
    """With the family's floor. A power law gets the shape that the family's moments find in it."""
    half = replace(half, floor=max(half.floor, floor))
    p = half.floor * _STRIDE ** np.arange(4)
    if math.isfinite(half.edge) or p[-1] > 0.5:
        return half
    rises = sign * np.diff(member.quantiles(sign * p))
    shape, inner_shape = (np.log(rises[:-1] / rises[1:]) / math.log(_STRIDE)).tolist()
    if not abs(shape - inner_shape) < _STEADY * shape:
        return half
    first = float(half.coefficients[0, 0])
    scale = float(rises[0] * shape / (1 - _STRIDE**-shape) * (p[0] / half.p[0]) ** shape)
    return replace(half, tail=tangent(scale, shape, first, half.tail.limit))


def table_of_member(engine: FamilyEngine, tiles: Tiles, point: Floats) -> Table:
    """`engine` is that of these tiles."""
    member, own = _Member(engine, point), refit_accuracy(tiles.accuracy)
    with quietly():
        table = interpolate(_panels(member, _first_knots(member, tiles, point), own), own)
        left = _finished(table.left, member, 1.0, tiles.floors[0])
        right = _finished(table.right, member, -1.0, tiles.floors[1])
        log_area = float(engine.log_areas(member.repeated(1))[0])
        area = float(np.exp(log_area))
    tail_error = table.tail_error and table.tail_error + (tiles.tail_error or 0)
    u_error = table.u_error + tiles.u_error
    return Table(left, right, tiles.accuracy, log_area, area, 0, 0, u_error, tail_error)
