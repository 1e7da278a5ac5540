"""The classic distributions."""

from functools import partial

import mpmath
import numpy as np
import pytest
from scipy import stats

import pinv
import robust_uniform as ru
from robust_uniform import ScriptedBits, quantiles
from robust_uniform.measures import octave_bits

from ..reference import assert_fits

FLIP_FLOPS = {
    "uniform": (partial(ru.uniform, -2, 5), stats.uniform(-2, 7)),
    "exponential": (partial(ru.exponential, 3), stats.expon(0, 3)),
    "normal": (partial(ru.normal, 1, 2), stats.norm(1, 2)),
    "lognormal": (partial(ru.lognormal, 1, 0.5), stats.lognorm(0.5, 0, np.e)),
    "weibull": (partial(ru.weibull, 0.7), stats.weibull_min(0.7)),
    "logistic": (partial(ru.logistic, -1, 3), stats.logistic(-1, 3)),
    "pareto": (partial(ru.pareto, 2.5), stats.lomax(2.5)),
}
ALL = FLIP_FLOPS | {
    "ideal exponential": (ru.ideal_exponential, stats.expon()),
    "rqs normal": (partial(pinv.rqs.normal, 1, 2), stats.norm(1, 2)),
    "rqs exponential": (partial(pinv.rqs.exponential, 3), stats.expon(0, 3)),
}
ALL |= {
    f"gamma({a})": (partial(ru.gamma, a, 2), stats.gamma(a, 0, 2)) for a in (0.2, 1, 2, 7.5, 1e4)
}


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("name", ALL)
def test_the_body_and_both_tails_fit(name, dtype):
    sampler, law = ALL[name]
    x = sampler(size=2_000_000, rng=1, dtype=dtype)
    assert x.dtype == dtype
    assert_fits(x, law)


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("name", FLIP_FLOPS)
def test_the_fortieth_octave_of_each_tail_fits(name, upper):
    sampler, law = FLIP_FLOPS[name]
    x = sampler(size=2000, rng=octave_bits(40, 2000, upper=upper, rng=1))
    assert stats.kstest((law.sf if upper else law.cdf)(x) * 2.0**41 - 1, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("name", ALL)
def test_size_out_and_seed_are_as_for_a_distribution(name):
    sampler, out = ALL[name][0], np.empty((3, 5))
    assert isinstance(sampler(), float)
    assert sampler(size=0).shape == (0,)
    assert sampler(out=out, rng=1) is out
    np.testing.assert_array_equal(out, sampler(size=(3, 5), rng=1))


def normal_quantile(p):
    start = stats.norm.ppf(float(p))
    return mpmath.findroot(lambda x: mpmath.log(mpmath.ncdf(x) / p), start)


def exponential_quantile(p, upper):
    return -mpmath.log(p) if upper else -mpmath.log1p(-p)


EXACT = {
    "uniform": ((0, 3), lambda p, upper: 3 * (1 - p if upper else p)),
    "exponential": ((), exponential_quantile),
    "normal": ((), lambda p, upper: normal_quantile(p) * (1 - 2 * upper)),
    "lognormal": (
        (0.5, 2),
        lambda p, upper: mpmath.exp(0.5 + 2 * normal_quantile(p) * (1 - 2 * upper)),
    ),
    "weibull": ((1.7,), lambda p, upper: exponential_quantile(p, upper) ** (1 / mpmath.mpf(1.7))),
    "logistic": ((), lambda p, upper: mpmath.log(p / (1 - p)) * (1 - 2 * upper)),
    "pareto": ((1.3,), lambda p, upper: mpmath.expm1(exponential_quantile(p, upper) / 1.3)),
}


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("name", EXACT)
def test_quantiles_are_within_a_few_floats_of_mpmath(name, upper):
    parameters, exact = EXACT[name]
    p = np.r_[
        np.geomspace(1e-300, 0.1, 120), np.random.default_rng(1).uniform(0, 0.5, 120), 0.5 - 1e-12
    ]
    with mpmath.workdps(40):
        expected = np.array([float(exact(mpmath.mpf(value), upper)) for value in p])
    found = getattr(quantiles, name)(p, *parameters, upper=upper)
    assert (np.abs(found - expected) / np.spacing(np.abs(expected))).max() <= 5


EXTREME = [
    partial(ru.exponential, 1e-320),
    partial(ru.lognormal, 0, 500),
    partial(ru.weibull, 1e-3),
    partial(ru.pareto, 1e-3),
    partial(ru.gamma, 1e-4),
    partial(ru.gamma, 1e300, 1e300),
    partial(pinv.rqs.exponential, 1e308),
]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_draw_is_nan_infinite_or_outside_the_support(dtype):
    bits = ScriptedBits([0, 1, 2**64 - 1, 2**64 - 2], [0] * 34)
    for sampler in EXTREME:
        x = sampler(size=5000, rng=bits, dtype=dtype)
        assert np.isfinite(x).all() and x.min() > 0
    for sampler in (ru.normal, ru.logistic, ru.uniform):
        assert np.isfinite(sampler(-1e308, 1e308, 5000, rng=bits, dtype=dtype)).all()
    x = ru.uniform(0.7, 0.9, 5000, rng=bits, dtype=dtype).astype(float)
    assert x.min() >= 0.7 and x.max() <= 0.9


def test_parameters_broadcast():
    x = ru.gamma([0.5, 50], [[1], [100]], size=(20_000, 2, 2), rng=1)
    np.testing.assert_allclose(x.mean(axis=0), [[0.5, 50], [50, 5000]], rtol=0.04)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf])
@pytest.mark.parametrize(
    ("sampler", "name"),
    [
        (ru.exponential, "scale"),
        (ru.normal, "scale"),
        (ru.lognormal, "sigma"),
        (ru.weibull, "a"),
        (ru.logistic, "scale"),
        (ru.pareto, "a"),
        (ru.gamma, "shape"),
        (ru.uniform, "high"),
        (pinv.rqs.normal, "scale"),
    ],
)
def test_a_bad_parameter_is_named(sampler, name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        sampler(**{name: value})
