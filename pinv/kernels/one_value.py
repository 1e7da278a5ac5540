"""A table's functions of one value, for users' jitted code."""

import math
from typing import Any

import numpy as np

from robust_uniform.simd.jit import inlined
from robust_uniform.simd.lanes import Pointer, view

from .extension import Scalars
from .general import ppf_of_one, probability_of_one
from .layout import SPACING
from .masses import mass_of_one
from .pcg import first_word
from .quantities import DENSITY, MASS, chosen
from .single import draw


@inlined
def _ppf(table: Pointer, annex: Pointer, u: float, upper: bool, point: Any) -> float:
    return ppf_of_one(table, u, upper)


@inlined
def _at(table: Pointer, annex: Pointer, x: float, quantity: int, point: Any) -> float:
    if quantity == MASS:
        return mass_of_one(table, annex, x)
    if quantity == DENSITY and table[SPACING]:
        mass = mass_of_one(table, annex, x)
        return math.inf if mass > 0 else mass
    signed, density = probability_of_one(table, x)
    return chosen(quantity, signed, density)


@inlined
def _draw(table: Pointer, annex: Pointer, bits: Any, point: Any) -> float:
    return draw(table, view(annex, np.uint32), first_word(bits), bits)


SCALARS = Scalars("Distribution", _ppf, _at, _draw, has_masses=True)
