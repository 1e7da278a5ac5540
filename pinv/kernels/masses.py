"""The probability of single values, and the *annex* from which it is read.

    shortcuts (uint32) | the number of atoms | their values | their masses

The annex holds what only single draws and masses need, so it is derived on first use.
"""

import math

import numpy as np

from robust_uniform.simd.jit import jitted, kernel
from robust_uniform.simd.lanes import Pointer, address, advance, bits_of

from ..table.arrays import Table
from ..tools.floats import Floats
from .general import nearest_index, on_lattice
from .inverse import probability
from .layout import SPACING
from .scalar import last_not_above
from .single import SHORTCUTS, shortcuts_for

_COUNT = SHORTCUTS // 2  # its place: two shortcuts fill a float
_CANCELS = 1e-5  # a mass below this share of its tail is taken from the slope, not the difference


def annex_of(table: Table, layout: Floats) -> Floats:
    """For a table and its packed layout."""
    values, masses = table.point_masses
    return np.r_[shortcuts_for(table, layout).view(float), len(values), values, masses]


@jitted
def _rounded_mass(table: Pointer, x: float) -> float:
    """That of the cell which is rounded to x."""
    index = nearest_index(table, x)
    if on_lattice(table, index) != x:
        return 0.0
    start = probability(table, on_lattice(table, index - 0.5))[0]
    end = probability(table, on_lattice(table, index + 0.5))[0]
    rise = end - start
    if bits_of(start) >= 0 > bits_of(end):  # the cell holds the median
        rise += 1
    slope = probability(table, x)[1] * table[SPACING]
    return slope if rise < _CANCELS * abs(end) and slope < math.inf else abs(rise)


@jitted
def mass_of_one(table: Pointer, annex: Pointer, x: float) -> float:
    """The probability of exactly x."""
    if math.isnan(x):
        return math.nan
    count = int(annex[_COUNT])
    values = advance(annex, _COUNT + 1)
    at = last_not_above(values, count, x)
    if count and values[at] == x:
        return values[count + at]
    return _rounded_mass(table, x) if table[SPACING] else 0.0


@kernel
def masses(layout: Floats, annex: Floats, x: Floats, out: Floats) -> None:
    """`mass_of_one` for an array."""
    for i in range(out.size):
        out[i] = mass_of_one(address(layout), address(annex), x[i])
