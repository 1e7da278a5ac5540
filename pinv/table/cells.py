"""A table read from x to p, in plain NumPy: for a scan of x, and for the cells of a lattice."""

from dataclasses import replace

import numpy as np

from ..tools.floats import Floats
from .arrays import Half, Table
from .steps import table_of_atoms

MAX_CELLS = 1 << 16  # with more, rounding to the lattice moves a variance by under 3e-10 of itself
_BISECTIONS = 54  # one for each bit of t


def probability_below(half: Half, y: Floats) -> Floats:
    """The tail probability below each y, kept between those of the half's first and last knots."""
    at = half.ends.searchsorted(y).clip(None, len(half.ends) - 1)
    rows = replace(half, coefficients=half.coefficients[at], nodes=half.nodes[at], ends=y)
    wanted = y[:, None] - rows.coefficients[:, :1]
    t = np.zeros((len(y), 1))
    for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
        t += step * (rows.rise(t + step) < wanted)
    return half.p[at] + t[:, 0] * (half.p[at + 1] - half.p[at])


def listed_if_short(table: Table) -> Table:
    """A lattice with few values, as `truncate` may leave one, as a list. Any other law as it is."""
    lattice, atoms = table.lattice, table.atoms
    if lattice is None or atoms is None:
        return table
    first, last = lattice.nearest(np.array(table.support))
    if not last - first < MAX_CELLS:
        return table
    values = lattice.point(np.arange(first, last + 1))
    walls = lattice.point(np.arange(first, last + 2) - 0.5)
    masses = np.diff(probability_below(table.left, walls))
    masses -= np.diff(probability_below(table.right, -walls))
    masses[(lattice.nearest(atoms.values) - first).astype(int)] = atoms.masses
    return table_of_atoms(values[masses > 0], masses[masses > 0], table.accuracy)
