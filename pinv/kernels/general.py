"""Kernels for every kind of table: a high order, a list of atoms, or a law rounded to a lattice."""

import numpy as np
from numpy.typing import NDArray

from robust_uniform.simd.jit import array_kernel, inlined, jitted, kernel
from robust_uniform.simd.lanes import (
    Pointer,
    address,
    advance,
    bits_of,
    floor,
    from_bits,
    greater,
    lesser,
    scratch,
    view,
)
from robust_uniform.stream import BLOCK

from ..table.arrays import POWER_FORM_ORDER
from ..tools.floats import Floats
from .inverse import probabilities, probability
from .layout import C0, ORDER, ORIGIN, ROW, SPACING, TIES
from .quantities import DENSITY, SF, SIGNED, chosen
from .scalar import cumulative, quantile, signed_probability
from .steps import step_probability, step_quantile, step_quantiles
from .vector import evaluate, signed_probabilities

_HALF_ULP = 2.0**-54  # of a probability above 1/2
_WHOLE = 2.0**52  # from here on, floats are whole numbers


@inlined
def _least(u: float, upper: bool) -> float:
    """The signed probability of the least x with `cdf(x) >= u`, or `sf(x) <= u`, as those round."""
    signed = signed_probability(u, upper)
    p = abs(signed)
    if not p > 0 or (upper and u < 0.5):
        return signed
    if upper:
        p -= _HALF_ULP
        p = from_bits(bits_of(p) + (1 - p > u))
    elif u > 0.5:
        p += _HALF_ULP
        return -from_bits(bits_of(p) - (1 - p < u))
    return from_bits(greater(bits_of(p) - 1, 1))


@inlined
def on_lattice(table: Pointer, index: float) -> float:
    """The point with this index."""
    return table[ORIGIN] + table[SPACING] * index


@inlined
def nearest_index(table: Pointer, x: float) -> float:
    """That of the lattice point which is nearest to x."""
    index = (x - table[ORIGIN]) / table[SPACING]
    return floor(index + 0.5) if abs(index) < _WHOLE else index


@inlined
def _cell_end(table: Pointer, x: float) -> float:
    """Where the cell ends of the last lattice point that is not above x."""
    index = nearest_index(table, x)
    return on_lattice(table, index + (0.5 if on_lattice(table, index) <= x else -0.5))


@jitted
def _least_on_lattice(table: Pointer, x: float, u: float, upper: bool) -> float:
    """Round a quantile. Near the end of a cell, `cdf` itself decides."""
    index = nearest_index(table, x)
    if abs(index) < _WHOLE and x != on_lattice(table, index):
        index -= x < on_lattice(table, index)
        reached = cumulative(probability(table, on_lattice(table, index + 0.5))[0], upper)
        index += reached > u if upper else reached < u
    return on_lattice(table, index)


@jitted
def draw_at(table: Pointer, signed: float) -> float:
    """x at a signed tail probability."""
    if view(table, np.int64)[ORDER] == 0:
        return step_quantile(table, signed)
    x = quantile(table, signed)
    return on_lattice(table, nearest_index(table, x)) if table[SPACING] else x


@jitted
def ppf_of_one(table: Pointer, u: float, upper: bool) -> float:
    """`ppf(u)`, or `isf(u)` if `upper`."""
    signed = _least(u, upper) if view(table, np.int64)[TIES] else signed_probability(u, upper)
    if table[SPACING]:
        return _least_on_lattice(table, quantile(table, signed), u, upper)
    return draw_at(table, signed)


@jitted
def probability_of_one(table: Pointer, x: float) -> tuple[float, float]:
    """The signed tail probability and the density at x."""
    if view(table, np.int64)[ORDER] == 0:
        return step_probability(table, x)
    return probability(table, _cell_end(table, x) if table[SPACING] else x)


@jitted
def _evaluate_any(table: Pointer, signed: Pointer, out: Pointer, count: int) -> None:
    order = view(table, np.int64)[ORDER]
    if order == 0:
        step_quantiles(table, signed, out, count)
    elif order <= POWER_FORM_ORDER:
        evaluate(table, signed, out, count, None, True)
    else:
        evaluate(table, signed, out, count, (C0 + order) // ROW, True)


@kernel
def draws_at(layout: Floats, signed: Floats, out: Floats) -> None:
    """`draw_at` for an array."""
    table = address(layout)
    for start in range(0, out.size, BLOCK):
        count, x = lesser(BLOCK, out.size - start), advance(address(out), start)
        _evaluate_any(table, advance(address(signed), start), x, count)
        for i in range(count if table[SPACING] else 0):
            x[i] = on_lattice(table, nearest_index(table, x[i]))


@kernel
def quantiles(layout: Floats, u: Floats, upper: bool, out: Floats) -> None:
    """`ppf_of_one` for an array."""
    table, signed = address(layout), scratch(np.float64, BLOCK)
    for start in range(0, out.size, BLOCK):
        count, x = lesser(BLOCK, out.size - start), advance(address(out), start)
        given = advance(address(u), start)
        if view(table, np.int64)[TIES]:
            for i in range(count):
                signed[i] = _least(given[i], upper)
        else:
            signed_probabilities(given, upper, signed, count)
        _evaluate_any(table, signed, x, count)
        for i in range(count if table[SPACING] else 0):
            x[i] = _least_on_lattice(table, x[i], given[i], upper)


@kernel
def one_quantile(layout: Floats, u: float, upper: bool) -> float:
    """`ppf_of_one`, from Python."""
    return ppf_of_one(address(layout), u, upper)


@kernel
def one_function_of_x(layout: Floats, x: float, quantity: int) -> float:
    """`functions_of_x` for a scalar."""
    signed, density = probability_of_one(address(layout), x)
    return chosen(quantity, signed, density)


@array_kernel
def functions_of_x(
    layout: Floats, guide: NDArray[np.uint32], x: Floats, quantity: int, out: Floats
) -> None:
    """Any quantity but MASS; on a lattice, not DENSITY either."""
    table = address(layout)
    ends = scratch(np.float64, BLOCK)
    signed = scratch(np.float64, BLOCK)
    densities = scratch(np.float64, BLOCK)
    for start in range(0, out.size, BLOCK):
        count, given = lesser(BLOCK, out.size - start), advance(address(x), start)
        if table[SPACING]:
            for i in range(count):
                ends[i] = _cell_end(table, given[i])
            given = ends
        if view(table, np.int64)[ORDER]:
            probabilities(table, address(guide), given, signed, densities, count)
        else:
            for i in range(count):
                signed[i], densities[i] = step_probability(table, given[i])
        target = advance(address(out), start)
        found = densities if quantity == DENSITY else signed
        for i in range(count):
            target[i] = cumulative(found[i], quantity == SF) if quantity < SIGNED else found[i]
