"""Every kind of law, evaluated against the array API standard, for JAX and PyTorch.

`arrays_of` gives a law's arrays once, in NumPy. After that only the namespace `xp` touches them,
so the framework can trace, differentiate and move the work.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from robust_uniform.outputs import inner_bounds

from ..law.engine import Engine
from ..law.univariate import Univariate
from . import counts, discrete, families, hazards, rows, tables
from .tools import Array, Arrays, TailProbability, clip, mended, tail_of

WORDS, WORD_BITS = 4, 24  # of randomness in a draw; float32 holds each word exactly


class Kind(NamedTuple):
    """The twin of one engine. Its functions take `xp` and the arrays first, the parameters last."""

    arrays_of: Callable[..., Arrays]  # (engine, dtype), in NumPy
    quantile: Callable[..., Array]  # (tail probability)
    probability: Callable[..., tuple[TailProbability, Array]]  # (x), with the log of the density
    least: Callable[..., Array] | None = None  # (u, upper, tail probability), if there may be atoms
    is_discrete: bool = False
    may_be_infinite: bool = False  # then it keeps to its support itself, and has limits at inf


KINDS = {  # by `Engine.portable`
    "table": Kind(tables.arrays_of, tables.quantile, tables.probability, tables.least),
    "discrete": Kind(
        discrete.arrays_of,
        discrete.quantile,
        discrete.probability,
        discrete.least,
        is_discrete=True,
    ),
    "counts": Kind(
        counts.arrays_of, counts.quantile, counts.probability, counts.least, is_discrete=True
    ),
    "family": Kind(families.arrays_of, families.quantile, families.probability),
    "hazard": Kind(hazards.arrays_of, hazards.quantile, hazards.probability, may_be_infinite=True),
    "rows": Kind(rows.arrays_of, rows.quantile, rows.probability),
    "blends": Kind(rows.arrays_of, rows.quantile, rows.probability),
}


def signed_of(xp: Any, words: Array) -> Array:
    """A signed probability from WORDS random whole floats, along the first axis."""
    upper = words[0] >= 2 ** (WORD_BITS - 1)
    fraction = 0.5
    for k in range(WORDS - 1, 0, -1):
        fraction = (words[k] + fraction) * 2.0**-WORD_BITS
    first = xp.where(upper, words[0] - 2 ** (WORD_BITS - 1), words[0])
    p = (first + fraction) * 2.0**-WORD_BITS
    return xp.where(upper, -p, p)


class Form(NamedTuple):
    """What is fixed about a law while its arrays are traced. Each method takes `xp` and those."""

    kind: str
    support: tuple[float, float]
    ranges: tuple[tuple[float, float], ...]
    reach: float  # if all values are whole: the size that all but a negligible share stay within
    defaults: tuple[tuple[str, float], ...] = ()  # as `Engine.defaults`
    whole: tuple[bool, ...] = ()  # which parameters are whole numbers

    @property
    def twin(self) -> Kind:
        return KINDS[self.kind]

    def _broadcast(
        self, xp: Any, first: Array, parameters: tuple[Array, ...]
    ) -> tuple[Array, list[Array], Array]:
        """With harmless parameters in place of bad ones, and where all are good."""
        if len(parameters) != len(self.ranges):
            raise TypeError(f"the law takes {len(self.ranges)} parameters, not {len(parameters)}")
        first, *given = xp.broadcast_arrays(first, *parameters)
        good = first == first
        safe = []
        whole = self.whole or [self.kind == "rows"] * len(given)  # 0.2 pickled none
        for value, (low, high), is_whole in zip(given, self.ranges, whole, strict=True):
            inside = (value >= low) & (value <= high)
            if is_whole:
                inside = inside & (value == xp.round(value))
            good = good & inside
            safe.append(xp.where(inside, value, low))
        return first, safe, good

    def _inside(self, xp: Any, table: Arrays, x: Array, tail: TailProbability) -> Array:
        """A quantile, kept finite and in the support; but at p = 0, the support's end."""
        if self.twin.may_be_infinite:
            return x
        inside = mended(xp, x, table["bounds"][0], table["bounds"][1])
        ends = x if self.ranges else xp.where(tail.upper, table["support"][1], table["support"][0])
        return xp.where(tail.p > 0, inside, ends)

    def quantile(self, xp: Any, table: Arrays, u: Array, upper: bool, *parameters: Array) -> Array:
        """`ppf(u)`, or `isf(u)` if `upper`. NaN for a bad argument."""
        u, safe, good = self._broadcast(xp, u, parameters)
        good = good & (u >= 0) & (u <= 1)
        u = xp.where(good, u, 0.5)
        tail = tail_of(xp, u, upper)
        if self.twin.least is None:
            x = self.twin.quantile(xp, table, tail, *safe)
        else:
            x = self.twin.least(xp, table, u, upper, tail, *safe)
        return xp.where(good, self._inside(xp, table, x, tail), xp.nan)

    def draws(self, xp: Any, table: Arrays, words: Array, *parameters: Array) -> Array:
        """The flip-flop."""
        return self.at_signed(xp, table, signed_of(xp, words), *parameters)

    def at_signed(self, xp: Any, table: Arrays, signed: Array, *parameters: Array) -> Array:
        """As `Engine.quantiles`, for probabilities that are not 0."""
        signed, safe, good = self._broadcast(xp, signed, parameters)
        tail = TailProbability(xp.abs(signed), signed < 0)
        x = self.twin.quantile(xp, table, tail, *safe)
        return xp.where(good, self._inside(xp, table, x, tail), xp.nan)

    def _at(
        self, xp: Any, table: Arrays, x: Array, parameters: tuple[Array, ...]
    ) -> tuple[TailProbability, Array, Array]:
        x, safe, good = self._broadcast(xp, x, parameters)
        most = xp.finfo(x.dtype).max
        finite = clip(xp, xp.where(good, x, 0.0), -most, most)
        tail, level = self.twin.probability(xp, table, finite, *safe)
        if self.twin.may_be_infinite:
            return tail, level, good
        is_finite = xp.abs(x) < xp.inf
        tail = tail._replace(p=xp.where(is_finite, tail.p, 0.0))
        return tail, xp.where(is_finite, level, -xp.inf), good

    def cumulative(
        self, xp: Any, table: Arrays, x: Array, upper: bool, *parameters: Array
    ) -> Array:
        """`cdf(x)`, or `sf(x)` if `upper`."""
        tail, _, good = self._at(xp, table, x, parameters)
        return xp.where(good, tail.cumulative(xp, upper), xp.nan)

    def level(self, xp: Any, table: Arrays, x: Array, *parameters: Array) -> Array:
        """The logarithm of the density, or of a discrete law's mass."""
        _, level, good = self._at(xp, table, x, parameters)
        return xp.where(good, level, xp.nan)


