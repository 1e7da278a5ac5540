"""An object is asked where its mass is."""

import math
from types import SimpleNamespace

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
