"""One law gives one answer in NumPy, JAX and PyTorch, and the gradients are its slopes."""

import os

import numpy as np
import pytest

import pinv

from ..laws import KINDS, Case, assert_same, case_of, seams_of

jax = pytest.importorskip("jax")
torch = pytest.importorskip("torch")

SEEDS = int(os.environ.get("SEEDS", 6))
JAX_SEEDS = 1  # JAX compiles for each table's sizes; PyTorch runs the same code at once


def in_jax(case, name, values):
    """The method's values, and their gradients by each argument."""
    with jax.enable_x64():
        method = getattr(pinv.jax.wrap(case.law), name)
        arguments = [values, *(np.full(len(values), float(p)) for p in case.parameters)]
        found, pull_back = jax.vjp(method, *arguments)
        return np.asarray(found), np.array(pull_back(np.ones(len(values))))


def in_torch(case, name, values):
    arguments = [values, *(np.full(len(values), float(p)) for p in case.parameters)]
    first, *rest = arguments = [torch.tensor(each, requires_grad=True) for each in arguments]
    wrapped = pinv.torch.wrap(case.law, *rest, dtype=torch.float64)
    found = getattr(wrapped, {"ppf": "icdf", "logpdf": "log_prob"}.get(name, name))(first)
    total = found.sum() + 0 * sum(each.sum() for each in arguments)
    return found.detach().numpy(), np.array(
        [g.numpy() for g in torch.autograd.grad(total, arguments)]
    )


def in_func(case, name, values):
    """Under `torch.func`, PyTorch runs the portable code and not the kernels."""

    def method(first, *rest):
        wrapped = pinv.torch.wrap(case.law, *rest, dtype=torch.float64)
        return getattr(wrapped, {"ppf": "icdf", "logpdf": "log_prob"}.get(name, name))(first)

    arguments = [values, *(np.full(len(values), float(p)) for p in case.parameters)]
    found, pull_back = torch.func.vjp(method, *map(torch.tensor, arguments))
    return found.numpy(), np.array([g.numpy() for g in pull_back(torch.ones_like(found))])


@pytest.fixture(
    params=[
        (run, kind, seed)
        for run, seeds in ((in_torch, SEEDS), (in_func, SEEDS), (in_jax, JAX_SEEDS))
        for kind in KINDS
        for seed in range(seeds)
    ],
    ids=lambda param: f"{param[0].__name__}-{param[1]}-{param[2]}",
)
def path(request):
    run, kind, seed = request.param
    case = case_of(kind, seed)
    if getattr(case.law, "is_direct", False):
        pytest.skip("it holds no table")
    return run, case


def assert_between(found, function, values, step, atol):
    """Equal to the law's own function, somewhere within a step of each value."""
    with np.errstate(all="ignore"):
        around = np.array([function(values + k * step) for k in (-1, 0, 1)])
        nearest = found.clip(np.nanmin(around, axis=0), np.nanmax(around, axis=0))
    assert_same(found, nearest, values, atol=atol)


def test_quantiles_and_their_gradients(path):
    run, case = path
    law, at = case
    u = seams_of(case)[0]
    x, gradients = run(case, "ppf", u)
    step = 1e-14 * np.minimum(u, 1 - u) * (100 if at else 1) + np.spacing(u)
    assert_between(x, lambda u: law.ppf(u, *at), u, step, atol=1e-14)
    exact = law.ppf(u, *at)
    is_tie = (law.pdf(exact, *at) == np.inf) & (law.cdf(exact, *at) == u) & (u > 1e-15)
    is_tie &= law.cdf(np.nextafter(exact, -np.inf), *at) < u - 1e-9
    assert_same(x[is_tie], exact[is_tie], u[is_tie], rtol=0)
    inner = (u > 1e-9) & (u < 1 - 1e-5)
    assert np.isfinite(gradients[:, inner]).all()
    inner &= law.pdf(exact, *at) > 0  # or else the slope is infinite
    u, gradients = u[inner], gradients[:, inner]
    assert_slopes(gradients, law.ppf, [u, *at], 1e-7 * np.minimum(u, 1 - u), law)


