"""Laws inside PyTorch."""

import numpy as np
import pytest
from scipy import special, stats

import pinv

torch = pytest.importorskip("torch")
P = np.r_[np.geomspace(1e-20, 0.49, 200), np.linspace(0.01, 0.99, 200)]


def test_float64_gives_the_laws_own_values(case):
    law, at = case
    wrapped, x = pinv.torch.wrap(law, *at, dtype=torch.float64), law.ppf(P, *at)
    assert isinstance(wrapped, torch.distributions.Distribution)
    np.testing.assert_allclose(wrapped.icdf(torch.tensor(P)), x, rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(wrapped.cdf(torch.tensor(x)), law.cdf(x, *at), rtol=1e-9, atol=1e-14)
    level = getattr(law, "logpmf", law.logpdf)(x[200:240], *at)
    np.testing.assert_allclose(wrapped.log_prob(torch.tensor(x[200:240])), level, atol=1e-6)


def test_draws_come_from_torchs_generator(case):
    law, at = case
    wrapped, cuts = pinv.torch.wrap(law, *at).expand((2,)), law.ppf([0.1, 0.5, 0.9], *at)
    torch.manual_seed(1)
    draws = wrapped.sample((25_000,))
    torch.manual_seed(1)
    assert torch.equal(draws, wrapped.sample((25_000,))) and draws.shape == (25_000, 2)
    assert draws.dtype == torch.float32 and wrapped.support.check(draws).all()
    assert (draws.numpy().reshape(-1, 1) <= cuts).mean(axis=0) == pytest.approx(
        law.cdf(cuts, *at), abs=0.01
    )


def test_gradients_match_closed_forms(gamma):
    a = torch.full((3,), 2.7, dtype=torch.float64, requires_grad=True)
    x = torch.tensor([0.01, 2, 30], dtype=torch.float64, requires_grad=True)
    by_x, by_a = torch.autograd.grad(pinv.torch.wrap(gamma, a).log_prob(x).sum(), (x, a))
    values = x.detach().numpy()
    np.testing.assert_allclose(by_x, 1.7 / values - 1, rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(by_a, np.log(values) - special.digamma(2.7), atol=1e-4)
    u = torch.tensor(stats.gamma.cdf(values, 2.7), requires_grad=True)
    (slope,) = torch.autograd.grad(pinv.torch.wrap(gamma, a).icdf(u).sum(), u)
    np.testing.assert_allclose(slope, 1 / stats.gamma.pdf(values, 2.7), rtol=1e-5)


def test_gradient_descent_recovers_a_parameter(gamma):
    torch.manual_seed(1)
    data = torch.distributions.Gamma(4.2, 1).sample((4000,)).sort().values
    a = torch.tensor(1.5, requires_grad=True)
    descent = torch.optim.SGD([a], lr=0.1)
    for _ in range(60):
        descent.zero_grad()
        ((pinv.torch.wrap(gamma, a).rsample((4000,)).sort().values - data) ** 2).mean().backward()
        descent.step()
    assert a.item() == pytest.approx(4.2, abs=0.15)


def test_a_parameter_out_of_range(gamma):
    with pytest.raises(ValueError, match="first"):
        pinv.torch.wrap(gamma, 9.0)
    assert pinv.torch.wrap(gamma, 9.0, validate_args=False).sample().isnan()
