"""A parameter that only shifts or scales the law is found by test, and takes no boxes."""

import numba
import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import INF, POSITIVE, bell
from .test_tiles import assert_family


def student(x, n, mean, scale):
    return (1 + ((x - mean) / scale) ** 2 / n) ** (-(n + 1) / 2)


# The density, its ranges and options, the exact law, and its log area.
FREE = {
    "a mean and a deviation": (
        bell,
        [(-100, 100), (0.01, 100)],
        {},
        stats.norm,
        lambda m, s: np.log(s * np.sqrt(2 * np.pi)),
    ),
    "a variance about a fixed mean": (
        lambda x, v: bell(x, 0.7, np.sqrt(v)),
        [(1e-3, 0.3)],
        {},
        lambda v: stats.norm(0.7, np.sqrt(v)),
        lambda v: np.log(2 * np.pi * v) / 2,
    ),
    "a shape and a rate": (
        lambda x, a, rate: x ** (a - 1) * np.exp(-rate * x),
        [(2, 4), (3, 3000)],
        POSITIVE,
        lambda a, rate: stats.gamma(a, scale=1 / rate),
        lambda a, rate: special.gammaln(a) - a * np.log(rate),
    ),
    "the logarithm of a scale": (
        lambda x, m, s: bell(np.log(x), m, s) / x,
        [(-5, 9), (0.5, 1)],
        POSITIVE,
        lambda m, s: stats.lognorm(s, scale=np.exp(m)),
        lambda m, s: np.log(s * np.sqrt(2 * np.pi)),
    ),
    "an amplitude, two shifts and a shape": (
        lambda x, height, m, n, t: height * student(x, n, m - 3 * t, 1),
        [(1, 1e6), (10, 20), (4, 5), (-1, 1)],
        {},
        lambda height, m, n, t: stats.t(n, m - 3 * t),
        lambda height, m, n, t: np.log(height / stats.t.pdf(0, n)),
    ),
}


@pytest.mark.parametrize("name", FREE)
def test_free_parameters_keep_the_promise_in_a_small_table(name):
    pdf, ranges, options, truth, log_area = FREE[name]
    family = pinv.family.from_pdf(pdf, ranges, direct=False, **options)
    assert family.nbytes < 120_000
    assert_family(family, truth)
    points = np.random.default_rng(2).uniform(*np.array(ranges).T, (50, len(ranges))).T
    assert family.log_area(*points) == pytest.approx(log_area(*points), abs=5e-11, rel=0)


def test_scipys_loc_and_scale():
    family = pinv.family.from_distribution(stats.gamma, [(2, 3), (0, 1e-30), (1e-3, 1e3)])
    assert family.nbytes < 100_000
    assert_family(family, stats.gamma)
    with pytest.raises(pinv.DensityError, match="not defined"):
        pinv.family.from_distribution(stats.gamma, [(2, 3), (0, 1), (-1, 1)])


def test_an_end_that_is_a_scale_is_exact():
    options = {"domain": lambda least, a: (least, INF), "direct": False}
    pareto = pinv.family.from_pdf(lambda x, least, a: x**-a, [(3.3, 7e4), (3, 4)], **options)
    least = np.geomspace(3.3, 7e4, 100)
    assert (pareto.ppf(0, least, 3.5) == least).all()
    assert (pareto.sample(least, 3.5, rng=1, dtype=np.float32) >= least).all()


@pytest.mark.parametrize(
    ("pdf", "truth"),
    [
        (
            lambda x, m: bell(x, m + 1e-8 * bell(m, 0.77, 0.02)),
            lambda m: stats.norm(m + 1e-8 * bell(m, 0.77, 0.02)),
        ),
        (lambda x, m: bell(x, m, 1 + 1e-8 * m * m), lambda m: stats.norm(m, 1 + 1e-8 * m * m)),
    ],
)
def test_a_parameter_that_nearly_shifts_is_not_taken_for_a_shift(pdf, truth):
    assert_family(pinv.family.from_pdf(pdf, [(0, 1)], direct=False), truth)


def test_a_shift_whose_area_bends_keeps_its_area():
    family = pinv.family.from_pdf(lambda x, m: np.exp(m * x - x * x / 2), [(-3, 3)])
    m = np.linspace(-3, 3, 20)
    assert family.log_area(m) == pytest.approx(m * m / 2 + np.log(2 * np.pi) / 2, abs=5e-11)


def test_three_shapes_are_too_many():
    with pytest.raises(pinv.AccuracyError, match="beside those that only shift or scale"):
        pinv.family.from_pdf(
            lambda x, a, b, c: x**a * (1 - x) ** b * np.exp(c * x),
            [(1, 2)] * 3,
            domain=(0, 1),
            direct=False,
        )


def test_three_parameters_inside_numba():
    family = pinv.family.from_pdf(student, [(4, 5), (-50, 50), (0.1, 10)])
    inside = numba.njit(lambda law, scale: (law.isf(1e-9, 4.5, 7, scale), law.cdf(8, 4, 7, scale)))
    expected = stats.t.isf(1e-9, 4.5, 7, 3), stats.t.cdf(8, 4, 7, 3)
    assert inside(family, 3.0) == pytest.approx(expected, rel=1e-8)
    assert np.isnan(inside(family, 11.0)).all()
