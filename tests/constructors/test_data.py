"""Cumulative curves, observations, and the options that settle ambiguous data."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

import pinv

U = np.linspace(0, 1, 1001)


def test_a_repeated_x_and_a_first_value_are_atoms():
    dist = pinv.from_cdf_points([1, 2, 2, 4], [10, 20, 70, 100])
    assert dist.ppf([0, 0.05, 0.21, 0.69]).tolist() == [1, 1, 2, 2]
    assert dist.cdf([0.9, 1, 1.5, 2, 3]) == pytest.approx([0, 0.1, 0.15, 0.7, 0.85], abs=1e-12)


@pytest.mark.parametrize("domain", [(-np.inf, np.inf), (0.3, 7.5)])
def test_a_smooth_cumulative_curve_is_scipys_pchip(domain):
    x, y = [0, 0.5, 2, 3, 7, 8], [0, 4, 5, 5, 30, 31]
    dist = pinv.from_cdf_points(x[::-1], y[::-1], interpolation="pchip", domain=domain)
    curve = PchipInterpolator(x, y)
    first, last = curve(np.clip(domain, 0, 8))
    assert (curve(dist.ppf(U)) - first) / (last - first) == pytest.approx(U, abs=1e-10)


def test_a_cumulative_curve_that_falls_is_refused():
    with pytest.raises(pinv.DensityError, match=r"index 2.*falls"):
        pinv.from_cdf_points([1, 2, 3], [0, 5, 4])


@pytest.mark.parametrize("count", [1, 2, 3, 5000])
def test_samples_give_numpys_quantiles(count):
    values = np.random.default_rng(1).normal(size=count).round(2)
    assert pinv.from_samples(values).ppf(U) == pytest.approx(np.quantile(values, U), abs=1e-9)


def test_weights_count_as_ties_in_any_unit():
    values, counts = [3.0, 1, 8, 5], np.array([2, 1, 4, 0])
    expected = np.quantile(np.repeat(values, counts), U)
    assert pinv.from_samples(values, counts / 7).ppf(U) == pytest.approx(expected, abs=1e-9)


def test_negative_values_are_zeroed_on_request_and_reported():
    with pytest.raises(pinv.DensityError, match='negative="zero"'):
        pinv.from_histogram([5, -1, 5], [0, 1, 2, 3])
    dist = pinv.from_histogram([5, -1, 5], [0, 1, 2, 3], negative="zero")
    assert (dist.cdf(1.5), dist.report().zeroed) == pytest.approx((0.5, 0.1))


def test_sort_puts_points_in_order():
    assert pinv.from_points([1, 5, 0], [1, 0, 0], sort=True).cdf(2) == pytest.approx(0.55)


def test_not_a_time_is_refused():
    with pytest.raises(pinv.DensityError, match="NaT"):
        pinv.from_points(np.array(["NaT", "2020-01-01", "2021-01-01"], "M8[ns]"), [1, 1, 1])


def test_a_histogram_of_float32_data_is_even():
    counts, edges = np.histogram(np.random.default_rng(1).normal(50, 3, 999).astype("f4"), 70)
    assert pinv.from_histogram((counts, edges)).cdf(edges[1:]) == pytest.approx(
        counts.cumsum() / 999
    )


def test_an_x_that_occurs_thrice_is_refused_or_summed():
    x, y = [0, 1, 1, 1, 5], [0, 1, 7, 2, 0]
    with pytest.raises(pinv.DensityError, match=r'index 3 .*repeats="sum"'):
        pinv.from_points(x, y)
    summed = pinv.from_points([1, 0, 1, 2, 1, 0], [1, 1, 2, 0, 1, 1], repeats="sum")
    assert summed.cdf(1) == pytest.approx(3 / 5)
    with pytest.raises(ValueError, match="repeats must be"):
        pinv.from_points(x, y, repeats="mean")


def test_pairs_that_are_unlike_jumps_warn():
    with pytest.warns(pinv.AccuracyWarning, match="every x occurs twice"):
        pinv.from_points([0, 0, 1, 1, 2, 2], [1, 2, 3, 4, 2, 1])
    with pytest.warns(pinv.AccuracyWarning, match="sorting brought together"):
        pinv.from_points([0, 1, 2, 1], [1, 2, 3, 4], sort=True)
    assert pinv.from_points([0, 0, 1, 1, 2, 2], [0, 1, 1, 3, 3, 0]).cdf(1) == pytest.approx(0.25)
