"""Diffraction patterns, whose tails oscillate without end."""

import numpy as np
import pytest
from scipy import special

import pinv

from ...reference import INF, POSITIVE, bell


def slit_cdf(x):
    x = np.where(x == 0, 1e-300, x)
    return 0.5 + (special.sici(2 * x)[0] - np.sin(x) ** 2 / x) / np.pi


@pytest.mark.parametrize(
    ("resolution", "shift", "scale"), [(1e-8, 0, 1), (1e-7, 30, 1e-2), (1e-10, 0, 1)]
)
def test_a_single_slit_meets_the_u_resolution(resolution, shift, scale):
    with pytest.warns(pinv.AccuracyWarning, match="oscillates"):
        dist = pinv.from_pdf(
            lambda x: np.sinc((x - shift) / scale / np.pi) ** 2, u_resolution=resolution
        )
    assert dist.u_error(lambda x: slit_cdf((x - shift) / scale)) <= resolution


def test_a_round_aperture_holds_its_tail_bound_as_far_as_it_says():
    with pytest.warns(pinv.AccuracyWarning, match="upper tail"):
        dist = pinv.from_pdf(lambda x: special.j1(x) ** 2 / x, domain=(0, INF), u_resolution=1e-8)
    p = np.geomspace(1e-12, 0.5, 20_000)
    x, floor = dist.isf(p), dist.report().tail_floors_reached[1]
    error = np.abs(special.j0(x) ** 2 + special.j1(x) ** 2 - p)
    assert (error <= np.minimum(1e-8, 1e-6 * np.maximum(p, floor))).all()


DEPARTURES = {
    "an end": lambda x: np.sinc(x / np.pi) ** 2 * (x < 1e6),
    "a line": lambda x: np.sinc(x / np.pi) ** 2 + 1e-11 * bell(x, 1.1e6, 1e4),
}


@pytest.mark.parametrize("name", DEPARTURES)
def test_a_feature_that_the_average_would_hide_is_refused(name):
    with pytest.raises(pinv.AccuracyError, match="departs near x ="):
        pinv.from_pdf(DEPARTURES[name], u_resolution=1e-8, tail_resolution=None, **POSITIVE)
