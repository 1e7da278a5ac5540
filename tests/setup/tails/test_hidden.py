"""Values that stop because float64 fails the formula are not taken for the density's end."""

import math

import numpy as np
import pytest
from scipy import special

import pinv

from ...reference import POSITIVE, bell

UNDERFLOWS = {
    "a tempered bell": lambda x: bell(x) ** 0.01,
    "in scalars": lambda x: math.exp(-x) ** 0.02,
    "a product of powers": lambda x: (1 + x) ** -3.0 * (1 + x) ** 1.95,
    "a Bessel function": lambda x: special.kv(1, 1 + x) * np.exp(0.98 * x),
}


@pytest.mark.parametrize("name", UNDERFLOWS)
def test_a_factor_that_underflows_beside_real_mass_is_refused(name):
    with pytest.raises(pinv.DensityError, match=r"underflows.*from_logpdf"):
        pinv.from_pdf(UNDERFLOWS[name], **POSITIVE)


def test_a_histogram_that_ends_in_the_same_steps_is_taken_as_it_is():
    edges = 100 - np.log([2 * n + 1 for n in range(40)])
    dist = pinv.from_pdf(lambda x: 1.0 * (-edges).searchsorted(-x), **POSITIVE)
    assert dist.area == pytest.approx(edges.sum(), rel=1e-10)


def test_a_faint_rise_into_an_overflow_is_refused():
    def density(x):
        return np.exp(-10 * x) + np.exp(-500) * 500.0**x / special.gamma(x + 1)

    with pytest.raises(pinv.DensityError, match=r"rising at x = 114.*from_logpdf"):
        pinv.from_pdf(density, **POSITIVE)


def test_a_tail_that_cannot_be_extrapolated_names_the_overflow():
    with pytest.raises(pinv.AccuracyError, match=r"the function ends near.*log-density"):
        pinv.from_pdf(lambda x: np.cosh(x) ** -0.01)


@pytest.mark.parametrize(
    "pdf", [lambda x: special.kv(0, x) ** 0.01, lambda x: special.rgamma(x + 1) ** 0.002]
)
def test_a_special_function_that_drops_to_zero_is_no_end(pdf):
    with pytest.raises(pinv.DensityError, match="from_logpdf"):
        pinv.from_pdf(pdf, **POSITIVE)


def test_a_special_function_that_overflows_with_no_signal_is_no_end():
    with pytest.raises(pinv.AccuracyError, match=r"ends near x = 170\.6"):
        pinv.from_pdf(lambda x: special.gamma(x + 0.5) / special.gamma(x + 1) * 0.99**x, **POSITIVE)
