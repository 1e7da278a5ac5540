"""Filling an array of any dtype with draws from any law."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from robust_uniform.bits import Rng, gives_words, sources
from robust_uniform.outputs import Size, array_of, flat, inner_bounds, prepare, result
from robust_uniform.stream import CHUNK
from robust_uniform.uneven import draw_signed_halves

from ..kernels import bounded
from ..kernels.quantities import CDF, SF
from ..tools.floats import Floats
from .arguments import chunk_of
from .bounds import Bounds, Ranges
from .engine import Engine, Parameters
from .threads import share_out

_LARGEST_INTEGER = 2.0**63 - 1024  # that both float64 and int64 hold


def output_for(
    engine: Engine, size: Size, dtype: DTypeLike | None, out: Any, arguments: dict[str, Floats]
) -> Any:
    """The array to fill: `out` once checked, or a new one. `arguments` must broadcast to it."""
    if not engine.is_discrete:
        return prepare(size, np.float64 if dtype is None else dtype, out, **arguments)
    wanted = np.dtype(getattr(out, "dtype", engine.dtype) if dtype is None else dtype)
    if wanted.kind not in "iu":
        return prepare(size, wanted, out, **arguments)
    if engine.dtype != np.int64:
        raise TypeError(f"dtype {wanted} cannot hold values that are not whole")
    return array_of(wanted, size, out, arguments)


def fill(
    engine: Engine,
    out: Any,
    parameters: Parameters,
    bounds: Bounds | None,
    rng: Rng,
    workers: int,
    antithetic: bool,
) -> None:
    """Fill an array of any shape, to which the parameters and the bounds broadcast."""
    target = flat(out)
    if not parameters:
        check_room(engine, out.dtype, ())
    if bounds is not None or not engine.fill(target, rng, workers, antithetic):
        _fill_by_chunks(engine, out, parameters, bounds, rng, workers, antithetic)
    if out.dtype == np.float32:
        engine.keep_out_of_gaps(target)


def _fill_by_chunks(
    engine: Engine,
    out: Any,
    parameters: Parameters,
    bounds: Bounds | None,
    rng: Rng,
    workers: int,
    antithetic: bool,
) -> None:
    source = sources(rng)
    target: Any = flat(out)
    is_in_place = out.dtype == np.float64

    shared = None
    if bounds is not None and out.size and all(v.size == 1 for v in (*bounds, *parameters)):
        shared = Ranges(engine, bounds, parameters, out.shape, slice(0, 1))

    def fill_chunk(number: int, room: Floats) -> None:
        place = slice(number * CHUNK, min((number + 1) * CHUNK, out.size))
        signed, spare = room[:, : place.stop - place.start]
        draws = target[place] if is_in_place else spare
        own = [chunk_of(values, out.shape, place) for values in parameters]
        draw_signed_halves(source(len(signed)), number, signed, antithetic)
        if bounds is None:
            engine.quantiles(signed, own, draws)
        else:
            ranges = shared or Ranges(engine, bounds, parameters, out.shape, place)
            ranges.draws(signed, own, draws)
        if is_in_place:
            return
        is_infinite = draws == np.inf if engine.may_be_infinite else None
        if bounds is not None and out.dtype == np.float32:
            _keep_in_float32(draws, ranges.low, ranges.high)
        keep_in_dtype(engine, own, draws, out.dtype)
        target[place] = draws
        if is_infinite is not None:
            target[place][is_infinite] = np.inf

    def work(numbers: range) -> None:
        room = np.empty((2, min(CHUNK, out.size)))
        for number in numbers:
            fill_chunk(number, room)

    share_out(work, out.size, 1 if gives_words(rng) else workers)


def check_room(engine: Engine, dtype: np.dtype[Any], parameters: Parameters) -> None:
    """Refuse a dtype that cannot hold the law."""
    low, high = engine.support
    if dtype == np.float32 and not engine.has_atoms:
        first, last = inner_bounds(low, high, dtype)
        if first > last:
            raise ValueError(f"dtype {dtype} has no value in the support {engine.support}")
    if dtype.kind == "f" or np.iinfo(dtype).min <= low <= high <= np.iinfo(dtype).max:
        return
    count = len(parameters[0]) if parameters else 1
    below = engine.values_at(np.full(count, np.iinfo(dtype).min - 1.0), parameters, CDF)
    above = engine.values_at(np.full(count, float(np.iinfo(dtype).max)), parameters, SF)
    if (beyond := (below + above).max()) > engine.accuracy.u_resolution:
        raise ValueError(f"{beyond:.2g} of the mass lies beyond {dtype}. Pass dtype=np.float64.")


def keep_in_dtype(
    engine: Engine, parameters: Parameters, draws: Floats, dtype: np.dtype[Any]
) -> None:
    """Move the draws so that the dtype holds them. Only an atom may round out of the support."""
    if dtype.kind == "f" and not engine.has_atoms:
        _keep_in_float32(draws, *engine.ends(parameters))
        engine.round_out_of_gaps(draws, parameters)
        return
    limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    least = float(limits.min)
    most = float(limits.max) if dtype.kind == "f" else min(float(limits.max), _LARGEST_INTEGER)
    low, high = engine.reach
    if low >= least and high <= most:
        return
    if parameters and dtype.kind != "f" and not least <= draws.min() <= draws.max() <= most:
        check_room(engine, dtype, parameters)
    bounded.keep_between(draws, np.array([least]), np.array([most]))


@np.errstate(over="ignore")
def _keep_in_float32(draws: Floats, low: Floats, high: Floats) -> None:
    """Move the draws so that rounding them to float32 crosses no bound, and stays finite."""
    most = np.finfo(np.float32).max
    first = low.astype(np.float32).clip(-most, most)
    last = high.astype(np.float32).clip(-most, most)
    np.nextafter(first, most, out=first, where=first < low)
    np.nextafter(last, -most, out=last, where=last > high)
    bounded.keep_between(draws, first.astype(float), last.astype(float))


def delivered(array: Any, size: Size, out: Any) -> Any:
    """What `sample` returns, once the array is filled."""
    if out is not None and np.any(getattr(out, "mask", False)):
        out.mask = False
    return result(array, size, out)
