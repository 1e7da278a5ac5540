"""Draws from even intervals are those of the general kernel, and keep the promise."""

import numpy as np
import pytest
from scipy import stats

import pinv
from pinv.kernels import vector
from robust_uniform.bits import key_from

from ..reference import POSITIVE, UNIT, assert_promise, bell

EVEN = {
    "normal": (bell, {}, stats.norm()),
    "Cauchy": (lambda x: 1 / (1 + x * x), {}, stats.cauchy()),
    "a pole": (lambda x: x**-0.7 * np.exp(-x), POSITIVE, stats.gamma(0.3)),
    "a kink at the median": (lambda x: np.exp(-np.abs(x)), {}, stats.laplace()),
    "a kink in a tail": (
        lambda x: np.minimum(x / 0.01, (1 - x) / 0.99),
        UNIT,
        stats.triang(0.01),
    ),
    "fine": (bell, {"u_resolution": 1e-12}, stats.norm()),
    "far from 0": (lambda x: bell(x, 1e4), {"center": 1e4}, stats.norm(1e4)),
}


def by_the_guide(law, count, seed):
    out = np.empty(count)
    vector.sample(law._engine.layout, key_from(seed), 0, out, False, True)
    return out


@pytest.mark.parametrize("name", EVEN)
def test_both_kernels_give_the_same_bits(name):
    density, options, exact = EVEN[name]
    law = pinv.from_pdf(density, **options)
    if name != "a kink in a tail":  # SciPy's own upper tail has too few digits
        assert_promise(law, exact)
    for moved in (law, 3 - 0.1 * law):
        assert moved._engine._even_rows is not None
        for count in (1, 13, 100_003):
            assert (moved.sample(count, rng=count) == by_the_guide(moved, count, count)).all()
    single = law.sample(100_003, rng=1, dtype=np.float32)
    assert stats.kstest(single, exact.cdf).pvalue > 1e-3


def test_a_step_that_ends_at_a_gap_has_no_row():
    law = pinv.from_pdf(lambda x: bell(x) * (np.abs(x) > 1))
    draws = law.sample(50_000, rng=1)
    assert (draws == by_the_guide(law, 50_000, 1)).all()
    assert np.abs(draws).min() >= 1


def test_coefficients_that_would_overflow_leave_the_draws_to_the_guide():
    law = 1e300 * pinv.from_pdf(bell)
    assert (law.sample(9999, rng=1) == by_the_guide(law, 9999, 1)).all()
