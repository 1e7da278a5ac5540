"""`from_cdf`."""

import math

import numpy as np
import pytest
from scipy import special, stats

import pinv

from ...reference import (
    INF,
    POSITIVE,
    UNIT,
    assert_promise,
    box,
    exact,
    mixture,
    power_tail,
)

WITH_SF = {
    "normal": stats.norm(),
    "far normal": stats.norm(1e6),
    "narrow normal": stats.norm(3, 1e-7),
    "cauchy": stats.cauchy(),
    "pole": stats.gamma(0.3),
    "beta": stats.beta(2, 3),
    "undeclared box": stats.uniform(1, 2),
    "shifted exponential": stats.expon(3),
    "heavy": power_tail(0.1),
    "atom": mixture(
        (1, stats.norm()), (1, exact(lambda x: 1.0 * (x >= 1), lambda x: 1.0 * (x < 1)))
    ),
    "kink": stats.laplace(0.3),
    "gap": mixture((1, stats.uniform(0, 1)), (2, stats.uniform(2, 1))),
    "two peaks": mixture((1, stats.norm(1, 0.01)), (1, stats.norm(3.5, 0.01))),
}


@pytest.mark.parametrize("name", WITH_SF)
def test_with_sf_both_tails_hold(name):
    truth = WITH_SF[name]
    dist = pinv.from_cdf(truth.cdf, sf=truth.sf)
    assert dist.intervals < 10_000
    assert_promise(dist, truth)


@pytest.mark.parametrize("resolution", [1e-6, 1e-8, 1e-10])
@pytest.mark.parametrize("kink", np.linspace(-0.02, 0.9, 12))
def test_a_kink_inside_an_interval_stays_within_the_bound(kink, resolution):
    truth = mixture((0.03, box(0, 2)), (0.35, stats.laplace(kink, 0.09)))
    assert_promise(pinv.from_cdf(truth.cdf, sf=truth.sf, u_resolution=resolution), truth)


@pytest.mark.parametrize("order", [2, 3])
def test_faint_jumps_of_the_density_stay_within_the_bound(order):
    rng = np.random.default_rng(order)
    for _ in range(60):
        at, weight = rng.normal(0, 2), 10 ** rng.uniform(-7, -2)
        truth = mixture((1, stats.norm()), (weight, box(at, at + 1)))
        assert_promise(pinv.from_cdf(truth.cdf, sf=truth.sf, u_resolution=1e-7, order=order), truth)


def test_a_faint_cusp_between_the_test_points_stays_within_the_bound():
    kink = stats.laplace(-1.998292742667594, 0.21810223602211096)
    cusp = stats.gamma(1.5, -3.254085678747535, 0.34728863593108567)
    truth = mixture((1, stats.norm()), (1.4789323340188091e-6, kink), (1.7411325709720407e-6, cusp))
    assert_promise(pinv.from_cdf(truth.cdf, sf=truth.sf, u_resolution=1e-9), truth)


WITHOUT_SF = {
    "normal": (special.ndtr, stats.norm(), {}),
    "erf in scalars": (lambda x: (1 + math.erf(x / math.sqrt(2))) / 2, stats.norm(), {}),
    "1 - exp": (lambda x: 1 - np.exp(-x), stats.expon(), POSITIVE),
    "not normalised": (np.arctan, stats.cauchy(), {}),
    "math overflows": (lambda x: 1 / (1 + math.exp(-x)), stats.logistic(), {}),
    "collapses far out": (lambda x: x / np.sqrt(2 + x * x), stats.t(2), {}),
    "pareto": (lambda x: 1 - x**-3.0, power_tail(3), {"domain": (1, INF)}),
}


@pytest.mark.parametrize("name", WITHOUT_SF)
def test_without_sf_a_warning_says_where_the_digits_end(name):
    cdf, truth, options = WITHOUT_SF[name]
    with pytest.warns(pinv.AccuracyWarning, match="upper tail .*pass sf"):
        dist = pinv.from_cdf(cdf, **options)
    assert max(dist.report().tail_floors_reached) < 1e-5
    assert dist.u_error(truth.cdf) <= 1e-10
    assert_promise(dist, truth)


@pytest.mark.filterwarnings("ignore::pinv.AccuracyWarning")
@pytest.mark.parametrize(
    ("cdf", "truth", "options"),
    [
        (lambda x: x * x, stats.beta(2, 1), UNIT),
        (lambda x: np.clip(x / 3, 0, 1), stats.uniform(0, 3), {}),
        (lambda x: np.clip(x - 2, 0, 1) ** 2, stats.beta(2, 1, 2), {}),
        (lambda x: x**3 * (10 - 15 * x + 6 * x * x), stats.beta(3, 3), UNIT),
        (special.ndtr, stats.truncnorm(1, 2), {"domain": (1, 2)}),
        (np.sqrt, exact(lambda x: np.sqrt(x.clip(0, 1)), stats.beta(0.5, 1).sf), UNIT),
    ],
)
def test_a_bounded_support_is_found_and_normalised(cdf, truth, options):
    dist = pinv.from_cdf(cdf, **options)
    assert dist.u_error(truth.cdf) <= 1e-10
    assert_promise(dist, truth)


