"""For formulas from the whole grammar, every enclosure holds the values at points inside it."""

import collections
import contextlib
import math
import random

import mpmath
import numpy as np
import pytest
from flint import arb, arb_poly

from pinv.errors import DensityError
from pinv.proof.ends import Powers
from pinv.proof.intervals import Range
from pinv.proof.prover import working
from pinv.proof.ranges import Ranges
from pinv.proof.series import Jets, NotSmoothError
from pinv.proof.terms import lowered
from pinv.sources.expression import constant_parts, parse, read_tree

from .formulas import CALLS, OPERATORS, OutOfRange, exact_value, random_formula

PAD = 1e-13  # where NumPy stands in for mpmath, as in atan(inf), the reference is rounded


def random_cell(rng):
    """One end, and the signed width. Kinks and poles are often at the end."""
    end = rng.choice([0.0, 0.0, 1.0, -1.0, 2.0, rng.uniform(-3, 3), rng.uniform(-3, 3)])
    return end, rng.choice([-1, 1]) * 2.0 ** rng.choice([-9, -5, -3, -1, 0, 1])


def holds(found, value, pad=PAD):
    if math.isnan(value):
        return found.partial
    if math.isinf(value):
        return found.may_be_infinite and found.low <= value <= found.high
    pad *= 1 + abs(value)
    return found.low <= value + pad and value - pad <= found.high


def check_cell(term, end, width, points, counts):
    """`points` maps s to the value at x = end + width * s."""
    ranges = Ranges(Range(*sorted([arb(end), arb(end) + width])))
    found = ranges(term)
    exponent, factor = Powers(ranges, arb(end), arb(width))(term)
    defined = [value for value in points.values() if not math.isnan(value)]
    assert found.flat or len(set(defined)) == len(defined), "plateau"
    points = {s: float(value) for s, value in points.items()}
    for s, value in points.items():
        assert holds(found, value), f"range {s} {value}"
        assert value != 0 or found.may_vanish, "zero"
        assert holds(factor, value / s ** float(exponent), PAD / min(s ** float(exponent), 1)), (
            "end"
        )
    counts["bounded"] += found.is_bounded
    counts["empty"] += found.is_empty
    counts["power"] += not exponent.is_zero()
    with contextlib.suppress(NotSmoothError):
        jet = Jets(ranges, arb(end), arb(width))(term)
        order = min(jet.point.prec, jet.cell.prec) - 1
        model = arb_poly([*(jet.point[k] for k in range(order)), jet.cell[order]])
        for s, value in points.items():
            assert math.isfinite(value), "series"
            assert model(arb(s)).overlaps(arb(value, PAD * (1 + abs(value)))), "series"
        counts["series"] += 1


def check_formula(formula, rng, counts):
    try:
        function, tree = parse(formula), read_tree(formula)
    except DensityError:  # a constant part divides by zero
        return
    floats = constant_parts(tree)
    for reading in [floats, {}] if any(node.parts for node in floats) else [floats]:
        term = lowered(tree, reading)
        for end, width in (random_cell(rng) for _ in range(4)):
            points = {}
            for s in (rng.random(), rng.random(), rng.uniform(0.01, 1) ** 4):
                x = end + width * s
                with contextlib.suppress(OutOfRange):
                    value = exact_value(tree, x, reading)
                    points[(x - end) / width] = value
                    if reading is floats:
                        rounded = function(np.array([x]))[0]
                        is_same = np.isclose(rounded, float(value), 1e-9, 1e-12, equal_nan=True)
                        counts["as evaluated" if is_same else "moved by rounding"] += 1
            try:
                check_cell(term, end, width, points, counts)
            except AssertionError as error:
                error.add_note(f"{formula} on {end!r} + {width} s, with the constants {reading}")
                raise


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_enclosures_hold_what_mpmath_and_the_evaluator_give(depth):
    rng, counts = random.Random(depth), collections.Counter()
    with working(), mpmath.workdps(110):
        for template in CALLS + OPERATORS:
            for _ in range(4 - depth):
                check_formula(random_formula(rng, depth, template), rng, counts)
    assert counts["moved by rounding"] < 0.01 * counts["as evaluated"]
    assert min(counts[kind] for kind in ("bounded", "empty", "power", "series")) > 10
