"""The twins of a family's frame and boxes: from parameters to their place, and its polynomials."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..family.boxes import ORDER, box_grid, middle_and_radius, powers
from ..family.frame import Frame
from ..tools.floats import Floats
from .tools import Array, Arrays, whole


def arrays_of_boxes(boxes: Floats, frame: Frame) -> Arrays:
    """What a table does not need is left out, which spares a trace that work."""
    edges, grid = box_grid(boxes)
    middle, radius = middle_and_radius(boxes, frame.log_axes)
    arrays = {"grid": grid, "middle": middle, "radius": radius}
    arrays |= {f"edges{axis}": each[1:-1] for axis, each in enumerate(edges)}
    arrays |= {f"is_log{axis}": np.ones(1) for axis in np.flatnonzero(frame.log_axes)}
    if not frame.is_free.any():
        return arrays
    return arrays | {
        "to_shapes": frame.shapes(np.eye(len(frame.ranges))),
        "in_log": (frame.is_log & frame.is_free).astype(float),
        "shifts": frame.shifts,
        "exponents": frame.exponents,
        "pivot": np.array([frame.pivot]),
    }


class Place(NamedTuple):
    """A member's shapes, their box, their scaled values in it, and what takes its y to x."""

    shapes: list[Array]
    box: Array
    scaled: list[Array]
    shift: Array
    factor: Array

    def value(self, term: Callable[[int], Array]) -> Array:
        """A polynomial in the shapes; `term(k)` gives coefficient k."""
        total = inner = None
        for k, (i, j) in enumerate(powers(len(self.scaled))):
            inner = term(k) if i == ORDER - j else inner * self.scaled[0] + term(k)
            if i == 0:
                total = inner if total is None else total * self.scaled[1] + inner
        return total

    def summed(self, xp: Any) -> Callable[[Array], Array]:
        """`value` as one sum over the last axis, for results that many steps use.

        XLA stores a sum, but would compute Horner's chain again in each of those steps.
        """
        first, last = self.scaled[0], self.scaled[-1]
        terms = xp.stack([first**i * last**j for i, j in powers(len(self.scaled))], axis=-1)
        return lambda c: xp.sum(c * terms, axis=-1)


def _framed(xp: Any, table: Arrays, parameters: tuple[Array, ...]) -> tuple[list[Array], Any, Any]:
    """The shapes, the shift and the factor."""
    if "shifts" not in table:
        return list(parameters), 0.0, 1.0
    shift, factor = table["pivot"][0], 1.0
    for k, value in enumerate(parameters):
        is_log, exponent = table["in_log"][k] > 0, table["exponents"][k]
        size, plain = xp.where(is_log, xp.abs(value), 1.0), xp.where(is_log, 0.0, value)
        shift = shift + table["shifts"][k] * (xp.log(size) + plain)
        factor = factor * size**exponent * xp.exp(exponent * plain)
    shapes = [
        sum(table["to_shapes"][k, axis] * value for k, value in enumerate(parameters))
        for axis in range(table["middle"].shape[1])
    ]
    return shapes, shift, factor


def place_of(xp: Any, table: Arrays, parameters: tuple[Array, ...]) -> Place:
    """For parameters in range."""
    shapes, shift, factor = _framed(xp, table, parameters)
    spans = [
        xp.searchsorted(edges, value, side="right")
        if (edges := table[f"edges{axis}"]).shape[0]
        else whole(xp, value != value)
        for axis, value in enumerate(shapes)
    ]
    box = table["grid"][spans[0], spans[1] if spans[1:] else 0 * spans[0]]
    scaled = []
    for axis, value in enumerate(shapes):
        middle = table["middle"][:, axis][box]
        offset = xp.log(value / middle) if f"is_log{axis}" in table else value - middle
        scaled.append(offset / table["radius"][:, axis][box])
    return Place(shapes, box, scaled, shift, factor)
