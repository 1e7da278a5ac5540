"""Rates as survival analysis, reliability, seismology and queueing write them."""

import math

import mpmath
import numpy as np
import pytest
from mpmath import erf, erfc, exp, expm1, log, log1p, mpf, sqrt
from scipy import interpolate, special

import pinv

from ..reference import INF
from .reference import assert_promise, repeated, stepped

DAY = 2 * np.pi / 24
SHOCKS = (3.7, 11.2, 11.25, 40.0)
DOSES = 30.0 * np.arange(1, 13)
HOURLY = np.random.default_rng(2).uniform(0, 5, 24)


def gamma_hazard(t):
    return t * t * np.exp(-t) / 2 / special.gammaincc(3, t)


def gamma_cumulative(t):
    return t - log(1 + t + t * t / 2)


def seasons(t):
    growth, turn = mpf(0.5), mpf(2 * np.pi)
    wave = (growth * mpmath.cos(turn * t) + turn * mpmath.sin(turn * t)) / (growth**2 + turn**2)
    return exp(growth * t) * (1 / growth + 0.25 * wave)


# The rate, its integral, the first and the last start, and options.
RATES = {
    "a number": (0.25, lambda t: t / 4, (0, 1e9), {}),
    "a constant function": (lambda t: 0.25, lambda t: t / 4, (0, 1e9), {}),
    "Weibull with a pole": (lambda t: 0.125 * t**-0.875, lambda t: t**0.125, (0, 10), {}),
    "Weibull that wears out": (lambda t: 50 * t**49, lambda t: t**50, (0, 2), {}),
    "Makeham, with math, very late": (
        lambda t: 0.5 + math.exp(t / 8),
        lambda t: t / 2 + 8 * exp(t / 8),
        (0, 400),
        {},
    ),
    "de Moivre": (
        lambda t: 1 / (100 - t),
        lambda t: -log(100 - t) if t < 100 else mpmath.inf,
        (0, 99),
        {"domain": (0, 100)},
    ),
    "Gumbel, on the whole line": (np.exp, exp, (-30, 3), {"domain": (-INF, INF)}),
    "Omori": (lambda t: 5 / (t + 0.5) ** 1.25, lambda t: -20 / (t + 0.5) ** 0.25, (0, 1e4), {}),
    "aftershocks of several shocks": (
        lambda t: 0.125 + sum(np.where(t > s, (t - s + 2**-9) ** -1.5, 0) for s in SHOCKS),
        lambda t: t / 8 - sum(2 / sqrt(max(t - s, 0) + mpf(2**-9)) for s in SHOCKS),
        (0, 41),
        {},
    ),
    "a pole after a flat stretch": (
        lambda t: 0.125 + np.where(t > 3, 0.5 / np.sqrt(t - 3), 0),
        lambda t: t / 8 + sqrt(max(t - 3, 0)),
        (2.5, 3.1),
        {},
    ),
    "a faint pole": (
        lambda t: 1 + np.where(t > 3.3, 2**-13 * (t - 3.3) ** -0.75, 0),
        lambda t: t + 2**-11 * max(t - 3.3, 0) ** 0.25,
        (3.2, 3.3),
        {},
    ),
    "a pole between two floats": (
        lambda t: t / np.sqrt(np.abs(t * t - 2)),
        lambda t: mpmath.sign(t * t - 2) * sqrt(abs(t * t - 2)),
        (1.3, 1.4),
        {"domain": (1, 1e100)},
    ),
    "nearly a pole": (
        lambda t: 0.5 / np.sqrt(1 - t + 3e-15),
        lambda t: -sqrt(1 - min(t, 1) + mpf(3e-15)),
        (0.99, 1),
        {"domain": (0, 1)},
    ),
    "a spike after each dose": (
        lambda t: 2**-10 + sum(np.exp(-((64 * (t - dose)) ** 2)) for dose in DOSES),
        lambda t: t / 1024 + sum(erf(64 * (t - dose)) for dose in DOSES) * sqrt(mpmath.pi) / 128,
        (0, 400),
        {},
    ),
    "a day": (
        lambda t: 5 + 5 * np.sin(DAY * t),
        lambda t: 5 * (t - mpmath.cos(DAY * t) / DAY),
        (0, 100),
        {"period": 24},
    ),
    "daylight": (
        lambda t: np.maximum(0, np.sin(DAY * t)),
        repeated(lambda t: 2 * mpmath.sin(DAY * min(t, 12) / 2) ** 2 / DAY, 24),
        (0, 100),
        {"period": 24},
    ),
    "hours, as a function": (
        lambda t: HOURLY[(t % 24).astype(int)],
        repeated(stepped(range(25), HOURLY), 24),
        (0, 1e6),
        {"period": 24},
    ),
    "shifts across midnight": (
        [3, 0, 1],
        lambda t: repeated(stepped([0, 8, 16, 22], [3, 0, 1]), 24)(t - 22),
        (0, 1e6),
        {"edges": [22, 30, 38, 44], "period": 24},
    ),
    "a life table with an open class": (
        [0.02, 0.001, 0.2],
        stepped([0, 1, 85, INF], [0.02, 0.001, 0.2]),
        (0, 200),
        {"edges": [0, 1, 85, INF]},
    ),
    "seasons on a trend": (
        lambda t: np.exp(t / 2) * (1 + 0.25 * np.cos(2 * np.pi * t)),
        seasons,
        (0, 30),
        {},
    ),
    "a ripple": (
        lambda t: 1 + 2**-13 * np.sin(t),
        lambda t: min(t, 2e4) - 2**-13 * mpmath.cos(min(t, 2e4)),
        (0, 2e4),
        {"domain": (0, 2e4)},
    ),
    "steps, with if": (
        lambda t: 0.1 if t < 2 else 0.02 if t <= 10 else 0.5,
        stepped([0, 2, 10, INF], [0.1, 0.02, 0.5]),
        (0, 12),
        {},
    ),
    "a threshold": (
        lambda t: np.maximum(t - 5, 0) ** 1.5,
        lambda t: max(t - 5, 0) ** 2.5 / 2.5,
        (0, 8),
        {},
    ),
    "a formula that cancels": (lambda t: 1 - np.exp(-t), lambda t: t + expm1(-t), (0, 1e-3), {}),
    "a window, and then inf * 0": (
        lambda t: np.exp(t / 8) * (t < 50),
        lambda t: 8 * exp(min(t, mpf(50)) / 8),
        (0, 60),
        {},
    ),
    "a mixture with a cured share": (
        lambda t: np.exp(-t) / (0.5 + np.exp(-t)),
        lambda t: -log1p(2 * exp(-t)),
        (0, 30),
        {},
    ),
    "a spline, within its knots": (
        interpolate.CubicSpline([0, 1, 2, 4], [1, 2, 5, 17], extrapolate=False),
        lambda t: min(t, 4) + min(t, mpf(4)) ** 3 / 3,
        (0, 4),
        {},
    ),
    "seconds since 1970": (
        lambda t: 1 + (t - 1.7e9) / 1e5,
        lambda t: t + (t - 1.7e9) ** 2 / 2e5,
        (1.7e9, 1.701e9),
        {"domain": (1.7e9, INF)},
    ),
}


