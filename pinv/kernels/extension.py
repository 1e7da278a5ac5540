"""Any law inside a user's jitted code: its numba type, and its methods, written once.

An engine takes part by offering `Scalars`, and the two arrays that those read.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    box,
    make_attribute_wrapper,
    models,
    overload_method,
    register_model,
    unbox,
)

from robust_uniform.simd.jit import INLINED, inlined, kernel
from robust_uniform.simd.lanes import address, opaque
from robust_uniform.simd.stamp import source_stamp

from ..tools.floats import Floats
from .quantities import CDF, DENSITY, MASS, SF, SIGNED
from .scalar import log_cumulative

_ARRAYS = ("layout", "annex")
_NUMBERS = (types.Float, types.Integer)
_STAMP_BYTES = 8


class Scalars(NamedTuple):
    """An engine's jitted functions of one value. NaN stands for any error.

    Each takes pointers to the layout and the annex first, and a tuple of four parameters last, of
    which the spare ones are 0.
    """

    name: str
    ppf: Callable[..., float]  # (u, upper)
    at: Callable[..., float]  # (x, quantity)
    draw: Callable[..., float]  # (bit generator)
    has_masses: bool = False


@functools.cache
def _ppf_kernel(scalars: Scalars) -> Callable[..., float]:
    ppf = scalars.ppf

    def one_ppf(
        layout: Floats, annex: Floats, u: float, upper: bool, a: float, b: float, c: float, d: float
    ) -> float:
        return ppf(address(layout), address(annex), u, upper, (a, b, c, d))

    one_ppf.__qualname__ += f"_{scalars.name}"  # the cache is named after it
    return kernel(one_ppf)


def ppf_for_python(scalars: Scalars, layout: Floats, annex: Floats) -> Callable[..., float]:
    """One law's `ppf` of floats, as inside a jitted function."""
    compiled = _ppf_kernel(scalars)

    def ppf(
        u: float, upper: bool, a: float = 0.0, b: float = 0.0, c: float = 0.0, d: float = 0.0
    ) -> float:
        return compiled(layout, annex, u, upper, a, b, c, d)

    return ppf


_SCALARS: dict[str, Scalars] = {}
_FROZEN: list[Any] = []  # laws that compiled code holds as constants


class LawType(types.Type):
    """numba's type for the laws that have these scalars and so many parameters.

    Its name changes with our sources, so a function that a user has cached is compiled again.
    """

    def __init__(self, scalars: Scalars, count: int) -> None:
        _SCALARS[scalars.name] = scalars
        self.scalars = scalars.name
        self.count = count
        stamp = source_stamp("pinv", "robust_uniform")[:_STAMP_BYTES].hex()
        super().__init__(name=f"pinv.{scalars.name}({count}, {stamp})")


DistributionType = LawType  # the caches of users' functions name this, and must still open


@register_model(LawType)
class _Model(models.StructModel):
    """`meminfo` keeps the law alive, and so its arrays, wherever jitted code stores it."""

    def __init__(self, manager: Any, kind: LawType) -> None:
        members = [(name, types.CPointer(types.float64)) for name in _ARRAYS]
        members += [("parent", types.pyobject), ("meminfo", types.MemInfoPointer(types.voidptr))]
        super().__init__(manager, kind, members)


make_attribute_wrapper(LawType, "layout", "_layout")
make_attribute_wrapper(LawType, "annex", "_annex")


@unbox(LawType)
def _unbox(kind: LawType, law: Any, c: Any) -> NativeValue:
    value = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    addresses = c.pyapi.object_getattr_string(law, "_addresses")
    failed = cgutils.is_null(c.builder, addresses)
    with c.builder.if_then(c.builder.not_(failed), likely=True):
        for number, name in enumerate(_ARRAYS):
            pointer = c.pyapi.long_as_voidptr(c.pyapi.tuple_getitem(addresses, number))
            setattr(value, name, c.builder.bitcast(pointer, getattr(value, name).type))
        c.pyapi.decref(addresses)
        value.parent = law
        if c.context.enable_nrt:
            data = c.builder.bitcast(value.layout, cgutils.voidptr_t)
            value.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(data, law)
    return NativeValue(value._getvalue(), is_error=failed)


