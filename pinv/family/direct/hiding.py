"""Could a feature that one member has shown lie unseen, between two nodes, in another?

Where two parts of a panel fail, it holds a feature of about its own width: a *fork*. That may be
a narrow peak, which a scan can step over; or a flank, or two kinks that meet, which no scan can.
To tell, lay a wide panel so that the fork falls between two of its nodes, and see if it passes.
"""

import numpy as np

from ...setup.integrate.lobatto import NODES
from ...tools.floats import Flags, Floats, Indices, ulp
from .estimate import estimate
from .mesh import Mesh, straightened
from .pool import ALLOWED, Pool

SEEN_DEPTH = 2  # a panel of this depth is wider than any gap between a first panel's nodes
_MOST_DOUBLINGS = 8
_MOST_TESTED = 2048  # forks of one batch, at each depth
_WIDER = 2.0  # than the scan's own panels are the trial ones
_FAINTER = 100.0  # and in other members the feature may be so many times fainter
_FEWEST_FLOATS = 2.0**20  # in a narrower panel it is the rounding of x that forks
_MOST_BEND = 12.0  # as for a panel that extends an open end
_GAPS = (NODES[1:] + NODES[:-1])[:, None] / 2
_GAP_WIDTHS = np.diff(NODES)[:, None]


def doublings_needed(pool: Pool, ends: Floats, slots: Indices) -> int:
    """How often the scan's fineness must double, to be sure of the features in these forks.

    `slots` holds the right one of each pair of parts, and `ends` those of the members' domains.
    """
    left, right = pool.mesh.left[slots], pool.mesh.right[slots]
    slots = slots[right - left > _FEWEST_FLOATS * ulp(left)]
    most = pool.mesh.depth[pool.parent[slots]] - SEEN_DEPTH
    for doublings in range(min(most.max(initial=0), _MOST_DOUBLINGS), 0, -1):
        deep = slots[most >= doublings]
        if _can_hide(pool, ends, deep[:: len(deep) // _MOST_TESTED + 1], doublings - 1).any():
            return doublings
    return 0


def _can_hide(pool: Pool, ends: Floats, slots: Indices, depth: int) -> Flags:
    """Which forks a panel of this depth might not notice."""
    fork = pool.mesh.take(pool.parent[slots])
    x = pool.mesh.left[slots]
    slope = _WIDER * np.ldexp(fork.right - fork.left, fork.depth - depth)
    distance = x - pool.peaks.center[fork.member]
    bend = slope * distance / np.hypot(pool.peaks.width[fork.member], distance) ** 2
    bend = straightened(bend.clip(-_MOST_BEND, _MOST_BEND))
    left, right = (
        x + slope * np.where(bend == 0, t, np.expm1(bend * t) / bend) for t in (-_GAPS, 1 - _GAPS)
    )
    low, high = ends[:, fork.member]
    fits = (low < left) & (right < high)
    at = np.flatnonzero(fits.any(axis=0))
    if not at.size:
        return np.zeros(0, bool)
    gap = (fits * _GAP_WIDTHS).argmax(axis=0)[at]  # the widest that keeps it inside the domain
    unmarked = np.zeros(len(at), np.intp)
    trial = Mesh(fork.member[at], left[gap, at], right[gap, at], bend[at], unmarked, unmarked)
    error = estimate(pool.call, pool.points, pool.peaks, trial).error
    # Noise forks too, but a wider panel has more of it.
    own = pool.found.error[pool.parent[slots[at]]]
    return error <= np.minimum(_FAINTER * pool.table[ALLOWED, slots[at]], own)
