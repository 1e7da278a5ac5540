"""A family's quantile function, as polynomials that tile the space of (p, parameters).

The parameters' ranges are cut into *boxes*. In a box the law is cut into *pieces* at its kinks and
valleys, and each piece into two halves. With q the tail probability within a piece, a half is

    x = anchor + scale * exp(z(q)),

and each octave of q has 2**bits *cells*, on which z is a polynomial of order 7 in q. Every other
quantity is a polynomial of total order 7 in the parameters, scaled to [-1, 1] across the box.
"""

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..options import Accuracy
from ..tools.floats import Floats

ORDER = 7
MAX_BITS, MAX_OCTAVES, MAX_PIECES = 10, 1010, 32
MAX_BYTES = 1 << 28
MAX_GRID = 1 << 22  # cells between all the boxes' edges

# In a row of `halves`. An anchor and a limit are a polynomial plus a multiple of each parameter,
# which keeps an end that simply is a parameter exact.
SCALE, OCTAVES, ANCHOR_SLOPES, LIMIT_SLOPES, HALF_FIELDS = 0, 1, 2, 4, 6


def powers(count: int) -> list[tuple[int, int]]:
    """Those of the two parameters in each term, in the order in which Horner's rule takes them."""
    tops = range(ORDER if count == 2 else 0, -1, -1)
    return [(i, j) for j in tops for i in range(ORDER - j, -1, -1)]


class Arrays(NamedTuple):
    """Those of one box, or of all, box after box. `terms` is the length of `powers`."""

    boxes: Floats  # (boxes, parameters, 2) their ends
    pieces: Floats  # (boxes,) how many each has
    log_areas: Floats  # (boxes, terms)
    splits: Floats  # (pieces - boxes, terms) the logit of the probability below each split
    halves: Floats  # (2 pieces, HALF_FIELDS), the lower half of each piece first
    anchors: Floats  # (2 pieces, terms)
    limits: Floats  # (2 pieces, terms) where the half ends; the constant term may be infinite
    bits: Floats  # (octaves,) from q = 1/2 downward
    cells: Floats  # (cells, terms, ORDER + 1), rising within an octave; in powers of t from 0 to 1

    @staticmethod
    def joined(parts: list["Arrays"]) -> "Arrays":
        return Arrays._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))


@dataclass(frozen=True, eq=False)
class Tiles:
    """All that a family is."""

    arrays: Arrays
    accuracy: Accuracy
    support: tuple[float, float]  # that holds every member's
    ends_move: bool
    floors: tuple[float, float]
    u_error: float
    tail_error: float | None
    evaluations: int
    calls: int

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        boxes = self.arrays.boxes
        return tuple(
            zip(boxes.min(axis=(0, 2)).tolist(), boxes.max(axis=(0, 2)).tolist(), strict=True)
        )

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The header and the arrays of its file."""
        header = {f.name: getattr(self, f.name) for f in fields(self)[3:]}
        arrays = self.arrays._asdict() | {"support": np.array(self.support)}
        return header | {"options": vars(self.accuracy)}, arrays


def box_grid(boxes: Floats) -> tuple[list[Floats], np.ndarray]:
    """The boxes' edges along two axes, and which box covers each cell between them; -1 if none."""
    edges = [np.unique(boxes[:, axis]) for axis in range(boxes.shape[1])]
    edges += [np.array([0.0, 1.0])] * (2 - len(edges))
    shape = tuple(len(each) - 1 for each in edges)
    if math.prod(shape) > MAX_GRID:
        raise ValueError(f"the family's boxes have over {MAX_GRID:,} cells between their edges")
    grid = np.full(shape, -1)
    for number, box in enumerate(boxes):
        grid[tuple(slice(*e.searchsorted(ends)) for e, ends in zip(edges, box, strict=False))] = (
            number
        )
    return edges, grid
