"""Tiles packed into one aligned array of float64. Places in it are stored as integers.

    header | two axes | grid | areas | splits | octaves | halves | cells

The grid holds the place of each box's first half, and each half repeats what its box knows. An
octave holds its count of cells as a float, with the place of the first in the low bits.
A cell is a *mark*, then a row for each term. Draws wait for these bytes, and the terms of order 4
and above are small, so they are float32. Setup verifies the family through this layout.

A mark guides the search for x. It holds a *sketch* of z at the cell's start: the nearest polynomial
of order 2 in the parameters. A half holds a sketch of its median.
"""

import functools

import numpy as np

from ...kernels.layout import aligned_zeros
from ...tools.floats import Floats, Indices
from .. import tiles
from ..boxes import ORDER, box_grid, middle_and_radius, powers, terms_at, unscaled
from ..frame import MAX_IN_TABLE, Frame
from ..tiles import Arrays, Spans, starts_of
from .boxes import ROW, pack_axis

# The header, of which `rows` uses KIND too. The pairs are for the two axes.
KIND, TERMS, EDGES, EDGE_COUNT, IS_LOG, GRID, IS_LOGIT = 0, 1, 2, 4, 6, 8, 9
ENDS_VARY, HAS_PIECES, HAS_BOUNDED, HAS_FREE, FIRST_STEP, PARAMETERS, PIVOT = range(10, 17)
LEAN_ABOVE, FRAME = 17, 18  # `lean` serves the probabilities above that; it is 1 if there are none
TILES, ROWS = 0, 1
# From FRAME on, for each parameter. Its axis is FREE if it has none.
LOW, HIGH, AXIS, IN_LOG, SHIFT, EXPONENT, PARAMETER_SIZE = range(7)
FREE = -1
_HEADER = FRAME + MAX_IN_TABLE * PARAMETER_SIZE

# A half, in rows of eight that kernels load whole; then the terms of its anchor and of its limit.
# ANCHOR and BOUND are their constant terms. BOUND is NaN unless the half is bounded.
MIDDLE, INVERSE, STRETCH, SCALE, ANCHOR, FIRST_OCTAVE, BOUND, OCTAVES = range(ROW)
MIDDLE_2, INVERSE_2, FIRST_CELL, LAST_CELL, TREND, LEAST, PIECES, FIRST_SPLIT = range(ROW, 2 * ROW)
MEDIAN, ANCHOR_SLOPES, LIMIT_SLOPES, AREAS, RECEDES, HALF_SIZE = 16, 24, 26, 28, 29, 32

