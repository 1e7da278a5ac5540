"""On and beside a finite edge, the gradients by x are right on every route."""

import functools

import numpy as np
import pytest
from scipy import stats

import pinv

jax = pytest.importorskip("jax")
torch = pytest.importorskip("torch")

DISTANCES = np.r_[0, np.geomspace(1e-22, 1e-2, 41)]
# A law on a finite support, its parameters, the slope of its log-density, and the error allowed.
LAWS = {
    "bins": (lambda: pinv.from_histogram([1, 3, 2], [1, 4, 7, 10]), (), lambda x: 0 * x, 1e-4),
    "bins at 0": (lambda: pinv.from_histogram([2, 5, 1], [0, 1, 2, 3]), (), lambda x: 0 * x, 1e-4),
    "decay": (lambda: pinv.from_pdf(lambda x: np.exp(-x), domain=(0, 3)), (), lambda x: -1, 1e-4),
    "order 11": (
        lambda: pinv.from_pdf(lambda x: np.exp(x), domain=(-3, 0), order=11),
        (),
        lambda x: 1,
        1e-3,
    ),
    "points": (lambda: pinv.from_points([1, 4], [1, 4]), (), lambda x: 1 / x, 1e-4),
    "deep": (lambda: pinv.from_distribution(stats.truncnorm(0, 7)), (), lambda x: -x, 1e-3),
    "cut": (lambda: pinv.from_distribution(stats.norm()).truncate(-1, 2), (), lambda x: -x, 1e-3),
    "rows": (
        lambda: pinv.family.from_rows([0, 3], [[1, 4]] * 2),
        (1,),
        lambda x: 1 / (1 + x),
        1e-4,
    ),
    "family": (
        lambda: pinv.family.from_pdf(lambda x, k: np.exp(-k * x), [(1.9, 2.1)], domain=(0, 3)),
        (2.0,),
        lambda x: -2,
        0.02,
    ),
}


@functools.cache
def law_of(name):
    return LAWS[name][0]()


def by_backward(law, at, name, x):
    x = torch.tensor(x, requires_grad=True)
    getattr(pinv.torch.wrap(law, *at, dtype=x.dtype), name)(x).sum().backward()
    return x.grad.numpy()


def by_func(law, at, name, x):
    x = torch.tensor(x)
    method = getattr(pinv.torch.wrap(law, *at, dtype=x.dtype), name)
    return torch.vmap(torch.func.grad(method))(x).numpy()


def by_jax(law, at, name, x):
    with jax.enable_x64(x.dtype == np.float64):
        method = getattr(pinv.jax.wrap(law), name.replace("log_prob", "logpdf"))
        return np.asarray(jax.grad(lambda x: method(x, *at).sum())(x))


@pytest.mark.parametrize(
    ("route", "name", "dtype"),
    [
        *[(route, name, float) for route in (by_backward, by_func) for name in LAWS],
        *[(route, "decay", np.float32) for route in (by_backward, by_func)],
        (by_jax, "decay", float),
    ],
)
def test_gradients_at_an_edge(route, name, dtype):
    law = law_of(name)
    _, at, slope, error = LAWS[name]
    low, high = law.ppf([0, 1], *at)
    x = np.r_[low + DISTANCES, high - DISTANCES].astype(dtype)
    np.testing.assert_allclose(route(law, at, "log_prob", x), slope(x), atol=error, rtol=error)
    np.testing.assert_allclose(route(law, at, "cdf", x), law.pdf(x, *at), rtol=1e-4)


@pytest.mark.parametrize("route", [by_backward, by_func])
def test_just_outside_an_edge_the_cdf_is_flat(route):
    assert not route(law_of("bins"), (), "cdf", np.array([1 - 1e-14, 10 + 1e-14])).any()


@pytest.mark.parametrize("route", [by_backward, by_func])
def test_beside_a_jump_the_cdf_has_the_slope_of_its_own_side(route):
    x = np.array([4 - 1e-13, 4 + 1e-13])
    np.testing.assert_allclose(route(law_of("bins"), (), "cdf", x), [1 / 18, 1 / 6])


@pytest.mark.parametrize("route", [by_backward, by_func])
def test_at_the_edges_of_a_mixtures_parts(route):
    parts = [pinv.from_pdf(lambda x: np.exp(-x), domain=ends) for ends in ((0, 1), (2, 3))]
    x = np.r_[DISTANCES, 1 - DISTANCES, 2 + DISTANCES, 3 - DISTANCES]
    np.testing.assert_allclose(route(pinv.mixture(parts, [1, 2]), (), "log_prob", x), -1, atol=0.01)


@pytest.mark.parametrize("route", [by_backward, by_func])
def test_beside_zero_within_the_support(route):
    x = np.r_[-DISTANCES, DISTANCES]
    law = pinv.from_distribution(stats.norm(1))
    np.testing.assert_allclose(route(law, (), "log_prob", x), 1 - x, atol=1e-4)


@pytest.mark.parametrize("route", [by_backward, by_func])
def test_toward_an_edge_where_the_density_vanishes(route):
    x = DISTANCES[1:]
    law = pinv.from_distribution(stats.gamma(2))
    np.testing.assert_allclose(route(law, (), "log_prob", x), 1 / x - 1, rtol=1e-3)


def test_a_familys_density_of_zero_on_its_end_under_vmap():
    weibull = pinv.family.from_pdf(
        lambda x, k: x ** (k - 1) * np.exp(-(x**k)), [(1.99, 2.01)], domain=(0, np.inf)
    )
    wrapped = pinv.torch.wrap(weibull, 2.0, dtype=torch.float64)
    assert torch.vmap(wrapped.log_prob)(torch.zeros(1, dtype=torch.float64)) == -np.inf
