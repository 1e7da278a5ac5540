"""The kernels that Python and users' jitted code call, for tiles and for rows alike."""

import math

import numpy as np

from robust_uniform.simd.jit import inlined, jitted, kernel
from robust_uniform.simd.lanes import Pointer, address, view

from ...kernels.quantities import chosen
from ...tools.floats import Floats
from . import rows, tiled, vector
from .layout import KIND, ROWS


@inlined
def _is_rows(table: Pointer) -> bool:
    return view(table, np.int64)[KIND] == ROWS


@jitted
def quantile(table: Pointer, signed: float, a: float, b: float) -> float:
    """x at a signed tail probability. NaN for parameters out of range."""
    if _is_rows(table):
        return rows.quantile(table, signed, a) if rows.in_range(table, a) else math.nan
    return tiled.quantile(table, signed, a, b) if tiled.in_range(table, a, b) else math.nan


@jitted
def probability(table: Pointer, x: float, a: float, b: float) -> tuple[float, float]:
    """The signed tail probability and the density, likewise."""
    if _is_rows(table):
        return rows.probability(table, x, a) if rows.in_range(table, a) else (math.nan, math.nan)
    return (
        tiled.probability(table, x, a, b) if tiled.in_range(table, a, b) else (math.nan, math.nan)
    )


@kernel
def tile_quantiles(layout: Floats, signed: Floats, a: Floats, b: Floats, out: Floats) -> None:
    """For parameters that have been checked."""
    vector.quantiles(
        address(layout), address(signed), address(a), address(b), address(out), out.size
    )


@kernel
def row_quantiles(layout: Floats, signed: Floats, a: Floats, b: Floats, out: Floats) -> None:
    """Likewise."""
    rows.quantiles(address(layout), signed, a, out)


@kernel
def functions_of_x(
    layout: Floats, x: Floats, a: Floats, b: Floats, quantity: int, out: Floats
) -> None:
    """As `pinv.kernels.general.functions_of_x`."""
    for i in range(out.size):
        signed, density = probability(address(layout), x[i], a[i], b[i])
        out[i] = chosen(quantity, signed, density)


@kernel
def log_areas(layout: Floats, a: Floats, b: Floats, out: Floats) -> None:
    """For parameters that have been checked."""
    table = address(layout)
    for i in range(out.size):
        out[i] = (
            math.log(rows.total(table, a[i]))
            if _is_rows(table)
            else tiled.log_area(table, a[i], b[i])
        )
