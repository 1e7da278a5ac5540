"""Densities as users write them, with no hint unless the case gives one."""

import math

import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import (
    INF,
    POSITIVE,
    UNIT,
    assert_promise,
    bell,
    by_quadrature,
    exact,
    mirrored,
    mixture,
    power_tail,
)

norm = stats.norm


def meshed(pdf, *mesh, **options):
    return pdf, by_quadrature(pdf, np.concatenate(mesh)), options


def tent_below(x):
    x = np.clip(x, 4, 6)
    return np.where(x < 5, (x - 4) ** 2 / 2, 1 - (6 - x) ** 2 / 2)


def skew_t_tail(x, a=8, b=4):
    root = np.sqrt(a + b + x * x)
    return special.betainc(
        a, b, np.where(x < 0, (a + b) / (root * (root + abs(x))), 1 + x / root) / 2
    )


CASES = {
    "far from 0": (lambda x: bell(x, -730), norm(-730), {}),
    "at 1e4": (lambda x: bell(x, 1e4), norm(1e4), {}),
    "at 1e5, in scalars": (lambda x: math.exp(-((x - 1e5) ** 2) / 2), norm(1e5), {}),
    "at 1e9, center given": (lambda x: bell(x, 1e9), norm(1e9), {"center": 1e9}),
    "very narrow": (lambda x: bell(x, 0, 1e-100), norm(0, 1e-100), {}),
    "very wide": (lambda x: bell(x, 0, 1e100), norm(0, 1e100), {}),
    "in SI units": (lambda x: bell(x, 5e-7, 1e-8), norm(5e-7, 1e-8), {}),
    "huge domain": (bell, norm(), {"domain": (-1e300, 1e300)}),
    "undeclared box": (lambda x: float(3 <= x <= 3.5), stats.uniform(3, 0.5), {}),
    "undeclared tent": (
        lambda x: np.maximum(0, 1 - abs(x - 5)),
        exact(tent_below, lambda x: tent_below(10 - x)),
        {},
    ),
    "undeclared half line": (lambda x: math.exp(2 - x) if x > 2 else 0, stats.expon(2), {}),
    "times 1e300": (lambda x: 1e300 * bell(x), norm(), {}),
    "times 1e-270": (lambda x: 1e-270 * bell(x), norm(), {}),
    "in a far tail": (bell, stats.truncnorm(30, INF), {"domain": (30, INF)}),
    "OverflowError": (lambda x: 1 / math.cosh(x), stats.hypsecant(), {}),
    "inf / inf": (lambda x: np.exp(-x) / (1 + np.exp(-x)) ** 2, stats.logistic(), {}),
    "inf * 0": (lambda x: x**20 * np.exp(-x), stats.gamma(21), POSITIVE),
    "log of a negative x": (lambda x: bell(np.log(x)) / x, stats.lognorm(1), {}),
    "math domain error": (lambda x: math.sqrt(1 - x * x), stats.beta(1.5, 1.5, -1, 2), {}),
    "gumbel": (lambda x: math.exp(-x - math.exp(-x)), stats.gumbel_r(), {}),
    "garbage far beyond the mass": (
        stats.jf_skew_t(8, 4).pdf,
        exact(skew_t_tail, lambda x: skew_t_tail(-x, 4, 8)),
        {},
    ),
    "np.sum in a scalar formula": (lambda x: np.exp(-np.sum(x**2) / 2), norm(), {}),
    "np.vectorize of math": (np.vectorize(lambda x: 1 / math.cosh(x)), stats.hypsecant(), {}),
    "args": (bell, norm(2, 3), {"args": (2, 3)}),
    "far peaks": (
        lambda x: bell(x, -200) + bell(x, 3, 0.1) + bell(x, 900, 2),
        mixture((1, norm(-200)), (0.1, norm(3, 0.1)), (2, norm(900, 2))),
        {},
    ),
    "faint far peak": (
        lambda x: bell(x) + 1e-15 * bell(x, 40),
        mixture((1, norm()), (1e-15, norm(40))),
        {},
    ),
    "spike on a Cauchy": (
        lambda x: stats.cauchy.pdf(x) + norm.pdf(x, 12, 0.02),
        mixture((1, stats.cauchy()), (1, norm(12, 0.02))),
        {},
    ),
    "needle at a breakpoint": (
        lambda x: norm.pdf(x) + norm.pdf(x, 2, 1e-8),
        mixture((1, norm()), (1, norm(2, 1e-8))),
        {"breakpoints": [2]},
    ),
    "fringes": meshed(lambda x: np.sin(25 * x) ** 2 * bell(x), np.linspace(-14, 14, 4001)),
    "0 / 0 inside": meshed(
        lambda x: (np.sin(x - 1) / (x - 1)) ** 2, np.linspace(-20.1, 20, 500), domain=(-20.1, 20)
    ),
    "edge beside a harmless overflow": (
        lambda x: stats.gumbel_r.pdf(x) + stats.expon.pdf(x, -1000, 100),
        mixture((1, stats.gumbel_r()), (1, stats.expon(-1000, 100))),
        {},
    ),
    "kink": (lambda x: np.exp(-abs(x - math.pi)), stats.laplace(math.pi), {}),
    "jump": meshed(lambda x: bell(x) * (1 + 9 * (x > 0.4321)), np.linspace(-14, 14, 301), [0.4321]),
    "many steps": meshed(lambda x: 1 + np.floor(x) % 3, np.arange(101), domain=(0, 100)),
    "strong pole at 0": (lambda x: x**-0.9 * np.exp(-x), stats.gamma(0.1), POSITIVE),
    "pole at 0": (lambda x: x**-0.8 * np.exp(-x), stats.gamma(0.2), POSITIVE),
    "pole at the upper end": (
        lambda x: np.exp(x) / np.sqrt(-x),
        mirrored(stats.gamma(0.5)),
        {"domain": (-INF, 0)},
    ),
    "strong pole at 1": (lambda x: x * (1 - x) ** -0.7, stats.beta(2, 0.3), UNIT),
    "strong poles at both ends": (lambda x: (x * (1 - x)) ** -0.9, stats.beta(0.1, 0.1), UNIT),
    "pole at 5": (
        lambda x: np.exp(5 - x) * (x - 5) ** -0.6,
        stats.gamma(0.4, 5),
        {"domain": (5, INF)},
    ),
    "pole at a breakpoint": (
        stats.dgamma(0.4, 1.5).pdf,
        stats.dgamma(0.4, 1.5),
        {"breakpoints": [1.5]},
    ),
    "undeclared pole": (stats.dgamma(0.5, 1.3).pdf, stats.dgamma(0.5, 1.3), {}),
    "pole with fractional corrections": (
        stats.weibull_min(0.4, -18).pdf,
        stats.weibull_min(0.4, -18),
        {},
    ),
    "pole on a wide background": (
        lambda x: stats.weibull_min.pdf(x, 0.42, -7.9, 0.2) + 10 * norm.pdf(x, 775, 3200),
        mixture((1, stats.weibull_min(0.42, -7.9, 0.2)), (10, norm(775, 3200))),
        {},
    ),
    "pole in a formula that cancels": (
        lambda x: 1 / np.sqrt(1 - x * x),
        stats.beta(0.5, 0.5, -1, 2),
        {"domain": (-1, 1)},
    ),
    "steep edge on a faint background": (
        lambda x: norm.pdf(x, 0, 0.2) + stats.lognorm.pdf(x, 3, -5.84, 0.44),
        mixture((1, norm(0, 0.2)), (1, stats.lognorm(3, -5.84, 0.44))),
        {},
    ),
    "steep edge inside the mass": (
        lambda x: stats.logistic.pdf(x, 0, 0.029) + stats.lognorm.pdf(x, 3, 2) / 20,
        mixture((20, stats.logistic(0, 0.029)), (1, stats.lognorm(3, 2))),
        {"u_resolution": 1e-12, "order": 3},
    ),
    "logarithmic pole": (
        lambda x: -np.log(x),
        exact(
            lambda x: special.gammaincc(2, -np.log(x.clip(0, 1))),
            lambda x: special.gammainc(2, -np.log(x.clip(0, 1))),
        ),
        UNIT,
    ),
    "x^-1.1": (lambda x: x**-1.1, power_tail(0.1), {"domain": (1, INF)}),
    "heavy on both sides": (lambda x: (1 + x * x / 0.3) ** -0.65, stats.t(0.3), {}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_table_is_right_with_no_warning(name):
    pdf, truth, options = CASES[name]
    assert_promise(pinv.from_pdf(pdf, **options), truth)


@pytest.mark.parametrize("offset", [-5000, 5000])
def test_a_log_density_may_be_offset_by_thousands(offset):
    assert_promise(
        pinv.from_logpdf(lambda x: offset + 199 * np.log(x) - x, **POSITIVE), stats.gamma(200)
    )


@pytest.mark.parametrize(
    ("name", "support"),
    [
        ("undeclared box", (3, 3.5)),
        ("undeclared tent", (4, 6)),
        ("undeclared half line", (2, INF)),
        ("log of a negative x", (0, INF)),
        ("OverflowError", (-INF, INF)),
    ],
)
def test_an_undeclared_support_is_found(name, support):
    assert pinv.from_pdf(CASES[name][0]).support == pytest.approx(support, rel=1e-15, abs=0)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_draw_lands_in_a_gap(dtype):
    dist = pinv.from_pdf(lambda x: bell(x) * (abs(x - 0.3) > 0.41))
    x = dist.sample(10**6, rng=1, dtype=dtype).astype(float)
    near = dist.ppf(dist.cdf(0.3) + np.linspace(-1e-12, 1e-12, 1001))
    assert (abs(np.r_[x, near] - 0.3) > 0.41).all()


def test_the_support_ignores_where_a_formula_merely_fails():
    assert pinv.from_pdf(lambda x: x**3 / (np.exp(x) - 1), **POSITIVE).support == (0, INF)
    assert pinv.from_pdf(lambda x: x**1.5 * (1 + 2.5 * x) ** -3.5, **POSITIVE).mean() == INF


def test_equal_narrow_peaks_each_get_half():
    dist = pinv.from_pdf(lambda x: bell(x, 1, 0.01) + bell(x, 3.5, 0.01))
    assert dist.ppf([0.25, 0.75]) == pytest.approx([1, 3.5], abs=1e-10)
