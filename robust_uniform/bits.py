"""From a sampler's `rng` argument to the sources that kernels read (see `stream`)."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .stream import KEY_WORDS

Words: TypeAlias = NDArray[np.uint64]

_REFILL_SHARE = 64  # one draw in 512 needs a refill; one in 64 gets one
_SPARE_REFILLS = 64


@dataclass(frozen=True)
class OwnBits:
    """As `rng`: take the random words from this generator itself.

    By default a sampler only keys a faster generator from `rng`.

    Examples:
        >>> import numpy as np, robust_uniform
        >>> philox = np.random.Generator(np.random.Philox(1))
        >>> robust_uniform.random(3, rng=robust_uniform.OwnBits(philox)).shape
        (3,)
    """

    generator: Any


@dataclass(frozen=True)
class ScriptedBits:
    """As `rng`: use these 64-bit words, one a draw, to test or measure a sampler.

    A word is read as a binary fraction, and its last bit picks the flip-flop's side (1: upper).
    Draws that need more bits take them from `refills`. When either list runs out, a generator
    with a fixed key goes on.

    Examples:
        >>> import robust_uniform
        >>> robust_uniform.random(2, rng=robust_uniform.ScriptedBits([2**63, 2**62]))
        array([0.5 , 0.25])
    """

    words: ArrayLike
    refills: ArrayLike = ()


Rng: TypeAlias = (
    int
    | np.integer
    | ArrayLike
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | np.random.RandomState
    | OwnBits
    | ScriptedBits
    | None
)


def as_generator(rng: Any) -> np.random.Generator:
    """`np.random.default_rng`, with an error that names the argument."""
    if isinstance(rng, np.random.RandomState):
        rng = rng._bit_generator
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"rng must be None, a seed of 0 or more, or a Generator, not {rng!r}") from None


def key_from(rng: Any) -> Words:
    """A key for the vector generator. A `Generator` advances."""
    if rng is None:
        return np.frombuffer(bytearray(os.urandom(8 * KEY_WORDS)), np.uint64)
    if type(rng) is not np.random.Generator:
        rng = as_generator(rng)
    return rng.bit_generator.random_raw(KEY_WORDS)


def gives_words(rng: Any) -> bool:
    """Whether `rng` supplies the words themselves, so that chunks must be drawn in order."""
    return isinstance(rng, (OwnBits, ScriptedBits))


def sources(rng: Any) -> Callable[[int], Words]:
    """A function that returns the source for the next so many draws."""
    if isinstance(rng, OwnBits):
        return _own_sources(as_generator(rng.generator))
    if isinstance(rng, ScriptedBits):
        return _scripted_sources(rng)
    key = key_from(rng)
    return lambda count: key


def as_refills(source: Words) -> Words:
    """The source with its given words as refills, for a kernel that reads one word at a time."""
    source[KEY_WORDS : KEY_WORDS + 1] = 0
    return source


def _own_sources(generator: np.random.Generator) -> Callable[[int], Words]:
    def source(count: int) -> Words:
        size = KEY_WORDS + 1 + count + count // _REFILL_SHARE + _SPARE_REFILLS
        words = generator.integers(0, 2**64, size, dtype=np.uint64)
        words[KEY_WORDS] = count
        return words

    return source


def _scripted_sources(script: ScriptedBits) -> Callable[[int], Words]:
    rest, refills = (np.array(a, np.uint64).ravel() for a in (script.words, script.refills))

    def source(count: int) -> Words:
        nonlocal rest
        words, rest = rest[:count], rest[count:]
        return np.concatenate([np.array([0] * KEY_WORDS + [words.size], np.uint64), words, refills])

    return source
