"""A Table as a header and arrays, and back. What is read is checked, so no kernel meets a fault."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..options import Accuracy, check_accuracy
from ..tools.floats import LARGEST, TINY, running_sum, ulp
from .archive import PLAIN, Archive, read_errors, require
from .arrays import (
    MAX_INTERVALS,
    NARROWEST,
    POWER_FORM_ORDER,
    Atoms,
    Half,
    Lattice,
    Proof,
    Table,
    Tail,
)
from .steps import End, ends_of, table_of_atoms

LIST, LATTICE = "list", "lattice"
KINDS = (PLAIN, LIST, LATTICE)
_SIDES = ("left", "right")
_ARRAYS = ("p", "coefficients", "nodes", "ends", "errors")
_END_MISMATCH = 1e-6  # of an interval's length: its polynomial must arrive at its end
_SUM_MISMATCH = 1e-12  # relative, between a stored sum and that of the masses


def contents(table: Table) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """The kind, the header and the arrays."""
    header = {
        "options": vars(table.accuracy),
        "reached": {"u_error": table.u_error, "tail_error": table.tail_error},
        "log_area": table.log_area,
        "evaluations": table.evaluations,
        "calls": table.calls,
        "zeroed": str(table.zeroed),  # JSON has no NaN
    } | ({"proof": table.proof._asdict()} if table.proof else {})
    arrays: dict[str, Any] = {"area": np.array([table.area])}
    if table.atoms is not None:
        arrays |= table.atoms._asdict()
    if table.is_list:
        arrays |= {"left_p": table.left.p, "right_p": table.right.p}
        return LIST, header, arrays | {"ends": np.array(ends_of(table))}
    for side, half in zip(_SIDES, table.halves, strict=True):
        arrays |= {f"{side}_{name}": getattr(half, name) for name in _ARRAYS}
        arrays[f"{side}_tail"] = np.array([*half.tail, half.edge, half.floor])
    if table.lattice is None:
        return PLAIN, header, arrays
    return LATTICE, header, arrays | {"lattice": np.array(table.lattice)}


def read_table(archive: Archive, kind: str) -> Table:
    """The table of one of the KINDS."""
    header = archive.header
    lattice = None
    accuracy = check_accuracy(**header["options"])
    atoms = None if kind == PLAIN else _read_atoms(archive)
    if kind == LATTICE:
        lattice = Lattice(*archive.floats("lattice", 2).tolist())
        require(math.isfinite(sum(lattice)) and lattice.spacing > 0, "its lattice is out of range")
    if atoms is not None and lattice is None:
        left, right = _read_list(archive, atoms, accuracy)
    else:
        overhang = lattice.spacing if lattice else 0.0
        left, right = (_read_half(archive, side, accuracy.order, overhang) for side in _SIDES)
    require(left.ends[-1] <= -right.ends[-1], "its halves overlap")
    area = float(archive.floats("area", 1)[0])
    log_area = float(header["log_area"])
    _check_area(area, log_area)
    proof = header.get("proof")
    if proof is not None:
        proof = Proof(*read_errors(proof), tuple(map(str, proof["assumptions"])))
    counts = int(header["evaluations"]), int(header["calls"])
    table = Table(left, right, accuracy, log_area, area, *counts, *read_errors(header["reached"]))
    if atoms is not None and lattice is not None:
        _check_lattice(table, atoms, lattice)
    zeroed = float(header.get("zeroed", 0))
    return replace(table, zeroed=zeroed, atoms=atoms, lattice=lattice, proof=proof)


def _check_area(area: float, log_area: float) -> None:
    require(area >= 0 and math.isfinite(log_area), "its area is not a number")
    found = np.log(np.clip(area, TINY, LARGEST))
    wanted = np.clip(log_area, np.log(TINY), np.log(LARGEST))
    # An area that had left the range of float64 stays outside it when the table is truncated.
    require(abs(found - wanted) < _END_MISMATCH or area == math.inf, "area contradicts log_area")


def _check_lattice(table: Table, atoms: Atoms, lattice: Lattice) -> None:
    """Each listed value is a lattice point, to whose cell the halves give its mass."""
    points = np.r_[atoms.values, [end for end in table.support if math.isfinite(end)]]
    offsets = points - lattice.point(lattice.nearest(points))
    require((np.abs(offsets) <= 4 * ulp(points)).all(), "values does not lie on its lattice")
    # The intervals that lie within a value's cell, and those that touch it, enclose its mass.
    starts = np.r_[table.left.coefficients[:, 0], -table.right.ends[::-1]]
    ends = np.r_[table.left.ends, -table.right.coefficients[::-1, 0]]
    below = np.r_[table.left.p, 1 - table.right.p[-2::-1]]
    low = atoms.values - lattice.spacing / 2
    high = atoms.values + lattice.spacing / 2
    least = below[ends.searchsorted(high)] - below[starts.searchsorted(low, "right")]
    most = below[starts.searchsorted(high, "right")] - below[ends.searchsorted(low)]
    slack = 4 * table.accuracy.u_resolution + _SUM_MISMATCH
    agrees = (least - slack <= atoms.masses) & (atoms.masses <= most + slack)
    require(agrees.all(), "masses contradicts its halves")


def _read_atoms(archive: Archive) -> Atoms:
    values = archive.floats("values", None, most=MAX_INTERVALS)
    masses = archive.floats("masses", len(values))
    require(np.isfinite(values).all() and (np.diff(values) > 0).all(), "values is out of order")
    require((masses >= 0).all() and masses.sum() < 1 + _END_MISMATCH, "masses is out of range")
    return Atoms(values, masses)


def _read_list(archive: Archive, atoms: Atoms, accuracy: Accuracy) -> tuple[Half, Half]:
    """The sums are stored too, so that each keeps its last digit."""
    low, high = (End(*end) for end in archive.floats("ends", 2, 3).tolist())
    sound = all(0 <= end.shape < math.inf and 0 < end.floor <= 0.5 for end in (low, high))
    require(
        sound and low.edge <= atoms.values[0] and high.edge >= atoms.values[-1],
        "ends is out of range",
    )
    require(abs(atoms.masses.sum() - 1) < _END_MISMATCH, "masses does not sum to 1")
    halves = []
    for side, half, sign in zip(
        _SIDES, table_of_atoms(*atoms, accuracy, (low, high)).halves, (1, -1), strict=True
    ):
        p = archive.floats(f"{side}_p", None, most=MAX_INTERVALS + 1)
        y = sign * atoms.values[::sign][: len(p) - 1]
        ordered = len(p) == len(y) + 1 > 1 and p[0] > 0 and p[-1] == 0.5 and np.diff(p).min() >= 0
        require(ordered, f"{side}_p is out of order")
        sums = running_sum(atoms.masses[::sign][: len(y)])
        agrees = np.abs(p[1:-1] - sums[:-1]) <= _SUM_MISMATCH * sums[:-1] + TINY
        reaches = p[0] <= sums[0] + TINY and sums[-1] >= 0.5 - _SUM_MISMATCH
        require(agrees.all() and reaches, f"masses does not give {side}_p")
        none = np.zeros((len(y), 0))
        halves.append(replace(half, p=p, coefficients=y[:, None], nodes=none, ends=y, errors=y * 0))
    return halves[0], halves[1]


def _read_half(archive: Archive, side: str, order: int, overhang: float) -> Half:
    """On a lattice, the polynomials may reach `overhang` beyond the support before rounding."""
    n = archive.floats(f"{side}_p", None, most=MAX_INTERVALS + 1).size - 1
    require(0 < n <= MAX_INTERVALS, f"the {side} half has {n} intervals")
    shapes = (n + 1,), (n, order + 1), (n, order * (order > POWER_FORM_ORDER)), (n,), (n,)
    arrays = [
        archive.floats(f"{side}_{a}", *shape) for a, shape in zip(_ARRAYS, shapes, strict=True)
    ]
    require(all(np.isfinite(a).all() for a in arrays), f"the {side} half holds NaN or inf")
    p, coefficients, nodes, ends, errors = arrays
    scale, shape, limit, edge, floor = archive.floats(f"{side}_tail", 5).tolist()
    half = Half(p, coefficients, nodes, ends, errors, Tail(scale, shape, limit), edge, floor)
    starts = coefficients[:, 0]
    require(
        p[0] > 0 and p[-1] == 0.5 and np.diff(p).min() >= NARROWEST, f"{side}_p is out of order"
    )
    require(
        (starts <= ends).all() and (ends[:-1] <= starts[1:]).all(), f"{side}_ends is out of order"
    )
    slack = _END_MISMATCH * (ends - starts) + 1e-15 * np.abs(ends) + 64 * NARROWEST
    arrives = np.abs(half.rise(np.ones(1))[:, 0] - (ends - starts)) <= slack
    require(arrives.all() and not nodes[:, :1].any(), f"{side}_coefficients miss their ends")
    midway = half.rise(np.full(1, 0.5))[:, 0]
    stays = np.abs(midway - (ends - starts) / 2) <= (ends - starts) / 2 + slack
    require(stays.all(), f"{side}_coefficients leave their intervals")
    require((errors >= 0).all(), f"{side}_errors is out of range")
    sound = 0 <= scale < math.inf and math.isfinite(shape) and 0 < floor <= 0.5
    require(
        sound and edge <= limit + overhang and limit <= starts[0], f"{side}_tail is out of range"
    )
    return half
