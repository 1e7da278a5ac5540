"""The jitted loop: one word gives a rectangle, a sign and a height, and nearly always the draw."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_uniform.bits import Words
from robust_uniform.simd.jit import array_kernel
from robust_uniform.simd.lanes import (
    LANES,
    address,
    advance,
    bits_of,
    fma,
    from_bits,
    lesser,
    load,
    load_columns,
    mask_of,
    scratch,
    store,
    to_float,
    view,
)
from robust_uniform.simd.misses import list_noted, note
from robust_uniform.stream import BLOCK, STREAM_WORDS, fill_words, open_stream

from ..tools.floats import Floats
from .tiling import Tiling


class WordLayout(NamedTuple):
    """From its low end, a word holds the sign (if symmetric), the rectangle, and the height."""

    sign_mask: int
    index_bits: int
    unused_bits: int  # of 64, for experiments with short words

    @property
    def heights(self) -> int:
        return 1 << (64 - self.unused_bits - self.index_bits - self.sign_mask)


def rows_for(tiling: Tiling, body_share: float, words: WordLayout) -> Floats:
    """For each rectangle: the height below which a draw is accepted at once, and its map to x."""
    widths = np.diff(tiling.edges)
    quick = np.floor(tiling.floors * widths / tiling.area * (body_share * words.heights))
    steps = widths / np.maximum(quick, 1)
    return np.column_stack([quick, tiling.edges[:-1] + steps / 2, steps]).ravel()


@array_kernel
def quick_pass(
    rows: Floats,
    sign_mask: int,
    index_bits: int,
    unused_bits: int,
    source: Words,
    chunk: int,
    out: Floats,
    slow: NDArray[np.int64],
) -> int:
    """Fill `out`. Returns how many draws are slow; `slow` lists them, `out` has their words.

    `rows` must be followed by a vector of padding.
    """
    stream, words = scratch(np.uint64, STREAM_WORDS), scratch(np.uint64, BLOCK)
    open_stream(stream, source, chunk)
    table, places, pending = address(rows), address(slow), 0
    starts, draws = scratch(np.uint64, BLOCK), scratch(np.float64, BLOCK)
    notes, lanes = scratch(np.int64, BLOCK), scratch(np.int64, BLOCK)
    for start in range(0, out.size, BLOCK):
        count = lesser(BLOCK, out.size - start)
        fill_words(stream, words, count)
        for i in range(0, count, LANES):
            row = load(words, i) >> unused_bits + sign_mask & (1 << index_bits) - 1
            store(starts, i, row + row + row)
        for i in range(0, count, LANES):
            word = load(words, i) >> unused_bits
            quick, first, step, _, _, _, _, _ = load_columns(table, None, advance(starts, i))
            height = to_float(word >> index_bits + sign_mask)
            store(draws, i, from_bits(bits_of(fma(height, step, first)) ^ (word & sign_mask) << 63))
            note(notes, i, mask_of(quick <= height))
        for k in range(list_noted(notes, count, lanes)):
            view(draws, np.uint64)[lanes[k]] = words[lanes[k]] >> unused_bits
            places[pending], pending = start + lanes[k], pending + 1
        target = advance(address(out), start)
        for i in range(count):
            target[i] = draws[i]
    return pending