@pytest.mark.parametrize("name", RATES)
def test_the_promise_holds_for_any_start_and_risk(name, tmp_path):
    rate, cumulative, starts, options = RATES[name]
    pinv.from_hazard(rate, **options).save(tmp_path / "law")  # `load` checks the pieces
    assert_promise(pinv.load(tmp_path / "law"), cumulative, starts)


def test_a_start_in_a_deep_valley_loses_no_digits():
    law = pinv.from_hazard(lambda t: np.exp(-t * t) + np.exp(-((t - 20) ** 2)))

    def cumulative(t):
        return sqrt(mpmath.pi) / 2 * (erfc(20 - min(t, 100)) - erfc(min(t, 100)))

    assert_promise(law, cumulative, (9, 11), risks=(1e30, 1e45))


def test_an_interpolator_with_values_beyond_its_knots_is_not_cut_in_silence():
    rate = interpolate.interp1d([1, 5], [0.01, 0.03], bounds_error=False, fill_value=(0.01, 0.03))
    with pytest.warns(pinv.AccuracyWarning, match="outside the interpolator's knots, 1 to 5"):
        pinv.from_hazard(rate)
    assert pinv.from_hazard(rate, domain=(0, INF)).cumulative(10) == pytest.approx(0.24)
    strict = interpolate.interp1d([1, 5], [0.01, 0.03])
    assert pinv.from_hazard(strict).cumulative(10) == pytest.approx(0.08)


