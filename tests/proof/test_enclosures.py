"""Each function's enclosures hold the values that NumPy and SciPy give."""

import numpy as np
import pytest
from flint import arb

from pinv.errors import AccuracyError
from pinv.proof.cells import enclose
from pinv.proof.intervals import Range
from pinv.proof.prover import working
from pinv.proof.ranges import Ranges
from pinv.proof.terms import exp, lowered
from pinv.sources.expression import FUNCTIONS, parse, read_tree

from .formulas import REFUSED, call_of

OPERATORS = [
    "x^3",
    "x^-2",
    "x^x",
    "2^x",
    "x % 0.7",
    "x // 0.7",
    "0 < x <= 1",
    "x != 1 and not x > 2",
    "x == 1 or x >= 2",
]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(30)


def plain_call(name):
    template = call_of(name)
    arguments = {1: ["x"], 2: [2, "x"], 3: ["x", 1, 2]}
    return template.format(*arguments[template.count("{}")])


@pytest.mark.parametrize(
    "formula", [plain_call(f) for f in FUNCTIONS if f not in REFUSED.split()] + OPERATORS
)
def test_ranges_and_models_hold_the_true_values(formula):
    rng, function, models = np.random.default_rng(1), parse(formula), 0
    with working():
        term = lowered(read_tree(formula))
        for low, width in zip(rng.uniform(-3, 3, 40), 10 ** rng.uniform(-3, 0.5, 40), strict=True):
            high = low + width
            found, values = (
                Ranges(Range(arb(low), arb(high)))(term),
                function(np.linspace(low, high, 33)),
            )
            defined = values[np.isfinite(values)]
            pad = 1e-12 * (1 + np.abs(defined))
            assert (
                (float(found.low) <= defined + pad) & (defined - pad <= float(found.high))
            ).all()
            cell = enclose(exp(term / 100), arb(low), arb(high), set(), -np.inf)
            if cell.model is not None and cell.log_error < -25:
                mass = np.exp(function(low + width * (NODES + 1) / 2) / 100) @ WEIGHTS * width / 2
                assert float(cell.mass.low) == pytest.approx(mass, rel=1e-9, abs=1e-10)
                models += 1
    assert models > 1


@pytest.mark.parametrize("name", REFUSED.split())
def test_the_others_are_refused_by_name(name):
    with working(), pytest.raises(AccuracyError, match=name):
        lowered(read_tree(plain_call(name)))
