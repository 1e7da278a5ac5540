"""Small steps that the array API standard lacks, written so that gradients stay finite."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any
Arrays: TypeAlias = dict[str, Any]

_BISECTIONS, _NEWTON_STEPS = 5, 5


class Tail(NamedTuple):
    """A tail probability, at most 1/2, and whether it is that of the upper tail."""

    p: Array
    upper: Array

    def cumulative(self, xp: Any, upper: bool) -> Array:
        return xp.where(self.upper == upper, self.p, 1 - self.p)


def tail_of(xp: Any, u: Array, upper: bool) -> Tail:
    """For `ppf(u)`, or for `isf(u)` if `upper`."""
    return Tail(xp.where(u > 0.5, 1 - u, u), (u > 0.5) != upper)


def smaller_tail(xp: Any, below: Array, above: Array) -> Tail:
    """Of the probabilities on the two sides of a point."""
    return Tail(xp.where(below > above, above, below), below > above)


def clip(xp: Any, x: Array, low: Array, high: Array) -> Array:
    """On a bound, the gradient is still that of x."""
    return xp.where(x < low, low, xp.where(x > high, high, x))


def whole(xp: Any, flags: Array) -> Array:
    """Flags, or whole floats, as indices."""
    return xp.astype(flags, xp.int32)


def horner(c: list[Array], t: Array) -> tuple[Array, Array]:
    """A polynomial, from its constant term up, and its slope."""
    value, slope = c[-1], 0 * t
    for coefficient in c[-2::-1]:
        value, slope = value * t + coefficient, slope * t + value
    return value, slope


def last_where(
    xp: Any, holds: Callable[[Array], Array], first: Array, count: Array, steps: int
) -> Array:
    """The last of `count` indices from `first` at which something holds, or else the first."""
    for _ in range(steps):
        middle = first + count // 2
        first, count = xp.where(holds(middle), middle, first), count - count // 2
    return first


def solve(xp: Any, rising: Callable[[Array], tuple[Array, Array]], target: Array) -> Array:
    """The t in [0, 1] at which a function, that gives its slope too, reaches the target.

    Newton's steps come last, so that differentiating them gives the root's own derivatives.
    """
    low = xp.zeros_like(target)
    for k in range(1, _BISECTIONS + 1):
        low = xp.where(rising(low + 0.5**k)[0] <= target, low + 0.5**k, low)
    t = low + 0.5 ** (_BISECTIONS + 1)
    for k in range(_NEWTON_STEPS):
        value, slope = rising(t)
        t = t - (value - target) / xp.where(slope > 0, slope, xp.inf)
        t = clip(xp, t, 0.0, 1.0) if k < _NEWTON_STEPS - 1 else t
    return t
