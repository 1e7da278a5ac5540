"""Laws inside JAX."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import pinv

jax = pytest.importorskip("jax")
jnp = jax.numpy
P = np.r_[0, np.geomspace(1e-20, 0.49, 300), np.linspace(0.01, 0.99, 300), 1]


@pytest.fixture
def double():
    with jax.enable_x64():
        yield


def test_float64_gives_the_laws_own_values(case, double):
    law, at = case
    wrapped, x = pinv.jax.wrap(law), np.r_[law.ppf(P, *at), law.isf(P, *at), -1e9, 25.5, 1e9]
    for name, values in (("ppf", P), ("isf", P), ("cdf", x), ("sf", x)):
        found = jax.jit(lambda law, v, name=name: getattr(law, name)(v, *at))(wrapped, values)
        slack = (
            1e-15
            if name in ("ppf", "isf")
            else 1e-20
            if law.ppf(0, *at) < 0.1 and np.isinf(law.ppf(1, *at))
            else 1e-14
        )
        np.testing.assert_allclose(found, getattr(law, name)(values, *at), rtol=1e-9, atol=slack)
    body = law.ppf(np.array([0.013, 0.2, 0.45]), *at)[:2]
    level = getattr(law, "logpmf", law.logpdf)(body, *at)
    np.testing.assert_allclose(wrapped.logpdf(body, *at), level, atol=1e-6)
    assert np.isnan(wrapped.ppf(jnp.array([-0.1, 1.1, np.nan]), *at)).all()


def test_float32_is_finite_and_inside_the_support(case):
    law, at = case
    wrapped, p = pinv.jax.wrap(law), np.r_[1e-37, P[1:-1]].astype(np.float32)
    x = np.r_[
        wrapped.ppf(p, *at), wrapped.isf(p, *at), wrapped.sample(jax.random.key(1), 50_000, *at)
    ]
    assert np.isfinite(x).all() and law.ppf(0, *at) <= x.min() and x.max() <= law.ppf(1, *at)
    cuts = law.ppf([0.1, 0.5, 0.9], *at)
    assert (x[-50_000:, None] <= cuts).mean(axis=0) == pytest.approx(law.cdf(cuts, *at), abs=0.01)
    assert np.asarray(wrapped.cdf(cuts, *at)) == pytest.approx(law.cdf(cuts, *at), abs=1e-5)


def test_draws_reach_beyond_the_frameworks_own_uniforms(normal, monkeypatch):
    monkeypatch.setattr(
        jax.random, "bits", lambda key, shape, dtype: jnp.zeros(shape, dtype).at[2].set(1 << 31)
    )
    assert pinv.jax.wrap(normal).sample(jax.random.key(0)) == pytest.approx(
        stats.norm.ppf(2.0**-49)
    )


def test_gradients_match_closed_forms(gamma, normal, double):
    wrapped, u, a = pinv.jax.wrap(gamma), np.array([1e-15, 0.01, 0.4, 0.5, 0.9, 1 - 1e-9]), 2.7
    x, density = stats.gamma.ppf(u, a), stats.gamma.pdf(stats.gamma.ppf(u, a), a)
    with mpmath.workdps(40):
        by_a = np.array(
            [
                float(mpmath.diff(lambda s, v=v: mpmath.gammainc(s, 0, v, regularized=True), a))
                for v in x
            ]
        )

    def gradients(name, values):
        return np.array(jax.vmap(jax.grad(getattr(wrapped, name), (0, 1)), (0, None))(values, a))

    np.testing.assert_allclose(gradients("ppf", u), [1 / density, -by_a / density], rtol=2e-6)
    np.testing.assert_allclose(gradients("cdf", x), [density, by_a], rtol=2e-6)
    score = [(a - 1) / x - 1, np.log(x) - float(mpmath.digamma(a))]
    np.testing.assert_allclose(gradients("logpdf", x), score, rtol=1e-4, atol=1e-4)
    z = np.array([-8, -1.3, 0.2, 5, 40])
    slopes = jax.vmap(jax.grad(pinv.jax.wrap(normal).logpdf))(z)
    np.testing.assert_allclose(slopes[:4], -z[:4], rtol=1e-3, atol=1e-4)
    assert np.isfinite(slopes).all()


def test_a_parameter_out_of_range_gives_nan(gamma):
    found = jax.jit(pinv.jax.wrap(gamma).ppf)(0.5, jnp.array([0.4, 1, 9, np.nan]))
    assert np.isnan(found).tolist() == [True, False, True, True]


def test_gradient_descent_recovers_a_parameter(gamma):
    wrapped, data = pinv.jax.wrap(gamma), np.sort(np.random.default_rng(1).gamma(4.2, size=4000))
    step = jax.jit(
        jax.grad(lambda a, key: ((wrapped.sample(key, 4000, a).sort() - data) ** 2).mean())
    )
    a = 1.5
    for key in jax.random.split(jax.random.key(1), 60):
        a -= 0.1 * step(a, key)
    assert a == pytest.approx(4.2, abs=0.15)


def test_whole_numbers_stay_exact_in_float32():
    wrapped = pinv.jax.wrap(pinv.from_weights([1, 3], [20000001, 20000003]))
    draw = jax.jit(jax.vmap(lambda law, key: law.sample(key, 50), (None, 0)))
    draws = draw(wrapped, jax.random.split(jax.random.key(1), 2))
    assert np.unique(draws).tolist() == [20000001, 20000003]
    assert wrapped.pmf(jnp.arange(20000001, 20000004)).tolist() == pytest.approx([0.25, 0, 0.75])
    with pytest.warns(pinv.AccuracyWarning, match="beyond int32"):
        pinv.jax.wrap(pinv.from_weights([1, 3], [3e9 + 1, 3e9 + 3]))
