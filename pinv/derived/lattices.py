"""Discrete parts that are too long to list: each is a continuous law, which is then rounded."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import AccuracyError
from ..table.affine import on_lattice
from ..table.arrays import Lattice, Table
from ..table.steps import ends_of, table_of_atoms
from .atoms import NO_ATOMS
from .doubt import Doubt
from .part import Part

MAX_VALUES = 1 << 20
MAX_COPIES = 1 << 13  # values, each of which moves a copy of a continuous part
_MOST_LOST = 1e-6  # of the mass, in each tail
_DEPTHS = 128  # at which the list may end


def shared_lattice(tables: Sequence[Table]) -> Lattice | None:
    """The whole multiples of a spacing, if some part is rounded to those and all lie on them."""
    lattices = [table.lattice for table in tables if table.lattice is not None]
    if not lattices or any(each.spacing != lattices[0].spacing for each in lattices):
        return None
    shared = Lattice(0.0, lattices[0].spacing)
    for table in tables:
        if table.atoms is None:
            return None
        points = np.r_[table.atoms.values, [each.origin for each in lattices]]
        if (shared.point(shared.nearest(points)) != points).any():
            return None
    return shared


def rounded(table: Table, lattice: Lattice) -> Table:
    """An extreme commutes with rounding, so that of unrounded parts need only be rounded."""
    return table if table.is_list else on_lattice(table, NO_ATOMS, lattice)


def listed(table: Table, name: str, most: int = MAX_VALUES) -> Part:
    """A law on a lattice with each value as an atom, as far out as `most` values go."""
    lattice = table.lattice
    if lattice is None:
        return Part(table)
    whole = Part(table)
    p = np.geomspace(min(table.accuracy.tail_floor, _MOST_LOST), _MOST_LOST, _DEPTHS)
    first, last = (lattice.nearest(whole.quantiles(sign * p)) for sign in (1, -1))
    fits = last - first < most
    if not fits.any():
        raise AccuracyError(
            f"{name} has mass on more than {most:,} values, too many to take one by one. Truncate "
            "it, or give a continuous law in its place."
        )
    values = lattice.point(np.arange(first[fits][0] - 1, last[fits][0] + 1))
    signed = whole.signed(values)
    masses = np.diff(signed) + (np.signbit(signed[1:]) > np.signbit(signed[:-1]))
    lost = abs(float(signed[0])), abs(float(signed[-1]))
    held = masses > 0
    found = table_of_atoms(values[1:][held], masses[held], table.accuracy, ends_of(table))
    doubt = whole.doubt.plus(Doubt(sum(lost), sum(lost), lost))
    left, right = (
        replace(half, floor=min(max(half.floor, 2 * mass / doubt.relative), 0.5))
        for half, mass in zip(found.halves, lost, strict=True)
    )
    found = replace(found, left=left, right=right, u_error=doubt.largest)
    return Part(found, doubt.measured_on(found), unlisted=0.0 if fits[0] else sum(lost))
