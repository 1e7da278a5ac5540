"""What a sampler loses: bits of precision, distance from the ideal, and collisions."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .bits import Rng, ScriptedBits, as_generator
from .outputs import Floats

__all__ = [
    "Collisions",
    "Distances",
    "bits_lost",
    "collision_test",
    "distances",
    "octave_bits",
    "small_floats",
]

Probability = Callable[[Floats], Any]

_MAX_FLOATS = 1 << 22
_MAX_URN_BITS = 53


def _check_window(octave: int, share: float) -> None:
    if not 1 <= octave <= 40:
        raise ValueError(f"octave must be from 1 to 40, not {octave!r}")
    if not 0 < share <= 1:
        raise ValueError(f"share must be above 0 and at most 1, not {share!r}")


def octave_bits(
    octave: int, size: int, *, upper: bool = False, share: float = 1.0, rng: Rng = None
) -> ScriptedBits:
    """An `rng` that confines `size` draws of a flip-flop sampler to one octave of one tail.

    Octave k holds the tail probabilities from 2**-(k + 1) to 2**-k. `share` keeps only that much
    of its outer end, so that a modest sample visits each float many times.
    """
    _check_window(octave, share)
    start = 1 << (64 - octave)
    words = as_generator(rng).integers(
        start, start + max(int(start * share), 2), size, dtype=np.uint64
    )
    return ScriptedBits(words & ~np.uint64(1) | np.uint64(upper))


def bits_lost(
    draws: ArrayLike, tail: Probability, octaves: Iterable[int], *, share: float = 1.0
) -> Floats:
    """Pedersen's bits of precision lost, in each octave of one tail.

    This is the Kullback-Leibler divergence between the frequencies of float32 `draws` and the
    exact probability of each float. A sampler that reaches one float in 2**k loses k bits; an
    octave with no draw gives inf. Each float needs ten draws or so, or chance alone adds a loss.

    Args:
        draws: float32 values: a sample, or the result for every possible uniform.
        tail: The exact cdf for the lower tail, or sf for the upper, in float64.
        octaves: As for `octave_bits`.
        share: As for `octave_bits`.

    Examples:
        >>> import numpy as np
        >>> from robust_uniform.measures import bits_lost
        >>> evenly_spaced = np.arange(2**24, dtype=np.float32)[: 2**20] / np.float32(2**24)
        >>> bits_lost(evenly_spaced, lambda x: x, [4, 5, 6]).round(2)
        array([4., 5., 6.])
    """
    draws = np.asarray(draws)
    if draws.dtype != np.float32:
        raise TypeError(f"draws must be float32, not {draws.dtype}")
    values, counts = np.unique(draws, return_counts=True)
    x = values.astype(float)
    below, above = ((x + np.nextafter(values, np.float32(end))) / 2 for end in (-np.inf, np.inf))
    p, exact, lost = tail(x), np.abs(tail(above) - tail(below)), []
    for octave in octaves:
        _check_window(octave, share)
        start = 2.0 ** -(octave + 1)
        inside = (p >= start) & (p < start * (1 + share))
        seen = counts[inside] / max(counts[inside].sum(), 1)
        lost.append(
            seen @ np.log2(seen * (start * share) / exact[inside]) if seen.size else math.inf
        )
    return np.array(lost)


def small_floats(precision: int, lowest: int, highest: int) -> Floats:
    """Zero and the positive floats up to 2**highest of a format with `precision` bits.

    Its smallest normal number is 2**lowest.
    """
    if not (1 <= precision <= 22 and 0 < (highest - lowest + 1) << (precision - 1) <= _MAX_FLOATS):
        raise ValueError(
            f"precision, lowest and highest must give from 1 to {_MAX_FLOATS:,} floats"
        )
    steps = np.arange(1 << (precision - 1)) / (1 << (precision - 1))
    normal = np.ldexp(1 + steps, np.arange(lowest, highest)[:, None])
    return np.r_[np.ldexp(steps, lowest), normal.ravel(), 2.0**highest]


class Distances(NamedTuple):
    """Monahan's measures of a generator G against the ideal rounding F of a distribution."""

    area: float  # E, the integral of |F - G|
    ratios: Floats  # at each float, G's probability over F's

    @property
    def worst_ratio(self) -> float:
        """The largest |ratio - 1|."""
        return float(np.nanmax(np.abs(self.ratios - 1)))


def distances(
    values: ArrayLike, floats: ArrayLike, cdf: Probability, *, weights: ArrayLike | None = None
) -> Distances:
    """Monahan's distances, exactly, for a generator whose outcomes are listed.

    Args:
        values: The generator's result for each possible input. Each is rounded to `floats`.
        floats: Every value of the format, rising; see `small_floats`.
        cdf: The distribution. Its ideal rounding gives each float the mass that is nearest it.
        weights: The probability of each input; equal by default.

    Examples:
        >>> import numpy as np
        >>> from robust_uniform.measures import distances, small_floats
        >>> distances(np.arange(8) / 8, small_floats(3, -6, 0), lambda x: x).worst_ratio
        63.0
    """
    grid = np.asarray(floats, float)
    if grid.ndim != 1 or not (np.diff(grid) > 0).all():
        raise ValueError("floats must be a rising, one-dimensional array")
    middles = (grid[1:] + grid[:-1]) / 2
    nearest = middles.searchsorted(np.ravel(values))
    drawn = np.bincount(nearest, None if weights is None else np.ravel(weights), len(grid))
    drawn, ideal = drawn / drawn.sum(), np.r_[0, cdf(middles), 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = drawn / np.diff(ideal)
    return Distances(float(np.abs(drawn.cumsum()[:-1] - ideal[1:-1]) @ np.diff(grid)), ratios)


class Collisions(NamedTuple):
    """The result of `collision_test`."""

    observed: int
    expected: float
    p_value: float  # of so many collisions or more


def collision_test(uniforms: ArrayLike, bits: int) -> Collisions:
    """Knuth's collision test: throw values in [0, 1] into 2**bits urns, and count repeats.

    Pass other draws through their CDF first. The count is taken as Poisson, which needs at least
    16 urns for each value.
    """
    from scipy.special import gammainc

    u = np.ravel(uniforms).astype(float)
    if not (1 <= bits <= _MAX_URN_BITS and 16 * len(u) <= 2**bits):
        raise ValueError(
            f"bits must be at most {_MAX_URN_BITS}, and give 16 urns or more for each value"
        )
    if not ((u >= 0) & (u <= 1)).all():
        raise ValueError("uniforms must lie in [0, 1]")
    urns = np.sort(np.minimum(u * 2.0**bits, 2.0**bits - 1).astype(np.int64))
    observed = int(np.count_nonzero(urns[1:] == urns[:-1]))
    # The sum of (-1)**k binomial(n, k) / urns**(k - 1) from k = 2: the closed form cancels.
    expected = math.fsum(
        (-1) ** k * math.comb(len(u), k) / 2 ** (bits * (k - 1)) for k in range(2, 14)
    )
    return Collisions(observed, expected, float(gammainc(observed, expected)) if observed else 1.0)
