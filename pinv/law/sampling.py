"""Filling an array with draws: chunks, threads, bounds for each draw, and float32."""

import operator
import os
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from robust_uniform.bits import Rng, gives_words, key_from, sources
from robust_uniform.outputs import Output, Size, chunks, flat, inner_bounds, part_of, result
from robust_uniform.stream import CHUNK
from robust_uniform.uneven import draw_signed_halves

from ..errors import AccuracyError
from ..kernels import bounded, general, vector
from ..kernels.packed import Packed
from ..options import COARSEST
from ..table.arrays import Table
from ..tools.arrays import plain
from ..tools.floats import Floats

Bounds: TypeAlias = tuple[Floats, Floats]
Inverter: TypeAlias = Callable[[Floats, slice, Floats], None]  # signed halves, their place -> draws

_LARGEST_INTEGER = 2.0**63 - 1024  # that both float64 and int64 hold
MAX_WORKERS = 1024
_CHUNKS_PER_CALL = 1 << 9  # a kernel cannot be interrupted, so it returns this often


def check_workers(workers: Any) -> int:
    """The number of threads to use."""
    try:
        count = operator.index(workers)
    except TypeError:
        raise TypeError(f"workers must be an integer, not {workers!r}") from None
    if count == -1:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if not 1 <= count <= MAX_WORKERS:
        raise ValueError(f"workers must be -1, or from 1 to {MAX_WORKERS}, not {workers!r}")
    return count


