"""A hazard inside a user's jitted code. Its methods take `start` and `risk` by name too."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.datamodel import default_manager
from numba.extending import overload_method, register_model

from robust_uniform.simd.jit import INLINED, inlined, overloaded
from robust_uniform.simd.lanes import Pointer, opaque
from robust_uniform.uneven import signed_half

from ...kernels.extension import LawType, Scalars
from ...kernels.pcg import first_word
from ...kernels.quantities import CDF, DENSITY, SF
from ...kernels.scalar import signed_probability
from .layout import ORIGIN
from .scalar import LOG_CDF, LOG_DENSITY, LOG_SF, depth_at, time_at_depth, value_at


@inlined
def _ppf(table: Pointer, annex: Pointer, u: float, upper: bool, point: Any) -> float:
    return time_at_depth(table, depth_at(signed_probability(u, upper)), point[0], point[1])


@inlined
def _at(table: Pointer, annex: Pointer, t: float, quantity: int, point: Any) -> float:
    return value_at(table, t, quantity, point[0], point[1])


@inlined
def _draw(table: Pointer, annex: Pointer, bits: Any, point: Any) -> float:
    return time_at_depth(table, depth_at(signed_half(first_word(bits), bits)), point[0], point[1])


SCALARS = Scalars("Hazard", _ppf, _at, _draw)


class HazardType(LawType):
    """A `LawType` whose parameters have names and defaults."""


register_model(HazardType)(type(default_manager.lookup(LawType(SCALARS, 2))))


def _start(table: Pointer, start: float | None) -> float:
    raise NotImplementedError


@overloaded(_start)
def _start_by_type(table: Any, start: Any) -> Any:
    if isinstance(start, (types.Float, types.Integer)):
        return lambda table, start: opaque(start)
    if isinstance(start, (types.NoneType, types.Omitted)) or start is None:
        return lambda table, start: table[ORIGIN]
    return None


def _define(name: str, body: Callable[..., float]) -> None:
    """`body` takes the layout, the method's first argument, and the start and the risk."""
    compiled = inlined(body)

    def method(law: Any, value: Any, start: Any = None, risk: Any = 1.0) -> float:
        return compiled(law._layout, value, (_start(law._layout, start), opaque(risk)))

    def choose(law: Any, value: Any, start: Any = None, risk: Any = 1.0) -> Any:
        return method

    overload_method(HazardType, name, jit_options=INLINED, strict=False)(choose)


def _function_of_time(quantity: int, sign: float = 1.0) -> Callable[..., float]:
    return lambda table, t, point: sign * _at(table, table, opaque(t), quantity, point)


_define("draw", lambda table, generator, point: _draw(table, table, generator.bit_generator, point))
_define("ppf", lambda table, u, point: _ppf(table, table, opaque(u), False, point))
_define("isf", lambda table, p, point: _ppf(table, table, opaque(p), True, point))
_define("cdf", _function_of_time(CDF))
_define("sf", _function_of_time(SF))
_define("pdf", _function_of_time(DENSITY))
_define("logcdf", _function_of_time(LOG_CDF))
_define("logsf", _function_of_time(LOG_SF))
_define("logpdf", _function_of_time(LOG_DENSITY))
_define("cumulative", _function_of_time(LOG_SF, -1.0))
