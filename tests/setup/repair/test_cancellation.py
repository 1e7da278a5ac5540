"""Formulas that lose their digits near a point give the table of what they mean."""

import math
import warnings

import mpmath
import numpy as np
import pytest
from scipy import special

import pinv

from ...reference import assert_promise, bell, by_quadrature


def series(terms):
    """The sum of terms(k, x) for small x, where the formula itself cancels."""
    return lambda x: sum(terms(k, x) for k in range(40))


def fact(n):
    return float(mpmath.factorial(n))


# name: (as written, the same without cancellation)
FORMULAS = {
    "1 - cos": (lambda x: (1 - np.cos(x)) / x**2, lambda x: np.sinc(x / (2 * np.pi)) ** 2),
    "sphere": (
        lambda x: (np.sin(x) - x * np.cos(x)) ** 2 / x**6,
        lambda x: (special.spherical_jn(1, np.abs(x)) / x) ** 2,
    ),
    "debye": (
        lambda x: (np.exp(-x) - 1 + x) / x**2,
        series(lambda k, x: (-x) ** k / fact(k + 2)),
    ),
    "x - sin": (
        lambda x: (x - np.sin(x)) / x**3,
        series(lambda k, x: (-x * x) ** k / fact(2 * k + 3)),
    ),
    "fourth order": (
        lambda x: (np.cos(x) - 1 + x * x / 2) / x**4,
        series(lambda k, x: (-x * x) ** k / fact(2 * k + 4)),
    ),
    "squared argument": (
        lambda x: (1 - np.cos(x * x / 4)) / x**4,
        lambda x: np.sinc(x * x / (8 * np.pi)) ** 2,
    ),
    "exp - 1": (lambda x: x / (np.exp(x) - 1), lambda x: 1 / special.exprel(x)),
}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("domain", [(0, 3), (-2, 3)])
def test_a_cancellation_at_zero_is_bridged(name, domain):
    written, meant = FORMULAS[name]
    truth = by_quadrature(lambda x: meant(x + 1e-30), np.linspace(*domain, 301))
    assert_promise(pinv.from_pdf(written, domain=domain), truth)


@pytest.mark.parametrize("seed", range(28))
def test_a_random_formula_that_cancels_is_right_or_says_so(seed):
    rng = np.random.default_rng(seed)
    written, meant = list(FORMULAS.values())[seed % len(FORMULAS)]
    scale, resolution = 10 ** rng.uniform(-3, 3), 10.0 ** rng.integers(-12, -5)
    shift = rng.choice([0, 1, rng.uniform(-5, 5)]) * scale
    domain = shift + scale * np.array([rng.choice([0, 1e-9, -1.3]), rng.uniform(1, 4)])
    truth = by_quadrature(lambda x: meant((x - shift) / scale + 1e-30), np.linspace(*domain, 201))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pinv.AccuracyWarning)  # of a tail: the body is judged
        try:
            dist = pinv.from_pdf(
                lambda x: written((x - shift) / scale), domain=domain, u_resolution=resolution
            )
        except pinv.AccuracyError as error:
            assert "cancels" in str(error) and "u_resolution" in str(error)
            return
    assert dist.u_error(truth.cdf) <= resolution


def test_a_power_at_the_end_is_kept_down_to_the_floor():
    dist = pinv.from_pdf(lambda x: x**1.5 / (math.exp(x) - 1), domain=(0, np.inf))
    area = special.gamma(2.5) * special.zeta(2.5)
    assert dist.ppf(1e-19) ** 1.5 / 1.5 / area == pytest.approx(1e-19, rel=1e-8, abs=0)


def test_a_cancellation_too_deep_to_bridge_names_a_resolution_that_works():
    def written(x):
        return (1 - np.cos(x * 1e-4)) / x**2

    with pytest.raises(pinv.AccuracyError, match=r"cancels near x = 0.*u_resolution=") as caught:
        pinv.from_pdf(written, domain=(-1, 1), u_resolution=1e-12)
    advised = float(str(caught.value).split("u_resolution=")[-1].split()[0])
    dist = pinv.from_pdf(written, domain=(-1, 1), u_resolution=advised, tail_resolution=None)
    truth = by_quadrature(lambda x: np.sinc(x * 1e-4 / (2 * np.pi)) ** 2, [-1, 0, 1])
    assert dist.u_error(truth.cdf) <= advised


def with_line(place, width, mass):
    height = mass / width / math.sqrt(2 * math.pi)
    return lambda x: (1 - np.cos(x)) / x**2 + height * bell(x, place, width)


def test_a_faint_line_under_a_bridge_is_kept():
    ends = np.array([3.0, 5.0])
    area = (special.sici(ends)[0] - (1 - np.cos(ends)) / ends).sum() + 1e-8
    dist = pinv.from_pdf(with_line(0.02, 2e-5, 1e-8), domain=(-3, 5))
    assert dist.area == pytest.approx(area, rel=1e-10)


@pytest.mark.parametrize(("width", "mass"), [(1e-10, 1e-4), (1e-6, 1e-8)])
def test_a_peak_in_the_noise_is_refused(width, mass):
    with pytest.raises(pinv.AccuracyError, match="cancels near x = 0"):
        pinv.from_pdf(with_line(0, width, mass), domain=(-3, 5))
