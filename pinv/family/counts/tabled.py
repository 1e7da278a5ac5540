"""The engine of a discrete family that has a table."""

import functools
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...diagnostics import Report
from ...errors import held_warnings
from ...kernels.quantities import CDF, MASS
from ...law.engine import Contents, Parameters
from ...law.tabled import TableEngine
from ...options import Accuracy
from ...setup import build_table_from_pmf
from ...setup.discrete.survey import MAX_LISTED
from ...sources.function import quietly
from ...sources.pmf import pmf_of
from ...table.archive import Archive
from ...table.arrays import Table
from ...table.steps import End, table_of_atoms
from ...tools.floats import Floats
from . import vector
from .cover import runs
from .cuts import KIND, TERMS, Cuts, read_cuts
from .engine import LOG_MASS, CountEngine
from .layout import pack_cuts
from .scalar import AREA
from .sieve import START, Sieve, sieve_of, sift

if TYPE_CHECKING:
    from ...kernels.extension import Scalars

_SIFTED = 1 << 14  # values in one call, from which a sieve is worth its 30 ms and its 0.6 MB
_SUMMED_AT_ONCE = 1 << 18  # masses
_STRIDE = 100.0  # between the probabilities that tell how a tail goes on
_STEADY = 0.01  # a relative change of its power from one stride to the next
_FAR_SHARE = 1e-3  # of the floor: beyond this a power law, if the tail is one, stands in


