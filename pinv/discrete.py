"""A law on separate values."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size

from .distribution import Distribution
from .kernels.quantities import MASS
from .law.univariate import Bound
from .table.affine import on_lattice
from .table.arrays import Atoms, Table
from .table.steps import truncate_list
from .table.truncate import truncate
from .tools.floats import log_in_place


class Discrete(Distribution):
    """A `Distribution` whose mass is all in atoms. `from_pmf` and `from_weights` make one.

    `ppf(u)` is the least value with `cdf >= u`, and `isf(p)` the least with `sf <= p`. As in SciPy,
    `pdf` is infinite on the values and 0 between them.
    """

    __slots__ = ()

    def sample(
        self,
        size: Size = None,
        *,
        rng: Rng = None,
        dtype: DTypeLike | None = None,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
        low: Bound = None,
        high: Bound = None,
    ) -> Any:
        """As `Distribution.sample`. The dtype is int64 if all values are whole, and else float64.

        Raises:
            ValueError: More than `u_resolution` of the mass lies beyond the integer type.
        """
        is_one = size is out is low is high is None and type(rng) is np.random.Generator
        if is_one and workers == 1 and (found := self._one_sample((), rng, dtype)) is not None:
            return found
        return self._sample((), size, rng, dtype, out, workers, antithetic, low, high)

    def pmf(self, k: ArrayLike) -> Any:
        """The probability of each k."""
        return self._at("pmf", k, (), MASS)

    def logpmf(self, k: ArrayLike) -> Any:
        """The logarithm of `pmf`."""
        return self._at("logpmf", k, (), MASS, log_in_place)

    def _truncated(self, low: float, high: float) -> Table:
        table = self._table
        atoms = table.point_masses
        lattice = table.lattice
        if lattice is None:
            return truncate_list(table, atoms, low, high)
        first, last = lattice.within(low, high)
        cuts = [lattice.point(first - 1), lattice.point(last)]
        ends = float(lattice.point(first - 0.5)), float(lattice.point(last + 0.5))
        part = truncate(table.unrounded, *ends, self.cdf(cuts), self.sf(cuts))
        kept = (low <= atoms.values) & (atoms.values <= high)
        mass = math.exp(part.log_area - table.log_area)
        return on_lattice(part, Atoms(atoms.values[kept], atoms.masses[kept] / mass), lattice)


Distribution._discrete_class = Discrete


def law_of(table: Table) -> Distribution:
    """The object for a table of either kind."""
    return Distribution(table) if table.atoms is None else Discrete(table)
