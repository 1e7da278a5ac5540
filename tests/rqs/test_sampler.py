"""Rectangular sampling of a user's density."""

import math

import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import INF, POSITIVE, UNIT, assert_fits, bell, by_quadrature

LINE = {"domain": (-INF, INF)}
CASES = {
    "symmetric": (bell, stats.norm(), LINE | {"symmetric": True}),
    "two tails": (lambda x: bell(x, 3, 2), stats.norm(3, 2), LINE | {"extrema": [3]}),
    "few rectangles": (bell, stats.norm(), LINE | {"extrema": [0], "rectangles": 8}),
    "not compilable": (stats.gamma(3).pdf, stats.gamma(3), POSITIVE | {"extrema": [2]}),
    "scalars only": (lambda x: 1 / math.cosh(x), stats.hypsecant(), LINE | {"symmetric": True}),
    "stretched tail": (lambda x: np.exp(-np.sqrt(x)), stats.halfgennorm(0.5), POSITIVE),
    "bounded": (lambda x: x * (1 - x) ** 4, stats.beta(2, 5), UNIT | {"extrema": [0.2]}),
    "bounded and symmetric": (lambda x: x * (1 - x), stats.beta(2, 2), UNIT | {"symmetric": True}),
    "flat": (lambda x: 1.0, stats.uniform(), UNIT),
    "zero at the middle": (
        lambda x: abs(x) * np.exp(-abs(x)),
        stats.dgamma(2),
        LINE | {"extrema": [-1, 0, 1]},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_body_and_both_tails_fit(name):
    pdf, law, options = CASES[name]
    assert_fits(pinv.rqs.from_pdf(pdf, **options).sample(2_000_000, rng=1), law)


def test_draws_fit_within_the_rectangles_too():
    def waves(x):
        return 1.1 + np.cos(x)

    sampler = pinv.rqs.from_pdf(
        waves, domain=(0, 10), extrema=np.pi * np.arange(1, 4), rectangles=16
    )
    u = by_quadrature(waves, np.linspace(0, 10, 30)).cdf(sampler.sample(200_000, rng=1))
    assert stats.chisquare(np.histogram(u, 400, (0, 1))[0]).pvalue > 1e-3


def test_the_rectangles_cover_the_density_tightly():
    sampler = pinv.rqs.from_pdf(bell, domain=(-INF, INF), symmetric=True)
    assert len(sampler.heights) == 256
    np.testing.assert_allclose(sampler.heights, bell(sampler.edges[:-1]), rtol=1e-8)
    np.testing.assert_array_equal(sampler.sample(99, rng=1), sampler.sample(99, rng=1))


@pytest.mark.parametrize(
    ("pdf", "options", "words"),
    [
        (bell, LINE, "not monotone near x = "),
        (lambda x: bell(x) + bell(x, 4), LINE | {"extrema": [0]}, "not monotone"),
        (lambda x: 1 / (1 + x * x), LINE | {"symmetric": True}, "not covered"),
        (lambda x: bell(x, -1), LINE | {"symmetric": True}, "not symmetric"),
        (lambda x: x**-0.5, UNIT, "unbounded"),
        (np.cos, {"domain": (0, 3)}, "negative"),
    ],
)
def test_a_density_that_does_not_suit_is_refused(pdf, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.rqs.from_pdf(pdf, **options)


@pytest.mark.parametrize("option", [{"rectangles": 100}, {"extrema": [2]}, {"domain": (1, 0)}])
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        pinv.rqs.from_pdf(bell, **UNIT | option)
