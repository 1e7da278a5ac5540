"""Discrete families, beside NumPy, MKL and SciPy."""

from collections.abc import Iterator
from functools import partial

from scipy import stats

import pinv

from .tables import MILLION, rng
from .timing import Row, compare

RATES = 0.1, 100
FEW = 20_000  # where a million would take too long


def counts() -> Iterator[Row]:
    poisson = pinv.family.from_distribution(stats.poisson, [RATES])
    rates, u = rng.uniform(*RATES, MILLION), rng.random(MILLION)
    draws = partial(poisson.sample, rates, rng=rng)
    yield compare("Poisson, a rate for each draw / NumPy", draws, partial(rng.poisson, rates), 2)
    try:
        import mkl_random
    except ImportError:
        print("(mkl-random is not installed, so its row is left out)")
    else:
        mkl = mkl_random.MKLRandomState(1, brng="SFMT19937")
        yield compare("the same / MKL", draws, partial(mkl.poisson, rates), rounds=3)
    inverse = partial(stats.poisson.ppf, u, rates)
    yield compare("its `ppf` / SciPy's", partial(poisson.ppf, u, rates), inverse, 50, 3)
    direct, some = pinv.family.from_distribution(stats.poisson), (u[:FEW], rates[:FEW])
    yield compare(
        f"{FEW:,} of those with no table / SciPy's",
        partial(direct.ppf, *some),
        partial(stats.poisson.ppf, *some),
        rounds=3,
    )
