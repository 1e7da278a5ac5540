"""A family's log-density and its gradients, at the ends of its pieces."""

import numpy as np
import pytest
from scipy import stats

import pinv

torch = pytest.importorskip("torch")


def level_and_gradients(family, x, *parameters):
    x, *parameters = arguments = [
        torch.tensor(np.broadcast_to(each, len(x)).astype(float), requires_grad=True)
        for each in (x, *parameters)
    ]
    level = pinv.torch.wrap(family, *parameters, dtype=torch.float64).log_prob(x)
    return level.detach().numpy(), *(g.numpy() for g in torch.autograd.grad(level.sum(), arguments))


def test_at_a_kink():
    laplace = pinv.family.from_pdf(lambda x, m: np.exp(-np.abs(x - m)), [(-0.2, 0.2)])
    offsets = np.outer([-1, 1], np.geomspace(1e-12, 0.1, 23)).ravel()
    level, by_x, by_m = level_and_gradients(laplace, 0.1 + offsets, 0.1)
    assert level == pytest.approx(np.log(0.5) - np.abs(offsets), abs=1e-6)
    assert by_m == pytest.approx(np.sign(offsets), abs=0.01)
    assert by_x == pytest.approx(-by_m)
    assert abs(level_and_gradients(laplace, [0.1], 0.1)[2]) <= 1.01


@pytest.mark.parametrize("high", [1e3, np.inf])
def test_at_an_end(high):
    pareto = pinv.family.from_pdf(lambda x, a: x ** (-a - 1), [(2.9, 3.1)], domain=(1, high))
    x = np.r_[1, 1 + np.geomspace(1e-14, 1, 15), 1e3 - np.geomspace(1e-9, 100, 12), 1e3]
    level, by_x, by_a = level_and_gradients(pareto, x, 3)
    assert level == pytest.approx(np.log(3) - 4 * np.log(x), abs=1e-6)
    assert by_x == pytest.approx(-4 / x, rel=0.01)
    assert by_a == pytest.approx(1 / 3 - np.log(x), abs=0.01)


def test_on_a_pole_or_a_zero():
    gamma = pinv.family.from_distribution(stats.gamma, [(0.8, 1.3)])
    level, *_ = level_and_gradients(gamma, np.zeros(3), [0.8, 1, 1.3])
    assert level == pytest.approx([np.inf, 0, -np.inf], abs=1e-6)


def test_beyond_an_end_that_recedes():
    family = pinv.family.from_distribution(stats.genpareto, [(-0.012, 0.01)])
    x, c = np.array([99, 101, 101, 101]), np.array([-0.01, -0.01, 0, 0.01])
    level, by_x, by_c = level_and_gradients(family, x, c)
    assert np.isfinite(level).tolist() == [True, False, True, True]
    assert np.isfinite([by_x, by_c]).all()


def test_the_entropy_of_a_narrow_binomial_has_its_slope():
    family = pinv.family.from_distribution(stats.binom, [range(3, 6), (0.45, 0.55)])
    p = torch.tensor(0.53, dtype=torch.float64, requires_grad=True)
    pinv.torch.wrap(family, torch.tensor(5.0, dtype=torch.float64), p).entropy().backward()
    exact = np.diff(stats.binom.entropy(5, [0.53 - 1e-6, 0.53 + 1e-6]))[0] / 2e-6
    assert p.grad.item() == pytest.approx(exact, rel=1e-4)
