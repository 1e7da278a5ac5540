"""The table of a discrete family, and its file. See docs/format.md.

The *cut* at k is the logit of the probability up to k. It is smooth in the parameters, so in each
*box* of them it is a polynomial. A box keeps that polynomial at some *knots*. Between knots that
are not neighbours, the cut is the polynomial in k through the STENCIL nearest ones. The knots of a
wide law move with its mean, which is the box's *shift*.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from ...options import Accuracy, check_accuracy
from ...table.archive import Archive, read_errors, require
from ...tools.floats import Floats, Indices

KIND = "counts"  # in a file
TERMS = 8  # at the most, for each parameter
STENCIL = 8
MOST_PARAMETERS = 2
MAX_BYTES = 1 << 28
MAX_CELLS = 1 << 22  # of the grid that the boxes' sides make
CERTAIN = 1000.0  # a cut that stands for infinity
TINY = 1e-80  # the distance from 0 or 1 within which a parameter has one coordinate
SCALES = LINEAR, LOG, LOGIT = "linear", "log", "logit"
SHIFT, LOG_AREA = -2, -1  # a box's polynomials that are no cuts
_MAX_BOXES = 1 << 17
_DISORDER = 1e-3  # by which a cut may fall, as that in a far tail has few digits


def coordinate(scale: str, values: Any) -> Floats:
    """That of a parameter, in which the polynomials are."""
    if scale == LINEAR:
        return np.asarray(values, float)
    below = np.maximum(values, TINY)
    return np.log(below if scale == LOG else below / np.maximum(1 - np.asarray(values), TINY))


def frame_of(scale: str, ends: Floats) -> tuple[Floats, Floats]:
    """The middle and the factor that take a box's coordinates to [-1, 1]. Its ends come last."""
    low, high = np.moveaxis(coordinate(scale, ends), -1, 0)
    return low / 2 + high / 2, 2 / np.where(high > low, high - low, np.inf)