@pytest.mark.parametrize(
    ("cdf", "options", "words"),
    [
        (np.sin, {"domain": (0, 3)}, "falls near x = 1.57"),
        (stats.norm.pdf, {}, "falls near"),
        (lambda x: 0.5, {}, "zero"),
        (lambda x: x, {}, "not integrable"),
        (np.log, UNIT, "not integrable"),
        (np.log, POSITIVE, "not integrable"),
        (lambda x: np.where(abs(x - 1) < 0.2, np.nan, special.ndtr(x)), {}, "NaN"),
        (special.ndtr, {"sf": stats.logistic.sf}, r"cdf \+ sf"),
    ],
)
def test_what_is_no_cdf_of_a_density_is_refused(cdf, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.from_cdf(cdf, **options)


@pytest.mark.filterwarnings("ignore::pinv.AccuracyWarning")
def test_a_cdf_that_is_a_staircase_at_the_scale_of_floats_is_inverted():
    dist = pinv.from_cdf(lambda x: np.exp(x + 3.3) ** 0.717, **UNIT)
    assert dist.u_error(lambda x: np.expm1(0.717 * x) / np.expm1(0.717)) <= 1e-10


@pytest.mark.parametrize("law", [stats.poisson(3), stats.geom(0.01), stats.dlaplace(0.8)])
def test_an_endless_staircase_holds_down_to_the_floor_that_it_names(law):
    with pytest.warns(pinv.AccuracyWarning, match="pass sf"):
        dist = pinv.from_cdf(law.cdf)
    floor = dist.report().tail_floors_reached[1]
    p = np.geomspace(floor, 0.4, 200)
    k = law.isf(p)
    assert 1e-8 < floor < 1e-6
    assert (dist.isf(p) == k).all()
    assert dist.sf(k - 0.5) == pytest.approx(law.sf(k - 1), rel=1e-8, abs=0)


def cured(t):
    return np.exp(0.5 * np.expm1(-0.2 * t))


@pytest.mark.parametrize("sf", [cured, None])
def test_those_who_never_have_the_event_are_not_left_out_in_silence(sf):
    with pytest.warns(pinv.AccuracyWarning) as said:
        dist = pinv.from_cdf(lambda t: 1 - cured(t), sf=sf, **POSITIVE)
    assert any("from_hazard" in str(warning.message) for warning in said)
    assert dist.cdf(3) == pytest.approx((1 - cured(3)) / (1 - cured(INF)))


def test_nor_is_mass_at_minus_infinity():
    with pytest.warns(pinv.AccuracyWarning, match="cdf does not fall below 0.2"):
        pinv.from_cdf(
            lambda x: 0.2 + 0.8 * special.ndtr(x),
            sf=lambda x: 0.8 * special.ndtr(-x),
            tail_resolution=None,
        )


@pytest.mark.parametrize(
    ("cdf", "options", "words"),
    [
        (lambda t: 0.3 * (t >= 1) + 0.4 * (t >= 2), {}, "0.3 short of 1.*from_hazard"),
        (lambda t: 1 - 0.8 * np.exp(-t), POSITIVE, "already 0.2 at x = 0"),
        (lambda t: 0.6 + 0.4 * stats.expon.cdf(t, 1), {"domain": (1, INF)}, "already 0.6"),
        (lambda t: 0.6 + 0.4 * stats.expon.cdf(t), {}, "does not fall below 0.6"),
    ],
)
def test_mass_that_scaling_drops_is_named_whatever_the_tails_do(cdf, options, words):
    with pytest.warns(pinv.AccuracyWarning, match=words):
        pinv.from_cdf(cdf, tail_resolution=None, **options)


@pytest.mark.parametrize(
    ("cdf", "low", "median"),
    [
        (special.ndtr, 0, special.ndtri(0.75)),
        (lambda t: 1 - np.exp(-t), 1, 1 + math.log(2)),
        (np.arctan, 0, 1),
    ],
)
def test_a_law_that_the_domain_cuts_brings_no_warning(cdf, low, median):
    dist = pinv.from_cdf(cdf, domain=(low, INF), tail_resolution=None)
    assert dist.median() == pytest.approx(median)


@pytest.mark.parametrize(
    ("cdf", "words"),
    [
        (lambda x: np.exp(-((1 - 0.2 * x) ** 5)), "no limit"),
        (lambda x: 1 - np.exp(-x), "no limit"),
        (np.arcsin, "no limit"),
        (lambda x: (1 + np.exp(-x)) ** -0.01, "leaps to its limit"),
        (lambda x: special.expit(x) ** 0.01, "leaps to its limit"),
    ],
)
def test_a_cdf_that_fails_while_it_moves_is_refused(cdf, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.from_cdf(cdf)


def test_a_tail_that_ends_in_rounding_goes_on_as_its_sound_values_do():
    with pytest.warns(pinv.AccuracyWarning, match="pass sf"):
        dist = pinv.from_cdf(lambda x: 1 - (2000 / (x + 2000)) ** 2.5, domain=(0, math.inf))
    assert dist.mean() == pytest.approx(2000 / 1.5, rel=1e-9)
    with pytest.warns(pinv.AccuracyWarning, match="give a CDF its sf"):
        assert dist.var() == pytest.approx(2000**2 * 2.5 / 1.5**2 / 0.5, rel=1e-3)
