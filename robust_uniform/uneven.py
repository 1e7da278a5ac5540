"""Uneven uniforms: a real uniform, rounded to the nearest float of some format.

After Monahan (1985), Downey (2007) and Pedersen (2017). The scalar functions take the format as
an argument, so that tests can enumerate a small one; they are the twins of the vector code.
The reals that would round to zero go to the smallest subnormal.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .simd.jit import array_kernel, inlined, jitted, kernel
from .simd.lanes import (
    LANES,
    Pointer,
    address,
    advance,
    bit_length,
    bits_of,
    from_bits,
    greater,
    high_halves,
    lesser,
    load,
    mask_of,
    scratch,
    select,
    store,
    to_float,
)
from .simd.misses import list_noted, note
from .stream import BLOCK, STREAM_WORDS, fill_words, next_word, open_stream


class Format(NamedTuple):
    """A binary float format, and how many bits of each random word are used to fill it."""

    precision: int  # significant bits, the hidden one included
    quantum: int  # the smallest subnormal is 2**quantum
    word_bits: int = 63  # a word's last bit is kept for the flip-flop's side


FLOAT64 = Format(53, -1074)
FLOAT32 = Format(24, -149)

ENOUGH_FOR_FLOAT64 = 1 << 54  # a smaller word has fewer than 53 + 2 significant bits
_ENOUGH_WHEN_COARSE = 1 << 48  # p then has 36 bits: it is 4,096 times as fine as a float32
_SURPLUS = 12  # without these last bits a word is exact in float64, so float32 is rounded once
ENOUGH_FOR_FLOAT32 = 1 << (25 + _SURPLUS)
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)
_HIGH_EXPONENT, _EXPONENT_OF_HALF = np.array([2.0**19, 0.5]).view(np.uint64)
_LOW_EXPONENT_AND_LAST_BIT = np.float64(2.0**-13).view(np.uint64) | np.uint64(1)


@inlined
def top_bits(word: Any, count: int) -> int:
    """The first `count` bits of a word, for a count of 1 to 63."""
    return np.int64(word >> (64 - count))  # type: ignore[return-value]


@jitted
def complete(known: int, exponent: int, stream: Pointer, form: Format) -> float:
    """Round a real that is uniform on [known, known + 1] * 2**exponent, drawing bits as needed."""
    while bit_length(known) <= form.precision and exponent >= form.quantum:
        count = lesser(form.word_bits, 63 - bit_length(known))
        known = known << count | top_bits(next_word(stream), count)
        exponent -= count
    last_place = greater(exponent + bit_length(known) - form.precision, form.quantum)
    # The bits never drawn are not all zero, so a half rounds up: there are no ties.
    with_half = known >> lesser(last_place - exponent - 1, 63)
    return math.ldexp(float(greater((with_half + 1) >> 1, 1)), last_place)


@inlined
def half_from(word: Any) -> Any:
    """A uniform on (0, 1/2] from a word with enough significant bits, or from lanes of them."""
    # Each half of the word becomes the digits of a float, as AVX2 cannot convert it whole. The last
    # bit stands for all those never drawn.
    high = from_bits(word >> _HALF | _HIGH_EXPONENT) - (2.0**19 + 2.0**-13)
    return high + from_bits(word & _LOW_HALF | _LOW_EXPONENT_AND_LAST_BIT)


@inlined
def signed_half(word: Any, stream: Pointer) -> float:
    """An uneven uniform on (0, 1/2], negated if the word's last bit picks the upper side."""
    p = half_from(word) if word >> 54 else complete(top_bits(word, 63), -64, stream, FLOAT64)
    return from_bits(bits_of(p) | np.int64(word) << 63)


@inlined
def coarse_half_from(word: Any) -> Any:
    """As `half_from`, from the first 52 bits alone, which is quicker."""
    return from_bits(word >> _SURPLUS | _EXPONENT_OF_HALF) - (0.5 - 2.0**-54)


@inlined
def fill_halves(stream: Pointer, signed: Pointer, count: int, coarse: bool) -> None:
    """The vector twin of `signed_half`, for up to BLOCK draws. `coarse` ones are for float32."""
    words = scratch(np.uint64, BLOCK)
    enough = _ENOUGH_WHEN_COARSE if coarse else ENOUGH_FOR_FLOAT64
    fill_words(stream, words, count)
    least = half_from(load(words, 0))
    for i in range(0, count, LANES):
        word = load(words, i)
        p = coarse_half_from(word) if coarse else half_from(word)
        store(signed, i, from_bits(bits_of(p) | word << 63))
        least = select(least < p, least, p)
    if mask_of(least <= enough * 2.0**-65):
        notes, lanes = scratch(np.int64, BLOCK), scratch(np.int64, BLOCK)
        for i in range(0, count, LANES):
            note(notes, i, mask_of(high_halves(load(words, i)) < enough >> 32))
        for k in range(list_noted(notes, count, lanes)):
            signed[lanes[k]] = signed_half(words[lanes[k]], stream)