class CutEngine(CountEngine):
    """Its kernels read `layout`."""

    portable = KIND

    def __init__(self, cuts: Cuts) -> None:
        self.cuts = cuts
        self.layout = pack_cuts(cuts)
        self.ranges = cuts.ranges
        self.whole = cuts.whole
        self.accuracy = cuts.accuracy
        self.support = cuts.support
        self.floors = cuts.floors
        sizes = [
            np.abs(box.knots).max() + np.abs(box.polynomials[..., -2]).sum() for box in cuts.boxes
        ]
        self._farthest = float(max(sizes)) + 1

    def __reduce__(self) -> tuple[type, tuple[Cuts]]:
        return CutEngine, (self.cuts,)

    @property
    def nbytes(self) -> int:
        return self.layout.nbytes

    @property
    def reach(self) -> tuple[float, float]:
        return max(self.support[0], -self._farthest), min(self.support[1], self._farthest)

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        self._least(signed, vector.SIGNED, parameters, out)

    def ppf(self, u: Floats, upper: bool, parameters: Parameters, out: Floats) -> None:
        self._least(u, vector.ISF if upper else vector.PPF, parameters, out)

    def _least(self, given: Floats, kind: int, parameters: Parameters, out: Floats) -> None:
        a = parameters[0]
        if len(out) < _SIFTED or self._sieve is None:
            vector.quantiles(self.layout, given, kind, a, parameters[-1], out)
            return
        is_left = np.empty(len(out), bool)
        flags = kind == vector.SIGNED, kind == vector.ISF
        sift(*self._sieve, given, *flags, a, out, is_left)
        left = np.flatnonzero(is_left)
        found = np.empty(len(left))
        vector.quantiles(self.layout, given[left], kind, a[left], a[left], found)
        out[left] = found

    @functools.cached_property
    def _sieve(self) -> Sieve | None:
        if self.whole != (False,):
            return None

        def first_of(a: Floats) -> Floats:
            found = np.empty(len(a))
            vector.quantiles(self.layout, np.full(len(a), START), vector.PPF, a, a, found)
            return found

        starts = np.sort([box.sides[0, 0] for box in self.cuts.boxes])
        return sieve_of(self.ranges[0], starts, first_of, lambda k, a: self.values_at(k, [a], CDF))

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        second = parameters[1] if len(parameters) > 1 else np.zeros(len(x))
        vector.functions_of_x(self.layout, x, min(quantity, MASS), parameters[0], second, out)
        if quantity == LOG_MASS:
            with np.errstate(divide="ignore"):
                np.log(out, out=out)

    def log_areas(self, parameters: Parameters) -> Floats:
        return self.values_at(np.zeros(len(parameters[0])), parameters, AREA)

    def _tail_points(self, p: float, parameters: Parameters) -> Floats:
        """In two rows, each member's quantiles with so much mass beyond."""
        found = np.empty((2, len(parameters[0])))
        for sign, row in zip((1, -1), found, strict=True):
            self.quantiles(np.full(len(row), sign * p), parameters, row)
        return found

    def _shapes(self, parameters: Parameters) -> Floats:
        """For a tail that goes on as a power law, the size of its power in p; and else 0."""
        floor = min(max(self.floors), _STRIDE**-3)
        points = [self._tail_points(floor * _STRIDE**n, parameters) for n in range(3)]
        middle = self._tail_points(0.5, parameters)
        with np.errstate(all="ignore"):
            outer, inner = -np.diff(np.log(np.abs(points - middle)), axis=0) / math.log(_STRIDE)
            is_steady = np.abs(outer - inner) < _STEADY * outer
        return np.where(is_steady & np.isinf(self.ends(parameters)), outer, 0.0)

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        """The masses are summed, unless they are too many or a heavy tail may count."""
        first, last = self._tail_points(math.exp(-self.cuts.depth), parameters)
        is_plain = (last - first < _SUMMED_AT_ONCE) & ~self._shapes(parameters).any(axis=0)
        counts = np.where(is_plain, last - first + 1, 0).astype(np.intp)
        found = np.zeros(len(center))
        stops = np.flatnonzero(np.diff(counts.cumsum() // _SUMMED_AT_ONCE)) + 1
        for lot in np.split(np.arange(len(center)), stops):
            run, place = runs(counts[lot])
            member = lot[run]
            k = first[member] + place
            masses = self.values_at(k, [values[member] for values in parameters], MASS)
            with np.errstate(over="ignore", invalid="ignore"):
                terms = masses * ((k - center[member]) / unit[member]) ** power
            found[lot] = np.bincount(run, np.where(masses > 0, terms, 0.0), len(lot))
        for one in np.flatnonzero(~is_plain).tolist():
            single = TableEngine(self.member(np.array([values[one] for values in parameters])))
            found[one] = single.moment(center[one:], power, unit[one:], ())[0]
        return found

    def member(self, point: Floats) -> Table:
        """A list of its masses; or if they are too many, their curve."""
        own = list(point[:, None])
        first, last = self._tail_points(math.exp(-self.cuts.depth), own)[:, 0]
        edges = np.array(self.ends(own))[:, 0].tolist()
        ends = list(map(End, edges, self._shapes(own)[:, 0].tolist(), self.floors))

        def masses(k: Floats) -> Floats:
            k = np.array(k, float, ndmin=1)
            return self.values_at(k, [np.full(len(k), value) for value in point], MASS)

        log_area = float(self.log_areas(own)[0])
        if last - first < MAX_LISTED:
            k = np.arange(first, last + 1)
            found = masses(k)
            kept = found > 0
            table = table_of_atoms(k[kept], found[kept], self.accuracy, (ends[0], ends[1]))
        else:
            table = self._long_member(masses, own, ends)
        tail_error = table.tail_error and table.tail_error + (self.cuts.tail_error or 0)
        with np.errstate(over="ignore"):
            area = float(np.exp(log_area))
        return replace(
            table,
            accuracy=self.accuracy,
            log_area=log_area,
            area=area,
            u_error=table.u_error + self.cuts.u_error,
            tail_error=tail_error,
        )

    def _long_member(self, masses: Any, own: Parameters, ends: list[End]) -> Table:
        """Far out, where the table ends, a power law carries a heavy tail on."""
        joins = self._tail_points(_FAR_SHARE * max(self.floors), own)[:, 0]
        center = float(self._tail_points(0.5, own)[0, 0])

        def extended(k: Floats) -> Floats:
            found = masses(k)
            for sign, join, end in zip((-1, 1), joins, ends, strict=True):
                if end.shape:
                    beyond = masses(join) * ((k - center) / (join - center)) ** (-1 - 1 / end.shape)
                    found = np.where(sign * k > sign * join, beyond, found)
            return found.reshape(np.shape(k))

        source = pmf_of(extended, False, (ends[0].edge, ends[1].edge), center, (), "error")
        accuracy: Accuracy = replace(self.accuracy.tightened(0.3), tail_floor=max(self.floors))
        with quietly(), held_warnings():  # they would be about the table's own rounding
            return build_table_from_pmf(source._replace(is_support=True), accuracy)

    def report(self) -> Report:
        cuts = self.cuts
        return self._report(
            sum(len(box.knots) for box in cuts.boxes),
            TERMS - 1,
            calls=0,
            evaluations=cuts.evaluations,
            u_error=cuts.u_error,
            tail_error=cuts.tail_error,
        )

    def contents(self) -> Contents:
        return Contents(KIND, *self.cuts.contents())

    @staticmethod
    def read(archive: Archive) -> "CutEngine":
        return CutEngine(read_cuts(archive))

    def scalars(self) -> "Scalars":
        from .extension import SCALARS

        return SCALARS

    def arrays(self) -> tuple[Floats, Floats]:
        return self.layout, self.layout
