"""A tail that ends in a CDF's rounding has no slope to go on with, so sound knots give it one."""

import math
from dataclasses import replace

import numpy as np

from ...table.arrays import Half, tangent

_UNPROMISED = 1e4  # a first node so far below the floor lies in noise
_SOUND = np.array([1e3, 1e5, 1e7])  # times its p: the outermost of these has four digits
_SHAPES = (-2.0, 20.0)  # between which the tangent's is sought
_HALVINGS = 36  # of that range, to far below the knots' own error


def with_sound_tangent(half: Half) -> Half:
    """The half, going on as the power law or the exponential through three knots further in."""
    is_open = math.isinf(half.edge) and half.tail.scale > 0
    at = half.p[:-1].searchsorted(half.p[0] * _SOUND)
    if not (is_open and half.p[0] * _UNPROMISED < half.floor):
        return half
    if not at[0] < at[1] < at[2] < len(half.ends):
        return half
    depths = np.log(half.p[0] / half.p[at]).tolist()
    outer, inner = np.diff(half.coefficients[at, 0]).tolist()
    if not (outer > 0 and inner > 0):
        return half

    def rise(shape: float, k: int) -> float:
        """From knot k to the next, in units of the tangent's scale."""
        return (
            -math.exp(shape * depths[k]) * math.expm1(shape * (depths[k + 1] - depths[k])) / shape
        )

    low, high = _SHAPES
    for _ in range(_HALVINGS):
        shape = (low + high) / 2
        if rise(shape, 0) * inner < rise(shape, 1) * outer:
            low = shape
        else:
            high = shape
    if low == _SHAPES[0] or high == _SHAPES[1]:
        return half
    first = half.coefficients.item(0, 0)
    return replace(half, tail=tangent(outer / rise(shape, 0), shape, first, half.tail.limit))
