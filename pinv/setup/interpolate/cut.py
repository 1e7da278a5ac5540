"""Cut the intervals of both halves into even ones, with the same polynomials."""

from dataclasses import replace

import numpy as np

from robust_uniform.simd.jit import inlined, setup_kernel
from robust_uniform.simd.lanes import bits_of, fma, from_bits, lesser

from ...table.arrays import POWER_FORM_ORDER, Half
from ...table.even import FIRST_P, MOST_UNEVEN, OCTAVES, PER_OCTAVE, STEPS
from ...tools.floats import EPSILON, Floats
from .march import HIGH, LOW, START

_FEWEST_FLOATS = 2.0**20  # in an interval that is cut, so that its parts stay in order
_COLUMNS = LOW + POWER_FORM_ORDER + 1


def evened(left: Half, right: Half) -> tuple[Half, Half]:
    """By the largest step that fits nearly all the mass; or as they are, if none does."""
    room = max(len(left.ends), len(right.ends)) + OCTAVES * PER_OCTAVE[-1]
    lower, upper = np.empty((2, room, _COLUMNS))
    for step in STEPS:
        left_count, left_uneven = _cut(left.p, left.coefficients, left.ends, step, lower)
        right_count, right_uneven = _cut(right.p, right.coefficients, right.ends, step, upper)
        if left_uneven + right_uneven < MOST_UNEVEN:
            return _with_rows(left, lower[:left_count]), _with_rows(right, upper[:right_count])
    return left, right


def _with_rows(half: Half, rows: Floats) -> Half:
    return replace(
        half,
        p=np.concatenate([rows[:, START], (0.5,)]),
        coefficients=rows[:, LOW:].copy(),
        nodes=np.empty((len(rows), 0)),
        ends=rows[:, HIGH].copy(),
        errors=np.empty(len(rows)),
    )


@setup_kernel
def _cut(p: Floats, c: Floats, ends: Floats, step: int, out: Floats) -> tuple[int, float]:
    """Write rows as `march` does. Returns their number, and the mass of the uneven ones."""
    count = 0
    uneven = 0.0
    for i in range(ends.size):
        may_cut = p[i] >= FIRST_P and ends[i] - c[i, 0] > _FEWEST_FLOATS * EPSILON * abs(c[i, 0])
        start = p[i]
        while start < p[i + 1]:
            stop = p[i + 1]
            if may_cut:
                stop = lesser(stop, from_bits((bits_of(start) & -step) + step))
            if start >= FIRST_P and bits_of(stop) - bits_of(start) != step:
                uneven += stop - start
            width = p[i + 1] - p[i]
            _substitute(c, i, (start - p[i]) / width, (stop - start) / width, out, count)
            out[count, START] = start
            out[count, HIGH] = ends[i]
            out[count, LOW] = lesser(out[count, LOW], ends[i])
            if start > p[i]:
                out[count - 1, HIGH] = out[count, LOW]
            start = stop
            count += 1
    return count, uneven


@inlined
def _substitute(c: Floats, i: int, start: float, length: float, out: Floats, row: int) -> None:
    """Write polynomial i in powers of s, where t = start + length * s."""
    for k in range(POWER_FORM_ORDER + 1):
        out[row, LOW + k] = c[i, k]
    scale = 1.0
    for done in range(POWER_FORM_ORDER + 1):
        for back in range(POWER_FORM_ORDER - done):
            at = _COLUMNS - 2 - back
            out[row, at] = fma(start, out[row, at + 1], out[row, at])
        out[row, LOW + done] *= scale
        scale *= length
