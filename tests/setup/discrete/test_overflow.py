"""A pmf whose formula overflows is right, or says that it may not be."""

import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.special import comb, factorial, gamma

import pinv

from ...reference import assert_steps


def poisson(k, mean):
    return np.exp(-mean) * float(mean) ** k / factorial(k)


def scalar_poisson(k, mean):
    return math.exp(-mean) * mean**k / math.factorial(k)


def test_a_continued_curve_warns_how_much_rests_on_it():
    with pytest.warns(pinv.AccuracyWarning, match="0.75 of the mass.*from_logpmf"):
        dist = pinv.from_pmf(lambda k: poisson(k, 150))
    assert dist.report().tail_floors_reached[1] == 0.5
    assert_steps(dist, stats.poisson(150))


def test_a_sound_value_wins_over_the_curve():
    with pytest.warns(pinv.AccuracyWarning, match="from_logpmf"):
        dist = pinv.from_pmf(lambda k: 200.0**k / math.factorial(k) if k <= 180 else 0)
    k = np.arange(181)
    assert dist.support == (0, 180)
    assert dist.pmf(k) == pytest.approx(special.softmax(stats.poisson.logpmf(k, 200)), rel=1e-9)


def test_a_hump_that_rises_into_an_overflow_is_kept():
    with pytest.warns(pinv.AccuracyWarning, match="0.7 of the mass.*from_logpmf"):
        dist = pinv.from_pmf(lambda k: 0.3 * (k == 0) + 0.7 * poisson(k, 500))
    assert dist.sf(500) == pytest.approx(0.7 * stats.poisson.sf(500, 500))


def test_a_geometric_tail_goes_on_past_an_overflow_and_says_so():
    def queue(n):
        return 19.0**n / (math.factorial(min(n, 20)) * 20 ** max(n - 20, 0))

    with pytest.warns(pinv.AccuracyWarning, match="e-06 of the mass.*from_logpmf"):
        dist = pinv.from_pmf(queue)
    assert dist.sf(800) / dist.sf(20) == pytest.approx(0.95**780, rel=1e-9, abs=0)


def test_nan_that_is_no_overflow_is_not_continued():
    with pytest.raises(pinv.DensityError, match="NaN at k = 100"):
        pinv.from_pmf(lambda k: np.where(k < 100, 0.99**k, np.nan))


HIDDEN = {
    "a hump whose factor underflows": lambda k: 0.314 * (k == 0) + poisson(k, 1000),
    "a hump under a falling tail": lambda k: poisson(k, 3) + 0.2 * poisson(k, 700),
    "half of a mixture": lambda k: scalar_poisson(k, 3) / 2 + (k == 1000) / 2,
    "a binomial hump": lambda k: comb(2000, k) * (0.01**k * 0.99 ** (2000 - k) / 2.017 + 0.5**2000),
    "the logarithm of a factorial": lambda k: np.exp(k * np.log(150) - np.log(factorial(k))),
    "a denominator that overflows": lambda k: np.minimum(k, 1e3) ** 100 / (1 + 7.0**k),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_mass_that_may_hide_past_an_overflow_is_named(name):
    with pytest.warns(pinv.AccuracyWarning, match="from_logpmf"):
        pinv.from_pmf(HIDDEN[name], tail_floor=1e-200 if "denominator" in name else 1e-20)


@pytest.mark.parametrize(
    "pmf",
    [
        lambda k: 2000**k * math.exp(-2000) / math.factorial(k),
        lambda k: 0.3 * (k == 0) + gamma(k + 100) / gamma(100) / factorial(k) * 1e-200 * 0.99**k,
    ],
)
def test_an_overflow_that_nothing_bounds_is_refused(pmf):
    with pytest.raises(pinv.DensityError, match=r"overflows.*from_logpmf"):
        pinv.from_pmf(pmf)


@pytest.mark.parametrize(
    ("pmf", "mean"),
    [
        (lambda k: 0.3 * poisson(k, 40) + 0.7 * poisson(k, 4), 14.8),
        (lambda k: scalar_poisson(k, 4.5), 4.5),
        (lambda k: gamma(k + 5.5) / factorial(k) * 0.4**k, 5.5 * 0.4 / 0.6),
        (lambda k: comb(2000, k) * 0.01**k * 0.99 ** (2000 - k), 20),
        (
            lambda k: 50.0**k / factorial(k) ** 2,
            50**0.5 * special.i1(200**0.5) / special.i0(200**0.5),
        ),
        (lambda k: (k <= 1) * 9.0**k / factorial(k), 0.9),
        (lambda k: 1.0 * (k <= 170), 85),
    ],
)
def test_an_overflow_far_past_the_mass_is_no_cause_for_a_warning(pmf, mean):
    assert pinv.from_pmf(pmf).mean() == pytest.approx(mean, rel=1e-10)


@pytest.mark.parametrize(
    "pmf",
    [
        lambda k: gamma(k + 0.5) / (gamma(0.5) * factorial(k)) * 0.1 * 0.99**k,
        lambda k: gamma(k + 1) / gamma(k + 9) * (k + 1) ** 5,
        lambda k: 0 if k < 1 else gamma(k) / gamma(k + 4),
        lambda k: special.iv(k, 1) * factorial(k) * 1.9**k,
    ],
)
def test_a_zero_from_a_factor_that_gives_no_signal_is_no_end(pmf):
    with pytest.raises(pinv.DensityError, match=r"mass has not ended.*from_logpmf"):
        pinv.from_pmf(pmf)


def test_such_a_zero_past_the_mass_is_harmless():
    dist = pinv.from_pmf(lambda k: gamma(k + 0.3) / factorial(k) * 0.5**k)
    assert dist.mean() == pytest.approx(0.3, rel=1e-13)


def test_a_factorial_under_a_logarithm_is_known_by_its_place():
    with pytest.warns(pinv.AccuracyWarning, match="drops to 0 at k = 171"):
        pinv.from_pmf(lambda k: (1 + np.log(factorial(k))) ** -3)


@pytest.mark.parametrize(("marked", "caught", "both"), [(1000, 150, 20), (100, 60, 3)])
def test_a_ratio_of_binomials_is_not_cut_where_its_denominator_overflows(marked, caught, both):
    def posterior(n):
        return special.comb(n - marked, caught - both) / special.comb(n, caught)

    with pytest.raises((pinv.DensityError, pinv.AccuracyWarning), match="from_logpmf"):
        pinv.from_pmf(posterior, domain=(marked + caught - both, np.inf))


def test_binomials_that_end_by_themselves_stay_quiet():
    law = pinv.from_pmf(lambda k: special.comb(7, k) * special.comb(13, 12 - k))
    assert law.mean() == pytest.approx(12 * 7 / 20)
