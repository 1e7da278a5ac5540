"""Filling an array with draws: chunks, threads, bounds for each draw, and float32."""

import operator
import os
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from robust_uniform.bits import Rng, gives_words, key_from, sources
from robust_uniform.outputs import Output, chunks, flat, part_of
from robust_uniform.stream import CHUNK

from .arrays import plain
from .errors import AccuracyError
from .floats import Floats
from .kernels import vector
from .options import COARSEST
from .table.arrays import Table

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


def fill(layout: Floats, out: Output, rng: Rng, workers: int, antithetic: bool) -> None:
    """Fill a flat array with draws."""
    if gives_words(rng):
        source = sources(rng)
        for number, place in chunks(out.size):
            vector.sample(layout, source(out[place].size), number, out[place], antithetic)
        return
    key = key_from(rng)
    if out.size <= CHUNK:
        return vector.sample(layout, key, 0, out, antithetic)

    def work(numbers: range) -> None:
        part = out[numbers.start * CHUNK : numbers.stop * CHUNK]
        vector.sample(layout, key, numbers.start, part, antithetic)

    _share_out(work, out.size, workers)


def as_bound(name: str, value: Any, default: float) -> Floats:
    """`low` or `high` as an array."""
    try:
        return plain(name, default if value is None else value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}") from None


def fill_between(
    table: Table,
    layout: Floats,
    out: Output,
    bounds: tuple[Floats, Floats],
    rng: Rng,
    workers: int,
    antithetic: bool,
) -> None:
    """Fill an array of any shape with draws between bounds that broadcast to it."""
    from .kernels.bounded import sample_between

    source, target = sources(rng), flat(out)
    # As for `truncate`: a tail is resolved while its bound is a small share of its mass.
    reach = np.minimum([half.floor / COARSEST for half in table.halves], 0.5)

    def work(numbers: range) -> None:
        for number in numbers:
            place = slice(number * CHUNK, min((number + 1) * CHUNK, out.size))
            low, high = (part_of(bound, out.shape, place) for bound in bounds)
            draws = np.empty(len(low))
            bad = sample_between(
                layout, source(len(low)), number, low, high, reach, antithetic, draws
            )
            if bad >= 0:
                index = tuple(map(int, np.unravel_index(place.start + bad, out.shape)))
                raise _bad_range(table, float(low[bad]), float(high[bad]), index)
            with np.errstate(over="ignore"):
                part = target[place]
                part[:] = draws
                if out.itemsize == 4:  # rounding may have crossed a bound
                    np.nextafter(part, np.float32(np.inf), out=part, where=part < low)
                    np.nextafter(part, np.float32(-np.inf), out=part, where=part > high)

    _share_out(work, out.size, 1 if gives_words(rng) else workers)


def _bad_range(table: Table, low: float, high: float, index: tuple[int, ...]) -> Exception:
    where = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    what = f"low={low!r} and high={high!r}{where}"
    if not low < high:
        return ValueError(f"low must be below high, but {what}")
    if is_empty(table, low, high):
        return ValueError(f"there is no mass between {what}")
    return AccuracyError(
        f"too little mass lies between {what} for this table to resolve. Rebuild it with a lower "
        "tail_floor, or with that range as domain."
    )


def is_empty(table: Table, low: float, high: float) -> bool:
    """Whether a range lies outside the support, or in a gap."""
    first, last = table.support
    starts, ends = table.gaps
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
