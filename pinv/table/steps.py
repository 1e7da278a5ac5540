"""The table of a list of atoms: running sums from each end, and no polynomial."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import AccuracyError
from ..options import COARSEST, Accuracy
from ..tools.floats import EPSILON, Floats, running_sum
from .arrays import Atoms, Half, Table, Tail

_SMALLEST = 5e-324


class End(NamedTuple):
    """What a list of atoms does not tell of one tail."""

    edge: float  # of the support, in x
    shape: float = 0.0  # as in `Tail`: moments of order 1 / shape and above do not exist
    floor: float = 0.0  # the tail bound fails below this probability


def ends_of(table: Table) -> tuple[End, End]:
    """Those of a table."""
    low, high = (
        End(x, h.tail.shape, h.floor) for x, h in zip(table.support, table.halves, strict=True)
    )
    return low, high


def table_of_atoms(
    values: Floats,
    weights: Floats,
    accuracy: Accuracy,
    ends: tuple[End, End] | None = None,
    log_unit: float = 0.0,
) -> Table:
    """For rising values with weights above 0, in units of exp(log_unit)."""
    exponent = math.frexp(weights.max())[1]
    weights = np.ldexp(weights, -exponent)
    below, above = (np.maximum.accumulate(running_sum(w)) for w in (weights, weights[::-1]))
    total = float(below[-1])
    below, above = below / total, above / total
    # The atom that holds the median belongs to both halves, unless it ends just there.
    count = int(below.searchsorted(0.5 - EPSILON)) + 1
    rest = len(values) - count + int(below[count - 1] > 0.5 + EPSILON)
    low, high = ends or (End(values[0]), End(values[-1]))
    left = _half(values[:count], below, low, accuracy)
    right = _half(-values[::-1][:rest], above, high._replace(edge=-high.edge), accuracy)
    log_area = math.log(total) + exponent * math.log(2) + log_unit
    with np.errstate(over="ignore"):
        area = float(np.exp(log_area) if log_unit else np.ldexp(total, exponent))
    rounding = None if accuracy.tail_resolution is None else EPSILON
    atoms = Atoms(values, weights / total)
    return Table(left, right, accuracy, log_area, area, 0, 0, EPSILON, rounding, atoms=atoms)


def _half(y: Floats, sums: Floats, end: End, accuracy: Accuracy) -> Half:
    count, floor = len(y), max(end.floor, accuracy.tail_floor)
    p = np.r_[min(sums[0] / 2, floor), sums[: count - 1], 0.5].clip(_SMALLEST, 0.5)
    tail, none = Tail(0.0, end.shape, float(y[0])), np.zeros((count, 0))
    return Half(p, y[:, None], none, y, np.zeros(count), tail, float(end.edge), floor)


def truncate_list(table: Table, atoms: Atoms, low: float, high: float) -> Table:
    """The atoms from low to high. What the list leaves out of a tail now weighs more."""
    kept = slice(atoms.values.searchsorted(low), atoms.values.searchsorted(high, "right"))
    values, masses, ends, resolution = atoms.values[kept], atoms.masses[kept], [], 0.0
    mass = float(masses.sum())
    for end, at, bound, sign in zip(ends_of(table), (0, -1), (low, high), (1, -1), strict=True):
        if max(sign * bound, sign * end.edge) >= sign * atoms.values[at]:
            ends.append(End(values[at]))
            continue
        resolution = max(resolution, table.accuracy.tolerance(0.0, end.floor) / mass)
        edge = end.edge if sign * bound <= sign * end.edge else _last_before(bound, atoms, at)
        ends.append(End(edge, end.shape, min(end.floor / mass, 0.5)))
    if not resolution <= COARSEST:
        raise AccuracyError(
            f"only {mass:.2g} of the mass lies between low={low!r} and high={high!r}, too little "
            f"for this table to resolve. Rebuild it with domain=({low!r}, {high!r}); or, "
            "if it is made from other laws, give it and those a lower tail_floor."
        )
    accuracy = replace(
        table.accuracy, u_resolution=max(table.accuracy.u_resolution, float(resolution))
    )
    return table_of_atoms(values, masses, accuracy, (ends[0], ends[1]), table.log_area)


def _last_before(bound: float, atoms: Atoms, at: int) -> float:
    """The last value up to `bound`, if they go on past the list's end `at` in even steps."""
    last = float(atoms.values[at])
    if len(atoms.values) < 2:
        return last
    step = last - float(atoms.values[1 if at == 0 else -2])
    return float(last + step * np.floor((bound - last) / step))