@inlined
def pair_up(signed: Pointer, count: int) -> None:
    """Turn the first half of `count` values into antithetic pairs of neighbours."""
    for i in range(count - 1, -1, -1):
        signed[i] = select(i & 1 == 1, -signed[i >> 1], signed[i >> 1])


@array_kernel
def draw_signed_halves(
    source: NDArray[np.uint64], chunk: int, out: NDArray[np.float64], antithetic: bool
) -> None:
    """Fill `out`, at most one chunk, with signed halves."""
    stream, signed = scratch(np.uint64, STREAM_WORDS), scratch(np.float64, BLOCK)
    open_stream(stream, source, chunk)
    for start in range(0, out.size, BLOCK):
        count = lesser(BLOCK, out.size - start)
        fill_halves(stream, signed, (count + antithetic) >> antithetic, False)
        if antithetic:
            pair_up(signed, count)
        target = advance(address(out), start)
        for i in range(count):
            target[i] = signed[i]


@kernel
def draw_by_shifting(
    source: NDArray[np.uint64], chunk: int, out: NDArray[np.floating], top: int
) -> None:
    """Fill `out`, at most one chunk, with uneven uniforms on (0, 2**top]."""
    stream, words = scratch(np.uint64, STREAM_WORDS), scratch(np.uint64, BLOCK)
    open_stream(stream, source, chunk)
    is_narrow = out.itemsize == 4
    form, surplus = FLOAT32 if is_narrow else FLOAT64, _SURPLUS * is_narrow
    enough = ENOUGH_FOR_FLOAT32 if is_narrow else ENOUGH_FOR_FLOAT64
    unit = math.ldexp(1.0, top - 64 + surplus)
    for start in range(0, out.size, BLOCK):
        count, target = lesser(BLOCK, out.size - start), advance(address(out), start)
        fill_words(stream, words, count)
        for i in range(0, count, LANES):
            word = load(words, i)
            if i + LANES <= count and not mask_of(word < enough):
                store(target, i, to_float(word >> surplus | 1) * unit)
                continue
            for lane in range(i, lesser(i + LANES, count)):
                target[lane] = complete(top_bits(words[lane], 63), top - 63, stream, form)


@jitted
def downey(word: Any, top: int, stream: Pointer, form: Format) -> float:
    """An uneven uniform on (0, 2**top], from a geometric exponent and a uniform mantissa."""
    last_place, fraction_bits = top - form.precision, form.precision - 1
    subnormal = form.quantum - 1  # the `last_place` that stands for the range below all binades
    coins = top_bits(word, form.word_bits)
    last_place -= form.word_bits - bit_length(coins)
    while coins == 0 and last_place > subnormal:
        coins = top_bits(next_word(stream), form.word_bits)
        last_place -= form.word_bits - bit_length(coins)
    mantissa = 0
    for done in range(0, fraction_bits, form.word_bits):
        count = lesser(form.word_bits, fraction_bits - done)
        mantissa = mantissa << count | top_bits(next_word(stream), count)
    # A power of two gets half a step from the binade below it and half from its own.
    if mantissa == 0 and top_bits(next_word(stream), 1):
        mantissa = 1 << fraction_bits
    if last_place <= subnormal:
        return math.ldexp(float(greater(mantissa, 1)), form.quantum)
    return math.ldexp(float(mantissa + (1 << fraction_bits)), last_place)


@kernel
def draw_by_downey(
    source: NDArray[np.uint64], chunk: int, out: NDArray[np.floating], top: int
) -> None:
    """As `draw_by_shifting`, by Downey's construction."""
    stream, words = scratch(np.uint64, STREAM_WORDS), scratch(np.uint64, BLOCK)
    open_stream(stream, source, chunk)
    form = FLOAT32 if out.itemsize == 4 else FLOAT64
    for start in range(0, out.size, BLOCK):
        count = lesser(BLOCK, out.size - start)
        fill_words(stream, words, count)
        for i in range(count):
            out[start + i] = downey(words[i], top, stream, form)
