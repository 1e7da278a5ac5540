"""*Even* halves: the top octaves of p are cut into equal intervals, which p's bits can name.

Read as integers, the floats of an octave are evenly spaced. So an even interval spans one *step*
of those integers, a power of two, and starts on a multiple of it.
"""

from dataclasses import replace

import numpy as np

from ..tools.floats import EPSILON, Floats
from .arrays import Half

OCTAVES = 10  # below them lies one draw in 1,024, which needs a second random word anyway
FIRST_P = 2.0 ** -(OCTAVES + 1)
MANTISSA_BITS = 52
STEPS = 1 << MANTISSA_BITS - np.arange(2, 7)  # 4 to 64 an octave; more would miss the L1 cache
MOST_UNEVEN = 0.005  # of the draws: mending more of them costs what even intervals gain
_FEWEST_FLOATS = 2.0**20  # in an interval that is cut, so that its parts stay in order


def in_top_octaves(half: Half) -> int:
    """The first interval that lies in them."""
    return int(half.p.searchsorted(FIRST_P))


def evened(left: Half, right: Half) -> tuple[Half, Half]:
    """The same polynomials, cut into even intervals; or as they are, if too few would fit."""
    uneven = _uneven_mass(left) + _uneven_mass(right)
    if not uneven[-1] < MOST_UNEVEN:
        return left, right
    step = int(STEPS[(uneven < MOST_UNEVEN).argmax()])
    return _cut(left, step), _cut(right, step)


def _uneven_mass(half: Half) -> Floats:
    """For each of STEPS, the mass of the steps inside which an interval ends."""
    places = half.p[in_top_octaves(half) :].view(np.int64)
    starts = places & -STEPS[:, None]
    is_inside = starts != places
    is_inside[:, 1:] &= starts[:, 1:] >= places[:-1]  # each step counts once
    masses = (starts + STEPS[:, None]).view(float) - starts.view(float)
    return (masses * is_inside).sum(axis=1)


def _cut(half: Half, step: int) -> Half:
    places = half.p.view(np.int64)
    lows = half.coefficients[:, 0]
    may_cut = half.ends - lows > _FEWEST_FLOATS * EPSILON * np.abs(lows)
    may_cut[: in_top_octaves(half)] = False
    counts = np.where(may_cut, (places[1:] - 1) // step - places[:-1] // step + 1, 1)
    lasts = counts.cumsum() - 1
    parent = np.arange(len(counts)).repeat(counts)
    within = np.arange(len(parent)) - (lasts + 1 - counts)[parent]
    firsts = places[parent]
    p = np.append(np.maximum((firsts & -step) + within * step, firsts).view(float), half.p[-1])

    width = (half.p[1:] - half.p[:-1])[parent]
    start = (p[:-1] - half.p[parent]) / width
    c = _substituted(half.coefficients[parent], start, (p[1:] - p[:-1]) / width)
    c[:, 0] = np.minimum(c[:, 0], half.ends[parent])
    ends = np.append(c[1:, 0], 0.0)
    ends[lasts] = half.ends
    return replace(
        half, p=p, coefficients=c, nodes=half.nodes[parent], ends=ends, errors=half.errors[parent]
    )


def _substituted(coefficients: Floats, start: Floats, length: Floats) -> Floats:
    """Each row's polynomial in s, where t = start + length * s."""
    c = coefficients.T.copy()
    order = len(c) - 1
    for done in range(order):
        for k in range(order - 1, done - 1, -1):
            c[k] += start * c[k + 1]
    for k in range(1, order + 1):
        c[k:] *= length
    return c.T.copy()
