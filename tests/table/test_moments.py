"""Moments and the entropy count the tail beyond the table, or say that they cannot."""

import math

import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import INF, bell

FROM_ONE = {"domain": (1, INF)}


@pytest.fixture(scope="module")
def zipf():
    return pinv.from_pmf(lambda k: k**-6.5, **FROM_ONE)


@pytest.fixture(scope="module")
def lattice():
    return pinv.from_distribution(stats.geom(1e-6))


def test_a_list_counts_the_tail_that_it_drops(zipf):
    fifth = special.zeta(1.5) / special.zeta(6.5)
    assert zipf.moment(5) == pytest.approx(fifth, rel=1e-10)
    assert (-2 * zipf).moment(5) == pytest.approx(-32 * fifth, rel=1e-10)
    assert pinv.mixture([zipf, 1e6], [1, 1e-30]).moment(5) == pytest.approx(fifth + 1, rel=1e-10)
    assert zipf.moment(6) == INF


def test_a_list_that_is_cut_past_its_last_value_keeps_that_end(zipf):
    part = zipf.truncate(1, 1e9 + 0.5)
    assert part.support == (1, 1e9)
    with pytest.warns(pinv.AccuracyWarning, match="upper tail"):
        part.moment(5)


LEAVE_THEIR_POWER_LAW = {
    "a cut-off": lambda: pinv.from_pdf(lambda x: x**-2 * np.exp(-x / 1e25), **FROM_ONE),
    "in logarithms": lambda: pinv.from_logpdf(lambda x: -2 * np.log(x) - x / 1e40, **FROM_ONE),
    "a break": lambda: pinv.from_pdf(lambda x: x**-2 / (1 + x / 1e30), **FROM_ONE),
    "the domain's end": lambda: pinv.from_pdf(lambda x: x**-2, domain=(1, 1e25)),
    "a faint heavy part": lambda: pinv.from_pdf(lambda x: np.exp(-x) + 1e-30 / x**2, **FROM_ONE),
}


@pytest.mark.parametrize("name", LEAVE_THEIR_POWER_LAW)
def test_a_tail_that_changes_below_the_floor_warns_however_the_law_is_moved(name):
    law = LEAVE_THEIR_POWER_LAW[name]()
    for moved in (law, 3 - 2 * law, law.truncate(2), pinv.mixture([law, 0], [1, 1])):
        with pytest.warns(pinv.AccuracyWarning, match="tail below p"):
            moved.mean()


def test_a_lower_floor_settles_it():
    law = pinv.from_pdf(lambda x: x**-2 * np.exp(-x / 1e25), tail_floor=1e-45, **FROM_ONE)
    assert law.mean() == pytest.approx(special.exp1(1e-25), rel=1e-8)


def test_a_power_law_that_only_float64_ends_has_no_mean():
    assert pinv.from_pdf(lambda x: x**7 / (1 + x**9), domain=(0, INF)).mean() == INF


def test_a_tail_that_matters_little_does_not_warn():
    law = stats.lognorm(1)
    assert pinv.from_distribution(law).kurtosis() == pytest.approx(law.stats("k") + 3, rel=1e-8)


def test_a_hump_below_the_floor_is_named_at_setup():
    def density(x):
        return bell(x) + 1e-38 * bell(x, 1e15, 1e13)

    with pytest.warns(pinv.AccuracyWarning, match="lies a mass of about 1e-25"):
        pinv.from_pdf(density)
    assert pinv.from_pdf(density, tail_floor=1e-40).var() == pytest.approx(100_011, rel=1e-8)


def test_a_short_stretch_of_a_lattice_is_summed_value_by_value(lattice):
    k = np.arange(1e6, 1e6 + 101)
    masses = special.softmax(stats.geom(1e-6).logpmf(k))
    part = lattice.truncate(k[0], k[-1])
    assert part.var() == pytest.approx(masses @ (k - masses @ k) ** 2, rel=1e-8)
    assert part.expect(lambda k: k % 2) == pytest.approx(masses @ (k % 2), rel=1e-8)
    assert part.entropy() == pytest.approx(special.entr(masses).sum(), rel=1e-8)


def test_the_entropy_counts_a_value_that_two_parts_share_once(lattice):
    own = stats.geom(1e-6).pmf(50_000) / 2
    expected = (stats.geom(1e-6).entropy() + math.log(2)) / 2
    expected += special.entr(own + 0.5) - special.entr(own)
    assert pinv.mixture([lattice, 50_000], [1, 1]).entropy() == pytest.approx(expected, abs=1e-8)


def test_the_entropy_of_a_pole_is_right_at_zero_and_warns_elsewhere():
    assert pinv.from_distribution(stats.beta(0.1, 1)).entropy() == pytest.approx(math.log(10) - 9)
    with pytest.warns(pinv.AccuracyWarning, match="cannot resolve"):
        pinv.from_distribution(stats.beta(1, 0.1)).entropy()


def test_a_power_law_that_is_cut_below_its_floor_piles_no_mass_on_the_cut():
    dist = pinv.from_distribution(stats.pareto(1.5)).truncate(1, 1e15)
    with pytest.warns(pinv.AccuracyWarning, match="in place of truncate"):
        assert dist.var() == pytest.approx(3 * 1e15**0.5, rel=0.01)
