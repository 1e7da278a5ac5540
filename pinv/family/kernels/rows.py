"""Rows of tabulated densities. A row is often drawn from once, so it gets no polynomials.

    header | nodes | grids | rows

A grid is its x, then the widths of its segments; there is one for all rows, or one for each. A row
is its y, for "pchip" the first and then the second inner control of each segment, and then the
running sums over blocks of segments, from each end. A draw finds its block, then its segment, and
inverts that.

With nodes, one for each row, the parameter is a place among them, and its member is a blend of the
two rows beside it.
"""

import math
from typing import TypeAlias

import numpy as np

from robust_uniform.simd.jit import inlined, jitted, kernel
from robust_uniform.simd.lanes import (
    LANES,
    Pointer,
    address,
    advance,
    bits_of,
    from_bits,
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

from ...kernels.scalar import last_not_above
from ...tools.floats import Floats
from .segments import LINEAR, LOG_LOG, PCHIP, STEP, Controls, mass_and_height, root

# The header, after the kind. NODES is their number, and GRID_STRIDE is 0 for a shared grid.
LAW, POINTS, COUNT, STRIDE, SUMS, BLOCKS, NODES, GRID_STRIDE, FIRST_ROW, HEADER = range(1, 11)
SEGMENTS = 16  # in a block
_AHEAD = 4  # draws
_TIE = 1e-12  # a share of a segment's mass that rounding alone may give
# No segment is sought beyond this probability. So where a gap halves the mass, but for rounding,
# each side's median is its own end of the gap, as in a table.
_SHORT_OF_HALF = 0.5 - 2.0**-49

# Its row and its grid; then, for a blend, the way to the second row and the weights of the two.
Member: TypeAlias = tuple[Pointer, Pointer, int, float, float]


@inlined
def in_range(table: Pointer, number: float) -> bool:
    """Whether there is such a member."""
    header = view(table, np.int64)
    if header[NODES]:
        return table[HEADER] <= number <= table[HEADER + header[NODES] - 1]
    return 0 <= number < header[COUNT] and number == int(number)


@inlined
def _row(table: Pointer, number: int) -> Member:
    header = view(table, np.int64)
    y = advance(table, header[FIRST_ROW] + number * header[STRIDE])
    return y, advance(table, HEADER + header[NODES] + number * header[GRID_STRIDE]), 0, 1.0, 0.0


@inlined
def member_at(table: Pointer, number: float) -> Member:
    """For a parameter that is in range."""
    header = view(table, np.int64)
    if not header[NODES]:
        return _row(table, int(number))
    nodes = advance(table, HEADER)
    k = last_not_above(nodes, header[NODES] - 1, number)
    width = nodes[k + 1] - nodes[k]
    first = select(width > 0, (nodes[k + 1] - number) / width, 1.0)
    second = select(width > 0, (number - nodes[k]) / width, 0.0)
    y, grid, _, _, _ = _row(table, k)
    return y, grid, header[STRIDE], first, second


@inlined
def _value(member: Member, place: int) -> float:
    y, _, step, first, second = member
    return first * y[place] + second * y[place + step] if step else y[place]


@inlined
def controls_of(table: Pointer, member: Member, k: int, side: int) -> Controls:
    """Segment k, from the end at that side."""
    header = view(table, np.int64)
    law, points = header[LAW], header[POINTS]
    y, knots, _, _, _ = member
    near, far = _value(member, k + side), _value(member, k + 1 - side)
    second = third = 0.0
    if law == STEP:
        near = far = y[k]
    elif law == PCHIP:
        second, third = y[(1 + side) * points + k], y[(2 - side) * points + k]
    elif law == LOG_LOG:  # an exponential in log x
        near, far = near * knots[k + side], far * knots[k + 1 - side]
    return near, second, third, far


@inlined
def _mass(table: Pointer, member: Member, k: int) -> float:
    header = view(table, np.int64)
    width = member[1][header[POINTS] + k]
    return width * mass_and_height(header[LAW], controls_of(table, member, k, 0), 1.0)[0]


@kernel
def fill(layout: Floats, y: Floats, first: int) -> bool:
    """Copy these rows in, and sum them. Returns whether a value is negative."""
    table = address(layout)
    header = view(table, np.int64)
    points, blocks = header[POINTS], header[BLOCKS]
    negative = 0
    for number in range(y.shape[0]):
        member = _row(table, first + number)
        row, widths = member[0], advance(member[1], points)
        given = advance(address(y), number * points)
        below, above = advance(row, header[SUMS]), advance(row, header[SUMS] + blocks + 1)
        row[0] = given[0]
        negative |= given[0] < 0
        below[0] = above[0] = 0.0
        for block in range(blocks):
            start = block * SEGMENTS
            mass = 0.0
            if header[LAW] == LINEAR and start + SEGMENTS < points:  # the usual case, on lanes
                for k in range(start, start + SEGMENTS, LANES):
                    values = load(given, k + 1)
                    store(row, k + 1, values)
                    mass += sum_of((load(given, k) + values) * load(widths, k)) / 2
                    negative |= mask_of(values < 0.0)
            else:
                for k in range(start, lesser(start + SEGMENTS, points - 1)):
                    row[k + 1] = given[k + 1]
                    negative |= given[k + 1] < 0
                    mass += _mass(table, member, k)
            below[block + 1] = below[block] + mass
            above[blocks - block] = mass
        for block in range(blocks):
            above[block + 1] += above[block]
    return negative != 0


@inlined
def area_of(table: Pointer, member: Member) -> float:
    """It is 0 for an empty row."""
    header = view(table, np.int64)
    return _value(member, header[SUMS] + header[BLOCKS])


@inlined
def total(table: Pointer, number: float) -> float:
    """The area of the member at this parameter."""
    return area_of(table, member_at(table, number))


@inlined
def _sums(table: Pointer, signed: float) -> int:
    """Where in a row the running sums from the side of this probability start."""
    header = view(table, np.int64)
    return header[SUMS] + (bits_of(signed) >> 63 & 1) * (header[BLOCKS] + 1)


@inlined
def _block(table: Pointer, signed: float, member: Member) -> tuple[int, float]:
    """The first segment of the block that holds this probability, and the mass that is left."""
    sums, blocks = _sums(table, signed), view(table, np.int64)[BLOCKS]
    area = _value(member, sums + blocks)
    target = lesser(abs(signed), _SHORT_OF_HALF) * area
    block, count = 0, blocks
    while count > 1:
        middle = block + (count >> 1)
        block = select(_value(member, sums + middle) <= target, middle, block)
        count -= count >> 1
    first = (blocks - 1 - block if bits_of(signed) < 0 else block) * SEGMENTS
    return first, abs(signed) * area - _value(member, sums + block)


@inlined
def quantiles(table: Pointer, signed: Floats, numbers: Floats, out: Floats) -> None:
    """A row is seldom in the cache, so its sums, and then its block, are sent for ahead."""
    for i in range(out.size):
        if not view(table, np.int64)[NODES]:
            far, near = lesser(i + 2 * _AHEAD, out.size - 1), lesser(i + _AHEAD, out.size - 1)
            sums = advance(_row(table, int(numbers[far]))[0], _sums(table, signed[far]))
            member = _row(table, int(numbers[near]))
            y = advance(member[0], _block(table, signed[near], member)[0])
            for k in range(0, SEGMENTS + 1, LANES):
                prefetch(advance(sums, k))
                prefetch(advance(y, k))
        out[i] = quantile(table, signed[i], numbers[i])


@jitted
def quantile(table: Pointer, signed: float, number: float) -> float:
    """x at a signed tail probability."""
    member = member_at(table, number)
    header, knots = view(table, np.int64), member[1]
    area = _value(member, _sums(table, signed) + header[BLOCKS])  # this side's is in the cache
    if not (abs(signed) <= 0.5 and area > 0):
        return math.nan
    law, points = header[LAW], header[POINTS]
    side = bits_of(signed) >> 63 & 1
    first, rest = _block(table, signed, member)
    count = lesser(SEGMENTS, points - 1 - first)
    k, share = first, 1.0
    slack = greater(abs(signed) - _SHORT_OF_HALF, 0.0) * area
    for i in range(count):
        segment = first + (count - 1 - i if side else i)
        mass = _mass(table, member, segment)
        if mass > 0:
            k = segment
            share = lesser(rest / mass, 1.0)
            rest -= mass
            if rest < slack:
                break
    t = root(law, controls_of(table, member, k, side), share) if share else 0.0
    step = t * knots[points + k] * (1 - 2 * side)
    x = knots[k + side] * math.exp(step) if law == LOG_LOG else knots[k + side] + step
    if law == STEP and x >= knots[k + 1] and _TIE < share < 1 - _TIE and not member[0][k + 1]:
        x = float_below(knots[k + 1])  # rounding carried it into an empty bin
    return lesser(greater(x, knots[k]), knots[k + 1])


@inlined
def float_below(x: float) -> float:
    """The next one toward -inf; but 0 stays."""
    return from_bits(bits_of(x) - (x > 0) + (x < 0))


@jitted
def probability(table: Pointer, x: float, number: float) -> tuple[float, float]:
    """The signed tail probability and the density at x."""
    member = member_at(table, number)
    header, knots = view(table, np.int64), member[1]
    law, points, blocks = header[LAW], header[POINTS], header[BLOCKS]
    area = area_of(table, member)
    if math.isnan(x) or not area > 0:
        return math.nan, math.nan
    if not knots[0] <= x <= knots[points - 1]:
        return 0.0 if x < knots[0] else -0.0, 0.0
    k = last_not_above(knots, points - 1, x)
    if knots[0] < x == knots[k] and not _mass(table, member, k) > 0:
        while knots[k] == x:  # an edge belongs to the side that has mass
            k -= 1
    block = k // SEGMENTS
    width = knots[points + k]
    p = height = 0.0
    for side in range(2):
        p = _value(member, header[SUMS] + (2 * blocks - block if side else block))
        start = k + 1 if side else block * SEGMENTS
        stop = lesser((block + 1) * SEGMENTS, points - 1) if side else k
        for i in range(start, stop):
            p += _mass(table, member, i)
        offset = x - knots[k + side]
        length = abs(math.log1p(offset / knots[k + side]) if law == LOG_LOG else offset)
        t = length / width if width else 0.0
        mass, height = mass_and_height(law, controls_of(table, member, k, side), t)
        p = (p + mass * width) / area * (1 - 2 * side)
        if p <= 0.5:
            break
    return greater(p, -0.5), height / area / (x if law == LOG_LOG else 1.0)
