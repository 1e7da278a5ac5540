"""The vector kernel against its scalar twin."""

import numpy as np
import pytest

import pinv
import robust_uniform

from ..reference import bell, probabilities

RAGGED = np.random.default_rng(1).random(5000) ** 8
TABLES = {
    "default": lambda: pinv.from_pdf(bell),
    "order 1": lambda: pinv.from_pdf(bell, order=1, u_resolution=1e-7),
    "order 11": lambda: pinv.from_pdf(bell, order=11),
    "deep": lambda: pinv.from_logpdf(lambda x: -abs(x), tail_floor=1e-300),
    "ragged": lambda: pinv.from_points(np.arange(5000), RAGGED * (RAGGED > 1e-4)),
    "large": lambda: pinv.from_pdf(bell, order=2, u_resolution=1e-14, tail_resolution=None),
    "truncated": lambda: pinv.from_pdf(bell).truncate(1, 3),
}


@pytest.mark.parametrize("name", TABLES)
def test_quantiles_equal_those_of_the_scalar_twin(name):
    dist = TABLES[name]()
    knots = dist._table.left.p[-300:]
    p = np.r_[probabilities(1e-320, 1500), knots, np.nextafter(knots, 0)]
    u = np.random.default_rng(2).permutation(np.r_[p, 1 - p])
    for function in (dist.ppf, dist.isf):
        np.testing.assert_array_equal(function(u), [function(value) for value in u.tolist()])


@pytest.mark.parametrize("name", TABLES)
def test_sample_is_the_flip_flop_of_ppf_and_isf(name):
    dist = TABLES[name]()
    expected = robust_uniform.flip_flop(dist.ppf, dist.isf, 70_001, rng=3)
    np.testing.assert_array_equal(dist.sample(70_001, rng=3), expected)


@pytest.mark.parametrize("name", TABLES)
def test_probabilities_equal_those_of_the_scalar_twin(name):
    dist, p = TABLES[name](), probabilities(1e-30, 300)
    knots = dist._table.left.ends[-99:]
    x = np.random.default_rng(2).permutation(
        np.r_[dist.ppf(p), dist.isf(p), knots, np.nan, -np.inf, np.inf]
    )
    for function in (dist.cdf, dist.sf, dist.pdf):
        np.testing.assert_array_equal(function(x), [function(value) for value in x.tolist()])
