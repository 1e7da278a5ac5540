"""Families with no table keep the promise for every member."""

import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import POSITIVE, UNIT, bell, excess, mixture

MEMBERS = 200  # enough to be integrated in a batch


def assert_members(family, truth, *parameters):
    """Each member at a probability of its own, in the body or far out in a tail."""
    rng, count = np.random.default_rng(1), len(parameters[0])
    p = np.where(rng.random(count) < 0.5, rng.random(count), 1e-20 ** rng.random(count))
    law, allowed = truth(*parameters), np.minimum(1e-10, 1e-8 * p)
    for quantile, ours, theirs in (
        (family.ppf, family.cdf, law.cdf),
        (family.isf, family.sf, law.sf),
    ):
        x = quantile(p, *parameters)
        assert (excess(p, x, theirs) <= allowed).all()
        assert (excess(ours(x, *parameters), x, theirs) <= allowed).all()


def spread(*ranges, count=MEMBERS):
    """Parameters, with the ends of each range among them."""
    rng = np.random.default_rng(2)
    return [rng.permutation(np.r_[a, b, rng.uniform(a, b, count - 2)]) for a, b in ranges]


def student(x, n, mean=0, scale=1):
    return (1 + ((x - mean) / scale) ** 2 / n) ** (-(n + 1) / 2)


FAMILIES = {
    "three parameters": (student, {}, [(0.5, 30), (-50, 50), (0.1, 10)], stats.t),
    "a pole": (
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1),
        UNIT,
        [(0.2, 9), (1, 90)],
        stats.beta,
    ),
    "a scale": (
        lambda x, a, s: x ** (a - 1) * np.exp(-x / s),
        POSITIVE,
        [(0.5, 20), (1e-3, 1e3)],
        lambda a, s: stats.gamma(a, scale=s),
    ),
    "a kink": (lambda x, m: np.exp(-abs(x - 3 * m)), {}, [(-2, 2)], lambda m: stats.laplace(3 * m)),
    "a peak that fades in": (
        lambda x, w: w * bell(x) + (1 - w) * bell(x, 5),
        {},
        [(0, 1)],
        lambda w: mixture((w, stats.norm()), (1 - w, stats.norm(5))),
    ),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_a_direct_family_keeps_the_promise(name):
    pdf, options, ranges, truth = FAMILIES[name]
    assert_members(pinv.family.from_pdf(pdf, **options), truth, *spread(*ranges))


def test_a_table_that_does_not_fit_gives_one_warning_and_a_direct_family():
    with pytest.warns(pinv.PerformanceWarning, match="direct") as seen:
        family = pinv.family.from_pdf(lambda x, a: bell(x, np.sin(a)), [(0, 1e5)])
    assert len(seen) == 1 and family.is_direct
    assert family.median(77) == pytest.approx(np.sin(77), abs=1e-9)
