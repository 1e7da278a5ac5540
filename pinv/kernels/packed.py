"""A table, the arrays that the kernels read, and the choice among the kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..table.arrays import POWER_FORM_ORDER, Table
from ..tools.floats import Floats
from . import general, vector
from .inverse import guide_on_x
from .layout import SEARCHES, pack
from .single import shortcuts_for
from .steps import pack_steps

_NO_GUIDE = np.zeros(0, np.uint32)


class Packed:
    """Only `layout` is derived at once; the other arrays, on first use."""

    def __init__(self, table: Table) -> None:
        self.table, self.layout = table, pack_steps(table) if table.is_list else pack(table)
        self.is_plain = table.atoms is None and table.accuracy.order <= POWER_FORM_ORDER
        self.kernels: Any = vector if self.is_plain and not table.has_atoms else general
        self.search = True if self.layout.view(np.int64)[SEARCHES] else None
        self._derived: dict[str, Any] = {}

    def _once(self, name: str, derive: Callable[[], Any]) -> Any:
        # In a race the first array stays, for jitted code may point into it already.
        known = self._derived.get(name)
        return self._derived.setdefault(name, derive()) if known is None else known

    @property
    def shortcuts(self) -> Any:
        return self._once("shortcuts", lambda: shortcuts_for(self.table, self.layout))

    @property
    def natural_dtype(self) -> Any:
        """int64 for a discrete law on whole numbers, and else float64."""
        atoms, lattice = self.table.atoms, self.table.lattice

        def are_whole() -> bool:
            return atoms is not None and not (np.r_[atoms.values, lattice or ()] % 1).any()

        return np.int64 if self._once("whole", are_whole) else np.float64

    @property
    def deep_layout(self) -> Floats:
        """For draws that may all lie far out in a tail."""
        if self.table.is_list:
            return self.layout
        return self._once("deep", lambda: pack(self.table, deep=True))

    def at(self, x: Floats, what: int) -> Floats:
        """One of `general.functions_of_x`, for a contiguous array."""
        out, guide = np.empty(x.shape), _NO_GUIDE
        if not self.table.is_list:
            guide = self._once("guide", lambda: guide_on_x(self.table, self.layout))
        general.functions_of_x(self.layout, guide, x.reshape(-1), what, out.reshape(-1))
        return out

    def quantiles(self, u: Floats, upper: bool) -> Floats:
        """`ppf`, or `isf` if `upper`, for a contiguous array."""
        out = np.empty(u.shape)
        self.kernels.quantiles(self.layout, u.reshape(-1), upper, out.reshape(-1))
        return out

    def draws_at(self, signed: Floats) -> Floats:
        """x at signed tail probabilities."""
        out = np.empty(len(signed))
        general.draws_at(self.layout, signed, out)
        return out
