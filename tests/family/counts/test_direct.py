"""Discrete families that hold their function."""

import math
import pickle
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import pinv

from ...reference import INF
from .reference import assert_member, summed


def log_poisson(k, rate):
    return k * np.log(rate) - special.gammaln(k + 1)


def plain_poisson(k, rate):
    return rate**k * np.exp(-rate) / special.factorial(k)


POISSON = pinv.family.from_distribution(stats.poisson)


@pytest.mark.parametrize("rate", [1e-30, 0.3, 47.0, 2e4])
def test_the_promise_holds_at_each_rate(rate):
    truth = summed(lambda k: log_poisson(k, rate), 0, 30_000)
    assert_member(pinv.family.from_logpmf(log_poisson), (rate,), truth)


def test_a_very_large_rate_keeps_its_digits():
    rate = 1e12
    k = POISSON.ppf([1e-15, 0.3], rate)

    def cdf(k):  # Temme's uniform expansion, whose next term is below 1e-20
        a = mpmath.mpf(k) + 1
        mu = rate / a - 1
        eta = mpmath.sign(mu) * mpmath.sqrt(2 * (mu - mpmath.log1p(mu)))
        z = eta * mpmath.sqrt(a)
        return float(mpmath.ncdf(-z) + mpmath.npdf(z) / mpmath.sqrt(a) * (1 / mu - 1 / eta))

    with mpmath.workdps(50):
        exact = [cdf(each) for each in k]
    assert POISSON.cdf(k, rate) == pytest.approx(exact, rel=3e-10, abs=0)
    assert (POISSON.ppf(POISSON.cdf(k, rate), rate) == k).all()


@pytest.mark.parametrize("p", [3e-12, 1 - 2.0**-37])
def test_very_many_trials_keep_their_digits(p):
    n = 10**12
    with mpmath.workdps(40):
        rare = min(mpmath.mpf(p), 1 - mpmath.mpf(p))
        exact = float(mpmath.binomial(n, 5) * rare**5 * (1 - rare) ** (n - 5))
    found = pinv.family.from_distribution(stats.binom).pmf(5 if p < 0.5 else n - 5, n, p)
    assert found == pytest.approx(exact, rel=1e-12)


def test_a_hump_far_beyond_the_first_is_found():
    family = pinv.family.from_pmf(lambda k, q: q**k + (np.abs(k - 20_000) < 3))
    assert family.sf(1000, 0.5) == pytest.approx(5 / 7)


def test_a_rate_of_zero_and_a_certain_success_are_atoms():
    def log_binomial(k, n, p):
        ways = -special.gammaln(k + 1) - special.gammaln(n - k + 1)
        return ways + k * np.log(p) + (n - k) * np.log(1 - p)

    def scalar(k, rate):
        return k * math.log(rate) - math.lgamma(k + 1)

    for family in (POISSON, *map(pinv.family.from_logpmf, (log_poisson, scalar))):
        assert family.sample([0, 0], rng=1).tolist() == [0, 0]
        assert family.pmf([0, 1], 0).tolist() == [1, 0]
    binomial = pinv.family.from_logpmf(log_binomial, domain=lambda n, p: (0, n))
    assert binomial.sample([7, 7, 0], [0, 1, 0.5], rng=1).tolist() == [0, 7, 0]


def test_many_members_come_out_as_each_does_alone():
    rng = np.random.default_rng(1)
    rates, u = np.exp(rng.uniform(-5, 12, 3000)), rng.random(3000)
    k = POISSON.ppf(u, rates)
    assert (special.pdtr(k, rates) >= u).all()
    assert (np.nan_to_num(special.pdtr(k - 1, rates)) < u).all()
    below = POISSON.cdf(k, rates)
    assert [POISSON.cdf(k[i], rates[i]) for i in range(4)] == below[:4].tolist()
    assert (POISSON.ppf(below, rates) == k).all()
    assert POISSON.sample(rates[:9], rng=1).dtype == np.int64


def test_a_function_of_integers_gets_integers():
    family = pinv.family.from_pmf(lambda k, n, p: math.comb(n, k) * p**k * (1 - p) ** (n - k))
    assert_member(family, (12, 0.3), stats.binom(12, 0.3))
    assert family.support(12, 0.3) == (0, 12)


def test_a_heavy_tail_and_its_moments():
    family = pinv.family.from_pmf(lambda k, a: k**-a, domain=(1, INF))
    truth = SimpleNamespace(sf=lambda k: special.zeta(2.5, k + 1) / special.zeta(2.5, 1))
    truth.cdf = lambda k: 1 - truth.sf(k)
    assert_member(family, (2.5,), truth)
    assert family.mean([2.5, 6]) == pytest.approx(special.zeta([1.5, 5]) / special.zeta([2.5, 6]))
    assert family.var(2.5) == INF


