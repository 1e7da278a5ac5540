"""The masses of a sum on an even grid, each to a relative accuracy.

A transform has an absolute error, which would drown the tails. So long lists are cut into blocks of
like masses, and each pair of blocks has a transform of its own.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..tools.floats import EPSILON, Floats
from .work import Work

SHORT = 1 << 14  # two lists are multiplied out unless both are longer
_RATIO = 32.0  # the masses of a block lie within this ratio
BLOCK_ROUNDING = 16 * _RATIO**2 * EPSILON  # as a share of a tail
_FROM_END = np.array([32, 1024, 32768])  # near an end a sum has few terms, so blocks are short
_SPARSE = 8  # a shifted copy costs this many times a row of `np.convolve`
_MOST_BLOCKS = 256
_PRODUCTS_AN_EVALUATION = 128  # of `np.convolve`, in the time that a table gives one value


class _Block(NamedTuple):
    start: int
    masses: Floats


def _cost(first: int, second: int) -> int:
    """That of multiplying out lists of these lengths, in values of a table."""
    return first * second // _PRODUCTS_AN_EVALUATION + first + second


def convolved(first: Floats, second: Floats, work: Work) -> Floats:
    """`np.convolve` of masses."""
    from scipy import fft

    sparse, dense = sorted((first, second), key=np.count_nonzero)
    if np.count_nonzero(sparse) * _SPARSE < len(sparse):
        return _by_shifts(sparse, dense, work)
    ones, others = _blocks(first), _blocks(second)
    if not (ones and others):
        work.spend(_cost(len(first), len(second)))
        return np.convolve(first, second)
    work.spend(len(first) * len(others) + len(second) * len(ones))
    total = np.zeros(len(first) + len(second) - 1)
    for one in ones:
        for other in others:
            count = len(one.masses) + len(other.masses) - 1
            size = fft.next_fast_len(count, real=True)
            product = fft.rfft(one.masses, size) * fft.rfft(other.masses, size)
            total[one.start + other.start :][:count] += fft.irfft(product, size)[:count]
    return np.maximum(total, 0)


def _by_shifts(sparse: Floats, dense: Floats, work: Work) -> Floats:
    places = np.flatnonzero(sparse)
    work.spend(_cost(_SPARSE * len(places), len(dense)))
    total = np.zeros(len(sparse) + len(dense) - 1)
    for place in places.tolist():
        total[place : place + len(dense)] += sparse[place] * dense
    return total


def _blocks(masses: Floats) -> list[_Block]:
    """None if the list is short, or its masses jump about. No block holds a zero."""
    if np.count_nonzero(masses) <= SHORT:
        return []
    levels = np.floor(np.log(masses) / np.log(_RATIO))
    cuts = np.r_[np.flatnonzero(levels[1:] != levels[:-1]) + 1, _FROM_END, len(masses) - _FROM_END]
    ends = np.unique(np.r_[0, cuts, len(masses)].clip(0, len(masses))).tolist()
    if len(ends) > _MOST_BLOCKS:
        return []
    return [_Block(a, masses[a:b]) for a, b in itertools.pairwise(ends) if masses[a]]