def test_a_finer_resolution_is_kept():
    law = pinv.from_hazard(lambda t: 1 / (1 + t), u_resolution=1e-13)
    u = np.linspace(0.01, 0.99, 999)
    t = law.ppf(u, start=2)
    assert np.abs((t - 2) / (1 + t) - u).max() < 1e-13


def test_a_formula_that_fails_far_out_serves_until_an_answer_lies_there():
    law = pinv.from_hazard(gamma_hazard)
    assert_promise(law, gamma_cumulative, (0, 50), risks=(0.2, 10))
    with pytest.warns(pinv.AccuracyWarning, match="later than that are given as inf"):
        assert law.median(risk=1e-4) == INF
    with pytest.warns(pinv.AccuracyWarning, match="later times are NaN"):
        assert np.isnan(law.cumulative(1000))
    with pytest.raises(pinv.AccuracyError, match=r"start=1000\.0 is too late"):
        law.sample(start=1000)
    with pytest.raises(pinv.AccuracyError, match=r"end=1000\.0 is too late"):
        law.arrivals(0, 1000)


def test_lost_digits_are_told_wherever_they_matter():
    with pytest.warns(pinv.AccuracyWarning, match="upper tail keeps its bound only down to"):
        law = pinv.from_hazard(lambda t: t * t * np.exp(-t) / 2 / (1 - special.gammainc(3, t)))
    assert 1e-10 < law.report().tail_floors_reached[1] < 1e-6
    assert law.median() == pytest.approx(special.gammaincinv(3, 0.5), rel=1e-9)
    with pytest.warns(pinv.AccuracyWarning, match="too few digits between t = 30 and"):
        law.median(start=30)


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (lambda t: 1 - t, {}, r"negative: it is -0\.00\d+ at t = 1\.0"),
        ([1, -2], {"edges": [0, 1, 2]}, "negative: -2 in bin 1"),
        ([1, np.nan], {"edges": [0, 1, 2]}, "finite, but is nan in bin 1"),
        ([1, 2], {"edges": [0, 1]}, "2 rates need 3 edges"),
        ([1, 2], {"edges": [0, 2, 1]}, "edges must rise"),
        ([1, 2], {"edges": [0, 1, 3], "period": 2}, "more than period"),
        ([1], {"edges": [0, 1], "domain": (2, 3)}, "no bin lies in domain"),
        ([1, 2], {}, "or else come with edges"),
        (lambda t: t - 2 * np.sin(t), {}, "the rate is negative"),
        (lambda t: 1e8 * (1.5 - 2 * (1 - np.exp(-t / 2)) / t), {}, "only cancels near t = 0"),
        ("0.1 * t", {}, "Write a formula as a function"),
        (lambda t: 0.25 - (1 - np.exp(-t / 2)) / t, {}, "the rate is negative"),
        (lambda t: 1 - (1 - np.exp(-t / 2)) / t - t / 30, {}, r"negative: .* at t = [23]\d\."),
        (np.exp, {"edges": [0, 1]}, "use breakpoints"),
        (np.exp, {"period": 0}, "period must be positive"),
        (np.exp, {"u_resolution": 1e-15}, "u_resolution=1e-13 would work"),
        (lambda t: 1 / t, {}, "not integrable at its pole at t = 0"),
        (lambda t: 1 / (1 - t % 1), {"period": 1}, "over a period"),
        (lambda t: 1 + 0 * t, {"domain": (-INF, INF)}, "finite lower end"),
        (lambda t: np.sqrt(1 - t), {}, "NaN just after t = 1,"),
        (lambda t: np.sqrt(t - 1), {}, "NaN up to t = 1"),
        (lambda t: np.where(t > 3, INF, 1), {}, "infinite just after t = 3,"),
        (lambda t: 0 * t, {}, "zero at all"),
        (lambda t: np.exp(t).astype(np.float32), {"domain": (0, 1)}, "u_resolution=1e-0"),
        (lambda t: 1 + 0.5 * np.sin(t), {}, r"give period.*domain that ends before that\.$"),
        (lambda t: t + np.sin(t) ** 2, {}, "give period.*domain"),
        (lambda t: 0.1 + (t % 24 < 0.01), {}, "give period.*domain"),
    ],
)
def test_what_is_no_rate_is_refused_by_name(rate, options, message):
    with pytest.raises((ValueError, TypeError, pinv.PinvError), match=message):
        pinv.from_hazard(rate, **options)


