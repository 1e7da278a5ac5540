"""The table of a * x + b."""

import math
from dataclasses import replace

import numpy as np

from .arrays import Atoms, Half, Lattice, Table, Tail
from .steps import End, ends_of, table_of_atoms


@np.errstate(all="ignore")
def affine(table: Table, a: float, b: float) -> Table:
    """For finite a and b, and a not 0. The area stays."""
    step, lattice = 1 if a > 0 else -1, table.lattice
    if table.atoms is not None and lattice is None:
        values, which = np.unique(a * table.atoms.values + b, return_inverse=True)
        _check_finite(values, a, b)
        low, high = (End(a * end.edge + b, *end[1:]) for end in ends_of(table)[::step])
        moved = table_of_atoms(
            values,
            np.bincount(which, table.atoms.masses).astype(float),
            table.accuracy,
            (low, high),
        )
        return replace(table, left=moved.left, right=moved.right, atoms=moved.atoms)
    first, second = table.halves[::step]
    left, right = _half(first, abs(a), b), _half(second, abs(a), -b)
    for half in (left, right):
        _check_finite(np.r_[half.coefficients.ravel(), half.tail.scale], a, b)
    table = replace(table, left=left, right=right, proof=None)
    if table.atoms is None or lattice is None:
        return table
    new = Lattice(a * lattice.origin + b, abs(a) * lattice.spacing)
    values = new.point(step * lattice.nearest(table.atoms.values))[::step]
    return on_lattice(table, Atoms(values, table.atoms.masses[::step]), new)


def on_lattice(table: Table, atoms: Atoms, lattice: Lattice) -> Table:
    """The table as a discrete law, with the ends of its support moved onto the lattice."""
    halves = []
    for half, sign in zip(table.halves, (1, -1), strict=True):
        inside = sign * (half.edge + lattice.spacing / 4)
        edge = sign * float(lattice.point(lattice.nearest(inside)))
        halves.append(replace(half, edge=edge))
    return replace(table, left=halves[0], right=halves[1], atoms=atoms, lattice=lattice)


def _check_finite(values: np.ndarray, a: float, b: float) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"{a!r} * dist + {b!r} reaches beyond the range of float64")


def _half(half: Half, a: float, b: float) -> Half:
    coefficients = a * half.coefficients
    coefficients[:, 0] += b
    scale, shape, limit = half.tail
    room, moved = half.coefficients[0, 0] - limit, a * limit + b
    new_room = float(coefficients[0, 0] - moved)
    if scale and not new_room > 0:
        scale = 0.0
    elif scale and math.isfinite(room) and shape == -scale / room:  # it must still land there
        scale = -shape * new_room / a
        shape = -(a * scale) / new_room
    tail = Tail(a * scale, shape, moved)
    return replace(
        half, coefficients=coefficients, ends=a * half.ends + b, tail=tail, edge=a * half.edge + b
    )
