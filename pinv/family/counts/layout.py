"""A table of cuts, as the kernels read it.

    header | two axes | grid | starts of spans, and guide (int32), for each axis | boxes

A box is a record, its guesses, and rows of equal length: the knots, the answers, and one for each
term of the polynomials. A row has a column for a cut of -infinity, one for each knot, some for
+infinity, and last those of the shift and the area.
"""

import numpy as np

from robust_uniform.simd.lanes import LANES

from ...tools.floats import Floats
from .cuts import CERTAIN, LOG_AREA, SCALES, SHIFT, Box, Cuts, coordinate, frame_of, grid_of

DEPTH, AXES = 0, 1
# The fields of an axis. The first six are integers.
SCALE, IS_WHOLE, SPANS, STARTS, GUIDE, CELLS, LOW, HIGH, ORIGIN, DENSITY, AXIS_SIZE = range(11)
GRID = AXES + 2 * AXIS_SIZE
# The fields of a box. The first four are integers; MIDDLE and FACTOR are pairs, and ENDS six.
FIRST_TERMS, SECOND_TERMS, KNOTS, ROW, MIDDLE, FACTOR, ENDS, GUESSES = 0, 1, 2, 3, 4, 6, 8, 16
GUESS_CELLS, GUESS_STEP = 32, 0.5  # in the logit, and centered on 0
GUESS_SIZE = 4  # a column, and its slopes by the logit and by the two parameters
ROWS = GUESSES + GUESS_CELLS * GUESS_SIZE
_CELLS_IN_SPAN, _MOST_CELLS = 256, 1 << 15


def pack_cuts(cuts: Cuts) -> Floats:
    """Derive the layout."""
    grid = grid_of(cuts.boxes)
    assert grid is not None
    head = np.zeros(GRID + grid.boxes.size)
    head[DEPTH] = cuts.depth
    parts = [head]
    for number in range(2):
        axis = head[AXES + number * AXIS_SIZE :][:AXIS_SIZE]
        if number < len(cuts.scales):
            own = cuts.scales[number], cuts.whole[number], cuts.ranges[number], grid.starts[number]
        else:
            own = SCALES[0], False, (0.0, 0.0), np.zeros(1)
        parts += _axis(axis, *own, place=sum(map(len, parts)))
    boxes = [_box(box, cuts.scales) for box in cuts.boxes]
    places = np.cumsum([sum(map(len, parts)), *map(len, boxes)])
    head.view(np.int64)[GRID:] = places[grid.boxes.ravel()]
    return np.concatenate(parts + boxes)


def _axis(
    axis: Floats, scale: str, is_whole: bool, ends: tuple[float, float], starts: Floats, place: int
) -> list[Floats]:
    """Fill in its fields. The guide names a span that is not beyond the right one."""
    cells = min(_CELLS_IN_SPAN * len(starts), _MOST_CELLS)
    low, high = coordinate(scale, ends)
    density = cells / (high - low) if high > low else 0.0
    positions = (coordinate(scale, starts) - low) * density
    guide = (positions.searchsorted(np.arange(cells + 2) - 0.01) - 1).clip(min=0)
    integers = SCALES.index(scale), is_whole, len(starts), place, place + len(starts) + 2, cells
    axis.view(np.int64)[:LOW] = integers
    axis[LOW:] = *ends, low, density
    return [np.r_[starts, np.inf, np.inf], guide.astype(np.int32).view(float)]


def _box(box: Box, scales: tuple[str, ...]) -> Floats:
    first, second, _ = box.polynomials.shape
    count = len(box.knots)
    row = max(count + 2, LANES) + 2
    packed = np.zeros(ROWS + (2 + first * second) * row)
    packed.view(np.int64)[:MIDDLE] = first, second, count, row
    for number, scale in enumerate(scales):
        packed[[MIDDLE + number, FACTOR + number]] = frame_of(scale, box.sides[number])
    packed[ENDS : ENDS + box.ends.size] = box.ends.ravel()

    rows = packed[ROWS:].reshape(-1, row)
    knots, answers, terms = rows[0], rows[1], rows[2:]
    knots[1 : count + 1] = box.knots
    polynomials = box.polynomials.transpose(1, 0, 2).reshape(first * second, -1)
    terms[0] = CERTAIN
    terms[0, 0] = -CERTAIN
    terms[:, 1 : count + 1] = polynomials[:, :SHIFT]
    terms[:, SHIFT:] = polynomials[:, [SHIFT, LOG_AREA]]
    answers[:] = np.nan  # the quantile, if this column's cut is the first to be reached
    if not terms[:, SHIFT].any():
        values = np.r_[box.knots, box.knots[-1] + 1]
        answers[1 : count + 2] = np.where(np.r_[1, np.diff(values)] == 1, values, np.nan)
    packed[GUESSES:ROWS] = _guesses(box).ravel()
    return packed


def _guesses(box: Box) -> Floats:
    """For each cell of the logit, the first of LANES columns that should hold its cuts."""
    logits = (np.arange(GUESS_CELLS + 1) - GUESS_CELLS / 2) * GUESS_STEP
    cuts = box.values([0, -1, 1, 0, 0], [0, 0, 0, -1, 1])[:, :SHIFT]
    columns = np.arange(1.0, len(box.knots) + 1)
    middle, left, right, down, up = (np.interp(logits, own, columns) for own in cuts)
    slope = np.diff(middle) / GUESS_STEP
    start = middle[:-1] - slope * logits[:-1] + 1 - LANES / 2
    return np.array([start, slope, (right - left)[1:] / 2, (up - down)[1:] / 2]).T
