"""The uneven uniforms themselves, and the flip-flop for a user's own quantile functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .bits import Rng
from .driver import Draws, run
from .families import Family
from .outputs import Floats, Output, Size, chunks, flat, prepare, result
from .uneven import draw_by_downey, draw_by_shifting

_METHODS = {"shift": draw_by_shifting, "downey": draw_by_downey}


def _uneven(
    top: int, size: Size, rng: Rng, dtype: DTypeLike, out: Output | None, method: str
) -> Any:
    if method not in _METHODS:
        raise ValueError(f'method must be "shift" or "downey", not {method!r}')
    array = prepare(size, dtype, out)
    target, draws = flat(array), Draws(rng)
    for _, place in chunks(target.size):
        _METHODS[method](*draws.lot(place.stop - place.start), target[place], top)
    return result(array, size, out)


def random(
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
    method: str = "shift",
) -> Any:
    """The ideal uniform on (0, 1]: each float has the probability of the reals that round to it.

    Args:
        size: The shape of the result. None gives a scalar, or the shape of `out`.
        rng: None, a seed, a `Generator` (which advances), `OwnBits` or `ScriptedBits`.
        dtype: float64 or float32.
        out: A C-contiguous array of that dtype to fill and return.
        method: "shift" rounds a long enough random integer. "downey" draws a geometric exponent
            and a uniform mantissa; it has the same law, and is slower.

    Examples:
        >>> import robust_uniform
        >>> u = robust_uniform.random(1000, rng=1)
        >>> bool(0 < u.min() and u.max() <= 1)
        True
    """
    return _uneven(0, size, rng, dtype, out, method)


def half_uniform(
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
    method: str = "shift",
) -> Any:
    """The ideal uniform on (0, 1/2]. Arguments as for `random`."""
    return _uneven(-1, size, rng, dtype, out, method)


def flip_flop(
    ppf: Callable[[Floats], Any],
    isf: Callable[[Floats], Any],
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
    antithetic: bool = False,
) -> Any:
    """Draw p uneven on (0, 1/2] and return `ppf(p)` or `isf(p)`, by a fair coin.

    Both functions take arrays. With `antithetic`, draws 0 and 1, 2 and 3, ... share their p.

    Examples:
        >>> import numpy as np, robust_uniform
        >>> def ppf(p):
        ...     return -1 / np.tan(np.pi * p)
        >>> pair = robust_uniform.flip_flop(ppf, lambda p: -ppf(p), 2, rng=1, antithetic=True)
        >>> float(pair.sum())
        0.0
    """
    for name, function in (("ppf", ppf), ("isf", isf)):
        if not callable(function):
            raise TypeError(f"{name} must be callable, not {type(function).__name__}")

    def start(draws: Draws, count: int) -> Floats:
        return draws.signed_halves(count, bool(antithetic))[:count]

    def transform(values: Floats) -> None:
        for name, function, side in (("ppf", ppf, values > 0), ("isf", isf, values < 0)):
            p = np.abs(values[side])
            values[side] = function(p) if p.size else p
            if np.isnan(values[side]).any():
                raise ValueError(f"{name} gave NaN at p = {float(p[np.isnan(values[side])][0])!r}")

    return run(Family(transform, {}), size, rng, dtype, out, start)
