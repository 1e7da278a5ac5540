"""One draw at a time, for a user's jitted loop, where every instruction counts.

*Shortcuts* stand in for the guide: cells of equal probability, indexed by the random word itself.
A cell holds the one row that covers it, or 0 to ask for the full search.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import Pointer, advance, fma, rotate, to_float, usually
from robust_uniform.uneven import ENOUGH_FOR_FLOAT64, signed_half

from ..table.arrays import Table
from ..tools.floats import Floats
from .general import draw_at
from .layout import C0, GUARD_ROW, INVERSE_WIDTH, ROW, START, TAIL_ROW
from .scalar import on_row

_BITS = 13  # of a cell's number: the side, then the first bits of p
SHORTCUTS = 1 << _BITS
_LAST_BIT = np.uint64(1)  # it stands for all those never drawn, as in `half_from`


def shortcuts_for(table: Table, layout: Floats) -> NDArray[np.uint32]:
    """The cells of both sides, for a table and its packed layout."""
    shortcuts, header = np.zeros((2, 1 << _BITS - 1), np.uint32), layout.view(np.int64)
    for k, (side, half) in enumerate(zip(shortcuts, table.halves, strict=True)):
        if half.nodes.size or table.atoms is not None:  # the row does not tell it all
            break
        places = half.p * (1 << _BITS)
        rows = np.arange(header[TAIL_ROW + k] + ROW, header[GUARD_ROW + k], ROW)
        cells = np.ceil(places).astype(np.intp)  # the first one that starts in each interval
        side[cells[0] :] = rows.repeat(np.diff(cells))
        unsafe = cells != places
        unsafe[1:-1] |= half.ends[:-1] < half.coefficients[1:, 0]  # x might round into a gap
        side[cells[unsafe] - 1] = side[-1] = side[: ENOUGH_FOR_FLOAT64 >> 65 - _BITS] = 0
    return shortcuts.reshape(-1)


@inlined
def draw(table: Pointer, shortcuts: Pointer, word: Any, stream: Pointer) -> float:
    """`quantile` of the signed half that starts with `word`."""
    at = shortcuts[rotate(word, 63) >> 64 - _BITS]
    if usually(at != 0):
        row = advance(table, at)
        t = fma(to_float(word | _LAST_BIT), 2.0**-65, -row[START]) * row[INVERSE_WIDTH]
        return on_row(advance(row, C0), t)
    return draw_at(table, signed_half(word, stream))