@box(LawType)
def _box(kind: LawType, native: Any, c: Any) -> Any:
    law = cgutils.create_struct_proxy(kind)(c.context, c.builder, value=native).parent
    with c.builder.if_else(cgutils.is_null(c.builder, law)) as (unset, held):
        with unset:  # a field of a jitclass
            c.pyapi.err_set_string("PyExc_ValueError", "no pinv law has been stored here")
        with held:
            c.pyapi.incref(law)
    if c.context.enable_nrt:
        c.context.nrt.decref(c.builder, kind, native)
    return law


@lower_constant(LawType)
def _constant(context: Any, builder: Any, kind: LawType, law: Any) -> Any:
    _FROZEN.append(law)
    value = cgutils.create_struct_proxy(kind)(context, builder)
    for name, place in zip((*_ARRAYS, "parent"), (*law._addresses, id(law)), strict=True):
        pointer = context.add_dynamic_addr(builder, place, info=kind.name)
        setattr(value, name, builder.bitcast(pointer, getattr(value, name).type))
    return value._getvalue()


def _define(name: str, build: Callable[[Scalars], Any], first: Any = _NUMBERS) -> None:
    """Add a method of one value and the parameters. `build` gives its body, or None."""
    bodies: dict[str, Any] = {}

    def choose(law: Any, value: Any, a: Any = 0.0, b: Any = 0.0, c: Any = 0.0, d: Any = 0.0) -> Any:
        given = [isinstance(kind, _NUMBERS) for kind in (a, b, c, d)]
        if not isinstance(value, first) or given != [k < law.count for k in range(len(given))]:
            return None
        if law.scalars not in bodies:
            found = build(_SCALARS[law.scalars])
            bodies[law.scalars] = found and inlined(found)
        body = bodies[law.scalars]

        def method(
            law: Any, value: Any, a: Any = 0.0, b: Any = 0.0, c: Any = 0.0, d: Any = 0.0
        ) -> Any:
            point = opaque(a), opaque(b), opaque(c), opaque(d)
            return body(law._layout, law._annex, value, point)

        return body and method

    overload_method(LawType, name, jit_options=INLINED, strict=False)(choose)


def _quantile(upper: bool) -> Callable[[Scalars], Any]:
    def build(scalars: Scalars) -> Any:
        ppf = scalars.ppf
        return lambda layout, annex, u, point: ppf(layout, annex, opaque(u), upper, point)

    return build


def _function_of_x(quantity: int, then: Callable[[float], float]) -> Callable[[Scalars], Any]:
    def build(scalars: Scalars) -> Any:
        at = scalars.at
        if quantity == MASS and not scalars.has_masses:
            return None
        return lambda layout, annex, x, point: then(at(layout, annex, opaque(x), quantity, point))

    return build


def _draw(scalars: Scalars) -> Any:
    draw = scalars.draw
    return lambda layout, annex, generator, point: draw(
        layout, annex, generator.bit_generator, point
    )


@inlined
def _same(value: float) -> float:
    return value


@inlined
def _log(value: float) -> float:
    return math.log(value)


@inlined
def _log_cdf(signed: float) -> float:
    return log_cumulative(signed, False)


@inlined
def _log_sf(signed: float) -> float:
    return log_cumulative(signed, True)


_define("draw", _draw, types.NumPyRandomGeneratorType)
_define("ppf", _quantile(False))
_define("isf", _quantile(True))
_define("cdf", _function_of_x(CDF, _same))
_define("sf", _function_of_x(SF, _same))
_define("pdf", _function_of_x(DENSITY, _same))
_define("pmf", _function_of_x(MASS, _same))
_define("logcdf", _function_of_x(SIGNED, _log_cdf))
_define("logsf", _function_of_x(SIGNED, _log_sf))
_define("logpdf", _function_of_x(DENSITY, _log))
_define("logpmf", _function_of_x(MASS, _log))
