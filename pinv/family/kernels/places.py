"""From a member's parameters to its place in the tiles: its frame, box, pieces and cells' rows."""

import math
from typing import Any, NamedTuple

import numpy as np

from robust_uniform.simd.jit import inlined, jitted
from robust_uniform.simd.lanes import Pointer, Vector, advance, bits_of, fma, lesser, load, view

from ..tiles import LEAST_NEARNESS
from .boxes import ROW, Axis, axis_at, scaled_value, span_of, value_at
from .layout import (
    ANCHOR_SLOPES,
    AREAS,
    AXIS,
    CELL_OF_ONE,
    CELL_OF_TWO,
    EDGE_COUNT,
    EDGES,
    EXPONENT,
    FIRST_SPLIT,
    FRAME,
    FREE,
    GRID,
    HALF_SIZE,
    HIGH,
    IN_LOG,
    INVERSE,
    INVERSE_2,
    IS_LOG,
    LIMIT_SLOPES,
    LOW,
    MIDDLE,
    MIDDLE_2,
    NARROW,
    PARAMETER_SIZE,
    PARAMETERS,
    PIECES,
    PIVOT,
    RECEDES,
    SCALE,
    SHIFT,
    TERMS,
)


class Framed(NamedTuple):
    """A member's two shapes, and what takes its y to x."""

    a: float
    b: float
    shift: float
    factor: float


class Place(NamedTuple):
    """A member, the first half of its box, and its scaled shapes there."""

    member: Framed
    box: int
    s: float
    r: float
    terms: int


@inlined
def _row_of(table: Pointer, parameter: int) -> Pointer:
    return advance(table, FRAME + parameter * PARAMETER_SIZE)


@jitted
def in_range(table: Pointer, point: Any) -> bool:
    """Whether the family has such a member. `point` is a tuple of four parameters."""
    for k in range(view(table, np.int64)[PARAMETERS]):
        if not _row_of(table, k)[LOW] <= point[k] <= _row_of(table, k)[HIGH]:
            return False
    return True


@inlined
def _measure(row: Pointer, value: float) -> float:
    return math.log(abs(value)) if row[IN_LOG] else value


@inlined
def _factor(row: Pointer, value: float) -> float:
    """The common powers are exact, and much quicker."""
    if not row[IN_LOG]:
        return math.exp(row[EXPONENT] * value)
    if row[EXPONENT] == 1:
        return abs(value)
    if row[EXPONENT] == -1:
        return 1 / abs(value)
    if row[EXPONENT] == 0.5:
        return math.sqrt(abs(value))
    return math.pow(abs(value), row[EXPONENT])


@inlined
def framed(table: Pointer, point: Any) -> Framed:
    """The twin of `Frame.shapes` and `Frame.shift_and_factor`."""
    a = b = 0.0
    shift = table[PIVOT]
    factor = 1.0
    for k in range(view(table, np.int64)[PARAMETERS]):
        row = _row_of(table, k)
        if row[AXIS] == 0:
            a = point[k]
        elif row[AXIS] == 1:
            b = point[k]
        if row[SHIFT]:
            shift += row[SHIFT] * _measure(row, point[k])
        if row[EXPONENT]:
            factor *= _factor(row, point[k])
    return Framed(a, b, shift, factor)


@inlined
def axis_of(table: Pointer, number: int) -> Axis:
    header = view(table, np.int64)
    return axis_at(advance(table, header[EDGES + number]), header[EDGE_COUNT + number])


@jitted
def place_of(table: Pointer, member: Framed) -> Place:
    """For a member in range."""
    header, second = view(table, np.int64), axis_of(table, 1)
    cell = span_of(axis_of(table, 0), member.a) * second.spans + span_of(second, member.b)
    box = header[header[GRID] + cell]
    s = scaled_value(member.a, table[box + MIDDLE], table[box + INVERSE], header[IS_LOG])
    r = scaled_value(member.b, table[box + MIDDLE_2], table[box + INVERSE_2], header[IS_LOG + 1])
    return Place(member, box, s, r, header[TERMS])


@inlined
def cell_size(terms: int) -> int:
    return CELL_OF_ONE if terms == ROW else CELL_OF_TWO


@inlined
def half_size(terms: int) -> int:
    return HALF_SIZE + 2 * terms


@inlined
def half_of(at: Place, piece: int, side: int) -> int:
    """Where a half stands in the layout."""
    return at.box + (2 * piece + side) * half_size(at.terms)


