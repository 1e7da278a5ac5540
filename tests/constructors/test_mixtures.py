"""Mixtures against the sums of their parts' exact laws."""

import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import (
    INF,
    POSITIVE,
    assert_promise,
    assert_steps,
    box,
    exact,
    mixture,
    worst_error,
)


@pytest.fixture(scope="module")
def decay():
    return pinv.from_pdf(lambda x: np.exp(-x), **POSITIVE)


@pytest.mark.parametrize(
    ("scale", "shift"), [(1, 1), (3, 0), (1e-6, 500), (1e-3, 0.5), (1e5, -1e9)]
)
def test_two_normals_keep_the_reported_promise(normal, scale, shift):
    dist = pinv.mixture([normal, scale * normal + shift], [3, 1])
    assert dist.u_resolution == pytest.approx(1.1e-10)
    assert worst_error(dist, mixture((3, stats.norm()), (1, stats.norm(shift, scale)))) <= 1


def test_a_pole_a_gap_and_a_heavy_tail(boxes):
    parts = [pinv.from_distribution(law) for law in (stats.gamma(0.4), stats.lomax(1.5, 5))]
    truth = mixture(
        (1, stats.gamma(0.4)),
        (2, stats.lomax(1.5, 5)),
        (0.7 / 1.6, box(-9, -8.3)),
        (0.9 / 1.6, box(-6.9, -6)),
    )
    dist = pinv.mixture([*parts, boxes - 9], [1, 2, 1])
    assert_promise(dist, truth)
    assert dist.var() == INF


def test_atoms_are_drawn_bit_for_bit(decay):
    dist = pinv.mixture([decay, 0.511, pinv.from_weights([1, 1], [0, 2]), -3], [5, 3, 1, 1])
    draws = dist.sample(10**6, rng=1)
    shares = [np.mean(draws == x) for x in (-3, 0, 0.511, 2)]
    assert shares == pytest.approx([0.1, 0.05, 0.3, 0.05], abs=2e-3)
    assert dist.ppf(dist.cdf([-3, 0, 0.511])).tolist() == [-3, 0, 0.511]
    assert dist.entropy() == -INF and dist.mean() == pytest.approx(0.5 + 0.1533 + 0.1 - 0.3)


def test_a_range_includes_the_atoms_on_its_ends(decay):
    dist = pinv.mixture([decay, 1, 2], [2, 1, 1])
    share = 0.25 / (0.5 + 0.5 * (np.exp(-1) - np.exp(-2)))
    assert dist.truncate(1, 2).cdf(1) == pytest.approx(share)
    assert dist.truncate(1, 2).support == (1, 2)
    assert np.mean(dist.sample(10**5, low=1, high=2, rng=1) == 1) == pytest.approx(share, abs=0.01)


def test_discrete_parts_give_a_discrete_law():
    poisson = stats.poisson(4)
    dist = pinv.mixture([0, pinv.from_distribution(poisson)], [1, 3])
    assert_steps(
        dist,
        exact(
            lambda k: (k >= 0) / 4 + 0.75 * poisson.cdf(k),
            lambda k: (k < 0) / 4 + 0.75 * poisson.sf(k),
        ),
    )


def test_a_power_law_with_extra_atoms():
    dist = pinv.mixture([pinv.from_pmf(lambda k: k**-2.5, domain=(1, INF)), 0, 10**6], [2, 1, 1])
    k = np.array([1, 9, 1e4, 1e6 - 1, 1e6, 1e12])
    above = special.zeta(2.5, k + 1) / special.zeta(2.5) / 2 + (k < 1e6) / 4
    assert dist.sf(k) == pytest.approx(above, rel=1.1e-8, abs=0)
    assert dist.pmf([0, 1e6]) == pytest.approx(0.25) and dist.sample(3).dtype == np.int64


def test_a_power_law_and_a_density_are_refused(normal):
    with pytest.raises(pinv.AccuracyError, match="Truncate"):
        pinv.mixture([pinv.from_pmf(lambda k: k**-2.5, domain=(1, INF)), normal], [1, 1])


def test_bad_parts_are_named(normal):
    with pytest.raises(pinv.DensityError, match="differ in length"):
        pinv.mixture([normal], [1, 2])
    with pytest.raises(TypeError, match="from_distribution"):
        pinv.mixture([stats.norm()], [1])
