"""A grid's map of the unit cube: each variable in turn, given the earlier ones.

The values are kept in *tiers*, each an array of rows. A row's entries, times the tier's *measure*,
are masses, and the next tier holds their sums, by eights. Once a row has come down to one sum, that
is a value of the grid that has one axis less, and the same goes on along its last axis.

A draw descends that tree. It adds up masses from the side of its probability, so both tails keep
their digits. Between nodes its row is a blend of the 2**axis rows around the earlier variables. The
blend's weights are scaled so that it holds a mass of 1.

    plan: header | an entry for each axis | one for each tier | corners

Weights and corners are numbered as in a heap: the rows under blend i are 2i and 2i + 1. A corner is
the distance in rows from the first of its blend. A histogram has only row 1 of that heap.
"""

import math

import numpy as np

from robust_uniform.simd.jit import inlined, kernel
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    Vector,
    address,
    advance,
    fma,
    from_bits,
    greater,
    lesser,
    load,
    load_columns,
    scratch,
    select,
    store,
    sum_of,
)

from ...tools.floats import Floats, Indices
from .segments import linear_root

AXES, SPREAD, CORNERS, TOTAL, HEADER = range(5)  # SPREAD is 1 for a histogram, and 2 between nodes
KNOTS, FIRST_CELL, TOP_TIER, TIERS, AXIS_SIZE = range(5)  # an axis's entry; its tiers run downward
VALUES, LENGTH, MEASURE, PAIRED, TIER_SIZE = range(5)  # PAIRED: a mass is of two neighbours
BATCH = 64  # draws that take each step together, so that their loads overlap
LEAST = 2.0**-900  # a smaller value counts as 0, so that no weight overflows
_BATCH_OF_BLOCKS = BATCH * LANES
# A mass must exceed a floor to be drawn. That falls faster down the tiers than a sum of eight can,
# so whatever underflows, a block that was chosen holds an entry that can be.
_LOWEST_FLOOR = 3  # as the field of a float's exponent
_FLOOR_BITS = 4


@inlined
def _masses(values: Pointer, paired: int) -> Vector:
    """Eight of them, but for the measure."""
    return load(values, 0) + load(values, 1) if paired else load(values, 0)


@kernel
def add_up(table: Floats, tier: Indices, start: int, stop: int, place: int) -> None:
    """Write the sums of these rows of a tier to the next one, which lies at `place`."""
    length, paired = tier[LENGTH], tier[PAIRED]
    blocks = (length - paired + LANES - 1) // LANES
    measure = advance(address(table), tier[MEASURE])
    for row in range(start, stop):
        values = advance(address(table), tier[VALUES] + row * length)
        sums = advance(address(table), place + row * blocks)
        for block in range(blocks):
            shares = load(measure, block * LANES)
            masses = _masses(advance(values, block * LANES), paired)
            total = sum_of(select(shares > 0.0, masses * shares, 0.0))
            sums[block] = select(total >= LEAST, total, 0.0)


@inlined
def _blend(
    table: Pointer,
    tier: Pointer,
    corners: Pointer,
    size: int,
    weights: Pointer,
    row: int,
    block: int,
) -> Vector:
    """The masses in one block of a blend of `size` rows."""
    first = advance(table, tier[VALUES] + row * tier[LENGTH] + block * LANES)
    masses = _masses(first, tier[PAIRED]) * weights[size * BATCH]
    for i in range(size + 1, 2 * size):
        values = advance(first, corners[i] * tier[LENGTH])
        masses = fma(_masses(values, tier[PAIRED]), weights[i * BATCH], masses)
    shares = load(table, tier[MEASURE] + block * LANES)
    return select(shares > 0.0, masses * shares, 0.0)


@inlined
def _mirror(blocks: Pointer, is_upper: Vector, j: int, early: Vector, late: Vector) -> None:
    """Store entry j and its mirror image, in the order in which each draw meets them."""
    store(blocks, j * LANES, select(is_upper, late, early))
    store(blocks, (LANES - 1 - j) * LANES, select(is_upper, early, late))


@inlined
def _choose(
    blocks: Pointer,
    starts: Pointer,
    floor: float,
    sides: Pointer,
    rests: Pointer,
    cells: Pointer,
    masses: Pointer,
) -> None:
    """Take eight draws one tier down. At a tie, either side takes the entry that lies higher."""
    columns = load_columns(blocks, None, starts)
    side, rest = load(sides, 0), load(rests, 0)
    is_upper = side > 0.0
    _mirror(blocks, is_upper, 0, columns[0], columns[7])
    _mirror(blocks, is_upper, 1, columns[1], columns[6])
    _mirror(blocks, is_upper, 2, columns[2], columns[5])
    _mirror(blocks, is_upper, 3, columns[3], columns[4])
    limit = rest * (1.0 - side * 2.0**-53)
    passed = side * 0.0
    before = passed
    chosen = side * (LANES - 1.0)  # NaN stays in the first entry
    found = passed + math.nan
    for j in range(LANES):
        mass = load(blocks, j * LANES)
        counts = mass > floor
        is_reached = counts & (passed <= limit)
        chosen = select(is_reached, float(j), chosen)
        before = select(is_reached, passed, before)
        found = select(is_reached, mass, found)
        passed = passed + select(counts, mass, 0.0)
    store(cells, 0, fma(load(cells, 0), LANES, select(is_upper, (LANES - 1.0) - chosen, chosen)))
    store(rests, 0, rest - before)
    store(masses, 0, found)


