"""The engine of a single law that is a `Table`: polynomials, a list of atoms, or a lattice."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from robust_uniform.bits import Rng, Words, gives_words, key_from, sources
from robust_uniform.outputs import Output, chunks
from robust_uniform.stream import CHUNK

from .. import diagnostics
from ..kernels import even, general, masses, vector
from ..kernels.inverse import guide_on_x
from ..kernels.layout import CLAMPS, SEARCHES, pack
from ..kernels.quantities import DENSITY, MASS
from ..kernels.steps import pack_steps
from ..table import moments
from ..table.arrays import POWER_FORM_ORDER, Table
from ..tools.floats import Floats
from .engine import Contents, Engine, Parameters
from .threads import share_out

if TYPE_CHECKING:
    from ..kernels.extension import Scalars

_NO_GUIDE = np.zeros(0, np.uint32)


class TableEngine(Engine):
    """Only `layout` is derived at once; the other arrays, on first use."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.layout = pack_steps(table) if table.is_list else pack(table)
        self.accuracy = table.accuracy
        self.support = table.support
        self.floors = float(table.left.floor), float(table.right.floor)
        self.has_atoms = table.has_atoms
        self.is_discrete = table.atoms is not None
        self.is_exact = table.is_list
        self.portable = "discrete" if self.is_discrete else "table"
        self.is_plain = not self.is_discrete and table.accuracy.order <= POWER_FORM_ORDER
        self._kernels: Any = vector if self.is_plain and not table.has_atoms else general
        self.one_ppf = functools.partial(self._kernels.one_quantile, self.layout)
        if table.lattice is None:
            self.one_at = functools.partial(general.one_function_of_x, self.layout)
        self._search = True if self.layout.view(np.int64)[SEARCHES] else None
        self._derived: dict[str, Any] = {}

    def _once(self, name: str, derive: Callable[[], Any]) -> Any:
        # In a race the first array stays, for jitted code may point into it already.
        known = self._derived.get(name)
        return self._derived.setdefault(name, derive()) if known is None else known

    @property
    def _annex(self) -> Floats:
        return self._once("annex", lambda: masses.annex_of(self.table, self.layout))

    @functools.cached_property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        atoms, lattice = self.table.atoms, self.table.lattice
        is_whole = atoms is not None and not (np.r_[atoms.values, lattice or ()] % 1).any()
        return np.dtype(np.int64 if is_whole else np.float64)

    @property
    def reach(self) -> tuple[float, float]:
        if not self.table.is_list:
            return self.support
        values = self.table.point_masses.values
        return values[0], values[-1]

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        general.draws_at(self.layout, signed, out)

    def far_quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        layout = self.layout
        if not self.table.is_list:
            layout = self._once("deep", lambda: pack(self.table, deep=True))
        general.draws_at(layout, signed, out)

    def ppf(self, u: Floats, upper: bool, parameters: Parameters, out: Floats) -> None:
        self._kernels.quantiles(self.layout, u, upper, out)

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        if quantity == MASS or (quantity == DENSITY and self.table.lattice is not None):
            masses.masses(self.layout, self._annex, x, out)
            if quantity == DENSITY:
                out[out > 0] = np.inf
            return
        guide = _NO_GUIDE
        if not self.table.is_list:
            guide = self._once("guide", lambda: guide_on_x(self.table, self.layout))
        general.functions_of_x(self.layout, guide, x, quantity, out)

    def is_empty(self, low: float, high: float, parameters: Parameters) -> bool:
        first, last = self.support
        starts, ends = self.table.gaps
        lattice = self.table.lattice
        if lattice is not None and lattice.within(low, high)[0] > lattice.within(low, high)[1]:
            return True
        low, high = self.table.around(low, high)
        return high <= first or low >= last or bool(((starts <= low) & (high <= ends)).any())

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        return np.array([moments.about(self.table, float(center[0]), power, float(unit[0]))])

    def entropy(self, parameters: Parameters) -> Floats:
        return np.array([moments.entropy(self.table)])

    def listed(self) -> Floats | None:
        if self.table.is_list:
            return self.table.point_masses.values if np.isfinite(self.support).all() else None
        return super().listed()

    def fill(self, out: Output, rng: Rng, workers: int, antithetic: bool) -> bool:
        if not self.is_plain:
            return False
        layout, search = self.layout, self._search
        if gives_words(rng):
            source = sources(rng)
            for number, place in chunks(out.size):
                part = out[place]
                vector.sample(layout, source(part.size), number, part, antithetic, search)
            return True
        key = key_from(rng)
        if out.size <= CHUNK:
            self._fill_from(key, 0, out, antithetic)
            return True

        def work(numbers: range) -> None:
            part = out[numbers.start * CHUNK : numbers.stop * CHUNK]
            self._fill_from(key, numbers.start, part, antithetic)

        share_out(work, out.size, workers)
        return True

    @functools.cached_property
    def _even_rows(self) -> even.EvenRows | None:
        return even.even_rows(self.table)

    def _fill_from(self, key: Words, chunk: int, out: Output, antithetic: bool) -> None:
        must_clamp = out.itemsize == 4 and self.layout.view(np.int64)[CLAMPS]
        rows = None if antithetic or must_clamp else self._even_rows
        if rows is None:
            vector.sample(self.layout, key, chunk, out, antithetic, self._search)
        else:
            even.sample(self.layout, *rows, key, chunk, out)

    def keep_out_of_gaps(self, draws: Output) -> None:
        starts, ends = self.table.gaps
        if self.has_atoms or not starts.size:
            return
        with np.errstate(over="ignore"):
            edges = np.concatenate([starts, ends]).astype(np.float32)
            outward = np.repeat(np.array([-np.inf, np.inf], np.float32), len(starts))
            inside = (edges > np.tile(starts, 2)) & (edges < np.tile(ends, 2))
            wrong, first = np.unique(edges[inside], return_index=True)
            right = np.nextafter(edges, outward)[inside][first]
        for _, place in chunks(draws.size) if wrong.size else ():
            at = np.minimum(wrong.searchsorted(draws[place]), len(wrong) - 1)
            np.copyto(draws[place], right[at], where=wrong[at] == draws[place])

    def scalars(self) -> "Scalars":
        from ..kernels.one_value import SCALARS

        return SCALARS

    def arrays(self) -> tuple[Floats, Floats]:
        return self.layout, self._annex

    def report(self) -> diagnostics.Report:
        return diagnostics.report(self.table)

    def contents(self) -> Contents:
        from ..table import file

        return Contents(*file.contents(self.table))