def engine_of(law: Any) -> Engine:
    """Or an error, if this is no law that can be wrapped."""
    if not isinstance(law, Univariate):
        raise TypeError(
            f"law must be a pinv Distribution, Discrete, Family or Hazard, not {type(law).__name__}"
        )
    engine = law._engine.tabled("run inside JAX or PyTorch")
    if engine.portable is None:
        raise TypeError("this pinv law holds no table, so it cannot run inside JAX or PyTorch")
    return engine


def form_of(law: Any) -> Form:
    """Likewise."""
    engine = engine_of(law)
    reach = math.inf
    if law.dtype.kind == "i":
        corners = np.meshgrid(*law.ranges)
        ends = law.ppf(law.u_resolution, *corners), law.isf(law.u_resolution, *corners)
        reach = float(np.abs(ends).max())
    whole = tuple(map(engine.is_whole, range(len(law.ranges))))
    return Form(str(engine.portable), engine.support, law.ranges, reach, engine.defaults, whole)


@np.errstate(over="ignore", under="ignore")
def arrays_of(law: Any, dtype: Any) -> Arrays:
    """The law's arrays, with floats of this dtype and indices of int32."""
    form = form_of(law)
    found = form.twin.arrays_of(engine_of(law), dtype)
    low, high = inner_bounds(*form.support, np.dtype(dtype))
    if form.twin.is_discrete:  # an atom is rounded to the nearest float
        low, high = np.clip(form.support, np.finfo(dtype).min, np.finfo(dtype).max)
    if low > high:
        raise ValueError(f"dtype {np.dtype(dtype)} has no value in the support {form.support}")
    ends = [
        end if math.isinf(end) else bound
        for end, bound in zip(form.support, (low, high), strict=True)
    ]
    found |= {"bounds": np.array([low, high]), "support": np.array(ends)}
    return {
        name: np.array(a, np.int32 if a.dtype.kind == "i" else dtype, order="C")
        for name, a in found.items()
    }
