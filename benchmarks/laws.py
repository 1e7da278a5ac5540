"""Discrete laws, families and proofs, beside NumPy's and SciPy's own."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special, stats
from scipy.stats.sampling import DiscreteAliasUrn

import pinv

from .tables import MILLION, POSITIVE, rng
from .timing import Row, compare, seconds

SHAPES = 0.5, 50
FORMULAS = {
    "exp(-x^2/2)": (-np.inf, np.inf),
    "1/(1+x^2)": (-np.inf, np.inf),
    "exp(-x)": POSITIVE,
    "x^4*exp(-x)": POSITIVE,
    "x^4*(1-x)^4": (0, 1),
    "x^4*(1-x)^499": (0, 1),
    "x^3/expm1(x)": POSITIVE,
    "exp(-abs(x))": (-np.inf, np.inf),
}


def discrete() -> Iterator[Row]:
    for count, target in ((1000, 3), (MILLION, 1.5)):
        weights = rng.random(count)
        yield compare(
            f"{count:,} weights / SciPy's `DiscreteAliasUrn`",
            partial(pinv.from_weights(weights).sample, MILLION, rng=rng),
            partial(DiscreteAliasUrn(weights, random_state=rng).rvs, MILLION),
            target,
        )
    poisson, u = pinv.from_distribution(stats.poisson(30)), rng.random(MILLION)
    draws = partial(poisson.sample, MILLION, rng=rng)
    yield compare("Poisson(30) / NumPy `poisson`", draws, partial(rng.poisson, 30, MILLION), 8)
    yield compare(
        "its `ppf` / SciPy's", partial(poisson.ppf, u), partial(stats.poisson.ppf, u, 30), 100, 3
    )


def gamma_family() -> pinv.Family:
    return pinv.family.from_pdf(lambda x, a: x ** (a - 1) * np.exp(-x), [SHAPES], domain=POSITIVE)


def families() -> Iterator[Row]:
    gamma, shapes, u = gamma_family(), rng.uniform(*SHAPES, MILLION), rng.random(MILLION)
    inverse, draws = partial(special.gammaincinv, shapes, u), partial(gamma.sample, shapes, rng=rng)
    yield compare(
        "gamma, a shape for each draw / NumPy", draws, partial(rng.standard_gamma, shapes), 1.5, 31
    )
    yield compare("its `ppf` / `gammaincinv`", partial(gamma.ppf, u, shapes), inverse, 25, 3)
    yield compare("its setup / `gammaincinv` of a million", gamma_family, inverse, 1, 5)
    yield Row("its table / 16 MB", gamma.nbytes, 16e6, 16e6 / gamma.nbytes, 1, "B")
    beta = pinv.family.from_pdf(
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1),
        [(1, 8), (1, 8)],
        domain=(0, 1),
        direct=False,
        u_resolution=1e-8,
    )
    a, b = rng.uniform(1, 8, (2, MILLION))
    yield compare(
        "beta on (1, 8)², at 1e-8 / NumPy",
        partial(beta.sample, a, b, rng=rng),
        partial(rng.beta, a, b),
        1,
    )
    x, y = np.linspace(0, 1, 200), rng.random((MILLION, 200))

    def by_hand() -> np.ndarray:
        sums = y.cumsum(axis=1)
        return x[(sums < rng.random((MILLION, 1)) * sums[:, -1:]).sum(axis=1)]

    yield compare(
        "a million rows of 200, built and drawn from once / `cumsum` and a search",
        lambda: pinv.family.from_rows(x, y).sample(np.arange(MILLION), rng=rng),
        by_hand,
        2,
        3,
    )


def proofs() -> Iterator[Row]:
    for formula, domain in FORMULAS.items():
        taken = seconds(partial(pinv.prove, pinv.from_expression(formula, domain=domain), formula))
        yield Row(f"`prove`, `{formula}` / 30 s", taken, 30, 30 / taken, 1)