@inlined
def _heights(
    values: Pointer, length: int, corners: Pointer, size: int, weights: Pointer
) -> tuple[float, float]:
    """The blend at the two ends of a cell."""
    low = high = 0.0
    for i in range(size, 2 * size):
        low = fma(weights[i * BATCH], values[corners[i] * length], low)
        high = fma(weights[i * BATCH], values[corners[i] * length + 1], high)
    return low, high


@inlined
def _hand_down(
    values: Pointer,
    length: int,
    corners: Pointer,
    size: int,
    weights: Pointer,
    heights: tuple[float, float],
    shares: tuple[float, float],
) -> None:
    """The next variable's weights. On a node with no mass, its law is the limit from the cell."""
    low, high = heights
    first = select(high > 0, shares[0], 1.0)
    second = select(low > 0, shares[1], 1.0)
    height = first * low + second * high
    for i in range(size, 2 * size):
        weight = weights[i * BATCH]
        ends = advance(values, corners[i] * length)
        weights[2 * i * BATCH] = select(lesser(ends[0], low) > 0, weight * first / height, 0.0)
        weights[(2 * i + 1) * BATCH] = select(
            lesser(ends[1], high) > 0, weight * second / height, 0.0
        )


@kernel
def quantiles(
    layout: Floats,
    plan: Indices,
    bounds: Floats,
    signed: Floats,
    steps: tuple[int, int],
    room: Floats,
    out: Floats,
) -> None:
    """Fill each row of `out` with a point.

    `signed` holds the probabilities, `steps` apart from point to point and from axis to axis.
    `bounds` holds the least and the greatest x of each cell, and `room` is for the weights.
    """
    table, weights = address(layout), address(room)
    corners = advance(address(plan), plan[CORNERS])
    rows, starts = scratch(np.int64, BATCH), scratch(np.int64, LANES)
    sides, rests = scratch(np.float64, BATCH), scratch(np.float64, BATCH)
    cells, masses = scratch(np.float64, BATCH), scratch(np.float64, BATCH)
    lows, highs = scratch(np.float64, BATCH), scratch(np.float64, BATCH)
    blocks = scratch(np.float64, _BATCH_OF_BLOCKS)
    for lane in range(LANES):
        starts[lane] = lane * LANES
    for start in range(0, out.shape[0], BATCH):
        count = lesser(BATCH, out.shape[0] - start)
        for d in range(count):
            rows[d] = 0
            weights[BATCH + d] = 1 / table[plan[TOTAL]]
        size = 1
        for number in range(plan[AXES]):
            axis = advance(address(plan), HEADER + number * AXIS_SIZE)
            for d in range(count):
                p = address(signed)[(start + d) * steps[0] + number * steps[1]]
                sides[d] = 0.5 - math.copysign(0.5, p)  # 0 or 1; a branch on it would often miss
                rests[d] = abs(p)
                cells[d] = 0.0
            tier = axis
            for depth in range(axis[TIERS]):
                tier = advance(address(plan), axis[TOP_TIER] + depth * TIER_SIZE)
                floor = from_bits((_LOWEST_FLOOR + _FLOOR_BITS * (axis[TIERS] - depth)) << 52)
                for d in range(count):
                    own = advance(weights, d)
                    block = _blend(table, tier, corners, size, own, rows[d], int(cells[d]))
                    store(blocks, d * LANES, block)
                for d in range(0, count, LANES):
                    _choose(
                        advance(blocks, d * LANES),
                        starts,
                        floor,
                        advance(sides, d),
                        advance(rests, d),
                        advance(cells, d),
                        advance(masses, d),
                    )
            # Each further step has a loop of its own, so that the draws' divisions overlap.
            length = tier[LENGTH]
            leaves = advance(table, tier[VALUES])
            for d in range(count):
                rows[d] = rows[d] * length + int(cells[d])
                rests[d] = lesser(rests[d] / masses[d], 1.0)
            if tier[PAIRED]:
                for d in range(count):
                    own = advance(weights, d)
                    low, high = _heights(advance(leaves, rows[d]), length, corners, size, own)
                    lows[d] = low
                    highs[d] = high
                for d in range(count):
                    near = fma(sides[d], highs[d], (1 - sides[d]) * lows[d])
                    far = fma(sides[d], lows[d], (1 - sides[d]) * highs[d])
                    rests[d] = select(rests[d] == 0, 0.0, linear_root(near, far, rests[d]))
            found = advance(address(out), start * plan[AXES] + number)
            for d in range(count):
                knots = advance(table, axis[KNOTS] + int(cells[d]))
                ends = advance(address(bounds), 2 * (axis[FIRST_CELL] + int(cells[d])))
                step = rests[d] * (knots[1] - knots[0]) * (1 - 2 * sides[d])
                x = knots[int(sides[d])] + step
                found[d * plan[AXES]] = lesser(greater(x, ends[0]), ends[1])
            for d in range(count if number + 1 < plan[AXES] else 0):
                x = found[d * plan[AXES]]
                own = advance(weights, d)
                values = advance(leaves, rows[d])
                if math.isnan(x):  # no mass is then above the floor, so the rest is NaN too
                    for i in range(plan[SPREAD] * size, 2 * plan[SPREAD] * size):
                        own[i * BATCH] = 0.0
                elif tier[PAIRED]:
                    knots = advance(table, axis[KNOTS] + int(cells[d]))
                    width = knots[1] - knots[0]
                    shares = (knots[1] - x) / width, (x - knots[0]) / width
                    _hand_down(values, length, corners, size, own, (lows[d], highs[d]), shares)
                else:
                    own[BATCH] = 1 / values[0]
            size *= plan[SPREAD]
