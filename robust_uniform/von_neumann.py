"""The ideal exponential, from comparisons alone.

Von Neumann (1951): draw uniforms while they fall. If the run is of odd length, its first uniform
is the fraction; if not, add 1 to the whole part and start again. Monahan ("Accuracy in random
number generation", 1985) draws a uniform's digits only when a comparison needs them, so that the
result is a real exponential, correctly rounded.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .bits import Rng, Words, as_refills
from .driver import Draws
from .outputs import Output, Size, chunks, flat, prepare, result
from .simd.jit import jitted, kernel
from .simd.lanes import Pointer, bit_length, scratch
from .stream import STREAM_WORDS, next_word, open_stream
from .uneven import FLOAT32, FLOAT64, Format, complete, top_bits

DIGIT_BITS = 8
_MAX_DIGITS = 160  # uniforms that agree this far, past the smallest subnormal, count as equal
_ROOM = _MAX_DIGITS + 1
_WORDS_PER_DRAW = 8  # on average a draw takes 4.3 uniforms, and one more word to finish


@jitted
def _digit(uniform: Pointer, place: int, stream: Pointer) -> int:
    """A digit of a uniform, drawn now if need be. `uniform[0]` counts the digits that follow."""
    if place > uniform[0]:
        uniform[0], uniform[place] = place, top_bits(next_word(stream), DIGIT_BITS)
    return uniform[place]


@jitted
def _is_below(first: Pointer, second: Pointer, stream: Pointer) -> bool:
    for place in range(1, _ROOM):
        theirs, ours = _digit(second, place, stream), _digit(first, place, stream)
        if ours != theirs:
            return ours < theirs
    return False


@jitted
def one_exponential(stream: Pointer, form: Format) -> float:
    """One draw, rounded to `form`."""
    first = scratch(np.int64, _ROOM)
    spare, other = scratch(np.int64, _ROOM), scratch(np.int64, _ROOM)
    known, odd = -1, False
    while not odd:
        known, odd, first[0], spare[0], last = known + 1, True, 0, 0, first
        while _is_below(spare, last, stream):
            odd, last, spare, other = not odd, spare, other, spare
            spare[0] = 0
    place = 0
    while place < first[0] and bit_length(known) <= 62 - DIGIT_BITS:
        place += 1
        known = known << DIGIT_BITS | first[place]
    return complete(known, -place * DIGIT_BITS, stream, form)


@kernel
def _draw(source: Words, chunk: int, out: Output) -> None:
    stream = scratch(np.uint64, STREAM_WORDS)
    open_stream(stream, source, chunk)
    for i in range(out.size):
        out[i] = one_exponential(stream, FLOAT32 if out.itemsize == 4 else FLOAT64)


def ideal_exponential(
    size: Size = None, *, rng: Rng = None, dtype: DTypeLike = np.float64, out: Output | None = None
) -> Any:
    """The standard exponential, each float with exactly the probability of the reals nearest it.

    It takes no logarithm, and is several times slower than `exponential`.
    """
    array = prepare(size, dtype, out)
    target, draws = flat(array), Draws(rng)
    for _, place in chunks(target.size):
        source, chunk = draws.lot(_WORDS_PER_DRAW * (place.stop - place.start))
        _draw(as_refills(source), chunk, target[place])
    return result(array, size, out)
