"""A formula's whole CDF, enclosed: cells are cut until their errors are far below the tolerance.

No peak escapes this, however narrow: a cell that hides one has a wide enclosure, and is cut.
"""

import bisect
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb

from ..errors import AccuracyError, DensityError
from ..options import Accuracy, Domain
from ..tools.floats import LARGEST, TINY, Floats
from .cells import Cell, enclose, middle_of
from .intervals import ZERO, Range
from .terms import Term

MAX_CELLS = 60_000  # that are tried
_SHARE = 1e-6  # of the tolerance, for each cell
_FAR = 1e100  # beyond this, what cannot be enclosed is assumed to be negligible
_WILD = 1e6  # the logarithm of an error that encloses nothing
_NARROWEST = arb(2) ** -240  # of a cell, beside its place: the precision ends soon after


def cells_of(
    density: Term,
    domain: Domain,
    marks: set[float],
    accuracy: Accuracy,
    advance: Callable[[float], object],
) -> list[Cell]:
    """In order. They cover the domain as far as float64 reaches, and at least up to _FAR."""
    low, high = max(domain[0], -LARGEST), min(domain[1], LARGEST)
    marks = {low, high, 0.0, 1.0, -1.0} | marks | {-mark for mark in marks}
    cuts = sorted(arb(mark) for mark in marks if low <= mark <= high)
    cells, tried = (
        [enclose(density, a, b, marks, -math.inf) for a, b in itertools.pairwise(cuts)],
        0,
    )
    while True:
        allowed = _allowed(cells, accuracy)
        errors = np.array([cell.log_error for cell in cells])
        failing = np.flatnonzero((errors >= allowed) & (errors > -math.inf))
        if not failing.size:
            break
        if len(nearer := _without_far_failures(cells, failing.tolist())) < len(cells):
            cells = nearer
            continue
        if (tried := tried + 2 * len(failing)) > MAX_CELLS:
            raise _open(
                cells[failing[np.nan_to_num(errors - allowed)[failing].argmax()]],
                f"within {MAX_CELLS:,} cells",
            )
        for k in failing[::-1].tolist():
            a, b = cells[k][:2]
            beside = (k + 1 if a == 0 else k - 1) % len(cells)
            if a * b == 0 and b - a < TINY and cells[beside].log_mass < allowed[beside]:
                cells[k] = Cell(a, b, Range(ZERO, ZERO), None, True, -math.inf, -math.inf, True)
                continue
            if b - a < _NARROWEST * abs(b) or (a * b == 0 and b - a < _NARROWEST**8):
                raise _open(cells[k], "however finely it is cut")
            middle = middle_of(a, b)
            cells[k : k + 1] = (
                enclose(density, *ends, marks, allowed[k]) for ends in ((a, middle), (middle, b))
            )
        advance(len(failing) / MAX_CELLS)
    if not sum((cell.mass.low for cell in cells), ZERO) > 0:
        raise DensityError("the formula is zero or undefined in all of the domain")
    return cells


def _open(cell: Cell, why: str) -> AccuracyError:
    return AccuracyError(
        f"the proof does not close {why}: near x = {float(min(cell[:2], key=abs)):.9g} the formula "
        "oscillates, cancels or has a pole that cannot be enclosed. Rewrite it, or narrow domain."
    )


def _without_far_failures(cells: list[Cell], failing: list[int]) -> list[Cell]:
    def fails(cell: Cell) -> bool:
        near, far = sorted((abs(cell.low), abs(cell.high)))
        return near > _FAR and far < near * (1.1 if cell.log_error > _WILD else 1 + 1e-12)

    at = [k for k in failing if not cells[k].model and fails(cells[k])]
    first = max((k + 1 for k in at if cells[k].high < 0), default=0)
    return cells[first : min((k for k in at if cells[k].low > 0), default=len(cells))] or cells


def _allowed(cells: list[Cell], accuracy: Accuracy) -> Floats:
    """The logarithm of the error that each may have."""
    logs = np.array(
        [-math.inf]
        + [c.log_mass if c.log_mass < math.inf else -math.inf for c in cells]
        + [-math.inf]
    )
    below, above = np.logaddexp.accumulate(logs), np.logaddexp.accumulate(logs[::-1])[::-1]
    p = np.nan_to_num(np.exp(np.minimum(below[:-2], above[2:]) - below[-1]))
    return np.log(accuracy.tolerance(p)) + math.log(_SHARE) + below[-1]


class EnclosedTail:
    """The probability beyond y, where y is x for the lower tail and -x for the upper."""

    def __init__(self, cells: list[Cell], sign: int) -> None:
        self.cells, self.sign = cells[::sign], sign
        self.starts = [cell.low if sign > 0 else -cell.high for cell in self.cells]
        self.starts.append(cells[-1].high if sign > 0 else -cells[0].low)
        self.sums = [ZERO, *itertools.accumulate(cell.mass.ball for cell in self.cells)]
        self.area = self.sums[-1]

    def cell_at(self, y: Any) -> int:
        """For an exact y. It is -1 or the number of cells outside them."""
        return bisect.bisect_right(self.starts, y) - 1

    def on_cell(self, k: int, y: Any) -> tuple[Any, Any]:
        """For y in cell k, a ball or a polynomial: a value, and a ball that must be added to it."""
        if not 0 <= k < len(self.cells):
            return y * 0, arb(k >= 0)
        cell = self.cells[k]
        if cell.model is None:
            part = min(cell.mass.low, ZERO).union(max(cell.mass.high, ZERO))
            return y * 0, (self.sums[k] + part) / self.area
        center, radius, integral, error = cell.model
        part = integral((y * self.sign - center) * (1 / radius)) * self.sign
        # The sum is divided as a whole, so that the doubt in the area stays a relative one.
        return (part + self.sums[k + (self.sign < 0)]) * (1 / self.area), arb(0, error) / self.area

    def at(self, y: Any) -> Any:
        """For an exact y."""
        value, rest = self.on_cell(self.cell_at(y), y)
        return value + rest
