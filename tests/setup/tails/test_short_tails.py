"""Tails that float64 or the function ends before the floor."""

import numpy as np
import pytest
from scipy import stats

import pinv

from ...reference import (
    INF,
    POSITIVE,
    UNIT,
    assert_promise,
    bell,
    power_tail,
)

norm = stats.norm

CUT_SHORT = {
    "underflow of a bell": (lambda x: 1e-300 * bell(x), norm(), {}, 1e-12),
    "underflow of a power law": (lambda x: 1e-300 / (1 + x * x), stats.cauchy(), {}, 1e-4),
    "NaN beyond the mass": (lambda x: np.where(abs(x) > 8, np.nan, bell(x)), norm(), {}, 1e-6),
    "overflow beyond the mass": (lambda x: x**129 * np.exp(-x), stats.gamma(130), POSITIVE, 1e-6),
    "x beyond float64": (lambda x: x**-1.05, power_tail(0.05), {"domain": (1, INF)}, 1e-13),
    "pole between two floats": (
        lambda x: 1 / np.sqrt(2 - x * x),
        stats.beta(0.5, 0.5, -(2**0.5), 8**0.5),
        {},
        1e-2,
    ),
    "x below float64": (lambda x: x**-0.95, stats.powerlaw(0.05), UNIT, 1e-13),
    "floor below the underflow": (
        lambda x: 1e-100 * bell(x),
        norm(),
        {"tail_floor": 1e-300},
        1e-200,
    ),
}


@pytest.mark.parametrize("name", CUT_SHORT)
def test_a_tail_that_ends_early_is_right_as_far_as_the_warning_says(name):
    pdf, truth, options, reach = CUT_SHORT[name]
    with pytest.warns(pinv.AccuracyWarning, match="holds only down to p ="):
        dist = pinv.from_pdf(pdf, **options)
    assert dist.report().tail_floor < max(dist.report().tail_floors_reached) < reach
    assert_promise(dist, truth)
