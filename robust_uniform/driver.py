"""The loop that every closed-form sampler shares: chunk by chunk, from bits to the output."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from . import laws
from .bits import Rng, Words, sources
from .families import Family, padded
from .outputs import Floats, Output, Size, chunks, flat, part_of, prepare, result
from .uneven import draw_by_shifting, draw_signed_halves


class Draws:
    """Hands out raw draws, at most a chunk at a time, each lot from a stream of its own."""

    def __init__(self, rng: Rng) -> None:
        self._source, self._lots = sources(rng), 0

    def lot(self, count: int) -> tuple[Words, int]:
        """The source and the chunk number for a kernel that makes `count` draws."""
        self._lots += 1
        return self._source(count), self._lots - 1

    def signed_halves(self, count: int, antithetic: bool = False) -> Floats:
        """Padded to whole vectors."""
        values = padded(count)
        draw_signed_halves(*self.lot(count), values[:count], antithetic)
        return values

    def uniforms(self, count: int) -> Floats:
        values = np.empty(count)
        draw_by_shifting(*self.lot(count), values, 0)
        return values


def run(
    family: Family,
    size: Size,
    rng: Rng,
    dtype: DTypeLike,
    out: Output | None,
    start: Callable[[Draws, int], Floats] = Draws.signed_halves,
) -> Any:
    """Transform what `start` draws. A result beyond the dtype's range becomes its nearest value."""
    array = prepare(size, dtype, out, **family.parameters)
    target, draws, limits = flat(array), Draws(rng), np.finfo(array.dtype)
    lowest = float(limits.smallest_subnormal if family.positive else limits.min)
    parts: list[Floats] = []
    constant = all(value.size == 1 for value in family.parameters.values())
    for _, place in chunks(target.size):
        count = place.stop - place.start
        if not (constant and parts and len(parts[0]) == count):
            parts = [part_of(value, array.shape, place) for value in family.parameters.values()]
        values = start(draws, count)
        family.transform(values, *parts)
        laws.deliver(values, lowest, float(limits.max), target[place])
    return result(array, size, out)
