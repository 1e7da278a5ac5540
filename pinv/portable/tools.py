"""Small steps that the array API standard lacks, written so that gradients stay right."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any
Arrays: TypeAlias = dict[str, Any]
Rising: TypeAlias = Callable[[Array], tuple[Array, Array]]  # t -> a value, and its slope

# As in `pinv.kernels.roots`. Halving a bracket's logarithm closes it within 64 turns too.
_NEWTON_TURNS = 16
_TURNS = _NEWTON_TURNS + 64
_DERIVATIVE_STEPS = 2  # each step from the root makes its next two derivatives right


def namespace(xp: Any, constant: Callable[[Array], Array], iterate: Callable[..., Any]) -> Any:
    """A framework's array namespace, with the two things that it must add.

    Args:
        xp: It follows the standard.
        constant: The same values, through which no gradient flows.
        iterate: `iterate(step, state, most)` calls `state = step(turn, state)` until all of the
            flags `state[0]` are set, or `most` times. No gradient flows through it.
    """
    names = {name: value for name, value in vars(xp).items() if not name.startswith("_")}
    return SimpleNamespace(**names | {"constant": constant, "iterate": iterate})


class TailProbability(NamedTuple):
    """At most 1/2, and whether it is that of the upper tail."""

    p: Array
    upper: Array

    def cumulative(self, xp: Any, upper: bool | Array) -> Array:
        return xp.where(self.upper == upper, self.p, 1 - self.p)


def tail_of(xp: Any, u: Array, upper: bool) -> TailProbability:
    """For `ppf(u)`, or for `isf(u)` if `upper`."""
    return TailProbability(xp.where(u > 0.5, 1 - u, u), (u > 0.5) != upper)


def smaller_tail(xp: Any, below: Array, above: Array) -> TailProbability:
    """Of the probabilities on the two sides of a point."""
    return TailProbability(xp.where(below > above, above, below), below > above)


def clip(xp: Any, x: Array, low: Array, high: Array) -> Array:
    """On a bound, the gradient is still that of x."""
    return xp.where(x < low, low, xp.where(x > high, high, x))


def with_gradient_of(xp: Any, x: Array, value: Array) -> Array:
    """`value`, which differs from x by rounding alone."""
    is_finite = xp.abs(x) < xp.inf
    change = xp.where(is_finite, x, 0.0)
    return xp.constant(value) + (change - xp.constant(change))


def mended(xp: Any, x: Array, low: Array, high: Array) -> Array:
    """`clip`, for an x that only rounding carries beyond a bound: its gradient stays."""
    return with_gradient_of(xp, x, clip(xp, x, low, high))


def whole(xp: Any, flags: Array) -> Array:
    """Flags, or whole floats, as indices."""
    return xp.astype(flags, xp.int32)


def horner(c: list[Array], t: Array) -> tuple[Array, Array]:
    """A polynomial, from its constant term up, and its slope."""
    value = c[-1]
    slope = 0 * t
    for coefficient in c[-2::-1]:
        value, slope = value * t + coefficient, slope * t + value
    return value, slope


def last_where(
    xp: Any, holds: Callable[[Array], Array], first: Array, count: Array, steps: int
) -> Array:
    """The last of `count` indices from `first` at which something holds, or else the first."""
    for _ in range(steps):
        middle = first + count // 2
        first = xp.where(holds(middle), middle, first)
        count = count - count // 2
    return first


def solve(xp: Any, function_of: Callable[..., Rising], terms: list[Array], target: Array) -> Array:
    """The t in [0, 1] at which `function_of(terms)` reaches the target, or else the nearer end.

    The root is found with no gradients. Newton's steps from it then give its own derivatives.
    """
    root = _root(xp, function_of([xp.constant(term) for term in terms]), xp.constant(target))
    rising = function_of(terms)
    t = root
    for _ in range(_DERIVATIVE_STEPS):
        value, slope = rising(t)
        excess = value - target
        t = t - (excess - xp.constant(excess)) / xp.where(slope > 0, slope, xp.inf)
    return t


def _root(xp: Any, rising: Rising, target: Array) -> Array:
    limits = xp.finfo(target.dtype)
    converged = float(limits.eps) ** 0.5  # a step, after which the next would be below rounding
    zero = xp.zeros_like(target)
    first = rising(zero)[0]
    last = rising(zero + 1)[0]
    is_inside = (first < target) & (target < last)
    guess = (target - first) / xp.where(is_inside, last - first, 1.0)
    guess = xp.where(is_inside, guess, xp.where(target > first, zero + 1, zero))

    def step(turn: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        is_done, t, below, above = state
        value, slope = rising(t)
        below = xp.where(value < target, t, below)
        above = xp.where(value < target, above, t)
        proposal = t - (value - target) / xp.where(value == target, 1.0, slope)
        is_last = xp.abs(proposal - t) <= converged * t
        is_newton = (below < proposal) & (proposal < above) & (turn < _NEWTON_TURNS)
        middle = xp.sqrt(xp.where(below > 0, below, limits.tiny)) * xp.sqrt(above)
        middle = xp.where((below == 0) & (turn < _NEWTON_TURNS), above / 2, middle)
        following = xp.where(is_last | is_newton, proposal, middle)
        is_closed = above - below <= 4 * limits.eps * above + limits.tiny
        return is_done | is_last | is_closed, xp.where(is_done, t, following), below, above

    root = xp.iterate(step, (~is_inside, guess, zero, zero + 1), _TURNS)[1]
    return xp.constant(clip(xp, root, 0.0, 1.0))
