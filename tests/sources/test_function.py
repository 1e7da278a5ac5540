"""Functions as people write them."""

import tracemalloc

import numpy as np
import pytest
from scipy import interpolate, special, stats

import pinv

from ..reference import POSITIVE, assert_promise, bell


def wave(x):
    return np.exp(-x * x / 2 + 3j * x)


@pytest.mark.parametrize("kind", [np.asarray, float])
def test_an_imaginary_part_that_is_only_rounding_is_dropped(kind):
    dist = pinv.from_pdf(lambda x: wave(kind(x)) * np.conj(wave(kind(x))) * np.exp(1e-16j))
    assert_promise(dist, stats.norm(0, 0.5**0.5))


@pytest.mark.parametrize("kind", [np.asarray, float])
def test_a_complex_value_is_called_complex(kind):
    with pytest.raises(pinv.DensityError, match="is complex"):
        pinv.from_pdf(lambda x: wave(kind(x)))


@pytest.mark.parametrize("kind", [np.asarray, float])
def test_a_masked_value_is_no_mass(kind):
    dist = pinv.from_logpdf(lambda x: np.ma.log(1 - kind(x) ** 2), domain=(-2, 2), tail_floor=1e-9)
    assert dist.cdf([-1, 0.5]) == pytest.approx([0, 27 / 32], abs=1e-10)
    cut = pinv.from_pdf(lambda x: np.ma.masked_where(kind(x) > 1, 1.0 + 0 * kind(x)), domain=(0, 2))
    assert cut.support == (0, 1)


@pytest.mark.parametrize(
    "make",
    [
        interpolate.interp1d,
        lambda x, y: interpolate.make_interp_spline(x, y, k=1),
        lambda x, y: interpolate.UnivariateSpline(x, y, k=1, s=0),
        lambda x, y: interpolate.PPoly.from_spline(interpolate.splrep(x, y, k=1)),
    ],
)
def test_an_interpolator_knows_its_range(make):
    assert pinv.from_pdf(make([0, 1, 5], [0, 1, 0])).cdf(2) == pytest.approx(0.55, abs=1e-10)


@pytest.mark.parametrize("takes_arrays", [True, False])
def test_a_users_exception_gets_a_note_with_its_x(takes_arrays):
    def pdf(x):
        if np.any((x if takes_arrays else float(x)) > 1e300):
            raise KeyError("off the grid")
        return bell(x)

    with pytest.raises(KeyError) as caught:
        pinv.from_pdf(pdf)
    (note,) = caught.value.__notes__
    assert "domain" in note and float(note.split("x = ")[1].split(". It")[0]) > 1e300


def test_negative_values_are_zeroed_on_request_and_reported(tmp_path):
    with pytest.raises(pinv.DensityError, match='negative="zero"'):
        pinv.from_pdf(np.sin, domain=(0, 4))
    dist = pinv.from_pdf(np.sin, domain=(0, 4), negative="zero", tail_floor=1e-9)
    assert dist.cdf(1) == pytest.approx((1 - np.cos(1)) / 2, abs=1e-10)
    dist.save(tmp_path / "a")
    assert pinv.load(tmp_path / "a").report().zeroed == pytest.approx((1 + np.cos(4)) / 2, rel=1e-5)


def test_a_likelihood_that_broadcasts_gets_small_batches():
    data = np.random.default_rng(4).normal(3, 1, 30_000)
    tracemalloc.start()
    dist = pinv.from_logpdf(lambda m: -((data[:, None] - m) ** 2).sum(0) / 2, u_resolution=1e-7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert dist.median() == pytest.approx(data.mean(), abs=1e-8)
    assert peak < 500e6


def test_an_overflowing_factor_is_not_called_divergence():
    with pytest.raises(pinv.DensityError, match=r"falling.*from_logpdf") as caught:
        pinv.from_pdf(lambda x: x * np.exp(-(x * x + 26**2) / 2) * special.i0(26 * x), **POSITIVE)
    assert "integrable" not in str(caught.value)