def test_a_far_hump_and_a_spike_among_three_parameters():
    def inflated(k, rate, share, place):
        return share * (k == place) + (1 - share) * stats.poisson.pmf(k, rate)

    point = 5000.0, 0.2, 700.0
    truth = summed(lambda k: np.log(inflated(k, *point) + 1e-300), 0, 7000)
    assert_member(pinv.family.from_pmf(inflated), point, truth)


def test_a_spike_that_only_the_ordinary_setup_sees_is_found_in_every_member():
    family = pinv.family.from_pmf(lambda k, q: q**k + (k == 1234))
    q = np.linspace(0.1, 0.5, 50)
    assert family.sf(1000, q) == pytest.approx(1 / (1 + 1 / (1 - q)), rel=1e-12)


def test_mass_on_every_seventh_number():
    family = pinv.family.from_pmf(lambda k, q: (k % 7 == 0) * q**k)
    q = np.linspace(0.9, 0.99, 20)
    assert family.sf(700, q) == pytest.approx(q**707, rel=1e-9, abs=1e-28)
    assert not (family.sample(q, rng=1) % 7).any()


def test_an_overflow_is_handled_as_for_one_law():
    family = pinv.family.from_pmf(plain_poisson)
    assert_member(family, (20.0,), stats.poisson(20))
    with pytest.warns(pinv.AccuracyWarning, match="at the parameter 150, .* in doubt"):
        found = family.cdf(160, [3, 150, 2, 1])
    assert found == pytest.approx(stats.poisson.cdf(160, [3, 150, 2, 1]))
    ways = pinv.family.from_pmf(lambda k, n: special.comb(n, k), domain=lambda n: (0, n))
    with pytest.raises(pinv.DensityError, match=r"at the parameter 1200, .*from_logpmf"):
        ways.ppf(0.5, [10, 1200])


def test_a_fault_of_one_member_among_many_is_not_passed_over():
    family = pinv.family.from_pmf(lambda k, q: np.where((q == 0.35) & (k == 3), np.nan, q**k))
    with pytest.raises(pinv.DensityError, match=r"at the parameter 0.35, .* NaN at k = 3"):
        family.sample(np.arange(10, 90) / 100, rng=1)


def test_the_default_domain_does_not_cut_a_law_in_silence():
    family = pinv.family.from_pmf(lambda k, a: np.tanh(a / 2) * np.exp(-a * np.abs(k)))
    with pytest.warns(pinv.AccuracyWarning, match="more mass below 0"):
        family.ppf(0.5, 0.3)


def test_objects_of_every_kind():
    by_mean = pinv.family.from_distribution(lambda mean, r: stats.nbinom(r, r / (r + mean)))
    assert_member(by_mean, (12.0, 0.7), stats.nbinom(0.7, 0.7 / 12.7))
    assert_member(pinv.family.from_distribution(stats.Binomial), (30, 0.2), stats.binom(30, 0.2))
    assert_member(
        pinv.family.from_distribution(stats.dlaplace),
        (0.3,),
        summed(lambda k: -0.3 * abs(k), -400, 400),
    )
    assert POISSON.median(4, -100) == -96
    with pytest.raises(pinv.DensityError, match="not whole"):
        POISSON.median(4, 0.5)
    with pytest.raises(pinv.DensityError, match="at the parameter -1, "):
        POISSON.sample([1, -1])


def test_the_other_methods():
    rates = np.array([0.5, 30.0])
    assert POISSON.logpmf([400, 2.5], rates) == pytest.approx(
        stats.poisson.logpmf([400, 2.5], rates)
    )
    assert POISSON.skewness(rates) == pytest.approx(rates**-0.5)
    assert pinv.family.from_logpmf(log_poisson).log_area(rates) == pytest.approx(rates)
    assert POISSON.cdf([-INF, INF], 3).tolist() == [0, 1]
    assert np.isnan([POISSON.ppf(np.nan, 3), POISSON.cdf(np.nan, 3), POISSON.isf(2, 3)]).all()
    assert POISSON.sample(rates, size=(500, 2), low=1, rng=1).min() == 1
    assert POISSON.sample([], rng=1).shape == (0,)
    assert type(POISSON.at(3)) is pinv.Discrete and POISSON.is_direct
    assert pickle.loads(pickle.dumps(POISSON)).pmf(2, 3) == POISSON.pmf(2, 3)
    with pytest.raises(TypeError, match="no table"):
        POISSON.save("never written")
