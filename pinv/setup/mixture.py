"""One table from several: their CDFs add up, and between their knots the sum is smooth."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import AccuracyError
from ..options import COARSEST, Accuracy
from ..sources.function import quietly
from ..sources.pmf import merged_atoms
from ..table.affine import on_lattice
from ..table.arrays import Atoms, Lattice, Table
from ..table.faint import warn_of_faint_mass
from ..table.steps import End, ends_of, table_of_atoms
from ..tools.floats import Floats
from .integrate.knots import panels_between
from .interpolate import interpolate
from .panels import Panels, Side

MAX_KNOTS, MAX_WORK = 1 << 21, 1 << 26  # the second counts each knot once for each part
_SHARE = 0.1  # of the parts' resolution, which fitting them again adds
_COARSEST_REFIT = 1e-9
_MARGIN = 1e-3  # the mass outside the panels, as a share of the smallest tolerance
_ADVICE = "Build all the parts with a lower tail_floor."


class Part(NamedTuple):
    """A share of the mass, and its law before any rounding to a lattice."""

    weight: float
    table: Table
    law: Any  # has cdf, sf, pdf, ppf and isf


def mix_lists(parts: Sequence[tuple[float, Table]]) -> Table:
    """The list of the atoms of all these lists."""
    atoms = [(weight, table.atoms) for weight, table in parts if table.atoms is not None]
    masses = np.concatenate([weight * each.masses for weight, each in atoms])
    values, masses = merged_atoms(masses, np.concatenate([each.values for _, each in atoms]))
    lower, upper = zip(*(ends_of(table) for _, table in parts), strict=True)
    low, high = (
        End(outermost(e.edge for e in ends), max(e.shape for e in ends), max(e.floor for e in ends))
        for ends, outermost in ((lower, min), (upper, max))
    )
    return table_of_atoms(values, masses, _allowed([table for _, table in parts]), (low, high))


def _allowed(tables: Sequence[Table]) -> Accuracy:
    """What all of these promise. A list of all its atoms is exact, so it holds no other back."""
    given = [t.accuracy for t in tables if not t.is_list or math.inf in np.abs(t.support)]
    given = given or [table.accuracy for table in tables]
    tails = [each.tail_resolution for each in given]
    tail = None if None in tails else max(filter(None, tails))
    return Accuracy(max(a.u_resolution for a in given), 5, tail, max(a.tail_floor for a in given))


def refit_accuracy(given: Accuracy) -> Accuracy:
    """That at which a law that is itself a table is fitted again."""
    own = given.tightened(_SHARE)
    return replace(own, u_resolution=min(own.u_resolution, _COARSEST_REFIT))


def mix(parts: Sequence[Part], atoms: Atoms | None = None, lattice: Lattice | None = None) -> Table:
    """The table of the weighted sum. Its accuracy is the parts', and what refitting adds."""
    given = _allowed([part.table for part in parts])
    own = refit_accuracy(given)
    fine, tail = own.u_resolution, own.tail_resolution
    with quietly():
        table = interpolate(_panels(parts, own), own)
        total = replace(given, u_resolution=min(given.u_resolution + fine, COARSEST))
        if tail is not None:
            total = replace(total, tail_resolution=min(tail + (given.tail_resolution or 0), 0.1))
        left, right = (_finished(parts, table, side, total) for side in (0, 1))
    inherited = sum(part.weight * part.table.u_error for part in parts)
    tail_error = table.tail_error and table.tail_error + max(p.table.tail_error or 0 for p in parts)
    table = Table(left, right, total, 0.0, 1.0, 0, 0, table.u_error + inherited, tail_error)
    for side in (0, 1):
        warn_of_faint_mass(table, side, _faint_masses(parts, table, side), _ADVICE)
    return table if atoms is None or lattice is None else on_lattice(table, atoms, lattice)


def _sum(parts: Sequence[Part], name: str) -> Callable[[Floats], Any]:
    return lambda x: sum(part.weight * getattr(part.law, name)(x) for part in parts)


def _knots(part: Part, least: float) -> Floats:
    """The ends of its intervals, and points along the tangent in each tail."""
    knots = []
    for half, sign, quantile in zip(
        part.table.halves, (1, -1), (part.law.ppf, part.law.isf), strict=True
    ):
        depth = math.log(max(part.weight * half.p[0] / least, 1)) if half.tail.scale else -1
        knots += [sign * half.coefficients[:, 0], sign * half.ends]
        knots.append(quantile(half.p[0] * np.exp(-np.arange(depth + 1))))
    return np.concatenate(knots)


def _panels(parts: Sequence[Part], accuracy: Accuracy) -> Panels:
    knots = np.unique(
        np.concatenate([_knots(p, _MARGIN * accuracy.smallest_tolerance) for p in parts])
    )
    if len(knots) > (most := min(MAX_KNOTS, MAX_WORK // len(parts))):
        raise AccuracyError(
            f"the {len(parts):,} parts have {len(knots):,} intervals and atoms in all; the "
            f"limit is {most:,}. Mix fewer at a time, or coarser ones."
        )
    flats = [
        s * h.ends[h.flat] for p in parts for h, s in zip(p.table.halves, (1, -1), strict=True)
    ]
    low, high = min(p.table.support[0] for p in parts), max(p.table.support[1] for p in parts)
    lower, upper = (min(p.table.halves[side].tail.limit for p in parts) for side in (0, 1))
    atoms = np.unique(np.concatenate(flats)) + 0.0
    sides = Side(low, lower), Side(high, -upper)
    cdf, sf, pdf = (_sum(parts, name) for name in ("cdf", "sf", "pdf"))
    return panels_between(knots, atoms, cdf, sf, sides, accuracy, pdf)


def _faint_masses(parts: Sequence[Part], table: Table, side: int) -> Atoms:
    """The parts' intervals that lie outside one half of their mixture, at their inner ends."""
    sign, first = 1 - 2 * side, table.halves[side].coefficients[0, 0]
    places, masses = [], []
    for part in parts:
        near, far = part.table.halves[::sign]
        for half, inner_ends in ((near, near.ends), (far, -far.coefficients[:, 0])):
            is_outside = inner_ends < first
            places.append(sign * inner_ends[is_outside])
            masses.append(part.weight * np.diff(half.p)[is_outside])
    return Atoms(np.concatenate(places), np.concatenate(masses))


def _finished(parts: Sequence[Part], table: Table, side: int, accuracy: Accuracy) -> Any:
    """One half, with the floor that the parts allow, and the heaviest of their tails."""
    half, sign, name = table.halves[side], 1 - 2 * side, ("cdf", "sf")[side]
    x, doubt = sign * half.coefficients[:, 0], np.zeros(len(half.ends))
    for part in parts:  # below its floor, a part is extrapolated
        p, own = getattr(part.law, name)(x), part.table.halves[side]
        if own.tail.scale or own.floor > part.table.accuracy.tail_floor:
            depth = np.log(own.floor / p).clip(0, 1)
            doubt += np.where(p > 0, part.weight * p * depth**2, 0)
    short = half.p[1:][doubt > _SHARE * accuracy.tolerance(half.p[:-1])]
    floor = float(short[short > half.floor].max(initial=half.floor))
    shapes = [
        p.table.halves[side].tail.shape for p in parts if math.isinf(p.table.halves[side].edge)
    ]
    heaviest = max([half.tail.shape, *(shape for shape in shapes if shape > 0)])
    tail = half.tail._replace(shape=heaviest) if heaviest > 1.01 * half.tail.shape else half.tail
    return replace(half, floor=floor, tail=tail, errors=half.errors * _SHARE)
