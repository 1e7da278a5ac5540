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


def scaled_gamma_family() -> pinv.Family:
    return pinv.family.from_pdf(
        lambda x, a, s: x ** (a - 1) * np.exp(-x / s), [SHAPES, (0.1, 10)], domain=POSITIVE
    )


def beta_family() -> pinv.Family:
    return pinv.family.from_pdf(
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1),
        [(1, 10)] * 2,
        domain=(0, 1),
        direct=False,
    )


def _gamma_rows() -> Iterator[Row]:
    gamma, shapes, u = gamma_family(), rng.uniform(*SHAPES, MILLION), rng.random(MILLION)
    inverse, draws = partial(special.gammaincinv, shapes, u), partial(gamma.sample, shapes, rng=rng)
    x = draws()
    yield compare(
        "gamma, a shape for each draw / NumPy", draws, partial(rng.standard_gamma, shapes), 2.4
    )
    yield compare("its `ppf` / `gammaincinv`", partial(gamma.ppf, u, shapes), inverse, 25, 1)
    cdfs = partial(gamma.cdf, x, shapes), partial(special.gammainc, shapes, x)
    yield compare("its `cdf` / `gammainc`", *cdfs, 2, 3)
    levels = partial(gamma.logpdf, x, shapes), partial(stats.gamma.logpdf, x, shapes)
    yield compare("its `logpdf` / SciPy's", *levels, 0.5, 5)
    yield compare("its setup / `gammaincinv` of a million", gamma_family, inverse, 2.5, 3)
    yield Row("its table / 0.5 MB", gamma.nbytes, 0.5e6, 0.5e6 / gamma.nbytes, 1, "B")
    yield compare(
        "its setup with a scale too / without", scaled_gamma_family, gamma_family, 1 / 3, 3
    )
    size = scaled_gamma_family().nbytes
    yield Row("that table / the one without", size, gamma.nbytes, gamma.nbytes / size, 1 / 3, "B")


def _beta_rows() -> Iterator[Row]:
    built: list[pinv.Family] = []
    taken = seconds(lambda: built.append(beta_family()))
    a, b = rng.uniform(1, 10, (2, MILLION))
    draws = partial(built[0].sample, a, b, rng=rng)
    yield compare("beta on (1, 10)² / NumPy", draws, partial(rng.beta, a, b), 1, 7)
    yield Row("its setup / 10 s", taken, 10, 10 / taken, 1)


def families() -> Iterator[Row]:
    yield from _gamma_rows()
    yield from _beta_rows()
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
