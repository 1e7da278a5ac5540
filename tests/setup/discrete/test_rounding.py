"""A tail that has lost its digits holds down to the floor that is named."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import pinv

from ...reference import INF

DELAY = stats.lognorm(0.5, scale=4.5)


def by_cdf(law):
    return lambda k: law.cdf(k + 1) - law.cdf(k)


def by_sf(law):
    return lambda k: law.sf(k) - law.sf(k + 1)


@pytest.mark.parametrize("weight", [lambda k: 1, lambda k: 1 / 0.987, lambda k: np.sqrt(k + 1)])
@pytest.mark.parametrize("law", [DELAY, stats.halfnorm(0, 3), stats.expon(0, 300), stats.lomax(5)])
def test_a_difference_of_cdfs_names_its_floor(law, weight):
    with pytest.warns(pinv.AccuracyWarning, match="upper tail .* lost to rounding"):
        dist = pinv.from_pmf(lambda k: weight(k) * by_cdf(law)(k), domain=(0, 50_000))
    k = np.arange(50_001.0)
    above = (weight(k) * by_sf(law)(k))[::-1].cumsum()[::-1]
    above /= above[0]
    floor = dist.report().tail_floors_reached[1]
    holds = above >= floor
    assert floor < 1e-3 and dist.support[1] == 50_000
    assert dist.sf(k[holds] - 1) == pytest.approx(above[holds], rel=1e-8, abs=0)


def test_a_difference_of_sfs_loses_only_the_lower_tail():
    assert pinv.from_pmf(by_sf(DELAY)).sf(200) == pytest.approx(DELAY.sf(201), rel=1e-8, abs=0)
    with pytest.warns(pinv.AccuracyWarning, match="lower tail .* lost to rounding"):
        pinv.from_pmf(by_sf(stats.norm(100, 5)))


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("law", [stats.lomax(2.5, 0, 10), stats.lognorm(1.5, scale=100)])
def test_a_long_tail_that_grows_noisy_holds_down_to_the_floor_that_it_names(law, side):
    with pytest.warns(pinv.AccuracyWarning, match="smooth curve") as said:
        dist = pinv.from_pmf(lambda k: by_sf(law)(side * k), domain=sorted([0, side * INF]))
    assert not any("u_resolution" in str(warning.message) for warning in said)
    floor = dist.report().tail_floors_reached[side > 0]
    k = law.isf(np.geomspace(floor, 0.1, 50)).round()
    beyond = dist.sf(k - 1) if side > 0 else dist.cdf(-k)
    assert floor < 1e-7
    assert beyond == pytest.approx(law.sf(k), rel=1e-8, abs=0)


def test_a_long_tail_that_drowns_in_rounding_says_how_much_is_in_doubt():
    law = stats.lomax(1.5)
    with pytest.warns(pinv.AccuracyWarning, match=r"e-(09|10) of the mass.*lost to rounding"):
        dist = pinv.from_pmf(by_cdf(law))
    k = np.geomspace(1, 1e9, 30).round()
    assert dist.sf(k - 1) == pytest.approx(law.sf(k), abs=1e-10)


def test_both_tails_may_be_noisy():
    law = stats.t(3, 0, 10)
    with pytest.warns(pinv.AccuracyWarning, match="smooth curve"):
        dist = pinv.from_pmf(by_cdf(law), domain=(-INF, INF))
    k = np.array([-1e4, -100, 0, 100, 1e4])
    assert dist.cdf(k - 1) == pytest.approx(law.cdf(k), abs=1e-10)


def test_no_curve_hides_an_atom_amid_the_noise():
    with pytest.raises(pinv.AccuracyError, match="lost to rounding"):
        pinv.from_pmf(lambda k: by_cdf(stats.lomax(1.5))(k) + 1e-3 * (k == 5e7))


@pytest.mark.parametrize("p", [0.01, 0.1, 0.2, 0.25, 0.3, 0.5, 0.7, 0.9])
def test_a_binomial_that_ends_on_exact_multiples_is_not_rounded(p):
    for n in range(4, 70):
        masses = np.r_[stats.binom.pmf(np.arange(n + 1), n, p), 0]
        dist = pinv.from_pmf(lambda k, masses=masses: masses[k.astype(int)], domain=(0, n + 1))
        assert dist.support == (0, n)


@mpmath.workdps(40)
def yule(k):
    """The probability above k of Yule and Simon's law for 2.5."""
    return [float(mpmath.mpf(n) * mpmath.beta(n, 3.5)) for n in k.tolist()]


def test_a_power_law_stands_in_for_a_difference_of_gammalns_and_says_so():
    with pytest.warns(pinv.AccuracyWarning, match="power law .* stands in"):
        dist = pinv.from_pmf(
            lambda k: np.exp(special.gammaln(k) - special.gammaln(k + 3.5)), domain=(1, INF)
        )
    k = np.geomspace(1, 1e8, 30).round()
    assert 1e-20 < dist.report().tail_floors_reached[1] < 1e-14
    assert dist.sf(k) == pytest.approx(yule(k), rel=1e-8, abs=0)


def test_a_far_cut_off_is_not_taken_for_rounding():
    dist = pinv.from_pmf(lambda k: k**-1.5 * np.exp(-k / 1e13), domain=(1, INF))
    above = mpmath.gammainc(-0.5, 1) / mpmath.sqrt(1e13)
    total = mpmath.zeta(1.5) + mpmath.gamma(-0.5) / mpmath.sqrt(1e13)
    assert dist.sf(1e13) == pytest.approx(float(above / total), rel=1e-8, abs=0)
