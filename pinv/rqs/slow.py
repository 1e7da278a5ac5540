"""The few candidates that need the density: their points before it is called, and their fate after.

Each is a column of a small array, with the rows named below.
"""

import numpy as np
from numpy.typing import NDArray

from robust_uniform.simd.jit import kernel
from robust_uniform.simd.lanes import address, select, view

from ..tools.floats import Floats

Places = NDArray[np.int64]

X, Y, TOP, BOTTOM, PART = range(5)  # part 0 is the rectangles; the tails follow


@kernel
def place_points(
    edges: Floats,
    heights: Floats,
    floors: Floats,
    shares: Floats,
    sign_mask: int,
    index_bits: int,
    level_step: float,
    values: Floats,
    slow: Places,
    u: Floats,
    points: Floats,
) -> None:
    """A point in its rectangle for each slow word. Those of a tail are the caller's to replace."""
    words = view(address(values), np.int64)
    for k in range(slow.size):
        word = words[slow[k]]
        at, shift = word >> sign_mask & (1 << index_bits) - 1, sign_mask + index_bits
        level, part = ((word >> shift & (1 << 64 - shift) - 1) + 0.5) * level_step, 0
        while part < shares.size - 1 and shares[part] < level:
            part += 1
        points[X, k] = edges[at] + u[k] * (edges[at + 1] - edges[at])
        points[Y, k] = heights[at] * (level / shares[0])
        points[TOP, k], points[BOTTOM, k], points[PART, k] = heights[at], floors[at], part


@kernel
def settle(
    points: Floats, density: Floats, center: float, sign_mask: int, values: Floats, slow: Places
) -> int:
    """Put the points in place of their words. Returns how many are rejected; `slow` lists them.

    If the density leaves the bounds of point k, this returns -1 - k.
    """
    words, rejected = view(address(values), np.int64), 0
    for k in range(slow.size):
        if density[k] > points[TOP, k] or density[k] < points[BOTTOM, k]:
            return -1 - k
        place, x = slow[k], points[X, k] - center
        values[place] = select(words[place] & sign_mask != 0, -x, x)
        slow[rejected] = place
        rejected += select(points[Y, k] < density[k], 0, 1)
    return rejected


@kernel
def fill_holes(values: Floats, count: int, rejected: Places) -> int:
    """Replace the rejected among the first `count` values by later ones, or else close the gaps.

    Returns how many values are then good. `rejected` is in ascending order.
    """
    holes = 0
    while holes < rejected.size and rejected[holes] < count:
        holes += 1
    filled, skipped = 0, holes
    for spare in range(count, values.size):
        if skipped < rejected.size and rejected[skipped] == spare:
            skipped += 1
        elif filled < holes:
            values[rejected[filled]], filled = values[spare], filled + 1
    kept = rejected[filled] if filled < holes else count
    for place in range(kept, count):
        if filled < holes and rejected[filled] == place:
            filled += 1
        else:
            values[kept], kept = values[place], kept + 1
    return kept
