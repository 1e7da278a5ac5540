"""Many narrow features, of which the first scan meets only some."""

import bisect

import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import (
    assert_promise,
    bell,
    box,
    mixture,
)

norm = stats.norm


def test_every_tooth_of_a_comb_is_found():
    dist = pinv.from_pdf(lambda x: 1.0 * (x % 1 < 0.1), domain=(0, 300))
    assert dist.cdf(np.arange(300)) == pytest.approx(np.arange(300) / 300, abs=1e-10)


def test_every_line_of_a_spectrum_is_found():
    places = np.random.default_rng(1).uniform(4000, 7000, 40)
    dist = pinv.from_pdf(
        lambda x: 1 + 500 * sum(bell(x, at, 0.03) for at in places), domain=(3000, 9000)
    )
    lines = [(15 * np.sqrt(2 * np.pi), norm(at, 0.03)) for at in places]
    assert_promise(dist, mixture((6000, box(3000, 9000)), *lines))


def test_the_search_for_hidden_steps_has_a_budget_of_values():
    data = np.sort(np.random.default_rng(2).normal(size=400)).tolist()

    def kernel_estimate(x):
        return bisect.bisect(data, x + 0.3) - bisect.bisect(data, x - 0.3)

    with pytest.warns(pinv.AccuracyWarning, match="may have been missed"):
        assert pinv.from_pdf(kernel_estimate).report().evaluations < 1 << 22
