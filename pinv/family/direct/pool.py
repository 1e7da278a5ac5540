"""Every panel that a batch has made, with its estimates. A panel's number is its *slot*."""

from typing import Any

import numpy as np

from ...setup.integrate.lobatto import DEGREE
from ...tools.floats import Floats, Indices
from .calls import MOST_VALUES, Caller
from .estimate import Estimates, estimate
from .locate import Peaks
from .mesh import Mesh

MOST_PANELS = 40_000  # that a batch ever makes, which bounds its memory
LEFT, RIGHT, ALLOWED, MASS, ERROR, BEYOND, SLACK = _ROWS = range(7)  # of `Pool.table`
_SLICE = 3 * (MOST_VALUES // (DEGREE + 1))  # panels that are estimated at a time


class TooManyPanels(Exception):
    """The batch must be integrated in parts."""


class Pool:
    """`mesh` and `found` share their floats with `table`, which a kernel can take whole."""

    def __init__(self, call: Caller, points: Floats, peaks: Peaks) -> None:
        self.call = call
        self.points = points
        self.peaks = peaks
        self.size = 0
        self.table = table = np.empty((len(_ROWS), MOST_PANELS))
        member, marks, depth, self.parent = np.empty((4, MOST_PANELS), np.intp)
        self.mesh = Mesh(member, table[LEFT], table[RIGHT], np.empty(MOST_PANELS), marks, depth)
        flags = np.empty((2, MOST_PANELS), bool)
        self.found = Estimates(np.empty((DEGREE + 1, MOST_PANELS)), *table[MASS:], *flags)

    def add(self, mesh: Mesh, parent: Any = -1) -> Indices:
        """Estimate these panels, and return their slots."""
        first = self.size
        self.size += len(mesh.left)
        if self.size > MOST_PANELS:
            raise TooManyPanels
        self.parent[first : self.size] = parent
        for column, new in zip(self.mesh, mesh, strict=True):
            column[first : self.size] = new
        for start in range(first, self.size, _SLICE):
            part = slice(start, min(start + _SLICE, self.size))
            found = estimate(self.call, self.points, self.peaks, self.mesh.take(part))
            for kept, values in zip(self.found, found, strict=True):
                kept[..., part] = values
        return np.arange(first, self.size)
