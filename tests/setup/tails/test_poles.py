"""The law that is fitted inside a pole is held against the function's own values there."""

import numpy as np
import pytest

import pinv

from ...reference import UNIT


@pytest.mark.parametrize("softening", [1e-12, 1e-14])
def test_a_softened_pole_is_not_taken_for_a_pole(softening):
    def above(x):
        return np.sqrt(1 - x + softening) - np.sqrt(softening)

    dist = pinv.from_pdf(lambda x: (1 - x + softening) ** -0.5, tail_resolution=None, **UNIT)
    x = np.linspace(0, 1, 99)
    assert dist.sf(x) == pytest.approx(above(x) / above(0), abs=1e-10)


def test_a_domain_that_stops_short_of_a_pole_leaves_its_mass_out():
    end = 1 - 1e-14
    dist = pinv.from_pdf(lambda x: (1 - x) ** -0.5, domain=(0, end), tail_resolution=None)
    assert dist.area == pytest.approx(2 - 2 * np.sqrt(1 - end), rel=1e-10)


def test_a_peak_inside_a_pole_is_not_fitted_away():
    def density(x):
        return (1 - x) ** -0.5 + 1e9 * np.exp((x - 1) / 1e-11)

    with pytest.raises(pinv.AccuracyError, match="near x = 1"):
        pinv.from_pdf(density, **UNIT)
    assert pinv.from_pdf(density, u_resolution=1e-6, **UNIT).area == pytest.approx(2.01, rel=1e-6)
