"""Rows of tabulated densities. A row is often drawn from once, so it gets no polynomials.

    header | x | widths | rows

A row is its y, for "pchip" the two inner controls of each segment, and then the running sums over
blocks of segments, from each end. A draw finds its block, then its segment, and inverts that.
"""

import math

import numpy as np

from robust_uniform.simd.jit import inlined, jitted, kernel
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    address,
    advance,
    bits_of,
    fma,
    greater,
    lesser,
    load,
    mask_of,
    prefetch,
    select,
    store,
    sum_of,
    view,
)

from ...kernels.roots import TURNS, next_trial
from ...kernels.scalar import last_not_above
from ...options import INTERPOLATIONS
from ...tools.floats import Floats

LAW, POINTS, COUNT, STRIDE, SUMS, BLOCKS = range(1, 7)  # in the header, after the kind
HEADER = 8
SEGMENTS = 16  # in a block
_LINEAR, _STEP, PCHIP, LOG_LOG = map(INTERPOLATIONS.index, ("linear", "step", "pchip", "log-log"))
_AHEAD = 4  # draws
_CONVERGED = 1e-9  # of t: the next step would be below rounding


@inlined
def _row(table: Pointer, number: int) -> Pointer:
    header = view(table, np.int64)
    return advance(table, HEADER + 2 * header[POINTS] + number * header[STRIDE])


@inlined
def in_range(table: Pointer, number: float) -> bool:
    """Whether there is such a row."""
    return 0 <= number < view(table, np.int64)[COUNT] and number == int(number)


@inlined
def _controls(table: Pointer, y: Pointer, k: int, side: int) -> tuple[float, float, float, float]:
    """The density on segment k, from the end at that side: its ends, and a cubic's controls."""
    law, points = view(table, np.int64)[LAW], view(table, np.int64)[POINTS]
    near, far, second, third = y[k + side], y[k + 1 - side], 0.0, 0.0
    if law == _STEP:
        near = far = y[k]
    elif law == PCHIP:
        second, third = y[points + 2 * k + side], y[points + 2 * k + 1 - side]
    elif law == LOG_LOG:  # an exponential in log x
        near, far = near * table[HEADER + k + side], far * table[HEADER + k + 1 - side]
    return near, second, third, far


@inlined
def _rate(near: float, far: float) -> float:
    return (
        math.log1p((far - near) / near)
        if abs(far - near) < near / 2
        else math.log(far) - math.log(near)
    )


@inlined
def _mass_and_height(
    law: int, controls: tuple[float, float, float, float], t: float
) -> tuple[float, float]:
    """The integral of a segment up to t, and its value there."""
    near, second, third, far = controls
    if law in (_LINEAR, _STEP):
        return t * fma(far - near, t / 2, near), fma(far, t, near * (1 - t))
    if law == PCHIP:
        c1, c2, c3 = (
            3 * (second - near),
            3 * (third - 2 * second + near),
            far - near + 3 * (second - third),
        )
        return t * (near + t * (c1 / 2 + t * (c2 / 3 + t * c3 / 4))), near + t * (
            c1 + t * (c2 + t * c3)
        )
    if not (near > 0 and far > 0):
        return 0.0, 0.0
    rate = _rate(near, far)
    height = math.exp(math.log(near) + rate * t)
    if abs(rate * t) > 1:
        return (height - near) / rate, height
    return near * math.expm1(rate * t) / rate if rate else near * t, height


@inlined
def _mass(table: Pointer, y: Pointer, k: int) -> float:
    header = view(table, np.int64)
    width = table[HEADER + header[POINTS] + k]
    return width * _mass_and_height(header[LAW], _controls(table, y, k, 0), 1.0)[0]


@inlined
def _root(law: int, controls: tuple[float, float, float, float], share: float) -> float:
    """The t up to which a segment holds this share of its mass."""
    near, _, _, far = controls
    if law in (_LINEAR, _STEP):
        start = near / (near / 2 + far / 2)
        return (
            2 * share / (start + math.sqrt(greater(start * start + 4 * (1 - start) * share, 0.0)))
        )
    if law != PCHIP:
        rate = _rate(near, far)
        if rate > 1:
            return 1 + math.log(share + (1 - share) * math.exp(-rate)) / rate
        return math.log1p(share * math.expm1(rate)) / rate if rate else share
    target, t, below, above = share * _mass_and_height(law, controls, 1.0)[0], share, 0.0, 1.0
    for turn in range(TURNS):
        mass, height = _mass_and_height(law, controls, t)
        below, above = select(mass < target, t, below), select(mass < target, above, t)
        step = (mass - target) / height
        if abs(step) <= _CONVERGED * t:
            return t - step
        t = next_trial(turn, t - step, below, above)
    return t


