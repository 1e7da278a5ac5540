"""The jitted loop: one word gives a rectangle, a sign and a height, and nearly always the draw."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_uniform.bits import Words
from robust_uniform.simd.jit import kernel
from robust_uniform.simd.lanes import address, bits_of, fma, from_bits, scratch, view
from robust_uniform.stream import BLOCK, STREAM_WORDS, fill_words, open_stream

from ..floats import Floats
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


@kernel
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
    """Fill `out`. Returns how many draws are slow; `slow` lists them, `out` has their words."""
    stream, words = scratch(np.uint64, STREAM_WORDS), scratch(np.uint64, BLOCK)
    open_stream(stream, source, chunk)
    table, target, places = address(rows), address(out), address(slow)
    index_mask, pending = (1 << index_bits) - 1, 0
    for start in range(0, out.size, BLOCK):
        count = min(BLOCK, out.size - start)
        fill_words(stream, words, count)
        for i in range(count):
            word = np.int64(words[i] >> unused_bits)
            row = 3 * (word >> sign_mask & index_mask)
            height = float(np.int64(words[i] >> (unused_bits + index_bits + sign_mask)))
            if height < table[row]:
                x = fma(height, table[row + 2], table[row + 1])
                target[start + i] = from_bits(bits_of(x) ^ (word & sign_mask) << 63)
            else:
                view(target, np.int64)[start + i] = word
                places[pending] = start + i
                pending += 1
    return pending
