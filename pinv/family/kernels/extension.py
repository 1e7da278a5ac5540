"""A family's functions of one value, for users' jitted code."""

from typing import Any

from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import Pointer
from robust_uniform.uneven import signed_half

from ...kernels.extension import LawType, Scalars
from ...kernels.pcg import first_word
from ...kernels.quantities import chosen
from ...kernels.scalar import signed_probability
from .entries import probability, quantile

FamilyType = LawType  # the caches of users' functions name this, and must still open


@inlined
def _ppf(table: Pointer, annex: Pointer, u: float, upper: bool, point: Any) -> float:
    return quantile(table, signed_probability(u, upper), point)


@inlined
def _at(table: Pointer, annex: Pointer, x: float, quantity: int, point: Any) -> float:
    signed, density = probability(table, x, point)
    return chosen(quantity, signed, density)


@inlined
def _draw(table: Pointer, annex: Pointer, bits: Any, point: Any) -> float:
    return quantile(table, signed_half(first_word(bits), bits), point)


SCALARS = Scalars("Family", _ppf, _at, _draw)
