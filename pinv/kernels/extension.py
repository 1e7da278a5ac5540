"""A `Distribution` as an argument of a user's jitted function: its layout, with methods."""

import math
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    make_attribute_wrapper,
    models,
    overload_method,
    register_model,
    unbox,
)

from robust_uniform.simd.jit import INLINED, inlined, kernel
from robust_uniform.simd.lanes import opaque

from .general import ppf_of_one, probability_of_one
from .pcg import first_word
from .scalar import cumulative, log_cumulative
from .single import draw


class DistributionType(types.Type):
    """numba's type for every `Distribution`."""

    def __init__(self) -> None:
        super().__init__(name="pinv.Distribution")


def hold_arrays(kind: type, arrays: dict[str, Any]) -> None:
    """Let jitted code take objects of this type, and see their arrays `_<name>` as pointers."""

    @register_model(kind)
    class Model(models.StructModel):
        # Bare pointers: the argument keeps the arrays alive, and no draw counts references.
        def __init__(self, manager: Any, kind: Any) -> None:
            super().__init__(manager, kind, [(n, types.CPointer(k)) for n, k in arrays.items()])

    @unbox(kind)
    def take(kind: Any, obj: Any, c: Any) -> NativeValue:
        value, failed = cgutils.create_struct_proxy(kind)(c.context, c.builder), cgutils.false_bit
        for name, dtype in arrays.items():
            array, held = types.Array(dtype, 1, "C"), c.pyapi.object_getattr_string(obj, f"_{name}")
            native = c.unbox(array, held)
            c.pyapi.decref(held)
            data = c.context.make_array(array)(c.context, c.builder, native.value).data
            setattr(value, name, data)
            if c.context.enable_nrt:
                c.context.nrt.decref(c.builder, array, native.value)
            failed = c.builder.or_(failed, native.is_error)
        return NativeValue(value._getvalue(), is_error=failed)

    for name in arrays:
        make_attribute_wrapper(kind, name, f"_{name}")


DISTRIBUTION = DistributionType()
hold_arrays(DistributionType, {"layout": types.float64, "shortcuts": types.uint32})


def _define(name: str, function: Any) -> None:
    """Add a method of one real argument."""

    def choose(dist: Any, value: Any) -> Any:
        return function if isinstance(value, (types.Float, types.Integer)) else None

    choose.__annotations__ = {}  # numba compares the two signatures
    overload_method(DistributionType, name, jit_options=INLINED)(choose)


@inlined
def _at(dist: Any, x: float) -> tuple[float, float]:
    return probability_of_one(dist._layout, opaque(x))


_define("ppf", lambda dist, value: ppf_of_one(dist._layout, opaque(value), False))
_define("isf", lambda dist, value: ppf_of_one(dist._layout, opaque(value), True))
_define("cdf", lambda dist, value: cumulative(_at(dist, value)[0], False))
_define("sf", lambda dist, value: cumulative(_at(dist, value)[0], True))
_define("pdf", lambda dist, value: _at(dist, value)[1])
_define("logcdf", lambda dist, value: log_cumulative(_at(dist, value)[0], False))
_define("logsf", lambda dist, value: log_cumulative(_at(dist, value)[0], True))
_define("logpdf", lambda dist, value: math.log(_at(dist, value)[1]))


@inlined
def _draw_from(dist: Any, bits: Any) -> float:
    return draw(dist._layout, dist._shortcuts, first_word(bits), bits)


@overload_method(DistributionType, "draw", jit_options=INLINED)
def _draw(dist: Any, generator: Any) -> Any:
    def method(dist: Any, generator: Any) -> float:
        return _draw_from(dist, generator.bit_generator)

    return method if isinstance(generator, types.NumPyRandomGeneratorType) else None


@kernel
def draw_one(bits: Any, dist: Any) -> float:
    """`draw` from Python, with the same result as inside a jitted function."""
    return _draw_from(dist, bits)
