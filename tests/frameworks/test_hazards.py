"""What is a hazard's own in JAX and PyTorch: keywords, `inf`, and float32."""

import numpy as np
import pytest

import pinv

jax = pytest.importorskip("jax")
torch = pytest.importorskip("torch")


def test_never_is_inf_and_spoils_no_gradient():
    law = pinv.from_hazard(lambda t: 2 * np.exp(-t))
    risk = torch.ones(20_000, requires_grad=True)
    torch.manual_seed(1)
    wrapped = pinv.torch.wrap(law, risk=risk)
    draws = wrapped.rsample()
    assert draws.isinf().float().mean().item() == pytest.approx(np.exp(-2), abs=0.01)
    assert wrapped.cdf(torch.tensor(np.inf))[0].item() == pytest.approx(1 - np.exp(-2))
    draws.clamp(max=2).sum().backward()
    exact = -np.expm1(draws.detach().numpy())
    early = (draws < 2).numpy()
    assert risk.grad[early].numpy() == pytest.approx(exact[early], rel=1e-3)
    assert (risk.grad[~early] == 0).all()


def test_float32_holds_a_late_start():
    law = pinv.from_hazard(lambda t: 1e-4 * np.exp(0.09 * t))
    u = np.linspace(0, 1, 9)
    found = pinv.torch.wrap(law, risk=2, start=120).icdf(torch.tensor(u, dtype=torch.float32))
    assert found.numpy() == pytest.approx(law.ppf(u, 120, 2), rel=1e-6)


def test_jax_takes_start_and_risk_by_name():
    law = pinv.from_hazard([0.5], edges=[1, 9])
    assert float(pinv.jax.wrap(law).sf(3, risk=2)) == pytest.approx(np.exp(-2))
    with pytest.raises(TypeError, match="unexpected keyword argument 'entry'"):
        pinv.jax.wrap(law).ppf(0.5, entry=1)