def _share_out(work: Callable[[range], None], count: int, workers: int) -> None:
    """Call `work` on consecutive ranges of chunk numbers that cover `count` draws."""
    total = -(-count // CHUNK)
    # Threads take small lots in turn, so that a slow core holds no one up.
    size = _CHUNKS_PER_CALL if workers == 1 else min(total // (32 * workers) + 1, _CHUNKS_PER_CALL)
    starts, failures = iter(range(0, total, size)), {}

    def take_lots() -> None:
        for start in starts:
            try:
                work(range(start, min(start + size, total)))
            except Exception as error:
                failures[start] = error
            if failures:
                return

    # Threads are made for each call, so that none is alive at a fork.
    threads = [threading.Thread(target=take_lots) for _ in range(min(workers, total) - 1)]
    try:
        for thread in threads:
            thread.start()
        take_lots()
    finally:
        deque(starts, maxlen=0)  # after an interrupt, the others find nothing more to do
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
    if failures:
        raise failures[min(failures)]


def draw_with(generator: np.random.Generator, kernel: Callable[..., float], *law: Any) -> float:
    """One draw by `kernel(bit generator, *law)`. A whole `Generator` would need numba's runtime."""
    if not isinstance(generator, np.random.Generator):
        raise TypeError(f"generator must be a NumPy Generator, not {generator!r}")
    with generator.bit_generator.lock:
        return kernel(generator.bit_generator, *law)


def fill(packed: Packed, out: Output, rng: Rng, workers: int, antithetic: bool) -> None:
    """Fill a flat array with draws from a plain table, in one kernel."""
    layout, search = packed.layout, packed.search
    if gives_words(rng):
        source = sources(rng)
        for number, place in chunks(out.size):
            vector.sample(layout, source(out[place].size), number, out[place], antithetic, search)
        return
    key = key_from(rng)
    if out.size <= CHUNK:
        return vector.sample(layout, key, 0, out, antithetic, search)

    def work(numbers: range) -> None:
        part = out[numbers.start * CHUNK : numbers.stop * CHUNK]
        vector.sample(layout, key, numbers.start, part, antithetic, search)

    _share_out(work, out.size, workers)


def fill_by(invert: Inverter, out: Any, rng: Rng, workers: int, antithetic: bool) -> None:
    """Fill a flat array of any dtype with draws from any law, chunk by chunk."""
    source, is_direct = sources(rng), out.dtype == np.float64

    def work(numbers: range) -> None:
        room = np.empty((2, min(CHUNK, out.size)))
        for number in numbers:
            place = slice(number * CHUNK, min((number + 1) * CHUNK, out.size))
            signed, draws = room[:, : place.stop - place.start]
            draw_signed_halves(source(len(signed)), number, signed, antithetic)
            invert(signed, place, out[place] if is_direct else draws)
            if not is_direct:
                out[place] = draws

    _share_out(work, out.size, 1 if gives_words(rng) else workers)


def fill_from(
    packed: Packed, out: Any, bounds: Bounds | None, rng: Rng, workers: int, antithetic: bool
) -> None:
    """Fill an array of any shape from a table, between bounds that broadcast to it, if any."""
    table, target = packed.table, flat(out)
    limits = np.array(_limits(table, out.dtype))[:, None]
    reach = (
        table.atoms.values[[0, -1]] if table.atoms is not None and table.is_list else table.support
    )
    is_narrow = out.dtype != np.float64 and bool(limits[0, 0] > reach[0] or limits[1, 0] < reach[1])

    def invert(signed: Floats, place: slice, draws: Floats) -> None:
        if bounds is None:
            general.draws_at(packed.layout, signed, draws)
        else:
            _draw_between(packed, bounds, out, signed, place, draws)
        if is_narrow:
            bounded.keep_between(draws, *limits)

    if packed.is_plain and bounds is None:
        fill(packed, target, rng, workers, antithetic)
    else:
        fill_by(invert, target, rng, workers, antithetic)
    if out.dtype == np.float32 and not table.has_atoms:
        keep_out_of_gaps(table, target)


def _limits(table: Table, dtype: np.dtype[Any]) -> tuple[float, float]:
    """The lowest and the highest draw that this dtype may hold."""
    low, high = table.support
    if dtype.kind != "f":
        most = np.iinfo(dtype)
        return max(low, most.min), min(high, most.max, _LARGEST_INTEGER)
    if table.has_atoms:  # an atom is rounded to the nearest float32
        return max(low, float(np.finfo(dtype).min)), min(high, float(np.finfo(dtype).max))
    first, last = inner_bounds(low, high, dtype)
    if first > last:
        raise ValueError(f"dtype {dtype} has no value in the support {table.support}")
    return first, last


def as_bound(name: str, value: Any, default: float) -> Floats:
    """`low` or `high` as an array."""
    try:
        return plain(name, default if value is None else value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}") from None


def _draw_between(
    packed: Packed, bounds: Bounds, out: Output, signed: Floats, place: slice, draws: Floats
) -> None:
    table, are_fixed = packed.table, bounds[0].size == bounds[1].size == 1
    low, high = (b.flatten() if are_fixed else part_of(b, out.shape, place) for b in bounds)
    below = table.around(low, 0.0)[0]
    # As for `truncate`: a tail is resolved while its bound is a small share of its mass.
    lower, upper = (0.0 if table.is_list else min(h.floor / COARSEST, 0.5) for h in table.halves)
    starts, ends = packed.at(below, general.SIGNED), packed.at(high, general.SIGNED)
    if (bad := bounded.move_between(signed, starts, ends, (lower, upper))) >= 0:
        index = tuple(map(int, np.unravel_index(place.start + bad, out.shape)))
        raise _bad_range(table, float(low[bad]), float(high[bad]), index)
    general.draws_at(packed.deep_layout, signed, draws)
    (keep_in_float32 if out.dtype == np.float32 else bounded.keep_between)(draws, low, high)


@np.errstate(over="ignore")
def keep_in_float32(draws: Floats, low: Floats, high: Floats) -> None:
    """Move the draws so that rounding them to float32 crosses no bound, and stays finite."""
    most = np.finfo(np.float32).max
    first, last = (bound.astype(np.float32).clip(-most, most) for bound in (low, high))
    np.nextafter(first, most, out=first, where=first < low)
    np.nextafter(last, -most, out=last, where=last > high)
    bounded.keep_between(draws, first.astype(float), last.astype(float))


def check_range(table: Table, low: float, high: float, where: str = "") -> None:
    """Refuse bounds that are in the wrong order, or have no mass between them."""
    what = f"low={low!r} and high={high!r}{where}"
    if not (low < high or (low == high and table.has_atoms)):
        raise ValueError(f"low must be below high, but {what}")
    if _is_empty(table, low, high):
        raise ValueError(f"there is no mass between {what}")


def _bad_range(table: Table, low: float, high: float, index: tuple[int, ...]) -> Exception:
    where = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    check_range(table, low, high, where)
    what = f"low={low!r} and high={high!r}{where}"
    return AccuracyError(
        f"too little mass lies between {what} for this table to resolve. Rebuild it with a lower "
        "tail_floor, or with that range as domain."
    )


def _is_empty(table: Table, low: float, high: float) -> bool:
    """Whether a range lies outside the support, or in a gap."""
    first, last = table.support
    (starts, ends), (low, high) = table.gaps, table.around(low, high)
    return high <= first or low >= last or bool(((starts <= low) & (high <= ends)).any())


def keep_out_of_gaps(table: Table, out: Output) -> None:
    """Move back the draws that rounding to float32 carried over the edge of a gap."""
    starts, ends = table.gaps
    if not starts.size:
        return
    with np.errstate(over="ignore"):
        edges = np.concatenate([starts, ends]).astype(np.float32)
        outward = np.repeat(np.array([-np.inf, np.inf], np.float32), len(starts))
        inside = (edges > np.tile(starts, 2)) & (edges < np.tile(ends, 2))
        wrong, first = np.unique(edges[inside], return_index=True)
        right = np.nextafter(edges, outward)[inside][first]
    for _, place in chunks(out.size) if wrong.size else ():
        at = np.minimum(wrong.searchsorted(out[place]), len(wrong) - 1)
        np.copyto(out[place], right[at], where=wrong[at] == out[place])


def delivered(array: Any, size: Size, out: Any) -> Any:
    """What `sample` returns, once the array is filled."""
    if out is not None and np.any(getattr(out, "mask", False)):
        out.mask = False
    return result(array, size, out)
