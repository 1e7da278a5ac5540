"""A law on separate values."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.outputs import Size, array_of, prepare

from .distribution import Distribution
from .kernels import general
from .table.affine import on_lattice
from .table.arrays import Atoms, Lattice, Table
from .table.steps import truncate_list
from .table.truncate import truncate
from .tools.floats import Floats, log_in_place

_CANCELS = 1e-5  # a mass below this share of its tail is taken from the slope, not the difference


class Discrete(Distribution):
    """A `Distribution` whose mass is all in atoms. `from_pmf` and `from_weights` make one.

    `ppf(u)` is the least value with `cdf >= u`, and `isf(p)` the least with `sf <= p`. As in SciPy,
    `pdf` is infinite on the values and 0 between them.
    """

    __slots__ = ()

    @property
    def _atoms(self) -> Atoms:
        assert self._table.atoms is not None
        return self._table.atoms

    def sample(self, size: Size = None, *, dtype: DTypeLike | None = None, **options: Any) -> Any:
        """As `Distribution.sample`. The dtype is int64 if all values are whole, and else float64.

        Raises:
            ValueError: More than `u_resolution` of the mass lies beyond the integer type.
        """
        if dtype is None:
            dtype = getattr(options.get("out"), "dtype", self._packed.natural_dtype)
        return super().sample(size, dtype=dtype, **options)

    def _prepare(self, size: Size, dtype: Any, out: Any, bounds: dict[str, Floats]) -> Any:
        if np.dtype(dtype).kind not in "iu":
            return prepare(size, dtype, out, **bounds)
        if self._packed.natural_dtype is not np.int64:
            raise TypeError(f"dtype {np.dtype(dtype)} cannot hold values that are not whole")
        most, (low, high) = np.iinfo(dtype), self.support
        if low < most.min or high > most.max:
            beyond = self.cdf(most.min - 1.0) + self.sf(float(most.max))
            if beyond > self.u_resolution:
                raise ValueError(
                    f"{beyond:.2g} of the mass lies beyond {np.dtype(dtype)}. Pass "
                    "dtype=np.float64."
                )
        return array_of(np.dtype(dtype), size, out, bounds)

    def pmf(self, k: ArrayLike) -> Any:
        """The probability of each k."""
        return self._apply("pmf", k, self._mass)

    def logpmf(self, k: ArrayLike) -> Any:
        """The logarithm of `pmf`."""
        return self._apply("logpmf", k, lambda k: log_in_place(self._mass(k)))

    def _density(self, x: Floats) -> Floats:
        mass = self._mass(x)
        return np.where(mass > 0, np.inf, mass)

    @np.errstate(invalid="ignore", over="ignore")
    def _mass(self, k: Floats) -> Floats:
        (values, masses), lattice = self._atoms, self._table.lattice
        mass = np.zeros(k.shape) if lattice is None else self._smooth_mass(k, lattice)
        if values.size:
            at = values.searchsorted(k).clip(0, len(values) - 1)
            mass = np.where(values[at] == k, masses[at], mass)
        return np.where(np.isnan(k), np.nan, mass)

    def _smooth_mass(self, k: Floats, lattice: Lattice) -> Floats:
        before = np.asarray(lattice.point(lattice.nearest(k) - 1))
        start, end = (self._packed.at(x, general.SIGNED) for x in (before, k))
        rise = end - start + (np.signbit(end) > np.signbit(start))
        slope = self._packed.at(k, general.DENSITY) * lattice.spacing
        mass = np.where((rise < _CANCELS * np.abs(end)) & (slope < np.inf), slope, rise)
        return np.where(lattice.point(lattice.nearest(k)) == k, mass, 0.0)

    def _truncated(self, low: float, high: float) -> Table:
        table, (values, masses), lattice = self._table, self._atoms, self._table.lattice
        if lattice is None:
            return truncate_list(table, self._atoms, low, high)
        first, last = lattice.nearest(low), lattice.nearest(high)
        first, last = first + (lattice.point(first) < low), last - (lattice.point(last) > high)
        if first > last:
            raise ValueError(f"there is no mass between low={low!r} and high={high!r}")
        cuts = [lattice.point(first - 1), lattice.point(last)]
        ends = float(lattice.point(first - 0.5)), float(lattice.point(last + 0.5))
        part = truncate(table.unrounded, *ends, self.cdf(cuts), self.sf(cuts))
        kept, mass = (low <= values) & (values <= high), math.exp(part.log_area - table.log_area)
        return on_lattice(part, Atoms(values[kept], masses[kept] / mass), lattice)


def law_of(table: Table) -> Distribution:
    """The object for a table of either kind."""
    return Distribution(table) if table.atoms is None else Discrete(table)
