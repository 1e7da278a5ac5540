"""Functions that are no density get an error that names the cause."""

import math
import re

import numpy as np
import pytest

import pinv
from pinv.setup.integrate.refine import MAX_RESOLVING_PANELS

from ..reference import INF, POSITIVE, UNIT, bell

NOT_DENSITIES = {
    "1/x at 0": (
        lambda x: 1 / x,
        UNIT,
        r"not integrable: near x = 0 .* \|x\|\^-1\. Move the domain's lower",
    ),
    "pole at 1": (
        lambda x: (1 - x) ** -1.5,
        UNIT,
        r"not integrable: near x = 1 .* \|x - 1\|\^-1.5",
    ),
    "pole inside": (lambda x: bell(x) / (x - 0.7) ** 2, {}, r"not integrable: near x = 0.7 .*\^-2"),
    "slow tail": (
        lambda x: (1 + x) ** -0.9,
        POSITIVE,
        r"not integrable: toward x = inf .* \|x\|\^-0.9",
    ),
    "constant": (lambda x: 1.0, {}, r"not integrable: .* \|x\|\^0\."),
    "parabola": (lambda x: x * x, {}, r"not integrable: .* \|x\|\^2"),
    "growth": (math.exp, {}, "not integrable: toward x = inf it grows faster than any power"),
    "sign slip": (lambda x: np.exp(x * x), {}, "not integrable: .* faster than any power"),
    "periodic": (lambda x: np.sin(x) ** 2, {}, "not integrable"),
    "periodic, never zero": (lambda x: np.exp(4 * np.cos(x)), {}, "not integrable"),
    "1 / (x log x)": (lambda x: 1 / (x * np.log(x)), {"domain": (2, INF)}, "not integrable"),
    "a floor under a peak": (lambda x: bell(x) + 1e-30, {}, "not integrable"),
    "negative": (np.cos, {"domain": (0, 2)}, "negative: f"),
    "negative tails": (lambda x: bell(x) - 1e-6, {"domain": (-9, 9)}, "negative"),
    "zero": (lambda x: 0, {}, "zero at all"),
    "too narrow to find": (lambda x: bell(x, 1e9), {}, "zero at all .* give center"),
    "NaN": (lambda x: np.nan * x, {}, "NaN at all"),
    "NaN in the mass": (
        lambda x: np.where(abs(x - 0.5) < 0.1, np.nan, bell(x)),
        {},
        "NaN .* x = 0.4",
    ),
    "NaN beside the mass": (lambda x: np.where(x > 2, np.nan, bell(x)), {}, "NaN just above x = 2"),
    "NaN from 0 on": (lambda x: np.where(x < 0, np.nan, bell(x)), {}, "NaN just below x = 0"),
    "overflow in the mass": (lambda x: x**199 * np.exp(-x), POSITIVE, "from_logpdf"),
    "overflow up to the end": (lambda x: np.exp(x**4), {"domain": (0, 7)}, "overflows .* x = 5.16"),
    "a single float": (lambda x: float(x == 3), {"center": 3}, "single floats"),
}


@pytest.mark.parametrize("name", NOT_DENSITIES)
def test_the_error_names_the_cause(name):
    pdf, options, words = NOT_DENSITIES[name]
    with pytest.raises(pinv.DensityError, match=words):
        pinv.from_pdf(pdf, **options)


@pytest.mark.parametrize(
    ("logpdf", "options", "words"),
    [
        (lambda x: x * x, {}, "not integrable: .* faster than any power"),
        (lambda x: -x, {}, "not integrable: toward x = -inf"),
        (np.exp, POSITIVE, "not integrable: toward x = inf"),
        (lambda x: -np.log(x), UNIT, "not integrable: near x = 0"),
        (lambda x: 1 / x, UNIT, "not integrable there"),
        (lambda x: 1e15 - x * x, {}, "constant must be taken out"),
    ],
)
def test_a_log_density_that_is_none_is_refused(logpdf, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.from_logpdf(logpdf, **options)


@pytest.mark.filterwarnings("ignore::pinv.AccuracyWarning")
@pytest.mark.parametrize("noise", [1e-5, 1e-7])
def test_the_resolution_that_a_noisy_function_is_told_does_work(noise):
    rng = np.random.default_rng(1)

    def pdf(x):
        return bell(x) * (1 + noise * rng.uniform(-1, 1, np.shape(x)))

    with pytest.raises(pinv.AccuracyError, match="too noisy") as refusal:
        pinv.from_pdf(pdf, u_resolution=1e-12)
    works = float(re.search(r"u_resolution=(\S+) would work", str(refusal.value))[1])
    assert pinv.from_pdf(pdf, u_resolution=works).cdf(1) == pytest.approx(
        0.8413447460685429, abs=works
    )


def test_endless_oscillation_takes_a_bounded_number_of_values():
    sizes = []

    def pdf(x):
        sizes.append(np.size(x))
        return 1 + np.sin(1e9 * x)

    with pytest.raises(pinv.AccuracyError, match="oscillates"):
        pinv.from_pdf(pdf, **UNIT)
    assert sum(sizes) < 17 * MAX_RESOLVING_PANELS


def test_a_fault_in_the_function_passes_through():
    with pytest.raises(KeyError):
        pinv.from_pdf(lambda x: {}["missing"])


@pytest.mark.parametrize(
    "pdf", [lambda x: None, lambda x: 1.0 if abs(x) > 1 else None, lambda x: "1"]
)
def test_a_value_that_is_no_number_is_named(pdf):
    with pytest.raises(TypeError, match="value of pdf"):
        pinv.from_pdf(pdf, domain=(-2, 2))


@pytest.mark.parametrize(
    "option",
    [
        {"domain": (1, 1)},
        {"domain": (2, 1)},
        {"domain": (0, np.nan)},
        {"domain": 3},
        {"u_resolution": 1e-16},
        {"u_resolution": 1e-4},
        {"u_resolution": np.nan},
        {"order": 0},
        {"order": 18},
        {"order": 2.5},
        {"order": "5"},
        {"tail_resolution": 0},
        {"tail_floor": 1e-301},
        {"center": np.inf},
        {"breakpoints": [np.nan]},
        {"breakpoints": range(10**9)},
    ],
    ids=str,
)
def test_a_bad_option_is_named_before_any_call(option):
    with pytest.raises((ValueError, TypeError), match=next(iter(option))):
        pinv.from_pdf(lambda x: pytest.fail("called"), **option)


def test_a_density_must_be_callable():
    with pytest.raises(TypeError, match="pdf must be callable"):
        pinv.from_pdf("exp(-x)")
