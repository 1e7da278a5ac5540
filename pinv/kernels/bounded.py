"""Quantiles between bounds that may differ for each."""

from typing import NamedTuple

from robust_uniform.simd.jit import array_kernel, inlined
from robust_uniform.simd.lanes import address, bits_of, from_bits, greater, lesser, select

from ..tools.floats import Floats
from .scalar import cumulative

_SMALLEST = 5e-324
_BELOW_HALF = 0.5 - 2.0**-54


class Reach(NamedTuple):
    """What a law resolves."""

    lower: float  # a range must hold a probability of at least this, seen from the lower tail
    upper: float
    mass: float  # a lighter range is in doubt,
    share: float  # unless it holds this share of its tail


@inlined
def _mass(start: float, end: float) -> float:
    """Between two signed probabilities."""
    spans_median = (bits_of(start) >= 0) & (bits_of(end) < 0)
    return select(spans_median, (0.5 - start) + (0.5 + end), end - start)


@inlined
def _moved(half: float, start: float, end: float) -> float:
    """The signed probability that lies so far inside the range, from its nearer bound.

    It is at least a float inside, for at the bound itself an atom or a gap's edge may lie outside.
    """
    inward = select(bits_of(half) >= 0, 1.0, -1.0)
    bound = select(bits_of(half) >= 0, start, end)
    mass = half * _mass(start, end)
    sign = select(bits_of(bound) >= 0, 1.0, -1.0)
    p = abs(bound) + sign * mass
    next_float = from_bits(greater(bits_of(abs(bound)) + select(sign == inward, 1, -1), 1))
    p = select(p == abs(bound), next_float, p)
    crosses = p > 0.5
    beyond = (1 - abs(bound)) - abs(mass)
    beyond = lesser(beyond, select(abs(bound) == 0.5, _BELOW_HALF, 0.5))
    return select(crosses, -sign, sign) * greater(select(crosses, beyond, p), _SMALLEST)


@inlined
def _is_resolved(start: float, end: float, reach: Reach) -> bool:
    ordered = (bits_of(start) >= 0) | (bits_of(end) < 0)
    deep_enough = (cumulative(end, False) >= reach.lower) & (cumulative(start, True) >= reach.upper)
    return ordered & deep_enough & (_mass(start, end) > 0)


@array_kernel
def check_ranges(starts: Floats, ends: Floats, reach: Reach) -> tuple[int, int]:
    """The first range that is empty or beyond reach, or else -1; and how many are in doubt."""
    first = address(starts)
    last = address(ends)
    unresolved = doubtful = 0
    for i in range(starts.size):
        tail = greater(abs(first[i]), abs(last[i]))
        doubtful += _mass(first[i], last[i]) < lesser(reach.mass, reach.share * tail)
        unresolved += not _is_resolved(first[i], last[i], reach)
    for i in range(starts.size if unresolved else 0):
        if not _is_resolved(first[i], last[i], reach):
            return i, doubtful
    return -1, doubtful


@array_kernel
def move_between(signed: Floats, starts: Floats, ends: Floats) -> None:
    """Map signed halves into ranges: one for each, or one for all."""
    halves = address(signed)
    first = address(starts)
    last = address(ends)
    if starts.size == 1:
        start, end = first[0], last[0]
        for i in range(signed.size):
            halves[i] = _moved(halves[i], start, end)
    else:
        for i in range(signed.size):
            halves[i] = _moved(halves[i], first[i], last[i])


@array_kernel
def keep_between(draws: Floats, low: Floats, high: Floats) -> None:
    """Move back the draws that rounding carried over a bound."""
    x = address(draws)
    lows = address(low)
    highs = address(high)
    if low.size == 1:
        least, most = lows[0], highs[0]
        for i in range(draws.size):
            x[i] = lesser(greater(x[i], least), most)
    else:
        for i in range(draws.size):
            x[i] = lesser(greater(x[i], lows[i]), highs[i])
