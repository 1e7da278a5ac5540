"""The sum over a *panel* of 2**bits whole numbers, from the values at NODES of them.

A panel of DENSE bits has no other numbers. In a wider one a polynomial stands in between the
nodes, and is summed exactly, by the Euler-Maclaurin formula.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ...tools.floats import Floats, Indices

NODES = 16
DENSE = 4
NARROWEST = 7  # bits of a wider panel; with fewer, two of Chebyshev's nodes would round alike
_WIDEST = 64  # beyond this the rule no longer changes


class Rules(NamedTuple):
    """The last axis of each is for a panel's bits."""

    shares: Floats  # of the width: where the nodes lie
    weights: Floats  # values -> their mean over the panel
    errors: Floats  # values -> the polynomial's last two Chebyshev coefficients
    sums: Floats  # values -> the Chebyshev series of the running sum, over the width


def _running_sums() -> Floats:
    """Matrices from the series of a polynomial on [-1, 1] to that of its running sum / width.

    They are the terms of a series in (2 / width)².
    """
    # The running sum is the integral times (t / 2) / sinh(t / 2), with t the derivative by k.
    sinh = [0.25**n / math.factorial(2 * n + 1) for n in range(NODES // 2 + 1)]
    factors = [1.0]
    for n in range(1, len(sinh)):
        factors.append(-sum(sinh[j] * factors[n - j] for j in range(1, n + 1)))
    term = chebyshev.chebint(np.eye(NODES), scl=0.5)
    found = np.zeros((len(factors), *term.shape))
    for matrix, factor in zip(found, factors, strict=True):
        matrix[: len(term)] = factor * term
        matrix[0] -= chebyshev.chebval(-1.0, matrix)
        term = chebyshev.chebder(term, 2)
    return found


@functools.cache
def _rules() -> Rules:
    shares = np.zeros((NODES, _WIDEST + 1))
    weights = np.zeros((NODES, _WIDEST + 1))
    errors = np.zeros((2, NODES, _WIDEST + 1))
    sums = np.zeros((NODES + 1, NODES, _WIDEST + 1))
    shares[:, DENSE] = np.arange(NODES) / NODES
    weights[:, DENSE] = 1 / NODES
    lobatto = (1 - np.cos(np.linspace(0, math.pi, NODES))) / 2
    running = _running_sums()
    for bits in range(NARROWEST, _WIDEST + 1):
        width = 2.0**bits
        offsets = (lobatto * (width - 1)).round()
        series = np.linalg.inv(chebyshev.chebvander((2 * offsets + 1) / width - 1, NODES - 1))
        shares[:, bits] = offsets / width
        errors[..., bits] = series[-2:]
        sums[..., bits] = polynomial.polyval((2 / width) ** 2, running) @ series
        weights[:, bits] = sums[..., bits].sum(axis=0)
    return Rules(shares, weights, errors, sums)


def _applied(matrices: Floats, bits: Indices, values: Floats) -> Floats:
    """Node by node, so that a panel's rounding does not depend on the other panels."""
    bits = np.minimum(bits, _WIDEST)
    found = matrices[..., 0, :].take(bits, axis=-1) * values[0]
    for node in range(1, NODES):
        found += matrices[..., node, :].take(bits, axis=-1) * values[node]
    return found


def widths_of(bits: Indices) -> Floats:
    """How many numbers each panel holds."""
    return np.ldexp(1.0, bits)


def nodes_of(start: Floats, bits: Indices) -> Floats:
    """A column for each panel."""
    return start + _rules().shares.take(np.minimum(bits, _WIDEST), axis=1) * widths_of(bits)


def sums_of(bits: Indices, values: Floats) -> Floats:
    """The sum over each panel."""
    return _applied(_rules().weights, bits, values) * widths_of(bits)


def errors_of(bits: Indices, values: Floats) -> Floats:
    """About the most by which each polynomial is off at one number."""
    return np.abs(_applied(_rules().errors, bits, values)).sum(axis=0)


def series_of(bits: Indices, values: Floats) -> Floats:
    """That of each wide panel's running sum, in a variable that runs from -1 to 1."""
    return _applied(_rules().sums, bits, values) * widths_of(bits)
