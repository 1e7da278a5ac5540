"""Working with SciPy: its objects as sources, its functions as users, and its catalogue."""

import numpy as np
import pytest
from scipy import stats

import pinv
from scripts.scipy_catalogue import CATALOGUE, u_error

from .reference import assert_promise, exact


@pytest.mark.parametrize(
    "truth",
    [
        stats.gamma(3, 2, 5),
        stats.norm(1e9, 1e-3),
        stats.norm(loc=-3e7),
        stats.beta(0.5, 2),
        stats.t(2),
    ],
)
def test_a_frozen_distribution(truth):
    dist = pinv.from_distribution(truth)
    assert dist.support == truth.support()
    assert_promise(dist, truth)


@pytest.mark.parametrize(
    "new",
    [
        stats.Normal(mu=1e8, sigma=2),
        stats.make_distribution(stats.gamma)(a=2.5),
        stats.Mixture(
            [stats.Normal(mu=-5, sigma=1), stats.Normal(mu=5, sigma=0.1)], weights=[0.3, 0.7]
        ),
    ],
)
def test_a_new_style_distribution(new):
    assert_promise(pinv.from_distribution(new), exact(new.cdf, new.ccdf))


def test_args_and_a_domain_in_the_far_tail():
    assert_promise(pinv.from_distribution(stats.gamma, args=(3,)), stats.gamma(3))
    assert_promise(pinv.from_distribution(stats.norm(), domain=(50, 51)), stats.truncnorm(50, 51))


def test_any_object_with_a_logpdf():
    class Decay:
        support = (0, np.inf)

        def logpdf(self, x):
            return -x

    assert_promise(pinv.from_distribution(Decay()), stats.expon())


@pytest.mark.parametrize(
    "obj",
    [stats.poisson([3, 4]), stats.poisson(-1), object(), stats.norm([0, 1]), stats.gamma(-1)],
)
def test_what_is_not_one_distribution_is_refused(obj):
    with pytest.raises((TypeError, ValueError), match="obj"):
        pinv.from_distribution(obj)


def test_scipys_functions_take_a_distribution(normal):
    made = stats.make_distribution(normal)()
    assert made.iccdf(1e-18) == pytest.approx(stats.norm.isf(1e-18), rel=1e-9)
    assert (2 * made + 1).cdf(3) == pytest.approx(stats.norm.cdf(1), abs=1e-10)
    assert made.variance() == pytest.approx(1, abs=1e-5)
    draws = made.sample(5000, rng=1)
    assert stats.kstest(draws, normal.cdf).pvalue == pytest.approx(
        stats.kstest(draws, "norm").pvalue, rel=1e-6
    )
    np.testing.assert_allclose(
        stats.probplot(draws, dist=normal)[1], stats.probplot(draws)[1], atol=1e-8
    )


def test_rvs_takes_every_kind_of_random_state(normal):
    for state in (
        lambda: 1,
        lambda: np.random.RandomState(1),
        lambda: np.random.default_rng(1),
        lambda: np.random.seed(1),
    ):
        first = normal.rvs((2, 3), random_state=state())
        np.testing.assert_array_equal(normal.rvs(size=(2, 3), random_state=state()), first)
        assert len(np.unique(first)) == 6


@pytest.mark.parametrize("engine", [stats.qmc.Sobol, stats.qmc.Halton, stats.qmc.LatinHypercube])
def test_qrvs_is_ppf_of_the_engines_points(normal, engine):
    expected = stats.norm.ppf(engine(3, rng=1).random(64))
    np.testing.assert_allclose(normal.qrvs(64, qmc_engine=engine(3, rng=1)), expected, atol=1e-7)


def test_qrvs_shapes_and_the_point_at_zero(normal):
    assert (normal.qrvs(4).shape, normal.qrvs((4, 2), d=3).shape) == ((4,), (4, 2, 3))
    assert np.isfinite(normal.qrvs(4, qmc_engine=stats.qmc.Sobol(1, scramble=False))).all()


@pytest.mark.parametrize(
    "name",
    [
        "alpha",
        "arcsine",
        "burr",
        "crystalball",
        "dweibull",
        "fisk",
        "genextreme",
        "johnsonsb",
        "kappa4",
        "levy_l",
        "loglaplace",
        "ncf",
        "powerlaw",
        "rdist",
        "trapezoid",
        "wrapcauchy",
    ],
)
def test_part_of_the_catalogue(name):
    assert u_error(name, dict(CATALOGUE)[name]) <= 1e-10
