"""Draws between bounds that may differ for each draw."""

import math

import numpy as np
from numpy.typing import NDArray

from robust_uniform.simd.jit import inlined, kernel
from robust_uniform.simd.lanes import address, bits_of, scratch
from robust_uniform.stream import BLOCK, STREAM_WORDS, open_stream
from robust_uniform.uneven import fill_signed_halves, pair_up

from ..floats import Floats
from .scalar import cumulative, probability
from .vector import evaluate

_SMALLEST = 5e-324


@inlined
def _moved(signed: float, mass: float) -> float:
    """The signed probability of the point that lies `mass` further to the right."""
    if bits_of(signed) >= 0:
        p = signed + mass
        return max(p, _SMALLEST) if p <= 0.5 else min((signed - 1) + mass, -_SMALLEST)
    p = signed + mass
    return min(p, -_SMALLEST) if p >= -0.5 else max((signed + 1) + mass, _SMALLEST)


@kernel
def sample_between(
    layout: Floats,
    source: NDArray[np.uint64],
    chunk: int,
    low: Floats,
    high: Floats,
    reach: Floats,
    antithetic: bool,
    out: Floats,
) -> int:
    """Fill `out`, at most one chunk. Each draw is measured from its nearer bound.

    Returns -1, or the first index whose range is empty or lies wholly beyond `reach`, the least
    probability that the table resolves on each side.
    """
    stream, signed = scratch(np.uint64, STREAM_WORDS), scratch(np.float64, BLOCK)
    draws, table = scratch(np.float64, BLOCK), address(layout)
    open_stream(stream, source, chunk)
    last_low = last_high = math.nan
    start_p = end_p = 0.0
    for start in range(0, out.size, BLOCK):
        count = min(BLOCK, out.size - start)
        fill_signed_halves(stream, signed, (count + antithetic) >> antithetic)
        if antithetic:
            pair_up(signed, count)
        for i in range(count):
            if low[start + i] != last_low:
                last_low = low[start + i]
                start_p = probability(table, last_low)[0]
            if high[start + i] != last_high:
                last_high = high[start + i]
                end_p = probability(table, last_high)[0]
            mass = end_p - start_p
            if bits_of(start_p) >= 0 > bits_of(end_p):
                mass = (0.5 - start_p) + (0.5 + end_p)
            resolved = (
                cumulative(end_p, False) >= reach[0] and cumulative(start_p, True) >= reach[1]
            )
            if not (last_low < last_high and mass > 0 and resolved):
                return start + i
            signed[i] = _moved(start_p if signed[i] > 0 else end_p, signed[i] * mass)
        evaluate(table, signed, draws, count)
        for i in range(count):
            out[start + i] = min(max(draws[i], low[start + i]), high[start + i])
    return -1
