"""Tables inside JAX and PyTorch, on the CPU and in float32, beside the frameworks' own samplers."""

import importlib.util
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

import pinv

from .laws import SHAPES, gamma_family
from .tables import MILLION, bell, rng
from .timing import Row, compare


def frameworks() -> Iterator[Row]:
    if not all(map(importlib.util.find_spec, ("jax", "torch"))):
        print("(JAX or PyTorch is not installed, so their rows are left out)")
        return
    import jax
    import torch

    gamma, shapes = gamma_family(), rng.uniform(*SHAPES, MILLION).astype(np.float32)
    law, key, on_jax = pinv.jax.wrap(gamma), jax.random.key(1), jax.numpy.asarray(shapes)
    ours, theirs = jax.jit(lambda law, key, a: law.sample(key, (), a)), jax.jit(jax.random.gamma)
    yield compare(
        "gamma, a shape for each draw / `jax.random.gamma`",
        lambda: ours(law, key, on_jax).block_until_ready(),
        lambda: theirs(key, on_jax).block_until_ready(),
        5,
    )
    on_torch = torch.tensor(shapes)
    yield compare(
        "the same / PyTorch's `Gamma.rsample`",
        pinv.torch.wrap(gamma, on_torch).rsample,
        torch.distributions.Gamma(on_torch, 1.0).rsample,
        1.5,
        rounds=5,
    )
    followed = on_torch.clone().requires_grad_()
    in_torch = pinv.torch.wrap(gamma, followed)
    peer = torch.distributions.Gamma(followed, 1.0)
    yield compare(
        "the same, with the backward pass",
        lambda: torch.autograd.grad(in_torch.rsample().sum(), followed),
        lambda: torch.autograd.grad(peer.rsample().sum(), followed),
        1,
        rounds=5,
    )

    x, u = np.linspace(-6, 6, 10_000), jax.numpy.asarray(rng.uniform(1e-7, 1 - 1e-7, MILLION))
    sums = np.r_[0, (bell(x[1:]) + bell(x[:-1])).cumsum()]
    table, by_hand = (
        jax.jit(pinv.jax.wrap(pinv.from_pdf(bell)).ppf),
        jax.jit(lambda u: jax.numpy.interp(u, sums / sums[-1], x)),
    )
    yield compare(
        "`ppf` of a million / `jnp.interp` on 10,000 points",
        lambda: table(u).block_until_ready(),
        lambda: by_hand(u).block_until_ready(),
    )

    def errors(quantile: Any) -> tuple[float, float]:
        given = np.asarray(u, float)
        error = np.abs(special.ndtr(np.asarray(quantile(u), float)) - given)
        return error.max(), (error / np.minimum(given, 1 - given)).max()

    for what, mine, other in zip(
        ("u-error", "tail error"), errors(table), errors(by_hand), strict=True
    ):
        yield Row(f"their largest {what}", mine, other, other / mine, unit="")
