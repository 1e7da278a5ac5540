"""Laws as priors and likelihoods in NumPyro."""

import numpy as np
import pytest
from scipy import special

import pinv

jax = pytest.importorskip("jax")
numpyro = pytest.importorskip("numpyro")
jnp = jax.numpy


def test_nuts_follows_a_support_that_moves():
    """b is flat on (1, 3), x is flat on (0, b), and a likelihood of exp(-x) weighs them."""
    prior = pinv.from_points([1, 3], [1, 1])
    flat = pinv.family.from_pdf(lambda x, b: 1 + 0 * x, [(1, 3)], domain=lambda b: (0, b))
    decay = pinv.from_pdf(lambda x: np.exp(-x), domain=(0, np.inf))

    def model():
        b = numpyro.sample("b", pinv.numpyro.wrap(prior))
        x = numpyro.sample("x", pinv.numpyro.wrap(flat, b))
        numpyro.sample("seen", pinv.numpyro.wrap(decay), obs=x)

    kernel = numpyro.infer.NUTS(model)
    chain = numpyro.infer.MCMC(kernel, num_warmup=200, num_samples=2000, progress_bar=False)
    chain.run(jax.random.key(1))
    draws = chain.get_samples()
    b = np.linspace(1, 3, 2001)
    weights = -np.expm1(-b) / b
    mean_x = ((1 - (1 + b) * np.exp(-b)) / b).sum() / weights.sum()
    assert (draws["x"] <= draws["b"]).all() and draws["x"].max() > 2
    assert draws["b"].mean() == pytest.approx(np.average(b, weights=weights), abs=0.06)
    assert draws["x"].mean() == pytest.approx(mean_x, abs=0.06)


def test_it_is_a_pytree_with_summaries(gamma):
    a = jnp.array([1.0, 2.7])
    wrapped = jax.vmap(lambda a: pinv.numpyro.wrap(gamma, a))(a)
    assert wrapped.first.tolist() == a.tolist()
    assert pinv.numpyro.wrap(gamma, a).mean.tolist() == pytest.approx(a.tolist())
    slopes = jax.jit(jax.vmap(jax.grad(lambda a: pinv.numpyro.wrap(gamma, a).entropy())))(a)
    np.testing.assert_allclose(slopes, 1 + (1 - a) * special.polygamma(1, a), rtol=1e-3)
    with pytest.raises(ValueError, match="first"):
        pinv.numpyro.wrap(gamma, 9.0, validate_args=True)


def test_a_list_in_a_plate():
    wrapped = pinv.numpyro.wrap(pinv.from_weights([1, 3], [1, 3]))
    with numpyro.handlers.seed(rng_seed=1), numpyro.plate("items", 50):
        assert np.unique(numpyro.sample("k", wrapped)).tolist() == [1, 3]
    masses = jnp.exp(wrapped.log_prob(wrapped.enumerate_support()))
    assert masses.tolist() == pytest.approx([0, 0.25, 0, 0.75])
    fractions = pinv.numpyro.wrap(pinv.from_weights([1, 3], [0.5, 3]))
    assert fractions.support.is_discrete and not fractions.has_enumerate_support