def stencils(knots: Floats, y: Floats) -> tuple[Indices, Floats]:
    """For each y, the knots whose polynomial gives its cut, and their weights."""
    first = np.clip(knots.searchsorted(y, "right") - STENCIL // 2, 0, len(knots) - STENCIL)
    places = first[:, None] + np.arange(STENCIL)
    return places, lagrange(knots[places], y)


def lagrange(nodes: Floats, y: Floats) -> Floats:
    """The weights at y of nodes that lie along the last axis."""
    weights = np.ones((*y.shape, STENCIL))
    for other in range(STENCIL):
        node = nodes[..., other, None]
        is_other = np.arange(STENCIL) != other
        weights[..., is_other] *= (y[..., None] - node) / (nodes[..., is_other] - node)
    return weights


class Box(NamedTuple):
    """Part of the ranges."""

    sides: Floats  # (parameters, 2): the first and the last value of each
    knots: Floats
    polynomials: Floats  # (terms of the first, terms of the second, knots + 2), by rising power
    ends: Floats  # (2, 3): each end of the support is a constant plus multiples of the parameters

    def values(self, s: Any, r: Any) -> Floats:
        """All its polynomials, at one point of [-1, 1]² or at some."""
        first, second, count = self.polynomials.shape
        powers = polyvander(s, first - 1)[:, :, None] * polyvander(r, second - 1)[:, None, :]
        return powers.reshape(-1, first * second) @ self.polynomials.reshape(-1, count)


class Grid(NamedTuple):
    """Which box holds the parameters."""

    starts: list[Floats]  # of the spans of each
    boxes: Indices  # for each pair of spans; -1 for none, and -2 for several


def grid_of(boxes: list[Box]) -> Grid | None:
    """None if it would be too large."""
    sides = np.array([box.sides for box in boxes]).transpose(1, 2, 0)
    starts = [np.unique(lows) for lows, _ in sides]
    if math.prod(map(len, starts)) > MAX_CELLS:
        return None
    cells = np.full([len(each) for each in starts], -1)
    spans = [
        map(slice, own.searchsorted(lows), own.searchsorted(highs, "right"))
        for own, (lows, highs) in zip(starts, sides, strict=True)
    ]
    for number, place in enumerate(zip(*spans, strict=True)):
        cells[place] = np.where(cells[place] == -1, number, -2)
    return Grid(starts, cells.reshape(len(cells), -1))


@dataclass(frozen=True, eq=False)
class Cuts:
    """Boxes that fill the ranges."""

    boxes: list[Box]
    scales: tuple[str, ...]
    whole: tuple[bool, ...]  # which parameters are whole numbers
    depth: float  # a cut of a larger size counts as infinite
    accuracy: Accuracy
    floors: tuple[float, float]
    u_error: float
    tail_error: float | None
    evaluations: int

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        sides = np.array([box.sides for box in self.boxes])
        return tuple(
            zip(sides.min(axis=(0, 2)).tolist(), sides.max(axis=(0, 2)).tolist(), strict=True)
        )

    @property
    def support(self) -> tuple[float, float]:
        """It holds every member's."""
        sides = np.array([box.sides for box in self.boxes])
        ends = np.array([box.ends for box in self.boxes])
        moves = (ends[:, :, 1 : 1 + len(self.scales)] * sides.transpose(0, 2, 1)).sum(axis=2)
        low, high = (ends[:, :, 0] + moves).T
        return float(low.min()), float(high.max())

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The header and the arrays of its file."""
        names = "scales", "whole", "depth", "floors", "u_error", "tail_error", "evaluations"
        header = {name: getattr(self, name) for name in names} | {"options": vars(self.accuracy)}
        boxes = self.boxes
        return header, {
            "boxes": np.array([box.sides for box in boxes]),
            "sizes": np.array(
                [(*box.polynomials.shape[:2], len(box.knots)) for box in boxes], float
            ),
            "ends": np.array([box.ends for box in boxes]),
            "knots": np.concatenate([box.knots for box in boxes]),
            "polynomials": np.concatenate([box.polynomials.ravel() for box in boxes]),
        }


def read_cuts(archive: Archive) -> Cuts:
    """From its file, of which the kernels may then trust every index."""
    header = archive.header
    scales, whole = tuple(header["scales"]), tuple(header["whole"])
    require(0 < len(scales) <= MOST_PARAMETERS and set(scales) <= set(SCALES), "scales is unknown")
    require([type(each) for each in whole] == [bool] * len(scales), "whole contradicts scales")
    depth = float(header["depth"])
    lower, upper = map(float, header["floors"])
    require(0 < depth < CERTAIN and 0 < lower <= 0.5 and 0 < upper <= 0.5, "its floors are wrong")
    boxes = _read_boxes(archive, len(scales))
    accuracy = check_accuracy(**header["options"])
    errors = read_errors(header)
    evaluations = int(header["evaluations"])
    cuts = Cuts(boxes, scales, whole, depth, accuracy, (lower, upper), *errors, evaluations)
    _check_sides(cuts)
    for box in boxes:
        _check_box(box, depth)
    return cuts


def _read_boxes(archive: Archive, count: int) -> list[Box]:
    sides = archive.floats("boxes", None, count, 2, most=2 * count * _MAX_BOXES)
    require(len(sides) and np.isfinite(sides).all(), "boxes is empty or not finite")
    ends = archive.floats("ends", len(sides), 2, 1 + MOST_PARAMETERS)
    sizes = archive.floats("sizes", len(sides), 3)
    most = [TERMS, TERMS if count > 1 else 1, MAX_BYTES]
    require(((sizes >= 1) & (sizes <= most) & (sizes % 1 == 0)).all(), "sizes is out of range")
    shapes = sizes.astype(np.int64) + np.array([0, 0, 2])
    lengths = shapes[:, 2] - 2, shapes.prod(axis=1)
    require(8 * lengths[1].sum() <= MAX_BYTES, "it is too large")
    parts = []
    for name, own in zip(("knots", "polynomials"), lengths, strict=True):
        values = archive.floats(name, int(own.sum()))
        require(np.isfinite(values).all(), f"{name} is not finite")
        parts.append(np.split(values, own.cumsum()[:-1]))
    polynomials = [each.reshape(shape) for each, shape in zip(parts[1], shapes, strict=True)]
    return list(map(Box, sides, parts[0], polynomials, ends))


def _check_sides(cuts: Cuts) -> None:
    sides = np.array([box.sides for box in cuts.boxes]).transpose(1, 2, 0)
    require((sides[:, 0] <= sides[:, 1]).all(), "boxes is out of order")
    grid = grid_of(cuts.boxes)
    require(grid is not None and grid.boxes.min() >= 0, "its boxes overlap, or leave a gap")
    for scale, is_whole, (lows, highs) in zip(cuts.scales, cuts.whole, sides, strict=True):
        following = highs + 1 if is_whole else np.nextafter(highs, np.inf)
        joins = np.isin(following, lows) | (highs == highs.max())
        require(joins.all() and not (is_whole and (lows % 1).any()), "its boxes do not join")
        is_inside = lows.min() >= 0 and (scale == LOG or highs.max() <= 1)
        require(scale == LINEAR or is_inside, "scales contradicts boxes")


def _check_box(box: Box, depth: float) -> None:
    gaps = np.diff(box.knots)
    require((gaps > 0).all() and not (box.knots % 1).any(), "knots is out of order, or not whole")
    is_shifted = box.polynomials[..., SHIFT].any()
    needs_stencil = is_shifted or (gaps > 1).any()
    require(len(box.knots) >= STENCIL or not needs_stencil, "a box has too few knots")
    values = box.values([-1.0, 0.0, 1.0], [-1.0, 0.0, 1.0])
    cuts = values[:, :SHIFT].clip(-depth / 2, depth / 2)
    require((np.diff(cuts) > -_DISORDER).all(), "polynomials gives a mass below 0")
    slopes = box.ends[:, 1 : 1 + len(box.sides)]
    require(np.isin(box.ends[:, 1:], (0, 1)).all(), "ends has a wrong slope")
    low, high = box.ends[:, 0] + (slopes * box.sides.T).sum(axis=1)
    median = box.knots[np.abs(cuts[1]).argmin()] + values[1, SHIFT]
    require(low - 1 <= median <= high and low <= high, "ends contradicts knots")
