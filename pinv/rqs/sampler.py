"""The rectangular sampler, and its setup for a user's density."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.driver import Draws
from robust_uniform.laws import deliver
from robust_uniform.outputs import Floats, Output, Size, chunks, flat, inner_bounds, prepare, result
from robust_uniform.simd.lanes import LANES

from .. import constructors
from ..errors import DensityError
from ..options import check_region
from ..sources.function import Function, quietly
from .loop import WordLayout, quick_pass, rows_for
from .slow import BOTTOM, PART, TOP, X, Y, fill_holes, place_points, settle
from .tails import ExactTail, WeibullTail, cover, not_covered
from .tiling import ROUNDING, Tiling, check_monotone, not_monotone, tile

_RECTANGLES = tuple(1 << k for k in range(3, 13))
_TAIL_MASS = 0.25  # of one rectangle's
_MAX_ROUNDS = 2000
_LEAST_EFFICIENCY = 0.05  # with it, _MAX_ROUNDS rejections in a row never happen


class Sampler:
    """An exact sampler; `from_pdf` makes one. It keeps no state between draws.

    Attributes:
        edges (numpy.ndarray): Of the rectangles. For a symmetric density they cover its upper half.
        heights (numpy.ndarray): Of the rectangles, in the units of the density.
    """

    def __init__(
        self,
        pdf: Callable[[Floats], Floats],
        tiling: Tiling,
        tails: Sequence[ExactTail | WeibullTail],
        support: tuple[float, float],
        center: float | None = None,
        word_bits: int = 64,
    ) -> None:
        count = len(tiling.floors)
        self.edges, self.heights = tiling.edges, tiling.area / np.diff(tiling.edges)
        self._pdf, self._tails, self._support, self._center = pdf, tails, support, center
        self._floors = tiling.floors
        # The heights are shared out in proportion to area: first the rectangles, then each tail.
        areas = np.cumsum([tiling.area * count, *(tail.area for tail in tails)])
        self._shares = areas / areas[-1]
        self._words = WordLayout(int(center is not None), count.bit_length() - 1, 64 - word_bits)
        centered = tiling._replace(edges=tiling.edges - (center or 0.0))
        self._rows = rows_for(centered, self._shares[0], self._words)

    @functools.cached_property
    def _padded_rows(self) -> Floats:
        return np.pad(self._rows, (0, LANES))

    def sample(
        self,
        size: Size = None,
        *,
        rng: Rng = None,
        dtype: DTypeLike = np.float64,
        out: Output | None = None,
    ) -> Any:
        """Draw. The arguments are as for `Distribution.sample`."""
        array = prepare(size, dtype, out)
        target, draws = flat(array), Draws(rng)
        low, high = inner_bounds(*self._support, array.dtype)
        if low > high:
            raise ValueError(f"dtype {array.dtype} has no value in the domain {self._support}")
        for _, place in chunks(target.size):
            deliver(self._chunk(draws, place.stop - place.start), low, high, target[place])
        return result(array, size, out)

    def _chunk(self, draws: Draws, count: int) -> Floats:
        """At most one chunk of draws, in float64."""
        # Candidates are independent, so the rejected ones are simply replaced by spare ones.
        kept: list[Floats] = []
        for _ in range(_MAX_ROUNDS):
            values, rejected = self._candidates(draws, count + count // 32 + 2)
            kept.append(values[: fill_holes(values, count, rejected)])
            count -= len(kept[-1])
            if not count:
                values = kept[0] if len(kept) == 1 else np.concatenate(kept)
                return values + self._center if self._center else values
        raise RuntimeError("every candidate is rejected: the bits of rng are not random")

    def _candidates(self, draws: Draws, count: int) -> tuple[Floats, np.ndarray]:
        """Candidates, measured from the center if there is one, and which of them are rejected."""
        values, slow = np.empty(count), np.empty(count, np.int64)
        slow = slow[: quick_pass(self._padded_rows, *self._words, *draws.lot(count), values, slow)]
        if not slow.size:
            return values, slow
        sign_mask, index_bits, _ = self._words
        u, points = draws.uniforms(len(slow)), np.empty((PART + 1, len(slow)))
        tiling = self.edges, self.heights, self._floors, self._shares
        place_points(
            *tiling, sign_mask, index_bits, 1 / self._words.heights, values, slow, u, points
        )
        for number, tail in enumerate(self._tails, 1):
            (here,) = (points[PART] == number).nonzero()
            if here.size:
                x, envelope = tail.propose(u[here])
                points[X, here], points[BOTTOM, here] = x, -np.inf
                if envelope is None:
                    points[Y, here], points[TOP, here] = -np.inf, np.inf
                else:
                    points[Y, here], points[TOP, here] = envelope * draws.uniforms(len(x)), envelope
        density = self._pdf(points[X])
        rejected = settle(points, density, self._center or 0.0, sign_mask, values, slow)
        if rejected < 0:
            x, part = points[[X, PART], -1 - rejected].tolist()
            raise (not_covered if part else not_monotone)(x)
        return values, slow[:rejected]


class _Checked:
    """The user's function, with the values that a rejection test can use."""

    def __init__(self, pdf: Callable[..., Any], low: float, high: float) -> None:
        self._function = Function("pdf", pdf)
        self._inside = np.nextafter(low, high), np.nextafter(high, low)

    def __call__(self, x: Floats) -> Floats:
        x = np.where(x == 0, 1e-150, x).clip(*self._inside)  # formulas like to divide 0 by 0 there
        with quietly():
            values = self._function(x)
        return np.where(values < np.inf, np.maximum(values, 0), 0.0)  # setup found no mass there