@inlined
def _run(c: Pointer, count: int, s: float) -> tuple[Vector, Pointer]:
    """Horner's rule on so many rows, and where the next row stands."""
    narrow = lesser(count, NARROW)
    row, wide = load(view(c, np.float32), 0), advance(c, narrow * ROW >> 1)
    for i in range(1, narrow):
        row = fma(row, s, load(view(c, np.float32), i * ROW))
    for i in range(count - narrow):
        row = fma(row, s, load(wide, i * ROW))
    return row, advance(wide, (count - narrow) * ROW)


@inlined
def row_at(cell: Pointer, s: float, r: float, terms: int) -> Vector:
    """`value_at` on whole rows: the coefficients of z on one cell."""
    c = advance(cell, ROW)
    if terms == ROW:
        return _run(c, ROW, s)[0]
    # LLVM unrolls each run only if its length is written out.
    first, c = _run(c, 1, s)
    second, c = _run(c, 2, s)
    third, c = _run(c, 3, s)
    fourth, c = _run(c, 4, s)
    total = fma(fma(fma(first, r, second), r, third), r, fourth)
    first, c = _run(c, 5, s)
    second, c = _run(c, 6, s)
    third, c = _run(c, 7, s)
    fourth, c = _run(c, 8, s)
    return fma(fma(fma(fma(total, r, first), r, second), r, third), r, fourth)


@inlined
def _end(c: Pointer, slopes: Pointer, a: float, b: float, at: Any) -> float:
    return fma(slopes[0], a, fma(slopes[1], b, value_at(c, at[0], at[1], at[2])))


@inlined
def anchor_at(half: Pointer, a: float, b: float, s: float, r: float, terms: int) -> float:
    """In y."""
    return _end(advance(half, HALF_SIZE), advance(half, ANCHOR_SLOPES), a, b, (s, r, terms))


@jitted
def limit_at(half: Pointer, a: float, b: float, s: float, r: float, terms: int) -> float:
    """In y; or the nearness, if the half is receding."""
    return _end(advance(half, HALF_SIZE + terms), advance(half, LIMIT_SLOPES), a, b, (s, r, terms))


@jitted
def anchor_of(table: Pointer, half: int, at: Place) -> float:
    """In x."""
    a, b, shift, factor = at.member
    return fma(factor, anchor_at(advance(table, half), a, b, at.s, at.r, at.terms), shift)


@jitted
def limit_of(table: Pointer, half: int, at: Place) -> float:
    """In x."""
    a, b, shift, factor = at.member
    limit = limit_at(advance(table, half), a, b, at.s, at.r, at.terms)
    if not table[half + RECEDES]:
        return fma(factor, limit, shift)
    growth = 1 / limit if limit > LEAST_NEARNESS else math.inf
    return fma(factor * table[half + SCALE], growth, anchor_of(table, half, at))


@jitted
def outside(table: Pointer, at: Place, split: int, side: int) -> float:
    """The probability below (side 0) or above split number `split`; 0 and `pieces` are the ends."""
    header = view(table, np.int64)
    if split == 0 or split == header[at.box + PIECES]:
        return 1.0 if (split == 0) == (side == 1) else 0.0
    c = advance(table, header[at.box + FIRST_SPLIT] + (split - 1) * at.terms)
    logit = value_at(c, at.s, at.r, at.terms)
    return 1 / (1 + math.exp(logit if side else -logit))


@jitted
def into_piece(table: Pointer, at: Place, signed: float) -> tuple[int, float]:
    """The half that holds a signed probability, and the signed probability within its piece."""
    pieces = view(table, np.int64)[at.box + PIECES]
    side = bits_of(signed) >> 63 & 1
    p = abs(signed)
    before = after = 0.0
    piece = 0
    for passed in range(pieces):
        piece = pieces - 1 - passed if side else passed
        before = after
        after = outside(table, at, piece + 1 - side, side)
        if p < after:
            break
    q = (p - before) / (after - before)
    q = -(after - p) / (after - before) if q > 0.5 else q
    q = -q if side else q
    return half_of(at, piece, bits_of(q) >> 63 & 1), q


@jitted
def log_area(table: Pointer, point: Any) -> float:
    """That of one member in range."""
    header, at = view(table, np.int64), place_of(table, framed(table, point))
    c = advance(table, header[at.box + AREAS])
    total = value_at(c, at.s, at.r, at.terms)
    for k in range(header[PARAMETERS]):
        if _row_of(table, k)[AXIS] == FREE:
            c = advance(c, at.terms)
            total += value_at(c, at.s, at.r, at.terms) * _measure(_row_of(table, k), point[k])
    return total
