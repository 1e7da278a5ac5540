"""Where the density of each member of a batch ends, as opposed to float64 or its formula."""

import numpy as np

from ...setup.locate.grid import FAR
from ...tools.floats import LARGEST, Floats, Indices, beside
from .batch import Batch
from .calls import Caller
from .estimate import nodes_of
from .members import Members

_FAINT = 400.0  # an edge whose level is this far below the mean is where the formula underflows
_BITS = 64


def _ranks(x: Floats) -> Indices:
    """Whole numbers that are in the order of the floats."""
    return np.abs(x).view(np.int64) * np.sign(x).astype(np.int64)


def _floats(ranks: Indices) -> Floats:
    return np.copysign(np.abs(ranks).view(float), ranks)


def support_of(call: Caller, members: Members, batch: Batch, which: Indices) -> Floats:
    """The lowest and the highest x of the members `which`, in two rows."""
    points, ends = members.points[:, which], members.ends[:, which]
    holding = np.flatnonzero(batch.values[:, batch.slots].any(axis=0))
    first = holding[holding.searchsorted(batch.starts[which])]
    last = holding[holding.searchsorted(batch.starts[which + 1]) - 1]
    columns = np.arange(len(which))
    inner = np.empty(ends.shape)
    for side, panel in enumerate((first, last)):
        step = 1 - 2 * side
        alive = batch.values[::step, batch.slots[panel]] > 0
        inner[side] = nodes_of(batch.mesh.take(panel))[0][::step][alive.argmax(axis=0), columns]
    outer = np.array([beside(ends[0], 1), beside(ends[1], -1)]).clip(-LARGEST, LARGEST)
    reaches = call.levels(outer, points) > -np.inf
    if reaches.all():
        return ends
    inside, outside = _ranks(inner), _ranks(outer)
    for _ in range(_BITS):
        middle = (inside >> 1) + (outside >> 1) + (inside & outside & 1)
        alive = call.levels(_floats(middle), points) > -np.inf
        inside, outside = np.where(alive, middle, inside), np.where(alive, outside, middle)
    edges = _floats(inside)
    typical = batch.log_area[which] - np.log(batch.widths[which])
    fades = (call.levels(edges, points) < typical - _FAINT) | (np.abs(edges) > FAR)
    at_zero = (np.abs(edges) < np.minimum(batch.widths[which], 1) / FAR) & ~reaches
    edges = np.where(at_zero, 0.0, np.where(reaches | fades, ends, edges))
    return edges.clip(*ends)
