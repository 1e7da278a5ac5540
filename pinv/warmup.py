"""Filling the cache of compiled kernels ahead of time."""

from typing import Any

import numpy as np

import robust_uniform

from . import constructors, family, hazard, rqs


def compile() -> None:
    """Compile every kernel now, and keep it in the cache: for a container image or a cluster.

    Later runs on the same kind of processor, with the same sources, then start at once.
    """
    normal = constructors.from_pdf(lambda x: np.exp(-x * x))
    some = np.array([0.25])
    frozen = np.broadcast_to(some, 1)  # numba compiles apart for arrays that are read-only
    steps, rows = constructors.from_weights([1, 1]), family.from_rows([0, 1], [[1, 1]])
    for values in (some, frozen):
        normal.ppf(values), normal.cdf(values), steps.ppf(values), normal.ppf(values, low=0)
    tiles = family.from_pdf(lambda x, a: np.exp(-((x - a) ** 2)), [(0, 1)], u_resolution=1e-5)
    tiles.ppf(some, 0), tiles.cdf(some, 0), tiles.area(0), tiles.draw(np.random.default_rng(0), 0)
    direct, means = family.from_pdf(lambda x, a: np.exp(-((x - a) ** 2))), np.linspace(0, 1, 99)
    direct.cdf(direct.sample(means), means)
    counts: Any = family.from_pmf(lambda k, q: q**k, [(0.1, 0.2)], u_resolution=1e-5)
    counts.pmf(counts.sample(0.1, size=1 << 15), 0.1)
    steps.ppf(0.5), steps.pmf(some), steps.pmf(frozen), rows.sample(0), normal.cdf(0.5)
    rows.mean(0), family.from_grid([[0, 1]], [1, 1]).sample()
    normal.ppf(0.5), normal.draw(np.random.default_rng(0)), normal.ppf(some, low=0)
    times = hazard.from_hazard(1.0)
    times.sample(), times.cdf(some), times.draw(np.random.default_rng(0))
    long = constructors.from_points(np.arange(3000), np.arange(3000) % 3)  # its draws search
    for dtype in (np.float64, np.float32):
        long.sample(1, dtype=dtype), normal.sample(1, dtype=dtype, antithetic=True)
        for sampler in (normal.sample, robust_uniform.normal, robust_uniform.ideal_exponential):
            sampler(size=1, dtype=dtype)
        for method in ("shift", "downey"):
            robust_uniform.random(1, dtype=dtype, method=method)
    robust_uniform.uniform(), robust_uniform.lognormal(), robust_uniform.logistic()
    robust_uniform.weibull(1), robust_uniform.pareto(1), rqs.normal(1.0, size=1000, rng=0)