SKETCH = ((0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (1, 1))  # the powers in its terms
NARROW = 4  # rows in each run of `powers` with the same power of b, from its start, are float32
CELL_OF_ONE, CELL_OF_TWO = 56, 192  # a cell's size, for so many axes
PLACE_BITS = (1 << 32) - 1
_CLEAR = 2.0  # times the least q of a half: no rounding takes that out of its last octave
_SKETCHED = np.polynomial.chebyshev.chebpts1(4)  # the scaled parameters that a sketch is fitted at


def pack_tiles(arrays: Arrays, frame: Frame, sketches: bool = True) -> Floats:
    """Derive the kernels' layout. Quantiles need no `sketches`."""
    edges, grid = box_grid(arrays.boxes)
    axes = [pack_axis(each) for each in edges]
    terms = arrays.anchors.shape[1]
    half_size = HALF_SIZE + 2 * terms
    cell_size = CELL_OF_ONE if terms == ROW else CELL_OF_TWO
    sizes = [_HEADER, *map(len, axes), grid.size, arrays.log_areas.size, arrays.splits.size]
    sizes.append(len(arrays.counts) + -(sum(sizes) + len(arrays.counts)) % ROW)
    places = np.cumsum([*sizes, len(arrays.halves) * half_size])
    *at_axes, at_grid, at_areas, at_splits, at_octaves, at_halves, at_cells = places
    packed = aligned_zeros(at_cells + len(arrays.cells) * cell_size)
    header, first, second, boxes, areas, splits, octaves, halves, cells = np.split(packed, places)
    halves = halves.reshape(-1, half_size)
    cells = cells.reshape(-1, cell_size)

    pieces = arrays.pieces.astype(int)
    first[:], second[:] = axes
    boxes.view(np.int64)[:] = at_halves + 2 * half_size * starts_of(pieces)[grid.ravel()]
    areas[:] = arrays.log_areas.ravel()
    splits[:] = arrays.splits.ravel()

    spans = arrays.spans()
    order = spans.rising
    cells[:, ROW:] = _cell_rows(arrays)[order]
    firsts = at_cells + cell_size * order.argsort()[starts_of(arrays.counts.astype(int))]
    octaves.view(np.int64)[: len(firsts)] = arrays.counts.view(np.int64) | firsts

    _fill_halves(halves, arrays, frame)
    box, whole, counts = arrays.box_of_half, halves.view(np.int64), np.bincount(spans.half)
    halves[:, LEAST] = arrays.q_at(spans.start[order[starts_of(counts)]])
    whole[:, FIRST_OCTAVE] = at_octaves + starts_of(arrays.depths)
    whole[:, FIRST_CELL] = at_cells + cell_size * starts_of(counts)
    whole[:, LAST_CELL] = at_cells + cell_size * (counts.cumsum() - 1)
    whole[:, FIRST_SPLIT] = at_splits + terms * starts_of(pieces - 1)[box]
    whole[:, AREAS] = at_areas + arrays.log_areas[0].size * box
    if sketches:
        _fill_sketches(halves, cells, arrays, frame, spans, order)

    _fill_header(header, arrays, frame)
    whole = header.view(np.int64)
    is_general = whole[[ENDS_VARY, HAS_PIECES, HAS_BOUNDED, HAS_FREE]].any()
    is_lean = arrays.is_logit and terms == ROW and not is_general
    header[LEAN_ABOVE] = _CLEAR * halves[:, LEAST].max() if is_lean else 1
    whole[EDGES : EDGES + 2] = at_axes
    whole[EDGE_COUNT : EDGE_COUNT + 2] = [len(each) for each in edges]
    whole[GRID] = at_grid
    whole[FIRST_STEP] = cell_size << max(int(counts.max() - 1).bit_length() - 1, 0)
    return packed


def _fill_header(header: Floats, arrays: Arrays, frame: Frame) -> None:
    is_bounded = arrays.is_bounded
    slopes = arrays.halves[:, tiles.ANCHOR_SLOPES : tiles.LIMIT_SLOPES + 2]
    anchors_vary = arrays.anchors[:, :-1].any() or slopes[:, :2].any()
    bounds_vary = arrays.limits[is_bounded, :-1].any() or slopes[is_bounded].any()
    whole = header.view(np.int64)
    whole[KIND] = TILES
    whole[TERMS] = arrays.anchors.shape[1]
    whole[IS_LOG : IS_LOG + len(frame.axes)] = frame.log_axes
    whole[IS_LOGIT] = arrays.is_logit
    whole[ENDS_VARY] = anchors_vary or bounds_vary
    whole[HAS_PIECES] = arrays.pieces.max() > 1
    whole[HAS_BOUNDED] = is_bounded.any()
    whole[HAS_FREE] = frame.is_free.any()
    whole[PARAMETERS] = len(frame.ranges)
    header[PIVOT] = frame.pivot
    rows = header[FRAME:].reshape(-1, PARAMETER_SIZE)[: len(frame.ranges)]
    rows[:, LOW : HIGH + 1] = frame.ranges
    rows[:, AXIS] = np.where(frame.is_free, FREE, (~frame.is_free).cumsum() - 1)
    rows[:, IN_LOG] = frame.is_log
    rows[:, SHIFT] = frame.shifts
    rows[:, EXPONENT] = frame.exponents


def _fill_halves(halves: Floats, arrays: Arrays, frame: Frame) -> None:
    """All but their places, LEAST and their sketches."""
    given, box, axes = arrays.halves, arrays.box_of_half, arrays.boxes.shape[1]
    middle, radius = middle_and_radius(arrays.boxes, frame.log_axes)
    halves[:, [MIDDLE, MIDDLE_2][:axes]] = middle[box]
    halves[:, [INVERSE, INVERSE_2][:axes]] = 1 / radius[box]
    halves[:, STRETCH] = given[:, tiles.STRETCH]
    halves[:, SCALE] = given[:, tiles.SCALE]
    halves[:, ANCHOR] = arrays.anchors[:, -1]
    halves[:, BOUND] = np.where(arrays.is_bounded, arrays.limits[:, -1], np.nan)
    inward = 1 - 2 * (np.arange(len(given)) % 2)
    halves[:, TREND] = np.where(arrays.is_bounded, 1, inward * np.sign(given[:, tiles.SCALE]))
    halves[:, ANCHOR_SLOPES:AREAS] = given[:, tiles.ANCHOR_SLOPES : tiles.LIMIT_SLOPES + 2]
    halves[:, RECEDES] = arrays.is_receding
    halves[:, HALF_SIZE:] = np.concatenate([arrays.anchors, arrays.limits], axis=1)
    halves.view(np.int64)[:, OCTAVES] = arrays.depths
    halves.view(np.int64)[:, PIECES] = arrays.pieces[box]


@functools.cache
def _sketching(axes: int) -> tuple[Floats, Floats]:
    """Some scaled parameters, and the matrix that takes values there to a sketch."""
    places = np.stack(np.meshgrid(*[_SKETCHED] * axes), axis=-1).reshape(-1, axes)
    both = np.pad(places, [(0, 0), (0, 2 - axes)])
    return places, np.linalg.pinv((both[:, None] ** np.array(SKETCH)).prod(axis=-1)).T


@np.errstate(all="ignore")
def _fill_sketches(
    halves: Floats, cells: Floats, arrays: Arrays, frame: Frame, spans: Spans, order: Indices
) -> None:
    """A mark's sketch is times the trend, so that it rises. The cell's span follows it."""
    places, to_sketch = _sketching(arrays.boxes.shape[1])
    starts = arrays.cells[:, :, 0] @ (terms_at(places).T @ to_sketch)
    cells[:, :ROW] = np.c_[starts * halves[spans.half, TREND, None], spans.start, spans.width][
        order
    ]
    shapes = unscaled(places[:, None], arrays.boxes[arrays.box_of_half], frame.log_axes)
    medians = arrays.y_at(arrays.tops, places[:, None], shapes)
    halves[:, MEDIAN : MEDIAN + len(SKETCH)] = medians.T @ to_sketch


@np.errstate(over="ignore")
def _cell_rows(arrays: Arrays) -> Floats:
    terms = zip(powers(arrays.boxes.shape[1]), arrays.cells.swapaxes(0, 1), strict=True)
    rows = [
        row.astype(np.float32, order="C").view(float) if i + j > ORDER - NARROW else row
        for (i, j), row in terms
    ]
    return np.concatenate(rows, axis=1)
