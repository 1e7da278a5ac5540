"""The one array that a hazard's kernels read.

    header | rows | tree | an index of the edges | an index of the running sums

The *tree* holds the pieces' integrals as leaves, and in node k the sum of nodes 2k and 2k + 1. Any
stretch of pieces is a sum of a few nodes, so it needs no difference, and loses no digits.

An *index* finds a value among sorted knots, which may span all of float64. Each octave is cut into
even cells, several for each knot in it, and each cell names the last knot not above its start.

    octaves: first cell and shift | cells | knots, of which the last is NaN
"""

import math

import numpy as np

from ...tools.floats import EPSILON, Floats, running_sum
from ..pieces import TERMS, Pieces, depth_of, rate_tolerance

# The header: whole numbers, and then floats. PERIOD is 0 if there is none.
COUNT, LEAVES, TREE, BY_TIME, BY_SUM, IS_CERTAIN = range(6)
LOW, HIGH, PERIOD, TOTAL, BEYOND, LEAST_SHARE, DEPTH, ORIGIN, TOLERANCE = range(6, 15)
HEADER = 16
# A row: the terms, and then these. BELOW is the running sum at the piece's left edge, and BEND
# is the share of its mass that the first term does not account for.
LEFT, RIGHT, WIDTH, BELOW, MASS, BEND = range(TERMS, TERMS + 6)
ROW = 2 * TERMS

OCTAVES = 1 << 12  # one for each sign and exponent
MANTISSA_BITS = 52
SHIFT_BITS = 6
_CELLS_PER_KNOT = 4
_ROUNDING = 16 * EPSILON  # of a time's running sum
_ROUNDING_SHARE = 0.1  # of the tolerance


def origin_of(pieces: Pieces) -> float:
    """The default start."""
    low = pieces.domain[0]
    return 0.0 if pieces.repeats and low == -math.inf else low


def tree_of(masses: Floats) -> Floats:
    """With at least one empty leaf after the last piece."""
    leaves = 1 << len(masses).bit_length()
    levels = [np.pad(masses, (0, leaves - len(masses)))]
    while len(levels[-1]) > 1:
        levels.append(levels[-1][::2] + levels[-1][1::2])
    return np.concatenate([[0.0], *levels[::-1]])


def _keys(values: Floats) -> np.ndarray:
    """Whole numbers in the order of the floats."""
    bits = values.view(np.int64)
    return bits ^ (bits >> 63 & np.iinfo(np.int64).max)


def _index(knots: Floats) -> Floats:
    keys = _keys(knots + 0.0)
    counts = np.bincount((keys >> MANTISSA_BITS) + OCTAVES // 2, minlength=OCTAVES)
    bits = np.ceil(np.log2(np.maximum(_CELLS_PER_KNOT * counts, 1))).astype(np.int64)
    sizes = 1 << bits
    firsts = sizes.cumsum() - sizes
    octaves = np.arange(OCTAVES).repeat(sizes)
    within = (np.arange(len(octaves)) - firsts[octaves]) << (MANTISSA_BITS - bits[octaves])
    starts = ((octaves - OCTAVES // 2) << MANTISSA_BITS) + within
    cells = np.r_[(keys.searchsorted(starts, "right") - 1).clip(0), len(knots) - 1]
    entries = (firsts + 1 + OCTAVES) << SHIFT_BITS | (MANTISSA_BITS - bits)
    words = np.concatenate([[1 + OCTAVES + len(cells)], entries, cells])  # first: where knots are
    return np.concatenate([words.view(np.float64), knots, [math.nan]])


def pack(pieces: Pieces) -> Floats:
    """The layout of these pieces."""
    edges = pieces.edges
    masses = pieces.masses
    sums = np.maximum.accumulate(np.r_[0, running_sum(masses)])
    tree = tree_of(masses)
    rows = np.zeros((len(masses), ROW))
    rows[:, : pieces.terms.shape[1]] = pieces.terms
    rows[:, LEFT] = edges[:-1]
    rows[:, RIGHT] = edges[1:]
    rows[:, WIDTH] = np.diff(edges)
    rows[:, BELOW] = sums[:-1]
    rows[:, MASS] = masses
    rows[:, BEND] = 1 - np.divide(rows[:, 0], masses, out=np.ones(len(masses)), where=masses > 0)
    parts = [np.zeros(HEADER), rows.ravel(), tree, _index(edges[:-1]), _index(sums[:-1])]
    layout = np.concatenate(parts)

    whole = layout.view(np.int64)
    whole[COUNT] = len(masses)
    whole[LEAVES] = len(tree) // 2
    whole[[TREE, BY_TIME, BY_SUM]] = np.cumsum([len(part) for part in parts])[1:-1]
    whole[IS_CERTAIN] = pieces.is_certain
    layout[[LOW, HIGH]] = pieces.span
    layout[PERIOD] = pieces.period or 0.0
    layout[TOTAL] = tree[1]
    layout[BEYOND] = pieces.beyond
    layout[LEAST_SHARE] = _ROUNDING / (_ROUNDING_SHARE * rate_tolerance(pieces.accuracy))
    layout[DEPTH] = depth_of(pieces.accuracy)
    layout[ORIGIN] = origin_of(pieces)
    layout[TOLERANCE] = rate_tolerance(pieces.accuracy)
    return layout
