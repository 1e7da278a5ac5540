"""A discrete family's functions of one value, for users' jitted code."""

from typing import Any

from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import Pointer, bits_of
from robust_uniform.uneven import signed_half

from ...kernels.extension import Scalars
from ...kernels.pcg import first_word
from .scalar import function_of_x, least


@inlined
def _ppf(table: Pointer, annex: Pointer, u: float, upper: bool, point: Any) -> float:
    return least(table, u, upper, point[0], point[1])


@inlined
def _at(table: Pointer, annex: Pointer, x: float, quantity: int, point: Any) -> float:
    return function_of_x(table, x, quantity, point[0], point[1])


@inlined
def _draw(table: Pointer, annex: Pointer, bits: Any, point: Any) -> float:
    signed = signed_half(first_word(bits), bits)
    return least(table, abs(signed), bits_of(signed) < 0, point[0], point[1])


SCALARS = Scalars("DiscreteFamily", _ppf, _at, _draw, has_masses=True)
