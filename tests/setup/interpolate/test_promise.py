"""Smooth densities, under every option."""

import numpy as np
import pytest
from scipy import special, stats

import pinv

from ...reference import POSITIVE, UNIT, assert_promise, bell, exact, worst_error

NORMAL = exact(special.ndtr, lambda x: special.ndtr(-x))
SMOOTH = {
    "normal": (bell, NORMAL, {}),
    "cauchy": (lambda x: 1 / (1 + x * x), stats.cauchy(), {}),
    "exponential": (lambda x: np.exp(-x), stats.expon(), POSITIVE),
    "gamma(5)": (lambda x: x**4 * np.exp(-x), stats.gamma(5), POSITIVE),
    "beta(5, 5)": (lambda x: (x * (1 - x)) ** 4, stats.beta(5, 5), UNIT),
    "beta(5, 500)": (lambda x: x**4 * (1 - x) ** 499, stats.beta(5, 500), UNIT),
}
# Derflinger, Hörmann and Leydold (2010), Table I: order 5, u-resolution 1e-10.
PUBLISHED = dict(zip(SMOOTH, (123, 203, 87, 124, 114, 124), strict=True))


@pytest.mark.parametrize("resolution", [1e-5, 1e-8, 1e-10, 1e-13])
@pytest.mark.parametrize("name", SMOOTH)
def test_both_bounds_hold(name, resolution):
    pdf, truth, options = SMOOTH[name]
    dist = pinv.from_pdf(pdf, u_resolution=resolution, **options)
    assert dist.report().tail_floors_reached == (1e-20, 1e-20)
    assert_promise(dist, truth)


@pytest.mark.parametrize("order", range(1, 18))
def test_every_order_keeps_the_promise(order):
    pdf, truth, options = SMOOTH["gamma(5)"]
    assert_promise(pinv.from_pdf(pdf, order=order, u_resolution=1e-9, **options), truth)


@pytest.mark.parametrize("shape", [0.5, 1, 5])
@pytest.mark.parametrize("resolution", [1e-14, 1e-15])
def test_the_finest_resolutions_hold_against_mpmath(shape, resolution):
    import mpmath

    def tail(upper):
        def one(x):
            ends = (max(x, 0), mpmath.inf) if upper else (0, max(x, 0))
            with mpmath.workdps(30):
                return float(mpmath.gammainc(shape, *ends, regularized=True))

        return np.vectorize(one)

    dist = pinv.from_pdf(
        lambda x: x ** (shape - 1) * np.exp(-x), u_resolution=resolution, **POSITIVE
    )
    assert worst_error(dist, exact(tail(False), tail(True)), count=40) <= 1


@pytest.mark.parametrize("name", SMOOTH)
def test_the_classic_table_is_as_small_as_the_published_one(name):
    pdf, truth, options = SMOOTH[name]
    dist = pinv.from_pdf(pdf, tail_resolution=None, **options)
    assert dist.intervals <= 1.15 * PUBLISHED[name]
    assert_promise(dist, truth)


def test_a_log_density_reaches_the_lowest_floor():
    dist = pinv.from_logpdf(lambda x: -x * x / 2, tail_floor=1e-300)
    assert dist.report().tail_floors_reached == (1e-300, 1e-300)
    assert_promise(dist, NORMAL)


def test_a_tighter_tail_resolution_is_met():
    assert_promise(pinv.from_pdf(bell, tail_resolution=1e-12), NORMAL)


def test_below_the_floor_a_power_law_goes_on():
    dist = pinv.from_pdf(lambda x: 1 / (1 + x * x))
    assert dist.isf(1e-60) == pytest.approx(1e60 / np.pi, rel=1e-4)


@pytest.mark.parametrize("factor", [1e-280, 1.0, 3.0, 1e300])
def test_area_is_that_of_the_function_as_given(factor):
    dist = pinv.from_pdf(lambda x: factor * bell(x))
    assert dist.area == pytest.approx(factor * np.sqrt(2 * np.pi), rel=1e-11, abs=0)


def test_log_area_holds_what_area_cannot():
    dist = pinv.from_logpdf(lambda x: 5000 - x * x / 2)
    assert dist.area == np.inf
    assert dist.log_area == pytest.approx(5000 + np.log(2 * np.pi) / 2, abs=1e-10)


def test_the_check_itself_notices_a_wrong_table(normal):
    assert worst_error(normal, stats.norm(1e-9)) > 1
