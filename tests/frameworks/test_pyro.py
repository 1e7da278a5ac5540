"""Laws as priors and likelihoods in Pyro."""

import numpy as np
import pytest

import pinv

torch = pytest.importorskip("torch")
pyro = pytest.importorskip("pyro")


@pytest.mark.filterwarnings("ignore:Encountered .inf")  # the density on an atom
def test_every_kind_is_a_site_in_a_plate(case):
    law, at = case

    def model():
        with pyro.plate("items", 4):
            pyro.sample("x", pinv.torch.wrap(law, *at, dtype=torch.float64).expand([3, 4]))
        pyro.sample("y", pinv.torch.wrap(law, *at).expand([2]).to_event(1))

    pyro.set_rng_seed(1)
    trace = pyro.poutine.trace(model).get_trace()
    trace.compute_log_prob()
    site = trace.nodes["x"]
    assert site["value"].shape == (3, 4) and trace.nodes["y"]["log_prob"].shape == ()
    level = getattr(law, "logpmf", law.logpdf)(site["value"].numpy(), *at)
    np.testing.assert_allclose(site["log_prob"], level, atol=1e-6)


def test_nuts_with_a_prior_and_a_likelihood(gamma):
    prior = pinv.from_points([0.5, 8], [1, 1])
    data = torch.tensor(np.random.default_rng(1).gamma(4.2, size=50))

    def model():
        a = pyro.sample("a", pinv.torch.wrap(prior, dtype=torch.float64))
        with pyro.plate("data", len(data)):
            pyro.sample("seen", pinv.torch.wrap(gamma, a), obs=data)

    pyro.set_rng_seed(1)
    chain = pyro.infer.MCMC(pyro.infer.NUTS(model), 120, 40, disable_progbar=True)
    chain.run()
    grid = torch.linspace(0.5, 8, 500, dtype=torch.float64)
    weights = torch.distributions.Gamma(grid[:, None], 1).log_prob(data).sum(1).softmax(0)
    assert chain.get_samples()["a"].mean().item() == pytest.approx(float(weights @ grid), abs=0.15)


def test_a_support_that_moves_does_not_cut_off_the_posterior():
    """Pyro keeps the first transform, so that must reach every member's values."""
    waits = pinv.from_hazard([1.0], edges=[0, 1], period=1)
    support = pinv.torch.wrap(waits, start=torch.tensor(3.0)).support
    assert support.check(torch.tensor([2.9, 3.1])).tolist() == [False, True]
    assert torch.distributions.biject_to(support)(torch.tensor(-3.0)) < 0.1
    fixed = pinv.torch.wrap(waits, start=3.0).expand([2]).support
    assert (torch.distributions.biject_to(fixed)(torch.tensor(-3.0)) > 3).all()


def test_a_list_is_summed_out():
    law = pinv.from_weights([1, 3], [-1.5, 2])

    @pyro.infer.config_enumerate
    def model():
        mean = pyro.sample("mean", pinv.torch.wrap(law))
        pyro.sample("seen", pyro.distributions.Normal(mean, 1), obs=torch.tensor(0.0))

    loss = pyro.infer.TraceEnum_ELBO(max_plate_nesting=0).loss(model, lambda: None)
    evidence = (np.exp(-1.125) + 3 * np.exp(-2)) / 4 / np.sqrt(2 * np.pi)
    assert loss == pytest.approx(-np.log(evidence))


@pytest.mark.parametrize(("dtype", "seen"), [(None, 3.0), (torch.float64, [3.0])])
def test_a_list_is_summed_out_with_float64_data(gamma, dtype, seen):
    shapes = pinv.from_weights({1: 2, 2: 5, 5: 3})

    @pyro.infer.config_enumerate
    def model():
        a = pyro.sample("a", pinv.torch.wrap(shapes, dtype=dtype))
        with pyro.plate("data", 1):
            data = torch.tensor(seen, dtype=torch.float64)
            pyro.sample("seen", pinv.torch.wrap(gamma, a), obs=data)

    loss = pyro.infer.TraceEnum_ELBO(max_plate_nesting=1).loss(model, lambda: None)
    assert loss == pytest.approx(3 - np.log(0.2 + 0.5 * 3 + 0.3 * 3**4 / 24))
