"""Random words inside a kernel: eight lanes of xoshiro256++, and a ninth for the rare refills.

The generator is Blackman and Vigna's ("Scrambled linear pseudorandom number generators", 2021).

A kernel gets its randomness as a *source*, an array of uint64:

    key (4 words) [, the number n of given words, n given words, given refills]

Given words and refills are used first; after them the keyed generator takes over. Each *chunk*
of output has a stream of its own, so chunks can be drawn in any order and on any thread.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .simd.jit import inlined, jitted, overloaded
from .simd.lanes import LANES, Pointer, address, advance, lane_numbers, load, rotate, store, view

KEY_WORDS = 4
BLOCK = 256  # draws in each pass of a kernel: its buffers stay in the L1 cache
CHUNK = 1 << 15  # draws from one stream

# A stream is STREAM_WORDS of scratch memory. Word j of the state of lane k is at j * _STRIDE + k;
# the refills come from lane 8.
_STRIDE = 2 * LANES
_NEXT_WORD, _WORDS_END, _NEXT_REFILL, _REFILLS_END, _SOURCE = range(64, 69)
STREAM_WORDS = 69

# Constants of SplitMix64 (Steele, Lea and Flood, 2014), which spreads the key over the states.
_GOLDEN, _MIX_1, _MIX_2 = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)


@jitted
def open_stream(stream: Pointer, source: NDArray[np.uint64], chunk: int) -> None:
    """Set `stream` to the start of one chunk."""
    key = address(source)
    for i in range(0, KEY_WORDS * _STRIDE, LANES):
        z = (lane_numbers() + (chunk * KEY_WORDS * _STRIDE + i + 1)) * _GOLDEN + key[i // _STRIDE]
        z = (z ^ (z >> 30)) * _MIX_1
        z = (z ^ (z >> 27)) * _MIX_2
        store(stream, i, z ^ (z >> 31))
    cursor = view(stream, np.int64)
    cursor[_NEXT_WORD] = KEY_WORDS + 1
    cursor[_WORDS_END] = source.size
    if source.size > KEY_WORDS:
        cursor[_WORDS_END] = KEY_WORDS + 1 + view(key, np.int64)[KEY_WORDS]
    cursor[_NEXT_REFILL] = cursor[_WORDS_END]
    cursor[_REFILLS_END] = source.size
    view(advance(stream, _SOURCE), _WORD_POINTER)[0] = key


_WORD_POINTER = types.CPointer(types.uint64)


@inlined
def _step(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any, Any]:
    """One output of xoshiro256++ and its next state, for scalars or lanes."""
    ca, db = c ^ a, d ^ b
    return rotate(a + d, 23) + a, a ^ db, b ^ ca, ca ^ (b << 17), rotate(db, 45)


@inlined
def load_state(stream: Pointer) -> Any:
    """That of the eight lanes, for a loop that keeps it in registers. It knows no given words."""
    a, b = load(stream, 0), load(stream, _STRIDE)
    return a, b, load(stream, 2 * _STRIDE), load(stream, 3 * _STRIDE)


@inlined
def next_lanes(state: Any) -> tuple[Any, Any]:
    """Eight words, and the next state."""
    word, a, b, c, d = _step(state[0], state[1], state[2], state[3])
    return word, (a, b, c, d)


@inlined
def store_state(stream: Pointer, state: Any) -> None:
    """Put it back after the loop."""
    for k in range(KEY_WORDS):
        store(stream, k * _STRIDE, state[k])


@inlined
def fill_words(stream: Pointer, words: Pointer, count: int) -> None:
    """Write `count` words, rounded up to whole vectors."""
    state = load_state(stream)
    for i in range(0, count, LANES):
        word, state = next_lanes(state)
        store(words, i, word)
    store_state(stream, state)
    cursor = view(stream, np.int64)
    i = 0
    while cursor[_NEXT_WORD] < cursor[_WORDS_END] and i < count:
        words[i] = view(advance(stream, _SOURCE), _WORD_POINTER)[0][cursor[_NEXT_WORD]]
        cursor[_NEXT_WORD] += 1
        i += 1


def _next_refill(stream: Pointer) -> Any:
    cursor = view(stream, np.int64)
    if cursor[_NEXT_REFILL] < cursor[_REFILLS_END]:
        cursor[_NEXT_REFILL] += 1
        return view(advance(stream, _SOURCE), _WORD_POINTER)[0][cursor[_NEXT_REFILL] - 1]
    s = advance(stream, LANES)
    word, s[0], s[_STRIDE], s[2 * _STRIDE], s[3 * _STRIDE] = _step(
        s[0], s[_STRIDE], s[2 * _STRIDE], s[3 * _STRIDE]
    )
    return word


def next_word(stream: Pointer) -> Any:
    """One uint64 from a stream's refills, or from a NumPy bit generator. For kernels only."""
    raise TypeError("next_word can be called from jitted code only")


@overloaded(next_word)
def _choose_next_word(stream: Pointer) -> Any:
    return _next_refill if isinstance(stream, types.CPointer) else _next_from_numpy


@intrinsic
def _call_bit_generator(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = cgutils.create_struct_proxy(bits)(context, builder, value=values[0])
        kind = ir.FunctionType(ir.IntType(64), [fields.state.type])
        function = builder.inttoptr(fields.fnptr_next_uint64, kind.as_pointer())
        return builder.call(function, [fields.state])

    return types.uint64(bits), emit


def _next_from_numpy(stream: Pointer) -> Any:
    return _call_bit_generator(stream)
