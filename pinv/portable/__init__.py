"""Every kind of law, evaluated against the array API standard, for JAX and PyTorch.

`arrays_of` gives a law's arrays once, in NumPy. After that only the namespace `xp` touches them,
so the framework can trace, differentiate and move the work.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from robust_uniform.outputs import inner_bounds

from ..discrete import Discrete
from ..distribution import Distribution
from ..family import Family
from . import discrete, families, rows, tables
from .tools import Array, Arrays, Tail, clip, tail_of

WORDS, WORD_BITS = 4, 24  # of randomness in a draw; float32 holds each word exactly
_KINDS: dict[str, Any] = {"table": tables, "discrete": discrete, "family": families, "rows": rows}


class Form(NamedTuple):
    """What is fixed about a law while its arrays are traced. Each method takes `xp` and those."""

    kind: str
    support: tuple[float, float]
    ranges: tuple[tuple[float, float], ...]
    reach: float  # if all values are whole: the size that all but a negligible share stay within

    def _broadcast(
        self, xp: Any, first: Array, parameters: tuple[Array, ...]
    ) -> tuple[Array, list[Array], Array]:
        """With harmless parameters in place of bad ones, and where all are good."""
        if len(parameters) != len(self.ranges):
            raise TypeError(f"the law takes {len(self.ranges)} parameters, not {len(parameters)}")
        first, *given = xp.broadcast_arrays(first, *parameters)
        good = first == first
        safe: list[Array] = []
        for value, (low, high) in zip(given, self.ranges, strict=True):
            inside = (value >= low) & (value <= high)
            inside = inside & (value == xp.round(value)) if self.kind == "rows" else inside
            good, safe = good & inside, [*safe, xp.where(inside, value, low)]
        return first, safe, good

    def _quantile(
        self, xp: Any, table: Arrays, u: Array, upper: Array, tail: Tail, parameters: list[Array]
    ) -> Array:
        if self.kind == "discrete":
            x = discrete.least(xp, table, u, upper, tail)
        else:
            x = _KINDS[self.kind].quantile(xp, table, tail, *parameters)
        inside = clip(xp, x, table["bounds"][0], table["bounds"][1])
        ends = x if self.ranges else xp.where(tail.upper, table["support"][1], table["support"][0])
        return xp.where(tail.p > 0, inside, ends)

    def quantile(self, xp: Any, table: Arrays, u: Array, upper: bool, *parameters: Array) -> Array:
        """`ppf(u)`, or `isf(u)` if `upper`. NaN for a bad argument."""
        u, safe, good = self._broadcast(xp, u, parameters)
        good = good & (u >= 0) & (u <= 1)
        u = xp.where(good, u, 0.5)
        return xp.where(
            good,
            self._quantile(xp, table, u, (u >= 0) == upper, tail_of(xp, u, upper), safe),
            xp.nan,
        )

    def draws(self, xp: Any, table: Arrays, words: Array, *parameters: Array) -> Array:
        """The flip-flop, from WORDS random whole floats for each draw, along the first axis."""
        upper, fraction = words[0] >= 2 ** (WORD_BITS - 1), 0.5
        for k in range(WORDS - 1, 0, -1):
            fraction = (words[k] + fraction) * 2.0**-WORD_BITS
        p = (
            xp.where(upper, words[0] - 2 ** (WORD_BITS - 1), words[0]) + fraction
        ) * 2.0**-WORD_BITS
        p, safe, good = self._broadcast(xp, p, parameters)
        return xp.where(good, self._quantile(xp, table, p, upper, Tail(p, upper), safe), xp.nan)

    def _at(
        self, xp: Any, table: Arrays, x: Array, parameters: tuple[Array, ...]
    ) -> tuple[Tail, Array, Array]:
        x, safe, good = self._broadcast(xp, x, parameters)
        most = xp.finfo(x.dtype).max
        tail, level = _KINDS[self.kind].probability(
            xp, table, clip(xp, xp.where(good, x, 0.0), -most, most), *safe
        )
        is_finite = xp.abs(x) < xp.inf
        return (
            tail._replace(p=xp.where(is_finite, tail.p, 0.0)),
            xp.where(is_finite, level, -xp.inf),
            good,
        )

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


def form_of(law: Any) -> Form:
    """Or an error, if this is no law that can be wrapped."""
    if isinstance(law, Family):
        return Form(law._engine.kind, law._engine.support, law.ranges, math.inf)
    if not isinstance(law, Distribution):
        raise TypeError(
            f"law must be a pinv Distribution, Discrete or Family, not {type(law).__name__}"
        )
    kind = "discrete" if isinstance(law, Discrete) else "table"
    reach = max(abs(law.ppf(law.u_resolution)), abs(law.isf(law.u_resolution)))
    is_whole = law._packed.natural_dtype is np.int64
    return Form(kind, law.support, (), float(reach) if is_whole else math.inf)


@np.errstate(over="ignore", under="ignore")
def arrays_of(law: Any, dtype: Any) -> Arrays:
    """The law's arrays, with floats of this dtype and indices of int32."""
    form = form_of(law)
    source = law if form.kind == "discrete" else law._table if form.kind == "table" else law._engine
    found = _KINDS[form.kind].arrays_of(source if form.kind != "family" else source.tiles, dtype)
    low, high = inner_bounds(*form.support, np.dtype(dtype))
    if form.kind == "discrete":  # an atom is rounded to the nearest float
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
