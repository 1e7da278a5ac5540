"""`Distribution.map` and `from_ppf`."""

import math

import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import exact
from .truths import assert_default_promise, clipped, fine, plain, rising, share_of_report, unwarned


@pytest.mark.parametrize(
    ("f", "truth"),
    [
        (np.exp, stats.lognorm(1)),
        (lambda x: math.exp(-x), stats.lognorm(1)),
        (lambda x: x**3, rising(stats.norm(), np.cbrt)),
        (lambda x: min(max(x, -1), 2), clipped(stats.norm(), -1, 2)),
    ],
)
def test_a_monotone_map_keeps_both_tails(f, truth):
    assert_default_promise(fine("norm").map(f), truth)


def test_a_tail_from_the_body_ends_the_floor():
    with pytest.warns(pinv.AccuracyWarning, match="lower tail .* comes from the body"):
        square = plain("norm").map(np.square)
    lower, upper = square.report().tail_floors_reached
    assert lower > 1e-3 and upper < 1e-19
    assert share_of_report(square, stats.chi2(1)) <= 1


def arcsine_below(y):
    return np.arccos(np.clip(-y, -1, 1)) / np.pi


@pytest.mark.parametrize(
    ("part", "f", "truth"),
    [
        (("uniform", 0, 6 * np.pi), np.sin, exact(arcsine_below, lambda y: arcsine_below(-y))),
        (("uniform", -np.pi / 2, np.pi), np.tan, stats.cauchy()),
        (("cauchy",), lambda x: 1 / x, stats.cauchy()),
        (("expon",), lambda x: x % 1, stats.truncexpon(1)),
    ],
)
def test_turns_poles_and_jumps_are_found(part, f, truth):
    dist = unwarned(lambda: plain(*part).map(f))
    assert dist.u_resolution < 2e-9
    assert share_of_report(dist, truth) <= 1


@pytest.mark.parametrize(
    ("part", "f", "truth"),
    [
        (("expon",), lambda x: np.exp(x) - 1, stats.lomax(1)),
        (("norm",), lambda x: np.exp(x.astype(np.float32)), stats.lognorm(1)),
    ],
)
def test_rounding_inside_the_function_is_counted(part, f, truth):
    with pytest.warns(pinv.AccuracyWarning, match="inside a function"):
        dist = plain(*part).map(f)
    assert share_of_report(dist, truth) <= 1


def test_nan_below_the_floor_is_left_out():
    root = plain("norm", 10).map(np.sqrt)
    assert root.support[0] >= 0
    assert share_of_report(root, rising(stats.norm(10), np.square)) <= 1


def test_steps_give_a_discrete_law():
    whole = plain("expon").map(math.ceil)
    assert isinstance(whole, pinv.Discrete) and whole.support == (1, np.inf)
    assert share_of_report(whole, stats.geom(-math.expm1(-1))) <= 1
    cents = plain("norm", 100, 15).map(lambda x: np.round(x, 2))
    assert isinstance(cents, pinv.Discrete)
    assert cents.cdf(110) == pytest.approx(stats.norm(100, 15).cdf(110.005), abs=2e-10)


def test_atoms_are_mapped_and_merged():
    dist = pinv.from_weights([1, 2, 1], [-1, 0, 1]).map(abs)
    assert dist.pmf([0, 1]).tolist() == [0.5, 0.5]


def test_nan_where_there_is_mass_names_the_x():
    with pytest.raises(pinv.DensityError, match="NaN at x = -"):
        plain("norm").map(np.log)
    with pytest.raises(pinv.DensityError, match="infinite at x = 0"):
        plain("poisson", 2).map(np.log)


def test_a_quantile_function_with_both_tails():
    dist = pinv.from_ppf(special.logit, lambda p: -special.logit(p))
    assert_default_promise(dist, stats.logistic())
    student = stats.t(3)
    assert_default_promise(pinv.from_ppf(student.ppf, student.isf), student)


DATA = np.sort(np.random.default_rng(1).normal(size=200))
LEVELS = np.linspace(0, 1, len(DATA))


