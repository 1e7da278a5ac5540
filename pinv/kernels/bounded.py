"""Draws between bounds that may differ for each draw."""

from robust_uniform.simd.jit import array_kernel, inlined
from robust_uniform.simd.lanes import address, bits_of, greater, lesser, select

from ..tools.floats import Floats
from .scalar import cumulative

_SMALLEST = 5e-324


@inlined
def _mass(start: float, end: float) -> float:
    """Between two signed probabilities."""
    return select(
        (bits_of(start) >= 0) & (bits_of(end) < 0), (0.5 - start) + (0.5 + end), end - start
    )


@inlined
def _moved(half: float, start: float, end: float) -> float:
    """The signed probability that lies so far inside the range, from its nearer bound."""
    bound, mass = select(half > 0, start, end), half * _mass(start, end)
    sign, p = select(bits_of(bound) >= 0, 1.0, -1.0), bound + mass
    crosses = p * sign > 0.5
    p, sign = select(crosses, (bound - sign) + mass, p), select(crosses, -sign, sign)
    return sign * lesser(greater(p * sign, _SMALLEST), 0.5)


@inlined
def _is_resolved(start: float, end: float, reach: tuple[float, float]) -> bool:
    ordered = (bits_of(start) >= 0) | (bits_of(end) < 0)
    deep_enough = (cumulative(end, False) >= reach[0]) & (cumulative(start, True) >= reach[1])
    return ordered & deep_enough & (_mass(start, end) > 0)


@array_kernel
def move_between(signed: Floats, starts: Floats, ends: Floats, reach: tuple[float, float]) -> int:
    """Map signed halves into ranges: one for each, or one for all.

    Returns -1, or the first index whose range is empty or lies wholly beyond `reach`, the least
    probability that the table resolves on each side.
    """
    halves, first, last = address(signed), address(starts), address(ends)
    for i in range(starts.size):
        if not _is_resolved(first[i], last[i], reach):
            return i
    if starts.size == 1:
        start, end = first[0], last[0]
        for i in range(signed.size):
            halves[i] = _moved(halves[i], start, end)
    else:
        for i in range(signed.size):
            halves[i] = _moved(halves[i], first[i], last[i])
    return -1


@array_kernel
def keep_between(draws: Floats, low: Floats, high: Floats) -> None:
    """Move back the draws that rounding carried over a bound."""
    x, lows, highs = address(draws), address(low), address(high)
    if low.size == 1:
        least, most = lows[0], highs[0]
        for i in range(draws.size):
            x[i] = lesser(greater(x[i], least), most)
    else:
        for i in range(draws.size):
            x[i] = lesser(greater(x[i], lows[i]), highs[i])
