"""Kinks and steps are not noise, however many there are."""

import numpy as np
import pytest
from scipy import stats

import pinv

from ...reference import INF, assert_promise, by_quadrature


def piecewise(seed, count):
    """Lines between unevenly spaced knots; about half of the knots are jumps too."""
    rng = np.random.default_rng(seed)
    knots = np.r_[0, rng.exponential(size=count).cumsum()] / count * 10 ** rng.uniform(-2, 3)
    knots += rng.choice([0, -0.4, 3]) * knots[-1]
    lowest = rng.choice([0.05, 0.5, 0.99])
    first = rng.uniform(lowest, 1, count)
    last = np.where(rng.random(count) < 0.5, np.roll(first, -1), rng.uniform(lowest, 1, count))

    def pdf(x):
        k = (knots.searchsorted(x, "right") - 1).clip(0, count - 1)
        return first[k] + (last - first)[k] * (x - knots[k]) / (knots[k + 1] - knots[k])

    return pdf, knots


@pytest.mark.parametrize("seed", range(6))
def test_random_piecewise_densities_keep_the_promise(seed):
    pdf, knots = piecewise(seed, 3000)
    assert_promise(pinv.from_pdf(pdf, domain=knots[[0, -1]]), by_quadrature(pdf, knots))


def test_the_work_grows_in_proportion_to_the_number_of_breaks():
    work = []
    for count in (10_000, 100_000):
        pdf, knots = piecewise(11, count)
        dist = pinv.from_pdf(pdf, domain=knots[[0, -1]])
        work.append(dist.report().evaluations)
    assert_promise(dist, by_quadrature(pdf, knots))
    assert work[1] < 15 * work[0]


@pytest.mark.parametrize(("seed", "count"), [(1, 40), (2, 300), (3, 1000)])
def test_a_top_hat_kernel_estimate_loses_no_pair_of_steps(seed, count):
    data = np.sort(np.random.default_rng(seed).normal(size=count))

    def pdf(x):
        return data.searchsorted(x + 0.3) - data.searchsorted(x - 0.3)

    assert_promise(pinv.from_pdf(pdf), by_quadrature(pdf, np.r_[data - 0.3, data + 0.3]))


def test_a_histogram_with_many_empty_bins():
    counts, edges = np.random.default_rng(4).poisson(0.7, 20_000), np.linspace(-1, 2, 20_001)
    law = stats.rv_histogram((counts, edges))
    u = np.linspace(0, 1, 10_001)[1:-1]
    assert np.abs(law.cdf(pinv.from_distribution(law).ppf(u)) - u).max() < 1e-10


@pytest.mark.parametrize("count", [5000, 100_000])
def test_an_empirical_cdf_gives_back_its_values(count):
    values = np.sort(np.random.default_rng(3).normal(size=count))
    dist = pinv.from_cdf(lambda x: values.searchsorted(x, "right") / count, tail_resolution=None)
    assert (dist.ppf((np.arange(count) + 0.5) / count) == values).all()
    assert dist.cdf(values) == pytest.approx(np.arange(1, count + 1) / count, abs=1e-13)
    assert dist.support == (values[0], values[-1])


def test_a_cdf_by_interpolation():
    rng = np.random.default_rng(5)
    x, cumulative = rng.exponential(size=(2, 10_000)).cumsum(axis=1)
    cumulative = (cumulative - cumulative[0]) / np.ptp(cumulative)
    dist = pinv.from_cdf(lambda t: np.interp(t, x, cumulative), tail_resolution=None)
    u = rng.random(100_000)
    assert np.abs(np.interp(dist.ppf(u), x, cumulative) - u).max() < 1e-10


@pytest.mark.parametrize("step", [np.greater_equal, np.greater])
@pytest.mark.parametrize("at", [0.0, 0.25, 0.1, -1.0, 1.0, 7.0])
def test_a_step_in_a_cdf_is_drawn_bit_for_bit(at, step):
    def cdf(x):
        return 0.7 * np.clip((x + 1) / 2, 0, 1) + 0.3 * step(x, at)

    dist = pinv.from_cdf(cdf, tail_resolution=None)
    assert np.mean(dist.sample(100_000, rng=1) == at) == pytest.approx(0.3, abs=0.01)
    assert dist.cdf(at) == pytest.approx(0.7 * np.clip((at + 1) / 2, 0, 1) + 0.3, abs=1e-10)


def test_a_step_at_the_domains_lower_end_belongs_to_it():
    dist = pinv.from_cdf(
        lambda x: (x >= 0) * (1 - 0.7 * np.exp(-x)), domain=(0, INF), tail_resolution=None
    )
    assert (dist.ppf(0.29), dist.support[0]) == (0, 0)
    assert dist.cdf(0) == pytest.approx(0.3)
