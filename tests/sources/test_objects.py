"""An object is asked where its mass is."""

import math
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import assert_promise, mixture


def test_a_mixture_loses_no_component():
    law = stats.Mixture([stats.Normal(), stats.Normal(mu=1e5)], weights=[0.7, 0.3])
    assert pinv.from_distribution(law).sf(5e4) == pytest.approx(0.3, abs=1e-10)


def test_a_narrow_law_far_from_its_loc():
    law = stats.lognorm(1e-6, scale=1e3)
    assert pinv.from_distribution(law, u_resolution=1e-8).u_error(law.cdf) < 1e-8


class Apart(stats.rv_continuous):
    def _pdf(self, x):
        return 0.99 * stats.norm.pdf(x) + 0.01 * stats.norm.pdf(x, 7e4)

    def _cdf(self, x):
        return 0.99 * stats.norm.cdf(x) + 0.01 * stats.norm.cdf(x, 7e4)


def test_mass_that_only_the_cdf_shows_is_found():
    truth = mixture((0.99, stats.norm()), (0.01, stats.norm(7e4)))
    assert_promise(pinv.from_distribution(Apart()()), truth)


def test_any_object_may_tell_by_its_cdf_or_its_ppf():
    far = stats.norm(1e9, 100)
    for name in ("cdf", "ppf"):
        law = SimpleNamespace(pdf=far.pdf, **{name: getattr(far, name)})
        assert pinv.from_distribution(law, u_resolution=1e-8).median() == pytest.approx(
            1e9, abs=1e-4
        )


def test_an_area_that_the_cdf_denies_is_not_accepted_in_silence():
    class Short(Apart):
        def _pdf(self, x):
            return 0.99 * stats.norm.pdf(x)

    with pytest.warns(pinv.AccuracyWarning, match="area 0.99"):
        pinv.from_distribution(Short()())


def test_any_object_whose_cdf_is_on_the_scale_of_its_pdf_is_held_to_it():
    law = SimpleNamespace(pdf=Apart()._pdf, cdf=Apart()._cdf)
    assert pinv.from_distribution(law).sf(100) == pytest.approx(0.01, abs=1e-10)


def test_an_angle_stays_on_the_circle_of_its_quantiles():
    law = stats.vonmises(1, loc=2)
    own = SimpleNamespace(pdf=law.pdf, ppf=stats.vonmises_line(1, loc=2).ppf)
    for dist in map(pinv.from_distribution, (law, own)):
        assert dist.support == pytest.approx((2 - math.pi, 2 + math.pi))
        assert dist.u_error(law.cdf) < 1e-10


def test_a_finite_domain_chooses_the_circle():
    dist = pinv.from_distribution(stats.vonmises(1), domain=(0, 2 * math.pi))
    assert dist.median() == pytest.approx(math.pi)


@pytest.mark.parametrize("mean", [5e3, 1e7, 1e9])
def test_a_poisson_law_keeps_its_digits_at_a_large_mean(mean):
    dist = pinv.from_distribution(stats.poisson(mean))
    for k in (round(mean + z * mean**0.5) for z in (-8, 0, 4.6, 9)):
        with mpmath.workdps(40):
            mass = mpmath.exp(k * mpmath.log(mean) - mean - mpmath.loggamma(k + 1))
        assert dist.pmf(k) == pytest.approx(float(mass), rel=1e-12, abs=0)


class Noisy(stats.rv_discrete):
    """A geometric law whose pmf has nine digits."""

    def _pmf(self, k):
        return 0.01 * 0.99**k * (1 + 1e-9 * (2 + np.sin(k)))

    def _sf(self, k):
        return 0.99 ** (k + 1)

    def _cdf(self, k):
        return -np.expm1((k + 1) * math.log(0.99))


@pytest.mark.parametrize("domain", [None, (0, 1e5)])
def test_a_noisy_pmf_gives_way_to_an_sf_that_agrees_with_it(domain):
    dist = pinv.from_distribution(Noisy()(), domain=domain)
    assert dist.pmf(2) == pytest.approx(0.01 * 0.99**2, rel=1e-12, abs=0)


def test_a_noisy_pmf_stands_against_an_sf_that_contradicts_it():
    class Wrong(Noisy):
        _cdf = Noisy._cdf

        def _sf(self, k):
            return 0.99 ** (k + 1) * np.where(k > 1500, 0.96, 1)

    with pytest.warns(pinv.AccuracyWarning, match="contradict it near k = 1501|sums to") as caught:
        dist = pinv.from_distribution(Wrong()())
    assert "contradict" in str(caught[0].message)
    assert dist.sf(1600) == pytest.approx(0.99**1601, rel=1e-8)


@pytest.mark.parametrize("name", ["cdf", "sf"])
def test_a_cdf_or_an_sf_of_another_shape_is_reported(name):
    law = SimpleNamespace(pdf=stats.norm.pdf, **{name: getattr(stats.logistic, name)})
    with pytest.warns(pinv.AccuracyWarning, match=f"{name} contradicts its pdf"):
        assert pinv.from_distribution(law).var() == pytest.approx(1)


@pytest.mark.parametrize(
    ("obj", "words"),
    [(stats.gamma, r"gamma\(a\)"), (stats.poisson, r"poisson\(mu\)"), (stats.Normal, "a class")],
)
def test_a_family_is_asked_for_its_parameters(obj, words):
    with pytest.raises(TypeError, match=words):
        pinv.from_distribution(obj)
