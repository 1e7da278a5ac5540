"""The moments of rows, by a Gauss rule on each segment. Its terms have positive weights."""

import functools
import math
from typing import Any

import numpy as np

from robust_uniform.simd.jit import inlined, kernel
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    address,
    fma,
    lane_numbers,
    load,
    select,
    sum_of,
    view,
)

from ...tools.floats import Floats
from .rows import LAW, POINTS, Member, area_of, controls_of, member_at
from .segments import LINEAR, LOG_LOG, PCHIP, STEP, rate_of

_GROWTH = 4.0  # the most by which the logarithm of an exponential changes under one rule
_DEGREES = {STEP: 0, LINEAR: 1, PCHIP: 3}
_EXPONENTIAL_DEGREE = 17  # with that growth, a rule of this degree errs by 1e-16


@functools.cache
def rule_for(law: int, power: int) -> Floats:
    """The nodes in (0, 1) and the weights, as two rows, that integrate this moment to rounding."""
    degree = power + _DEGREES.get(law, _EXPONENTIAL_DEGREE)
    nodes, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    return np.array([nodes + 1, weights]) / 2


@inlined
def _times_power(term: Any, z: Any, power: int) -> Any:
    """In this order, a term of 0 stays 0 where the power overflows."""
    for _ in range(power):
        term = term * z
    return term


@inlined
def _of_polynomials(
    table: Pointer, member: Member, center: float, scale: float, power: int, rule: Floats
) -> float:
    """Eight segments at a time."""
    header = view(table, np.int64)
    law, points = header[LAW], header[POINTS]
    y, knots, step, first, second = member
    area = area_of(table, member)
    total = load(knots, 0) * 0.0
    for k in range(0, points - 1, LANES):
        near, far = load(y, k), load(y, k + (law != STEP))
        if step:
            near = near * first + load(y, k + step) * second
            far = far * first + load(y, k + 1 + step) * second
        start = (load(knots, k) - center) * scale
        widths = load(knots, points + k)
        shares = widths / area
        part = load(knots, 0) * 0.0
        for j in range(rule.shape[1]):
            t = rule[0, j]
            s = 1 - t
            if law == PCHIP:
                inner = fma(load(y, points + k), s, load(y, 2 * points + k) * t) * (3 * s * t)
                height = fma(near, s * s * s, fma(far, t * t * t, inner))
            else:
                height = fma(near, s, far * t)
            z = fma(widths, t * scale, start)
            part = fma(_times_power(height * shares, z, power), rule[1, j], part)
        total = total + select(lane_numbers() < points - 1 - k, part, 0.0)
    return sum_of(total)


@inlined
def _of_exponentials(
    table: Pointer, member: Member, center: float, scale: float, power: int, rule: Floats
) -> float:
    """A steep segment is cut into pieces: a few hundred at most, for each unit of the power."""
    header, knots = view(table, np.int64), member[1]
    points, is_log_x = header[POINTS], header[LAW] == LOG_LOG
    log_area = math.log(area_of(table, member))
    total = 0.0
    for k in range(points - 1):
        near, _, _, far = controls_of(table, member, k, 0)
        width = knots[points + k]
        if not (near > 0 and far > 0 and width > 0):
            continue
        rate = rate_of(near, far)
        pieces = int((abs(rate) + is_log_x * power * width) / _GROWTH) + 1
        level = math.log(near) - log_area + math.log(width / pieces)
        for piece in range(pieces):
            for j in range(rule.shape[1]):
                t = (piece + rule[0, j]) / pieces
                offset = knots[k] * math.expm1(t * width) if is_log_x else t * width
                z = (knots[k] - center + offset) * scale
                total += _times_power(rule[1, j] * math.exp(level + rate * t), z, power)
    return total


@kernel
def moments(
    layout: Floats,
    numbers: Floats,
    center: Floats,
    unit: Floats,
    power: int,
    rule: Floats,
    out: Floats,
) -> None:
    """The mean of ((x - center) / unit)**power for each member, or NaN if it is empty."""
    table = address(layout)
    law = view(table, np.int64)[LAW]
    for i in range(out.size):
        member = member_at(table, numbers[i])
        if not area_of(table, member) > 0:
            out[i] = math.nan
        elif law in (LINEAR, STEP, PCHIP):
            out[i] = _of_polynomials(table, member, center[i], 1 / unit[i], power, rule)
        else:
            out[i] = _of_exponentials(table, member, center[i], 1 / unit[i], power, rule)
