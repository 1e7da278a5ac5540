"""Boxes that cover the ranges of one or two parameters, and the polynomials across a box.

A polynomial has total order 7 in the parameters, each *scaled* to [-1, 1] across the box: evenly,
or on a logarithmic axis evenly in its logarithm. Nothing here knows what the polynomials stand for.
"""

import math

import numpy as np

from ..tools.floats import Flags, Floats

ORDER = 7
MAX_AXES = 2
MAX_GRID = 1 << 22  # cells between all the boxes' edges
LOG_REACH = 1e300  # a logarithmic axis stays within this and its reciprocal, in size
_WIDE = 3.0  # ends in a smaller ratio gain too little to pay for a logarithm in each draw


def powers(count: int) -> list[tuple[int, int]]:
    """Those of the two parameters in each term, in the order in which Horner's rule takes them."""
    tops = range(ORDER if count == 2 else 0, -1, -1)
    return [(i, j) for j in tops for i in range(ORDER - j, -1, -1)]


def has_logarithm(ranges: Floats) -> Flags:
    """Which of these ranges lie well on one side of 0."""
    sizes = np.abs(ranges)
    is_moderate = ((sizes > 1 / LOG_REACH) & (sizes < LOG_REACH)).all(axis=-1)
    return is_moderate & (np.sign(ranges[..., 0]) == np.sign(ranges[..., 1]))


def suits_logarithm(ranges: Floats) -> Flags:
    """Which of these ranges make a logarithmic axis."""
    sizes = np.abs(ranges)
    return has_logarithm(ranges) & (sizes.max(axis=-1) / _WIDE > sizes.min(axis=-1))


@np.errstate(all="ignore")
def middle_and_radius(boxes: Floats, is_log: Flags) -> tuple[Floats, Floats]:
    """Of each box along each axis. A logarithm's radius is negative if the parameter is."""
    low, high = boxes[..., 0], boxes[..., 1]
    geometric = np.sign(low) * np.sqrt(np.abs(low)) * np.sqrt(np.abs(high))
    middle = np.where(is_log, geometric, low / 2 + high / 2)
    in_logarithm = np.log(high / middle) / 2 - np.log(low / middle) / 2
    return middle, np.where(is_log, in_logarithm, high / 2 - low / 2)


@np.errstate(all="ignore")
def scaled(points: Floats, boxes: Floats, is_log: Flags) -> Floats:
    """Points, whose last axis holds the parameters, as the polynomials take them."""
    middle, radius = middle_and_radius(boxes, is_log)
    return np.where(is_log, np.log(points / middle), points - middle) / radius


@np.errstate(all="ignore")
def unscaled(places: Floats, boxes: Floats, is_log: Flags) -> Floats:
    """The inverse of `scaled`. At -1 and 1 it gives the ends exactly."""
    middle, radius = middle_and_radius(boxes, is_log)
    low, high = boxes[..., 0], boxes[..., 1]
    inside = np.where(is_log, middle * np.exp(radius * places), middle + radius * places)
    return np.where(places <= -1, low, np.where(places >= 1, high, inside.clip(low, high)))


def terms_at(places: Floats) -> Floats:
    """The value of each term, along the last axis, at scaled parameters."""
    i, j = np.array(powers(places.shape[-1])).T
    return places[..., :1] ** i * places[..., -1:] ** j


def box_grid(boxes: Floats) -> tuple[list[Floats], np.ndarray]:
    """The boxes' edges along two axes, and which box covers each cell between them; -1 if none."""
    edges = [np.unique(boxes[:, axis]) for axis in range(boxes.shape[1])]
    edges += [np.array([0.0, 1.0])] * (MAX_AXES - len(edges))
    shape = tuple(len(each) - 1 for each in edges)
    if math.prod(shape) > MAX_GRID:
        raise ValueError(f"the family's boxes have over {MAX_GRID:,} cells between their edges")
    grid = np.full(shape, -1)
    for number, box in enumerate(boxes):
        spans = (slice(*each.searchsorted(ends)) for each, ends in zip(edges, box, strict=False))
        grid[tuple(spans)] = number
    return edges, grid
