"""A `Family` as an argument of a user's jitted function. Its parameters come last."""

import math
from typing import Any

from numba import types
from numba.extending import overload_method

from robust_uniform.simd.jit import INLINED, inlined, kernel
from robust_uniform.simd.lanes import address, opaque
from robust_uniform.uneven import signed_half

from ...kernels.extension import hold_arrays
from ...kernels.pcg import first_word
from ...kernels.scalar import cumulative, signed_probability
from .entries import probability, quantile


class FamilyType(types.Type):
    """numba's type for every `Family` with so many parameters."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"pinv.Family({count})")


hold_arrays(FamilyType, {"layout": types.float64})


def _define(name: str, function: Any, first: Any = (types.Float, types.Integer)) -> None:
    """Add a method of one value and the parameters."""
    function = inlined(function)

    def choose(family: Any, value: Any, a: Any, b: Any = 0.0) -> Any:
        def method(family: Any, value: Any, a: Any, b: Any = 0.0) -> Any:
            return function(family._layout, value, opaque(a), opaque(b))

        given = [kind for kind in (a, b) if isinstance(kind, (types.Float, types.Integer))]
        return method if isinstance(value, first) and len(given) == family.count else None

    overload_method(FamilyType, name, jit_options=INLINED, strict=False)(choose)


@inlined
def _draw(table: Any, bits: Any, a: float, b: float) -> float:
    return quantile(table, signed_half(first_word(bits), bits), a, b)


_define(
    "draw",
    lambda table, generator, a, b: _draw(table, generator.bit_generator, a, b),
    types.NumPyRandomGeneratorType,
)
_define("ppf", lambda table, u, a, b: quantile(table, signed_probability(opaque(u), False), a, b))
_define("isf", lambda table, p, a, b: quantile(table, signed_probability(opaque(p), True), a, b))
_define("cdf", lambda table, x, a, b: cumulative(probability(table, opaque(x), a, b)[0], False))
_define("sf", lambda table, x, a, b: cumulative(probability(table, opaque(x), a, b)[0], True))
_define("pdf", lambda table, x, a, b: probability(table, opaque(x), a, b)[1])
_define("logpdf", lambda table, x, a, b: math.log(probability(table, opaque(x), a, b)[1]))


@kernel
def draw_one(bits: Any, layout: Any, a: float, b: float) -> float:
    """`draw` from Python, with the same result as inside a jitted function."""
    return _draw(address(layout), bits, a, b)
