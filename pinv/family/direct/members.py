"""What a batch is made of: some members, and what is asked of each."""

from typing import NamedTuple

import numpy as np

from ...tools.floats import Flags, Floats, Indices


class Members(NamedTuple):
    """Each array but `shared` has a column for each member."""

    points: Floats  # a row for each parameter
    ends: Floats  # of the domain, low and high
    anchors: Floats  # any number of rows: where a kink, a jump or a pole may be; or NaN
    center: Floats  # a guess at a point in the mass
    width: Floats  # and at the width of the mass around it
    least: Floats  # the smallest probability that is asked for, in the lower and the upper tail
    reach: Floats  # the lowest and the highest x whose probability is asked for
    harmless: Floats  # the logarithm of an error in mass that is too small to matter
    shared: Floats  # further anchors, in order, that all members have

    @property
    def size(self) -> int:
        return self.points.shape[1]

    def take(self, index: Indices | Flags | slice) -> "Members":
        own = (np.ascontiguousarray(array[..., index]) for array in self[:-1])
        return Members._make([*own, self.shared])


def members_of(points: Floats, ends: Floats, anchors: Floats, shared: Floats) -> Members:
    """Members of which nothing is known yet, and only the area is asked."""
    count = points.shape[1]
    unknown = np.full(count, np.nan)
    nowhere = np.array([[np.inf], [-np.inf]]).repeat(count, axis=1)
    least = np.full((2, count), 0.5)
    asked = least, nowhere, np.full(count, -np.inf)
    return Members(points, ends, anchors, unknown, unknown, *asked, np.unique(shared))