@pytest.mark.parametrize(
    ("ppf", "truth"),
    [
        (lambda u: math.log(u / (1 - u)), stats.logistic()),
        (lambda u: ((1 - u) ** -0.3 - 1) / 0.3, stats.genpareto(0.3)),
        (stats.poisson(4).ppf, stats.poisson(4)),
        (
            lambda u: np.interp(u, LEVELS, DATA),
            exact(lambda x: np.interp(x, DATA, LEVELS), lambda x: np.interp(x, DATA, LEVELS[::-1])),
        ),
    ],
)
def test_without_isf_the_upper_tail_ends_where_u_does(ppf, truth):
    with pytest.warns(pinv.AccuracyWarning, match="Pass isf"):
        dist = pinv.from_ppf(ppf)
    assert dist.u_resolution == 1e-10 and max(dist.report().tail_floors_reached) < 1e-5
    assert share_of_report(dist, truth) <= 1


def test_what_is_no_quantile_function_is_refused():
    with pytest.raises(pinv.DensityError, match="ppf falls near u = "):
        pinv.from_ppf(lambda u: np.sin(3 * u))
    with pytest.raises(pinv.DensityError, match="not of one law"):
        pinv.from_ppf(special.logit, lambda p: -2 * special.logit(p))
    with pytest.raises(pinv.DensityError, match="NaN at u = "):
        pinv.from_ppf(lambda u: np.sqrt(u - 0.25))


def call(s, strike):
    return np.maximum(s - strike, 0)


@pytest.mark.parametrize(
    ("part", "low", "high", "gain"),
    [
        (("lognorm", 0.25, 0, 100), 95.5, 104.2, 1),
        (("lognorm", 0.25, 0, 100), 100, 120, 1),
        (("lognorm", 0.25, 0, 100), 100, 100.01, 100),
        (("lognorm", 1.5, 0, 1000), 500, 5000, 0.8),
        (("pareto", 1.1, 0, 100), 500, 5000.3, 0.8),
    ],
)
def test_slopes_that_cancel_give_an_atom(part, low, high, gain):
    dist = plain(*part).map(lambda s: gain * call(s, low) - gain * call(s, high))
    law, top = getattr(stats, part[0])(*part[1:]), dist.support[1]
    assert dist.support == (0, pytest.approx(gain * (high - low), rel=1e-11))
    assert dist.report().tail_floors_reached == (1e-20, 1e-20)
    assert share_of_report(dist, clipped(rising(law, lambda y: low + y / gain), 0, top)) <= 1


def test_both_wings_of_a_butterfly_are_one_atom():
    def butterfly(s):
        return 0.97 * (call(s, 90.1) - 2 * call(s, 100.2) + call(s, 110.3))

    dist = unwarned(lambda: plain("norm", 100, 20).map(butterfly))
    law = stats.norm(100, 20)
    assert dist.support[0] == 0
    assert dist.cdf(0) == pytest.approx(law.cdf(90.1) + law.sf(110.3), abs=3e-10)


def test_a_slight_slope_is_no_plateau():
    dist = plain("norm").map(lambda x: np.where(x > 0, x, 1e-15 * x))
    assert dist.ppf(0.1) == pytest.approx(1e-15 * special.ndtri(0.1), rel=1e-8, abs=0)


def test_a_mean_that_does_not_exist_is_not_finite():
    def cauchy(u):
        return np.tan(np.pi * (u - 0.5))

    assert unwarned(lambda: plain("t", 4, 0, 0.01).map(np.exp).mean()) == np.inf
    assert math.isnan(unwarned(lambda: plain("uniform").map(cauchy).mean()))
    assert math.isnan(unwarned(lambda: pinv.from_ppf(cauchy).mean()))


def test_an_isf_that_fails_leaves_the_lower_tail_alone():
    def isf(p):
        return np.where(p < 1e-16, np.nan, -np.log(p))

    dist = unwarned(lambda: pinv.from_ppf(lambda u: -np.log1p(-u), isf))
    lower, upper = dist.report().tail_floors_reached
    assert lower == 1e-20 and upper > 1e-16


def test_no_root_is_sought_in_the_leap_of_a_pole():
    sizes = []

    def reciprocal(x):
        sizes.append(np.size(x))
        return 1 / x

    dist = unwarned(lambda: plain("norm").map(reciprocal))
    assert dist.sf(1e6) == pytest.approx(special.erf(1e-6 / math.sqrt(2)) / 2, rel=1e-7)
    assert sum(sizes) < 2_000_000
