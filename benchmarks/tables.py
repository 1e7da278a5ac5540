"""Sampling and setup, beside SciPy's PINV, NumPy, randompack and MKL."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
import randompack
from scipy import stats
from scipy.stats.sampling import NumericalInversePolynomial

import pinv

from .timing import Row, compare, peak_bytes

MILLION = 1_000_000
LINE, POSITIVE = (-np.inf, np.inf), (0, np.inf)
rng = np.random.default_rng(1)


def bell(x: Any) -> Any:
    return np.exp(-0.5 * x * x)


DENSITIES = {
    "normal": (bell, LINE),
    "Cauchy": (lambda x: 1 / (1 + x * x), LINE),
    "gamma(5)": (lambda x: x**4 * np.exp(-x), POSITIVE),
}


def peer_of(pdf: Callable[[Any], Any], **options: Any) -> NumericalInversePolynomial:
    with np.errstate(invalid="ignore"):  # it calls the pdf at inf
        return NumericalInversePolynomial(SimpleNamespace(pdf=pdf), random_state=rng, **options)


def against_rvs(
    what: str, dist: pinv.Distribution, peer: Any, size: int, target: float | None = None
) -> Row:
    return compare(
        f"{what} / SciPy `rvs`",
        partial(dist.sample, size, rng=rng),
        partial(peer.rvs, size),
        target,
    )


def sampling() -> Iterator[Row]:
    for name, (pdf, domain) in DENSITIES.items():
        peer = peer_of(pdf, domain=domain, center=1.0)
        yield against_rvs(
            f"a million draws, {name}", pinv.from_pdf(pdf, domain=domain), peer, MILLION, 10
        )
    dist, peer, u = pinv.from_pdf(bell), peer_of(bell), rng.random(MILLION)
    million = partial(dist.sample, MILLION, rng=rng)
    yield compare(
        "a million normals / NumPy `standard_normal`",
        million,
        partial(rng.standard_normal, MILLION),
        1,
    )
    pack = randompack.Rng()
    decay = pinv.from_pdf(lambda x: np.exp(-x), domain=POSITIVE)
    yield compare(
        "a million normals / `randompack`", million, partial(pack.normal, MILLION), 1.05, rounds=40
    )
    yield compare(
        "a million exponentials / `randompack`",
        partial(decay.sample, MILLION, rng=rng),
        partial(pack.exp, MILLION),
        1,
        rounds=40,
    )
    try:
        import mkl_random
    except ImportError:
        print("(mkl-random is not installed, so its row is left out)")
    else:
        mkl = mkl_random.MKLRandomState(1, brng="SFMT19937")
        yield compare(
            "a million normals / MKL, inverse CDF",
            million,
            partial(mkl.standard_normal, MILLION, method="ICDF"),
        )
    yield compare("float32 / float64", partial(million, dtype=np.float32), million, 1, rounds=60)
    yield compare("`ppf` of a million / SciPy", partial(dist.ppf, u), partial(peer.ppf, u), 10)
    yield against_rvs("`sample(1000)`", dist, peer, 1000, 1)
    x = np.linspace(-5, 5, 200_000)
    noisy = pinv.from_points(x, bell(x) * rng.uniform(0.5, 1.5, len(x)))
    yield against_rvs("a table of 200,000 noisy points", noisy, peer, MILLION, 1.7)
    yield compare("`ppf(0.3)` / SciPy", partial(dist.ppf, 0.3), partial(peer.ppf, 0.3), 1)


def extremes() -> Iterator[Row]:
    fine = {"u_resolution": 1e-14}
    yield against_rvs(
        "`u_resolution=1e-14`", pinv.from_pdf(bell, **fine), peer_of(bell, **fine), MILLION
    )
    dist, out = pinv.from_pdf(bell), np.empty(100 * MILLION)
    all_of_it, a_tenth = (
        partial(dist.sample, out=part, rng=rng) for part in (out, out[: 10 * MILLION])
    )
    yield compare(
        "100 million draws / ten times 10 million",
        all_of_it,
        lambda: [a_tenth() for _ in range(10)],
        rounds=3,
    )
    ours, peer = peak_bytes(all_of_it), peak_bytes(a_tenth)
    yield Row("memory beyond the output, 100 / 10 million draws", ours, peer, peer / ours, unit="B")


@numba.njit
def _sum_of_draws(dist: Any, generator: np.random.Generator) -> float:
    total = 0.0
    for _ in range(MILLION):
        total += dist.draw(generator)
    return total


@numba.njit
def _sum_of_normals(generator: np.random.Generator) -> float:
    total = 0.0
    for _ in range(MILLION):
        total += generator.standard_normal()
    return total


def parallel() -> Iterator[Row]:
    dist = pinv.from_pdf(bell)
    fill = partial(dist.sample, out=np.empty(20 * MILLION), rng=rng)
    yield compare("20 million draws, two workers / one", partial(fill, workers=2), fill, 1.6)
    draws, normals = partial(_sum_of_draws, dist, rng), partial(_sum_of_normals, rng)
    yield compare("a million `draw`s in numba / `standard_normal()` there", draws, normals, 1)


def setup() -> Iterator[Row]:
    for name, pdf, target in (
        ("a frozen SciPy `pdf`", stats.norm().pdf, 20),
        ("a NumPy formula", bell, 1.5),
        ("a scalar `math` formula", lambda x: math.exp(-0.5 * x * x), 0.7),
    ):
        yield compare(
            f"setup from {name} / SciPy", partial(pinv.from_pdf, pdf), partial(peer_of, pdf), target
        )
