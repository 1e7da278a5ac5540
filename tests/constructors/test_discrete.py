"""Discrete laws against closed forms."""

import math
import warnings
from collections import Counter
from types import MappingProxyType, SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distdiscrete

import pinv

from ..reference import INF, assert_steps, exact

ONE_UP, LINE = {"domain": (1, INF)}, {"domain": (-INF, INF)}


def zipf(a):
    def sf(k):
        return special.zeta(a, np.maximum(np.floor(k), 0) + 1) / special.zeta(a, 1)

    return exact(lambda k: 1 - sf(k), sf)


def on_lattice(law, origin, spacing):
    return exact(
        lambda k: law.cdf((k - origin) // spacing), lambda k: law.sf((k - origin) // spacing)
    )


def two_humps(k):
    return np.logaddexp(stats.poisson.logpmf(k, 3), stats.nbinom.logpmf(k, 4000, 4000 / 1e7))


HUMPS = stats.poisson(3), stats.nbinom(4000, 4000 / 1e7)
LAPLACE = stats.dlaplace(0.8)
LAWS = {
    "a factorial that overflows": (lambda k: 30.0**k / special.factorial(k), {}, stats.poisson(30)),
    "whole numbers only": (lambda k: 300**k / math.factorial(k), {}, stats.poisson(300)),
    "floats and factorials": (
        lambda k: math.exp(-9) * 9**k / math.factorial(k),
        {},
        stats.poisson(9),
    ),
    "an undeclared end": (lambda k: math.comb(200, k), {}, stats.binom(200, 0.5)),
    "far from 0": (lambda k: stats.binom.pmf(k, 10**8, 0.4), {}, stats.binom(10**8, 0.4)),
    "two-sided": (
        lambda k: np.exp(-0.8 * abs(k)),
        LINE,
        exact(LAPLACE.cdf, lambda k: LAPLACE.cdf(-k - 1)),
    ),
    "long": (lambda k: np.exp(k * np.log1p(-1e-7)), ONE_UP, stats.geom(1e-7)),
    "flat and long": (
        lambda k: 1,
        {"domain": (5, 10**12)},
        exact(
            lambda k: np.clip(k - 4, 0, None) / (1e12 - 4),
            lambda k: np.clip(1e12 - k, 0, None) / (1e12 - 4),
        ),
    ),
    "a power law": (lambda k: k**-2.5, ONE_UP, zipf(2.5)),
    "a steep power law": (lambda k: k**-8.0, ONE_UP, zipf(8)),
    "a power law on ints": (lambda k: 1 / math.isqrt(k * k) ** 3, ONE_UP, zipf(3)),
    "every third": (lambda k: (k % 3 == 1) * ((k + 2) / 3) ** -3.0, {}, on_lattice(zipf(3), -2, 3)),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_pmf_keeps_the_promise(name):
    pmf, options, truth = LAWS[name]
    assert_steps(pinv.from_pmf(pmf, **options), truth)


def test_two_humps_far_apart():
    dist = pinv.from_logpmf(two_humps)
    k = dist.ppf(np.linspace(0.001, 0.999, 500))
    assert dist.cdf(k) == pytest.approx((HUMPS[0].cdf(k) + HUMPS[1].cdf(k)) / 2, abs=1e-8)


def test_a_long_ragged_tail_is_refused():
    with pytest.raises(pinv.AccuracyError, match="jumps from one to the next"):
        pinv.from_pmf(lambda k: (2 + (-1.0) ** k) * k**-3.0, **ONE_UP)


def large_poisson(mean):
    """By the ratios of its masses. SciPy's sf is off by 1e-5 at a mean of a million."""
    first = mean - 15 * math.isqrt(mean)
    masses = np.cumprod(np.r_[1, mean / np.arange(first + 1, 2 * mean - first)])
    below = masses.cumsum() / masses.sum()
    above = masses[::-1].cumsum()[::-1] / masses.sum()
    return exact(lambda k: below[k.astype(int) - first], lambda k: above[k.astype(int) - first + 1])


def test_a_poisson_object_with_a_large_mean():
    assert_steps(pinv.from_distribution(stats.poisson(1e6)), large_poisson(10**6))


def test_uneven_zeros_are_never_drawn():
    dist = pinv.from_pmf(lambda k: (math.isqrt(k) ** 2 == k) * 0.999**k)
    squares = np.arange(400.0) ** 2
    assert dist.pmf(squares[:9]) == pytest.approx(0.999 ** squares[:9] / (0.999**squares).sum())
    assert np.isin(dist.sample(10**5, rng=1), squares).all()


def test_the_function_sees_whole_numbers_in_its_domain_only():
    seen = []
    pinv.from_pmf(lambda k: (seen.append(np.array(k, ndmin=1)), k**-2.0)[1], domain=(2.5, INF))
    k = np.concatenate(seen)
    assert k.min() == 3 and not (k % 1).any()


@pytest.mark.parametrize(
    ("name", "shapes"), [case for case in distdiscrete if isinstance(case[0], str)], ids=str
)
def test_scipys_catalogue_from_pmf_and_support_alone(name, shapes):
    law = getattr(stats, name)(*shapes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        dist = pinv.from_pmf(law.pmf, domain=law.support())
        k = np.unique(
            dist.ppf(np.r_[np.geomspace(1e-20, 0.5, 60), 1 - np.geomspace(1e-12, 0.5, 60)])
        )
        below = law.cdf(k)
    assert (np.abs(dist.cdf(k) - below) <= np.minimum(1e-10, 1e-8 * below)).all()
    assert pinv.from_distribution(law).support == law.support()


@pytest.mark.parametrize(
    "law",
    [
        stats.poisson(2, loc=0.5),
        stats.Binomial(n=9, p=0.3),
        stats.rv_discrete(values=([3, 70], [0.2, 0.8]))(loc=1),
    ],
)
def test_scipys_discrete_objects(law):
    dist = pinv.from_distribution(law)
    k = dist.ppf([0.1, 0.5, 0.95])
    assert isinstance(dist, pinv.Discrete)
    assert dist.pmf(k) == pytest.approx(law.pmf(k), rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_random_weights_invert_exactly(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 3000 if seed % 2 else 12)
    weights = rng.integers(0, 3, count) * (rng.random(count) ** 3 if seed % 4 > 1 else 1.0)
    weights[rng.integers(count)] = 1
    dist, k = pinv.from_weights(weights), np.flatnonzero(weights > 0)
    assert dist.cdf(k) == pytest.approx(weights.cumsum()[k] / weights.sum(), abs=1e-14)
    assert (dist.ppf(dist.cdf(k)) == k).all() and (dist.isf(dist.sf(k)) == k).all()
    assert (dist.ppf(np.nextafter(dist.cdf(k[:-1]), 1)) == k[1:]).all()
    assert (dist.isf(np.nextafter(dist.sf(k[:-1]), 0)) == k[1:]).all()
    assert dist.support == (k[0], k[-1]) and weights[dist.sample(5000, rng=1)].all()


@pytest.mark.parametrize("kind", [dict, Counter, MappingProxyType])
def test_a_mapping_gives_the_values(kind):
    dist = pinv.from_weights(kind({5: 3, 1: 2, 2: 5}))
    assert dist.pmf([1, 2, 5]) == pytest.approx([0.2, 0.5, 0.3])
    with pytest.raises(TypeError, match="leave values out"):
        pinv.from_weights(kind({1: 1}), [3])


def test_the_views_of_a_mapping_are_weights_and_values():
    table = {5: 3, 1: 1}
    assert pinv.from_weights(table.values(), table.keys()).mean() == 4
    with pytest.raises(pinv.DensityError, match="keys of weights are words"):
        pinv.from_weights({"heads": 1, "tails": 1})
    with pytest.raises(TypeError, match="use from_weights"):
        pinv.from_pmf(table)


def test_the_default_domain_does_not_cut_a_two_sided_law_in_silence():
    with pytest.warns(pinv.AccuracyWarning, match="more mass below 0"):
        pinv.from_pmf(LAPLACE.pmf)
    assert pinv.from_pmf(LAPLACE.pmf, domain=(0, INF)).pmf(0) == pytest.approx(-math.expm1(-0.8))
    assert pinv.from_pmf(lambda k: 0.1 * 0.5**k).pmf(0) == pytest.approx(0.5)


def test_an_index_is_never_dropped_in_silence():
    pandas = pytest.importorskip("pandas")
    weights = pandas.Series({1: 0.2, 2: 0.5, 5: 0.3})
    with pytest.warns(pinv.AccuracyWarning, match="values=weights.index"):
        assert pinv.from_weights(weights).mean() == pytest.approx(1.1)
    with pytest.warns(pinv.AccuracyWarning, match="paired by position"):
        pinv.from_weights(weights, pandas.Series({5: 50, 2: 20, 1: 10}))
    assert pinv.from_weights(weights, weights.index).mean() == pytest.approx(2.7)
    assert pinv.from_weights(weights.reset_index(drop=True)).mean() == pytest.approx(1.1)


def test_an_object_with_no_support_may_have_mass_below_zero():
    law = SimpleNamespace(pmf=LAPLACE.pmf)
    with pytest.warns(pinv.AccuracyWarning, match="Give domain"):
        pinv.from_distribution(law)
    assert pinv.from_distribution(law, **LINE).cdf(-1) == pytest.approx(1 / (1 + math.exp(0.8)))


def test_a_poisson_object_with_a_large_mean_on_a_domain():
    assert_steps(pinv.from_distribution(stats.poisson(1e6), **ONE_UP), large_poisson(10**6))


def test_the_mass_of_a_power_law_far_out():
    dist, k = pinv.from_pmf(lambda k: k**-1.5, **ONE_UP), np.array([1, 7, 5000, 1e6, 1e15])
    assert dist.pmf(k) == pytest.approx(k**-1.5 / float(mpmath.zeta(1.5)), rel=2e-6, abs=0)
    assert dist.pmf([1.5, 5000.5, 0]).tolist() == [0, 0, 0]
    with pytest.raises(ValueError, match=r"dtype=np\.float64"):
        dist.sample(3)
    assert dist.sample(3, dtype=np.float64).dtype == np.float64


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pinv.from_pmf(lambda k: 1 / k, **ONE_UP), r"not summable: .* \|k\|\^-1"),
        (lambda: pinv.from_pmf(lambda k: 1), "not summable"),
        (lambda: pinv.from_pmf(lambda k: 2.0**k), "not summable"),
        (lambda: pinv.from_pmf(lambda k: k**-2.0), "infinite at k = 0"),
        (lambda: pinv.from_pmf(lambda k: 5 - k), "negative"),
        (lambda: pinv.from_pmf(lambda k: 0 * k), "zero at all"),
        (
            lambda: pinv.from_pmf(lambda k: (2 + np.sin(k)) * 150.0**k / special.factorial(k)),
            "from_logpmf",
        ),
        (lambda: pinv.from_weights([1, np.nan]), "index 1 is NaN"),
        (lambda: pinv.from_weights(np.ma.masked_equal([1, 9], 9)), "weight at index 1 is masked"),
        (lambda: pinv.from_weights([1, 1], np.ma.masked_equal([1, 9], 9)), "value .* is masked"),
        (lambda: pinv.from_pmf(lambda k: -1 - k, domain=(0, 9)), "a logarithm, use from_logpmf"),
        (lambda: pinv.from_weights([0, 0]), "all weights are zero"),
        (lambda: pinv.from_weights([1, 1], [5]), "differ in length"),
        (lambda: pinv.from_weights([1], [2**60 + 1]), "would round"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(pinv.DensityError, match=words):
        call()
