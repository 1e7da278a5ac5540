"""A proved bound covers the error that mpmath measures, and is not far above the resolution."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest

import pinv

from ..reference import INF, POSITIVE, UNIT


def planck(x):
    return mpmath.quad(lambda t: t**3 / mpmath.expm1(t), [0, x]) * 15 / mpmath.pi**4


def lower_gamma(a):
    return lambda x: mpmath.gammainc(a, 0, x, regularized=True)


def beta(a, b):
    return lambda x: mpmath.betainc(a, b, 0, x, regularized=True)


LAWS = {
    "exp(-x^2/2)": ({}, mpmath.ncdf),
    "1/(1+x^2)": ({}, lambda x: 0.5 + mpmath.atan(x) / mpmath.pi),
    "exp(-x)": (POSITIVE, lower_gamma(1)),
    "x^4*exp(-x)": (POSITIVE, lower_gamma(5)),
    "x^4*(1-x)^4": (UNIT, beta(5, 5)),
    "x^4*(1-x)^499": (UNIT, beta(5, 500)),
    "x**3/expm1(x)": (POSITIVE, planck),
    "exp(-abs(x-1))": ({}, lambda x: mpmath.exp(x - 1) / 2 if x < 1 else 1 - mpmath.exp(1 - x) / 2),
    "x**1.5*exp(-x)": (POSITIVE, lower_gamma(2.5)),
    "x**-0.5*(1-x)": (UNIT, beta(0.5, 2)),
    "where(x < 0.3, x, 2)": (UNIT, lambda x: (min(x, 0.3) ** 2 / 2 + 2 * max(x - 0.3, 0)) / 1.445),
    "-log(x)": (UNIT, lambda x: x - x * mpmath.log(x)),
    "exp(-log(x)^2/2)/x": (POSITIVE, lambda x: mpmath.ncdf(mpmath.log(x))),
}


@mpmath.workdps(45)
def measured(dist, cdf, count=150):
    """The largest u-error and tail error, in the intervals where setup found its largest."""
    u_error = tail_error = 0
    for half, quantile, sign in zip(dist._table.halves, (dist.ppf, dist.isf), (1, -1), strict=True):
        rng, body = np.random.default_rng(1), np.flatnonzero(half.p[:-1] >= 1e-20)
        at = np.r_[rng.choice(body, count // 2), rng.choice(body[-20:], count // 2)]
        p = half.p[at] + np.diff(half.p)[at] * rng.random(len(at))
        for share, x in zip(p.tolist(), quantile(p).tolist(), strict=True):
            near = [(sign < 0) + sign * cdf(mpmath.mpf(x) + k * np.spacing(x)) for k in (-4, 4)]
            error = max(min(near) - share, share - max(near), 0)
            u_error, tail_error = max(u_error, error), max(tail_error, error / share)
    return u_error, tail_error


@pytest.mark.parametrize("formula", LAWS)
def test_the_bound_covers_the_measured_error(formula):
    options, cdf = LAWS[formula]
    dist = pinv.from_expression(formula, **options)
    proof, (u_error, tail_error) = (
        pinv.prove(dist, formula),
        measured(dist, cdf, 30 if cdf is planck else 150),
    )
    assert u_error <= proof.u_error <= 1.5e-10
    assert tail_error <= proof.tail_error <= 1.5e-8


@pytest.fixture(scope="module")
def coarse():
    return pinv.from_expression("exp(-x^2/2)", u_resolution=1e-8, tail_resolution=None)


def test_a_nudged_coefficient_shows(coarse):
    half = coarse._table.left
    c = half.coefficients.copy()
    c[-3, 2:4] += [1e-5, -1e-5]
    bent = pinv.Distribution(replace(coarse._table, left=replace(half, coefficients=c)))
    p = half.p[-4] + (half.p[-3] - half.p[-4]) * 2 / 3
    error = abs(mpmath.ncdf(bent.ppf(p)) - p)
    assert 1e-7 < error <= pinv.prove(bent, "exp(-x^2/2)").u_error < 2 * error


def test_another_formula_shows(coarse):
    error = abs(mpmath.ncdf(mpmath.sqrt(1.00001)) - mpmath.ncdf(1)) - 1e-8
    assert error <= pinv.prove(coarse, "-1.00001*x^2/2", log=True).u_error < 1.1 * error


PEAK = "exp(-x**2/2) + 1e5*exp(-((x - 2.718)/1e-6)**2/2)"


def test_a_hidden_peak_shows(coarse):
    assert pinv.prove(coarse, PEAK).u_error >= mpmath.ncdf(2.7) * (1 - 1 / 1.1)


@pytest.mark.parametrize(
    ("formula", "options", "area"),
    [
        (PEAK, {}, 1.1 * (2 * np.pi) ** 0.5),
        ("exp(-((x - 12345.678)/1e-5)^2)", {}, 1e-5 * np.pi**0.5),
        ("1 + 1e6*(abs(3*x - 1.23456) < 3e-8)", UNIT, 1.02),
        ("1 - exp(-((x - 0.4321)/1e-7)^2)", UNIT, 1 - 1e-7 * np.pi**0.5),
    ],
)
def test_prove_finds_every_feature_and_the_file_keeps_the_proof(formula, options, area, tmp_path):
    dist = pinv.from_expression(formula, prove=True, **options)
    dist.save(tmp_path / "table")
    proof = pinv.load(tmp_path / "table").report().proof
    assert dist.area == pytest.approx(area, rel=1e-9)
    assert proof == dist.report().proof and proof.u_error <= 1e-10 and proof.tail_error <= 1e-8
    assert (2 * dist).report().proof is None


def test_a_high_order_and_the_assumptions():
    proof = pinv.from_expression("exp(-x)", domain=(0, INF), order=11, prove=True).report().proof
    assert proof.u_error <= 1e-10 and "above the range of float64" in proof.assumptions[-1]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("dawsn(x)^2", "dawsn cannot be enclosed"),
        ("kv(x, 1)", "kv can be"),
        ("1/abs(x - 0.25)", r"near x = 0\.25"),
    ],
)
def test_what_cannot_be_proved_is_named(coarse, formula, words):
    with pytest.raises(pinv.AccuracyError, match=words):
        pinv.prove(coarse, formula, domain=(0, 1))


def test_the_budget_ends_an_endless_oscillation(coarse, monkeypatch):
    monkeypatch.setattr("pinv.proof.enclosure.MAX_CELLS", 2000)
    with pytest.raises(pinv.AccuracyError, match="within 2,000 cells: near x"):
        pinv.prove(coarse, "sinc(x)^2")
