"""Tiles packed into one aligned array of float64. Places in it are stored as integers.

    header | edges and their guide, twice | grid | boxes | splits | halves | octaves | cells

A box is its fields, then the polynomial of its log area. A half is its fields, then those of its
anchor and its limit. An octave holds the place of its first cell, times 16, plus its bits.
A cell has a row for each term. Draws wait for these bytes, and the terms of order 4 and above are
small, so they are float32. Setup verifies the family through this layout, rounding and all.

A guide is keyed on the bits of the parameter plus an offset, so it is finer at the low end.
"""

import numpy as np

from ...kernels.layout import aligned_zeros
from ...tools.floats import Floats
from ..tiles import HALF_FIELDS, OCTAVES, ORDER, Arrays, box_grid, powers

# The header, of which `rows` uses KIND too. The pairs are for the two parameters.
KIND, TERMS, EDGES, EDGE_COUNT, GRID, ANCHORS_BEND, HEADER = 0, 1, 2, 4, 6, 7, 8
TILES, ROWS = 0, 1
MIDDLE, INVERSE_RADIUS, FIRST_HALF, PIECES, FIRST_SPLIT, BOX_FIELDS = 0, 2, 4, 5, 6, 7
FIRST_OCTAVE, ANCHOR, HALF_SIZE = range(HALF_FIELDS, HALF_FIELDS + 3)  # ANCHOR: its constant term
NARROW = 4  # rows in each run of `powers` with the same power of b, from its start, are float32
CELL_OF_ONE, CELL_OF_TWO = 48, 184  # a cell's size, for so many parameters
OFFSET, SHIFT, FIRST_KEY, GUIDE = range(4)  # after an axis's edges
_GUIDE_CELLS = 1 << 11


def _with_guide(edges: Floats) -> Floats:
    """The edges, then for each cell of keys the number of the first span that may hold it."""
    offset = (
        max(
            4 * (edges[1] - edges[0]),
            (edges[-1] - edges[0]) * 2.0**-40,
            4 * np.spacing(abs(edges[0])),
        )
        - edges[0]
    )
    keys = (edges + offset).view(np.int64)
    shift = (int(keys[-1] - keys[0]) // _GUIDE_CELLS).bit_length()
    keys = keys >> shift
    spans = keys[1:-1].searchsorted(np.arange(keys[0], keys[-1] + 1))
    return np.r_[edges, offset, np.r_[shift, keys[0], spans].astype(np.int64).view(float)]


def _cell_rows(arrays: Arrays) -> Floats:
    terms = zip(powers(arrays.boxes.shape[1]), arrays.cells.swapaxes(0, 1), strict=True)
    with np.errstate(over="ignore"):
        rows = [
            row.astype(np.float32, order="C").view(float) if i + j > ORDER - NARROW else row
            for (i, j), row in terms
        ]
    return np.concatenate(rows, axis=1)


def _starts(counts: np.ndarray) -> np.ndarray:
    return counts.cumsum() - counts


def pack_tiles(arrays: Arrays) -> Floats:
    """Derive the kernels' layout."""
    (edges, grid), (count, terms) = box_grid(arrays.boxes), arrays.log_areas.shape
    rows = _cell_rows(arrays)
    box_size, half_size, cell_size = BOX_FIELDS + terms, HALF_SIZE + 2 * terms, rows.shape[1]
    guided = [_with_guide(each) for each in edges]
    sizes = [HEADER, *map(len, guided), grid.size, count * box_size, arrays.splits.size]
    sizes += [len(arrays.halves) * half_size, len(arrays.bits)]
    sizes[-1] += -sum(sizes) % 8
    places = np.cumsum(sizes)
    packed = aligned_zeros(places[-1] + rows.size)
    _, first, second, cells, boxes, splits, halves, octaves, rest = np.split(packed, places)
    packed.view(np.int64)[: GRID + 1] = TILES, terms, *places[:2], *map(len, edges), places[2]
    first[:], second[:], splits[:], rest[:] = *guided, arrays.splits.ravel(), rows.ravel()
    cells.view(np.int64)[:] = places[3] + box_size * grid.ravel()

    boxes, pieces, axes = boxes.reshape(count, -1), arrays.pieces.astype(int), arrays.boxes.shape[1]
    boxes[:, MIDDLE : MIDDLE + axes], radius = middle_and_radius(arrays.boxes)
    boxes[:, INVERSE_RADIUS : INVERSE_RADIUS + axes], boxes[:, BOX_FIELDS:] = (
        1 / radius,
        arrays.log_areas,
    )
    boxes.view(np.int64)[:, FIRST_HALF] = places[5] + 2 * half_size * _starts(pieces)
    boxes.view(np.int64)[:, PIECES] = pieces
    boxes.view(np.int64)[:, FIRST_SPLIT] = places[4] + terms * _starts(pieces - 1)

    halves, depths = halves.reshape(-1, half_size), arrays.halves[:, OCTAVES].astype(int)
    halves[:, :HALF_FIELDS], halves[:, HALF_SIZE:] = (
        arrays.halves,
        np.c_[arrays.anchors, arrays.limits],
    )
    halves.view(np.int64)[:, OCTAVES] = depths
    halves.view(np.int64)[:, FIRST_OCTAVE] = places[6] + _starts(depths)
    halves[:, ANCHOR] = arrays.anchors[:, -1]
    packed.view(np.int64)[ANCHORS_BEND] = arrays.anchors[:, :-1].any()
    bits = arrays.bits.astype(int)
    octaves.view(np.int64)[: len(bits)] = (places[7] + cell_size * _starts(1 << bits)) << 4 | bits
    return packed


def middle_and_radius(boxes: Floats) -> tuple[Floats, Floats]:
    """Of each box along each axis."""
    low, high = boxes[..., 0] / 2, boxes[..., 1] / 2
    return low + high, high - low
