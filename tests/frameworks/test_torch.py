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
        pinv.torch.wrap(gamma, 9.0, validate_args=True)
    assert pinv.torch.wrap(gamma, 9.0, validate_args=False).sample().isnan()


def test_summaries_of_every_kind(case):
    law, at = case
    wrapped = pinv.torch.wrap(law, *at, dtype=torch.float64).expand((2,))
    if law.isf(1e-12, *at) > 1e6:
        return  # a heavy tail, whose moments warn
    assert wrapped.mean.tolist() == pytest.approx([law.mean(*at)] * 2)
    assert wrapped.variance.tolist() == pytest.approx([law.var(*at)] * 2)
    entropy = (law.at(*at) if at else law).entropy()
    assert wrapped.entropy().tolist() == pytest.approx([entropy] * 2, abs=1e-5)


def test_summaries_have_two_derivatives(gamma):
    a = torch.tensor([0.5, 2.7, 8], dtype=torch.float64, requires_grad=True)
    found = []
    for wrapped in (pinv.torch.wrap(gamma, a), torch.distributions.Gamma(a, 1.0)):
        entropy = wrapped.entropy()
        total = (entropy + wrapped.mean * wrapped.variance).sum()
        (slope,) = torch.autograd.grad(total, a, create_graph=True)
        found.append([entropy, slope, *torch.autograd.grad(slope.sum(), a)])
    for ours, theirs, tolerance in zip(*found, (1e-6, 1e-4, 2e-2), strict=True):
        assert torch.allclose(ours, theirs, rtol=tolerance)


def test_a_finite_list_is_enumerated(normal):
    wrapped = pinv.torch.wrap(pinv.from_weights([1, 2, 5], [-0.3, 0.1, 0.7])).expand((2,))
    values = wrapped.enumerate_support()
    assert values.shape == (3, 2) and wrapped.enumerate_support(expand=False).shape == (3, 1)
    assert wrapped.log_prob(values).exp()[:, 0].tolist() == pytest.approx([1 / 8, 2 / 8, 5 / 8])
    assert wrapped.cdf(values)[:, 0].tolist() == pytest.approx([1 / 8, 3 / 8, 1])
    assert wrapped.support.is_discrete
    with pytest.raises(NotImplementedError, match="finite list"):
        pinv.torch.wrap(normal).enumerate_support()


def test_whole_numbers_stay_exact_in_float32():
    wrapped = pinv.torch.wrap(pinv.from_weights([1, 3], [20000001, 20000003]))
    torch.manual_seed(1)
    assert wrapped.sample((100,)).unique().tolist() == [20000001, 20000003]
    values = torch.arange(20000001, 20000004)
    for level in (wrapped.log_prob, torch.vmap(wrapped.log_prob)):
        assert level(values).exp().tolist() == pytest.approx([0.25, 0, 0.75])


def test_float32_stands_for_the_end_that_rounds_to_it():
    flat = pinv.torch.wrap(pinv.from_points([0.7, 1.1], [1, 1]))
    assert flat.log_prob(torch.tensor([0.7, 1.1])).exp().tolist() == pytest.approx([2.5, 2.5])


def test_the_level_goes_on_where_the_density_underflows():
    x = torch.tensor(900.0, requires_grad=True)
    level = pinv.torch.wrap(pinv.from_hazard([1.0], edges=[0, 1000])).log_prob(x)
    level.backward()
    assert (level.item(), x.grad.item()) == pytest.approx((-900, -1))


def test_a_point_on_a_moving_end_has_the_gradient_from_inside():
    start = torch.tensor(1.7, requires_grad=True)
    waits = pinv.from_hazard([2.0], edges=[0, 1000])
    pinv.torch.wrap(waits, start=start).log_prob(torch.tensor(1.7)).backward()
    assert start.grad.item() == pytest.approx(2)