def test_probabilities_and_their_gradients(path):
    run, case = path
    law, at = case
    x = seams_of(case)[1]
    found, gradients = run(case, "cdf", x)
    step = 4 * np.spacing(np.abs(x)) * bool(at)
    assert_between(found, lambda x: law.cdf(x, *at), x, step, atol=1e-15)
    inner = (found > 1e-6) & (found < 1 - 1e-6) & (law.pdf(x, *at) < 1e6)
    step = 1e-8 * np.diff(law.interval(0.9, *at))[0] + 1e-9 * np.abs(x[inner])
    assert_slopes(gradients[:, inner], law.cdf, [x[inner], *at], step, law)


def test_densities(path):
    run, case = path
    law, at = case
    x = seams_of(case)[1]
    x = x[np.minimum(law.cdf(x, *at), law.sf(x, *at)) > 1e-12]
    density = getattr(law, "pmf", law.pdf)
    found = np.exp(run(case, "logpdf", x)[0])
    with np.errstate(invalid="ignore"):
        around = np.array([density(x + k * np.spacing(np.abs(x)), *at) for k in (-4, -1, 0, 1, 4)])
    around = around[2:3] if hasattr(law, "pmf") else around
    assert_same(found, found.clip(around.min(axis=0), around.max(axis=0)), x, 1e-5, 1e-7)


def test_the_ends_of_a_support_and_atoms():
    decay = pinv.from_pdf(lambda x: np.exp(-x), domain=(0, np.inf))
    loss = pinv.mixture([0, decay.truncate(0, 2), 1, 2], [3, 5, 1, 1])
    assert in_torch(Case(decay), "logpdf", np.zeros(1))[0] == pytest.approx(0, abs=1e-6)
    assert (in_torch(Case(loss), "logpdf", np.arange(3.0))[0] == np.inf).all()
    assert in_torch(Case(loss), "cdf", np.array([2.0]))[0] == 1


@pytest.mark.parametrize("name", ["ppf", "cdf", "logpdf"])
def test_an_empty_row_gives_nan(name):
    family = pinv.family.from_rows([0, 1], [[1, 1], [0, 0]], empty="nan")
    for row in (0, 1):
        found, gradients = in_torch(Case(family, (row,)), name, np.array([0.25]))
        assert np.isnan(found[0]) == row and np.isfinite(gradients).all()


def test_rows_keep_to_their_side_of_a_gap():
    case = Case(pinv.family.from_rows([0, 1, 3, 4, 5], [[1, 0, 1, 0]], density=True), (0,))
    assert in_torch(case, "ppf", np.array([0.5, 0.5 + 2**-53]))[0] == pytest.approx([1, 3])
    assert in_torch(case, "logpdf", np.array([0.0, 1, 3, 4]))[0] == pytest.approx(np.log(0.5))


def test_a_mask_is_no_list_of_rows():
    family = pinv.family.from_rows([0, 1], np.ones((3, 2)))
    mask = np.array([False, False, True])
    with pytest.raises(TypeError, match="flatnonzero"):
        pinv.torch.wrap(family, torch.tensor(mask))
    with pytest.raises(TypeError, match="flatnonzero"):
        pinv.jax.wrap(family).ppf(0.5, mask)


def assert_slopes(gradients, function, arguments, step, law):
    """Wherever the differences on the two sides agree, the gradient is what they give."""
    ranges = law.ranges
    steps = [step, *(1e-7 * (high - low if high < np.inf else 1) for low, high in ranges)]
    for k, (gradient, step) in enumerate(zip(gradients, steps, strict=True)):
        is_inside = not k or ranges[k - 1][0] < arguments[k] < ranges[k - 1][1]
        if not is_inside or (k and law._engine.is_whole(k - 1)):
            continue
        before, here, after = (
            function(*arguments[:k], arguments[k] + shift, *arguments[k + 1 :])
            for shift in (-step, 0, step)
        )
        left, right = (here - before) / step, (after - here) / step
        halfway = function(*arguments[:k], arguments[k] + step / 2, *arguments[k + 1 :])
        is_smooth = np.isclose(left, right, rtol=1e-4, atol=0)
        is_smooth &= np.isclose(2 * (halfway - here) / step, right, rtol=0.01, atol=0)  # no pole
        is_smooth &= np.abs(after - before) > 1e5 * np.spacing(np.abs(here))
        assert_same(gradient[is_smooth], left[is_smooth], arguments[0][is_smooth], rtol=1e-3)