@kernel
def fill(layout: Floats, y: Floats, first: int) -> int:
    """Copy these rows in, and sum them. Returns -1, or the first that holds a fault or no mass."""
    table, header = address(layout), view(address(layout), np.int64)
    points, blocks, law = header[POINTS], header[BLOCKS], header[LAW]
    widths = advance(table, HEADER + points)
    for number in range(y.shape[0]):
        row, given, negative = _row(table, first + number), advance(address(y), number * points), 0
        below, above = advance(row, header[SUMS]), advance(row, header[SUMS] + blocks + 1)
        row[0], below[0], above[0] = given[0], 0.0, 0.0
        for block in range(blocks):
            start, mass = block * SEGMENTS, 0.0
            if law == _LINEAR and start + SEGMENTS < points:  # the usual case, on lanes
                for k in range(start, start + SEGMENTS, LANES):
                    values = load(given, k + 1)
                    store(row, k + 1, values)
                    mass += sum_of((load(given, k) + values) * load(widths, k)) / 2
                    negative |= mask_of(values < 0.0)
            else:
                for k in range(start, lesser(start + SEGMENTS, points - 1)):
                    row[k + 1], negative = given[k + 1], negative | (given[k + 1] < 0)
                    mass += _mass(table, row, k)
            below[block + 1], above[blocks - block] = below[block] + mass, mass
        for block in range(blocks):
            above[block + 1] += above[block]
        if not (0 < below[blocks] < math.inf and not negative and given[0] >= 0):
            return number
    return -1


@inlined
def total(table: Pointer, number: float) -> float:
    """The area of a row."""
    header = view(table, np.int64)
    return _row(table, int(number))[header[SUMS] + header[BLOCKS]]


@inlined
def _sums(table: Pointer, signed: float, number: float) -> Pointer:
    """A row's running sums, from the side of this probability."""
    header, side = view(table, np.int64), bits_of(signed) >> 63 & 1
    return advance(_row(table, int(number)), header[SUMS] + side * (header[BLOCKS] + 1))


@inlined
def _block(table: Pointer, signed: float, number: float) -> tuple[int, float]:
    """The first segment of the block that holds this probability, and the mass that is left."""
    sums, blocks = _sums(table, signed, number), view(table, np.int64)[BLOCKS]
    target = abs(signed) * sums[blocks]
    block = last_not_above(sums, blocks, target)
    return (blocks - 1 - block if bits_of(signed) < 0 else block) * SEGMENTS, target - sums[block]


@inlined
def quantiles(table: Pointer, signed: Floats, numbers: Floats, out: Floats) -> None:
    """A row is seldom in the cache, so its sums, and then its block, are sent for ahead."""
    for i in range(out.size):
        far, near = lesser(i + 2 * _AHEAD, out.size - 1), lesser(i + _AHEAD, out.size - 1)
        sums = _sums(table, signed[far], numbers[far])
        y = advance(_row(table, int(numbers[near])), _block(table, signed[near], numbers[near])[0])
        for k in range(0, SEGMENTS + 1, LANES):
            prefetch(advance(sums, k))
            prefetch(advance(y, k))
        out[i] = quantile(table, signed[i], numbers[i])


@jitted
def quantile(table: Pointer, signed: float, number: float) -> float:
    """x at a signed tail probability."""
    if not abs(signed) <= 0.5:
        return math.nan
    header, y, side = view(table, np.int64), _row(table, int(number)), bits_of(signed) >> 63 & 1
    first, rest = _block(table, signed, number)
    count, k, share = lesser(SEGMENTS, header[POINTS] - 1 - first), first, 1.0
    for i in range(count):
        mass = _mass(table, y, first + (count - 1 - i if side else i))
        if mass > 0:
            k, share, rest = (
                first + (count - 1 - i if side else i),
                lesser(rest / mass, 1.0),
                rest - mass,
            )
            if rest < 0:
                break
    t = _root(header[LAW], _controls(table, y, k, side), share) if share else 0.0
    step, near = t * table[HEADER + header[POINTS] + k] * (1 - 2 * side), table[HEADER + k + side]
    x = near * math.exp(step) if header[LAW] == LOG_LOG else near + step
    return lesser(greater(x, table[HEADER + k]), table[HEADER + k + 1])


@jitted
def probability(table: Pointer, x: float, number: float) -> tuple[float, float]:
    """The signed tail probability and the density at x."""
    header, y, knots = view(table, np.int64), _row(table, int(number)), advance(table, HEADER)
    points, blocks, law, area = header[POINTS], header[BLOCKS], header[LAW], total(table, number)
    if not knots[0] <= x <= knots[points - 1]:
        return (math.nan, math.nan) if math.isnan(x) else (0.0 if x < knots[0] else -0.0, 0.0)
    k = last_not_above(knots, points - 1, x)
    block, width, p, height = k // SEGMENTS, knots[points + k], 0.0, 0.0
    for side in range(2):
        p = y[header[SUMS] + (2 * blocks - block if side else block)]
        for i in range(
            k + 1 if side else block * SEGMENTS,
            lesser((block + 1) * SEGMENTS, points - 1) if side else k,
        ):
            p += _mass(table, y, i)
        offset = x - knots[k + side]
        length = abs(math.log1p(offset / knots[k + side]) if law == LOG_LOG else offset)
        mass, height = _mass_and_height(
            law, _controls(table, y, k, side), length / width if width else 0.0
        )
        p = (p + mass * width) / area * (1 - 2 * side)
        if p <= 0.5:
            break
    return greater(p, -0.5), height / area / (x if law == LOG_LOG else 1.0)
