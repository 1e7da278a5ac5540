"""Densities that are written in PyTorch or JAX, and objects with `log_prob`."""

import math

import numpy as np
import pytest
from scipy import stats

import pinv

jax = pytest.importorskip("jax")
torch = pytest.importorskip("torch")
numpyro = pytest.importorskip("numpyro")
T = torch.distributions
U = np.array([1e-12, 0.01, 0.3, 0.5, 0.9])
WEIGHT = torch.tensor(0.5, requires_grad=True)


def assert_follows(quantiles, exact):
    np.testing.assert_allclose(exact.cdf(quantiles), U, rtol=1e-5)
    np.testing.assert_allclose(exact.cdf(quantiles), U, atol=2e-10, rtol=0)


@pytest.mark.parametrize(
    "density",
    [
        lambda x: torch.exp(-x * x / 2),
        lambda x: (-WEIGHT * x.square()).exp(),
        lambda x: torch.exp(-(torch.from_numpy(x) ** 2) / 2),
        lambda x: jax.numpy.exp(-x * x / 2),
        lambda x: math.exp(-x * x / 2),
    ],
)
def test_a_density_gets_its_librarys_float64(density):
    assert_follows(pinv.from_pdf(density).ppf(U), stats.norm)
    assert jax.numpy.ones(1).dtype == np.float32


def test_a_family_and_a_pmf_in_torch():
    family = pinv.family.from_logpdf(lambda x, a: -torch.exp(a) * x, domain=(0, np.inf))
    assert_follows(family.ppf(U, 0.3), stats.expon(scale=np.exp(-0.3)))
    counts = pinv.from_logpmf(lambda k: k * math.log(3) - torch.lgamma(k + 1))
    np.testing.assert_allclose(counts.pmf([0, 5]), stats.poisson(3).pmf([0, 5]), rtol=1e-10)


@pytest.mark.parametrize(
    ("make", "exact"),
    [
        (lambda: T.Gamma(2.5, 3.0), stats.gamma(2.5, scale=1 / 3)),
        (lambda: T.LogNormal(0.5, 0.75), stats.lognorm(0.75, scale=np.exp(0.5))),
        (lambda: T.Weibull(2.0, 1.5), stats.weibull_min(1.5, scale=2)),
        (lambda: T.Gumbel(0.0, 1.0), stats.gumbel_r()),
        (lambda: T.Normal(1000.0, 0.125), stats.norm(1000, 0.125)),
        (
            lambda: T.TransformedDistribution(T.Exponential(1.0), T.AffineTransform(0.0, 3.0)),
            stats.expon(scale=3),
        ),
        (lambda: numpyro.distributions.Exponential(jax.numpy.asarray(4.0)), stats.expon(0, 0.25)),
    ],
)
def test_an_object_with_log_prob(make, exact):
    law = pinv.from_distribution(make())
    assert law.support == exact.support()
    assert_follows(law.ppf(U), exact)


def test_a_discrete_object_with_log_prob():
    law = pinv.from_distribution(T.Poisson(7.0))
    np.testing.assert_allclose(law.pmf([0, 7, 30]), stats.poisson(7).pmf([0, 7, 30]), rtol=1e-10)
    assert pinv.from_distribution(T.Bernoulli(0.25)).pmf(1) == pytest.approx(0.25)


def test_a_family_of_objects_with_log_prob():
    family = pinv.family.from_distribution(lambda a: T.Gamma(a, 1.0))
    assert_follows(family.ppf(U, 2.7), stats.gamma(2.7))


def test_a_batch_of_laws_is_refused():
    with pytest.raises(ValueError, match="one law of one variable"):
        pinv.from_distribution(T.Normal(torch.zeros(3), 1))


def test_an_angle_keeps_to_one_turn():
    assert pinv.from_distribution(T.VonMises(0.0, 2.0)).support == (-math.pi, math.pi)


def test_a_model_in_float32_is_told_what_to_do():
    layer = torch.nn.Linear(1, 1)
    with pytest.raises(TypeError, match=r"^the function works in float32.*\.double\(\)"):
        pinv.from_logpdf(lambda x: layer(x[:, None])[:, 0] - x * x)


@pytest.mark.filterwarnings("error")
def test_a_model_in_float32_that_takes_single_floats_is_warned_of_at_once():
    layer = torch.nn.Linear(1, 1)
    calls = []

    def logpdf(x):
        calls.append(x)
        return -(layer(torch.as_tensor(x).reshape(-1, 1)).reshape(-1) ** 2)

    with pytest.raises(pinv.AccuracyWarning, match=r"float32.*\.double\(\)"):
        pinv.from_logpdf(logpdf)
    assert len(calls) < 20
