"""The operators, under each of PyTorch's transforms. Every test starts with a law that is new."""

import copy
import gc
import io
import pickle

import numpy as np
import pytest
from scipy import special

import pinv

torch = pytest.importorskip("torch")
X = torch.tensor([0.5, 2.0, 7.0], dtype=torch.float64)
A = torch.tensor([2.7, 1.3, 5.0], dtype=torch.float64)
LEVELS = torch.distributions.Gamma(A, 1.0).log_prob(X)
SCORES = X.log() - A.digamma()


@pytest.fixture
def fresh(gamma):
    """A law that PyTorch has never met. Afterward it must still work as ever."""
    law = pickle.loads(pickle.dumps(gamma))
    yield law
    found = pinv.torch.wrap(law, A).log_prob(X)
    assert type(found) is torch.Tensor and torch.allclose(found, LEVELS, atol=1e-5)
    bend = torch.autograd.functional.hessian(lambda a: level(law, a, X).sum(), A)
    assert torch.allclose(bend.diag(), -A.polygamma(1), rtol=1e-2)


def level(law, a, x):
    return pinv.torch.wrap(law, a).log_prob(x)


def test_vmap_and_func(fresh):
    scores = torch.vmap(torch.func.grad(lambda a, x: level(fresh, a, x)))(A, X)
    assert torch.allclose(scores, SCORES, atol=1e-4)
    bend = torch.func.hessian(lambda a: level(fresh, a, X).sum())(A)
    assert torch.allclose(bend.diag(), -A.polygamma(1), rtol=1e-2)
    torch.manual_seed(1)
    draw = torch.vmap(lambda a: pinv.torch.wrap(fresh, a).rsample((4000,)), randomness="different")
    assert torch.allclose(draw(A).mean(dim=1), A, rtol=0.05)
    slopes = torch.vmap(torch.func.grad(lambda a: pinv.torch.wrap(fresh, a).variance))(A)
    assert torch.allclose(slopes, torch.ones_like(A), atol=1e-4)


def test_forward_mode(fresh):
    with torch.autograd.forward_ad.dual_level():
        found = level(fresh, torch.autograd.forward_ad.make_dual(A, torch.ones_like(A)), X)
        tangent = torch.autograd.forward_ad.unpack_dual(found).tangent
    assert torch.allclose(tangent, SCORES, atol=1e-4)


def test_compile_keeps_two_laws_apart_in_one_graph(fresh, normal):
    def model(a, x):
        wrapped = pinv.torch.wrap(fresh, a)
        other = pinv.torch.wrap(normal)
        return wrapped.log_prob(x), other.cdf(x), wrapped.rsample((4000,)), wrapped.mean

    a = A.clone().requires_grad_()
    compiled = torch.compile(model, fullgraph=True, backend="aot_eager")
    torch.manual_seed(1)
    levels, below, draws, mean = compiled(a, X)
    assert torch.allclose(levels, LEVELS, atol=1e-5) and torch.allclose(mean, A)
    assert torch.allclose(below, torch.special.ndtr(X))
    assert torch.allclose(draws.mean(dim=0), A, rtol=0.05)
    assert not torch.equal(draws, compiled(a, X)[2])
    (levels.sum() + mean.sum()).backward()
    assert torch.allclose(a.grad, SCORES + 1, atol=1e-4)


class Likelihood(torch.nn.Module):
    def __init__(self, law):
        super().__init__()
        self.law = law

    def forward(self, a, x):
        return level(self.law, a, x)


@pytest.mark.parametrize("strict", [False, True])
def test_export(fresh, strict):
    program = torch.export.export(Likelihood(fresh), (A, X), strict=strict)
    assert torch.allclose(program.module()(A, X), LEVELS, atol=1e-5)


def test_an_exported_program_outlives_its_law(gamma):
    model = Likelihood(pickle.loads(pickle.dumps(gamma)))
    key = pinv.torch.kept.facts_of(model.law).key
    saved = io.BytesIO()
    torch.export.save(torch.export.export(model, (A, X)), saved)
    model.law = None
    gc.collect()
    assert pinv.torch.kept.known(key) is None
    assert torch.allclose(torch.export.load(saved).module()(A, X), LEVELS, atol=1e-5)


def test_another_device_takes_the_portable_code(fresh):
    draws = pinv.torch.wrap(fresh, A.to("meta")).rsample((2,))
    assert draws.is_meta and draws.shape == (2, 3)


def test_second_derivatives_through_a_draw_that_is_used_again(gamma):
    """log f(x(a), a), where x depends on a, by the operator and by the portable code."""

    def total(a):
        wrapped = pinv.torch.wrap(gamma, a)
        return wrapped.log_prob(wrapped.icdf(X / 10)).sum()

    found = torch.autograd.functional.hessian(total, A)
    assert torch.allclose(found, torch.func.hessian(total)(A), rtol=1e-6)


def test_a_draws_gradient_is_its_quantiles(gamma):
    torch.manual_seed(1)
    a = torch.linspace(0.5, 8, 301, dtype=torch.float64, requires_grad=True)
    draws = pinv.torch.wrap(gamma, a).rsample()
    draws.sum().backward()
    shape, x = a.detach().numpy(), draws.detach().numpy()
    after, before = (
        special.gammaincinv(shape + h, special.gammainc(shape, x)) for h in (1e-5, -1e-5)
    )
    np.testing.assert_allclose(a.grad, (after - before) / 2e-5, rtol=1e-5)


def test_a_wrapper_can_be_copied(gamma):
    assert torch.allclose(copy.deepcopy(pinv.torch.wrap(gamma, A)).log_prob(X), LEVELS, atol=1e-5)