def test_a_wrong_period_is_told():
    with pytest.warns(pinv.AccuracyWarning, match="does not repeat with period=6"):
        pinv.from_hazard(lambda t: 2 + np.sin(t), period=6)


@pytest.mark.parametrize(
    "factor",
    [
        lambda t: np.where(t % 168 < 120, 5, 1),
        lambda t: t // 24 % 365 != 358,
        lambda t: 1 + (t > 24 * 1000),
    ],
    ids=["weekends", "a holiday", "a change after years"],
)
def test_a_longer_pattern_is_told_if_the_domain_holds_it(factor):
    def rate(t):
        return factor(t) * (2 + np.sin(DAY * t))

    with pytest.warns(pinv.AccuracyWarning, match="does not repeat with period=24"):
        pinv.from_hazard(rate, period=24)
    law = pinv.from_hazard(rate, period=24, domain=(0, 120))
    assert law.cumulative(INF) == pytest.approx(240 * factor(0), rel=1e-10)


def test_a_period_with_seven_digits_will_do():
    law = pinv.from_hazard(lambda t: 2 + np.sin(t), period=6.283185)
    assert law.cumulative(200 * np.pi) == pytest.approx(400 * np.pi, rel=1e-6)


def ein(t):
    """The integral of (1 - exp(-t)) / t."""
    return t * mpmath.hyp2f2(1, 1, 2, 2, -t) if t < 1 else mpmath.e1(t) + log(t) + mpmath.euler


@pytest.mark.parametrize(
    ("rate", "cumulative"),
    [
        (lambda t: 0.75 - (1 - np.exp(-t / 2)) / t, lambda t: 0.75 * t - ein(t / 2)),
        (lambda t: (t - (1 - np.exp(-t))) / t**2, lambda t: t and ein(t) - 1 - expm1(-t) / t),
    ],
    ids=["Nelson-Siegel, whose noise is negative", "noise like a pole"],
)
def test_a_rate_that_cancels_at_the_start_is_bridged(rate, cumulative):
    law = pinv.from_hazard(rate, domain=(0, 30))
    assert_promise(law, lambda t: cumulative(min(t, mpf(30))), (0, 0))


def test_negative_values_may_count_as_zero():
    for rate, options in ((lambda t: 1 - t, {}), ([0.5, -1], {"edges": [0, 1, 2]})):
        law = pinv.from_hazard(rate, negative="zero", **options)
        assert law.cumulative(INF) == pytest.approx(0.5, rel=1e-12)