def from_pdf(
    pdf: Callable[..., Any],
    *,
    domain: tuple[float, float],
    extrema: Iterable[float] = (),
    symmetric: bool = False,
    rectangles: int = 256,
) -> Sampler:
    """An exact sampler for a bounded density that is monotone between `extrema`.

    The sampler keeps `pdf`, and calls it in batches for the one or two draws in a hundred that are
    not accepted at once. It may take arrays or only scalars, and need not compile.

    Args:
        pdf: The density, not necessarily normalised.
        domain: Its ends. An infinite tail must fall at least like exp(-|x|**0.25).
        extrema: Each maximum and minimum inside the domain.
        symmetric: The density is symmetric about the middle of `domain`, which is 0 for the real
            line; only its upper half is tiled. The domain (0, inf) is that upper half.
        rectangles: A power of two, from 8 to 4096.

    Raises:
        DensityError: The density is not monotone between the extrema, not symmetric as declared,
            unbounded, or has a tail that no envelope covers.

    Examples:
        >>> import numpy as np, pinv
        >>> def pdf(x):
        ...     return x * np.exp(-x * x / 2)
        >>> rayleigh = pinv.rqs.from_pdf(pdf, domain=(0, np.inf), extrema=[1])
        >>> print(f"{rayleigh.sample(10**6, rng=1).mean():.2f}")
        1.25
    """
    if rectangles not in _RECTANGLES:
        raise ValueError(f"rectangles must be a power of two from 8 to 4096, not {rectangles!r}")
    try:
        region = check_region(domain, None, extrema)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("breakpoints", "extrema")) from None
    low, high, center = region.low, region.high, None
    if symmetric:
        if low != 0 and math.isinf(low) != math.isinf(high):
            raise ValueError(f"domain {domain} cannot be that of a symmetric density")
        center = 0.0 if math.isinf(high) else low / 2 + high / 2
    support = (-high, high) if center == low else (low, high)
    density, start = _Checked(pdf, low, high), low if center is None else center
    peaks = np.array([x for x in region.breakpoints if x > start])

    # A rough table checks the density, and tells where its mass lies.
    rough = constructors.from_pdf(
        pdf, domain=(start, high), breakpoints=peaks, u_resolution=1e-6, tail_resolution=None
    )
    first, last = rough.support
    share = _TAIL_MASS / rectangles
    u = np.linspace(share * math.isinf(first), 1 - share * math.isinf(last), int(rectangles) + 1)
    edges = rough.ppf(u)
    # The rectangles reach past every extremum, so that each tail only falls.
    edges[0], edges[-1] = min([edges[0], *peaks]), max([edges[-1], *peaks])
    far = rough.ppf(np.r_[np.geomspace(1e-12, share, 40), 1 - np.geomspace(1e-12, share, 40)])
    check_monotone(density, np.union1d(edges, far), peaks)
    if center is not None and center != low:
        _check_symmetric(density, center, edges)
    with quietly():
        tiling = tile(density, edges, peaks)
        if not tiling.area * rectangles * _LEAST_EFFICIENCY < rough.area:
            raise DensityError(
                "the density is unbounded, or too sharply peaked for rectangles. Use pinv.from_pdf."
            )
        tails = [
            cover(density, rough.median(), edge, max(mass, 1e-9) * rough.area)
            for end, edge, mass in (
                (first, edges[0], rough.cdf(edges[0])),
                (last, edges[-1], rough.sf(edges[-1])),
            )
            if math.isinf(end)
        ]
    return Sampler(density, tiling, tails, support, center)


def _check_symmetric(pdf: Callable[[Floats], Floats], center: float, x: Floats) -> None:
    x = (x[1:] + x[:-1]) / 2
    upper, lower = pdf(x), pdf(2 * center - x)
    differs = np.abs(upper - lower) > 1000 * ROUNDING * upper.max()
    if differs.any():
        raise DensityError(
            f"the density is not symmetric about {center:g}: compare x = {x[differs][0]:.6g}."
        )
