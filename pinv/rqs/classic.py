"""Ready-made rectangular samplers, with their tails in closed form."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform import families, laws
from robust_uniform.bits import Rng
from robust_uniform.driver import run
from robust_uniform.outputs import Floats, Output, Size

from .sampler import Sampler
from .tails import ExactTail
from .tiling import tile

_NORMAL_TAIL, _EXPONENTIAL_TAIL = 3.25, 7.0  # where the rectangles end
_NONE = np.empty(0)


def _bell(x: Floats) -> Floats:
    return np.exp(-0.5 * x * x)


def _decay(x: Floats) -> Floats:
    return np.exp(-x)


@functools.cache
def normal_sampler(rectangles: int = 256, word_bits: int = 64) -> Sampler:
    """The standard normal. Short words serve the collision experiment."""
    beyond = math.erfc(_NORMAL_TAIL / math.sqrt(2)) / 2

    def isf(u: Floats) -> Floats:
        values = families.padded(len(u))
        values[: len(u)] = -np.maximum(u * beyond, 5e-324)
        laws.standard_normal(values)
        return values[: len(u)]

    tiling = tile(_bell, np.linspace(0, _NORMAL_TAIL, rectangles + 1), _NONE)
    tail = ExactTail(beyond * math.sqrt(math.tau), isf)
    return Sampler(_bell, tiling, [tail], (-math.inf, math.inf), 0.0, word_bits)


@functools.cache
def _exponential_sampler() -> Sampler:
    tail = ExactTail(math.exp(-_EXPONENTIAL_TAIL), lambda u: _EXPONENTIAL_TAIL - np.log(u))
    return Sampler(
        _decay, tile(_decay, np.linspace(0, _EXPONENTIAL_TAIL, 257), _NONE), [tail], (0, math.inf)
    )


def _as_drawn(values: Floats) -> None:
    """The draws are standard already."""


def normal(
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Normal draws, called like `robust_uniform.normal`."""
    return run(
        families.located(_as_drawn, loc, scale), size, rng, dtype, out, normal_sampler()._chunk
    )


def exponential(
    scale: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Exponential draws, called like `robust_uniform.exponential`."""
    family = families.located(_as_drawn, 0.0, scale)._replace(positive=True)
    return run(family, size, rng, dtype, out, _exponential_sampler()._chunk)
