"""The kernels that Python and users' jitted code call, for tiles and for rows alike."""

import math
from typing import Any

import numpy as np

from robust_uniform.simd.jit import inlined, jitted, kernel
from robust_uniform.simd.lanes import Pointer, address, view

from ...kernels.quantities import chosen
from ...tools.floats import Floats
from . import places, rows, search, tiled, vector
from .layout import HAS_PIECES, KIND, ROWS


@inlined
def _is_rows(table: Pointer) -> bool:
    return view(table, np.int64)[KIND] == ROWS


@jitted
def quantile(table: Pointer, signed: float, point: Any) -> float:
    """x at a signed tail probability. NaN for parameters out of range."""
    if _is_rows(table):
        row = point[0]
        return rows.quantile(table, signed, row) if rows.in_range(table, row) else math.nan
    if not places.in_range(table, point):
        return math.nan
    return tiled.quantile(table, signed, places.framed(table, point))


@jitted
def probability(table: Pointer, x: float, point: Any) -> tuple[float, float]:
    """The signed tail probability and the density, likewise."""
    if _is_rows(table):
        row = point[0]
        return (
            rows.probability(table, x, row) if rows.in_range(table, row) else (math.nan, math.nan)
        )
    if not places.in_range(table, point):
        return math.nan, math.nan
    return tiled.probability(table, x, places.framed(table, point))


# The others are for parameters that have been checked.


@kernel
def tile_quantiles(
    layout: Floats, signed: Floats, a: Floats, b: Floats, c: Floats, d: Floats, out: Floats
) -> None:
    parameters = address(a), address(b), address(c), address(d)
    vector.quantiles(address(layout), address(signed), parameters, address(out), out.size)


@kernel
def row_quantiles(layout: Floats, signed: Floats, row: Floats, out: Floats) -> None:
    rows.quantiles(address(layout), signed, row, out)


@kernel
def functions_of_x(
    layout: Floats, x: Floats, a: Floats, b: Floats, c: Floats, d: Floats, what: int, out: Floats
) -> None:
    """As `pinv.kernels.general.functions_of_x`."""
    table = address(layout)
    if not (_is_rows(table) or view(table, np.int64)[HAS_PIECES]):
        parameters = address(a), address(b), address(c), address(d)
        search.functions_of_x(table, address(x), parameters, what, address(out), out.size)
        return
    for i in range(out.size):
        signed, density = probability(table, x[i], (a[i], b[i], c[i], d[i]))
        out[i] = chosen(what, signed, density)


@kernel
def log_areas(layout: Floats, a: Floats, b: Floats, c: Floats, d: Floats, out: Floats) -> None:
    table = address(layout)
    for i in range(out.size):
        if _is_rows(table):
            out[i] = math.log(rows.total(table, a[i]))
        else:
            out[i] = places.log_area(table, (a[i], b[i], c[i], d[i]))
