"""A `Distribution` as an argument of a user's jitted function: its layout, with methods."""

from typing import Any

from numba import njit, types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, overload_method, register_model, unbox

from .pcg import first_word
from .scalar import cumulative, draw, probability, quantile, signed_probability

_LAYOUT = types.Array(types.float64, 1, "C")


class DistributionType(types.Type):
    """numba's type for every `Distribution`."""

    def __init__(self) -> None:
        super().__init__(name="pinv.Distribution")


DISTRIBUTION = DistributionType()


@register_model(DistributionType)
class _Model(models.StructModel):
    # A bare pointer: the caller's argument keeps the array alive, and no draw counts references.
    def __init__(self, manager: Any, kind: DistributionType) -> None:
        super().__init__(manager, kind, [("table", types.CPointer(types.float64))])


@unbox(DistributionType)
def _unbox(kind: DistributionType, obj: Any, c: Any) -> NativeValue:
    layout = c.pyapi.object_getattr_string(obj, "_layout")
    native = c.unbox(_LAYOUT, layout)
    c.pyapi.decref(layout)
    value = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    value.table = c.context.make_array(_LAYOUT)(c.context, c.builder, native.value).data
    if c.context.enable_nrt:
        c.context.nrt.decref(c.builder, _LAYOUT, native.value)
    return NativeValue(value._getvalue(), is_error=native.is_error)


@intrinsic
def _table(_: Any, dist: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_value(values[0], 0)

    return types.CPointer(types.float64)(dist), emit


def _define(name: str, function: Any) -> None:
    """Add a method of one real argument."""

    def choose(dist: Any, value: Any) -> Any:
        return function if isinstance(value, (types.Float, types.Integer)) else None

    choose.__annotations__ = {}  # numba compares the two signatures
    overload_method(DistributionType, name)(choose)


_define("ppf", lambda dist, value: quantile(_table(dist), signed_probability(float(value), False)))
_define("isf", lambda dist, value: quantile(_table(dist), signed_probability(float(value), True)))
_define("cdf", lambda dist, value: cumulative(probability(_table(dist), float(value))[0], False))
_define("sf", lambda dist, value: cumulative(probability(_table(dist), float(value))[0], True))
_define("pdf", lambda dist, value: probability(_table(dist), float(value))[1])


@overload_method(DistributionType, "draw", jit_options={"_nrt": False, "forceinline": True})
def _draw(dist: Any, generator: Any) -> Any:
    def method(dist: Any, generator: Any) -> float:
        bits = generator.bit_generator
        return draw(_table(dist), first_word(bits), bits)

    return method if isinstance(generator, types.NumPyRandomGeneratorType) else None


@njit
def draw_one(dist: Any, generator: Any) -> float:
    """`draw` from Python, with the same result as inside a jitted function."""
    return dist.draw(generator)
